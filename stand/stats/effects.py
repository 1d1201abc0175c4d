"""Compare two independent estimates, always the first against the second."""

from dataclasses import dataclass, replace

import numpy as np

from stand.stats import limits, score
from stand.stats.estimate import Array, Confidence, Estimate, Limits, divide, log, two_sided, z_test


@dataclass(frozen=True)
class Effect:
    value: Array
    tested: Estimate  # on the scale where the null is 0: the difference, or the log of the ratio
    limits: Limits
    score: Array | None = None  # the Z that goes with score limits

    @property
    def test(self) -> tuple[Array, Array]:
        """Return Z and its two-sided P."""
        return z_test(self.tested) if self.score is None else (self.score, two_sided(self.score))


def difference(first: Estimate, second: Estimate, level: Confidence) -> Effect:
    """Return b1 - b2 with variance V1 + V2."""
    estimate = Estimate(first.value - second.value, first.variance + second.variance)
    return Effect(estimate.value, estimate, limits.normal(estimate, level))


def ratio(first: Estimate, second: Estimate, level: Confidence) -> Effect:
    """Return b1/b2 with Var(log) = V1/b1² + V2/b2²."""
    log_variance = divide(first.variance, first.value**2) + divide(second.variance, second.value**2)
    return on_log_scale(divide(first.value, second.value), log_variance, level)


def odds_ratio(first: Estimate, second: Estimate, level: Confidence) -> Effect:
    """Return the ratio of the odds p/(1 - p), each with the variance V/(1 - p)⁴ of the delta method."""
    odds = [Estimate(divide(p.value, 1 - p.value), divide(p.variance, (1 - p.value) ** 4)) for p in (first, second)]
    return ratio(odds[0], odds[1], level)


def on_log_scale(value: Array, log_variance: Array, level: Confidence) -> Effect:
    tested = Estimate(log(value), log_variance)
    lower, upper = limits.normal(tested, level)
    with np.errstate(over="ignore"):
        return Effect(value, tested, Limits(np.exp(lower), np.exp(upper)))


def by_score(counts: score.Counts, level: Confidence, *, of_ratio: bool) -> Effect:
    """Return the difference or ratio with score limits and test. A ratio to a group without events is infinite."""
    first, second = counts.standardized
    z = score.z_of_ratio(counts, np.ones_like(first.value))  # no effect is the same hypothesis on either scale
    if not of_ratio:
        return replace(difference(first, second, level), limits=score.difference_limits(counts, level), score=z)
    wald = ratio(first, second, level)
    value = np.where((first.value > 0) & (second.value == 0), np.inf, wald.value)
    return Effect(value, wald.tested, score.ratio_limits(counts, level), z)


def mover_difference(b1: Array, of_first: Limits, b2: Array, of_second: Limits) -> Limits:
    """Return the limits of b1 - b2, with each variance recovered from that estimate's confidence limits.

    Zou, Donner (2008). Construction of confidence limits about effect measures: a general approach. Stat Med 27:1693.
    """
    return Limits(
        b1 - b2 - np.hypot(b1 - of_first.lower, of_second.upper - b2),
        b1 - b2 + np.hypot(of_first.upper - b1, b2 - of_second.lower),
    )


def mover_ratio(b1: Array, of_first: Limits, b2: Array, of_second: Limits) -> Limits:
    """Return the ratios R at which a MOVER limit of b1 - R b2 is 0. Where b2 is 0 the upper limit is infinite."""

    def lower(top: Array, top_low: Array, bottom: Array, bottom_high: Array) -> Array:
        # The quadratic's smaller root, in the form that survives a leading coefficient of 0.
        constant = top_low * (2 * top - top_low)
        square = (top * bottom) ** 2 - constant * bottom_high * (2 * bottom - bottom_high)
        root = divide(constant, top * bottom + np.sqrt(np.maximum(square, 0)))
        return np.where((top_low <= 0) & ~np.isnan(bottom), 0.0, root)

    with np.errstate(divide="ignore"):
        upper = 1 / lower(b2, of_second.lower, b1, of_first.upper)
    return Limits(lower(b1, of_first.lower, b2, of_second.upper), upper)
