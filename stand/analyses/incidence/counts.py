"""From the subjects and their events to counts by term, group and stratum, with every event accounted for."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import DataArgument, refuse_shared, variables, wanted
from stand.data.source import Array, Variable
from stand.errors import Log, Note, StandError, counted, footnote, listed
from stand.language.conditions import where
from stand.language.conditions.where import Condition
from stand.report.numbers import unit_sign
from stand.report.titles import Line
from stand.standardization import empty_strata, groups
from stand.standardization.counts import CellGrid, CountingRules, StratifiedCounts, arrange, check_cells, classify
from stand.standardization.design import Design, StrataArguments
from stand.standardization.effects import EffectMethod
from stand.standardization.groups import Labels
from stand.standardization.rates import RateMethod
from stand.standardization.references import AnyReference, Refpop, tidy_reference, with_standard
from stand.stats.estimate import Confidence
from stand.stats.lexis import YEAR
from stand.strata import source_ages
from stand.strata.levels import near_spellings
from stand.strata.reference import FromStudy
from stand.sums import age_units, query_rows, subject_events
from stand.sums.accounting import RowAccount, account
from stand.sums.grouping import add_up, combine
from stand.sums.query_rows import Kind, QueryRows, RowRequest
from stand.sums.request import Coded, Mask
from stand.sums.subject_events import EventSums, TermSums, Window


@dataclass(frozen=True, kw_only=True)
class IncidenceOptions:
    measure: str
    window: Window | None
    versus: object
    effect: str
    unit: float
    round: float
    level: Confidence
    min_percent: float
    top: int | None
    total: bool
    plots: bool
    exact: bool
    group_labels: Labels
    titles: tuple[Line, ...]
    footnotes: tuple[Line, ...]

    @property
    def sign(self) -> str:
        return unit_sign(self.unit) if self.measure == "risk" else f"per {self.unit:,.10g} PY"

    @property
    def rate_method(self) -> RateMethod:
        # In one stratum, gamma limits are the exact Poisson ones.
        cl = {"risk": "wilson", "first": "gamma", "all": "lognormal"}[self.measure]
        return RateMethod(cl=cl, level=self.level, empty_strata="common", total=self.total)

    @property
    def effect_method(self) -> EffectMethod:
        is_mover = self.measure == "first" and self.effect == "ratio"
        cl = "wald" if self.measure == "all" else "mover" if is_mover else "score"
        return EffectMethod(effect=self.effect, cl=cl, level=self.level, unit=self.unit, score_test=is_mover)


@dataclass(frozen=True, kw_only=True)
class IncidenceInputs:
    subjects: DataArgument
    events: DataArgument
    refpop: Refpop
    id: str
    group: str
    group_order: object
    strata: StrataArguments
    terms: Names
    dates: dict[str, str]  # the names of start, end and onset
    where: Condition | None
    event_where: Condition | None


UNCODED = "Uncoded"
_MOST_TERMS = 3

TermPath = tuple[str, ...]  # a term with the terms above it; that of any event is empty
Columns = dict[str, tuple[Variable, Kind]]


@dataclass(frozen=True, kw_only=True)
class IncidenceSums:
    sums: EventSums
    events: QueryRows
    design: Design
    terms: list[Variable]
    reference: AnyReference
    window: tuple[str, ...]  # the names of start and end, where they count


@dataclass(frozen=True, kw_only=True)
class TermCounts:
    paths: list[TermPath]
    counts: StratifiedCounts  # by term
    subjects: StratifiedCounts  # all of them, with or without an event
    cases: Array  # by term and group: the subjects with an event
    footnotes: list[Note]
    accounts: list[RowAccount]


def read(inputs: IncidenceInputs, options: IncidenceOptions, log: Log) -> IncidenceSums:
    subjects = inputs.subjects.open(wanted(inputs.id, inputs.group, inputs.strata.names), log)
    events = inputs.events.open(wanted(inputs.id, inputs.terms), log)
    group = subjects.find(inputs.group, "group")
    order = groups.order_of(subjects, inputs.group_order)
    strata = inputs.strata.in_source(subjects)
    terms = variables(events, "terms", inputs.terms)
    if not 1 <= len(terms) <= _MOST_TERMS:
        check.refuse("terms", inputs.terms, f"must name from 1 to {_MOST_TERMS} variables, the widest first.")
    refuse_shared([("group", group), *(("strata", x) for x in strata.variables)])
    refuse_shared(("terms", x) for x in terms)
    if inputs.refpop.check(inputs.strata, log) != FromStudy("total") and not strata.variables:
        raise StandError("refpop gives the weights of strata, so it needs `strata`.")
    reference = inputs.refpop.read(strata, log, exact=options.exact)

    units = filter(None, strata.units.values())
    keyed = {x.name: x for x in (group, *strata.variables, *units, *([order] if isinstance(order, Variable) else []))}
    keys: Columns = {}
    for n, x in enumerate(keyed.values()):
        keys[f"key{n}"] = x, "age" if x.name in strata.breaks else "level"
    term_columns: Columns = {f"term{n}": (x, "term") for n, x in enumerate(terms)}
    of_subjects: Columns = {"id": (subjects.find(inputs.id, "id"), "id"), **keys}
    of_events: Columns = {"id": (events.find(inputs.id, "id"), "id"), **term_columns}
    window = {} if options.window is None else {x: subjects.find(inputs.dates[x], x) for x in ("start", "end")}
    if window:
        of_subjects |= {"start": (window["start"], "date"), "end": (window["end"], "end")}
        of_events["onset"] = events.find(inputs.dates["onset"], "onset"), "date"
    for name in where.variables(inputs.where):
        if events.has(name) and not subjects.has(name):
            raise StandError(f"where: {name} is a variable of the events, and not of the subjects. Give `event_where`.")
    subject_rows, event_rows = query_rows.read(
        log,
        RowRequest(subjects, of_subjects, inputs.where, ids=True),
        RowRequest(events, of_events, inputs.event_where),
    )
    source_ages.warn_of_tested_units(subjects, inputs.where, log)
    sums = subject_events.add_up(subject_rows, event_rows, list(keys), list(term_columns), options.window)
    _warn_of_rows_left_out(sums, subject_rows, event_rows, log)
    return IncidenceSums(
        sums=sums,
        events=event_rows,
        design=Design(strata=strata, group=group, group_order=order),
        terms=terms,
        reference=reference,
        window=tuple(variable.name for variable in window.values()),
    )


def _warn_of_rows_left_out(sums: EventSums, subjects: QueryRows, events: QueryRows, log: Log) -> None:
    rows, identifier = sums.dispositions, subjects.wanted["id"][0].name
    left_out = f"{events.origin}: left out"
    if undated := sums.subjects.set_aside.get(subject_events.NO_WINDOW):
        text = f"{subjects.origin}: left out {counted(undated, 'subject')} whose start or end is missing or partial."
        log.warn_in_print("missing-window", text)
    if late := sums.subjects.set_aside.get(subject_events.AFTER_CUTOFF):
        log.warn_in_print(
            "outside-window", f"{subjects.origin}: left out {counted(late, 'subject')} with a start after the cutoff."
        )
    if unknown := rows[subject_events.UNKNOWN]:
        if unknown == sum(rows.values()):
            finding = f"No {identifier} of {events.origin} is in {subjects.origin}."
            raise StandError(f"{finding} Are they written differently?")
        text = f"{left_out} {counted(unknown, 'event')} whose {identifier} is not among the subjects."
        log.warn_in_print("unknown-subjects", text)
    if undated := rows[subject_events.UNDATED]:
        message = f"{left_out} {counted(undated, 'event')} without a date, or with a partial one."
        log.warn_in_print("missing-date", message)
    before, after = rows[subject_events.BEFORE], rows[subject_events.AFTER]
    if before or after:
        text = f"{left_out} {counted(before, 'event')} before the window, and {after} after it."
        log.warn("outside-window", f"{text} `lag` adds days to its end.")
    if uncoded := rows[subject_events.UNCODED]:
        message = f"{events.origin}: a term is missing for {counted(uncoded, 'event')}, shown as uncoded."
        log.warn("uncoded-events", message)
    if not sum(rows.values()):
        log.warn("no-events", f"{events.origin} has no rows, or `event_where` keeps none, so every rate is 0.")


def count(read: IncidenceSums, options: IncidenceOptions, log: Log) -> TermCounts:
    design, strata = read.design, read.design.strata
    rules = CountingRules(
        study_role="subjects",
        reference_role="refpop",
        exact=options.exact,
        group_labels=options.group_labels,
        keeps_unplaced=True,
    )
    study = age_units.in_one_unit(read.sums.subjects, strata.keys, log)
    study = strata.without_age_codes(study, log, exact=options.exact)
    strata.warn_of_single_years(study, log)
    reference_levels, reference_accounts = tidy_reference(read.reference, study, strata, rules, log)
    cells = classify(study, design, reference_levels, rules, log)
    subject_account, _ = account(study, {"missing group": ~cells.grouped}, log)
    if (lacking := subject_account.rows["missing group"]) and design.group:
        text = f"{study.origin}: left out {counted(lacking, 'subject')} without a {design.group.name}."
        log.warn("missing-group", text)
    if not cells.placed.any():
        raise StandError(f"{study.origin}: no subject has a value of each of {listed(strata.names)}.")
    grid = arrange(cells, cells.placed, reference_levels, strata.join_rules("subjects"), log)
    subjects = grid.counts("risk", None, study.rows, cells.grouped)
    placed = grid.by_stratum(study.rows, cells.placed)
    subjects = with_standard(subjects, read.reference, rules, log, rows=placed, sizes=placed)

    paths, by_term = _by_term(read.sums.levels, grid, log)
    sums = {name: grid.by_stratum(values, cells.grouped) for name, values in study.sums.items()}
    return TermCounts(
        paths=paths,
        counts=_measured(subjects, sums, by_term, options.measure),
        subjects=subjects,
        cases=by_term["subjects"].sum(-1),
        footnotes=_footnotes(subjects, log),
        accounts=[subject_account, _account_of_events(read, cells.grouped, log), *reference_accounts],
    )


def _measured(
    subjects: StratifiedCounts, sums: dict[str, Array], by_term: dict[str, Array], measure: str
) -> StratifiedCounts:
    """Return each term's counts under the measure. `sums` are of all subjects, and `by_term` of those with an event."""
    persons, days, day_squares = (
        np.broadcast_to(x, by_term["events"].shape) for x in (subjects.total, sums["days"], sums["day squares"])
    )
    if measure == "risk":
        return replace(subjects, events=by_term["subjects"], total=persons)
    in_days = replace(subjects, total_unit=YEAR)
    if measure == "first":
        return replace(in_days, statistic="rate", events=by_term["subjects"], total=days - by_term["spared"])
    moments = {"squares": by_term["squares"], "products": by_term["products"]}
    moments |= {"time squares": day_squares, "subjects": persons}
    return replace(in_days, statistic="recurrent", events=by_term["events"], total=days, moments=moments)


def _footnotes(subjects: StratifiedCounts, log: Log) -> list[Note]:
    """Warn of the subjects who are in no adjusted figure, and return what the table is to say of them."""
    empty_strata.warn_of_empty_strata(subjects, "common", log)
    # The footnote on the method names the standard already.
    footnotes = [note for note in subjects.strata.footnotes if note.code != "standard"]
    footnotes += empty_strata.footnotes(subjects, "common", 0)
    if unplaced := subjects.total[..., -1].sum():
        text = f"The adjusted figures leave out {counted(unplaced, 'subject')} without a stratum."
        log.warn("missing-stratum", text)
        footnotes.append(footnote("missing-stratum", text))
    return footnotes


def _by_term(depths: list[TermSums], grid: CellGrid, log: Log) -> tuple[list[TermPath], dict[str, Array]]:
    """Return every term at every depth, and its sums by group and stratum."""
    paths: dict[TermPath, int] = {(): 0}
    shape = grid.shape[1:]
    places = []
    for depth in depths:
        numbers, first = combine([term.codes for term in depth.terms], len(depth.cells))
        labels = [(_labels(term), term.codes) for term in depth.terms]
        terms = [paths.setdefault(tuple(x[codes[row]] for x, codes in labels), len(paths)) for row in first]
        places.append(np.array(terms, dtype=np.int64)[numbers] * shape[0] * shape[1] + grid.places[depth.cells])
    check_cells(len(paths), *shape)
    _warn_of_near_spellings(list(paths), log)
    grouped = np.concatenate([grid.levels.grouped[depth.cells] for depth in depths])
    flat = np.concatenate(places)[grouped]
    columns = {name: np.concatenate([depth.sums[name] for depth in depths])[grouped] for name in depths[0].sums}
    return list(paths), {name: add_up(flat, values, len(paths), *shape) for name, values in columns.items()}


def _labels(term: Coded) -> list[str]:
    """Give each value a label of its own. If two shared one, a subject with both would count twice."""
    named = term.variable.value_labels
    labels = [UNCODED if value is None else named.get(value, str(value)) for value in term.values]
    uses = Counter(labels)
    values = ["blank" if value is None else value for value in term.values]
    return [x if uses[x] == 1 else f"{x} ({value})" for x, value in zip(labels, values, strict=True)]


def _warn_of_near_spellings(paths: list[TermPath], log: Log) -> None:
    siblings = defaultdict(list)
    for path in filter(None, paths):
        siblings[path[:-1]].append(path[-1])
    if near := [text for terms in siblings.values() for text in near_spellings(terms)]:
        text = f"The terms {listed(near, 6)} differ only in case or blanks, and each has a row of its own."
        log.warn_in_print("near-spellings", text)


def _account_of_events(read: IncidenceSums, grouped: Mask, log: Log) -> RowAccount:
    """Account for the events' rows. Those of subjects without a group were still counted when they were added up."""
    rows = dict(read.sums.dispositions)
    deepest = read.sums.levels[-1]
    blanks = [np.array([x is None for x in term.values], dtype=bool)[term.codes] for term in deepest.terms]
    uncoded = np.logical_or.reduce(blanks)
    for reason, cells in ((subject_events.UNCODED, uncoded), (subject_events.COUNTED, ~uncoded)):
        moved = int(deepest.sums["events"][cells & ~grouped[deepest.cells]].sum())
        rows[reason] -= moved
        rows[subject_events.LEFT_OUT] += moved
    return RowAccount.of(read.events.origin, read.events.read, rows).report(log)
