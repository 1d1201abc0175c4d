"""pie(), beyond the reference cases that test_qualify.py runs."""

import numpy as np
import pandas as pd
import pytest
from helpers import case, quietly, refused, warned
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.duration.survfunc import SurvfuncRight

import stand
from stand.qualify import cases

COHORT = pd.read_csv(cases.REFERENCE / "cohort" / "cohort.csv")


def subjects(*rows):
    frame = pd.DataFrame(rows, columns=["entryage", "survage", "status", "astatus"])
    return frame.assign(id=[f"S{n + 1}" for n in range(len(frame))])


def test_the_macros_positional_call_names_and_writes_each_levels_table(tmp_path):
    result = stand.pie(COHORT, 70, 94, 5, "male", 1, 0, 70, "out1", tmp_path / "out0.csv")
    # R's etm, as in the reference case.
    assert result["out1"].aci.iloc[-1] == pytest.approx(13.799398, abs=1e-6)
    assert pd.read_csv(tmp_path / "out0.csv").aci.iloc[-1] == pytest.approx(18.531278, abs=1e-6)


def test_periods_and_differences_follow_the_reference_case():
    result = case("pie_cohort")
    lifetime = result["lifetime"].query("group == '1' and agefree == 70")
    assert lifetime.age.tolist() == [74, 79, 89, 94]
    assert lifetime.aci.tolist() == pytest.approx([2.486283, 5.845488, 11.866625, 13.799398], abs=1e-6)
    row = result["difference"].query("agefree == 70 and measure == 'aci' and horizon == 'Lifetime'").iloc[0]
    difference, error = 13.799398 - 18.531278, np.hypot(1.361764, 1.341627)
    assert [row["diff"], row.se, row.pvalue] == pytest.approx(
        [difference, error, 2 * stats.norm.cdf(difference / error)], abs=1e-5
    )


def test_adjusted_rates_agree_with_stdrate():
    result = case("pie_cohort")
    counts = result["incidence"].query("group != 'All'")
    rates = stand.stdrate(
        counts,
        refdata="total",
        group="group",
        order="data",
        event="events",
        total="pyears",
        strata="agegroup",
        mult=1000,
        cl="gamma",
    )
    assert result["adjusted"][["adjrate", "adjucl"]][:2].to_numpy() == pytest.approx(
        rates["StdRate"][["StdRate", "UpperCL"]].to_numpy()
    )


def test_exact_limits_on_incidence():
    row = case("pie_cohort")["incidence"].iloc[0]
    assert [row.lcl, row.ucl] == pytest.approx(
        stats.chi2.ppf([0.025, 0.975], [2 * row.events, 2 * row.events + 2]) * 500 / row.pyears
    )


def test_time_on_study_against_statsmodels_with_other_names():
    data = COHORT.assign(years=COHORT.survage - COHORT.entryage).rename(columns={"id": "USUBJID", "status": "ad"})
    risk = stand.pie(data, 0, 15, 5, id="usubjid", entryage=0, survage="years", status="ad")["risk"].set_index("age")
    curve = SurvfuncRight(data.years, data.ad)
    within = curve.surv_times <= 15
    assert risk.uci[curve.surv_times[within]].to_numpy() == pytest.approx(100 * (1 - curve.surv_prob[within]))
    assert risk.uci_se[curve.surv_times[within]].to_numpy() == pytest.approx(100 * curve.surv_prob_se[within])


def test_more_than_two_levels():
    with quietly():
        result = stand.pie(COHORT.assign(site=COHORT.id % 3), 70, 90, 10, "site")
    assert result["adjusted"].group.tolist() == ["0", "1", "2", "All"]
    assert result["incidence"].agegroup[:3].tolist() == ["70-79", "80-89", "90"]
    assert len(result["difference"].groupby(["group1", "group2"])) == 3


def test_a_given_mortality():
    # Hazards 1/4 and 1/3, and half of the others die in the first year: 1/4 + (3/4)(1/2)(1/3).
    # The slopes are 5/6 and 3/8, and the hazards' variances 3/64 and 2/27.
    data = subjects((70, 70, 1, 1), (70, 71, 1, 1), (70, 80, 0, 0), (70, 80, 0, 0))
    row = stand.pie(data, 70, 71, 1, mortality=pd.DataFrame({"age": [71, 70], "q": [1, 0.5]}))["standardized"].iloc[-1]
    assert [row.sci, row.sci_se] == pytest.approx([37.5, 100 * (25 / 36 * 3 / 64 + 9 / 64 * 2 / 27) ** 0.5])
    with refused("none or several at 71"):
        stand.pie(data, 70, 71, 1, mortality=pd.DataFrame({"age": [70], "q": [0.5]}))


def test_no_mortality_gives_the_unadjusted_risk_for_each_level():
    table = pd.DataFrame([(male, age, 0) for male in (0, 1) for age in range(110)], columns=["male", "age", "qx"])
    result = case("pie_cohort", mortality=table)
    risk = result["risk"].query("group != 'All'")
    assert result["standardized"][["sci", "sci_se"]].to_numpy() == pytest.approx(risk[["uci", "uci_se"]].to_numpy())
    assert "Given Mortality" in str(result)


def test_subjects_outside_the_ages_and_missing_values_are_counted():
    data = subjects((60, 65, 1, 1), (80, 85, 1, 1), (70, None, 0, 0), (60, 90, 1, 1))
    result = stand.pie(data, 70, 71, 1)
    assert result["summary"][["r", "e", "w"]].to_numpy().tolist() == [[1, 0, 1], [1, 0, 1]]
    assert "1 with a missing value, 1 left before minage, 1 entered after maxage, 1 analysed" in result.notes[0]


def test_a_curve_stops_at_a_gap():
    with warned("nobody is at risk at age 72"):
        result = stand.pie(subjects((70, 70, 1, 1), (70, 71, 0, 0), (73, 74, 0, 0)), 70, 74, 5, plots=True)
    assert result["risk"].uci.tolist()[:2] == [50, 50] and result["risk"][["uci", "aci", "aci_se"]][2:].isna().all(
        axis=None
    )
    assert result["lifetime"].aci.isna().all() and "nobody is at risk" in result._repr_html_()


def test_lifetime_risk_ends_at_the_last_age_at_risk():
    with warned("lifetime risk is given to age 71"):
        lifetime = stand.pie(subjects((70, 70, 1, 1), (70, 71, 0, 0)), 70, 99, 5)["lifetime"].iloc[-1]
    assert (lifetime.age, lifetime.aci) == (71, 50)


def test_everybody_fails():
    with warned("everybody at risk at age 70"):
        risk = stand.pie(subjects((70, 70, 1, 1), (70, 70, 0, 1), (71, 71, 1, 1)), 70, 71, 5)["risk"]
    assert (risk.aci.tolist(), risk.uci.tolist()) == ([50, 50], [50, 100]) and risk.notna().all(axis=None)


@pytest.mark.parametrize(
    ("row", "match"),
    [
        ((75, 72, 0, 0), r"\(id 'S2'\), survage is before entryage"),
        ((70, 72, 1, 0), r"\(id 'S2'\), status is 1 but astatus"),
        ((70, None, 2, 1), r"\(id 'S2'\), status is neither 0 nor 1"),
        ((70.5, 72, 0, 0), r"\(id 'S2'\), entryage is fractional. Floor it"),
    ],
)
def test_bad_rows_are_refused_with_their_ids(row, match):
    with refused(match):
        stand.pie(subjects((70, 80, 0, 0), row), 70, 80, 5)


@pytest.mark.parametrize(
    ("changes", "match"),
    [
        ({"ids": pd.concat([COHORT, COHORT[6:7]])}, "id repeats: 7"),
        ({"agefree": 60}, "must lie from minage to maxage"),
        ({"maxage": 60}, "maxage=60"),
        ({"agegrpw": 0}, "agegrpw=0"),
        ({"level2": 5}, "level2=5 matches no level"),
        ({"level2": 1}, "same level"),
        ({"group": None}, "levels of `group`"),
    ],
)
def test_refusals(changes, match):
    with refused(match):
        case("pie_cohort", **changes)


cohorts = st.lists(st.tuples(st.integers(66, 74), st.integers(4, 12), st.integers(0, 2)), min_size=1, max_size=40)


def curves(rows):
    data = subjects(*((entry, entry + years, int(end == 1), int(end > 0)) for entry, years, end in rows))
    with quietly():
        return stand.pie(data, 70, 82, 5)["risk"].dropna()


@given(cohorts)
def test_both_curves_rise_and_the_adjusted_is_never_above(rows):
    risk = curves(rows)
    assert (risk.aci <= risk.uci + 1e-9).all() and (risk[["uci", "aci"]].diff()[1:] >= -1e-9).all(axis=None)
    assert risk.filter(like="cl").stack().between(0, 100).all()


@given(cohorts)
def test_the_curves_are_equal_when_nobody_dies(rows):
    risk = curves([(entry, years, end % 2) for entry, years, end in rows])
    assert risk[["aci", "aci_se"]].to_numpy() == pytest.approx(risk[["uci", "uci_se"]].to_numpy(), abs=1e-5)
