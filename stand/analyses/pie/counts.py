"""From subjects to a life table for each level. Subjects are never expanded into person-years."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from stand.arguments import checks as check
from stand.arguments.data_sets import DataArgument, refuse_shared, variable, wanted
from stand.data import bounds
from stand.data.source import Codes, Source, Variable
from stand.errors import Log, StandError, counted, listed
from stand.language.conditions import where
from stand.language.conditions.expressions import Name
from stand.language.conditions.where import Condition
from stand.report.titles import Line
from stand.standardization.pairs import too_many_groups
from stand.stats.estimate import Array, Confidence
from stand.stats.lifetable import LifeTable, life_table
from stand.strata import levels, source_ages
from stand.strata.levels import Levels
from stand.strata.variable_join import matching
from stand.sums.accounting import RowAccount, account
from stand.sums.grouping import add_up
from stand.sums.request import Amount, Key, Mask, Request, Tally, Unique
from stand.sums.tally import first_rows, tally

HORIZONS = (5, 10, 20)


@dataclass(frozen=True, kw_only=True)
class PieOptions:
    minage: int
    maxage: int
    width: int
    agefree: list[int]
    horizons: list[int]
    level: Confidence
    plots: bool
    titles: tuple[Line, ...]
    footnotes: tuple[Line, ...]

    def __post_init__(self) -> None:
        if self.maxage - self.minage >= bounds.AGES:
            rule = f"is too far from minage: the limit is {bounds.AGES:,} steps. Use a coarser unit of time."
            check.refuse("maxage", self.maxage, rule)
        for age in self.agefree:
            if not self.minage <= age <= self.maxage:
                check.refuse("agefree", age, f"must lie from minage to maxage, {self.minage} to {self.maxage}.")

    @property
    def ages(self) -> Codes:
        return np.arange(self.minage, self.maxage + 1)


@dataclass(frozen=True, kw_only=True)
class PieInputs:
    """The data sets of a call, and the names of what to take from them."""

    cohort: DataArgument
    mortality: DataArgument | None
    id: str | None
    numbers: dict[str, str | None]  # by parameter; entryage is None for time on study
    group: str | None
    levels: dict[str, object]  # level1 and level2, as far as they are given
    where: Condition | None

    def __post_init__(self) -> None:
        if self.group is None and self.levels:
            raise StandError("level1 and level2 are levels of `group`, which is not given.")


ALL = "All"
_NUMBERS = ("entryage", "survage", "status", "astatus")
_IDS_SHOWN = 10


@dataclass(frozen=True, kw_only=True)
class PieCounts:
    group: Variable | None
    levels: list[str]
    tables: dict[str, LifeTable]  # each level's, then that of all together
    deaths: dict[str, Array]  # probabilities by age, for the tables that `mortality` covers
    accounts: list[RowAccount]


def count(inputs: PieInputs, options: PieOptions, log: Log) -> PieCounts:
    source = inputs.cohort.open([*wanted(inputs.id, inputs.group, *inputs.numbers.values()), "id"], log)
    keys = {role: Key(source.find(name, role), role, numeric=True) for role, name in inputs.numbers.items() if name}
    group = variable(source, "group", inputs.group)
    every = (*keys.values(), *([Key(group, "group", bounds.STAND_GROUPS)] if group else []))
    # One variable may serve as both statuses, where nobody dies.
    refuse_shared((key.parameter, key.variable) for key in every if key.parameter != "astatus")
    request = Request(every, where=inputs.where, unique=_identifier(inputs.id, source, log))
    cohort = tally(source, request, log)
    source_ages.warn_of_tested_units(source, inputs.where, log)
    values = {name: cohort.keys[key.variable.name].numbers() for name, key in keys.items()}
    values.setdefault("entryage", np.zeros(len(cohort.rows)))
    _check(source, request, cohort, values)

    groups = _groups(inputs, cohort, group, log) if group else None
    entry, exit_, event, failure = (values[name] for name in _NUMBERS)
    left_out = {"with a missing value": np.isnan(entry + exit_ + event + failure)}
    if groups:
        left_out["with a missing value"] |= groups[0].codes < 0
        left_out["in other levels"] = groups[1].codes < 0
    left_out |= {"left before minage": exit_ < options.minage, "entered after maxage": entry > options.maxage}
    accounted, cells = account(cohort, left_out, log)

    def table(members: Mask) -> LifeTable:
        first, last = (np.clip(x[members] - options.minage, 0, bounds.AGES).astype(np.int64) for x in (entry, exit_))
        return life_table(first, last, event[members], failure[members], cohort.rows[members], len(options.ages))

    chosen = groups[1] if groups else None
    labels = [f"{x} (level)" if x == ALL else x for x in chosen.distinct_labels] if chosen else []
    tables = {label: table(cells & (chosen.codes == level)) for level, label in enumerate(labels) if chosen}
    counts = PieCounts(group=group, levels=labels, tables=tables | {ALL: table(cells)}, deaths={}, accounts=[accounted])
    return _with_mortality(inputs.mortality, options, counts, chosen, log) if inputs.mortality else counts


def _identifier(name: str | None, source: Source, log: Log) -> Unique | None:
    if name or source.has("id"):
        return Unique(source.find(name or "id", "id"))
    text = f"{source.origin} has no variable id, so repeated subjects were not looked for. Name it with id=."
    log.warn("no-identifier", text)
    return None


def _groups(inputs: PieInputs, cohort: Tally, group: Variable, log: Log) -> tuple[Levels, Levels]:
    """Return all the levels, and those that are analysed."""
    every = levels.clean(cohort, group.name, log, exact=False)
    chosen = [every.one(level, name) for name, level in inputs.levels.items()]
    if len(set(chosen)) < len(chosen):
        check.refuse("level2", inputs.levels["level2"], "is the same level as level1.")
    if reason := too_many_groups(len(chosen or every.values)):
        raise StandError(f"group: {reason}. Is it a subject id?")
    return every, every.reordered(chosen) if chosen else every


def _check(source: Source, request: Request, cohort: Tally, values: Mapping[str, Array]) -> None:
    if request.unique and cohort.repeats:
        raise StandError(
            f"{cohort.origin} must have one row for each subject, but {request.unique.variable.name} repeats: "
            f"{listed(cohort.repeats.examples, _IDS_SHOWN)}."
        )
    entry, exit_, event, failure = (values[name] for name in _NUMBERS)
    names = {"entryage": "0"} | _names(request)
    faults: dict[str, Mask] = {}
    for name in ("entryage", "survage"):
        age = values[name]
        faults[f"{names[name]} is below 0 or infinite"] = (age < 0) | np.isinf(age)
        floor = f"Floor it to completed years: floor({names[name]}) in SAS, df[{names[name]!r}] // 1 in pandas"
        faults[f"{names[name]} is fractional. {floor}"] = age > np.floor(age)
    for name in ("status", "astatus"):
        faults[f"{names[name]} is neither 0 nor 1"] = ~np.isin(values[name], (0, 1)) & ~np.isnan(values[name])
    faults[f"{names['survage']} is before {names['entryage']}"] = exit_ < entry
    faults[f"{names['status']} is 1 but {names['astatus']}, the event or death, is 0"] = (event == 1) & (failure == 0)
    for fault, cells in faults.items():
        if cells.any():
            rows = cohort.rows[cells].sum()
            which = _subjects(source, request, values, np.flatnonzero(cells)[:_IDS_SHOWN].tolist(), rows)
            raise StandError(f"{cohort.origin}: in {counted(rows, 'row')}{which}, {fault}.")


def _names(request: Request) -> dict[str, str]:
    """Return the name of each age and status, by its parameter."""
    return {key.parameter: key.variable.name for key in request.keys if key.numeric}


def _subjects(source: Source, request: Request, values: Mapping[str, Array], cells: list[int], rows: float) -> str:
    """Name the ids in these cells for a message. Only sums were kept, so this takes a second look at the data."""
    names = _names(request)

    def equal(name: str, cell: int) -> where.Condition:
        value = values[name][cell]
        return where.Compare("eq", Name(names[name]), where.MISSING if np.isnan(value) else float(value))

    faulty = where.Joined("or", tuple(where.Joined("and", tuple(equal(x, cell) for x in names)) for cell in cells))
    condition = where.Joined("and", (request.where, faulty)) if request.where else faulty
    identifier = request.unique.variable if request.unique else None
    ids = first_rows(source, identifier, condition, _IDS_SHOWN)
    name = identifier.name if identifier else source.origin.row_word
    return f" ({name} {listed(ids)}{' and others' if rows > len(ids) else ''})" if ids else ""


def _with_mortality(
    mortality: DataArgument, options: PieOptions, counts: PieCounts, groups: Levels | None, log: Log
) -> PieCounts:
    source = mortality.open(["age", "q", "qx"], log)
    age = source.find("age", "mortality: variable")
    q = source.find("qx" if source.has("qx") and not source.has("q") else "q", "mortality: variable")
    group = source.find(counts.group.name, "group") if counts.group and source.has(counts.group.name) else None
    keys = (Key(age, "mortality", numeric=True), *([Key(group, "group")] if group else []))
    amount = Amount(q, "a probability of death", high=1, share=True)
    table = tally(source, Request(keys, (amount,), {"q": (q.name,)}), log)
    ages = table.keys[age.name].numbers()
    needed = options.ages[options.ages >= min(options.agefree)]
    left_out = {"with a missing value": ~table.complete, "at other ages": ~np.isin(ages, needed)}
    accounted, cells = account(table, left_out, log)
    parts = dict.fromkeys(counts.tables, cells)
    if group and groups:
        of_table = levels.clean(table, group.name, Log(quiet=True), exact=False, words=())
        pairs = matching(groups, of_table)
        parts = {label: cells & (of_table.codes == pairs.get(level, -2)) for level, label in enumerate(counts.levels)}
    deaths = {}
    for label, part in parts.items():
        place = (ages[part] - options.minage).astype(np.int64)
        rows = add_up(place, table.rows[part], len(options.ages))[needed - options.minage]
        if (rows != 1).any():
            whose = f" for {group.name}={label}" if group else ""
            raise StandError(
                f"{table.origin} needs one row{whose} at each age from {needed[0]} to {needed[-1]}, "
                f"but has none or several at {listed(needed[rows != 1].tolist())}."
            )
        deaths[label] = add_up(place, table.sums["q"][part], len(options.ages))
    return replace(counts, deaths=deaths, accounts=[*counts.accounts, accounted])
