"""Writes PDF: the pages as they were measured, drawn with reportlab."""

import io
import threading
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from stand.report import markup
from stand.report.model import Section, entries
from stand.report.pages import metrics, paging
from stand.report.pages.typeset import CELL_MARGIN, CELL_PADDING, Chapter, Grid, GridRow, Link, Paragraph, Picture
from stand.report.titles import Align
from stand.report.writers.pdf_fonts import Face

_DRAWING = threading.Lock()  # reportlab's fonts are shared by all threads
_SHARE = {"left": 0.0, "center": 0.5, "right": 1.0}  # of a text, that lies left of its anchor
_SMALL = 0.65
_RISE = {markup.SUPER: 0.35, markup.SUB: -0.15, "": 0.0}
_MARKED = (1, 0.9, 0.6)


def render(sections: Sequence[Section]) -> bytes:
    from reportlab.pdfgen.canvas import Canvas

    chapters = paging.chapters(sections)
    packed = io.BytesIO()
    texts: dict[str, set[str]] = {}
    for chapter in chapters:
        texts.setdefault(chapter.layout.font, set("0123456789.")).update(*map(markup.bare, _texts(chapter)))
    with _DRAWING:
        faces = {font: [Face(font, text, bold=bold) for bold in (False, True)] for font, text in texts.items()}
        # reportlab takes its dates from SOURCE_DATE_EPOCH too. Its own first font would not be embedded.
        canvas = Canvas(packed, initialFontName=faces[chapters[0].layout.font][0].main.fontName, pageCompression=1)
        canvas.setTitle(entries(sections[:1])[0])
        canvas.setCreator("stand")
        canvas.setAuthor("")
        canvas.setSubject("")
        canvas.showOutline()
        for chapter in chapters:
            _Drawing(canvas, chapter, faces[chapter.layout.font]).draw()
        canvas.save()
    return packed.getvalue()


def _texts(chapter: Chapter) -> Iterator[str]:
    for element in (*chapter.header, *chapter.footer, *chapter.body):
        if isinstance(element, Grid):
            yield from (cell.text for row in element.rows for cell in row.cells)
        elif isinstance(element, Paragraph) and not element.bookmark:
            yield from (run.text if isinstance(run, Link) else run for run in element.runs)


class _Drawing:
    """Draws from the top down: `top` is the distance from the upper edge."""

    def __init__(self, canvas: Any, chapter: Chapter, faces: list[Face]) -> None:
        self.canvas = canvas
        self.chapter = chapter
        self.faces = faces
        self.paper = chapter.paper
        self.measures = [metrics.measure(chapter.layout, bold=bold) for bold in (False, True)]

    def draw(self) -> None:
        top = self._margins()
        for element in self.chapter.body:
            if isinstance(element, Paragraph):
                if element.new_page:
                    self.canvas.showPage()
                    top = self._margins()
                self._paragraph(element, top)
            elif isinstance(element, Grid):
                self._grid(element, top)
            else:
                self._picture(element, top)
            top += element.height
        self.canvas.showPage()

    def _margins(self) -> float:
        self.canvas.setPageSize((self.paper.width, self.paper.height))
        self.canvas.setLineWidth(0.5)
        footer_top = self.paper.height - self.paper.bottom - sum(each.height for each in self.chapter.footer)
        for top, paragraphs in ((self.paper.top, self.chapter.header), (footer_top, self.chapter.footer)):
            for paragraph in paragraphs:
                self._paragraph(paragraph, top)
                top += paragraph.height
        return self.chapter.top

    def _paragraph(self, paragraph: Paragraph, top: float) -> None:
        left = self.paper.left
        width = self.paper.text_width
        y = self.paper.height - top
        if paragraph.bookmark:
            self.canvas.bookmarkPage(paragraph.bookmark, fit="XYZ", left=0, top=y + self.chapter.top, zoom=0)
            self.canvas.addOutlineEntry(paragraph.runs[0], paragraph.bookmark)
            return
        tabs = iter(paragraph.tabs)
        align = paragraph.align
        at = width * _SHARE[paragraph.align]
        end = left
        for run in paragraph.runs:
            if run == "\t":
                align, at = next(tabs)
                continue
            text = run.text if isinstance(run, Link) else run
            lines = metrics.wrap(text, width * 0.98, self.measures[paragraph.bold])
            start, last = self._lines(lines, left + at, top, align, paragraph.bold)
            if isinstance(run, Link):
                self.canvas.linkRect("", run.bookmark, (start, y - paragraph.leading, last, y), thickness=0)
            if paragraph.dots and align == "right":
                self._lines(["." * (int((start - end) / self.measures[False](".")) - 1)], start, top, "right", False)
            end = last

    def _grid(self, grid: Grid, top: float) -> None:
        edges = list(accumulate(grid.widths, initial=self.paper.left + (self.paper.text_width - sum(grid.widths)) / 2))
        for row in grid.rows:
            self._row(row, edges, top)
            for ruled, at in ((row.rule_above, top), (row.rule_below, top + row.height)):
                if ruled:
                    self._rule(edges[0], edges[-1], at)
            top += row.height

    def _row(self, row: GridRow, edges: list[float], top: float) -> None:
        column = 0
        for cell in row.cells:
            start = edges[column]
            end = edges[column + cell.span]
            column = column + cell.span
            if cell.marked:
                self.canvas.setFillColorRGB(*_MARKED)
                self.canvas.rect(start, self.paper.height - top - row.height, end - start, row.height, stroke=0, fill=1)
                self.canvas.setFillGray(0)
            start, end = start + CELL_MARGIN + cell.indent, end - CELL_MARGIN
            lines = metrics.wrap(cell.text, end - start, self.measures[row.header])
            text_height = len(lines) * self.paper.leading
            above = row.height - CELL_PADDING - text_height if row.header else CELL_PADDING + row.gap
            self._lines(lines, start + (end - start) * _SHARE[cell.align], top + above, cell.align, row.header)
            if cell.rule_below:
                self._rule(start, end, top + row.height)

    def _rule(self, start: float, end: float, top: float) -> None:
        self.canvas.line(start, self.paper.height - top, end, self.paper.height - top)

    def _picture(self, picture: Picture, top: float) -> None:
        from reportlab.lib.utils import ImageReader

        x, y = self.paper.left + (self.paper.text_width - picture.width) / 2, self.paper.height - top - picture.height
        self.canvas.drawImage(ImageReader(io.BytesIO(picture.png)), x, y, picture.width, picture.height)

    def _lines(self, lines: list[str], anchor: float, top: float, align: Align, bold: bool) -> tuple[float, float]:
        """Draw the lines, and give where the last one starts and ends."""
        size = self.chapter.layout.size
        face = self.faces[bold]
        carried = ""
        start = anchor
        width = 0.0
        for number, line in enumerate(lines):
            line = carried + markup.numbered(line, self.canvas.getPageNumber(), self.chapter.last_page)
            *pieces, (_, carried) = markup.pieces(f"{line}{markup.PAGE}")  # a superscript may run over a line's end
            natural = sum(face.width(text, size * (_SMALL if at else 1)) for text, at in pieces)
            # A font that stands in for another may be wider than the room that was measured.
            width = min(natural, self.measures[bold](line) + 1)
            start = anchor - width * _SHARE[align]
            y = self.paper.height - top - self.paper.leading * (number + 0.78)
            if natural:
                self._draw(pieces, face, start, y, width / natural)
        return start, start + width

    def _draw(self, pieces: list[tuple[str, str]], face: Face, x: float, y: float, squeeze: float) -> None:
        size = self.chapter.layout.size
        for piece, position in pieces:
            piece_size = size * (_SMALL if position else 1)
            for font, text, codes in face.runs(piece):
                drawn = self.canvas.beginText(x, y + size * _RISE[position])
                drawn.setFont(font.fontName, piece_size)
                drawn.setHorizScale(100 * squeeze)
                drawn.textOut(codes)
                if codes != text:
                    self.canvas.addLiteral(f"/Span <</ActualText <FEFF{text.encode('utf-16-be').hex()}>>> BDC")
                self.canvas.drawText(drawn)
                if codes != text:
                    self.canvas.addLiteral("EMC")
                x += font.stringWidth(codes, piece_size) * squeeze
