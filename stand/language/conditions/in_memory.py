"""A condition applied to a source's rows, piece after piece."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data import column_types
from stand.data.date_columns import warn_of_day_numbers
from stand.data.date_spellings import has_dates
from stand.data.numbers import NumberReader
from stand.data.source import Array, Piece, Series, inferred_type, objects
from stand.data.values import NA_WORDS, fold, plain, trim
from stand.errors import Log, StandError, listed
from stand.language.conditions import compiler, date_texts
from stand.language.conditions.expressions import Constant, Expression, Name, within
from stand.language.conditions.filtering import Columns, Kind, check_spellings, evaluate, sought_texts
from stand.language.conditions.where import MISSING, Condition
from stand.language.formats.catalog import Catalog

_GLANCE = 1_000  # so many rows show that a column is of numbers


@dataclass
class PieceFilter(Columns):
    condition: Condition
    _piece: Piece = field(init=False)
    _made: dict[tuple[str, str], Any] = field(default_factory=dict, init=False)  # of this piece
    _readers: dict[str, NumberReader] = field(default_factory=dict, init=False)
    _numeric: dict[str, bool] = field(default_factory=dict, init=False)

    def keeps(self, piece: Piece) -> NDArray[np.bool_]:
        if not len(piece.numbers):
            return np.zeros(0, dtype=bool)
        self._piece = piece
        kept = np.asarray(evaluate(self.condition, self).to_numpy(), dtype=bool)
        del self._piece  # so that two pieces are never in memory at once
        self._made.clear()
        return kept

    def kind(self, name: str) -> Kind:
        if self.source.origin.typed:
            return "either"
        inferred = inferred_type(self._raw(name))
        if inferred in ("string", "interval"):
            return "text"
        return "either" if inferred in ("mixed", "mixed-integer", "empty", "bytes") else "number"

    def holds_dates(self, name: str) -> bool:
        undecoded = self._piece.byte_columns.get(self.variable(name).name)
        if undecoded and undecoded.is_varied:  # measurements are not worth decoding
            first = {trim(text) for text in undecoded.texts(_GLANCE)} - NA_WORDS - {"", "."}
            if first and not has_dates(list(first)):
                return False
        if (kind := self._raw(name).dtype.kind) in "biufmM":
            return kind == "M"
        return has_dates(self._distinct(name)[1])

    def holds_numbers(self, name: str) -> bool:
        """Tell whether all of a column of no declared type can be read as numbers, or as whole dates."""
        if name not in self._numeric:
            variable = self.variable(name)
            values = objects(list(self.source.distinct(variable.name)))
            rows = np.arange(len(values))
            try:
                if has_dates([self._text(raw) for raw in values]):
                    (reader := replace(self.date_reader(name))).read(values, rows)
                    self._numeric[name] = not reader.partial
                else:
                    NumberReader(self.source.origin, variable.name, Log(quiet=True)).read(values, rows)
                    self._numeric[name] = True
            except StandError:
                self._numeric[name] = False
        return self._numeric[name]

    def numbers(self, name: str) -> Any:
        return self.days(name) if self.holds_dates(name) else _lowest_if_missing(self._floats(name))

    def days(self, name: str) -> Any:
        if (name, "days") not in self._made:
            self._made[name, "days"] = _lowest_if_missing(self._days(name))
        return self._made[name, "days"]

    def texts(self, name: str) -> Any:
        return self._spread(name, self._without_missing_words(name, ()))

    def texts_against(self, name: str, values: Sequence[str], *, ordering: bool) -> tuple[Any, Sequence[str]]:
        texts = self._without_missing_words(name, values)
        if self._are_rewritten(name, texts, values, ordering=ordering):
            reader = self.date_reader(name)
            values = [date_texts.rewritten_quoted(value, reader, ordering=ordering) for value in values]
            texts = [date_texts.rewritten(text, reader) for text in texts]
        elif wanted := sought_texts(self.condition).get(name):
            check_spellings(replace(self.variable(name), name=name), wanted, texts, self.log)
        return self._spread(name, texts), values

    def two_texts(self, name: str, other: str, *, ordering: bool) -> tuple[Any, Any]:
        texts, others = (self._without_missing_words(each, ()) for each in (name, other))
        either_way = [
            self._are_rewritten(name, texts, others, ordering=ordering),
            self._are_rewritten(other, others, texts, ordering=ordering),
        ]
        if any(either_way):
            texts = [date_texts.rewritten(text, self.date_reader(name)) for text in texts]
            others = [date_texts.rewritten(text, self.date_reader(other)) for text in others]
        return self._spread(name, texts), self._spread(other, others)

    def computed(self, test: Expression) -> Any:
        """Apply a test row by row. Written dates are days in it, unless it uses them as text."""
        try:
            return self._computed(test, dates=True)
        except StandError as as_days:
            try:
                return self._computed(test, dates=False)
            except StandError:
                raise as_days from None

    def _computed(self, test: Expression, *, dates: bool) -> Any:
        quoted = [each.value for each in within(test, Constant) if isinstance(each.value, str)]

        def column(name: Name) -> tuple[Sequence[Any], int | None]:
            kind = self.kind(name.text)
            if kind != "number" and self.holds_dates(name.text):
                is_number = dates and not self._is_sas_text(name.text)
            else:
                is_number = kind == "number" or (kind == "either" and self.holds_numbers(name.text))
            if is_number:
                numbers = self.numbers(name.text).to_numpy()
                return np.where(numbers == MISSING, np.nan, numbers).tolist(), None
            texts = self._without_missing_words(name.text, quoted)
            return self._spread(name.text, texts).to_list(), self.variable(name.text).length

        met = compiler.of_columns(test, column, Catalog(), remarks := compiler.Remarks())
        remarks.report_to(self.log)
        return _series(np.full(len(self._piece.numbers), met, dtype=bool))

    def _raw(self, name: str) -> Series:
        return self._piece.columns[self.variable(name).name]

    def _floats(self, name: str) -> Array:
        if (name, "floats") not in self._made:
            reader = self._readers.setdefault(name, NumberReader.of(self.source, self.variable(name).name, self.log))
            self._made[name, "floats"] = reader.of_piece(self._piece)
        floats: Array = self._made[name, "floats"]
        return floats

    def _days(self, name: str) -> Array:
        reader = self.date_reader(name)
        days = reader.read(self._raw(name), self._piece.numbers)
        if reader.partial:
            text = f"where took partial dates of {name}, such as {reader.partial!r}, as missing, which is the lowest."
            self.log.warn_in_print("where-dates", text)
        if reader.counted and not np.isnan(days).all():
            ends = np.nanmin(days), np.nanmax(days)
            warn_of_day_numbers(self.source.origin, reader.variable.name, ends, self.log, beside_dates=False)
        return days

    def _distinct(self, name: str) -> tuple[NDArray[np.intp], list[str]]:
        """Return each row's place among the column's distinct texts, and those."""
        if (name, "texts") not in self._made:
            codes, distinct = pd.factorize(self._raw(name))
            self._made[name, "texts"] = codes, [self._text(raw) for raw in distinct.tolist()]
        made: tuple[NDArray[np.intp], list[str]] = self._made[name, "texts"]
        return made

    def _spread(self, name: str, texts: list[str]) -> Any:
        return _series(np.array([*texts, ""], dtype=object)[self._distinct(name)[0]])

    def _without_missing_words(self, name: str, quoted: Collection[str]) -> list[str]:
        """Return the distinct texts, with '' for a word such as NA, unless the test itself names that word."""
        texts = self._distinct(name)[1]
        named = set(map(fold, quoted))
        unnamed = {text for text in NA_WORDS.intersection(texts) if fold(text) not in named}
        words = column_types.missing_words(self.source, self.variable(name).name, unnamed)
        if self.source.origin.typed and "NA" in unnamed - words and not any(quoted):
            column_types.warn_of_na_as_code(self.source.origin, name, self.log)
        if words and any(quoted) and not has_dates(texts):
            text = f"{self.source.origin.role}: {listed(sorted(words))} in {name} was read as missing."
            self.log.note("read-as-missing", text)
        return ["" if text in words else text for text in texts] if words else texts

    def _are_rewritten(self, name: str, texts: list[str], others: Sequence[str], *, ordering: bool) -> bool:
        if ordering:
            date_texts.warn_of_other_text(name, texts, others, self.log)
        if not date_texts.need_rewriting(texts, others, ordering=ordering):
            return False
        if self._is_sas_text(name) and ordering:
            self.log.warn_in_print(
                "where-dates",
                f"where orders the text variable {name} letter by letter, as SAS does, and not by its dates. "
                "Compare it with a date such as '31MAR2021'd, or convert it with INPUT.",
            )
        return not self._is_sas_text(name)

    def _is_sas_text(self, name: str) -> bool:
        return bool(self.variable(name).length)

    def _text(self, raw: object) -> str:
        value = plain(raw)
        text = "" if value is None else str(value)
        text = trim(text) if self.source.origin.typed else text.rstrip(" ")
        return "" if text == "." else text


def _lowest_if_missing(values: Array) -> Any:
    return _series(np.where(np.isnan(values), MISSING, values))


def _series(values: NDArray[Any]) -> Any:
    return nw.from_native(pd.Series(values, dtype=values.dtype, name=""), series_only=True)
