"""Dates as people and programs write them. One text is read here; `date_columns` reads a column."""

import datetime
import functools
import math
import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from stand.data.values import sas_days

MONTH_NAMES = "January February March April May June July August September October November December".split()
_MONTHS = {"sept": 9} | {x.lower(): n for n, name in enumerate(MONTH_NAMES, 1) for x in (name, name[:3])}
GLANCE = 1_000  # so many values show what a column holds

# The engines use these two patterns as well.
ISO = r"^\d{4}-\d\d-\d\d([T ].*)?$"
PARTIAL = r"^(\d{4}(-\d\d)?-*|\d{4}---\d\d|--\d\d(-\d\d)?|----\d\d)(T.*)?$"
_UNKNOWN_DAY = re.compile(r"(UNK?|UK)[- ]?[A-Z]{3}[- ]?\d{4}([: T]\d\d?:\d\d.*)?", re.IGNORECASE)
_TIME = re.compile(r"[T :_,]+(\d\d?)(?::?(\d\d)(?::?(\d\d(?:\.\d+)?))?)? ?([AP]M)?", re.IGNORECASE | re.ASCII)


class Style(Enum):
    """How a date is written. Of these, only ISO and DIGITS sort as text."""

    ISO = auto()
    DIGITS = auto()  # 19460914
    YEAR_LAST = auto()  # 14/09/1946 or 09/14/1946
    OTHER = auto()


class Spelling(NamedTuple):
    """What a text may mean, in days since 1960 with the time as a fraction. It is NaN where there is no such day."""

    style: Style
    dmy: float  # if the day stands before the month
    mdy: float
    has_time: bool

    @property
    def is_certain(self) -> bool:
        return self.dmy == self.mdy

    @property
    def possible(self) -> set[float]:
        return {days for days in (self.dmy, self.mdy) if not math.isnan(days)}


def _pattern(date: str) -> re.Pattern[str]:
    weekday = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    return re.compile(rf"{weekday}{date}(?P<time>[T :_,].*)?", re.IGNORECASE | re.ASCII)


_CENTURY = "(?:18|19|20|21|99)"  # so that an identifier such as 01-02-1002 is no date
_YEAR, _ANY_YEAR = rf"(?P<y>{_CENTURY}\d\d)", rf"(?P<y>{_CENTURY}?\d\d)"
_MONTH, _NAME, _DAY = r"(?P<m>\d\d?)", rf"(?P<m>{'|'.join(_MONTHS)})\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_PATTERNS = [
    (Style.ISO, _pattern(r"(?P<y>\d{4})-(?P<m>\d\d)-(?P<d>\d\d)")),
    (Style.DIGITS, _pattern(rf"{_YEAR}(?P<m>0\d|1[0-2])(?P<d>[0-3]\d)(?:\.0+)?")),
    (Style.YEAR_LAST, _pattern(rf"{_DAY}(?P<gap>[-/ ]|\. ?){_MONTH}(?P=gap){_YEAR}")),
    (Style.YEAR_LAST, _pattern(rf"{_DAY}/{_MONTH}/{_ANY_YEAR}")),
    (Style.YEAR_LAST, _pattern(r"(?P<d>\d\d)\.(?P<m>\d\d)\.(?P<y>\d\d)")),
    (Style.OTHER, _pattern(rf"{_YEAR}(?P<gap>[-/ ]|\. ?){_MONTH}(?P=gap){_DAY}\.?")),
    (Style.OTHER, _pattern(rf"{_YEAR}年 ?{_MONTH}月 ?{_DAY}日")),
    (Style.OTHER, _pattern(rf"{_YEAR}[-/ ]?{_NAME}[-/ ]?{_DAY}")),
    (Style.OTHER, _pattern(rf"{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?{_ANY_YEAR}")),
    (Style.OTHER, _pattern(rf"{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_ANY_YEAR}")),
]


@functools.lru_cache(maxsize=2**16)
def spelling(text: str) -> Spelling | None:
    """Return what a text that has the form of a whole date may mean. A year of two digits means no day for sure."""
    text = " ".join(text.split())
    for style, pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            year = int(match["y"]) if len(match["y"]) == 4 else 0
            month = _MONTHS.get(match["m"].lower()) or int(match["m"])
            day = int(match["d"])
            time = _fraction(match["time"] or "")
            dmy = _days(year, month, day) + time
            mdy = _days(year, day, month) + time if style is Style.YEAR_LAST else dmy
            return Spelling(style, dmy, mdy, has_time=bool(match["time"]))
    return None


def has_dates(texts: Sequence[str]) -> bool:
    """Tell whether a column's first distinct texts have a date. One of digits alone may as well be a number."""
    return any(written.style is not Style.DIGITS for written in map(spelling, texts[:GLANCE]) if written)


def is_partial(text: str) -> bool:
    """Tell whether the text is a date that lacks a part, as 2021-03 and UNMAR2021 do."""
    return bool(re.match(PARTIAL, text) or _UNKNOWN_DAY.fullmatch(text))


def iso_text(days: float) -> str:
    moment = datetime.datetime(1960, 1, 1) + datetime.timedelta(seconds=round(days * 86_400))
    return moment.isoformat().removesuffix("T00:00:00")


def _days(year: int, month: int, day: int) -> float:
    try:
        return sas_days(datetime.date(year, month, day))
    except ValueError:
        return math.nan


def _fraction(time: str) -> float:
    """Return a time of day as a part of the day, by its own clock. A zone is passed over, and so is an unknown time."""
    if not (match := _TIME.match(time)):
        return 0.0
    hour, minute, second = (float(part or 0) for part in match.groups()[:3])
    if match[4]:
        hour = hour % 12 + 12 * (match[4].upper() == "PM")
    return min(hour * 3600 + minute * 60 + second, 86_399) / 86_400
