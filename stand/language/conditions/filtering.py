"""A parsed condition applied to rows. Pieces in memory and frames in an engine share its meaning."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, Literal, Protocol

import narwhals as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data.numbers import NumberReader
from stand.data.source import Piece, Source, Variable, inferred_type, objects
from stand.data.values import NA_WORDS, fold, plain, trim
from stand.errors import Log, StandError, listed
from stand.language.conditions import compiler, where
from stand.language.conditions.expressions import Expression, Name, within
from stand.language.conditions.where import MISSING, Among, Compare, Computed, Condition, IsMissing, Joined, Not
from stand.language.formats.catalog import Catalog

Kind = Literal["number", "text", "either"]


class Columns(Protocol):
    """Columns as narwhals series or expressions, with a missing number as MISSING and missing text as ''."""

    def kind(self, name: str) -> Kind: ...
    def holds_numbers(self, name: str) -> bool: ...
    def numbers(self, name: str) -> Any: ...
    def texts(self, name: str) -> Any: ...
    def computed(self, test: Expression) -> Any: ...


def evaluate(condition: Condition, columns: Columns) -> Any:
    match condition:
        case Not(part):
            return ~evaluate(part, columns)
        case Joined(word, parts):
            return _balanced([evaluate(part, columns) for part in parts], word)
        case Computed(test):
            return columns.computed(test)
        case IsMissing(Name(name)):
            if columns.kind(name) == "number":
                return columns.numbers(name) == MISSING
            return columns.texts(name).is_in(["", *(NA_WORDS if columns.kind(name) == "either" else ())])
        case Among(Name(name), values):
            return _column(columns, name, values[0]).is_in(list(values))
        case Compare(word, Name(name), Name(other)):
            left, right = _comparable(columns, name, other)
            return getattr(operator, word)(left, right)
        case Compare(word, Name(name), value):
            return getattr(operator, word)(_column(columns, name, value), value)


def _balanced(parts: Sequence[Any], word: str) -> Any:
    # A long chain would exceed the engines' recursion limits.
    if len(parts) == 1:
        return parts[0]
    left, right = _balanced(parts[: len(parts) // 2], word), _balanced(parts[len(parts) // 2 :], word)
    return left & right if word == "and" else left | right


def _column(columns: Columns, name: str, value: object) -> Any:
    kind = columns.kind(name)
    if isinstance(value, str):
        if kind == "number":
            raise StandError(f"where compares the number {name} with the text {value!r}. Leave out the quotes.")
        return columns.texts(name)
    if kind == "text":
        raise StandError(f"where compares the text variable {name} with a number. Put the value in quotes.")
    return columns.numbers(name)


def _comparable(columns: Columns, name: str, other: str) -> tuple[Any, Any]:
    kinds = {columns.kind(name), columns.kind(other)}
    if kinds == {"number", "text"}:
        raise StandError(f"where compares {name} with {other}, but one is text and the other a number.")
    if "number" in kinds or ("text" not in kinds and columns.holds_numbers(name) and columns.holds_numbers(other)):
        return columns.numbers(name), columns.numbers(other)
    return columns.texts(name), columns.texts(other)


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


@dataclass
class PieceFilter:
    source: Source
    condition: Condition
    log: Log
    _readers: dict[str, NumberReader] = field(default_factory=dict, init=False)
    _numeric: dict[str, bool] = field(default_factory=dict, init=False)

    def keeps(self, piece: Piece) -> NDArray[np.bool_]:
        if not len(piece.numbers):
            return np.zeros(0, dtype=bool)
        return np.asarray(evaluate(self.condition, _PieceColumns(self, piece)).to_numpy(), dtype=bool)

    def reader(self, name: str) -> NumberReader:
        stored = self.source.find(name, "where: variable").name
        return self._readers.setdefault(name, NumberReader.of(self.source, stored, self.log, dates=True))

    def holds_numbers(self, name: str) -> bool:
        """Tell whether all of a column of no declared type can be read as numbers."""
        if name not in self._numeric:
            stored = self.source.find(name, "where: variable").name
            values = objects(list(self.source.distinct(stored)))
            reader = NumberReader(self.source.origin, stored, Log(quiet=True), dates=True)
            try:
                reader.read(values, np.arange(len(values)))
                self._numeric[name] = True
            except StandError:
                self._numeric[name] = False
        return self._numeric[name]


@dataclass
class _PieceColumns:
    owner: PieceFilter
    piece: Piece
    _cache: dict[tuple[str, str], Any] = field(default_factory=dict)

    def _raw(self, name: str) -> "pd.Series[Any]":
        return self.piece.columns[self.owner.source.find(name, "where: variable").name]

    def kind(self, name: str) -> Kind:
        if self.owner.source.origin.typed:
            return "either"
        inferred = inferred_type(self._raw(name))
        if inferred in ("string", "interval"):
            return "text"
        return "either" if inferred in ("mixed", "mixed-integer", "empty", "bytes") else "number"

    def holds_numbers(self, name: str) -> bool:
        return self.owner.holds_numbers(name)

    def numbers(self, name: str) -> Any:
        if (name, "number") not in self._cache:
            values = self.owner.reader(name).of_piece(self.piece)
            self._cache[name, "number"] = _series(np.where(np.isnan(values), MISSING, values))
        return self._cache[name, "number"]

    def texts(self, name: str) -> Any:
        if (name, "text") not in self._cache:
            codes, distinct = pd.factorize(self._raw(name))
            texts = [self._text(raw) for raw in distinct.tolist()]
            if wanted := sought_texts(self.owner.condition).get(name):
                variable = replace(self.owner.source.find(name, "where"), name=name)
                check_spellings(variable, wanted, texts, self.owner.log)
            self._cache[name, "text"] = _series(np.array([*texts, ""], dtype=object)[codes])
        return self._cache[name, "text"]

    def computed(self, test: Expression) -> Any:
        def column(name: Name) -> tuple[Sequence[Any], int | None]:
            kind = self.kind(name.text)
            if kind == "number" or (kind == "either" and self.holds_numbers(name.text)):
                numbers = self.numbers(name.text).to_numpy()
                return np.where(numbers == MISSING, np.nan, numbers).tolist(), None
            return self.texts(name.text).to_list(), self.owner.source.find(name.text, "where").length

        met = compiler.of_columns(test, column, Catalog(), remarks := compiler.Remarks())
        remarks.report_to(self.owner.log)
        return _series(np.full(len(self.piece.numbers), met, dtype=bool))

    def _text(self, raw: object) -> str:
        value = plain(raw)
        text = "" if value is None else str(value)
        text = trim(text) if self.owner.source.origin.typed else text.rstrip(" ")
        return "" if text == "." else text


def _series(values: NDArray[Any]) -> Any:
    return nw.from_native(pd.Series(values, dtype=values.dtype, name=""), series_only=True)


@dataclass(frozen=True)
class EngineColumns:
    source: Source
    schema: nw.Schema

    def _name(self, name: str) -> str:
        return self.source.find(name, "where: variable").name

    def kind(self, name: str) -> Kind:
        dtype = self.schema[self._name(name)]
        return "number" if dtype.is_numeric() or dtype in (nw.Boolean, nw.Date, nw.Datetime) else "text"

    def holds_numbers(self, name: str) -> bool:
        return self.kind(name) == "number"

    def stored(self, name: str) -> nw.Expr:
        """Return the column, with a 32-bit 0.1 as the 0.1 that was meant."""
        column = nw.col(self._name(name))
        return column.cast(nw.String).cast(nw.Float64) if self.schema[self._name(name)] == nw.Float32 else column

    def floats(self, name: str) -> nw.Expr:
        """Return a numeric column as floats, which cannot overflow, with NaN and null as MISSING."""
        return self._with_missing_lowest(self.stored(name).cast(nw.Float64))

    def numbers(self, name: str) -> nw.Expr:
        dtype = self.schema[self._name(name)]
        if dtype not in (nw.Date, nw.Datetime):
            return self.floats(name)
        # Spark's plain timestamps have the session's zone, in which its users mean them.
        if getattr(dtype, "time_zone", None) and not self.source.engine.implementation.is_spark_like():
            return self._with_missing_lowest(self._utc_days(name))
        return self.local_days(name)

    def local_days(self, name: str) -> nw.Expr:
        """Return a date or time as days since 1960, by the clock of its own zone."""
        moment = nw.col(self._name(name)).dt
        years = moment.year().cast(nw.Float64) - 1
        days = years * 365 + (years / 4).floor() - (years / 100).floor() + (years / 400).floor()
        days = days + moment.ordinal_day() - 715_510  # the ordinal of 1 January 1960
        if self.schema[self._name(name)] == nw.Datetime:
            clock = [part.cast(nw.Float64) for part in (moment.hour(), moment.minute(), moment.second())]
            days = days + (clock[0] * 3600 + clock[1] * 60 + clock[2]) / 86_400
        return self._with_missing_lowest(days)

    def _utc_days(self, name: str) -> nw.Expr:
        moment = nw.col(self._name(name))
        if not self.source.engine.implementation.is_duckdb():  # which cannot convert, and need not
            moment = moment.dt.convert_time_zone("UTC")
        return (moment - nw.lit(datetime(1960, 1, 1, tzinfo=UTC))).dt.total_seconds() / 86_400

    def texts(self, name: str) -> nw.Expr:
        text = nw.col(self._name(name)).cast(nw.String).fill_null("")
        return text.str.replace_all(" +$", "").str.replace_all(r"^\.$", "")

    def computed(self, test: Expression) -> nw.Expr:
        raise StandError(
            f"where has a function or arithmetic, which cannot be applied to {self.source.origin} here. "
            "Filter that frame first."
        )

    @staticmethod
    def _with_missing_lowest(number: nw.Expr) -> nw.Expr:
        return number.fill_nan(MISSING).fill_null(MISSING)
