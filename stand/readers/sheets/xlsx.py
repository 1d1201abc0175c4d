"""Reads XLSX, row by row.

openpyxl makes a cell for each place of a merged column, and calamine for each place up to the last one used. calamine
also reads errors and uncomputed formulas as blanks.
"""

import datetime
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from stand.data import bounds
from stand.errors import StandError
from stand.readers.compressed import ZIP_FAULTS
from stand.readers.sheets.sheet import UNCOMPUTED, Cells, Sheet

_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)"')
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
                worksheets.append(Sheet(sheet.get("name", ""), partial(book.rows, part), merges, spans))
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
                number = int(row.get("r", number + 1))
                column = 0
                values = {}
                for cell in row:
                    column = _column(place) if (place := cell.get("r")) else column + 1
                    if (value := self._value(cell)) is not None:
                        values[column] = value
                if values:
                    yield number, values

    def merged_ends(self, part: str, axis: int) -> dict[tuple[int, int], int]:
        """Return the last row (axis 0) or column (axis 1) of each merged range, by its first cell."""
        # They are listed after the rows, and are found faster in the bytes than by parsing those.
        ends = {}
        tail = b""
        with _opened(self.path, self.name) as archive, archive.open(part) as file:
            while block := file.read(2**20):
                for column, first, last_column, last in _MERGE.findall(tail + block):
                    ends[int(first), _column(column.decode())] = _column(last_column.decode()) if axis else int(last)
                tail = block[-60:]
        return ends

    def _value(self, cell: Element) -> Any:
        kind = cell.get("t", "n")
        parts = {_tag(child): child for child in cell}
        if "is" in parts:
            return _text(parts["is"])
        text = parts["v"].text if "v" in parts else None
        if text is None:
            return UNCOMPUTED if "f" in parts and kind != "str" else None
        if kind == "s":
            return self.strings[int(text)]
        if kind == "b":
            return text == "1"
        if kind == "d":
            return datetime.datetime.fromisoformat(text)
        if kind != "n":
            return text
        number = int(text) if text.isdigit() else float(text)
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
        raise StandError(f"{name} is cut off, damaged or not an XLSX workbook: {error}.") from None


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


def _column(place: str) -> int:
    number = 0
    for letter in place.rstrip("0123456789"):
        number = number * 26 + ord(letter) - 64
    return number
