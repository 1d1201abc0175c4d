"""Writes a report as a workbook: a sheet for each table, with its text as it is printed."""

import io
from collections.abc import Sequence
from typing import Any

from stand.report import markup
from stand.report.model import Section, Table, header_rows, printable, printable_rows
from stand.report.writers.datasets import scratch_space


def render(sections: Sequence[Section]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for section in sections:
        for block in section.blocks:
            sheet = book.create_sheet(f"Table {len(book.worksheets) + 1}")
            _lines(sheet, [*map(str, (*section.header, *section.titles)), *block.caption])
            if isinstance(block, Table):
                _table(sheet, block, section)
            else:
                _lines(sheet, ["A workbook does not hold this plot. Write the report as RTF, DOCX or PDF to see it."])
            _lines(
                sheet,
                [
                    *(block.note_lines if isinstance(block, Table) else ()),
                    *map(str, (*section.footnotes, *section.footer)),
                ],
            )
    with scratch_space():
        book.save(packed := io.BytesIO())
    return packed.getvalue()


def _row(sheet: Any, texts: Sequence[str], *, bold: bool = False) -> int:
    """Add a row. Each cell is text, so that no digit changes and nothing is taken for a formula."""
    from openpyxl.styles import Font

    sheet.append([markup.flat(printable(text)) or None for text in texts] or [None])
    number: int = sheet._current_row
    for place in range(len(texts)):
        cell = sheet.cell(number, place + 1)
        cell.data_type, cell.number_format = "s" if cell.value else "n", "@"
        if bold:
            cell.font = Font(bold=True)
    return number


def _lines(sheet: Any, lines: Sequence[str]) -> None:
    for line in filter(str.strip, lines):
        _row(sheet, [line])


def _table(sheet: Any, table: Table, section: Section) -> None:
    from openpyxl.styles import Alignment
    from openpyxl.utils import get_column_letter

    _row(sheet, [])
    for headings in header_rows(table.columns):
        texts = {heading.start: heading.text for heading in headings}
        number = _row(sheet, [texts.get(place, "") for place in range(len(table.columns))], bold=True)
        for heading in headings:
            sheet.cell(number, heading.start + 1).alignment = Alignment(horizontal="center", wrap_text=True)
            if heading.span > 1:
                sheet.merge_cells(None, number, heading.start + 1, number, heading.start + heading.span)
    rows = printable_rows(table, section.layout)
    for row in rows:
        number = _row(sheet, row)
        for place, column in enumerate(table.columns, 1):
            if column.numeric:
                sheet.cell(number, place).alignment = Alignment(horizontal="right")
    for place, column in enumerate(table.columns):
        widest = max(map(len, [*column.path[-1].split(), *(row[place] for row in rows), ""]))
        sheet.column_dimensions[get_column_letter(place + 1)].width = min(widest, 100) + 3
    _row(sheet, [])
