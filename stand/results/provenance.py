"""The record that traces a result to its inputs."""

import dataclasses
import os
import platform
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass, field
from datetime import date, datetime
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np

from stand.data import clock
from stand.errors import Note
from stand.sums.accounting import RowAccount

FORMAT = 1
PROGRAM: ContextVar[str] = ContextVar("program", default="")
_CORE = ("stand-rates", "numpy", "scipy", "pandas", "pyreadstat", "narwhals", "python-docx", "openpyxl", "matplotlib")
_OPTIONAL = ("polars", "polars-readstat", "duckdb", "dask", "pyspark")


def program_name() -> str:
    """Return the name of the running SAS program, or else of the script. A notebook and the prompt have none."""
    script = Path(getattr(sys.modules.get("__main__"), "__file__", None) or "").name
    return PROGRAM.get() or ("" if script in ("__main__.py", "ipykernel_launcher.py") else script)


@dataclass
class Record:
    function: str
    parameters: dict[str, Any]
    inputs: list[RowAccount]
    notes: list[Note]
    _: KW_ONLY
    time: datetime = field(default_factory=clock.now)
    program: str = field(default_factory=program_name)

    @cached_property
    def provenance(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "function": self.function,
            "parameters": self.parameters,
            "inputs": [entry for each in self.inputs for entry in _described(each)],
            "notes": list(map(str, self.notes)),
            "versions": versions(),
            "time": self.time.isoformat(),
        }


def _described(account: RowAccount) -> Iterable[dict[str, Any]]:
    origin = account.origin
    entry = {"parameter": origin.role, "name": origin.name, "reader": origin.reader, "rows": dict(account.rows)}
    if not origin.files:
        yield entry | {"path": None, "size": None, "sha256": None}
    for file in origin.files:
        yield entry | {"path": str(file.path), "size": file.size, "sha256": file.sha256()}


def versions() -> dict[str, str]:
    installed = {"python": platform.python_version(), "platform": platform.platform()}
    for package in (*_CORE, *_OPTIONAL):
        with suppress(PackageNotFoundError):
            installed[package] = version(package)
    return installed


def plain_json(value: Any) -> Any:
    """Return an argument as JSON can hold it. A frame is named by its type, so that none of its rows is kept."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return plain_json(dataclasses.asdict(value))
    if isinstance(value, Mapping):
        return {str(key): plain_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_json(each) for each in value]
    return f"<{type(value).__module__.split('.')[0]}.{type(value).__name__}>"
