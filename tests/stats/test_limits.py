"""Confidence limits of one estimate."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.stats.proportion import proportion_confint
from statsmodels.stats.rates import confint_poisson

from stand.stats import limits
from stand.stats.estimate import Confidence, Estimate, Limits

TWO = Confidence(0.05, 2)
LEVEL = Confidence.exact(0.05)


def estimate(value, variance):
    return Estimate(*np.array([value, variance], dtype=float))


def test_normal_limits():
    assert limits.from_variance(estimate(10, 9), "normal", TWO) == approx((4, 16))


def test_lognormal_limits():
    # z SE/estimate = 2 · 5/10 = 1.
    assert limits.from_variance(estimate(10, 25), "lognormal", TWO) == approx((10 / math.e, 10 * math.e))


def test_an_estimate_of_zero_has_no_lognormal_limits():
    assert np.isnan(limits.lognormal(estimate(0, 0), TWO)).all()


def test_no_limits():
    assert np.isnan(limits.from_variance(estimate(10, 9), "none", TWO)).all()


@pytest.mark.parametrize(("risk", "expected"), [(0, (0, 1 / 4)), (1 / 2, (1 / 4, 3 / 4)), (1, (3 / 4, 1))])
def test_wilsons_limits(risk, expected):
    # Among 12 persons, a true risk of 1/4 or 3/4 has the SE 1/8, so it lies two SE from what is 1/4 away.
    assert limits.wilson(np.array(risk), np.array(1 / 12), TWO) == approx(expected)


def test_wilsons_limits_against_statsmodels():
    crude = limits.of_ratio(estimate(3 / 40, np.nan), np.array(3.0), np.array(40.0), "wilson", LEVEL)
    assert crude == approx(proportion_confint(3, 40, method="wilson"))


def test_exact_limits_of_no_events():
    # exp(-upper) = 0.025.
    assert limits.poisson(np.array(0.0), LEVEL) == approx((0, math.log(40)))


def test_the_exact_lower_limit_of_one_event():
    # 1 - exp(-lower) = 0.025.
    assert limits.poisson(np.array(1.0), LEVEL).lower == approx(-math.log(0.975))


def test_exact_limits_of_a_rate_against_statsmodels():
    rate = limits.of_ratio(estimate(7 / 50, np.nan), np.array(7.0), np.array(50.0), "poisson", LEVEL)
    assert rate == approx(confint_poisson(7, 50, method="exact-c"))


def test_byars_lower_limit():
    assert limits.byar(np.array(4.0), TWO).lower == approx(4 * (1 - 1 / 36 - 2 / 6) ** 3)


def test_byars_upper_limit_takes_one_event_more():
    assert limits.byar(np.array(8.0), TWO).upper == approx(9 * (1 - 1 / 81 + 2 / 9) ** 3)


def test_byars_lower_limit_of_no_events():
    assert limits.byar(np.array(0.0), TWO).lower == 0


def test_gamma_limits_of_one_stratum_are_exact_against_statsmodels():
    gamma = limits.gamma(estimate(7 / 50, 7 / 50**2), estimate(1 / 50, 1 / 50**2), LEVEL)
    assert gamma == approx(confint_poisson(7, 50, method="exact-c"))


def test_mid_p_limits_of_no_events():
    # Half of exp(-upper) = 0.025.
    assert limits.gamma_midp(estimate(0, 0), estimate(1, 1), LEVEL) == approx((0, math.log(20)))


@pytest.mark.parametrize("time", [1e-9, 1, 1e12])
@pytest.mark.parametrize("events", [1, 7, 10_000])
def test_mid_p_limits_of_one_stratum_count_half_of_the_observed_against_scipy(events, time):
    midp = limits.gamma_midp(estimate(events, events).times(1 / time), estimate(1, 1).times(1 / time), LEVEL)
    count = stats.poisson(np.array(midp.times(time)))
    assert count.sf(events) + count.pmf(events) / 2 == approx([0.025, 0.975], rel=1e-9)


def test_mid_p_limits_keep_the_shape_and_the_gaps_of_the_rates():
    rates = estimate([[0, np.nan], [np.nan, 0]], [[0, np.nan], [np.nan, 0]])
    upper = limits.gamma_midp(rates, estimate([[1, 1], [1, 2]], [[1, 1], [1, 4]]), LEVEL).upper
    assert upper == approx(np.array([[1, np.nan], [np.nan, 2]]) * math.log(20), nan_ok=True)


def test_dobsons_limits():
    # √(V/D) = √(36/4) = 3, and the count's limits lie 3 below and 6 above it.
    assert limits.dobson(estimate(20, 36), np.array(4.0), Limits(1, 10), np.array(7.0)) == approx((11, 38))


def test_dobsons_limits_of_no_events_take_the_largest_step():
    assert limits.dobson(estimate(0, 0), np.array(0.0), Limits(0, 4), np.array(7.0)) == approx((0, 28))
