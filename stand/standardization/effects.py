"""From standardized rates to effects: the difference or ratio of each pair, with its confidence limits and test."""

from dataclasses import dataclass, replace

import numpy as np

from stand.errors import Log
from stand.standardization.counts import StratifiedCounts, check_cells
from stand.standardization.pairs import Pairs
from stand.standardization.rates import Rates
from stand.stats import direct, effects, limits, mantel_haenszel, score
from stand.stats.effects import Effect
from stand.stats.estimate import Array, Confidence, Estimate, Limits, divide

_FORMULAS = {"diff": effects.difference, "ratio": effects.ratio, "oddsratio": effects.odds_ratio}


@dataclass(frozen=True, kw_only=True)
class EffectMethod:
    effect: str  # diff, ratio or oddsratio
    cl: str  # wald, score, mover or sato
    level: Confidence
    unit: float  # a difference is per so many
    score_test: bool = False  # P comes from the score test, though the limits do not
    scales_first: bool = False  # Wald's effect is taken from the rates per `unit`, as in the macro


@dataclass(frozen=True, kw_only=True)
class Effects:
    """Effects by BY group and pair. The properties are in the display unit."""

    method: EffectMethod
    pairs: Pairs
    effect: Effect
    sides: tuple[Array, Array]  # the two rates of each effect
    scale: float  # from `effect` to the display unit

    @property
    def value(self) -> Array:
        return self.effect.value * self.scale

    @property
    def se(self) -> Array:
        """The standard error of the difference, or of the ratio's logarithm."""
        return self.effect.tested.se * self.scale

    @property
    def limits(self) -> Limits:
        return self.effect.limits.times(self.scale)


def compare_groups(rates: Rates, pairs: Pairs, method: EffectMethod, log: Log) -> Effects:
    """Compare the standardized rates of each pair, the first with the second."""
    if (method.cl == "score" or method.score_test) and len(pairs.first):
        check_cells(len(rates.weights), len(pairs.first), len(rates.counts.strata))
        counts = score_counts(rates.counts, pairs, rates.weights[:, pairs.first])
        _warn_of_other_strata(rates, pairs, counts, log)
        compared = _by_score(counts, pairs, method)
    else:
        compared = compare_estimates(rates.estimate[:, pairs.first], rates.estimate[:, pairs.second], pairs, method)
        if rates.mantel_haenszel and method.effect == "ratio":
            compared = replace(compared, effect=_mantel_haenszel_ratio(rates, pairs, method.level))
    effect = compared.effect
    if method.cl == "sato":
        tested = Estimate(effect.value, mantel_haenszel.sato_variance(*paired(rates.counts, pairs), effect.value))
        effect = Effect(effect.value, tested, limits.normal(tested, method.level))
    if method.cl == "mover" and rates.counts.statistic != "given":
        effect = replace(effect, limits=_mover(rates, pairs, method, log))
    return replace(compared, effect=effect)


def compare_estimates(first: Estimate, second: Estimate, pairs: Pairs, method: EffectMethod) -> Effects:
    """Compare independent estimates by Wald's method."""
    factor = method.unit if method.scales_first else 1
    effect = _FORMULAS[method.effect](first.times(factor), second.times(factor), method.level)
    scale = method.unit / factor if method.effect == "diff" else 1
    return Effects(method=method, pairs=pairs, effect=effect, sides=(first.value, second.value), scale=scale)


def compare_strata(counts: StratifiedCounts, strata: Estimate, pairs: Pairs, method: EffectMethod) -> Effects:
    """Compare each pair within each stratum, by the score method if that was asked for and else by Wald's."""
    if method.cl != "score":
        return compare_estimates(strata[:, pairs.first], strata[:, pairs.second], pairs, method)
    each_alone = score_counts(counts.mapped(lambda sums: sums[..., None]), pairs, np.ones(1))
    sides = strata.value[:, pairs.first], strata.value[:, pairs.second]
    return replace(_by_score(each_alone, pairs, method), sides=sides)


def paired(counts: StratifiedCounts, pairs: Pairs) -> tuple[Array, Array, Array, Array]:
    """Return the events and sizes of each pair's first group, then those of its second."""
    events, sizes = counts.events, counts.sizes
    return events[:, pairs.first], sizes[:, pairs.first], events[:, pairs.second], sizes[:, pairs.second]


def score_counts(counts: StratifiedCounts, pairs: Pairs, weights: Array) -> score.Counts:
    return score.Counts.of(*paired(counts, pairs), weights, risk=counts.statistic == "risk")


def _mantel_haenszel_ratio(rates: Rates, pairs: Pairs, level: Confidence) -> Effect:
    ratio = divide(rates.estimate.value[:, pairs.first], rates.estimate.value[:, pairs.second])
    variance = mantel_haenszel.log_ratio_variance(*paired(rates.counts, pairs), risk=rates.counts.statistic == "risk")
    return effects.on_log_scale(ratio, np.maximum(variance, 0), level)


def _by_score(counts: score.Counts, pairs: Pairs, method: EffectMethod) -> Effects:
    is_ratio = method.effect == "ratio"
    effect = effects.by_score(counts, method.level, of_ratio=is_ratio)
    scale = 1 if is_ratio else method.unit
    return Effects(method=method, pairs=pairs, effect=effect, sides=counts.estimates, scale=scale)


def _warn_of_other_strata(rates: Rates, pairs: Pairs, counts: score.Counts, log: Log) -> None:
    if any(((rates.weights[:, side] > 0) & (counts.w == 0)).any() for side in pairs):
        log.warn_in_print(
            "score-strata",
            "Score limits compare two groups over the strata that both have, so an effect may not be that of the "
            "standardized rates shown. With empty_strata='common' it is.",
        )


def _mover(rates: Rates, pairs: Pairs, method: EffectMethod, log: Log) -> Limits:
    lower, upper = rates.limits
    if rates.method.cl not in direct.COUNT_LIMITS:
        reason = f"cl={rates.method.cl!r} fails with few events"
        log.note("mover-from-gamma", f"The MOVER limits are built from gamma limits of the rates, since {reason}.")
        lower, upper = direct.confidence_limits(rates.standardized, "gamma", method.level)
    first, second = (
        (rates.estimate.value[:, side], Limits(np.maximum(lower[:, side], 0), upper[:, side])) for side in pairs
    )
    return (effects.mover_ratio if method.effect == "ratio" else effects.mover_difference)(*first, *second)
