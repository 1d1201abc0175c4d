"""Reads rows as people lay them out, in a text file or a sheet: finds the header, then reads below it."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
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
_SHORT_FILE = 500  # rows, all of which are in the header's sample
_RULE = re.compile(r"\s*(-{3,}|_{3,})\s*")  # CDC WONDER and Destatis end their tables so


class BrokenOff(list[str]):
    """The cells of a last line that has no line end, and is divided as a row is and as prose is not."""


@dataclass(frozen=True)
class HeaderRow:
    number: int
    names: tuple[str, ...]  # '' for a column without one
    wanted_names: int  # how many of the wanted names it has
    sample: tuple[Sequence[Any], ...] = ()  # the first rows below it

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
    return replace(header, names=tuple(names), sample=tuple(body))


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
    last_row: Row | None = None
    for row in _body(rows, header, skipped):
        if isinstance(row, Piece) or (row and any(row[1])):
            last_row = row if isinstance(row, tuple) else None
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
    # A cut within the last field that is read leaves a figure that looks whole.
    if last_row and len(last_row[1]) == max(places) + 1 < width and not _Likeness(header).is_ragged:
        _warn_of_short_line(*last_row, width, origin, log)
    if repeated_headers:
        times = counted(repeated_headers, "time")
        log.warn("repeated-header", f"{origin} repeats its header ({times}). The rows below were read as one table.")
    for reason, count in (+skipped).items():
        log.note("lines-passed-over", f"{origin.role}: passed over {counted(count, origin.row_word)} ({reason}).")


def _body(rows: Iterable[Row | Piece | None], header: HeaderRow, skipped: Counter[str]) -> Iterator[Row | Piece | None]:
    """Yield the rows without the titles above the header, and without the remarks that close the table."""
    width = len(header.names)
    likeness = _Likeness(header)
    held: list[Row] = []  # they are remarks only if no row of data follows
    announced = False  # by a word such as Source, or by a rule
    for row in rows:
        if row is None:
            yield row
        elif isinstance(row, tuple) and row[0] <= header.number:
            if row[0] < header.number and any(map(text_of, row[1])):
                skipped["above the header"] += 1
        elif isinstance(row, tuple) and (announced or starts_remarks(row[1])) and not _is_full(row[1], width):
            held.append(row)
            announced = True
        elif isinstance(row, tuple) and len(row[1]) < width and (len(row[1]) < 2 or not likeness.is_row(row[1])):
            held.append(row)
        else:
            # The table goes on, so these were rows of it, unless a rule or their shape says otherwise.
            ruled = False
            for number, cells in held:
                ruled = ruled or (starts_remarks(cells) and bool(_RULE.fullmatch(cells[0])))
                if ruled or (len(cells) != width and starts_remarks(cells)):
                    skipped["a remark"] += 1
                else:
                    yield number, cells
            held, announced = [], False
            yield row
    # A row that was cut off follows the others at once, and begins as they do.
    adjoining = list(itertools.takewhile(lambda x: any(map(text_of, x[1])) and not starts_remarks(x[1]), held))
    data_rows = adjoining if all(likeness.is_row(cells) for _, cells in adjoining) else []
    yield from data_rows
    remarks = [any(map(text_of, cells)) for _, cells in held[len(data_rows) :]]
    skipped["empty"] += [*remarks, True].index(True)
    skipped["a remark"] += sum(remarks)


@dataclass(frozen=True)
class _Likeness:
    """Tells a short row from a remark, by the values that the first rows have in each column."""

    header: HeaderRow

    @cached_property
    def is_ragged(self) -> bool:
        """Whether the file leaves out empty fields at the ends of its lines."""
        return sum(1 < len(cells) < len(self.header.names) for cells in self.header.sample[:-1]) > 1

    @cached_property
    def _columns(self) -> list[set[str]]:
        rows = self._rows
        return [{text_of(x[place]) for x in rows if place < len(x)} for place in range(len(self.header.names))]

    @cached_property
    def _rows(self) -> list[Sequence[Any]]:
        widths = Counter(len(cells) for cells in self.header.sample if len(cells) > 1)
        usual = min(len(self.header.names), max(widths, key=lambda size: size * widths[size], default=0))
        return [cells for cells in self.header.sample if len(cells) >= usual]

    def is_row(self, cells: Sequence[Any]) -> bool:
        fields = [(text, column) for text, column in zip(map(text_of, cells), self._columns, strict=False) if text]
        if not self._rows or any(text in column for text, column in fields):
            return True
        if isinstance(cells, BrokenOff) and not cells[0].startswith(("#", "*")):
            return True
        # The first field may be new, as the next area is, while the last is the start of a known value.
        if len(fields) > 1 and any(value.startswith(fields[-1][0]) for value in fields[-1][1]):
            return True
        if len(cells) == 1 and fields:
            text, column = fields[0]
            # Where a few values recur through the whole file, a new word is none of them.
            if text[0].isalpha() and 2 * len(column) <= len(self._rows) < _SHORT_FILE:
                return any(value.startswith(text) for value in column)
        fitting = sum(_fits(text, column) for text, column in fields)
        return fitting == len(fields) or fitting > 1


def _fits(text: str, column: set[str]) -> bool:
    """Tell whether a text could be a value of this column, or the start of one, and does not read as prose."""
    if any(value.startswith(text) for value in column):
        return True
    if text[0] in "#*" or text.endswith(":") or (text[-1] == "." and text[-2:-1].isalpha()):
        return False
    alike = [value for value in column if value and value[0].isalpha() == text[0].isalpha()]
    words = max((len(value.split()) for value in alike), default=0)
    return len(text.split()) <= words + (words > 1)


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
    if len(cells) <= last:
        _warn_of_short_line(number, cells, width, origin, log)
    return [*cells[:width], *[None] * (width - len(cells))]


def _warn_of_short_line(number: int, cells: Sequence[Any], width: int, origin: Origin, log: Log) -> None:
    if log.is_first("short-line", origin):
        log.warn(
            "short-line",
            f"{origin}, {origin.row_word} {number} has {counted(len(cells), 'field')}, but the header has {width}. "
            "In each such line the rest were read as missing. Is the file cut off?",
        )


def _piece(names: Sequence[str], rows: list[Sequence[Any]], lines: list[int]) -> Piece:
    columns = {name: objects([row[place] for row in rows]) for place, name in enumerate(names)}
    return Piece(columns, np.array(lines, dtype=np.int64))
