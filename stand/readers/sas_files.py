"""Reads SAS7BDAT and XPT files and format catalogs through pyreadstat, and checks that they are whole."""

import itertools
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyreadstat

from stand.data.source import PIECE_ROWS, InputFile, Origin, Piece, Reading, Series, Source, Variable
from stand.data.values import Value, plain
from stand.errors import Log, StandError, listed
from stand.language.formats import calendar_names
from stand.readers import encodings, sas_first_rows, sas_pages

LARGE_ROWS = 50_000  # from here on, a plain file's pages are scanned
_CHECKED_BYTES = 400_000
_VALUES_PER_PIECE = 12_000_000  # about 800 MB as Python strings
_XPT_RECORD = 80
_XPT_HEADER = b"HEADER RECORD*******"
_XPT_BLOCK = _XPT_RECORD * 2**16


def open_sas(path: Path, origin: Origin, reading: Reading, log: Log, *, xport: bool) -> Source:
    files = (*origin.files, InputFile.at(reading.catalog)) if reading.catalog else origin.files
    origin = replace(origin, reader=f"pyreadstat {version('pyreadstat')}", files=files)

    mended = None if xport else sas_first_rows.mended(path, str(origin))

    def read(file: Path | BinaryIO = path, **options: Any) -> tuple[Any, Any]:
        reader = pyreadstat.read_xport if xport else pyreadstat.read_sas7bdat
        options |= {"output_format": "dict", "disable_datetime_conversion": True}
        with sas_first_rows.MendedFile(path, mended) if mended else nullcontext(file) as opened:
            return _call(reader, opened, origin, reading, **options)

    header = None if xport else sas_pages.read(path)
    stated = header.rows if header else None
    first_rows: dict[str, list[Any]] = {}
    if header and header.rows >= LARGE_ROWS and reading.reader == "auto" and not mended:
        for file in (sas_pages.shortened(path, header), path):
            with suppress(StandError):  # the fault may lie in a variable that is not used
                first_rows, meta = read(file, row_limit=_CHECKED_BYTES // header.row_size + 1)
                break
    if not first_rows:
        meta = (read(row_limit=1) if stated else read(metadataonly=True))[1]
    _check_names(meta.column_names, origin)
    rows = _xpt_rows(path, origin, sum(meta.variable_storage_width.values())) if xport else stated or meta.number_rows
    formats = read_catalog(reading)
    variables = tuple(_variable(name, meta, formats) for name in meta.column_names)
    if reading.catalog and not any(variable.value_labels for variable in variables):
        text = f"{origin.role}: no variable has a format from {reading.catalog.name} ({listed(formats)})."
        log.note("idle-argument", text)

    def column(name: str, values: list[Any]) -> Series:
        text = meta.readstat_variable_types[name] == "string"
        return _coded(values) if text else pd.Series(np.array(values, dtype=float), copy=False)

    def pieces(names: Sequence[str], done: int = 0) -> Iterator[Piece]:
        size = piece_rows(rows, len(names))
        while True:
            data = read(usecols=list(names), row_offset=done, row_limit=size)[0]
            count = len(data[names[0]])
            yield Piece({name: column(name, data.pop(name)) for name in names}, np.arange(done, done + count) + 1)
            done += count
            if count < size or done >= rows:
                break
        # XPT pads its end with blanks, which a last row of blank text cannot be told from.
        if done < rows or (done > rows and not xport):
            raise StandError(f"{origin} is cut off or damaged: it should have {rows} rows, but {done} were read.")

    if header is None or not first_rows:
        return Source(origin, variables, pieces, rows)
    try:
        encoding = reading.encoding or meta.file_encoding or "ascii"
        pages = sas_pages.Pages.of(path, header, sas_pages.declared(meta), encoding)
    except sas_pages.IrregularFile:
        return Source(origin, variables, pieces, rows)

    def scanned(names: Sequence[str]) -> Iterator[Piece]:
        done = 0
        try:
            for columns in pages.pieces([places[name] for name in names]):
                if not done:
                    _check_first_rows(dict(zip(names, columns, strict=True)), first_rows)
                if (end := done + len(columns[0])) > rows:
                    raise sas_pages.IrregularFile("its pages hold more rows than its header states")
                yield Piece(dict(zip(names, columns, strict=True)), np.arange(done + 1, end + 1))
                done = end
            if done < rows:
                raise sas_pages.IrregularFile("its pages hold fewer rows than its header states")
        except sas_pages.IrregularFile as reason:
            log.note("scan-set-aside", f"{origin.role}: pyreadstat took over from row {done + 1}, since {reason}.")
            if done < rows:
                yield from pieces(names, done)

    places = {name: place for place, name in enumerate(meta.column_names)}
    scan = replace(origin, reader=f"page scan, checked by {origin.reader}")
    return Source(scan, variables, scanned, rows, scanned=True)


def _check_names(names: Sequence[object], origin: Origin) -> None:
    for place, name in enumerate(names, 1):
        if not isinstance(name, str) or not name.strip() or any(letter < " " for letter in name):
            raise StandError(f"{origin} is damaged: its variable {place} has no readable name. Copy the file again.")


def _check_first_rows(columns: Mapping[str, Series], authority: Mapping[str, list[Any]]) -> None:
    for name, column in columns.items():
        scanned, expected = column.iloc[: len(authority[name])], authority[name][: len(column)]
        if column.dtype.kind == "f":
            agrees = np.array_equal(scanned, np.array(expected, dtype=float), equal_nan=True)
        else:
            agrees = scanned.tolist() == expected
        if not agrees:
            raise sas_pages.IrregularFile(f"the scan of its pages disagrees on {name}")


def piece_rows(rows: int, columns: int) -> int:
    """Return the number of rows in a piece. Each is sought from the start, so a larger file gets larger pieces."""
    return max(PIECE_ROWS, min(rows // 10 + 1, _VALUES_PER_PIECE // columns))


def read_catalog(reading: Reading) -> dict[str, Mapping[Value, str]]:
    """Return the catalog's formats by name, each with its labels by value."""
    if reading.catalog is None:
        return {}
    name = f"catalog ({reading.catalog.name})"
    meta = _call(pyreadstat.read_sas7bcat, reading.catalog, name, reading, output_format="dict")[1]
    return {
        _format_name(name): {value: label for raw, label in labels.items() if (value := plain(raw)) is not None}
        for name, labels in meta.value_labels.items()
    }


def _coded(texts: list[str]) -> Series:
    """Code the texts in one pass, which takes half the time of an object array and pandas' factorize."""
    places: dict[str, int] = defaultdict(itertools.count().__next__)
    codes = np.fromiter(map(places.__getitem__, texts), np.int32, len(texts))
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(list(places), dtype=object)))


def _variable(name: str, meta: Any, formats: Mapping[str, Mapping[Value, str]]) -> Variable:
    sas_format = meta.original_variable_types.get(name)
    text = meta.readstat_variable_types[name] == "string"
    format_name = _format_name(sas_format)
    built_in = "" if text or format_name in formats else format_name
    return Variable(
        name,
        label=meta.column_names_to_labels.get(name) or "",
        seconds_per_unit=calendar_names.seconds_per_unit(built_in),
        date_as_number=calendar_names.shows_a_part(built_in),
        length=meta.variable_storage_width[name] if text else 0,
        value_labels=formats.get(format_name, {}),
        format=sas_format if sas_format and sas_format != "NULL" else "",
    )


def _format_name(sas_format: str | None) -> str:
    return (sas_format or "").upper().rstrip("0123456789.")


def _call(reader: Any, file: Path | BinaryIO, name: object, reading: Reading, **options: Any) -> tuple[Any, Any]:
    encoding = reading.encoding and _iconv_name(encodings.codec(reading.encoding))
    try:
        with warnings.catch_warnings():
            # pyreadstat would rename one of the two, and nobody can tell which of them is meant.
            if reader is pyreadstat.read_sas7bdat:
                warnings.filterwarnings("error", "column .* is duplicated")
            data, meta = reader(file, encoding=encoding, **options)
    except (UserWarning, TypeError) as error:  # it fails to rename the second of two blank names
        if not re.search("is duplicated|NoneType", str(error)):
            raise
        raise StandError(f"{name} is damaged: the names of its variables are blank or repeated.") from None
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        if isinstance(error, UnicodeError) or re.search("encoding|character set|byte sequence", str(error)):
            raise encodings.undecodable(name, reading.encoding or "the declared encoding's") from None
        raise StandError(f"{name} is cut off, damaged or not a SAS file: {error}.") from None
    return data, meta


def _iconv_name(codec: str) -> str:
    special = {"shift_jis": "SHIFT_JIS", "utf-8-sig": "UTF-8", "mac-roman": "MACINTOSH"}
    return special.get(codec, codec.upper().replace("_", "-").replace("ISO8859", "ISO-8859"))


def _xpt_rows(path: Path, origin: Origin, row_bytes: int) -> int:
    """Return the fewest rows that the file can hold, or refuse it. Version 5 states no count, so its size must tell."""
    headers = _xpt_headers(path)
    if sum(text.startswith(b"MEMB") for _, text in headers) > 1:
        raise StandError(f"{origin} holds several data sets. Write each to an XPT file of its own.")
    start, header = next(((at + _XPT_RECORD, text) for at, text in headers if text.startswith(b"OBS")), (0, b""))
    size = path.stat().st_size
    whole, rest = divmod(size - start, row_bytes or 1)
    with path.open("rb") as file:
        file.seek(max(start, size - _XPT_RECORD))
        last = file.read()
    padding = len(last) - len(last.rstrip(b" "))
    stated = header[28:43].strip()
    short = header.startswith(b"OBSV8") and stated.isdigit() and whole < int(stated)
    if not start or size % _XPT_RECORD or rest > padding or short:
        raise StandError(f"{origin} is cut off: it ends in the middle of its rows. Copy the file again.")
    return _without_blank_end(path, start, whole, row_bytes or 1)


def _without_blank_end(path: Path, start: int, whole: int, row_bytes: int) -> int:
    with path.open("rb") as file:
        while whole:
            file.seek(start + (whole - 1) * row_bytes)
            if file.read(row_bytes).strip(b" "):
                break
            whole -= 1
    return whole


def _xpt_headers(path: Path) -> list[tuple[int, bytes]]:
    headers = []
    offset = 0
    with path.open("rb") as file:
        while block := file.read(_XPT_BLOCK):
            at = block.find(_XPT_HEADER)
            while at >= 0:
                if at % _XPT_RECORD == 0:
                    headers.append((offset + at, block[at + len(_XPT_HEADER) : at + _XPT_RECORD]))
                at = block.find(_XPT_HEADER, at + 1)
            offset += len(block)
    return headers
