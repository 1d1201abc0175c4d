"""Reads the binary workbooks of Excel 97 to 2003, through xlrd."""

import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from stand.errors import StandError
from stand.readers.sheets.sheet import Cells, Sheet


def sheets(path: Path, name: str) -> list[Sheet]:
    import xlrd

    try:
        book = xlrd.open_workbook(path, logfile=io.StringIO(), formatting_info=True, ragged_rows=True)
    except Exception as error:  # xlrd lets struct, index and assertion errors through
        raise StandError(
            f"{name} is cut off, damaged, locked with a password or no workbook: {error}. Save it as plain XLSX or CSV."
        ) from None
    return [Sheet(sheet.name, partial(_rows, sheet, book.datemode), partial(_merges, sheet)) for sheet in book.sheets()]


def _rows(sheet: Any, datemode: int) -> Iterator[Cells]:
    for number, row in enumerate(sheet.get_rows(), 1):
        if values := {column: _value(cell, datemode) for column, cell in enumerate(row, 1) if cell.value != ""}:
            yield number, values


def _value(cell: Any, datemode: int) -> Any:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_900_000:
        return xlrd.xldate_as_datetime(cell.value, datemode)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value


def _merges(sheet: Any) -> dict[tuple[int, int], int]:
    return {(top + 1, left + 1): end for top, end, left, _ in sheet.merged_cells}
