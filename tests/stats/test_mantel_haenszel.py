"""Mantel-Haenszel weights and variances."""

import numpy as np
import pytest
from pytest import approx

from stand.stats import mantel_haenszel

# Events and sizes of two groups: 4/10 against 2/10, and 6/30 against 1/10.
TWO_STRATA = np.array([[4.0, 6], [10, 30], [2, 1], [10, 10]])
ONE_STRATUM = TWO_STRATA[:, 1:]


def test_the_weights():
    assert mantel_haenszel.weights(np.array([10.0, 30, 5, 0]), np.array([10.0, 10, 0, 0])) == approx([5, 7.5, 0, 0])


@pytest.mark.parametrize(("risk", "expected"), [(False, 1 / 6 + 1), (True, 1 / 6 - 1 / 30 + 1 - 1 / 10)])
def test_one_stratum_has_the_usual_variance_of_a_log_ratio(risk, expected):
    assert mantel_haenszel.log_ratio_variance(*ONE_STRATUM, risk=risk) == approx(expected)


@pytest.mark.parametrize(
    ("risk", "numerator"), [(False, 600 / 400 + 2100 / 1600), (True, (600 - 160) / 400 + (2100 - 240) / 1600)]
)
def test_greenland_and_robinss_variance(risk, numerator):
    # Σ d1 N2/N = 2 + 1.5, and Σ d2 N1/N = 1 + 0.75.
    assert mantel_haenszel.log_ratio_variance(*TWO_STRATA, risk=risk) == approx(numerator / (3.5 * 1.75))


def test_satos_variance_of_one_stratum_is_binomial():
    assert mantel_haenszel.sato_variance(*ONE_STRATUM, np.array(0.1)) == approx(0.2 * 0.8 / 30 + 0.1 * 0.9 / 10)


def test_satos_variance_of_matched_pairs_is_that_of_a_paired_difference():
    # Of n = 10 pairs, b = 4 and c = 1 are discordant. The variance is (b + c - (b - c)²/n)/n².
    first, second = np.repeat([[1.0, 0, 1, 0], [0, 1, 1, 0]], [4, 1, 2, 3], axis=1)
    variance = mantel_haenszel.sato_variance(first, np.ones(10), second, np.ones(10), np.array(0.3))
    assert variance == approx((5 - 9 / 10) / 100)
