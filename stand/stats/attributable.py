"""Attributable fractions follow from a ratio R: an SMR, or the Mantel-Haenszel ratio of exposed to unexposed."""

import numpy as np

from stand.stats.estimate import Array, Confidence, Limits, divide


def among_exposed(ratio: Array, limits: Limits) -> tuple[Array, Limits]:
    """Return (R - 1)/R, and the same of R's limits."""
    return _fraction(ratio), Limits(_fraction(limits.lower), _fraction(limits.upper))


def in_population(ratio: Array, log_variance: Array, d1: Array, d0: Array, level: Confidence) -> tuple[Array, Limits]:
    """Return A = D1/(D1 + D0) (R - 1)/R for D1 exposed and D0 unexposed events, with limits from log(1 - A).

    (R - 1)² is multiplied into the variance's bracket, so that it holds at R = 1. Greenland (1987). Variance estimators
    for attributable fraction estimates consistent in both large strata and sparse data. Stat Med 6:701.
    """
    exposed_share = divide(d1, d1 + d0)
    fraction = exposed_share * _fraction(ratio)
    bracket = log_variance + divide(2 * (ratio - 1), d1) + divide((ratio - 1) ** 2 * d0, d1 * (d1 + d0))
    variance = divide(exposed_share, ratio * (1 - fraction)) ** 2 * np.where(bracket < 0, np.nan, bracket)
    factor = np.exp(level.z * np.sqrt(variance))
    return fraction, Limits(1 - (1 - fraction) * factor, 1 - (1 - fraction) / factor)


def _fraction(ratio: Array) -> Array:
    return 1 - divide(1, np.where(ratio > 0, ratio, np.nan))
