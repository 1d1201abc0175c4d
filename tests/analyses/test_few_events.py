"""Limits and tests that hold with few events. The R packages' figures are among the reference cases."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import case, case_path, case_table, counted, quietly, refused, small, warned
from scipy import stats
from statsmodels.stats import proportion, rates

import stand


def table(first, second):
    rows = [(arm, s, *cell) for arm, cells in zip("AB", (first, second), strict=True) for s, cell in enumerate(cells)]
    return pd.DataFrame(rows, columns=["arm", "s", "d", "t"])


def risks(first, second, **changes):
    call = {"stat": "risk", "refdata": "equal", "group": "arm", "strata": "s", "event": "d", "total": "t"}
    return stand.stdrate(table(first, second), **call | changes)


@pytest.mark.parametrize("name", ["common", "rare", "trial"])
def test_stand_gives_the_same_reference_figures(name):
    name = f"risk_{name}_score_diff"
    cells = {(row.arm, row.stratum): (row.x, row.n) for row in case_table(name).itertuples()}
    weights = case_table(name, "refdata").rename(columns={"stratum": "sex"})
    result = small(counted(cells), refpop=weights, ref_weight="n", cl="wilson", effect_cl="score")
    expected = json.loads(case_path(name).read_text())["expected"]
    for found, rows in ((result["tb1"][["adjlcl", "adjucl"]], "StdRisk"), (result["tb2"][["lcl", "ucl"]], "Effect")):
        limits = [[100 * float(row["LowerCL"]), 100 * float(row["UpperCL"])] for row in expected[rows]]
        assert found.to_numpy() == pytest.approx(np.array(limits), abs=1e-5)


def test_four_against_none(tmp_path):
    result = risks(
        [(4, 100)], [(0, 100)], cl="wilson", effect="ratio", effect_cl="score", plots="all", out=tmp_path / "a.rtf"
    )
    assert result["StdRisk"].UpperCL.tolist() == pytest.approx(
        proportion.proportion_confint([4, 0], 100, method="wilson")[1]
    )
    effect = result["Effect"].iloc[0]
    assert pytest.approx(0.04 / np.sqrt(0.02 * 0.98 * 2 / 100 * 200 / 199)) == effect.Z
    assert (effect.RiskRatio, effect.UpperCL) == (np.inf, np.inf) and effect.LowerCL > 1
    nothing = risks([(0, 100)], [(0, 100)], effect="diff", effect_cl="score")["Effect"].iloc[0]
    assert nothing.ProbZ == 1 and nothing.UpperCL == pytest.approx(-nothing.LowerCL) and nothing.UpperCL > 0.03


@pytest.mark.parametrize("effect", ["ratio", "diff"])
def test_score_limits_of_rates(effect):
    found = risks([(7, 310)], [(3, 450)], stat="rate", mult=1, effect=effect, effect_cl="score")["Effect"].iloc[0]
    for limit in (found.LowerCL, found.UpperCL):
        test = rates.test_poisson_2indep(7, 310, 3, 450, value=limit, method="score", compare=effect)
        assert test.pvalue == pytest.approx(0.05)


@pytest.mark.parametrize(("stat", "effect", "null"), [("risk", "diff", 0), ("risk", "ratio", 1), ("rate", "diff", 0)])
def test_p_and_limits_agree_even_with_tiny_strata(stat, effect, null):
    random = np.random.default_rng(1)
    index = pd.MultiIndex.from_product([range(2000), list("AB"), range(4)], names=["run", "arm", "s"])
    sizes = random.integers(1, 100, len(index))
    data = pd.DataFrame({"d": random.binomial(sizes, 0.02), "t": sizes}, index).reset_index()
    call = {"refdata": "equal", "group": "arm", "strata": "s", "event": "d", "total": "t", "by": "run"}
    found = stand.stdrate(data, stat=stat, effect=effect, effect_cl="score", **call)["Effect"]
    assert ((found.ProbZ < 0.05) == ((found.LowerCL > null) | (found.UpperCL < null))).all()
    assert 20 < (found.ProbZ < 0.05).sum() < 200


def test_a_score_comparison_leaves_out_what_one_group_lacks():
    with warned("over the strata that both have"):
        found = risks([(1, 10), (9, 10)], [(2, 10)], effect="diff", effect_cl="score")["Effect"].iloc[0]
    assert (found.Risk, found.CompRisk, found.RiskDiff) == pytest.approx((0.1, 0.2, -0.1))


def test_sato_is_mcnemar_in_matched_pairs():
    pairs = [(1, 0)] * 9 + [(0, 1)] * 3 + [(1, 1)] * 5 + [(0, 0)] * 23
    call = {"method": "mh", "refdata": None, "effect": "diff"}
    arms = [[(pair[side], 1) for pair in pairs] for side in (0, 1)]
    assert risks(*arms, effect_cl="sato", **call)["Effect"].StdErr[0] == pytest.approx(np.sqrt(12 - 36 / 40) / 40)
    assert any("effect_cl='sato'" in note for note in risks(*arms, **call).notes)
    with refused("needs effect='diff'"):
        risks(*arms, effect_cl="sato", **call | {"effect": "ratio"})


def test_the_exact_p_of_an_smr():
    data = pd.DataFrame({"s": ["x"], "d": 1, "t": 1000})
    call = {"method": "indirect", "refdata": data.assign(d=7, t=2000), "event": "d", "total": "t", "strata": "s"}
    exact = stand.stdrate(data, cl="poisson", **call)
    assert exact["SMR"].ProbExact[0] == pytest.approx(2 * stats.poisson.cdf(1, 3.5))
    assert "Exact P" in str(exact) and "Exact P" not in str(stand.stdrate(data, **call))
    assert stand.stdrate(data.assign(d=9), **call)["SMR"].ProbExact[0] == pytest.approx(2 * stats.poisson.sf(8, 3.5))


def test_identical_rates_over_common_strata():
    first, second = [(10, 1000), (32, 1000)], [(10, 1000)]
    with warned("empty_strata='common'"):
        assert risks(first, second)["Effect"].RiskRatio[0] == pytest.approx(2.1)
    with warned("Left out of every group"):
        assert risks(first, second, empty_strata="common")["Effect"].RiskRatio[0] == pytest.approx(1)
    rows = counted({("A", "F"): (10, 1000), ("A", "M"): (32, 1000), ("B", "F"): (10, 1000)})
    with warned("empty_strata='common'"):
        small(rows)
    with quietly():
        assert small(rows, empty_strata="common")["tb1"].adjrate.tolist() == pytest.approx([1, 1])


def test_a_note_names_the_sound_option_only_where_there_is_cause():
    def advice(result):
        return " ".join(note for note in result.notes if "cover less" in note)

    assert "cl='wilson' and effect_cl='score'" in advice(risks([(4, 100)], [(40, 100)]))
    assert "cl='wilson'" in advice(risks([(96, 100)], [(40, 100)]))
    assert "cl='gamma'" in advice(risks([(4, 100)], [(40, 100)], stat="rate"))
    assert "cl='wilson'" in advice(small(counted({("A", "F"): (4, 100)})))
    assert not advice(risks([(30, 100)], [(40, 100)]))
    assert not advice(risks([(4, 100)], [(40, 100)], cl="wilson", effect_cl="score"))


def test_homogeneity_of_the_strata():
    # Rothman and Greenland give 11.1 on 4 degrees of freedom for the British doctors' rate ratios.
    doctors = case("doctors_mh_rate_ratio", select="Homogeneity")
    pearson = doctors["Homogeneity"].set_index("Test").loc["Pearson"]
    assert pearson.ChiSq == pytest.approx(11.15, abs=0.06) and pearson.DF == 4
    assert "Homogeneity of the Strata Rate Ratios" in str(doctors) and any("differ" in x for x in doctors.notes)
    # Two strata: the squared distance of the log ratios over the sum of their variances.
    wald = risks([(20, 100), (10, 100)], [(10, 100), (20, 100)], stat="rate")["Homogeneity"].iloc[0]
    assert wald.ChiSq == pytest.approx(np.log(4) ** 2 / 0.3)


def test_own_horizons():
    found = case("pie_cohort", horizons=[3, 1], agefree=70)["lifetime"]
    assert found.horizon[:3].tolist() == ["1 year", "3 years", "Lifetime"] and found.age[:2].tolist() == [70, 72]
    with warned("goes past maxage"):
        case("pie_cohort", horizons=90)


@pytest.mark.parametrize("exposed", ["A", "B"])
def test_the_attributable_fraction_follows_the_score_limits(exposed):
    data = pd.DataFrame(
        {"g": list("AAABBB"), "s": [1, 2, 3] * 2, "d": [4, 0, 10, 1, 2, 3], "n": [50, 20, 10, 30, 60, 12]}
    )
    call = {"method": "mh", "stat": "risk", "event": "d", "total": "n", "group": "g", "strata": "s", "effect": "ratio"}
    with quietly():
        result = stand.stdrate(data, effect_cl="score", af=True, exposed=exposed, **call)
    limits = result["Effect"].filter(regex="(?i)[lu]cl").iloc[0].to_numpy()
    limits = limits if exposed == "A" else 1 / limits[::-1]
    assert result["AttrFraction"].filter(regex="(?i)[lu]cl").iloc[0].to_numpy() == pytest.approx(1 - 1 / limits)
