"""Tests that an effect is the same in all strata."""

import math

import numpy as np
import pytest
from pytest import approx

from stand.stats import homogeneity
from stand.stats.estimate import Estimate


def score(x1, n1, x2, n2, **kind):
    return homogeneity.score(*np.array([x1, n1, x2, n2], dtype=float), **kind)


def test_cochrans_q():
    # The weights 1, 1 and 1/2 give the mean (0 + 2 + 3)/2.5 = 2, so Q = 4 + 0 + 16/2.
    effects = Estimate(np.array([0.0, 2, 6]), np.array([1.0, 1, 2]))
    assert homogeneity.wald(effects) == approx((12, 2, math.exp(-6)))


def test_a_stratum_without_a_variance_takes_no_part():
    effects = Estimate(np.array([0.0, 2, 6, 9]), np.array([1.0, 1, 0, np.nan]))
    assert homogeneity.wald(effects)[:2] == approx((2, 1))


@pytest.mark.parametrize("ratio", [True, False])
def test_rates_whose_effects_cancel(ratio):
    # There is no common effect, so each count expects 20 and is 10 off: 4 · 10²/20.
    assert score([30, 10], [100, 100], [10, 30], [100, 100], risk=False, ratio=ratio)[:2] == approx((20, 1))


@pytest.mark.parametrize("ratio", [True, False])
def test_risks_whose_effects_cancel(ratio):
    # As for rates, but with the binomial variance: 4 · 10²/(100 · 0.2 · 0.8).
    assert score([30, 10], [100, 100], [10, 30], [100, 100], risk=True, ratio=ratio).value == approx(25)


def test_a_stratum_with_a_count_of_zero_takes_part():
    # The ratio is 18/6, so each stratum's 12 events expect 9 and 3: 2 (3²/9 + 3²/3).
    assert score([12, 6], [100, 100], [0, 6], [100, 100], risk=False, ratio=True)[:2] == approx((8, 1))


def test_tarones_correction():
    # The Mantel-Haenszel ratio is (12/2 + 4/4)/(4/2 + 4 · 3/4) = 7/5. So the first group expects the shares 7/12 of 16
    # events and 21/26 of 8. Its excesses are 8/3 and -32/13, with the binomial variances 35/9 and 210/169.
    excess, variance = np.array([8 / 3, -32 / 13]), np.array([35 / 9, 210 / 169])
    expected = (excess**2 / variance).sum() - excess.sum() ** 2 / variance.sum()
    assert score([12, 4], [100, 300], [4, 4], [100, 100], risk=False, ratio=True).value == approx(expected)


def test_equal_differences_are_homogeneous():
    assert score([30, 120], [100, 200], [10, 40], [100, 100], risk=True, ratio=False).value == approx(0)
