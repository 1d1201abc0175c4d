"""What a parsed condition means for columns. Pieces in memory and frames in an engine share that meaning."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from stand.data.date_columns import DAY, LEAST_OF_DIGITS, YEARS, DateReader
from stand.data.date_spellings import has_dates
from stand.data.source import Source, Variable
from stand.data.values import fold
from stand.errors import Log, StandError, listed
from stand.language.conditions import date_texts, where
from stand.language.conditions.expressions import Expression, Name, within
from stand.language.conditions.where import MISSING, Among, Compare, Computed, Condition, IsMissing, Joined, Not

Kind = Literal["number", "text", "either"]


@dataclass
class Columns(ABC):
    """Columns as narwhals series or expressions, with a missing number as MISSING and missing text as ''."""

    source: Source
    log: Log
    _dates: dict[str, DateReader] = field(default_factory=dict, kw_only=True)

    def variable(self, name: str) -> Variable:
        return self.source.find(name, "where: variable")

    def date_reader(self, name: str) -> DateReader:
        return self._dates.setdefault(name, DateReader(self.source, self.variable(name), self.log))

    @abstractmethod
    def kind(self, name: str) -> Kind: ...

    @abstractmethod
    def holds_dates(self, name: str) -> bool:
        """Tell whether the values are dates in themselves, stored or written. `numbers` gives those as days."""

    @abstractmethod
    def numbers(self, name: str) -> Any: ...

    @abstractmethod
    def texts(self, name: str) -> Any: ...

    @abstractmethod
    def computed(self, test: Expression) -> Any: ...

    @abstractmethod
    def days(self, name: str, *, whole: bool) -> Any:
        """Return a column that is compared with a date. With `whole`, the time of day is left off."""

    @abstractmethod
    def has_times(self, name: str) -> bool:
        """Tell whether any of a whole column's dates has a time other than midnight."""

    def instants(self, name: str, other: str) -> tuple[Any, Any] | None:
        """Return two columns by one clock, if both are of times with a zone."""
        return None

    def is_blank(self, name: str) -> Any:
        return self.texts(name) == ""

    def holds_numbers(self, name: str) -> bool:
        return self.kind(name) == "number"

    def texts_against(self, name: str, values: Sequence[str], test: Among | Compare) -> tuple[Any, Sequence[str]]:
        return self.texts(name), values

    def two_texts(self, name: str, other: str, test: Compare) -> tuple[Any, Any]:
        return self.texts(name), self.texts(other)


def evaluate(condition: Condition, columns: Columns) -> Any:
    match condition:
        case Not(part):
            return ~evaluate(part, columns)
        case Joined(word, parts):
            return _balanced([evaluate(part, columns) for part in parts], word)
        case Computed(test):
            return columns.computed(test)
        case IsMissing(Name(name)):
            return columns.numbers(name) == MISSING if columns.kind(name) == "number" else columns.is_blank(name)
        case Among(Name(name), values):
            column, constants = _with_constants(columns, name, values, condition)
            return column.is_in(list(constants))
        case Compare(word, Name(name), Name(other)):
            return getattr(operator, word)(*_with_column(columns, name, other, condition))
        case Compare(word, Name(name), value):
            column, (constant,) = _with_constants(columns, name, [value], condition)
            return getattr(operator, word)(column, constant)


def _balanced(parts: Sequence[Any], word: str) -> Any:
    # A long chain would exceed the engines' recursion limits.
    if len(parts) == 1:
        return parts[0]
    left, right = _balanced(parts[: len(parts) // 2], word), _balanced(parts[len(parts) // 2 :], word)
    return left & right if word == "and" else left | right


def _with_constants(
    columns: Columns, name: str, values: Sequence[Any], test: Among | Compare
) -> tuple[Any, Sequence[Any]]:
    """Return a column and constants in a form in which they can be compared."""
    if isinstance(values[0], str):
        return _with_quoted(columns, name, values, test)
    kind = columns.kind(name)
    unit, stored_unit = test.seconds_per_unit, columns.variable(name).seconds_per_unit
    _warn_of_two_units(columns.log, name, stored_unit, unit)
    if unit and not stored_unit and (unit == DAY or kind == "text" or columns.holds_dates(name)):
        return columns.days(name, whole=unit == DAY), [value / (DAY / unit) for value in values]
    if kind == "text":
        raise StandError(f"where compares the text variable {name} with a number. Put the value in quotes.")
    odd = [value for value in values if YEARS[0] <= value <= YEARS[1] or value >= LEAST_OF_DIGITS]
    if odd and not unit and (stored_unit == DAY or columns.holds_dates(name)):
        text = f"where compares the dates of {name} with {odd[0]:.0f}, which was taken as days since 1960."
        columns.log.warn_in_print("where-dates", f"{text} Write a date as in '31MAR2021'd.")
    return columns.numbers(name), values


def _with_quoted(
    columns: Columns, name: str, values: Sequence[str], test: Among | Compare
) -> tuple[Any, Sequence[Any]]:
    kind = columns.kind(name)
    if kind == "number":
        if not (columns.variable(name).seconds_per_unit or columns.holds_dates(name) or has_dates(values)):
            raise StandError(f"where compares the number {name} with the text {values[0]!r}. Leave out the quotes.")
    elif kind == "text" or not has_dates(values) or columns.holds_dates(name) or not columns.holds_numbers(name):
        return columns.texts_against(name, values, test)
    days = [date_texts.days_of_quoted(value, columns.date_reader(name)) if value else MISSING for value in values]
    return columns.days(name, whole=not date_texts.has_time(values)), days


def _with_column(columns: Columns, name: str, other: str, test: Compare) -> tuple[Any, Any]:
    """Return two columns in a form in which they can be compared."""
    names = (name, other)
    kinds = set(map(columns.kind, names))
    if instants := columns.instants(name, other):
        return instants
    are_numbers = kinds == {"either"} and all(map(columns.holds_numbers, names))
    if "number" not in kinds and (not are_numbers or all(map(columns.holds_dates, names))):
        return columns.two_texts(name, other, test)
    if any(map(columns.holds_dates, names)):
        whole = not all(map(columns.has_times, names))
        return columns.days(name, whole=whole), columns.days(other, whole=whole)
    if "text" in kinds:
        raise StandError(f"where compares {name} with {other}, but one is text and the other a number.")
    _warn_of_two_units(columns.log, name, *(columns.variable(each).seconds_per_unit for each in names))
    return columns.numbers(name), columns.numbers(other)


def _warn_of_two_units(log: Log, name: str, *units: int) -> None:
    if set(units) == {1, DAY}:
        own, other = ("date", "datetime") if units[0] == DAY else ("datetime", "date")
        text = f"where compares the {own} {name} with a {other}. As in SAS, days were compared with seconds."
        log.warn_in_print("where-dates", text)


def sought_texts(condition: Condition | None) -> dict[str, set[str]]:
    """Return the texts that the condition tests each variable against."""
    by_variable: dict[str, set[str]] = {}
    tests: Iterator[Among | Compare] = within(condition, (Among, Compare), stop=Among)
    for test in tests:
        values = test.values if isinstance(test, Among) else (test.right,)
        if texts := {value for value in values if isinstance(value, str) and value}:
            by_variable.setdefault(where.variables(test)[0], set()).update(texts)
    return by_variable


def check_spellings(variable: Variable, wanted: set[str], present: Sequence[str], log: Log) -> None:
    """Warn of values that a condition passes by only because of their case, their blanks or their format."""
    name = variable.name
    if labels := sorted(wanted.intersection(variable.value_labels.values()) - set(present)):
        log.warn(
            "where-label", f"where tests stored values, as SAS does, and {name}={listed(labels)} is a format's label."
        )
    folded = {fold(value) for value in wanted}
    if near := sorted({text for text in present if text not in wanted and fold(text) in folded}):
        log.warn(
            "where-spelling", f"where matches text exactly, as SAS does, so it did not match {name}={listed(near)}."
        )
