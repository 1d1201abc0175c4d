"""SAS's formats of dates and times. Dates are days since 1960; datetimes and times are seconds."""

import datetime
import math
from collections.abc import Callable

from stand.data.date_spellings import MONTH_NAMES
from stand.data.values import sas_days, sas_moment
from stand.errors import unsupported

Writer = Callable[[datetime.datetime, int], str]  # of a moment and a width

MONTHS = tuple(month[:3].lower() for month in MONTH_NAMES)
FIRST_YEAR = 1582  # of SAS's calendar
_DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split()
_SEPARATORS = {"B": " ", "C": ":", "D": "-", "N": "", "P": ".", "S": "/"}


def moment(seconds: float) -> datetime.datetime | None:
    """Return the date and time, or None if the calendar lacks it."""
    text = sas_moment(math.floor(seconds))
    return datetime.datetime.fromisoformat(text) if isinstance(text, str) else None


def with_century(year: int) -> int:
    """Add the century to two digits, which mean a year from 1926 on, or in later SAS 9.4 from 1940 on."""
    if 26 <= year < 40:
        raise unsupported(f"The year {year}, which is 19{year} or 20{year} by SAS's release,", "Write four digits.")
    return year + (2000 if year < 26 else 1900)


def day_by_name(day: str, month: str, year: str) -> float:
    """Return the parts of a date such as 31MAR2021 as days since 1960. Raise ValueError if there is no such day."""
    return sas_days(datetime.date(int(year), MONTHS.index(month.lower()) + 1, int(day)))


def _mon(day: datetime.datetime) -> str:
    return MONTH_NAMES[day.month - 1][:3].upper()


def _year(day: datetime.datetime, *, whole: bool) -> str:
    return f"{day.year:04}" if whole else f"{day.year % 100:02}"


def _quarter(day: datetime.datetime) -> int:
    return (day.month + 2) // 3


def _date(day: datetime.datetime, width: int) -> str:
    year = _year(day, whole=width >= 9) if width >= 7 else ""
    return ("-" if width >= 11 else "").join([f"{day.day:02}", _mon(day), year])


def _in_digits(order: str, separator: str) -> Writer:
    """Return a writer like DDMMYY, which drops the century, the separators and the last parts as the width shrinks."""

    def write(day: datetime.datetime, width: int) -> str:
        year = _year(day, whole=width >= 8 + 2 * len(separator))
        parts = [{"D": f"{day.day:02}", "M": f"{day.month:02}", "Y": year}[part] for part in order[::2]]
        return (separator if width >= 8 or width == 5 else "").join(parts[: width // 2])

    return write


def _year_and(part: Callable[[datetime.datetime], str], separator: str) -> Writer:
    def write(day: datetime.datetime, width: int) -> str:
        rest = separator + part(day)
        return _year(day, whole=width >= 4 + len(rest)) + rest

    return write


def _in_words(day: datetime.datetime, width: int) -> str:
    month = MONTH_NAMES[day.month - 1]
    if width < 12:
        return month if width >= 9 else month[:3]
    return f"{month if width >= 18 else month[:3]} {day.day}, {day.year}"


def _datetime(day: datetime.datetime, width: int) -> str:
    text = _date(day, 9 if width >= 19 or width == 9 else 7) + f"{day::%H:%M:%S}"
    return text[: text.rfind(":", 0, width + 1)] if len(text) > width else text


def time(seconds: float, width: int, _: int) -> str:
    hours, rest = divmod(round(abs(seconds)), 3600)
    text = f"{'-' if seconds < 0 else ''}{hours}:{rest // 60:02}:{rest % 60:02}"
    return text if len(text) <= width else text[: text.rfind(":", 0, width + 1)]


# Each with its default width.
OF_DAYS: dict[str, tuple[Writer, int]] = {
    "DATE": (_date, 7),
    "YEAR": (lambda day, width: _year(day, whole=width >= 4), 4),
    "QTR": (lambda day, _: str(_quarter(day)), 1),
    "MONTH": (lambda day, width: str(day.month) if width > 1 else f"{day.month:X}", 2),
    "DAY": (lambda day, _: str(day.day), 2),
    "WEEKDAY": (lambda day, _: str(day.isoweekday() % 7 + 1), 1),
    "MONNAME": (lambda day, width: MONTH_NAMES[day.month - 1][:width], 9),
    "DOWNAME": (lambda day, width: _DAYS[day.weekday()][:width], 9),
    "MONYY": (lambda day, width: _mon(day) + _year(day, whole=width >= 7), 5),
    "YYMON": (_year_and(_mon, ""), 7),
    "WORDDATE": (_in_words, 18),
    "B8601DA": (_in_digits("YYMMDD", ""), 8),
    **dict.fromkeys(("E8601DA", "IS8601DA"), (_in_digits("YYMMDD", "-"), 10)),
    **{
        order + letter: (_in_digits(order, separator), 8)
        for order, usual in (("DDMMYY", "/"), ("MMDDYY", "/"), ("YYMMDD", "-"))
        for letter, separator in {"": usual, **_SEPARATORS}.items()
    },
    **{
        "YYMM" + letter: (_year_and(lambda day: f"{day.month:02}", separator), 6 + len(separator))
        for letter, separator in {"": "M", **_SEPARATORS}.items()
    },
    **{
        "YYQ" + letter: (_year_and(lambda day: str(_quarter(day)), separator), 5 + len(separator))
        for letter, separator in {"": "Q", **_SEPARATORS}.items()
    },
}
OF_SECONDS: dict[str, tuple[Writer, int]] = {
    "DATETIME": (_datetime, 16),
    "DTDATE": OF_DAYS["DATE"],
    "DTYEAR": OF_DAYS["YEAR"],
    "DTMONYY": OF_DAYS["MONYY"],
    "E8601DN": OF_DAYS["E8601DA"],
    **dict.fromkeys(("E8601DT", "IS8601DT"), (lambda day, width: day.isoformat()[:width], 19)),
}
