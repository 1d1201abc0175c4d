"""Checks of rows of counts: what falls into one cell, and whether a population stands on several of those rows."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stand.data import bounds
from stand.data.source import Array, Codes, Source, Variable
from stand.data.values import as_number
from stand.errors import Log, StandError, counted, listed
from stand.standardization.data_checks import subtotals
from stand.standardization.data_checks.marks import FineTally
from stand.standardization.data_checks.proof import BLOCK
from stand.sums.grouping import combine, regrouped
from stand.sums.request import Coded, Key, Mask, Request, Tally
from stand.sums.tally import first_piece, tally


@dataclass(frozen=True, kw_only=True)
class TallyShape:
    """What the keys and sums of a tally of counts are."""

    searched: Sequence[str]  # the keys that may have totals among their levels. Those of groups stay
    counts: Sequence[str] = ()  # the sums that a total adds up: events first, if there are any
    denominator: str | None = None  # the variable behind the sums "total" and "total squares"
    subjects: bool = False  # the call or an identifier says that the rows are subjects, so none is a total
    seem_subjects: bool = False  # they are many to a cell, with 0 or 1 events
    exact: bool = False
    filtered: bool = True  # `where` applies to this data set


def screened(
    source: Source, request: Request, cells: Tally, shape: TallyShape, log: Log
) -> tuple[Tally, list[Variable]]:
    """Return the tally without its subtotals, and the unused variables that tell the rows of a cell apart."""
    keys = list(cells.keys)
    figures = [key.variable.name for key in request.keys if key.numeric]
    used = [name for name in keys if name not in figures]
    table = FineTally(cells, used, figures)
    if shape.subjects and not (shape.denominator and _are_cases(table)):
        # An identifier may only number the rows of a table of counts.
        if "events" in shape.counts and _hold_many_events(cells) and _is_small(source, cells):
            table = FineTally(_by_every_variable(source, request, cells, log), used, figures)
            subtotals.warn_despite_identifier(table, shape.searched, shape.counts, log, filtered=shape.filtered)
        return cells, []
    of_persons = shape.subjects or shape.seem_subjects or (shape.counts == ["events"] and _are_cases(table))
    # A row without a level may be a total that another variable marks, though it has its cell to itself.
    small = _is_small(source, cells)
    unplaced = small and not of_persons and any((table.levels(name).codes < 0).any() for name in used)
    if unplaced or (table.crowded().any() and (small or not of_persons)):
        table = FineTally(_by_every_variable(source, request, cells, log), used, figures)
    if not shape.subjects:
        totals = subtotals.find(
            table, shape.searched, shape.counts, log, exact=shape.exact, filtered=shape.filtered, persons=of_persons
        )
        if totals.any():
            table = FineTally(regrouped(table.tally, list(table.tally.keys), ~totals, "subtotals"), used, figures)
            cells = regrouped(table.tally, keys, table.tally.rows > 0, "")
    crowded = table.crowded()
    apart = table.dividing(table.cell[crowded], crowded)
    if not (shape.subjects or shape.seem_subjects):
        _say_what_was_added(table, apart, log)
    if shape.denominator:
        _warn_of_repeated_population(table, shape, apart, log)
    return cells, apart


def _hold_many_events(cells: Tally) -> bool:
    return bool(cells.sums["events"].sum() > _MANY_EVENTS * cells.rows.sum())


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
        text = f"{cells.origin}: its unused variables could not be searched for subtotals. Drop those not needed."
        log.warn("subtotals-not-searched", text)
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


_TIME = re.compile(r"year|\byr|period|quarter|month|week|jahr|ann[eé]e|año|西暦", re.IGNORECASE)
_SEX = re.compile(r"sex|gender|geschlecht|性別", re.IGNORECASE)
_LARGE = 1_000  # a count of persons or years that is shared by design, as 50 to a centre, is smaller
_NO_FOLLOW_UP = 10_000  # 27 years in days
_CROWD = 5  # rows
_MANY_EVENTS = 10  # to a row, which few subjects have


def is_time(key: Coded) -> bool:
    """Tell whether a variable is a calendar period, by its name or by its values."""
    numbers = [as_number(value) for value in key.values if value is not None]
    years = bool(numbers) and all(number is not None and 1750 <= number <= 2200 for number in numbers)
    return years or _TIME.search(key.variable.name) is not None


def lacks_periods(events: float, periods: int, idle: int) -> bool:
    """Tell whether so many periods without a case are more than chance. A rare disease has such years."""
    return math.log(math.comb(periods, idle)) + events * math.log(max(1 - idle / periods, 1e-300)) < math.log(0.005)


def _warn_of_repeated_population(table: FineTally, shape: TallyShape, apart: list[Variable], log: Log) -> None:
    """Warn if most rows share their denominator with another row of their cell, and it is no length of follow-up."""
    tally = table.tally
    crowded = table.crowded() & (tally.sums["total"] > 0)
    if not crowded.any():
        return
    # Other years, or the other sex, are other people or other time even where their figure is the same.
    others = [x.name for x in apart if is_time(tally.keys[x.name]) or _SEX.search(x.name)]
    cases = tally.rows.sum() > 2 * len(np.unique(table.cell)) and _are_cases(table)
    if cases:
        others = []  # cases of one stratum also differ in year and sex, but their population need not
    rows, totals = tally.rows[crowded], tally.sums["total"][crowded]
    size = totals / rows
    same = np.isclose(tally.sums["total squares"][crowded], totals * size, rtol=1e-12)
    value = pd.factorize(np.round(size, 6))[0].astype(np.int64)
    place = combine([table.numbered([*table.used, *others])[crowded], value], len(value))[0]
    repeated = same & (np.bincount(place, rows * same)[place] > 1)
    if rows[repeated].sum() <= rows.sum() / 2:
        return
    # A population belongs to its stratum, where a length of follow-up recurs in all of them.
    stratum = table.numbered(shape.searched or table.used)[crowded]
    first = combine([stratum, value], len(value))[1]
    in_one_stratum = np.bincount(value[first])[value] == 1
    specific = stratum.min() < stratum.max() and rows[repeated & in_one_stratum].sum() > rows.sum() / 2
    # Without strata to tell by, some subjects would still have left early.
    constant = len(np.unique(place)) == len(np.unique(table.numbered([*table.used, *others])[crowded]))
    largest = size[repeated].max()
    if cases:
        is_population = (specific or constant) and largest >= _LARGE
    elif shape.seem_subjects or _are_nameless(table, place, crowded):
        is_population = (specific or constant) and largest >= _NO_FOLLOW_UP and repeated.mean() > 0.9
    else:
        is_population = largest >= 20 if specific else constant and np.median(size) >= _LARGE
    if is_population and not _are_arms(table.cell[crowded], size, rows):
        names = [variable.name for variable in table.dividing(place, crowded)][:3]
        differ = f"differ in {listed(names, quote=False)}" if names else "differ at most in their events"
        log.warn_in_print(
            "repeated-population",
            f"{tally.origin}: the same {shape.denominator} stands on {rows[repeated].sum():.0f} rows that {differ} "
            f"(such as {size[repeated][0]:.10g}), and was added up each time. If it is one population, it counts "
            "too often: keep one row for it with `where` or `by`, or give the denominators once with `population`.",
        )


def _are_arms(cell: Codes, size: Array, rows: Array) -> bool:
    """Tell whether each cell is three small rows that stand as 2:1:1, so that two are equal by design."""
    if size.max() >= _LARGE or (rows != 1).any() or not np.isin(np.bincount(cell), (0, 3)).all():
        return False
    arms = size[np.lexsort((size, cell))].reshape(-1, 3) / (1, 1, 2)
    return bool((np.ptp(arms, axis=1) <= BLOCK).all())


def _are_nameless(table: FineTally, place: Codes, cells: Mask) -> bool:
    """Tell whether the rows crowd their cells with no label, such as a cause, to tell them apart, as subjects do."""
    rows = table.tally.rows[cells]
    if rows.sum() < _CROWD * len(np.unique(table.cell[cells])):
        return False
    keys = [table.tally.keys[variable.name] for variable in table.dividing(place, cells)]
    labels = [key.codes[cells] for key in keys if 2 * len(key.values) <= rows.sum()][:2]
    return bool(len(combine([place, *labels], len(place))[1]) < rows.sum())


def _are_cases(table: FineTally) -> bool:
    """Tell whether each row is one event, as in a line list."""
    events = table.tally.sums.get("events")
    return events is not None and bool((events == table.tally.rows).all())
