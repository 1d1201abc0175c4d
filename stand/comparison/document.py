"""One side of a comparison: its tables whole, with pages and panels joined, and the text around them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from stand.comparison import masks
from stand.comparison.cells import is_statistic, is_value, squeezed
from stand.comparison.readers.parts import Margin, PageBreak, Part, Text
from stand.report import markup
from stand.report.model import Column, Row, Section, Table, printable
from stand.report.numbers import Printed

_DATA_SET_ROWS = ("DataSet", "ReferenceDataSet")


class Repeated(str):
    """A cell that the page leaves blank, filled in from the row above."""


@dataclass
class Found:
    columns: list[Column]
    rows: list[Row]
    header: tuple[str, ...]  # the page header's lines
    above: tuple[str, ...]  # the lines since the top of the page, or the last table
    page: int
    continued: bool  # the text above it says so
    optional: bool = False  # a result's table that was not asked for in print
    beside: list[list[tuple[str, str]]] = field(default_factory=list)  # each page's titles and footnotes
    grouped: frozenset[int] = frozenset()  # the columns that leave a repeated cell blank

    @property
    def headings(self) -> list[str]:
        return [squeezed(column.name) for column in self.columns]

    @property
    def title(self) -> str:
        return " / ".join((self.above or self.header)[-3:])


@dataclass
class Document:
    tables: list[Found] = field(default_factory=list)
    lines: dict[str, tuple[str, str]] = field(default_factory=dict)  # by key: title or footnote, and the text
    masked: dict[str, None] = field(default_factory=dict)  # the lines and cells in which something was masked
    unread: list[str] = field(default_factory=list)
    paper: tuple[float, float] | None = None
    font: tuple[str, float] | None = None
    titles_in_header: bool = False


def parts_of(sections: Iterable[Section]) -> Iterator[Part]:
    """A result's report, as a reader would find it."""
    for section in sections:
        yield Margin("header", tuple(_seen(str(line)) for line in (*section.header, *section.titles)))
        yield Margin("footer", tuple(_seen(str(line)) for line in (*section.footnotes, *section.footer)))
        for block in section.blocks:
            yield from map(Text, map(_seen, block.caption))
            if isinstance(block, Table):
                rows = [
                    tuple(x if isinstance(x, Printed) else " ".join(_seen(x).split()) for x in row)
                    for row in block.rows
                ]
                yield Table(
                    tuple(Column(tuple(map(_seen, x.path))) for x in block.columns), rows, grouped=block.grouped
                )
                yield from map(Text, map(_seen, block.notes))
                yield PageBreak()  # so that its notes are not taken for the next one's titles
        yield PageBreak()


def _seen(text: str) -> str:
    return markup.bare(printable(text))


def gather(parts: Iterable[Part]) -> Document:
    document = Document()
    margins: dict[str, list[str]] = {"header": [], "footer": []}
    waiting: list[str] = []
    page, has_table, continued = 0, False, False
    for part in (*parts, PageBreak()):
        if isinstance(part, Text):
            waiting += _masked([part.text], document, may_be_page=not (waiting or has_table))
            continued |= masks.says_continued(part.text)
        elif isinstance(part, Margin):
            margins[part.kind] = _masked(part.lines, document, may_be_page=True)
            _keep(margins[part.kind], "title" if part.kind == "header" else "footnote", document)
            document.titles_in_header |= bool(margins["header"])
        elif isinstance(part, Table):
            _keep(waiting, "title", document)
            beside = [("title", x) for x in (*margins["header"], *waiting)] + [
                ("footnote", x) for x in margins["footer"]
            ]
            own = list(part.columns), list(part.rows), tuple(margins["header"]), tuple(waiting), page, continued
            document.tables.append(Found(*own, beside=[beside], grouped=frozenset(range(part.grouped))))
            waiting, has_table, continued = [], True, False
        elif has_table or waiting:
            _keep(waiting, "footnote" if has_table else "title", document)
            if has_table:
                document.tables[-1].beside[-1] += [("footnote", line) for line in waiting]
            waiting, page, has_table = [], page + 1, False
    # Panels may come page by page, or each with all its pages.
    tables = _merged(_merged(_merged(document.tables, _join_pages), _join_panels), _join_pages)
    document.tables = [found for table in tables if (found := _resolved(table, document)).columns]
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


def _keep(lines: Iterable[str], kind: str, document: Document) -> None:
    for line in lines:
        document.lines.setdefault(masks.key(line), (kind, line))


def _merged(tables: Sequence[Found], join: Callable[[Found, Found], bool]) -> list[Found]:
    kept: list[Found] = []
    for table in tables:
        if kept and _same_text(kept[-1], table) and join(kept[-1], table):
            kept[-1].beside += table.beside
        else:
            kept.append(table)
    return kept


def _same_text(first: Found, second: Found) -> bool:
    """Whether the second stands under the first one's titles, or under none of its own."""
    own, later = set(map(masks.key, first.above)), set(map(masks.key, second.above))
    return first.header == second.header and (later <= own or bool(own and own <= later))


def _join_pages(first: Found, second: Found) -> bool:
    headless = not any(second.headings) and len(second.columns) == len(first.columns) and not second.above
    if first.headings != second.headings and not headless:
        return False
    first.rows += second.rows
    return True


def _join_panels(first: Found, second: Found) -> bool:
    if len(first.rows) != len(second.rows) or first.headings == second.headings:
        return False
    shared = 0
    for place, (own, other) in enumerate(zip(first.headings, second.headings, strict=False)):
        if own != other or any(a[place] != b[place] for a, b in zip(first.rows, second.rows, strict=True)):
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


def _resolved(table: Found, document: Document) -> Found:
    """The table without spacer columns and repeated headers, and with blanked repeats filled in."""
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
        if (
            not any(row)
            or (masks.says_continued(row[0]) and not any(row[1:]))
            or (len(row) > 1 and list(map(squeezed, row)) == headings)
        ):
            continue
        blanks = min(next(place for place, cell in enumerate(row) if cell), labels)
        if len(row) == 2 and squeezed(row[0]) in _DATA_SET_ROWS:
            document.masked[" ".join(row)] = None
            row = (row[0], "<data set>")
        rows.append((*map(Repeated, rows[-1][:blanks]), *row[blanks:]) if rows else row)
    blanked = {place for row in rows for place, cell in enumerate(row) if isinstance(cell, Repeated)}
    return replace(
        table, columns=[table.columns[place] for place in places], rows=rows, grouped=table.grouped | blanked
    )
