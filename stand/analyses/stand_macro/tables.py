"""stand()'s output: its data sets, and the paper's three tables or the clinical table."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stand.analyses.stand_macro.counts import OutcomeCounts, StandOptions, StandSums
from stand.analyses.stand_macro.outcomes import YES, said_once
from stand.data.values import fold
from stand.errors import Log, Note, footnote, listed
from stand.report import markup
from stand.report.builder import FilledColumn, build_table, figures, labels, labels_by_row
from stand.report.layout import Layout
from stand.report.model import Label, Row, Section, Table
from stand.report.numbers import CellStyle, Printed
from stand.report.titles import DataLine, Line
from stand.results.columns import column_name, shown_values
from stand.results.result import Alias, Analysis
from stand.standardization import empty_strata
from stand.standardization.design import ByGroups
from stand.standardization.effects import Effects, compare_estimates
from stand.standardization.pairs import Pairs
from stand.standardization.rates import Rates
from stand.stats.estimate import Array, Estimate, Limits

GENERAL_POPULATION = "General population"
_TB3_COLUMNS = ("outcome", "measure", "group", "events", "total", "rate", "weight")


@dataclass(frozen=True, kw_only=True)
class OutcomeRows:
    """One outcome's rows of each data set, with their BY group as the index."""

    counted: OutcomeCounts
    groups: list[str]  # those that have a rate, of which the total is the last
    tb1: pd.DataFrame
    tb2: pd.DataFrame
    tb3: pd.DataFrame


def outcome_rows(
    counted: OutcomeCounts, rates: Rates, effects: Effects, options: StandOptions, log: Log
) -> OutcomeRows:
    counts = rates.counts
    crude = rates.crude()
    unit = options.unit
    crude_limits, limits = _limits(crude, options), _limits(rates, options)
    adjusted = rates.estimate.times(unit)
    overall = {
        "events": counts.events.sum(-1).astype(np.int64),
        "total": counts.total.sum(-1).astype(np.int64),
        "crude": crude.estimate.value * unit,
        "crudelcl": crude_limits.lower,
        "crudeucl": crude_limits.upper,
        "adjrate": adjusted.value,
        "adjlcl": limits.lower,
        "adjucl": limits.upper,
        "adjse": adjusted.se,
    }
    levels = {column_name(x.variable, _TB3_COLUMNS, log): shown_values(x).take(x.codes) for x in counts.strata.axes}
    by_stratum = {
        "events": counts.events.astype(np.int64),
        "total": counts.total.astype(np.int64),
        "rate": rates.strata.value * unit,
        "weight": rates.standardized.shares,
    }
    comparisons = [_comparison_rows(effects, counts.labels, log)]
    if options.reported:
        against_reported = _against_reported(rates, len(counted.counts.labels), *options.reported, options, log)
        comparisons.append(_comparison_rows(against_reported, [*counts.labels, GENERAL_POPULATION], log))
    tb2 = pd.concat([frame for frame in comparisons if len(frame)] or comparisons).sort_index(kind="stable")
    tb2.insert(0, "outcome", pd.Index([counted.outcome]).repeat(len(tb2)))
    tb1, tb3 = _rows(counted, counts.labels, {}, overall), _rows(counted, counts.labels, levels, by_stratum)
    return OutcomeRows(counted=counted, groups=counts.labels, tb1=tb1, tb2=tb2, tb3=tb3)


def _limits(rates: Rates, options: StandOptions) -> Limits:
    lower, upper = rates.limits.times(options.unit)
    return Limits(np.maximum(lower, 0) if options.clip else lower, upper)


def _rows(
    counted: OutcomeCounts, groups: list[str], levels: Mapping[str, Any], values: Mapping[str, Any]
) -> pd.DataFrame:
    """Return a row for each cell of the values, which run over BY groups, groups, and perhaps strata."""
    places = np.indices(next(iter(values.values())).shape)
    by, group, stratum = places[0].ravel(), places[1].ravel(), places[-1].ravel()
    labels = {"outcome": counted.outcome, "measure": counted.measure, "group": pd.Index(groups).take(group)}
    labels |= {name: column.take(stratum) for name, column in levels.items()}
    return pd.DataFrame(labels | {name: column.ravel() for name, column in values.items()}, by)


def _comparison_rows(effects: Effects, labels: list[str], log: Log) -> pd.DataFrame:
    first, second = ([labels[group] for group in side] for side in effects.pairs)
    z, pvalue = effects.effect.test
    if len(untested := np.flatnonzero(((effects.se == 0) & np.isnan(z)).any(0))):
        pairs = listed((f"{first[pair]} and {second[pair]}" for pair in untested), quote=False)
        log.note("zero-standard-error", f"The standard error is 0 for {pairs}, so P is missing.")
    lower, upper = effects.limits
    values = {"diff": effects.value, "se": effects.se, "lcl": lower, "ucl": upper, "z": z, "pvalue": pvalue}
    if effects.method.effect == "ratio":
        values |= {"diff": np.full_like(z, np.nan), "ratio": effects.value}
    sides = {"group1": pd.Index(first * len(z), dtype=str), "group2": pd.Index(second * len(z), dtype=str)}
    by = np.arange(len(z)).repeat(len(first))
    return pd.DataFrame(sides | {name: column.ravel() for name, column in values.items()}, by)


def _against_reported(
    rates: Rates, groups: int, rate: float, variance: float | None, options: StandOptions, log: Log
) -> Effects:
    """Compare each of the first `groups` with a reported rate, which is in the display unit already."""
    adjusted = rates.estimate[:, :groups].times(options.unit)
    _check_reported(rate, variance, adjusted.value, options.unit, log)
    if options.effect_cl == "score":
        log.note("reported-rate-wald", "A reported rate has no counts, so the comparisons with it keep Wald's limits.")
    pairs = Pairs(np.arange(groups), np.full(groups, -1))
    reported = Estimate(np.array(rate), np.array(variance or 0))
    return compare_estimates(adjusted, reported, pairs, replace(options.effect_method("wald"), unit=1))


def _check_reported(rate: float, variance: float | None, adjusted: Array, unit: float, log: Log) -> None:
    seen = adjusted[adjusted > 0]
    if len(seen) and rate and not seen.min() / 10 <= rate <= seen.max() * 10:
        log.warn(
            "reported-rate-unit",
            f"rprate={rate:g} is far from the groups' rates ({seen.min():.4g} to {seen.max():.4g}). "
            f"Is it in the display unit, per {unit:g}?",
        )
    # A variance given for the proportion implies a survey that is unit² times too large.
    if variance and rate and (variance > rate**2 or rate * unit / variance > max(2e6, 1e4 * unit)):
        log.warn(
            "reported-variance-unit",
            f"rptvar={variance:g} gives rprate={rate:g} a standard error of {variance**0.5:.3g}. "
            f"Is it a variance, in the square of the display unit (per {unit:g})?",
        )


DATASETS = ("tb1", "tb2", "tb3")
_NUMBERED = re.compile(r"table +\w*\d[\w.-]*$", re.IGNORECASE)  # a title worth showing in the table of contents
_CLINICAL_COUNT = "{n}/{N} ({rate})"
_LIMITS = {"normal": "normal approximation", "wilson": "Wilson", "dobson": "Dobson", "dobson-byar": "Dobson-Byar"}


@dataclass(frozen=True, kw_only=True)
class StandAnalysis(Analysis):
    sums: StandSums
    options: StandOptions
    outcomes: list[OutcomeRows]
    by_columns: list[str]
    warnings: list[Note]  # those that are printed

    def rows_by_variable(self) -> dict[str, Alias]:
        """Return the rows of each outcome variable, to which the macro would give a data set of their own."""
        if len(self.outcomes) == 1:
            return {self.sums.outcomes[0].spelled: Alias("")}
        keys = defaultdict(list)
        for outcome, rows in zip(self.sums.outcomes, self.outcomes, strict=True):
            keys[outcome.spelled].append((rows.counted.outcome, rows.counted.measure))
        return {name: Alias("", ("outcome", "measure"), values) for name, values in keys.items()}

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {name: partial(self._dataset, name) for name in DATASETS}

    def _dataset(self, name: str) -> pd.DataFrame:
        frames = [getattr(rows, name) for rows in self.outcomes]
        if len(frames) > 1:
            frames = [x.assign(measure=rows.counted.measure) for x, rows in zip(frames, self.outcomes, strict=True)]
        frame: pd.DataFrame = pd.concat(frames)
        for column, axis in zip(self.by_columns, self.outcomes[0].counted.counts.by.axes, strict=True):
            frame[column] = shown_values(axis).take(axis.codes[frame.index])
        return frame.reset_index(drop=True)

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        given = frozenset().union(*(rows.counted.given_labels for rows in self.outcomes))
        marked = markup.for_labels(given, layout.escapechar)
        shape = ClinicalTable if self.options.shape == "columns" else MacroTables
        tables = shape(self.outcomes, self.options, CellStyle(layout, self.options.round), marked).tables()
        names = {marked(rows.counted.outcome) for rows in self.outcomes}
        outcome = f"{names.pop()}: " if len(names) == 1 else ""
        return [self._section(outcome + title, table, layout) for title, table in tables]

    def _section(self, title: str, table: Table, layout: Layout) -> Section:
        """Put the mode and the table's own title on lines 1 and 2, unless the caller's titles start there."""
        options = self.options
        leading = [Line(center=options.mode or ""), DataLine(center=title)][: min(options.titles, default=3) - 1]
        titles = (*(line for line in leading if line.parts), *options.titles.values())
        texts = (markup.parsed(str(line), layout.escapechar) for line in options.titles.values())
        number = next((f"{text}. " for text in texts if _NUMBERED.match(text.replace(markup.TABLE, "1"))), "")
        entry = ", ".join([number + title, *table.caption])
        table = replace(table, notes=(*table.notes, *self.warnings))
        return Section([table], titles, tuple(options.footnotes.values()), entry)


@dataclass(frozen=True)
class _Shape:
    """What the tables of both shapes have in common."""

    outcomes: list[OutcomeRows]
    options: StandOptions
    cells: CellStyle
    marked: Callable[[str], str]

    @property
    def by(self) -> ByGroups:
        return self.outcomes[0].counted.counts.by

    def footnotes(self, by_groups: Iterable[int]) -> list[Note]:
        """Return the footnotes about the standard, and about the empty strata of these BY groups."""
        names = list(map(self._name_in_footnote, self.outcomes))
        counts = [rows.counted.counts for rows in self.outcomes]
        members = list(by_groups)
        rule = self.options.empty_strata
        empty = said_once(names, [[x for by in members for x in empty_strata.footnotes(c, rule, by)] for c in counts])
        empty = empty_strata.first_few(empty, "empty strata")
        for label in counts[0].labels:
            empty = [replace(note, text=note.text.replace(label, self.marked(label))) for note in empty]
        return [*said_once(names, [each.strata.footnotes for each in counts]), *empty]

    def _name_in_footnote(self, rows: OutcomeRows) -> str:
        outcome, measure = rows.counted.outcome, rows.counted.measure
        repeated = sum(other.counted.outcome == outcome for other in self.outcomes) > 1
        return f"{self.marked(outcome)}, {self.marked(measure)}" if repeated else self.marked(outcome)

    def reported_footnotes(self) -> list[Note]:
        if not self.options.reported:
            return []
        rate, variance = self.options.reported
        error = "taken as exact" if variance is None else f"standard error {variance**0.5:.4g}"
        sign = "%" if self.options.sign == "%" else f" {self.options.sign}"
        return [footnote("reported-rate", f"{GENERAL_POPULATION}: reported rate {rate:.10g}{sign}, {error}.")]


class MacroTables(_Shape):
    """The paper's three tables. Further outcomes and subgroups add rows to them."""

    def tables(self) -> Iterator[tuple[str, Table]]:
        suppressed = self.options.suppressed
        notes = self.footnotes(range(self.by.size))
        limits = "" if "CI" in suppressed else f" with {self.options.level.percent} Confidence Intervals"
        yield f"Crude and Standardized Rates{limits}", self._rates(notes)
        if "P" not in suppressed and len(self.outcomes[0].tb2):
            yield "Pairwise Comparison of Standardized Rates", self._comparisons(notes)
        if "STRATA" not in suppressed:
            yield "Subgroup Rates", self._strata(notes)

    def _stub_row(self, rows: OutcomeRows, by: int) -> Row:
        return self.marked(rows.counted.outcome), self.marked(rows.counted.measure), *self.by.levels(by)

    def _stub_with_groups(self, dataset: str) -> list[FilledColumn]:
        stub = [
            (*self._stub_row(rows, by), self.marked(group))
            for rows in self.outcomes
            for by, group in getattr(rows, dataset).group.items()
        ]
        return labels_by_row(("Outcome", "Measure", *self.by.headings, "Group"), stub)

    def _rates(self, notes: list[Note]) -> Table:
        options, cells = self.options, self.cells
        interval = f"{options.level.percent} CI"
        tb1 = pd.concat([rows.tb1 for rows in self.outcomes])
        counts = map(cells.count, tb1.crude, tb1.events, tb1.total)
        body = [
            figures(f"Crude Rate\n{cells.count_heading(options.sign)}", counts),
            figures(f"Crude Rate\n{interval}", map(cells.interval, tb1.crudelcl, tb1.crudeucl)),
            figures(f"Adjusted Rate\n({options.sign})", map(cells.number, tb1.adjrate)),
            figures(f"Adjusted Rate\n{interval}", map(cells.interval, tb1.adjlcl, tb1.adjucl)),
            figures("Adjusted SE", map(cells.number, tb1.adjse)),
        ]
        if "CI" in options.suppressed:
            body = body[::2]
        elif options.cl != "normal":
            notes = [*notes, footnote("methods", f"Confidence intervals: {options.cl.replace('wilson', 'Wilson')}.")]
        stub = self._stub_with_groups("tb1")
        return build_table(stub, body, notes=notes, grouped=len(stub) - 1)

    def _comparisons(self, notes: list[Note]) -> Table:
        """Return table 2, which has a column for each pair, and two rows for each outcome and subgroup."""
        effect = self.options.effect
        stub_rows = [self._stub_row(rows, by) for rows in self.outcomes for by in range(self.by.size) for _ in "dp"]
        stub = labels_by_row(("Outcome", "Measure", *self.by.headings), stub_rows)
        if len(self.outcomes) == 1 and not self.by.axes:
            stub = []
        tb2 = pd.concat([rows.tb2 for rows in self.outcomes])
        pairs = len(self.outcomes[0].tb2) // self.by.size
        body = []
        for pair in (tb2.iloc[place::pairs] for place in range(pairs)):
            cells = []
            for value, p in zip(pair[effect], map(self.cells.p, pair.pvalue), strict=True):
                number = self.cells.number(value, ratio=effect == "ratio")
                cells.append(Printed.joined(f"{effect.capitalize()} = {{}}", number))
                cells.append(Printed.joined("P {}" if "<" in p else "P = {}", p))
            body.append(figures(f"{self.marked(pair.group1.iloc[0])} and {self.marked(pair.group2.iloc[0])}", cells))
        if self.options.effect_cl == "score":
            notes = [*notes, footnote("methods", "P values: stratified score test.")]
        return build_table(stub, body, notes=[*notes, *self.reported_footnotes()], grouped=len(stub))

    def _strata(self, notes: list[Note]) -> Table:
        heading = self.cells.count_heading(self.options.sign)
        count = self.cells.count
        overall = []
        for rows in self.outcomes:
            for cell in map(count, rows.tb1.crude, rows.tb1.events, rows.tb1.total):
                overall += [cell] * len(rows.counted.counts.strata)
        variables = [
            labels(self.marked(label), (str(level) for rows in self.outcomes for level in rows.tb3.iloc[:, place]))
            for place, label in enumerate(self.outcomes[0].counted.strata_labels, 3)
        ]
        rates = (x for rows in self.outcomes for x in map(count, rows.tb3.rate, rows.tb3.events, rows.tb3.total))
        body = [figures(f"Overall Crude Rate\n{heading}", overall), *variables]
        body.append(figures(f"Subgroup Rate\n{heading}", rates))
        stub = self._stub_with_groups("tb3")
        return build_table(stub, body, notes=notes, grouped=len(stub) + 1)


class ClinicalTable(_Shape):
    """A table for each subgroup, with a column for each group and a block of rows for each outcome."""

    def tables(self) -> Iterator[tuple[str, Table]]:
        return (("Crude and Standardized Rates", self._table(by)) for by in range(self.by.size))

    @property
    def _groups(self) -> list[str]:
        return self.outcomes[0].groups

    @property
    def _with_limits(self) -> bool:
        return "CI" not in self.options.suppressed

    def _table(self, by: int) -> Table:
        lines: list[Row] = []
        levels: list[int] = []
        for rows in self.outcomes:
            block = [*self._rates(rows, by), *self._comparisons(rows, by)]
            lines += [(self._name(rows), *[""] * len(self._groups)), *block]
            levels += [0, *[1] * len(block)]
        enrolled = self.outcomes[0].counted.enrolled[by]
        names, *columns = zip(*lines, strict=True)
        body = [
            figures(f"{self.marked(group)}\n(N={size:.0f})", cells, centered=True)
            for group, size, cells in zip(self._groups, [*enrolled, enrolled.sum()], columns, strict=False)
        ]
        # The footnote on the method names the standard already.
        notes = [*self._methods(), *(note for note in self.footnotes([by]) if note.code != "standard")]
        subgroup = "; ".join(map("{}: {}".format, self.by.headings, self.by.levels(by)))
        caption = [subgroup] if subgroup else []
        return build_table([labels("Outcome", names)], body, caption=caption, notes=notes, levels=levels)

    def _name(self, rows: OutcomeRows) -> str:
        outcome, measure = rows.counted.outcome, rows.counted.measure
        says_nothing = fold(measure) in YES - {"dead", "died", "death"} and measure not in rows.counted.given_labels
        return self.marked(outcome) if says_nothing else f"{self.marked(outcome)}: {self.marked(measure)}"

    def _label(self, text: str) -> Label:
        interval = self.cells.bracketed(f"{self.options.level.percent} CI")
        return Label(f"{text} {interval}" if self._with_limits else text)

    def _estimate(self, value: float, lower: float, upper: float, *, ratio: bool = False) -> str:
        if self._with_limits:
            return self.cells.with_limits(value, lower, upper, ratio=ratio)
        return self.cells.number(value, ratio=ratio)

    def _rates(self, rows: OutcomeRows, by: int) -> Iterator[Row]:
        tb1, sign = rows.tb1.loc[by:by], self.options.sign
        counts = map(partial(self.cells.count, usual=_CLINICAL_COUNT), tb1.crude, tb1.events, tb1.total)
        yield Label(self.cells.count_heading(sign, _CLINICAL_COUNT)), *counts
        yield self._label(f"Adjusted Rate {sign}"), *map(self._estimate, tb1.adjrate, tb1.adjlcl, tb1.adjucl)

    def _comparisons(self, rows: OutcomeRows, by: int) -> Iterator[Row]:
        """Yield the rows of the comparisons, each of which stands under the first of its two groups."""
        if "P" in self.options.suppressed:
            return
        effect = self.options.effect
        for second, pairs in rows.tb2.loc[by:by].groupby("group2", sort=False):
            cells = map(partial(self._estimate, ratio=effect == "ratio"), pairs[effect], pairs.lcl, pairs.ucl)
            estimates = dict(zip(pairs.group1, cells, strict=True))
            tests = dict(zip(pairs.group1, map(self.cells.p, pairs.pvalue), strict=True))
            against = f"vs {self.marked(str(second))}"
            label = self._label(f"{'Ratio' if effect == 'ratio' else 'Difference'} {against}")
            yield label, *(estimates.get(group, "") for group in self._groups)
            yield Label(f"P Value {against}"), *(tests.get(group, "") for group in self._groups)

    def _methods(self) -> list[Note]:
        first, options = self.outcomes[0], self.options
        *others, last = map(self.marked, first.counted.strata_labels)
        variables = f"{', '.join(others)} and {last}" if others else last
        scope = " One standard serves all subgroups." if self.by.axes else ""
        notes = [footnote("standard", first.counted.counts.standardized_for(variables) + scope)]
        methods = []
        if self._with_limits:
            variance = "binomial" if options.dist == "B" else "Poisson"
            methods.append(f"Confidence intervals: {_LIMITS.get(options.cl, options.cl)}, {variance}.")
        if "P" not in options.suppressed and len(first.tb2):
            wald = "Wald, on the log scale" if options.effect == "ratio" else "Wald"
            test = "stratified score (Miettinen-Nurminen)" if options.effect_cl == "score" else wald
            methods.append(f"Comparisons of adjusted rates: {test}; two-sided, not adjusted for multiplicity.")
        if any((x.counted.counts.total.sum(-1) != x.counted.enrolled).any() for x in self.outcomes):
            methods.append("Subjects with a missing outcome or stratum count in the heading's N, but in no rate.")
        if methods:
            notes.append(footnote("methods", " ".join(methods)))
        return [*notes, *self.reported_footnotes()]
