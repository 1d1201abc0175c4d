"""From raw sums to arrays by BY group, group and stratum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from stand.analyses.stdrate import overall_events
from stand.analyses.stdrate.figures import Figures
from stand.analyses.stdrate.options import Options
from stand.analyses.stdrate.reading import Sums
from stand.data.source import Codes
from stand.errors import Log, StandError, counted
from stand.standardization import counts as standardizing
from stand.standardization import groups as grouping
from stand.standardization.by_groups import ByGroups, by_groups
from stand.stats.estimate import Array, divide
from stand.strata import crossing, levels, reference
from stand.strata.crossing import Strata
from stand.strata.levels import Levels
from stand.strata.reference import FromStudy, Reference
from stand.strata.variable_join import matching
from stand.sums.accounting import RowAccount, account
from stand.sums.grouping import add_up, combine
from stand.sums.request import Mask

_NO_FIGURE = "missing a figure"


@dataclass(frozen=True)
class Standard:
    """The reference, by BY group and stratum. What is not known is NaN."""

    total: Array
    rate: Array
    events: Array  # by BY group alone, as is `crude`
    crude: Array
    name: str
    group: int | None = None  # where it is one of the groups
    pooled: bool = False  # it is made of all the groups


@dataclass(frozen=True)
class Counts:
    by: ByGroups
    groups: Levels | None
    strata: Strata
    total: Array  # by BY group, group and stratum
    events: Array  # NaN where only their sum is known
    squares: Array | None
    standard: Standard | None
    inputs: list[RowAccount]
    overall: Array | None = None  # the events by BY group and group, where `pop_event` gives them
    bare: bool = False  # `events` are rates or risks that came without populations, and `total` is 1

    def group_label(self, group: int) -> str:
        return self.groups.distinct_labels[group] if self.groups else "The study"

    def place(self, group: int, stratum: int) -> str:
        whose = f"{self.groups.variable.name}={self.group_label(group)!r}, " if self.groups else ""
        return whose + self.strata.named(stratum)


def count(sums: Sums, options: Options, log: Log) -> Counts:
    study = sums.study.tally
    given = sums.reference if isinstance(sums.reference, Figures) else None
    tidied, inputs = _tidy(sums, given, options, log) if given else (None, [])
    own = crossing.study_levels(study, sums.strata.variables, tidied, log, exact=options.exact)
    own = [each.with_missing_level() for each in own] if options.missing else own
    groups = levels.clean(study, sums.group.name, log, exact=options.exact) if sums.group else None
    unplaced = levels.lacking([*own, *([groups] if groups else [])], len(study.rows))
    accounted = sums.accounted
    if not accounted:
        accounted = [account(study, {standardizing.UNPLACED: unplaced, _NO_FIGURE: ~sums.study.counted}, log)[0]]
        standardizing.warn_of_many_blanks(accounted[0], log)
    cells = ~unplaced
    if groups:
        groups = _ordered(groups.among(cells), options.order, cells)
        groups = grouping.in_order(groups, sums.group_order, study, log)
        groups = grouping.relabelled(groups, options.group_labels, log)
    by_levels = [levels.clean(study, x.name, log, exact=options.exact).with_missing_level() for x in sums.by]
    by, by_codes = by_groups(by_levels, cells)
    whose = np.zeros(len(cells), dtype=np.int64)
    whose[cells] = by_codes
    joined = crossing.join_by_groups(own, cells, whose, tidied, sums.rules, log)

    shape = by.size, len(groups.values) if groups else 1, len(joined)
    standardizing.check_cells(*shape)
    place = (by_codes * shape[1] + (groups.codes[cells] if groups else 0)) * shape[2] + joined.study[cells]

    def cube(values: Array | None) -> Array:
        if values is None:
            return np.full(shape, np.nan)
        return add_up(place, values[cells], *shape)

    squares = None if sums.study.squares is None else cube(sums.study.squares)
    rows, complete, bare = (
        cube(study.rows),
        cube(study.rows * (study.complete & sums.study.counted)),
        sums.study.measures.bare,
    )
    total, events = complete if bare else cube(sums.study.total), cube(sums.study.events)
    counts = Counts(by, groups, joined, total, events, squares, None, [*accounted, *inputs], bare=bare)
    if options.pop_event is not None:
        counts = replace(counts, overall=_overall_events(counts, sums, cells, place // shape[2], options))
    if bare:
        by.fail(
            complete > 1,
            lambda _, g, s: f"data has several {options.stat}s for {counts.place(g, s)}. Give `total` to pool them.",
        )
        log.note("rates-alone", f"Without `total` there is no crude {options.stat}, no standard error and no limit.")
    _check_study(counts, (rows > 0) & (complete == 0) & (not sums.study.subjects), options)
    _warn_of_missing_events(sums.study, cells, log)
    rows *= complete > 0
    enrolled = isinstance(sums.reference, FromStudy) and sums.reference.enrolled
    if not (enrolled and sums.study.subjects):
        _warn_of_missing_figures(inputs if sums.accounted else counts.inputs, log)
    if isinstance(sums.reference, FromStudy):
        sizes = cube(sums.study.enrolled) if enrolled else total
        return replace(counts, standard=_from_study(sums.reference, sizes, counts, log))
    if given and tidied:
        counts = replace(counts, standard=_from_table(given, tidied, sums, counts, rows, options))
        _warn_of_missing_events(given, tidied.used, log)
    return counts


def _warn_of_missing_figures(inputs: list[RowAccount], log: Log) -> None:
    for each in inputs:
        if lacking := each.rows[_NO_FIGURE]:
            rows = counted(lacking, "row")
            log.warn(
                "missing-figure", f"{each.origin}: left out {rows} with a missing figure. If it means 0, fill that in."
            )


def _warn_of_missing_events(found: Figures, cells: Mask, log: Log) -> None:
    if rows := found.tally.rows[cells & found.counted & ~found.tally.complete].sum():
        log.warn(
            "missing-events",
            f"{found.tally.origin}: {found.measures.event} is missing in {counted(rows, 'row')}. As in SAS, that "
            "adds no event but keeps the total. If the count is unknown and not 0, leave it out with `where`.",
        )


def _overall_events(counts: Counts, sums: Sums, cells: Mask, places: Codes, options: Options) -> Array:
    """`pop_event` by BY group and group. `places` number those for the study's `cells`."""
    given, shape = options.pop_event, counts.total.shape[:2]
    if isinstance(given, Mapping):
        if counts.groups:
            return overall_events.from_dict(given, counts.groups)[None]
        if len(counts.by.axes) > 1:
            raise StandError("A dict as pop_event suits one BY variable. For more, give a variable.")
        axis = counts.by.axes[0].among(np.ones(shape[0], dtype=bool))
        return overall_events.from_dict(given, axis)[axis.codes, None]
    if not isinstance(given, str):
        return np.full(shape, given)
    *_, key = sums.study.tally.keys.values()
    least, most = (
        x.reshape(shape) for x in overall_events.from_rows(key.numbers()[cells], places, shape[0] * shape[1])
    )
    counts.by.fail(
        ~((least == most) & (least >= 0)) & counts.total.any(-1),
        lambda _, g: (
            f"pop_event={given!r} must hold one number, 0 or above, for {counts.group_label(g)}: on each of its "
            "rows, or on one. For events by stratum, give `event`."
        ),
    )
    return least


def _ordered(groups: Levels, order: str, cells: Mask) -> Levels:
    if order == "data":
        return groups.reordered(groups.appearance(cells))
    if order == "formatted" and groups.is_worded:
        return groups.reordered(sorted(range(len(groups.values)), key=groups.labels.__getitem__))
    return groups


def _check_study(counts: Counts, lacking: Mask, options: Options) -> None:
    events, total, fail = counts.events, counts.total, counts.by.fail
    fail(
        lacking,
        lambda _, g, s: f"data: the stratum {counts.place(g, s)} has no row with both its events and its total.",
    )
    if options.stat == "rate":
        fail(
            (events > 0) & (total == 0),
            lambda b, g, s: (
                f"data: the stratum {counts.place(g, s)} has {events[b, g, s]:g} events but no person-time."
            ),
        )
    if options.stat == "risk":
        fail(
            events > total * (1 + 1e-12),
            lambda b, g, s: (
                f"data: the stratum {counts.place(g, s)} has {events[b, g, s]:g} events in "
                f"{total[b, g, s]:g} persons, and a risk cannot exceed 1. "
                "If the total is person-time, give stat='rate'."
            ),
        )
        if counts.overall is not None:
            fail(total.sum(-1) < counts.overall, lambda *_: "pop_event exceeds the number of persons.")
    if counts.squares is not None:
        # Below this share of the squares, their rounding error would show in the standard error.
        spread = counts.squares - divide(events**2, total)
        fail(
            (spread.sum((1, 2), where=total > 1) < 1e-9 * counts.squares.sum((1, 2), where=total > 1)),
            lambda *_: "data: the values vary too little against their size for a standard error. Subtract a constant.",
        )
    fail(total.sum((1, 2)) == 0, lambda _: "data: every total is 0.")


def _tidy(sums: Sums, given: Figures, options: Options, log: Log) -> tuple[Reference, list[RowAccount]]:
    table, quiet = given.tally, Log(quiet=True)
    study = [
        levels.clean(sums.study.tally, x.name, quiet, exact=options.exact, words=()) for x in sums.strata.variables
    ]
    study = [each.with_missing_level() for each in study] if options.missing else study
    sizes = np.full(len(table.rows), np.nan) if given.total is None else given.total
    tidied = reference.tidy(table, study, sizes, sums.standard, log, exact=options.exact, subjects=given.of_persons)
    if options.missing:
        tidied = replace(tidied, strata=tuple(each.with_missing_level() for each in tidied.strata))
    unplaced = standardizing.unplaced_in_reference(tidied, log)
    left_out = {
        "totals or remarks": ~tidied.used,
        "missing stratum": unplaced,
        _NO_FIGURE: ~given.counted,
    }
    if given.subjects and not given.measures.declared and table.rows.max() == 1:
        raise StandError(f"{table.origin} has one row for each stratum, so it is no list of subjects. Give ref_total.")
    return tidied.without(unplaced), [account(table, left_out, log)[0]]


def _from_study(named: FromStudy, sizes: Array, counts: Counts, log: Log) -> Standard:
    group = counts.groups.one(named.group, "refdata: group") if counts.groups and named.kind == "group" else None
    total = named.weights(sizes, group)
    events = counts.events.sum(1) if group is None else counts.events[:, group]
    name = named.described("" if group is None else counts.group_label(group))
    counts.by.fail(total.sum(-1) == 0, lambda _: f"refdata: the {name} has no data.")
    if ((total == 0) & (counts.total.sum(1) > 0) & ~counts.by.failed[:, None]).any():
        log.warn(
            "unweighted-strata",
            f"refdata: the {name} has no data in some strata of the other groups, which so have no weight.",
        )
    crude = divide(events.sum(-1), total.sum(-1))
    return Standard(total, divide(events, total), events.sum(-1), crude, name, group, pooled=group is None)


def _from_table(
    given: Figures, tidied: Reference, sums: Sums, counts: Counts, rows: Array, options: Options
) -> Standard:
    table, joined, fail = given.tally, counts.strata, counts.by.fail
    whose, theirs = _matching_by(given, sums, counts.by, options)
    size = int(max(whose.max(), theirs.max())) + 1

    def plane(values: Array | None) -> Array:
        if values is None:
            return np.full((counts.by.size, len(joined)), np.nan)
        found = np.zeros((counts.by.size, len(joined)))
        for members, strata in joined.apart or [(np.arange(counts.by.size), joined.reference)]:
            used = strata >= 0
            place = theirs[used] * len(joined) + strata[used]
            found[members] = add_up(place, values[used], size, len(joined))[whose[members]]
        return found

    whole = table.rows * (table.complete & given.counted)
    listed, complete, total, events = map(plane, (table.rows, whole, given.total, given.events))
    fail(listed.sum(-1) == 0, lambda _: "refdata has no rows for this BY group.")
    fail(
        (rows.sum(1) > 0) & (listed == 0),
        lambda b, s: joined.absent(s, rows[b, :, s].sum(), ("data", "refdata")),
    )
    fail(
        (listed > 0) & (complete == 0),
        lambda _, s: f"refdata: the stratum {joined.named(s)} lacks its figures.",
    )
    if given.total is None:
        fail(
            complete > 1,
            lambda _, s: f"refdata has several {options.stat}s for {joined.named(s)}. Give ref_total to pool them.",
        )
        rate, events = np.where(complete > 0, events, np.nan), events * np.nan
    else:
        fail(total.sum(-1) == 0, lambda _: "refdata: every total is 0.")
        fail(
            (events > 0) & (total == 0),
            lambda _, s: f"refdata: the stratum {joined.named(s)} has events but no total.",
        )
        rate = divide(events, total)
    if options.stat == "risk":
        fail(
            rate > 1 + 1e-12,
            lambda _, s: f"refdata: the stratum {joined.named(s)} has more events than persons.",
        )
    stated_events, stated_total = options.overall.event, options.overall.total
    stated_crude = options.overall.crude(options.mult)
    all_total = total.sum(-1) if stated_total is None else np.full(counts.by.size, stated_total)
    all_events = events.sum(-1) if stated_events is None else np.full(counts.by.size, stated_events)
    crude = divide(all_events, all_total) if stated_crude is None else np.full(counts.by.size, stated_crude)
    return Standard(
        total, rate, np.where(np.isnan(all_events), crude * all_total, all_events), crude, table.origin.name
    )


def _matching_by(given: Figures, sums: Sums, by: ByGroups, options: Options) -> tuple[Codes, Codes]:
    """One numbering for the study's BY groups and the reference's cells, over the BY variables that both have."""
    columns = []
    for axis in by.axes:
        if name := sums.reference_by.get(axis.variable.name):
            theirs = levels.clean(
                given.tally, name, Log(quiet=True), exact=options.exact, words=()
            ).with_missing_level()
            pairs = matching(axis, theirs)
            own = np.array([pairs.get(level, len(theirs.values)) for level in range(len(axis.values))])
            columns.append(np.concatenate([own[axis.codes], theirs.codes]))
    numbers = combine(columns, by.size + len(given.tally.rows))[0]
    return numbers[: by.size], numbers[by.size :]
