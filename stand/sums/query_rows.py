"""A data set's rows in standard columns, so that one query serves both pieces in memory and frames in an engine."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import narwhals as nw
import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from stand.data import bounds, column_types
from stand.data.date_columns import LEAST_OF_DIGITS, DateReader, warn_of_day_numbers
from stand.data.numbers import NumberReader
from stand.data.source import Codes, Origin, Piece, Series, Source, Variable, objects
from stand.data.values import Value, is_blank, plain, trim
from stand.errors import Log, StandError
from stand.language.conditions import where
from stand.language.conditions.filtering import evaluate
from stand.language.conditions.in_engine import EngineColumns
from stand.language.conditions.in_memory import PieceFilter
from stand.language.conditions.where import MISSING, Condition
from stand.readers.frames import fetch
from stand.sums import dates
from stand.sums.engine_limits import engine_can_filter
from stand.sums.repeats import NO_ID
from stand.sums.request import Coded
from stand.sums.tally import kept_pieces

Kind = Literal["id", "level", "age", "term", "date", "birth", "end", "number"]  # an end may be open
Wanted = Mapping[str, tuple[Variable, Kind]]  # by the plain column's name
_CODED = ("level", "age", "term")
_DATED = ("date", "birth", "end")


@dataclass(frozen=True)
class RowRequest:
    source: Source
    wanted: Wanted
    condition: Condition | None
    _: KW_ONLY
    ids: bool = False  # the identifiers of the rows that the condition rejects are kept too

    @property
    def dates(self) -> list[str]:
        return [name for name, (_, kind) in self.wanted.items() if kind in _DATED]


@dataclass(frozen=True, kw_only=True)
class QueryRows:
    """Rows to query. A missing id is null, a missing date is `dates.NONE`, and a missing number is MISSING."""

    origin: Origin
    wanted: Wanted
    frame: Any  # a narwhals LazyFrame of the rows that `where` keeps
    ids: Any  # the same with only the id, of the others too; None unless it was asked for
    read: int
    values: Mapping[str, list[Value | None]] = field(default_factory=dict)  # where a column holds places in these
    in_memory: bool = False
    bare: Collection[str] = ()  # the dates that came as numbers without a format

    def fetch(self, query: Any) -> dict[str, list[Any]]:
        columns = fetch(self.origin, query, bounds.COMBINATIONS + 1)
        if len(next(iter(columns.values()))) > bounds.COMBINATIONS:
            raise StandError(f"{self.origin} gives more than {bounds.COMBINATIONS:,} sums, which is the limit.")
        return columns

    def total(self, frame: Any, **sums: nw.Expr) -> dict[str, float]:
        fetched = self.fetch(frame.select(**{name: x.cast(nw.Float64).sum() for name, x in sums.items()}))
        return {name: float(np.nan_to_num(np.array(values[0], dtype=float))) for name, values in fetched.items()}

    def coded(self, name: str, fetched: Sequence[Any]) -> Coded:
        """Code a fetched column of levels, ages or terms."""
        variable, kind = self.wanted[name]
        if name in self.values:
            codes, used = pd.factorize(np.array(fetched, dtype=np.int64))
            return Coded(variable, [self.values[name][code] for code in used], codes.astype(np.int64))
        known: dict[Value | None, int] = {}
        codes = _codes(objects(fetched), kind, known)
        return Coded(variable, list(known), codes)

    def is_missing(self, name: str) -> nw.Expr:
        if name not in self.values:
            return nw.col(name).is_null()
        return nw.col(name) == (self.values[name].index(None) if None in self.values[name] else -1)

    def examples(self, frame: Any, fault: nw.Expr) -> list[Value | None]:
        """Return the first identifiers of the rows with a fault."""
        return list(map(plain, fetch(self.origin, frame.filter(fault).select("id").unique().sort("id"), 5)["id"][:5]))


def read(log: Log, *requests: RowRequest) -> list[QueryRows]:
    """Read data sets that are to be joined: in their engine if it can read them all, and else in memory."""
    sources = [request.source for request in requests]
    if _in_one_engine(sources) and all(engine_can_filter(x.source, x.condition, log) for x in requests):
        read_rows = [_in_engine(request, log) for request in requests]
        ranges = list(map(_date_ranges, read_rows, requests))
        if all(low > dates.UNREADABLE and high < LEAST_OF_DIGITS for x in ranges for low, high in x.values()):
            return _checked(read_rows, ranges, log)
    read_rows = [_in_memory(request, log) for request in requests]
    return _checked(read_rows, list(map(_date_ranges, read_rows, requests)), log)


def _date_ranges(rows: QueryRows, request: RowRequest) -> dict[str, tuple[float, float]]:
    """Return the first and last day of each column that has any, apart from open ends."""
    ends = {}
    for name in request.dates:
        days = nw.col(name)
        is_known = (days != dates.NONE) & ~dates.is_open(days) if rows.wanted[name][1] == "end" else days != dates.NONE
        ends[f"low_{name}"] = nw.when(is_known).then(days).otherwise(-dates.NONE).min()
        ends[f"high_{name}"] = nw.when(is_known).then(days).otherwise(dates.NONE).max()
    fetched = rows.fetch(rows.frame.select(**ends)) if ends else {}
    ranges = {name: (fetched[f"low_{name}"][0], fetched[f"high_{name}"][0]) for name in request.dates}
    return {name: (low, high) for name, (low, high) in ranges.items() if plain(low) is not None and low <= high}


def _checked(read_rows: list[QueryRows], ranges: list[dict[str, tuple[float, float]]], log: Log) -> list[QueryRows]:
    for rows, of_columns in zip(read_rows, ranges, strict=True):
        variables = [rows.wanted[name][0] for name in of_columns if name not in rows.bare]
        # In a SAS file, a date without a format is nothing odd.
        has_dates = any(not (variable.seconds_per_unit or variable.length) for variable in variables)
        for name, ends in of_columns.items():
            variable, kind = rows.wanted[name]
            dates.check_range(variable.name, rows.origin, ends, bare=name in rows.bare)
            if name in rows.bare:
                # A frame may well mix SAS's numbers with dates. Only a birth can be 60 years late and seem right.
                is_odd = has_dates and (rows.origin.typed or kind == "birth")
                warn_of_day_numbers(rows.origin, variable.name, ends, log, beside_dates=is_odd)
    return read_rows


def _in_one_engine(sources: list[Source]) -> bool:
    """Tell whether one engine can do the work. The fast reader of SAS files cannot be trusted with it."""
    engines = {None if x.engine is None or x.fallback else x.engine.implementation for x in sources}
    if len(engines) > 1 or (engine := engines.pop()) is None or engine.is_dask():
        return False
    return not engine.is_duckdb() or _share_a_connection([x.engine.to_native() for x in sources])


def _share_a_connection(relations: list[Any]) -> bool:
    import duckdb

    try:
        for other in relations[1:]:
            relations[0].project("1").union(other.project("1"))
    except duckdb.Error:
        return False
    return True


def _in_engine(request: RowRequest, log: Log) -> QueryRows:
    source, wanted, condition = request.source, request.wanted, request.condition
    columns = EngineColumns(source, log)
    made = {}
    for name, (variable, kind) in wanted.items():
        stored = variable.name
        numeric = columns.schema[variable.name].is_numeric()
        if kind in _DATED:
            made[name] = dates.in_engine(columns, stored)
        elif kind == "number":
            if columns.kind(stored) != "number":
                raise StandError(f"{source.origin}: {stored} is text, and must be a number. Cast it first.")
            made[name] = columns.floats(stored)
        elif kind == "level" or (kind == "age" and not numeric):
            made[name] = columns.stored(stored)
        elif numeric:
            value = columns.floats(stored)
            years = value.clip(-1e15, 1e15).floor()
            made[name] = nw.when(value != MISSING).then(years if kind == "age" else nw.col(stored))
        else:
            text = columns.texts(stored).str.strip_chars()
            made[name] = nw.when(~text.is_in(list(NO_ID) if kind == "id" else [""])).then(text)
    kept = source.engine.filter(evaluate(condition, columns)) if condition else source.engine
    size = fetch(source.origin, source.engine.select(nw.len()), None)["len"][0]
    ids = source.engine.select(id=made["id"]) if "id" in made else None
    bare = [name for name in request.dates if columns.schema[wanted[name][0].name].is_numeric()]
    return QueryRows(origin=source.origin, wanted=wanted, frame=kept.select(**made), ids=ids, read=int(size), bare=bare)


def _in_memory(request: RowRequest, log: Log) -> QueryRows:
    source = request.source.fallback or request.source
    wanted, condition = request.wanted, request.condition
    tested = [source.find(name, "where: variable").name for name in where.variables(condition)]
    names = list(dict.fromkeys([*(variable.name for variable, _ in wanted.values()), *tested]))
    keeper = PieceFilter(source, log, condition) if condition else None
    known: dict[str, dict[Value | None, int]] = {name: {} for name, (_, kind) in wanted.items() if kind in _CODED}
    readers = {name: NumberReader.of(source, variable.name, log) for name, (variable, _) in wanted.items()}
    date_readers = {name: DateReader(source, wanted[name][0], log) for name in request.dates}

    def plain_column(name: str, piece: Piece) -> Any:
        variable, kind = wanted[name]
        column = piece.columns[variable.name]
        if kind == "id":
            return _identifiers(column)
        if kind in _DATED:
            return dates.in_piece(date_readers[name], column, piece.numbers)
        if kind == "term":
            column = _without_missing_words(column, source, variable, log)
        if kind == "number":
            return np.nan_to_num(readers[name].read(column, piece.numbers), nan=MISSING)
        return _codes(readers[name].read_ages(column, piece.numbers) if kind == "age" else column, kind, known[name])

    parts = []
    every = []
    size = 0
    for whole, count in kept_pieces(source, names, None, log):
        piece = whole.select(keeper.keeps(whole)) if keeper else whole
        # Without an identifier, a row is known by its number.
        parts.append(pd.DataFrame({"id": piece.numbers} | {x: plain_column(x, piece) for x in wanted}, copy=False))
        if request.ids:
            every.append(pd.DataFrame({"id": plain_column("id", whole)}) if keeper else parts[-1][["id"]])
        size += count
    values = {name: list(codes) for name, codes in known.items()}
    decided = {name: column_types.with_na_decided(source, wanted[name][0], texts) for name, texts in values.items()}
    return QueryRows(
        origin=source.origin,
        wanted={name: (decided.get(name, variable), kind) for name, (variable, kind) in wanted.items()},
        frame=_joined(parts),
        ids=_joined(every) if request.ids else None,
        read=size,
        values=values,
        in_memory=True,
        bare=[name for name, reader in date_readers.items() if reader.counted],
    )


def _without_missing_words(column: Series, source: Source, variable: Variable, log: Log) -> Series:
    texts = {raw: trim(raw) for raw in column.unique() if isinstance(raw, str)}
    words = column_types.missing_words(source, variable, texts.values(), log)
    return column.mask(column.isin([raw for raw, text in texts.items() if text in words])) if words else column


def _identifiers(column: Series) -> Series:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return column.reset_index(drop=True)
    codes, distinct = pd.factorize(column)
    texts = [(raw if isinstance(raw, str) else str(plain(raw))).strip() for raw in distinct.tolist()]
    places, known = pd.factorize(objects(texts).mask(lambda names: names.isin(NO_ID)))
    categories = pd.Index(known, dtype=object)
    return pd.Series(pd.Categorical.from_codes(np.append(places, -1)[codes], categories, validate=False))


def _joined(parts: list[pd.DataFrame]) -> Any:
    """Join the pieces into one frame. Identifiers that are text stay coded."""
    ids = [part["id"] for part in parts]
    frame = pd.concat([part.drop(columns="id") for part in parts], ignore_index=True)
    coded = len(ids) > 1 and isinstance(ids[0].dtype, pd.CategoricalDtype)
    frame["id"] = union_categoricals(ids) if coded else pd.concat(ids, ignore_index=True)
    return nw.from_native(frame).lazy()


def _codes(column: Series, kind: Kind, known: dict[Value | None, int]) -> Codes:
    codes, distinct = pd.factorize(column)
    values = list(map(plain, distinct.tolist()))
    if kind == "term":
        values = [None if is_blank(value) else trim(value) if isinstance(value, str) else value for value in values]
    places = [known.setdefault(value, len(known)) for value in (*values, *([None] if (codes < 0).any() else []))]
    return np.array(places, dtype=np.int64)[codes]
