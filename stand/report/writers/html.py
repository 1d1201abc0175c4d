"""Writes HTML: a page of its own, or a fragment for a notebook."""

import base64
from collections.abc import Iterator, Sequence
from html import escape

from stand.report import markup, model, plots
from stand.report.layout import Layout
from stand.report.model import Figure, Heading, Section, Table, entries, printable, shown
from stand.report.pages import fitting, paging
from stand.report.titles import Line

_NEVER_WRAPPED = 24  # characters; a browser would break 20-29 at its dash
_TAGS = {markup.SUPER: "sup", markup.SUB: "sub"}
_STYLE = """<style>
.stand { margin: 2em auto; max-width: 75em; overflow-x: auto; font-variant-numeric: tabular-nums }
.stand p { margin: 0; white-space: pre-wrap; display: flex; min-height: 1.2em }
.stand p span { flex: 1 }
.stand .title, .stand caption, .stand figcaption { font-weight: bold }
.stand table { margin: 1em auto; border-collapse: collapse; border-top: 1px solid; border-bottom: 1px solid }
.stand thead { border-bottom: 1px solid }
.stand th, .stand td { padding: .15em .9em; white-space: pre-wrap; vertical-align: top }
.stand th { vertical-align: bottom }
.stand figure { text-align: center }
.stand th.spanning {
  background: linear-gradient(currentColor, currentColor) bottom / calc(100% - 1em) 1px no-repeat }
.stand td.number, .stand td.short { white-space: pre }
.stand td.number span { display: inline-block; text-align: left }
.stand td.number span:first-child { text-align: right }
.stand .marked { background: #ffe699; color: black; font-weight: bold }
.stand img { max-width: 100% }
@media print { .stand + .stand { break-before: page } }
</style>"""


def render(sections: Sequence[Section]) -> bytes:
    title = f"<title>{_text(entries(sections[:1])[0])}</title>"
    head = f'<head>\n<meta charset="utf-8">\n{title}\n{_STYLE}\n</head>'
    return f"<!DOCTYPE html>\n<html>\n{head}\n<body>\n{_body(sections)}\n</body>\n</html>\n".encode()


def fragment(sections: Sequence[Section]) -> str:
    return f"{_STYLE}\n{_body(sections)}"


def _text(text: str) -> str:
    """Escape text and spell out its markup. A web page is page 1 of 1, whatever its length."""
    pieces = markup.pieces(markup.numbered(printable(text), 1, 1))
    return "".join(f"<{_TAGS[at]}>{escape(piece)}</{_TAGS[at]}>" if at else escape(piece) for piece, at in pieces)


def _body(sections: Sequence[Section]) -> str:
    parts = []
    if sections[0].layout.contents:
        links = (f'<li><a href="#{paging.bookmark(n)}">{_text(x)}</a></li>' for n, x in enumerate(entries(sections)))
        parts.append(f'<nav class="stand"><b>Table of Contents</b><ol>{"".join(links)}</ol></nav>')
    for number, section in enumerate(sections):
        layout = section.layout
        font = f"font-family: '{layout.font}', serif; font-size: {layout.size + 2:g}pt"
        parts.append(f'<section class="stand" id="{paging.bookmark(number)}" style="{font}">')
        parts += [_line(line, "header") for line in section.header]
        parts += [_line(line, "title") for line in section.titles]
        for block in section.blocks:
            if isinstance(block, Figure):
                parts.append(_figure(block))
            else:
                parts += _table(block, layout)
        parts += [_line(line, "footnote") for line in (*section.footnotes, *section.footer) if line.parts]
        parts.append("</section>")
    return "\n".join(parts)


def _line(line: Line, kind: str) -> str:
    spans = (f'<span style="text-align: {align}">{_text(text)}</span>' for align, text in line.parts)
    return f'<p class="{kind}">{"".join(spans)}</p>'


def _figure(figure: Figure) -> str:
    data = base64.b64encode(plots.image(figure.chart, "png")).decode()
    description = escape(markup.flat(printable(" ".join(figure.caption))))
    return (
        f"<figure><figcaption>{'<br>'.join(map(_text, figure.caption))}</figcaption>"
        f'<img alt="{description}" width="{figure.chart.inches[0] * 96:.0f}" src="data:image/png;base64,{data}">'
        "</figure>"
    )


def _heading(heading: Heading, table: Table) -> str:
    kind = "number" if table.columns[heading.start].numeric else ""
    if heading.spanning:
        kind = "spanning"
    align = "center" if kind else "left"  # a notebook's own style would win over that of a class
    return f'<th class="{kind}" colspan="{heading.span}" style="text-align: {align}">{_text(heading.text)}</th>'


def _table(table: Table, layout: Layout) -> Iterator[str]:
    rows = model.printable_rows(table, layout)
    extents = fitting.column_extents(table, rows, len)
    yield "<table>"
    if table.caption:
        yield f"<caption>{'<br>'.join(map(_text, table.caption))}</caption>"
    yield "<thead>"
    for headings in model.header_rows(table.columns):
        yield f"<tr>{''.join(_heading(heading, table) for heading in headings)}</tr>"
    yield "</thead><tbody>"
    for index, row in enumerate(rows):
        cells = []
        for place, text in enumerate(shown(row, rows[index - 1] if index else None, table.grouped)):
            marked = " marked" if (index, place) in table.marked else ""
            column = table.columns[place]
            extent = extents[place]
            style = f"text-align: {'center' if column.numeric else 'left'}"
            if table.starts_block(index):
                style += "; padding-top: .7em"
            if table.level(index) and not place:
                style += f"; padding-left: {0.9 + 1.2 * table.level(index):g}em"
            content = _text(text)
            if column.numeric and not column.centered:
                before = model.before_point(text)
                content = (
                    f'<span style="min-width: {extent.before}ch">{_text(before)}</span>'
                    f'<span style="min-width: {extent.width - extent.before}ch">{_text(text[len(before) :])}</span>'
                )
            kind = "number" if column.numeric else "short" if extent.width <= _NEVER_WRAPPED else "text"
            cells.append(f'<td class="{kind}{marked}" style="{style}">{content}</td>')
        yield f"<tr>{''.join(cells)}</tr>"
    yield "</tbody></table>"
    yield from (_line(Line(note), "footnote") for note in table.note_lines)
