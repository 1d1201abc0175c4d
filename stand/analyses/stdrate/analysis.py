"""stdrate()'s estimates as data sets and as a report."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from stand.analyses.stdrate.charts import Charts
from stand.analyses.stdrate.datasets import METHODS, RESERVED, DataSets
from stand.analyses.stdrate.estimates import Estimates
from stand.analyses.stdrate.options import possible_plots
from stand.analyses.stdrate.tables import Tables
from stand.data import bounds
from stand.data.source import Stored, Variable
from stand.errors import Log, StandError, listed
from stand.readers import frames
from stand.report import markup
from stand.report.layout import Layout
from stand.report.model import Figure, Section, Table
from stand.standardization import counts as standardizing

_ON_REQUEST = {"StrataStats", "StrataEffect", "StrataSMR", "Effect", "AttrFraction"}


@dataclass(frozen=True)
class StdrateAnalysis:
    data: DataSets
    doubts: list[str]

    @classmethod
    def of(cls, found: Estimates, log: Log) -> "StdrateAnalysis":
        counts = found.counts
        axes = [*counts.by.axes, *([counts.groups] if counts.groups else []), *counts.strata.axes]
        names = {x.variable.name: standardizing.column_name(x.variable, RESERVED, log) for x in axes}
        made = cls(DataSets(found, names), [note.printed for note in log.printed_warnings])
        if idle := sorted((found.options.selected or set()) - made.builders().keys()):
            log.warn("idle-argument", f"select names {listed(idle)}, which this analysis does not have.")
        return made

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        def frame_of(name: str) -> Callable[[], pd.DataFrame]:
            return lambda: self._described(self.data.builders()[name]().frame)

        information = {"StdInfo": lambda: pd.DataFrame(self.data.information(), columns=["Label", "Value"])}
        return {**information, **{name: frame_of(name) for name in self.data.builders()}}

    def _described(self, frame: pd.DataFrame) -> pd.DataFrame:
        counts, stored = self.data.found.counts, {}
        for axis in (*counts.by.axes, *([counts.groups] if counts.groups else []), *counts.strata.axes):
            name = self.data.names[axis.variable.name]
            if name in frame and (axis.variable.format or axis.variable.length or axis.variable.seconds_per_unit):
                stored[name] = Variable(name, stored=Stored(replace(axis.variable, name=name), axis.stored_values))
        if stored:
            frame.attrs[frames.VARIABLES] = stored
        return frame

    def figures(self, name: str | None, layout: Layout) -> list[Figure]:
        found, options = self.data.found, self.data.found.options
        grouped = found.counts.groups is not None
        possible = possible_plots(options.method, options.stat, grouped=grouped, by_stratum=options.pop_event is None)
        if name is not None and name not in possible:
            raise StandError(f"There is no plot {name!r}. There are {listed(possible)}.")
        return self._all_figures([name] if name else options.plots or possible, layout)

    def _all_figures(self, names: Sequence[str], layout: Layout) -> list[Figure]:
        figures: list[Figure] = []
        for by in range(self.data.found.counts.by.size):
            figures += self._figures(by, names, layout)
            _check_figures(len(figures))
        return figures

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        """One for each BY group; or with `round`, one for all."""
        options, by = self.data.found.options, self.data.found.counts.by
        if by.size > bounds.PRINTED_BY_GROUPS:
            raise StandError(
                f"A report has at most {bounds.PRINTED_BY_GROUPS:,} BY groups, and this has {by.size:,}. "
                "Save its data sets as CSV or XPT."
            )
        shown = self.builders().keys() if everything else self._printed()
        datasets = {name: build() for name, build in self.data.builders().items() if name in shown}
        tables, sections, drawn = Tables(self.data, layout), [], 0
        for members in [range(by.size)] if options.round else [range(x, x + 1) for x in range(by.size)]:
            alone = None if options.round else members[0]
            own = {"StdInfo": tables.information(alone)} if "StdInfo" in shown else {}
            own |= {name: tables.table(name, rows.of(members)) for name, rows in datasets.items()}
            if own:
                main = f"Std{self.data.stat}" if f"Std{self.data.stat}" in own else list(own)[-1]
                own[main] = replace(own[main], notes=(*self._notes(members), *own[main].notes))
            by_line = () if alone is None else self._by_line(alone)
            blocks: list[Table | Figure] = [replace(table, caption=by_line + table.caption) for table in own.values()]
            for index in members if options.plots else ():
                blocks += (figures := self._figures(index, options.plots, layout))
                _check_figures(drawn := drawn + len(figures))
            if blocks:
                entry = ", ".join([self._entry(layout), *by_line])
                sections.append(Section(blocks, options.titles, options.footnotes, entry))
        return sections

    def _entry(self, layout: Layout) -> str:
        found = self.data.found
        if found.options.titles:
            return markup.parsed(str(found.options.titles[0]), layout.escapechar)
        return f"{METHODS[found.options.method]}: {found.counts.inputs[0].origin.name}"

    def _printed(self) -> Collection[str]:
        found = self.data.found
        if found.options.selected is not None:
            return found.options.selected
        # SAS has no test of the strata's effects, so it is left out of a report that may be compared with SAS's.
        return (
            self.builders().keys() - (_ON_REQUEST - found.options.asked) - ({"Homogeneity"} if found.effect else set())
        )

    def _by_line(self, index: int) -> tuple[str, ...]:
        by = self.data.found.counts.by
        return (by.label(index),) if by.axes else ()

    def _notes(self, members: range) -> list[str]:
        found, by = self.data.found, self.data.found.counts.by
        notes = []
        for index in members:
            fault, prefix = by.faults.get(index), by.prefix(index) if len(members) > 1 else ""
            own = (
                [f"Not computed. {fault}"] if fault else [found.empty_strata(index, x) for x in range(len(found.units))]
            )
            notes += [prefix + text for text in own if text]
        if len(notes) > 6:
            notes[5:] = [f"{len(notes) - 5} more groups have empty strata, treated in the same way, or no result."]
        if all(index in by.faults for index in members):
            return notes
        return [*found.counts.strata.footnotes, *notes, *self.doubts]

    def _figures(self, by: int, names: Sequence[str], layout: Layout) -> list[Figure]:
        if by in self.data.found.counts.by.faults:
            return []
        charts = Charts(self.data.found, by, Tables(self.data).effect_name, layout)
        return [replace(x, caption=self._by_line(by) + x.caption) for name in names for x in charts.figures(name)]


def _check_figures(count: int) -> None:
    if count > bounds.FIGURES:
        raise StandError(
            f"There would be more than {bounds.FIGURES:,} figures, which is the limit. Choose fewer plots."
        )
