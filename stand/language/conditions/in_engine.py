"""A condition's columns as expressions of the engine that holds the data."""

from dataclasses import dataclass
from functools import cached_property

import narwhals as nw

from stand.language.conditions.expressions import Expression
from stand.language.conditions.filtering import Columns, Kind
from stand.language.conditions.where import MISSING


@dataclass
class EngineColumns(Columns):
    @cached_property
    def schema(self) -> nw.Schema:
        schema: nw.Schema = self.source.engine.collect_schema()
        return schema

    def _name(self, name: str) -> str:
        return self.variable(name).name

    def kind(self, name: str) -> Kind:
        dtype = self.schema[self._name(name)]
        return "number" if dtype.is_numeric() or dtype in (nw.Boolean, nw.Date, nw.Datetime) else "text"

    def holds_dates(self, name: str) -> bool:
        return self.schema[self._name(name)] in (nw.Date, nw.Datetime)

    def stored(self, name: str) -> nw.Expr:
        """Return the column, with a 32-bit 0.1 as the 0.1 that was meant."""
        column = nw.col(self._name(name))
        return column.cast(nw.String).cast(nw.Float64) if self.schema[self._name(name)] == nw.Float32 else column

    def floats(self, name: str) -> nw.Expr:
        """Return a numeric column as floats, which cannot overflow, with NaN and null as MISSING."""
        return self._with_missing_lowest(self.stored(name).cast(nw.Float64))

    def numbers(self, name: str) -> nw.Expr:
        return self.days(name, whole=False)

    def has_times(self, name: str) -> bool:
        if self.schema[self._name(name)] != nw.Datetime:
            return False
        timed = self.source.engine.filter(self.days(name, whole=True) != self.days(name, whole=False))
        count = timed.select(nw.len())
        return bool((count.collect() if count.implementation.is_polars() else count.collect(backend="pandas")).item())

    def days(self, name: str, *, whole: bool) -> nw.Expr:
        """Return a date or time as days since 1960, by the clock of its own zone."""
        if not self.holds_dates(name):
            return self.floats(name)
        moment = nw.col(self._name(name)).dt
        years = moment.year().cast(nw.Float64) - 1
        days = years * 365 + (years / 4).floor() - (years / 100).floor() + (years / 400).floor()
        days = days + moment.ordinal_day() - 715_510  # the ordinal of 1 January 1960
        if self.schema[self._name(name)] == nw.Datetime and not whole:
            clock = [part.cast(nw.Float64) for part in (moment.hour(), moment.minute(), moment.second())]
            days = days + (clock[0] * 3600 + clock[1] * 60 + clock[2]) / 86_400
        return self._with_missing_lowest(days)

    def texts(self, name: str) -> nw.Expr:
        text = nw.col(self._name(name)).cast(nw.String).fill_null("")
        return text.str.replace_all(" +$", "").str.replace_all(r"^\.$", "")

    def computed(self, test: Expression) -> nw.Expr:
        raise AssertionError("A computed test is applied to pieces.")

    @staticmethod
    def _with_missing_lowest(number: nw.Expr) -> nw.Expr:
        return number.fill_nan(MISSING).fill_null(MISSING)
