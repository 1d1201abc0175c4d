"""Reduces a source to its table of sums: the only step whose cost grows with the data.

Files and pandas frames are summed piece by piece. Polars, DuckDB, Dask and Spark filter and sum where the data are,
through narwhals.
"""

import functools
import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from stand.data import bounds
from stand.data.column_types import with_na_decided
from stand.data.numbers import NumberReader, is_label
from stand.data.source import PIECE_ROWS, Array, Origin, Piece, Series, Source, Variable, objects
from stand.data.values import Value, plain
from stand.errors import Log, StandError
from stand.language.conditions import where
from stand.language.conditions.filtering import check_spellings, evaluate, sought_texts
from stand.language.conditions.in_engine import EngineColumns
from stand.language.conditions.in_memory import PieceFilter
from stand.language.conditions.where import MISSING
from stand.readers.frames import engine_faults, fetch
from stand.sums import age_units, repeats
from stand.sums.engine_limits import engine_can_filter
from stand.sums.grouping import TallyBuilder, too_many_combinations
from stand.sums.progress import progress
from stand.sums.request import Amount, Key, Repeats, Request, Tally, Unique

_TRIAL_ROWS = 25_000
_LARGE_BLOCK = 30 * 2**20  # mallopt(3): the threshold follows blocks of up to 32 MiB
_UNDECODED = "\ufffd"


def tally(source: Source, request: Request, log: Log) -> Tally:
    return age_units.settled(_tally(source, age_units.with_units(request), log), request, log)


def _tally(source: Source, request: Request, log: Log) -> Tally:
    columns = _columns(source, request)
    for figure in (amount.variable for amount in request.amounts):
        if figure.merged_row:
            raise StandError(
                f"{source.origin}, row {figure.merged_row}: {figure.name} is merged with the cell above, "
                "so one figure would count for several rows. Give each row its own."
            )
    if source.fallback is not None:
        return _tally_checked(source, source.fallback, request, columns, log)
    if source.engine is not None and _engine_can_sum(source, request, log):
        return _tally_in_engine(source, request, log)
    return _tally_pieces(source, request, columns, log)


def kept_pieces(
    source: Source, columns: list[str], condition: where.Condition | None, log: Log
) -> Iterator[tuple[Piece, int]]:
    """Yield each piece after `where`, with the number of rows that it had before."""
    keeper = PieceFilter(source, log, condition) if condition else None
    # Until glibc has freed one large block, it returns each piece's memory to the system and must fault it in again.
    np.empty(_LARGE_BLOCK, dtype=np.uint8)
    with progress(source.origin.name, source.rows) as advance:
        for piece in source.pieces(columns):
            size = len(piece.numbers)
            yield (piece.select(keeper.keeps(piece)) if keeper else piece), size
            del piece  # so that two pieces are never in memory at once
            advance(size)
    source.refuse_if_changed()


def first_rows(source: Source, variable: Variable | None, condition: where.Condition, most: int) -> list[Value | None]:
    """Return the variable's values, or else the numbers, of the first rows that meet a condition."""
    source = source.fallback or source
    if source.engine is not None and engine_can_filter(source, condition, Log(quiet=True)):
        if variable is None:
            return []
        chosen = source.engine.filter(evaluate(condition, EngineColumns(source, Log(quiet=True))))
        return list(map(plain, fetch(source.origin, chosen.select(id=nw.col(variable.name)), most)["id"][:most]))
    values: list[Value | None] = []
    request = Request((), where=condition, unique=Unique(variable) if variable else None)
    for piece, _ in kept_pieces(source, _columns(source, request), condition, Log(quiet=True)):
        values += map(plain, (piece.columns[variable.name].iloc if variable else piece.numbers)[:most].tolist())
        if len(values) >= most:
            break
    return values[:most]


def first_piece(source: Source, names: list[str]) -> Piece:
    """Return the named columns of the first rows."""
    source = source.fallback or source
    if source.engine is not None:
        columns = fetch(source.origin, source.engine.select(*map(nw.col, names)).head(_TRIAL_ROWS), None)
        return Piece({name: objects(values) for name, values in columns.items()}, np.arange(len(columns[names[0]])) + 1)
    piece = next(source.pieces(names))
    return piece.select(np.arange(len(piece.numbers)) < _TRIAL_ROWS)


def _columns(source: Source, request: Request) -> list[str]:
    variables = [each.variable for each in request.keys] + [each.variable for each in request.amounts]
    variables += [source.find(name, "where: variable") for name in where.variables(request.where)]
    if request.unique:
        variables += [request.unique.variable, *request.unique.within]
    return list(dict.fromkeys(variable.name for variable in variables))


def _tally_checked(fast: Source, authority: Source, request: Request, columns: list[str], log: Log) -> Tally:
    """Use the fast reader's tally if it has as many rows as the header states. That reader can silently lose rows."""
    try:
        if not _reads_as_stored(fast, columns) or not _engine_can_sum(fast, request, log):
            reason = "it does not keep dates, text or row order as this analysis needs them"
        else:
            # A subject id as a key is found in the first rows, before it can fill the memory.
            _tally_in_engine(replace(fast, engine=fast.engine.head(_TRIAL_ROWS)), request, Log(quiet=True))
            summed = _tally_in_engine(fast, request, fast_log := Log(quiet=True), decoded=True)
            if summed.read == fast.rows:
                log.add(*fast_log.notes)
                return summed
            reason = f"it found {summed.read} rows where the header states {fast.rows}"
    except StandError as error:
        reason = str(error).splitlines()[0]
    log.note("fast-reader-set-aside", f"{fast.origin.role}: the fast reader was set aside: {reason}.")
    return _tally_pieces(replace(authority, watched=fast.watched), request, columns, log)


def _tally_pieces(source: Source, request: Request, columns: list[str], log: Log) -> Tally:
    readers = {key.variable.name: NumberReader.of(source, key.variable.name, log) for key in request.keys}
    for amount in request.amounts:
        name = amount.variable.name
        readers[name] = NumberReader.of(source, name, log, share=amount.share, scale_free=amount.scale_free)
    cells = TallyBuilder(source.origin, request)
    read = 0
    fingerprints = repeats.Fingerprints()
    for piece, size in kept_pieces(source, columns, request.where, log):
        read += size
        _add_piece(cells, piece, readers)
        if request.unique:
            prints, known = repeats.of_piece(piece, request.unique)
            fingerprints.add(prints[known])
        del piece
    summed = cells.tally(read)
    decided = (replace(x, variable=with_na_decided(source, x.variable, x.values)) for x in summed.keys.values())
    summed = replace(summed, keys=dict(zip(summed.keys, decided, strict=True)))
    if request.unique is None:
        return summed
    again = (piece for piece, _ in kept_pieces(source, columns, request.where, Log(quiet=True)))
    return replace(summed, repeats=repeats.confirmed(again, request.unique, fingerprints))


def _add_piece(cells: TallyBuilder, piece: Piece, readers: dict[str, NumberReader]) -> None:
    keys: list[Series] = []
    for key in cells.request.keys:
        reader = readers[key.variable.name]
        if key.age:
            keys.append(reader.read_ages(piece.columns[key.variable.name], piece.numbers))
        elif key.numeric:
            keys.append(pd.Series(reader.of_piece(piece), copy=False))
        else:
            keys.append(piece.columns[key.variable.name])
    rows = np.ones(len(piece.numbers))
    lacking = np.zeros(len(rows), dtype=np.int64)
    amounts = {}
    for bit, amount in enumerate(cells.request.amounts):
        name = amount.variable.name
        try:
            values = readers[name].of_piece(piece)
        except StandError:
            values = readers[name].read(_without_excused_words(piece, name, cells.request.keys), piece.numbers)
        _check_range(cells, amount, values, piece)
        if (values > np.floor(values)).any():
            cells.fractional.add(name)
        missing = np.isnan(values)
        lacking[missing] += 2**bit
        amounts[name] = np.where(missing, 0, values == 0 if amount.zero_counts else values)
    sums = {name: math.prod((amounts[f] for f in factors), start=rows) for name, factors in cells.request.sums.items()}
    cells.add(keys, rows, lacking, sums)


def _without_excused_words(piece: Piece, name: str, keys: Sequence[Key]) -> Series:
    """Return the column without words such as Suppressed, in rows that will be left out anyway."""
    column = piece.columns[name].astype(object)
    for key in keys:
        if key.excuses:
            labels = piece.columns[key.variable.name]
            excused = labels.isin([x for x in labels.unique() if isinstance(x, str) and key.excuses(x)])
            column = column.mask(excused.to_numpy() & column.map(is_label).to_numpy(dtype=bool))
    return column


def _check_range(cells: TallyBuilder, amount: Amount, values: Array, piece: Piece) -> None:
    outside = amount.outside(values)
    if outside.any():
        first = int(np.argmax(outside))
        keys = (key.variable.name for key in cells.request.keys)
        labels = ", ".join(f"{name}={plain(piece.columns[name].iloc[first])!r}" for name in keys)
        place = f"{cells.origin}, {cells.origin.row_word} {piece.numbers[first]} ({labels})"
        raise amount.refusal(place, values[first])


def _engine_can_sum(source: Source, request: Request, log: Log) -> bool:
    """Tell whether the engine can do the job. None keeps the row order, and each parses text in its own way."""
    schema = source.engine.collect_schema()
    numeric = [key.variable for key in request.keys if key.numeric] + [each.variable for each in request.amounts]
    if request.ordered or not engine_can_filter(source, request.where, log):
        return False
    return all(schema[v.name].is_numeric() or schema[v.name] == nw.Boolean for v in numeric)


def _reads_as_stored(source: Source, columns: Sequence[str]) -> bool:
    """Tell whether the columns come as SAS's two types, and not converted to dates or times."""
    schema = source.engine.collect_schema()
    return all(schema.get(name) in (nw.String, nw.Float64) for name in columns)


def _tally_in_engine(source: Source, request: Request, log: Log, *, decoded: bool = False) -> Tally:
    """Sum in the engine. `decoded` says that it decodes the text itself, and puts U+FFFD for what it cannot."""
    columns = EngineColumns(source, log)
    groups = _groups(request, columns)
    sums = _sums(request, columns)
    sought = {name: texts for name, texts in sought_texts(request.where).items() if columns.kind(name) == "text"}
    for number, (name, wanted) in enumerate(sought.items()):
        groups[f"near{number}"] = _near_spellings(columns.texts(name), wanted)
    unseen = [*where.variables(request.where), *(request.unique.names if request.unique else ())]
    if decoded and (texts := [name for name in unseen if columns.kind(name) == "text"]):
        undecoded = (columns.stored(name).str.contains(_UNDECODED, literal=True) for name in texts)
        groups["undecoded"] = nw.any_horizontal(*undecoded, ignore_nulls=True)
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
        repeated = _repeats_in_engine(source, request, request.unique, columns) if request.unique else None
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
        extremes = np.append(np.array([fetched[f"{name}min"], fetched[name]], dtype=float)[:, present], parts)
        if len(outside := extremes[amount.outside(extremes)]):
            raise amount.refusal(str(source.origin), outside[0])
        if len(parts):
            cells.fractional.add(amount.variable.name)
    keys = [_fetched_key(key, objects(fetched[f"key{n}"])[kept], columns, log) for n, key in enumerate(request.keys)]
    totals = {name: np.array(fetched[sum_], dtype=float)[kept] for name, sum_ in zip(request.sums, sums, strict=True)}
    cells.add(keys, rows[kept], lacking[kept], totals)
    return replace(cells.tally(int(rows.sum())), repeats=repeated)


def _near_spellings(text: nw.Expr, wanted: set[str]) -> nw.Expr:
    """Keep the text where it is one of those wanted but for case and blanks, and else give ''."""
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


def _fetched_key(key: Key, column: Series, columns: EngineColumns, log: Log) -> Series:
    """Return a fetched key as a piece would have given it."""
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


def _repeats_in_engine(source: Source, request: Request, unique: Unique, columns: EngineColumns) -> Repeats | None:
    frame = source.engine.filter(evaluate(request.where, columns)) if request.where else source.engine
    name = unique.variable.name
    if columns.kind(name) == "text":
        identifier = columns.texts(name).str.strip_chars()
        frame = frame.filter(~identifier.is_in(list(repeats.NO_ID)))
    else:
        identifier = nw.col(name)
        frame = frame.filter(columns.numbers(name) != MISSING)
    within = {f"within{n}": nw.col(each) for n, each in enumerate(unique.names[1:])}
    frame = frame.select(id=identifier, **within)
    totals = None
    if frame.implementation.is_polars():
        frame, totals = _repeat_candidates(source.origin, frame)
        if not totals[0]:
            return None
    again = frame.group_by("id", *within).agg(nw.len().alias("rows")).filter(nw.col("rows") > 1)
    examples = fetch(source.origin, again.select("id").sort("id"), repeats.EXAMPLES)["id"]
    if examples and totals is None:
        counts = fetch(source.origin, again.select(nw.len().alias("subjects"), nw.col("rows").sum()), None)
        totals = int(counts["subjects"][0]), int(counts["rows"][0])
    return repeats.with_examples(*totals, examples) if totals else None


def _repeat_candidates(origin: Origin, frame: Any) -> tuple[Any, tuple[int, int]]:
    """Return some rows that may repeat, and how many subjects and rows do. To group, Polars would hold every id."""
    import polars

    fingerprint = polars.struct(polars.all()).hash()
    fingerprints = repeats.Fingerprints()
    with engine_faults(origin):
        for batch in frame.to_native().select(fingerprint).collect(engine="streaming").iter_slices(PIECE_ROWS):
            fingerprints.add(batch.to_series().to_numpy())
    suspects, subjects, rows = fingerprints.repeated()
    chosen = frame.to_native().filter(fingerprint.is_in(polars.Series(suspects).implode()))
    return nw.from_native(chosen), (subjects, rows)
