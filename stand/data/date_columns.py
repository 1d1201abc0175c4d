"""A column of dates as days since 1960, whether they are stored as dates, as text or as numbers."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stand.data.date_spellings import Spelling, Style, is_partial, spelling
from stand.data.source import Array, Codes, Origin, Series, Source, Variable
from stand.data.values import NA_WORDS, as_number, is_blank, plain, sas_days, trim
from stand.errors import Log, StandError

DAY = 86_400  # seconds
YEARS = (1850, 2100)  # such a number is more likely a year than a count of days
LEAST_OF_DIGITS = 18_000_101  # from here on, a number may be a date such as 20161130
NO_DATE = "which is no date. Give SAS dates, or text such as 2021-03-31."
_FAR_OFF = sas_days(datetime.date(2055, 1, 1))  # a spreadsheet's number for the end of 1994
_ORDERS = ("dmy", "mdy")


@dataclass
class DateReader:
    """Reads one column, piece after piece. What a single value leaves in doubt, the whole column settles."""

    source: Source
    variable: Variable
    log: Log
    counted: bool = field(default=False, init=False)  # some values were counts of days, without a format
    partial: str | None = field(default=None, init=False)  # the first that lacked a part

    def read(self, column: Series, rows: Codes) -> Array:
        """Return days since 1960, with the time as a fraction. A missing or partial date is NaN."""
        if column.dtype.kind == "M":
            moments = column.dt.tz_localize(None).to_numpy().astype("datetime64[ms]")
            return np.asarray((moments - np.datetime64("1960-01-01")) / np.timedelta64(1, "D"))
        unit = self.variable.seconds_per_unit
        if column.dtype.kind in "iuf" and (unit or not (column >= LEAST_OF_DIGITS).any()):
            self.counted |= not unit and bool(column.notna().any())
            return np.asarray(column.to_numpy(dtype=float, na_value=np.nan) / (DAY / (unit or DAY)))
        codes, distinct = pd.factorize(column)
        days = np.full(len(distinct) + 1, np.nan)
        for place, raw in enumerate(distinct.tolist()):
            try:
                days[place] = self.days(raw)
            except ValueError as reason:
                origin = self.source.origin
                where = f"{origin}, {origin.row_word} {rows[np.argmax(codes == place)]}"
                raise StandError(f"{where}: {self.variable.name} is {plain(raw)!r}, {reason}") from None
        return days[codes]

    def days(self, raw: Any) -> float:
        """Return one value's days. Raise ValueError with the reason if it has none."""
        value = plain(raw)
        if value is None or is_blank(value) or (text := trim(str(value))) in NA_WORDS:
            return math.nan
        if isinstance(raw, datetime.date):
            return sas_days(raw)
        if self.variable.seconds_per_unit and not isinstance(value, str):
            return value * self.variable.seconds_per_unit / DAY
        if written := spelling(text):
            return self.meant(written)
        number = self._number(raw)
        if number is not None and (not _is_year(number) or self._has_counts):
            if self._spellings:
                raise ValueError("a number among dates. It may count days from 1900 or from 1960: write it as a date.")
            self.counted = True
            return number
        if not is_partial(text):
            raise ValueError(NO_DATE)
        self.partial = self.partial or text
        return math.nan

    def meant(self, written: Spelling) -> float:
        """Return the day that a spelling means in this column."""
        if not written.possible:
            raise ValueError("which is no day of the calendar, or whose year lacks its century. Correct it.")
        if written.is_certain:
            return written.dmy
        if not self._orders:
            raise ValueError("but the column has dates both with the day first and with the month first.")
        if len(self._orders) > 1:
            raise ValueError("which may have the day or the month first. Say which with date_order='dmy' or 'mdy'.")
        if math.isnan(days := float(getattr(written, self._orders[0]))):
            raise ValueError(f"which is no date in the column's order, {self._orders[0]}.")
        return days

    @cached_property
    def _orders(self) -> list[str]:
        """Return the orders of day and month that the column and the caller leave possible."""
        origin, name = self.source.origin, self.variable.name
        written = [x for x in self._spellings if x.possible]
        orders = [order for order in _ORDERS if not any(math.isnan(getattr(x, order)) for x in written)]
        if origin.date_order in orders:
            orders = [origin.date_order]
        elif origin.date_order and orders:
            text = f"{origin}: {name} has dates that only the order {orders[0]} can give, so all of it was read so."
            self.log.warn("date-order", f"{text} Check them, since date_order is {origin.date_order!r}.")
        stored = [raw for raw in self._values if isinstance(raw, datetime.date)]
        if stored and all(each.day <= 12 for each in stored) and any(x.style is Style.YEAR_LAST for x in written):
            self.log.warn_in_print(
                "date-order",
                f"{origin}: {name} has dates as text, and stored dates that are none after the 12th of a month. "
                "A spreadsheet may have swapped their day and month.",
            )
        return orders

    @cached_property
    def _values(self) -> list[Any]:
        return [raw for raw in self.source.distinct(self.variable.name) if plain(raw) is not None]

    @cached_property
    def _spellings(self) -> list[Spelling]:
        return [written for raw in self._values if (written := spelling(trim(str(plain(raw)))))]

    @cached_property
    def _has_counts(self) -> bool:
        numbers = (number for number in map(self._number, self._values) if number is not None)
        return not self._spellings and not all(map(_is_year, numbers))

    def _number(self, raw: Any) -> float | None:
        value = plain(raw)
        is_text = isinstance(raw, bool) or (isinstance(value, str) and not self.source.origin.typed)
        return None if value is None or is_text else as_number(value)


def _is_year(number: float) -> bool:
    return YEARS[0] <= number <= YEARS[1] and number % 1 == 0


def warn_of_day_numbers(origin: Origin, name: str, ends: Iterable[float], log: Log, *, beside_dates: bool) -> None:
    """Warn where numbers without a format may count from 1900, as a spreadsheet's do, and not from 1960."""
    low, high = ends
    in_sheet = origin.typed and origin.row_word == "row"
    if high > _FAR_OFF or (low > 0 and (in_sheet or beside_dates)):
        log.warn_in_print(
            "spreadsheet-dates",
            f"{origin}: {name} has numbers, which were read as SAS's days since 1960. If they are a spreadsheet's "
            "day numbers, each date is 60 years too late. Store them as dates.",
        )
