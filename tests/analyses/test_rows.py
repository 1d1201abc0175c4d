"""Rows that must not be added up, and other traps of real data.

With ESP 2013, the ages 0-44, 45-64 and 65+ weigh 54,000, 26,500 and 19,500 of 100,000.
"""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import DIABETES, assert_paper, counted, diabetes, quietly, refused, sample, small, study, warned
from hypothesis import given, settings
from hypothesis import strategies as st

import stand
from stand.cli import main
from stand.data import bounds
from stand.qualify import cases
from stand.readers import typed_rows

AGES = ["0-44", "45-64", "65+"]
PLAIN = pd.DataFrame({"age": AGES, "d": [4, 30, 150], "t": [50_000, 25_000, 15_000]})
RIGHT = 54_000 * 4 / 50_000 + 26_500 * 30 / 25_000 + 19_500 * 150 / 15_000
SEXES = pd.DataFrame(
    {
        "sex": ["F"] * 3 + ["M"] * 3,
        "age": AGES * 2,
        "d": [1, 12, 70, 3, 18, 80],
        "t": [24_310, 12_870, 8_120, 25_690, 12_130, 6_880],
    }
)  # they add up to PLAIN


def rates(data, **changes):
    return stand.stdrate(data, **{"refdata": "esp2013", "event": "d", "total": "t", "strata": "age"} | changes)


def assert_plain(result):
    row = result["StdRate"].iloc[0]
    assert (row.ObservedEvents, row.PopTime, row.StdRate) == pytest.approx((184, 90_000, RIGHT))


def test_the_notes_say_what_was_added():
    notes = rates(SEXES.assign(code=SEXES.sex.map({"F": 2, "M": 1}), rate=SEXES.d / SEXES.t, unit="years")).notes
    assert "data (DataFrame): 6 rows were added up into 3 cells, 2 in each. They differ in sex." in notes
    assert not any("added up" in note for note in rates(PLAIN).notes)


@pytest.mark.parametrize(
    "word", ["Both sexes", "All", "TOTAL", "Persons", "Insgesamt", "Ensemble", "Ambos sexos", "男女計", "", None]
)
def test_subtotals_in_an_unused_variable_and_the_where_that_is_offered(word):
    data = pd.concat([PLAIN.assign(sex=word), SEXES]).rename(columns={"sex": "the sex"})
    with warned("left out 3 rows with .*the sex"):
        result = rates(data)
    assert_plain(result)
    assert "Warning: data (DataFrame): left out 3 rows" in str(result)
    assert result.provenance["inputs"][0]["rows"]["subtotals"] == 3
    assert_plain(rates(data, where=re.search('where="(.*)"', result.notes[0])[1]))


@pytest.mark.parametrize("label", ["All", "All ages", "Todas las edades", "総数", "Any", None])
def test_a_total_among_the_ages_of_both_data_sets(label):
    data = pd.concat([PLAIN, pd.DataFrame({"age": [label], "d": 184, "t": 90_000})])
    reference = pd.DataFrame({"age": [*AGES, label], "t": [540, 265, 195, 1000]})
    with warned("left out 1 row"):
        assert_plain(rates(data, refdata=reference))


def test_a_flag_with_totals_of_totals():
    by_age = PLAIN.assign(Notes="Total")
    data = pd.concat([SEXES, by_age, pd.DataFrame({"Notes": ["Total"], "d": 184, "t": 90_000})])
    with warned("left out 4 rows with Notes='Total'"):
        assert_plain(rates(data))


def test_margins_without_their_cells():
    races = SEXES.rename(columns={"sex": "race"}).assign(sex="Both")
    with warned("left out"):
        assert_plain(rates(pd.concat([SEXES.assign(race="All"), races, PLAIN.assign(sex="Both", race="All")])))


def test_totals_of_rounded_figures():
    rounded = pd.concat([SEXES, PLAIN.assign(sex="Total", t=PLAIN.t + np.array([10, -10, 0]))])
    with warned("left out 3 rows"):
        assert_plain(rates(rounded))


def test_totals_in_the_reference_and_in_counts_of_subjects():
    with warned(r"refdata \(DataFrame\): left out 3 rows with sex='Both'.*data_step"):
        assert rates(PLAIN, refdata=pd.concat([SEXES, PLAIN.assign(sex="Both")]))["StdRate"].RefPopTime[0] == 90_000
    cells = {("A", "F"): (10, 100), ("A", "M"): (50, 110), ("A", "All"): (60, 210)}
    with warned("left out 2 rows with sex='All'"):
        assert small(counted(cells))["tb1"].total[0] == 210


def test_arithmetic_alone_warns_and_drops_nothing():
    data = pd.concat([SEXES.replace({"F": 2, "M": 1}), PLAIN.assign(sex=0)])
    with warned('sex=0 equal the sums.*where="sex ne 0"'):
        assert rates(data)["StdRate"].ObservedEvents[0] == 368


def test_words_alone_warn_and_drop_nothing():
    with warned("sex='Total' read as totals, but are not the sums"):
        assert rates(pd.concat([SEXES[:3], PLAIN.assign(sex="Total")]))["StdRate"].ObservedEvents[0] == 267


def test_exact_matching_drops_nothing():
    with warned("counted again, as in SAS"):
        assert rates(pd.concat([SEXES, PLAIN.assign(sex="Both")]), match="exact")["StdRate"].ObservedEvents[0] == 368


@pytest.mark.parametrize("role", ["group", "by"])
def test_a_group_called_total_stays(role):
    found = rates(pd.concat([SEXES, PLAIN.assign(sex="Total")]), **{role: "sex"})["StdRate"]
    assert found.sex.tolist() == ["F", "M", "Total"] and found.StdRate[2] == pytest.approx(RIGHT)


def test_levels_that_only_happen_to_add_up():
    weights = pd.DataFrame({"region": ["North", "East", "West"], "t": [0.5, 0.25, 0.25]})
    data = weights.assign(d=[3, 9, 4], t=[200, 100, 100])
    assert rates(data, strata="region", refdata=weights)["StdRate"].PopTime[0] == 400
    surgery = pd.DataFrame({"kind": ["None", "Partial", "Total"], "d": [3, 9, 4], "t": [25, 25, 50]})
    assert rates(surgery, strata="kind", refdata=surgery)["StdRate"].RefPopTime[0] == 100


def test_a_large_table_is_searched_by_its_labels(monkeypatch, tmp_path):
    monkeypatch.setattr(bounds, "SURVEYED_VALUES", 10)
    data = pd.concat([SEXES, PLAIN.assign(sex="Both")]).merge(pd.DataFrame({"year": range(2000, 2020)}), how="cross")
    data.assign(noise=np.arange(len(data))).to_csv(tmp_path / "a.csv", index=False)
    with warned("left out 60 rows with sex='Both'"):
        assert rates(tmp_path / "a.csv")["StdRate"].ObservedEvents[0] == 20 * 184


def test_an_unused_variable_that_cannot_be_read_hides_nothing():
    data = pd.concat([SEXES, PLAIN.assign(sex="Both")]).assign(tags=[[1]] * 9)
    with warned("left out 3 rows"):
        assert_plain(rates(data))


def test_one_population_on_each_causes_row():
    causes = pd.concat([PLAIN.assign(cause="a"), PLAIN.assign(cause="b", d=[1, 2, 3])])
    years = pd.concat([causes.assign(year=2001), causes.assign(year=2002, t=causes.t + 17)])
    for data in (causes, years):
        with warned("the same t stands on .* rows that differ in cause .*`population`"):
            rates(data)
    assert_plain(rates(causes, by="cause"))


def test_a_line_list_merged_to_its_populations():
    cases_ = PLAIN.loc[PLAIN.index.repeat(PLAIN.d)].assign(d=1, case=range(184), sex=["F", "M"] * 92)
    with warned("the same t stands on 184 rows"):
        rates(cases_)


def test_figures_that_are_the_same_for_good_reason():
    years = pd.concat([PLAIN.assign(year=2001), PLAIN.assign(year=2002, d=[5, 31, 140])])
    assert rates(years)["StdRate"].PopTime[0] == 180_000
    followed = pd.DataFrame({"age": AGES * 40, "d": [0, 0, 1, 0] * 30, "t": 365})
    assert rates(followed)["StdRate"].PopTime[0] == 120 * 365
    centres = pd.DataFrame({"age": AGES * 4, "centre": np.repeat(range(4), 3), "d": range(12), "t": 50})
    assert rates(centres, stat="risk")["StdRisk"].NObs[0] == 600


EVENTS = pd.DataFrame(
    {"USUBJID": ["S1", "S1 ", "S1", "S2", "S3", "", ""], "arm": "A", "sex": "F", "y": ["Yes"] * 3 + ["No"] * 4}
).assign(visit=[1, 2, 3, 1, 1, 1, 1], d=1, t=[5, 6, 7, 8, 9, 9, 9])


def test_repeated_subjects(tmp_path, monkeypatch):
    monkeypatch.setattr(typed_rows, "PIECE_ROWS", 2)
    EVENTS.rename(columns={"USUBJID": "subjid"}).to_csv(tmp_path / "a.csv")
    for data in (EVENTS, tmp_path / "a.csv"):
        with warned("repeats: 1 subject has 3 rows, such as 'S1'"):
            assert "Warning: indat" in str(small(data))
    with refused("one row for each subject, but USUBJID repeats"):
        small(EVENTS, id="usubjid")
    assert small(EVENTS, id=False)["tb1"].total[0] == 7
    assert small(EVENTS, id="usubjid", where="visit = 1")["tb1"].total[0] == 5


def test_subjects_may_repeat_across_by_groups_and_follow_up_across_strata():
    call = {"refdata": "total", "event": "d", "id": "USUBJID"}
    assert len(stand.stdrate(EVENTS, **call, stat="risk", strata="sex", by="visit")["StdRisk"]) == 3
    assert stand.stdrate(EVENTS, **call, total="t", strata="visit")["StdRate"].PopTime[0] == 53
    for changes in ({"stat": "risk", "strata": "visit"}, {"total": "t", "strata": "sex"}):
        with refused("USUBJID repeats"):
            stand.stdrate(EVENTS, **call, **changes)
    with warned(r"refpop \(DataFrame\): USUBJID repeats"):
        small(EVENTS[2:], refpop=EVENTS, ref_weight=1)


def test_adsl_merged_with_adae():
    adsl, adae = (stand.data_step(sample(f"sas/cdisc/{name}.xpt")) for name in ("adsl", "adae"))
    merged = adsl.merge(adae.loc[adae.TRTEMFL == "Y", ["USUBJID", "TRTEMFL"]], how="left")
    call = {"outcome_var": "TRTEMFL", "measure_var": "Y", "blank_outcome": "no", "group_var": "TRT01A"}
    call |= {"adj_varlist": "AGEGR1", "refpop": "total"}
    with warned("USUBJID repeats"):
        stand.stand(merged, **call)
    # The sponsor's table has 65 of 86.
    assert "75.6 (65/86)" in str(stand.stand(merged.drop_duplicates("USUBJID"), **call))


@pytest.mark.parametrize("code", [999, 998, -1, 131])
def test_codes_for_an_age_are_missing(code):
    rows = [(30, "Yes", 1), (30, "No", 9), (70, "Yes", 5), (70, "No", 5), (code, "No", 10)]
    data = pd.DataFrame(rows, columns=["age", "y", "n"]).assign(arm="A")
    with warned(f"age is {code} in 1 row, which is no age"):
        found = small(data, adj_varlist="age", age_breaks=[0, 65], refpop="esp2013")["tb1"]
    assert found.adjrate[0] == pytest.approx(80.5 * 0.1 + 19.5 * 0.5)


def test_a_census_reference_whose_age_999_is_the_total():
    census = pd.DataFrame({"age": [20, 50, 80, 999] * 2, "sex": [1] * 4 + [2] * 4, "t": [540, 265, 195, 1000] * 2})
    with warned("age is 999 in 2 rows"):
        assert_plain(rates(PLAIN, refdata=census, age_breaks=[0, 45, 65]))


def test_other_numbers_above_130_are_no_codes():
    days = PLAIN.assign(age=[10, 200, 400])
    assert rates(days, refdata="total", age_breaks=[0, 28, 365])["StdRate"].ObservedEvents[0] == 184
    groups = PLAIN.rename(columns={"age": "agegrp"}).assign(agegrp=[1834, 3564, 6599])
    assert rates(groups, refdata="total", strata="agegrp")["StdRate"].ObservedEvents[0] == 184


def test_a_numeric_age_without_breaks():
    def by(ages):
        return small(counted({("A", age): (1, 5) for age in ages}, ("arm", "age")), adj_varlist="age")

    with warned("age is a number.*age_breaks"):
        by([34, 51, 67])
    assert [len(by(ages)["tb3"]) for ages in ([1, 2, 3], [20, 40, 60])] == [3, 3]


def labelled(values, labels):
    return small(counted({(value, "F"): (1, 5) for value in values}), group_lblist=labels)


@pytest.mark.parametrize(
    ("values", "labels", "safe"),
    [
        (["Placebo", "X High Dose", "X Low Dose"], "Placebo, Low, High", "'X High Dose': 'High', 'X Low Dose': 'Low'"),
        (["Drug 100mg", "Drug 50mg"], "50 mg, 100 mg", "'Drug 100mg': '100 mg'"),
        ([0, 54, 81], "54 mg, 81 mg, Placebo", "0: 'Placebo', 54: '54 mg', 81: '81 mg'"),
        (["ACT", "PBO"], "Placebo, Active", "'ACT': 'Active', 'PBO': 'Placebo'"),
    ],
)
def test_labels_in_the_wrong_order(values, labels, safe):
    with warned(f"swapped.*{safe}"):
        assert "Warning: Are the labels" in str(labelled(values, labels))


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        (["Treated", "Untreated"], ["Treated", "Not treated"]),
        ([0, 1], ["Arm 1", "Arm 2"]),
        (["Placebo", "X High Dose", "X Low Dose"], ["Control", "High dose", "Low dose"]),
        (["A", "A+B"], ["A alone", "A with B"]),
    ],
)
def test_labels_in_the_right_order(values, labels):
    assert labelled(values, labels)["tb1"].group.tolist() == labels


def test_censor():
    data = pd.DataFrame({"age": "x", "CNSR": [0, 0, 1, 2, 1], "t": [1, 2, 3, 4, 10]})
    call = {"refdata": "total", "total": "t", "strata": "age", "mult": 1}
    assert stand.stdrate(data, censor="cnsr", **call)["StdRate"].StdRate[0] == 2 / 20
    assert stand.stdrate(data, censor="cnsr", refdata="total", strata="age", stat="risk")["StdRisk"].StdRisk[0] == 0.4
    with warned("give censor='CNSR'"):
        stand.stdrate(data, event="CNSR", **call)
    with warned("give measure_var=0"):
        small(data[:3].assign(arm="A"), outcome_var="CNSR", measure_var=1, adj_varlist="age")
    with refused("not both"):
        stand.stdrate(data, event="t", censor="cnsr", **call)


def test_fractional_persons():
    with warned("t has fractions.*too narrow"):
        rates(PLAIN.assign(t=PLAIN.t + 0.5), stat="risk")
    with warned("d has fractions"):
        rates(SEXES.assign(d=SEXES.d + 0.5))  # each sum is whole
    assert rates(PLAIN.assign(t=PLAIN.t + 0.5))["StdRate"].PopTime[0] == 90_001.5


def test_an_export_without_its_empty_bands():
    with warned("covers ages 45\\+ only.*age_range='reference'"):
        truncated = rates(PLAIN[1:])["StdRate"].StdRate[0]
    assert truncated == rates(PLAIN[1:], age_range="study")["StdRate"].StdRate[0]
    assert truncated == pytest.approx((31.8 + 195) / 0.46)
    with warned(r"no data in 1 stratum \(0-44\), 54% of the weight"):
        whole = rates(PLAIN[1:], age_range="reference", empty_strata="zero")
    assert whole["StdRate"].StdRate[0] == pytest.approx(31.8 + 195)
    with refused(r"no data in 1 stratum \(45-64\)"):
        rates(PLAIN[::2], age_range="reference", empty_strata="error")
    with refused("drops the stratum's weight too"):
        rates(PLAIN.astype(str).replace("4", "Suppressed"))


def test_the_papers_own_standard_needs_no_file():
    treated = study().query("Therapy == 'Treated'")
    assert_paper(diabetes(refpop="enrolled:Treated"))
    assert_paper(diabetes(refpop=treated, ref_weight=1))
    pd.testing.assert_frame_equal(diabetes(refpop="enrolled")["tb1"], diabetes(refpop=study(), ref_weight="1")["tb1"])
    data = study().assign(d=lambda x: x.Diabetes.map({"Yes": 1, "No": 0}))
    call = {"stat": "risk", "event": "d", "group": "therapy", "strata": "agegrp gender"}
    with quietly():
        results = [stand.stdrate(data, **call, refdata="enrolled:Treated")]
        results.append(stand.stdrate(data, **call, refdata=treated, ref_total=1))
    assert [x["StdRisk"].StdRisk.round(3).tolist() for x in results] == [[0.254, 0.320]] * 2


def test_a_flags_100_per_cent_is_doubted_on_the_page():
    with quietly():
        assert "Warning: Diabetes is 'Yes' or blank" in str(diabetes(study().replace("No", "")))


def test_strict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.concat([SEXES, PLAIN.assign(sex="Both")]).to_csv("a.csv")
    flags = "stdrate a.csv --refdata esp2013 --event d --total t --strata age --out a.rtf --strict".split()
    done = CliRunner().invoke(main, flags)
    assert done.exit_code == 2 and "left out 3 rows" in done.stderr and not (tmp_path / "a.rtf").exists()
    program = (DIABETES / "diabetes.sas").read_text().replace("Treated, Untreated", "Untreated, Treated")
    (tmp_path / "p.sas").write_text(program)
    done = CliRunner().invoke(main, ["run", "p.sas", "--lib", f"study={DIABETES}", "--strict"])
    assert done.exit_code == 2 and "swapped" in done.stderr and not list(tmp_path.glob("*.rtf"))
    assert CliRunner().invoke(main, [*flags, "--where", "sex ne 'Both'"]).exit_code == 0


@pytest.mark.parametrize("path", sorted((cases.REFERENCE / "cases").iterdir()), ids=lambda path: path.stem)
def test_no_reference_case_is_doubted(path):
    with quietly():
        assert "Warning:" not in str(cases.call(path)) or re.match("trap|ae_edges|.*_export", path.stem)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([300, 20_000, 10**7]), st.sets(st.sampled_from(["sex", "site", "age"])))
def test_clean_tables_are_silent_and_subtotals_change_nothing(seed, size, totalled):
    random = np.random.default_rng(seed)
    levels = {"sex": ["F", "M"], "site": list("abcd")[: random.integers(2, 5)], "age": AGES}
    levels["year"] = range(2000, 2000 + random.integers(1, 4))
    clean = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    clean["t"] = random.integers(size // 3, size, len(clean))
    clean["d"] = random.poisson(clean.t / 100)
    changes = [{}, {"by": "year"}, {"strata": "age sex", "refdata": "total"}][random.integers(3)]
    expected = rates(clean, **changes)["StdRate"]
    data = clean
    for name in totalled:
        totals = data.groupby([each for each in levels if each != name], as_index=False)[["d", "t"]].sum()
        data = pd.concat([data, totals.assign(**{name: random.choice(["Total", "All", "Insgesamt"])})])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = rates(data.sample(frac=1, random_state=seed), **changes)["StdRate"]
    pd.testing.assert_frame_equal(found, expected)
    assert len(caught) == bool(totalled)


def test_a_grand_total_is_no_loss_of_events_though_each_row_has_its_own_cell():
    rows = [("", "North", *row) for row in zip(AGES, PLAIN.d, strict=True)]
    rows += [("Total", "North", "", 184), ("Total", "", "", 184)]
    with quietly():
        result = rates(pd.DataFrame(rows, columns=["Notes", "area", "age", "d"]), population=PLAIN, by="area")
    assert [x for x in result.notes if x.startswith("WARNING")] == [
        "WARNING: data (DataFrame): left out 2 rows with Notes='Total', as totals of other rows. "
        "To say so yourself, give where=\"Notes ne 'Total'\". [subtotal-rows]"
    ]
    assert result["StdRate"].StdRate.tolist() == pytest.approx([RIGHT])


def test_a_reference_rate_in_another_unit():
    reference = PLAIN.assign(r=PLAIN.d / PLAIN.t)[["age", "r"]]
    call = {"method": "indirect", "refdata": reference, "ref_rate": "r", "ref_overall_rate": 200}
    with warned("184 events where 0.00184 are expected"):
        rates(PLAIN, **call)
    assert rates(PLAIN, **call, ref_rate_mult=1)["SMR"].Smr.tolist() == pytest.approx([1])
