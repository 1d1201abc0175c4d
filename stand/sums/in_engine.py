"""Polars, DuckDB, Dask and Spark: filtered and summed where the data are, through narwhals."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np

from stand.data import bounds
from stand.data.numbers import NumberReader
from stand.data.source import PIECE_ROWS, Origin, Piece, Series, Source, Variable, objects
from stand.data.values import Value, plain
from stand.errors import Log, StandError
from stand.language.conditions import where
from stand.language.conditions.filtering import EngineColumns, check_spellings, evaluate, sought_texts
from stand.language.conditions.where import MISSING, Condition
from stand.readers.frames import engine_faults, fetch
from stand.sums import repeats
from stand.sums.grouping import TallyBuilder, too_many_combinations
from stand.sums.progress import progress
from stand.sums.request import Key, Repeats, Request, Tally, Unique

_UNDECODED = "\ufffd"


def can_sum(source: Source, request: Request) -> bool:
    """Whether the engine can do the job. None keeps the row order, and each parses text in its own way."""
    schema = source.engine.collect_schema()
    numeric = [key.variable for key in request.keys if key.numeric] + [each.variable for each in request.amounts]
    if request.ordered or where.is_computed(request.where):
        return False
    return all(schema[v.name].is_numeric() or schema[v.name] == nw.Boolean for v in numeric)


def reads_as_stored(source: Source, columns: Sequence[str]) -> bool:
    """Whether the columns come as SAS's two types, and not converted to dates or times."""
    schema = source.engine.collect_schema()
    return all(schema.get(name) in (nw.String, nw.Float64) for name in columns)


def tally(source: Source, request: Request, log: Log, *, decoded: bool = False) -> Tally:
    """The sums. `decoded` says that the engine decodes the text itself, and puts U+FFFD for what it cannot."""
    columns = EngineColumns(source, source.engine.collect_schema())
    groups, sums = _groups(request, columns), _sums(request, columns)
    sought = {name: texts for name, texts in sought_texts(request.where).items() if columns.kind(name) == "text"}
    groups |= {f"near{n}": _near(columns.texts(name), texts) for n, (name, texts) in enumerate(sought.items())}
    unseen = [*where.variables(request.where), *(request.unique.names if request.unique else ())]
    if decoded and (texts := [name for name in unseen if columns.kind(name) == "text"]):
        groups["undecoded"] = nw.any_horizontal(
            *(columns.stored(name).str.contains(_UNDECODED, literal=True) for name in texts), ignore_nulls=True
        )
    amounts = {f"amount{n}": columns.floats(each.variable.name) for n, each in enumerate(request.amounts)}
    # Each amount's largest value that has a fraction.
    fractions = {f"{name}part": nw.when(x > _floored(x)).then(x).otherwise(MISSING) for name, x in amounts.items()}
    query = (
        source.engine.select(**groups, **sums, **amounts, **fractions)
        .group_by(*groups)
        .agg(
            nw.len().alias("rows"),
            *(nw.col(name).sum() for name in sums),
            *(nw.col(name).min().alias(f"{name}min") for name in amounts),
            *(nw.col(name).max() for name in (*amounts, *fractions)),
        )
    )
    with progress(source.origin.name, None):
        fetched = fetch(source.origin, query, bounds.COMBINATIONS + 1)
        repeated = _repeats(source, request, request.unique, columns) if request.unique else None
    rows = np.array(fetched["rows"], dtype=float)
    if len(rows) > bounds.COMBINATIONS:
        raise too_many_combinations(source.origin, request)
    source.refuse_if_changed()
    labels = (value for n in range(len(request.keys)) for value in fetched[f"key{n}"] if isinstance(value, str))
    if decoded and (any(fetched.get("undecoded", ())) or any(_UNDECODED in label for label in labels)):
        raise StandError("it could not decode some text")
    for number, (name, wanted) in enumerate(sought.items()):
        check_spellings(replace(source.find(name, "where"), name=name), wanted, fetched[f"near{number}"], log)
    # Rows that `where` rejects are counted too, so that one pass accounts for all.
    kept = np.array(fetched.get("kept", rows > 0), dtype=bool)
    lacking = np.array(fetched.get("lacking", np.zeros(len(rows))), dtype=np.int64)
    cells = TallyBuilder(source.origin, request)
    for bit, (name, amount) in enumerate(zip(amounts, request.amounts, strict=True)):
        present = kept & (lacking & 2**bit == 0)
        parts = np.array(fetched[f"{name}part"], dtype=float)[present]
        parts = parts[parts != MISSING]
        found = np.append(np.array([fetched[f"{name}min"], fetched[name]], dtype=float)[:, present], parts)
        if len(outside := found[amount.outside(found)]):
            raise amount.refusal(str(source.origin), outside[0])
        if len(parts):
            cells.fractional.add(amount.variable.name)
    keys = [_key(key, objects(fetched[f"key{n}"])[kept], columns, log) for n, key in enumerate(request.keys)]
    totals = {name: np.array(fetched[sum_], dtype=float)[kept] for name, sum_ in zip(request.sums, sums, strict=True)}
    cells.add(keys, rows[kept], lacking[kept], totals)
    return replace(cells.tally(int(rows.sum())), repeats=repeated)


def head(source: Source, names: list[str], rows: int) -> Piece:
    columns = fetch(source.origin, source.engine.select(*map(nw.col, names)).head(rows), None)
    return Piece({name: objects(values) for name, values in columns.items()}, np.arange(len(columns[names[0]])) + 1)


def first_values(source: Source, variable: Variable, condition: Condition, most: int) -> list[Value | None]:
    chosen = source.engine.filter(evaluate(condition, EngineColumns(source, source.engine.collect_schema())))
    return list(map(plain, fetch(source.origin, chosen.select(id=nw.col(variable.name)), most)["id"][:most]))


def _near(text: nw.Expr, wanted: set[str]) -> nw.Expr:
    """The text where it is one of those wanted but for case and blanks, and else ''."""
    folded = text.str.strip_chars().str.replace_all(r"\s+", " ").str.to_lowercase()
    return nw.when(folded.is_in([" ".join(each.lower().split()) for each in wanted])).then(text).otherwise(nw.lit(""))


def _floored(value: nw.Expr) -> nw.Expr:
    # Spark's floor gives an integer, which cannot hold MISSING.
    return nw.when(value.abs() < 1e15).then(value.clip(-1e15, 1e15).floor().cast(nw.Float64)).otherwise(value)


def _is_number(key: Key, columns: EngineColumns) -> bool:
    return key.numeric or (key.age and columns.schema[key.variable.name].is_numeric())


def _groups(request: Request, columns: EngineColumns) -> dict[str, nw.Expr]:
    groups = {}
    for number, key in enumerate(request.keys):
        name = key.variable.name
        if _is_number(key, columns):
            groups[f"key{number}"] = _floored(columns.floats(name)) if key.age else columns.floats(name)
        else:
            groups[f"key{number}"] = columns.stored(name)
    if request.where:
        groups["kept"] = evaluate(request.where, columns)
    if request.amounts:
        missing = (columns.floats(amount.variable.name) == MISSING for amount in request.amounts)
        groups["lacking"] = functools.reduce(operator.add, (x.cast(nw.Int32) * 2**bit for bit, x in enumerate(missing)))
    return groups


def _key(key: Key, column: Series, columns: EngineColumns, log: Log) -> Series:
    """A fetched key, as a piece would have given it."""
    if _is_number(key, columns):
        return column.mask(column == MISSING)
    if key.age:
        return NumberReader(columns.source.origin, key.variable.name, log).read_ages(column, np.arange(len(column)) + 1)
    return column


def _sums(request: Request, columns: EngineColumns) -> dict[str, nw.Expr]:
    flags = {amount.variable.name for amount in request.amounts if amount.zero_counts}

    def known(name: str) -> nw.Expr:
        if name in flags:
            return (columns.floats(name) == 0).cast(nw.Float64)
        return nw.when(columns.floats(name) != MISSING).then(columns.floats(name)).otherwise(0.0)

    products = (functools.reduce(operator.mul, map(known, factors)) for factors in request.sums.values())
    return {f"sum{number}": product for number, product in enumerate(products)}


def _repeats(source: Source, request: Request, unique: Unique, columns: EngineColumns) -> Repeats | None:
    frame = source.engine.filter(evaluate(request.where, columns)) if request.where else source.engine
    name = unique.variable.name
    if columns.kind(name) == "text":
        identifier = columns.texts(name).str.strip_chars()
        frame = frame.filter(~identifier.is_in(list(repeats.NO_ID)))
    else:
        identifier = nw.col(name)
        frame = frame.filter(columns.numbers(name) != MISSING)
    within = {f"within{n}": nw.col(each) for n, each in enumerate(unique.names[1:])}
    frame, totals = frame.select(id=identifier, **within), None
    if frame.implementation.is_polars():
        frame, totals = _suspects(source.origin, frame)
        if not totals[0]:
            return None
    again = frame.group_by("id", *within).agg(nw.len().alias("rows")).filter(nw.col("rows") > 1)
    examples = fetch(source.origin, again.select("id").sort("id"), repeats.EXAMPLES)["id"]
    if examples and totals is None:
        found = fetch(source.origin, again.select(nw.len().alias("subjects"), nw.col("rows").sum()), None)
        totals = int(found["subjects"][0]), int(found["rows"][0])
    return repeats.with_examples(*totals, examples) if totals else None


def _suspects(origin: Origin, frame: Any) -> tuple[Any, tuple[int, int]]:
    """Some rows that may repeat, and the number of subjects and rows that do. Polars would hold every id to group."""
    import polars

    fingerprint, fingerprints = polars.struct(polars.all()).hash(), repeats.Fingerprints()
    with engine_faults(origin):
        for batch in frame.to_native().select(fingerprint).collect(engine="streaming").iter_slices(PIECE_ROWS):
            fingerprints.add(batch.to_series().to_numpy())
    suspects, subjects, rows = fingerprints.repeated()
    chosen = frame.to_native().filter(fingerprint.is_in(polars.Series(suspects).implode()))
    return nw.from_native(chosen), (subjects, rows)
