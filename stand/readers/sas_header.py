"""The header of a SAS7BDAT file. pyreadstat gives its row count only after a walk through the whole file."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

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
    pages_at: int  # where the number of pages is written

    @property
    def pointers(self) -> int:
        """Return the offset at which a page's header ends, and its pointers to subheaders start."""
        return 4 * self.word + 8


def read(path: Path) -> SasHeader | None:
    """Read the header. Return None if rows were deleted, the file is not whole, or anything else is unusual."""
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
    if page + pages * page_size != path.stat().st_size or _ROW_SIZE not in head[sizes : sizes + word]:
        return None
    row_size, rows, deleted = (number(sizes + place * word) for place in (5, 6, 7))
    header = SasHeader(
        order=order,
        word=word,
        first_page=page,
        page_size=page_size,
        pages=pages,
        row_size=row_size,
        rows=rows,
        pages_at=204 + shift,
    )
    return header if rows and not deleted else None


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
