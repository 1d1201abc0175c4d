"""The text and tables of a web page, such as ODS HTML writes."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from stand.comparison.document import MOST_COLUMNS, MOST_DEPTH, Content, PageBreak, RawCell, RawRow, Text
from stand.comparison.readers import listing
from stand.errors import StandError

_UNIT = 100  # so that columns are as far apart as RTF's edges
_UNSEEN = ("style", "script", "title", "svg", "nav")
_BLOCKS = re.compile("p|div|h[1-6]|li|caption|figcaption|section|article|header|footer|body|pre")
_OF_TITLES = re.compile("titleand|byline|systemtitle|systemfooter", re.IGNORECASE)


@dataclass
class _Table:
    of_titles: bool  # SAS sets its titles in tables of their own
    rows: list[RawRow] = field(default_factory=list)
    cells: list[RawCell] = field(default_factory=list)
    covered: dict[int, tuple[int, int]] = field(default_factory=dict)  # by column: rows to go, and columns spanned
    span: int = 0  # of the cell that is open
    in_head: bool = False
    all_headings: bool = True

    def skip_covered(self) -> None:
        while (own := self.covered.get(self.column)) and own[0]:
            self.covered[self.column] = own[0] - 1, own[1]
            self.cells.append(RawCell("", self.column * _UNIT, (self.column + own[1]) * _UNIT, continues=True))

    @property
    def column(self) -> int:
        return self.cells[-1].right // _UNIT if self.cells else 0


def read(text: str, name: str) -> Content:
    parser = _Parser(name)
    parser.feed(text)
    parser.close()
    if parser.tables or (
        re.search(r"<html\b", text, re.IGNORECASE) and not re.search("</(html|body)", text, re.IGNORECASE)
    ):
        raise StandError(f"{name} is cut off: a table in it, or the page, is never closed.")
    parser.end_text()
    return parser.content


class _Parser(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.content = name, Content()
        self.tables: list[_Table] = []
        self.text: list[str] = []
        self.unseen = ""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if self.unseen:
            return
        if tag in ("img", "svg"):
            self.content.cannot_read("a picture")
        if tag in _UNSEEN:
            self.unseen = tag
        elif tag in ("iframe", "frame", "object", "embed"):
            self.content.cannot_read("an embedded document")
        elif tag == "br" or (tag == "span" and "text-align" in given.get("style", "")):
            self.text.append("\n" if tag == "br" else " ")
        else:
            self._structure(tag, given)

    def _structure(self, tag: str, given: dict[str, str]) -> None:
        table = self.tables[-1] if self.tables else None
        if tag == "table":
            self._open_table(given)
        elif table and tag in ("tr", "thead", "tbody", "tfoot"):
            self._end_row(table)
            table.in_head = table.in_head if tag == "tr" else tag == "thead"
        elif table and tag in ("td", "th"):
            self._end_cell(table)
            table.skip_covered()
            across, down = (
                int(x[:6]) if (x := given.get(name, "")).isdecimal() else 1 for name in ("colspan", "rowspan")
            )
            table.span = min(max(across, 1), MOST_COLUMNS)
            table.covered[table.column] = max(down - 1, 0), table.span
            table.all_headings &= tag == "th"
        elif _BLOCKS.fullmatch(tag) or tag == "hr":
            self._end_block()
            if not table and (tag in ("hr", "section") or "page-break" in given.get("style", "")):
                self.content.parts.append(PageBreak())

    def handle_endtag(self, tag: str) -> None:
        if self.unseen:
            self.unseen = "" if tag == self.unseen else self.unseen
        elif self.tables and tag == "table":
            self._end_row(table := self.tables.pop())
            for row in table.rows:
                self.content.parts.append(Text(" ".join(x.text for x in row.cells)) if table.of_titles else row)
            self.content.parts.append(Text(""))
        elif self.tables and tag in ("td", "th"):
            self._end_cell(self.tables[-1])
        elif tag == "pre" and not self.tables:
            inner, self.text = listing.read("".join(self.text), self.name), []
            self.content.parts += inner.parts[:-1]
        elif _BLOCKS.fullmatch(tag):
            self._end_block()

    def handle_data(self, data: str) -> None:
        if not self.unseen:
            self.text.append(data if self.lasttag == "pre" else re.sub(r"\s+", " ", data))

    def end_text(self) -> None:
        text, self.text = "".join(self.text), []
        if text.strip():
            self.content.parts.append(Text(text))

    def _end_block(self) -> None:
        if self.tables and self.tables[-1].span:
            self.text.append("\n")
        else:
            self.end_text()

    def _open_table(self, given: dict[str, str]) -> None:
        """A table in a cell becomes one of its own, ahead of the table around it."""
        if len(self.tables) >= MOST_DEPTH:
            raise StandError(f"{self.name} nests tables more than {MOST_DEPTH} deep, which is the limit.")
        self.end_text()
        self.tables.append(_Table(bool(_OF_TITLES.search(given.get("class", "")))))

    def _end_cell(self, table: _Table) -> None:
        if not table.span:
            self.end_text()
            return
        text, self.text = "".join(self.text).strip(), []
        table.cells.append(RawCell(text, table.column * _UNIT, (table.column + table.span) * _UNIT))
        table.span = 0

    def _end_row(self, table: _Table) -> None:
        self._end_cell(table)
        if table.cells:
            table.skip_covered()
            leading = all(row.header for row in table.rows)
            table.rows.append(RawRow(table.cells, table.in_head or (table.all_headings and leading)))
        table.cells, table.all_headings = [], True
