"""A condition applied to a source's rows, piece after piece."""

import datetime
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data import column_types
from stand.data.date_columns import DAY, LEAST_OF_DIGITS, warn_of_day_numbers
from stand.data.date_spellings import has_dates, spelling
from stand.data.numbers import NumberReader
from stand.data.source import Array, Piece, Series, inferred_type, objects
from stand.data.values import NA_WORDS, fold, plain, trim
from stand.errors import Log, StandError, listed
from stand.language.conditions import compiler, date_texts, uses
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.expressions import Constant, Expression, Name, Operation, within
from stand.language.conditions.filtering import Columns, Kind, check_spellings, evaluate, sought_texts
from stand.language.conditions.where import MISSING, Among, Compare, Condition
from stand.language.formats.catalog import Catalog

_GLANCE = 1_000  # so many rows show that a column is of numbers


@dataclass
class PieceFilter(Columns):
    condition: Condition
    _piece: Piece = field(init=False)
    _made: dict[tuple[str, str], Any] = field(default_factory=dict, init=False)  # of this piece
    _readers: dict[str, NumberReader] = field(default_factory=dict, init=False)
    _numeric: dict[str, bool] = field(default_factory=dict, init=False)
    _timed: dict[str, bool] = field(default_factory=dict, init=False)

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

    def has_times(self, name: str) -> bool:
        if name not in self._timed:
            variable = self.variable(name)
            written = (spelling(self._text(raw)) for raw in self.source.distinct(variable.name))
            is_datetime = variable.seconds_per_unit == 1
            self._timed[name] = is_datetime or any(days % 1 for each in written if each for days in each.possible)
        return self._timed[name]

    def numbers(self, name: str) -> Any:
        return _lowest_if_missing(self._days(name) if self.holds_dates(name) else self._floats(name))

    def days(self, name: str, *, whole: bool) -> Any:
        days = self._days(name)
        return _lowest_if_missing(np.floor(days) if whole and not self.date_reader(name).counted else days)

    def instants(self, name: str, other: str) -> tuple[Any, Any] | None:
        columns = [self._raw(each) for each in (name, other)]
        if not all(getattr(next(iter(column.dropna()), None), "tzinfo", None) for column in columns):
            return None
        spans = (pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC") for column in columns)
        left, right = (_lowest_if_missing(span.dt.total_seconds().to_numpy(dtype=float)) for span in spans)
        return left, right

    def is_blank(self, name: str) -> Any:
        texts = self._without_missing_words(name, (), quietly=True)
        if "NA" in texts:
            texts = self._without_missing_words(name, ())  # which warns if it was kept in doubt
        return self._spread(name, texts) == ""

    def texts(self, name: str) -> Any:
        return self._spread(name, self._without_missing_words(name, ()))

    def texts_against(self, name: str, values: Sequence[str], test: Among | Compare) -> tuple[Any, Sequence[str]]:
        # A word such as NA equals no other text, whether it is missing or not.
        texts = self._without_missing_words(name, values, quietly=all(values) and not test.is_ordering)
        if self._are_rewritten(name, texts, values, test):
            reader = self.date_reader(name)
            try:
                as_iso = [date_texts.rewritten_quoted(x, reader, test) for x in values]
                by_day = not date_texts.has_time(values)
                return self._spread(name, date_texts.rewritten(texts, reader, by_day=by_day)), as_iso
            except StandError:
                # Dates that are in doubt can still be equal as they are written.
                if test.is_ordering or not date_texts.are_alike(texts, values):
                    raise
        if wanted := sought_texts(self.condition).get(name):
            check_spellings(replace(self.variable(name), name=name), wanted, texts, self.log)
        return self._spread(name, texts), values

    def two_texts(self, name: str, other: str, test: Compare) -> tuple[Any, Any]:
        texts, others = (self._without_missing_words(each, ()) for each in (name, other))
        if any([self._are_rewritten(name, texts, others, test), self._are_rewritten(other, others, texts, test)]):
            try:
                return self._two_dates({name: texts, other: others}, name, other)
            except StandError:
                if test.is_ordering or not date_texts.are_alike(texts, others):
                    raise
        return self._spread(name, texts), self._spread(other, others)

    def _two_dates(self, texts: dict[str, list[str]], *names: str) -> tuple[Any, Any]:
        """Return two columns as ISO text. In each row, the time of day is kept only if both have one."""
        timed = np.full(len(self._piece.numbers), all(map(self.has_times, names)))
        for name in names:
            written = np.array([*(date_texts.has_time([text]) for text in texts[name]), False])
            stored = self._raw(name).map(lambda raw: isinstance(raw, datetime.datetime)).to_numpy(dtype=bool)
            timed &= written[self._distinct(name)[0]] | stored

        def column(name: str) -> Any:
            days, times = (date_texts.rewritten(texts[name], self.date_reader(name), by_day=x) for x in (True, False))
            return _series(np.where(timed, self._spread(name, times).to_numpy(), self._spread(name, days).to_numpy()))

        return column(names[0]), column(names[1])

    def computed(self, test: Expression) -> Any:
        """Apply a test row by row. Written dates are text in it, if it cannot do with them as numbers."""
        quoted = [each.value for each in within(test, Constant) if isinstance(each.value, str)]
        marked = uses.marked(test)
        try:
            compiler.of_columns(marked, lambda name: ([], None if self._is_number(name) else 0), Catalog(), Remarks())
        except StandError:
            marked = test

        def column(name: Name) -> tuple[Sequence[Any], int | None]:
            if self._is_number(name):
                return self._as_used(name.text, name.table).tolist(), None
            texts = self._without_missing_words(name.text, quoted)
            return self._spread(name.text, texts).to_list(), self.variable(name.text).length

        met = compiler.of_columns(marked, column, Catalog(), remarks := Remarks())
        remarks.report_to(self.log)
        self._warn_of_digits(marked)
        self._warn_of_letter_order(marked)
        return _series(np.full(len(self._piece.numbers), met, dtype=bool))

    def _is_number(self, name: Name) -> bool:
        """Tell whether a variable is a number in its use, which is none in a test that was not marked."""
        kind = self.kind(name.text)
        if kind == "number":
            return True
        is_blank = set(self._distinct(name.text)[1]) <= {"", *NA_WORDS} if name.table == uses.TEXT else False
        if is_blank or self.holds_dates(name.text):
            return name.table not in ("", uses.TEXT) and not self.variable(name.text).length
        return kind == "either" and self.holds_numbers(name.text)

    def _as_used(self, name: str, use: str) -> Array:
        if not self.holds_dates(name):
            return (
                self._days(name)
                if use == uses.DAYS and not self.variable(name).seconds_per_unit
                else self._floats(name)
            )
        days = self._days(name)
        if use == uses.SECONDS:
            return np.round(days * DAY, 3)
        if use == uses.NUMBER and (days % 1 > 0).any():
            text = f"where computes with {name} in days, with the time as a fraction. For whole days, use DATEPART."
            self.log.warn_in_print("where-dates", text)
        return np.floor(days) if use == uses.DAYS else days

    def _has_digits(self, name: str) -> bool:
        """Tell whether a column of numbers is of dates such as 20161130."""
        values = self._floats(name)
        if self.variable(name).seconds_per_unit or not (values >= LEAST_OF_DIGITS).any():
            return False
        return all(spelling(str(plain(value))) for value in pd.unique(values[~np.isnan(values)])[:_GLANCE])

    def _warn_of_digits(self, test: Expression) -> None:
        """Warn of arithmetic between such dates, as 20210201 - 20210131 is 70. One alone may be taken apart so."""
        names = {name.text for name in within(test, Name) if name.table == uses.NUMBER and self._is_number(name)}
        digits = sorted(name for name in names if not self.holds_dates(name) and self._has_digits(name))
        if digits and (len(names) > 1 or any(each.seconds_per_unit for each in within(test, Constant))):
            text = f"where computes with {listed(digits)} as numbers, and not as dates. For days, use INTCK."
            self.log.warn_in_print("where-dates", text)

    def _warn_of_letter_order(self, test: Expression) -> None:
        """Warn where a function gives dates as text, which are then ordered against a date in quotes."""
        for operation in within(test, Operation):
            quoted = [x.value for x in operation.operands if isinstance(x, Constant) and isinstance(x.value, str)]
            if operation.operator in ("lt", "le", "gt", "ge") and has_dates(quoted):
                names = [name.text for name in within(operation, Name) if not self._is_number(name)]
                if date_texts.are_unsorted(
                    [*quoted, *(x for name in names for x in self._distinct(name)[1][:_GLANCE])]
                ):
                    text = f"where orders text against {quoted[0]!r} letter by letter, and not by its dates."
                    self.log.warn_in_print("where-dates", f"{text} Compare the variable itself, or use INPUT.")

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
        if (name, "days") not in self._made:
            self._made[name, "days"] = reader.read(self._raw(name), self._piece.numbers)
        days: Array = self._made[name, "days"]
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

    def _without_missing_words(self, name: str, quoted: Collection[str], *, quietly: bool = False) -> list[str]:
        """Return the distinct texts, with '' for a word such as NA, unless the test itself names that word."""
        texts = self._distinct(name)[1]
        named = set(map(fold, quoted))
        unnamed = {text for text in NA_WORDS.intersection(texts) if fold(text) not in named}
        if not unnamed:
            return texts
        # Among dates, such a word can mean nothing else.
        log = Log(quiet=True) if quietly or has_dates([*quoted, *texts]) else self.log
        words = column_types.missing_words(self.source, self.variable(name), unnamed, log)
        return ["" if text in words else text for text in texts]

    def _are_rewritten(self, name: str, texts: list[str], others: Sequence[str], test: Among | Compare) -> bool:
        if isinstance(test, Compare) and test.is_ordering:
            quoted = self.source.origin.typed and isinstance(test.right, str)
            date_texts.warn_of_text_order(name, texts, others, self.log, quoted_in_file=quoted)
        if not date_texts.need_rewriting(texts, others, test):
            return False
        is_sas_text = bool(self.variable(name).length)
        if is_sas_text and test.is_ordering and date_texts.are_unsorted([*texts, *others]):
            self.log.warn_in_print(
                "where-dates",
                f"where orders the text variable {name} letter by letter, as SAS does, and not by its dates. "
                "Compare it with a date such as '31MAR2021'd, or convert it with INPUT.",
            )
        return not is_sas_text

    def _text(self, raw: object) -> str:
        value = plain(raw)
        text = "" if value is None else str(value)
        text = trim(text) if self.source.origin.typed else text.rstrip(" ")
        return "" if text == "." else text


def _lowest_if_missing(values: Array) -> Any:
    return _series(np.where(np.isnan(values), MISSING, values))


def _series(values: NDArray[Any]) -> Any:
    return nw.from_native(pd.Series(values, dtype=values.dtype, name=""), series_only=True)
