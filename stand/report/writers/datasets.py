"""Writes data sets as XPT, CSV or XLSX."""

import io
import math
import re
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stand.data.source import Variable
from stand.errors import StandError, listed, warn
from stand.report.model import printable

KINDS = (".xpt", ".csv", ".xlsx")
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]*$|\$?\d[\d.,]*(E-?\d+)?$)")
_RECORD = 80
_LABEL_BYTES = 40
_SHEET_ROWS = 1_048_575


@dataclass(frozen=True)
class Description:
    """What XPT says of a data set."""

    name: str
    member: str | None
    label: str
    column_labels: Sequence[str]
    variables: Sequence[Variable] = ()  # where a program declared their lengths and formats


def render(frame: pd.DataFrame, path: Path, described: Description) -> bytes:
    kind = path.suffix.lower()
    if kind == ".xpt":
        return _xpt(frame, path, described)
    return delimited(frame) if kind == ".csv" else workbook({described.name: frame})


def workbook(frames: Mapping[str, pd.DataFrame], *, as_named: bool = False) -> bytes:
    """Write one sheet for each data set. Text is stored as text, whatever it looks like."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    def cell(sheet: Any, value: object) -> Any:
        if value is pd.NA or value is pd.NaT:
            return None
        if isinstance(value, pd.Interval | pd.Period) or getattr(value, "tzinfo", None):
            value = str(value)  # a sheet has no such type
        if isinstance(value, float) and not math.isfinite(value):
            value = None if math.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type, text.number_format = "s", "@"
        return text

    if long := [name for name, frame in frames.items() if len(frame) > _SHEET_ROWS]:
        raise StandError(f"{long[0]} has more rows than a sheet's {_SHEET_ROWS:,}. Save it as CSV or XPT.")
    book = openpyxl.Workbook(write_only=True)
    packed = io.BytesIO()
    with scratch_space():
        for name, frame in frames.items():
            sheet = book.create_sheet(re.sub(r"[][\\/*?:']" if as_named else r"\W", "_", printable(name))[:31])
            for row in (tuple(frame.columns), *map(tuple, frame.itertuples(index=False))):
                sheet.append([cell(sheet, value) for value in row])
        book.save(packed)
        with zipfile.ZipFile(packed) as archive:
            if not all(archive.read(x).endswith(b"</worksheet>") for x in archive.namelist() if "/worksheets/" in x):
                raise OSError("a sheet was cut off")
    return packed.getvalue()


@contextmanager
def scratch_space() -> Iterator[None]:
    """Turn a failure of openpyxl's or pyreadstat's temporary files, as on a full disk, into a refusal."""
    import pyreadstat
    from lxml.etree import SerialisationError

    try:
        yield
    except (OSError, SerialisationError, pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise StandError(f"Nothing was written: a temporary file failed ({error}). Is the disk full?") from None


def delimited(frame: pd.DataFrame, separator: str = ",", *, header: bool = True) -> bytes:
    guarded: dict[str, None] = {}

    def guard(value: Any) -> Any:
        if isinstance(value, str) and _FORMULA.match(value):
            guarded[value] = None
            return f"'{value}"
        return value

    text = frame.map(guard).rename(columns=guard).to_csv(sep=separator, header=header, index=False, lineterminator="\n")
    if guarded:
        message = f"A spreadsheet would take {listed(guarded)} for a formula, so the CSV has an apostrophe in front."
        warn("csv-formula", message)
    # Without the mark, Excel reads UTF-8 as a code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _xpt(frame: pd.DataFrame, path: Path, described: Description) -> bytes:
    import pyreadstat

    name = described.name
    names = [re.sub(r"\W|^(?=\d)", "_", str(column), flags=re.ASCII)[:32] for column in frame.columns]
    if len({each.upper() for each in names}) < len(names):
        raise StandError(f"{name} has columns that XPT cannot tell apart: {listed(frame.columns)}. Save it as CSV.")
    if names != list(frame.columns):
        warn("xpt-names", f"XPT cannot hold these column names as they are, so {name} has {listed(names, 30)}.")
    columns: dict[str, Any] = {}
    longest = 0
    declared = dict(zip(names, described.variables, strict=False))
    for new, (_, column) in zip(names, frame.items(), strict=True):
        if column.dtype.kind in "biuf":
            values = column.to_numpy(dtype=float)
            if np.isinf(values).any():
                warn("xpt-infinity", f"XPT has no infinity, so such values of {new} in {name} were written as missing.")
            columns[new] = pd.Series(np.where(np.isinf(values), np.nan, values))
        else:
            texts = ["" if pd.isna(value) else str(value) for value in column]
            if texts and new in declared:  # the longest value sets the length
                texts[0] += " " * (declared[new].length - len(texts[0].encode()))
            longest = max([longest, *(len(text.encode()) for text in texts)])
            columns[new] = pd.Series(texts, dtype=object)
    reasons = {
        "a column's name is longer than 8 characters": max(map(len, names)) > 8,
        "a text is longer than 200 bytes": longest > 200,
        f"the name {described.member} is longer than 8 characters": len(described.member or "") > 8,
    }
    reason = next((text for text, holds in reasons.items() if holds), "")
    if reason:
        warn(
            "xpt-version-8",
            f"{path.name} is XPT version 8, since {reason}. `libname xport` cannot read that, and submissions need "
            "version 5. Read it with SAS's %xpt2loc, or shorten the frame's names and save it through as_table().",
        )
    # SAS programs and reviewers look for a member that is called as its file is.
    most = 32 if reason else 8
    stem = path.stem if re.fullmatch(rf"[A-Za-z_]\w{{0,{most - 1}}}", path.stem, re.ASCII) else name
    with scratch_space(), tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "data.xpt")
        pyreadstat.write_xport(
            pd.DataFrame(columns),
            draft,
            file_label=_label(described.label),
            column_labels=list(map(_label, described.column_labels)),
            table_name=re.sub(r"\W", "_", described.member or stem, flags=re.ASCII).upper()[:most],
            variable_format={name: x.format for name, x in declared.items() if x.format} or None,
            file_format_version=8 if reason else 5,
        )
        content = draft.read_bytes()
        meta = pyreadstat.read_xport(draft, metadataonly=True)[1]
        _check_whole(content, len(frame), sum(meta.variable_storage_width.values()))
        return content


def _label(text: str) -> str:
    return text.encode(errors="replace")[:_LABEL_BYTES].decode(errors="ignore")


def _check_whole(xpt: bytes, rows: int, row_bytes: int) -> None:
    start = xpt.find(b"HEADER RECORD*******OBS") + _RECORD
    if start < _RECORD or len(xpt) != start + _RECORD * math.ceil(rows * row_bytes / _RECORD):
        raise OSError("it was cut off")
