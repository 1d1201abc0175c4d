"""Settles where the rows start on the page that a 32-bit SAS7BDAT file shares between its description and its rows.

SAS pads to a multiple of 8 bytes there, and leaves any bytes in the padding. Some other programs do not pad. ReadStat
takes the releases 8.0000M0 and 9.0000M0 for such programs, and then skips four bytes only if they are blank. That goes
wrong both ways (its issues 275 and 381), and gives shifted rows without an error.
"""

import io
import math
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stand.errors import StandError
from stand.readers import sas_pages
from stand.readers.sas_pages import SasHeader, StoredColumn

_GUESSED_RELEASE = re.compile(rb"[89]\.0000[MJ]0")
_PADDING = 4
_ZEROS = bytes(_PADDING)
_BLANK = (_ZEROS, b" " * _PADDING)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a]")
_USUAL_SIZE = 1e30


@dataclass(frozen=True, kw_only=True)
class MixedPage:
    header: SasHeader
    at: int  # in the file
    content: bytes
    start: int  # where the pointers end
    size: int  # of its rows, in bytes
    end: int  # where the subheaders start
    free: int  # the bytes that the page says are unused

    def rows(self, shift: int) -> bytes:
        return self.content[self.start + shift :][: self.size]


def page_in_doubt(path: Path) -> MixedPage | None:
    """Return the first page with rows, if ReadStat would have to guess where they start."""
    header = sas_pages.stated(path)
    if not header or header.word == 8 or not _GUESSED_RELEASE.fullmatch(header.release):
        return None
    order = "<" if header.order == "little" else ">"
    with path.open("rb") as file:
        for at in range(header.first_page, path.stat().st_size, max(header.page_size, 1)):
            file.seek(at)
            page = file.read(min(header.page_size, path.stat().st_size))
            if len(page) < max(header.page_size, header.pointers):
                return None
            free, kind, blocks, subheaders = struct.unpack_from(f"{order}IHHH", page, 12)
            if kind & 0xF00 not in (sas_pages.DATA_PAGE, sas_pages.MIXED_PAGE):
                continue
            start = header.pointers + 12 * subheaders
            size = min(blocks - subheaders, header.rows) * header.row_size
            if kind & 0xF00 == sas_pages.DATA_PAGE or start % 8 == 0 or size <= 0 or start + size > len(page):
                return None
            pointers = struct.iter_unpack(f"{order}II4x", page[header.pointers : start])
            end = min((offset for offset, length in pointers if length), default=len(page))
            return MixedPage(header=header, at=at, content=page, start=start, size=size, end=end, free=free)
    return None


def mended(path: Path, name: str) -> tuple[int, bytes] | None:
    """Return a place in the file and the bytes to read there, if ReadStat would otherwise shift the first rows."""
    page = page_in_doubt(path)
    if page is None:
        return None
    try:
        with path.open("rb") as file:
            padded = _is_padded(page, sas_pages.stored_columns(file, page.header))
    except sas_pages.IrregularFile:  # compressed rows are found by their pointers
        return None
    if padded == (page.rows(0)[:_PADDING] in _BLANK):
        return None
    if padded is None or not _has_room(page):
        raise StandError(
            f"{name} is of release {page.header.release.decode()}, whose first rows may start at either of two places, "
            "and its content does not settle which. Save it again with a later SAS, or as XPT or CSV."
        )
    return page.at + page.start, _ZEROS + page.rows(_PADDING if padded else 0)


def _has_room(page: MixedPage) -> bool:
    return page.start + _PADDING + page.size <= page.end


def _is_padded(page: MixedPage, columns: list[StoredColumn]) -> bool | None:
    """Tell whether four bytes stand before the rows. Return None if the page reads as well with them as without."""
    if not _has_room(page):
        return False
    # SAS itself keeps one bit for each row that the page can hold, and states the space that is then left.
    room = page.end - page.start - _PADDING
    flags = room - page.size - page.free
    if page.free and flags > 0 and abs(flags - room / (8 * page.header.row_size + 1)) <= 2:
        return True
    without, padded = (_odd_values(page.rows(shift), columns, page.header) for shift in (0, _PADDING))
    if without != padded and 2 * min(without, padded) <= max(without, padded):
        return padded < without
    # The four bytes that only one reading uses are blank at one end, and were written at the other.
    head, tail = page.rows(0)[:_PADDING], page.rows(_PADDING)[-_PADDING:]
    if head in _BLANK and (tail != _ZEROS or page.rows(0) == page.rows(_PADDING)):
        return True
    return False if head not in _BLANK and tail == _ZEROS else None


def _odd_values(rows: bytes, columns: list[StoredColumn], header: SasHeader) -> int:
    """Count what a shift makes of ordinary values: absurdly small or large numbers, and control codes in text."""
    count = 0
    for start in range(0, len(rows), header.row_size):
        for column in columns:
            cell = rows[start + column.offset :][: column.width]
            if column.is_text:
                count += _CONTROL.search(cell.rstrip(b" \0")) is not None
            else:
                (number,) = struct.unpack(">d", (cell[::-1] if header.order == "little" else cell)[:8].ljust(8, b"\0"))
                count += not (number == 0 or math.isnan(number) or 1 / _USUAL_SIZE < abs(number) < _USUAL_SIZE)
    return count


class MendedFile(io.FileIO):
    """A file that reads as if some of its bytes were replaced. The file itself is never changed."""

    def __init__(self, path: Path, mend: tuple[int, bytes]) -> None:
        super().__init__(path)
        self._at, self._new = mend

    def read(self, size: int | None = -1, /) -> bytes:
        offset = self._at - self.tell()
        content = super().read(size)
        first, last = max(offset, 0), min(offset + len(self._new), len(content))
        if first >= last:
            return content
        return content[:first] + self._new[first - offset : last - offset] + content[last:]

    def readinto(self, buffer: Any, /) -> int:
        content = self.read(len(buffer))
        buffer[: len(content)] = content
        return len(content)
