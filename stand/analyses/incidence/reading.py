"""Reads the subjects and their events down to sums, and accounts for every event."""

from dataclasses import dataclass

from stand.analyses.incidence.options import Inputs, Options
from stand.arguments import checks as check
from stand.arguments.data_sets import variables, wanted
from stand.data.source import Variable
from stand.errors import Log, StandError, counted
from stand.language.conditions import where
from stand.standardization import counts as standardizing
from stand.standardization import groups
from stand.standardization import references as weighting
from stand.standardization.design import StrataVariables
from stand.strata import reference
from stand.strata.reference import FromStudy
from stand.sums import plain_rows, subject_events
from stand.sums.plain_rows import Kind, PlainRows

_MOST_TERMS = 3
_ID: Kind = "id"


@dataclass(frozen=True)
class Read:
    sums: subject_events.EventSums
    events: PlainRows
    group: Variable
    group_order: groups.Order
    strata: StrataVariables
    terms: list[Variable]
    reference: weighting.Weights | FromStudy
    window: tuple[str, ...]  # the names of start and end, where they count


def read(inputs: Inputs, options: Options, log: Log) -> Read:
    dated = options.lag is not None
    people = inputs.subjects.open(wanted(inputs.id, inputs.group, inputs.strata.names), log)
    happened = inputs.events.open(wanted(inputs.id, inputs.terms), log)
    group, order = people.find(inputs.group, "group"), groups.order_of(people, inputs.group_order)
    strata, terms = (
        inputs.strata.found(variables(people, "strata", inputs.strata.names)),
        variables(happened, "terms", inputs.terms),
    )
    if not 1 <= len(terms) <= _MOST_TERMS:
        check.refuse("terms", inputs.terms, f"must name from 1 to {_MOST_TERMS} variables, the widest first.")
    standardizing.refuse_shared([("group", group), *(("strata", x) for x in strata.variables)])
    standardizing.refuse_shared(("terms", x) for x in terms)
    named = reference.interpret(inputs.reference.table.data, "refpop")
    if not strata.variables and named != FromStudy("total"):
        raise StandError("refpop gives the weights of strata, so it needs `strata`.")
    inputs.strata.check_reference(log, has_names=named is None, has_ages=not isinstance(named, FromStudy))
    weights = weighting.read(inputs.reference, strata, log, exact=options.exact)

    keyed = {x.name: x for x in (group, *strata.variables, *([order] if isinstance(order, Variable) else []))}
    keys: dict[str, tuple[Variable, Kind]] = {
        f"key{n}": (x, "age" if x.name in strata.breaks else "level") for n, x in enumerate(keyed.values())
    }
    kinds: dict[str, tuple[Variable, Kind]] = {f"term{n}": (x, "term") for n, x in enumerate(terms)}
    of_people, of_events = (
        {"id": (people.find(inputs.id, "id"), _ID), **keys},
        {"id": (happened.find(inputs.id, "id"), _ID), **kinds},
    )
    if dated:
        of_people |= {x: (people.find(getattr(inputs, x), x), "date") for x in ("start", "end")}
        of_events["onset"] = happened.find(inputs.onset, "onset"), "date"
    for name in where.variables(inputs.where):
        if happened.has(name) and not people.has(name):
            raise StandError(f"where: {name} is a variable of the events, and not of the subjects. Give `event_where`.")
    engine = plain_rows.in_one_engine(people, happened)
    subjects = plain_rows.read(people, of_people, inputs.where, log, engine=engine, ids=True)
    events = plain_rows.read(happened, of_events, inputs.event_where, log, engine=engine, ids=False)
    sums = subject_events.add_up(subjects, events, list(keys), list(kinds), options.lag)
    window = tuple(of_people[x][0].name for x in ("start", "end") if dated)
    _speak_up(sums, subjects, events, log)
    return Read(sums, events, group, order, strata, terms, weights, window)


def _speak_up(sums: subject_events.EventSums, subjects: PlainRows, events: PlainRows, log: Log) -> None:
    fates, name = sums.fates, subjects.wanted["id"][0].name
    if undated := sums.subjects.set_aside.get(subject_events.NO_WINDOW):
        log.warn_in_print(
            "missing-window",
            f"{subjects.origin}: left out {counted(undated, 'subject')} whose start or end is missing or partial.",
        )
    if unknown := fates[subject_events.UNKNOWN]:
        if unknown == sum(fates.values()):
            raise StandError(f"No {name} of {events.origin} is in {subjects.origin}. Are they written differently?")
        log.warn_in_print(
            "unknown-subjects",
            f"{events.origin}: left out {counted(unknown, 'event')} whose {name} is not among the subjects.",
        )
    if undated := fates[subject_events.UNDATED]:
        log.warn_in_print(
            "missing-date",
            f"{events.origin}: left out {counted(undated, 'event')} without a date, or with a partial one.",
        )
    before, after = fates[subject_events.BEFORE], fates[subject_events.AFTER]
    if before or after:
        log.warn(
            "outside-window",
            f"{events.origin}: left out {counted(before, 'event')} before the window, and {after} after it. "
            "`lag` adds days to its end.",
        )
    if uncoded := fates[subject_events.UNCODED]:
        log.warn(
            "uncoded-events", f"{events.origin}: a term is missing for {counted(uncoded, 'event')}, shown as uncoded."
        )
    if not sum(fates.values()):
        log.warn("no-events", f"{events.origin} has no rows, or `event_where` keeps none, so every rate is 0.")
