"""An age has a unit. Expected rates are worked out here, from ages in years and the standard's published weights."""

import random

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import quietly, refused, warned

import stand
from stand.data.source import Variable
from stand.strata import ages
from stand.sums import age_units

BREAKS = [0, 5, 45]
ESP2013 = np.array([5_000, 49_000, 46_000]) / 100_000  # Eurostat's weights of 0-4, 5-44 and 45+
COUNTS = {"event": "d", "total": "n", "strata": "age", "age_range": "study"}


def subjects(seed):
    """Return subjects whose age is written in any unit, and each band's risk by their true age."""
    chance = random.Random(seed)
    rows, bands = [], []
    for number in range(240):
        years = chance.choice([0, 1, 4, 5, 11, 44, 45, 70])
        written = {
            "YEARS": years,
            "Months": 12 * years + chance.randrange(12),
            "WEEKS": int(52.18 * years) + chance.randrange(2, 50),
            "DAYS": int(365.25 * years) + chance.randrange(2, 360),
        }
        unit = chance.choice(list(written))
        rows.append((f"S{number}", "A", written[unit], unit, int(chance.random() < 0.2 + years / 120), 1))
        bands.append((years >= 5) + (years >= 45))
    frame = pd.DataFrame(rows, columns=["USUBJID", "arm", "AGE", "AGEU", "d", "n"])
    return frame, frame.d.groupby(bands).mean().to_numpy()


def macro(frame, **changes):
    call = {"outcome_var": "d", "measure_var": 1, "group_var": "arm", "adj_varlist": "age", "refpop": "esp2013"}
    return stand.stand(frame, **(call | changes))


def rate(frame, **changes):
    return stand.stdrate(frame, **(COUNTS | {"refdata": "esp2013"} | changes))["StdRate"].StdRate.item() / 100_000


@pytest.mark.parametrize("engine", ["pandas", "polars", "duckdb", "csv"])
@pytest.mark.parametrize("seed", range(2))
def test_mixed_units_give_the_rate_of_the_true_ages(seed, engine, tmp_path):
    frame, risks = subjects(seed)
    frame.to_csv(path := tmp_path / "adsl.csv", index=False)
    data = {"pandas": frame, "polars": pl.read_csv(path), "duckdb": duckdb.read_csv(str(path)), "csv": path}[engine]
    assert macro(data, age_breaks=BREAKS)["tb1"].adjrate.item() == pytest.approx(100 * risks @ ESP2013)
    assert rate(data, age_breaks=BREAKS) == pytest.approx(risks @ ESP2013)


def test_mixed_units_in_incidence_a_reference_and_a_list_of_cases():
    frame, risks = subjects(2)
    events = frame.loc[frame.d == 1, ["USUBJID"]].assign(term="Rash")
    call = {"id": "USUBJID", "group": "arm", "terms": "term", "strata": "AGE", "age_breaks": BREAKS}
    result = stand.incidence(frame, events, refpop="esp2013", **call)
    assert result["rates"].adjrate.iloc[0] == pytest.approx(100 * risks @ ESP2013)
    # A study that is its own reference has its crude risk.
    own = macro(frame, refpop=frame, ref_weight=1, age_breaks=BREAKS)
    assert own["tb1"].adjrate.item() == pytest.approx(100 * frame.d.mean())
    cases = pd.DataFrame({"age": [3, 50, 50, 135], "ageu": ["YEARS", "MONTHS", "YEARS", "MONTHS"]})
    people = pd.DataFrame({"age": ["0-4", "5-44", "45+"], "n": 100})
    found = rate(cases, event=None, population=people, age_breaks=BREAKS)
    assert found == pytest.approx(np.array([2, 1, 1]) / 100 @ ESP2013)


@pytest.mark.parametrize("units", [["YEARS"], ["Years", "", None, "yr"], [None]])
def test_years_raise_nothing(units):
    frame = pd.DataFrame({"AGE": [1, 20, 50, 3] * 6, "d": [1, 0, 0, 0] * 6, "arm": "A"})
    result = macro(frame.assign(AGEU=units * (24 // len(units))), age_breaks=BREAKS)
    assert result["tb1"].adjrate.item() == pytest.approx(50 * ESP2013[0])
    assert "unit" not in " ".join(result.notes)


@pytest.mark.parametrize(("name", "more"), [("AGEMOS", {}), ("Age (days)", {}), ("AGE", {"AGEU": "MONTHS"})])
def test_one_short_unit_is_cut_in_that_unit_and_meets_no_years(name, more):
    frame = pd.DataFrame({name: [2, 2, 135, 135, 50, 50], "d": [1, 0, 1, 1, 0, 0], "arm": "A", **more})
    call = {"adj_varlist": [name], "age_breaks": BREAKS}
    assert macro(frame, refpop="total", **(call | {"age_breaks": [0, 45]}))["tb1"].total.item() == 6
    with refused("is in (months|days), but esp2013 is in years"):
        macro(frame, **call)
    years = pd.DataFrame({"age": ["0-4", "5-44", "45+"], "RATIO": ESP2013})
    with refused("does not state that unit"):
        macro(frame, refpop=years, ref_strata={name: "age"}, **(call | {"age_breaks": [0, 45]}))


def test_a_reference_or_population_in_months_meets_no_years():
    study = pd.DataFrame({"age": [1, 20, 50], "d": 1, "n": 10})
    months = pd.DataFrame({"age_months": ["0-4", "5-44", "45+"], "n": 100})
    for call in ({"refdata": months}, {"population": months}):
        with refused("is in months"):
            rate(study, age_breaks=[0, 45], **call)


def test_groups_beside_ageu():
    frame = pd.DataFrame({"AGEGR1": ["0-4", "5-44"] * 2, "AGEU": "MONTHS", "d": [1, 0, 0, 0], "arm": "A"})
    with refused("is in months"):
        macro(frame, adj_varlist="AGEGR1")
    weights = pd.DataFrame({"AGEGR1": ["0-4", "5-44"], "RATIO": [0.2, 0.8]})
    assert macro(frame, adj_varlist="AGEGR1", refpop=weights)["tb1"].adjrate.item() == pytest.approx(10)


@pytest.mark.parametrize("units", [["MONTHS", ""], ["MONTHS", "DAYS"], ["YEARS", "furlongs"]])
def test_units_that_cannot_be_settled(units):
    with refused("no one unit"):
        macro(pd.DataFrame({"AGE": [1, 2], "AGEU": units, "d": [0, 1], "arm": "A"}), refpop="total", age_breaks=BREAKS)


def test_an_unknown_unit_is_warned_of():
    with warned("no known unit"):
        macro(pd.DataFrame({"AGE": [1, 9, 50], "AGEU": 4, "d": [0, 1, 0], "arm": "A"}), age_breaks=BREAKS)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("age_months", ["0-5", "6-11", "12-59"]),
        ("age", ["<6 months", "6-11 months", "1-4 years"]),
        ("age", ["Months (0-5)", "Age in months: 6-11", "12 to 59 mo"]),
    ],
)
def test_bands_of_months_that_fill_whole_years(name, labels):
    frame = pd.DataFrame({name: labels, "d": [3, 1, 10], "n": [10, 30, 20]})
    # Eurostat gives age 0 the weight 1,000, and the ages 1-4 the weight 4,000.
    assert rate(frame, strata=name) == pytest.approx(0.2 * 4 / 40 + 0.8 * 10 / 20)


@pytest.mark.parametrize("labels", [["0-5", "6-17"], ["6-11", "12-59"], ["0-4", "6-11"], ["0-11", "12+ days"]])
def test_other_bands_of_months(labels):
    with refused("is in .*months"):
        rate(pd.DataFrame({"age_months": labels, "d": 1, "n": 10}), strata="age_months")


@pytest.mark.parametrize(
    ("unit", "headings"),
    {
        "months": ["age_months", "AGEMOS", "ageInMonths", "RIDAGEMN", "Age group (months)", "edad_meses", "age_mth"],
        "days": ["AGEDY", "Age (days)", "Age at onset, days", "AGEGR1_days"],
        "years": ["AGEYRS", "Age (years) at month 6", "Age in years and months"],
        "": ["AGE", "Age at last birthday", "Age on day 1", "Age at 12 months", "age_week12", "Age on admission day"],
    }.items(),
)
def test_the_unit_of_a_heading(unit, headings):
    assert [age_units.stated(Variable(heading)) for heading in headings] == [unit] * len(headings)


@pytest.mark.parametrize("seed", range(6))
def test_the_last_single_year_stands_for_all_above_it(seed):
    chance = np.random.default_rng(seed)
    top, cut = chance.choice([80, 85, 90]), chance.choice([65, 80])
    table = pd.DataFrame({"age": range(top + 1), "n": chance.integers(500, 900, top + 1)})
    table.loc[top, "n"] *= 4
    sizes = np.array([table.n[:cut].sum(), table.n[cut:].sum()])
    study = pd.DataFrame({"age": [f"0-{cut - 1}", f"{cut}+"], "d": [5, 40], "n": 100})
    result = stand.stdrate(study, refdata=table, **COUNTS)
    assert result["StdRate"].StdRate.item() == pytest.approx([5_000, 40_000] @ sizes / sizes.sum())
    assert f"taken as {top}+" in " ".join(result.notes)
    weights = study[["age"]].assign(n=1)
    assert rate(study[["age", "d"]], population=table, refdata=weights) == pytest.approx(np.mean([5, 40] / sizes))


@pytest.mark.parametrize("last", [70, 84])
def test_single_years_that_merely_stop_leave_a_gap(last):
    study = pd.DataFrame({"age": ["0-64", "65+"], "d": 5, "n": 100})
    with refused("gap"):
        rate(study, refdata=pd.DataFrame({"age": range(last + 1), "n": 700}))


def test_ref_strata_names_the_variables_of_the_population():
    deaths = pd.DataFrame({"band": ["0-4", "5-44", "45+"], "gender": "F", "d": [1, 2, 3]})
    people = pd.DataFrame({"AGE": deaths.band, "band": "x", "SEX": "F", "n": 100})
    call = {"population": people, "strata": "band", "group": "gender"}
    for refdata in ("esp2013", pd.DataFrame({"band": deaths.band, "n": ESP2013})):
        found = rate(deaths, refdata=refdata, ref_strata={"band": "AGE", "gender": "SEX"}, **call)
        assert found == pytest.approx([0.01, 0.02, 0.03] @ ESP2013)
    with refused("ref_strata='SEKS' is not a variable of population"):
        rate(deaths, ref_strata={"band": "AGE", "gender": "SEKS"}, **call)


def test_labels_that_begin_with_the_name():
    named = ["Age at time of death, 5 to 9 years", "Age group: 5-9", "AGE_5_9", "agegrp 5-9", "Groupe d'âge, 5 à 9 ans"]
    assert {ages.parse(label).text for label in named} == {"5-9"}
    assert not any(map(ages.parse, ["Age group 2", "Age group: 2", "Age not over 65", "Stage: 1-2", "Age, 5-9 days"]))


def test_eurostats_open_class_starts_after_the_last_year_of_its_own_table():
    def table(last):
        return pd.DataFrame({"age": ["Y_LT1", *(f"Y{age}" for age in range(1, last + 1)), "Y_OPEN"], "n": 10})

    study = table(84).assign(d=[0] * 85 + [10])
    assert rate(study) == pytest.approx(0.025)  # Eurostat's weights from 85 on are 1,500, 800 and 200
    assert rate(study, refdata=table(99)) == pytest.approx(16 / 101)
    assert rate(study[["age", "d"]], population=table(99)) == pytest.approx(0.025 / 16)


def test_by_groups_keep_their_top_bands_under_any_name():
    frame = pd.DataFrame({"era": [1, 1, 2, 2, 2], "band": ["0-79", "80+", "0-79", "80-89", "90+"]})
    with quietly():
        call = COUNTS | {"strata": "band", "by": "era", "refdata": "esp2013"}
        result = stand.stdrate(frame.assign(d=[0, 1, 0, 0, 1], n=1), **call)
    assert result["StdRate"].StdRate.tolist() == pytest.approx([5_000, 1_000])  # the weights of 80+ and of 90+


@pytest.mark.parametrize("seed", range(3))
def test_where_reaches_the_population_under_its_own_names(seed):
    chance = np.random.default_rng(seed)
    deaths = pd.DataFrame({"age": ["0-4", "5-44", "45+"] * 2, "gender": list("MMMFFF"), "d": chance.integers(1, 50, 6)})
    people = pd.DataFrame({"band": deaths.age, "SEX": deaths.gender, "n": chance.integers(500, 900, 6)})
    call = {"population": people, "ref_strata": {"age": "band", "gender": "SEX"}}
    women = (deaths.d / people.n).to_numpy()[3:]
    for more in ({}, {"group": "gender"}):
        assert rate(deaths, where="lowcase(gender)='f'", **call, **more) == pytest.approx(women @ ESP2013)
    found = rate(deaths, where="gender='F' and age ne '0-4'", **call)
    assert found == pytest.approx(np.average(women[1:], weights=ESP2013[1:]))
    with quietly():
        result = stand.stdrate(
            deaths, where="gender='F'", refdata="esp2013", population=people, ref_strata={"age": "band"}, **COUNTS
        )
    assert "in the cases alone" in " ".join(result.notes)
    with refused("do not have the same values"):
        rate(deaths, where="gender ne 'M'", **(call | {"population": people.replace({"M": "m", "F": "f"})}))


def test_a_test_of_bands_is_not_applied_to_single_years():
    deaths = pd.DataFrame({"age": ["0-4", "5-44", "45+"], "d": [1, 8, 28]})
    call = {"population": pd.DataFrame({"yrs": range(101), "n": 10}), "ref_strata": {"age": "yrs"}}
    for condition in ("age ne '0-4'", "age ne '0-4' and yrs < 999"):
        with refused("Add a test of yrs"):
            rate(deaths, where=condition, **call)
    assert rate(deaths, where="age ne '0-4' and yrs >= 5", **call) == pytest.approx((49 * 0.02 + 46 * 0.05) / 95)
    assert rate(deaths, where="age ne 'Unknown'", **call) == pytest.approx([0.02, 0.02, 0.05] @ ESP2013)


@pytest.mark.parametrize("more", [{"AgeU": [4, 44, 120]}, {"age_cod": [1, 2, 3]}, {"age_cod": list("ABD")}])
def test_a_column_that_is_only_named_like_a_unit(more):
    frame = pd.DataFrame({"age": ["0-4", "5-44", "45+"], "d": [1, 2, 3], "n": 10, **more})
    assert rate(frame) == pytest.approx([0.1, 0.2, 0.3] @ ESP2013)


def test_months_beside_the_same_bands_and_beside_labels_of_years():
    frame = pd.DataFrame({"AGE": [6, 18, 30], "AGEU": "MONTHS", "d": [1, 2, 3], "n": 10})
    own = pd.DataFrame({"AGE": ["0-11", "12-23", "24+"], "n": [1, 2, 3]})
    with warned("states no unit"):
        assert rate(frame, refdata=own, age_breaks=[0, 12, 24]) == pytest.approx(1.4 / 6)
    frame["AGEGR1"] = ["<1 year", "1-4 years", "1-4 years"]
    text = str(stand.stdrate(frame, refdata="esp2013", **(COUNTS | {"strata": "AGEGR1"})))
    assert "ages 0-4 only" in text


def test_the_open_class_starts_in_each_area_and_before_where():
    bands = ["Y_LT85", "Y_OPEN", "Y_LT85", "Y85-89", "Y_OPEN"]
    frame = pd.DataFrame({"geo": list("aabbb"), "age": bands, "d": [0, 7, 0, 0, 9], "n": [50, 10, 60, 20, 10]})
    result = stand.stdrate(frame, refdata="esp2013", by="geo", **COUNTS)
    assert result["StdRate"].StdRate.tolist() == pytest.approx([0.7 * 2_500, 0.9 * 1_000])  # weights of 85+ and 90+
    assert rate(frame, where="geo='a'") == pytest.approx(0.7 * 0.025)
    with refused("gap"):
        rate(frame, where="geo='b' and age ne 'Y85-89'")
    with quietly(), refused("may start at different ages"):
        rate(frame)


def test_single_years_that_were_cut_short_are_no_open_band():
    study = pd.DataFrame({"age": ["0-64", "65+"], "d": 5, "n": 100})
    table = pd.DataFrame({"age": range(101), "n": 700})
    with refused("gap"):
        rate(study, refdata=table, ref_where="age <= 80")
    with warned("Are later ages lacking"):
        rate(study, refdata=table[:81])


def test_mixed_units_beside_where_and_beside_another_age():
    frame, _ = subjects(3)
    for condition in ("AGE >= 5", "AGE < 45"):
        with warned("tests AGE as it is written"):
            macro(frame, where=condition, refpop="total", age_breaks=BREAKS)
    adults = frame[(frame.AGE >= 5) & (frame.AGEU == "YEARS")]
    result = macro(frame, where="AGE >= 5 and AGEU = 'YEARS'", refpop="total", age_breaks=BREAKS)
    assert result["tb1"].adjrate.item() == pytest.approx(100 * adults.d.mean())
    with warned("AAGE was taken as years"):
        macro(frame.rename(columns={"AGE": "AAGE"}), adj_varlist="AAGE", refpop="total", age_breaks=BREAKS)
