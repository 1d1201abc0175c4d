"""Reads HTML tables and Excel 2003's XML, which web sites and SAS's ODS write under the name .xls."""

import datetime
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from stand.data import bounds
from stand.errors import Log, StandError
from stand.readers import encodings
from stand.readers.html_tables import Attributes, HtmlCell, HtmlTable, HtmlTableParser, whole_number
from stand.readers.sheets.sheet import Sheet

_CHARSET = re.compile(rb"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_WIDEST = 16_384
_HIDDEN = ("style", "script", "comment")


def sheets(path: Path, name: str, encoding: str | None, log: Log) -> list[Sheet]:
    """Return a sheet for each table."""
    if path.stat().st_size > bounds.MARKUP_BYTES:
        raise StandError(f"{name} is larger than {bounds.MARKUP_BYTES >> 20} MiB, the limit for HTML. Save it as CSV.")
    data = path.read_bytes()
    text, assumed = encodings.decode(data, name, encoding or declared_encoding(data))
    if assumed:
        encodings.warn_of_guess(name, log)
    parser = _SheetParser()
    parser.feed(text)
    if parser.open_tables:
        raise StandError(f"{name} is cut off: a table in it is never closed.")
    if not (filled := [sheet for title, table in parser.tables if (sheet := _sheet(title, table))]):
        raise StandError(f"{name} is a web page or XML without a table. Did a download fail?")
    return filled


def declared_encoding(data: bytes) -> str | None:
    declared = _CHARSET.search(data[:4096])
    return declared[1].decode() if declared else None


class _SheetParser(HtmlTableParser):
    """A parser that also knows the words of Excel's XML: Row for tr, and Cell for td."""

    row_tags = ("tr", "row")
    cell_tags = ("td", "th", "cell")

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[tuple[str, HtmlTable]] = []  # each with its name
        self.worksheet = ""
        self.hidden = False

    def start(self, tag: str, attributes: Attributes) -> None:
        tag = _without_prefix(tag)
        attributes = {_without_prefix(name): value for name, value in attributes.items()}
        for in_html, in_xml in (("colspan", "mergeacross"), ("rowspan", "mergedown")):
            if in_xml in attributes and not whole_number(attributes, in_html):
                attributes[in_html] = str(whole_number(attributes, in_xml) + 1)
        super().start(tag, attributes)
        if tag == "worksheet":
            self.worksheet = attributes.get("name", "")
        elif tag == "table":
            self.tables.append((self.worksheet or f"Table {len(self.tables) + 1}", self.open_tables[-1]))
        elif tag in _HIDDEN:
            self.hidden = True
        elif tag == "data" and self.cell and not self.hidden:
            self.cell.kind = attributes.get("type", "")
        elif tag in ("br", "p", "div", "sup"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = _without_prefix(tag)
        self.hidden &= tag not in _HIDDEN
        super().handle_endtag(tag)

    def handle_data(self, data: str) -> None:
        if not self.hidden and (cell := self.cell):
            cell.text.append(data)


def _sheet(name: str, table: HtmlTable) -> Sheet | None:
    """Give each value its row and column. Return None if the table holds no value."""
    values: dict[int, dict[int, Any]] = {}
    merges: dict[tuple[int, int], int] = {}
    covered: dict[int, int] = {}  # by column, the last row of a cell that reaches down
    number = -1
    for row in table.rows:
        number = row.index or number + 1
        column = 1
        for cell in row.cells:
            column = cell.index or column
            while covered.get(column, 0) >= number > 0:
                column += 1
            end = column + min(cell.across, _WIDEST)
            if cell.down > 1:
                merges[number, column] = number + cell.down - 1
                covered |= dict.fromkeys(range(column, end), number + cell.down - 1)
            if (value := _value(cell)) != "":
                values.setdefault(number, {})[column] = value
            column = end
    return Sheet(name, lambda: iter(values.items()), lambda: merges) if values else None


def _value(cell: HtmlCell) -> str | float | datetime.datetime:
    text = " ".join("".join(cell.text).split())
    if cell.kind in ("Number", "DateTime"):
        with suppress(ValueError):
            return float(text) if cell.kind == "Number" else datetime.datetime.fromisoformat(text)
    return text


def _without_prefix(name: str) -> str:
    return name.rpartition(":")[2]
