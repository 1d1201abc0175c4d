"""Attributable fractions."""

import math

import numpy as np
from pytest import approx

from stand.stats import attributable
from stand.stats.estimate import Confidence, Limits

TWO = Confidence(0.05, 2)


def test_the_fraction_among_the_exposed():
    fraction, _ = attributable.among_exposed(np.array(4.0), Limits(np.array(2.0), np.array(5.0)))
    assert fraction == approx(3 / 4)


def test_its_limits_are_those_of_the_ratio_transformed():
    _, limits = attributable.among_exposed(np.array(4.0), Limits(np.array(2.0), np.array(5.0)))
    assert limits == approx((1 / 2, 4 / 5))


def test_a_ratio_without_an_upper_limit_allows_the_whole_fraction():
    _, limits = attributable.among_exposed(np.array(4.0), Limits(np.array(2.0), np.array(np.inf)))
    assert limits.upper == 1


def test_a_negative_limit_of_the_ratio_gives_no_fraction():
    _, limits = attributable.among_exposed(np.array(4.0), Limits(np.array(-1.0), np.array(9.0)))
    assert np.isnan(limits.lower)


def test_the_fraction_in_the_population():
    # 30/40 of the events are exposed, and 2/3 of those are due to the exposure.
    fraction, _ = attributable.in_population(*np.array([3, 0.2, 30, 10]), TWO)
    assert fraction == approx(1 / 2)


def test_greenlands_limits():
    # A = 2/3 · 3/4, so A/(1 - A) = 1, and Var(log(1 - A)) = 0.18/3² + 2/(20 · 3) + 10/(20 · 30) = 0.07.
    factor = math.exp(2 * math.sqrt(0.07))
    _, limits = attributable.in_population(*np.array([4, 0.18, 20, 10]), TWO)
    assert limits == approx((1 - factor / 2, 1 - 1 / factor / 2))


def test_greenlands_limits_at_a_ratio_of_one():
    # As R goes to 1, A/(R - 1) goes to 3/4, so the variance is (3/4)² 0.16 = 0.3².
    _, limits = attributable.in_population(*np.array([1, 0.16, 30, 10]), TWO)
    assert limits == approx((1 - math.exp(0.6), 1 - math.exp(-0.6)))
