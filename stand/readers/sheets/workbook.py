"""Opens one sheet of a workbook as a source."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from stand.data import bounds, numbers
from stand.data.source import Origin, Piece, Reading, Source, name_key
from stand.errors import Log, StandError, closest, listed
from stand.readers import typed_rows
from stand.readers.sheets.sheet import UNCOMPUTED, Cells, Sheet
from stand.readers.typed_rows import HeaderRow, Row

_SAMPLE_ROWS = 1_000
_LATE_COLUMNS = 100  # each widens every row, so cells that are strewn over a sheet would take hours


def open_workbook(sheets: list[Sheet], origin: Origin, reading: Reading, wanted: Sequence[str], log: Log) -> Source:
    sheet = choose(sheets, reading.sheet, wanted, origin)
    merges = {(row, column): last for (row, column), last in sheet.merges().items() if last > row}
    columns, top = _head(_filled(sheet, merges), wanted)
    if top is None:
        raise StandError(f"{origin}: sheet {sheet.name!r} is empty.")
    names = {column: name for column, name in zip(columns, top.names, strict=True) if name}
    outside = _rows_outside(sheet, set(names), top.number)
    late = {column for _, cells in outside for column in cells}.difference(columns)
    if len(late) > _LATE_COLUMNS:
        finding = f"{len(late):,} columns without a heading start below row {bounds.HEADER_ROW}"
        if reading.whole:
            raise StandError(f"{origin}: {finding}, and the limit is {_LATE_COLUMNS}. Name them, or delete them.")
        log.note("column-without-heading", f"{origin.role}: {finding}, and were passed over.")
    else:
        columns = sorted({*columns, *late})
    top = replace(top, names=tuple(names.get(column, "") for column in columns))
    header = typed_rows.with_missing_names(top, [_laid_out(row, columns)[1] for row in outside], origin, log)
    sample = [_laid_out(row, columns) for row in itertools.islice(sheet.rows(), _SAMPLE_ROWS)]
    likely = numbers.evident_mark(cell for _, cells in sample for cell in cells if isinstance(cell, str))
    reader = f"{origin.reader} (sheet {sheet.name!r})"
    origin = replace(origin, reader=reader, typed=True, likely_decimal=likely, decimal_is_guessed=True)

    def pieces(names: Sequence[str]) -> Iterator[Piece]:
        rows = (_laid_out(row, columns) for row in _filled(sheet, merges))
        for piece in typed_rows.pieces(rows, header, names, origin, log):
            for column, cells in piece.columns.items():
                for number, cell in zip(piece.numbers, cells, strict=True):
                    if cell is UNCOMPUTED:
                        raise StandError(
                            f"{origin}, row {number}: {column} is a formula that was never computed. "
                            "Open the workbook in a spreadsheet program and save it."
                        )
            yield piece

    shared = _first_shared_rows(sheet, merges, header.number)
    merged = {name: shared.get(column, 0) for name, column in zip(header.names, columns, strict=True)}
    return Source(origin, tuple(replace(x, merged_row=merged[x.name]) for x in header.variables), pieces)


def choose(sheets: list[Sheet], name: str | int | None, wanted: Sequence[str], origin: Origin) -> Sheet:
    names = [sheet.name for sheet in sheets]
    if not sheets:
        raise StandError(f"{origin} has no sheet of cells.")
    if name is not None:
        known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        known |= {name_key(sheet.name): sheet for sheet in sheets if isinstance(name, str)}
        if name_key(name) in known:
            return known[name_key(name)]
        raise StandError(f"sheet={name!r} is not in {origin}.{closest(str(name), names)} Sheets: {listed(names)}.")
    # Without a wanted name, a table still wins over a page of notes in one column.
    headers = [(header, sheet) for sheet in sheets if (header := _head(sheet.rows(), wanted)[1])]
    scored = [((header.wanted_names, len(header.variables) > 1), sheet) for header, sheet in headers]
    most = max((count for count, _ in scored), default=None)
    best = [sheet for count, sheet in scored if count == most] or sheets[:1]
    if len(best) > 1:
        raise StandError(
            f"{origin}: the sheets {listed(sheet.name for sheet in best)} could each be meant. "
            f"Choose with sheet={{{origin.role!r}: NAME}}."
        )
    return best[0]


def _head(rows: Iterator[Cells], wanted: Sequence[str]) -> tuple[list[int], HeaderRow | None]:
    """Return the columns that the first rows use, and the header among those rows."""
    head = list(itertools.islice(rows, bounds.HEADER_ROW))
    columns = sorted({column for _, cells in head for column in cells})
    return columns, typed_rows.find_header([_laid_out(row, columns) for row in head], wanted)


def _rows_outside(sheet: Sheet, named: set[int], header: int) -> list[Cells]:
    """Return, for each column without a heading, the first rows that use it, wherever in the sheet they are."""
    possible = sheet.columns()
    if possible is not None and possible <= named:
        return []
    uses: Counter[int] = Counter()
    rows = []
    for number, cells in sheet.rows():
        unnamed = [column for column in cells.keys() - named if typed_rows.text_of(cells[column])]
        if number > header and any(uses[column] < _SAMPLE_ROWS for column in unnamed):
            uses.update(unnamed)
            rows.append((number, cells))
    return rows


def _laid_out(row: Cells, columns: list[int]) -> Row:
    return row[0], list(map(row[1].get, columns))


def _filled(sheet: Sheet, merges: Mapping[tuple[int, int], int]) -> Iterator[Cells]:
    """Yield the rows, with the value of a cell that is merged downwards in each row that it reaches."""
    reaching: dict[int, tuple[object, int]] = {}
    for number, cells in sheet.rows():
        reaching = {column: (value, last) for column, (value, last) in reaching.items() if last >= number}
        yield number, cells | {column: value for column, (value, _) in reaching.items()}
        reaching |= {x: (value, merges[number, x]) for x, value in cells.items() if (number, x) in merges}


def _first_shared_rows(sheet: Sheet, merges: Mapping[tuple[int, int], int], header: int) -> dict[int, int]:
    """Return, by column, the first row below the header that shares its value with the row above."""
    below = {place for place, last in merges.items() if last > header}
    end = max((row for row, _ in below), default=0)
    firsts: dict[int, int] = {}
    for number, cells in itertools.takewhile(lambda row: row[0] <= end, sheet.rows()):
        for column in cells:
            if (number, column) in below:
                firsts.setdefault(column, max(number, header) + 1)
    return firsts
