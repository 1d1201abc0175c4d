"""Indirect standardization sets observed against expected events."""

import numpy as np
from scipy import special

from stand.stats.estimate import Array, ChiSquare, Estimate, divide, log


def expected_events(total: Array, reference_rate: Array) -> Array:
    """Return each stratum's E. A stratum with nobody in it needs no reference rate."""
    return np.where(total == 0, 0.0, total * reference_rate)


def smr(events: Array, events_variance: Array, expected: Array) -> Estimate:
    """Return D/E with variance Var(D)/E². Without events the SMR is 0 and its variance is missing, as in SAS."""
    variance = np.where(events == 0, np.nan, divide(events_variance, expected**2))
    return Estimate(divide(events, expected), variance)


def log_smr(ratio: Estimate) -> Estimate:
    """Return log(SMR). For rates it is the constant of a Poisson regression with offset log E, of variance 1/D."""
    return Estimate(log(ratio.value), divide(ratio.variance, ratio.value**2))


def exact_p(events: Array, expected: Array) -> Array:
    """Return twice the smaller Poisson tail at the observed count. Exact limits invert this test."""
    mean = np.where(expected > 0, expected, np.nan)
    at_least = np.where(events == 0, 1.0, special.gammainc(events, mean))
    return np.asarray(np.minimum(1, 2 * np.minimum(special.gammaincc(events + 1, mean), at_least)))


def pearson(events: Array, expected: Array, total: Array, *, risk: bool) -> ChiSquare:
    """Test whether the groups share one SMR. `events` are by group; `expected` and `total` by group and stratum."""
    fitted = _under_one_smr(events, expected)
    variance = fitted * (np.maximum(1 - np.nan_to_num(divide(fitted, total)), 0) if risk else 1)
    return _test(divide((events - fitted.sum(-1)) ** 2, variance.sum(-1)), expected)


def likelihood_ratio(events: Array, expected: Array) -> ChiSquare:
    """Test whether the groups' rates share one SMR, by the deviance of a Poisson regression."""
    fitted = _under_one_smr(events, expected).sum(-1)
    return _test(np.asarray(2 * special.xlogy(events, divide(events, fitted)), dtype=float), expected)


def _under_one_smr(events: Array, expected: Array) -> Array:
    observed = np.where(expected.sum(-1) > 0, events, 0).sum(-1)
    return expected * divide(observed, expected.sum((-2, -1)))[..., None, None]


def _test(terms: Array, expected: Array) -> ChiSquare:
    """A group with no expected events has no SMR, and takes no part."""
    usable = expected.sum(-1) > 0
    return ChiSquare.of(np.where(usable, terms, 0).sum(-1), usable.sum(-1) - 1)
