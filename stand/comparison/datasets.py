"""Two data sets compared, as PROC COMPARE does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stand.comparison import pairing
from stand.comparison.comparison import Difference, Findings
from stand.data.source import Series, Source, name_key, objects
from stand.data.values import sas_moment
from stand.errors import Log, StandError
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
class Rows:
    source: Source
    columns: dict[str, whole_columns.WholeColumn]
    notes: list[str]

    @classmethod
    def read(cls, source: Source, log: Log) -> "Rows":
        columns = whole_columns.read_typed(source, list(source.variables), log)
        return cls(source, {column.variable.name: column for column in columns}, list(map(str, log.notes)))

    def __len__(self) -> int:
        return next((len(column.values) for column in self.columns.values()), 0)

    def numbers(self, name: str) -> Array | None:
        """The column as numbers, unless it is text."""
        return None if self.columns[name].is_text else self.columns[name].values.to_numpy()

    def texts(self, name: str) -> Series:
        column = self.columns[name]
        if not column.is_text and (unit := column.variable.seconds_per_unit):
            return objects(["" if np.isnan(x) else str(sas_moment(x * unit)) for x in column.values.tolist()])
        return whole_columns.texts(column.values)

    def as_table(self) -> Table:
        """The rows as a table to compare with print. Its numbers keep all their digits."""
        cells = []
        for name in self.columns:
            numbers = self.numbers(name)
            exact = (
                []
                if numbers is None
                else [Printed(".") if np.isnan(x) else Printed.of(f"{x:.12g}", x) for x in numbers.tolist()]
            )
            cells.append(exact or self.texts(name).tolist())
        return Table(tuple(Column((x.name,)) for x in self.source.variables), list(zip(*cells, strict=True)))


def compare_rows(
    base: Rows, new: Rows, ids: Sequence[str], criterion: Criterion, mapping: Mapping[str, str]
) -> Findings:
    findings, table = Findings(), base.source.origin.name
    names, new_names = list(base.columns), list(new.columns)
    renames = {name_key(old): name_key(other) for old, other in mapping.items()}
    found = pairing.by_key((renames.get(name_key(x), name_key(x)) for x in names), map(name_key, new_names))
    partners = {names[a]: new_names[b] for a, b in sorted(found.items())}
    findings.differences += [
        Difference(table, "(heading)", x, x, "(no such column)") for x in names if x not in partners
    ]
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
        findings.notes.append("The id variables repeat in the base; such rows were paired in their order.")
    pairs = pairing.by_key(labels[0], labels[1])

    def label(side: int, row: int) -> str:
        return (
            ", ".join(f"{name}={value}" for name, value in zip(keys, labels[side][row], strict=True))
            if keys
            else f"row {row + 1}"
        )

    findings.differences += [
        Difference(table, label(0, x), "", "(the row)", "(no such row)") for x in range(len(base)) if x not in pairs
    ]
    extra = sorted(set(range(len(new))) - set(pairs.values()))
    findings.differences += [Difference(table, label(1, row), "", "(no such row)", "(the row)") for row in extra]
    left, right = (np.fromiter(side, dtype=np.int64, count=len(pairs)) for side in (pairs, pairs.values()))
    for name, (own, other) in values.items():
        own, other, numeric = own[left], other[right], own.dtype.kind == "f"
        findings.cells += len(own)
        for at in np.flatnonzero(criterion.differ(own, other) if numeric else own != other).tolist():
            change = float(other[at]) - float(own[at]) if numeric else np.nan
            findings.differences.append(
                Difference(table, label(0, left[at]), name, _shown(own[at]), _shown(other[at]), change)
            )
    return findings


def _comparable(base: Rows, name: str, new: Rows, other: str, mapping: Mapping[str, str]) -> tuple[Array, Array]:
    own, theirs = base.numbers(name), new.numbers(other)
    if own is not None and theirs is not None:
        return own, theirs
    texts = np.array([mapping.get(text, text) for text in base.texts(name)], dtype=object)
    return texts, new.texts(other).to_numpy(dtype=object)


def _shown(value: object) -> str:
    return (
        ("." if np.isnan(value) else repr(float(value) + 0).removesuffix(".0"))
        if isinstance(value, float)
        else str(value)
    )
