"""HTML tables and Excel 2003's XML, which web sites and SAS's ODS write under the name .xls."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path
from typing import Any

from stand.data import bounds
from stand.errors import Log, StandError
from stand.readers import encodings
from stand.readers.sheets.sheet import Sheet

_CHARSET = re.compile(rb"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_WIDEST = 16_384


def sheets(path: Path, name: str, encoding: str | None, log: Log) -> list[Sheet]:
    """A sheet for each table."""
    if path.stat().st_size > bounds.MARKUP_BYTES:
        raise StandError(f"{name} is larger than {bounds.MARKUP_BYTES >> 20} MiB, the limit for HTML. Save it as CSV.")
    data = path.read_bytes()
    text, assumed = encodings.decode(data, name, encoding or declared_encoding(data))
    if assumed:
        log.warn(
            "encoding-guessed",
            f"{name} is not UTF-8, and was read as Windows-1252. Give `encoding` to confirm or change that.",
        )
    parser = _Parser()
    parser.feed(text)
    if parser.open:
        raise StandError(f"{name} is cut off: a table in it is never closed.")
    if not (found := [table.sheet() for table in parser.tables if table.cells]):
        raise StandError(f"{name} is a web page or XML without a table. Did a download fail?")
    return found


def declared_encoding(data: bytes) -> str | None:
    declared = _CHARSET.search(data[:4096])
    return declared[1].decode() if declared else None


@dataclass
class _Table:
    name: str
    cells: dict[int, dict[int, Any]] = field(default_factory=dict)
    merges: dict[tuple[int, int], int] = field(default_factory=dict)
    covered: dict[int, int] = field(default_factory=dict)  # by column, the last row of a cell that reaches down
    row: int = 0
    column: int = 0
    across: int = 1
    text: list[str] | None = None  # of the cell that is open
    kind: str = ""

    def start_cell(self, column: int, across: int, down: int) -> None:
        self.end_cell()
        self.column = column or self.column + self.across
        while self.covered.get(self.column, 0) >= self.row > 0:
            self.column += 1
        self.across, self.text, self.kind = min(across, _WIDEST), [], ""
        if down > 1:
            self.merges[self.row, self.column] = self.row + down - 1
            self.covered |= dict.fromkeys(range(self.column, self.column + self.across), self.row + down - 1)

    def end_cell(self) -> None:
        value: Any = " ".join("".join(self.text or ()).split())
        self.text = None
        if value:
            with suppress(ValueError):
                if self.kind == "Number":
                    value = float(value)
                elif self.kind == "DateTime":
                    value = datetime.datetime.fromisoformat(value)
            self.cells.setdefault(self.row, {})[self.column] = value

    def sheet(self) -> Sheet:
        return Sheet(self.name, lambda: iter(self.cells.items()), lambda: self.merges)


class _Parser(HTMLParser):
    """The two languages differ only in their words: tr is Row, td is Cell."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open: list[_Table] = []
        self.name, self.hidden = "", False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = _bare(tag), {_bare(name): value or "" for name, value in attrs}

        def number(name: str) -> int:
            return int(given[name][:9]) if given.get(name, "").isdecimal() else 0

        if tag == "worksheet":
            self.name = given.get("name", "")
        elif tag == "table":
            self.tables.append(_Table(self.name or f"Table {len(self.tables) + 1}"))
            self.open.append(self.tables[-1])
        elif tag in ("style", "script", "comment"):
            self.hidden = True
        elif self.open:
            table = self.open[-1]
            if tag in ("tr", "row"):
                table.end_cell()
                table.row, table.column, table.across = number("index") or table.row + 1, 0, 1
            elif tag in ("td", "th", "cell"):
                across, down = (
                    number("colspan") or number("mergeacross") + 1,
                    number("rowspan") or number("mergedown") + 1,
                )
                table.start_cell(number("index"), across, down)
            elif tag == "data" and not self.hidden:
                table.kind = given.get("type", "")
            elif tag in ("br", "p", "div", "sup"):
                self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if _bare(tag) in ("style", "script", "comment"):
            self.hidden = False
        elif self.open and _bare(tag) in ("td", "th", "cell"):
            self.open[-1].end_cell()
        elif self.open and _bare(tag) == "table":
            self.open.pop().end_cell()

    def handle_data(self, data: str) -> None:
        if self.open and not self.hidden and (text := self.open[-1].text) is not None:
            text.append(data)


def _bare(name: str) -> str:
    return name.rpartition(":")[2]
