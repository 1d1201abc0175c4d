"""From a word processor's rows to tables: which rows are titles, and which cell lies in which column."""

import bisect
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from stand.comparison import masks
from stand.comparison.cells import is_statistic, is_value, squeezed
from stand.comparison.readers.parts import MOST_COLUMNS, Part, RawRow, Text
from stand.errors import StandError
from stand.report.model import Column, Table
from stand.report.numbers import Printed

_SPACER_WIDTH = 40  # twips; TAGSETS.RTF parts titles from a table with an empty row this narrow


def assemble(found: Sequence[Part | RawRow], name: str) -> list[Part]:
    parts: list[Part] = []
    run: list[RawRow] = []
    for item in (*found, Text("")):
        if run and (not isinstance(item, RawRow) or _is_spacer(item) or (item.header and not run[-1].header)):
            parts += _run(run, name)
            run = []
        if not isinstance(item, RawRow):
            parts.append(item)
        elif any(cell.text.strip() for cell in item.cells):
            run += _unstacked(item)
    return parts


def _unstacked(row: RawRow) -> list[RawRow]:
    """The row, or two rows if each of its cells holds a difference above its P."""
    lines = [cell.text.strip().split("\n") for cell in row.cells]
    if any(len(own) != 2 or not all(map(is_statistic, own)) for own in lines):
        return [row]
    halves = ([cell._replace(text=own[half]) for cell, own in zip(row.cells, lines, strict=True)] for half in (0, 1))
    return [replace(row, cells=cells) for cells in halves]


def _is_spacer(row: RawRow) -> bool:
    return (
        len(row.cells) == 1 and row.cells[0].right - row.cells[0].left < _SPACER_WIDTH and not row.cells[0].text.strip()
    )


def _texts(rows: Sequence[RawRow]) -> Iterator[Text]:
    return (Text(" ".join(cell.text for cell in row.cells)) for row in rows)


def _run(run: list[RawRow], name: str) -> Iterator[Part]:
    """Rows that follow each other: perhaps titles, then a table, then footnotes."""
    wide = [place for place, row in enumerate(run) if len(row.cells) > 1 and not _is_title(row, run)]
    start, end = (wide[0], wide[-1] + 1) if wide else _single_column(run)
    # One heading over all the columns looks like a title, unless it is underlined or the table has no other.
    bare = bool(wide) and not run[start].header and not _is_information(run[start])
    while start and run[start - 1].header and (bare or run[start - 1].underlined):
        start, bare = start - 1, False
    while start < end < len(run) and is_value(run[end].cells[0].text):
        end += 1
    yield from _texts(run[:start])
    if start < end:
        yield _table(run[start:end], name)
    yield from _texts(run[end:])


def _is_title(row: RawRow, run: list[RawRow]) -> bool:
    """Whether a row of cells is a title with parts at the left and right."""
    texts = [cell.text for cell in row.cells]
    if any(map(is_value, texts)) or len(texts) > 3:
        return False
    return any(map(masks.has_page_number, texts)) or (len(run) == 1 and not row.header)


def _single_column(run: list[RawRow]) -> tuple[int, int]:
    values = [place for place, row in enumerate(run) if not row.header and is_value(row.cells[0].text)]
    headers = [place for place, row in enumerate(run) if row.header]
    if headers and headers[-1] < len(run) - 1 and all(len(row.cells) == 1 for row in run):
        return headers[-1], len(run)
    return (max(values[0] - 1, 0), values[-1] + 1) if values else (len(run), len(run))


def _table(rows: list[RawRow], name: str) -> Table:
    widest = max(reversed(rows), key=lambda row: len(row.cells)).cells
    if len(widest) > MOST_COLUMNS:
        raise StandError(f"{name} has a table of {len(widest):,} columns, and the limit is {MOST_COLUMNS:,}.")
    middles = sorted((cell.left + cell.right) / 2 for cell in widest)
    depth = _header_depth(rows)
    headings = [_spread(row, middles, repeat=True) for row in rows[:depth]]
    columns = tuple(
        Column(tuple(row[place] for row in headings if row[place]) or ("",)) for place in range(len(middles))
    )
    body: list[list[str]] = []
    for row in rows[depth:]:
        texts = _spread(row, middles, repeat=False)
        merged = {bisect.bisect(middles, cell.left) for cell in row.cells if cell.continues and not cell.text.strip()}
        if body and merged:
            above = body[-1]
            texts = [above[place] if place in merged else text for place, text in enumerate(texts)]
            # A label of its own with nothing but merged cells beside it: its numbers sit one row up.
            if merged == set(range(1, len(middles))):
                body[-1] = ["" if place in merged else text for place, text in enumerate(above)]
        body.append(texts)
    return Table(columns, [tuple(row) for row in body if any(row)])


def _is_information(row: RawRow) -> bool:
    """The first row of a procedure's information table, which has no headings."""
    return squeezed(row.cells[0].text) == "DataSet"


def _header_depth(rows: list[RawRow]) -> int:
    marked = len(list(itertools.takewhile(lambda row: row.header, rows)))
    if marked or _is_information(rows[0]):
        return marked
    depth = 1
    while depth < len(rows) - 1 and _heads_too(rows[depth], rows[depth - 1], rows[depth + 1 :]):
        depth += 1
    has_numbers = any(
        is_value(cell.text) and re.search(r"\d[.,]\d", cell.text) for row in rows[:depth] for cell in row.cells
    )
    return 0 if has_numbers or len(rows) == 1 else depth


def _heads_too(row: RawRow, above: RawRow, below: list[RawRow]) -> bool:
    """Whether a row that nothing marks is a further row of headings."""
    first, *others = (cell.text.strip() for cell in row.cells)
    if any(map(is_value, others)):
        # Headings such as years stand under one that spans them, and a row of figures does not.
        spanned = [x for x in above.cells if sum(x.left < (y.left + y.right) / 2 < x.right for y in row.cells) > 1]
        return any(x.text.strip() and x.left > row.cells[0].left for x in spanned)
    if len(above.cells) < max(len(each.cells) for each in (row, *below)):
        return True
    return not first and all(others) and any(is_value(cell.text) for cell in below[0].cells)


def _spread(row: RawRow, middles: list[float], *, repeat: bool) -> list[str]:
    """Each cell's text in the first column that it covers, or with `repeat` in all of them."""
    if len(row.cells) == len(middles):
        return [cell.text if isinstance(cell.text, Printed) else " ".join(cell.text.split()) for cell in row.cells]
    texts = [""] * len(middles)
    for cell in row.cells:
        first = min(bisect.bisect(middles, cell.left), len(middles) - 1)
        for place in range(first, max(bisect.bisect(middles, cell.right), first + 1) if repeat else first + 1):
            texts[place] = " ".join(f"{texts[place]} {cell.text}".split())
    return texts
