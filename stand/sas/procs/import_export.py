"""PROC IMPORT, with the names and types that SAS gives, and PROC EXPORT."""

import datetime
import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from stand.data.source import Origin
from stand.data.values import ERROR_CELLS, sas_days
from stand.errors import StandError, unsupported
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.words import Words, as_name, is_name
from stand.language.formats import dates, informats
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.readers.sheets import workbook, xlsx
from stand.readers.sheets.sheet import UNCOMPUTED
from stand.report.writers import datasets
from stand.sas.data_step import text_lines
from stand.sas.libraries import file_name
from stand.sas.preparation import Procedure
from stand.sas.tables import ordering
from stand.sas.tables.data_sets import SasColumn, SasTable
from stand.sas.workspace import Workspace

_DELIMITERS = {"csv": ",", "tab": "\t", "dlm": " "}
_BY_SUFFIX = {".csv": "csv", ".txt": "tab", ".xlsx": "xlsx"}


@dataclass(kw_only=True)
class FileTransfer(Procedure):
    """What the two procedures share: a file, its kind, and statements of the form NAME=VALUE."""

    keywords: ClassVar[tuple[str, ...]]  # of its statements, besides DELIMITER
    dbms: str = ""
    replaces: bool = False
    delimiter: str = ""
    settings: dict[str, str] = field(default_factory=dict)

    def option(self, name: str, words: Words) -> bool:
        self.replaces |= name == "replace"
        if name == "dbms":
            self.dbms = words.value().lower()
            if self.dbms not in (*_DELIMITERS, "xlsx"):
                raise unsupported(f"DBMS={self.dbms.upper()}", "These are: CSV, TAB, DLM, XLSX.")
        return name in ("replace", "dbms")

    def statement(self, keyword: str, words: Words) -> None:
        if keyword == "delimiter":
            self.delimiter = text_lines.parse_delimiters(words)
        elif keyword in self.keywords:
            self.settings[keyword] = words.value()
        else:
            super().statement(keyword, words)

    def says_yes(self, keyword: str) -> bool:
        return self.settings.get(keyword, "yes").lower() in ("yes", "y")

    def separator(self, path: Path) -> str:
        """Return the delimiter, or nothing for a workbook."""
        if not (kind := self.dbms or _BY_SUFFIX.get(path.suffix.lower())):
            raise unsupported(f"A file such as {path.name} without DBMS=")
        return "" if kind == "xlsx" else self.delimiter or _DELIMITERS[kind]


_DATES = {
    r"\d{4}[-/]\d\d?[-/]\d\d?": ("YYMMDD10.",),
    r"\d\d?[-/]\d\d?[-/]\d{2,4}": ("MMDDYY10.", "DDMMYY10."),
    r"\d\d?[A-Za-z]{3}\d{2,4}": ("DATE9.",),
    r"\d\d?-[A-Za-z]{3}-\d{2,4}": ("DATE11.",),
}
# SAS reads these with informats that guess, by rules that it does not publish.
_AMBIGUOUS = re.compile(
    r"-?\$[\d,.]+|-?[\d.]+%|-?\d{1,3}(,\d{3})+(\.\d*)?|([-/\w]+[ T:])?\d\d?:\d\d(:[\d.]+)?( ?[AP]M)?"
    r"|\d\d?\.\d\d?\.\d{4}|\d{4}\.\d\d?\.\d\d?|\d\d? [A-Za-z]{3,9} \d{4}|[A-Za-z]{3,9} \d\d?, \d{4}"
    rf"|\d{{4}}[-/](0[1-9]|1[0-2])|(?i:{'|'.join(dates.MONTHS)})[- ]?\d\d(\d\d)?"
)
_EXCEL_DAYS = 21_916  # from Excel's day 0 to SAS's


@dataclass(kw_only=True)
class ProcImport(FileTransfer):
    keywords = ("getnames", "datarow", "guessingrows", "sheet")
    uses_formats: ClassVar[bool] = False

    def option(self, name: str, words: Words) -> bool:
        if name == "out":
            self.output(words)
        elif name in ("datafile", "file") and words.take("="):
            self.files_read.append(file_name(words))
        else:
            return super().option(name, words)
        return True

    def finish(self) -> None:
        if not self.writes or not self.files_read:
            raise StandError("PROC IMPORT needs DATAFILE= and OUT=.")
        self.reads.clear()

    def prepare(self, work: Workspace) -> None:
        if not self.replaces and work.sets.made.get(work.sets.slot(work.sets.key(self.writes[0].name))) is not None:
            raise StandError(f"{self.writes[0].name} exists, so SAS would cancel the import. Add REPLACE.")

    def run(self, work: Workspace) -> None:
        path = work.disk.to_read(self.files_read[0])
        remarks = Remarks()
        separator = self.separator(path)
        columns = self._of_text(path, separator, work, remarks) if separator else self._of_workbook(path, work)
        if not columns or not len(columns[0].values):
            raise StandError(f"{path.name} has no rows of data.")
        remarks.report_to(work.log, "GUESSINGROWS=MAX")
        work.write(self.writes[0], SasTable.of(columns))

    def _whole(self, keyword: str, usual: int) -> int:
        text = self.settings.get(keyword, str(usual)).lower()
        return 2**31 if text == "max" else max(1, int(Words(text).number()))

    def _of_text(self, path: Path, separator: str, work: Workspace, remarks: Remarks) -> list[SasColumn]:
        lines = text_lines.lines_of(path, None, work.log)
        field = text_lines.delimited_field(separator)
        named = self.says_yes("getnames")
        guessed = self._whole("guessingrows", 20)
        rows = [
            list(_fields(line, field)) if '"' in line or "'" in line or len(separator) > 1 else line.split(separator)
            for line in lines[self._whole("datarow", 1 + named) - 1 :]
        ]
        headings = [_unquoted(each, field) for each in _fields(lines[0], field)] if named and lines else []
        width = max([len(headings), *map(len, rows[:guessed])])
        if any(line.count('"') % 2 for line in lines):
            work.log.warn(
                "unclosed-quote",
                f"A line of {path.name} has a quote that it does not close. As in SAS, each line is a row.",
            )
        if any("".join(row[width:]).strip() for row in rows):
            work.log.warn(
                "values-not-read",
                f"A line of {path.name} has more than {width} values. As in SAS, the others are not read.",
            )
        columns = []
        for place, name in enumerate(_names(headings, width, work)):
            raws = np.array([row[place] if place < len(row) else "" for row in rows], dtype=object)
            columns.append(_guessed_column(name, raws, guessed, field, remarks))
        return columns

    def _of_workbook(self, path: Path, work: Workspace) -> list[SasColumn]:
        from openpyxl.utils import get_column_letter

        sheets = xlsx.sheets(path, path.name)
        name = self.settings.get("sheet", "").removesuffix("$")
        rows = dict(workbook.choose(sheets, name or 1, [], Origin("DATAFILE", path.name, "xlsx")).rows())
        used = {column for cells in rows.values() for column in cells}
        if not used:
            return []
        named = self.says_yes("getnames")
        places = range(min(used), max(used) + 1)
        numbers = range(self._whole("datarow", min(rows) + named), max(rows) + 1)
        headings = [_cell_text(rows[min(rows)].get(place)) if named else "" for place in places]
        letters = list(map(get_column_letter, places))
        stems = [heading or letter for heading, letter in zip(headings, letters, strict=True)]
        names = _names(stems, len(places), work, sheet=True)
        columns = []
        for place, name, heading in zip(places, names, headings, strict=True):
            cells = [rows.get(number, {}).get(place) for number in numbers]
            columns.append(_of_cells(name, cells, work).changed(label=heading or name))
        return columns


def _fields(line: str, field: re.Pattern[str]) -> Iterator[str]:
    at = 0
    while at <= len(line) and (match := field.match(line, at)):
        yield match[0]
        at = match.end() + 1


def _unquoted(raw: str, field: re.Pattern[str]) -> str:
    match = field.fullmatch(raw)
    return (text_lines.without_quotes(match) if match else raw).strip(" ")


def _names(headings: Sequence[str], width: int, work: Workspace, *, sheet: bool = False) -> list[str]:
    """Return the variables' names under VALIDVARNAME=V7. A repeat becomes VARn, or in a workbook gets a number."""
    if work.any_names and not all(map(is_name, filter(None, headings))):
        raise unsupported("Under VALIDVARNAME=ANY, a heading that is no ordinary name")
    names: dict[str, str] = {}
    for place, heading in enumerate([*headings, *[""] * (width - len(headings))], 1):
        name = stem = as_name(heading)
        repeat = 0
        while not name or name.lower() in names:
            repeat += 1
            name = f"{stem[:29]}_{repeat}" if sheet else f"VAR{place + repeat - 1}"
        names[name.lower()] = name
    return list(names.values())


def _guessed_column(name: str, raws: Any, guessed: int, field: re.Pattern[str], remarks: Remarks) -> SasColumn:
    """Return a column of the type that its first rows show. A value in quotes is text, and its quotes add length."""
    sample = {text for raw in raws[:guessed] if (text := raw.strip(" "))}
    informat = _informat(name, sample)
    codes, distinct = pd.factorize(raws)
    texts = [_unquoted(raw, field) for raw in distinct]
    if informat is None:
        length = max([1, *map(len, sample)])
        kept = [remarks.cut(name, length, "" if text == "." else text) for text in texts]
        return SasColumn.texts(name, kept, length).take(codes).formatted(Format("$", length))
    read = informats.reader(informat, Catalog())
    values = []
    for text in texts:
        values.append(value := informats.read_or_none(read, text))
        if value is None:
            remarks.invalid(f"{name}, which its first rows made a number,", text)
    return SasColumn.numbers(name, values).take(codes).formatted(informat)


def _informat(name: str, sample: set[str]) -> Format | None:
    """Return the informat that reads all of a column's first values, or None if they are text."""
    values = sample - {"."}
    if not sample:
        return None
    if all(informats.read_or_none(informats.number, text) is not None for text in values):
        return Format("BEST", 12)
    for form, spellings in _DATES.items():
        for informat in map(Format.parse, spellings):
            read = informats.reader(informat, Catalog())
            if all(re.fullmatch(form, text) and informats.read_or_none(read, text) is not None for text in values):
                return informat
    if any("," in text for text in values):  # thousands separators need their quotes
        values = {text.strip('"') if "," in text else text for text in values}
    if all(_AMBIGUOUS.fullmatch(text) or informats.read_or_none(informats.number, text) is not None for text in values):
        raise unsupported(
            f"Guessing the type of {name}, with values such as {max(values, key=len)},", "Read the file with INFILE."
        )
    return None


def _of_cells(name: str, cells: list[Any], work: Workspace) -> SasColumn:
    """Return a workbook's column. One cell of text makes all of it text."""
    if any(cell is UNCOMPUTED for cell in cells):
        raise StandError(f"{name} has a formula that was never computed. Open the workbook and save it.")
    present = [cell for cell in cells if cell is not None]
    if any(isinstance(cell, bool | datetime.time | datetime.timedelta) or cell in ERROR_CELLS for cell in present):
        raise unsupported(f"A cell with a time, a truth value or an error, as {name} has,")
    if not present or any(isinstance(cell, str) for cell in present):
        texts = list(map(_cell_text, cells))
        if not all(isinstance(cell, str) for cell in present):
            work.log.note("mixed-column", f"{name} has numbers and text, so as in SAS it is text.")
        return SasColumn.texts(name, texts, length := max([1, *map(len, texts)])).formatted(Format("$", length))
    dates = [cell for cell in present if isinstance(cell, datetime.date)]
    if dates and len(dates) < len(present):
        raise unsupported(f"A column of both dates and numbers, as {name} is,")
    if not dates:
        return SasColumn.numbers(name, cells).formatted(Format("BEST"))
    days = np.array([math.nan if cell is None else sas_days(cell) for cell in cells])
    if (days % 1 > 0).any():
        return SasColumn.numbers(name, np.round(days * 86_400, 3)).formatted(Format("DATETIME", 19))
    return SasColumn.numbers(name, days).formatted(Format("MMDDYY", 10))


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        cell = sas_days(cell) + _EXCEL_DAYS
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, int | float) else str(cell).rstrip(" ")


@dataclass(kw_only=True)
class ProcExport(FileTransfer):
    keywords = ("putnames", "sheet")
    labels: bool = False

    def option(self, name: str, words: Words) -> bool:
        if name in ("outfile", "file") and words.take("="):
            self.files_written.append(file_name(words))
        elif name == "label":
            self.labels = True
        else:
            return super().option(name, words)
        return True

    def finish(self) -> None:
        if not self.files_written:
            raise StandError("PROC EXPORT needs OUTFILE=.")

    def run(self, work: Workspace) -> None:
        table = self.input(work)
        path = work.disk.to_write(self.files_written[0])
        separator = self.separator(path)
        if not separator and path.suffix.lower() != ".xlsx":
            path = path.with_name(f"{path.name}.xlsx")
        if path.exists() and not self.replaces:
            raise StandError(f"{path} exists, so SAS would cancel the export. Add REPLACE.")
        if len(separator) > 1 or not (separator or self.says_yes("putnames")):
            raise unsupported("A delimiter of several characters, or PUTNAMES=NO for a workbook,")
        cells = [_export_texts(x, work) if separator else _export_cells(x) for x in table.columns]
        frame = pd.DataFrame({place: pd.Series(values, dtype=object) for place, values in enumerate(cells)})
        frame.columns = pd.Index([(self.labels and x.variable.label) or x.name for x in table.columns])
        if separator:
            work.disk.outputs[path] = partial(datasets.delimited, frame, separator, header=self.says_yes("putnames"))
        else:
            sheets = work.disk.sheets.setdefault(path, {})
            sheets[self.settings.get("sheet", table.name.partition(".")[2])] = frame
            work.disk.outputs[path] = partial(_workbook, path, sheets)


def _export_texts(column: SasColumn, work: Workspace) -> Any:
    texts = ordering.texts(column, work.catalog)
    return np.where(column.missing & (texts == work.catalog.missing), "", texts)


def _export_cells(column: SasColumn) -> list[Any]:
    """Return the stored values, with dates as dates."""
    values = column.values.tolist()
    unit = column.variable.seconds_per_unit
    if column.is_text or not unit:
        return [value if value != "" else None for value in values]
    moments = (dates.moment(value * unit) if value == value else None for value in values)
    return [x.date() if unit > 1 and isinstance(x, datetime.datetime) else x for x in moments]


def _workbook(path: Path, sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Return the workbook's bytes. As in SAS, one that exists keeps its other sheets."""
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
            copy = sheet.cell(cell.row or 1, cell.column or 1, cell.value)
            copy.data_type = cell.data_type
            copy.number_format = cell.number_format
    book.save(packed := io.BytesIO())
    return packed.getvalue()
