"""The order of rows, BY groups, and the levels that a format makes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data.values import plain
from stand.errors import StandError, unsupported
from stand.language.conditions.words import NameList, Pattern, Words
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.sas.tables.data_sets import SasColumn, SasTable, Values

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class By:
    names: NameList = ()
    descending: frozenset[str] = frozenset()  # in lower case
    notsorted: bool = False

    @classmethod
    def parse(cls, words: Words) -> "By":
        names: list[str | Pattern] = []
        descending: set[str] = set()
        notsorted = False
        while words or not names:
            if words.take("notsorted"):
                notsorted = True
            elif words.take("descending"):
                names.append(name := words.name())
                descending.add(name.lower())
            elif words.peek() == "groupformat":
                raise unsupported("GROUPFORMAT")
            else:
                names += words.list_item()
        return cls(tuple(names), frozenset(descending), notsorted)

    def columns(self, table: SasTable) -> list[SasColumn]:
        return table.chosen(self.names, "BY")

    def keys(self, columns: Sequence[SasColumn]) -> list[Indices]:
        """Return for each variable numbers that rise in the order that BY asks for."""
        return [-ranks(x.values) if x.name.lower() in self.descending else ranks(x.values) for x in columns]

    def refuse_if_unsorted(self, table: SasTable, keys: Sequence[Indices]) -> None:
        if self.notsorted or not keys:
            return
        steps = np.diff(numbered(keys, table.size))
        if (steps < 0).any():
            row = int(np.argmax(steps < 0))
            columns = self.columns(table)
            before, after = (", ".join(f"{x.name}={plain(x.values[n])!r}" for x in columns) for n in (row, row + 1))
            raise StandError(
                f"{table.name} is not sorted by its BY variables: in row {row + 2}, {after} follows {before}. "
                "Sort it first."
            )

    def groups(self, table: SasTable, catalog: Catalog) -> Indices:
        """Return each row's BY group in a procedure, which goes by formatted values."""
        columns = self.columns(table)
        self.refuse_if_unsorted(table, self.keys(columns))
        return np.cumsum(first_changes([levels(x, catalog)[0] for x in columns], table.size) < max(1, len(columns))) - 1


def order_option(words: Words) -> str:
    order = words.value().lower().replace("unformatted", "internal")
    if order not in ("internal", "formatted", "data", "freq"):
        raise unsupported(f"ORDER={order.upper()}")
    return order


def ranks(values: Values) -> Indices:
    """Return numbers in the order of the values, with missing lowest."""
    return pd.factorize(values, sort=True)[0]


def numbered(keys: Sequence[Indices], size: int) -> Indices:
    """Number each row's combination of keys, from 0 in ascending order."""
    numbers = np.zeros(size, dtype=np.intp)
    for key in keys if size else ():
        numbers = ranks(numbers * (np.ptp(key) + 1) + key - key.min())
    return numbers


def first_rows(groups: Indices) -> Indices:
    return np.unique(groups, return_index=True)[1]


def first_changes(keys: Sequence[Indices], size: int) -> Indices:
    """Return for each row the index of the first key that differs from the row before, or one past the last."""
    changes = np.full(size, max(1, len(keys)))
    for place, key in reversed(list(enumerate(keys))):
        changes[1:][key[1:] != key[:-1]] = place
    changes[:1] = 0
    return changes


def sort(table: SasTable, by: By, *, nodupkey: bool) -> tuple[Indices, Indices]:
    """Return the rows in a stable order, and those that repeat a key and are left out."""
    groups = numbered(by.keys(by.columns(table)), table.size)
    order = np.argsort(groups, kind="stable")
    kept = first_changes([groups[order]], table.size) == 0 if nodupkey else np.ones(table.size, dtype=bool)
    return order[kept], order[~kept]


def texts(column: SasColumn, catalog: Catalog) -> Values:
    """Return each value as its format writes it."""
    format_ = column.format or (Format("$") if column.is_text else Format("BEST", 12))
    format_.width_in(catalog)
    codes, distinct = pd.factorize(column.values, use_na_sentinel=False)
    written = [format_.checked(value, catalog) for value in distinct.tolist()]
    return np.array(written, dtype=object)[codes]


def levels(
    column: SasColumn,
    catalog: Catalog,
    order: str = "internal",
    weights: Values | None = None,
    groups: Indices | None = None,
) -> tuple[Indices, SasColumn]:
    """Return each row's level, and the levels. Values with one formatted text are one level, shown by the lowest.

    With `groups`, each BY group has levels of its own.
    """
    groups = np.zeros(len(column.values), dtype=np.intp) if groups is None else groups
    codes = numbered([groups, ranks(column.values)], len(groups))
    distinct = column.take(first := first_rows(codes))
    whole = column.is_text or bool(((distinct.values % 1 == 0) & (abs(distinct.values) < 1e11)).all())
    if column.format is None and whole and order == "internal":
        return codes, distinct
    written = texts(distinct, catalog)
    shared = pd.factorize(numbered([groups[first], pd.factorize(written)[0]], len(first)))[0]
    lowest = first_rows(shared)
    codes = shared[codes]
    sequence = np.arange(len(lowest))
    if order == "data":
        sequence = np.argsort(first_rows(codes))
    elif order == "freq":
        sequence = np.argsort(-np.bincount(codes, weights), kind="stable")
    elif order == "formatted" and column.format and not column.format.writes_numbers(catalog):
        sequence = np.argsort(written[lowest], kind="stable")
    sequence = sequence[np.argsort(~distinct.missing[lowest[sequence]], kind="stable")]  # missing comes first
    return np.argsort(sequence)[codes], distinct.take(lowest[sequence])
