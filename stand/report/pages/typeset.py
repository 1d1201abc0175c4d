"""The parts of a paged document, measured in points. The writers only spell them out."""

from dataclasses import dataclass
from typing import NamedTuple

from stand.report import markup
from stand.report.layout import Layout, Paper
from stand.report.titles import Align

CELL_MARGIN = 3.0  # left and right
CELL_PADDING = 1.0  # above and below


class Link(NamedTuple):
    """Text that leads to a bookmark."""

    text: str
    bookmark: str
    is_page: bool = False  # it is the bookmark's page number, which a word processor keeps up to date

    @property
    def code(self) -> str:
        """Return the field's code, which RTF and DOCX spell alike."""
        return f"PAGEREF {self.bookmark} \\h" if self.is_page else f'HYPERLINK \\l "{self.bookmark}"'


@dataclass(frozen=True, kw_only=True)
class Paragraph:
    runs: tuple[str | Link, ...]
    height: float  # of all its lines
    leading: float
    align: Align = "left"
    bold: bool = False
    tabs: tuple[tuple[Align, float], ...] = ()
    dots: bool = False
    new_page: bool = False
    bookmark: str = ""  # makes it an entry of the outline, whose text is not meant to be seen on the page


class Cell(NamedTuple):
    text: str
    span: int = 1
    align: Align = "left"
    indent: float = 0.0
    rule_below: bool = False
    marked: bool = False


class GridRow(NamedTuple):
    cells: list[Cell]
    height: float
    header: bool = False
    rule_above: bool = False
    rule_below: bool = False
    gap: float = 0.0  # above its text, as part of its height


@dataclass(frozen=True)
class Grid:
    widths: list[float]
    rows: list[GridRow]

    @property
    def height(self) -> float:
        return sum(row.height for row in self.rows)


@dataclass(frozen=True)
class Picture:
    png: bytes
    width: float
    height: float
    description: str


Element = Paragraph | Grid | Picture


@dataclass(frozen=True, kw_only=True)
class Chapter:
    """Pages that share a page header and footer. `top` and `bottom` are the body's margins."""

    layout: Layout
    paper: Paper
    header: list[Paragraph]
    footer: list[Paragraph]
    top: float
    bottom: float
    body: list[Element]
    pages: int
    first_page: int = 1
    last_page: int = 1  # of the document

    def page_fields(self) -> dict[str, tuple[str, str]]:
        """Return, for each mark of a page number, its field and what that shows until it is updated."""
        return {markup.PAGE: ("PAGE", str(self.first_page)), markup.PAGES: ("NUMPAGES", str(self.last_page))}


def twips(points: float) -> int:
    return round(points * 20)
