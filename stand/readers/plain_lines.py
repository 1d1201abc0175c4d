"""The bulk of a delimited file: lines so regular that arrays can find their fields.

A block is vouched for only if each line is one full row with the header's number of fields, and each quote opens a
field, closes one or is doubled. Any other block is left to the csv module and the rules of `typed_rows`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stand.data.byte_columns import MASKS, Spelled, Words

Places = NDArray[np.intp]
_QUOTE, _BLANK, _FEED, _RETURN = b'" \n\r'
_LONGEST = 256  # bytes of a field that is read
_LETTER_OR_DIGIT = re.compile(r"[^\W_]")


@dataclass(frozen=True)
class _Fields:
    data: NDArray[np.uint8]  # with room behind for the longest field
    line_starts: Places
    separators: Places  # a row for each line
    line_ends: Places

    def span(self, column: int, rows: slice | Places = slice(None)) -> tuple[Places, Places]:
        """Where the text of a column's fields starts and ends, without the blanks in front and the quotes around."""
        starts = self.separators[rows, column - 1] + 1 if column else self.line_starts[rows].copy()
        ends = self.separators[rows, column] if column < self.separators.shape[1] else self.line_ends[rows]
        first = self.data[starts]
        blank = np.flatnonzero(first == _BLANK)  # no quote follows a blank
        while len(blank):
            starts[blank] += 1
            blank = blank[self.data[starts[blank]] == _BLANK]
        quoted = first == _QUOTE
        return (starts + quoted, ends - quoted) if quoted.any() else (starts, ends)


def columns(block: bytes, separator: str, width: int, places: Mapping[str, int]) -> dict[str, Spelled] | None:
    """The named columns of whole lines in UTF-8, or None if the block cannot be vouched for."""
    if width < 2 or not separator.isascii() or separator in ' "' or b"\x1a" in block:
        return None
    fields = _fields(block if block.endswith(b"\n") else block + b"\n", ord(separator), width)
    if fields is None or not _are_full(fields):
        return None
    found = {}
    for name, place in places.items():
        starts, ends = fields.span(place)
        if (longest := int((lengths := ends - starts).max())) > _LONGEST:
            return None
        found[name] = Spelled(_gathered(fields.data, starts, lengths, max(1, -(-longest // 8))), _decoded)
    first = next(iter(places))
    return None if (found[first].cells == first.replace('"', '""').encode()).any() else found  # a header again


def _gathered(data: NDArray[np.uint8], starts: Places, lengths: Places, size: int) -> Words:
    """So many words from each start, without what lies beyond the field."""
    windows = np.ndarray((len(data) - 8 * size + 1,), f"V{8 * size}", data, strides=(1,))  # one at every byte
    masks = MASKS[np.clip(np.arange(8 * size + 1)[:, None] - 8 * np.arange(size), 0, 8)]
    words: Words = windows[starts].view("<u8").reshape(-1, size)
    words &= masks.take(lengths, axis=0)
    return words


def _decoded(cells: list[bytes]) -> list[str]:
    return b"\n".join(cells).decode().replace('""', '"').split("\n") if cells else []


def _fields(block: bytes, separator: int, width: int) -> _Fields | None:
    padded = np.frombuffer(block + bytes(_LONGEST + 8), np.uint8)
    data = padded[: len(block)]
    feeds, is_separator = np.flatnonzero(data == _FEED), data == separator
    ends = feeds - (padded[feeds - 1] == _RETURN)
    if b"\r" in block and np.count_nonzero(data == _RETURN) != np.count_nonzero(ends != feeds):
        return None
    if b'"' in block:
        quotes = np.flatnonzero(data == _QUOTE)
        if len(quotes) % 2 or not _are_well_placed(padded, quotes[::2], quotes[1::2], separator):
            return None
        inside = np.logical_xor.accumulate(data == _QUOTE)
        if inside[feeds].any():
            return None
        is_separator &= ~inside
    separators, starts = np.flatnonzero(is_separator), np.append(0, feeds[:-1] + 1)
    if len(separators) != len(feeds) * (width - 1):
        return None
    by_line = separators.reshape(len(feeds), width - 1)
    regular = (by_line[:, 0] >= starts).all() and (by_line[:, -1] < feeds).all()
    return _Fields(padded, starts, by_line, ends) if regular else None


def _are_well_placed(data: NDArray[np.uint8], opening: Places, closing: Places, separator: int) -> bool:
    """A doubled quote counts as one that closes and one that opens."""
    opens = np.isin(data[opening - 1], (separator, _FEED, _QUOTE)) | (opening == 0)
    return bool(opens.all() and np.isin(data[closing + 1], (separator, _FEED, _RETURN, _QUOTE)).all())


def _are_full(fields: _Fields) -> bool:
    """Whether each line has a value after its first field, as an empty line or a remark has not."""
    rows = np.arange(len(fields.line_starts))
    for column in range(1, fields.separators.shape[1] + 1):
        starts, ends = fields.span(column, rows)
        first = fields.data[starts]
        if not len(rows := rows[(starts == ends) | (first <= _BLANK) | (first > 126)]):
            return True
    rests = (fields.data[fields.separators[row, 0] + 1 : fields.line_ends[row]].tobytes().decode() for row in rows)
    separator = chr(fields.data[fields.separators[0, 0]])
    return all(_LETTER_OR_DIGIT.search(rest.replace(separator, "")) for rest in rests)
