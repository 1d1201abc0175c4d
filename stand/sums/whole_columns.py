"""Whole data sets in memory, for the few jobs that sums cannot do."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stand.data import arrays, column_types
from stand.data.byte_columns import ByteColumn
from stand.data.source import Array, Na, Piece, Series, Source, Variable, inferred_type
from stand.data.values import ERROR_CELLS, EXACT_WHOLE, NA_WORDS, Value, as_number, is_blank, plain, sas_days, trim
from stand.errors import Log
from stand.sums.tally import kept_pieces


@dataclass(frozen=True)
class WholeColumn:
    """A variable in one of SAS's two types: floats, or text with '' for missing."""

    variable: Variable
    values: Series

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind != "f"


def read_typed(source: Source, variables: list[Variable], log: Log) -> list[WholeColumn]:
    """Read the variables, each as numbers or as text."""
    pieces = _pieces(source, [variable.name for variable in variables], log)
    apply = arrays.map_in_threads if any(piece.byte_columns for piece in pieces[1:]) else map
    parsed = apply(lambda variable: _plain_numbers(variable.name, pieces, source), variables)
    columns = []
    for variable, numbers in zip(variables, parsed, strict=True):
        if numbers is None:
            columns.append(_typed(source, variable, _joined(pieces, variable.name), log))
        else:
            column_types.warn_of_missing(source.origin, variable.name, numbers[1], log)
            columns.append(WholeColumn(variable, pd.Series(numbers[0], copy=False)))
    return columns


def held(source: Source, names: list[str], log: Log) -> Source:
    """Return the source with these variables alone, read once, so that each further look finds the same rows."""
    pieces = _pieces(source, names, log)
    variables = tuple(source.find(name, "variable") for name in names)
    return replace(source, variables=variables, pieces=lambda _: iter(pieces), engine=None, fallback=None)


def _pieces(source: Source, names: list[str], log: Log) -> list[Piece]:
    for name in names:
        source.find(name, "variable")  # refuses a name that two columns have
    needed = list(dict.fromkeys(names))
    return [piece for piece, _ in kept_pieces(source.fallback or source, needed, None, log)] if needed else []


def _joined(pieces: list[Piece], name: str) -> Series:
    if all(piece.byte_columns for piece in pieces):
        return ByteColumn.joined([piece.byte_columns[name] for piece in pieces]).series()
    columns = [piece.columns[name] for piece in pieces]
    return columns[0].reset_index(drop=True) if len(columns) == 1 else pd.concat(columns, ignore_index=True)


def _plain_numbers(name: str, pieces: list[Piece], source: Source) -> tuple[Array, set[str]] | None:
    """Return what `_typed` would find of measurements in a text file, without a look at each as text."""
    undecoded = (piece.byte_columns[name] for piece in pieces if piece.byte_columns)
    model = next((column for column in undecoded if column.is_varied), None)
    if model is None:
        return None
    parts = [piece.byte_columns.get(name) or model.like(piece.columns[name].tolist()) for piece in pieces]
    return column_types.plain_numbers([*filter(None, parts)], source.origin) if all(parts) else None


def texts(column: Series) -> Series:
    """Return each value as text, without trailing blanks; a missing one is ''."""
    codes, distinct = pd.factorize(column)
    return _spread([_text(value) for value in map(plain, distinct.tolist())], codes)


def _typed(source: Source, variable: Variable, column: Series, log: Log) -> WholeColumn:
    if column.dtype.kind in "bf" or (column.dtype.kind in "iu" and not (column.abs() >= EXACT_WHOLE).any()):
        return WholeColumn(variable, pd.Series(column.to_numpy(dtype=float, na_value=np.nan)))
    origin = source.origin
    if not origin.typed and inferred_type(column) in ("string", "empty") and (variable.length or column.notna().any()):
        return WholeColumn(variable, texts(column))
    codes, distinct = pd.factorize(column)
    raws = distinct.tolist()
    values = [trim(value) if isinstance(value, str) and origin.typed else value for value in map(plain, raws)]
    dates = {place: sas_days(raw) for place, raw in enumerate(raws) if isinstance(raw, datetime.date)}
    absent = {value for value in values if value in NA_WORDS}
    if "NA" in absent and set(values) <= {"NA", ""} and source.na_by_quotes(variable.name) is Na.VALUE:
        absent.remove("NA")
    numbers = _numbers([None if place in dates or x in absent else x for place, x in enumerate(values)], source)
    if dates and numbers is not None and any(number is not None for number in numbers):
        _warn_of_dates_among_numbers(source, variable, raws[min(dates)], log)
        numbers = None
    column_types.warn_of_missing(
        source.origin, variable.name, absent & ERROR_CELLS if numbers is None or dates else absent, log
    )
    if numbers is None:
        return WholeColumn(variable, _spread(["" if value in ERROR_CELLS else _text(value) for value in values], codes))
    floats = np.array([*(dates.get(place, number) for place, number in enumerate(numbers)), None], dtype=float)
    return WholeColumn(replace(variable, seconds_per_unit=86_400) if dates else variable, pd.Series(floats[codes]))


def _warn_of_dates_among_numbers(source: Source, variable: Variable, date: object, log: Log) -> None:
    log.warn(
        "dates-among-numbers",
        f"{source.origin}: {variable.name} has both numbers and dates, such as {plain(date)}, so it was read as text. "
        "Has a cell the wrong format?",
    )


def _numbers(values: list[Value | None], source: Source) -> list[Value | None] | None:
    """Return the values as numbers, or None if they are text."""
    values = [None if is_blank(value) or _is_special_missing(value) else value for value in values]
    values = [as_number(x) if isinstance(x, str) and x.lower() in ("true", "false") else x for x in values]
    if any(isinstance(value, int) and float(value) != value for value in values):
        return None
    parsed = column_types.as_numbers({value for value in values if isinstance(value, str)}, source.origin)
    return None if parsed is None else [parsed[value] if isinstance(value, str) else value for value in values]


def _is_special_missing(value: Value | None) -> bool:
    return isinstance(value, str) and len(value) == 2 and value[0] == "." and (value[1].isupper() or value[1] == "_")


def _text(value: Value | None) -> str:
    return "" if value is None else str(value).rstrip(" ")


def _spread(distinct: list[str], codes: "np.typing.NDArray[np.intp]") -> Series:
    return pd.Series(np.array([*distinct, ""], dtype=object)[codes], dtype=object, copy=False)
