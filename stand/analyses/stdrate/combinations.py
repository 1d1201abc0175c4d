"""Which arguments of stdrate() go together."""

from dataclasses import replace

from stand.analyses.stdrate.figures import Measures, StdrateInputs
from stand.analyses.stdrate.options import StdrateOptions
from stand.arguments import checks as check
from stand.arguments.checks import given
from stand.errors import Log, StandError, listed
from stand.strata import reference

_OF_PAIRS = {"Effect", "StrataEffect"}


def reconciled(options: StdrateOptions, inputs: StdrateInputs, log: Log) -> tuple[StdrateOptions, StdrateInputs]:
    """Return the call without what SAS would pass over. What has no meaning is refused."""
    if inputs.group is None and options.asked & _OF_PAIRS:
        log.warn("idle-argument", "There is no `group`, so `effect` and `strata_effect` have nothing to compare.")
        options = replace(options, asked=options.asked - _OF_PAIRS)
    inputs = replace(
        inputs, measures=_two_of(inputs.measures, log), reference_measures=_two_of(inputs.reference_measures, log)
    )
    _check_together(options, inputs, log)
    return options, inputs


def _two_of(measures: Measures, log: Log) -> Measures:
    if not (measures.event and measures.total and (third := measures.rate or measures.risk)):
        return measures
    log.warn(
        "idle-argument", f"{measures.prefix}event and {measures.prefix}total give every figure, so {third} is not used."
    )
    return replace(measures, rate=None, rate_mult=None, risk=None)


def _check_together(options: StdrateOptions, inputs: StdrateInputs, log: Log) -> None:
    _check_stat(options, inputs)
    _check_method(options, inputs)
    _check_partners(options, inputs)
    _check_measures(options, inputs)
    _check_reference(options, inputs, log)
    suited = {"score": ("ratio", "diff"), "sato": ("diff",)}.get(options.effect_cl, (options.effect,))
    if options.effect not in suited:
        check.refuse("effect_cl", options.effect_cl, f"needs effect={' or '.join(map(repr, suited))}.")
    if options.effect_cl == "score" and inputs.measures.bare:
        check.refuse("effect_cl", options.effect_cl, "needs the counts: give `total`.")
    if inputs.group is None:
        for name in given(order=options.order != "internal", effect_cl=options.effect_cl != "wald"):
            log.note("idle-argument", f"{name} has no effect without `group`.")


def _check_stat(options: StdrateOptions, inputs: StdrateInputs) -> None:
    study, reference_measures, overall = inputs.measures, inputs.reference_measures, options.overall
    only_for = {
        "rate": given(
            rate=study.rate,
            rate_mult=study.rate_mult,
            ref_rate=reference_measures.rate,
            ref_rate_mult=reference_measures.rate_mult,
            ref_overall_rate=overall.rate,
        ),
        "risk": given(risk=study.risk, ref_risk=reference_measures.risk, ref_overall_risk=overall.risk),
        "mean": given(mean=study.mean, sd=study.sd),
    }
    for stat, names in only_for.items():
        if names and options.stat != stat:
            raise StandError(f"{names[0]} needs stat={stat!r}, but stat is {options.stat!r}.")


def _comparisons(options: StdrateOptions) -> list[str]:
    printed = options.asked
    return given(effect="Effect" in printed, strata_effect="StrataEffect" in printed, versus=options.versus)


def _check_method(options: StdrateOptions, inputs: StdrateInputs) -> None:
    printed = options.asked
    only_for = {
        ("indirect",): given(pop_event=options.pop_event, strata_smr="StrataSMR" in printed) + options.overall.given,
        ("direct", "mh"): _comparisons(options),
        ("direct", "indirect"): inputs.reference_measures.given
        + given(refdata=inputs.reference.data, ref_where=inputs.ref_where),
        ("indirect", "mh"): given(af="AttrFraction" in printed),
        ("mh",): given(exposed=options.exposed),
    }
    for methods, names in only_for.items():
        if names and options.method not in methods:
            raise StandError(
                f"{names[0]} has no meaning with method={options.method!r}. "
                f"It goes with method={' or '.join(map(repr, methods))}."
            )


def _check_partners(options: StdrateOptions, inputs: StdrateInputs) -> None:
    study, reference_measures = inputs.measures, inputs.reference_measures
    needs = (
        (_comparisons(options), "group", inputs.group),
        (given(group_order=inputs.group_order, group_lblist=options.group_labels), "group", inputs.group),
        (given(rate_mult=study.rate_mult), "rate", study.rate),
        (given(ref_rate_mult=reference_measures.rate_mult), "ref_rate", reference_measures.rate),
        (given(sd=study.sd, population=inputs.population), "total", study.total),
    )
    for names, partner, value in needs:
        if names and value is None:
            raise StandError(f"{names[0]} needs `{partner}` too.")
    if inputs.group_order is not None and options.order != "internal":
        raise StandError("Give order or group_order, not both.")
    if inputs.population and isinstance(inputs.group_order, str) and "," not in inputs.group_order:
        raise StandError("With `population`, give group_order as a list of the groups.")
    if options.method == "mh" and inputs.group is None:
        raise StandError("method='mh' compares groups, so it needs `group`.")
    if options.method != "mh" and inputs.reference.data is None:
        raise StandError(
            f"method={options.method!r} needs refdata: a data set, a standard such as 'us2000', 'total', 'equal' or "
            "'group:VALUE'."
        )


def _check_measures(options: StdrateOptions, inputs: StdrateInputs) -> None:
    study, stat = inputs.measures, options.stat
    ways = ["mean"] if stat == "mean" else ["event", stat]
    if options.method == "indirect":
        ways.append("pop_event")
    chosen = given(event=study.event, rate=study.rate, risk=study.risk, mean=study.mean, pop_event=options.pop_event)
    if inputs.population:
        if stray := given(rate=study.rate, risk=study.risk, mean=study.mean, pop_event=options.pop_event):
            raise StandError(
                f"With `population`, data has events or a row for each case, so {stray[0]} has no meaning."
            )
        chosen = chosen or ([] if study.censor else ["event"])
    if study.implied and not inputs.population:
        chosen.remove(stat)
    if study.bare:
        _check_bare(options, inputs)
    if study.censor and stat != "mean":
        if chosen:
            raise StandError(f"Give censor or {chosen[0]}, not both.")
    elif study.censor or len(chosen) != 1 or chosen[0] not in ways:
        raise StandError(f"stat={stat!r} needs exactly one of {listed(ways)}, but got {listed(chosen) or 'none'}.")
    if study.total is None and not (study.rate or study.risk) and (stat == "rate" or options.pop_event is not None):
        raise StandError(f"stat={stat!r} needs `total` here: the person-time, or the number of persons.")
    if stat == "mean" and study.total and study.sd is None:
        raise StandError(
            "A mean over `total` persons needs `sd` for its standard error. For subjects' rows, give neither."
        )
    if stat == "mean" and (options.min_events is not None or options.empty_strata == "zero"):
        raise StandError("min_events and empty_strata='zero' have no meaning for stat='mean'.")
    _check_pop_event(options, inputs)


def _check_pop_event(options: StdrateOptions, inputs: StdrateInputs) -> None:
    if options.pop_event is not None and "StrataSMR" in options.asked:
        raise StandError("pop_event does not give the events by stratum, so strata_smr needs `event` instead.")
    parts = given(group=inputs.group, by=inputs.by)
    if isinstance(options.pop_event, float) and parts:
        raise StandError(
            f"pop_event is one number for the whole study. With {parts[0]}, give a variable that holds each one's "
            "events, or a dict."
        )
    if isinstance(options.pop_event, dict) and len(parts) != 1:
        raise StandError("A dict as pop_event needs either `group` or `by`, whose values are its keys.")


def _check_bare(options: StdrateOptions, inputs: StdrateInputs) -> None:
    """Refuse rates without their populations, unless they are only to be weighted by a standard."""
    named = reference.interpret(inputs.reference.data, "refdata")
    sized = isinstance(named, reference.FromStudy) and named.kind != "equal"
    if options.method != "direct" or sized or options.min_events is not None:
        raise StandError(f"{options.stat} needs `total` too, except for method='direct' with a standard of its own.")


def _check_reference(options: StdrateOptions, inputs: StdrateInputs, log: Log) -> None:
    refdata = inputs.reference.data
    named = reference.interpret(refdata, "refdata")
    is_data_set = named is None and refdata is not None
    inputs.strata.check_reference(
        log,
        has_names=is_data_set or inputs.population is not None,
        has_ages=is_data_set or isinstance(named, reference.NamedStandard),
    )
    if named is None:
        return
    if isinstance(named, reference.FromStudy) and named.enrolled and options.method == "indirect":
        rule = (
            "adds subjects without an outcome, who give no rate. For method='indirect', give 'total' or 'group:VALUE'."
        )
        check.refuse("refdata", refdata, rule)
    kind = named.kind if isinstance(named, reference.FromStudy) else "standard"
    if described := inputs.reference_measures.given + options.overall.given + given(ref_where=inputs.ref_where):
        raise StandError(f"{described[0]} describes a data set, but refdata is {refdata!r}.")
    if kind == "group" and inputs.group is None:
        check.refuse("refdata", refdata, "names one of the groups, so it needs `group`.")
    if options.method == "indirect" and (kind in ("equal", "standard") or options.pop_event is not None):
        rule = "has no rates, which method='indirect' needs. Give a data set, 'total' or 'group:VALUE'."
        check.refuse("refdata", refdata, rule)
    if kind == "total" and "AttrFraction" in options.asked:
        raise StandError(
            "af needs an unexposed reference, but refdata='total' holds the exposed too. Give 'group:VALUE'."
        )
