"""Writes a text listing. Cells are never wrapped; a wide table goes into panels."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from stand.report import markup, model
from stand.report.layout import Layout
from stand.report.model import INDENT, Figure, Heading, Row, Section, Table, panels, printable, shown
from stand.report.pages import fitting
from stand.report.pages.metrics import characters, wrap
from stand.report.titles import Line

LINE_SIZE = 132
_GAP = 2


def render(sections: Sequence[Section]) -> bytes:
    return ("\f".join(_pages(sections))).encode()


def text(sections: Sequence[Section]) -> str:
    return "\n\n".join(_pages(sections)).rstrip("\n")


def _pages(sections: Sequence[Section]) -> Iterator[str]:
    return (_section(section, page, len(sections)) for page, section in enumerate(sections, 1))


def _section(section: Section, page: int, pages: int) -> str:
    def set_out(lines: Iterable[Line]) -> list[str]:
        plain = (line.mapped(lambda text: markup.flat(markup.numbered(text, page, pages))) for line in lines)
        return [text for line in plain for text in _line(line, width)]

    blocks: list[tuple[Table | Figure, list[str]]] = []
    for block in section.blocks:
        if isinstance(block, Figure):
            blocks.append((block, ["(The figure is in RTF, DOCX, PDF and HTML.)"]))
        else:
            blocks += [(block, panel) for panel in _panels(block, section.layout)]
    width = min(LINE_SIZE, max([80, *(characters(line) for _, panel in blocks for line in panel)]))
    parts = [set_out([*section.header, *section.titles])]
    for block, panel in blocks:
        parts.append(set_out(Line(center=caption) for caption in block.caption))
        indent = " " * ((width - max(map(characters, panel))) // 2)
        parts.append([(indent + line).rstrip() for line in panel])
        if isinstance(block, Table):
            parts.append(set_out(map(Line, block.note_lines)))
    parts.append(set_out([*section.footnotes, *section.footer]))
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"


def _flat(text: str) -> str:
    return " ".join(markup.flat(printable(text)).split())


def _line(line: Line, width: int) -> list[str]:
    placed = ""
    for align, part in line.parts:
        part = printable(part).replace("\n", " ")
        spare = width - characters(part)
        start = {"left": 0, "center": spare // 2, "right": spare}[align]
        placed += " " * max(start - characters(placed), 2 if placed else 0) + part
    return wrap(placed, max(width, LINE_SIZE), characters)


def _panels(table: Table, layout: Layout) -> Iterator[list[str]]:
    rows = [tuple(map(_flat, row)) for row in model.printable_rows(table, layout)]
    table = replace(table, columns=tuple(replace(x, path=tuple(map(markup.flat, x.path))) for x in table.columns))
    extents = fitting.column_extents(table, rows, characters)
    for lines in (1, 2, 3):
        fitted = fitting.with_headings(table, [x.width + _GAP for x in extents], characters, _GAP, lines, span_margin=2)
        widths = [max(math.ceil(width), _GAP + 1) for width in fitted]
        if sum(widths) <= LINE_SIZE - 12 * (3 - lines):
            break
    for places in panels(table, widths, LINE_SIZE):
        rooms = [widths[place] - _GAP for place in places]
        rule = "-" * (sum(rooms) + _GAP * (len(rooms) - 1))
        headings = model.header_rows([table.columns[place] for place in places])
        header = [line for row in headings for line in _header(row, rooms, table, places)]
        body = []
        for index, row in enumerate(rows):
            texts = shown(row, rows[index - 1] if index else None, table.grouped)
            texts = (INDENT * table.level(index) + texts[0], *texts[1:])
            body += [""] if table.starts_block(index) else []
            cells = [_cell(table, texts, at, extents[at], width) for at, width in zip(places, rooms, strict=True)]
            body.append(_joined(cells))
        if header:
            header.append(_joined(["-" * width for width in rooms]))
        yield [rule, *header, *body, rule]


def _joined(cells: Row | list[str]) -> str:
    return (" " * _GAP).join(cells)


def _padded(text: str, before: int, width: int, fill: str = " ") -> str:
    return fill * before + text + fill * (width - before - characters(text))


def _cell(table: Table, row: Row, place: int, extent: fitting.Extent, width: int) -> str:
    if not table.columns[place].numeric:
        return _padded(row[place], 0, width)
    if table.columns[place].centered:
        return _padded(row[place], (width - characters(row[place])) // 2, width)
    return _padded(row[place], int(extent.indent(row[place], width, characters)), width)


def _header(row: list[Heading], widths: list[int], table: Table, places: list[int]) -> list[str]:
    stacks = []
    for heading in row:
        width = sum(widths[heading.start : heading.start + heading.span]) + _GAP * (heading.span - 1)
        # Dashes show how far a heading reaches over several columns.
        fill, room = ("-", width - 2) if heading.span > 1 else (" ", width)
        lines = [_flat(line) for line in wrap(heading.text, room, characters)]
        centred = heading.spanning or table.columns[places[heading.start]].numeric
        stacks.append((width, [_padded(x, (width - characters(x)) // 2 if centred else 0, width, fill) for x in lines]))
    depth = max(len(lines) for _, lines in stacks)
    return [_joined(cells) for cells in zip(*([" " * w] * (depth - len(x)) + x for w, x in stacks), strict=True)]
