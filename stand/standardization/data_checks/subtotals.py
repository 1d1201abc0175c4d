"""Finds the rows that total other rows. Those that are proven go, and real evidence short of proof is warned of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, combinations

import numpy as np

from stand.data.source import Array
from stand.data.values import fold
from stand.errors import Log, counted
from stand.standardization.data_checks.marks import FineTally, Mark, is_no_level, marks
from stand.standardization.data_checks.proof import Evidence, Sides, Summand, weigh
from stand.strata import levels
from stand.strata.levels import Levels
from stand.sums.grouping import add_up, combine
from stand.sums.request import Mask, Tally

# A warning needs less than proof. Where there are more ways to agree by chance, it needs more than elsewhere.
_MARKED_AND_THROUGHOUT = 2e-3
_UNMARKED_OR_IN_PART = 1e-4
_HANDFUL = 10
_MOST_DIVIDERS = 4  # unused variables within whose levels a total is looked for


def find(
    table: FineTally,
    searched: Sequence[str],
    counts: Sequence[str],
    log: Log,
    *,
    exact: bool,
    filtered: bool,
    persons: bool,
) -> Mask:
    """Return the cells to leave out. With `exact` there are none, and `filtered` says that `where` could do it.

    Where the rows seem to be `persons`, a mark must be no level, or say Total at most once to a cell.
    """
    tally = table.tally
    names = [*table.unused, *searched]
    candidates = [mark for name in names for mark in marks(table, name)]
    if persons:
        cells = len(np.unique(table.cell))
        candidates = [x for x in candidates if x.unmistakable or (x.says_total and tally.rows[x.cells].sum() <= cells)]
    search = _Search(table, _summands(tally, counts), candidates, table.figured)
    search.run()
    totals = table.figured & ~search.kept
    if proven := search.proven:
        rows = f"{counted(tally.rows[totals].sum(), 'row')} with {' or '.join(mark.named for mark in proven)}"
        remedy = _remedy(proven, filtered=filtered)
        if exact:
            log.warn_in_print(
                "subtotals-counted",
                f"{tally.origin}: found {rows}, totals of other rows. With match='exact' they are counted again, as in "
                f"SAS. Leave them out with {remedy}.",
            )
        else:
            some_stay = any((mark.cells & search.kept).any() for mark in proven)
            end = "Such rows that total no others were kept" if some_stay else f"To say so yourself, give {remedy}"
            log.warn_in_print("subtotal-rows", f"{tally.origin}: left out {rows}, as totals of other rows. {end}.")
    if search.lacks_rows and not exact:
        log.warn_in_print(
            "totals-do-not-add-up",
            f"{tally.origin}: the totals hold a larger population than the rows beside them, so the rates may be too "
            "high. Were rows with few events, or none, left out of the export? Then export them too.",
        )
    if not _warn_of_marked(search, log, filtered=filtered):
        _warn_of_unmarked(search, [] if persons else names, log, filtered=filtered)
    return np.zeros_like(totals) if exact else totals


def warn_despite_identifier(
    table: FineTally, searched: Sequence[str], counts: Sequence[str], log: Log, *, filtered: bool
) -> None:
    """Warn of totals among rows that have an identifier but hold counts. None is left out."""
    candidates = [mark for name in (*table.unused, *searched) for mark in marks(table, name)]
    candidates = [mark for mark in candidates if mark.unmistakable or mark.is_likely]
    _warn_of_marked(_Search(table, _summands(table.tally, counts), candidates, table.figured), log, filtered=filtered)


def _summands(tally: Tally, counts: Sequence[str]) -> list[Summand]:
    return [
        Summand(tally.sums[name], present, is_size=name in ("total", "weight"))
        for name, present in zip(counts, tally.present.values(), strict=False)
    ]


def in_reference(tally: Tally, study: Sequence[Levels], weights: Array, log: Log) -> Mask:
    """Return the totals among a reference's strata, which are its first keys. A level that the study has is none."""
    names = list(tally.keys)[: len(study)]
    table = FineTally(tally, list(tally.keys))
    no_stratum = np.zeros(len(weights), dtype=bool)
    candidates = []
    for name, of_study in zip(names, study, strict=True):
        known = set(map(fold, of_study.labels))
        for mark in marks(table, name):
            if any((fold(mark.of.labels[level]) if level >= 0 else "") in known for level in mark.levels):
                continue
            # A study without the level is further evidence, but a study may well lack Both, ALL or a blank.
            lacked = mark.says_total or not (mark.worded or mark.levels == [-1])
            candidates.append(replace(mark, unmistakable=mark.unmistakable or lacked))
            if mark.worded and mark.unmistakable:
                no_stratum |= mark.cells  # whatever its figure, no subject can be in it
    if not candidates or np.isnan(weights).any():
        return no_stratum
    search = _Search(table, [Summand(weights, tally.complete, is_size=True)], candidates, table.figured)
    search.run()
    totals = no_stratum | (table.figured & ~search.kept)
    search.kept = search.kept & ~totals
    search.marks = [mark for mark in search.marks if mark.levels != [-1]]  # a blank stratum gets no weight
    _warn_of_marked(search, log, filtered=False)
    return totals


def warn_of_total_strata(tally: Tally, strata: Sequence[str], log: Log) -> None:
    """Warn of a stratum that can only be a total, in a table of counts that has no reference table to refuse it."""
    for name in strata:
        of = levels.clean(tally, name, Log(quiet=True), exact=False)
        if len(of.labels) > 1 and (totals := [label for label in of.labels if is_no_level(of, label)]):
            text = f"{tally.origin.role}: {name}={totals[0]!r} counts as a stratum. Is it a Total row?"
            log.warn("total-as-stratum", text)


@dataclass
class _Search:
    table: FineTally
    figures: list[Summand]
    marks: list[Mark]
    kept: Mask
    proven: list[Mark] = field(default_factory=list)
    lacks_rows: bool = False

    def run(self) -> None:
        """Take out one mark's totals after another, since those of one variable may hide those of the next."""
        self.marks.sort(key=lambda mark: not mark.worded)
        while self.marks and (found := next(self._proofs(), None)):
            mark, totals = found
            self.kept = self.kept & ~totals
            if all(mark is not each for each in self.proven):
                self.proven.append(mark)

    def _proofs(self) -> Iterator[tuple[Mark, Mask]]:
        for mark in self.marks:
            if mark.worded:
                yield from self._proof_in_place(mark)
        yield from self._proofs_of_margins()
        for mark in self.marks:
            if not mark.worded:
                yield from self._proof_in_place(mark)

    def _proof_in_place(self, mark: Mark) -> Iterator[tuple[Mark, Mask]]:
        evidence = self.evidence(mark)
        if evidence.totals.any() and evidence.proves(unmistakable=mark.unmistakable):
            self.lacks_rows |= evidence.lacks_rows
            yield mark, evidence.totals

    def evidence(self, mark: Mark, within: Sequence[str] = ()) -> Evidence:
        """Weigh the marked rows against the other levels of their variable, in each cell of the analysis.

        Cells are divided by the variables `within`, and then only the parts that have both sides are judged.
        """
        table, name = self.table, mark.of.variable.name
        marked, siblings = mark.cells & self.kept, ~mark.cells & self.kept
        if not marked.any() or not siblings.any():
            return Evidence(totals=np.zeros_like(marked))
        others = [each for each in table.used if each != name]
        # Beside a flag, the siblings' level is blank: there the rows themselves are the siblings.
        is_flag = (mark.of.codes[siblings] < 0).all()
        sides = Sides(
            marked=marked,
            siblings=siblings,
            place=table.numbered([*others, *within]),
            part=np.arange(len(marked)) if is_flag else mark.of.codes + 1,
            excused=np.logical_or.reduce([~self.kept, *map(self._margin, others)]) | bool(within),
            may_withhold=mark.says_total or mark.unmistakable,
            kinds=self._kinds(mark, marked, siblings),
        )
        return weigh(sides, self.figures, table.tally.rows)

    def evidence_in_parts(self, mark: Mark) -> Iterator[Evidence]:
        """Weigh a mark within unused variables, since a total may be there for one year or one area only."""
        table = self.table
        marked, siblings = mark.cells & self.kept, ~mark.cells & self.kept
        codes = {name: table.levels(name).codes for name in table.unused}
        shared = [name for name, each in codes.items() if np.isin(each[marked], each[siblings]).any()]
        shared = sorted(shared, key=lambda name: len(table.levels(name).values))[:_MOST_DIVIDERS]
        for size in range(1, len(shared) + 1):
            yield from (self.evidence(mark, within) for within in combinations(shared, size))

    def _kinds(self, mark: Mark, marked: Mask, siblings: Mask) -> int:
        """Count the kinds of marked rows, by their own word and by the other variables that they total over."""
        table = self.table
        blanks = [
            table.levels(name).codes < 0 for name in (*table.used, *table.unused) if name != mark.of.variable.name
        ]
        words = [each.cells for each in self.marks if each.worded and each.of is not mark.of]
        pattern = combine([x.astype(np.int64) for x in (*blanks, *words) if x.any()], len(marked))[0]
        # Whatever the siblings have too is no further tier.
        pattern = np.where(np.isin(pattern, pattern[siblings]), 0, pattern + 1)
        return len(combine([pattern[marked], mark.of.codes[marked] + 1], int(marked.sum()))[1])

    def _margin(self, name: str) -> Mask:
        """Return the cells in which a variable of the analysis is blank, or can only be a total."""
        of = self.table.levels(name)
        own = (mark.cells for mark in self.marks if mark.of is of and mark.unmistakable)
        margin: Mask = np.logical_or.reduce([of.codes < 0, *own])
        return margin

    def _proofs_of_margins(self) -> Iterator[tuple[Mark, Mask]]:
        """Yield totals over several variables at once, such as a closing row, which have no siblings in place."""
        table = self.table
        margins = {name: self._margin(name) for name in table.used}
        margins = {name: margin for name, margin in margins.items() if not margin[self.kept].all()}
        if not margins:
            return
        pattern = combine([margin.astype(np.int64) for margin in margins.values()], len(self.kept))[0]
        in_margin = np.logical_or.reduce(list(margins.values()))
        for mark in self.marks:
            name = mark.of.variable.name
            if not mark.worded or (mark.cells | ~self.kept).all():
                continue
            elsewhere = np.logical_or.reduce([~self.kept, *(x for each, x in margins.items() if each != name)])
            candidates = mark.cells & self.kept & elsewhere
            for number in np.unique(pattern[candidates]).tolist():
                marked = candidates & (pattern == number)
                fixed = [x for x in table.used if x != name and not (x in margins and margins[x][marked].all())]
                siblings = self.kept & ~mark.cells & ~in_margin
                sides = Sides(
                    marked=marked,
                    siblings=siblings,
                    place=table.numbered(fixed),
                    part=np.arange(len(marked)),
                    excused=~self.kept,
                    may_withhold=mark.says_total or mark.unmistakable,
                    kinds=self._kinds(mark, marked, siblings),
                )
                evidence = weigh(sides, self.figures, table.tally.rows)
                # Such rows are in no stratum, so they may hold any number of withheld counts.
                is_margin = mark.unmistakable and name not in table.used and evidence.covers
                if is_margin or evidence.proves(unmistakable=mark.unmistakable):
                    yield mark, marked


def _warn_of_marked(search: _Search, log: Log, *, filtered: bool) -> bool:
    """Warn of marked rows that are still counted, where the evidence is real. Return whether there were any."""
    origin = search.table.tally.origin
    warned: list[Mark] = []
    for mark in search.marks:
        if len(warned) == 3 or any(mark.of is each.of for each in warned):
            continue
        evidence = search.evidence(mark)
        remedy = _remedy([mark], filtered=filtered)
        if evidence.adds_up and (evidence.chance < _MARKED_AND_THROUGHOUT or (mark.says_total and evidence.tiers == 1)):
            log.warn_in_print(
                "subtotals-counted",
                f"{origin}: the rows with {mark.named} equal the sums of the rows beside them. That may be chance, "
                f"so they were counted too. If they are totals, leave them out with {remedy}.",
            )
        elif _may_overlap(search, mark, evidence):
            log.warn_in_print(
                "totals-do-not-add-up",
                f"{origin}: the rows with {mark.named} read as totals, but are not the sums of the rows beside them "
                f"throughout, so both were counted. If they overlap, keep one side, as with {remedy}.",
            )
        else:
            continue
        warned.append(mark)
    return bool(warned)


def _may_overlap(search: _Search, mark: Mark, evidence: Evidence) -> bool:
    """Tell whether there is real evidence that marked rows hold others, though they do not add up throughout."""
    if evidence.chance < _UNMARKED_OR_IN_PART:
        return True
    is_one_of_two_strata = mark.of.variable.name in search.table.used and len(mark.of.values) < 3
    if is_one_of_two_strata or not evidence.totals.any():
        return False
    if mark.unmistakable:
        return mark.worded or evidence.covers  # a label that is no age may only be a damaged one
    if not mark.worded:
        return False
    # Among a handful of cases, the leukaemia may lead whatever stands beside it.
    is_few = search.figures[0].values[evidence.totals].sum() < _HANDFUL
    is_likely = mark.is_likely and not (is_few and mark.of.labels[mark.levels[0]] == "ALL")
    return any(
        each.chance < _UNMARKED_OR_IN_PART or each.just_above or (each.leads and is_likely)
        for each in chain([evidence], search.evidence_in_parts(mark))
    )


def _warn_of_unmarked(search: _Search, names: Sequence[str], log: Log, *, filtered: bool) -> None:
    # A code and its label mark the same rows.
    halves = (_half_of_the_table(search, name) for name in names)
    sums = {mark.cells.tobytes(): mark for mark in halves if mark}
    if unmarked := list(sums.values()):
        log.warn_in_print(
            "unmarked-totals",
            f"{search.table.tally.origin}: the rows with {' or '.join(mark.named for mark in unmarked)} equal the sums "
            "of the rows beside them, and were counted too. If they are totals, leave them out with "
            f"{_remedy(unmarked, filtered=filtered)}.",
        )


def _half_of_the_table(search: _Search, name: str) -> Mark | None:
    """Return the level that is the sum of all others throughout, if chance does not explain it."""
    of = search.table.levels(name)
    if len(of.values) < 3:
        return None
    sums = add_up(of.codes + 1, search.figures[0].values * search.kept, len(of.values) + 1)
    if not 0.45 * sums.sum() < sums.max() < 0.55 * sums.sum():
        return None
    mark = Mark(of, [int(sums.argmax()) - 1])
    evidence = search.evidence(mark)
    if not (evidence.adds_up and evidence.chance < _UNMARKED_OR_IN_PART):
        return None
    is_design = len(search.figures) == 1 and name in search.table.used and _has_fixed_shares(search, of)
    return None if is_design else mark


def _has_fixed_shares(search: _Search, of: Levels) -> bool:
    """Tell whether each level has one share everywhere, as in a 2:1:1 design or a product of two margins."""
    place = search.table.numbered(name for name in search.table.used if name != of.variable.name)[search.kept]
    level = of.codes[search.kept] + 1
    pair, first = combine([place, level], len(place))
    sums = add_up(pair, search.figures[0].values[search.kept], len(first))
    place, level = place[first], level[first]
    shares = sums / np.maximum(np.bincount(place, sums)[place], 1e-300)
    typical = np.bincount(level, shares) / np.maximum(np.bincount(level), 1)
    return bool(np.allclose(shares, typical[level], atol=0.002))


def _remedy(these: Sequence[Mark], *, filtered: bool) -> str:
    where = f'where="{" and ".join(mark.condition for mark in these)}"'
    return where if filtered else f"data_step(..., {where})"
