"""Compute score limits of a stratified difference or ratio. docs/background/methods.md has the formulas.

Miettinen, Nurminen (1985). Comparative analysis of two rates. Stat Med 4:213.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stand.stats import roots
from stand.stats.estimate import Array, Confidence, Estimate, Limits, divide

_LOG_RANGE = 40.0  # no limit of a ratio lies beyond exp(±40)
_FAR = 1e3  # stands for an infinite Z


@dataclass(frozen=True)
class Counts:
    """Holds two groups' events and sizes, and the strata's weights, which sum to 1."""

    x1: Array
    n1: Array
    x2: Array
    n2: Array
    w: Array
    risk: bool  # the sizes are persons, and not person-time

    @classmethod
    def of(cls, x1: Array, n1: Array, x2: Array, n2: Array, weights: Array, *, risk: bool) -> "Counts":
        """A stratum that either group lacks leaves both. It gets no weight, and a size that is safe to divide by."""
        both = (n1 > 0) & (n2 > 0)
        w = np.where(both, weights, 0.0)
        x1, x2 = np.where(both, x1, 0.0), np.where(both, x2, 0.0)
        n1, n2 = np.where(both, n1, 1.0), np.where(both, n2, 1.0)
        return cls(x1, n1, x2, n2, divide(w, w.sum(-1, keepdims=True)), risk)

    def __getitem__(self, index: Any) -> "Counts":
        return Counts(self.x1[index], self.n1[index], self.x2[index], self.n2[index], self.w[index], self.risk)

    @property
    def estimates(self) -> tuple[Array, Array]:
        return (self.x1 / self.n1 * self.w).sum(-1), (self.x2 / self.n2 * self.w).sum(-1)

    @property
    def standardized(self) -> tuple[Estimate, Estimate]:
        """Return the estimates with their Wald variances."""
        v1, v2 = ((self.w**2 * self._spread(x / n) / n).sum(-1) for x, n in ((self.x1, self.n1), (self.x2, self.n2)))
        return Estimate(self.estimates[0], v1), Estimate(self.estimates[1], v2)

    def variance_at_difference(self, difference: Array) -> Array:
        """Return each stratum's variance of p - q, at the maximum-likelihood p and q that have this difference."""
        d, n, x = difference[..., None], self.n1 + self.n2, self.x1 + self.x2
        if self.risk:
            q = self._risk_at_difference(d)
        else:
            b = n * d - x
            q = (np.sqrt(np.maximum(b * b + 4 * n * self.x2 * d, 0)) - b) / (2 * n)
        return self._spread(q + d) / self.n1 + self._spread(q) / self.n2

    def second_at_ratio(self, ratio: Array) -> Array:
        """Return each stratum's maximum-likelihood q, where p = Rq."""
        r, x = ratio[..., None], self.x1 + self.x2
        if not self.risk:
            return x / (self.n1 * r + self.n2)
        b = (self.n1 + self.x2) * r + self.x1 + self.n2
        return np.asarray(2 * x / (b + np.sqrt(np.maximum(b * b - 4 * (self.n1 + self.n2) * r * x, 0))))

    def variance_at_ratio(self, ratio: Array) -> Array:
        """Return each stratum's variance of p - Rq."""
        r, q = ratio[..., None], self.second_at_ratio(ratio)
        return self._spread(r * q) / self.n1 + r * r * self._spread(q) / self.n2

    def _spread(self, p: Array) -> Array:
        return np.maximum(p * (1 - p) if self.risk else p, 0)

    def _risk_at_difference(self, d: Array) -> Array:
        """Return the middle root of q³ + 3bq² + cq + e.

        The trigonometric formula loses the digits of a small root, so it gives the largest, and a quadratic the rest.
        """
        n, x = self.n1 + self.n2, self.x1 + self.x2
        b = ((n + self.n2) * d - n - x) / n / 3
        c = ((self.n2 * d - n - 2 * self.x2) * d + x) / n
        e = self.x2 * d * (1 - d) / n
        u = np.sqrt(np.maximum(b * b - c / 3, 0))
        cosine = np.divide(b * c / 2 - b * b * b - e / 2, u * u * u, out=np.zeros_like(u), where=u != 0)
        largest = np.maximum(2 * u * np.cos(np.arccos(np.clip(cosine, -1, 1)) / 3) - b, 1e-9)
        product = -e / largest
        mean = (c - product) / largest / 2
        q = mean + np.sqrt(np.maximum(mean * mean - product, 0))
        return np.asarray(np.clip(q, np.maximum(0, -d), np.minimum(1, 1 - d)))


def z_of_difference(counts: Counts, difference: Array) -> Array:
    y1, y2 = counts.estimates
    return _z(counts, y1 - y2 - difference, counts.variance_at_difference(difference))


def z_of_ratio(counts: Counts, ratio: Array) -> Array:
    y1, y2 = counts.estimates
    return _z(counts, y1 - ratio * y2, counts.variance_at_ratio(ratio))


def difference_limits(counts: Counts, level: Confidence) -> Limits:
    y1, y2 = counts.estimates
    if counts.risk:
        ends = Limits(np.full_like(y1, -1), np.ones_like(y1))
    else:
        # Neither fitted rate exceeds the largest observed one by more than the difference, which bounds the variance.
        step = level.z**2 * (counts.w**2 * (1 / counts.n1 + 1 / counts.n2)).sum(-1)
        largest = np.maximum(counts.x1 / counts.n1, counts.x2 / counts.n2).max(-1)
        reach = 2 * (step + np.sqrt(2 * step * largest))
        ends = Limits(y1 - y2 - reach, y1 - y2 + reach)
    return _solved(z_of_difference, counts, y1 - y2, ends, level)


def ratio_limits(counts: Counts, level: Confidence) -> Limits:
    """The lower limit is 0 where the first group has no events, and the upper is infinite where the second has none."""
    y1, y2 = counts.estimates
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = np.clip(np.log(y1) - np.log(y2), -_LOG_RANGE, _LOG_RANGE)
    ends = Limits(np.full_like(y1, -_LOG_RANGE), np.full_like(y1, _LOG_RANGE))
    lower, upper = _solved(lambda rows, x: z_of_ratio(rows, np.exp(x)), counts, estimate, ends, level)
    return Limits(np.where(y1 == 0, 0.0, np.exp(lower)), np.where(y2 == 0, np.inf, np.exp(upper)))


def _z(counts: Counts, excess: Array, variances: Array) -> Array:
    n = counts.n1 + counts.n2
    # Fractional sizes, as of weights, can make N - 1 vanish.
    unbiased = n / np.maximum(n - 1, n / 2) if counts.risk else 1
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(excess == 0, 0.0, excess / np.sqrt((counts.w**2 * variances * unbiased).sum(-1)))


def _solved(
    z_at: Callable[[Counts, Array], Array], counts: Counts, estimate: Array, ends: Limits, level: Confidence
) -> Limits:
    """Find where Z is z and -z, on either side of the estimate. One at the end of its range is its own limit.

    With a tiny stratum of much weight, Z can cross more than once. The search is then kept to the side of no effect,
    which is 0 on both scales, on which the limit agrees with the test.
    """
    rows, middle = counts[np.ones(estimate.shape, dtype=bool)], estimate.ravel()
    rejected = np.abs(z_at(rows, np.zeros_like(middle))) > level.z

    def distance(at: Array, row: Any, wanted: float) -> Array:
        z = np.where(at == middle[row], 0, z_at(rows[row], at))
        return np.asarray(np.arcsinh(np.clip(z, -_FAR, _FAR)) - np.arcsinh(wanted))

    def limit(end: Array, wanted: float) -> Array:
        passes_null = middle * wanted > 0
        near = np.where(passes_null & ~rejected, 0, middle)
        far = np.where(passes_null & rejected, 0, end.ravel())
        root = roots.between(lambda at, row: distance(at, row, wanted), near, far)
        return np.where(estimate == end, end, root.reshape(estimate.shape))

    return Limits(limit(ends.lower, level.z), limit(ends.upper, -level.z))
