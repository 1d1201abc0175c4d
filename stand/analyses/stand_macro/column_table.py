"""The usual clinical table: a column for each group, and a block of rows for each outcome."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from stand.analyses.stand_macro.counts import YES
from stand.analyses.stand_macro.options import Options
from stand.analyses.stand_macro.parts import Part, footnotes, reported_note
from stand.data.values import fold
from stand.report.cells import CellStyle
from stand.report.model import Column, Label, Row, Table

_COUNT = "{n}/{N} ({rate})"
_LIMITS = {"normal": "normal approximation", "wilson": "Wilson", "dobson": "Dobson", "dobson-byar": "Dobson-Byar"}


@dataclass(frozen=True)
class ColumnTable:
    parts: Sequence[Part]
    options: Options
    cells: CellStyle
    marked: Callable[[str], str]

    def table(self, by: int) -> Table:
        first = self.parts[0]
        sizes = [*first.counts.enrolled[by], first.counts.enrolled[by].sum()]
        headings = (f"{self.marked(x)}\n(N={n:.0f})" for x, n in zip(self._groups, sizes, strict=False))
        columns = (Column(("Outcome",)), *(Column((heading,), numeric=True, centered=True) for heading in headings))
        rows: list[Row] = []
        levels: list[int] = []
        for part in self.parts:
            own = [*self._rates(part, by), *self._comparisons(part, by)]
            rows += [(self._name(part), *[""] * len(self._groups)), *own]
            levels += [0, *[1] * len(own)]
        # The method's note names a standard population already.
        notes = [x for x in footnotes(self.parts, [by], self.marked) if not x.startswith("Standardized to")]
        caption = (first.counts.by.caption(by),) if first.counts.by.axes else ()
        return Table(columns, rows, caption, (*self._method(), *notes), stub=1, levels=levels)

    @property
    def _groups(self) -> list[str]:
        return self.parts[0].names.shown(self.options)

    @property
    def _with_limits(self) -> bool:
        return "CI" not in self.options.suppressed

    def _name(self, part: Part) -> str:
        outcome, measure = part.names.outcome, part.names.measure
        says_nothing = fold(measure) in YES - {"dead", "died", "death"} and measure not in part.names.given
        return self.marked(outcome) if says_nothing else f"{self.marked(outcome)}: {self.marked(measure)}"

    def _label(self, text: str) -> Label:
        interval = self.cells.bracketed(f"{self.options.level.percent} CI")
        return Label(f"{text} {interval}" if self._with_limits else text)

    def _estimate(self, value: float, lower: float, upper: float, *, ratio: bool = False) -> str:
        if self._with_limits:
            return self.cells.with_limits(value, lower, upper, ratio=ratio)
        return self.cells.number(value, ratio=ratio)

    def _rates(self, part: Part, by: int) -> Iterator[Row]:
        tb1, sign = part.estimates.tb1.loc[by:by], self.options.sign
        counts = (self.cells.count(*row, _COUNT) for row in zip(tb1.crude, tb1.events, tb1.total, strict=True))
        yield Label(self.cells.count_heading(sign, _COUNT)), *counts
        yield self._label(f"Adjusted Rate {sign}"), *map(self._estimate, tb1.adjrate, tb1.adjlcl, tb1.adjucl)

    def _comparisons(self, part: Part, by: int) -> Iterator[Row]:
        """Each stands under the first of its two groups."""
        if "P" in self.options.suppressed:
            return
        effect, tb2 = self.options.effect, part.estimates.tb2.loc[by:by]
        for second, own in tb2.groupby("group2", sort=False):
            rows = zip(own.group1, own[effect], own.lcl, own.ucl, strict=True)
            estimates = {group: self._estimate(*values, ratio=effect == "ratio") for group, *values in rows}
            tests = dict(zip(own.group1, map(self.cells.p, own.pvalue), strict=True))
            against = f"vs {self.marked(str(second))}"
            label = self._label(f"{'Ratio' if effect == 'ratio' else 'Difference'} {against}")
            yield label, *(estimates.get(group, "") for group in self._groups)
            yield Label(f"P Value {against}"), *(tests.get(group, "") for group in self._groups)

    def _method(self) -> list[str]:
        first, options = self.parts[0], self.options
        *others, last = map(self.marked, first.names.strata)
        variables = f"{', '.join(others)} and {last}" if others else last
        scope = " One standard serves all subgroups." if first.counts.by.axes else ""
        notes = [f"Adjusted rates are directly standardized for {variables} to {first.counts.standard}.{scope}"]
        variance = "binomial" if options.dist == "B" else "Poisson"
        methods = (
            [f"Confidence intervals: {_LIMITS.get(options.cl, options.cl)}, {variance}."] if self._with_limits else []
        )
        if "P" not in options.suppressed and len(first.estimates.tb2):
            wald = "Wald, on the log scale" if options.effect == "ratio" else "Wald"
            test = "stratified score (Miettinen-Nurminen)" if options.effect_cl == "score" else wald
            methods.append(f"Comparisons of adjusted rates: {test}; two-sided, not adjusted for multiplicity.")
        if any((part.counts.total.sum(-1) != part.counts.enrolled).any() for part in self.parts):
            methods.append("Subjects with a missing outcome or stratum count in the heading's N, but in no rate.")
        return [*notes, *([" ".join(methods)] if methods else []), *reported_note(options)]
