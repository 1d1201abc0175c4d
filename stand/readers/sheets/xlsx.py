"""Reads XLSX, row by row.

openpyxl makes a cell for each place of a merged column, and calamine for each place up to the last one used. calamine
also reads errors and uncomputed formulas as blanks.
"""

import datetime
import math
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from stand.data import bounds
from stand.errors import StandError
from stand.readers.compressed import ZIP_FAULTS
from stand.readers.sheets.sheet import UNCOMPUTED, Cells, Sheet

_ROWS, _COLUMNS = 2**20, 2**14  # the size of a sheet
_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]{1,7})")
_CELL = re.compile(rb'<(?:\w+:)?c(?: r="([A-Z]{1,3})|\b)')
_MERGE = re.compile(rb"""mergeCell\s+ref\s*=\s*["']([^"']*)""")
_KINDS = {"n", "s", "b", "d", "e", "str", "inlineStr"}
_CELL_PARTS = {"v", "f", "is", "extLst"}
_ESCAPE = re.compile(r"_x(00[0-9A-F]{2})_")


def sheets(path: Path, name: str, *, with_formats: bool = False) -> list[Sheet]:
    """Return the sheets. With `with_formats`, each number comes as a pair: itself, and the code of its format."""
    with _opened(path, name) as archive:
        if sum(member.file_size for member in archive.infolist()) > bounds.XLSX_BYTES:
            limit = bounds.XLSX_BYTES >> 20
            raise StandError(f"{name} unpacks to more than {limit} MiB, which is the limit. Save it as CSV.")
        main = next(target for kind, target in _links(archive, "").values() if kind == "officeDocument")
        links = _links(archive, main)
        root = ElementTree.fromstring(archive.read(main))
        parts = dict(links.values())
        strings = _elements(archive, parts["sharedStrings"], "si") if "sharedStrings" in parts else ()
        book = _Book(
            path=path,
            name=name,
            strings=list(map(_text, strings)),
            from_1904=any(each.get("date1904") in ("1", "true") for each in root.findall("{*}workbookPr")),
            date_styles=_date_styles(formats := _formats(archive, parts.get("styles"))),
            formats=formats if with_formats else None,
        )
        worksheets = []
        for sheet in root.findall("{*}sheets/{*}sheet"):
            kind, part = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if kind == "worksheet":
                merges, spans = (partial(book.merged_ends, part, axis) for axis in (0, 1))
                rows, columns = partial(book.rows, part), partial(book.columns, part)
                worksheets.append(Sheet(sheet.get("name", ""), rows, merges, spans, columns))
        return worksheets


@dataclass(frozen=True, kw_only=True)
class _Book:
    path: Path
    name: str
    strings: list[str]
    date_styles: set[str]
    from_1904: bool
    formats: dict[str, str] | None

    def rows(self, part: str) -> Iterator[Cells]:
        number = 0
        with _opened(self.path, self.name) as archive:
            for row in _elements(archive, part, "row"):
                number = _row_number(row, number)
                if values := self._values(row, number):
                    yield number, values

    def _values(self, row: Element, number: int) -> dict[int, Any]:
        values = {}
        column = 0
        digits = str(number)
        for cell in row:
            if _tag(cell) == "extLst":
                continue
            place, before = cell.get("r"), column
            column = before + 1 if place is None else _column(place.removesuffix(digits))
            if not before < column <= _COLUMNS:
                raise ValueError(f"row {number} has a cell with the address {_shown(place)}, which cannot stand there")
            try:
                value = self._value(cell)
            except (ValueError, LookupError, OverflowError):
                content = _shown("".join(cell.itertext()))
                raise ValueError(
                    f"cell {place or column} of row {number} holds {content}, which cannot be read"
                ) from None
            if value is not None:
                values[column] = value
        return values

    def columns(self, part: str) -> set[int] | None:
        """Return the columns that have cells, unless some cell does not begin with its address."""
        letters = set(self._search(part, _CELL))
        return None if not letters or b"" in letters else {_column(each.decode()) for each in letters}

    def merged_ends(self, part: str, axis: int) -> dict[tuple[int, int], int]:
        """Return the last row (axis 0) or column (axis 1) of each merged range, by its first cell."""
        ends = {}
        for span in self._search(part, _MERGE):
            text = span.decode("ascii", "replace")
            corners = [_address(place) for place in text.split(":")]
            first, last = corners[0], corners[-1]
            if not (0 < first[0] <= last[0] <= _ROWS and 0 < first[1] <= last[1] <= _COLUMNS):
                raise StandError(f"{self.name} is damaged: the merged cells {_shown(text)} are no range of a sheet.")
            ends[first] = last[axis]
        return ends

    def _search(self, part: str, pattern: re.Pattern[bytes]) -> Iterator[bytes]:
        """Yield what a pattern finds within the tags of a part, which is much faster than parsing it."""
        tail = b""
        with _opened(self.path, self.name) as archive, archive.open(part) as file:
            while block := file.read(2**20):
                whole, _, rest = (tail + block).rpartition(b">")
                yield from pattern.findall(whole)
                tail = rest[-(2**20) :]

    def _value(self, cell: Element) -> Any:
        kind = cell.get("t", "n")
        parts = {_tag(child): child for child in cell}
        if kind not in _KINDS or not parts.keys() <= _CELL_PARTS:
            raise ValueError(kind)
        if "is" in parts:
            return _text(parts["is"])
        text = parts["v"].text if "v" in parts else None
        if text is None:
            return UNCOMPUTED if "f" in parts and kind != "str" else None
        if kind == "s":
            if int(text) < 0:
                raise IndexError(text)
            return self.strings[int(text)]
        if kind == "b":
            return {"0": False, "1": True, "false": False, "true": True}[text.strip().lower()]
        if kind == "d":
            return datetime.datetime.fromisoformat(text)
        if kind != "n":
            return text
        number = _number(text)
        if cell.get("s", "0") in self.date_styles and 0 <= number <= 2_958_465.99999 - 1462 * self.from_1904:  # to 9999
            from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

            return from_excel(number, MAC_EPOCH if self.from_1904 else WINDOWS_EPOCH)
        return number if self.formats is None else (number, self.formats.get(cell.get("s", "0"), "General"))


@contextmanager
def _opened(path: Path, name: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except StandError:
        raise
    except (*ZIP_FAULTS, StopIteration) as error:
        cause = str(error) or "a link between its parts is missing"
        if isinstance(error, KeyError) and "archive" not in cause:
            cause = f"its description lacks {cause}"
        raise StandError(f"{name} is cut off, damaged or not an XLSX workbook: {cause}.") from None


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """Return the kind and the path of each part that this one refers to, by the reference's id."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.attrib["Id"]: (
            posixpath.basename(link.attrib["Type"]),
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in links
    }


def _date_styles(formats: dict[str, str]) -> set[str]:
    from openpyxl.styles.numbers import is_date_format

    return {style for style, code in formats.items() if is_date_format(code)}


def _formats(archive: zipfile.ZipFile, part: str | None) -> dict[str, str]:
    """Return the code of each style's format of numbers."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    if part is None:
        return {}
    root = ElementTree.fromstring(archive.read(part))
    formats = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    formats |= {x.attrib["numFmtId"]: x.attrib["formatCode"] for x in root.findall("{*}numFmts/{*}numFmt")}
    styles = enumerate(root.findall("{*}cellXfs/{*}xf"))
    return {str(place): formats.get(style.get("numFmtId", "0"), "") for place, style in styles}


def _elements(archive: zipfile.ZipFile, part: str, tag: str) -> Iterator[Element]:
    """Yield each element of that name, and forget it once it has been seen."""
    with archive.open(part) as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.endswith(f"}}{tag}"):
                yield element
                element.clear()


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _text(element: Element) -> str:
    """Return a string with its runs joined, and without the phonetic guides of Japanese."""
    text = "".join(part.text or "" for part in (*element.findall("{*}t"), *element.findall("{*}r/{*}t")))
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)


def _row_number(row: Element, before: int) -> int:
    """Return a row's number. Where it states none, its first cell may."""
    stated = row.get("r")
    if stated is None:
        place = row[0].get("r") if len(row) else None
        stated = str(_address(place)[0] if place else before + 1)
    if not (stated.isdecimal() and len(stated) < 10 and before < int(stated) <= _ROWS):
        raise ValueError(f"a row has the number {_shown(stated)}, which cannot follow {before}")
    return int(stated)


def _address(place: str) -> tuple[int, int]:
    """Return the row and the column of an address such as B7, or zeros if it is none."""
    match = _ADDRESS.fullmatch(place)
    return (int(match[2]), _column(match[1])) if match else (0, 0)


@lru_cache(maxsize=_COLUMNS)
def _column(letters: str) -> int:
    """Return the number of a column such as AB, or 0 if it is none."""
    number = 0
    for letter in letters.upper() if re.fullmatch("[A-Za-z]{1,3}", letters) else "":
        number = number * 26 + ord(letter) - 64
    return number


def _number(text: str) -> float:
    number = float(text)
    if "_" in text or (math.isinf(number) and "inf" not in text.lower()):
        raise ValueError(text)
    return int(text) if text.isdigit() else number


def _shown(text: str | None) -> str:
    return repr(text if text is None or len(text) <= 30 else f"{text[:30]}...")
