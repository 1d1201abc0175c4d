"""Direct standardization of 10 events in 1,000 years and 4 in 200, with the weights 3 and 1.

One event adds u = 0.75/1000 or 0.25/200. So y = Σ d u = 0.0125, and V = Σ d u² = 1.1875e-5.
"""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from stand.stats import crude, direct
from stand.stats.estimate import Confidence

Y, V, SMALL_STEP, LARGE_STEP = 0.0125, 1.1875e-5, 0.00075, 0.00125
LEVEL = Confidence.exact(0.05)


def standardized(events=(10, 4), total=(1000, 200), weights=(3, 1), **options):
    events, total, weights = np.array([events, total, weights], dtype=float)
    return direct.standardize(crude.rate(events, total), events, total, weights, **options)


def gamma(mean, variance):
    return stats.gamma(mean**2 / variance, scale=variance / mean)


def test_the_rate():
    assert standardized().estimate.value == approx(Y)


def test_the_variance():
    assert standardized().estimate.variance == approx(V)


def test_the_steps():
    assert standardized().steps == approx([SMALL_STEP, LARGE_STEP])


def test_an_empty_stratum_is_dropped():
    assert standardized((10, 4, 0), (1000, 200, 0), (3, 1, 4)).shares == approx([0.75, 0.25, 0])


def test_an_empty_stratum_that_is_kept_has_a_rate_of_zero():
    assert standardized((10, 4, 0), (1000, 200, 0), (3, 1, 4), keep_empty=True).estimate.value == approx(Y / 2)


def test_the_events_of_a_stratum_without_weight_do_not_count():
    assert standardized((10, 4, 7), (1000, 200, 50), (3, 1, 0)).events == 14


def test_a_group_with_nobody_has_no_rate():
    assert np.isnan(standardized((0, 0), (0, 0), keep_empty=True).estimate.value)


def test_tiwaris_limits_take_the_mean_step_against_scipy():
    raised = gamma(Y + (SMALL_STEP + LARGE_STEP) / 2, V + (SMALL_STEP**2 + LARGE_STEP**2) / 2)
    expected = gamma(Y, V).ppf(0.025), raised.ppf(0.975)
    assert direct.confidence_limits(standardized(), "gamma", LEVEL) == approx(expected)


def test_fay_and_feuers_limits_take_the_largest_step_against_scipy():
    expected = gamma(Y, V).ppf(0.025), gamma(Y + LARGE_STEP, V + LARGE_STEP**2).ppf(0.975)
    assert direct.confidence_limits(standardized(), "gamma-conservative", LEVEL) == approx(expected)


def test_mid_p_limits_take_the_largest_step_against_scipy():
    limits = direct.confidence_limits(standardized(), "gamma-midp", LEVEL)
    mixed = (gamma(Y, V).cdf(limits) + gamma(Y + LARGE_STEP, V + LARGE_STEP**2).cdf(limits)) / 2
    assert mixed == approx([0.025, 0.975])


@pytest.mark.parametrize(
    ("kind", "of_14_events"),
    [
        ("dobson", stats.chi2.ppf([0.025, 0.975], [28, 30]) / 2),
        # 14 (1 - 1/126 - 1.959964/(3 √14))³ and 15 (1 - 1/135 + 1.959964/(3 √15))³
        ("dobson-byar", np.array([7.64750, 23.49117])),
    ],
)
def test_dobsons_limits_rescale_those_of_the_total_count(kind, of_14_events):
    expected = Y + math.sqrt(V / 14) * (of_14_events - 14)
    assert direct.confidence_limits(standardized(), kind, LEVEL) == approx(expected, rel=1e-5)


def test_wilsons_limits_take_the_effective_size_against_statsmodels():
    persons = 1 / (0.75**2 / 1000 + 0.25**2 / 200)
    expected = proportion_confint(Y * persons, persons, method="wilson")
    assert direct.confidence_limits(standardized(), "wilson", LEVEL) == approx(expected)
