"""From counts to standardized rates with their confidence limits. A risk or a mean is a "rate" here too."""

from dataclasses import dataclass, replace

import numpy as np

from stand.standardization import empty_strata
from stand.standardization.counts import StratifiedCounts, check_cells
from stand.standardization.pairs import Pairs
from stand.stats import crude, direct, mantel_haenszel
from stand.stats.estimate import Array, Confidence, Estimate, Limits, divide


@dataclass(frozen=True, kw_only=True)
class RateMethod:
    cl: str
    level: Confidence
    empty_strata: str
    total: bool = False  # all groups together are one more group


@dataclass(frozen=True, kw_only=True)
class Rates:
    """Standardized rates by BY group and group, per one person or unit of time."""

    counts: StratifiedCounts
    method: RateMethod
    strata: Estimate  # by stratum too
    standardized: direct.Standardized
    limits: Limits
    mantel_haenszel: bool = False

    @property
    def estimate(self) -> Estimate:
        return self.standardized.estimate

    @property
    def weights(self) -> Array:
        """The weights as they were used, which are 0 in a stratum that was dropped."""
        return self.standardized.weights

    def crude(self) -> "Rates":
        """Return the crude rates. As standardized rates of one stratum, they get the same kind of limits."""
        return _weighted(self.counts.without_strata(), np.ones(1), self.method)


def standardize(counts: StratifiedCounts, method: RateMethod) -> Rates:
    """Standardize each group directly to the counts' standard."""
    weights = empty_strata.weights_under(counts, method.empty_strata)
    return _weighted(counts.with_total() if method.total else counts, weights, method)


def standardize_pairs(counts: StratifiedCounts, pairs: Pairs, method: RateMethod) -> tuple[Rates, Pairs]:
    """Standardize each pair to its own Mantel-Haenszel weights.

    The rates have a column for each side of each pair, and the pairs that are returned number those columns.
    """
    check_cells(counts.by.size, 2 * len(pairs.first), len(counts.strata))
    weights = mantel_haenszel.weights(counts.total[:, pairs.first], counts.total[:, pairs.second]).repeat(2, axis=1)
    counts.by.fail(weights.sum((1, 2)) == 0, lambda _: "data: no stratum has data from two groups.")
    rates = _weighted(counts.of_groups(pairs.sides), weights, method)
    columns = np.arange(2 * len(pairs.first))
    return replace(rates, mantel_haenszel=True), Pairs(columns[::2], columns[1::2])


def strata_estimates(counts: StratifiedCounts) -> Estimate:
    events, sizes, moments, unit = counts.events, counts.sizes, counts.moments, counts.total_unit
    match counts.statistic:
        case "risk":
            return crude.risk(events, sizes)
        case "rate":
            return crude.rate(events, sizes)
        case "recurrent":
            products, time_squares = moments["products"] / unit, moments["time squares"] / unit**2
            return crude.recurrent(events, sizes, moments["squares"], products, time_squares, moments["subjects"])
        case "mean":
            return crude.mean(events, moments["squares"], sizes)
        case "given":
            return Estimate(divide(events, sizes), np.full(sizes.shape, np.nan))


def _weighted(counts: StratifiedCounts, weights: Array, method: RateMethod) -> Rates:
    strata = strata_estimates(counts)
    keep_empty = method.empty_strata == "zero"
    standardized = direct.standardize(strata, counts.events, counts.sizes, weights, keep_empty=keep_empty)
    limits = direct.confidence_limits(standardized, "none" if counts.statistic == "given" else method.cl, method.level)
    if counts.statistic == "recurrent":
        # Without events the subjects show no spread, so the Poisson upper limit serves.
        poisson = direct.confidence_limits(standardized, "gamma", method.level)
        limits = Limits(*(np.where(standardized.events > 0, *ends) for ends in zip(limits, poisson, strict=True)))
    return Rates(counts=counts, method=method, strata=strata, standardized=standardized, limits=limits)
