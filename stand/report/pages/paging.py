"""Breaks sections into pages.

The breaks are ours and not the word processor's, so that every page has its titles, its column headers,
its closing rule, its notes and the labels of its first row, in any program that opens the file.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from stand.errors import StandError
from stand.report import markup, plots
from stand.report.layout import Layout, Paper
from stand.report.model import Figure, Section, Table, entries, printable
from stand.report.pages import fitting, metrics
from stand.report.pages.typeset import Chapter, Element, GridRow, Link, Paragraph, Picture
from stand.report.titles import Align, Line

_HAIRLINE = 1.0  # the height of a paragraph that only carries a break or a bookmark
_PAGE_NUMBER = f"Page {markup.PAGE} of {markup.PAGES}"
_APART = "    "  # the least space between the parts of a line


def chapters(sections: Sequence[Section]) -> list[Chapter]:
    names = entries(sections)
    made: list[Chapter] = []
    starts: list[int] = []
    for _, group in itertools.groupby(enumerate(sections), lambda each: _margins(each[1])):
        members = dict(group)
        pages = _ChapterPages(list(members.values()))
        before = sum(chapter.pages for chapter in made)
        starts += [before + pages.add(section, names[number], bookmark(number)) for number, section in members.items()]
        made.append(pages.chapter())
    if sections[0].layout.contents:
        length = _contents(sections[0], names, starts).pages
        made.insert(0, _contents(sections[0], names, [length + page for page in starts]))
    *firsts, end = itertools.accumulate((chapter.pages for chapter in made), initial=1)
    return [replace(x, first_page=first, last_page=end - 1) for x, first in zip(made, firsts, strict=True)]


def bookmark(section: int) -> str:
    return f"table_{section + 1}"


def _margins(section: Section) -> object:
    """Return what neighbouring sections must have in common to share a page header and footer."""
    lines = (section.titles, section.footnotes) if section.layout.startpage else ()
    return section.layout, section.header, section.footer, lines


def _contents(first: Section, names: list[str], starts: list[int]) -> Chapter:
    section = replace(first, blocks=(), titles=(Line(center="Table of Contents"),), footnotes=())
    pages = _ChapterPages([section])
    pages.begin(section, "Table of Contents", "contents")
    for number, (name, page) in enumerate(zip(names, starts, strict=True)):
        pages.place([*pages.setter.entry(name, bookmark(number), page), pages.setter.space(3)])
    return pages.chapter()


def _height(elements: Sequence[Element | GridRow]) -> float:
    return sum(element.height for element in elements)


def _shared(each: Sequence[tuple[Line, ...]]) -> tuple[Line, ...]:
    return tuple(line for line in each[0] if all(line in lines for lines in each))


def _with_page_number(first: Section) -> tuple[Line, ...]:
    """Return the header's lines with the page number, which takes the right of the first if that is free."""
    header = first.header
    lines = (*first.header, *first.titles, *first.footnotes, *first.footer)
    if not first.layout.page_numbers or any(markup.PAGE in str(line) for line in lines):
        return header
    if header and not header[0].right:
        return replace(header[0], right=_PAGE_NUMBER), *header[1:]
    return Line(right=_PAGE_NUMBER), *header


class _ChapterPages:
    """The pages of one chapter. Titles and footnotes that its sections do not all share stand in the body."""

    def __init__(self, sections: Sequence[Section]) -> None:
        self.layout = sections[0].layout
        self.setter = _Typesetter(sections[0].layout)
        self.paper = paper = Paper.of(self.layout)
        in_margins = self.layout.titles == "header"
        self.titles = _shared([section.titles for section in sections]) if in_margins else ()
        self.footnotes = _shared([section.footnotes for section in sections]) if in_margins else ()
        self.header = self.setter.lines(*_with_page_number(sections[0])) + self.setter.lines(*self.titles, bold=True)
        self.footer = self.setter.lines(*self.footnotes, *sections[0].footer)
        self.top = paper.top + _height(self.header) + paper.leading
        self.bottom = paper.bottom + _height(self.footer) + paper.leading / 2
        # Two lines are kept spare, in case a text wraps where we did not expect it to.
        self.height = paper.height - self.top - self.bottom - 2 * paper.leading
        self.pages: list[list[Element]] = [[]]
        self.used = 0.0
        # Of the section at hand:
        self.mark: list[Paragraph] = []
        self.opening: list[Paragraph] = []
        self.closing: list[Paragraph] = []
        self.is_open = False  # its titles stand on this page
        self.start = 0  # its first page

    @property
    def room(self) -> float:
        """Return the height that blocks have on a page of their own."""
        return self.height - _height(self.opening + self.closing)

    @property
    def left(self) -> float:
        return self.height - self.used - _height(self.closing) - (0 if self.is_open else _height(self.opening))

    def add(self, section: Section, name: str, mark: str) -> int:
        """Lay the section out, and give the page on which it starts."""
        self.begin(section, name, mark)
        for block in section.blocks:
            if isinstance(block, Figure):
                self._figure(block)
            else:
                self._table(block)
        self.place([])
        return self.start

    def begin(self, section: Section, name: str, mark: str) -> None:
        self._close()
        if self.layout.startpage and self.pages[-1]:
            self._turn()
        titles = self.setter.lines(*(line for line in section.titles if line not in self.titles), bold=True)
        footnotes = self.setter.lines(*(line for line in section.footnotes if line not in self.footnotes))
        self.opening = [*titles, self.setter.space()] if titles else []
        self.closing = [self.setter.space(), *footnotes] if footnotes else []
        self.mark = [Paragraph(runs=(name,), height=_HAIRLINE, leading=_HAIRLINE, bookmark=mark)]

    def place(self, elements: Sequence[Element]) -> None:
        if elements and _height(elements) > self.left and self.pages[-1]:
            self._turn()
        if self.mark:
            self.start = len(self.pages)
        self._append([*self.mark, *([] if self.is_open else self.opening), *elements])
        self.mark = []
        self.is_open = True

    def chapter(self) -> Chapter:
        self._close()
        body: list[Element] = []
        for number, page in enumerate(self.pages):
            body += [replace(self.setter.space(_HAIRLINE), new_page=number > 0), *page]
        empty = [self.setter.space(_HAIRLINE)]
        return Chapter(
            layout=self.layout,
            paper=self.paper,
            header=self.header or empty,
            footer=self.footer or empty,
            top=self.top,
            bottom=self.bottom,
            body=body + empty,
            pages=len(self.pages),
        )

    def _append(self, elements: Sequence[Element]) -> None:
        self.pages[-1] += elements
        self.used += _height([x for x in elements if not (isinstance(x, Paragraph) and x.bookmark)])

    def _close(self) -> None:
        if self.is_open:
            self._append(self.closing)
        self.is_open = False

    def _turn(self) -> None:
        self._close()
        self.pages.append([])
        self.used = 0

    def _make_room(self, height: float) -> None:
        """Stay on this page if a block of this height fits there whole, and else start a new one."""
        if self.pages[-1]:
            if height + 1.5 * self.paper.leading > self.left and (height <= self.room or self.left < self.room / 2):
                self._turn()
            else:
                self._append([self.setter.space(1.5 * self.paper.leading)])

    def _caption(self, lines: Sequence[str]) -> list[Paragraph]:
        centered = (Line(center=text) for text in lines)
        return [*self.setter.lines(*centered, bold=True), self.setter.space(3)] if lines else []

    def _figure(self, figure: Figure) -> None:
        caption = self._caption(figure.caption)
        width, height = (72 * inches for inches in figure.chart.inches)
        scale = min(1, self.paper.text_width / width, (self.room - _height(caption)) / height)
        if scale < 0.3:
            raise _too_small(self.layout)
        description = markup.flat(printable(" ".join(figure.caption)))
        picture = Picture(plots.image(figure.chart, "png"), width * scale, height * scale, description)
        self._make_room(min(self.room, _height([*caption, picture])))
        self.place([*caption, picture])

    def _table(self, table: Table) -> None:
        caption = self._caption(table.caption)
        continued = self._caption([*table.caption[:-1], *(f"{line} (Continued)" for line in table.caption[-1:])])
        notes = [self.setter.space(3), *self.setter.lines(*map(Line, table.note_lines))] if table.notes else []
        panels = fitting.fit(table, self.layout)
        for panel in panels:
            fixed = _height([*continued, *panel.header, *notes]) + 2
            rows = [panel.row(index, first_on_page=index == 0) for index in range(len(panel.rows))]
            self._make_room(fixed + _height(rows))
            start = 0
            while True:
                resumed = panel.resumed(start)
                end = _last_row(panel, rows, start, self.left - fixed - _height(resumed))
                if end > start or not rows:
                    last = panel is panels[-1] or fixed + _height(rows) > self.room
                    self.place([*caption, panel.grid([*resumed, *rows[start:end]]), *(notes if last else [])])
                    caption = continued
                elif not self.pages[-1]:
                    raise _too_small(self.layout)
                if end == len(rows):
                    break
                start = end
                self._turn()


def _last_row(panel: fitting.Panel, rows: list[GridRow], start: int, room: float) -> int:
    """Return the row at which the page ends: before the block that it would cut, unless that leaves much empty."""
    if start:
        rows[start] = panel.row(start, first_on_page=True)
    end = start
    left = room
    while end < len(rows) and rows[end].height <= left:
        left -= rows[end].height
        end += 1
    if end == len(rows):
        return end
    block = next((row for row in range(end, start, -1) if not panel.table.level(row)), end)
    return block if _height(rows[block:end]) < room / 3 else end


def _too_small(layout: Layout) -> StandError:
    return StandError(
        f"The titles, footnotes and headings leave no room for a row on {layout.paper} paper at size {layout.size}. "
        "Shorten them, or give a Layout with a smaller size or smaller margins."
    )


class _Typesetter:
    """Sets titles and footnotes as paragraphs whose height is known."""

    def __init__(self, layout: Layout) -> None:
        paper = Paper.of(layout)
        self.width, self.leading = paper.text_width, paper.leading
        self.one_line = partial(Paragraph, height=self.leading, leading=self.leading)
        self.measures = {bold: metrics.measure(layout, bold=bold) for bold in (False, True)}

    def space(self, height: float | None = None) -> Paragraph:
        return Paragraph(runs=(), height=height or self.leading, leading=height or self.leading)

    def lines(self, *lines: Line, bold: bool = False) -> list[Paragraph]:
        return [paragraph for line in lines for paragraph in self._line(line, bold)]

    def entry(self, text: str, bookmark: str, page: int) -> list[Paragraph]:
        """Set a line of the contents, with dots up to its page number."""
        measure = self.measures[False]
        *above, last = metrics.wrap(text, self.width * 0.98 - measure(f"{_APART}00000"), measure)
        runs = (Link(last, bookmark), "\t", Link(str(page), bookmark, is_page=True))
        numbered = self.one_line(runs=runs, tabs=(("right", self.width),), dots=True)
        return [*(self.one_line(runs=(Link(line, bookmark),)) for line in above), numbered]

    def _line(self, line: Line, bold: bool) -> list[Paragraph]:
        """Set a line as one paragraph with tabs; or, where its parts do not fit side by side, as one for each."""
        line = line.mapped(printable)
        measure = self.measures[bold]
        left, center, right = (measure(text + _APART) if text else 0 for text in (line.left, line.center, line.right))
        if len(line.parts) < 2 or "\n" in str(line) or left + center + right > self.width:
            return [
                Paragraph(runs=(text,), height=self._height(text, bold), leading=self.leading, align=align, bold=bold)
                for align, text in line.parts or [("left", "")]
            ]
        # The middle part gives way to a long neighbour.
        middle = min(max(self.width / 2, left + center / 2), self.width - right - center / 2)
        stops: dict[Align, float] = {"center": middle, "right": self.width}
        tabs = tuple((align, stops[align]) for align, _ in line.parts if align in stops)
        runs = tuple(run for align, text in line.parts for run in (["\t", text] if align in stops else [text]))
        return [self.one_line(runs=runs, bold=bold, tabs=tabs)]

    def _height(self, text: str, bold: bool) -> float:
        return len(metrics.wrap(text, self.width * 0.98, self.measures[bold])) * self.leading
