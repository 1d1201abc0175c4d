"""Subjects joined to their events, and added up by term. Only the events are visited, never subjects times terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from stand.data.source import Array, Codes
from stand.data.values import plain
from stand.errors import StandError, listed
from stand.sums import dates
from stand.sums.query_rows import QueryRows
from stand.sums.request import Coded, Tally

UNKNOWN, LEFT_OUT, UNDATED, BEFORE, AFTER, UNCODED, COUNTED = DISPOSITIONS = (
    "without a subject",
    "of subjects left out",
    "without a date",
    "before the window",
    "after the window",
    "uncoded",
    "analysed",
)
NO_WINDOW = "without a start or an end"
AFTER_CUTOFF = "after the cutoff"


@dataclass(frozen=True)
class Window:
    """When a subject's events count: from the start to `lag` days after the end, and to the cutoff at the latest."""

    lag: int
    cutoff: float | None


@dataclass(frozen=True)
class TermSums:
    """The sums of the terms at one depth: a row for each term and each of the subjects' cells that has it."""

    terms: list[Coded]
    cells: Codes
    sums: dict[str, Array]  # subjects; spared: their days after the first event; events k; k²; k times days


@dataclass(frozen=True)
class EventSums:
    subjects: Tally  # with the sums "days" and "day squares"
    levels: list[TermSums]  # any event, then down the terms
    dispositions: dict[str, int]  # the events' rows


def add_up(
    subjects: QueryRows, events: QueryRows, keys: Sequence[str], terms: Sequence[str], window: Window | None
) -> EventSums:
    """Join the events to their subjects, and add them up at each depth of terms."""
    _check(subjects, window)
    if window is None:
        everyone = subjects.frame.with_columns(span=nw.lit(1.0), start=nw.lit(0.0), dated=nw.lit(True))
    else:
        everyone = _spans(subjects, window)
    span, dated = nw.col("span"), nw.col("dated")
    at_risk = everyone.filter(span > 0)
    left_out = subjects.total(everyone, undated=~dated, late=dated & (span <= 0))
    aside = {NO_WINDOW: int(left_out["undated"]), AFTER_CUTOFF: int(left_out["late"])}
    tally, cells = _tally(subjects, at_risk, keys, {reason: rows for reason, rows in aside.items() if rows})
    at_risk, known, rows = _with_matching_id_types(subjects, at_risk, events)
    uncoded = nw.any_horizontal(*map(events.is_missing, terms), ignore_nulls=True)
    joined = rows.join(at_risk.select("id", "start", "span"), on="id", how="left")
    joined = _with_dispositions(joined, known, uncoded, window)
    fetched = events.fetch(joined.group_by("disposition").agg(nw.len()))
    counts = dict(zip(map(int, fetched["disposition"]), map(int, fetched["len"]), strict=True))
    dispositions = {name: counts.get(number, 0) for number, name in enumerate(DISPOSITIONS)}
    in_window = joined.filter(nw.col("disposition") >= DISPOSITIONS.index(UNCODED))
    by_subject = in_window.select("id", "day", *terms, k=nw.lit(1.0))
    levels = []
    for depth in range(len(terms), -1, -1):
        by_subject = by_subject.group_by("id", *terms[:depth]).agg(nw.col("day").min(), nw.col("k").sum())
        with_keys = by_subject.join(at_risk.select("id", "span", *keys), on="id", how="inner")
        levels.append(_term_sums(subjects, events, with_keys, keys, terms[:depth], cells))
    return EventSums(tally, levels[::-1], dispositions)


def _check(subjects: QueryRows, window: Window | None) -> None:
    origin = subjects.origin
    frame = subjects.frame
    name = subjects.wanted["id"][0].name
    if lacking := subjects.total(frame, rows=nw.col("id").is_null())["rows"]:
        raise StandError(f"{origin}: {name} is missing in {lacking:.0f} of its rows, so their events cannot be found.")
    if again := subjects.examples(frame.group_by("id").agg(nw.len()), nw.col("len") > 1):
        raise StandError(f"{origin} must have one row for each subject, but {name} repeats: {listed(again)}.")
    if window is None:
        return
    start, end = (subjects.wanted[each][0].name for each in ("start", "end"))
    if back := subjects.examples(frame, (nw.col("end") < nw.col("start")) & (nw.col("end") != dates.NONE)):
        raise StandError(f"{origin}: {end} lies before {start} for {name}={listed(back)}.")
    closes = window.cutoff is not None and window.cutoff < dates.LATEST
    if not closes and (ongoing := subjects.examples(frame, dates.is_open(nw.col("end")))):
        raise StandError(f"{origin}: {end} is the open end 9999-12-31 for {name}={listed(ongoing)}. Give `cutoff`.")


def _spans(subjects: QueryRows, window: Window) -> Any:
    start, end = nw.col("start"), nw.col("end")
    dated = (start != dates.NONE) & (end != dates.NONE)
    last = end + window.lag if window.cutoff is None else (end + window.lag).clip(upper_bound=window.cutoff)
    return subjects.frame.with_columns(dated=dated, span=nw.when(dated).then(last - start + 1).otherwise(0.0))


def _tally(
    subjects: QueryRows, at_risk: Any, keys: Sequence[str], aside: dict[str, int]
) -> tuple[Tally, dict[object, int]]:
    """Return the subjects' cells, and the place of each by its raw keys."""
    query = at_risk.with_columns(squares=nw.col("span") ** 2).group_by(*keys)
    fetched = subjects.fetch(query.agg(nw.len(), nw.col("span").sum(), nw.col("squares").sum()))
    coded = {subjects.wanted[name][0].name: subjects.coded(name, fetched[name]) for name in keys}
    rows, days, squares = (np.array(fetched[name], dtype=float) for name in ("len", "span", "squares"))
    sums = {"days": days, "day squares": squares}
    places = {key: place for place, key in enumerate(_raw_keys(fetched, keys))}
    return Tally(subjects.origin, coded, rows, {}, sums, subjects.read, set_aside=aside), places


def _raw_keys(fetched: dict[str, list[Any]], keys: Sequence[str]) -> list[object]:
    return list(zip(*(map(plain, fetched[name]) for name in keys), strict=True))


def _with_matching_id_types(subjects: QueryRows, at_risk: Any, events: QueryRows) -> list[Any]:
    """Return the subjects at risk, all subjects' ids, and the events, with ids of one type."""
    frames = [at_risk, subjects.ids, events.frame]
    if subjects.in_memory:
        columns = [pd.Categorical(frame.to_native()["id"]) for frame in frames]
        names = [column.categories for column in columns]
        if len({each.dtype.kind == "O" for each in names}) > 1:
            names = [pd.Index([str(plain(name)) for name in each], dtype=object) for each in names]
        places = (np.append(names[1].get_indexer(each), -1) for each in names)
        codes = (place[column.codes] for place, column in zip(places, columns, strict=True))
        numbered = (frame.to_native().assign(id=each) for frame, each in zip(frames, codes, strict=True))
        at_risk, ids, rows = (nw.from_native(frame).lazy() for frame in numbered)
        return [at_risk, ids.filter(nw.col("id") >= 0), rows]
    kinds = [frame.collect_schema()["id"] for frame in frames]
    if len(set(kinds)) == 1:
        return frames
    castable = (nw.col("id").cast(nw.Int64) if kind.is_numeric() else nw.col("id") for kind in kinds)
    return [frame.with_columns(id=x.cast(nw.String)) for frame, x in zip(frames, castable, strict=True)]


def _with_dispositions(joined: Any, known: Any, uncoded: nw.Expr, window: Window | None) -> Any:
    """Give each event its day in the window, and the first of DISPOSITIONS that applies to it."""
    joined = joined.join(known.unique().with_columns(known=nw.lit(1.0)), on="id", how="left")
    joined = joined.with_columns(day=nw.lit(1.0) if window is None else nw.col("onset") - nw.col("start") + 1)
    tests = {UNKNOWN: nw.col("known").is_null(), LEFT_OUT: nw.col("span").is_null()}
    if window is not None:
        day = nw.col("day")
        tests |= {UNDATED: nw.col("onset") == dates.NONE, BEFORE: day < 1, AFTER: day > nw.col("span")}
    tests[UNCODED] = uncoded
    disposition = nw.lit(DISPOSITIONS.index(COUNTED))
    for name, test in reversed(tests.items()):
        disposition = nw.when(test).then(DISPOSITIONS.index(name)).otherwise(disposition)
    return joined.with_columns(disposition=disposition)


def _term_sums(
    subjects: QueryRows,
    events: QueryRows,
    by_subject: Any,
    keys: Sequence[str],
    terms: Sequence[str],
    cells: dict[object, int],
) -> TermSums:
    """Add up `by_subject`, which has a row for each subject and term."""
    k, span = nw.col("k"), nw.col("span")
    sums = {
        "subjects": nw.lit(1.0),
        "spared": span - nw.col("day"),
        "events": k,
        "squares": k * k,
        "products": k * span,
    }
    query = by_subject.select(*keys, *terms, **sums).group_by(*keys, *terms).agg(*(nw.col(name).sum() for name in sums))
    fetched = events.fetch(query)
    places = np.array([cells[key] for key in _raw_keys(fetched, keys)], dtype=np.int64)
    totals = {name: np.array(fetched[name], dtype=float) for name in sums}
    return TermSums([events.coded(name, fetched[name]) for name in terms], places, totals)
