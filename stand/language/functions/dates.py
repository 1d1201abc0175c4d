"""Functions of dates, which are days since 1960, and of datetimes, which are seconds."""

import calendar
import datetime
import math
from collections.abc import Callable

from stand.data import clock
from stand.data.values import sas_days
from stand.errors import StandError, unsupported
from stand.language.formats import dates

_EPOCH = datetime.date(1960, 1, 1)
_MONTHS = {"month": 1, "qtr": 3, "quarter": 3, "semiyear": 6, "year": 12}
_DAYS = {"day": 1, "week": 7}
_SINCE_SUNDAY = 5  # 1 January 1960 was a Friday


def _date(days: float) -> datetime.date:
    return _EPOCH + datetime.timedelta(days=math.floor(days))


def _mdy(month: float, day: float, year: float) -> float:
    whole = dates.with_century(int(year)) if 0 <= year < 100 else int(year)
    return sas_days(datetime.date(whole, int(month), int(day))) if whole >= dates.FIRST_YEAR else math.nan


def _hms(hours: float, minutes: float, seconds: float) -> float:
    return hours * 3600 + minutes * 60 + seconds


def _datetime() -> float:
    return round(sas_days(clock.now()) * 86_400)


def _unit(interval: str) -> str:
    unit = interval.strip().lower().removesuffix("s")
    if unit not in _MONTHS | _DAYS:
        raise unsupported(f"The interval {interval!r}", "These are: DAY, WEEK, MONTH, QTR, SEMIYEAR, YEAR.")
    return unit


def _interval_number(unit: str, days: float) -> int:
    if unit in _DAYS:
        return (math.floor(days) + _SINCE_SUNDAY) // _DAYS[unit]
    date = _date(days)
    return (12 * date.year + date.month - 1) // _MONTHS[unit]


def _interval_start(unit: str, number: int) -> float:
    if unit in _DAYS:
        return number * _DAYS[unit] - _SINCE_SUNDAY
    year, month = divmod(number * _MONTHS[unit], 12)
    return sas_days(datetime.date(year, month + 1, 1))


def _intck(interval: str, start: float, end: float, method: str = "d") -> float:
    """Count the intervals that begin after the start, up to the end; or with CONTINUOUS, the whole ones that pass."""
    count = _interval_number(_unit(interval), end) - _interval_number(_unit(interval), start)
    if method.strip().lower() in ("d", "disc", "discrete"):
        return count
    if method.strip().lower() not in ("c", "cont", "continuous"):
        raise StandError(f"The method {method!r} is neither DISCRETE nor CONTINUOUS.")
    anniversary = _intnx(interval, start, count, "same")
    return count - (anniversary > math.floor(end)) if end >= start else count + (anniversary < math.floor(end))


def _intnx(interval: str, start: float, increment: float, alignment: str = "b") -> float:
    unit = _unit(interval)
    steps = int(increment)
    where = alignment.strip().lower()
    first, after = (_interval_start(unit, _interval_number(unit, start) + steps + n) for n in (0, 1))
    if where in ("b", "beginning", "begin"):
        return first
    if where in ("e", "end"):
        return after - 1
    if where in ("m", "middle"):
        return (first + after - 1) // 2
    if where not in ("s", "same", "sameday"):
        raise StandError(f"The alignment {alignment!r} is none of BEGINNING, MIDDLE, END and SAME.")
    if unit in _DAYS:
        return math.floor(start) + steps * _DAYS[unit]
    month = _interval_number("month", start) + steps * _MONTHS[unit]
    return min(_interval_start("month", month) + _date(start).day, _interval_start("month", month + 1)) - 1


def _yrdif(start: float, end: float, basis: str = "AGE") -> float:
    kind = basis.strip().upper()
    if kind in ("ACT/360", "ACT/365"):
        return (end - start) / int(kind[-3:])
    first, last = map(_date, (start, end))
    if kind in ("ACT/ACT", "ACTUAL"):
        passed = [(x.timetuple().tm_yday - 1) / (365 + calendar.isleap(x.year)) for x in (first, last)]
        return last.year - first.year + passed[1] - passed[0]
    if kind != "AGE":
        raise unsupported(f"YRDIF with the basis {kind}", "These are: AGE, ACT/ACT, ACT/360, ACT/365.")
    return (365 * (last.year - first.year) + _day_of_common_year(last) - _day_of_common_year(first)) / 365


def _day_of_common_year(date: datetime.date) -> int:
    """Return the day of the year, with 29 February counted as the 28th."""
    day = date.timetuple().tm_yday
    return day - (calendar.isleap(date.year) and day >= 60)


FUNCTIONS: dict[str, Callable[..., float]] = {
    "year": lambda days: _date(days).year,
    "qtr": lambda days: (_date(days).month + 2) // 3,
    "month": lambda days: _date(days).month,
    "day": lambda days: _date(days).day,
    "weekday": lambda days: _date(days).isoweekday() % 7 + 1,
    "dhms": lambda days, hours, minutes, seconds: days * 86_400 + _hms(hours, minutes, seconds),
    "datepart": lambda seconds: seconds // 86_400,
    "timepart": lambda seconds: seconds % 86_400,
    "time": lambda: _datetime() % 86_400,
    **dict.fromkeys(("today", "date"), lambda: _datetime() // 86_400),
    **{function.__name__.lstrip("_"): function for function in (_mdy, _hms, _datetime, _intck, _intnx, _yrdif)},
}
