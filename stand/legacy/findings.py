"""What a comparison found."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from stand.report.model import Table


class Difference(NamedTuple):
    table: str
    row: str
    column: str
    base: str
    new: str
    difference: float = math.nan
    places: tuple[int, ...] = ()  # which of the cell's numbers differ


@dataclass
class Findings:
    cells: int = 0
    differences: list[Difference] = field(default_factory=list)
    titles: list[Difference] = field(default_factory=list)
    only_new: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    masked: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    diagnosis: list[str] = field(default_factory=list)
    marked: list[Table] = field(default_factory=list)  # the base's tables, with the differing cells marked
    files: list[tuple[str, str, str]] = field(default_factory=list)  # side, name, SHA-256
    summary: list[tuple[str, str]] = field(default_factory=list)  # for folders: each file and its verdict

    def add(self, other: "Findings", name: str) -> None:
        """Take in the findings of one file of a folder."""
        self.cells += other.cells
        self.differences += [x._replace(table=f"{name}: {x.table}") for x in other.differences]
        self.titles += [x._replace(table=f"{name}: {x.table}") for x in other.titles]
        for kind in ("only_new", "unread", "masked", "notes"):
            getattr(self, kind).extend(f"{name}: {text}" for text in getattr(other, kind))
        self.marked += [Table(x.columns, x.rows, (name, *x.caption), marked=x.marked) for x in other.marked if x.marked]
        self.files += other.files
