"""Differences and ratios of two estimates."""

import math

import numpy as np
import pytest
from pytest import approx
from statsmodels.stats.contingency_tables import Table2x2
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

from stand.stats import crude, effects, score
from stand.stats.estimate import Confidence, Estimate, Limits

TWO = Confidence(0.05, 2)
FIRST, SECOND = Estimate(*np.array([20.0, 16])), Estimate(*np.array([5.0, 9]))


def limits(lower, upper):
    return Limits(*np.array([lower, upper], dtype=float))


def counts(x1, n1, x2, n2):
    return score.Counts.of(*np.array([[x1], [n1], [x2], [n2], [1.0]]), risk=False)


def test_the_limits_of_a_difference():
    # 20 - 5 = 15, and its SE is √(16 + 9) = 5.
    assert effects.difference(FIRST, SECOND, TWO).limits == approx((5, 25))


def test_the_test_of_a_difference():
    assert effects.difference(FIRST, SECOND, TWO).test == approx((3, 0.0026998), rel=1e-4)


def test_the_limits_of_a_ratio():
    # 20/5 = 4, and Var(log) = 16/400 + 9/25 = 0.4.
    factor = math.exp(2 * math.sqrt(0.4))
    assert effects.ratio(FIRST, SECOND, TWO).limits == approx((4 / factor, 4 * factor))


def test_a_ratio_is_tested_on_the_log_scale():
    assert effects.ratio(FIRST, SECOND, TWO).test[0] == approx(math.log(4) / math.sqrt(0.4))


def test_the_limits_of_an_odds_ratio_against_statsmodels():
    risks = crude.risk(np.array([15.0, 6]), np.array([50.0, 40]))
    expected = Table2x2([[15, 35], [6, 34]]).oddsratio_confint()
    assert effects.odds_ratio(risks[0], risks[1], Confidence.exact(0.05)).limits == approx(expected)


@pytest.mark.parametrize("of_ratio", [False, True])
def test_the_score_test_is_the_same_on_both_scales(of_ratio):
    # In equal times, Z = (20 - 5)/√(20 + 5).
    assert effects.by_score(counts(20, 100, 5, 100), TWO, of_ratio=of_ratio).test[0] == approx(3)


def test_a_score_ratio_to_no_events_is_infinite():
    assert effects.by_score(counts(3, 100, 0, 100), TWO, of_ratio=True).value == math.inf


def test_mover_limits_of_a_difference():
    # 4 - √(3² + 4²), and 4 + √(12² + 5²).
    assert effects.mover_difference(10, limits(7, 22), 6, limits(1, 10)) == approx((-1, 17))


def test_mover_limits_from_wilsons_are_newcombes_against_statsmodels():
    first, second = (limits(*proportion_confint(x, n, method="wilson")) for x, n in ((15, 50), (6, 40)))
    expected = confint_proportions_2indep(15, 50, 6, 40, method="newcomb")
    assert effects.mover_difference(15 / 50, first, 6 / 40, second) == approx(expected)


def test_mover_limits_of_a_ratio():
    # At R = 2, 11 - 2 · 3 = √(3² + (2 · 2)²). At R = 8, 8 · 3 - 11 = √(5² + (8 · 1.5)²).
    assert effects.mover_ratio(11, limits(8, 16), 3, limits(1.5, 5)) == approx((2, 8))


def test_a_mover_ratio_to_no_events_has_no_upper_limit():
    # At R = 2, 5 - 0 = √(3² + (2 · 2)²).
    assert effects.mover_ratio(5, limits(2, 9), 0, limits(0, 2)) == approx((2, math.inf))
