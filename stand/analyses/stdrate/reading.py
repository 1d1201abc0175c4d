"""Reads stdrate()'s data sets down to raw sums."""

from dataclasses import dataclass, replace

from stand.analyses.stdrate import figures, population
from stand.analyses.stdrate.figures import Figures, Measures
from stand.analyses.stdrate.inputs import Inputs
from stand.analyses.stdrate.options import Options
from stand.analyses.stdrate.reference_data import read_reference
from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import variable, variables, wanted
from stand.data import bounds
from stand.data.source import Source, Variable, name_key
from stand.data.values import fold
from stand.errors import Log, listed
from stand.language.conditions import where
from stand.language.formats.catalog import Catalog
from stand.readers import frames, sas_files
from stand.standardization import counts as standardizing
from stand.standardization import groups
from stand.standardization.data_checks import censoring
from stand.standardization.data_checks.screening import Shape
from stand.standardization.design import StrataVariables
from stand.strata import reference, unknown_ages, wide_tables
from stand.strata.formatted import Formatting
from stand.strata.reference import FromStudy
from stand.strata.variable_join import Rules
from stand.sums.accounting import RowAccount
from stand.sums.request import Key, Request


@dataclass(frozen=True)
class Sums:
    study: Figures
    strata: StrataVariables
    group: Variable | None
    group_order: groups.Order
    by: list[Variable]
    rules: Rules
    reference: Figures | FromStudy | None
    reference_by: dict[str, str]  # the reference's name for each BY variable that it has
    standard: str | None
    accounted: list[RowAccount]  # the cases and their population, where those are two data sets


def read(inputs: Inputs, options: Options, log: Log) -> Sums:
    own = replace(inputs.measures, total=None, apart=True) if inputs.population else inputs.measures
    measures = own.named
    source = inputs.study.open(wanted(inputs.strata.names, inputs.group, inputs.by, *measures.values()), log)
    if inputs.strata.names:
        source = wide_tables.in_long_form(
            source, _strata_names(source, inputs.strata.names), list(measures.values()), log
        )
    by = variables(source, "by", inputs.by)
    strata = inputs.strata.found(variables(source, "strata", inputs.strata.names), by)
    if not strata.variables:
        log.note("no-strata", "There are no strata, so nothing is adjusted for.")
    keys = strata.keys + [Key(x, "by", bounds.BY_GROUPS) for x in by if x not in strata.variables]
    if group := variable(source, "group", inputs.group):
        keys.append(Key(group, "group", bounds.GROUPS))
    formatted = {key.variable.name: key.variable for key in keys}
    order = groups.order_of(source, inputs.group_order)
    if isinstance(options.pop_event, str):
        keys.append(Key(source.find(options.pop_event, "pop_event"), "pop_event", numeric=True))
    uses = [(key.parameter, key.variable) for key in keys]
    uses += [(parameter, source.find(name, parameter)) for parameter, name in measures.items()]
    standardizing.refuse_shared(uses)

    named = reference.interpret(inputs.reference.data, "refdata")
    standard = named if isinstance(named, reference.NamedStandard) else None
    theirs: Figures | FromStudy | None = named if isinstance(named, FromStudy) else None
    shared: dict[str, str] = {}
    if options.method != "mh" and theirs is None:
        theirs, shared = read_reference(inputs, options, standard, strata, by, log)
    request = Request(tuple(keys), where=inputs.where, ordered="data" in (options.order, options.strata_order))
    request = replace(request, keys=(*groups.order_keys(order, keys), *keys))
    people = population.opened(inputs, source, strata, list(request.keys), log) if inputs.population else None
    if people:
        request = replace(request, where=people.cases_where)
    study, of_persons = _read_study(source, request, own, inputs, options, strata, by, log)
    if not of_persons and not (options.exact and options.method == "mh"):
        study = _without_unknown_ages(study, strata, theirs, log)
    accounted: list[RowAccount] = []
    if people:
        study, accounted = population.with_denominators(study, source, people, strata, options, log)
    formatting = _formatting(inputs, options, source, formatted, by, log)
    study = replace(study, tally=formatting.applied(study.tally, formatted, log, own=True))
    if isinstance(theirs, Figures) and not standard:
        twins = dict(zip(theirs.tally.keys, strata.variables, strict=False)) | {
            x: formatted[y] for y, x in shared.items()
        }
        theirs = replace(theirs, tally=formatting.applied(theirs.tally, twins, log, own=False))
    chosen = {name_key(name) for name in where.variables(inputs.where)} & set(map(name_key, strata.names))
    rules = Rules(
        "data",
        strata.breaks,
        "reference" if options.strata_order == "age" else options.strata_order,
        whole_range=inputs.strata.age_range == "reference",
        range_in_doubt=options.method == "direct" and not (inputs.strata.age_range or of_persons or chosen),
    )
    return Sums(study, strata, group, order, by, rules, theirs, shared, standard.name if standard else None, accounted)


def _formatting(
    inputs: Inputs, options: Options, source: Source, keys: dict[str, Variable], by: list[Variable], log: Log
) -> Formatting:
    given = {source.find(name, "formats: variable").name: format_ for name, format_ in inputs.formats.items()}
    if idle := [name for name in given if name not in keys]:
        log.note(
            "idle-argument", f"A format has no effect on {listed(idle, quote=False)}, which forms no stratum or group."
        )
    stored = options.match == "sas"
    catalog = Catalog.of_labels(sas_files.read_catalog(inputs.study.reading) if given or stored else {})
    catalog |= frames.catalog_of(inputs.study.data)
    return Formatting(
        {name_key(name): format_ for name, format_ in given.items()}, stored, catalog, frozenset(x.name for x in by)
    )


def _strata_names(source: Source, names: Names | None) -> list[str]:
    """The names in `strata`. In a wide table, one name with spaces may be that of the ages, which it lacks."""
    words = check.names(names)
    if isinstance(names, str) and (source.has(names) or not any(map(source.has, words))):
        return [names]
    return words


def _without_unknown_ages(study: Figures, strata: StrataVariables, theirs: object, log: Log) -> Figures:
    tally = study.tally
    for place, name in enumerate(strata.names):
        labels = list(theirs.tally.keys.values())[place].values if isinstance(theirs, Figures) else []
        tally = unknown_ages.without_unknown(tally, name, {fold(x) for x in labels if x is not None}, log)
    return replace(study, tally=tally)


def _read_study(
    source: Source,
    request: Request,
    measures: Measures,
    inputs: Inputs,
    options: Options,
    strata: StrataVariables,
    by: list[Variable],
    log: Log,
) -> tuple[Figures, bool]:
    """The study's figures, and whether its rows are persons."""
    # Follow-up may be split over the strata, so there only a subject's rows in one cell are repeats.
    split = options.stat == "rate" and not measures.censor
    unique = inputs.identifier.unique(source, [key.variable for key in request.keys] if split else by)
    if measures.apart and split and not inputs.identifier.name:
        unique = None  # one person may be a case twice
    request = figures.request_for(source, replace(request, unique=unique), measures, shares=False)
    found = figures.add_up(source, request, measures, options.mult, log)
    inputs.identifier.check(found.tally, unique, log)
    _check_counts(source, found, options, log)
    of_persons = not measures.apart and (found.of_persons or unique is not None)
    shape = Shape(strata.names, subjects=of_persons, exact=options.exact)
    tally = strata.without_age_codes(figures.screened(source, request, found, shape, log)[0], log, exact=options.exact)
    if of_persons and options.method != "indirect":
        strata.warn_of_single_years(tally, log)
    return replace(found, tally=tally), of_persons


def _check_counts(source: Source, found: Figures, options: Options, log: Log) -> None:
    measures, origin = found.measures, found.tally.origin
    event = variable(source, "event", measures.event)
    if event and censoring.is_flag(event):
        log.warn_in_print(
            "censoring-flag",
            f"event={measures.event!r} counts each 1 as an event, but in a censoring flag 0 is the event. "
            f"If it is one, give censor={measures.event!r} in its place.",
        )
    persons = [event, None if options.stat == "rate" else variable(source, "total", measures.total)]
    if fractional := [x.name for x in persons if x and x.name in found.tally.fractional and options.cl != "none"]:
        log.warn_in_print(
            "fractional-counts",
            f"{origin}: {fractional[0]} has fractions, though it counts persons. If these are survey weights, the "
            "estimates hold, but the limits and P take them for real counts, and are too narrow.",
        )
