"""Estimates without adjustment."""

from dataclasses import astuple

import numpy as np
from pytest import approx

from stand.stats import crude


def test_a_rate():
    assert astuple(crude.rate(*np.array([4.0, 200]))) == approx((4 / 200, 4 / 200**2))


def test_no_person_time_gives_no_rate():
    assert np.isnan(crude.rate(*np.array([0.0, 0])).value)


def test_a_risk():
    assert astuple(crude.risk(*np.array([10.0, 50]))) == approx((0.2, 0.2 * 0.8 / 50))


def test_a_mean():
    # 1, 2 and 6 have the sum 9 and the sum of squares 41. s² = (4 + 1 + 9)/2 = 7.
    assert astuple(crude.mean(*np.array([9.0, 41, 3]))) == approx((3, 7 / 3))


def test_the_mean_of_one_person_has_no_variance():
    assert np.isnan(crude.mean(*np.array([5.0, 25, 1])).variance)


def test_a_rate_of_recurrent_events():
    # k = 0, 1, 11 in t = 1, 2, 3 years: r = 2, and k - rt = -2, -3, 5, whose squares sum to 38.
    estimate = crude.recurrent(*np.array([12.0, 6, 122, 35, 14, 3]))
    assert astuple(estimate) == approx((2, 3 / 2 * 38 / 6**2))


def test_the_recurrent_events_of_one_subject_have_the_poisson_variance():
    assert crude.recurrent(*np.array([3.0, 2, 9, 6, 4, 1])).variance == approx(3 / 2**2)
