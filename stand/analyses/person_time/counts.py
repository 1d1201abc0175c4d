"""From a cohort's rows to its cells, with every day and event accounted for."""

from dataclasses import dataclass

import numpy as np

from stand.arguments.checks import Names
from stand.arguments.data_sets import DataArgument, refuse_shared, variables, wanted
from stand.data.source import Array, Source, Variable
from stand.errors import Log, Note, StandError, counted, footnote
from stand.language.conditions.where import Condition
from stand.report.titles import Line
from stand.standardization.counts import check_cells
from stand.standardization.data_checks.subjects import Identifier, warn_of_censoring_flag
from stand.standardization.design import ByGroups, by_groups
from stand.stats import lexis
from stand.strata import levels, source_ages
from stand.sums import follow_up, query_rows
from stand.sums.accounting import RowAccount
from stand.sums.query_rows import Kind
from stand.sums.request import Tally

_DATES: dict[str, Kind] = {"birth": "birth", "entry": "date", "exit": "end"}


@dataclass(frozen=True, kw_only=True)
class PersonTimeInputs:
    data: DataArgument
    dates: dict[str, str]  # the names of birth, entry and exit
    event: str | None
    by: Names | None
    identifier: Identifier
    where: Condition | None


@dataclass(frozen=True, kw_only=True)
class PersonTimeOptions:
    ages: list[int]
    periods: list[int]
    window: tuple[float, float]
    inclusive: bool
    titles: tuple[Line, ...]
    footnotes: tuple[Line, ...]


@dataclass(frozen=True, kw_only=True)
class PersonTimeCounts:
    by: ByGroups
    days: Array  # by BY group, age band and period
    events: Array
    ends: tuple[int, int]  # the first age and the first year that nobody reached
    footnotes: list[Note]
    account: RowAccount


def count(inputs: PersonTimeInputs, options: PersonTimeOptions, log: Log) -> PersonTimeCounts:
    source = inputs.data.open(wanted(*inputs.dates.values(), inputs.event, inputs.by), log)
    columns = _columns(source, inputs, log)
    (rows,) = query_rows.read(log, query_rows.RowRequest(source, columns, inputs.where))
    source_ages.warn_of_tested_units(source, inputs.where, log)
    keys = [name for name, (_, kind) in columns.items() if kind == "level"]
    cohort = follow_up.read(rows, keys, options.window, (options.ages, options.periods), inclusive=options.inclusive)
    account = _account(rows, cohort.account, log)
    size = len(cohort.spells["start"])
    coded = {columns[name][0].name: rows.coded(name, cohort.keys[name]) for name in keys}
    cells = Tally(source.origin, coded, np.ones(size), {}, {}, size)
    axes = [levels.clean(cells, name, log, exact=False).with_missing_level() for name in coded]
    by, group = by_groups(axes, np.ones(size, dtype=bool))
    check_cells(by.size, len(options.ages) + 1, len(options.periods) + 1)
    spells = lexis.Spells(group, **cohort.spells)
    days, events = (np.round(x) for x in lexis.split(spells, by.size, options.ages, options.periods))
    inside = np.s_[:, 1:, 1:] if options.periods else np.s_[:, 1:, :]
    footnotes = []
    if lost := days.sum() - days[inside].sum():
        text = _left_out("before the first break", lost, events.sum() - events[inside].sum())
        log.warn("before-first-break", text)
        footnotes.append(footnote("before-first-break", text))
    if lost := cohort.account["outside_days"]:
        text = _left_out("outside the window", lost, cohort.account["outside_events"])
        log.note("outside-window", text)
        footnotes.append(footnote("outside-window", text))
    if not days[inside].any():
        raise StandError(f"{source.origin}: no day at risk lies within the breaks. {footnotes[0].text}")
    last = spells.stop - 1
    ends = int((last - spells.birth).max() / lexis.YEAR) + 1, int(lexis.year_of(last.max(keepdims=True))[0]) + 1
    if len(options.periods) > 1 and ends[1] - options.periods[-1] > options.periods[-1] - options.periods[-2]:
        log.warn(
            "wide-last-period",
            f"The last period runs from {options.periods[-1]} to {ends[1] - 1}, and so is wider than the one before. "
            "Add breaks or a `window`, so that a rate table is not stretched over years that it lacks.",
        )
    days, events = days[inside], events[inside]
    return PersonTimeCounts(by=by, days=days, events=events, ends=ends, footnotes=footnotes, account=account)


def _left_out(where: str, days: float, events: float) -> str:
    time = f"{days / lexis.YEAR:,.2f} person-years ({counted(days, 'day')})"
    return f"Left out, {where}: {time} and {counted(events, 'event')}."


def _columns(source: Source, inputs: PersonTimeInputs, log: Log) -> dict[str, tuple[Variable, Kind]]:
    columns: dict[str, tuple[Variable, Kind]] = {
        x: (source.find(name, x), _DATES[x]) for x, name in inputs.dates.items()
    }
    columns |= {f"by{n}": (variable, "level") for n, variable in enumerate(variables(source, "by", inputs.by))}
    if inputs.event:
        columns["event"] = source.find(inputs.event, "event"), "number"
        warn_of_censoring_flag(columns["event"][0], inputs.event, log)
    refuse_shared((name.rstrip("0123456789"), x) for name, (x, kind) in columns.items() if name not in inputs.dates)
    if unique := inputs.identifier.unique(source):
        columns["id"] = unique.variable, "id"
    return columns


def _account(rows: query_rows.QueryRows, sums: dict[str, float], log: Log) -> RowAccount:
    reasons = {"undated": "without a whole date", "empty": "without a day at risk", "outside": "outside the window"}
    kept = {reason: int(sums[name]) for name, reason in (reasons | {"inside": "analysed"}).items()}
    account = RowAccount.of(rows.origin, rows.read, kept)
    if not sums["inside"]:
        raise StandError(f"No rows are left to analyse. {account.summary}")
    account.report(log)

    def left_out(name: str) -> str:
        events = counted(sums[f"{name}_events"], "event")
        return f"{rows.origin}: left out {counted(sums[name], 'row')} {reasons[name]}, with {events}."

    if sums["undated"]:
        log.warn_in_print("missing-date", left_out("undated"))
    if sums["open"]:
        log.note("open-ends", f"{rows.origin}: the window closed the open end of {counted(sums['open'], 'row')}.")
    if sums["empty"]:
        (log.warn if sums["empty_events"] else log.note)("no-day-at-risk", left_out("empty"))
    return account
