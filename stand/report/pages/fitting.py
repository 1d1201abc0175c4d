"""Fits a table to the width of the page: measures its columns, wraps long text, or splits it into panels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from stand.report.layout import Layout, Paper
from stand.report.model import INDENT, Row, Table, before_point, header_rows, panels, printable_rows, shown
from stand.report.pages import metrics
from stand.report.pages.metrics import Measure
from stand.report.pages.typeset import CELL_MARGIN, CELL_PADDING, Cell, Grid, GridRow
from stand.report.titles import Align

_SLACK = 2.0  # fonts differ a little from their metrics
_GAP = 2 * CELL_MARGIN + _SLACK


@dataclass(frozen=True)
class Extent:
    """What a column's cells need. For numbers, `before` is the part left of the decimal point."""

    width: float
    before: float = 0.0

    def indent(self, cell: str, room: float, width: Measure) -> float:
        """Return the space before a number that puts its point under the others', with the whole centred."""
        return max(0.0, (room - self.width) / 2) + self.before - width(before_point(cell))


def column_extents(table: Table, rows: Sequence[Row], width: Measure) -> list[Extent]:
    extents = []
    for place, column in enumerate(table.columns):
        cells = {row[place] for row in rows} or {""}
        if not place and table.levels:
            cells = {INDENT * level + row[0] for level, row in zip(table.levels, rows, strict=True)}
        if column.numeric and not column.centered:
            before = max(width(before_point(cell)) for cell in cells)
            extents.append(Extent(before + max(width(cell) - width(before_point(cell)) for cell in cells), before))
        else:
            extents.append(Extent(max(width(line) for cell in cells for line in cell.split("\n"))))
    return extents


def with_headings(
    table: Table, widths: Sequence[float], width: Measure, gap: float, lines: int, span_margin: float = 0
) -> list[float]:
    """Grow the widths so that each heading fits on `lines` lines. Each includes the gap between columns."""
    widths = list(widths)
    for row in reversed(header_rows(table.columns)):
        for heading in row:
            need = _narrowest(heading.text, width, 1 if heading.spanning else lines) + gap
            if heading.span > 1:
                need += span_margin
            places = range(heading.start, heading.start + heading.span)
            short = need - sum(widths[place] for place in places)
            for place in places:
                widths[place] += max(short, 0) / heading.span
    return widths


def _narrowest(text: str, width: Measure, lines: int) -> float:
    """Return the least width at which the text takes no more than so many lines, with no word broken."""
    if "\n" in text:
        return max(_narrowest(line, width, max(1, lines - text.count("\n"))) for line in text.split("\n"))
    words = text.split(" ")
    if lines == 1 or len(words) == 1:
        return width(text)
    if len(words) <= lines:
        return max(map(width, words))
    if len(words) > 12:  # too many splits to try
        return max(*map(width, words), width(text) / lines * 1.3)
    splits = ((" ".join(words[:n]), " ".join(words[n:])) for n in range(1, len(words)))
    return min(max(width(first), _narrowest(rest, width, lines - 1)) for first, rest in splits)


@dataclass(frozen=True, kw_only=True)
class Panel:
    """Some columns of a table, with all its rows."""

    table: Table
    rows: list[Row]
    places: list[int]
    widths: list[float]
    extents: list[Extent]
    header: list[GridRow]
    measure: metrics.Measure
    leading: float

    def row(self, index: int, *, first_on_page: bool) -> GridRow:
        texts = shown(self.rows[index], None if first_on_page else self.rows[index - 1], self.table.grouped)
        gap = self.leading / 2 if self.table.starts_block(index) and not first_on_page else 0
        return self._row(texts, index, gap)

    def resumed(self, index: int) -> list[GridRow]:
        """Return the labels of the blocks that a row lies in, for the top of a page."""
        rows: list[GridRow] = []
        level = self.table.level(index)
        while level and index:
            index -= 1
            if self.table.level(index) < level:
                level = self.table.level(index)
                label, *rest = self.rows[index]
                rows.insert(0, self._row((f"{label} (Continued)", *[""] * len(rest)), index, 0))
        return rows

    def _row(self, texts: Row, index: int, gap: float) -> GridRow:
        cells = []
        lines = 1
        for place, width in zip(self.places, self.widths, strict=True):
            text = texts[place]
            column = self.table.columns[place]
            extent = self.extents[place]
            indent = 0.0 if place else self.table.level(index) * self.measure(INDENT)
            room = width - _GAP - indent + 0.01
            if column.numeric and not column.centered and extent.width <= room:
                indent = extent.indent(text, width - _GAP, self.measure) if text else 0
            elif self.measure(text) > room or "\n" in text:
                lines = max(lines, len(metrics.wrap(text, room, self.measure)))
            align: Align = "center" if column.centered else "left"
            cells.append(Cell(text, 1, align, indent, marked=(index, place) in self.table.marked))
        return GridRow(cells, lines * self.leading + 2 * CELL_PADDING + gap, gap=gap)

    def grid(self, body: list[GridRow]) -> Grid:
        rows = [*self.header, *body]
        rows[0] = rows[0]._replace(rule_above=True)
        rows[-1] = rows[-1]._replace(rule_below=True)
        return Grid(self.widths, rows)


def fit(table: Table, layout: Layout) -> list[Panel]:
    paper = Paper.of(layout)
    measure = metrics.measure(layout)
    bold = metrics.measure(layout, bold=True)
    rows = printable_rows(table, layout)
    extents = column_extents(table, rows, measure)
    widths = _widths(table, extents, bold, paper.text_width)
    panel = partial(Panel, table=table, rows=rows, extents=extents, measure=measure, leading=paper.leading)
    fitted = []
    for places in panels(table, widths, paper.text_width):
        spread = _spread([widths[place] for place in places], paper.text_width)
        header = _header(table, places, spread, bold, paper.leading)
        fitted.append(panel(places=places, widths=spread, header=header))
    return fitted


def _widths(table: Table, extents: list[Extent], bold: metrics.Measure, room: float) -> list[float]:
    """Return the roomiest widths that fit: with short headings, then taller ones, then wrapped text."""

    def widths(heading_lines: int, longest_text: float) -> list[float]:
        pairs = zip(table.columns, extents, strict=True)
        cells = [(x.width if column.numeric else min(x.width, longest_text)) + _GAP for column, x in pairs]
        return [min(width, room) for width in with_headings(table, cells, bold, _GAP, heading_lines)]

    attempts = [(1, room), (2, room), (3, room), *((3, room * share / 100) for share in range(90, 11, -2))]
    fitting = (tried for attempt in attempts if sum(tried := widths(*attempt)) <= room)
    return next(fitting, None) or widths(2, room / 5)


def _spread(widths: list[float], room: float) -> list[float]:
    """Add air between the columns, up to the page's width or until the eye would lose the row."""
    if sum(widths) > room:
        return [width * room / sum(widths) for width in widths]
    extra = min((room - sum(widths)) / len(widths), 48)
    return [width + extra for width in widths]


def _header(
    table: Table, places: list[int], widths: list[float], bold: metrics.Measure, leading: float
) -> list[GridRow]:
    columns = [table.columns[place] for place in places]
    rows = []
    for headings in header_rows(columns):
        cells = []
        lines = 1
        for text, start, span, spanning in headings:
            room = sum(widths[start : start + span]) - _GAP + 0.01
            lines = max(lines, len(metrics.wrap(text, room, bold)))
            cells.append(Cell(text, span, "center" if spanning or columns[start].numeric else "left", 0, spanning))
        rows.append(GridRow(cells, lines * leading + 2 * CELL_PADDING + 0.5, header=True))
    if rows:
        rows[-1] = rows[-1]._replace(rule_below=True)
    return rows
