"""SAS's informats: from text to its value. Text that one cannot read is a ValueError."""

import datetime
import math
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

from stand.data.values import sas_days
from stand.errors import Unsupported, unsupported
from stand.language.formats import dates
from stand.language.formats.catalog import Catalog, Lookup
from stand.language.formats.format import Format

SAME, ERROR = Format("_SAME_"), Format("_ERROR_")  # as labels of a user's informat

_Read = TypeVar("_Read")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_SPECIAL_MISSING = re.compile(r"\.[a-z_]", re.IGNORECASE)
_APART = r"[^a-z\d]"
_YEAR, _MON = r"(?P<y>\d{4}|\d\d)", r"(?P<m>[a-z]{3})"
_DATE = rf"(?P<d>\d\d?){_APART}?{_MON}{_APART}?{_YEAR}"
_ISO = r"(?P<y>\d{4})-(?P<m>\d\d)-(?P<d>\d\d)"
_CLOCK = r"(?P<h>\d+)[:.](?P<min>[0-5]?\d)(?:[:.](?P<s>[0-5]?\d(?:\.\d*)?))?\s*(?P<half>[ap]m)?"


def _in_digits(order: str) -> list[str]:
    """Return a date's two patterns: with separators, and with two digits for each of day and month."""
    parts = [(_YEAR, _YEAR) if x == "y" else (rf"(?P<{x}>\d\d?)", rf"(?P<{x}>\d\d)") for x in order]
    return [f"{_APART}+".join(loose for loose, _ in parts), "".join(packed for _, packed in parts)]


# Each with its default width and its forms.
_OF_DAYS = {
    "DATE": (7, [_DATE]),
    "YYMMDD": (6, _in_digits("ymd")),
    "MMDDYY": (6, _in_digits("mdy")),
    "DDMMYY": (6, _in_digits("dmy")),
    "MONYY": (5, [f"{_MON}{_APART}?{_YEAR}"]),
    "YYMMN": (4, [rf"{_YEAR}(?P<m>\d\d)"]),
    **dict.fromkeys(("E8601DA", "IS8601DA"), (10, [_ISO])),
    "ANYDTDTE": (9, []),
}
_OF_SECONDS = {
    "DATETIME": (18, [f"{_DATE}{_APART}{_CLOCK}"]),
    **dict.fromkeys(("E8601DT", "IS8601DT"), (19, [f"{_ISO}t{_CLOCK}"])),
    "TIME": (8, [_CLOCK]),
}
_MOMENTS = _OF_DAYS | _OF_SECONDS
_OF_NUMBERS = {"": 12, "F": 12, "BEST": 12, "COMMA": 0, "DOLLAR": 0, "PERCENT": 6}
_OF_TEXT: dict[str, Callable[[str], str]] = {
    **dict.fromkeys(("$", "$F"), lambda text: "" if text.strip(" ") == "." else text.strip(" ")),
    "$CHAR": lambda text: text.rstrip(" "),
    "$UPCASE": lambda text: text.strip(" ").upper(),
}


def is_known(informat: Format, catalog: Catalog) -> bool:
    return any(informat.name in each for each in (catalog.informats, _OF_TEXT, _OF_NUMBERS, _MOMENTS))


def width(informat: Format, catalog: Catalog) -> int:
    """Return how many characters the informat reads, or 0 for all."""
    if lookup := catalog.informats.get(informat.name):
        return informat.width or lookup.width
    default = _MOMENTS[informat.name][0] if informat.name in _MOMENTS else _OF_NUMBERS.get(informat.name, 0)
    return informat.width or default


def reader(informat: Format, catalog: Catalog) -> Callable[[str], float | str]:
    if lookup := catalog.informats.get(informat.name):
        return partial(_looked_up, lookup, informat.of_text, catalog)
    built_in = is_known(informat, catalog)
    if informat.is_definable(built_in=built_in):
        catalog.refuse_if_lost(informat.name)
    if not built_in:
        raise unsupported(f"The informat {informat}")
    if informat.of_text:
        return _OF_TEXT[informat.name]
    if informat.name in _MOMENTS:
        return lambda text: math.nan if text.strip(" ") in ("", ".") else moment(informat.name, text.strip(" "))
    return partial(number, name=informat.name, decimals=informat.decimals)


def read_or_none(read: Callable[[str], _Read], text: str) -> _Read | None:
    """Return the value of the text, or None if it is invalid. What lies outside the subset is still refused."""
    try:
        return read(text)
    except Unsupported:
        raise
    except ValueError:
        return None


def number(text: str, name: str = "", decimals: int = 0) -> float:
    text = text.strip(" ")
    hundredths = name == "PERCENT" and "%" in text
    if name in ("COMMA", "DOLLAR", "PERCENT"):
        text = re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"[,$% ]|(?<=\d)-", "", text))
    if text in ("", "."):
        return math.nan
    if _SPECIAL_MISSING.fullmatch(text):
        raise unsupported(f"The special missing value {text}, which SAS tells from '.',", "Write a period.")
    if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
        raise ValueError(text)
    # The d of w.d applies only where the data have no point of their own.
    shift = (0 if re.search("[.eE]", text) else decimals) + 2 * hundredths
    return float(Decimal(text).scaleb(-shift)) if shift else value


def moment(name: str, text: str) -> float:
    """Read a date as days since 1960, or a datetime or time as seconds."""
    if name == "ANYDTDTE":
        return _any_date(text)
    if name in ("YYMMDD", "MMDDYY", "DDMMYY") and re.fullmatch(r"\d{5}|\d{7}", text) and text.strip("09"):
        if (name, len(text)) != ("MMDDYY", 5):  # the one form of which we have SAS's output
            raise unsupported(f"{name} of {text!r}, which lacks a digit,", "Put a 0 in front, as Z6. and Z8. do.")
        text = f"0{text}"
    match = next(filter(None, (re.fullmatch(form, text.lower(), re.ASCII) for form in _MOMENTS[name][1])), None)
    if not match:
        raise ValueError(text)
    parts = {key: value for key, value in match.groupdict().items() if value}
    days = 0.0
    if "y" in parts:
        month = int(parts["m"]) if parts["m"].isdigit() else dates.MONTHS.index(parts["m"]) + 1
        year = int(parts["y"]) if len(parts["y"]) == 4 else dates.with_century(int(parts["y"]))
        if year < dates.FIRST_YEAR:
            raise ValueError(text)
        days = sas_days(datetime.date(year, month, int(parts.get("d", 1))))
    if name in _OF_DAYS:
        return days
    hours = int(parts["h"]) % 12 + 12 * (parts["half"] == "pm") if "half" in parts else int(parts["h"])
    return days * 86_400 + hours * 3600 + int(parts["min"]) * 60 + float(parts.get("s", 0))


def _any_date(text: str) -> float:
    """Read a date that has a year of four digits and only one reading. The site's DATESTYLE settles any other."""
    days = set()
    for name in ("DATE", "YYMMDD", "MMDDYY", "DDMMYY") if re.search(r"\d{4}", text) and len(text) >= 8 else ():
        with suppress(ValueError):
            days.add(moment(name, text))
    if len(days) != 1:
        advice = "Use an informat such as MMDDYY10."
        raise unsupported(f"ANYDTDTE of {text!r}, which SAS would read by a guess,", advice)
    return days.pop()


def _looked_up(lookup: Lookup[Any], of_text: bool, catalog: Catalog, text: str) -> float | str:
    key = (text.upper() if "upcase" in lookup.options else text).strip(" ")
    label = lookup.named(key)
    if label is None and not of_text and (key in ("", ".") or _NUMBER.fullmatch(key)):
        label = lookup.named(number(key))
    label = lookup.other if label is None else label
    if label == ERROR:
        raise ValueError(text)
    if label is None or label == SAME:
        return key if of_text else number(key)
    value: float | str = reader(label, catalog)(key) if isinstance(label, Format) else label
    return value
