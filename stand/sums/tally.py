"""Reduces a source to its table of sums: the only step whose cost grows with the data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stand.data.numbers import NumberReader, is_label
from stand.data.source import Array, Piece, Series, Source, Variable
from stand.data.values import Value, plain
from stand.errors import Log, StandError
from stand.language.conditions import where
from stand.language.conditions.filtering import PieceFilter
from stand.sums import in_engine, repeats
from stand.sums.grouping import TallyBuilder
from stand.sums.progress import progress
from stand.sums.request import Amount, Key, Request, Tally, Unique

_TRIAL_ROWS = 25_000
_LARGE_BLOCK = 30 * 2**20  # mallopt(3): the threshold follows blocks of up to 32 MiB


def tally(source: Source, request: Request, log: Log) -> Tally:
    columns = _columns(source, request)
    for figure in (amount.variable for amount in request.amounts):
        if figure.merged_row:
            raise StandError(
                f"{source.origin}, row {figure.merged_row}: {figure.name} is merged with the cell above, "
                "so one figure would count for several rows. Give each row its own."
            )
    if source.fallback is not None:
        return _tally_checked(source, source.fallback, request, columns, log)
    if source.engine is not None and in_engine.can_sum(source, request):
        return in_engine.tally(source, request, log)
    return _tally_pieces(source, request, columns, log)


def kept_pieces(
    source: Source, columns: list[str], condition: where.Condition | None, log: Log
) -> Iterator[tuple[Piece, int]]:
    """Each piece after `where`, with the number of rows that it had before."""
    keeper = PieceFilter(source, condition, log) if condition else None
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
    """The variable's values, or else the numbers, of the first rows that meet a condition."""
    source = source.fallback or source
    if source.engine is not None:
        return in_engine.first_values(source, variable, condition, most) if variable else []
    found: list[Value | None] = []
    request = Request((), where=condition, unique=Unique(variable) if variable else None)
    for piece, _ in kept_pieces(source, _columns(source, request), condition, Log(quiet=True)):
        found += map(plain, (piece.columns[variable.name].iloc if variable else piece.numbers)[:most].tolist())
        if len(found) >= most:
            break
    return found[:most]


def first_piece(source: Source, names: list[str]) -> Piece:
    """The named columns of the first rows."""
    source = source.fallback or source
    if source.engine is not None:
        return in_engine.head(source, names, _TRIAL_ROWS)
    piece = next(source.pieces(names))
    return piece.select(np.arange(len(piece.numbers)) < _TRIAL_ROWS)


def _columns(source: Source, request: Request) -> list[str]:
    variables = [each.variable for each in request.keys] + [each.variable for each in request.amounts]
    variables += [source.find(name, "where: variable") for name in where.variables(request.where)]
    if request.unique:
        variables += [request.unique.variable, *request.unique.within]
    return list(dict.fromkeys(variable.name for variable in variables))


def _tally_checked(fast: Source, authority: Source, request: Request, columns: list[str], log: Log) -> Tally:
    """The fast reader's tally, if it finds as many rows as the header states. It can lose rows without a word."""
    try:
        if not in_engine.reads_as_stored(fast, columns) or not in_engine.can_sum(fast, request):
            reason = "it does not keep dates, text or row order as this analysis needs them"
        else:
            # A subject id as a key is found in the first rows, before it can fill the memory.
            in_engine.tally(replace(fast, engine=fast.engine.head(_TRIAL_ROWS)), request, Log(quiet=True))
            found = in_engine.tally(fast, request, own := Log(quiet=True), decoded=True)
            if found.read == fast.rows:
                log.add(*own.notes)
                return found
            reason = f"it found {found.read} rows where the header states {fast.rows}"
    except StandError as error:
        reason = str(error).splitlines()[0]
    log.note("fast-reader-set-aside", f"{fast.origin.role}: the fast reader was set aside: {reason}.")
    return _tally_pieces(replace(authority, watched=fast.watched), request, columns, log)


def _tally_pieces(source: Source, request: Request, columns: list[str], log: Log) -> Tally:
    readers = {key.variable.name: NumberReader.of(source, key.variable.name, log) for key in request.keys}
    for amount in request.amounts:
        name = amount.variable.name
        readers[name] = NumberReader.of(source, name, log, share=amount.share, scale_free=amount.scale_free)
    cells, read, fingerprints = TallyBuilder(source.origin, request), 0, repeats.Fingerprints()
    for piece, size in kept_pieces(source, columns, request.where, log):
        read += size
        _add(cells, piece, readers)
        if request.unique:
            prints, known = repeats.of_piece(piece, request.unique)
            fingerprints.add(prints[known])
        del piece
    if request.unique is None:
        return cells.tally(read)
    again = (piece for piece, _ in kept_pieces(source, columns, request.where, Log(quiet=True)))
    return replace(cells.tally(read), repeats=repeats.confirmed(again, request.unique, fingerprints))


def _add(cells: TallyBuilder, piece: Piece, readers: dict[str, NumberReader]) -> None:
    keys: list[Series] = []
    for key in cells.request.keys:
        reader = readers[key.variable.name]
        if key.age:
            keys.append(reader.read_ages(piece.columns[key.variable.name], piece.numbers))
        else:
            keys.append(
                pd.Series(reader.of_piece(piece), copy=False) if key.numeric else piece.columns[key.variable.name]
            )
    rows = np.ones(len(piece.numbers))
    lacking, amounts = np.zeros(len(rows), dtype=np.int64), {}
    for bit, amount in enumerate(cells.request.amounts):
        name = amount.variable.name
        try:
            values = readers[name].of_piece(piece)
        except StandError:
            values = readers[name].read(_excused(piece, name, cells.request.keys), piece.numbers)
        _check_range(cells, amount, values, piece)
        if (values > np.floor(values)).any():
            cells.fractional.add(name)
        missing = np.isnan(values)
        lacking[missing] += 2**bit
        amounts[name] = np.where(missing, 0, values == 0 if amount.zero_counts else values)
    sums = {name: math.prod((amounts[f] for f in factors), start=rows) for name, factors in cells.request.sums.items()}
    cells.add(keys, rows, lacking, sums)


def _excused(piece: Piece, name: str, keys: Sequence[Key]) -> Series:
    """The column without the words, such as Suppressed, in rows that will be left out anyway."""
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
