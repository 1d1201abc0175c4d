"""Test whether two groups' effect is the same in every stratum."""

import numpy as np

from stand.stats import mantel_haenszel
from stand.stats.estimate import Array, ChiSquare, Estimate, divide
from stand.stats.score import Counts


def wald(effects: Estimate) -> ChiSquare:
    """Return Cochran's Q of the strata's effects, for a ratio on the log scale. Those without a variance take no part.

    Cochran (1954). The combination of estimates from different experiments. Biometrics 10:101.
    """
    return _about_common(effects.value, np.ones_like(effects.value), effects.variance)


def score(x1: Array, n1: Array, x2: Array, n2: Array, *, risk: bool, ratio: bool) -> ChiSquare:
    """Return Pearson's statistic at the Mantel-Haenszel effect, with Tarone's correction. It holds where a count is 0.

    Tarone (1985). On heterogeneity tests based on efficient scores. Biometrika 72:91.
    """
    counts = Counts.of(x1, n1, x2, n2, mantel_haenszel.weights(n1, n2), risk=risk)
    y1, y2 = counts.estimates
    p, q = counts.x1 / counts.n1, counts.x2 / counts.n2
    if ratio:
        common = divide(np.where(y1 > 0, y1, np.nan), y2)
        excess = p - common[..., None] * q
        slope = counts.second_at_ratio(common)
        variance = counts.variance_at_ratio(common)
    else:
        excess = p - q - (y1 - y2)[..., None]
        slope = np.ones_like(p)
        variance = counts.variance_at_difference(y1 - y2)
    return _about_common(excess, slope, np.where(counts.w > 0, variance, 0))


def _about_common(excess: Array, slope: Array, variance: Array) -> ChiSquare:
    """Test the weighted sum of squares that is left when the common effect is moved to its best fit."""
    usable = (variance > 0) & np.isfinite(excess)
    weights, excess, slope = (np.where(usable, x, 0) for x in (divide(1, variance), excess, slope))
    shift = divide((weights * slope * excess).sum(-1), (weights * slope**2).sum(-1))
    return ChiSquare.of((weights * (excess - shift[..., None] * slope) ** 2).sum(-1), usable.sum(-1) - 1)
