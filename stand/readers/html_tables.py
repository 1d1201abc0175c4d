"""The parser of HTML tables, both for pages that are read as data and for those that are compared as reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html.parser import HTMLParser

Attributes = Mapping[str, str]


@dataclass(slots=True, kw_only=True)
class HtmlCell:
    is_heading: bool
    across: int  # the columns that it spans
    down: int  # the rows that it spans
    index: int  # its column, where Excel's XML states one, and else 0
    kind: str = ""  # its type of value, where Excel's XML states one
    text: list[str] = field(default_factory=list)


@dataclass(slots=True)
class HtmlRow:
    tag: str = ""  # the one that starts it; cells that come before any row have none
    index: int = 0
    cells: list[HtmlCell] = field(default_factory=list)


@dataclass
class HtmlTable:
    attributes: Attributes
    rows: list[HtmlRow] = field(default_factory=lambda: [HtmlRow()])
    open_cell: HtmlCell | None = None


class HtmlTableParser(HTMLParser):
    """A parser that gathers rows and cells, closed or not. A subclass adds what it needs from the rest of the page."""

    row_tags: tuple[str, ...] = ("tr", "thead", "tbody", "tfoot")
    cell_tags: tuple[str, ...] = ("td", "th")

    def __init__(self) -> None:
        super().__init__()
        self.open_tables: list[HtmlTable] = []  # the innermost is the last

    @property
    def cell(self) -> HtmlCell | None:
        """Return the open cell of the innermost table, if there is one."""
        return self.open_tables[-1].open_cell if self.open_tables else None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.start(tag, {name: value or "" for name, value in attrs})

    def start(self, tag: str, attributes: Attributes) -> None:
        table = self.open_tables[-1] if self.open_tables else None
        if tag == "table":
            self.open_tables.append(HtmlTable(attributes))
        elif table and tag in self.row_tags:
            table.open_cell = None
            table.rows.append(HtmlRow(tag, whole_number(attributes, "index")))
        elif table and tag in self.cell_tags:
            table.open_cell = HtmlCell(
                is_heading=tag == "th",
                across=whole_number(attributes, "colspan") or 1,
                down=whole_number(attributes, "rowspan") or 1,
                index=whole_number(attributes, "index"),
            )
            table.rows[-1].cells.append(table.open_cell)

    def handle_endtag(self, tag: str) -> None:
        if self.open_tables and tag == "table":
            self.open_tables.pop()
        elif self.open_tables and tag in self.cell_tags:
            self.open_tables[-1].open_cell = None


def whole_number(attributes: Attributes, name: str) -> int:
    """Return the attribute as a number, or 0 if it is absent or is not one."""
    return int(attributes[name][:9]) if attributes.get(name, "").isdecimal() else 0
