"""pie()'s output: its data sets, and the report and the plot that are made of them."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from stand.analyses.pie.counts import ALL, PieCounts, PieOptions
from stand.errors import Log, Note, StandError, counted, footnote, listed
from stand.report import numbers
from stand.report.builder import FilledColumn, Headings, build_table, figures, labels
from stand.report.layout import Layout
from stand.report.model import Figure, Section, Table
from stand.report.numbers import CellStyle
from stand.report.plots import Curves, Series
from stand.stats import crude, direct, effects, lifetable, limits
from stand.stats.estimate import Estimate, z_test
from stand.stats.lifetable import LifeTable
from stand.strata.ages import Band

PER = 1_000
LIFETIME = "Lifetime"
Frames = dict[str, pd.DataFrame]


def estimate(counts: PieCounts, options: PieOptions, log: Log) -> tuple[Frames, dict[str, list[Note]]]:
    """Return the data sets, and the footnotes that go with some of them."""
    rates, rate_notes = _incidence(counts, options)
    curves = [(label, age) for label in counts.tables for age in options.agefree]
    risk = [_risk(label, counts.tables[label], age, options) for label, age in curves]
    frames = {"summary": _summary(counts, options), **rates, "risk": pd.concat(risk, ignore_index=True)}
    ends = [_horizons(frame, counts.tables[label], options) for frame, (label, _) in zip(risk, curves, strict=True)]
    frames["lifetime"] = pd.concat(ends, ignore_index=True)
    if len(counts.levels) > 1:
        frames["difference"] = _differences(dict(zip(curves, risk, strict=True)), counts, options)
    if counts.deaths:
        standardized = [_standardized(label, age, counts, options) for label, age in curves if label in counts.deaths]
        frames["standardized"] = pd.concat(standardized, ignore_index=True)
    gaps = (text for label, age in curves for text in _gaps(label, counts.tables[label], age, options))
    risk_notes = list(dict.fromkeys(gaps))
    for text in (*rate_notes, *risk_notes):
        log.warn("gap-in-follow-up", text)
    notes = {"adjusted": rate_notes, "risk": risk_notes}
    return frames, {name: [footnote("gap-in-follow-up", text) for text in texts] for name, texts in notes.items()}


def _summary(counts: PieCounts, options: PieOptions) -> pd.DataFrame:
    frames = []
    for label, table in counts.tables.items():
        columns = {"r": table.at_risk, "e": table.events, "w": table.person_years, "c": table.failures}
        frames.append(pd.DataFrame({"group": label, "age": options.ages, **columns}))
    return pd.concat(frames, ignore_index=True).astype(dict.fromkeys("rec", np.int64))


def _incidence(counts: PieCounts, options: PieOptions) -> tuple[Frames, list[str]]:
    starts = np.arange(0, len(options.ages), options.width)
    bands = [Band(int(age), min(age + options.width - 1, options.maxage)).text for age in options.ages[starts]]
    labels = list(counts.tables)
    tables = counts.tables.values()
    events = np.add.reduceat([table.events for table in tables], starts, axis=1)
    years = np.add.reduceat([table.person_years for table in tables], starts, axis=1)
    by_age, overall = crude.rate(events, years), crude.rate(events.sum(1), years.sum(1))
    adjusted = direct.standardize(by_age, events, years, years[labels.index(ALL)])
    lower, upper = limits.of_ratio(by_age, events, years, "poisson", options.level).times(PER)
    crude_limits = limits.of_ratio(overall, events.sum(1), years.sum(1), "poisson", options.level).times(PER)
    adjusted_limits = direct.confidence_limits(adjusted, "gamma", options.level).times(PER)
    incidence = {
        "group": np.repeat(labels, len(bands)),
        "agegroup": bands * len(labels),
        "events": events.ravel().astype(np.int64),
        "pyears": years.ravel(),
        "rate": by_age.value.ravel() * PER,
        "lcl": lower.ravel(),
        "ucl": upper.ravel(),
    }
    totals = {
        "group": labels,
        "crude": overall.value * PER,
        "adjrate": adjusted.estimate.value * PER,
        "events": events.sum(1).astype(np.int64),
        "pyears": years.sum(1),
        "crudelcl": crude_limits.lower,
        "crudeucl": crude_limits.upper,
        "adjlcl": adjusted_limits.lower,
        "adjucl": adjusted_limits.upper,
    }
    notes = []
    for label, row in zip(labels, years, strict=True):
        if lacking := listed(np.array(bands)[(row == 0) & (years[-1] > 0)].tolist(), quote=False):
            notes.append(f"Group {label} has no person-years at ages {lacking}; its adjusted rate leaves them out.")
    return {"incidence": pd.DataFrame(incidence), "adjusted": pd.DataFrame(totals)}, notes


def _percent(name: str, risk: Estimate, options: PieOptions) -> dict[str, Any]:
    risk = risk.times(100)
    lower, upper = np.clip(limits.normal(risk, options.level), 0, 100)
    return {name: risk.value, f"{name}_se": risk.se, f"{name}_lcl": lower, f"{name}_ucl": upper}


def _keys(label: str, agefree: int, options: PieOptions) -> dict[str, Any]:
    return {"group": label, "agefree": agefree, "age": options.ages[agefree - options.minage :]}


def _risk(label: str, table: LifeTable, agefree: int, options: PieOptions) -> pd.DataFrame:
    remaining = table.since(agefree - options.minage)
    unadjusted = _percent("uci", lifetable.unadjusted(remaining), options)
    adjusted = _percent("aci", lifetable.adjusted(remaining), options)
    return pd.DataFrame(_keys(label, agefree, options) | unadjusted | adjusted)


def _standardized(label: str, agefree: int, counts: PieCounts, options: PieOptions) -> pd.DataFrame:
    start = agefree - options.minage
    risk = lifetable.under_mortality(counts.tables[label].since(start), counts.deaths[label][start:])
    return pd.DataFrame(_keys(label, agefree, options) | _percent("sci", risk, options))


def _last_age(table: LifeTable, options: PieOptions) -> int:
    """Return the last age at which anybody is at risk."""
    return int(options.ages[table.at_risk > 0].max(initial=options.minage))


def _horizon_ages(agefree: int, last: int, options: PieOptions) -> dict[str, int]:
    """Return the last age of each period. Five years from age 70 are the ages 70 to 74."""
    spans = {counted(n, "year"): agefree + n - 1 for n in options.horizons if agefree + n - 1 <= options.maxage}
    return spans | {LIFETIME: max(last, agefree)}


def _horizons(risk: pd.DataFrame, table: LifeTable, options: PieOptions) -> pd.DataFrame:
    agefree = int(risk["agefree"].iloc[0])
    ages = _horizon_ages(agefree, _last_age(table, options), options)
    rows = risk.iloc[[age - agefree for age in ages.values()]].copy()
    rows.insert(2, "horizon", list(ages))
    return rows


def _differences(risk: dict[tuple[str, int], pd.DataFrame], counts: PieCounts, options: PieOptions) -> pd.DataFrame:
    curves = {
        (label, agefree, measure): Estimate(frame[measure].to_numpy(), frame[f"{measure}_se"].to_numpy() ** 2)
        for (label, agefree), frame in risk.items()
        for measure in ("uci", "aci")
    }
    rows = []
    pairs = itertools.combinations(counts.levels, 2)
    for pair, agefree, measure in itertools.product(pairs, options.agefree, ("uci", "aci")):
        first, second = (curves[label, agefree, measure] for label in pair)
        difference = effects.difference(first, second, options.level)
        columns = np.array([difference.value, difference.tested.se, *difference.limits, *z_test(difference.tested)])
        # Both levels are taken to the same age, so that a longer follow-up does not pass for a higher risk.
        last = min(_last_age(counts.tables[label], options) for label in pair)
        for horizon, age in _horizon_ages(agefree, last, options).items():
            rows.append((*pair, agefree, measure, horizon, age, *columns[:, age - agefree]))
    return pd.DataFrame(rows, columns="group1 group2 agefree measure horizon age diff se lcl ucl z pvalue".split())


def _gaps(label: str, table: LifeTable, agefree: int, options: PieOptions) -> list[str]:
    remaining = table.since(agefree - options.minage)
    ages = options.ages[agefree - options.minage :]
    texts = []
    if len(nobody := ages[remaining.at_risk == 0]):
        last = _last_age(table, options)
        finding = f"Group {label}: nobody is at risk at age {nobody[0]}, so risks that depend on it are missing"
        is_past_last = nobody[0] > last >= agefree
        outcome = f"lifetime risk is given to age {last}" if is_past_last else "start from a later agefree"
        texts.append(f"{finding}; {outcome}.")
    if len(everybody := ages[(remaining.failures == remaining.at_risk) & (remaining.at_risk > 0)]):
        texts.append(
            f"Group {label}: everybody at risk at age {everybody[0]} has the event or dies, so the adjusted risk "
            "cannot rise after it, and the limits there are not to be trusted."
        )
    return texts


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
        return self.counts.group.heading if self.counts.group else "Group"

    @property
    def _interval(self) -> str:
        return f"{self.options.level.percent} CI"

    def _curves(self, frame: pd.DataFrame, curves: Mapping[str, str] = _CURVES) -> list[FilledColumn]:
        columns = []
        for name, heading in curves.items():
            columns.append(_fixed((heading, "Risk (%)"), frame[name]))
            columns.append(_fixed((heading, "SE"), frame[f"{name}_se"]))
            columns.append(self._intervals((heading, self._interval), frame[f"{name}_lcl"], frame[f"{name}_ucl"]))
        return columns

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
