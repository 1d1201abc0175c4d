"""Reads stdrate()'s reference population down to raw sums."""

from dataclasses import replace

from stand.analyses.stdrate import figures
from stand.analyses.stdrate.figures import Figures, Measures
from stand.analyses.stdrate.inputs import Inputs
from stand.analyses.stdrate.options import Options
from stand.arguments.data_sets import wanted
from stand.data import bounds
from stand.data.source import Source, Variable
from stand.errors import Log, StandError
from stand.language.conditions import where
from stand.standardization.data_checks.screening import Shape
from stand.standardization.design import StrataVariables
from stand.strata import reference, wide_tables
from stand.sums.request import Key, Request


def read_reference(
    inputs: Inputs,
    options: Options,
    standard: reference.NamedStandard | None,
    strata: StrataVariables,
    by: list[Variable],
    log: Log,
) -> tuple[Figures, dict[str, str]]:
    table = inputs.reference
    if standard:
        table = replace(table, data=reference.standard_table(standard, strata.variables, "RATIO", "refdata"))
    names = wanted(*inputs.reference_measures.named.values(), *inputs.measures.named.values())
    source = table.open([*strata.names, *strata.reference_names.values(), *names], log)
    given, own = inputs.reference_measures, inputs.measures
    figure = (
        given.total or own.total if options.method == "direct" else given.rate or given.risk or own.rate or own.risk
    )
    if figure != "1" and not standard and strata.names:
        source = wide_tables.in_long_form(source, strata.names_in_reference(source), [figure] if figure else [], log)
    measures = Measures("ref_", total="RATIO") if standard else _reference_measures(inputs, options, source, log)
    keys = strata.reference_keys(source, log, subjects=measures.subjects)
    theirs = {x.name: strata.reference_names.get(x.name, x.name) for x in by}
    shared = {own: source.find(name, "by") for own, name in theirs.items() if source.has(name) or name != own}
    keys += [Key(x, "by", bounds.BY_GROUPS) for own, x in shared.items() if own not in strata.names]
    identifier = inputs.identifier.for_reference(source)
    unique = identifier.unique(source, list(shared.values())) if measures.subjects else None
    condition = _condition(inputs, options, source, log)
    request = figures.request_for(
        source, Request(tuple(keys), where=condition, unique=unique), measures, shares=options.method == "direct"
    )
    found = figures.add_up(source, request, measures, options.mult, log)
    identifier.check(found.tally, unique, log)
    if not standard:
        shape = Shape([], subjects=found.of_persons, exact=options.exact, filtered=False)
        tally = figures.screened(source, request, found, shape, log)[0]
        found = replace(found, tally=strata.reference_without_age_codes(tally, log, exact=options.exact))
    return found, {name: each.name for name, each in shared.items()}


def _condition(inputs: Inputs, options: Options, source: Source, log: Log) -> where.Condition | None:
    lacking = [name for name in where.variables(inputs.ref_where) if not source.has(name)]
    if lacking and options.match == "sas":
        log.warn(
            "reference-lacks-where",
            f"{source.origin} has no variable {lacking[0]}, so all of it is used. SAS applies WHERE to it too.",
        )
        return None
    return inputs.ref_where


def _reference_measures(inputs: Inputs, options: Options, source: Source, log: Log) -> Measures:
    """The reference's variables that the method needs, by default under the study's names."""
    own, theirs, stat = inputs.measures, inputs.reference_measures, options.stat
    total, found = theirs.total or own.total, Measures("ref_")
    subjects = theirs.total == "1" and not source.has("1")
    if subjects and options.method == "direct":
        return Measures("ref_", declared=True)
    if subjects and (stat == "rate" or theirs.risk):
        raise StandError("ref_total=1 counts persons, so method='indirect' needs stat='risk' and an event of 0 or 1.")
    if options.method == "indirect" or theirs.implied or (total is None and stat != "mean" and not own.bare):
        given = theirs if theirs.event or theirs.rate or theirs.risk else own
        found = Measures(
            "ref_", event=given.event, rate=given.rate, rate_mult=given.rate_mult, risk=given.risk, censor=given.censor
        )
        if options.method == "indirect" and not found.named:
            raise StandError(
                f"method='indirect' needs the reference's events or {stat}s: give ref_event or ref_{stat}."
            )
    if theirs.rate and not theirs.rate_mult and own.rate_mult not in (None, options.mult):
        log.warn(
            "reference-unit",
            f"ref_rate is read per {options.mult:g}, as `mult` is, and not per rate_mult. Give ref_rate_mult.",
        )
    if subjects:
        return replace(found, declared=True)
    if total is None:
        # Only subjects' rows may be counted. A table of weights would give every stratum the same weight.
        if options.method == "direct" and not (found.named and all(map(source.has, found.named.values()))):
            raise StandError(
                f"Name the variable of {source.origin} that holds its weights, with ref_total; "
                "or give ref_total=1 if its rows are subjects."
            )
        return found
    if (found.implied and not theirs.total) or (found.bare and not theirs.total and not source.has(total)):
        return found
    return replace(found, total=total, rate=None, risk=None) if found.implied else replace(found, total=total)
