"""Rows of counts: what falls into one cell, and whether it may be added up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stand.data import bounds
from stand.data.source import Source, Variable
from stand.errors import Log, StandError, counted, listed
from stand.standardization.data_checks import denominators, subtotals
from stand.standardization.data_checks.table import FineTally
from stand.sums.grouping import regrouped
from stand.sums.request import Key, Request, Tally
from stand.sums.tally import first_piece, tally


@dataclass(frozen=True, kw_only=True)
class TallyShape:
    """What the keys and sums of a tally of counts are."""

    searched: Sequence[str]  # the keys that may have totals among their levels. Those of groups stay
    counts: Sequence[str] = ()  # the sums that a total adds up: events first, if there are any
    denominator: str | None = None  # the variable behind the sums "total" and "total squares"
    subjects: bool = False  # the rows are subjects with their follow-up, so none is a total
    exact: bool = False
    filtered: bool = True  # `where` applies to this data set


def screened(
    source: Source, request: Request, cells: Tally, shape: TallyShape, log: Log
) -> tuple[Tally, list[Variable]]:
    """Return the tally without its subtotals, and the unused variables that tell the rows of a cell apart."""
    used = list(cells.keys)
    table = FineTally(cells, used)
    # A row without a level may be a total that another variable marks, though it has its cell to itself.
    small = _is_small(source, cells)
    unplaced = small and not shape.subjects and any((table.levels(name).codes < 0).any() for name in used)
    if unplaced or (table.crowded().any() and (small or not shape.subjects)):
        table = FineTally(_by_every_variable(source, request, cells, log), used)
    if not shape.subjects:
        totals = subtotals.find(table, shape.searched, shape.counts, log, exact=shape.exact, filtered=shape.filtered)
        if totals.any():
            table = FineTally(regrouped(table.tally, list(table.tally.keys), ~totals, "subtotals"), used)
            cells = regrouped(table.tally, used, table.tally.rows > 0, "")
    crowded = table.crowded()
    apart = table.dividing(table.cell[crowded], crowded)
    if not shape.subjects:
        _say_what_was_added(table, apart, log)
    if shape.denominator:
        denominators.check(table, shape.searched or used, shape.denominator, apart, log)
    return cells, apart


def _is_small(source: Source, cells: Tally) -> bool:
    return cells.read <= bounds.ENGINE_ROWS and cells.read * len(source.variables) <= bounds.SURVEYED_VALUES


def _by_every_variable(source: Source, request: Request, cells: Tally, log: Log) -> Tally:
    """Add up again, by the unused variables too. In a large table, take only those that look like labels."""
    taken = {*cells.keys, *cells.present}
    unused = [x for x in source.variables if x.name not in taken and source.has_one(x.name)]
    small = _is_small(source, cells)
    if small:
        source = replace(source.fallback or source, engine=None)

    def by(variables: Sequence[Variable]) -> Tally | None:
        keys = (*request.keys, *(Key(variable, "a variable") for variable in variables))
        try:
            with log.hushed():
                finer = tally(source, replace(request, keys=keys, unique=None), Log(quiet=True))
        except StandError:  # a variable that the analysis does not need must not stop it
            return None
        return replace(finer, origin=cells.origin)

    if not small:
        with log.hushed():
            unused = _like_labels(source, unused)
    if not unused:
        return cells
    finer = by(unused)
    if finer is None and small:
        finer = by([variable for variable in unused[: bounds.SURVEYED_VARIABLES] if by([variable])])
    if finer is None:
        log.warn(
            "subtotals-not-searched",
            f"{cells.origin}: its unused variables could not be searched for subtotals. Drop those not needed.",
        )
    return finer or cells


def _like_labels(source: Source, variables: list[Variable]) -> list[Variable]:
    """Return the variables with the fewest values in the first rows, if those are not measurements."""
    try:
        head = first_piece(source, [variable.name for variable in variables]) if variables else None
    except StandError:
        head = None
    if head is None:
        return variables[: bounds.SURVEYED_VARIABLES]
    sizes = {name: len(pd.unique(column.astype(str))) for name, column in head.columns.items()}
    few = [variable for variable in variables if sizes[variable.name] <= len(head.numbers) / 10 + 10]
    return sorted(few, key=lambda variable: sizes[variable.name])[: bounds.SURVEYED_VARIABLES]


def _say_what_was_added(table: FineTally, apart: list[Variable], log: Log) -> None:
    rows = np.bincount(table.cell, table.tally.rows * table.figured)
    rows = rows[rows > 1]
    if not len(rows):
        return
    each = f"{rows.min():.0f}" if rows.min() == rows.max() else f"{rows.min():.0f} to {rows.max():.0f}"
    names = listed((variable.name for variable in apart), quote=False)
    log.note(
        "rows-added",
        f"{table.tally.origin}: {counted(rows.sum(), 'row')} were added up into {counted(len(rows), 'cell')}, "
        f"{each} in each. {f'They differ in {names}' if apart else 'No other variable tells them apart'}.",
    )
