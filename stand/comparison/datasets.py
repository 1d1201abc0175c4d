"""Compares two data sets, as PROC COMPARE does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stand.comparison import pairing
from stand.comparison.comparison import Difference, Findings
from stand.data.source import Series, Source, name_key, objects
from stand.data.values import sas_moment
from stand.errors import Log, Note, StandError
from stand.report.model import Column, Table
from stand.report.numbers import Printed
from stand.stats.estimate import Array
from stand.sums import whole_columns


@dataclass(frozen=True)
class Criterion:
    """How far apart two numbers may be: absolutely, or against the mean of their sizes."""

    size: float
    relative: bool

    def differ(self, base: Array, new: Array) -> "np.typing.NDArray[np.bool_]":
        with np.errstate(invalid="ignore", over="ignore"):
            allowed = self.size * ((np.abs(base) + np.abs(new)) / 2 if self.relative else 1)
            near = (np.abs(new - base) <= allowed) & np.isfinite(new - base)
        return np.asarray(~(near | (base == new) | (np.isnan(base) & np.isnan(new))))


@dataclass(frozen=True)
class LoadedDataSet:
    """A whole data set in memory, with the notes from reading it."""

    source: Source
    columns: dict[str, whole_columns.WholeColumn]
    notes: list[Note]

    @classmethod
    def read(cls, source: Source, log: Log) -> "LoadedDataSet":
        columns = whole_columns.read_typed(source, list(source.variables), log)
        return cls(source, {column.variable.name: column for column in columns}, list(log.notes))

    def __len__(self) -> int:
        return next((len(column.values) for column in self.columns.values()), 0)

    def numbers(self, name: str) -> Array | None:
        """Return the column as numbers, or None if it is text."""
        return None if self.columns[name].is_text else self.columns[name].values.to_numpy()

    def texts(self, name: str) -> Series:
        column = self.columns[name]
        if not column.is_text and (unit := column.variable.seconds_per_unit):
            return objects(["" if np.isnan(x) else str(sas_moment(x * unit)) for x in column.values.tolist()])
        return whole_columns.texts(column.values)

    def as_table(self) -> Table:
        """Return the rows as a table to compare with print. Its numbers keep all their digits."""
        rows = list(zip(*map(self._cells, self.columns), strict=True))
        return Table(tuple(Column((x.name,)) for x in self.source.variables), rows)

    def _cells(self, name: str) -> Sequence[str]:
        if (numbers := self.numbers(name)) is None:
            return self.texts(name).tolist()
        return [Printed(".") if np.isnan(x) else Printed.of(f"{x:.12g}", x) for x in numbers.tolist()]


def compare_rows(
    base: LoadedDataSet, new: LoadedDataSet, ids: Sequence[str], criterion: Criterion, mapping: Mapping[str, str]
) -> Findings:
    findings = Findings()
    table = base.source.origin.name
    names, new_names = list(base.columns), list(new.columns)
    renames = {name_key(old): name_key(other) for old, other in mapping.items()}
    column_pairs = pairing.by_key((renames.get(name_key(x), name_key(x)) for x in names), map(name_key, new_names))
    partners = {names[a]: new_names[b] for a, b in sorted(column_pairs.items())}
    lost = (name for name in names if name not in partners)
    findings.differences += [Difference(table, "(heading)", x, x, "(no such column)", in_heading=True) for x in lost]
    findings.notes += [*base.notes, *new.notes]
    paired = set(partners.values())
    findings.only_new += [f"column {name}" for name in new_names if name not in paired]
    values = {name: _comparable(base, name, new, other, mapping) for name, other in partners.items()}

    keys = [base.source.find(name, "id").name for name in ids]
    if lacking := [key for key in keys if key not in values]:
        raise StandError(f"id={lacking[0]!r} is not a variable of {new.source.origin}.")
    labels = [
        list(zip(*(map(_shown, values[key][side]) for key in keys), strict=True))
        if keys
        else [(n + 1,) for n in range(len(rows))]
        for side, rows in enumerate((base, new))
    ]
    if len(set(labels[0])) < len(labels[0]):
        findings.note("id-repeats", "The id variables repeat in the base; such rows were paired in their order.")
    pairs = pairing.by_key(labels[0], labels[1])

    def label(side: int, row: int) -> str:
        named = zip(keys, labels[side][row], strict=False)
        return ", ".join(f"{name}={value}" for name, value in named) or f"row {row + 1}"

    absent = (row for row in range(len(base)) if row not in pairs)
    findings.differences += [Difference(table, label(0, row), "", "(the row)", "(no such row)") for row in absent]
    extra = sorted(set(range(len(new))) - set(pairs.values()))
    findings.differences += [Difference(table, label(1, row), "", "(no such row)", "(the row)") for row in extra]
    left, right = (np.fromiter(side, dtype=np.int64, count=len(pairs)) for side in (pairs, pairs.values()))
    for name, (base_column, new_column) in values.items():
        before, after = base_column[left], new_column[right]
        numeric = before.dtype.kind == "f"
        findings.cells += len(before)
        for at in np.flatnonzero(criterion.differ(before, after) if numeric else before != after).tolist():
            change = float(after[at]) - float(before[at]) if numeric else np.nan
            texts = _shown(before[at]), _shown(after[at])
            findings.differences.append(Difference(table, label(0, left[at]), name, *texts, change))
    if criterion.size:
        method = "relative" if criterion.relative else "absolute"
        findings.note("criterion", f"Numbers count as equal within {criterion.size:g}, {method}.")
    return findings


def _comparable(
    base: LoadedDataSet, name: str, new: LoadedDataSet, new_name: str, mapping: Mapping[str, str]
) -> tuple[Array, Array]:
    """Return two columns as numbers if both are numbers, and else as text."""
    base_numbers, new_numbers = base.numbers(name), new.numbers(new_name)
    if base_numbers is not None and new_numbers is not None:
        return base_numbers, new_numbers
    texts = np.array([mapping.get(text, text) for text in base.texts(name)], dtype=object)
    return texts, new.texts(new_name).to_numpy(dtype=object)


def _shown(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "." if np.isnan(value) else repr(float(value) + 0).removesuffix(".0")
