"""Ten subjects at two ages. At the first, 2 have the event and 3 die. At the second, 1 of the 5 has the event."""

import numpy as np
import pytest
from pytest import approx
from statsmodels.duration.survfunc import SurvfuncRight

from stand.stats import lifetable


def counts(at_risk=(10, 5), events=(2, 1), failures=(5, 1)):
    return lifetable.LifeTable(*np.array([at_risk, events, at_risk, failures], dtype=float))


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ("at_risk", [3, 6, 4]),
        ("events", [0, 2, 0]),
        ("failures", [1, 2, 0]),
        ("person_years", [2.5, 6, 4]),  # a last year without the event is a half
    ],
)
def test_the_counts_by_age(column, expected):
    # One dies at age 0, two have the event at age 1, and four enter at age 1 and outlive the table.
    entry, exit_ = np.array([[0, 0, 1], [0, 1, 3]])
    event, failure, subjects = np.array([[0.0, 1, 0], [1, 1, 0], [1, 2, 4]])
    assert getattr(lifetable.life_table(entry, exit_, event, failure, subjects, 3), column).tolist() == expected


def test_the_unadjusted_risk():
    assert lifetable.unadjusted(counts()).value == approx([0.2, 1 - 0.8 * 0.8])


def test_greenwoods_variance():
    assert lifetable.unadjusted(counts()).variance == approx([0.8**2 * 2 / 80, 0.64**2 * (2 / 80 + 1 / 20)])


def test_greenwoods_variance_against_statsmodels():
    curve = SurvfuncRight(np.repeat([1, 2], 5), [1, 1, 0, 0, 0, 1, 0, 0, 0, 0])
    assert lifetable.unadjusted(counts()).se == approx(curve.surv_prob_se)


def test_the_adjusted_risk_without_censoring_is_the_share_with_the_event():
    assert lifetable.adjusted(counts()).value == approx([2 / 10, 3 / 10])


def test_its_variance_without_censoring_is_binomial():
    assert lifetable.adjusted(counts()).variance == approx([0.2 * 0.8 / 10, 0.3 * 0.7 / 10])


def test_its_variance_with_censoring():
    # With one of the five censored, f = 0.2 and 0.5/4, and B = 0 and 5/50.
    expected = 0.2**2 * 8 / 20 + 0.125**2 * (3 / 4 + 0.1) + 2 * 0.2 * 0.125 * (0 - 1 / 10)
    assert lifetable.adjusted(counts(at_risk=(10, 4))).variance[1] == approx(expected)


def test_the_risk_under_a_given_mortality():
    # 0.8 escape the event, and 3/4 of those survive to meet the hazard of 0.2.
    assert lifetable.under_mortality(counts(), np.array([0.25, 0.5])).value == approx([0.2, 0.2 + 0.6 * 0.2])


def test_its_variance():
    # The risk h + 0.75 (1 - h) k has the slopes 0.85 and 0.6, and h and k have the variances 0.16/10 and 0.16/5.
    expected = 0.85**2 * 0.016 + 0.6**2 * 0.032
    assert lifetable.under_mortality(counts(), np.array([0.25, 0.5])).variance[1] == approx(expected)


def test_a_later_start_forgets_the_earlier_ages():
    assert lifetable.adjusted(counts().since(1)).value == approx([1 / 5])


def test_the_risk_is_unknown_from_an_age_with_nobody_at_risk():
    table = counts((10, 0, 5), (2, 0, 1), (2, 0, 1))
    assert lifetable.adjusted(table).value == approx([0.2, np.nan, np.nan], nan_ok=True)


def test_the_risk_stays_level_once_all_have_failed():
    assert lifetable.adjusted(counts((10, 0), (2, 0), (10, 0))).value == approx([0.2, 0.2])
