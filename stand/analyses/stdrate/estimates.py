"""stdrate()'s estimates by each method, over all BY groups at once, and the notes on what they lack."""

from dataclasses import dataclass, replace

import numpy as np

from stand.analyses.stdrate.counts import StudyCounts
from stand.analyses.stdrate.options import StdrateOptions
from stand.data.source import Codes
from stand.errors import Log, StandError
from stand.standardization.advice import advise_on_rates, advise_on_smr
from stand.standardization.counts import StratifiedCounts
from stand.standardization.effects import Effects, compare_estimates, compare_groups, compare_strata, paired
from stand.standardization.empty_strata import MOST_NOTED, warn_of_empty_strata, warn_of_groups
from stand.standardization.pairs import NO_PAIRS, Pairs, too_many_comparisons
from stand.standardization.rates import Rates, strata_estimates
from stand.stats import attributable, homogeneity, indirect, limits
from stand.stats.effects import Effect
from stand.stats.estimate import Array, ChiSquare, Estimate, Limits
from stand.sums.accounting import RowAccount


@dataclass(frozen=True)
class Fractions:
    """The attributable fractions of the `exposed` units, each with its confidence limits."""

    exposed: Codes
    among_exposed: tuple[Array, Limits]
    in_population: tuple[Array, Limits]


@dataclass(frozen=True, kw_only=True)
class StdrateEstimates:
    """Arrays run over BY groups, units and strata.

    A unit is a group, but for Mantel-Haenszel a group in one pair, since each pair has its own weights.
    """

    options: StdrateOptions
    accounts: list[RowAccount]
    counts: StratifiedCounts  # of the units
    units: Codes  # each unit's group
    strata: Estimate
    weights: Array
    expected: Array
    observed: Array  # by BY group and unit alone, as are the fields below
    standardized: Estimate
    limits: Limits
    rates: Rates | None = None
    smr: Estimate | None = None
    smr_limits: Limits | None = None
    effects: Effects | None = None  # by BY group and pair
    fractions: Fractions | None = None

    @property
    def pairs(self) -> Pairs:
        """The units that are compared."""
        return self.effects.pairs if self.effects else NO_PAIRS

    @property
    def rates_alone(self) -> bool:
        """Whether the study's rates came without populations, so that they have no counts and no limits."""
        return self.counts.statistic == "given"

    @property
    def too_many_strata_effects(self) -> str:
        return too_many_comparisons(self.counts.by.size * len(self.pairs.first) * len(self.counts.strata))

    def strata_effects(self, by: slice = slice(None)) -> Effects:
        counts = self.counts.mapped(lambda sums: sums[by])
        return compare_strata(counts, self.strata[by], self.pairs, self.options.effect_method)

    def homogeneity(self) -> dict[str, ChiSquare]:
        """Test that each pair's effect is the same in every stratum."""
        options, pairs = self.options, self.pairs
        first, second = self.strata[:, pairs.first], self.strata[:, pairs.second]
        wald = compare_estimates(first, second, pairs, options.effect_method)
        tests = {"Wald": homogeneity.wald(wald.effect.tested)}
        if self.counts.statistic in ("rate", "risk") and options.effect != "oddsratio":
            is_risk, is_ratio = options.stat == "risk", options.effect == "ratio"
            tests["Pearson"] = homogeneity.score(*paired(self.counts, pairs), risk=is_risk, ratio=is_ratio)
        return tests

    def strata_smr(self, by: int | slice = slice(None)) -> tuple[Estimate, Limits]:
        """Return each stratum's own SMR, in one BY group or in all."""
        events, expected = self.counts.events[by], self.expected[by]
        smr = indirect.smr(events, self.strata.variance[by] * self.counts.total[by] ** 2, expected)
        return smr, limits.of_ratio(smr, events, expected, self.options.smr_cl, self.options.level)


def weighted_estimates(
    study: StudyCounts, units: Codes, rates: Rates, effects: Effects | None, options: StdrateOptions, log: Log
) -> StdrateEstimates:
    """Gather the estimates of the direct or the Mantel-Haenszel method."""
    has_fractions = effects and rates.mantel_haenszel
    return StdrateEstimates(
        options=options,
        accounts=study.accounts,
        counts=rates.counts,
        units=units,
        strata=rates.strata,
        weights=rates.weights,
        expected=rates.weights * np.nan_to_num(rates.strata.value),
        observed=rates.counts.events.sum(-1),
        standardized=rates.estimate,
        limits=rates.limits,
        rates=rates,
        effects=effects,
        fractions=_mantel_haenszel_fractions(rates, units, options, log) if has_fractions else None,
    )


def _mantel_haenszel_fractions(rates: Rates, units: Codes, options: StdrateOptions, log: Log) -> Fractions | None:
    groups = rates.counts.groups
    assert groups
    if len(units) > 2:
        if "AttrFraction" in options.printed or options.exposed is not None:
            raise StandError(f"af and exposed need two groups, but {groups.variable.name} has {len(groups.values)}.")
        return None
    pair = Pairs(np.array([0]), np.array([1]))
    if options.exposed is not None and groups.one(options.exposed, "exposed") != units[0]:
        pair = pair.turned()
    method = replace(options.effect_method, effect="ratio")
    ratio = compare_groups(rates, pair, replace(method, cl="wald"), log).effect
    if options.effect_cl == "score":
        ratio = replace(ratio, limits=compare_groups(rates, pair, method, log).limits)
    observed = rates.counts.events.sum(-1)
    return _fractions(pair.first, ratio, observed[:, pair.first], observed[:, pair.second], options, log)


def _fractions(
    exposed: Codes, ratio: Effect, exposed_events: Array, other_events: Array, options: StdrateOptions, log: Log
) -> Fractions:
    if "AttrFraction" in options.printed and (options.stat == "rate" or (ratio.value <= 1).any()):
        confirmed = "The population fraction's limits match SAS's print for risks with a ratio above 1"
        log.note("unconfirmed-limits", f"{confirmed}; other cases are unconfirmed.")
    return Fractions(
        exposed,
        attributable.among_exposed(ratio.value, ratio.limits),
        attributable.in_population(ratio.value, ratio.tested.variance, exposed_events, other_events, options.level),
    )


def indirect_estimates(study: StudyCounts, options: StdrateOptions, log: Log) -> StdrateEstimates:
    """Apply the reference's rates to the study, for the SMR and the indirectly standardized rate."""
    counts, standard, stat = study.counts, study.counts.standard, options.stat
    assert standard
    strata = strata_estimates(counts)
    expected = indirect.expected_events(counts.total, standard.rates[:, None])
    fail = counts.by.fail
    fail(np.isnan(expected), lambda _, *cell: f"refdata has no {stat} for {counts.place(*cell)}: its total is 0 there.")
    fail(expected.sum((1, 2)) == 0, lambda _: "No events are expected, since the reference has none: there is no SMR.")
    if study.overall_events is None:
        observed = counts.events.sum(-1)
        variance = np.nansum(strata.variance * counts.total**2, axis=-1)
    else:
        observed = variance = study.overall_events
        if stat == "risk":
            text = "Without events by stratum the SMR takes the Poisson variance D/E², which errs on the large side."
            log.note("poisson-smr-variance", text)
    smr = indirect.smr(observed, variance, expected.sum(-1))
    smr_limits = limits.of_ratio(smr, observed, expected.sum(-1), options.cl, options.level)
    if np.isnan(standard.crude[~counts.by.failed]).any():
        # The cells of person_time() are made for an SIR, where nobody looks for more.
        (log.note if any(axis.variable.steps for axis in counts.strata.axes) else log.warn)(
            "reference-crude-unknown",
            f"The reference's crude {stat} is unknown, so only the SMR is given. Give ref_total or ref_overall_{stat}.",
        )
    elif ((counts.total.sum(1) == 0) & (standard.weights > 0)).any():
        log.note("reference-crude", f"The reference's crude {stat} includes strata in which the study has nobody.")
    units = np.arange(len(counts.labels))
    exposed, fractions = units[units != standard.group], None
    if len(exposed) and not standard.pooled:
        of_exposed = smr[:, exposed]
        ratio = Effect(of_exposed.value, indirect.log_smr(of_exposed), limits.normal(of_exposed, options.level))
        fractions = _fractions(exposed, ratio, observed[:, exposed], standard.events[:, None], options, log)
    return StdrateEstimates(
        options=options,
        accounts=study.accounts,
        counts=counts,
        units=units,
        strata=strata,
        weights=np.broadcast_to(standard.weights[:, None], counts.total.shape),
        expected=expected,
        observed=observed,
        standardized=smr.times(standard.crude[:, None]),
        limits=smr_limits.times(standard.crude[:, None]),
        smr=smr,
        smr_limits=smr_limits,
        fractions=fractions,
    )


_OTHER_UNIT = 90  # an SMR so far from 1 is more likely a slip of units, which is a factor of 100 or more
_UNLIKE = 0.05  # the P below which the strata's effects are said to differ


def remark_on(estimates: StdrateEstimates, log: Log) -> None:
    options, usable = estimates.options, ~estimates.counts.by.failed
    if options.method == "mh":
        _warn_of_unpaired_strata(estimates, log)
        _note_unlike_effects(estimates, log)
    elif options.method == "direct":
        warn_of_empty_strata(estimates.counts, options.empty_strata, log)
    elif options.stat == "rate":
        _warn_of_other_units(estimates, log)
    _warn_of_missing_results(estimates, log)
    if options.stat == "mean":
        means = estimates.standardized[usable]
        if (np.isnan(means.variance) & ~np.isnan(means.value)).any():
            text = "A stratum with one subject has no variance, so the standard error is missing. Merge strata."
            log.warn("one-subject-stratum", text)
    elif not estimates.rates_alone:
        _advise(estimates, log)


def _advise(estimates: StdrateEstimates, log: Log) -> None:
    options, usable = estimates.options, ~estimates.counts.by.failed
    if estimates.rates:
        advise_on_rates(estimates.rates, estimates.effects, log)
    elif estimates.smr:
        smr, lower = estimates.smr.value[usable], estimates.limits.lower[usable]
        advise_on_smr(estimates.observed[usable], smr, lower, options.cl, log)
    has_normal_limits = "StrataStats" in options.printed and options.stats_cl == "normal"
    if has_normal_limits and (limits.normal(estimates.strata, options.level).lower < 0).any():
        better = "strata_stats='poisson'" if options.stat == "rate" else "strata_stats='wilson'"
        text = f"A stratum's lower limit is below zero. With few events, {better} gives better ones."
        log.note("negative-limit", text)


def _warn_of_unpaired_strata(estimates: StdrateEstimates, log: Log) -> None:
    counts = estimates.counts
    unweighted = (counts.total > 0) & (estimates.weights == 0) & ~counts.by.failed[:, None, None]
    if unweighted.any():
        by, unit, stratum = np.argwhere(unweighted)[0]
        log.warn(
            "unweighted-strata",
            f"Strata with data from only one group of a pair have no Mantel-Haenszel weight ({unweighted.sum()} in "
            f"all), as {counts.by.prefix(by)}{counts.place(unit, stratum)}.",
        )


def _warn_of_other_units(estimates: StdrateEstimates, log: Log) -> None:
    usable = ~estimates.counts.by.failed
    observed, expected = np.nansum(estimates.observed[usable]), np.nansum(estimates.expected[usable])
    if observed >= 10 and expected and not 1 / _OTHER_UNIT < observed / expected < _OTHER_UNIT:
        log.warn_in_print(
            "reference-unit",
            f"The study has {observed:,.0f} events where {expected:.4g} are expected. Is the reference in another "
            "unit? Check the unit of both person-times, and for rates per person-year give ref_rate_mult=1.",
        )


def _note_unlike_effects(estimates: StdrateEstimates, log: Log) -> None:
    is_tested = estimates.effects and not estimates.too_many_strata_effects
    if is_tested and (estimates.homogeneity()["Pearson"].p < _UNLIKE).any():
        log.note(
            "unlike-effects",
            f"The strata's effects differ (P < {_UNLIKE} in Homogeneity), so a Mantel-Haenszel effect depends on its "
            "weights. method='direct' gives the effect in a population that you choose.",
        )


def _warn_of_missing_results(estimates: StdrateEstimates, log: Log) -> None:
    by, labels = estimates.counts.by, estimates.counts.labels
    faults = sorted(by.faults.items())[:MOST_NOTED]
    texts = [f"{by.prefix(index)}its results are missing. {fault}" for index, fault in faults]
    warn_of_groups("missing-results", texts, len(by.faults), "a fault", log)
    lack = "no expected events" if estimates.smr else "no data to standardize"
    absent = np.argwhere(np.isnan((estimates.smr or estimates.standardized).value) & ~by.failed[:, None])
    texts = [f"{by.prefix(b)}{labels[unit]} has {lack}, so its results are missing." for b, unit in absent[:MOST_NOTED]]
    warn_of_groups("missing-results", texts, len(absent), lack, log)
