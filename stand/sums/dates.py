"""The dates of spells and events as whole days since 1960, checked as a column. A partial date is missing."""

import datetime

import narwhals as nw
import numpy as np

from stand.data.date_columns import NO_DATE, YEARS, DateReader
from stand.data.date_spellings import ISO, PARTIAL
from stand.data.source import Array, Codes, Origin, Series
from stand.data.values import NA_WORDS, sas_days
from stand.errors import StandError
from stand.language.conditions.in_engine import EngineColumns
from stand.language.conditions.where import MISSING

NONE = -1e9  # a missing or partial date
UNREADABLE = -2e9  # by an engine
EARLIEST, LATEST = sas_days(datetime.date(1800, 1, 1)), sas_days(datetime.date(2200, 1, 1))
_LAST_DAY = sas_days(datetime.date.max)
_LAST_DAYS = [_LAST_DAY, _LAST_DAY - 2]  # 31 December 9999; SAS's calendar has two leap days fewer


def in_piece(reader: DateReader, column: Series, rows: Codes) -> Array:
    return np.nan_to_num(np.floor(reader.read(column, rows)), nan=NONE)


def is_open(days: nw.Expr) -> nw.Expr:
    """Mark the ends that registers write as 9999-12-31, since they have not come yet."""
    return days.is_in(_LAST_DAYS)


def in_engine(columns: EngineColumns, name: str) -> nw.Expr:
    """Return stored dates, counts of days and ISO text as days. Any other text is UNREADABLE."""
    if columns.kind(name) == "number":
        days = columns.numbers(name)
        return nw.when(days == MISSING).then(NONE).otherwise(days.clip(-1e8, 1e15).floor().cast(nw.Float64))
    text = columns.texts(name).str.strip_chars()
    whole = text.str.contains(ISO)
    safe = nw.when(whole).then(text).otherwise(nw.lit("1960-01-01"))
    year, month, day = (safe.str.slice(start, size).cast(nw.Float64) for start, size in ((0, 4), (5, 2), (8, 2)))
    start = _month_start(year, month)
    real = whole & (month >= 1) & (month <= 12) & (day >= 1) & (start + day <= _month_start(year, month + 1))
    absent = text.is_in(["", *NA_WORDS]) | text.str.contains(PARTIAL)
    return nw.when(real).then(start + day - 1).otherwise(nw.when(absent).then(NONE).otherwise(UNREADABLE))


def _month_start(year: nw.Expr, month: nw.Expr) -> nw.Expr:
    """Return the SAS day of a month's first. In a year counted from March, the leap day comes last."""
    early = (month < 3).cast(nw.Float64)
    years, months = year - early, month - 3 + 12 * early
    leap_days = (years / 4).floor() - (years / 100).floor() + (years / 400).floor()
    return years * 365 + leap_days + ((153 * months + 2) / 5).floor() - 715_815


def check_range(name: str, origin: Origin, ends: tuple[float, float], *, bare: bool) -> None:
    """Refuse what cannot be dates. `bare` says that they came as numbers without a format."""
    low, high = ends
    if low < EARLIEST or high > LATEST:
        raise StandError(
            f"{origin}: {name} has a value of {low if low < EARLIEST else high:.0f} days from 1960, {NO_DATE} "
            "A SAS datetime needs its format."
        )
    if bare and YEARS[0] <= low <= high <= YEARS[1]:
        raise StandError(f"{origin}: {name} lies from {low:.0f} to {high:.0f}, which look like years, and not dates.")
