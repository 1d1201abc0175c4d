"""Rules of the analyses that no reference case reaches. Each expected value is derived beside it."""

import math

import pandas as pd
import pytest
from helpers import counted, quietly, small
from pytest import approx

from stand import incidence, pie, stdrate

# With equal weights, A has 30% with the variance (0.0009 + 0.0025)/4, and B 30% with (0.0016 + 0.0096)/4.
TRIAL = counted({("A", "F"): (10, 100), ("A", "M"): (50, 100), ("B", "F"): (20, 100), ("B", "M"): (10, 25)})


@pytest.mark.parametrize("unit", [100, 1000])
def test_the_se_beside_score_limits_of_a_difference_is_in_the_display_unit(unit):
    se = small(TRIAL, effect_cl="score", unit=unit)["tb2"].se[0]
    assert se == approx(unit * math.sqrt(0.00085 + 0.0028))


def test_the_se_beside_score_limits_of_a_ratio_is_that_of_its_logarithm():
    se = small(TRIAL, effect_cl="score", effect="ratio")["tb2"].se[0]
    assert se == approx(math.sqrt(0.00085 + 0.0028) / 0.3)


@pytest.mark.parametrize(("levels", "difference"), [(("short", "long"), 20), (("long", "short"), -20)])
@pytest.mark.parametrize("measure", ["uci", "aci"])
def test_lifetime_risks_are_compared_at_the_last_age_that_both_levels_reach(measure, levels, difference):
    # Ten of each level enter at 70, and nobody dies. By 71 the risks are 30% and 10%. The second then rises to 60%.
    exits = {
        ("short", 70, 1): 1,
        ("short", 71, 1): 2,
        ("short", 71, 0): 7,
        ("long", 71, 1): 1,
        ("long", 73, 1): 5,
        ("long", 73, 0): 4,
    }
    cohort = pd.DataFrame([row for row, n in exits.items() for _ in range(n)], columns=["level", "survage", "status"])
    with quietly():
        result = pie(cohort.assign(entryage=70, astatus=cohort.status), 70, 79, 5, "level", *levels)
    rows = result["difference"].query("horizon == 'Lifetime'").set_index("measure")
    assert rows.loc[measure, ["age", "diff"]].tolist() == approx([71, difference])


# The south has no men. Over women alone, the north has 10% and not the mean of 10% and 50%.
REGIONS = {("North", "F"): (10, 100), ("North", "M"): (50, 100), ("South", "F"): (20, 100)}


def test_stand_takes_the_strata_that_all_by_groups_have():
    with quietly():
        result = small(counted(REGIONS, ("region", "sex")).assign(arm="A"), by="region", empty_strata="common")
    assert result["tb1"].adjrate.tolist() == approx([10, 20])


def test_stdrate_without_a_group_takes_the_strata_that_all_by_groups_have():
    data = pd.DataFrame([(*cell, *counts) for cell, counts in REGIONS.items()], columns=["region", "sex", "d", "t"])
    standard = pd.DataFrame({"sex": ["F", "M"], "t": [1000, 1000]})
    with quietly():
        result = stdrate(
            data, refdata=standard, event="d", total="t", strata="sex", by="region", mult=100, empty_strata="common"
        )
    assert result["StdRate"].StdRate.tolist() == approx([10, 20])


@pytest.mark.parametrize("percent", [5, 29, 57])  # as floats, 29/100 and 57/100 times 100 fall short
def test_a_term_at_exactly_min_percent_is_shown_and_one_below_is_not(percent):
    subjects = pd.DataFrame({"USUBJID": range(100), "arm": "A"})
    rows = [(subject, term) for term, n in (("At", percent), ("Below", percent - 1)) for subject in range(n)]
    events = pd.DataFrame(rows, columns=["USUBJID", "term"])
    result = incidence(subjects, events, group="arm", terms="term", min_percent=percent)
    assert result["rates"].query("level == 1").term.tolist() == ["At"]


def test_the_total_pools_every_group():
    third = counted({("C", "F"): (30, 100), ("C", "M"): (15, 125)})
    total = small(pd.concat([TRIAL, third]), total=True)["tb1"].iloc[-1]
    assert [total.total, total.adjrate] == approx([550, (60 / 3 + 75 / 2.5) / 2])


def test_a_group_without_any_stratum_does_not_narrow_the_common_strata():
    unplaced = counted({("C", None): (5, 10)})
    with quietly():
        result = small(pd.concat([TRIAL, unplaced]), empty_strata="common")
    assert result["tb1"].adjrate.tolist()[:2] == approx([30, 30])


def test_an_enrolled_standard_counts_the_subjects_without_an_outcome():
    # 200 women and 125 men have an outcome. With 175 more men, the weights are 2 to 3.
    unanswered = pd.DataFrame({"arm": ["A"], "sex": "M", "y": None, "n": 175})
    with quietly():
        result = small(pd.concat([TRIAL, unanswered]), refpop="enrolled")
    assert result["tb1"].adjrate.tolist() == approx([0.4 * 10 + 0.6 * 50, 0.4 * 20 + 0.6 * 40])


def test_the_n_above_a_column_counts_the_subjects_without_a_stratum():
    with quietly():
        result = small(pd.concat([TRIAL, counted({("A", None): (3, 7)})]), shape="columns")
    assert "N=207" in str(result)


def test_wilson_limits_take_the_exact_quantile_and_not_the_macro_s():
    # With no events, the upper limit is z² / (n + z²).
    z = 1.959963984540054
    with quietly():
        result = small(counted({("A", "F"): (0, 10)}), cl="wilson")
    assert result["tb1"].adjucl[0] == approx(100 * z**2 / (10 + z**2), rel=1e-9)


def test_the_variance_of_a_reported_rate_adds_to_the_group_s():
    result = small(TRIAL, rprate=20, rptvar=7.5)
    assert result["tb2"].se.iloc[-2:].tolist() == approx([math.sqrt(8.5 + 7.5), math.sqrt(28 + 7.5)])


def test_each_by_group_has_its_own_rates_in_the_clinical_table():
    with quietly():
        result = small(counted(REGIONS, ("region", "sex")).assign(arm="A"), by="region", shape="columns")
    adjusted = [line for line in str(result).splitlines() if "Adjusted Rate" in line]
    assert ["30.0 (" in adjusted[0], "20.0 (" in adjusted[1]] == [True, True]


@pytest.mark.parametrize(("events", "marked"), [(15, True), (16, False)])
def test_a_rate_is_unreliable_only_below_min_events(events, marked):
    data = pd.DataFrame({"sex": ["F", "M"], "d": [10, events - 10], "t": 1000})
    with quietly():
        result = stdrate(data, refdata="total", event="d", total="t", strata="sex", min_events=16)
    assert ("unreliable" in str(result)) == marked


def test_p_of_a_ratio_of_first_event_rates_is_the_score_test_s():
    # Each arm has 300 days at risk, so of 12 events 6 are expected in each, with the variance 3. A has 9.
    rows = [("A", True)] * 9 + [("A", False)] + [("B", True)] * 3 + [("B", False)] * 7
    subjects = pd.DataFrame(rows, columns=["arm", "ill"]).assign(USUBJID=range(20), TRTSDT="2020-01-01")
    subjects["TRTEDT"] = "2020-01-30"
    events = subjects[subjects.ill].assign(term="Rash", ASTDT="2020-01-30")
    with quietly():
        result = incidence(subjects, events, group="arm", terms="term", measure="first", effect="ratio")
    assert result["effects"].pvalue[0] == approx(math.erfc(3 / math.sqrt(3) / math.sqrt(2)))
