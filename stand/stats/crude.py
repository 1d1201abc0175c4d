"""Estimate a rate, risk or mean within one stratum, or for a whole group without adjustment."""

import numpy as np

from stand.stats.estimate import Array, Estimate, divide


def rate(events: Array, person_time: Array) -> Estimate:
    """Return d/T with the Poisson variance d/T²."""
    return Estimate(divide(events, person_time), divide(events, person_time**2))


def risk(events: Array, persons: Array) -> Estimate:
    """Return p = d/N with the binomial variance p(1 - p)/N."""
    p = divide(events, persons)
    return Estimate(p, divide(np.maximum(p * (1 - p), 0), persons))


def mean(total: Array, squares: Array, persons: Array) -> Estimate:
    """Return the mean with variance s²/N, from the sum and the sum of squares. One person gives no variance."""
    value = divide(total, persons)
    sample_variance = divide(np.maximum(squares - total * value, 0), np.maximum(persons - 1, 0))
    return Estimate(value, divide(sample_variance, persons))


def recurrent(
    events: Array, time: Array, squares: Array, products: Array, time_squares: Array, subjects: Array
) -> Estimate:
    """Return r = sum(k)/sum(t) with the variance m/(m - 1) sum((k - rt)²)/sum(t)², since a subject's events cluster.

    `squares`, `products` and `time_squares` are the sums of k², kt and t². One subject gives the Poisson variance.
    """
    r = divide(events, time)
    residuals = np.maximum(squares - 2 * r * products + r * r * time_squares, 0)
    return Estimate(r, divide(np.where(subjects > 1, residuals * divide(subjects, subjects - 1), events), time**2))
