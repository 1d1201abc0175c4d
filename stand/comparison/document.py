"""One side of a comparison. A reader's parts become whole tables, with pages and panels joined, and their text."""

import bisect
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from stand.comparison import masks
from stand.comparison.cells import is_statistic, is_value, squeezed
from stand.errors import StandError
from stand.report import markup
from stand.report.model import Column, Row, Section, Table, printable
from stand.report.numbers import Printed

MOST_BYTES = 200 * 2**20  # of a document, unpacked
MOST_DEPTH = 200  # of RTF groups or XML elements
MOST_COLUMNS = 1_000
_DATA_SET_ROWS = ("DataSet", "ReferenceDataSet")
_SPACER_WIDTH = 40  # twips; TAGSETS.RTF parts titles from a table with an empty row this narrow


class Unread(NamedTuple):
    """Something in a document that could not be read."""

    what: str
    may_hold_table: bool = False


PICTURE = Unread("a picture")
WORD_FOOTNOTE = Unread("a word processor's footnote")
NESTED_TABLE = Unread("the layout of a table inside a cell, whose text was taken as the cell's")
TEXT_BOX = Unread("a text box", may_hold_table=True)
EMBEDDED_OBJECT = Unread("an embedded object", may_hold_table=True)
EMBEDDED_DOCUMENT = Unread("an embedded document", may_hold_table=True)


@dataclass(frozen=True)
class TextPart:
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

    @classmethod
    def in_grid(cls, text: str, column: int, span: int, *, continues: bool = False) -> "RawCell":
        """Make a cell of a format that counts columns, with its edges as far apart as RTF's."""
        return cls(text, column * 100, (column + span) * 100, continues)


@dataclass(frozen=True)
class RawRow:
    """A row of a word processor's table, which may yet turn out to be a title."""

    cells: list[RawCell]
    header: bool
    underlined: bool = False  # by a paragraph's rule, as a spanning heading is and a title is not

    @property
    def text(self) -> str:
        return " ".join(cell.text for cell in self.cells)


Part = TextPart | Margin | PageBreak | Table


@dataclass
class Content:
    """What a reader finds in a file, in the order of the page."""

    parts: list[Part | RawRow] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)
    paper: tuple[float, float] | None = None  # its width and height, in points
    fonts: Counter[tuple[str, float]] = field(default_factory=Counter)  # characters in each font and size

    def cannot_read(self, what: Unread) -> None:
        if what not in self.unread:
            self.unread.append(what)


class RepeatedCell(str):
    """A cell that the page leaves blank, filled in from the row above."""


@dataclass(kw_only=True)
class DocumentTable:
    columns: list[Column]
    rows: list[Row]
    header: tuple[str, ...]  # the page header's lines
    above: tuple[str, ...]  # the lines since the top of the page, or the last table
    page: int
    continued: bool  # the text above it says so
    optional: bool = False  # a result's table that was not asked for in print
    page_texts: list[list[tuple[str, str]]] = field(default_factory=list)  # each page's titles and footnotes
    grouped: frozenset[int] = frozenset()  # the columns that leave a repeated cell blank

    @property
    def headings(self) -> list[str]:
        return [squeezed(column.name) for column in self.columns]

    @property
    def title(self) -> str:
        return " / ".join((self.above or self.header)[-3:])


@dataclass(kw_only=True)
class Document:
    tables: list[DocumentTable] = field(default_factory=list)
    lines: dict[str, tuple[str, str]] = field(default_factory=dict)  # by key: title or footnote, and the text
    masked: dict[str, None] = field(default_factory=dict)  # the lines and cells in which something was masked
    unread: list[Unread] = field(default_factory=list)
    paper: tuple[float, float] | None = None
    font: tuple[str, float] | None = None
    titles_in_header: bool = False


def parts_of(sections: Iterable[Section]) -> Iterator[Part]:
    """Yield the parts that a reader would find in a result's report."""
    for section in sections:
        yield Margin("header", tuple(_as_read(str(line)) for line in (*section.header, *section.titles)))
        yield Margin("footer", tuple(_as_read(str(line)) for line in (*section.footnotes, *section.footer)))
        for block in section.blocks:
            yield from map(TextPart, map(_as_read, block.caption))
            if isinstance(block, Table):
                rows = [tuple(map(_cell_as_read, row)) for row in block.rows]
                columns = tuple(Column(tuple(map(_as_read, x.path))) for x in block.columns)
                yield Table(columns, rows, grouped=block.grouped)
                yield from map(TextPart, map(_as_read, block.note_lines))
                yield PageBreak()  # so that its notes are not taken for the next one's titles
        yield PageBreak()


def _as_read(text: str) -> str:
    return markup.bare(printable(text))


def _cell_as_read(text: str) -> str:
    return text if isinstance(text, Printed) else " ".join(_as_read(text).split())


def gather(parts: Iterable[Part]) -> Document:
    """Build a document from its parts: each table whole, with the titles and footnotes of its pages."""
    document = Document()
    margins: dict[str, list[str]] = {"header": [], "footer": []}
    waiting: list[str] = []
    page = 0
    has_table = False
    continued = False
    for part in (*parts, PageBreak()):
        if isinstance(part, TextPart):
            waiting += _masked([part.text], document, may_be_page=not (waiting or has_table))
            continued |= masks.says_continued(part.text)
        elif isinstance(part, Margin):
            margins[part.kind] = _masked(part.lines, document, may_be_page=True)
            _record_lines(margins[part.kind], "title" if part.kind == "header" else "footnote", document)
            document.titles_in_header |= bool(margins["header"])
        elif isinstance(part, Table):
            _record_lines(waiting, "title", document)
            titles = [("title", line) for line in (*margins["header"], *waiting)]
            table = DocumentTable(
                columns=list(part.columns),
                rows=list(part.rows),
                header=tuple(margins["header"]),
                above=tuple(waiting),
                page=page,
                continued=continued,
                page_texts=[titles + [("footnote", line) for line in margins["footer"]]],
                grouped=frozenset(range(part.grouped)),
            )
            document.tables.append(table)
            waiting = []
            has_table = True
            continued = False
        elif has_table or waiting:
            _record_lines(waiting, "footnote" if has_table else "title", document)
            if has_table:
                document.tables[-1].page_texts[-1] += [("footnote", line) for line in waiting]
            waiting = []
            page = page + 1
            has_table = False
    # Panels may come page by page, or each with all its pages.
    tables = _merged(_merged(_merged(document.tables, _join_pages), _join_panels), _join_pages)
    document.tables = [tidied for table in tables if (tidied := _tidied(table, document)).columns]
    return document


def _masked(texts: Iterable[str], document: Document, *, may_be_page: bool) -> list[str]:
    lines = []
    for text in (" ".join(line.split()) for each in texts for line in each.split("\n")):
        line = "" if may_be_page and text.isdigit() else masks.masked(text)
        if line != text and not masks.says_continued(text):
            document.masked[text] = None
        if line:
            lines.append(line)
    return lines


def _record_lines(lines: Iterable[str], kind: str, document: Document) -> None:
    for line in lines:
        document.lines.setdefault(masks.key(line), (kind, line))


def _merged(
    tables: Sequence[DocumentTable], join: Callable[[DocumentTable, DocumentTable], bool]
) -> list[DocumentTable]:
    kept: list[DocumentTable] = []
    for table in tables:
        if kept and _has_same_titles(kept[-1], table) and join(kept[-1], table):
            kept[-1].page_texts += table.page_texts
        else:
            kept.append(table)
    return kept


def _has_same_titles(first: DocumentTable, second: DocumentTable) -> bool:
    """Tell whether the second table stands under the first one's titles, or under none of its own."""
    earlier, later = set(map(masks.key, first.above)), set(map(masks.key, second.above))
    return first.header == second.header and (later <= earlier or bool(earlier and earlier <= later))


def _join_pages(first: DocumentTable, second: DocumentTable) -> bool:
    headless = not any(second.headings) and len(second.columns) == len(first.columns) and not second.above
    if first.headings != second.headings and not headless:
        return False
    first.rows += second.rows
    return True


def _join_panels(first: DocumentTable, second: DocumentTable) -> bool:
    """Add the second table's columns to the first if it is a further panel, and tell whether it was."""
    if len(first.rows) != len(second.rows) or first.headings == second.headings:
        return False
    shared = 0
    for place, (heading, later_heading) in enumerate(zip(first.headings, second.headings, strict=False)):
        if heading != later_heading or any(a[place] != b[place] for a, b in zip(first.rows, second.rows, strict=True)):
            break
        shared += 1
    alike = all(is_statistic(row[-1]) for table in (first, second) for row in table.rows)
    alike &= [row[-1][:1] for row in first.rows] == [row[-1][:1] for row in second.rows]
    repeats_caption = second.above and first.page == second.page and set(second.above) <= set(first.above)
    if not (shared or alike or repeats_caption or second.continued):
        return False
    first.columns += second.columns[shared:]
    first.rows = [a + b[shared:] for a, b in zip(first.rows, second.rows, strict=True)]
    return True


def _tidied(table: DocumentTable, document: Document) -> DocumentTable:
    """Return the table without spacer columns and repeated headers, and with blanked repeats filled in."""
    places = [place for place, name in enumerate(table.headings) if name or any(row[place] for row in table.rows)]
    headings = [squeezed(table.columns[place].path[-1]) for place in places]
    # A blank repeats the cell above among the labels, but among the figures it is a blank.
    figures = [any(is_value(row[x]) and not row[x].isdigit() for row in table.rows[:1]) for x in places]
    named = [at for at, x in enumerate(places) if any(row[x] and not is_value(row[x]) for row in table.rows[:1])]
    first_figure = figures.index(True) if any(figures) else len(figures)
    labels = max([*named, first_figure])
    rows: list[Row] = []
    for whole in table.rows:
        row = tuple(whole[place] for place in places)
        repeats_header = len(row) > 1 and list(map(squeezed, row)) == headings
        if not any(row) or repeats_header or (masks.says_continued(row[0]) and not any(row[1:])):
            continue
        blanks = min(next(place for place, cell in enumerate(row) if cell), labels)
        if len(row) == 2 and squeezed(row[0]) in _DATA_SET_ROWS:
            document.masked[" ".join(row)] = None
            row = (row[0], "<data set>")
        rows.append((*map(RepeatedCell, rows[-1][:blanks]), *row[blanks:]) if rows else row)
    blanked = {place for row in rows for place, cell in enumerate(row) if isinstance(cell, RepeatedCell)}
    columns = [table.columns[place] for place in places]
    return replace(table, columns=columns, rows=rows, grouped=table.grouped | blanked)


def assemble(raw_parts: Sequence[Part | RawRow], name: str) -> list[Part]:
    """Turn each run of raw rows into a table, with its titles and footnotes as text."""
    parts: list[Part] = []
    run: list[RawRow] = []
    for item in (*raw_parts, TextPart("")):
        if run and (not isinstance(item, RawRow) or _is_spacer(item) or (item.header and not run[-1].header)):
            parts += _parts_of_run(run, name)
            run = []
        if not isinstance(item, RawRow):
            parts.append(item)
        elif any(cell.text.strip() for cell in item.cells):
            run += _unstacked(item)
    return parts


def _unstacked(row: RawRow) -> list[RawRow]:
    """Split a row in two if each of its cells holds a difference above its P."""
    lines = [cell.text.strip().split("\n") for cell in row.cells]
    if any(len(cell_lines) != 2 or not all(map(is_statistic, cell_lines)) for cell_lines in lines):
        return [row]
    halves = zip(*lines, strict=True)
    cells = ([cell._replace(text=text) for cell, text in zip(row.cells, half, strict=True)] for half in halves)
    return [replace(row, cells=each) for each in cells]


def _is_spacer(row: RawRow) -> bool:
    first = row.cells[0] if len(row.cells) == 1 else None
    return first is not None and first.right - first.left < _SPACER_WIDTH and not first.text.strip()


def _parts_of_run(run: list[RawRow], name: str) -> Iterator[Part]:
    """Divide rows that follow each other into titles, a table and footnotes."""
    wide = [place for place, row in enumerate(run) if len(row.cells) > 1 and not _is_title(row, run)]
    start, end = (wide[0], wide[-1] + 1) if wide else _single_column_bounds(run)
    # One heading over all the columns looks like a title, unless it is underlined or the table has no other.
    bare = bool(wide) and not run[start].header and not _is_information(run[start])
    while start and run[start - 1].header and (bare or run[start - 1].underlined):
        start = start - 1
        bare = False
    while start < end < len(run) and is_value(run[end].cells[0].text):
        end += 1
    yield from (TextPart(row.text) for row in run[:start])
    if start < end:
        yield _table(run[start:end], name)
    yield from (TextPart(row.text) for row in run[end:])


def _is_title(row: RawRow, run: list[RawRow]) -> bool:
    """Tell whether a row of cells is a title with parts at the left and right."""
    texts = [cell.text for cell in row.cells]
    if any(map(is_value, texts)) or len(texts) > 3:
        return False
    return any(map(masks.has_page_number, texts)) or (len(run) == 1 and not row.header)


def _single_column_bounds(run: list[RawRow]) -> tuple[int, int]:
    values = [place for place, row in enumerate(run) if not row.header and is_value(row.cells[0].text)]
    headers = [place for place, row in enumerate(run) if row.header]
    if headers and headers[-1] < len(run) - 1 and all(len(row.cells) == 1 for row in run):
        return headers[-1], len(run)
    return (max(values[0] - 1, 0), values[-1] + 1) if values else (len(run), len(run))


def _table(rows: list[RawRow], name: str) -> Table:
    widest = max(reversed(rows), key=lambda row: len(row.cells)).cells
    check_width(len(widest), name)
    middles = sorted((cell.left + cell.right) / 2 for cell in widest)
    depth = _header_depth(rows)
    headings = [_texts_by_column(row, middles, repeat=True) for row in rows[:depth]]
    paths = (tuple(row[place] for row in headings if row[place]) or ("",) for place in range(len(middles)))
    body: list[list[str]] = []
    for row in rows[depth:]:
        texts = _texts_by_column(row, middles, repeat=False)
        merged = {bisect.bisect(middles, cell.left) for cell in row.cells if cell.continues and not cell.text.strip()}
        if body and merged:
            above = body[-1]
            texts = [above[place] if place in merged else text for place, text in enumerate(texts)]
            # A label of its own with nothing but merged cells beside it: its numbers sit one row up.
            if merged == set(range(1, len(middles))):
                body[-1] = ["" if place in merged else text for place, text in enumerate(above)]
        body.append(texts)
    return Table(tuple(map(Column, paths)), [tuple(row) for row in body if any(row)])


def _is_information(row: RawRow) -> bool:
    """Tell whether the row starts a procedure's information table, which has no headings."""
    return squeezed(row.cells[0].text) == "DataSet"


def _header_depth(rows: list[RawRow]) -> int:
    marked = len(list(itertools.takewhile(lambda row: row.header, rows)))
    if marked or _is_information(rows[0]):
        return marked
    depth = 1
    while depth < len(rows) - 1 and _is_further_header(rows[depth], rows[depth - 1], rows[depth + 1 :]):
        depth += 1
    texts = (cell.text for row in rows[:depth] for cell in row.cells)
    has_numbers = any(is_value(text) and re.search(r"\d[.,]\d", text) for text in texts)
    return 0 if has_numbers or len(rows) == 1 else depth


def _is_further_header(row: RawRow, above: RawRow, below: list[RawRow]) -> bool:
    """Tell whether a row that nothing marks is a further row of headings."""
    first, *others = (cell.text.strip() for cell in row.cells)
    if any(map(is_value, others)):
        # Headings such as years stand under one that spans them, and a row of figures does not.
        spanned = [x for x in above.cells if sum(x.left < (y.left + y.right) / 2 < x.right for y in row.cells) > 1]
        return any(x.text.strip() and x.left > row.cells[0].left for x in spanned)
    if len(above.cells) < max(len(each.cells) for each in (row, *below)):
        return True
    return not first and all(others) and any(is_value(cell.text) for cell in below[0].cells)


def _texts_by_column(row: RawRow, middles: list[float], *, repeat: bool) -> list[str]:
    """Put each cell's text in the first column that it covers, or with `repeat` in all of them."""
    if len(row.cells) == len(middles):
        return [cell.text if isinstance(cell.text, Printed) else " ".join(cell.text.split()) for cell in row.cells]
    texts = [""] * len(middles)
    for cell in row.cells:
        first = min(bisect.bisect(middles, cell.left), len(middles) - 1)
        for place in range(first, max(bisect.bisect(middles, cell.right), first + 1) if repeat else first + 1):
            texts[place] = " ".join(f"{texts[place]} {cell.text}".split())
    return texts


def check_width(columns: int, name: str) -> None:
    if columns > MOST_COLUMNS:
        raise StandError(f"{name} has a table of {columns:,} columns, and the limit is {MOST_COLUMNS:,}.")
