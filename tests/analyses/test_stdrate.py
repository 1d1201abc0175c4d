"""stdrate(), beyond the reference cases that test_qualify.py runs."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import case, case_path, case_table, quietly, refused, sample, warned
from scipy import stats
from statsmodels.stats.rates import confint_poisson, confint_poisson_2indep

import stand
from stand.qualify import cases

TWO = pd.DataFrame({"arm": list("AABB"), "age": ["x", "y"] * 2, "d": [10, 30, 5, 10], "t": [100, 100, 100, 50]})


def two(data=TWO, **changes):
    call = {"refdata": "equal", "group": "arm", "event": "d", "total": "t", "strata": "age", "mult": 1}
    return stand.stdrate(data, **(call | changes))


def one(d, t, **changes):
    return two(pd.DataFrame({"age": ["x"], "d": [d], "t": [t]}), group=None, **changes)


def assert_case(name, result):
    assert [check for check in cases.against(cases.load(case_path(name)), result) if not check.passed] == []


def test_rates_and_risks_in_place_of_counts():
    name = "florida_indirect_rate"
    data, reference = (case_table(name, x).assign(r=lambda x: 1000 * x.Event / x.PYear) for x in ("data", "refdata"))
    changes = {"event": None, "ref_event": None, "rate": "r", "rate_mult": 1000, "ref_rate": "r", "ref_rate_mult": 1000}
    assert_case(name, case(name, data=data, refdata=reference, **changes))
    school = case_table("school_mh_risk_diff").assign(p=lambda x: x.Case / x.Student)
    assert_case("school_mh_risk_diff", case("school_mh_risk_diff", data=school, event=None, risk="p"))


def test_overall_figures_only():
    name = "florida_indirect_rate"
    reference = case_table(name, "refdata").assign(r=lambda x: 1e5 * x.Event / x.PYear)[["Age", "r"]]
    changes = {
        "refdata": reference,
        "event": None,
        "ref_event": None,
        "ref_total": None,
        "ref_rate": "r",
        "pop_event": 538,
    }
    for overall in ({"ref_overall_rate": 2.63662}, {"ref_overall_event": 7420, "ref_overall_total": 281_422_206}):
        result = case(name, **changes, **overall, strata_stats=True, plots="all")
        # Yuan's figures 18 and 19.
        assert (round(result["SMR"].SmrUcl[0], 4), round(result["StdRate"].StdRate[0], 4)) == (1.1035, 2.6829)
        assert "1.0175" in str(result)
    with warned("crude rate is unknown"):
        assert np.isnan(case(name, **changes)["StdRate"].StdRate[0])


def test_the_exposed_group_orients_the_fractions_whatever_the_order():
    result = case("factory_mh_risk_ratio_af", order="internal")
    assert result["StdRisk"].Exposure.tolist() == ["No", "Yes"]
    assert result["AttrFraction"].Estimate.round(5).tolist() == [0.20531, 0.02799]  # as SAS printed them


def test_the_log_smr_is_the_constant_of_a_poisson_regression():
    result = case("blindness_smr_error_factor")
    rows = result["StrataSMR"]
    fit = sm.GLM(
        rows.ObservedEvents, np.ones(len(rows)), sm.families.Poisson(), offset=np.log(rows.ExpectedEvents)
    ).fit()
    found = result["SMR"].iloc[0]
    assert [found.LogSmr, found.LogStdErr, found.Z] == pytest.approx(
        [fit.params.iloc[0], fit.bse.iloc[0], fit.tvalues.iloc[0]], rel=1e-5
    )


def test_several_smrs_and_their_homogeneity_against_a_poisson_regression():
    result = case("prostate_direct_six_periods", method="indirect")
    rows = result["SMR"]
    assert rows.Smr[2] == pytest.approx(1)
    fit = sm.GLM(rows.ObservedEvents, np.ones(6), sm.families.Poisson(), offset=np.log(rows.ExpectedEvents)).fit()
    assert result["Homogeneity"].ChiSq.tolist() == pytest.approx([fit.pearson_chi2, fit.deviance])
    assert result["Homogeneity"].DF.tolist() == [5, 5]


def test_weights_of_the_exposed_give_the_smr():
    # A has 40 events; B's rates in A's person-time give 5 + 20.
    assert two(refdata="group:A")["Effect"].RateRatio[0] == pytest.approx(40 / 25)
    assert two(method="indirect", refdata="group:B")["SMR"].Smr[0] == pytest.approx(40 / 25)


def test_every_pair_or_each_against_one():
    assert len(case("prostate_direct_six_periods")["Effect"]) == 15
    effect = case("prostate_direct_six_periods", versus="1985-87", effect="diff")["Effect"]
    assert set(effect.group2) == {"1985-87"}
    assert effect.RateDiff.round(2)[0] == -0.25  # the textbook's 2.35 and 2.60


def test_mantel_haenszel_pairs_have_their_own_weights():
    school = case_table("school_mh_risk_diff")
    third = school[:6].assign(Smoking="Zz", Student=lambda x: x.Student * [1, 2, 3, 4, 5, 6])
    result = case("school_mh_risk_diff", data=pd.concat([school, third]), strata_effect=True, plots="all")
    assert result["Effect"].RiskDiff.round(5)[0] == -0.00698  # as with two groups, in Yuan's figure 11
    assert len(result["StdRisk"]) == 6 and "Versus" in str(result)


def test_the_standardized_odds_ratio():
    # Risks .2 and .125; variances (.0009 + .0021)/4 and (.000475 + .0032)/4.
    effect = two(stat="risk", effect="or")["Effect"].iloc[0]
    assert effect.OddsRatio == pytest.approx(0.25 / (1 / 7))
    assert effect.StdErr**2 == pytest.approx(0.00075 / 0.16**2 + 0.00091875 / (0.125 * 0.875) ** 2)


def test_standardized_means_from_subjects_or_summaries():
    # Means 2 and -12, variances 1 and 8: the mean is .75(2) + .25(-12), its variance .5625(1/3) + .0625(8/2).
    reference = pd.DataFrame({"age": ["x", "y"], "n": [3, 1]})
    subjects = pd.DataFrame({"age": list("xxxyy"), "v": [1, 2, 3, -10, -14]})
    summaries = pd.DataFrame({"age": ["x", "y"], "v": [2, -12], "s": [1, 8**0.5], "n": [3, 2]})
    for data, more in ((subjects, {"ref_total": "n"}), (summaries, {"sd": "s", "total": "n"})):
        result = stand.stdrate(data, refdata=reference, stat="mean", mean="v", strata="age", strata_stats=True, **more)
        assert [result["StdMean"].StdMean[0], result["StdMean"].StdErr[0] ** 2] == pytest.approx([-1.5, 0.4375])
        assert "Standardized Mean" in str(result)
    with refused("ref_total"):
        stand.stdrate(subjects, refdata=reference, stat="mean", mean="v", strata="age")
    with warned("one subject"):
        stand.stdrate(subjects[:4], refdata="equal", stat="mean", mean="v", strata="age")
    with refused("Subtract a constant"):
        stand.stdrate(subjects.assign(v=subjects.v + 1e9), refdata="equal", stat="mean", mean="v", strata="age")


@pytest.mark.parametrize("events", [0, 1, 7, 250])
@pytest.mark.parametrize("cl", ["gamma", "gamma-conservative", "dobson"])
def test_in_one_stratum_these_limits_are_the_exact_ones(events, cl):
    row = one(events, 100, cl=cl)["StdRate"].iloc[0]
    assert [row.LowerCL, row.UpperCL] == pytest.approx(np.nan_to_num(confint_poisson(events, 100, method="exact-c")))


def test_poisson_and_byar_limits():
    def limits(cl, events=10):
        reference = pd.DataFrame({"age": ["x"], "d": [1], "t": [100]})
        row = one(events, 100, method="indirect", refdata=reference, cl=cl)["SMR"].iloc[0]
        return [row.SmrLcl, row.SmrUcl]

    assert limits("poisson") == pytest.approx(stats.chi2.ppf([0.025, 0.975], [20, 22]) / 2)
    assert limits("poisson", 0) == pytest.approx([0, -np.log(0.025)])
    # 10 (1 - 1/90 - 1.96/9.4868)³ and 11 (1 - 1/99 + 1.96/9.9499)³
    assert limits("byar") == pytest.approx([4.7875, 18.3915], abs=1e-4)
    row = one(10, 1, cl="dobson-byar")["StdRate"].iloc[0]
    assert [row.LowerCL, row.UpperCL] == pytest.approx([4.7875, 18.3915], abs=1e-4)


@pytest.mark.parametrize("effect", ["ratio", "diff"])
@pytest.mark.parametrize("events", [(12, 5), (1, 30)])
def test_mover_limits_against_statsmodels(effect, events):
    data = pd.DataFrame({"arm": ["A", "B"], "age": "x", "d": events, "t": [100, 80]})
    row = two(data, effect=effect, effect_cl="mover", cl="gamma")["Effect"].iloc[0]
    expected = confint_poisson_2indep(
        events[0], 100, events[1], 80, method="mover", compare=effect, method_mover="exact-c"
    )
    assert [row.LowerCL, row.UpperCL] == pytest.approx(expected)


def test_mover_limits_when_an_arm_has_no_events():
    first = two(TWO.assign(d=[0, 0, 5, 10]), effect="ratio", effect_cl="mover")["Effect"].iloc[0]
    second = two(TWO.assign(d=[0, 0, 5, 10])[::-1], order="data", effect="ratio", effect_cl="mover")
    assert (first.RateRatio, first.LowerCL) == (0, 0) and 0 < first.UpperCL < 1
    assert (second["Effect"].LowerCL[0], second["Effect"].UpperCL[0]) == (pytest.approx(1 / first.UpperCL), np.inf)
    assert "Inf" in str(second)


def test_subjects_rows_equal_their_sums():
    subjects = stand.data_step(sample("sas/cdisc/adtte.xpt")).assign(d=lambda x: 1 - x.CNSR)
    sums = subjects.groupby(["TRTA", "AGEGR1"], as_index=False).agg(
        d=("d", "sum"), AVAL=("AVAL", "sum"), n=("d", "size")
    )
    call = {"refdata": "us2000", "group": "TRTA", "strata": "AGEGR1", "event": "d"}
    by_age = stand.stdrate(subjects, **call | {"strata": "AGE"}, total="AVAL", age_breaks=[0, 65, 81])
    pd.testing.assert_frame_equal(by_age["StdRate"], stand.stdrate(sums, **call, total="AVAL")["StdRate"])
    pd.testing.assert_frame_equal(
        stand.stdrate(subjects, **call, stat="risk")["StdRisk"],
        stand.stdrate(sums, **call, stat="risk", total="n")["StdRisk"],
    )


def test_min_events_marks_the_print_alone():
    marked = two(min_events=20)
    assert "0.1250*" in str(marked) and "0.2000*" not in str(marked) and "fewer than 20 events" in str(marked)
    pd.testing.assert_frame_equal(marked["StdRate"], two()["StdRate"])


def test_missing_strata_are_dropped_or_a_level():
    data = TWO.replace("y", "")
    with warned("2 rows have no group or stratum"):
        assert two(data)["StdRate"].ObservedEvents.tolist() == [10, 5]
    reference = pd.DataFrame({"age": [None, "x"], "t": [1, 3]})
    assert two(data, missing=True, refdata=reference)["StdRate"].StdRate[0] == pytest.approx(0.75 * 0.1 + 0.25 * 0.3)


def test_by_groups_share_a_reference_or_have_their_own():
    reference = pd.DataFrame({"arm": list("BBAA"), "age": ["x", "y"] * 2, "t": [0, 1, 1, 0]})
    assert two(group=None, by="arm", refdata=reference)["StdRate"].StdRate.tolist() == pytest.approx([0.1, 0.2])
    shared = two(group=None, by="arm", refdata=reference.drop(columns="arm"))
    assert shared["StdRate"].StdRate.tolist() == pytest.approx([0.2, 0.125])
    assert "arm=B" in str(shared)


@pytest.mark.parametrize("method", ["direct", "indirect", "mh"])
@pytest.mark.parametrize("fault", [{"t": 0}, {"t": 0, "d": 0}, {"d": np.nan}])
def test_a_by_group_that_fails_leaves_the_others(method, fault):
    data = pd.concat([TWO.assign(site=2), TWO.assign(site=1, **fault)])
    call = {"method": method, "refdata": None if method == "mh" else "total", "plots": "all", "strata_stats": True}
    with warned("site=1: its results are missing"):
        result = two(data, by="site", **call)
    assert result["StdRate"].StdRate[:2].isna().all() and result["StdRate"].site.tolist() == [1, 1, 2, 2]
    assert result["StdRate"].StdRate[2:].tolist() == two(**call)["StdRate"].StdRate.tolist()
    assert "Not computed" in str(result) and len(result.datasets) > 3


def test_integers_do_not_overflow():
    large = TWO.assign(d=TWO.d * 10**15, t=TWO.t * 10**16).astype({"d": "int64", "t": "int64"})
    with warned("the same t stands on 80 rows"):
        result = two(pd.concat([large] * 20), method="mh", refdata=None, stat="risk")
    assert result["Effect"].RiskRatio[0] == pytest.approx((5 + 10) / (2.5 + 20 / 3))


def test_a_limit_below_zero_names_a_better_kind():
    assert any("cl='gamma'" in note for note in one(1, 100).notes)


def test_a_variable_named_like_one_of_our_columns():
    result = two(TWO.rename(columns={"arm": "Method"}), group="Method")
    assert result["StdRate"].Method_.tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("changes", "match"),
    [
        ({"data": TWO.assign(t=[100, 0, 1, 1])}, "arm='A', age='y' has 30 events but no person-time"),
        ({"data": TWO.assign(d=[1, None, 1, 1])}, "age='y' has no row with both"),
        ({"data": TWO.assign(d=-1)}, "row 1.*event cannot be negative"),
        ({"data": TWO.assign(t=7), "stat": "risk"}, "a risk cannot exceed 1"),
        ({"stat": "risk", "total": None}, "without a total, must lie between 0 and 1"),
        ({"stat": "risk", "cl": "gamma"}, "no meaning.*These have: 'normal', 'lognormal', 'none'"),
        ({"cl": "poisson"}, "These have:.*'gamma'"),
        ({"method": "indirect", "refdata": "total", "cl": "gamma"}, "These have:.*'poisson'"),
        ({"method": "indirect", "refdata": "us2000"}, "has no rates"),
        ({"method": "indirect", "refdata": "total", "effect": "ratio"}, "goes with method='direct' or 'mh'"),
        ({"method": "indirect", "refdata": "total", "af": True}, "unexposed reference"),
        ({"method": "mh"}, "refdata has no meaning"),
        ({"method": "mh", "refdata": None, "group": None}, "needs `group`"),
        ({"method": "mh", "refdata": None, "where": "arm = 'A'"}, "needs two groups"),
        ({"af": True}, "af has no meaning"),
        ({"effect": "or"}, "These have: 'ratio', 'diff'"),
        ({"plots": "smr"}, "no meaning"),
        ({"total": None}, "needs `total`"),
        ({"event": None}, "exactly one of"),
        ({"refdata": None}, "needs refdata"),
        ({"refdata": pd.DataFrame({"age": ["x"], "t": [1]})}, "refdata has no stratum age='y'"),
        ({"refdata": pd.DataFrame({"age": ["x", "y"], "w": 1}), "stat": "risk", "total": None}, "ref_total"),
        ({"by": "arm"}, "one role only"),
    ],
)
def test_refusals(changes, match):
    with refused(match):
        two(**changes)


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plots_are_saved(kind, start, tmp_path):
    result = two(TWO.replace("A", r"_$\frac$"), plots="effect groups")
    result.save(tmp_path / f"plot.{kind}")
    result.save(tmp_path / f"one.{kind}", "dist")
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["one", "plot-effect", "plot-groups"]
    assert (tmp_path / f"one.{kind}").read_bytes().startswith(start)


def test_plots_survive_zeros_and_are_embedded(tmp_path):
    with quietly():
        two(TWO.assign(d=[0, 0, 0, 1]), plots="all", out=[tmp_path / "a.rtf", tmp_path / "a.html"])
    assert (tmp_path / "a.rtf").read_text().count("pngblip") == (tmp_path / "a.html").read_text().count("<img") == 4


def test_homogeneity_of_risks_in_one_stratum_is_the_chi_square_test():
    data = pd.DataFrame({"arm": ["A", "B"], "age": "x", "d": [80, 60], "t": 100})
    found = two(data, method="indirect", stat="risk", refdata="total")["Homogeneity"]
    assert found.ProbChiSq.tolist() == pytest.approx([stats.chi2_contingency([[80, 20], [60, 40]], False).pvalue])


def test_only_subjects_rows_are_counted_as_persons():
    subjects = pd.DataFrame({"age": list("xxyy"), "d": [1, 0, 1, 1]})
    call = {"stat": "risk", "event": "d", "strata": "age"}
    assert stand.stdrate(subjects, refdata=subjects[1:], **call)["StdRisk"].StdRisk[0] == pytest.approx(5 / 6)
    with refused("no list of subjects"):
        stand.stdrate(subjects, refdata=pd.DataFrame({"age": ["x", "y"], "d": [0, 1], "n": [900, 100]}), **call)
    with refused("must be 0 or 1"):
        stand.stdrate(subjects.assign(d=0.2), refdata="total", **call)
    with warned("left out 1 row with a missing figure"):
        stand.stdrate(subjects.replace(0, np.nan), refdata="total", **call)


def test_the_references_multiplier_is_not_assumed_in_silence():
    data = TWO[:2].rename(columns={"d": "r"})
    with warned("Give ref_rate_mult"):
        stand.stdrate(
            data, refdata=data, method="indirect", rate="r", rate_mult=1000, ref_rate="r", total="t", strata="age"
        )


def test_events_without_weight_do_not_make_a_rate_reliable():
    with quietly():
        text = str(two(TWO.assign(d=[1, 90, 30, 0], t=[100, 100, 100, 0]), method="mh", refdata=None, min_events=20))
    assert "0.0100*" in text and "0.3000*" not in text


def test_equal_weights_are_the_same_in_every_by_group():
    with warned("arm=B: The study has no data in 1 stratum"):
        two(TWO[:3], group=None, by="arm")
