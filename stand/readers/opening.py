"""Chooses the reader for a data set argument. Polars, of the extra `fast`, takes Parquet and some large SAS files."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import narwhals as nw
import pandas as pd

from stand.data.source import InputFile, Origin, Reading, Source
from stand.errors import Log, StandError, closest
from stand.readers import compressed, encodings, frames, sas_first_rows
from stand.readers.dataset_json import open_dataset_json
from stand.readers.delimited import open_delimited
from stand.readers.sas_files import open_sas
from stand.readers.sheets import markup, xls, xlsx
from stand.readers.sheets.workbook import open_workbook

DataSet = Any  # a path, or a pandas, Polars, DuckDB, Dask or Spark frame

_KINDS = "SAS7BDAT, XPT, CSV or other delimited text, XLSX, XLS, HTML, Dataset-JSON or Parquet"
_SIGNATURES = {
    b"HEADER RECORD*******LIB": "xpt",
    b"**COMPRESSED**": "cport",
    b"LIB CONTROL": "cport",
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "parquet",
    b"%PDF": "other",
    b"{\\rtf": "other",
}
_SAS7BDAT = bytes.fromhex("c2ea8160")
_MARKUP = re.compile(r"\s*(<(!doctype|!--|\?xml|html|head|meta|body|table|style|div|workbook)|mime-version:)", re.I)
_JSON = re.compile(r'\s*\{\s*"')
LARGE_ROWS = 500_000  # below this, importing Polars costs what it saves
_INSTALL = 'python -m pip install ".[fast]" in the project folder'


def open_data(data: DataSet, reading: Reading, wanted: Sequence[str], log: Log) -> Source:
    """Open a path or a frame. `wanted` names the variables by which a header row and a sheet are found."""
    if isinstance(data, str | os.PathLike):
        path = existing(data, reading.role)
        try:
            watched = (InputFile.at(path),)
            return replace(_open_file(path, reading, wanted, log), watched=watched)
        except OSError as error:
            raise StandError(f"{reading.role}: {path} cannot be read: {error.strerror}.") from None
    if isinstance(data, pd.DataFrame):
        return frames.open_pandas(data, reading)
    try:
        frame = nw.from_native(data, pass_through=True)
    except nw.exceptions.NarwhalsError as error:  # such as two columns of one name
        raise StandError(f"{reading.role} cannot be read: {error}") from None
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        raise StandError(
            f"{reading.role} must be a path, or a pandas, Polars, DuckDB, Dask or Spark frame, "
            f"not {type(data).__name__}."
            + (' Choose one of its data sets, as in result["cells"].' if hasattr(data, "datasets") else "")
        )
    library = frame.implementation.value
    return frames.open_frame(frame, reading.origin(f"{library} frame", library))


def existing(name: str | os.PathLike[str], parameter: str) -> Path:
    path = Path(os.path.expanduser(name))  # noqa: PTH111 - Path's own raises on ~$book.xlsx
    try:
        if path.is_file():
            return path
        if path.is_dir():
            raise StandError(f"{parameter}={str(name)!r} is a folder, not a file.")
        neighbours = [each.name for each in path.parent.iterdir()]
    except (OSError, ValueError):
        neighbours = []
    same_stem = [each for each in neighbours if Path(each).stem.casefold() == path.name.casefold()]
    near = closest(path.name, same_stem, 0) or closest(path.name, neighbours)
    raise StandError(f"{parameter}={str(name)!r}: there is no such file.{near}")


def is_data_set(path: Path) -> bool:
    """Tell whether the file's bytes show a table. Plain text and markup may as well be a report."""
    try:
        return _kind(path, "") in ("sas7bdat", "xpt", "xlsx", "xls", "json", "parquet")
    except (StandError, OSError):
        return False


def is_workbook(data: object) -> bool:
    if not isinstance(data, str | os.PathLike):
        return False
    try:
        return _kind(existing(data, ""), "") in ("xlsx", "xls", "markup")
    except (StandError, OSError):
        return Path(data).suffix.lower().startswith(".xls")  # its fault is reported when it is opened


def _kind(path: Path, name: str) -> str:
    """Return the kind of file that the first bytes show. Its name counts only where they say nothing."""
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise StandError(f"{name} is empty.")
    if head[12:16] == _SAS7BDAT:
        return "sas7bdat"
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    is_compressed = compressed.is_compressed(head)
    if is_compressed:
        head = next(compressed.blocks(path, name), b"")[:4096]
    text = head.decode(encodings.marked(head) or "latin-1", "replace")
    if _JSON.match(text) or path.suffix.lower() in (".json", ".ndjson"):
        return "json"
    if _MARKUP.match(text) and not is_compressed:
        return "markup"
    if "\0" in text or "HEADER RECORD*******LIB".startswith(text):
        return {".sas7bdat": "sas7bdat", ".xpt": "damaged", ".xport": "damaged"}.get(path.suffix.lower(), "other")
    return "text"


def _open_file(path: Path, reading: Reading, wanted: Sequence[str], log: Log) -> Source:
    # A name that is not in the system's encoding must still fit into a document.
    shown = os.fsencode(path.name).decode("utf-8", "backslashreplace")
    origin = reading.origin(shown, "", (InputFile.at(path),))
    match _kind(path, str(origin)):
        case "xpt":
            return open_sas(path, origin, reading, log, xport=True)
        case "sas7bdat":
            return _with_fast_reader(open_sas(path, origin, reading, log, xport=False), path, reading, log)
        case "xlsx":
            return open_workbook(xlsx.sheets(path, str(origin)), replace(origin, reader="xlsx"), reading, wanted, log)
        case "xls":
            return open_workbook(xls.sheets(path, str(origin)), replace(origin, reader="xlrd"), reading, wanted, log)
        case "markup":
            sheets = markup.sheets(path, str(origin), reading.encoding, log)
            return open_workbook(sheets, replace(origin, reader="markup"), reading, wanted, log)
        case "json":
            return open_dataset_json(path, replace(origin, reader="Dataset-JSON"), reading)
        case "parquet":
            return _open_parquet(path, origin)
        case "text":
            return open_delimited(path, origin, reading, wanted, log)
        case "cport":
            raise StandError(
                f"{origin} was written by PROC CPORT, which only SAS can read. "
                "Restore it with PROC CIMPORT, and save it as SAS7BDAT or with the XPORT engine."
            )
        case "damaged":
            raise StandError(f"{origin} is cut off, damaged or not an XPT file: it lacks the library header.")
    raise StandError(f"{origin} is not a kind of file that can be read. Give {_KINDS}.")


def _with_fast_reader(source: Source, path: Path, reading: Reading, log: Log) -> Source:
    """Give the source polars-readstat as its engine and pyreadstat as its fallback, where that is wanted."""
    forced = reading.reader == "fast"
    wanted = forced or (reading.reader != "pyreadstat" and (source.rows or 0) >= LARGE_ROWS)
    if source.scanned or reading.whole or not wanted:
        return source
    if find_spec("polars_readstat") is None:
        if forced:
            raise StandError(f"reader='fast' needs the extra `fast`: {_INSTALL}.")
        hint = f"Hint: the extra `fast` reads a file of this size several times faster: {_INSTALL}."
        log.note("fast-reader-hint", hint)
        return source
    if reading.encoding:
        log.note("fast-reader-set-aside", f"{reading.role}: the fast reader was set aside: it cannot take an encoding.")
        return source
    if sas_first_rows.page_in_doubt(path):
        text = f"{reading.role}: the fast reader was set aside: the file's first rows may start at two places."
        log.note("fast-reader-set-aside", text)
        return source
    from polars_readstat import scan_readstat

    try:
        frame = nw.from_native(scan_readstat(str(path)))
        frame.collect_schema()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        log.note("fast-reader-set-aside", f"{reading.role}: the fast reader was set aside: {error}.")
        return source
    origin = replace(source.origin, reader=f"polars-readstat {version('polars-readstat')}")
    return replace(source, origin=origin, engine=frame, fallback=source)


def _open_parquet(path: Path, origin: Origin) -> Source:
    if find_spec("polars") is None:
        raise StandError(f"{origin}: Parquet needs the extra `fast`: {_INSTALL}.")
    import polars

    origin = replace(origin, reader=f"polars {polars.__version__}")
    try:
        return frames.open_frame(nw.from_native(polars.scan_parquet(path, glob=False)), origin)
    except (polars.exceptions.PolarsError, nw.exceptions.NarwhalsError) as error:
        raise StandError(f"{origin} is cut off, damaged or not a Parquet file: {error}") from None
