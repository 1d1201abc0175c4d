"""stdrate()'s estimates, as arrays over all BY groups at once."""

from dataclasses import dataclass, replace

import numpy as np

from stand.analyses.stdrate.counts import Counts, Standard
from stand.analyses.stdrate.options import Options
from stand.data.source import Codes
from stand.errors import Log, StandError
from stand.standardization import counts as standardizing
from stand.stats import attributable, crude, direct, effects, homogeneity, indirect, limits, mantel_haenszel, score
from stand.stats.effects import Effect
from stand.stats.estimate import Array, ChiSquare, Estimate, Limits, divide


@dataclass(frozen=True)
class Estimates:
    """Arrays run over BY groups, units and strata.

    A unit is a group, but for Mantel-Haenszel a group in one pair, since each pair has its own weights.
    """

    counts: Counts
    options: Options
    units: Codes  # each unit's group
    pairs: tuple[Codes, Codes]  # the units compared
    events: Array
    total: Array
    strata: Estimate
    observed: Array  # by BY group and unit, as are the fields below unless they say otherwise
    weights: Array  # by stratum too
    expected: Array  # by stratum too
    standardized: Estimate
    limits: Limits
    smr: Estimate | None = None
    smr_limits: Limits | None = None
    effect: Effect | None = None  # by BY group and pair
    compared: tuple[Array, Array] | None = None  # the two sides of each effect
    fractions: tuple[tuple[Array, Limits], tuple[Array, Limits]] | None = None
    exposed: Codes | None = None  # the unit of each column of `fractions`

    @property
    def too_many_strata_effects(self) -> str:
        return standardizing.too_many_comparisons(self.counts.by.size, len(self.pairs[0]), len(self.counts.strata))

    def paired(self, by: int | slice = slice(None)) -> tuple[Array, Array, Array, Array]:
        """The events and totals of each pair's first group, then of its second."""
        events, total, (first, second) = self.events[by], self.total[by], self.pairs
        return events[..., first, :], total[..., first, :], events[..., second, :], total[..., second, :]

    def strata_effect(self, by: int | slice = slice(None)) -> Effect:
        """Each stratum's own effect, in one BY group or in all."""
        options, strata, (first, second) = self.options, self.strata[by], self.pairs
        if options.effect_cl != "score":
            return _compare(strata[..., first, :], strata[..., second, :], options)
        x1, n1, x2, n2 = (values[..., None] for values in self.paired(by))
        counts = score.Counts.of(x1, n1, x2, n2, np.ones(1), risk=options.stat == "risk")
        return effects.by_score(counts, options.level, of_ratio=options.effect == "ratio")

    def homogeneity(self) -> dict[str, ChiSquare]:
        """The tests that each pair's effect is the same in every stratum."""
        options, (first, second) = self.options, self.pairs
        tests = {"Wald": homogeneity.wald(_compare(self.strata[:, first], self.strata[:, second], options).tested)}
        if options.stat != "mean" and options.effect != "oddsratio" and not self.counts.bare:
            ratio = options.effect == "ratio"
            tests["Pearson"] = homogeneity.score(*self.paired(), risk=options.stat == "risk", ratio=ratio)
        return tests

    def empty_strata(self, by: int, unit: int) -> str:
        """The footnote for a group that lacks some of the reference's strata, or nothing."""
        counts, total = self.counts, self.total[by, unit]
        if counts.standard is None or self.options.method != "direct" or not total.any():
            return ""
        label, weights = counts.group_label(self.units[unit]), counts.standard.total[by]
        return standardizing.empty_strata(label, total, weights, counts.strata, self.options.empty_strata)

    def strata_smr(self, by: int | slice = slice(None)) -> tuple[Estimate, Limits]:
        """Each stratum's own SMR, in one BY group or in all."""
        events, expected = self.events[by], self.expected[by]
        smr = indirect.smr(events, self.strata.variance[by] * self.total[by] ** 2, expected)
        return smr, limits.of_ratio(smr, events, expected, self.options.smr_cl, self.options.level)


def estimate(counts: Counts, options: Options, log: Log) -> Estimates:
    if counts.standard is not None and options.method == "indirect":
        found = _indirect(counts, counts.standard, options, log)
    else:
        found = _weighted(counts, options, log)
    main = found.smr or found.standardized
    counts.by.fail((~np.isnan(main.value)).sum(-1) == 0, lambda _: "data: no stratum has both data and a weight.")
    if reason := found.too_many_strata_effects:
        if "StrataEffect" in options.printed:
            raise StandError(f"strata_effect: {reason}.")
        log.note("too-many-comparisons", f"There is no StrataEffect data set: {reason}.")
    return found


def _compare(first: Estimate, second: Estimate, options: Options) -> Effect:
    formula = {"ratio": effects.ratio, "diff": effects.difference, "oddsratio": effects.odds_ratio}[options.effect]
    return formula(first, second, options.level)


def _by_stratum(counts: Counts, options: Options) -> Estimate:
    if counts.bare:
        return Estimate(divide(counts.events, counts.total), np.full(counts.total.shape, np.nan))
    if counts.squares is not None:
        return crude.mean(counts.events, counts.squares, counts.total)
    return (crude.rate if options.stat == "rate" else crude.risk)(counts.events, counts.total)


def _pairs(counts: Counts, options: Options, log: Log) -> tuple[Codes, Codes]:
    groups = counts.groups
    size = len(groups.values) if groups else 1
    needed = options.method == "mh" or bool(options.printed & {"Effect", "StrataEffect"})
    if groups and needed and size < 2:
        raise StandError(
            f"group: a comparison needs two groups, but {groups.variable.name} has only {groups.labels[0]!r}."
        )
    versus = groups.one(options.versus, "versus") if groups and options.versus is not None else None
    if versus is None:
        reason = standardizing.too_many_pairs(size)
        reason = reason or standardizing.too_many_comparisons(counts.by.size, size * (size - 1) // 2)
    else:
        reason = standardizing.too_many_comparisons(counts.by.size, size - 1)
    if not reason:
        return standardizing.pairs(size, versus)
    if needed:
        raise StandError(f"group: {reason}. Is it a subject id? If not, compare each with one by `versus`.")
    log.note("too-many-comparisons", f"There is no Effect data set: {reason}.")
    return standardizing.pairs(0)


def _weighted(counts: Counts, options: Options, log: Log) -> Estimates:
    """Direct standardization, which Mantel-Haenszel is too, with weights of its own."""
    first, second = _pairs(counts, options, log)
    if counts.standard is None:
        standardizing.check_cells(counts.by.size, 2 * len(first), len(counts.strata))
        units = np.column_stack([first, second]).ravel()
        weights = mantel_haenszel.weights(counts.total[:, first], counts.total[:, second]).repeat(2, axis=1)
        first, second = np.arange(0, len(units), 2), np.arange(1, len(units), 2)
        counts.by.fail(weights.sum((1, 2)) == 0, lambda _: "data: no stratum has data from two groups.")
    else:
        units, weights = np.arange(counts.total.shape[1]), counts.standard.total[:, None]
        if options.empty_strata == "common":
            # Without groups, the BY groups are what the reader will compare.
            weights = standardizing.common_weights(counts.total, weights, axis=1 if counts.groups else 0)
    events, total, strata = (
        counts.events[:, units],
        counts.total[:, units],
        _by_stratum(counts, options)[:, units],
    )
    rates = direct.standardize(strata, events, total, weights, keep_empty=options.empty_strata == "zero")
    found = Estimates(
        counts,
        options,
        units,
        (first, second),
        events,
        total,
        strata,
        observed=events.sum(-1),
        weights=rates.weights,
        expected=rates.weights * np.nan_to_num(strata.value),
        standardized=rates.estimate,
        limits=direct.confidence_limits(rates, "none" if counts.bare else options.cl, options.level),
    )
    if options.empty_strata == "error":
        empty = ((total == 0) & (weights > 0)).any(-1) & total.any(-1)
        counts.by.fail(empty, lambda by, unit: f"empty_strata='error': {found.empty_strata(by, unit)}")
    if not len(first):
        return found
    found = _by_score(found, log) if options.effect_cl == "score" else _by_variance(found, rates, log)
    return _with_mantel_haenszel_fractions(found, log)


def _by_variance(found: Estimates, rates: direct.Standardized, log: Log) -> Estimates:
    options, (first, second) = found.options, found.pairs
    if options.method == "mh" and options.effect == "ratio":
        effect = _mantel_haenszel_ratio(found, first, second)
    else:
        effect = _compare(rates.estimate[:, first], rates.estimate[:, second], options)
    if options.effect_cl == "sato":
        tested = Estimate(effect.value, mantel_haenszel.sato_variance(*found.paired(), effect.value))
        effect = Effect(effect.value, tested, limits.normal(tested, options.level))
    if options.effect_cl == "mover" and not found.counts.bare:
        effect = replace(effect, limits=_mover(found, rates, log))
    return replace(found, effect=effect, compared=(rates.estimate.value[:, first], rates.estimate.value[:, second]))


def _by_score(found: Estimates, log: Log) -> Estimates:
    options, (first, second) = found.options, found.pairs
    standardizing.check_cells(found.counts.by.size, len(first), len(found.counts.strata))
    counts = score.Counts.of(*found.paired(), found.weights[:, first], risk=options.stat == "risk")
    standardizing.warn_of_other_strata(counts, (found.weights[:, first], found.weights[:, second]), log)
    effect = effects.by_score(counts, options.level, of_ratio=options.effect == "ratio")
    return replace(found, effect=effect, compared=counts.estimates)


def _mantel_haenszel_ratio(found: Estimates, first: Codes, second: Codes) -> Effect:
    d, n, rates = found.events, found.total, found.standardized.value
    variance = mantel_haenszel.log_ratio_variance(
        d[:, first], n[:, first], d[:, second], n[:, second], risk=found.options.stat == "risk"
    )
    return effects.on_log_scale(divide(rates[:, first], rates[:, second]), np.maximum(variance, 0), found.options.level)


def _mover(found: Estimates, rates: direct.Standardized, log: Log) -> Limits:
    options, (lower, upper) = found.options, found.limits
    if options.cl not in direct.COUNT_LIMITS:
        log.note(
            "mover-from-gamma",
            f"The MOVER limits are built from gamma limits of the rates, since cl={options.cl!r} fails with few events.",
        )
        lower, upper = direct.confidence_limits(rates, "gamma", options.level)
    (b1, of_first), (b2, of_second) = (
        (rates.estimate.value[:, side], Limits(np.maximum(lower[:, side], 0), upper[:, side])) for side in found.pairs
    )
    return (effects.mover_ratio if options.effect == "ratio" else effects.mover_difference)(b1, of_first, b2, of_second)


def _with_mantel_haenszel_fractions(found: Estimates, log: Log) -> Estimates:
    options, groups, (exposed, unexposed) = found.options, found.counts.groups, found.pairs
    if options.method != "mh" or groups is None:
        return found
    if len(exposed) > 1:
        if "AttrFraction" in options.printed or options.exposed is not None:
            raise StandError(f"af and exposed need two groups, but {groups.variable.name} has {len(groups.values)}.")
        return found
    if options.exposed is not None and groups.one(options.exposed, "exposed") != found.units[0]:
        exposed, unexposed = unexposed, exposed
    ratio = _mantel_haenszel_ratio(found, exposed, unexposed)
    if options.effect_cl == "score":
        turned = replace(found, pairs=(exposed, unexposed))
        counts = score.Counts.of(*turned.paired(), found.weights[:, exposed], risk=options.stat == "risk")
        ratio = replace(ratio, limits=effects.by_score(counts, options.level, of_ratio=True).limits)
    fractions = _fractions(ratio, found.observed[:, exposed], found.observed[:, unexposed], options, log)
    return replace(found, fractions=fractions, exposed=exposed)


def _fractions(
    ratio: Effect, d1: Array, d0: Array, options: Options, log: Log
) -> tuple[tuple[Array, Limits], tuple[Array, Limits]]:
    if "AttrFraction" in options.printed and (options.stat == "rate" or (ratio.value <= 1).any()):
        log.note(
            "unconfirmed-limits",
            "The population fraction's limits match SAS's print for risks with a ratio above 1; "
            "other cases are unconfirmed.",
        )
    return (
        attributable.among_exposed(ratio.value, ratio.limits),
        attributable.in_population(ratio.value, ratio.tested.variance, d1, d0, options.level),
    )


def _indirect(counts: Counts, standard: Standard, options: Options, log: Log) -> Estimates:
    total, strata, level = counts.total, _by_stratum(counts, options), options.level
    expected = indirect.expected_events(total, standard.rate[:, None])
    counts.by.fail(
        np.isnan(expected),
        lambda _, g, s: f"refdata has no {options.stat} for {counts.place(g, s)}: its total is 0 there.",
    )
    counts.by.fail(
        expected.sum((1, 2)) == 0,
        lambda _: "No events are expected, since the reference has none: there is no SMR.",
    )
    if counts.overall is None:
        observed = counts.events.sum(-1)
        variance = np.nansum(strata.variance * total**2, axis=-1)
    else:
        observed = variance = counts.overall
        if options.stat == "risk":
            log.note(
                "poisson-smr-variance",
                "Without events by stratum the SMR takes the Poisson variance D/E², which errs on the large side.",
            )
    smr = indirect.smr(observed, variance, expected.sum(-1))
    smr_limits = limits.of_ratio(smr, observed, expected.sum(-1), options.cl, level)
    if np.isnan(standard.crude[~counts.by.failed]).any():
        # The cells of person_time() are made for an SIR, where nobody looks for more.
        (log.note if any(axis.variable.steps for axis in counts.strata.axes) else log.warn)(
            "reference-crude-unknown",
            f"The reference's crude {options.stat} is unknown, so only the SMR is given. "
            f"Give ref_total or ref_overall_{options.stat}.",
        )
    elif ((total.sum(1) == 0) & (standard.total > 0)).any():
        log.note(
            "reference-crude-wider",
            f"The reference's crude {options.stat} includes strata in which the study has nobody.",
        )
    units, crude_rate = np.arange(total.shape[1]), standard.crude[:, None]
    weights = np.broadcast_to(standard.total[:, None], total.shape)
    found = Estimates(
        counts,
        options,
        units,
        standardizing.pairs(0),
        counts.events,
        total,
        strata,
        observed=observed,
        weights=weights,
        expected=expected,
        standardized=smr.times(crude_rate),
        limits=smr_limits.times(crude_rate),
        smr=smr,
        smr_limits=smr_limits,
    )
    exposed = units[units != standard.group]
    if standard.pooled or not len(exposed):
        return found
    ratio = Effect(smr.value[:, exposed], indirect.log_smr(smr[:, exposed]), limits.normal(smr[:, exposed], level))
    fractions = _fractions(ratio, observed[:, exposed], standard.events[:, None], options, log)
    return replace(found, fractions=fractions, exposed=exposed)
