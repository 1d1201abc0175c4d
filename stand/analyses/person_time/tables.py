"""person_time()'s cells as a data set and as a table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stand.analyses.person_time.counts import PersonTimeCounts, PersonTimeOptions
from stand.data.source import Variable
from stand.data.values import plain
from stand.errors import Log, Note, footnote
from stand.readers import frames
from stand.report import numbers
from stand.report.builder import build_table, figures, labels
from stand.report.layout import Layout
from stand.report.model import Section
from stand.results.columns import column_name, shown_values
from stand.results.result import Analysis
from stand.stats.lexis import YEAR
from stand.strata import ages

_OWN_COLUMNS = ("age", "period", "events", "pyears")
_CAPTION = "Events and Person-years"


def cells(counts: PersonTimeCounts, options: PersonTimeOptions, log: Log, *, with_events: bool) -> pd.DataFrame:
    """Return a row for each cell with time in it. Its attrs tell stdrate() how wide the bands are."""
    group, band, period = places = np.nonzero(counts.days)
    variables = {column_name(x.variable, _OWN_COLUMNS, log): x for x in counts.by.axes}
    frame = pd.DataFrame({name: shown_values(x).take(x.codes[group]) for name, x in variables.items()})
    frame["age"] = np.array(options.ages)[band]
    frame["period"] = np.array(options.periods)[period] if options.periods else np.nan
    frame["events"] = counts.events[places].astype(np.int64) if with_events else np.nan
    frame["pyears"] = counts.days[places] / YEAR
    last_age = max(counts.ends[0], options.ages[-1] + 1)
    last_year = max(counts.ends[1], *(x + 1 for x in options.periods), 0)
    frame.attrs[frames.VARIABLES] = {
        "age": Variable("age", "Age", steps=(*options.ages, last_age)),
        "period": Variable("period", "Period", steps=(*options.periods, last_year)),
        **{name: Variable(name, axis.variable.label) for name, axis in variables.items()},
    }
    frame.attrs[frames.FILES] = counts.account.origin.files
    frame.attrs[frames.NAME] = counts.account.origin.name
    return frame


@dataclass(frozen=True)
class PersonTimeAnalysis(Analysis):
    cells: pd.DataFrame
    options: PersonTimeOptions
    notes: list[Note]

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {"cells": self.cells.copy}

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        frame, options = self.cells, self.options
        variables = frame.attrs[frames.VARIABLES]
        stub = [labels(variables[x].heading, frame[x].map(_label)) for x in frame.columns[: -len(_OWN_COLUMNS)]]
        stub.append(labels("Age", frame.age.map(ages.band_texts(options.ages))))
        if options.periods:
            stub.append(labels("Period", frame.period.map(ages.band_texts(options.periods))))
        body = [figures("Events", numbers.counts(frame.events))] if frame.events.notna().all() else []
        body.append(figures("Person-years", (numbers.fixed(years, 2) for years in frame.pyears)))
        rule = f"The day of exit is {'' if options.inclusive else 'not '}at risk. A year is {YEAR} days."
        notes = [footnote("counting", rule), *self.notes]
        table = build_table(stub, body, caption=[_CAPTION], notes=notes, grouped=len(stub) - 1)
        return [Section([table], options.titles, options.footnotes, _CAPTION)]


def _label(value: object) -> str:
    level = plain(value)
    return "(missing)" if level in (None, "") else str(level)
