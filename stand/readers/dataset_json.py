"""Reads CDISC Dataset-JSON 1.1, whole, by lines or compressed, row by row and to the values that XPT would give."""

import datetime
import itertools
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from stand.data import bounds, numbers
from stand.data.source import Origin, Piece, Reading, Series, Source, Variable, objects
from stand.data.values import EXACT_WHOLE, sas_days
from stand.errors import StandError
from stand.readers import compressed, encodings

PIECE_ROWS = 100_000
_SECONDS = {"date": 86_400, "datetime": 1}
_NEXT = re.compile(r"\S")
_DECODER = json.JSONDecoder()


def open_dataset_json(path: Path, origin: Origin, reading: Reading) -> Source:
    head = next(compressed.blocks(path, origin), b"")
    encoding = encodings.marked(head) or encodings.codec(reading.encoding or "utf-8")

    def contents(metadata: dict[str, Any]) -> Iterator[Any]:
        try:
            with compressed.text(path, origin, encoding) as file:
                yield from _rows(_JsonScanner(file), metadata)
        except UnicodeError:
            raise encodings.undecodable(origin, encoding) from None
        except StandError:
            raise
        except (ValueError, RecursionError) as error:
            raise StandError(f"{origin} is cut off or is not JSON: {getattr(error, 'msg', error)}.") from None

    metadata: dict[str, Any] = {}
    next((row for row in contents(metadata) if "columns" in metadata), None)
    columns = metadata.get("columns")
    if not (isinstance(columns, list) and all(map(_is_column, columns))):
        raise StandError(f"{origin} is not Dataset-JSON 1.1: it needs `columns`, each with `name` and `dataType`.")
    width = len(columns)
    places = {column["name"]: place for place, column in enumerate(columns)}

    def pieces(names: Sequence[str]) -> Iterator[Piece]:
        stated: dict[str, Any] = {}
        rows = enumerate(contents(stated), 1)
        done = 0
        while True:
            kept = []
            for number, row in itertools.islice(rows, PIECE_ROWS):
                if not isinstance(row, list) or len(row) != width:
                    raise StandError(f"{origin}, row {number} does not have one value for each of {width} columns.")
                kept.append([row[places[name]] for name in names])
            data = {x: _series(columns[places[x]], [row[n] for row in kept], done, origin) for n, x in enumerate(names)}
            yield Piece(data, np.arange(done, done + len(kept)) + 1)
            done += len(kept)
            if len(kept) < PIECE_ROWS:
                break
        if stated.get("records", done) != done:
            raise StandError(f"{origin} is cut off: it states {stated['records']} records, but has {done}.")

    variables = tuple(
        Variable(x["name"], str(x.get("label") or ""), _SECONDS.get(x["dataType"], 0) if _is_stored_as_number(x) else 0)
        for x in columns
    )
    return Source(origin, variables, pieces)


@dataclass
class _JsonScanner:
    """A scanner that takes JSON values and punctuation, one at a time, from a file too large to hold."""

    file: IO[str]
    text: str = ""
    at: int = 0

    def peek(self) -> str:
        while not (match := _NEXT.search(self.text, self.at)):
            if not self._more():
                return ""
        self.at = match.start()
        return match[0]

    def take(self, signs: str) -> str:
        sign = self.peek()
        if not sign or sign not in signs:
            raise ValueError(f"expected {' or '.join(signs)}")
        self.at += 1
        return sign

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self.text, self.at)
            except json.JSONDecodeError:
                if len(self.text) - self.at > bounds.JSON_VALUE or not self._more():
                    raise
                continue
            # A number that ends with the text at hand may go on.
            if end < len(self.text) - 2 or not self._more():
                self.at = end
                return value

    def items(self, brackets: str) -> Iterator[None]:
        """Yield once for each item between the brackets. The caller takes the item itself."""
        self.take(brackets[0])
        if self.peek() == brackets[1]:
            self.take(brackets[1])
            return
        yield None
        while self.take(f",{brackets[1]}") == ",":
            yield None

    def _more(self) -> bool:
        if more := self.file.read(2**20):
            self.text, self.at = self.text[self.at :] + more, 0
        return bool(more)


def _rows(scanner: _JsonScanner, metadata: dict[str, Any]) -> Iterator[Any]:
    """Yield the rows, inside the first object or on the lines after it. Its other members go to `metadata`."""
    for _ in scanner.items("{}"):
        name = str(scanner.value())
        scanner.take(":")
        if name == "rows":
            yield from (scanner.value() for _ in scanner.items("[]"))
        else:
            metadata[name] = scanner.value()
    while scanner.peek():
        yield scanner.value()


def _is_column(column: object) -> bool:
    return isinstance(column, dict) and all(isinstance(column.get(part), str) for part in ("name", "dataType"))


def _is_stored_as_number(column: dict[str, Any]) -> bool:
    return column.get("targetDataType") in ("integer", "decimal")


def _series(column: dict[str, Any], values: list[Any], before: int, origin: Origin) -> Series:
    kind = column["dataType"]
    numeric = kind in ("integer", "float", "double", "decimal") or _is_stored_as_number(column)
    for place, value in enumerate(values):
        try:
            if isinstance(value, list | dict):
                raise TypeError
            if numeric:
                values[place] = np.nan if value in (None, "") else _number(value, kind)
            elif value is None and kind != "boolean":
                values[place] = ""
        except (ValueError, TypeError, OverflowError):
            row = f"{origin}, row {before + place + 1}"
            raise StandError(f"{row}: {column['name']} is {repr(value)[:40]}, which is no {kind}.") from None
    if numeric and not any(isinstance(value, int) for value in values):
        return pd.Series(np.array(values, dtype=float))
    return objects(values)


def _number(value: Any, kind: str) -> float:
    """Return the value as a float; or as an int, if a float would lose its last digits."""
    if kind in ("date", "datetime", "time"):
        days = sas_days(datetime.datetime.fromisoformat(f"1960-01-01T{value}" if kind == "time" else value))
        return days if kind == "date" else round(days * 86_400, 5)
    if isinstance(value, str) and "," in value:  # the standard allows thousands separators in a decimal
        value = numbers.parse(value, ".")
    number = float(value)
    return value if isinstance(value, int) and abs(number) >= EXACT_WHOLE else number
