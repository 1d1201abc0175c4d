"""An analysis's sections in a house style: its headings, and its escapes filled in."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from stand.report import headings, markup, titles
from stand.report.layout import Layout
from stand.report.model import Figure, Label, Section, Table
from stand.report.numbers import Printed
from stand.report.titles import DataLine, Line


@dataclass(frozen=True)
class Run:
    """What a report may say of the call that made it."""

    program: str
    time: datetime
    subset: str = ""


def styled(sections: Sequence[Section], layout: Layout, run: Run) -> list[Section]:
    words = {headings.key(old): markup.parsed(new, layout.escapechar) for old, new in layout.headings.items()}
    return [_section(section, number, layout, words, run) for number, section in enumerate(sections, 1)]


def spellings(sections: Sequence[Section]) -> Iterator[str]:
    """Yield every text of these sections that `Layout.headings` may name."""
    for table in (block for section in sections for block in section.blocks if isinstance(block, Table)):
        yield from (text for column in table.columns for text in headings.spellings(column.path))
        yield from (row[0] for row in table.rows if isinstance(row[0], Label))


def _section(section: Section, number: int, layout: Layout, words: Mapping[str, str], run: Run) -> Section:
    values = {markup.TABLE: str(number), markup.PROGRAM: run.program, markup.TIME: f"{run.time:%Y-%m-%d %H:%M} UTC"}
    table = str.maketrans(values)

    def filled(text: str) -> str:
        return text if isinstance(text, Printed) or text.isascii() else text.translate(table)

    def lines(given: Sequence[Line]) -> tuple[Line, ...]:
        escape = layout.escapechar
        return tuple(
            (x if isinstance(x, DataLine) else x.mapped(lambda t: markup.parsed(t, escape))).mapped(filled)
            for x in given
        )

    return Section(
        [_block(block, words, filled) if words or layout.escapechar else block for block in section.blocks],
        lines(section.titles),
        lines(section.footnotes),
        entry=filled(section.entry),
        layout=layout,
        subset=run.subset,
        header=lines(titles.lines(layout.header, "header")),
        footer=lines([*titles.lines(layout.footer, "footer"), *([Line(layout.source)] if layout.source else [])]),
    )


def _block(block: Table | Figure, words: Mapping[str, str], filled: Callable[[str], str]) -> Table | Figure:
    if isinstance(block, Figure):
        return block

    def cell(text: str) -> str:
        return filled(headings.reworded((text,), words)[0] if isinstance(text, Label) else text)

    return replace(
        block,
        columns=tuple(replace(x, path=tuple(map(filled, headings.reworded(x.path, words)))) for x in block.columns),
        rows=[tuple(map(cell, row)) for row in block.rows],
        caption=tuple(map(filled, block.caption)),
        notes=tuple(replace(note, text=filled(note.text)) for note in block.notes),
    )
