"""Numbers as people type them: decimal commas, thousands separators, per cent signs."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from stand.data.byte_columns import ByteColumn
from stand.data.source import Array, Codes, Origin, Piece, Series, Source
from stand.data.values import NA_WORDS, plain, trim
from stand.errors import Log, StandError


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '’])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN_DIGITS = str.maketrans("−－０１２３４５６７８９．，％", "--0123456789.,%")
_LEAVE_OUT = (
    "Correct it, or leave its row out with `where`. If no row of a stratum is left, that drops the stratum's weight "
    "too, and the others are rescaled. A dash often means 0."
)
_SPECIAL_MISSING = re.compile(r"\.[A-Z_]?|")


def parse(text: str, mark: str) -> float | None:
    """Return the number that `text` spells with this decimal mark, if it spells one."""
    match = _PATTERNS[mark].fullmatch(text)
    if not match:
        return None
    return float((text.replace(match["gap"], "") if match["gap"] else text).replace(mark, "."))


def evident_mark(cells: Iterable[str]) -> str | None:
    """Return the one decimal mark that these cells prove, if they prove one."""
    proofs = set()
    for cell in set(cells):
        text = trim(cell).removesuffix("%").rstrip()
        marks = [mark for mark in ".," if parse(text, mark) is not None]
        if len(marks) == 1 and text[-1].isdigit():
            proofs.add(marks[0])
    return proofs.pop() if len(proofs) == 1 else None


def plain_mark(column: ByteColumn, settled: str | None) -> str | None:
    """Return the mark that is settled, or that the first values prove; the point if the column has none."""
    return settled or (evident_mark(column.texts(200)) if column.has(".") or column.has(",") else ".")


def is_label(raw: object) -> bool:
    """Tell whether a cell is text that neither spells a number nor says that one is missing."""
    if not isinstance(raw, str):
        return False
    text = trim(raw).translate(_PLAIN_DIGITS)
    if text in NA_WORDS or _SPECIAL_MISSING.fullmatch(text):
        return False
    return text.startswith("+") or all(parse(text, mark) is None for mark in ".,")


@dataclass
class NumberReader:
    """Reads one column, piece after piece, and holds it to one convention."""

    origin: Origin
    name: str
    log: Log
    _: KW_ONLY
    share: bool = False  # a per cent sign makes sense here
    scale_free: bool = False  # only the values' proportions matter
    whole_column: Callable[[], Iterable[Any]] = tuple  # its values in every piece, for a mark that is in doubt
    _mark: str | None = field(default=None, init=False)
    _percent: bool | None = field(default=None, init=False)

    @classmethod
    def of(cls, source: Source, name: str, log: Log, **settings: Any) -> "NumberReader":
        return cls(source.origin, name, log, whole_column=lambda: source.distinct(name), **settings)

    def of_piece(self, piece: Piece) -> Array:
        undecoded = piece.byte_columns.get(self.name)
        values = self._read_bytes(undecoded, piece.numbers) if undecoded and undecoded.is_varied else None
        return self.read(piece.columns[self.name], piece.numbers) if values is None else values

    def _read_bytes(self, column: ByteColumn, rows: Codes) -> Array | None:
        """Return what `read` would, if no value but a missing one needs to be looked at as text."""
        settled = self.origin.decimal or self._mark
        mark = plain_mark(column, settled)
        if self._percent or not mark or (parsed := column.numbers(mark)) is None:
            return None
        values, odd = parsed
        others = column.take(odd).series()
        if not all(text in NA_WORDS or text in ("", ".") for text in others.unique()):
            return None
        if settled or column.has(mark):
            self._mark = mark
        if (abs(values) > 0).any():
            self._percent = False
        values[odd] = self.read(others, rows[odd])
        return values

    def read(self, column: Series, rows: Codes) -> Array:
        if column.dtype.kind in "biuf":
            return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
        codes, distinct = pd.factorize(column)
        cells = [self._cell(raw) for raw in distinct.tolist()]
        texts = {index: cell for index, cell in enumerate(cells) if isinstance(cell, str)}
        if texts and (stored := [abs(cell) for cell in cells if not isinstance(cell, str) and abs(cell) > 0]):
            # Text among stored numbers must be on their scale.
            self.scale_free = False
            self._percent = False if max(stored) > 1 else self._percent
        try:
            parsed = self._parse(texts)
        except _UnreadableNumber as bad:
            row = rows[np.argmax(codes == bad.index)]
            place = f"{self.origin}, {self.origin.row_word} {row}"
            raise StandError(f"{place}: {self.name} is {texts[bad.index]!r}, {bad.reason}") from None
        numbers = [parsed.get(index, cell) for index, cell in enumerate(cells)]
        return np.array([*numbers, np.nan], dtype=float)[codes]

    def read_ages(self, column: Series, rows: Codes) -> Series:
        """Floor numbers to completed years. Text that is no number, such as 110+, stays text."""
        if column.dtype.kind in "biuf":
            return pd.Series(np.floor(self.read(column, rows)), copy=False)
        codes, distinct = pd.factorize(column)
        labelled = np.array([*map(is_label, distinct.tolist()), False])[codes]
        ages = column.to_numpy(dtype=object, copy=True)
        ages[~labelled] = np.floor(self.read(column[~labelled], rows[~labelled]))
        return pd.Series(ages, dtype=object, copy=False)

    def _cell(self, raw: Any) -> float | str:
        value = plain(raw)
        if not isinstance(value, str):
            return math.nan if value is None else value
        text = trim(value).translate(_PLAIN_DIGITS)
        if text in NA_WORDS:
            self.log.warn("read-as-missing", f"{self.origin.role}: {text!r} in {self.name} was read as missing.")
            return math.nan
        if text.casefold() == "not applicable":  # as CDC WONDER says of a population that it does not have
            return math.nan
        if _SPECIAL_MISSING.fullmatch(text):
            return math.nan
        return {"true": 1.0, "false": 0.0}.get(text.lower(), text)

    def _parse(self, texts: dict[int, str]) -> dict[int, float]:
        bare = {index: text.removesuffix("%").rstrip() for index, text in texts.items()}
        marks = self.origin.decimal or self._mark or ".,"
        readings = {mark: {index: parse(text, mark) for index, text in bare.items()} for mark in marks}
        for index in texts:
            if all(reading[index] is None for reading in readings.values()):
                flag = texts[index].lower() in ("y", "n", "yes", "no")
                advice = "Code it as 1 and 0, or use stand()." if flag else _LEAVE_OUT
                raise _UnreadableNumber(index, f"which is not a number. {advice}")
        complete = {
            mark: {index: value for index, value in reading.items() if value is not None}
            for mark, reading in readings.items()
            if None not in reading.values()
        }
        if not complete:
            index = next(index for index, value in readings["."].items() if value is None)
            raise _UnreadableNumber(index, "with a decimal comma, but other rows have a decimal point.")
        numbers = complete[self._choose_mark(complete, texts)]
        return {index: self._scaled(index, texts[index], value) for index, value in numbers.items()}

    def _choose_mark(self, readings: dict[str, dict[int, float]], texts: dict[int, str]) -> str:
        if len(readings) == 1:
            self._mark = next(iter(readings))
            return self._mark
        point, comma = readings["."], readings[","]
        ambiguous = [index for index in texts if point[index] != comma[index]]
        if not ambiguous:
            return "."
        if proven := evident_mark(value for value in self.whole_column() if isinstance(value, str)):
            self._mark = proven
            return proven
        index = ambiguous[0]
        likely = self.origin.likely_decimal
        if self.scale_free and len({round(comma[i] / point[i], 6) for i in texts if point[i]}) == 1:
            likely = likely or "."
        elif likely is None:
            either = f"{point[index]:g} or {comma[index]:g}"
            raise _UnreadableNumber(index, f"which may be {either}. Say which with decimal='.' or decimal=','.")
        elif likely != "." or "," in texts[index] or self.origin.decimal_is_guessed:
            self.log.warn(
                "decimal-mark",
                f"{self.origin.role}: {texts[index]!r} in {self.name} was read as {readings[likely][index]:g}, "
                f"with {likely!r} as the decimal mark. Give decimal={likely!r} to confirm that, or the other mark.",
            )
        self._mark = likely
        return likely

    def _scaled(self, index: int, text: str, value: float) -> float:
        percent = text.endswith("%")
        if percent and not self.share:
            raise _UnreadableNumber(index, "but a per cent sign suits only a weight or a risk.")
        if value:
            if self._percent not in (None, percent):
                raise _UnreadableNumber(index, "but only some rows have a per cent sign. Give it to all or none.")
            self._percent = percent
        return value / 100 if percent else value


@dataclass
class _UnreadableNumber(Exception):
    index: int
    reason: str
