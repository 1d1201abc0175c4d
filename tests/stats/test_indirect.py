"""SMRs, and tests that several are equal."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx

from stand.stats import indirect
from stand.stats.estimate import Estimate

# Two groups expect 5 and 15 events and have 20 each. Under their common SMR of 2 they would have 10 and 30.
EVENTS = np.array([20.0, 20])
EXPECTED = np.array([[2.0, 3], [5, 10]])
PERSONS = np.array([[20.0, 12], [100, 40]])


def test_expected_events():
    assert indirect.expected_events(np.array([200.0, 50]), np.array([0.01, 0.1])) == approx([2, 5])


def test_an_empty_stratum_needs_no_reference_rate():
    assert indirect.expected_events(np.array(0.0), np.array(np.nan)) == 0


def test_an_smr():
    assert astuple(indirect.smr(*np.array([12.0, 9, 8]))) == approx((12 / 8, 9 / 64))


def test_an_smr_of_zero_has_no_variance():
    assert astuple(indirect.smr(*np.array([0.0, 0, 8]))) == approx((0, np.nan), nan_ok=True)


def test_the_log_smr_of_a_rate_has_the_variance_of_one_over_the_events():
    assert astuple(indirect.log_smr(Estimate(*np.array([12 / 8, 12 / 64])))) == approx((math.log(1.5), 1 / 12))


@pytest.mark.parametrize(
    ("events", "expected", "p"),
    [
        (0, 3, 2 * math.exp(-3)),
        (1, 4, 2 * math.exp(-4) * (1 + 4)),
        (3, 1, 2 * (1 - math.exp(-1) * (1 + 1 + 1 / 2))),
        (1, 1, 1),  # both tails exceed a half
    ],
)
def test_the_exact_p_is_twice_the_smaller_tail(events, expected, p):
    assert indirect.exact_p(*np.array([events, expected], dtype=float)) == approx(p)


def test_pearsons_test_for_rates():
    assert indirect.pearson(EVENTS, EXPECTED, PERSONS, risk=False)[:2] == approx((100 / 10 + 100 / 30, 1))


def test_pearsons_test_for_risks():
    # The fitted counts have the variances 4 · 0.8 + 6 · 0.5 = 6.2, and 10 · 0.9 + 20 · 0.5 = 19.
    assert indirect.pearson(EVENTS, EXPECTED, PERSONS, risk=True).value == approx(100 / 6.2 + 100 / 19)


def test_the_likelihood_ratio():
    deviance = 2 * (20 * math.log(20 / 10) + 20 * math.log(20 / 30))
    assert indirect.likelihood_ratio(EVENTS, EXPECTED).value == approx(deviance)


def test_a_group_that_expects_nothing_takes_no_part():
    expected = np.vstack([EXPECTED, [0, 0]])
    assert indirect.pearson(np.append(EVENTS, 7), expected, expected * 100, risk=False)[:2] == approx((40 / 3, 1))
