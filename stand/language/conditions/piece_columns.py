"""The columns of one piece of rows, each read as a condition needs it: as numbers, as days or as text."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data import column_types
from stand.data.date_columns import warn_of_day_numbers
from stand.data.date_spellings import GLANCE, has_dates, spelling
from stand.data.numbers import NumberReader
from stand.data.source import Array, Piece, Series, inferred_type, objects
from stand.data.values import NA_WORDS, fold, plain, trim
from stand.errors import Log, StandError
from stand.language.conditions.filtering import Columns, Kind
from stand.language.conditions.where import MISSING


@dataclass
class PieceColumns(Columns):
    piece: Piece = field(init=False)
    _made: dict[tuple[str, str], Any] = field(default_factory=dict, init=False)  # of this piece
    _readers: dict[str, NumberReader] = field(default_factory=dict, init=False)
    _numeric: dict[str, bool] = field(default_factory=dict, init=False)
    _timed: dict[str, bool] = field(default_factory=dict, init=False)

    @contextmanager
    def holding(self, piece: Piece) -> Iterator[None]:
        self.piece = piece
        yield
        del self.piece  # so that two pieces are never in memory at once
        self._made.clear()

    def kind(self, name: str) -> Kind:
        if self.source.origin.typed:
            return "either"
        inferred = inferred_type(self.raw(name))
        if inferred in ("string", "interval"):
            return "text"
        return "either" if inferred in ("mixed", "mixed-integer", "empty", "bytes") else "number"

    def holds_dates(self, name: str) -> bool:
        undecoded = self.piece.byte_columns.get(self.variable(name).name)
        if undecoded and undecoded.is_varied:  # measurements are not worth decoding
            first = {trim(text) for text in undecoded.texts(GLANCE)} - NA_WORDS - {"", "."}
            if first and not has_dates(list(first)):
                return False
        if (kind := self.raw(name).dtype.kind) in "biufmM":
            return kind == "M"
        return has_dates(self.distinct(name)[1])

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

    def has_times(self, name: str) -> bool:
        if name not in self._timed:
            variable = self.variable(name)
            written = (spelling(self._text(raw)) for raw in self.source.distinct(variable.name))
            is_datetime = variable.seconds_per_unit == 1
            self._timed[name] = is_datetime or any(days % 1 for each in written if each for days in each.possible)
        return self._timed[name]

    def numbers(self, name: str) -> Any:
        return _lowest_if_missing(self.read_days(name) if self.holds_dates(name) else self.floats(name))

    def days(self, name: str, *, whole: bool) -> Any:
        days = self.read_days(name)
        return _lowest_if_missing(np.floor(days) if whole and not self.date_reader(name).counted else days)

    def instants(self, name: str, other: str) -> tuple[Any, Any] | None:
        columns = [self.raw(each) for each in (name, other)]
        if not all(getattr(next(iter(column.dropna()), None), "tzinfo", None) for column in columns):
            return None
        spans = (pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC") for column in columns)
        left, right = (_lowest_if_missing(np.asarray(span.dt.total_seconds(), dtype=float)) for span in spans)
        return left, right

    def is_blank(self, name: str) -> Any:
        texts = self.without_missing_words(name, (), quietly=True)
        if "NA" in texts:
            texts = self.without_missing_words(name, ())  # which warns if it was kept in doubt
        return self.spread(name, texts) == ""

    def texts(self, name: str) -> Any:
        return self.spread(name, self.without_missing_words(name, ()))

    def raw(self, name: str) -> Series:
        return self.piece.columns[self.variable(name).name]

    def floats(self, name: str) -> Array:
        if (name, "floats") not in self._made:
            reader = self._readers.setdefault(name, NumberReader.of(self.source, self.variable(name).name, self.log))
            self._made[name, "floats"] = reader.of_piece(self.piece)
        floats: Array = self._made[name, "floats"]
        return floats

    def read_days(self, name: str) -> Array:
        reader = self.date_reader(name)
        if (name, "days") not in self._made:
            self._made[name, "days"] = reader.read(self.raw(name), self.piece.numbers)
        days: Array = self._made[name, "days"]
        if reader.partial:
            text = f"where took partial dates of {name}, such as {reader.partial!r}, as missing, which is the lowest."
            self.log.warn_in_print("where-dates", text)
        if reader.counted and not np.isnan(days).all():
            ends = np.nanmin(days), np.nanmax(days)
            warn_of_day_numbers(self.source.origin, reader.variable.name, ends, self.log, beside_dates=False)
        return days

    def distinct(self, name: str) -> tuple[NDArray[np.intp], list[str]]:
        """Return each row's place among the column's distinct texts, and those."""
        if (name, "texts") not in self._made:
            codes, distinct = pd.factorize(self.raw(name))
            self._made[name, "texts"] = codes, [self._text(raw) for raw in distinct.tolist()]
        made: tuple[NDArray[np.intp], list[str]] = self._made[name, "texts"]
        return made

    def spread(self, name: str, texts: list[str]) -> Any:
        return as_series(np.array([*texts, ""], dtype=object)[self.distinct(name)[0]])

    def without_missing_words(self, name: str, quoted: Collection[str], *, quietly: bool = False) -> list[str]:
        """Return the distinct texts, with '' for a word such as NA, unless the test itself names that word."""
        texts = self.distinct(name)[1]
        named = set(map(fold, quoted))
        unnamed = {text for text in NA_WORDS.intersection(texts) if fold(text) not in named}
        if not unnamed:
            return texts
        # Among dates, such a word can mean nothing else.
        log = Log(quiet=True) if quietly or has_dates([*quoted, *texts]) else self.log
        words = column_types.missing_words(self.source, self.variable(name), unnamed, log)
        return ["" if text in words else text for text in texts]

    def _text(self, raw: object) -> str:
        value = plain(raw)
        text = "" if value is None else str(value)
        text = trim(text) if self.source.origin.typed else text.rstrip(" ")
        return "" if text == "." else text


def _lowest_if_missing(values: Array) -> Any:
    return as_series(np.where(np.isnan(values), MISSING, values))


def as_series(values: NDArray[Any]) -> Any:
    return nw.from_native(pd.Series(values, dtype=values.dtype, name=""), series_only=True)
