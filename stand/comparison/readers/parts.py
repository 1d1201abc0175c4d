"""What the readers find in a document, in the order of the page."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from stand.report.model import Table

MOST_BYTES = 200 * 2**20  # of a document, unpacked
MOST_DEPTH = 200  # of RTF groups or XML elements
MOST_COLUMNS = 1_000
MAY_HOLD_TABLES = ("a text box", "an embedded object", "an embedded document")  # of what cannot be read


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Margin:
    """The page header's or footer's lines, from here on."""

    kind: Literal["header", "footer"]
    lines: tuple[str, ...]


@dataclass(frozen=True)
class PageBreak:
    pass


class RawCell(NamedTuple):
    text: str
    left: int
    right: int
    continues: bool = False  # merged with the cell above


@dataclass(frozen=True)
class RawRow:
    """A row of a word processor's table, which may yet turn out to be a title."""

    cells: list[RawCell]
    header: bool
    underlined: bool = False  # by a paragraph's rule, as a spanning heading is and a title is not


Part = Text | Margin | PageBreak | Table


@dataclass
class Content:
    parts: list[Part | RawRow] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)  # what could not be parsed
    paper: tuple[float, float] | None = None  # its width and height, in points
    fonts: Counter[tuple[str, float]] = field(default_factory=Counter)  # characters in each font and size

    def cannot_read(self, what: str) -> None:
        if what not in self.unread:
            self.unread.append(what)
