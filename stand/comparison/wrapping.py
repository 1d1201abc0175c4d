"""Cells that a listing wrapped over several lines, as FLOW does."""

import re
from dataclasses import replace

from stand.comparison.cells import is_value
from stand.comparison.document import Found, Repeated
from stand.report.model import Row

_MOST_LINES = 30


def unwrapped(table: Found, other: Found) -> Found:
    """The table with lines joined where the other side shows that they are one row.

    On its own, such a line cannot be told from a heading row.
    """
    if not any(_sizes(table, at) for at in range(len(table.rows))):
        return table
    whole = set(map(_words, other.rows))
    known = whole | {
        _words(_joined(other.rows[at : at + size])) for at in range(len(other.rows)) for size in _sizes(other, at)
    }
    rows, at = [], 0
    while at < len(table.rows):
        sizes = [n for n in _sizes(table, at) if _words(_joined(table.rows[at : at + n])) in known]
        same_lines = sizes and all(_words(row) in whole for row in table.rows[at : at + sizes[-1]])
        cut_short = any(is_value(cell) and cell.endswith(",") for cell in table.rows[at])
        size = sizes[-1] if sizes and (cut_short or not same_lines) else 1
        rows.append(_joined(table.rows[at : at + size]))
        at += size
    return replace(table, rows=rows)


def _own(row: Row) -> list[str]:
    return ["" if isinstance(cell, Repeated) else cell for cell in row]


def _sizes(table: Found, at: int) -> range:
    """How many lines the row that starts here could have, beyond one."""
    size = 1
    for below in range(at + 1, min(at + _MOST_LINES, len(table.rows))):
        row = _own(table.rows[below])
        figures = (
            x for x, above in zip(row, table.rows[at], strict=True) if is_value(above) and above[-1] not in ",(/"
        )
        if (all(row) and any(map(is_value, row))) or any(map(is_value, figures)):
            break
        size += 1
    return range(2, size + 1)


def _joined(lines: list[Row]) -> Row:
    rest = list(map(_own, lines[1:]))
    more = (" ".join(filter(None, (row[place] for row in rest))) for place in range(len(lines[0])))
    return tuple(f"{cell} {text}".strip() if text else cell for cell, text in zip(lines[0], more, strict=True))


def _words(row: Row) -> Row:
    """A row's letters. Its figures are left out, so that a changed one is found in its cell."""
    return tuple(re.sub(r"[\W\d]", "", cell).casefold() for cell in row)
