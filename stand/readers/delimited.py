"""Reads CSV and its kin, plain or gzipped. The encoding and the separator are found from the file.

A block of lines is regular if each is one full row with the header's number of fields, and each quote opens a field,
closes one or is doubled. Arrays find the fields of such a block. Any other is left to the csv module and the rules of
`typed_rows`.
"""

import codecs
import functools
import importlib.util
import io
import itertools
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stand.data import bounds, numbers
from stand.data.arrays import map_in_threads
from stand.data.byte_columns import MASKS, ByteColumn, LazyColumns, Words
from stand.data.source import Na, Origin, Piece, Reading, Source
from stand.errors import Log, StandError
from stand.readers import compressed, encodings, typed_rows
from stand.readers.typed_rows import HeaderRow, Row

_SEPARATORS = ",;\t|: "
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;]*', re.IGNORECASE)
_SAMPLE_LINES = 1_000
BLOCK_BYTES = 8 * 2**20
Block = tuple[bytes, dict[str, ByteColumn] | None]  # lines, and their columns if they are regular
Offsets = NDArray[np.intp]
_QUOTE, _BLANK, _FEED, _RETURN = b'" \n\r'
_LONGEST = 256  # bytes of a field that is read
_LETTER_OR_DIGIT = re.compile(r"[^\W_]")


def _private_csv_module() -> Any:
    """Load a copy of the csv module's reader. The usual one's field limit holds for the whole program."""
    spec = importlib.util.find_spec("_csv")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(bounds.LINE_BYTES)
    return module


csv = _private_csv_module()


def open_delimited(path: Path, origin: Origin, reading: Reading, wanted: Sequence[str], log: Log) -> Source:
    origin = replace(origin, typed=True, row_word="line")
    encoding = _encoding(path, origin, reading, log)
    with compressed.text(path, origin, encoding) as file:
        sample = list(itertools.islice(_lines(file), _SAMPLE_LINES))
    separator, header, head = _layout(sample, wanted, origin)
    body = [cells for number, cells in head if number > header.number and any(cells)]
    if _has_row_names(header, body, quoted=separator in " \t" and sample[header.number - 1].startswith('"')):
        header = replace(header, names=("", *header.names))
        text = f"{origin.role}: the first field of each line has no header, and was taken as R's row name."
        log.note("row-names", text)
    header = typed_rows.with_missing_names(header, body, origin, log)
    likely = numbers.evident_mark(cell for cells in body for cell in cells)
    if separator == ",":
        likely = likely or "."
    elif (separator, likely) == (";", "."):
        likely = None  # one stray 1.5 does not show that 1.234 is no thousand
    reader = f"csv (separator {separator!r}, {encoding})"
    origin = replace(origin, reader=reader, likely_decimal=likely, decimal_is_guessed=separator != ",")

    def pieces(names: Sequence[str], edit: Callable[[bytes], bytes] = bytes, log: Log = log) -> Iterator[Piece]:
        places = {name: place for place, name in enumerate(header.names)}
        wanted = {name: places[name] for name in names}

        def with_columns(block: bytes) -> Block:
            return block, regular_columns(block, separator, len(header.names), wanted)

        blocks = _blocks(path, origin, encoding, header.number)
        rows = _rows(_split(next(blocks)), map_in_threads(with_columns, map(edit, blocks)), separator, origin, header)
        yield from typed_rows.pieces(rows, header, names, origin, log)

    @functools.cache
    def na_by_quotes() -> dict[str, Na]:
        """Tell a missing value from the text NA as R writes them: it puts only the text in quotes."""
        names = [variable.name for variable in header.variables]
        has_quoted, has_bare = _spellings_of_na(_blocks(path, origin, encoding, header.number), separator)
        if not (has_quoted and has_bare):
            quotes_text = '"' in sample[header.number - 1] and any('"' in line for line in sample[header.number :])
            return dict.fromkeys(names if quotes_text and has_bare else (), Na.MISSING)
        seen = set()
        for piece in pieces(names, lambda block: block.replace(b'"NA"', b'"NA\1"'), Log(quiet=True)):
            seen |= {(name, text) for name in names for text in ("NA", "NA\1") if (piece.columns[name] == text).any()}
        quoted = {name: Na.LIKELY_VALUE if (name, "NA") in seen else Na.VALUE for name, text in seen if text != "NA"}
        return dict.fromkeys(names, Na.MISSING) | quoted

    return Source(origin, header.variables, pieces, na_by_quotes=lambda name: na_by_quotes().get(name))


def _spellings_of_na(blocks: Iterable[bytes], separator: str) -> tuple[bool, bool]:
    """Tell whether a file has NA in quotes, and whether it has it without."""
    gap = re.escape(separator.encode())
    bare = re.compile(rb"NA(?<![^\n%b]NA)(?![^\r\n%b])" % (gap, gap))
    has_quoted = has_bare = False
    for block in blocks:
        has_quoted = has_quoted or b'"NA"' in block
        has_bare = has_bare or bool(bare.search(block))
    return has_quoted, has_bare


def _layout(sample: list[str], wanted: Sequence[str], origin: Origin) -> tuple[str, HeaderRow, list[Row]]:
    """Choose the separator under which a header has the most wanted names, or else the most rows fit their header."""
    declared = _SEP_LINE.fullmatch(sample[0].rstrip("\r\n")) if sample else None
    layouts = []
    for separator in declared[1] if declared else _SEPARATORS:
        reader = csv.reader(sample, delimiter=separator, skipinitialspace=True)
        head = []
        try:
            for cells in reader:
                head.append((reader.line_num, cells))
        except csv.Error:
            pass  # reported, with its line, when the rows are read
        header = typed_rows.find_header(head[bool(declared) : bounds.HEADER_ROW], wanted)
        if header:
            layouts.append((separator, header, list[Row](head)))
    if not layouts:
        raise StandError(f"{origin} is empty.")

    def merit(layout: tuple[str, HeaderRow, list[Row]]) -> tuple[float, tuple[float, bool, int]]:
        fit = _fit(layout[0], layout[1], layout[2], sample)
        # Split at its blanks, a heading such as 'Age Group' would seem to hold a wanted name.
        return min(layout[1].wanted_names, 0.5) if fit[0] < 0 else layout[1].wanted_names, fit

    return max(layouts, key=merit)


def _fit(separator: str, header: HeaderRow, head: list[Row], sample: list[str]) -> tuple[float, bool, int]:
    """Rate a separator by the rows as wide as the header, by whether the header is words, and by its width."""
    width = len(header.names)
    widths = [len(cells) for number, cells in head if number >= header.number and any(cells)]
    fitting = widths.count(width)
    worded = not typed_rows.has_numbers(header.names)
    if widths.count(width + 1) == len(widths) - 1:  # R's row names
        fitting = len(widths)
    # Blanks and colons also occur inside the values of a single column.
    quoted = sample[header.number - 1].startswith('"')
    if separator in ": " and not (worded and fitting >= 0.9 * len(widths) and (width > 2 or quoted)):
        return -1, False, 0
    if len(header.variables) < 2:
        return 0, False, 0
    return (fitting / 2 if separator in ": " else fitting), worded, len(header.variables)


def _has_row_names(header: HeaderRow, body: list[Sequence[str]], *, quoted: bool) -> bool:
    """Tell whether each line starts with a row name without a heading, as R's write.table gives it."""
    longer = all(len(cells) == len(header.names) + 1 and (quoted or cells[0].isdigit()) for cells in body)
    return longer and any(cells[-1] for cells in body) and len({cells[0] for cells in body}) == len(body)


def _blocks(path: Path, origin: Origin, encoding: str, header_line: int) -> Iterator[bytes]:
    """Yield the file in UTF-8: first its lines up to the header, then a block of whole lines at a time."""
    blocks = compressed.blocks(path, origin, BLOCK_BYTES)
    if encoding != "utf-8":
        blocks = (text.encode() for text in codecs.iterdecode(blocks, encoding))
    head = re.compile(rb"(?:[^\r\n]*+(?:\r\n|\n|\r(?!\Z))){%d}" % header_line)
    rest = b""
    while not (match := head.match(rest)) and (more := next(blocks, b"")):
        rest += more
    yield match[0] if match else rest
    first = rest[match.end() :] if match else b""
    rest = b""
    for block in itertools.chain([first], blocks):
        # A last CR may be half of a line's end.
        if end := block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1:
            yield rest + memoryview(block)[:end]
        rest = block[end:] if end else rest + block
    if rest:
        yield rest


def _split(block: bytes) -> deque[str]:
    return deque(_lines(io.StringIO(block.decode(), newline="")))


def _rows(
    titles: deque[str], blocks: Iterator[Block], separator: str, origin: Origin, header: HeaderRow
) -> Iterator[Row | Piece | None]:
    """Yield each regular block as a piece, and any other row by row."""
    # A title need not be well-formed CSV.
    for number, line in enumerate(titles, 1):
        yield number, line.strip().split(separator)
    waiting: deque[str] = deque()
    latest = ""

    def lines() -> Iterator[str]:
        nonlocal latest
        while True:
            if not waiting:  # a quoted value goes on into the next block
                waiting.extend(_split(next(blocks, (b"", None))[0]))
            if not waiting:
                return
            latest = waiting.popleft()
            yield latest

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=True)
    bypassed = header.number  # the lines that the reader has not seen
    in_remarks = False
    for block, columns in blocks:
        if columns:
            size = len(next(iter(columns.values())).words)
            start = bypassed + reader.line_num + 1
            yield Piece(LazyColumns(columns), np.arange(start, start + size))
            bypassed = bypassed + size
            in_remarks = False
            continue
        waiting += _split(block)
        while waiting:
            start = bypassed + reader.line_num + 1
            try:
                cells = next(reader)
            except csv.Error as error:
                if not in_remarks or "end of data" in str(error):
                    problem = f"a quote is misplaced or never closed ({error})"
                    raise StandError(f"{origin}, line {start}: {problem}.") from None
                yield start, ["Note: this one is not well-formed CSV, and need not be."]
            else:
                yield start, typed_rows.BrokenOff(cells) if _breaks_off(latest, separator) else cells
                in_remarks = len(cells) != len(header.names) and (in_remarks or typed_rows.starts_remarks(cells))
        yield None


def _breaks_off(line: str, separator: str) -> bool:
    """Tell whether a line has no end, and has a separator outside quotes. In prose, a blank and a word follow one."""
    if line.endswith(("\n", "\r")) or separator in " :":
        return False
    return re.search(rf"{re.escape(separator)}(?! +\S)", re.sub(r'"[^"]*"', "_", line)) is not None


def _lines(file: Iterable[str]) -> Iterator[str]:
    # Old Windows programs end a file with Ctrl-Z.
    return (line for line in file if line != "\x1a")


def _encoding(path: Path, origin: Origin, reading: Reading, log: Log) -> str:
    head = next(compressed.blocks(path, origin), b"")
    chosen = encodings.marked(head) or (encodings.codec(reading.encoding) if reading.encoding else None)
    if _decodes(path, origin, chosen or "utf-8"):
        return chosen or "utf-8"
    western = not chosen and all(map(encodings.may_be_western, compressed.blocks(path, origin)))
    if not (western and _decodes(path, origin, encodings.WINDOWS)):
        raise encodings.undecodable(origin, chosen or "UTF-8 or Windows-1252")
    encodings.warn_of_guess(origin, log)
    return encodings.WINDOWS


def _decodes(path: Path, origin: Origin, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    open_line = 0
    try:
        for block in compressed.blocks(path, origin):
            plain = encoding == "utf-8" and block.isascii() and not decoder.getstate()[0]
            text = block if plain else decoder.decode(block).encode()
            open_line = 0 if b"\n" in text or b"\r" in text else open_line + len(block)
            if b"\0" in text or open_line > bounds.LINE_BYTES:
                raise StandError(
                    f"{origin} is not a text table: it holds zero bytes, or a line longer than the limit "
                    f"of {bounds.LINE_BYTES >> 20} MiB."
                )
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


@dataclass(frozen=True)
class _FieldOffsets:
    data: NDArray[np.uint8]  # with room behind for the longest field
    line_starts: Offsets
    separators: Offsets  # a row for each line
    line_ends: Offsets

    def span(self, column: int, rows: slice | Offsets = slice(None)) -> tuple[Offsets, Offsets]:
        """Return where a column's fields start and end, without the blanks in front and the quotes around."""
        starts = self.separators[rows, column - 1] + 1 if column else self.line_starts[rows].copy()
        ends = self.separators[rows, column] if column < self.separators.shape[1] else self.line_ends[rows]
        first = self.data[starts]
        blank = np.flatnonzero(first == _BLANK)  # no quote follows a blank
        while len(blank):
            starts[blank] += 1
            blank = blank[self.data[starts[blank]] == _BLANK]
        quoted = first == _QUOTE
        return (starts + quoted, ends - quoted) if quoted.any() else (starts, ends)


def regular_columns(
    block: bytes, separator: str, width: int, places: Mapping[str, int]
) -> dict[str, ByteColumn] | None:
    """Return the named columns of whole lines in UTF-8, or None if the block is not regular."""
    if width < 2 or not separator.isascii() or separator in ' "' or b"\x1a" in block:
        return None
    fields = _fields(block if block.endswith(b"\n") else block + b"\n", ord(separator), width)
    if fields is None or not _are_full(fields):
        return None
    columns = {}
    for name, place in places.items():
        starts, ends = fields.span(place)
        if (longest := int((lengths := ends - starts).max())) > _LONGEST:
            return None
        columns[name] = ByteColumn(_gathered(fields.data, starts, lengths, max(1, -(-longest // 8))), _decoded)
    first = next(iter(places))
    return None if (columns[first].cells == first.replace('"', '""').encode()).any() else columns  # a header again


def _gathered(data: NDArray[np.uint8], starts: Offsets, lengths: Offsets, size: int) -> Words:
    """Return `size` words from each start, without what lies beyond the field."""
    windows = np.ndarray((len(data) - 8 * size + 1,), f"V{8 * size}", data, strides=(1,))  # one at every byte
    masks = MASKS[np.clip(np.arange(8 * size + 1)[:, None] - 8 * np.arange(size), 0, 8)]
    words: Words = windows[starts].view("<u8").reshape(-1, size)
    words &= masks.take(lengths, axis=0)
    return words


def _decoded(cells: list[bytes]) -> list[str]:
    return b"\n".join(cells).decode().replace('""', '"').split("\n") if cells else []


def _fields(block: bytes, separator: int, width: int) -> _FieldOffsets | None:
    padded = np.frombuffer(block + bytes(_LONGEST + 8), np.uint8)
    data = padded[: len(block)]
    feeds = np.flatnonzero(data == _FEED)
    is_separator = data == separator
    ends = feeds - (padded[feeds - 1] == _RETURN)
    if b"\r" in block and np.count_nonzero(data == _RETURN) != np.count_nonzero(ends != feeds):
        return None
    if b'"' in block:
        quotes = np.flatnonzero(data == _QUOTE)
        if len(quotes) % 2 or not _quotes_are_well_placed(padded, quotes[::2], quotes[1::2], separator):
            return None
        inside = np.logical_xor.accumulate(data == _QUOTE)
        if inside[feeds].any():
            return None
        is_separator &= ~inside
    separators = np.flatnonzero(is_separator)
    starts = np.append(0, feeds[:-1] + 1)
    if len(separators) != len(feeds) * (width - 1):
        return None
    by_line = separators.reshape(len(feeds), width - 1)
    regular = (by_line[:, 0] >= starts).all() and (by_line[:, -1] < feeds).all()
    return _FieldOffsets(padded, starts, by_line, ends) if regular else None


def _quotes_are_well_placed(data: NDArray[np.uint8], opening: Offsets, closing: Offsets, separator: int) -> bool:
    """Tell whether quotes stand only around fields. A doubled one counts as one that closes and one that opens."""
    opens = np.isin(data[opening - 1], (separator, _FEED, _QUOTE)) | (opening == 0)
    return bool(opens.all() and np.isin(data[closing + 1], (separator, _FEED, _RETURN, _QUOTE)).all())


def _are_full(fields: _FieldOffsets) -> bool:
    """Tell whether each line has a value after its first field, as an empty line or a remark has not."""
    rows = np.arange(len(fields.line_starts))
    for column in range(1, fields.separators.shape[1] + 1):
        starts, ends = fields.span(column, rows)
        first = fields.data[starts]
        if not len(rows := rows[(starts == ends) | (first <= _BLANK) | (first > 126)]):
            return True
    rests = (fields.data[fields.separators[row, 0] + 1 : fields.line_ends[row]].tobytes().decode() for row in rows)
    separator = chr(fields.data[fields.separators[0, 0]])
    return all(_LETTER_OR_DIGIT.search(rest.replace(separator, "")) for rest in rests)
