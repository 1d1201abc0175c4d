"""Indirect standardization: observed against expected events."""

from typing import NamedTuple

import numpy as np
from scipy import special

from stand.stats.estimate import Array, Estimate, divide, log


class ChiSquare(NamedTuple):
    value: Array
    df: Array
    p: Array


def expected_events(total: Array, reference_rate: Array) -> Array:
    """E of each stratum. A stratum with nobody in it needs no reference rate."""
    return np.where(total == 0, 0.0, total * reference_rate)


def smr(events: Array, events_variance: Array, expected: Array) -> Estimate:
    """D/E with variance Var(D)/E². Without events the SMR is 0 and its variance is missing, as in SAS."""
    variance = np.where(events == 0, np.nan, divide(events_variance, expected**2))
    return Estimate(divide(events, expected), variance)


def log_smr(ratio: Estimate) -> Estimate:
    """For rates, the constant of a Poisson regression with offset log E, whose variance is 1/D."""
    return Estimate(log(ratio.value), divide(ratio.variance, ratio.value**2))


def homogeneity(events: Array, expected: Array) -> tuple[ChiSquare, ChiSquare]:
    """Pearson's and the likelihood-ratio test that the SMRs along the last axis are all the same."""
    usable = expected > 0
    events, expected = np.where(usable, events, 0), np.where(usable, expected, 0)
    fitted = expected * divide(events.sum(-1, keepdims=True), expected.sum(-1, keepdims=True))
    df = usable.sum(-1) - 1.0
    df = np.where(df > 0, df, np.nan)

    def test(terms: Array) -> ChiSquare:
        value = np.maximum(np.where(usable, terms, 0).sum(-1), 0) + 0 * df
        return ChiSquare(value, df, special.chdtrc(df, value))

    deviances = np.asarray(2 * special.xlogy(events, divide(events, fitted)), dtype=float)
    return test(divide((events - fitted) ** 2, fitted)), test(deviances)
