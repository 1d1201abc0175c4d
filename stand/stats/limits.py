"""Compute the confidence limits of one estimate.

Wilson (1927). Probable inference, the law of succession, and statistical inference. J Am Stat Assoc 22:209.
Garwood (1936). Fiducial limits for the Poisson distribution. Biometrika 28:437.
Breslow, Day (1987). Statistical methods in cancer research, II: The design and analysis of cohort studies. IARC.
Dobson et al. (1991). Confidence intervals for weighted sums of Poisson parameters. Stat Med 10:457.
Fay, Feuer (1997). Confidence intervals for directly standardized rates: a method based on the gamma distribution.
    Stat Med 16:791.
Tiwari, Clegg, Zou (2006). Efficient interval estimation for age-adjusted cancer rates. Stat Methods Med Res 15:547.
Fay, Kim (2017). Confidence intervals for directly standardized rates using mid-p gamma intervals. Biom J 59:377.
"""

from typing import Any

import numpy as np
from scipy import special

from stand.stats import roots
from stand.stats.estimate import Array, Confidence, Estimate, Limits, divide


def from_variance(estimate: Estimate, kind: str, level: Confidence) -> Limits:
    """Return limits that need only the estimate and its variance: 'normal', 'lognormal' or 'none'."""
    if kind == "none":
        return Limits(estimate.value * np.nan, estimate.value * np.nan)
    return {"normal": normal, "lognormal": lognormal}[kind](estimate, level)


def of_ratio(estimate: Estimate, events: Array, denominator: Array, kind: str, level: Confidence) -> Limits:
    """Return the limits of events over a fixed denominator, as a crude rate or an SMR is."""
    if kind in ("poisson", "byar"):
        return of_count(events, kind, level).times(divide(1, denominator))
    if kind == "wilson":
        return wilson(estimate.value, divide(1, denominator), level)
    return from_variance(estimate, kind, level)


def of_count(events: Array, kind: str, level: Confidence) -> Limits:
    return {"poisson": poisson, "byar": byar}[kind](events, level)


def normal(estimate: Estimate, level: Confidence) -> Limits:
    """Return estimate ± z SE."""
    margin = level.z * estimate.se
    return Limits(estimate.value - margin, estimate.value + margin)


def lognormal(estimate: Estimate, level: Confidence) -> Limits:
    """Return estimate exp(± z SE/estimate). An estimate of 0 has no limits."""
    with np.errstate(over="ignore"):
        error_factor = np.exp(level.z * divide(estimate.se, estimate.value))
    return Limits(estimate.value / error_factor, estimate.value * error_factor)


def wilson(risk: Array, step: Array, level: Confidence) -> Limits:
    """Return Wilson's (1927) limits of a risk among 1/step persons."""
    shift = level.z**2 * step / 2
    margin = np.sqrt(2 * shift * np.maximum(risk * (1 - risk), 0) + shift**2)
    lower, upper = (risk + shift - margin) / (1 + 2 * shift), (risk + shift + margin) / (1 + 2 * shift)
    return Limits(np.where(risk == 0, 0.0, lower), np.where(risk >= 1, 1.0, upper))


def poisson(events: Array, level: Confidence) -> Limits:
    """Return Garwood's (1936) exact limits of a count: chi²(a/2, 2d)/2 and chi²(1 - a/2, 2d + 2)/2."""
    lower = np.where(events == 0, 0.0, special.gammaincinv(events, level.alpha / 2))
    return Limits(lower, np.asarray(special.gammaincinv(events + 1, 1 - level.alpha / 2)))


def byar(events: Array, level: Confidence) -> Limits:
    """Return Byar's approximation to the exact limits of a count, as in Breslow and Day (1987)."""

    def limit(d: Array, z: float) -> Array:
        return d * (1 - divide(1, 9 * d) + divide(z, 3 * np.sqrt(d))) ** 3

    lower = np.where(events == 0, 0.0, np.maximum(limit(events, -level.z), 0))
    return Limits(lower, limit(events + 1, level.z))


def gamma(rate: Estimate, step: Estimate, level: Confidence) -> Limits:
    """Return the gamma quantiles of Fay and Feuer (1997) or Tiwari et al. (2006). The upper has one `step` more."""
    return Limits(_gamma_quantile(rate, level.alpha / 2), _gamma_quantile(_plus(rate, step), 1 - level.alpha / 2))


def gamma_midp(rate: Estimate, step: Estimate, level: Confidence) -> Limits:
    """Return Fay and Kim's (2017) quantiles of the even mixture of the two gammas above."""
    raised = _plus(rate, step)
    everywhere = np.ones(np.shape(raised.value), dtype=bool)
    gammas = rate[everywhere], raised[everywhere]

    def quantile(p: float) -> Array:
        def excess(x: Array, rows: Any = ...) -> Array:
            mixed = (_gamma_probability(gammas[0][rows], x) + _gamma_probability(gammas[1][rows], x)) / 2
            return (mixed - p) / min(p, 1 - p)

        # It lies between the two gammas' own quantiles. Without events, the mixture jumps past p at the lower one, 0.
        low, high = np.sort([_gamma_quantile(each, p) for each in gammas], axis=0)
        root = np.select([excess(low) >= 0, excess(high) <= 0], [low, high], roots.between(excess, low, high))
        return np.asarray(root).reshape(everywhere.shape)

    return Limits(quantile(level.alpha / 2), quantile(1 - level.alpha / 2))


def dobson(rate: Estimate, events: Array, count: Limits, largest_step: Array) -> Limits:
    """Return Dobson's (1991) y + sqrt(v/D) (limit of D - D). Without events, the largest step stands for sqrt(v/D)."""
    scale = np.where(events == 0, largest_step, np.sqrt(divide(rate.variance, events)))
    return Limits(rate.value + scale * (count.lower - events), rate.value + scale * (count.upper - events))


def _plus(rate: Estimate, step: Estimate) -> Estimate:
    return Estimate(rate.value + step.value, rate.variance + step.variance)


def _gamma_quantile(moments: Estimate, p: float) -> Array:
    shape, scale = divide(moments.value**2, moments.variance), divide(moments.variance, moments.value)
    return np.where(moments.value == 0, 0.0, special.gammaincinv(shape, p) * scale)


def _gamma_probability(moments: Estimate, x: Array) -> Array:
    shape, scale = divide(moments.value**2, moments.variance), divide(moments.variance, moments.value)
    return np.where(moments.value == 0, 1.0, special.gammainc(shape, x / scale))
