"""The choices of a stdrate() call: the words that each may be, and which go together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, cast

from stand.analyses.stdrate.figures import Measures, StdrateInputs
from stand.arguments import checks as check
from stand.arguments.checks import given
from stand.data.values import as_number
from stand.errors import Log, StandError, listed
from stand.report.titles import Line
from stand.standardization.effects import EffectMethod
from stand.standardization.empty_strata import EMPTY_STRATA_RULES
from stand.standardization.groups import Labels
from stand.standardization.rates import RateMethod
from stand.stats.direct import COUNT_LIMITS
from stand.stats.estimate import Confidence
from stand.strata import reference

OverallEvents = float | str | Mapping[Any, float]  # one number, a variable, or a number for each group
Stat = Literal["rate", "risk", "mean"]

EXACT_LIMITS = ("poisson", "byar")
_USUAL_MULT = 100_000
_ANY_LIMITS = ("normal", "lognormal", "none")
SMR_LIMITS = (*_ANY_LIMITS, *EXACT_LIMITS)
_SYNONYMS = {"or": "oddsratio", "difference": "diff", "gamma-average": "gamma"}


@dataclass(frozen=True)
class Overall:
    """The reference's overall figures, as far as the call states them."""

    event: float | None
    total: float | None
    rate: float | None  # per `mult`
    risk: float | None

    @classmethod
    def checked(cls, event: object, total: object, rate: object, risk: object) -> "Overall":
        share = check.size("ref_overall_risk", risk)
        if share is not None and share > 1:
            check.refuse("ref_overall_risk", risk, "must lie between 0 and 1.")
        sizes = {"ref_overall_event": event, "ref_overall_total": total, "ref_overall_rate": rate}
        event, total, rate = (check.size(name, value) for name, value in sizes.items())
        return cls(event, total, rate, share)

    @property
    def given(self) -> list[str]:
        return [f"ref_overall_{name}" for name in check.given(**vars(self))]

    def crude(self, mult: float) -> float | None:
        return self.risk if self.rate is None else self.rate / mult


@dataclass(frozen=True, kw_only=True)
class StdrateOptions:
    method: str
    stat: Stat
    mult: float  # 1 for risks and means
    level: Confidence
    cl: str
    effect: str
    effect_cl: str
    stats_cl: str
    smr_cl: str
    asked: frozenset[str]  # of the tables that are printed on request
    selected: frozenset[str] | None  # the only ones to print
    plots: list[str]
    across: bool
    order: str
    strata_order: str
    group_labels: Labels
    round: float | None
    exposed: object
    versus: object
    missing: bool
    match: str
    empty_strata: str
    min_events: float | None
    pop_event: OverallEvents | None
    overall: Overall
    titles: tuple[Line, ...]
    footnotes: tuple[Line, ...]

    @property
    def exact(self) -> bool:
        return self.match != "fold"

    @property
    def printed(self) -> frozenset[str]:
        return self.asked if self.selected is None else self.selected

    @property
    def effect_name(self) -> str:
        stat = self.stat.capitalize()
        return {"ratio": f"{stat} Ratio", "diff": f"{stat} Difference", "oddsratio": "Odds Ratio"}[self.effect]

    @property
    def rate_method(self) -> RateMethod:
        return RateMethod(cl=self.cl, level=self.level, empty_strata=self.empty_strata)

    @property
    def effect_method(self) -> EffectMethod:
        return EffectMethod(effect=self.effect, cl=self.effect_cl, level=self.level, unit=self.mult)


@dataclass(frozen=True)
class Situation:
    """A method and a statistic, which decide what the other options may be. The first of each kind is the default."""

    method: str
    stat: Stat

    @classmethod
    def checked(cls, method: str, stat: str) -> "Situation":
        situation = cls(
            check.choice("method", method, ("direct", "indirect", "mh"), {"mantel-haenszel": "mh"}),
            cast(Stat, check.choice("stat", stat, ("rate", "risk", "mean"))),
        )
        if situation.stat == "mean" and situation.method != "direct":
            rule = "has no meaning for stat='mean'. Means are standardized with method='direct'."
            check.refuse("method", method, rule)
        return situation

    @property
    def limits(self) -> Sequence[str]:
        if self.stat == "mean":
            return "normal", "none"
        if self.method == "indirect":
            return SMR_LIMITS
        return *_ANY_LIMITS, *(("wilson",) if self.stat == "risk" else COUNT_LIMITS)

    @property
    def strata_limits(self) -> Sequence[str]:
        return *_ANY_LIMITS, *{"rate": EXACT_LIMITS, "risk": ("wilson",), "mean": ()}[self.stat]

    @property
    def effects(self) -> Sequence[str]:
        if self.stat == "mean":
            return ("diff",)
        if self.stat == "risk" and self.method != "mh":
            return "ratio", "diff", "oddsratio"
        return "ratio", "diff"

    @property
    def effect_limits(self) -> Sequence[str]:
        if self.stat == "mean" or self.method == "indirect":
            return ("wald",)
        if self.stat == "rate":
            return "wald", "score", "mover"
        return ("wald", "score", "sato") if self.method == "mh" else ("wald", "score")

    @property
    def empty_strata(self) -> Sequence[str]:
        return list(EMPTY_STRATA_RULES) if self.method == "direct" else ("rescale",)

    def kind(self, name: str, value: object, kinds: Sequence[str]) -> str:
        """Return the one of `kinds` that the value spells, or the first where it is only a flag."""
        word = str(value).strip().lower()
        word = _SYNONYMS.get(word, word)
        if value is None or word in ("true", "false"):
            return kinds[0]
        if word not in kinds:
            rule = f"has no meaning with method={self.method!r} and stat={self.stat!r}. These have: {listed(kinds)}."
            check.refuse(name, value, rule)
        return word

    def multiplier(self, mult: float, log: Log) -> float:
        if self.stat == "rate":
            return check.positive("mult", mult)
        if str(mult).removesuffix(".0") not in ("1", str(_USUAL_MULT)):
            text = f"mult={mult!r} has no effect with stat={self.stat!r}: only rates are multiplied."
            log.warn("idle-argument", text)
        return 1.0

    def plots(self, plots: object, *, grouped: bool, by_stratum: bool) -> list[str]:
        possible = possible_plots(self.method, self.stat, grouped=grouped, by_stratum=by_stratum)
        if isinstance(plots, bool):
            return possible if plots else []
        chosen = [self.kind("plots", word, (*possible, "all", "none")) for word in check.names(plots)]
        return [plot for plot in possible if plot in chosen or "all" in chosen]


def possible_plots(method: str, stat: str, *, grouped: bool, by_stratum: bool) -> list[str]:
    """Return the plots that apply. `by_stratum` says that the study's events are known for each stratum."""
    plots = ["dist"]
    if by_stratum:
        plots.append(stat)
        if method == "indirect":
            plots.append("smr")
        elif grouped:
            plots.append("effect")
    if grouped:
        plots.append("groups")
    return plots


def overall_events(given: object) -> OverallEvents | None:
    """Check `pop_event`, the study's events where they are not known by stratum."""
    if isinstance(given, Mapping) or (isinstance(given, str) and "=" in given):
        by_group = check.pairs("pop_event", given, "must give each group's events, as in {'A': 12, 'B': 30}.")
        return {group: check.number("pop_event", x, "0 or above", lambda x: x >= 0) for group, x in by_group.items()}
    if isinstance(given, str) and as_number(given) is None:
        return given
    return check.size("pop_event", given)


_OF_PAIRS = {"Effect", "StrataEffect"}


def reconciled(options: StdrateOptions, inputs: StdrateInputs, log: Log) -> tuple[StdrateOptions, StdrateInputs]:
    """Return the call without what SAS would pass over. What has no meaning is refused."""
    if inputs.group is None and options.asked & _OF_PAIRS:
        log.warn("idle-argument", "There is no `group`, so `effect` and `strata_effect` have nothing to compare.")
        options = replace(options, asked=options.asked - _OF_PAIRS)
    inputs = replace(inputs, measures=_two_of(inputs.measures, log))
    inputs = replace(inputs, reference_measures=_two_of(inputs.reference_measures, log))
    _check_together(options, inputs, log)
    return options, inputs


def _two_of(measures: Measures, log: Log) -> Measures:
    if not (measures.event and measures.total and (third := measures.rate or measures.risk)):
        return measures
    text = f"{measures.prefix}event and {measures.prefix}total give every figure, so {third} is not used."
    log.warn("idle-argument", text)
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
    study, standard, overall = inputs.measures, inputs.reference_measures, options.overall
    reference_rates = {"ref_rate": standard.rate, "ref_rate_mult": standard.rate_mult, "ref_overall_rate": overall.rate}
    only_for = {
        "rate": given(rate=study.rate, rate_mult=study.rate_mult, **reference_rates),
        "risk": given(risk=study.risk, ref_risk=standard.risk, ref_overall_risk=overall.risk),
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
    of_reference = sorted(inputs.reference_measures.named)
    only_for = {
        ("indirect",): given(pop_event=options.pop_event, strata_smr="StrataSMR" in printed) + options.overall.given,
        ("direct", "mh"): _comparisons(options),
        ("direct", "indirect"): of_reference + given(refdata=inputs.reference.data, ref_where=inputs.ref_where),
        ("indirect", "mh"): given(af="AttrFraction" in printed),
        ("mh",): given(exposed=options.exposed),
    }
    for methods, names in only_for.items():
        if names and options.method not in methods:
            suited = f"It goes with method={' or '.join(map(repr, methods))}."
            raise StandError(f"{names[0]} has no meaning with method={options.method!r}. {suited}")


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
        kinds = "a data set, a standard such as 'us2000', 'total', 'equal' or 'group:VALUE'"
        raise StandError(f"method={options.method!r} needs refdata: {kinds}.")


def _check_measures(options: StdrateOptions, inputs: StdrateInputs) -> None:
    study, stat = inputs.measures, options.stat
    ways = ["mean"] if stat == "mean" else ["event", stat]
    if options.method == "indirect":
        ways.append("pop_event")
    chosen = given(event=study.event, rate=study.rate, risk=study.risk, mean=study.mean, pop_event=options.pop_event)
    if inputs.population:
        if stray := given(rate=study.rate, risk=study.risk, mean=study.mean, pop_event=options.pop_event):
            reason = "With `population`, data has events or a row for each case"
            raise StandError(f"{reason}, so {stray[0]} has no meaning.")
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
        remedy = "For subjects' rows, give neither."
        raise StandError(f"A mean over `total` persons needs `sd` for its standard error. {remedy}")
    if stat == "mean" and (options.min_events is not None or options.empty_strata == "zero"):
        raise StandError("min_events and empty_strata='zero' have no meaning for stat='mean'.")
    _check_pop_event(options, inputs)


def _check_pop_event(options: StdrateOptions, inputs: StdrateInputs) -> None:
    if options.pop_event is not None and "StrataSMR" in options.asked:
        raise StandError("pop_event does not give the events by stratum, so strata_smr needs `event` instead.")
    parts = given(group=inputs.group, by=inputs.by)
    if isinstance(options.pop_event, float) and parts:
        remedy = f"With {parts[0]}, give a variable that holds each one's events, or a dict."
        raise StandError(f"pop_event is one number for the whole study. {remedy}")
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
    has_ages = is_data_set or isinstance(named, reference.NamedStandard)
    inputs.strata.check_reference(log, has_names=is_data_set or inputs.population is not None, has_ages=has_ages)
    if named is None:
        return
    if isinstance(named, reference.FromStudy) and named.enrolled and options.method == "indirect":
        remedy = "For method='indirect', give 'total' or 'group:VALUE'."
        check.refuse("refdata", refdata, f"adds subjects without an outcome, who give no rate. {remedy}")
    kind = named.kind if isinstance(named, reference.FromStudy) else "standard"
    if described := sorted(inputs.reference_measures.named) + options.overall.given + given(ref_where=inputs.ref_where):
        raise StandError(f"{described[0]} describes a data set, but refdata is {refdata!r}.")
    if kind == "group" and inputs.group is None:
        check.refuse("refdata", refdata, "names one of the groups, so it needs `group`.")
    if options.method == "indirect" and (kind in ("equal", "standard") or options.pop_event is not None):
        rule = "has no rates, which method='indirect' needs. Give a data set, 'total' or 'group:VALUE'."
        check.refuse("refdata", refdata, rule)
    if kind == "total" and "AttrFraction" in options.asked:
        reason = "af needs an unexposed reference, but refdata='total' holds the exposed too."
        raise StandError(f"{reason} Give 'group:VALUE'.")
