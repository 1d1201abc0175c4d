"""SET and MERGE: which rows each execution of the statement reads."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from stand.sas.tables import ordering
from stand.sas.tables.ordering import By, Indices
from stand.sas.tables.table import SasColumn, SasTable

Row = tuple[Any, ...]
# Whether the variables are set to missing first; the rows, each with its data set's place; the values of the flags.
Turn = tuple[bool, Sequence[tuple[int, Row]], Row]
_AT_ONCE = 20_000  # rows that are Python objects at a time


def turns(tables: Sequence[SasTable], by: By, *, merges: bool, end: bool) -> Iterator[Turn]:
    """The flags are FIRST. and LAST. of each BY variable, and then END=."""
    sizes = [table.size for table in tables]
    owners = np.repeat(np.arange(len(tables)), sizes)
    keys = _keys(tables, by)
    groups = np.zeros(len(owners), dtype=np.intp) if by.notsorted else ordering.numbered(keys, len(owners))
    rows = [zip(itertools.repeat(place), _rows(table)) for place, table in enumerate(tables)]
    reads: Iterator[Sequence[tuple[int, Row]]]
    if merges and len(tables) > 1:
        # The nth row of a group in one data set goes with the nth of that group in each other.
        runs = ordering.first_changes([owners, groups], len(owners)) < 2
        places = np.arange(len(owners)) - np.flatnonzero(runs)[np.cumsum(runs) - 1]
        numbers = ordering.numbered([groups, places], len(owners))
        leading = ordering.first_rows(numbers)
        taken = map(next, map(rows.__getitem__, owners[np.argsort(numbers, kind="stable")].tolist()))
        reads = map(list, map(itertools.islice, itertools.repeat(taken), np.bincount(numbers).tolist()))
        fresh = places[leading] == 0 if keys else np.ones(len(leading), dtype=bool)
    else:
        leading = np.argsort(groups, kind="stable")
        reads = zip(map(next, map(rows.__getitem__, owners[leading].tolist())))
        fresh = ordering.first_changes([owners[leading], groups[leading]], len(leading)) < 2
    changes = ordering.first_changes([key[leading] for key in keys], len(leading))
    firsts = [changes <= place for place in range(len(keys))]
    flags = [flag for first in firsts for flag in (first, np.roll(first, -1))]
    flags += [np.arange(len(leading)) == len(leading) - 1] if end else []
    yield from zip(
        fresh.tolist(), reads, _of_arrays([flag.astype(float) for flag in flags], len(leading)), strict=False
    )


def _keys(tables: Sequence[SasTable], by: By) -> list[Indices]:
    """The BY variables of all the data sets, one below the other, once each is found to be in order."""
    parts = zip(*(by.columns(table) for table in tables), strict=True)
    keys = by.keys([SasColumn(own[0].variable, np.concatenate([each.values for each in own])) for own in parts])
    starts = itertools.accumulate((table.size for table in tables), initial=0)
    for table, start in zip(tables, starts, strict=False):
        by.refuse_if_unsorted(table, [key[start : start + table.size] for key in keys])
    return keys


def _rows(table: SasTable) -> Iterator[Row]:
    return _of_arrays([column.values for column in table.columns], table.size)


def _of_arrays(arrays: Sequence[Any], size: int) -> Iterator[Row]:
    if not arrays:
        return itertools.repeat((), size)
    pieces = (
        zip(*(x[start : start + _AT_ONCE].tolist() for x in arrays), strict=True) for start in range(0, size, _AT_ONCE)
    )
    return itertools.chain.from_iterable(pieces)


def has_repeats(table: SasTable, by: By) -> bool:
    return len(ordering.sort(table, by, nodupkey=True)[1]) > 0
