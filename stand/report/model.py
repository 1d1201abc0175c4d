"""What a report says, apart from how any format shows it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from stand.errors import Note
from stand.report import markup
from stand.report.layout import Layout
from stand.report.numbers import Printed
from stand.report.plots import Chart
from stand.report.titles import Line

Row = tuple[str, ...]
INDENT = "   "  # as wide as one level of a row's label


@dataclass(frozen=True)
class Column:
    """A column. `path` is its spanning headings, then its own; neighbours share the parts that are equal."""

    path: tuple[str, ...]
    numeric: bool = False
    centered: bool = False  # its figures are of several kinds, so they are not aligned on the point

    @property
    def name(self) -> str:
        return " ".join(" ".join(self.path).split())


class Label(str):
    """A row's label in the package's own words, which a house style may change as it does a heading."""


@dataclass(frozen=True)
class Table:
    columns: tuple[Column, ...]
    rows: Sequence[Row]
    _: KW_ONLY
    caption: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    stub: int = 0  # leading columns that every panel repeats
    grouped: int = 0  # leading columns that are left blank where they repeat the row above
    marked: frozenset[tuple[int, int]] = frozenset()  # (row, column) of cells to highlight
    levels: Sequence[int] = ()  # how far each row's label is indented. A row at 0 starts a block

    def level(self, row: int) -> int:
        return self.levels[row] if self.levels else 0

    def starts_block(self, row: int) -> bool:
        """Tell whether space sets the row off from the one above."""
        return row > 0 and self.level(row) == 0 and any(self.levels[row - 1 : row + 2])

    @property
    def note_lines(self) -> list[str]:
        return [note.printed for note in self.notes]


@dataclass(frozen=True)
class Figure:
    name: str
    caption: tuple[str, ...]
    chart: Chart


@dataclass(frozen=True)
class Section:
    """Blocks under the same titles and footnotes. It starts a new page, unless its layout says otherwise."""

    blocks: Sequence[Table | Figure]
    titles: tuple[Line, ...] = ()
    footnotes: tuple[Line, ...] = ()
    entry: str = ""  # its line in the table of contents
    _: KW_ONLY
    layout: Layout = field(default_factory=Layout)
    subset: str = ""  # the condition on its rows
    header: tuple[Line, ...] = ()  # above the titles, and in the page header wherever those are
    footer: tuple[Line, ...] = ()


def entries(sections: Sequence[Section]) -> list[str]:
    """Return each section's line in the contents. Those that would be the same get what tells them apart."""
    alike: dict[str, list[int]] = defaultdict(list)
    for place, section in enumerate(sections):
        alike[section.entry].append(place)
    lines = [section.entry for section in sections]
    for entry, places in alike.items():
        texts = [[*map(str, sections[place].titles), sections[place].subset] for place in places]
        shared = set(texts[0]).intersection(*texts)
        details = ["; ".join([text for text in each if text and text not in shared][:1]) for each in texts]
        for number, (place, text) in enumerate(zip(places, details, strict=True), 1):
            if len(set(details)) < len(details):
                text = f"{text} {number}".strip()
            lines[place] = f"{entry} ({text})" if text else entry
    return [" ".join(markup.flat(printable(text)).split()) for text in lines]


class Heading(NamedTuple):
    text: str
    start: int
    span: int
    spanning: bool  # it stands above other headings


def header_rows(columns: Sequence[Column]) -> list[list[Heading]]:
    """Return the spanning headings from the top, with each column's own heading on the last row."""
    if not any(column.name for column in columns):
        return []
    depth = max(len(column.path) for column in columns)
    paths = [(*c.path[:-1], *[""] * (depth - len(c.path)), c.path[-1]) for c in columns]
    rows = []
    for level in range(depth):
        row: list[Heading] = []
        for place, path in enumerate(paths):
            shares = place and path[level] and paths[place - 1][: level + 1] == path[: level + 1]
            if shares and (level < depth - 1 or columns[place].numeric):
                row[-1] = row[-1]._replace(span=row[-1].span + 1)
            else:
                row.append(Heading(printable(path[level]), place, 1, bool(path[level]) and level < depth - 1))
        rows.append(row)
    return rows


def shown(row: Row, above: Row | None, grouped: int) -> Row:
    """Return the row with the labels that repeat the row above left blank."""
    same = 0
    while above and same < grouped and row[same] == above[same]:
        same += 1
    return ("",) * same + row[same:] if same else row


def printable_rows(table: Table, layout: Layout) -> list[Row]:
    return [
        tuple(cell.with_missing(layout.missing) if isinstance(cell, Printed) else printable(cell) for cell in row)
        for row in table.rows
    ]


_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\ud9ef\ud9f8-\udfff\ufffe\uffff]")  # all but the marks
_BEFORE_POINT = re.compile(r"[A-Za-z]+ (?=[=<])|[^\d.]*\d*")


def printable(text: str) -> str:
    """Replace control characters, which no document can hold, by their visible symbols."""
    if text.isprintable():
        return text
    text = text.replace("\r\n", "\n").replace("\t", " ")
    return _UNPRINTABLE.sub(lambda match: chr(0x2400 + ord(match[0])) if match[0] < " " else "\ufffd", text)


def before_point(cell: str) -> str:
    """Return the text up to the first number's decimal point, written or not; in 'P = 0.01', up to the sign."""
    match = _BEFORE_POINT.match(cell)
    return match[0] if match else ""


def panels(table: Table, widths: Sequence[float], room: float) -> list[list[int]]:
    """Return the columns, split so that each part fits. Columns under one heading stay together."""
    stub = list(range(table.stub)) if sum(widths[: table.stub]) <= room * 0.7 else []
    headings = header_rows(table.columns)
    spans = ([list(range(h.start, h.start + h.span)) for h in row] for row in headings)
    # The widest headings under which the columns still fit.
    fitting = (row for row in spans if all(sum(widths[x] for x in {*stub, *unit}) <= room for unit in row))
    units = next(fitting, [])
    parts = [list(stub)]
    for unit in units or [[place] for place in range(len(widths))]:
        if unit := [place for place in unit if place >= len(stub)]:
            if len(parts[-1]) > len(stub) and sum(widths[place] for place in parts[-1] + unit) > room:
                parts.append(list(stub))
            parts[-1] += unit
    return parts
