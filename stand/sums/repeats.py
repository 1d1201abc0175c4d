"""Finds identifiers that repeat, from a fingerprint of eight bytes for each row."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data.source import Piece, Series
from stand.data.values import NA_WORDS, Value, plain, sort_key
from stand.sums.request import Mask, Repeats, Unique

Hashes = NDArray[np.uint64]
NO_ID = ("", ".", *NA_WORDS)
EXAMPLES = 100
_BUCKETS = 16  # each is sorted alone, so that no copy of all the fingerprints is needed
_MIX = np.uint64(0x9E3779B97F4A7C15)


class Fingerprints:
    def __init__(self) -> None:
        self.buckets: list[list[Hashes]] = [[] for _ in range(_BUCKETS)]

    def add(self, hashes: Hashes) -> None:
        hashes = np.sort(hashes)
        edges = np.arange(1, _BUCKETS, dtype=np.uint64) * np.uint64(2**64 // _BUCKETS)
        for bucket, part in zip(self.buckets, np.split(hashes, np.searchsorted(hashes, edges)), strict=True):
            bucket.append(part)

    def repeated(self) -> tuple[Hashes, int, int]:
        """Return some fingerprints that repeat, the number of all that do, and their rows."""
        some = [np.zeros(0, dtype=np.uint64)]
        subjects = 0
        rows = 0
        for bucket in filter(None, self.buckets):
            hashes = np.sort(np.concatenate(bucket))
            again = hashes[1:][hashes[1:] == hashes[:-1]]
            distinct = np.unique(again)
            some.append(distinct[:EXAMPLES])
            subjects, rows = subjects + len(distinct), rows + len(distinct) + len(again)
        return np.concatenate(some), subjects, rows


def of_piece(piece: Piece, unique: Unique) -> tuple[Hashes, Mask]:
    """Return each row's fingerprint, and whether it has an identifier at all."""
    hashes, known = _hashed(piece.columns[unique.variable.name])
    for name in unique.names[1:]:
        hashes = hashes * _MIX + _hashed(piece.columns[name])[0]
    return hashes, known


def confirmed(pieces: Iterable[Piece], unique: Unique, fingerprints: Fingerprints) -> Repeats | None:
    """Return the repeats, with examples from a second look at the rows, since two fingerprints may agree by chance."""
    suspects, subjects, rows = fingerprints.repeated()
    if not subjects:
        return None
    seen: Counter[tuple[int, Value | None]] = Counter()
    for piece in pieces:
        hashes, known = of_piece(piece, unique)
        chosen = np.isin(hashes, suspects) & known
        values = map(_identifier, piece.columns[unique.variable.name][chosen].tolist())
        seen.update(zip(hashes[chosen].tolist(), values, strict=True))
    return with_examples(subjects, rows, (value for (_, value), count in seen.items() if count > 1))


def with_examples(subjects: int, rows: int, values: Iterable[object]) -> Repeats | None:
    examples = sorted({value for value in map(_identifier, values) if value is not None}, key=sort_key)
    return Repeats(subjects, rows, tuple(examples[:EXAMPLES])) if examples else None


def _identifier(raw: object) -> Value | None:
    value = plain(raw)
    return value.strip() if isinstance(value, str) else value


def _hashed(column: Series) -> tuple[Hashes, Mask]:
    known = np.asarray(column.notna())
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return pd.util.hash_array(column.to_numpy()), known
    texts = map(str.strip, map(str, column.tolist()))
    hashes = np.fromiter(map(hash, texts), np.int64, len(column))
    return hashes.view(np.uint64), known & ~np.isin(hashes, list(map(hash, NO_ID)))
