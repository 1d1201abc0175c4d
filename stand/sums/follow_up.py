"""Spells of follow-up: checked, cut to a window, and made ready for splitting by age and period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np

from stand.errors import StandError, listed
from stand.stats import lexis
from stand.sums import dates
from stand.sums.query_rows import QueryRows

_DRIFT = 4  # days by which a birthday can lie from a multiple of 365.25


@dataclass(frozen=True)
class FollowUp:
    keys: dict[str, Any]  # each spell's raw values of the `by` variables
    spells: dict[str, Any]  # the fields of `lexis.Spells`, but for the group
    account: dict[str, float]  # of rows, days and events


def read(
    rows: QueryRows,
    keys: Sequence[str],
    window: tuple[float, float],
    breaks: tuple[Sequence[int], Sequence[int]],
    *,
    inclusive: bool,
) -> FollowUp:
    """Check and cut the spells. `window` is its first and last day; `breaks` are those of age and of period."""
    birth, entry, exit_ = nw.col("birth"), nw.col("entry"), nw.col("exit")
    dated = (birth != dates.NONE) & (entry != dates.NONE) & (exit_ != dates.NONE)
    closed = nw.max_horizontal(entry + 1, nw.lit(window[1] + 1))
    end = nw.when(dates.is_open(exit_)).then(closed).otherwise(exit_ + int(inclusive))
    frame = rows.frame.with_columns(dated=dated, end=end)
    if "event" not in rows.wanted:
        frame = frame.with_columns(event=nw.lit(0.0))
    _check(rows, frame, closes=window[1] < dates.LATEST)
    frame = frame.with_columns(start=entry.clip(lower_bound=window[0]))
    frame = frame.with_columns(stop=nw.col("end").clip(upper_bound=window[1] + 1))
    dated, start, stop, end, event = map(nw.col, ("dated", "start", "stop", "end", "event"))
    empty = dated & (end == entry)
    inside = dated & (stop > start)
    counts = inside & (stop == end)  # the event of a spell that the window cuts short is a later one

    def where(chosen: nw.Expr, values: nw.Expr) -> nw.Expr:
        return nw.when(chosen).then(values).otherwise(0.0)

    account = rows.total(
        frame,
        undated=~dated,
        undated_events=where(~dated, event),
        empty=empty,
        empty_events=where(empty, event),
        outside=dated & ~empty & ~inside,
        outside_days=where(dated, end - entry) - where(inside, stop - start),
        outside_events=where(dated & ~empty & ~counts, event),
        inside=inside,
        open=dates.is_open(exit_),
    )
    frame = frame.with_columns(events=where(counts, event)).filter(inside)
    frame = frame.select("birth", "start", "stop", "events", *keys)
    if not rows.in_memory:
        return _summed(rows, frame, keys, breaks, account)
    spells = {name: column.to_numpy() for name, column in frame.to_native().items()}
    levels = {name: spells.pop(name) for name in keys}
    return FollowUp(levels, spells | {"weight": np.ones(len(spells["start"]))}, account)


def _check(rows: QueryRows, frame: Any, *, closes: bool) -> None:
    names = {role: variable.name for role, (variable, _) in rows.wanted.items()}
    birth, entry, exit_, event = map(nw.col, ("birth", "entry", "exit", "event"))
    faults = {
        f"{names['exit']} lies before {names['entry']}": (exit_ < entry) & (exit_ != dates.NONE),
        f"{names['entry']} lies before {names['birth']}": (entry < birth) & (entry != dates.NONE),
        f"{names.get('event')} is neither 0 nor 1": (event != 0) & (event != 1),
        f"{names['exit']} is the open end 9999-12-31, so the event has no day,": dates.is_open(exit_) & (event == 1),
    }
    if not closes:
        faults[f"`window` must give a last day, since {names['exit']} is the open end 9999-12-31"] = dates.is_open(
            exit_
        )
    sizes = rows.total(frame, **{f"fault{n}": fault for n, fault in enumerate(faults.values())})
    for (text, fault), size in zip(faults.items(), sizes.values(), strict=True):
        if size:
            raise StandError(f"{rows.origin}: {text} in {size:.0f} of its rows{_such_as(rows, frame, fault)}.")
    if "id" not in names or (rows.in_memory and frame.to_native()["id"].is_unique):
        return
    spells = frame.filter(nw.col("dated") & (nw.col("end") > entry) & ~nw.col("id").is_null())
    spells = spells.with_columns(before=nw.col("end").shift(1).over("id", order_by=["entry", "end"]))
    if overlapping := rows.examples(spells, entry < nw.col("before")):
        raise StandError(
            f"{rows.origin}: spells overlap for {names['id']}={listed(overlapping)}, so their days would count twice. "
            "If one starts on the day that another ends, give days='exclusive'."
        )


def _such_as(rows: QueryRows, frame: Any, fault: nw.Expr) -> str:
    if "id" in rows.wanted:
        return f", as for {rows.wanted['id'][0].name}={listed(rows.examples(frame, fault))}"
    return f", as in {rows.origin.row_word} {listed(rows.examples(frame, fault))}" if rows.in_memory else ""


def _summed(
    rows: QueryRows,
    frame: Any,
    keys: Sequence[str],
    breaks: tuple[Sequence[int], Sequence[int]],
    account: dict[str, float],
) -> FollowUp:
    """Return a few spells that add up to the engine's many.

    A spell is its life up to its stop, less its life up to its start. Those days grow evenly with the date within one
    cell, so all ends with one birth date in one cell can stand as their mean.
    """
    parts = []
    for column, sign in (("start", -1), ("stop", 1)):
        last = nw.col(column) - 1
        lived = last - nw.col("birth")
        edges = [age * lexis.YEAR + drift for age in breaks[0] for drift in (-_DRIFT, _DRIFT)]
        ends = frame.with_columns(band=_place(lived, edges), period=_place(last, lexis.new_year(breaks[1]).tolist()))
        # Near a birthday, only the calendar can tell the band, so each day stays apart.
        ends = ends.with_columns(near=nw.when(nw.col("band") % 2 == 1).then(lived).otherwise(0.0), stop=nw.col(column))
        sums = nw.len().alias("weight"), nw.col("stop").sum(), nw.col("events").sum()
        fetched = rows.fetch(ends.group_by(*keys, "birth", "band", "period", "near").agg(*sums))
        means = {name: np.array(fetched[name], dtype=float) for name in ("birth", "weight", "stop", "events")}
        means |= {"start": means["birth"], "stop": means["stop"] / means["weight"], "weight": sign * means["weight"]}
        parts.append(({name: fetched[name] for name in keys}, means | {"events": means["events"] * max(sign, 0)}))
    (first_keys, first), (second_keys, second) = parts
    spells = {name: np.append(first[name], second[name]) for name in first}
    return FollowUp({name: first_keys[name] + second_keys[name] for name in keys}, spells, account)


def _place(values: nw.Expr, edges: list[float]) -> nw.Expr:
    """Count the rising edges that each value has reached, by halving, which keeps the expression shallow."""

    def among(low: int, high: int) -> nw.Expr:
        if low == high:
            return nw.lit(low)
        middle = (low + high) // 2
        return nw.when(values >= edges[middle]).then(among(middle + 1, high)).otherwise(among(low, middle))

    return among(0, len(edges))
