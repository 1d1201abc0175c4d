"""The statements of a DATA step, parsed."""

import math
from dataclasses import dataclass, field
from typing import Literal

from stand.language.conditions.expressions import Expression
from stand.language.conditions.words import NameList
from stand.language.formats.format import Format
from stand.sas.statements import Statement
from stand.sas.tables.data_sets import DataSet, Where
from stand.sas.tables.ordering import By


class Node:
    """The base of the parsed statements."""


Block = list[tuple[Statement, Node]]
Initial = float | str | None


@dataclass(frozen=True)
class Assign(Node):
    target: Expression  # a variable, an array's element, or SUBSTR of a variable
    value: Expression
    adds: bool = False  # the sum statement


@dataclass(frozen=True)
class If(Node):
    """IF with its chain of ELSE IF, or a SELECT group. A branch without a test is the last."""

    branches: list[tuple[Statement, Expression | None, Block]]


@dataclass(frozen=True)
class Subset(Node):
    test: Expression
    text: str


@dataclass(frozen=True, kw_only=True)
class LoopSpec:
    """One specification of a DO statement."""

    start: Expression | None = None
    stop: Expression | None = None
    step: Expression | None = None
    while_test: Expression | None = None  # WHILE
    until_test: Expression | None = None  # UNTIL


@dataclass(frozen=True)
class Do(Node):
    body: Block
    index: Expression | None = None
    specs: tuple[LoopSpec, ...] = ()  # none for a plain group


@dataclass(frozen=True)
class Jump(Node):
    word: str  # delete, stop, return, leave or continue


@dataclass(frozen=True)
class Abort(Node):
    message: str


@dataclass(frozen=True)
class Output(Node):
    targets: tuple[str, ...]


@dataclass(frozen=True)
class Routine(Node):
    name: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Attribute:
    kind: Literal["length", "format", "informat", "label"]
    names: NameList
    value: str | int | Format | None
    is_text: bool = False


@dataclass(frozen=True)
class Declare(Node):
    attributes: tuple[Attribute, ...]


@dataclass(frozen=True)
class Retain(Node):
    groups: tuple[tuple[NameList, tuple[Initial, ...]], ...]  # variables, and the values that they start with


@dataclass(frozen=True, kw_only=True)
class Array(Node):
    name: str
    bounds: tuple[tuple[int, int], ...]  # none where the members give the size
    members: NameList
    is_text: bool
    length: int
    temporary: bool
    initial: tuple[Initial, ...]


def size_of(bounds: tuple[tuple[int, int], ...]) -> int:
    return math.prod(high - low + 1 for low, high in bounds)


@dataclass(frozen=True)
class KeepDropRename(Node):
    """KEEP, DROP or RENAME, which act on the output."""

    keep: NameList = ()
    drop: NameList = ()
    rename: dict[str, str] = field(default_factory=dict)


@dataclass(kw_only=True)
class SetOrMerge(Node):
    """SET or MERGE, with the BY and WHERE statements that belong to it."""

    merges: bool
    sources: list[DataSet]
    end: str = ""
    nobs: str = ""
    by: By = field(default_factory=By)
    where: Where | None = None


@dataclass(frozen=True, kw_only=True)
class Infile(Node):
    file: str = ""  # none for the data lines
    delimiters: str = ""
    dsd: bool = False
    short: str = "flowover"  # what a line that is too short does
    pad: bool = False
    firstobs: int = 1
    obs: int | None = None
    lrecl: int = 32_767
    tabs: int = 0  # the distance of tab stops, if tabs are expanded
    encoding: str | None = None
    end: str = ""


@dataclass(frozen=True, kw_only=True)
class Field:
    """A variable of INPUT or PUT."""

    name: str
    is_text: bool = False
    format: Format | None = None
    width: int = 0  # so many columns are read, where it is not read up to a delimiter
    listed: bool = True
    embedded: bool = False  # the & modifier: only two blanks end it
    quiet: bool = False  # the ? modifier: a value may be invalid
    named: bool = False  # in PUT: name=value
    element: Expression | None = None  # in INPUT: of the array that has the name


@dataclass(frozen=True)
class Move:
    sign: str  # @ to a column, + by so many, / to the next line
    columns: int = 0


@dataclass(frozen=True)
class InputStatement(Node):
    items: tuple[Field | Move, ...]
    hold: str  # @ or @@ at the end


@dataclass(frozen=True)
class PutStatement(Node):
    items: tuple[Field | Move | str, ...]
    hold: bool
