"""pie()'s estimates as a report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from stand.analyses.pie.counts import ALL, Counts
from stand.analyses.pie.datasets import Frames
from stand.analyses.pie.options import Options
from stand.errors import StandError
from stand.report import numbers
from stand.report.layout import Layout
from stand.report.model import Column, Figure, Section, Table
from stand.report.numbers import Printed
from stand.report.plots import Curves, Series

Cells = Mapping[tuple[str, ...], Iterable[str]]  # each column under its headings

_CURVES = {"uci": "Unadjusted", "aci": "Adjusted for Death"}
_PANELS = 3
_MOST_NOTES = 6


def _fixed(values: Iterable[float], decimals: int = 2) -> list[Printed]:
    return [numbers.fixed(value, decimals) for value in values]


def _table(caption: str, labels: Cells, values: Cells, notes: Sequence[str] = ()) -> Table:
    columns = tuple(Column(path, numeric=path in values) for path in (*labels, *values))
    rows = list(zip(*(map(str, cells) for cells in labels.values()), *values.values(), strict=True))
    if len(notes) > _MOST_NOTES:
        notes = [*notes[:_MOST_NOTES], f"{len(notes) - _MOST_NOTES} more such notes are in the log."]
    return Table(columns, rows, (caption,), tuple(notes), stub=len(labels), grouped=len(labels) - 1)


@dataclass(frozen=True)
class PieAnalysis:
    options: Options
    counts: Counts
    frames: Frames
    notes: dict[str, list[str]]
    layout: Layout = field(default_factory=Layout)

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {name: frame.copy for name, frame in self.frames.items()}

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        return replace(self, layout=layout)._sections()

    def _intervals(self, lower: Iterable[float], upper: Iterable[float]) -> list[Printed]:
        return [Printed.joined(self.layout.interval, *ends) for ends in zip(_fixed(lower), _fixed(upper), strict=True)]

    def _sections(self) -> list[Section]:
        lifetime = [self._lifetime(), *([self._differences()] if "difference" in self.frames else [])]
        parts: dict[str, list[Table | Figure]] = {
            "Lifetime Risk": [*lifetime, *(self.figures(None, self.layout) if self.options.plots else [])],
            "Incidence Rates": [self._adjusted(), self._incidence()],
            "Cumulative Incidence by Age": [
                self._risk(),
                *([self._standardized()] if self.counts.deaths else []),
            ],
            "Summary by Age": [self._summary()],
        }
        return [Section(blocks, self.options.titles, self.options.footnotes, entry) for entry, blocks in parts.items()]

    def figures(self, name: str | None, layout: Layout) -> list[Figure]:
        if name not in (None, "risk"):
            raise StandError(f"There is no plot {name!r}. There are 'risk'.")
        risk, labels, figures = self.frames["risk"], self.counts.levels or [ALL], []
        for agefree in self.options.agefree:
            panels = []
            for label in labels:
                own = risk[(risk["group"] == label) & (risk["agefree"] == agefree)]
                # A curve's value at an age is the risk by the end of that year.
                ends = {x: [np.append(0, own[x + part]) for part in ("", "_lcl", "_ucl")] for x in _CURVES}
                title = f"{self._group} = {label}" if self.counts.levels else ""
                panels.append((title, [Series(_CURVES[x].capitalize(), a, b, c) for x, (a, b, c) in ends.items()]))
            ages = np.arange(agefree, self.options.maxage + 2, dtype=float)
            caption = f"Cumulative Incidence from Age {agefree}, with {self.options.level.percent} Confidence Limits"
            for first in range(0, len(panels), _PANELS):
                chart = Curves(ages, panels[first : first + _PANELS], "Age", "Cumulative incidence (%)")
                figures.append(Figure("risk", (caption,), chart))
        return figures

    @property
    def _group(self) -> str:
        group = self.counts.group
        return (group.label or group.name) if group else "Group"

    @property
    def _interval(self) -> str:
        return f"{self.options.level.percent} CI"

    def _curves(self, frame: pd.DataFrame, curves: Mapping[str, str] = _CURVES) -> Cells:
        cells: dict[tuple[str, ...], Iterable[str]] = {}
        for name, heading in curves.items():
            cells[heading, "Risk (%)"] = _fixed(frame[name])
            cells[heading, "SE"] = _fixed(frame[f"{name}_se"])
            cells[heading, self._interval] = self._intervals(frame[f"{name}_lcl"], frame[f"{name}_ucl"])
        return cells

    def _by_age(self, frame: pd.DataFrame) -> Cells:
        return {(self._group,): frame.group, ("Event-free at Age",): frame.agefree, ("Age",): frame.age}

    def _summary(self) -> Table:
        frame = self.frames["summary"]
        values: Cells = {
            ("At Risk (r)",): _fixed(frame.r, 0),
            ("Events (e)",): _fixed(frame.e, 0),
            ("Person-years (w)",): _fixed(frame.w, 1),
            ("Events or Deaths (c)",): _fixed(frame.c, 0),
        }
        return _table("Summary by Age", {(self._group,): frame.group, ("Age",): frame.age}, values)

    def _incidence(self) -> Table:
        frame = self.frames["incidence"]
        values: Cells = {
            ("Events",): _fixed(frame.events, 0),
            ("Person-years",): _fixed(frame.pyears, 1),
            ("Rate",): _fixed(frame.rate),
            (f"Exact {self._interval}",): self._intervals(frame.lcl, frame.ucl),
        }
        labels: Cells = {(self._group,): frame.group, ("Age Group",): frame.agegroup}
        return _table("Incidence per 1,000 Person-years by Age Group", labels, values)

    def _adjusted(self) -> Table:
        frame = self.frames["adjusted"]
        values: Cells = {
            ("Events",): _fixed(frame.events, 0),
            ("Person-years",): _fixed(frame.pyears, 1),
            ("Crude", "Rate"): _fixed(frame.crude),
            ("Crude", f"Exact {self._interval}"): self._intervals(frame.crudelcl, frame.crudeucl),
            ("Age-adjusted to the Combined Group", "Rate"): _fixed(frame.adjrate),
            ("Age-adjusted to the Combined Group", f"Gamma {self._interval}"): self._intervals(
                frame.adjlcl, frame.adjucl
            ),
        }
        caption = "Crude and Age-adjusted Incidence per 1,000 Person-years"
        return _table(caption, {(self._group,): frame.group}, values, self.notes["adjusted"])

    def _risk(self) -> Table:
        frame = self.frames["risk"]
        return _table("Cumulative Incidence by Age", self._by_age(frame), self._curves(frame), self.notes["risk"])

    def _standardized(self) -> Table:
        frame = self.frames["standardized"]
        values = self._curves(frame, {"sci": "Under the Given Mortality"})
        return _table("Standardized Cumulative Incidence by Age", self._by_age(frame), values)

    def _lifetime(self) -> Table:
        frame = self.frames["lifetime"]
        labels: Cells = {
            (self._group,): frame.group,
            ("Event-free at Age",): frame.agefree,
            ("Period",): frame.horizon,
            ("Through Age",): frame.age,
        }
        return _table("Short-term and Remaining Lifetime Risk", labels, self._curves(frame), self.notes["risk"])

    def _differences(self) -> Table:
        frame = self.frames["difference"]
        labels: Cells = {
            (self._group,): frame.group1 + " minus " + frame.group2,
            ("Event-free at Age",): frame.agefree,
            ("Risk",): frame.measure.map(_CURVES),
            ("Period",): frame.horizon,
            ("Through Age",): frame.age,
        }
        values: Cells = {
            ("Difference (%)",): _fixed(frame["diff"]),
            ("SE",): _fixed(frame.se),
            (self._interval,): self._intervals(frame.lcl, frame.ucl),
            ("P",): [numbers.pvalue(value, self.layout.p_digits) for value in frame.pvalue],
        }
        return _table("Differences in Risk between Levels", labels, values)
