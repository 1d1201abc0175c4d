"""Cases and their denominators, where those are two data sets."""

from dataclasses import dataclass, replace

import numpy as np

from stand.analyses.stdrate import figures
from stand.analyses.stdrate.figures import Figures, Measures
from stand.analyses.stdrate.inputs import Inputs
from stand.analyses.stdrate.options import Options
from stand.data.source import Array, Codes, Source, Variable
from stand.errors import Log, StandError, closest, counted, listed
from stand.language.conditions import where
from stand.language.conditions.where import Condition
from stand.standardization import counts as standardizing
from stand.standardization.data_checks import denominators
from stand.standardization.data_checks.screening import Shape
from stand.standardization.design import StrataVariables
from stand.strata import levels, reference, shared_levels, special_levels, unknown_ages, wide_tables
from stand.strata.levels import Levels
from stand.strata.variable_join import matching
from stand.sums.accounting import RowAccount, account
from stand.sums.grouping import add_up, combine
from stand.sums.request import Coded, Key, Mask, Request, Tally
from stand.sums.tally import tally


@dataclass(frozen=True)
class Population:
    source: Source
    total: str
    keys: dict[str, Key]  # by the study's name, for the variables that it has
    all_keys: list[Key]  # the study's
    where: Condition | None
    cases_where: Condition | None


def opened(inputs: Inputs, cases: Source, strata: StrataVariables, keys: list[Key], log: Log) -> Population:
    """The population's variables, and each data set's part of `where`."""
    assert inputs.population and inputs.measures.total
    total, others = inputs.measures.total, strata.reference_names
    source = inputs.population.open([total, *(key.variable.name for key in keys), *others.values()], log)

    def name_of(variable: Variable, log: Log) -> str:
        names = {} if source.has(variable.name) else others
        return reference.counterpart(source, variable, names, log, cut=variable.name in strata.breaks)

    source = wide_tables.in_long_form(source, [name_of(x, Log(quiet=True)) for x in strata.variables], [total], log)
    own = {}
    for key in keys:
        name = name_of(key.variable, log)
        if source.has(name) or key.variable.name in strata.names:
            own[key.variable.name] = replace(key, variable=source.find(name, key.parameter))
        else:
            say = log.warn_in_print if key.parameter == "group" else log.note
            say(
                "shared-denominator",
                f"{source.origin} has no variable {name}, so each {name} has all of it as its denominator.",
            )
    theirs, ours = _parts(inputs.where, cases, source, log)
    return Population(source, total, own, keys, theirs, ours)


def _parts(
    condition: Condition | None, cases: Source, people: Source, log: Log
) -> tuple[Condition | None, Condition | None]:
    """Each test that AND joins applies to the data sets that have its variables."""
    theirs, ours = [], []
    for part in where.conjuncts(condition):
        names = where.variables(part)
        if all(map(people.has, names)):
            theirs.append(part)
        elif any(map(people.has, names)):
            raise StandError(
                f"where tests {listed(names)} together, but {people.origin} has only some of them. "
                "Part the tests with AND, or select its rows with data_step()."
            )
        if all(map(cases.has, names)) or part not in theirs:
            ours.append(part)
    for source, parts in ((cases, ours), (people, theirs)):
        names = where.variables(where.all_of(parts))
        if condition:
            applied = f"`where` applies to {listed(names, quote=False)}" if names else "it has no variable of `where`"
            log.note("where-applied", f"{source.origin.role}: {applied}.")
    return where.all_of(theirs), where.all_of(ours)


def with_denominators(
    cases: Figures, source: Source, people: Population, strata: StrataVariables, options: Options, log: Log
) -> tuple[Figures, list[RowAccount]]:
    """One table of events and totals, and the account of both data sets' rows."""
    ours, theirs = cases.tally, _read(people, source, strata, options, log)
    axes = {}
    for key in people.all_keys:
        name = key.variable.name
        own = _levels(ours, name, key, options, log)
        other = _levels(theirs, people.keys[name].variable.name, key, options, log) if name in people.keys else None
        axes[name] = own, other
    events = ours.sums.get("events", ours.rows)
    counted_cases, placed = account(
        ours, {standardizing.UNPLACED: levels.lacking([a for a, _ in axes.values()], len(ours.rows))}, log
    )
    left_out = {
        standardizing.UNPLACED: levels.lacking([b for _, b in axes.values() if b], len(theirs.rows)),
        "missing a figure": ~theirs.complete,
    }
    counted_people, sized = account(theirs, left_out, log)
    if lost := events[~placed].sum():
        log.warn_in_print(
            "cases-without-level",
            f"{ours.origin}: {lost:,.10g} of the {events.sum():,.10g} events lack a level, and were left out.",
        )
    if unknown := ours.rows[placed & ~ours.complete].sum():
        log.warn_in_print(
            "missing-events", f"{ours.origin}: the count is missing in {counted(unknown, 'row')}, and was taken as 0."
        )
    if lacking := counted_people.rows["missing a figure"]:
        log.warn(
            "missing-figure", f"{theirs.origin}: left out {counted(lacking, 'row')} with a missing {people.total}."
        )

    placed &= events > 0
    shared = {
        name: shared_levels.common(
            own, placed, other, sized, strata.breaks.get(name), (ours.origin, theirs.origin), log
        )
        for name, (own, other) in axes.items()
        if other
    }
    alone = {name: own for name, (own, other) in axes.items() if other is None}
    _check_covered(shared, events[placed], theirs.sums["total"][sized], ours, theirs)
    for both in shared.values():
        _warn_of_periods(both, int(placed.sum()), ours, theirs, log)
    table = _stacked(ours, placed, events, theirs.sums["total"][sized], shared, alone, list(axes))
    measures = Measures("", event="events", total=people.total)
    return Figures(table, measures, cases.mult), [counted_cases, counted_people]


def _read(people: Population, cases: Source, strata: StrataVariables, options: Options, log: Log) -> Tally:
    measures, source = Measures("", total=people.total, apart=True), people.source
    request = figures.request_for(
        source, Request(tuple(people.keys.values()), where=people.where), measures, shares=False
    )
    found = figures.add_up(source, request, measures, options.mult, log)
    names = [people.keys[name].variable.name for name in strata.names]
    table, added = figures.screened(source, request, found, Shape(names, exact=options.exact), log)
    for variable in added:
        if cases.has_one(variable.name):
            _compare_added(variable, cases, people, log)
    table = strata.reference_without_age_codes(table, log, exact=options.exact)
    for name in names:
        table = unknown_ages.without_unknown(table, name, (), log)
    return table


def _compare_added(variable: Variable, cases: Source, people: Population, log: Log) -> None:
    """Both data sets are added up over this variable, so they should hold the same values of it."""
    found = []
    for source, condition in ((cases, people.cases_where), (people.source, people.where)):
        key = Key(source.find(variable.name, "population"), "population")
        found.append(tally(source, Request((key,), where=condition), Log(quiet=True)))
    own, other = (levels.clean(each, next(iter(each.keys)), Log(quiet=True), exact=False) for each in found)
    pairs = matching(own, other)
    periods = denominators.is_time(next(iter(found[1].keys.values())))
    without = [
        label for level, label in enumerate(own.labels) if level not in pairs and not special_levels.may_be_total(label)
    ]
    idle = [label for level, label in enumerate(other.labels) if level not in pairs.values()] if periods else []
    for labels, first, second in ((without, cases, people.source), (idle, people.source, cases)):
        if labels:
            log.warn_in_print(
                "population-coverage",
                f"{first.origin} has {variable.name}={listed(labels, 4)}, which {second.origin} lacks, and each was "
                "added up as it is. Choose the same in both with `where`.",
            )


def _levels(table: Tally, name: str, key: Key, options: Options, log: Log) -> Levels:
    found = levels.clean(table, name, log, exact=options.exact)
    kept = key.parameter == "by" or (options.missing and key.parameter == "strata")
    return found.with_missing_level() if kept else found


def _check_covered(shared: dict[str, Levels], events: Array, totals: Array, ours: Tally, theirs: Tally) -> None:
    """Refuse cases that have no population. The shared codes are the cases' cells, then the population's."""
    place = combine([axis.codes for axis in shared.values()], len(events) + len(totals))[0]
    own = place[: len(events)]
    bare = np.flatnonzero(add_up(place[len(events) :], totals, place.max() + 1)[own] == 0)
    if not len(bare):
        return
    cell = ", ".join(f"{name}={axis.labels[axis.codes[bare[0]]]!r}" for name, axis in shared.items())
    message = (
        f"{theirs.origin} has nobody with {cell}, where {ours.origin} has {events[own == own[bare[0]]].sum():g} events."
    )
    if (others := len(np.unique(own[bare])) - 1) > 0:
        message += f" The same holds for {counted(others, 'other cell')}."
    for name, axis in shared.items():
        known = [axis.labels[code] for code in np.unique(axis.codes[len(events) :]).tolist()]
        if (label := axis.labels[axis.codes[bare[0]]]) not in known:
            message += f"{closest(label, known, 0.3)} It has {name}={listed(known)}."
    raise StandError(message)


def _warn_of_periods(axis: Levels, cases: int, ours: Tally, theirs: Tally, log: Log) -> None:
    """A stratum without cases has a rate of 0, but a year without any is more likely not in the data."""
    idle = np.setdiff1d(axis.codes[cases:], axis.codes[:cases]).tolist()
    if idle and denominators.is_time(Coded(axis.variable, list(axis.values), axis.codes)):
        years = listed((axis.labels[level] for level in idle), 4)
        log.warn_in_print(
            "population-coverage",
            f"{theirs.origin} has {axis.variable.name}={years}, for which {ours.origin} has no case at all, so the "
            "events there are 0. If it does not cover them, leave them out with `where`.",
        )


def _stacked(
    ours: Tally,
    placed: Mask,
    events: Array,
    totals: Array,
    shared: dict[str, Levels],
    alone: dict[str, Levels],
    order: list[str],
) -> Tally:
    """The cases' cells, then the population's once for each value of the variables that only the cases have."""
    size = int(placed.sum())
    known = np.flatnonzero(~levels.lacking(list(alone.values()), len(ours.rows)))
    copies = known[combine([axis.codes[known] for axis in alone.values()], len(known))[1]]
    standardizing.check_cells(len(copies), len(totals))
    codes: dict[str, Codes] = {}
    for name, axis in shared.items():
        codes[name] = np.append(axis.codes[:size], np.tile(axis.codes[size:], len(copies)))
    for name, axis in alone.items():
        codes[name] = np.append(axis.codes[placed], axis.codes[copies].repeat(len(totals)))
    axes = shared | alone
    keys = {
        name: Coded(replace(axes[name].variable, seconds_per_unit=0), list(axes[name].values), codes[name])
        for name in order
    }
    total = np.append(np.zeros(size), np.tile(totals, len(copies)))
    sums = {"events": np.append(events[placed], np.zeros(len(total) - size)), "total": total}
    return Tally(replace(ours.origin, typed=False), keys, np.ones(len(total)), {}, sums, len(total))
