"""Compute the Mantel-Haenszel weights, and the variances of the effects that they give.

Mantel, Haenszel (1959). Statistical aspects of the analysis of data from retrospective studies of disease. JNCI 22:719.
Greenland, Robins (1985). Estimation of a common effect parameter from sparse follow-up data. Biometrics 41:55.
Sato (1989). On the variance estimator for the Mantel-Haenszel risk difference. Biometrics 45:1323.
"""

import numpy as np

from stand.stats.estimate import Array, divide


def weights(n1: Array, n2: Array) -> Array:
    """Return N1 N2 / (N1 + N2), for persons or person-time."""
    return np.nan_to_num(divide(n1 * n2, n1 + n2))


def log_ratio_variance(d1: Array, n1: Array, d2: Array, n2: Array, *, risk: bool) -> Array:
    """Return Greenland and Robins's (1985) Var(log ratio). The delta method does not give SAS's figures."""
    n = n1 + n2
    numerator = n1 * n2 * (d1 + d2) - (d1 * d2 * n if risk else 0)
    above = np.nansum(divide(numerator, n**2), axis=-1)
    return divide(above, np.nansum(divide(d1 * n2, n), axis=-1) * np.nansum(divide(d2 * n1, n), axis=-1))


def sato_variance(d1: Array, n1: Array, d2: Array, n2: Array, difference: Array) -> Array:
    """Return Sato's (1989) variance of the risk difference. It also holds in strata as small as matched pairs."""
    n = n1 + n2
    p = divide(n1**2 * d2 - n2**2 * d1 + n1 * n2 * (n2 - n1) / 2, n**2)
    q = divide(d1 * (n2 - d2) + d2 * (n1 - d1), 2 * n)
    above = difference * np.nansum(p, axis=-1) + np.nansum(q, axis=-1)
    return divide(np.maximum(above, 0), weights(n1, n2).sum(-1) ** 2)
