"""Reads dates as whole days since 1960, from SAS's numbers, ISO text or a frame's. A partial date is missing."""

import datetime
import re
from contextlib import suppress

import narwhals as nw
import numpy as np
import pandas as pd

from stand.data.source import Array, Codes, Origin, Series, Variable
from stand.data.values import NA_WORDS, as_number, is_blank, plain, sas_days, trim
from stand.errors import Log, StandError
from stand.language.conditions.filtering import EngineColumns
from stand.language.conditions.where import MISSING
from stand.language.formats.dates import day_by_name

NONE = -1e9  # a missing or partial date
UNREADABLE = -2e9
EARLIEST, LATEST = sas_days(datetime.date(1800, 1, 1)), sas_days(datetime.date(2200, 1, 1))
_WHOLE = r"^\d{4}-\d\d-\d\d([T ].*)?$"
_PARTIAL = r"^(\d{4}(-\d\d)?-*|\d{4}---\d\d|--\d\d(-\d\d)?|----\d\d)(T.*)?$"
_BY_NAME = re.compile(r"(\d\d?|UN|UK)-?([A-Z]{3})-?(\d{4})(?:[: T]\d\d?:\d\d.*)?", re.IGNORECASE)
_ADVICE = "which is no date. Give SAS dates, or text such as 2021-03-31."


def in_piece(column: Series, variable: Variable, rows: Codes, origin: Origin) -> Array:
    if column.dtype.kind == "M":
        moments = column.dt.tz_localize(None)  # the day on the local calendar
        days = (moments.to_numpy().astype("datetime64[D]") - np.datetime64("1960-01-01")).astype(float)
        return np.where(column.isna(), NONE, days)
    per_day = 86_400 if variable.seconds_per_unit == 1 else 1
    if column.dtype.kind in "iuf":
        days = np.floor(column.to_numpy(dtype=float, na_value=np.nan) / per_day)
        return np.where(np.isnan(days), NONE, days)
    codes, distinct = pd.factorize(column)
    raws = distinct.tolist()
    # 2021 is a partial date among other dates, and a count of days among other counts.
    counts = origin.typed and any(re.fullmatch(r"\s*(-\d+|\d{1,3}|\d{5})(\.\d*)?\s*", str(raw)) for raw in raws)
    days = np.array([*(_day(raw, per_day, counts=counts) for raw in raws), NONE])[codes]
    if (bad := days == UNREADABLE).any():
        place = f"{origin}, {origin.row_word} {rows[bad][0]}"
        raise StandError(f"{place}: {variable.name} is {plain(raws[codes[bad][0]])!r}, {_ADVICE}")
    return days


def _day(raw: object, per_day: int, *, counts: bool) -> float:
    if isinstance(raw, datetime.date):
        return sas_days(datetime.date(raw.year, raw.month, raw.day))
    value = plain(raw)
    if value is None or is_blank(value) or value in NA_WORDS:
        return NONE
    if not isinstance(value, str):
        return value // per_day
    text = trim(value)
    if counts and (number := as_number(text)) is not None:
        return number // 1
    with suppress(ValueError):  # such as 30 February
        if re.match(_WHOLE, text):
            return sas_days(datetime.date.fromisoformat(text[:10]))
        if named := _BY_NAME.fullmatch(text):
            if not named[1].isdigit():
                return NONE
            return day_by_name(named[1], named[2], named[3])
    return NONE if re.match(_PARTIAL, text) else UNREADABLE


def in_engine(columns: EngineColumns, name: str) -> nw.Expr:
    if columns.kind(name) == "number":
        days = columns.local_days(name) if columns.schema[name] in (nw.Date, nw.Datetime) else columns.numbers(name)
        return nw.when(days == MISSING).then(NONE).otherwise(days.clip(-1e8, 1e15).floor().cast(nw.Float64))
    text = columns.texts(name).str.strip_chars()
    whole = text.str.contains(_WHOLE)
    safe = nw.when(whole).then(text).otherwise(nw.lit("1960-01-01"))
    year, month, day = (safe.str.slice(start, size).cast(nw.Float64) for start, size in ((0, 4), (5, 2), (8, 2)))
    start = _month_start(year, month)
    real = whole & (month >= 1) & (month <= 12) & (day >= 1) & (start + day <= _month_start(year, month + 1))
    absent = text.is_in(["", *NA_WORDS]) | text.str.contains(_PARTIAL)
    return nw.when(real).then(start + day - 1).otherwise(nw.when(absent).then(NONE).otherwise(UNREADABLE))


def _month_start(year: nw.Expr, month: nw.Expr) -> nw.Expr:
    """Return the SAS day of a month's first. In a year counted from March, the leap day comes last."""
    early = (month < 3).cast(nw.Float64)
    years, months = year - early, month - 3 + 12 * early
    leap_days = (years / 4).floor() - (years / 100).floor() + (years / 400).floor()
    return years * 365 + leap_days + ((153 * months + 2) / 5).floor() - 715_815


def check_range(name: str, origin: Origin, ends: tuple[float, float], log: Log, *, bare: bool) -> None:
    """Refuse what cannot be dates. `bare` says that they came as numbers without a format."""
    low, high = ends
    if low == UNREADABLE:
        raise StandError(f"{origin}: {name} holds a text {_ADVICE} An engine reads ISO text alone.")
    if high == NONE:
        return
    if low < EARLIEST or high > LATEST:
        raise StandError(
            f"{origin}: {name} has a value of {low if low < EARLIEST else high:.0f} days from 1960, {_ADVICE} "
            "A SAS datetime needs its format."
        )
    if bare and 1850 <= low <= high <= 2100:
        raise StandError(f"{origin}: {name} lies from {low:.0f} to {high:.0f}, which look like years, and not dates.")
    if bare and low > sas_days(datetime.date(2055, 1, 1)):
        text = f"{origin}: as SAS dates, all of {name} lie after 2054. Are they a spreadsheet's day numbers?"
        log.warn_in_print("spreadsheet-dates", text)
