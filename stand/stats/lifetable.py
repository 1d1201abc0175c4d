"""Compute one group's cumulative incidence from its counts by age.

Beiser et al. (2000). Computing estimates of incidence, including lifetime risk: Alzheimer's disease in the Framingham
Study. The Practical Incidence Estimators (PIE) macro. Stat Med 19:1495, section 4.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stand.stats.estimate import Array, Estimate, divide


@dataclass(frozen=True)
class LifeTable:
    at_risk: Array  # r
    events: Array  # e
    person_years: Array  # w
    failures: Array  # c: the event or death

    def since(self, index: int) -> "LifeTable":
        return LifeTable(self.at_risk[index:], self.events[index:], self.person_years[index:], self.failures[index:])

    @property
    def hazard(self) -> Array:
        """Return e/r, or NaN where nobody is at risk."""
        return divide(self.events, self.at_risk)


def life_table(
    entry: NDArray[np.int64], exit_: NDArray[np.int64], event: Array, failure: Array, subjects: Array, ages: int
) -> LifeTable:
    """Count entries and exits. Ages are offsets from the first age; every subject is at risk at one at least."""

    def by_age(age: NDArray[np.int64], weights: Array) -> Array:
        return np.bincount(np.clip(age, 0, ages), weights, ages + 1)[:ages].astype(float)

    leaving = by_age(exit_, subjects)
    at_risk = np.cumsum(by_age(entry, subjects)) - _before(np.cumsum(leaving), 0)
    events = by_age(exit_, subjects * event)
    return LifeTable(at_risk, events, at_risk - (leaving - events) / 2, by_age(exit_, subjects * failure))


def unadjusted(table: LifeTable) -> Estimate:
    """Return 1 - Kaplan-Meier, with Greenwood's variance."""
    r, e = table.at_risk, table.events
    survival = _survival(table.hazard)
    return Estimate(1 - survival, survival**2 * np.cumsum(np.nan_to_num(divide(e, r * (r - e)))))


def adjusted(table: LifeTable) -> Estimate:
    """Return sum f_j with f_j = (e_j/r_j) U_(j-1), where U is survival free of both the event and death.

    With B_j = sum over i<j of c_i/(r_i (r_i - c_i)), the variance is
    sum f_j² [(r_j - e_j)/(e_j r_j) + B_j] + 2 sum over j<k of f_j f_k (B_j - 1/r_j).
    """
    r, e, c = table.at_risk, table.events, table.failures
    f = _failing(table.hazard, _before(_survival(divide(c, r)), 1))
    b = _before(np.cumsum(np.nan_to_num(divide(c, r * (r - c)))), 0)
    squares = f**2 * (np.nan_to_num(divide(r - e, e * r)) + b)
    products = 2 * f * _before(np.cumsum(f * (b - np.nan_to_num(divide(1, r)))), 0)
    return Estimate(np.cumsum(f), np.maximum(np.cumsum(squares + products), 0))


def under_mortality(table: LifeTable, death: Array) -> Estimate:
    """Return the cumulative incidence if those who escape the event at an age died with the given probability.

    The probabilities count as exact. The variance is the delta method's, in the hazards.
    """
    h = table.hazard
    free = _before(_survival(np.where(death == 1, 1, 1 - (1 - h) * (1 - death))), 1)
    risk = np.cumsum(_failing(h, free))
    # slope[a, j] is the derivative of the risk at age a by the hazard at age j.
    slope = np.tril(np.nan_to_num(free) - np.nan_to_num(divide(risk[:, None] - risk, 1 - h)))
    return Estimate(risk, slope**2 @ np.nan_to_num(divide(h * (1 - h), table.at_risk)) + 0 * risk)


def _survival(hazard: Array) -> Array:
    """Multiply up 1 - hazard. It is unknown from an unknown hazard on, unless it has already reached 0."""
    survival = np.cumprod(1 - hazard)
    return np.where(np.maximum.accumulate(survival == 0), 0.0, survival)


def _failing(hazard: Array, free_before: Array) -> Array:
    return np.where(free_before == 0, 0.0, hazard * free_before)


def _before(values: Array, first: float) -> Array:
    return np.concatenate([[first], values[:-1]])
