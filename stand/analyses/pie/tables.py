"""pie()'s estimates as a report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
import pandas as pd

from stand.analyses.pie.counts import ALL, PieCounts, PieOptions
from stand.analyses.pie.datasets import Frames
from stand.errors import Note, StandError
from stand.report import numbers
from stand.report.builder import FilledColumn, Headings, build_table, figures, labels
from stand.report.cells import CellStyle
from stand.report.layout import Layout
from stand.report.model import Figure, Section, Table
from stand.report.plots import Curves, Series

_CURVES = {"uci": "Unadjusted", "aci": "Adjusted for Death"}
_PANELS = 3
_MOST_NOTES = 6


def _fixed(headings: Headings, values: Iterable[float], decimals: int = 2) -> FilledColumn:
    return figures(headings, (numbers.fixed(value, decimals) for value in values))


def _table(
    caption: str, stub: Mapping[str, Iterable[object]], body: Sequence[FilledColumn], notes: Sequence[Note] = ()
) -> Table:
    if len(notes) > _MOST_NOTES:
        more = replace(notes[0], text=f"{len(notes) - _MOST_NOTES} more such notes are in the log.")
        notes = [*notes[:_MOST_NOTES], more]
    columns = [labels(heading, map(str, cells)) for heading, cells in stub.items()]
    return build_table(columns, body, caption=[caption], notes=notes, grouped=len(stub) - 1)


@dataclass(frozen=True)
class PieAnalysis:
    options: PieOptions
    counts: PieCounts
    frames: Frames
    notes: dict[str, list[Note]]
    _: KW_ONLY
    layout: Layout = field(default_factory=Layout)

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {name: frame.copy for name, frame in self.frames.items()}

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        return replace(self, layout=layout)._sections()

    def _intervals(self, headings: Headings, lower: Iterable[float], upper: Iterable[float]) -> FilledColumn:
        return figures(headings, map(CellStyle(self.layout, 0.01).interval, lower, upper))

    def _sections(self) -> list[Section]:
        lifetime = [self._lifetime(), *([self._differences()] if "difference" in self.frames else [])]
        parts: dict[str, list[Table | Figure]] = {
            "Lifetime Risk": [*lifetime, *(self.figures(None, self.layout) if self.options.plots else [])],
            "Incidence Rates": [self._adjusted(), self._incidence()],
            "Cumulative Incidence by Age": [self._risk(), *([self._standardized()] if self.counts.deaths else [])],
            "Summary by Age": [self._summary()],
        }
        return [Section(blocks, self.options.titles, self.options.footnotes, entry) for entry, blocks in parts.items()]

    def figures(self, name: str | None, layout: Layout) -> list[Figure]:
        if name not in (None, "risk"):
            raise StandError(f"There is no plot {name!r}. There are 'risk'.")
        risk = self.frames["risk"]
        plots = []
        for agefree in self.options.agefree:
            panels = []
            for label in self.counts.levels or [ALL]:
                rows = risk[(risk["group"] == label) & (risk["agefree"] == agefree)]
                # A curve's value at an age is the risk by the end of that year.
                ends = {x: [np.append(0, rows[x + part]) for part in ("", "_lcl", "_ucl")] for x in _CURVES}
                title = f"{self._group} = {label}" if self.counts.levels else ""
                panels.append((title, [Series(_CURVES[x].capitalize(), a, b, c) for x, (a, b, c) in ends.items()]))
            ages = np.arange(agefree, self.options.maxage + 2, dtype=float)
            caption = f"Cumulative Incidence from Age {agefree}, with {self.options.level.percent} Confidence Limits"
            for first in range(0, len(panels), _PANELS):
                chart = Curves(ages, panels[first : first + _PANELS], "Age", "Cumulative incidence (%)")
                plots.append(Figure("risk", (caption,), chart))
        return plots

    @property
    def _group(self) -> str:
        group = self.counts.group
        return (group.label or group.name) if group else "Group"

    @property
    def _interval(self) -> str:
        return f"{self.options.level.percent} CI"

    def _curves(self, frame: pd.DataFrame, curves: Mapping[str, str] = _CURVES) -> list[FilledColumn]:
        return [
            column
            for name, heading in curves.items()
            for column in (
                _fixed((heading, "Risk (%)"), frame[name]),
                _fixed((heading, "SE"), frame[f"{name}_se"]),
                self._intervals((heading, self._interval), frame[f"{name}_lcl"], frame[f"{name}_ucl"]),
            )
        ]

    def _by_age(self, frame: pd.DataFrame) -> dict[str, Iterable[object]]:
        return {self._group: frame.group, "Event-free at Age": frame.agefree, "Age": frame.age}

    def _summary(self) -> Table:
        frame = self.frames["summary"]
        body = [
            _fixed("At Risk (r)", frame.r, 0),
            _fixed("Events (e)", frame.e, 0),
            _fixed("Person-years (w)", frame.w, 1),
            _fixed("Events or Deaths (c)", frame.c, 0),
        ]
        return _table("Summary by Age", {self._group: frame.group, "Age": frame.age}, body)

    def _incidence(self) -> Table:
        frame = self.frames["incidence"]
        body = [
            _fixed("Events", frame.events, 0),
            _fixed("Person-years", frame.pyears, 1),
            _fixed("Rate", frame.rate),
            self._intervals(f"Exact {self._interval}", frame.lcl, frame.ucl),
        ]
        stub = {self._group: frame.group, "Age Group": frame.agegroup}
        return _table("Incidence per 1,000 Person-years by Age Group", stub, body)

    def _adjusted(self) -> Table:
        frame, adjusted = self.frames["adjusted"], "Age-adjusted to the Combined Group"
        body = [
            _fixed("Events", frame.events, 0),
            _fixed("Person-years", frame.pyears, 1),
            _fixed(("Crude", "Rate"), frame.crude),
            self._intervals(("Crude", f"Exact {self._interval}"), frame.crudelcl, frame.crudeucl),
            _fixed((adjusted, "Rate"), frame.adjrate),
            self._intervals((adjusted, f"Gamma {self._interval}"), frame.adjlcl, frame.adjucl),
        ]
        caption = "Crude and Age-adjusted Incidence per 1,000 Person-years"
        return _table(caption, {self._group: frame.group}, body, self.notes["adjusted"])

    def _risk(self) -> Table:
        frame = self.frames["risk"]
        return _table("Cumulative Incidence by Age", self._by_age(frame), self._curves(frame), self.notes["risk"])

    def _standardized(self) -> Table:
        frame = self.frames["standardized"]
        body = self._curves(frame, {"sci": "Under the Given Mortality"})
        return _table("Standardized Cumulative Incidence by Age", self._by_age(frame), body)

    def _lifetime(self) -> Table:
        frame = self.frames["lifetime"]
        stub = {self._group: frame.group, "Event-free at Age": frame.agefree}
        stub |= {"Period": frame.horizon, "Through Age": frame.age}
        return _table("Short-term and Remaining Lifetime Risk", stub, self._curves(frame), self.notes["risk"])

    def _differences(self) -> Table:
        frame = self.frames["difference"]
        stub = {self._group: frame.group1 + " minus " + frame.group2, "Event-free at Age": frame.agefree}
        stub |= {"Risk": frame.measure.map(_CURVES), "Period": frame.horizon, "Through Age": frame.age}
        body = [
            _fixed("Difference (%)", frame["diff"]),
            _fixed("SE", frame.se),
            self._intervals(self._interval, frame.lcl, frame.ucl),
            figures("P", (numbers.pvalue(value, self.layout.p_digits) for value in frame.pvalue)),
        ]
        return _table("Differences in Risk between Levels", stub, body)
