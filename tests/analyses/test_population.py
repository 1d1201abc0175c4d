"""Published tables: ages in other forms, denominators apart, and wide tables.

With ESP 2013, the ages 0-44, 45-64 and 65+ weigh 54,000, 26,500 and 19,500 of 100,000; 95+ weighs 200.
"""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import counted, refused, small, warned

import stand

AGES = ["0-44", "45-64", "65+"]
CASES = pd.DataFrame({"age": AGES, "d": [4, 30, 150]})
PEOPLE = pd.DataFrame({"age": AGES, "t": [50_000, 25_000, 15_000]})
BOTH = CASES.merge(PEOPLE)
RIGHT = 4.32 + 31.8 + 195


def rates(data, **changes):
    call = {"refdata": "esp2013", "event": "d", "total": "t", "strata": "age"}
    return stand.stdrate(data, **call | changes)["StdRate"]


def table(*rows):
    return pd.DataFrame(rows, columns=["age", "d", "t"])


def test_a_finer_study_is_merged_to_the_reference():
    life = table(("0-94", 800, 100_000), ("95-99", 60, 250), ("100-104", 18, 45), ("105+", 2, 5))
    assert rates(life).StdRate[0] == pytest.approx(99_800 * 0.008 + 200 * 80 / 300)
    with refused("gap at age 100-104"):
        rates(life.drop(2))


def test_single_years_and_bands_take_age_breaks():
    single = table(("20", 4, 50_000), ("45-49", 30, 25_000), ("70", 140, 14_900), ("110+", 10, 100))
    assert rates(single, age_breaks=[0, 45, 65]).StdRate[0] == pytest.approx(RIGHT)
    with refused("band '45-49', which age_breaks cuts at 47"):
        rates(single, age_breaks=[0, 47])
    with refused("'old', which is no age"):
        rates(single.replace("70", "old"), age_breaks=[0, 45], refdata="total")


def test_by_groups_keep_their_own_open_bands():
    finer = table(("0-44", 4, 50_000), ("45-64", 30, 25_000), ("65-74", 50, 9_000), ("75+", 100, 6_000))
    found = rates(pd.concat([BOTH.assign(area="A"), finer.assign(area="B")]), by="area")
    assert found.StdRate.tolist() == pytest.approx([RIGHT, 4.32 + 31.8 + 10_500 * 50 / 9_000 + 9_000 * 100 / 6_000])
    with refused("overlap"):
        rates(pd.concat([BOTH.assign(area="A"), finer.assign(area="B")]), group="area")


def test_rates_without_populations():
    bare = pd.DataFrame({"age": AGES, "r": [8, 120, 1000]})
    result = stand.stdrate(bare, refdata="esp2013", rate="r", strata="age", cl="gamma", strata_stats=True, plots="all")
    row = result["StdRate"].iloc[0]
    assert row.StdRate == pytest.approx(RIGHT) and "231.1" in str(result)
    assert row[["ObservedEvents", "PopTime", "CrudeRate", "StdErr", "LowerCL", "UpperCL"]].isna().all()
    with refused("several rates"):
        stand.stdrate(pd.concat([bare, bare]), refdata="esp2013", rate="r", strata="age")
    with refused("needs `total` too"):
        stand.stdrate(bare, refdata="total", rate="r", strata="age")


@pytest.mark.parametrize("figures", [(12, "Not Applicable"), (12, 40)])
def test_an_age_that_is_not_stated(figures):
    with warned("age='Not Stated', and so 12 of the 196 events"):
        assert rates(pd.concat([BOTH, table(("Not Stated", *figures))])).StdRate[0] == pytest.approx(RIGHT)
    with warned("any that it withholds"):
        rates(pd.concat([BOTH, table(("Not Stated", "Suppressed", figures[1]))]))


def test_a_reference_with_other_names():
    reference = pd.DataFrame({"AgeGroup": AGES, "Standard": [540, 265, 195]})
    for names in ({"AGE": "agegroup"}, "age=AgeGroup"):
        assert rates(BOTH, refdata=reference, ref_total="Standard", ref_strata=names).StdRate[0] == pytest.approx(RIGHT)
    with refused("give ref_strata={'age': NAME}"):
        rates(BOTH, refdata=reference, ref_total="Standard")
    weights = pd.DataFrame({"Gender": ["F", "M"], "ratio": [0.75, 0.25]})
    data = counted({("A", "F"): (1, 10), ("A", "M"): (5, 10)})
    assert small(data, refpop=weights, ref_strata={"sex": "gender"})["tb1"].adjrate[0] == pytest.approx(20)


def test_counts_or_cases_with_their_population():
    listed = pd.DataFrame({"age": np.repeat([30.5, 50, 70], CASES.d)})
    expected = rates(BOTH)
    pd.testing.assert_frame_equal(rates(CASES, population=PEOPLE), expected)
    pd.testing.assert_frame_equal(rates(listed, event=None, population=PEOPLE, age_breaks=[0, 45, 65]), expected)
    with refused(r"age_breaks=\[0, 45, 65\]"):
        rates(listed, event=None, population=PEOPLE)


def test_a_population_without_cases_has_none():
    assert rates(CASES[1:], population=PEOPLE).StdRate[0] == pytest.approx(RIGHT - 4.32)
    people = pd.concat([PEOPLE.assign(area="A"), PEOPLE.assign(area="B")])
    assert rates(CASES.assign(area="a"), population=people, by="area").StdRate.tolist() == pytest.approx([RIGHT, 0])


def test_cases_without_a_population():
    with refused("nobody with age='45-64', sex='M', where data .* has 30 events"):
        rates(CASES.assign(sex=["F", "M", "F"]), population=PEOPLE.assign(sex="F"), group="sex")


def test_causes_share_one_population():
    causes = pd.concat([CASES.assign(cause="a"), CASES.assign(cause="b", d=[0, 0, 15])])
    assert rates(causes, population=PEOPLE).StdRate[0] == pytest.approx(RIGHT + 19.5)
    assert rates(causes, population=PEOPLE, by="cause").StdRate.tolist() == pytest.approx([RIGHT, 19.5])


def test_the_bands_of_the_two_need_only_nest():
    cases = pd.DataFrame({"age": ["Under 45", "45 to 54", "55 to 64", "65 and over"], "d": [4, 10, 20, 150]})
    people = pd.DataFrame({"age": ["0-19", "20-44", "45-64", "65-84", "85+"], "t": [2e4, 3e4, 25e3, 14e3, 1e3]})
    assert rates(cases, population=people).StdRate[0] == pytest.approx(RIGHT)


def test_where_selects_from_both_and_years_must_agree():
    people = pd.concat([PEOPLE.assign(year=2001), PEOPLE.assign(year=2002, t=PEOPLE.t + 9)])
    cases = CASES.assign(year=2001, cause="a")
    assert rates(cases, population=people, where="year = 2001 and cause = 'a'").StdRate[0] == pytest.approx(RIGHT)
    with warned("has year='2002', which data .* lacks"):
        rates(cases, population=people)
    with warned("year='2002', for which data .* has no case at all"):
        rates(cases, population=people, by="year")
    with refused("has only some of them"):
        rates(cases, population=people, where="year = 2001 or cause = 'a'")


def test_each_data_set_loses_its_own_subtotals_and_is_accounted_for():
    people = pd.concat([PEOPLE, pd.DataFrame({"age": ["Total"], "t": 90_000})])
    with warned(r"population \(DataFrame\): left out 1 row"):
        result = stand.stdrate(CASES, population=people, refdata="esp2013", event="d", total="t", strata="age")
    inputs = result.provenance["inputs"]
    assert [(x["parameter"], x["rows"]["read"]) for x in inputs[:2]] == [("data", 3), ("population", 4)]
    assert result["StdRate"].StdRate[0] == pytest.approx(RIGHT)


def test_headings_that_are_age_bands(tmp_path):
    (tmp_path / "d.csv").write_text("Deaths in 2020\narea,0-44,45-64,65+,Total\nA,4,30,150,184\n")
    (tmp_path / "t.csv").write_text("area;Under 45;45 to 64;65 and over\nA;50000;25000;15000\n")
    (tmp_path / "w.csv").write_text("0-44,45-64,65+\n540,265,195\n")
    found = rates(tmp_path / "d.csv", population=tmp_path / "t.csv", refdata=tmp_path / "w.csv", by="area")
    assert found.StdRate[0] == pytest.approx(RIGHT)
    data = counted({("A", age): (1, size) for age, size in zip(AGES, (10, 5, 2), strict=True)}, ("arm", "age"))
    assert small(data, adj_varlist="age", refpop=pd.read_csv(tmp_path / "w.csv") / 1000)["tb1"].adjrate[
        0
    ] == pytest.approx(20.45)


@pytest.mark.parametrize(
    ("columns", "form"),
    [
        ({"age": AGES, "Male": 1, "Female": 2}, "each sex"),
        ({"age": AGES, "2001": 1, "2002": 2}, "each year"),
        ({"area": ["A"], "d_0_44": 1, "d_45_64": 2, "t_0_44": 3, "t_45_64": 4}, "each figure and age band"),
    ],
)
def test_other_wide_forms_are_named_with_a_call_that_works(columns, form):
    with refused(form) as caught:
        rates(pd.DataFrame(columns))
    call = re.search(r"(pandas\.wide|data_step).*\)", str(caught.value))[0]
    long = eval(call, {"pandas": pd, "data_step": stand.data_step, "PATH": pd.DataFrame(columns)})
    assert len(long) == 2 * len(pd.DataFrame(columns)) and "age" in long


@pytest.mark.parametrize("mark", [None, "T", "Both", "Combined"])
@pytest.mark.parametrize("seed", range(5))
def test_totals_that_only_the_population_proves_are_never_counted_in_silence(mark, seed):
    random = np.random.default_rng(seed)

    def table(name, low, high):
        urban, rural = random.integers(low, high, (2, 3))
        areas = ["Urban"] * 3 + ["Rural"] * 3 + [mark] * 3
        return pd.DataFrame(
            {"home": areas, "age": ["0-44", "45-64", "65+"] * 3, name: [*urban, *rural, *urban + rural]}
        )

    cases, people = table("d", 0, 3), table("pop", 9_000, 50_000)
    with warned("subtotals-counted"):
        stand.stdrate(cases, population=people, refdata="esp2013", event="d", total="pop", strata="age")


@pytest.mark.parametrize("label", ["A00-Y89 All causes", "Cancer, all sites", "All-cause", "00 Total"])
def test_a_total_is_known_behind_a_code_or_a_name(label):
    causes = ["Lung"] * 3 + ["Colon"] * 3 + [label] * 3
    cases = pd.DataFrame(
        {"cause": causes, "age": ["0-44", "45-64", "65+"] * 3, "d": [3, 41, 97, 2, 29, 73, 58, 311, 902]}
    )
    people = pd.DataFrame({"age": ["0-44", "45-64", "65+"], "pop": [50_000, 25_000, 15_000]})
    with warned("totals-do-not-add-up"):
        stand.stdrate(cases, population=people, refdata="esp2013", event="d", total="pop", strata="age")
