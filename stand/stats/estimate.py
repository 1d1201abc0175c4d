"""The formulas pass these values to each other."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Estimate:
    value: Array
    variance: Array

    @property
    def se(self) -> Array:
        return np.sqrt(self.variance)

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(self.value[index], self.variance[index])

    def times(self, factor: float | Array) -> "Estimate":
        return Estimate(self.value * factor, self.variance * factor**2)


class Limits(NamedTuple):
    lower: Array
    upper: Array

    def times(self, factor: float | Array) -> "Limits":
        return Limits(self.lower * factor, self.upper * factor)


class ChiSquare(NamedTuple):
    value: Array
    df: Array
    p: Array

    @classmethod
    def of(cls, value: Array, df: ArrayLike) -> "ChiSquare":
        """Return the test, which is missing where there is nothing to compare."""
        known = np.where(np.asarray(df) > 0, df, np.nan)
        value = np.where(np.isnan(known), np.nan, np.maximum(value, 0))
        return cls(value, known, special.chdtrc(known, value))


@dataclass(frozen=True)
class Confidence:
    """Holds a two-sided level, and the multiple of the standard error that goes with it."""

    alpha: float
    z: float

    @classmethod
    def exact(cls, alpha: float) -> "Confidence":
        return cls(alpha, float(special.ndtri(1 - alpha / 2)))

    @classmethod
    def customary(cls, alpha: float) -> "Confidence":
        """Take 1.96 at 95%, as the macros do, and the exact quantile at any other level."""
        return cls(alpha, 1.96) if alpha == 0.05 else cls.exact(alpha)

    @classmethod
    def of_multiple(cls, z: float, alpha: float) -> "Confidence":
        """Keep `alpha` if `z` is a rounding of its quantile, as 2 is at 95%; else take the level that `z` gives."""
        near = abs(z - cls.exact(alpha).z) < 0.05
        return cls(alpha if near else float(f"{2 * special.ndtr(-z):.2g}"), z)

    @property
    def percent(self) -> str:
        return f"{100 * (1 - self.alpha):.8g}%"


def divide(numerator: ArrayLike, denominator: ArrayLike) -> Array:
    """Return the quotient, or NaN where the denominator is 0."""
    below = np.asarray(denominator, dtype=float)
    return np.asarray(np.asarray(numerator, dtype=float) / np.where(below == 0, np.nan, below))


def log(values: Array) -> Array:
    """Return the logarithm, or NaN where there is none."""
    return np.log(np.where(values > 0, values, np.nan))


def z_test(estimate: Estimate, null: float = 0.0) -> tuple[Array, Array]:
    """Return the normal deviate and its two-sided P. Both are NaN where the standard error is 0."""
    z = divide(estimate.value - null, estimate.se)
    return z, two_sided(z)


def two_sided(z: Array) -> Array:
    return np.asarray(2 * special.ndtr(-np.abs(z)))
