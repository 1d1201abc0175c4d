"""Reads one side of a comparison, whatever it is."""

import itertools
import os
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from stand.comparison.datasets import LoadedDataSet
from stand.comparison.document import MOST_BYTES, Content, Document, Unread, assemble, gather, parts_of
from stand.comparison.readers import docx, excel, html, listing, rtf
from stand.data import bounds
from stand.data.source import InputFile, Origin, Reading, name_key
from stand.errors import Log, StandError
from stand.readers import encodings, opening
from stand.readers.sheets import markup, workbook, xlsx
from stand.readers.sheets.sheet import Sheet
from stand.report.layout import Layout
from stand.report.model import Section, Table
from stand.results import result as results
from stand.results.result import Result

DOCUMENTS = (".rtf", ".docx", ".doc", ".html", ".htm", ".lst", ".lis", ".txt", ".out")
_WORKBOOKS = (".xlsx", ".xlsm")
DATA_SETS = (
    *(".sas7bdat", ".xpt", ".xport", ".parquet", ".json", ".ndjson", ".dsjc"),
    *(".csv", ".tsv", ".tab", ".dat", ".gz", ".xlsx", ".xlsm", ".xls"),
)


@dataclass(frozen=True, kw_only=True)
class Side:
    """The base or the new side: a document, a data set or some results."""

    role: str
    name: str
    sha256: str = ""
    paths: list[Path] = field(default_factory=list)  # which no report may overwrite
    content: Document | LoadedDataSet | None = None
    results: Sequence[Result] = ()

    def described(self) -> list[tuple[str, str]]:
        """Return the side's name and SHA-256. A result is named by its call, and has those of its inputs."""
        entries = []
        for result in self.results:
            entries += [(results.call_of(result), ""), *results.input_hashes(result)]
        return entries or [(self.name, self.sha256 or "(in memory)")]

    def document(self, *, everything: bool, layout: Layout | None = None) -> Document:
        if isinstance(self.content, LoadedDataSet):
            return gather([self.content.as_table()])
        if self.content:
            return self.content
        printed = [section for result in self.results for section in results.sections(result, layout)]
        if not everything:
            return of_sections(printed)
        unprinted_too = [x for result in self.results for x in results.sections(result, layout, everything=True)]
        return of_sections(printed, unprinted_too)

    def rows(self, other: LoadedDataSet) -> LoadedDataSet:
        """Return the data set. Of a result's, choose the one that has the most of the other side's variables."""
        if isinstance(self.content, LoadedDataSet):
            return self.content
        wanted = set(map(name_key, other.columns))
        frames = [frame for result in self.results for frame in results.own_datasets(result).values()]
        scores = [(len(wanted & set(map(name_key, frame.columns))), -len(frame.columns)) for frame in frames]
        if scores.count(max(scores)) > 1:
            raise StandError(f"{self.role}: several data sets of the result could be meant. Give one, as result[NAME].")
        return _data_set(frames[scores.index(max(scores))], self.role, None)


def of_sections(printed: Sequence[Section], everything: Sequence[Section] | None = None) -> Document:
    """Turn a report into a document. The further tables of `everything` may serve as partners, but not their text."""
    document = gather(parts_of(printed))
    if everything is not None:
        shown = {(tuple(table.headings), table.above[-1:]) for table in document.tables}
        document.tables = gather(parts_of(everything)).tables
        for table in document.tables:
            table.optional = (tuple(table.headings), table.above[-1:]) not in shown
    return document


def read(
    argument: object, role: str, encoding: str | None, sheet: str | int | None = None, other: object = None
) -> Side:
    """Read one side. `other` is the other side as given, which decides whether a workbook is a report or data."""
    given = [argument] if isinstance(argument, Result) else argument
    if isinstance(given, list | tuple):
        if not given or not all(isinstance(each, Result) for each in given):
            raise StandError(f"{role}: a list must hold Results, at least one.")
        paths = [path for result in given for path in results.input_paths(result)]
        name = "a result" if len(given) == 1 else f"{len(given)} results"
        return Side(role=role, name=name, paths=paths, results=given)
    if isinstance(argument, str | os.PathLike):
        path = opening.existing(argument, role)
        if path.suffix.lower() in DOCUMENTS:
            return _document(path, role, encoding)
        if sheets := _report_sheets(path, role, sheet, other):
            content = excel.read(sheets, f"{role} ({path.name})")
            return _side(path, role, content, exact=not _is_result(other))
        if path.suffix.lower() not in DATA_SETS and not opening.is_data_set(path):
            raise StandError(
                f"{role} ({path.name}) cannot be compared. Give RTF, DOCX, HTML, a listing, a data set or a folder."
            )
    rows = _data_set(argument, role, encoding, sheet)
    origin = rows.source.origin
    paths = [file.path for file in origin.files]
    if isinstance(argument, str | os.PathLike):
        return Side(role=role, name=str(argument), sha256=origin.files[0].sha256(), paths=paths, content=rows)
    return Side(role=role, name=origin.name, paths=paths, content=rows)


def _is_result(argument: object) -> bool:
    return isinstance(argument, Result | list | tuple)


def _sheets(path: Path, role: str, sheet: str | int | None) -> list[Sheet]:
    if path.suffix.lower() not in _WORKBOOKS:
        return []
    sheets = xlsx.sheets(path, f"{role} ({path.name})", with_formats=True)
    return sheets if sheet is None else [workbook.choose(sheets, sheet, [], Origin(role, path.name, ""))]


def _report_sheets(path: Path, role: str, sheet: str | int | None, other: object) -> list[Sheet]:
    """Return the sheets of a workbook that is to be read as a report, and none if it is a data set."""
    if not (opening.is_workbook(path) and zipfile.is_zipfile(path) and (sheets := _sheets(path, role, sheet))):
        return []
    if _is_result(other):
        given = other if isinstance(other, list | tuple) else [other]
        frames = [frame for x in given if isinstance(x, Result) for frame in results.own_datasets(x).values()]
        rows = (cells for sheet in sheets for _, cells in itertools.islice(sheet.rows(), bounds.HEADER_ROW))
        names = next(({name_key(x) for x in cells.values()} for cells in rows if len(cells) > 1), set())
        shared = max((len(names & set(map(name_key, frame.columns))) for frame in frames), default=0)
        return [] if len(sheets) == 1 and 2 * shared > len(names) else sheets
    if not isinstance(other, str | os.PathLike):
        return []
    if Path(other).suffix.lower() in _WORKBOOKS and zipfile.is_zipfile(other):
        other_sheets = _sheets(Path(other), "the other side", None)
        return sheets if excel.is_report(sheets) or (sheet is None and excel.is_report(other_sheets)) else []
    return sheets if Path(other).suffix.lower() in DOCUMENTS else []


def _data_set(argument: object, role: str, encoding: str | None, sheet: str | int | None = None) -> LoadedDataSet:
    log = Log()
    source = opening.open_data(argument, Reading(role, encoding=encoding, sheet=sheet, whole=True), [], log)
    return LoadedDataSet.read(source, log)


def _document(path: Path, role: str, encoding: str | None) -> Side:
    name = f"{role} ({path.name})"
    try:
        if path.stat().st_size > MOST_BYTES:
            raise StandError(f"{name} is larger than {MOST_BYTES >> 20} MiB, which is the limit.")
        data = path.read_bytes()
    except OSError as error:
        raise StandError(f"{name} cannot be read: {error.strerror}.") from None
    start = data.removeprefix(b"\xef\xbb\xbf").lstrip()
    if start.startswith(b"{\\rtf"):
        content = rtf.read(start, name)
    elif data.startswith(b"PK") and path.suffix.lower() in (".docx", ".doc", ".rtf"):
        content = docx.read(data, name)
    elif path.suffix.lower() in (".rtf", ".docx", ".doc"):
        raise StandError(f"{name} is cut off, damaged or of another kind: it starts neither as RTF nor as DOCX does.")
    else:
        is_page = path.suffix.lower() in (".html", ".htm")
        text, assumed = encodings.decode(data, name, encoding or (markup.declared_encoding(data) if is_page else None))
        content = (html if is_page else listing).read(text, name)
        if assumed:
            content.cannot_read(Unread("its encoding, for which Windows-1252 was taken"))
    return _side(path, role, content)


def _side(path: Path, role: str, content: Content, *, exact: bool = False) -> Side:
    """Build a document's side. With `exact`, a workbook's numbers keep the digits that it does not show."""
    parts = assemble(content.parts, f"{role} ({path.name})")
    if not exact:
        parts = [
            replace(x, rows=[tuple(map(str.__str__, row)) for row in x.rows]) if isinstance(x, Table) else x
            for x in parts
        ]
    document = gather(parts)
    document.unread, document.paper = content.unread, content.paper
    document.font = next((font for font, _ in content.fonts.most_common(1)), None)
    return Side(role=role, name=str(path), sha256=InputFile.at(path).sha256(), paths=[path], content=document)
