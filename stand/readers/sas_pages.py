"""Reads columns straight from the pages of a plain SAS7BDAT file: whole, uncompressed and without deleted rows.

pyreadstat stays the authority. It names the variables, checks the first rows, and takes over from any row at which
the file turns out irregular.
"""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
import pandas as pd

from stand.data.arrays import map_in_threads
from stand.data.byte_columns import MASKS, ByteColumn, Words
from stand.data.source import Series

_ROW_SIZE = b"\xf7" * 4
_HEAD = 2**21  # holds the file's header and its first page
DATA_PAGE = 0x100


@dataclass(frozen=True, kw_only=True)
class SasHeader:
    order: Literal["little", "big"]
    word: int  # bytes of an offset: 4 or 8
    first_page: int
    page_size: int
    pages: int
    row_size: int
    rows: int
    deleted: int
    pages_at: int  # where the number of pages is written
    release: bytes  # as 9.0401M6

    @property
    def pointers(self) -> int:
        """Return the offset at which a page's header ends, and its pointers to subheaders start."""
        return 4 * self.word + 8


def read(path: Path) -> SasHeader | None:
    """Read the header. Return None if rows were deleted, the file is not whole, or anything else is unusual."""
    header = stated(path)
    if header is None or header.first_page + header.pages * header.page_size != path.stat().st_size:
        return None
    return header if header.rows and not header.deleted else None


def stated(path: Path) -> SasHeader | None:
    """Return what the header states, if it has the usual form."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    order: Literal["little", "big"] = "little" if head[37:38] == b"\x01" else "big"
    word = 8 if head[32:33] == b"3" else 4
    shift = 4 if head[35:36] == b"3" else 0

    def number(at: int, size: int = word) -> int:
        return int.from_bytes(head[at : at + size], order)

    page, page_size, pages = number(196 + shift, 4), number(200 + shift, 4), number(204 + shift)
    # The first pointer of the first page leads to the subheader with the sizes.
    sizes = page + number(page + 4 * word + 8)
    if _ROW_SIZE not in head[sizes : sizes + word]:
        return None
    row_size, rows, deleted = (number(sizes + place * word) for place in (5, 6, 7))
    return SasHeader(
        order=order,
        word=word,
        first_page=page,
        page_size=page_size,
        pages=pages,
        row_size=row_size,
        rows=rows,
        deleted=deleted,
        pages_at=204 + shift,
        release=head[212 + shift + word :][:8],
    )


def shortened(path: Path, header: SasHeader) -> io.BytesIO:
    """Return the first pages as a file of their own, which spares pyreadstat its walk.

    The walk seeks only the names and labels that SAS appends when a data set is amended. If the copy lacks one,
    pyreadstat refuses it. The copy ends before any such page, since these are numbered from the file's end.
    """
    pages: list[bytes] = []
    among_rows = False
    with path.open("rb") as file:
        start = bytearray(file.read(header.first_page))
        for _ in range(min(header.pages, _HEAD // header.page_size + 1)):
            page = file.read(header.page_size)
            has_rows = int.from_bytes(page[4 * header.word :][:2], header.order) & 0xF00 == DATA_PAGE
            if among_rows and not has_rows:
                break
            pages.append(page)
            among_rows = has_rows
    start[header.pages_at : header.pages_at + header.word] = len(pages).to_bytes(header.word, header.order)
    return io.BytesIO(b"".join([start, *pages]))


# Kinds of page:
MIXED_PAGE = 0x200
_WITHOUT_ROWS = (0, 0x400, 0x4000)
_COLUMNS = -4  # the signature of the subheaders that place the columns
_BUFFER = 2**20  # stays in the cache of the processor
_PIECE_WORDS = 1_000_000
_PIECE_ROWS = 250_000
# Those that Python and iconv are sure to read alike.
_ENCODINGS = re.compile(r"utf-8|ascii|cp125[0-467]|iso8859-(1|2|5|9|15)")


class IrregularFile(Exception):
    """Raised where a file is not plain enough to be scanned, and is left to pyreadstat."""


@dataclass(frozen=True)
class StoredColumn:
    offset: int
    width: int
    is_text: bool


@dataclass(frozen=True)
class Pages:
    path: Path
    header: SasHeader
    places: list[StoredColumn]  # of all the variables
    encoding: str

    @classmethod
    def of(cls, path: Path, header: SasHeader, declared: Sequence[tuple[int, bool]], encoding: str) -> "Pages":
        try:
            codec = codecs.lookup(encoding).name
        except LookupError:
            codec = ""
        if not _ENCODINGS.fullmatch(codec):
            raise IrregularFile(f"its encoding is {encoding}")
        with path.open("rb") as file:
            places = stored_columns(file, header)
        fits = all(0 < x.width <= header.row_size - x.offset and (x.is_text or x.width <= 8) for x in places)
        if not fits or [(place.width, place.is_text) for place in places] != list(declared):
            raise IrregularFile("its columns are not where they are expected")
        return cls(path, header, places, codec)

    def pieces(self, columns: Sequence[int]) -> Iterator[list[Series]]:
        """Yield the columns with these numbers, for a batch of rows at a time."""
        places = [self.places[column] for column in columns]
        offsets = [start for place in places for start in range(place.offset, place.offset + place.width, 8)]
        return map_in_threads(partial(self._columns, places), self._batches(offsets))

    def _batches(self, offsets: list[int]) -> Iterator[list[list[Words]]]:
        most = min(_PIECE_ROWS, _PIECE_WORDS // len(offsets))
        waiting: list[list[Words]] = []
        size = 0
        for words in self._words(offsets):
            waiting.append(words)
            if (size := size + len(words[0])) >= most:
                yield waiting
                waiting = []
                size = 0
        if waiting:
            yield waiting

    def _words(self, offsets: list[int]) -> Iterator[list[Words]]:
        """Yield, for each run of like pages, the eight bytes at each offset of each row."""
        header = self.header
        most = max(1, _BUFFER // self.header.page_size)
        buffer = bytearray(most * header.page_size + 8)
        with self.path.open("rb", buffering=0) as file:
            file.seek(header.first_page)
            for done in range(0, header.pages, most):
                count = min(most, header.pages - done)
                if file.readinto(memoryview(buffer)[: count * header.page_size]) != count * header.page_size:
                    raise IrregularFile("it ends early")
                for start, pages, rows in _runs(buffer, count, header):
                    strides = (header.page_size, header.row_size)
                    yield [np.ndarray((pages, rows), "<u8", buffer, start + at, strides).flatten() for at in offsets]

    def _columns(self, places: Sequence[StoredColumn], runs: list[list[Words]]) -> list[Series]:
        words = map(np.concatenate, zip(*runs, strict=True))
        columns = []
        for place in places:
            field = [next(words) for _ in range(0, place.width, 8)]
            field[-1] &= MASKS[(place.width - 1) % 8 + 1]
            columns.append(self._texts(field) if place.is_text else self._numbers(field[0], place))
        return columns

    def _numbers(self, word: Words, place: StoredColumn) -> Series:
        """Return a column of numbers. A short one lacks its lowest bytes; a special missing value is a plain NaN."""
        bits = word.byteswap() if self.header.order == "big" else word << np.uint64(8 * (8 - place.width))
        values = bits.view("<f8")
        return pd.Series(np.where(np.isnan(values), np.nan, values), copy=False)

    def _texts(self, words: list[Words]) -> Series:
        return ByteColumn(np.column_stack(words), self._decode).series()

    def _decode(self, cells: list[bytes]) -> list[str]:
        try:
            texts = b"\0".join([cell.rstrip(b" \0") for cell in cells]).decode(self.encoding).split("\0")
        except UnicodeError:
            raise IrregularFile("some text is not in its encoding") from None
        if len(texts) != len(cells):
            raise IrregularFile("some text holds a zero byte")
        return texts


def declared(meta: Any) -> list[tuple[int, bool]]:
    """Return each variable's width, and whether it is text, from pyreadstat's metadata."""
    return [(meta.variable_storage_width[x], meta.readstat_variable_types[x] == "string") for x in meta.column_names]


def _runs(buffer: bytearray, count: int, header: SasHeader) -> Iterator[tuple[int, int, int]]:
    """Yield, for each run of like pages, where its first row starts, its number of pages, and the rows on each."""
    kind = np.dtype("u2").newbyteorder(">" if header.order == "big" else "<")
    strides = (header.page_size, 2)
    heads = np.ndarray((count, 3), kind, buffer, 4 * header.word, strides)
    firsts = [0, *(np.flatnonzero((heads[1:] != heads[:-1]).any(axis=1)) + 1).tolist()]
    for first, end in zip(firsts, [*firsts[1:], count], strict=True):
        page, blocks, subheaders = heads[first].tolist()
        if page in _WITHOUT_ROWS:
            continue
        start = header.pointers + (subheaders * 3 * header.word if page == MIXED_PAGE else 0)
        start = start + start % 8
        rows = blocks - subheaders
        if page not in (DATA_PAGE, MIXED_PAGE) or (page == DATA_PAGE and subheaders):
            raise IrregularFile("it has a page of another kind")
        if rows < 0 or start + rows * header.row_size > header.page_size:
            raise IrregularFile("a page has more rows than fit on it")
        if rows:
            yield first * header.page_size + start, end - first, rows


def stored_columns(file: BinaryIO, header: SasHeader) -> list[StoredColumn]:
    """Read where the columns lie from the subheaders, on the pages before the first that has only rows."""
    word = header.word
    places = []
    file.seek(header.first_page)
    for _ in range(header.pages):
        page = file.read(header.page_size)

        def number(at: int, size: int = word, page: bytes = page) -> int:
            return int.from_bytes(page[at : at + size], header.order, signed=size == word)

        if number(4 * word, 2) == DATA_PAGE:
            break
        for pointer in range(header.pointers, header.pointers + 3 * word * number(4 * word + 4, 2), 3 * word):
            start, size, compression = number(pointer), number(pointer + word), number(pointer + 2 * word, 1)
            if compression > 1 or b"SASYZCR" in page[start : start + min(size, 64)]:
                raise IrregularFile("it is compressed")
            if size and not compression and number(start) == _COLUMNS:
                for at in range(start + word + 8, min(start + size, len(page)) - word - 11, word + 8):
                    places.append(StoredColumn(number(at), number(at + word, 4), number(at + word + 6, 1) == 2))
    return places
