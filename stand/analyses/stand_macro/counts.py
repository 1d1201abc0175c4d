"""From stand()'s arguments and data sets to counts. Reading applies few conventions, so that others can be tried."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from stand.analyses.stand_macro.outcomes import BinaryOutcome, OutcomeArguments, find_events
from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import DataArgument, refuse_shared, variable, variables, wanted
from stand.data import bounds
from stand.data.source import Array, Variable, name_key
from stand.data.values import NA_WORDS, fold
from stand.errors import Log, StandError, counted, listed
from stand.language.conditions.where import Condition
from stand.report.numbers import unit_sign
from stand.report.titles import Line
from stand.standardization import groups
from stand.standardization.counts import UNPLACED, CountingRules, StratifiedCounts, arrange, classify, warn_of_unplaced
from stand.standardization.data_checks import subtotals
from stand.standardization.data_checks.screening import TallyShape, screened
from stand.standardization.design import Design, StrataArguments
from stand.standardization.effects import EffectMethod
from stand.standardization.groups import Labels
from stand.standardization.rates import RateMethod
from stand.standardization.references import AnyReference, Refpop, tidy_reference, with_standard
from stand.stats.direct import COUNT_LIMITS
from stand.stats.estimate import Confidence
from stand.strata import formatted, levels, source_ages
from stand.strata.reference import FromStudy
from stand.sums.accounting import RowAccount, account
from stand.sums.request import Amount, Key, Request, Tally
from stand.sums.tally import tally


@dataclass(frozen=True, kw_only=True)
class StandOptions:
    effect: str
    versus: object
    total: bool
    shape: str
    dist: str
    unit: float
    unitsign: str | None
    round: float
    level: Confidence
    exact_level: Confidence  # without the macro's 1.96, for the limits that it does not have
    cl: str
    effect_cl: str
    blank_outcome: str
    empty_strata: str
    match: str
    reported: tuple[float, float | None] | None  # rprate and rptvar
    suppressed: list[str]
    group_labels: Labels
    strata_labels: Labels
    mode: str | None
    titles: dict[int, Line]
    footnotes: dict[int, Line]
    # Ways in which a site's copy of the macro may differ. Only compare() sets them, to explain differences.
    weight_decimals: int | None = None
    clip: bool = False

    def __post_init__(self) -> None:
        if self.cl in COUNT_LIMITS and self.dist == "B":
            others = "With dist='B': 'normal', 'lognormal', 'wilson'."
            check.refuse("cl", self.cl, f"treats events as Poisson counts, so it needs dist='P'. {others}")
        if self.cl == "wilson" and self.dist == "P":
            check.refuse("cl", self.cl, "is for binomial counts, so it needs dist='B'. With dist='P', give 'gamma'.")

    @property
    def sign(self) -> str:
        return self.unitsign or unit_sign(self.unit)

    @property
    def rate_method(self) -> RateMethod:
        level = self.exact_level if self.cl == "wilson" else self.level
        return RateMethod(cl=self.cl, level=level, empty_strata=self.empty_strata, total=self.total)

    def effect_method(self, cl: str) -> EffectMethod:
        level = self.exact_level if cl == "score" else self.level
        return EffectMethod(effect=self.effect, cl=cl, level=level, unit=self.unit, scales_first=True)


@dataclass(frozen=True, kw_only=True)
class StandInputs:
    """The data sets of a call, and the names of what to take from them."""

    study: DataArgument
    refpop: Refpop
    outcomes: OutcomeArguments
    by: Names | None
    group: str
    group_order: object
    strata: StrataArguments
    freq: str | None
    where: Condition | None


@dataclass(frozen=True, kw_only=True)
class StandSums:
    study: Tally
    reference: AnyReference
    outcomes: list[BinaryOutcome]
    design: Design
    freq: Variable | None


@dataclass(frozen=True, kw_only=True)
class OutcomeCounts:
    """One outcome's counts, with the words that the tables have for it."""

    counts: StratifiedCounts
    enrolled: Array  # the subjects by BY group and group, whether they are analysed or not
    accounts: list[RowAccount]
    name: str  # for notes
    outcome: str
    measure: str
    strata_labels: list[str]
    given_labels: frozenset[str]  # those that came from the call


def read(inputs: StandInputs, options: StandOptions, log: Log) -> StandSums:
    exact = options.match == "exact"
    identifier = inputs.refpop.identifier
    inputs.refpop.check(inputs.strata, log)
    names = wanted(inputs.outcomes.outcome_var, inputs.group, inputs.strata.names, inputs.by, inputs.freq)
    source = inputs.study.open(names, log)
    outcomes = inputs.outcomes.in_source(source)
    group = source.find(inputs.group, "group_var")
    by = variables(source, "by", inputs.by)
    order = groups.order_of(source, inputs.group_order)
    strata = inputs.strata.in_source(source)
    if not strata.variables:
        check.refuse("adj_varlist", inputs.strata.names, "must name at least one variable.")
    measured = {outcome.variable.name: outcome.variable for outcome in outcomes}
    keys = [Key(x, "outcome_var", bounds.STRATA) for x in measured.values()]
    keys += [Key(group, "group_var", bounds.STAND_GROUPS), *strata.keys]
    keys += [Key(x, "by", bounds.STAND_GROUPS) for x in by]
    request = Request((*keys, *groups.order_keys(order, keys)), where=inputs.where)
    uses = [(key.parameter, key.variable) for key in keys]
    if freq := variable(source, "freq", inputs.freq):
        uses.append(("freq", freq))
        request = replace(request, amounts=(Amount(freq, "freq", whole=True),), sums={"subjects": (freq.name,)})
    if freq is None or identifier.name:
        request = replace(request, unique=identifier.unique(source, by))
    refuse_shared(uses)
    # The reference comes first: it is small, and a fault in it should not wait for a long read.
    reference = inputs.refpop.read(strata, log, exact=exact)
    study = source_ages.with_open_classes(source, request, tally(source, request, log), log)
    source_ages.warn_of_tested_units(source, inputs.where, log)
    identifier.check(study, request.unique, log)
    if freq and not identifier.is_in(source):
        shape = TallyShape(searched=[*measured, *strata.names], counts=["subjects"], exact=exact)
        study = screened(source, request, study, shape, log)[0]
        if isinstance(reference, FromStudy):
            subtotals.warn_of_total_strata(study, strata.names, log)
    study = strata.without_age_codes(study, log, exact=exact)
    strata.warn_of_single_years(study, log)
    for name in (group.name, *strata.names, *(x.name for x in by)):
        formatted.warn_of_unlabelled(study.keys[name], f"{study.origin}: {name}", log)
    design = Design(strata=strata, group=group, group_order=order, by=by)
    return StandSums(study=study, reference=reference, outcomes=outcomes, design=design, freq=freq)


def count(sums: StandSums, outcome: BinaryOutcome, options: StandOptions, log: Log) -> OutcomeCounts:
    study, reference, strata = sums.study, sums.reference, sums.design.strata
    exact = options.match == "exact"
    rules = CountingRules(study_role="indat", reference_role="refpop", exact=exact, group_labels=options.group_labels)
    reference_levels, reference_accounts = tidy_reference(reference, study, strata, rules, log)
    missing_words = {word for word in NA_WORDS if fold(word) != fold(str(outcome.measure))}
    outcome_levels = levels.clean(study, outcome.variable.name, log, exact=rules.exact, words=missing_words)
    cells = classify(study, sums.design, reference_levels, rules, log)
    subjects = _subjects(sums, log)
    left_out = {"missing outcome": (outcome_levels.codes < 0) & (options.blank_outcome == "missing")}
    left_out[UNPLACED] = ~cells.placed
    if sums.freq:
        left_out["with freq 0 or missing"] = ~(subjects > 0)
    study_account, analysed = account(study, left_out, log)
    warn_of_unplaced(study_account, log)
    if sums.freq:
        size = counted(subjects[analysed].sum(), "subject")
        log.note("freq-subjects", f"indat: by {sums.freq.name}, the analysed rows stand for {size}.")
    is_event, measure = find_events(outcome_levels, outcome.measure, study, options.blank_outcome, log)

    weighed = analysed
    if isinstance(reference, FromStudy) and reference.enrolled:
        weighed = cells.placed & (subjects > 0)
        if reference.kind == "group" and cells.groups:
            weighed = analysed | (weighed & (cells.groups.codes == cells.groups.one(reference.group, "refpop: group")))
    grid = arrange(cells, weighed, reference_levels, strata.join_rules("indat"), log)
    counts = grid.counts("risk" if options.dist == "B" else "rate", subjects * is_event, subjects, analysed)
    rows, sizes = grid.by_stratum(study.rows, weighed), grid.by_stratum(subjects, weighed)

    name = outcome.variable.name
    given = {outcome.label, outcome.measure_label}
    given |= groups.given_labels(options.group_labels) | groups.given_labels(options.strata_labels)
    return OutcomeCounts(
        counts=with_standard(counts, reference, rules, log, rows=rows, sizes=sizes),
        enrolled=grid.by_group(subjects, cells.grouped),
        accounts=[study_account, *reference_accounts],
        name=f"{name}={measure!r}" if sum(x.variable == outcome.variable for x in sums.outcomes) > 1 else name,
        outcome=outcome.label or outcome.variable.heading,
        measure=outcome.measure_label or measure,
        strata_labels=_strata_labels(strata.variables, options.strata_labels),
        given_labels=frozenset(filter(None, given)),
    )


def _subjects(sums: StandSums, log: Log) -> Array:
    if sums.freq is None:
        return sums.study.rows
    if unknown := sums.study.rows[~sums.study.complete].sum():
        rows = counted(unknown, "row")
        log.warn("missing-freq", f"indat: {sums.freq.name} is missing in {rows}, so nobody is counted for them.")
    return sums.study.sums["subjects"]


def _strata_labels(strata: list[Variable], given: groups.Labels) -> list[str]:
    names = [variable.name for variable in strata]
    if given is None or isinstance(given, Mapping):
        chosen = {name_key(name): str(label) for name, label in (given or {}).items()}
        if unknown := chosen.keys() - set(map(name_key, names)):
            raise StandError(f"adj_lblist names {listed(sorted(unknown))}, but adj_varlist has {listed(names)}.")
        return [chosen.get(name_key(variable.name), variable.heading) for variable in strata]
    if len(given) != len(strata):
        raise StandError(
            f"adj_lblist has {counted(len(given), 'label')} ({listed(given)}), but adj_varlist has "
            f"{listed(names)}. Give one label for each, separated by commas."
        )
    return given
