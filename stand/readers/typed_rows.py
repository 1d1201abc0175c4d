"""Reads rows as people lay them out, in a text file or a sheet: finds the header, then reads below it."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stand.data import numbers
from stand.data.source import Origin, Piece, Variable, name_key, objects
from stand.data.values import plain, trim
from stand.errors import Log, StandError, counted

Row = tuple[int, Sequence[Any]]  # its number in the file, and its cells
PIECE_ROWS = 200_000
_PIECE_VALUES = 4_000_000
_REMARK = re.compile(
    r"\s*(((data )?source|note|footnote|quelle|fuente|nota|symbol legend|how to cite)s?\s*:|©|注|出典)", re.IGNORECASE
)
_RULE = re.compile(r"\s*(-{3,}|_{3,})\s*")  # CDC WONDER and Destatis end their tables so


@dataclass(frozen=True)
class HeaderRow:
    number: int
    names: tuple[str, ...]  # '' for a column without one
    wanted_names: int  # how many of the wanted names it has

    @property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(Variable(name) for name in self.names if name)


def text_of(cell: object) -> str:
    value = plain(cell)
    return "" if value is None else trim(str(value))


def find_header(head: Sequence[Row], wanted: Sequence[str]) -> HeaderRow | None:
    """Return the first row with the most of the wanted names; without any, the first that is as full as most are."""
    keys = {name_key(name) for name in wanted}
    headers = []
    for number, cells in head:
        names = tuple(" ".join(text_of(cell).split()) for cell in cells)
        if any(names):
            headers.append(HeaderRow(number, names, len(keys & set(map(name_key, names)))))
    if not headers:
        return None
    best = max(headers, key=lambda header: header.wanted_names)
    if best.wanted_names:
        return best
    # Remarks may outnumber the rows of a short table, so the fullness that holds the most cells is the usual one.
    sizes = Counter(len(header.variables) for header in headers)
    usual = max(sizes, key=lambda size: (sizes[size] * size if size > 1 and sizes[size] > 1 else 0, sizes[size], size))
    place = next(place for place, header in enumerate(headers) if len(header.variables) >= usual)
    for title, below in itertools.pairwise(headers[place:]):
        # A title that is split at its blanks or commas may be the fuller row, but stands apart.
        apart = below.number > title.number + 1 and len(below.variables) == usual
        if len(title.variables) == usual or not apart or has_numbers(below.names):
            break
        place += 1
    # A header may leave some columns without a name.
    if place and has_numbers(headers[place].names):
        above = headers[place - 1]
        if len(above.variables) >= max(2, usual / 2) and not has_numbers(above.names):
            return above
    return headers[place]


def with_missing_names(header: HeaderRow, body: Sequence[Sequence[Any]], origin: Origin, log: Log) -> HeaderRow:
    """Give a name such as VAR2 to each column that has values but no heading, as PROC IMPORT does."""
    figures = (numbers.parse(name, mark) for name in header.names for mark in ".,")
    if not header.wanted_names and any(figure and (figure % 1 or figure > 2200) for figure in figures):
        where = f"{origin}: its header, {origin.row_word} {header.number}"
        log.warn("header-has-figures", f"{where}, holds figures. Does it lack its headings?")
    names = list(header.names)
    for place in (place for place, name in enumerate(header.names) if not name):
        values = [text for cells in body if _is_full(cells, len(names)) and (text := text_of(cells[place]))]
        row_numbers = place == 0 and all(map(str.isdigit, values)) and len(set(values)) == len(values)
        if values and not row_numbers:
            names[place] = f"VAR{place + 1}"
            text = f"{origin.role}: column {place + 1} has no heading, and is called {names[place]}."
            log.note("column-without-heading", text)
    return replace(header, names=tuple(names))


def has_numbers(cells: Iterable[str]) -> bool:
    return any(numbers.parse(cell, mark) is not None for cell in cells for mark in ".,")


def pieces(
    rows: Iterable[Row | Piece | None], header: HeaderRow, names: Sequence[str], origin: Origin, log: Log
) -> Iterator[Piece]:
    """Yield the named columns of the rows below the header. Among `rows`, a Piece is full rows; None ends a piece."""
    columns = {name: place for place, name in enumerate(header.names)}
    places = [columns[name] for name in names]
    width = len(header.names)
    first = places[0]
    first_name = names[0]
    lines: list[int] = []
    kept: list[Sequence[Any]] = []
    skipped: Counter[str] = Counter()
    size = max(1, min(PIECE_ROWS, _PIECE_VALUES // len(names)))
    repeated_headers = 0
    has_yielded = False
    for row in _body(rows, header, skipped):
        if not isinstance(row, tuple):
            if kept:
                yield _piece(names, kept, lines)
            has_yielded |= bool(kept or row)
            lines, kept = [], []
            yield from row.parts(size) if row else ()
            continue
        number, cells = row
        if len(cells) != width and any(map(text_of, cells)):
            cells = _fitted_to_header(number, cells, width, max(places), origin, log)
        if len(cells) != width or (not text_of(cells[first]) and not any(map(text_of, cells))):
            skipped["empty"] += 1
        elif cells[first] == first_name and all(text_of(cells[at]) == header.names[at] for at in places):
            repeated_headers += 1
        else:
            lines.append(number)
            kept.append([cells[place] for place in places])
        if len(kept) == size:
            yield _piece(names, kept, lines)
            has_yielded = True
            lines, kept = [], []
    if kept or not has_yielded:
        yield _piece(names, kept, lines)
    if repeated_headers:
        times = counted(repeated_headers, "time")
        log.warn("repeated-header", f"{origin} repeats its header ({times}). The rows below were read as one table.")
    for reason, count in (+skipped).items():
        log.note("lines-passed-over", f"{origin.role}: passed over {counted(count, origin.row_word)} ({reason}).")


def _body(rows: Iterable[Row | Piece | None], header: HeaderRow, skipped: Counter[str]) -> Iterator[Row | Piece | None]:
    """Yield the rows without the titles above the header, and without the remarks that close the table."""
    width = len(header.names)
    remarks: list[Row] = []
    for row in rows:
        if row is None:
            yield row
        elif isinstance(row, tuple) and row[0] <= header.number:
            if row[0] < header.number and any(map(text_of, row[1])):
                skipped["above the header"] += 1
        elif isinstance(row, tuple) and (remarks or starts_remarks(row[1])) and not _is_full(row[1], width):
            remarks.append(row)
        else:
            if remarks:
                # The table goes on, so these were rows of it, unless a rule or their shape says otherwise.
                ruled = _RULE.fullmatch(remarks[0][1][0])
                data_rows = [x for x in remarks if not (ruled or (len(x[1]) != width and starts_remarks(x[1])))]
                skipped["a remark"] += len(remarks) - len(data_rows)
                yield from data_rows
                remarks = []
            yield row
    skipped["a remark"] += sum(any(map(text_of, cells)) for _, cells in remarks)


def starts_remarks(cells: Sequence[Any]) -> bool:
    return bool(cells) and isinstance(cells[0], str) and bool(_REMARK.match(cells[0]) or _RULE.fullmatch(cells[0]))


def _is_full(cells: Sequence[Any], width: int) -> bool:
    return len(cells) == width and (width == 1 or any(map(text_of, cells[1:])))


def _fitted_to_header(
    number: int, cells: Sequence[Any], width: int, last: int, origin: Origin, log: Log
) -> Sequence[Any]:
    if any(map(text_of, cells[width:])):
        raise StandError(
            f"{origin}, {origin.row_word} {number} has {len(cells)} fields, but the header has {width}: "
            f"{list(cells)[:20]}. Is a separator or a decimal comma inside a value that has no quotes?"
        )
    if len(cells) <= last and log.is_first("short-line", origin):
        log.warn(
            "short-line",
            f"{origin}, {origin.row_word} {number} has {counted(len(cells), 'field')}, but the header has {width}. "
            "In each such line the rest were read as missing. Is the file cut off?",
        )
    return [*cells[:width], *[None] * (width - len(cells))]


def _piece(names: Sequence[str], rows: list[Sequence[Any]], lines: list[int]) -> Piece:
    columns = {name: objects([row[place] for row in rows]) for place, name in enumerate(names)}
    return Piece(columns, np.array(lines, dtype=np.int64))
