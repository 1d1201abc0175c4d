"""The extra `fast`: large SAS7BDAT files whose pages cannot be scanned, and Parquet, through Polars."""

from dataclasses import replace
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import narwhals as nw

from stand.data.source import Origin, Reading, Source
from stand.errors import Log, StandError
from stand.readers import frames

LARGE_ROWS = 500_000  # below this, importing Polars costs what it saves
_INSTALL = 'python -m pip install ".[fast]" in the project folder'


def with_fast_reader(source: Source, path: Path, reading: Reading, log: Log) -> Source:
    """The same file with polars-readstat as its engine and pyreadstat behind it, where that is wanted."""
    forced = reading.reader == "fast"
    if (
        source.scanned
        or reading.whole
        or reading.reader == "pyreadstat"
        or not (forced or (source.rows or 0) >= LARGE_ROWS)
    ):
        return source
    if find_spec("polars_readstat") is None:
        if forced:
            raise StandError(f"reader='fast' needs the extra `fast`: {_INSTALL}.")
        log.note(
            "fast-reader-hint", f"Hint: the extra `fast` reads a file of this size several times faster: {_INSTALL}."
        )
        return source
    if reading.encoding:
        log.note("fast-reader-set-aside", f"{reading.role}: the fast reader was set aside: it cannot take an encoding.")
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


def open_parquet(path: Path, origin: Origin) -> Source:
    if find_spec("polars") is None:
        raise StandError(f"{origin}: Parquet needs the extra `fast`: {_INSTALL}.")
    import polars

    origin = replace(origin, reader=f"polars {polars.__version__}")
    try:
        return frames.open_frame(nw.from_native(polars.scan_parquet(path, glob=False)), origin)
    except (polars.exceptions.PolarsError, nw.exceptions.NarwhalsError) as error:
        raise StandError(f"{origin} is cut off, damaged or not a Parquet file: {error}") from None
