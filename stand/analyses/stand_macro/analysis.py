"""stand()'s estimates as data sets and as a report."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from stand.analyses.stand_macro import outcomes
from stand.analyses.stand_macro.column_table import ColumnTable
from stand.analyses.stand_macro.counts import count
from stand.analyses.stand_macro.datasets import estimate
from stand.analyses.stand_macro.labels import Names
from stand.analyses.stand_macro.options import Options
from stand.analyses.stand_macro.parts import Part
from stand.analyses.stand_macro.reading import Sums
from stand.analyses.stand_macro.tables import MacroTables
from stand.errors import Log, StandError
from stand.report import markup
from stand.report.cells import CellStyle
from stand.report.layout import Layout
from stand.report.model import Figure, Section, Table
from stand.report.titles import DataLine, Line
from stand.results.result import Alias
from stand.standardization import counts as standardizing

_NUMBERED = re.compile(r"table +\w*\d[\w.-]*$", re.IGNORECASE)  # a title worth showing in the table of contents
_DATASETS = ("tb1", "tb2", "tb3")


@dataclass(frozen=True)
class StandAnalysis:
    sums: Sums
    options: Options
    parts: list[Part]  # one for each outcome
    by_columns: list[str]
    doubts: list[str]

    @classmethod
    def of(cls, sums: Sums, options: Options, log: Log) -> "StandAnalysis":
        several = len(sums.outcomes) > 1
        logs = [Log(quiet=True) if several else log for _ in sums.outcomes]
        parts = [_part(sums, outcome, options, own) for outcome, own in zip(sums.outcomes, logs, strict=True)]
        labels = [(part.names.outcome, part.names.measure) for part in parts]
        if twice := [pair for pair in labels if labels.count(pair) > 1]:
            raise StandError(f"Two outcomes are both called {': '.join(twice[0])!r}. Tell them apart with outcome_lb.")
        if several:
            outcomes.gather([part.name for part in parts], logs, log)
        taken = [column for name in _DATASETS for column in getattr(parts[0].estimates, name)]
        return cls(
            sums,
            options,
            parts,
            [standardizing.column_name(x, taken, log) for x in sums.by],
            [note.printed for note in log.printed_warnings],
        )

    def under(self, **conventions: Any) -> "StandAnalysis":
        """The same sums under other options."""
        return self.of(self.sums, replace(self.options, **conventions), Log(quiet=True))

    def rows_by_variable(self) -> dict[str, Alias]:
        """The rows of each outcome variable, which the macro would give a data set of its own."""
        if len(self.parts) == 1:
            return {self.sums.outcomes[0].spelled: Alias("")}
        labels = defaultdict(list)
        for outcome, part in zip(self.sums.outcomes, self.parts, strict=True):
            labels[outcome.spelled].append((part.names.outcome, part.names.measure))
        return {name: Alias("", ("outcome", "measure"), own) for name, own in labels.items()}

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {name: partial(self._dataset, name) for name in _DATASETS}

    def _dataset(self, name: str) -> pd.DataFrame:
        frames = [getattr(part.estimates, name) for part in self.parts]
        if len(frames) > 1:
            frames = [x.assign(measure=part.names.measure) for x, part in zip(frames, self.parts, strict=True)]
        frame: pd.DataFrame = pd.concat(frames)
        for column, axis in zip(self.by_columns, self.parts[0].counts.by.axes, strict=True):
            frame[column] = standardizing.shown_values(axis).take(axis.codes[frame.index])
        return frame.reset_index(drop=True)

    def figures(self, name: str | None, layout: Layout) -> list[Figure]:
        return []

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        given = frozenset().union(*(part.names.given for part in self.parts))

        def marked(label: str) -> str:
            """Only a label that the call gave may hold escapes."""
            return markup.parsed(label, layout.escapechar) if label in given else label

        shared = self.parts, self.options, CellStyle(layout, self.options.round), marked
        tables: list[tuple[str, Table]]
        if self.options.shape == "columns":
            subgroups = range(self.parts[0].counts.by.size)
            tables = [("Crude and Standardized Rates", ColumnTable(*shared).table(by)) for by in subgroups]
        else:
            tables = list(MacroTables(*shared).tables().items())
        named = {marked(part.names.outcome) for part in self.parts}
        outcome = f"{named.pop()}: " if len(named) == 1 else ""
        return [self._section(outcome + title, table, layout) for title, table in tables]

    def _section(self, title: str, table: Table, layout: Layout) -> Section:
        """The mode and the table's own title take lines 1 and 2, unless the caller's titles start there."""
        options = self.options
        ours = [Line(center=options.mode or ""), DataLine(center=title)][: min(options.titles, default=3) - 1]
        titles = (*(line for line in ours if line.parts), *options.titles.values())
        texts = (markup.parsed(str(line), layout.escapechar) for line in options.titles.values())
        number = next((f"{text}. " for text in texts if _NUMBERED.match(text.replace(markup.TABLE, "1"))), "")
        entry = ", ".join([number + title, *table.caption])
        return Section([table.with_notes(self.doubts)], titles, tuple(options.footnotes.values()), entry)


def _part(sums: Sums, outcome: outcomes.Outcome, options: Options, log: Log) -> Part:
    counts = count(sums, outcome, options, log)
    names = Names.of(sums, outcome, counts, options, log)
    repeated = sum(other.variable == outcome.variable for other in sums.outcomes) > 1
    name = f"{outcome.variable.name}={counts.measure!r}" if repeated else outcome.variable.name
    return Part(name, counts, names, estimate(counts, names, options, log))
