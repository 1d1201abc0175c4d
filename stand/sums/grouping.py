"""Adds rows, or an engine's partial sums, into one cell per combination of values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data import bounds
from stand.data.arrays import numbered
from stand.data.source import Array, Codes, Origin, Series
from stand.data.values import Value, plain
from stand.errors import StandError
from stand.sums.request import Coded, Key, Mask, Request, Tally

_HEAD = 5_000


def combine(columns: Sequence[NDArray[np.integer]], size: int) -> tuple[Codes, Codes]:
    """Number the distinct rows of non-negative code columns as they first appear; also give each one's first row."""
    combined = np.zeros(size, dtype=np.int64)
    span = 1
    for codes in columns:
        count = int(codes.max(initial=0)) + 1
        if span * count >= 2**62:
            combined, distinct = pd.factorize(combined)
            span = len(distinct)
        combined *= count
        combined += codes
        span *= count
    return numbered(combined, min(size, span))


def combine_sorted(columns: Sequence[Codes], size: int) -> tuple[Codes, Codes]:
    """Do as `combine` does, but number in ascending order, with the first column changing slowest."""
    numbers, first = combine(columns, size)
    sequence = np.lexsort([codes[first] for codes in reversed(columns)]) if columns else np.arange(len(first))
    return np.argsort(sequence)[numbers], first[sequence]


def add_up(places: Codes, values: Array, *shape: int) -> Array:
    """Sum the values at each place of an array of this shape, with places counted flat."""
    return np.bincount(places, values, math.prod(shape)).astype(float, copy=False).reshape(shape)


def regrouped(tally: Tally, names: Sequence[str], kept: Mask, reason: str) -> Tally:
    """Add up the kept cells by the named keys alone. The others' rows are set aside for `reason`."""
    columns = [tally.keys[name].codes for name in names] + [mask.astype(np.int64) for mask in tally.present.values()]
    cell, first = combine([codes[kept] for codes in columns], int(kept.sum()))
    first = np.flatnonzero(kept)[first]
    keys = {}
    for name in names:
        key = tally.keys[name]
        codes, used = pd.factorize(key.codes[first])
        keys[name] = Coded(key.variable, [key.values[code] for code in used], codes.astype(np.int64))
    set_aside = dict(tally.set_aside)
    if not kept.all():
        set_aside[reason] = set_aside.get(reason, 0) + int(tally.rows[~kept].sum())
    return replace(
        tally,
        keys=keys,
        rows=add_up(cell, tally.rows[kept], len(first)),
        present={name: mask[first] for name, mask in tally.present.items()},
        sums={name: add_up(cell, values[kept], len(first)) for name, values in tally.sums.items()},
        set_aside=set_aside,
    )


class TallyBuilder:
    """Adds up rows into a Tally, one piece after another."""

    def __init__(self, origin: Origin, request: Request) -> None:
        self.origin, self.request = origin, request
        self.known: list[dict[Value | None, int]] = [{} for _ in request.keys]
        # The last code column has a bit for each amount that is missing; the first sum counts its rows.
        self.codes: list[Codes] = [np.zeros(0, dtype=np.int64) for _ in range(len(request.keys) + 1)]
        self.sums: list[Array] = [np.zeros(0) for _ in range(len(request.sums) + 1)]
        self.fractional: set[str] = set()

    def add(self, keys: Sequence[Series], rows: Array, lacking: Codes, sums: Mapping[str, Array]) -> None:
        coded = [self._encode(*each) for each in zip(self.request.keys, self.known, keys, strict=True)]
        # The piece's own cells come first, so that only a row of each needs the codes of the whole tally.
        piece_cell, first = combine([*(codes for codes, _ in coded), lacking], len(rows))
        fresh = [*(places[codes[first]] for codes, places in coded), lacking[first]]
        codes = [np.concatenate(pair) for pair in zip(self.codes, fresh, strict=True)]
        before = len(self.sums[0])
        cell, first = combine(codes, before + len(first))
        if len(first) > bounds.COMBINATIONS:
            raise too_many_combinations(self.origin, self.request)
        self.codes = [column[first] for column in codes]
        cell = cell[before:].take(piece_cell)
        self.sums = [np.pad(total, (0, len(first) - before)) for total in self.sums]
        for total, amount in zip(self.sums, [rows, *(sums[name] for name in self.request.sums)], strict=True):
            np.add.at(total, cell, amount)  # row by row, so that the size of the pieces changes no digit

    def tally(self, read: int) -> Tally:
        keys = {
            key.variable.name: Coded(key.variable, list(known), codes)
            for key, known, codes in zip(self.request.keys, self.known, self.codes, strict=False)
        }
        sums = dict(zip(self.request.sums, self.sums[1:], strict=True))
        present = {x.variable.name: self.codes[-1] & 2**bit == 0 for bit, x in enumerate(self.request.amounts)}
        return Tally(self.origin, keys, self.sums[0], present, sums, read, fractional=frozenset(self.fractional))

    def _encode(self, key: Key, known: dict[Value | None, int], column: Series) -> tuple[NDArray[np.integer], Codes]:
        """Return the column's own codes, and the tally's code for each of them."""
        try:
            codes, distinct = _factorized(column)
        except TypeError:
            problem = "holds lists or other objects, not text or numbers"
            raise StandError(f"{key.parameter}: {key.variable.name} {problem}.") from None
        if len(distinct) <= key.most:
            places = [known.setdefault(plain(raw), len(known)) for raw in distinct.tolist()]
            if (codes < 0).any():
                codes = np.where(codes < 0, len(places), codes.astype(np.int64))
                places.append(known.setdefault(None, len(known)))
            if len(known) - (None in known) <= key.most:
                return codes, np.array(places, dtype=np.int64)
        raise StandError(
            f"{key.parameter}: {key.variable.name} has more than {key.most:,} distinct values in {self.origin}, "
            "which is the limit. Is it a subject id, or a measurement that needs grouping?"
        )


def _factorized(column: Series) -> tuple[NDArray[np.integer], Any]:
    """Return codes and distinct values. A categorical's serve as they are, if its values appear in their order."""
    if isinstance(column.dtype, pd.CategoricalDtype) and len(column):
        codes, categories = column.cat.codes.to_numpy(), column.cat.categories
        if np.array_equal(pd.unique(codes[:_HEAD]), np.arange(len(categories))):
            return codes, categories
    return pd.factorize(column)


def too_many_combinations(origin: Origin, request: Request) -> StandError:
    names = ", ".join(key.variable.name for key in request.keys)
    return StandError(
        f"{origin} has more than {bounds.COMBINATIONS:,} combinations of {names}, which is the limit. "
        "Is one of them a subject id, or a measurement that needs grouping?"
    )
