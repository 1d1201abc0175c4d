"""The values that the formulas share. Quantiles are those of printed tables."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx

from stand.stats.estimate import ChiSquare, Confidence, Estimate, Limits, divide, log, z_test


def test_the_standard_error():
    assert Estimate(5, 9).se == 3


def test_a_factor_enters_the_variance_squared():
    assert astuple(Estimate(5, 9).times(10)) == (50, 900)


def test_a_factor_enters_both_limits():
    assert Limits(2, 3).times(10) == (20, 30)


def test_the_p_of_a_chi_square():
    # With two degrees of freedom the tail is exp(-x/2).
    assert ChiSquare.of(np.array(6.0), 2).p == approx(math.exp(-3))


def test_no_degree_of_freedom_gives_no_test():
    assert np.isnan(ChiSquare.of(np.array(0.0), 0)).all()


def test_the_exact_quantile():
    assert Confidence.exact(0.05).z == approx(1.959964)


@pytest.mark.parametrize(("alpha", "z"), [(0.05, 1.96), (0.1, 1.644854)])
def test_the_customary_quantile_is_rounded_only_at_95_percent(alpha, z):
    assert Confidence.customary(alpha).z == approx(z)


@pytest.mark.parametrize(("z", "percent"), [(2, "95%"), (2.576, "99%"), (1, "68%")])
def test_the_level_of_a_multiple(z, percent):
    assert Confidence.of_multiple(z, 0.05).percent == percent


def test_a_division_by_zero_is_missing():
    assert divide([6, 1, 0], [3, 0, 0]) == approx([2, np.nan, np.nan], nan_ok=True)


def test_only_a_positive_number_has_a_logarithm():
    assert log(np.array([math.e, 0, -1])) == approx([1, np.nan, np.nan], nan_ok=True)


def test_a_z_test():
    assert z_test(Estimate(1, 4), null=5) == approx((-2, 0.0455003))


def test_no_variance_gives_no_z_test():
    assert np.isnan(z_test(Estimate(1, 0))).all()
