"""Direct standardization takes a weighted mean of the strata's estimates."""

from dataclasses import dataclass

import numpy as np

from stand.stats import limits
from stand.stats.estimate import Array, Confidence, Estimate, Limits, divide

# These treat the events as Poisson counts, so they apply to rates alone.
COUNT_LIMITS = ("gamma", "gamma-conservative", "gamma-midp", "dobson", "dobson-byar")


@dataclass(frozen=True)
class Standardized:
    estimate: Estimate
    weights: Array  # w of each stratum as used: 0 where it was dropped
    steps: Array  # u = (w/W)/T, what one more event in the stratum adds to the rate
    events: Array

    @property
    def shares(self) -> Array:
        return divide(self.weights, self.weights.sum(-1, keepdims=True))


def standardize(
    strata: Estimate, events: Array, total: Array, weights: Array, *, keep_empty: bool = False
) -> Standardized:
    """Return sum(w r) / sum(w), with variance sum(w² v) / sum(w)².

    A stratum with nobody in it is dropped, or with `keep_empty` counts with a rate of 0.
    """
    used = (total > 0) & (weights > 0)
    weights = np.where(used | keep_empty, weights, 0.0)
    shares = divide(weights, weights.sum(-1, keepdims=True))
    nobody = np.where(used.any(-1), 0.0, np.nan)
    value = np.where(used, shares * strata.value, 0).sum(-1) + nobody
    variance = np.where(used, shares**2 * strata.variance, 0).sum(-1) + nobody
    steps = np.where(used, divide(shares, total), 0)
    return Standardized(Estimate(value, variance), weights, steps, np.where(used, events, 0).sum(-1))


def confidence_limits(rate: Standardized, kind: str, level: Confidence) -> Limits:
    """Return the confidence limits of the kind that `cl` names."""
    if kind == "wilson":
        return limits.wilson(rate.estimate.value, (rate.shares * rate.steps).sum(-1), level)
    if kind not in COUNT_LIMITS:
        return limits.from_variance(rate.estimate, kind, level)
    largest = rate.steps.max(-1)
    if kind == "gamma":
        strata = (rate.steps > 0).sum(-1)
        step = Estimate(divide(rate.steps.sum(-1), strata), divide((rate.steps**2).sum(-1), strata))
        return limits.gamma(rate.estimate, step, level)
    if kind == "gamma-conservative":
        return limits.gamma(rate.estimate, Estimate(largest, largest**2), level)
    if kind == "gamma-midp":
        return limits.gamma_midp(rate.estimate, Estimate(largest, largest**2), level)
    count = limits.of_count(rate.events, "byar" if kind == "dobson-byar" else "poisson", level)
    return limits.dobson(rate.estimate, rate.events, count, largest)
