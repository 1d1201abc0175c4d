"""What every reader gives: the variables of a data set, and its rows in pieces."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data.byte_columns import ByteColumn, LazyColumns
from stand.data.values import Value, trim
from stand.errors import StandError, closest, listed

Series: TypeAlias = "pd.Series[Any]"
Array = NDArray[np.float64]
Codes = NDArray[np.int64]
PIECE_ROWS = 500_000


class Na(Enum):
    """What the text NA is in a column."""

    MISSING = auto()
    LIKELY_VALUE = auto()
    VALUE = auto()  # such as Namibia, North America or sodium


@dataclass(frozen=True)
class Variable:
    name: str
    label: str = ""
    seconds_per_unit: int = 0  # 86,400 for a SAS date, 1 for a SAS datetime, else 0
    _: KW_ONLY
    length: int = 0  # in bytes, for SAS text
    merged_row: int = 0  # of a spreadsheet: a row that shares its cell with the one above
    categories_unsorted: bool = False  # a categorical whose categories are not ascending
    value_labels: Mapping[Value, str] = field(default_factory=dict)
    format: str = ""  # as a SAS file or program names it
    steps: tuple[int, ...] = ()  # where each value is the first of a band: those firsts, then where the last band ends
    age_unit: str = ""  # of an age, where the rows state it, as with ADaM's AGEU
    date_as_number: bool = False  # a date whose levels are its stored numbers, since its format shows only a part
    numeric_labels: bool = False  # the labels only spell the numbers, as 007 and $1,000 do
    na: Na = field(default=Na.MISSING, compare=False)  # in a typed file, once it is decided
    stored: "Stored | None" = None  # in a result's data set, where the column shows labels

    @property
    def heading(self) -> str:
        return self.label or self.name


@dataclass(frozen=True, eq=False)
class Stored:
    """A variable as the data had it, which is how later SAS steps must find it."""

    variable: Variable
    values: Callable[[], Mapping[str, Value]]  # by what is shown

    def __deepcopy__(self, _: object) -> "Stored":
        return self  # pandas copies a frame's attrs at each step


@dataclass(frozen=True)
class Piece:
    columns: Mapping[str, Series]
    numbers: Codes  # of the rows, as their owner would count them

    @property
    def byte_columns(self) -> Mapping[str, ByteColumn]:
        """Return the columns as bytes, if the reader left them so."""
        return self.columns.byte_columns if isinstance(self.columns, LazyColumns) else {}

    def parts(self, size: int) -> Iterator["Piece"]:
        return (self.select(slice(start, start + size)) for start in range(0, len(self.numbers), size))

    def select(self, keep: NDArray[np.bool_] | slice) -> "Piece":
        if self.byte_columns:
            taken = {name: column.take(keep) for name, column in self.byte_columns.items()}
            return Piece(LazyColumns(taken), self.numbers[keep])
        return Piece({name: column[keep] for name, column in self.columns.items()}, self.numbers[keep])


@dataclass(frozen=True)
class InputFile:
    """A file as it was when we read it."""

    path: Path
    size: int
    modified: int

    @classmethod
    def at(cls, path: Path) -> "InputFile":
        status = path.stat()
        return cls(path.resolve(), status.st_size, status.st_mtime_ns)

    def is_unchanged(self) -> bool:
        try:
            return InputFile.at(self.path) == self
        except OSError:
            return False

    def sha256(self) -> str:
        try:
            with self.path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            if self.is_unchanged():
                return digest
        except OSError:
            pass
        raise StandError(
            f"{self.path} has changed or gone since it was read, so its SHA-256 would not describe "
            "this result. Run the analysis again."
        )


@dataclass(frozen=True)
class Reading:
    """The caller's options for reading one data set."""

    role: str  # the parameter that named it
    _: KW_ONLY
    encoding: str | None = None
    catalog: Path | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    reader: str = "auto"
    date_order: str | None = None
    exact: bool = False  # a word such as NA is text like any other
    whole: bool = False  # its rows are wanted, and not their sums, so an engine is of no use

    def origin(self, name: str, reader: str, files: tuple[InputFile, ...] = ()) -> "Origin":
        return Origin(
            self.role, name, reader, files, decimal=self.decimal, date_order=self.date_order, exact=self.exact
        )


@dataclass(frozen=True)
class Origin:
    """Where rows came from: for messages, number conventions and provenance."""

    role: str
    name: str
    reader: str
    files: tuple[InputFile, ...] = ()
    _: KW_ONLY
    typed: bool = False  # cells are as people typed them, with no declared type
    row_word: Literal["row", "line"] = "row"
    decimal: str | None = None  # the decimal mark as the caller gave it
    likely_decimal: str | None = "."  # the mark that the rest of the file suggests
    decimal_is_guessed: bool = False  # a point is only suggested, and not the format's own
    date_order: str | None = None  # as the caller gave it
    exact: bool = False

    def __str__(self) -> str:
        return f"{self.role} ({self.name})"


@dataclass(frozen=True)
class Source:
    origin: Origin
    variables: tuple[Variable, ...]
    pieces: Callable[[Sequence[str]], Iterator[Piece]]
    rows: int | None = None
    _: KW_ONLY
    engine: Any = None  # a narwhals LazyFrame that can do the summing
    fallback: "Source | None" = None  # the reader to use if the engine's row count is not `rows`
    watched: tuple[InputFile, ...] = ()  # the files that `pieces` and `engine` read
    scanned: bool = False  # a SAS file's pages are read directly
    hint: Callable[[], str] = str  # for a variable that is not found
    na_by_quotes: Callable[[str], Na | None] = lambda _: None  # what a text file's quotes show of a variable's NA
    decided_na: dict[str, Na] = field(default_factory=dict)

    def has(self, name: str) -> bool:
        return bool(self._named(name))

    def refuse_if_changed(self) -> None:
        for file in self.watched:
            if not file.is_unchanged():
                raise StandError(f"{self.origin} changed while it was read. Wait until it is written, and try again.")

    def distinct(self, name: str) -> Iterator[Any]:
        """Yield a whole column's values, each at least once, for a decision that must not depend on one piece."""
        for piece in self.pieces([name]):
            yield from pd.unique(piece.columns[name]).tolist()

    def has_one(self, name: str) -> bool:
        return len(self._named(name)) == 1

    def find(self, name: str, parameter: str) -> Variable:
        """Return the variable of that name, in any case."""
        matches = self._named(name)
        if len(matches) > 1:
            raise StandError(
                f"{parameter}={name!r}: {self.origin} has {len(matches)} columns of that name "
                f"({listed(v.name for v in matches)}). Rename all but one."
            )
        if not matches:
            raise self.lacks(name, parameter)
        return matches[0]

    def lacks(self, name: str, parameter: str, advice: str = "") -> StandError:
        names = [variable.name for variable in self.variables]
        return StandError(
            f"{parameter}={name!r} is not a variable of {self.origin}.{closest(name, names)} "
            f"Its variables: {listed(names, 30, quote=False) or 'none'}. {self.hint() or advice}".rstrip()
        )

    def _named(self, name: str) -> list[Variable]:
        return self._by_key.get(name_key(name), [])

    @cached_property
    def _by_key(self) -> dict[str, list[Variable]]:
        by_key: dict[str, list[Variable]] = {}
        for variable in self.variables:
            by_key.setdefault(name_key(variable.name), []).append(variable)
        return by_key


def name_key(name: object) -> str:
    """Return what two spellings of a variable's name share."""
    return " ".join(trim(str(name)).casefold().split())


def objects(values: Sequence[Any]) -> Series:
    """Make a column of Python objects, without pandas' slow and lossy type inference."""
    return pd.Series(np.fromiter(values, dtype=object, count=len(values)), dtype=object, copy=False)


def inferred_type(column: Series) -> str:
    """Return pandas' word for what the column holds, or for what its categories are."""
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    return pd.api.types.infer_dtype(values, skipna=True)
