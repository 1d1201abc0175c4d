"""Writes RTF, in pure ASCII."""

import re
import struct
from collections.abc import Iterator, Sequence
from itertools import accumulate

from stand.data import clock
from stand.report import markup
from stand.report.model import Section, entries
from stand.report.pages import paging, typeset
from stand.report.pages.typeset import Cell, Chapter, Grid, GridRow, Link, Paragraph, Picture, twips

_SPECIAL = re.compile(r"[\\{}]|[^ -~]")
_CONTROLS = {"\\": r"\\", "{": r"\{", "}": r"\}", "\n": r"\line ", "\t": r"\tab "}
_POSITIONS = {markup.SUPER: r"\super", markup.SUB: r"\sub"}
_RULE = r"\brdrs\brdrw10"


def render(sections: Sequence[Section]) -> bytes:
    chapters = paging.chapters(sections)
    fonts = list(dict.fromkeys(chapter.layout.font for chapter in chapters))
    paper = chapters[0].paper
    now = clock.now()
    head = [
        r"{\rtf1\ansi\ansicpg1252\deff0\uc1",
        r"{\fonttbl" + "".join(rf"{{\f{n}\fnil\fcharset0 {escape(font)};}}" for n, font in enumerate(fonts)) + "}",
        r"{\colortbl;\red255\green230\blue153;\red255\green255\blue255;}",
        rf"{{\info{{\title {escape(entries(sections[:1])[0])}}}"
        rf"{{\creatim\yr{now.year}\mo{now.month}\dy{now.day}\hr{now.hour}\min{now.minute}}}}}",
        rf"\paperw{twips(paper.width)}\paperh{twips(paper.height)}\margl{twips(paper.left)}"
        rf"\margr{twips(paper.right)}\margt{twips(paper.top)}\margb{twips(paper.bottom)}"
        + (r"\landscape" if paper.width > paper.height else ""),
    ]
    bodies = ("\n".join(_chapter(chapter, fonts.index(chapter.layout.font))) for chapter in chapters)
    return "\n".join([*head, "\n\\sect".join(bodies), "}"]).encode("ascii")


def escape(text: str) -> str:
    return _SPECIAL.sub(lambda match: _CONTROLS.get(match[0]) or _unicode(match[0]), text)


def _unicode(char: str) -> str:
    # RTF counts in signed 16-bit units, so a character beyond the BMP is two.
    return "".join(rf"\u{unit}?" for (unit,) in struct.iter_unpack("<h", char.encode("utf-16-le")))


def _chapter(chapter: Chapter, font_number: int) -> Iterator[str]:
    paper = chapter.paper
    font = rf"\f{font_number}\fs{round(2 * chapter.layout.size)}"
    yield (
        r"\sectd\sbkpage"
        + (r"\lndscpsxn" if paper.width > paper.height else "")
        + rf"\pgwsxn{twips(paper.width)}\pghsxn{twips(paper.height)}"
        rf"\marglsxn{twips(paper.left)}\margrsxn{twips(paper.right)}"
        rf"\margtsxn{twips(chapter.top)}\margbsxn{twips(chapter.bottom)}"
        rf"\headery{twips(paper.top)}\footery{twips(paper.bottom)}"
    )
    for group, paragraphs in (("header", chapter.header), ("footer", chapter.footer)):
        yield f"{{\\{group}" + "\n".join(_paragraph(paragraph, font, chapter) for paragraph in paragraphs) + "}"
    for element in chapter.body:
        if isinstance(element, Paragraph):
            yield _paragraph(element, font, chapter)
        elif isinstance(element, Grid):
            yield from _grid(element, font, chapter)
        else:
            yield _picture(element)


def _paragraph(paragraph: Paragraph, font: str, chapter: Chapter) -> str:
    leader = r"\tldot" if paragraph.dots else ""
    tabs = "".join(rf"\tq{align[0]}{leader}\tx{twips(at)}" for align, at in paragraph.tabs)
    style = font + r"\b" if paragraph.bold else font
    text = "".join(
        _field(run.code, run.text, style) if isinstance(run, Link) else _text(run, style, chapter)
        for run in paragraph.runs
    )
    if mark := paragraph.bookmark:
        # Converters pass over a heading that is hidden, so this one is tiny and white.
        style = r"\outlinelevel0\fs2\cf2"
        text = rf"{{\*\bkmkstart {mark}}}{{\*\bkmkend {mark}}}{text}"
    spacing = rf"\sl-{twips(paragraph.leading)}\slmult0"
    if paragraph.new_page:
        spacing += r"\pagebb"
    return rf"\pard\plain\q{paragraph.align[0]}{spacing}{tabs}{style} {text}\par"


def _text(text: str, style: str, chapter: Chapter) -> str:
    if text.isascii():
        return escape(text)
    fields = chapter.page_fields()
    parts = []
    for piece, position in markup.pieces(text):
        written = _field(*fields[piece], style) if piece in fields else escape(piece)
        parts.append(f"{{{_POSITIONS[position]} {written}}}" if position else written)
    return "".join(parts)


def _field(code: str, result: str, style: str) -> str:
    return rf"{{\field{{\*\fldinst{{{style} {escape(code)} }}}}{{\fldrslt{{{style} {escape(result)}}}}}}}"


def _grid(grid: Grid, font: str, chapter: Chapter) -> Iterator[str]:
    edges = [0, *accumulate(map(twips, grid.widths))]
    margin, padding = twips(typeset.CELL_MARGIN), twips(typeset.CELL_PADDING)
    for row in grid.rows:
        spacing = rf"\sl-{twips(chapter.paper.leading)}\slmult0\sb{padding + twips(row.gap)}\sa{padding}{font}"
        shape = [rf"\trowd\trqc\trkeep\trgaph{margin}\trpaddl{margin}\trpaddfl3\trpaddr{margin}\trpaddfr3"]
        if row.header:
            shape.append(r"\trhdr")
        texts = []
        column = 0
        for cell in row.cells:
            column += cell.span
            shape.append(rf"{_cell_shape(cell, row)}\cellx{edges[column]}")
            style = spacing + r"\b" if row.header else spacing
            if cell.rule_below:
                # The paragraph's rule stops at the cell's margins, so neighbouring spans stay apart.
                style = rf"\brdrb{_RULE}{style}"
            text = _text(cell.text, font, chapter)
            texts.append(rf"\pard\plain\intbl\q{cell.align[0]}\li{twips(cell.indent)}{style} {text}\cell")
        yield "".join(shape + texts) + r"\row"


def _cell_shape(cell: Cell, row: GridRow) -> str:
    controls = {
        r"\clvertalb": row.header,
        rf"\clbrdrt{_RULE}": row.rule_above,
        rf"\clbrdrb{_RULE}": row.rule_below,
        r"\clcbpat1": cell.marked,
    }
    return "".join(control for control, wanted in controls.items() if wanted)


def _picture(picture: Picture) -> str:
    wide, high = struct.unpack(">II", picture.png[16:24])
    size = rf"\picw{wide}\pich{high}\picwgoal{twips(picture.width)}\pichgoal{twips(picture.height)}"
    digits = picture.png.hex("\n", -64)
    return f"\\pard\\plain\\qc{{\\pict\\pngblip{size}\n{digits}}}\\par"
