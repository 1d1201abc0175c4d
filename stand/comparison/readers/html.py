"""The text and tables of a web page, such as ODS HTML writes."""

import re

from stand.comparison import document
from stand.comparison.document import MOST_COLUMNS, MOST_DEPTH, Content, PageBreak, RawCell, RawRow, TextPart
from stand.comparison.readers import listing
from stand.errors import StandError
from stand.readers.html_tables import Attributes, HtmlCell, HtmlTable, HtmlTableParser

_HIDDEN = ("style", "script", "title", "svg", "nav")
_BLOCKS = re.compile("p|div|h[1-6]|li|caption|figcaption|section|article|header|footer|body|pre")
_TITLE_CLASS = re.compile("titleand|byline|systemtitle|systemfooter", re.IGNORECASE)  # SAS sets titles in tables


def read(text: str, name: str) -> Content:
    parser = _ReportParser(name)
    parser.feed(text)
    parser.close()
    if parser.open_tables or (re.search(r"<html\b", text, re.I) and not re.search("</(html|body)", text, re.I)):
        raise StandError(f"{name} is cut off: a table in it, or the page, is never closed.")
    parser.end_text()
    return parser.content


class _ReportParser(HtmlTableParser):
    """A parser that also keeps the text between the tables. A table in a cell comes ahead of the one around it."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.content = Content()
        self.loose_text: list[str] = []  # outside any cell
        self.hidden_by = ""  # the open element whose content is not shown

    @property
    def text(self) -> list[str]:
        return self.cell.text if self.cell else self.loose_text

    def start(self, tag: str, attributes: Attributes) -> None:
        if self.hidden_by:
            return
        style = attributes.get("style", "")
        if tag in ("img", "svg"):
            self.content.cannot_read(document.PICTURE)
        if tag in _HIDDEN:
            self.hidden_by = tag
        elif tag in ("iframe", "frame", "object", "embed"):
            self.content.cannot_read(document.EMBEDDED_DOCUMENT)
        elif tag == "br" or (tag == "span" and "text-align" in style):
            self.text.append("\n" if tag == "br" else " ")
        elif _BLOCKS.fullmatch(tag) or tag == "hr":
            self._end_block()
            if not self.open_tables and (tag in ("hr", "section") or "page-break" in style):
                self.content.parts.append(PageBreak())
        elif tag == "table" or (self.open_tables and not self.cell and tag in self.row_tags + self.cell_tags):
            self.end_text()
        super().start(tag, attributes)
        if len(self.open_tables) > MOST_DEPTH:
            raise StandError(f"{self.name} nests tables more than {MOST_DEPTH} deep, which is the limit.")

    def handle_endtag(self, tag: str) -> None:
        if self.hidden_by:
            self.hidden_by = "" if tag == self.hidden_by else self.hidden_by
            return
        if self.open_tables and not self.cell and tag in ("table", *self.cell_tags):
            self.end_text()
        if self.open_tables and tag == "table":
            self.content.parts += [*_rows(self.open_tables[-1]), TextPart("")]
        elif tag == "pre" and not self.open_tables:
            self.content.parts += listing.read("".join(self.text), self.name).parts[:-1]
            self.text.clear()
        elif _BLOCKS.fullmatch(tag):
            self._end_block()
        super().handle_endtag(tag)

    def handle_data(self, data: str) -> None:
        if not self.hidden_by:
            self.text.append(data if self.lasttag == "pre" else re.sub(r"\s+", " ", data))

    def end_text(self) -> None:
        if (text := "".join(self.text)).strip():
            self.content.parts.append(TextPart(text))
        self.text.clear()

    def _end_block(self) -> None:
        if self.cell:
            self.cell.text.append("\n")
        else:
            self.end_text()


def _rows(table: HtmlTable) -> list[RawRow] | list[TextPart]:
    rows: list[RawRow] = []
    covered: dict[int, tuple[int, int]] = {}
    in_head = False
    for row in table.rows:
        in_head = in_head if row.tag == "tr" else row.tag == "thead"
        if row.cells:
            heads = all(cell.is_heading for cell in row.cells) and all(above.header for above in rows)
            rows.append(RawRow(_placed(row.cells, covered), in_head or heads))
    if _TITLE_CLASS.search(table.attributes.get("class", "")):
        return [TextPart(row.text) for row in rows]
    return rows


def _placed(cells: list[HtmlCell], covered: dict[int, tuple[int, int]]) -> list[RawCell]:
    """Place a row's cells around those from above. `covered` holds, by column, their rows to go and their spans."""
    placed = []
    column = 0
    for cell in (*cells, None):
        while column in covered and covered[column][0]:
            rows_to_go, span = covered[column]
            covered[column] = rows_to_go - 1, span
            placed.append(RawCell.in_grid("", column, span, continues=True))
            column += span
        if cell:
            span = min(cell.across, MOST_COLUMNS)
            covered[column] = cell.down - 1, span
            placed.append(RawCell.in_grid("".join(cell.text).strip(), column, span))
            column += span
    return placed
