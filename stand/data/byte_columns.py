"""A column of text that is still bytes. Only its distinct values are decoded, and numbers need not be at all."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data.arrays import numbered

Words = NDArray[np.uint64]
# For 0 to 8, the bits of a little-endian word that hold so many bytes.
MASKS = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)
_SAMPLE = 1_000
# From version 3.1 on, pandas reads every number to the nearest float without being asked.
_EXACTLY: dict[str, Any] = (
    {} if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1) else {"float_precision": "round_trip"}
)


@dataclass(frozen=True, eq=False)
class ByteColumn:
    words: Words  # a row for each value, which zero bytes fill up to a multiple of eight
    decode: Callable[[list[bytes]], list[str]]

    @classmethod
    def joined(cls, parts: Sequence["ByteColumn"]) -> "ByteColumn":
        width = max(part.words.shape[1] for part in parts)
        padded = [np.pad(part.words, ((0, 0), (0, width - part.words.shape[1]))) for part in parts]
        return cls(np.concatenate(padded), parts[0].decode)

    def like(self, texts: Sequence[str | None]) -> "ByteColumn | None":
        """Put more values into this form, or return None unless they are short and need no escape."""
        cells = np.array([(text or "").encode()[:33] for text in texts], dtype="S40")
        other = ByteColumn(cells.view("<u8").reshape(-1, 5), self.decode)
        if other.words[:, 4].any() or other.has('"') or other.has("\n"):
            return None
        return ByteColumn(other.words[:, : max(1, other.words.any(axis=0).sum())], self.decode)

    @property
    def octets(self) -> NDArray[np.uint8]:
        return np.ascontiguousarray(self.words).view(np.uint8)

    @property
    def cells(self) -> NDArray[np.bytes_]:
        return np.ascontiguousarray(self.words).view(f"S{8 * self.words.shape[1]}").ravel()

    @cached_property
    def is_varied(self) -> bool:
        """Tell whether most values differ, as those of an identifier or a measurement do."""
        return len(self.words) > _SAMPLE and len(set(self.cells[:_SAMPLE].tolist())) > _SAMPLE // 4

    def take(self, rows: Any) -> "ByteColumn":
        return ByteColumn(self.words[rows], self.decode)

    def texts(self, most: int | None = None) -> list[str]:
        return self.decode(self.cells[:most].tolist())

    def series(self) -> "pd.Series[Any]":
        if self.is_varied:
            return pd.Series(np.fromiter(self.texts(), object, len(self.words)), dtype=object, copy=False)
        codes, rows = numbered(self.words[:, 0])
        for word in self.words.T[1:]:
            if (word != word[rows].take(codes)).any():  # most often the first bytes tell the values apart
                word_codes, distinct = pd.factorize(word, size_hint=64)
                codes, rows = numbered(codes * len(distinct) + word_codes)
        # Bytes that differ may still give one text.
        places, texts = pd.factorize(np.array(self.take(rows).texts(), dtype=object))
        codes = codes if len(texts) == len(rows) else places[codes]
        return pd.Series(pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object), validate=False), copy=False)

    def numbers(self, mark: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]] | None:
        """Parse plain numbers such as -1.5e-3, and mark the other values. Return None if one only looks plain."""
        if not len(self.words):
            return np.zeros(0), np.zeros(0, dtype=bool)
        octets = self.octets
        odd = (self.words[:, 0] == 0) | (self.words[:, 0] == ord(mark))
        foreign = octets - np.uint8(ord("0")) > 9
        for allowed in f"{mark}e-\0".encode():
            foreign &= octets != allowed
        if foreign.any():
            odd |= foreign.view(np.uint64).any(axis=1)
        lines = np.full((len(odd), octets.shape[1] + 1), ord("\n"), dtype=np.uint8)
        lines[:, :-1] = octets
        lines[odd, :-1] = ord("0")
        text = io.BytesIO(lines.tobytes().translate(None, b"\0"))
        try:
            parsed = pd.read_csv(text, sep=";", header=None, dtype=float, decimal=mark, na_filter=False, **_EXACTLY)
        except ValueError:
            return None
        return np.where(odd, np.nan, parsed[0].to_numpy()), odd

    def has(self, byte: str) -> bool:
        return bool((self.octets == ord(byte)).any())


class LazyColumns(Mapping[str, "pd.Series[Any]"]):
    """Columns, each decoded when it is first asked for."""

    def __init__(self, byte_columns: Mapping[str, ByteColumn]) -> None:
        self.byte_columns = byte_columns
        self.decoded: dict[str, pd.Series[Any]] = {}

    def __getitem__(self, name: str) -> "pd.Series[Any]":
        if name not in self.decoded:
            self.decoded[name] = self.byte_columns[name].series()
        return self.decoded[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.byte_columns)

    def __len__(self) -> int:
        return len(self.byte_columns)
