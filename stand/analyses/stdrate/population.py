"""Cases and their denominators, where those are two data sets."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stand.analyses.stdrate import figures, shared_where
from stand.analyses.stdrate.figures import Figures, Measures, StdrateInputs
from stand.analyses.stdrate.options import StdrateOptions
from stand.data.source import Array, Origin, Source, Variable, name_key
from stand.errors import Log, StandError, closest, counted, listed
from stand.language.conditions.where import Condition
from stand.standardization.counts import UNPLACED, check_cells
from stand.standardization.data_checks import screening
from stand.standardization.data_checks.screening import TallyShape
from stand.standardization.design import StrataVariables, unit_of
from stand.standardization.references import NO_FIGURE
from stand.strata import age_scales, ages, levels, missing_ages, source_ages, variable_join, wide_tables
from stand.strata.levels import Levels
from stand.strata.variable_join import matching
from stand.sums import age_units
from stand.sums.accounting import RowAccount, account
from stand.sums.grouping import add_up, combine
from stand.sums.request import Coded, Key, Mask, Request, Tally
from stand.sums.tally import tally


@dataclass(frozen=True, kw_only=True)
class Population:
    source: Source
    total: str
    keys: dict[str, Key]  # by the study's name, for the variables that it has
    all_keys: list[Key]  # the study's
    where: Condition | None
    cases_where: Condition | None


def opened(
    inputs: StdrateInputs,
    cases: Source,
    strata: StrataVariables,
    keys: list[Key],
    reference_has: Collection[str],
    log: Log,
) -> Population:
    """Open the population, and find its variables and each data set's part of `where`.

    `reference_has` are the reference's variables. A name in `ref_strata` that is none of them must be the population's.
    """
    assert inputs.population and inputs.measures.total
    total, others = inputs.measures.total, strata.reference_names
    source = inputs.population.open([total, *(key.variable.name for key in keys), *others.values()], log)
    renamed = {name for name, other in others.items() if name_key(other) not in map(name_key, reference_has)}

    def name_of(variable: Variable, log: Log) -> str:
        is_namesake = source.has(variable.name) and variable.name not in renamed
        return variable.name if is_namesake else strata.name_in(source, variable, log)

    source = wide_tables.in_long_form(source, [name_of(x, Log(quiet=True)) for x in strata.variables], [total], log)
    shared = {}
    for key in keys:
        name = name_of(key.variable, log)
        if source.has(name) or key.variable.name in strata.names:
            counterpart = source.find(name, key.parameter)
            unit = unit_of(source, counterpart) if key.variable.name in strata.names else None
            shared[key.variable.name] = replace(key, variable=counterpart, unit=unit)
        elif key.variable.name in renamed:
            raise source.lacks(name, "ref_strata")
        else:
            text = f"{source.origin} has no variable {name}, so each {name} has all of it as its denominator."
            (log.warn_in_print if key.parameter == "group" else log.note)("shared-denominator", text)
    names = {name: key.variable.name for name, key in shared.items()}
    names |= {name: source.find(others[name], "ref_strata").name for name in renamed - names.keys()}
    differing = {name_key(name): other for name, other in names.items() if name_key(name) != name_key(other)}
    of_people, of_cases = shared_where.parts(inputs.where, cases, source, differing, log)
    return Population(source=source, total=total, keys=shared, all_keys=keys, where=of_people, cases_where=of_cases)


def with_denominators(
    cases: Figures, source: Source, people: Population, strata: StrataVariables, options: StdrateOptions, log: Log
) -> tuple[Figures, list[RowAccount]]:
    """Return one table of events and totals, and the account of both data sets' rows."""
    case_cells = cases.tally
    events = case_cells.sums.get("events", case_cells.rows)
    people_cells = _read(people, source, case_cells, strata, options, log)
    axes = {}
    for key in people.all_keys:
        name = key.variable.name
        of_cases = _levels(case_cells, name, key, options, log)
        shared_key = people.keys.get(name)
        of_people = _levels(people_cells, shared_key.variable.name, key, options, log) if shared_key else None
        axes[name] = of_cases, of_people
    unplaced = levels.lacking([a for a, _ in axes.values()], len(case_cells.rows))
    counted_cases, placed = account(case_cells, {UNPLACED: unplaced}, log)
    unplaced = levels.lacking([b for _, b in axes.values() if b], len(people_cells.rows))
    left_out = {UNPLACED: unplaced, NO_FIGURE: ~people_cells.complete}
    counted_people, sized = account(people_cells, left_out, log)
    if lost := events[~placed].sum():
        text = f"{case_cells.origin}: {lost:,.10g} of the {events.sum():,.10g} events lack a level, and were left out."
        log.warn_in_print("cases-without-level", text)
    if unknown := case_cells.rows[placed & ~case_cells.complete].sum():
        text = f"{case_cells.origin}: the count is missing in {counted(unknown, 'row')}, and was taken as 0."
        log.warn_in_print("missing-events", text)
    if lacking := counted_people.rows[NO_FIGURE]:
        text = f"{people_cells.origin}: left out {counted(lacking, 'row')} with a missing {people.total}."
        log.warn("missing-figure", text)

    placed &= events > 0
    origins = case_cells.origin, people_cells.origin
    shared = {}
    for name, (of_cases, of_people) in axes.items():
        if of_people:
            breaks = strata.breaks.get(name)
            if name in strata.names:
                places = f"{name} in {origins[0].role}", origins[1].role
                of_cases, of_people = _on_one_scale(of_cases, of_people, people_cells, places, log, breaks)
            if breaks:
                of_cases = ages.cut(of_cases, breaks, placed, origins[0].role)
                of_people = ages.cut(of_people, breaks, sized, origins[1].role)
            of_cases, of_people = of_cases.among(placed), of_people.among(sized)
            if len(matching(of_cases, of_people)) < len(of_cases.values) and not of_cases.exact and not breaks:
                of_cases, of_people = _in_common_bands(of_cases, of_people, origins, log)
            shared[name] = _shared_levels(of_cases, placed, of_people, sized)
    totals = people_cells.sums["total"][sized]
    _check_covered(shared, events[placed], totals, case_cells, people_cells)
    for both in shared.values():
        _warn_of_periods(both, events[placed], case_cells, people_cells, log)
    table = _stacked(case_cells, placed, events, totals, {name: axis for name, (axis, _) in axes.items()}, shared)
    measures = Measures("", event="events", total=people.total)
    return Figures(table, measures, cases.mult), [counted_cases, counted_people]


def _on_one_scale(
    cases: Levels, people: Levels, people_cells: Tally, places: tuple[str, str], log: Log, cut: Sequence[int] | None
) -> tuple[Levels, Levels]:
    cases, people = age_scales.in_one_unit(cases, people, places, log, cut=cut)
    if (cases.exact and not cut) or not (ages.are_ages(cases) or ages.is_age(people.variable)):
        return cases, people
    if set(cases.labels) != set(people.labels):
        cases, people = age_scales.with_open_class(cases), age_scales.with_open_class(people)
    return cases, age_scales.with_open_top(people, people_cells, cases.labels, places[1], log)


def _read(
    people: Population, cases: Source, case_cells: Tally, strata: StrataVariables, options: StdrateOptions, log: Log
) -> Tally:
    measures = Measures("", total=people.total, apart=True)
    source = people.source
    request = Request(tuple(people.keys.values()), where=people.where)
    request = figures.request_for(source, request, measures, shares=False)
    totals = figures.add_up(source, request, measures, options.mult, log)
    names = [people.keys[name].variable.name for name in strata.names]
    table, added = figures.screened(source, request, totals, TallyShape(searched=names, exact=options.exact), log)
    table = source_ages.with_later_ages(source, request, table)
    events = case_cells.sums.get("events", case_cells.rows).sum()
    # Few cases cannot prove the totals that a population's large figures do.
    one_sided = "subtotals" in table.set_aside and "subtotals" not in case_cells.set_aside
    for variable in added:
        if cases.has_one(variable.name):
            _compare_added(variable, cases, events, people, log, one_sided=one_sided)
    table = strata.reference_without_age_codes(table, log, exact=options.exact)
    for name in names:
        table = missing_ages.without_unknown(table, name, (), log)
    return table


def _compare_added(
    variable: Variable, cases: Source, events: float, people: Population, log: Log, *, one_sided: bool
) -> None:
    """Warn if the two data sets, which are both added up over this variable, hold different values of it.

    `one_sided` says that totals were left out of the population, and none of the cases.
    """
    tallies = []
    for source, condition in ((cases, people.cases_where), (people.source, people.where)):
        key = Key(source.find(variable.name, "population"), "population")
        tallies.append(tally(source, Request((key,), where=condition), Log(quiet=True)))
    of_cases, of_people = (levels.clean(each, next(iter(each.keys)), Log(quiet=True), exact=False) for each in tallies)
    pairs = matching(of_cases, of_people)
    marks = [repr(of_cases.labels[level]) for level in pairs if levels.may_be_total(of_cases.labels[level])]
    marks += ["blank"] if (of_cases.codes < 0).any() and (of_people.codes < 0).any() else []
    if one_sided and marks:
        log.warn_in_print(
            "subtotals-counted",
            f"{cases.origin}: the rows whose {variable.name} is {marks[0]} were counted, though totals were left out "
            f"of {people.source.origin}. If they are totals too, the rates are too high: leave them out with `where`.",
        )
    periods = screening.is_time(next(iter(tallies[1].keys.values())))
    without = [x for level, x in enumerate(of_cases.labels) if level not in pairs and not levels.may_be_total(x)]
    idle = [label for level, label in enumerate(of_people.labels) if level not in pairs.values()] if periods else []
    if idle and not screening.lacks_periods(events, len(of_people.labels), len(idle)):
        idle = []
    for labels, first, second in ((without, cases, people.source), (idle, people.source, cases)):
        if labels:
            log.warn_in_print(
                "population-coverage",
                f"{first.origin} has {variable.name}={listed(labels, 4)}, which {second.origin} lacks, and each was "
                "added up as it is. Choose the same in both with `where`.",
            )


def _levels(table: Tally, name: str, key: Key, options: StdrateOptions, log: Log) -> Levels:
    cleaned = levels.clean(table, name, log, exact=options.exact)
    kept = key.parameter == "by" or (options.missing and key.parameter == "strata")
    return cleaned.with_missing_level() if kept else cleaned


def _check_covered(
    shared: dict[str, Levels], events: Array, totals: Array, case_cells: Tally, people_cells: Tally
) -> None:
    """Refuse cases that have no population. The shared codes are the cases' cells, then the population's."""
    place = combine([axis.codes for axis in shared.values()], len(events) + len(totals))[0]
    of_cases = place[: len(events)]
    bare = np.flatnonzero(add_up(place[len(events) :], totals, place.max() + 1)[of_cases] == 0)
    if not len(bare):
        return
    cell = ", ".join(f"{name}={axis.labels[axis.codes[bare[0]]]!r}" for name, axis in shared.items())
    count = events[of_cases == of_cases[bare[0]]].sum()
    message = f"{people_cells.origin} has nobody with {cell}, where {case_cells.origin} has {count:g} events."
    if (others := len(np.unique(of_cases[bare])) - 1) > 0:
        message += f" The same holds for {counted(others, 'other cell')}."
    for name, axis in shared.items():
        known = [axis.labels[code] for code in np.unique(axis.codes[len(events) :]).tolist()]
        if (label := axis.labels[axis.codes[bare[0]]]) not in known:
            message += f"{closest(label, known, 0.3)} It has {name}={listed(known)}."
    raise StandError(message)


def _warn_of_periods(axis: Levels, events: Array, case_cells: Tally, people_cells: Tally, log: Log) -> None:
    """Warn of a year without cases, which is more likely to be absent from the data than to have a rate of 0."""
    cases = len(events)
    periods = len(np.unique(axis.codes[cases:]))
    idle = np.setdiff1d(axis.codes[cases:], axis.codes[:cases]).tolist()
    is_time = bool(idle) and screening.is_time(Coded(axis.variable, list(axis.values), axis.codes))
    if is_time and screening.lacks_periods(events.sum(), periods, len(idle)):
        years = listed((axis.labels[level] for level in idle), 4)
        log.warn_in_print(
            "population-coverage",
            f"{people_cells.origin} has {axis.variable.name}={years}, for which {case_cells.origin} has no case at "
            "all, so the events there are 0. If it does not cover them, leave them out with `where`.",
        )


def _stacked(
    case_cells: Tally, placed: Mask, events: Array, totals: Array, axes: dict[str, Levels], shared: dict[str, Levels]
) -> Tally:
    """Stack the cases' cells, then the population's once for each value of the variables that only the cases have.

    `axes` are the cases' levels of every variable, and `shared` the levels of those that both data sets have.
    """
    size = int(placed.sum())
    alone = [axis for name, axis in axes.items() if name not in shared]
    known = np.flatnonzero(~levels.lacking(alone, len(case_cells.rows)))
    copies = known[combine([axis.codes[known] for axis in alone], len(known))[1]]
    check_cells(len(copies), len(totals))
    keys = {}
    for name, axis in (axes | shared).items():
        if name in shared:
            codes = np.append(axis.codes[:size], np.tile(axis.codes[size:], len(copies)))
        else:
            codes = np.append(axis.codes[placed], axis.codes[copies].repeat(len(totals)))
        keys[name] = Coded(replace(axis.variable, seconds_per_unit=0), list(axis.values), codes)
    total = np.append(np.zeros(size), np.tile(totals, len(copies)))
    sums = {"events": np.append(events[placed], np.zeros(len(total) - size)), "total": total}
    return Tally(replace(case_cells.origin, typed=False), keys, np.ones(len(total)), {}, sums, len(total))


def _shared_levels(cases: Levels, with_events: Mask, people: Levels, sized: Mask) -> Levels:
    """Return the levels of both. The codes are those of the cases' chosen cells, followed by the population's."""
    pairs = matching(cases, people)
    values = list(people.values)
    # The unit that either side states is that of both.
    unit = age_units.stated(cases.variable) or age_units.stated(people.variable)
    labels = {**people.variable.value_labels, **cases.variable.value_labels}
    for level, value in enumerate(cases.values):
        if level not in pairs:
            pairs[level] = len(values)
            values.append(value)
        elif value in cases.variable.value_labels and values[pairs[level]] not in people.variable.value_labels:
            values[pairs[level]] = value  # the code that has a label
    places = np.array([pairs[level] for level in range(len(cases.values))], dtype=np.int64)
    codes = np.append(places[cases.codes[with_events]], people.codes[sized])
    return Levels(replace(cases.variable, value_labels=labels, age_unit=unit), values, codes, cases.exact)


def _in_common_bands(cases: Levels, people: Levels, origins: tuple[Origin, Origin], log: Log) -> tuple[Levels, Levels]:
    """Merge each side's age bands to the other's, where those are wider. Other levels stay as they are."""
    case_bands, people_bands = ages.bands(cases.labels), ages.bands(people.labels)
    if not (case_bands and people_bands and (ages.has_range(case_bands) or ages.has_range(people_bands))):
        return cases, people
    places = f"{cases.variable.name} in {origins[0].role}", origins[1].role
    ranges = sum(band.first < band.last for band in people_bands.values())
    if ages.are_numbers(cases) and 2 * ranges > len(people_bands):
        raise StandError(
            f"{places[0]} is a number ({listed(cases.labels, 5, quote=False)}), but {places[1]} has age bands. "
            f"If it is an age in years, cut it with age_breaks={[band.first for band in people_bands.values()]}."
        )
    variable_join.refuse_overlaps(case_bands, places[0])
    variable_join.refuse_overlaps(people_bands, places[1])
    names = list(cases.labels)
    people_names = [*people.labels]
    wider = {}
    for place, band in people_bands.items():
        people_names[place] = band.text
    for level, band in case_bands.items():
        holders = [each for each in people_bands.values() if each.first <= band.first and band.last <= each.last]
        names[level] = holders[0].text if holders else band.text
        if not holders:
            wider[level] = band
    for place, level in variable_join.collapse(wider, people_bands, places, "", log).items():
        people_names[place] = names[level]
    merged = people.relabelled(people_names)
    text = f"{places[0]} was joined to {places[1]} by age, in the bands {listed(merged.labels, 30, quote=False)}."
    log.note("joined-by-age", text)
    return cases.relabelled(names), merged
