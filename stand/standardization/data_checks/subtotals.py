"""Finds rows that total other rows: by their words and the arithmetic together, or by the arithmetic alone."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stand.data.source import Array, Codes, Variable
from stand.data.values import Value, as_number
from stand.errors import Log, counted, listed
from stand.strata import ages, levels, missing_ages
from stand.strata.levels import Levels
from stand.sums.grouping import add_up, combine
from stand.sums.request import Coded, Mask, Tally


@dataclass(frozen=True)
class FineTally:
    tally: Tally
    used: list[str]  # the keys of the analysis
    _levels: dict[str, Levels] = field(default_factory=dict)

    @cached_property
    def unused(self) -> list[str]:
        """The other keys, without the measurements."""
        return [name for name, key in self.tally.keys.items() if name not in self.used and not _has_fractions(key)]

    @cached_property
    def cell(self) -> Codes:
        """The cell of the analysis that each of the tally's cells falls in."""
        return self.numbered(self.used)

    def levels(self, name: str) -> Levels:
        if name not in self._levels:
            self._levels[name] = levels.clean(self.tally, name, Log(quiet=True), exact=False)
        return self._levels[name]

    def numbered(self, names: Iterable[str]) -> Codes:
        """Return a number for each combination of these variables' levels."""
        return combine([self.levels(name).codes + 1 for name in names], len(self.tally.rows))[0]

    def crowded(self) -> Mask:
        """Return the tally's cells whose cell of the analysis has several rows with figures."""
        return self.figured & (np.bincount(self.cell, self.tally.rows * self.figured)[self.cell] > 1)

    @cached_property
    def figured(self) -> Mask:
        """The cells that have any figure, as a remark has not."""
        has_figure: Mask = np.logical_or.reduce(list(self.tally.present.values()))
        return has_figure

    def dividing(self, places: Codes, cells: Mask) -> list[Variable]:
        """Return the fewest unused variables that tell these cells apart within their places."""

        def parts(names: list[str]) -> int:
            columns = [places, *(self.tally.keys[name].codes[cells] for name in names)]
            return len(combine(columns, len(places))[1])

        chosen: list[str] = []
        for name in sorted(self.unused, key=lambda name: len(self.tally.keys[name].values)):
            if parts([*chosen, name]) > parts(chosen):
                chosen.append(name)
        return [self.tally.keys[name].variable for name in chosen]


def _has_fractions(key: Coded) -> bool:
    numbers = (as_number(value) for value in key.values[:1000] if value is not None)
    return any(number and number % 1 for number in numbers)


_UNITS = (1000, 100, 10, 5, 1, 0.1, 0.01, 0.001, 0.0001)
_CLOSE = 0.005  # a sum of rounded figures is this near to the rounded sum
_MOST_TIERS = 7  # rows may be totalled several times over: by sex, by year, and in all


@dataclass(frozen=True)
class Mark:
    """Levels of a variable that may mark totals. The level -1 is a blank."""

    of: Levels
    levels: list[int]
    sure: bool = False  # the word means nothing else
    worded: bool = False

    @property
    def cells(self) -> Mask:
        return np.isin(self.of.codes, self.levels)

    @property
    def named(self) -> str:
        name = self.of.variable.name
        if self.levels == [-1]:
            return f"a blank {name}"
        return f"{name}={listed((self.of.values[level] for level in self.levels), 4)}"

    @property
    def condition(self) -> str:
        """The `where` that leaves these rows out."""
        name = self.of.variable.name
        if not re.fullmatch(r"[^\W\d]\w*", name):
            name = f"{_literal(name)}n"
        if self.levels == [-1]:
            return f"{name} is not missing"
        values = [_literal(self.of.values[level]) for level in self.levels]
        return f"{name} ne {values[0]}" if len(values) == 1 else f"{name} not in ({', '.join(values)})"


def find(
    table: FineTally, searched: Sequence[str], counts: Sequence[str], log: Log, *, exact: bool, filtered: bool
) -> Mask:
    """Return the cells to leave out. With `exact` there are none, and `filtered` says that `where` could do it."""
    search = _Search(table, [table.tally.sums[name] for name in counts], table.figured)
    names = [*table.unused, *searched]
    marks = sorted((mark for name in names for mark in _marks(table.levels(name))), key=lambda x: not x.worded)
    proven: list[Mark] = []
    while mark := next((x for x in marks if all(x is not each for each in proven) and search.takes_out(x)), None):
        proven.append(mark)

    def remedy(these: Sequence[Mark]) -> str:
        where = f'where="{" and ".join(mark.condition for mark in these)}"'
        return where if filtered else f"data_step(..., {where})"

    origin = table.tally.origin
    totals = table.figured & ~search.kept
    if proven:
        rows = f"{counted(table.tally.rows[totals].sum(), 'row')} with {' or '.join(mark.named for mark in proven)}"
        if exact:
            log.warn_in_print(
                "subtotals-counted",
                f"{origin}: found {rows}, totals of other rows. With match='exact' they are counted again, as in SAS. "
                f"Leave them out with {remedy(proven)}.",
            )
        elif any((mark.cells & search.kept).any() for mark in proven):
            text = f"{origin}: left out {rows}, as totals of other rows. Such rows that total no others were kept."
            log.warn_in_print("subtotal-rows", text)
        else:
            text = f"{origin}: left out {rows}, as totals of other rows. To say so yourself, give {remedy(proven)}."
            log.warn_in_print("subtotal-rows", text)
    doubtful = [mark for mark in marks if mark.worded and search.could_be_total(mark)]
    for mark in doubtful[:3]:
        log.warn_in_print(
            "totals-do-not-add-up",
            f"{origin}: the rows with {mark.named} read as totals, but are not the sums of the rows beside them, so "
            f"both were counted. If they overlap, keep one side, as with {remedy([mark])}.",
        )
    # A code and its label mark the same rows.
    sums = {mark.cells.tobytes(): mark for mark in map(search.sum_of_the_rest, names) if mark}
    if sums and not doubtful:
        unmarked = list(sums.values())
        log.warn_in_print(
            "unmarked-totals",
            f"{origin}: the rows with {' or '.join(mark.named for mark in unmarked)} equal the sums of the rows beside "
            f"them, and were counted too. If they are totals, leave them out with {remedy(unmarked)}.",
        )
    return np.zeros_like(totals) if exact else totals


def _marks(of: Levels) -> Iterator[Mark]:
    """Yield each guess at the levels that mark totals, the likeliest first."""
    labels = {level: label for level, label in enumerate(of.labels) if not _is_number(of, level)}
    sure = [level for level, label in labels.items() if levels.is_total(label)]
    maybe = [level for level, label in labels.items() if levels.may_be_total(label) and level not in sure]
    if sure:
        yield Mark(of, sure, sure=True, worded=True)
    yield from (Mark(of, [level], worded=True) for level in maybe[:20])
    if len(maybe) + bool(sure) > 1:
        yield Mark(of, sure + maybe, worded=True)
    if ages.is_age(of.variable) and len(of.values) < 1000:
        bands = ages.bands(of.labels)
        for level, value in enumerate(of.values):
            if len(bands) > 1 and level not in (*sure, *maybe) and (level not in bands or missing_ages.is_code(value)):
                yield Mark(of, [level])
    if not sure and (of.codes < 0).any():
        yield Mark(of, [-1])


def _is_number(of: Levels, level: int) -> bool:
    return not isinstance(of.values[level], str) and of.values[level] not in of.variable.value_labels


@dataclass(frozen=True, kw_only=True)
class _Sides:
    """Marked rows against their siblings, in each place that has both."""

    cells: Mask  # the marked cells in those places
    marked: list[Array]  # for each count
    siblings: list[Array]
    largest: list[Array]  # of one sibling level
    rows: Array
    levels: Array  # the number of sibling levels
    gaps: bool  # a sibling lacks a figure


@dataclass
class _Search:
    table: FineTally
    counts: list[Array]
    kept: Mask

    def takes_out(self, mark: Mark) -> bool:
        """Leave out the marked rows if they add up, and say whether they did."""
        table, name = self.table, mark.of.variable.name
        sides = self._sides(mark)
        totals = sides.cells if self._add_up(mark, sides) else np.zeros_like(self.kept)
        if mark.sure and name in table.unused:
            # Such a row totals over a variable of the analysis, and so has no siblings in its own cell.
            blank = np.logical_or.reduce([table.levels(each).codes < 0 for each in table.used])
            totals = totals | (mark.cells & self.kept & blank & ~sides.cells)
        self.kept = self.kept & ~totals
        return bool(totals.any())

    def could_be_total(self, mark: Mark) -> bool:
        """Tell whether marked rows that do not add up are large enough to total rows that the table lacks."""
        if not mark.sure and mark.of.variable.name in self.table.used:
            return False
        sides = self._sides(mark)
        if not sides.cells.any() or (mark.of.variable.name in self.table.used and sides.levels.max() < 2):
            return False
        if not all((marked >= largest).all() for marked, largest in zip(sides.marked, sides.largest, strict=True)):
            return False
        return mark.sure or bool(sides.marked[0].sum() >= 0.95 * sides.siblings[0].sum())

    def sum_of_the_rest(self, name: str) -> Mark | None:
        """Return a level that is the sum of the others in several places, and nowhere else than that."""
        of = self.table.levels(name)
        if len(of.values) < 3:
            return None
        place = self._places(name)[self.kept]
        pair, first = combine([place, of.codes[self.kept] + 1], len(place))
        place = place[first]
        level = of.codes[self.kept][first] + 1
        levels = np.bincount(place)[place]
        size = len(of.values) + 1
        equal, telling = levels > 2, levels > 2
        for count in self.counts:
            sums = add_up(pair, count[self.kept], len(first))
            rest = np.bincount(place, sums)[place] - sums
            equal &= np.abs(sums - rest) <= np.minimum(levels * _unit(sums) / 2, _CLOSE * sums) + 1e-9 * sums
        telling &= sums > 0
        matches, trials = np.bincount(level, equal & telling, size), np.bincount(level, telling, size)
        several = 2 if len(self.counts) > 1 else 3
        for candidate in np.flatnonzero((matches >= several) & (matches == trials)).tolist():
            if len(self.counts) > 1 or name not in self.table.used or not _same_shares(sums, place, level):
                return Mark(of, [candidate - 1])
        return None

    def _places(self, name: str) -> Codes:
        if name not in self.table.used:
            return self.table.cell
        return self.table.numbered(each for each in self.table.used if each != name)

    def _sides(self, mark: Mark) -> _Sides:
        place = self._places(mark.of.variable.name)
        tally = self.table.tally
        size = int(place.max(initial=-1)) + 1
        marked, others = mark.cells & self.kept, ~mark.cells & self.kept
        both = (np.bincount(place, marked, size) > 0) & (np.bincount(place, others, size) > 0)
        pair, first = combine([place[others], mark.of.codes[others] + 1], int(others.sum()))
        home = place[others][first]
        largest = []
        for count in self.counts:
            most = np.zeros(size)
            np.maximum.at(most, home, add_up(pair, count[others], len(first)))
            largest.append(most[both])
        # Beside a flag, the siblings' level is blank: there the rows themselves are the siblings.
        flagged = (mark.of.codes[others] < 0).all()
        levels = np.bincount(place, tally.rows * others, size) if flagged else np.bincount(home, minlength=size)
        return _Sides(
            cells=marked & both[place],
            marked=[add_up(place, count * marked, size)[both] for count in self.counts],
            siblings=[add_up(place, count * others, size)[both] for count in self.counts],
            largest=[np.zeros(both.sum()) for _ in largest] if flagged else largest,
            rows=add_up(place, tally.rows * self.kept, size)[both],
            levels=levels[both].astype(float),
            gaps=bool((others & both[place] & ~tally.complete).any()),
        )

    def _add_up(self, mark: Mark, sides: _Sides) -> bool:
        sums = [(x.sum(), y.sum()) for x, y in zip(sides.marked, sides.siblings, strict=True) if y.sum() > 0]
        if not sums:
            return False
        named, several = mark.of.variable.name in self.table.used, sides.levels.max() > 1
        if not several and (not mark.worded or (named and len(sums) < 2)):
            return False  # two levels of one size are a balanced design
        if len(sums) < 2 and len(sides.rows) < 2 and named and not mark.sure:
            return False  # one coincidence, as of 25, 25 and 50
        for tiers in {round(marked / siblings) for marked, siblings in sums} & set(range(1, _MOST_TIERS + 1)):
            agree = [
                _agree(marked, tiers * siblings, tiers * sides.rows * _unit(count))
                for marked, siblings, count in zip(sides.marked, sides.siblings, self.counts, strict=True)
            ]
            if all(agree):
                return True
            if mark.sure and several and not named and tiers == 1 and _nearly_whole(sides):
                return True
            if mark.worded and several and len(agree) == 2:
                # Counts may be suppressed. Or the events add up while one population serves every cause.
                enough = sides.marked[0].sum() >= 10 and (sides.marked[1] >= sides.largest[1]).all()
                if (agree[1] and sides.gaps) or (agree[0] and enough and tiers == 1):
                    return True
        return False


def _agree(marked: Array, expected: Array, units: Array) -> bool:
    """Tell whether figures equal their sums: each within half a unit for each row, and all together closely."""
    each = np.abs(marked - expected) <= np.maximum(units / 2, _CLOSE * marked)
    return bool(each.all() and abs(marked.sum() - expected.sum()) <= 2 * _CLOSE * marked.sum())


def _nearly_whole(sides: _Sides) -> bool:
    """Tell whether the totals just exceed their rows, as where a publisher withholds the rows of small counts."""
    marked, siblings = sides.marked[0], sides.siblings[0]
    return bool((marked >= siblings).all() and 0 < marked.sum() <= (1 + 2 * _CLOSE) * siblings.sum())


def _unit(values: Array) -> float:
    """Return the unit to which the figures seem to be rounded."""
    some = values[:10_000]
    return next((unit for unit in _UNITS if np.allclose(some / unit, np.round(some / unit), rtol=1e-12)), 0)


def _same_shares(sums: Array, place: Codes, level: Codes) -> bool:
    """Tell whether each level has one share everywhere, as in weights that are a product of two margins."""
    shares = sums / np.maximum(np.bincount(place, sums)[place], 1e-300)
    typical = np.bincount(level, shares) / np.maximum(np.bincount(level), 1)
    return bool(np.allclose(shares, typical[level], atol=0.002))


def _literal(value: Value | None) -> str:
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else str(value)
