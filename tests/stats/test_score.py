"""Miettinen and Nurminen's score limits."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from statsmodels.stats import proportion, rates

from stand.stats import score
from stand.stats.estimate import Confidence

TWO = Confidence(0.05, 2)
LEVEL = Confidence.exact(0.05)


def counts(*strata, risk):
    """Each stratum is x1, n1, x2, n2 and its weight."""
    return score.Counts.of(*np.array(strata, dtype=float).T, risk=risk)


def test_the_estimates_are_weighted():
    assert counts((1, 10, 2, 10, 3), (5, 10, 8, 20, 1), risk=True).estimates == approx((0.2, 0.25))


def test_a_stratum_that_one_group_lacks_leaves_both():
    assert counts((1, 10, 2, 10, 3), (5, 10, 0, 0, 1), risk=True).estimates == approx((0.1, 0.2))


@pytest.mark.parametrize(
    ("risk", "variance"), [(True, 0.09 / 160 * 9 + 0.25 / 160), (False, 0.1 / 160 * 9 + 0.5 / 160)]
)
def test_the_wald_variance(risk, variance):
    first, _ = counts((1, 10, 2, 10, 3), (5, 10, 8, 20, 1), risk=risk).standardized
    assert first.variance == approx(variance)


@pytest.mark.parametrize(("z_at", "no_effect"), [(score.z_of_difference, 0.0), (score.z_of_ratio, 1.0)])
def test_z_at_no_effect_pools_each_stratum(z_at, no_effect):
    # The pooled risks are 1/2 and 1/5, and each variance is multiplied by N/(N - 1).
    variance = 0.75**2 * 0.25 * (2 / 10) * 20 / 19 + 0.25**2 * 0.16 * (1 / 10 + 1 / 20) * 30 / 29
    z = z_at(counts((7, 10, 3, 10, 3), (4, 10, 2, 20, 1), risk=True), np.array(no_effect))
    assert z == approx((0.75 * 0.4 + 0.25 * 0.3) / math.sqrt(variance))


def test_the_variance_at_a_difference_of_risks():
    # The table is symmetric, so the best fit with a difference of 0.2 is 0.6 and 0.4.
    assert counts((8, 10, 2, 10, 1), risk=True).variance_at_difference(np.array(0.2)) == approx([2 * 0.24 / 10])


def test_the_variance_at_a_difference_of_rates():
    # p = 3 and q = 1 solve the likelihood's equation 3/p + 3/q = 2 + 2.
    assert counts((3, 2, 3, 2, 1), risk=False).variance_at_difference(np.array(2.0)) == approx([3 / 2 + 1 / 2])


@pytest.mark.parametrize("difference", [-0.7, -0.01, 0.4])
def test_the_cubic_gives_the_most_likely_risks_against_scipy(difference):
    def deviance(q):
        return -stats.binom.logpmf(3, 12, q + difference) - stats.binom.logpmf(9, 40, q)

    bounds = max(0, -difference), min(1, 1 - difference)
    q = optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-10}).x
    expected = (q + difference) * (1 - q - difference) / 12 + q * (1 - q) / 40
    assert counts((3, 12, 9, 40, 1), risk=True).variance_at_difference(np.array(difference)) == approx([expected])


def test_the_variance_at_a_ratio_of_rates():
    # 12 events in 10 R + 20 = 40 years give q = 0.3 and p = 0.6.
    assert counts((7, 10, 5, 20, 1), risk=False).variance_at_ratio(np.array(2.0)) == approx([0.6 / 10 + 4 * 0.3 / 20])


def test_limits_of_a_difference_of_risks_without_events():
    # At a difference D > 0 the best fit is p = D and q = 0, so D² = 4 D (1 - D)/10 · 20/19, and D = 8/27.
    assert score.difference_limits(counts((0, 10, 0, 10, 1), risk=True), TWO) == approx((-8 / 27, 8 / 27))


def test_limits_of_a_difference_of_rates_without_events():
    # D² = 4 D/10 above 0, and D² = -4 D/20 below.
    assert score.difference_limits(counts((0, 10, 0, 20, 1), risk=False), TWO) == approx((-0.2, 0.4))


def test_the_largest_difference_of_risks_is_its_own_limit():
    assert score.difference_limits(counts((5, 5, 0, 5, 1), risk=True), TWO).upper == 1


@pytest.mark.parametrize(("x1", "x2", "expected"), [(6, 6, (1 / 3, 3)), (0, 8, (0, 1 / 2)), (8, 0, (2, math.inf))])
def test_limits_of_a_ratio_of_rates(x1, x2, expected):
    # In equal times Z² = (x1 - R x2)²/(R (x1 + x2)), which is 4 at each limit.
    assert score.ratio_limits(counts((x1, 10, x2, 10, 1), risk=False), TWO) == approx(expected)


def test_limits_of_a_ratio_of_risks_against_statsmodels():
    limits = score.ratio_limits(counts((15, 50, 6, 40, 1), risk=True), LEVEL)
    tests = [proportion.score_test_proportions_2indep(15, 50, 6, 40, value=x, compare="ratio") for x in limits]
    assert [test.pvalue for test in tests] == approx([0.05, 0.05])


def test_limits_of_a_difference_of_rates_against_statsmodels():
    limits = score.difference_limits(counts((15, 50, 6, 40, 1), risk=False), LEVEL)
    tests = [rates.test_poisson_2indep(15, 50, 6, 40, value=x, method="score", compare="diff") for x in limits]
    assert [test.pvalue for test in tests] == approx([0.05, 0.05])
