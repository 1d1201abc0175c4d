"""The one way to build a table: column by column, each with its headings and its cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from stand.errors import Note
from stand.report import markup
from stand.report.layout import Layout
from stand.report.model import Column, Row, Table
from stand.report.titles import Line

Headings = str | tuple[str, ...]  # a column's own heading, after those that span it


@dataclass(frozen=True)
class FilledColumn:
    column: Column
    cells: Sequence[str]


def labels(headings: Headings, cells: Iterable[str]) -> FilledColumn:
    """Return a column of text, which is set flush left."""
    return FilledColumn(Column(_path(headings)), list(cells))


def figures(headings: Headings, cells: Iterable[str], *, centered: bool = False) -> FilledColumn:
    """Return a column of figures, which are aligned on the point unless they are `centered`."""
    return FilledColumn(Column(_path(headings), numeric=True, centered=centered), list(cells))


def labels_by_row(headings: Sequence[str], rows: Sequence[Row]) -> list[FilledColumn]:
    """Return a column of text for each heading, from cells that come row by row."""
    return [labels(heading, (row[place] for row in rows)) for place, heading in enumerate(headings)]


def build_table(
    stub: Sequence[FilledColumn],
    body: Sequence[FilledColumn],
    *,
    caption: Iterable[str] = (),
    notes: Iterable[Note] = (),
    grouped: int = 0,
    levels: Sequence[int] = (),
    marked: Iterable[tuple[int, int]] = (),
) -> Table:
    """Return the table of these columns. The `stub` labels the rows, and `Table` explains the rest."""
    filled = [*stub, *body]
    return Table(
        columns=tuple(each.column for each in filled),
        rows=list(zip(*(each.cells for each in filled), strict=True)),
        caption=tuple(caption),
        notes=tuple(notes),
        stub=len(stub),
        grouped=grouped,
        levels=levels,
        marked=frozenset(marked),
    )


def _path(headings: Headings) -> tuple[str, ...]:
    return (headings,) if isinstance(headings, str) else headings


def contents_entry(titles: Sequence[Line], usual: str, layout: Layout) -> str:
    """Return a section's line in the contents, which is its first title if it has any."""
    return markup.parsed(str(titles[0]), layout.escapechar) if titles else usual
