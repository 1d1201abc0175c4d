"""A query, parsed."""

from dataclasses import dataclass
from typing import TypeAlias

from stand.language.conditions.expressions import Expression
from stand.language.formats.format import Format
from stand.sas.tables.data_set import DataSet


@dataclass(frozen=True)
class Summary(Expression):
    name: str
    argument: Expression | None  # none in COUNT(*)
    distinct: bool = False


@dataclass(frozen=True)
class Case(Expression):
    tests: tuple[Expression, ...]
    results: tuple[Expression, ...]  # one more than the tests, if there is an ELSE


@dataclass(frozen=True)
class Calculated(Expression):
    name: str


@dataclass(frozen=True)
class Subquery(Expression):
    query: "Query"
    use: str = "value"  # or exists, or in
    sought: Expression | None = None


@dataclass(frozen=True)
class Star(Expression):
    table: str = ""


@dataclass(frozen=True)
class Item:
    value: Expression
    alias: str = ""
    format: Format | None = None
    label: str | None = None
    length: int = 0


@dataclass(frozen=True)
class Aliased:
    source: "DataSet | Query"
    alias: str


@dataclass(frozen=True)
class Join:
    kind: str  # inner, left, right or full
    left: "From"
    right: "From"
    on: Expression | None


From: TypeAlias = Aliased | Join


@dataclass(frozen=True)
class Into:
    name: str
    last: str | None = None  # of a range such as :a1-:a9; empty where it is open
    separator: str | None = None
    trimmed: bool = False


@dataclass(frozen=True)
class Select:
    items: tuple[Item, ...]
    source: From
    distinct: bool = False
    where: Expression | None = None
    groups: tuple[Expression, ...] = ()
    having: Expression | None = None


@dataclass(frozen=True)
class Combined:
    operator: str  # union, except, intersect or outer union
    left: "Select | Combined"
    right: "Select | Combined"
    all: bool
    by_name: bool


@dataclass(frozen=True)
class Query:
    body: Select | Combined
    order: tuple[tuple[Expression, bool], ...] = ()  # each with whether it descends
