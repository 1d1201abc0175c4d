"""What a comparison found."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from stand.report.layout import Layout
from stand.report.model import Table

# Gives a side's names, each with its SHA-256. It is called late, as a result's inputs are hashed only for a report.
Described = Callable[[], list[tuple[str, str]]]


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
    style: list[Difference] = field(default_factory=list)
    in_digits: list[Difference] = field(default_factory=list)  # those of `differences` that rounding would explain
    mapping: dict[str, str] = field(default_factory=dict)  # headings that differ over the same cells
    not_compared: list[str] = field(default_factory=list)
    new_tables: int = 0  # that only the new side has
    layout: Layout = field(default_factory=Layout)
    only_new: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    masked: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    diagnosis: list[str] = field(default_factory=list)
    marked: list[Table] = field(default_factory=list)  # the base's tables, with the differing cells marked
    sides: list[tuple[str, Described]] = field(default_factory=list)
    summary: list[tuple[str, str]] = field(default_factory=list)  # for folders: each file and its verdict

    def counted(self, *, titles: bool, strict: bool) -> list[Difference]:
        return [*self.differences, *(self.titles if titles else ()), *(self.style if strict else ())]

    def add(self, other: "Findings", name: str) -> None:
        """Take in the findings of one file of a folder."""
        self.cells += other.cells
        self.new_tables += other.new_tables
        self.mapping |= other.mapping
        for kind in ("differences", "titles", "style", "in_digits"):
            getattr(self, kind).extend(x._replace(table=f"{name}: {x.table}") for x in getattr(other, kind))
        for kind in ("only_new", "unread", "not_compared", "masked", "notes"):
            getattr(self, kind).extend(f"{name}: {text}" for text in getattr(other, kind))
        self.marked += [replace(x, caption=(name, *x.caption)) for x in other.marked if x.marked]
        self.sides += other.sides
