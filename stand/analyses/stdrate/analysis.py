"""stdrate()'s estimates as data sets and as a report."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from stand.analyses.stdrate.charts import StdrateCharts
from stand.analyses.stdrate.datasets import METHODS, RESERVED, StdrateDataSets
from stand.analyses.stdrate.estimates import StdrateEstimates
from stand.analyses.stdrate.options import possible_plots
from stand.analyses.stdrate.tables import StdrateTables
from stand.data import bounds
from stand.data.source import Stored, Variable
from stand.errors import Log, Note, StandError, footnote, listed
from stand.readers import frames
from stand.report.builder import contents_entry
from stand.report.layout import Layout
from stand.report.model import Figure, Section, Table
from stand.results.columns import column_name, stored_values
from stand.standardization import empty_strata

_ON_REQUEST = {"StrataStats", "StrataEffect", "StrataSMR", "Effect", "AttrFraction"}


@dataclass(frozen=True)
class StdrateAnalysis:
    estimates: StdrateEstimates
    data: StdrateDataSets
    warnings: list[Note]  # those that are printed

    @classmethod
    def of(cls, estimates: StdrateEstimates, log: Log) -> "StdrateAnalysis":
        names = {x.variable.name: column_name(x.variable, RESERVED, log) for x in estimates.counts.axes}
        analysis = cls(estimates, StdrateDataSets(estimates, names), log.printed_warnings)
        if idle := sorted((estimates.options.selected or set()) - analysis.builders().keys()):
            log.warn("idle-argument", f"select names {listed(idle)}, which this analysis does not have.")
        return analysis

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        information = {"StdInfo": lambda: pd.DataFrame(self.data.information(), columns=["Label", "Value"])}
        return information | {name: partial(self._dataset, name) for name in self.data.builders()}

    def _dataset(self, dataset: str) -> pd.DataFrame:
        """Build a data set, whose attrs tell later SAS steps how its variables were stored."""
        frame = self.data.builders()[dataset]().frame
        stored = {}
        for axis in self.estimates.counts.axes:
            name = self.data.names[axis.variable.name]
            if name in frame and (axis.variable.format or axis.variable.length or axis.variable.seconds_per_unit):
                as_stored = Stored(replace(axis.variable, name=name), partial(stored_values, axis))
                stored[name] = Variable(name, stored=as_stored)
        if stored:
            frame.attrs[frames.VARIABLES] = stored
        return frame

    def figures(self, name: str | None, layout: Layout) -> list[Figure]:
        estimates, options = self.estimates, self.estimates.options
        grouped = estimates.counts.groups is not None
        possible = possible_plots(options.method, options.stat, grouped=grouped, by_stratum=options.pop_event is None)
        if name is not None and name not in possible:
            raise StandError(f"There is no plot {name!r}. There are {listed(possible)}.")
        figures: list[Figure] = []
        for by in range(estimates.counts.by.size):
            figures += self._figures(by, [name] if name else options.plots or possible, layout)
            _check_figures(len(figures))
        return figures

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        """Return a section for each BY group, or with `round` one for all."""
        options, by = self.estimates.options, self.estimates.counts.by
        if by.size > bounds.PRINTED_BY_GROUPS:
            raise StandError(
                f"A report has at most {bounds.PRINTED_BY_GROUPS:,} BY groups, and this has {by.size:,}. "
                "Save its data sets as CSV or XPT."
            )
        shown = self.builders().keys() if everything else self._printed()
        datasets = {name: build() for name, build in self.data.builders().items() if name in shown}
        printer = StdrateTables(self.estimates, self.data, layout)
        sections = []
        drawn = 0
        for members in [range(by.size)] if options.round else [range(x, x + 1) for x in range(by.size)]:
            alone = None if options.round else members[0]
            tables = {"StdInfo": printer.information(alone)} if "StdInfo" in shown else {}
            tables |= {name: printer.table(name, rows.of(members)) for name, rows in datasets.items()}
            if tables:
                main = f"Std{self.data.stat}" if f"Std{self.data.stat}" in tables else list(tables)[-1]
                tables[main] = replace(tables[main], notes=(*self._footnotes(members), *tables[main].notes))
            by_line = () if alone is None else self._by_line(alone)
            blocks: list[Table | Figure] = [replace(x, caption=by_line + x.caption) for x in tables.values()]
            for index in members if options.plots else ():
                blocks += (figures := self._figures(index, options.plots, layout))
                _check_figures(drawn := drawn + len(figures))
            if blocks:
                usual = f"{METHODS[options.method]}: {self.estimates.accounts[0].origin.name}"
                entry = ", ".join([contents_entry(options.titles, usual, layout), *by_line])
                sections.append(Section(blocks, options.titles, options.footnotes, entry))
        return sections

    def _printed(self) -> Collection[str]:
        options = self.estimates.options
        if options.selected is not None:
            return options.selected
        # SAS has no test of the strata's effects, so it is left out of a report that may be compared with SAS's.
        unprinted = (_ON_REQUEST - options.asked) | ({"Homogeneity"} if self.estimates.effects else set())
        return self.builders().keys() - unprinted

    def _by_line(self, index: int) -> tuple[str, ...]:
        by = self.estimates.counts.by
        return (by.label(index),) if by.axes else ()

    def _footnotes(self, members: range) -> list[Note]:
        counts, options = self.estimates.counts, self.estimates.options
        notes = []
        for index in members:
            if index in counts.by.faults:
                of_group = [footnote("missing-results", f"Not computed. {counts.by.faults[index]}")]
            elif options.method == "direct":
                of_group = empty_strata.footnotes(counts, options.empty_strata, index)
            else:
                continue
            notes += [note.about(counts.by.label(index)) if len(members) > 1 else note for note in of_group]
        notes = empty_strata.first_few(notes, "empty strata, treated in the same way, or no result")
        if all(index in counts.by.faults for index in members):
            return notes
        return [*counts.strata.footnotes, *notes, *self.warnings]

    def _figures(self, by: int, names: Sequence[str], layout: Layout) -> list[Figure]:
        if by in self.estimates.counts.by.faults:
            return []
        charts = StdrateCharts(self.estimates, by, layout)
        return [replace(x, caption=self._by_line(by) + x.caption) for name in names for x in charts.figures(name)]


def _check_figures(count: int) -> None:
    if count > bounds.FIGURES:
        remedy = "Choose fewer plots."
        raise StandError(f"There would be more than {bounds.FIGURES:,} figures, which is the limit. {remedy}")
