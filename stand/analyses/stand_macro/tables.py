"""The paper's three tables. Further outcomes and subgroups add rows to them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from stand.analyses.stand_macro.options import Options
from stand.analyses.stand_macro.parts import Part, footnotes, reported_note
from stand.report.cells import CellStyle
from stand.report.model import Column, Row, Table
from stand.report.numbers import Printed


@dataclass(frozen=True)
class MacroTables:
    parts: Sequence[Part]
    options: Options
    cells: CellStyle
    marked: Callable[[str], str]

    def tables(self) -> dict[str, Table]:
        """By their titles."""
        suppressed = self.options.suppressed
        limits = "" if "CI" in suppressed else f" with {self.options.level.percent} Confidence Intervals"
        tables = {f"Crude and Standardized Rates{limits}": self._rates()}
        if "P" not in suppressed and len(self.parts[0].estimates.tb2):
            tables["Pairwise Comparison of Standardized Rates"] = self._comparisons()
        if "STRATA" not in suppressed:
            tables["Subgroup Rates"] = self._strata()
        notes = footnotes(self.parts, range(self.parts[0].counts.by.size), self.marked)
        return {title: replace(table, notes=(*notes, *table.notes)) for title, table in tables.items()}

    def _stub(self, *last: str) -> tuple[Column, ...]:
        by = (axis.variable.label or axis.variable.name for axis in self.parts[0].counts.by.axes)
        return tuple(Column((heading,)) for heading in ("Outcome", "Measure", *by, *last))

    def _labels(self, part: Part, by: int) -> Row:
        levels = (axis.labels[axis.codes[by]] or "(missing)" for axis in part.counts.by.axes)
        return self.marked(part.names.outcome), self.marked(part.names.measure), *levels

    def _group_labels(self, part: Part, frame: pd.DataFrame) -> Iterator[Row]:
        return ((*self._labels(part, by), self.marked(x)) for by, x in zip(frame.index, frame.group, strict=True))

    def _rates(self) -> Table:
        sign, interval, cells = self.options.sign, f"{self.options.level.percent} CI", self.cells
        tb1 = pd.concat([part.estimates.tb1 for part in self.parts])
        figures = {
            f"Crude Rate\n{cells.count_heading(sign)}": map(cells.count, tb1.crude, tb1.events, tb1.total),
            f"Crude Rate\n{interval}": map(cells.interval, tb1.crudelcl, tb1.crudeucl),
            f"Adjusted Rate\n({sign})": map(cells.number, tb1.adjrate),
            f"Adjusted Rate\n{interval}": map(cells.interval, tb1.adjlcl, tb1.adjucl),
            "Adjusted SE": map(cells.number, tb1.adjse),
        }
        notes = []
        if "CI" in self.options.suppressed:
            del figures[f"Crude Rate\n{interval}"], figures[f"Adjusted Rate\n{interval}"]
        elif self.options.cl != "normal":
            notes.append(f"Confidence intervals: {self.options.cl.replace('wilson', 'Wilson')}.")
        stub = self._stub("Group")
        labels = (row for part in self.parts for row in self._group_labels(part, part.estimates.tb1))
        rows = [(*own, *values) for own, *values in zip(labels, *figures.values(), strict=True)]
        columns = (*stub, *(Column((heading,), numeric=True) for heading in figures))
        return Table(columns, rows, notes=tuple(notes), stub=len(stub), grouped=len(stub) - 1)

    def _comparisons(self) -> Table:
        first, effect, cells = self.parts[0], self.options.effect, self.cells
        stub = self._stub() if len(self.parts) > 1 or first.counts.by.axes else ()
        rows = []
        for part in self.parts:
            for by in range(part.counts.by.size):
                own, labels = part.estimates.tb2.loc[by:by], self._labels(part, by)[: len(stub)]
                values = (cells.number(value, ratio=effect == "ratio") for value in own[effect])
                rows.append((*labels, *(Printed.joined(f"{effect.capitalize()} = {{}}", x) for x in values)))
                rows.append(
                    (*labels, *(Printed.joined("P {}" if "<" in p else "P = {}", p) for p in map(cells.p, own.pvalue)))
                )
        pairs = first.estimates.tb2.loc[0:0]
        headings = (f"{self.marked(a)} and {self.marked(b)}" for a, b in zip(pairs.group1, pairs.group2, strict=True))
        notes = ["P values: stratified score test."] if self.options.effect_cl == "score" else []
        columns = (*stub, *(Column((heading,), numeric=True) for heading in headings))
        return Table(columns, rows, notes=(*notes, *reported_note(self.options)), stub=len(stub), grouped=len(stub))

    def _strata(self) -> Table:
        heading, stub, count = self.cells.count_heading(self.options.sign), self._stub("Group"), self.cells.count
        variables = self.parts[0].names.strata
        columns = (
            *stub,
            Column((f"Overall Crude Rate\n{heading}",), numeric=True),
            *(Column((self.marked(label),)) for label in variables),
            Column((f"Subgroup Rate\n{heading}",), numeric=True),
        )
        rows = []
        for part in self.parts:
            tb1, tb3 = part.estimates.tb1, part.estimates.tb3
            overall = (x for x in map(count, tb1.crude, tb1.events, tb1.total) for _ in range(len(part.counts.strata)))
            levels = (map(str, tb3.iloc[:, 3 + place]) for place in range(len(variables)))
            rest = zip(overall, *levels, map(count, tb3.rate, tb3.events, tb3.total), strict=True)
            rows += [(*own, *values) for own, values in zip(self._group_labels(part, tb3), rest, strict=True)]
        return Table(columns, rows, stub=len(stub), grouped=len(stub) + 1)
