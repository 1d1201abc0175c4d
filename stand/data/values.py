"""Single values: what is missing, and when two spellings mean the same."""

import datetime
import math
import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

Value = str | int | float

ERROR_CELLS = frozenset({"#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!"})
NA_WORDS = ERROR_CELLS | {"NA", "na", "N/A", "n/a", "<NA>", "NULL", "Null", "null", "NaN", "nan", "NAN"}
EXACT_WHOLE = 2**53  # from here on, a float cannot tell whole numbers apart
_SAS_EPOCH = datetime.datetime(1960, 1, 1)
_ODD_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2007": " ", "\u200b": "", "\ufeff": ""})
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_ZERO_DECIMALS = re.compile(r"(-?\d+)\.0+")


def plain(raw: Any) -> Value | None:
    """Return a cell of any engine as text, a number or None. Whole numbers are int; dates are ISO text."""
    if isinstance(raw, str):
        return str(raw)
    if raw is None or raw is pd.NA or raw is pd.NaT:
        return None
    if isinstance(raw, bool | np.bool_):
        return str(bool(raw))
    if isinstance(raw, int | np.integer):
        return int(raw)
    if isinstance(raw, Decimal) and raw.is_finite() and raw == raw.to_integral_value():
        return int(raw)
    if isinstance(raw, float | np.floating | Decimal):
        number = float(raw)
        if math.isnan(number):
            return None
        return int(number) if number.is_integer() else number
    if isinstance(raw, datetime.datetime):
        return raw.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    return raw.decode("utf-8", "backslashreplace") if isinstance(raw, bytes) else str(raw)


def trim(text: str) -> str:
    """Remove outer blanks, and turn no-break spaces into plain ones."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text.translate(_ODD_SPACES)).strip()


def is_blank(value: Value | None) -> bool:
    return value is None or (isinstance(value, str) and trim(value) in ("", "."))


def fold(value: Value) -> str:
    """Return what two spellings of one level share: no case, no stray blanks, 1 for 1.0."""
    text = " ".join(trim(str(value)).casefold().split())
    whole = _ZERO_DECIMALS.fullmatch(text)
    return whole[1] if whole else text


def as_number(value: Value) -> float | None:
    """Return the number that a value plainly is, if any. True and False are 1 and 0."""
    if not isinstance(value, str):
        return value
    text = trim(value)
    if _PLAIN_NUMBER.fullmatch(text):
        return int(text) if text.isdigit() and len(text) < 100 else float(text)
    return {"true": 1, "false": 0}.get(text.casefold())


def sort_key(value: Value | None) -> tuple[int, float, str]:
    """Give SAS's order: missing first, numbers by size, text by character code."""
    if value is None:
        return 0, 0, ""
    return (2, 0, value) if isinstance(value, str) else (1, value, "")


def sas_days(moment: datetime.date) -> float:
    """Return a date as SAS stores it: days since 1960. A time with a zone is taken by its own clock."""
    if not isinstance(moment, datetime.datetime):
        moment = datetime.datetime.combine(moment, datetime.time())
    return (moment.replace(tzinfo=None) - _SAS_EPOCH) / datetime.timedelta(days=1)


def sas_moment(seconds: float) -> Value:
    """Write seconds since 1960 as ISO text, in SAS's calendar, which has no 29 February in 4000 and 8000."""
    try:
        moment = _SAS_EPOCH + datetime.timedelta(seconds=seconds)
        for year in (4000, 8000):
            if moment >= datetime.datetime(year, 2, 29):
                moment += datetime.timedelta(days=1)
    except OverflowError:
        return seconds
    return moment.isoformat(" ").removesuffix(" 00:00:00")
