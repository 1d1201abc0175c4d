"""From stdrate()'s raw sums to counts by BY group, group and stratum, with the checks of what they hold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stand.analyses.stdrate.figures import Figures
from stand.analyses.stdrate.options import StdrateOptions
from stand.analyses.stdrate.reading import StdrateSums
from stand.errors import Log, StandError, counted, listed
from stand.standardization import counts as counting
from stand.standardization.counts import UNPLACED, CellGrid, CountingRules, Standard, Statistic, StratifiedCounts
from stand.standardization.references import NO_FIGURE, ReferenceTable, tidy_reference, with_standard
from stand.stats.estimate import Array, divide
from stand.strata.levels import Levels
from stand.strata.reference import FromStudy
from stand.sums.accounting import RowAccount, account
from stand.sums.request import Mask


@dataclass(frozen=True)
class StudyCounts:
    counts: StratifiedCounts
    accounts: list[RowAccount]
    overall_events: Array | None  # by BY group and group, where `pop_event` gives them in place of the strata's


def count(sums: StdrateSums, options: StdrateOptions, log: Log) -> StudyCounts:
    study, tally = sums.study, sums.study.tally
    subjects = study.measures.subjects
    rules = CountingRules(
        study_role="data",
        reference_role="refdata",
        exact=options.exact,
        group_labels=options.group_labels,
        group_order=options.order,
        missing_is_level=options.missing,
        as_proc_stdrate=True,
    )
    reference = _table(sums.reference, sums) if isinstance(sums.reference, Figures) else sums.reference
    reference_levels, reference_accounts = tidy_reference(reference, tally, sums.design.strata, rules, log)
    cells = counting.classify(tally, sums.design, reference_levels, rules, log)
    placed, accounts = cells.placed, sums.accounts
    if not accounts:
        accounts = [account(tally, {UNPLACED: ~placed, NO_FIGURE: ~study.counted}, log)[0]]
        counting.warn_of_unplaced(accounts[0], log)

    grid = counting.arrange(cells, placed, reference_levels, sums.join_rules, log)
    statistic: Statistic = "given" if study.measures.bare else options.stat
    counts = grid.counts(statistic, study.events, study.total, placed)
    rows = grid.by_stratum(tally.rows, placed)
    complete_rows = grid.by_stratum(tally.rows * (tally.complete & study.counted), placed)
    if study.squares is not None:
        counts = replace(counts, moments={"squares": grid.by_stratum(study.squares, placed)})
    overall_events = None if options.pop_event is None else _overall_events(counts, grid, sums, options)
    if study.measures.bare:
        counts = replace(counts, total=complete_rows)
        several = f"data has several {options.stat}s for"
        counts.by.fail(
            complete_rows > 1, lambda _, *cell: f"{several} {counts.place(*cell)}. Give `total` to pool them."
        )
        log.note("rates-alone", f"Without `total` there is no crude {options.stat}, no standard error and no limit.")
    _check_study(counts, (rows > 0) & (complete_rows == 0) & (not subjects), overall_events, options.stat)
    _warn_of_missing_events(study, placed, log)

    enrolled = isinstance(reference, FromStudy) and reference.enrolled
    if not (enrolled and subjects):
        _warn_of_missing_figures([*([] if sums.accounts else accounts), *reference_accounts], log)
    if reference is not None:
        sizes = grid.by_stratum(study.enrolled, placed) if enrolled else counts.total
        counts = with_standard(counts, reference, rules, log, rows=rows * (complete_rows > 0), sizes=sizes)
    if isinstance(sums.reference, Figures) and reference_levels and counts.standard:
        counts = replace(counts, standard=_as_stated(counts.standard, counts, options))
        _warn_of_missing_events(sums.reference, reference_levels.used, log)
    return StudyCounts(counts, [*accounts, *reference_accounts], overall_events)


def _table(reference: Figures, sums: StdrateSums) -> ReferenceTable:
    cells = reference.tally
    if reference.measures.subjects and not reference.measures.declared and cells.rows.max(initial=0) == 1:
        raise StandError(f"{cells.origin} has one row for each stratum, so it is no list of subjects. Give ref_total.")
    return ReferenceTable(
        tally=cells,
        weights=reference.total,
        events=reference.events,
        counted=reference.counted,
        subjects=reference.of_persons,
        standard=sums.standard,
        by_names=sums.reference_by,
    )


def _as_stated(standard: Standard, counts: StratifiedCounts, options: StdrateOptions) -> Standard:
    """Check the reference's risks, and put the overall figures that the call states in place of its own."""
    if options.stat == "risk":
        counts.by.fail(
            standard.rates > 1 + 1e-12,
            lambda _, stratum: f"refdata: the stratum {counts.strata.named(stratum)} has more events than persons.",
        )

    def stated(figure: float | None, otherwise: Array) -> Array:
        return otherwise if figure is None else np.full(counts.by.size, figure)

    total = stated(options.overall.total, standard.weights.sum(-1))
    events = stated(options.overall.event, standard.events)
    crude = stated(options.overall.crude(options.mult), divide(events, total))
    return replace(standard, events=np.where(np.isnan(events), crude * total, events), crude=crude)


def _warn_of_missing_figures(accounts: list[RowAccount], log: Log) -> None:
    for each in accounts:
        if lacking := each.rows[NO_FIGURE]:
            left_out = f"left out {counted(lacking, 'row')} with a missing figure"
            log.warn("missing-figure", f"{each.origin}: {left_out}. If it means 0, fill that in.")


def _warn_of_missing_events(figures: Figures, cells: Mask, log: Log) -> None:
    if rows := figures.tally.rows[cells & figures.counted & ~figures.tally.complete].sum():
        log.warn(
            "missing-events",
            f"{figures.tally.origin}: {figures.measures.event} is missing in {counted(rows, 'row')}. As in SAS, that "
            "adds no event but keeps the total. If the count is unknown and not 0, leave it out with `where`.",
        )


def _overall_events(counts: StratifiedCounts, grid: CellGrid, sums: StdrateSums, options: StdrateOptions) -> Array:
    """Return `pop_event` by BY group and group."""
    given, shape = options.pop_event, grid.shape[:2]
    if isinstance(given, Mapping):
        if counts.groups:
            return _by_level(given, counts.groups)[None]
        if len(counts.by.axes) > 1:
            raise StandError("A dict as pop_event suits one BY variable. For more, give a variable.")
        axis = counts.by.axes[0].among(np.ones(shape[0], dtype=bool))
        return _by_level(given, axis)[axis.codes, None]
    if not isinstance(given, str):
        return np.full(shape, given)
    *_, key = sums.study.tally.keys.values()
    placed = grid.levels.placed
    least, greatest = np.full(shape, np.nan), np.full(shape, np.nan)
    np.fmin.at(least.ravel(), grid.group_places[placed], key.numbers()[placed])
    np.fmax.at(greatest.ravel(), grid.group_places[placed], key.numbers()[placed])
    faulty = ~((least == greatest) & (least >= 0)) & counts.total.any(-1)
    rule = f"pop_event={given!r} must hold one number, 0 or above"
    remedy = "on each of its rows, or on one. For events by stratum, give `event`."
    counts.by.fail(faulty, lambda _, group: f"{rule}, for {counts.labels[group]}: {remedy}")
    return least


def _by_level(given: Mapping[Any, float], levels: Levels) -> Array:
    events = {levels.one(value, "pop_event: key"): number for value, number in given.items()}
    if lacking := [label for level, label in enumerate(levels.labels) if level not in events]:
        raise StandError(f"pop_event has no events for {levels.variable.name}={listed(lacking)}.")
    return np.array([events[level] for level in range(len(events))])


def _check_study(counts: StratifiedCounts, lacking: Mask, overall_events: Array | None, stat: str) -> None:
    events, total, fail = counts.events, counts.total, counts.by.fail

    def stratum_has(*cell: int) -> str:
        return f"data: the stratum {counts.place(*cell[1:])} has"

    fail(lacking, lambda *cell: f"{stratum_has(*cell)} no row with both its events and its total.")
    if stat == "rate":
        timeless = (events > 0) & (total == 0)
        fail(timeless, lambda *cell: f"{stratum_has(*cell)} {events[cell]:g} events but no person-time.")
    if stat == "risk":
        excess = events > total * (1 + 1e-12)
        rule = "and a risk cannot exceed 1. If the total is person-time, give stat='rate'."
        fail(excess, lambda *cell: f"{stratum_has(*cell)} {events[cell]:g} events in {total[cell]:g} persons, {rule}")
        if overall_events is not None:
            fail(total.sum(-1) < overall_events, lambda *_: "pop_event exceeds the number of persons.")
    if (squares := counts.moments.get("squares")) is not None:
        # Below this share of the squares, their rounding error would show in the standard error.
        spread = squares - divide(events**2, total)
        fail(
            spread.sum((1, 2), where=total > 1) < 1e-9 * squares.sum((1, 2), where=total > 1),
            lambda *_: "data: the values vary too little against their size for a standard error. Subtract a constant.",
        )
    fail(total.sum((1, 2)) == 0, lambda _: "data: every total is 0.")
