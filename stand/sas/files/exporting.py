"""PROC EXPORT."""

import datetime
import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stand.errors import StandError, unsupported
from stand.language.conditions.words import Words
from stand.language.formats import dates
from stand.report.writers import datasets
from stand.sas.files.transfer import FileTransfer
from stand.sas.libraries import file_name
from stand.sas.tables import ordering
from stand.sas.tables.table import SasColumn
from stand.sas.workspace.workspace import Workspace


@dataclass
class ProcExport(FileTransfer):
    labels: bool = False

    def option(self, name: str, words: Words) -> bool:
        if name in ("outfile", "file") and words.take("="):
            self.files_written.append(file_name(words))
        elif name == "label":
            self.labels = True
        else:
            return super().option(name, words)
        return True

    def statement(self, keyword: str, words: Words) -> bool:
        return self.setting(keyword, words, ("putnames", "sheet"))

    def finish(self) -> None:
        if not self.files_written:
            raise StandError("PROC EXPORT needs OUTFILE=.")

    def run(self, work: Workspace) -> None:
        table, path = self.input(work), work.disk.to_write(self.files_written[0])
        separator = self.separator(path)
        if not separator and path.suffix.lower() != ".xlsx":
            path = path.with_name(f"{path.name}.xlsx")
        if path.exists() and not self.replaces:
            raise StandError(f"{path} exists, so SAS would cancel the export. Add REPLACE.")
        if len(separator) > 1 or not (separator or self.says_yes("putnames")):
            raise unsupported("A delimiter of several characters, or PUTNAMES=NO for a workbook,")
        cells = [_written(x, work) if separator else _cells(x) for x in table.columns]
        frame = pd.DataFrame({place: pd.Series(own, dtype=object) for place, own in enumerate(cells)})
        frame.columns = pd.Index([(self.labels and x.variable.label) or x.name for x in table.columns])
        if separator:
            work.disk.outputs[path] = partial(datasets.delimited, frame, separator, header=self.says_yes("putnames"))
        else:
            sheets = work.disk.sheets.setdefault(path, {})
            sheets[self.settings.get("sheet", table.name.partition(".")[2])] = frame
            work.disk.outputs[path] = partial(_workbook, path, sheets)


def _written(column: SasColumn, work: Workspace) -> Any:
    texts = ordering.texts(column, work.catalog)
    return np.where(column.missing & (texts == work.catalog.missing), "", texts)


def _cells(column: SasColumn) -> list[Any]:
    """Stored values, with dates as dates."""
    values, unit = column.values.tolist(), column.variable.seconds_per_unit
    if column.is_text or not unit:
        return [value if value != "" else None for value in values]
    moments = (dates.moment(value * unit) if value == value else None for value in values)
    return [x.date() if unit > 1 and isinstance(x, datetime.datetime) else x for x in moments]


def _workbook(path: Path, sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """As in SAS, a workbook that exists keeps its other sheets."""
    if not path.exists():
        return datasets.workbook(sheets, as_named=True)
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if any(part in name for name in archive.namelist() for part in ("drawings/", "pivot", "vbaProject")):
                raise StandError(f"{path} has charts, pictures or macros, which would be lost. Export to another file.")
        book = openpyxl.load_workbook(path)
    except (zipfile.BadZipFile, KeyError):
        raise StandError(f"{path} exists, and is not a workbook to which a sheet could be added.") from None
    for new in openpyxl.load_workbook(io.BytesIO(datasets.workbook(sheets, as_named=True))):
        for old in [sheet for sheet in book if sheet.title.casefold() == new.title.casefold()]:
            book.remove(old)
        sheet = book.create_sheet(new.title)
        for cell in (cell for row in new.iter_rows() for cell in row):
            own = sheet.cell(cell.row or 1, cell.column or 1, cell.value)
            own.data_type, own.number_format = cell.data_type, cell.number_format
    book.save(packed := io.BytesIO())
    return packed.getvalue()
