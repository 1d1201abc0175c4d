"""A data set's rows in standard columns, so that one query serves both pieces in memory and frames in an engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import narwhals as nw
import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from stand.data import bounds
from stand.data.numbers import NumberReader
from stand.data.source import Codes, Origin, Piece, Series, Source, Variable, objects
from stand.data.values import Value, is_blank, plain, trim
from stand.errors import Log, StandError
from stand.language.conditions import where
from stand.language.conditions.filtering import EngineColumns, PieceFilter, evaluate
from stand.language.conditions.where import MISSING, Condition
from stand.readers.frames import fetch
from stand.sums import dates
from stand.sums.repeats import NO_ID
from stand.sums.request import Coded
from stand.sums.tally import kept_pieces

Kind = Literal["id", "level", "age", "term", "date", "number"]
Wanted = Mapping[str, tuple[Variable, Kind]]  # by the plain column's name
_CODED = ("level", "age", "term")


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


def in_one_engine(*sources: Source) -> bool:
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


def read(
    source: Source, wanted: Wanted, condition: Condition | None, log: Log, *, engine: bool, ids: bool
) -> QueryRows:
    """Read the wanted columns. With `ids`, the identifiers of the rows that the condition rejects are kept too."""
    bare: set[str] = set()
    if engine:
        rows = _in_engine(source, wanted, condition, bare)
    else:
        rows = _in_memory(source.fallback or source, wanted, condition, bare, log, ids=ids)
    if names := [name for name, (_, kind) in wanted.items() if kind == "date"]:
        known = {name: nw.when(nw.col(name) == dates.NONE).then(dates.LATEST).otherwise(nw.col(name)) for name in names}
        lows = {f"low_{name}": column.min() for name, column in known.items()}
        ends = rows.fetch(rows.frame.select(*(nw.col(name).max() for name in names), **lows))
        for name in (name for name in names if plain(ends[name][0]) is not None):
            extremes = ends[f"low_{name}"][0], ends[name][0]
            dates.check_range(wanted[name][0].name, source.origin, extremes, log, bare=name in bare)
    return rows


def _in_engine(source: Source, wanted: Wanted, condition: Condition | None, bare: set[str]) -> QueryRows:
    columns = EngineColumns(source, source.engine.collect_schema())
    made = {}
    for name, (variable, kind) in wanted.items():
        stored = variable.name
        numeric = columns.schema[variable.name].is_numeric()
        if kind == "date":
            made[name] = dates.in_engine(columns, stored)
            bare.update([name] if numeric else [])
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
    return QueryRows(origin=source.origin, wanted=wanted, frame=kept.select(**made), ids=ids, read=int(size))


def _in_memory(
    source: Source, wanted: Wanted, condition: Condition | None, bare: set[str], log: Log, *, ids: bool
) -> QueryRows:
    tested = [source.find(name, "where: variable").name for name in where.variables(condition)]
    names = list(dict.fromkeys([*(variable.name for variable, _ in wanted.values()), *tested]))
    keeper = PieceFilter(source, condition, log) if condition else None
    known: dict[str, dict[Value | None, int]] = {name: {} for name, (_, kind) in wanted.items() if kind in _CODED}
    readers = {name: NumberReader.of(source, variable.name, log) for name, (variable, _) in wanted.items()}

    def plain_column(name: str, piece: Piece) -> Any:
        variable, kind = wanted[name]
        column = piece.columns[variable.name]
        if kind == "id":
            return _identifiers(column)
        if kind == "date":
            bare.update([name] if column.dtype.kind in "iuf" and not variable.seconds_per_unit else [])
            return dates.in_piece(column, variable, piece.numbers, source.origin)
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
        if ids:
            every.append(pd.DataFrame({"id": plain_column("id", whole)}) if keeper else parts[-1][["id"]])
        size += count
    values = {name: list(codes) for name, codes in known.items()}
    frame = _joined(parts)
    all_ids = _joined(every) if ids else None
    return QueryRows(
        origin=source.origin, wanted=wanted, frame=frame, ids=all_ids, read=size, values=values, in_memory=True
    )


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
