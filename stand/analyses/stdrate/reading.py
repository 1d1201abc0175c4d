"""Reads stdrate()'s study and its reference down to raw sums."""

from dataclasses import dataclass, replace

from stand.analyses.stdrate import figures, population
from stand.analyses.stdrate.figures import Figures, Measures, StdrateInputs
from stand.analyses.stdrate.options import StdrateOptions
from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import refuse_shared, variable, variables, wanted
from stand.data import bounds, column_types
from stand.data.source import Source, Variable, name_key
from stand.data.values import fold
from stand.errors import Log, StandError, listed
from stand.language.conditions import where
from stand.language.formats.catalog import Catalog
from stand.readers import frames, sas_files
from stand.standardization import groups
from stand.standardization.data_checks import subtotals
from stand.standardization.data_checks.screening import TallyShape
from stand.standardization.data_checks.subjects import Identifier, warn_of_censoring_flag
from stand.standardization.design import Design, StrataVariables
from stand.standardization.references import RATIO, open_reference
from stand.strata import missing_ages, source_ages, wide_tables
from stand.strata.formatted import Formatting
from stand.strata.reference import FromStudy, NamedStandard, interpret
from stand.strata.variable_join import JoinRules
from stand.sums.accounting import RowAccount
from stand.sums.request import Key, Request


@dataclass(frozen=True, kw_only=True)
class StdrateSums:
    study: Figures
    design: Design
    join_rules: JoinRules
    reference: Figures | FromStudy | None
    reference_by: dict[str, str]  # the reference's name for each BY variable that it has
    standard: str | None
    accounts: list[RowAccount]  # of the cases and their population, where those are two data sets


def read(inputs: StdrateInputs, options: StdrateOptions, log: Log) -> StdrateSums:
    measures = replace(inputs.measures, total=None, apart=True) if inputs.population else inputs.measures
    figure_names = list(measures.named.values())
    source = inputs.study.open(wanted(inputs.strata.names, inputs.group, inputs.by, *figure_names), log)
    if inputs.strata.names:
        source = wide_tables.in_long_form(source, _strata_names(source, inputs.strata.names), figure_names, log)
    by = variables(source, "by", inputs.by)
    group = variable(source, "group", inputs.group)
    tested = [source.find(name, "where") for name in where.variables(inputs.where) if source.has_one(name)]
    strata = inputs.strata.in_source(source, [*by, *filter(None, [group]), *tested] if inputs.population else by)
    if not strata.variables:
        log.note("no-strata", "There are no strata, so nothing is adjusted for.")
    keys = strata.keys + [Key(x, "by", bounds.BY_GROUPS) for x in by if x not in strata.variables]
    if group:
        keys.append(Key(group, "group", bounds.GROUPS))
    formatted = {key.variable.name: key.variable for key in keys}
    design = Design(strata=strata, group=group, group_order=groups.order_of(source, inputs.group_order), by=by)
    if isinstance(options.pop_event, str):
        keys.append(Key(source.find(options.pop_event, "pop_event"), "pop_event", numeric=True))
    uses = [(key.parameter, key.variable) for key in keys]
    refuse_shared([*uses, *((parameter, source.find(name, parameter)) for parameter, name in measures.named.items())])

    named = interpret(inputs.reference.data, "refdata")
    standard = named.name if isinstance(named, NamedStandard) else None
    reference: Figures | FromStudy | None = named if isinstance(named, FromStudy) else None
    reference_by: dict[str, str] = {}
    if options.method != "mh" and reference is None:
        reference, reference_by = _read_reference(inputs, options, design, log, is_standard=bool(standard))

    keys = [*groups.order_keys(design.group_order, keys), *keys]
    request = Request(tuple(keys), where=inputs.where, ordered="data" in (options.order, options.strata_order))
    reference_has = list(reference.tally.keys) if isinstance(reference, Figures) and not standard else []
    people = population.opened(inputs, source, strata, keys, reference_has, log) if inputs.population else None
    if people:
        for name in dict.fromkeys([*where.variables(inputs.where), *(key.variable.name for key in keys)]):
            column_types.decide_na_alike(name, people.source, source)
        request = replace(request, where=people.cases_where)
    study, of_persons = _read_study(source, request, measures, inputs.identifier, options, design, log)
    if not of_persons and not (options.exact and options.method == "mh"):
        study = _without_unknown_ages(study, strata, reference, log)
    accounts: list[RowAccount] = []
    if people:
        study, accounts = population.with_denominators(study, source, people, strata, options, log)
    if not (of_persons or isinstance(reference, Figures)):
        subtotals.warn_of_total_strata(study.tally, strata.names, log)

    formatting = _formatting(inputs, options, source, formatted, design, log)
    study = replace(study, tally=formatting.applied(study.tally, formatted, log, of_study=True))
    if isinstance(reference, Figures) and not standard:
        counterparts = dict(zip(reference.tally.keys, strata.variables, strict=False))
        counterparts |= {name: formatted[study_name] for study_name, name in reference_by.items()}
        reference = replace(reference, tally=formatting.applied(reference.tally, counterparts, log, of_study=False))
    selected = {name_key(name) for name in where.variables(inputs.where)} & set(map(name_key, strata.names))
    may_lack_bands = options.method == "direct" and not (inputs.strata.age_range or of_persons or selected)
    order = "reference" if options.strata_order == "age" else options.strata_order
    return StdrateSums(
        study=study,
        design=design,
        join_rules=strata.join_rules("data", order, may_lack_bands=may_lack_bands),
        reference=reference,
        reference_by=reference_by,
        standard=standard,
        accounts=accounts,
    )


def _formatting(
    inputs: StdrateInputs, options: StdrateOptions, source: Source, keys: dict[str, Variable], design: Design, log: Log
) -> Formatting:
    given = {source.find(name, "formats: variable").name: format_ for name, format_ in inputs.formats.items()}
    if idle := [name for name in given if name not in keys]:
        text = f"A format has no effect on {listed(idle, quote=False)}, which forms no stratum or group."
        log.note("idle-argument", text)
    stored = options.match == "sas"
    catalog = Catalog.of_labels(sas_files.read_catalog(inputs.study.reading) if given or stored else {})
    catalog |= frames.catalog_of(inputs.study.data)
    by_key = {name_key(name): format_ for name, format_ in given.items()}
    return Formatting(by_key, stored, catalog, frozenset(x.name for x in design.by))


def _strata_names(source: Source, names: Names | None) -> list[str]:
    """Return the names in `strata`. In a wide table, one name with spaces may be that of the ages, which it lacks."""
    words = check.names(names)
    if isinstance(names, str) and (source.has(names) or not any(map(source.has, words))):
        return [names]
    return words


def _without_unknown_ages(study: Figures, strata: StrataVariables, reference: object, log: Log) -> Figures:
    tally = study.tally
    for place, name in enumerate(strata.names):
        labels = list(reference.tally.keys.values())[place].values if isinstance(reference, Figures) else []
        tally = missing_ages.without_unknown(tally, name, {fold(x) for x in labels if x is not None}, log)
    return replace(study, tally=tally)


def _read_study(
    source: Source,
    request: Request,
    measures: Measures,
    identifier: Identifier,
    options: StdrateOptions,
    design: Design,
    log: Log,
) -> tuple[Figures, bool]:
    """Return the study's figures, and whether its rows are persons."""
    # Follow-up may be split over the strata, so there only a subject's rows in one cell are repeats.
    split = options.stat == "rate" and not measures.censor
    unique = identifier.unique(source, [key.variable for key in request.keys] if split else design.by)
    if measures.apart and split and not identifier.name:
        unique = None  # one person may be a case twice
    request = figures.request_for(source, replace(request, unique=unique), measures, shares=False)
    study = figures.add_up(source, request, measures, options.mult, log)
    identifier.check(study.tally, unique, log)
    _check_counts(source, study, options, log)
    of_persons = not measures.apart and (study.of_persons or unique is not None)
    shape = TallyShape(searched=design.strata.names, subjects=identifier.is_in(source), exact=options.exact)
    tally = figures.screened(source, request, study, shape, log)[0]
    tally = design.strata.without_age_codes(tally, log, exact=options.exact)
    if of_persons and options.method != "indirect":
        design.strata.warn_of_single_years(tally, log)
    return replace(study, tally=tally), of_persons


def _check_counts(source: Source, study: Figures, options: StdrateOptions, log: Log) -> None:
    measures, origin = study.measures, study.tally.origin
    if event := variable(source, "event", measures.event):
        remedy = f" If it is one, give censor={measures.event!r} in its place."
        warn_of_censoring_flag(event, measures.event, log, remedy)
    persons = [event, None if options.stat == "rate" else variable(source, "total", measures.total)]
    if fractional := [x.name for x in persons if x and x.name in study.tally.fractional and options.cl != "none"]:
        log.warn_in_print(
            "fractional-counts",
            f"{origin}: {fractional[0]} has fractions, though it counts persons. If these are survey weights, the "
            "estimates hold, but the limits and P take them for real counts, and are too narrow.",
        )


def _read_reference(
    inputs: StdrateInputs, options: StdrateOptions, design: Design, log: Log, *, is_standard: bool
) -> tuple[Figures, dict[str, str]]:
    """Return the reference's figures, and its name for each BY variable that it has."""
    study, given, strata = inputs.measures, inputs.reference_measures, design.strata
    rate = given.rate or given.risk or study.rate or study.risk
    figure = given.total or study.total if options.method == "direct" else rate
    source = open_reference(inputs.reference, strata, figure, wanted(*given.named.values(), *study.named.values()), log)
    if inputs.population:
        strata = strata.with_names_in(source)
    measures = Measures("ref_", total=RATIO) if is_standard else _reference_measures(inputs, options, source, log)
    keys = strata.reference_keys(source, log, subjects=measures.subjects)
    by_names = {x.name: strata.reference_names.get(x.name, x.name) for x in design.by}
    by = {name: source.find(other, "by") for name, other in by_names.items() if source.has(other) or other != name}
    keys += [Key(x, "by", bounds.BY_GROUPS) for name, x in by.items() if name not in strata.names]
    identifier = inputs.identifier.for_reference(source)
    unique = identifier.unique(source, list(by.values())) if measures.subjects else None
    request = Request(tuple(keys), where=_condition(inputs, options, source, log), unique=unique)
    request = figures.request_for(source, request, measures, shares=options.method == "direct")
    reference = figures.add_up(source, request, measures, options.mult, log)
    identifier.check(reference.tally, unique, log)
    if not is_standard:
        shape = TallyShape(searched=[], subjects=identifier.is_in(source), exact=options.exact, filtered=False)
        tally = figures.screened(source, request, reference, shape, log)[0]
        tally = source_ages.with_later_ages(source, request, tally)
        reference = replace(reference, tally=strata.reference_without_age_codes(tally, log, exact=options.exact))
    return reference, {name: x.name for name, x in by.items()}


def _condition(inputs: StdrateInputs, options: StdrateOptions, source: Source, log: Log) -> where.Condition | None:
    lacking = [name for name in where.variables(inputs.ref_where) if not source.has(name)]
    if lacking and options.match == "sas":
        text = f"{source.origin} has no variable {lacking[0]}, so all of it is used. SAS applies WHERE to it too."
        log.warn("reference-lacks-where", text)
        return None
    return inputs.ref_where


def _reference_measures(inputs: StdrateInputs, options: StdrateOptions, source: Source, log: Log) -> Measures:
    """Return the reference's variables that the method needs, by default under the study's names."""
    study, given, stat = inputs.measures, inputs.reference_measures, options.stat
    total = given.total or study.total
    needed = Measures("ref_")
    subjects = given.total == "1" and not source.has("1")
    if subjects and options.method == "direct":
        return Measures("ref_", declared=True)
    if subjects and (stat == "rate" or given.risk):
        raise StandError("ref_total=1 counts persons, so method='indirect' needs stat='risk' and an event of 0 or 1.")
    if options.method == "indirect" or given.implied or (total is None and stat != "mean" and not study.bare):
        names = given if given.event or given.rate or given.risk else study
        needed = Measures(
            "ref_", event=names.event, rate=names.rate, rate_mult=names.rate_mult, risk=names.risk, censor=names.censor
        )
        if options.method == "indirect" and not needed.named:
            remedy = f"give ref_event or ref_{stat}"
            raise StandError(f"method='indirect' needs the reference's events or {stat}s: {remedy}.")
    if given.rate and not given.rate_mult and study.rate_mult not in (None, options.mult):
        text = f"ref_rate is read per {options.mult:g}, as `mult` is, and not per rate_mult. Give ref_rate_mult."
        log.warn("reference-unit", text)
    if subjects:
        return replace(needed, declared=True)
    if total is None:
        # Only subjects' rows may be counted. A table of weights would give every stratum the same weight.
        if options.method == "direct" and not (needed.named and all(map(source.has, needed.named.values()))):
            raise StandError(
                f"Name the variable of {source.origin} that holds its weights, with ref_total; "
                "or give ref_total=1 if its rows are subjects."
            )
        return needed
    if (needed.implied and not given.total) or (needed.bare and not given.total and not source.has(total)):
        return needed
    return replace(needed, total=total, rate=None, risk=None) if needed.implied else replace(needed, total=total)
