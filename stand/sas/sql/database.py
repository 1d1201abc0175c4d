"""DuckDB, with no way to a file or the network. It sees numbered tables, columns and functions alone."""

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from stand.errors import StandError, Unsupported
from stand.sas.tables.data_sets import SasTable, Values

_SETTINGS: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "temp_directory": "",
    "threads": 1,  # so that a sum is added up in one order, and has the same last digit in every run
}


class Database:
    """A connection to DuckDB. What one statement registers is gone when the statement ends."""

    def __init__(self) -> None:
        import duckdb

        self.connection = duckdb.connect(config=_SETTINGS)
        self.error = duckdb.Error
        self.tables: list[str] = []
        self.functions: list[str] = []
        self.refusal: StandError | None = None  # of one of our functions, which DuckDB would wrap

    def table(self, table: SasTable) -> str:
        """Register a table, and return a query for its columns as c0, c1 and so on, with each row's number as o."""
        self.tables.append(name := f"data{len(self.tables)}")
        arrays = {f"c{place}": np.ascontiguousarray(column.values) for place, column in enumerate(table.columns)}
        self.connection.register(name, arrays | {"o": np.arange(table.size)})
        casts = [f"c{place}::{type_of(x.is_text)} AS c{place}" for place, x in enumerate(table.columns)]
        return f"SELECT {', '.join([*casts, 'o'])} FROM {name}"

    def function(self, compute: Callable[..., Any], takes_text: Sequence[bool], gives_text: bool) -> str:
        def called(*arguments: Any) -> Any:
            try:
                value = compute(*[math.nan if each is None else each for each in arguments])
            except StandError as error:
                self.refusal = error
                raise
            return value if gives_text or math.isfinite(value) else None

        # DuckDB counts a function's parameters.
        parameters = [inspect.Parameter(f"v{n}", inspect.Parameter.POSITIONAL_ONLY) for n in range(len(takes_text))]
        called.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        name = f"function{len(self.functions)}"
        create = self.connection.create_function
        create(name, called, list(map(type_of, takes_text)), type_of(gives_text), null_handling="special")  # type: ignore[call-overload]
        self.functions.append(name)
        return name

    def fetch(self, query: str) -> list[Values]:
        try:
            columns = self.connection.execute(query).fetchnumpy().values()
        except self.error as error:
            cause = str(error).splitlines()[0]
            if self.refusal or "More than one row" in cause:
                raise self.refusal or StandError("A subquery gives more than one row.") from None
            raise Unsupported(f"DuckDB cannot run this query: {cause}") from None
        return [np.ma.filled(x, np.nan) if x.dtype.kind == "f" else np.asarray(x, dtype=object) for x in columns]

    def clear(self) -> None:
        while self.tables:
            self.connection.unregister(self.tables.pop())
        while self.functions:
            self.connection.remove_function(self.functions.pop())
        self.refusal = None


def type_of(is_text: bool) -> str:
    return "VARCHAR" if is_text else "DOUBLE"


def literal(value: float | str | None) -> str:
    """Return a value as SQL. This is the one way by which a program's value enters a query."""
    if isinstance(value, str):
        return "('" + value.replace("'", "''").replace("\0", "' || chr(0) || '") + "')"
    return "NULL::DOUBLE" if value is None else f"'{float(value)!r}'::DOUBLE"
