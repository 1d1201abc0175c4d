"""person_time()'s cells as a data set and as a table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stand.analyses.person_time.counts import Counts, Options
from stand.data.source import Variable
from stand.data.values import plain
from stand.errors import Log
from stand.readers import frames
from stand.report import numbers
from stand.report.layout import Layout
from stand.report.model import Column, Figure, Section, Table
from stand.report.titles import Line
from stand.standardization import counts as standardizing
from stand.stats.lexis import YEAR
from stand.strata import ages

_OWN_COLUMNS = ("age", "period", "events", "pyears")
_CAPTION = "Events and Person-years"


def cells(counts: Counts, options: Options, log: Log, *, with_events: bool) -> pd.DataFrame:
    """A row for each cell with time in it. Its attrs tell stdrate() how wide the bands are."""
    group, band, period = places = np.nonzero(counts.days)
    variables = {standardizing.column_name(x.variable, _OWN_COLUMNS, log): x for x in counts.by.axes}
    frame = pd.DataFrame({name: standardizing.shown_values(x).take(x.codes[group]) for name, x in variables.items()})
    frame["age"] = np.array(options.ages)[band]
    frame["period"] = np.array(options.periods)[period] if options.periods else np.nan
    frame["events"] = counts.events[places].astype(np.int64) if with_events else np.nan
    frame["pyears"] = counts.days[places] / YEAR
    frame.attrs[frames.VARIABLES] = {
        "age": Variable("age", "Age", steps=(*options.ages, max(counts.ends[0], options.ages[-1] + 1))),
        "period": Variable(
            "period", "Period", steps=(*options.periods, max(counts.ends[1], *(x + 1 for x in options.periods), 0))
        ),
        **{name: Variable(name, axis.variable.label) for name, axis in variables.items()},
    }
    frame.attrs[frames.FILES], frame.attrs[frames.NAME] = counts.account.origin.files, counts.account.origin.name
    return frame


@dataclass(frozen=True)
class PersonTimeAnalysis:
    cells: pd.DataFrame
    options: Options
    notes: list[str]
    titles: tuple[Line, ...]
    footnotes: tuple[Line, ...]

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {"cells": self.cells.copy}

    def figures(self, name: str | None, layout: Layout) -> list[Figure]:
        return []

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        frame, options, known = self.cells, self.options, self.cells.attrs[frames.VARIABLES]
        labels = [(known[x].label or x, frame[x].map(_label)) for x in frame.columns[: -len(_OWN_COLUMNS)]]
        labels.append(("Age", frame.age.map(ages.band_texts(options.ages))))
        if options.periods:
            labels.append(("Period", frame.period.map(ages.band_texts(options.periods))))
        figures = {"Person-years": [numbers.fixed(x, 2) for x in frame.pyears]}
        if frame.events.notna().all():
            figures = {"Events": numbers.counts(frame.events), **figures}
        columns = (*(Column((x,)) for x, _ in labels), *(Column((x,), numeric=True) for x in figures))
        rows = list(zip(*(texts for _, texts in labels), *figures.values(), strict=True))
        rule = f"The day of exit is {'' if options.inclusive else 'not '}at risk. A year is {YEAR} days."
        table = Table(columns, rows, (_CAPTION,), (rule, *self.notes), len(labels), len(labels) - 1)
        return [Section([table], self.titles, self.footnotes, _CAPTION)]


def _label(value: object) -> str:
    own = plain(value)
    return "(missing)" if own in (None, "") else str(own)
