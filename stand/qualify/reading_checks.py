"""Checks of the readers that no stored case reaches: other kinds of file, and the array readers of large ones."""

import gzip
import json
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyreadstat

from stand.analyses.stdrate.api import stdrate
from stand.qualify import cases
from stand.qualify.checks import Check, same
from stand.readers import sas_header, sas_pages

_ROWS = [("0-44", 4, 50_000), ("45-64", 30, 25_000), ("65+", 150, 15_000)]
_NAMES = ["age", "d", "t"]
_COPIES = 100_000


def _rate(path: Path) -> tuple[float, float]:
    row = stdrate(path, refdata="esp2013", event="d", total="t", strata="age")["StdRate"].iloc[0]
    return float(row["ObservedEvents"]), round(float(row["StdRate"]), 6)


def kinds_of_file() -> Iterator[Check]:
    frame = pd.DataFrame(_ROWS, columns=_NAMES)
    columns = [{"name": name, "dataType": "string" if name == "age" else "integer"} for name in _NAMES]
    dataset = {"datasetJSONVersion": "1.1", "records": len(_ROWS), "columns": columns, "rows": _ROWS}
    contents = {
        "table.json": json.dumps(dataset).encode(),
        "table.csv.gz": gzip.compress(frame.to_csv(index=False).encode()),
        "utf16.txt": frame.to_csv(index=False, sep="\t").encode("utf-16"),
        "html_called.xls": f"<html><body>{frame.to_html(index=False)}</body></html>".encode(),
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, content in contents.items():
            (folder / file).write_bytes(content)
        frame.to_excel(folder / "table.xlsx", index=False, startrow=2)
        pyreadstat.write_xport(frame, folder / "table.xpt")
        yield from (same(f"{x.name}: events and rate", (184.0, 231.12), _rate(x)) for x in sorted(folder.iterdir()))


def large_csv() -> Iterator[Check]:
    """Each copy of the rows has a little more or less time, so that it is not one population many times."""
    lines = (f"{age},{d},{t + (n // 2 + 1) / 8 * (-1) ** n}\n" for n in range(_COPIES) for age, d, t in _ROWS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        path.write_text("age,d,t\n" + "".join(lines))
        yield same("Events and rate", (184.0 * _COPIES, 231.12), _rate(path))


def page_scan() -> Iterator[Check]:
    """The example is too small to be scanned of itself, so the scan is called here."""
    path = cases.REFERENCE / "diabetes" / "exampdat.sas7bdat"
    header, meta = sas_header.read(path), pyreadstat.read_sas7bdat(path, metadataonly=True)[1]
    assert header
    pages = sas_pages.Pages.of(path, header, sas_pages.declared(meta), "ascii")
    columns = [[name.lower() for name in meta.column_names].index(name) for name in ("therapy", "diabetes")]
    counts = Counter(row for piece in pages.pieces(columns) for row in zip(*piece, strict=True))
    published = {("Treated", "Yes"): 590, ("Treated", "No"): 1704, ("Untreated", "Yes"): 112, ("Untreated", "No"): 496}
    yield same("Rows", 3874, counts.total())
    yield from (same(", ".join(cell), count, counts[cell]) for cell, count in published.items())
