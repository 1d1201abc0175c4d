"""Many outcomes, subgroups and the clinical table."""

import numpy as np
import pandas as pd
import pytest
from helpers import case, counted, quietly, refused, sample, small, warned

import stand
from stand import Layout, as_table
from stand.readers import sas_files
from stand.report import headings
from stand.results.result import sections

CELLS = {("Pbo", "F"): (10, 100), ("Pbo", "M"): (60, 300), ("Low", "F"): (60, 200), ("Low", "M"): (80, 200)}
ROWS = counted(CELLS).assign(
    dose=lambda x: x.arm.map({"Pbo": 0, "Low": 54}), z=lambda x: x.y.map({"Yes": "a", "No": "b"})
)


def test_many_outcomes_are_the_single_calls_and_the_file_is_read_once(monkeypatch):
    call = {"group_var": "TRT01A", "adj_varlist": "AGEGR1", "refpop": "total", "blank_outcome": "no"}
    adsl, passes, real = sample("sas/cdisc/adsl.xpt"), [], sas_files._call
    singles = [stand.stand(adsl, outcome_var=x, measure_var=y, **call) for x, y in (("DSRAEFL", "Y"), ("SEX", "F"))]
    monkeypatch.setattr(sas_files, "_call", lambda *a, **k: passes.append(k.get("usecols")) or real(*a, **k))
    both = stand.stand(adsl, outcome_var=["DSRAEFL", "SEX"], measure_var={"sex": "F", "dsraefl": "Y"}, **call)
    assert len(list(filter(None, passes))) == 1
    assert both["tb1"].events.tolist() == [8, 40, 44, 53, 40, 50]
    for name in ("tb1", "tb2", "tb3"):
        assert both[f"{name}SEX"][singles[1][name].columns].equals(singles[1][name])


def test_levels_of_one_variable_and_faulty_lists():
    assert small(ROWS, measure_var=["Yes", "No"])["tb1"].adjrate.tolist() == pytest.approx([35, 15, 65, 85])
    with refused("has 3 values"):
        small(ROWS, outcome_var="y z", measure_var=["Yes", "a", "b"])
    with refused("no level for 'z'"):
        small(ROWS, outcome_var="y z", measure_var={"y": "Yes"})
    with refused("both called"):
        small(ROWS, measure_var=["Yes", "Yes"])
    with warned("z: .*never occurs"):
        small(ROWS.assign(z="No"), outcome_var="y z")


def test_subgroups_have_one_standard():
    """The regions have the same rates, 10% and 20%, and opposite mixes. Together the sexes are even."""
    cells = {
        ("A", "F", "N"): (30, 300),
        ("A", "M", "N"): (20, 100),
        ("A", "F", "S"): (10, 100),
        ("A", "M", "S"): (60, 300),
    }
    tb1 = small(counted(cells, ("arm", "sex", "region")), by="region", refpop="total")["tb1"]
    assert tb1.adjrate.tolist() == pytest.approx([15, 15]) and tb1.iloc[:, -1].tolist() == ["N", "S"]


@pytest.mark.parametrize("order", ["dose", ["Pbo", "Low"], "Pbo, Low"])
def test_order_total_and_versus(order):
    result = small(ROWS, group_order=order, group_lblist=["Placebo", "Low dose"], total=True, versus="Pbo")
    assert result["tb1"].group.tolist() == ["Placebo", "Low dose", "Total"]
    assert result["tb1"].adjrate.tolist() == pytest.approx([15, 35, 50 * (70 / 300 + 140 / 500)])
    assert result["tb2"][["group1", "group2", "diff"]].to_numpy().tolist() == [
        ["Low dose", "Placebo", pytest.approx(20)]
    ]


def test_an_order_must_fit_the_groups():
    with refused("must name each group once"):
        small(ROWS, group_order=["Pbo"])
    with refused("one value for each group"):
        small(ROWS, group_order="z")
    with refused("Closest: 'dose'"):
        small(ROWS, group_order="dos")


def test_a_ratio():
    tb2 = small(ROWS, effect="ratio")["tb2"].iloc[0]
    spread = np.sqrt((0.21 / 200 + 0.24 / 200) / 4 / 0.35**2 + (0.09 / 100 + 0.16 / 300) / 4 / 0.15**2)
    assert (tb2.ratio, tb2.lcl) == pytest.approx((7 / 3, 7 / 3 * np.exp(-1.96 * spread))) and np.isnan(tb2["diff"])
    assert "Subgroup" not in str(small(ROWS, sup="strata"))


def test_the_clinical_table():
    rows = pd.concat([ROWS, ROWS[:1].assign(y="", n=7)])
    text = " ".join(str(small(rows, shape="columns", group_order="dose", versus="Pbo", total=True)).split())
    assert "Pbo Low Total Outcome (N=407) (N=400) (N=807)" in text
    assert "n/N (%) 70/400 (17.5) 140/400 (35.0) 210/800 (26.3)" in text
    assert "Difference vs Pbo (95% CI) 20.0 (14.1, 25.9) P Value vs Pbo <.0001" in text
    assert "standardized for sex to equal weights" in text and "count in the heading's N" in text


def test_stdrate_takes_order_labels_and_round():
    data = pd.DataFrame([(*key, *cell) for key, cell in CELLS.items()], columns=["arm", "sex", "d", "t"])
    data = pd.concat([data.assign(year=year, dose=data.arm == "Low") for year in range(2000, 2043)])
    call = {"refdata": "equal", "event": "d", "total": "t", "strata": "sex", "group": "arm", "by": "year", "mult": 100}
    result = stand.stdrate(data, group_order="dose", group_lblist="Placebo, Active", round=0.1, effect=True, **call)
    text = " ".join(str(result).split())
    assert text.count("Standardized Rate Estimates") == 1 and "2042 Placebo 70 400 17.5" in text
    assert "2000 15.0 35.0 0.43" in text


def test_a_frame_of_one_s_own():
    frame = pd.DataFrame({"n": [86, 84], "mean": [75.25, None], "p": [0.00001, 0.5], "share": [0.5, 0.125]})
    formats = {"mean": "5.1", "P": "pvalue.", "share": "{:.1%}"}
    result = as_table(frame.set_axis(["{a}", "b"]), formats=formats, layout=Layout(p_digits=3, missing="-"))
    assert "{a} 86 75.3 <.001 50.0% b 84 - 0.500 12.5%" in " ".join(str(result).split())
    assert result["table"].share.tolist() == [0.5, 0.125]
    with refused("Closest: 'mean'"):
        as_table(frame, formats={"maen": "5.1"})
    with refused("cannot write"):
        as_table(frame, formats={"mean": "$5."})


def test_each_fixed_heading_is_known_to_a_house_style():
    with quietly():
        results = [
            small(ROWS),
            case("pie_cohort", mortality=pd.DataFrame({"age": range(100), "q": 0})),
            case("florida_indirect_rate", cl="lognormal"),
            case("factory_mh_risk_ratio_af"),
            case("alaska_florida_direct_rate_ratio", cl="gamma"),
            case("lexis_edges_inclusive", by=None),
        ]
    tables = [block for result in results for section in sections(result, everything=True) for block in section.blocks]
    parts = {part for table in tables for column in table.columns for part in column.path if part}
    of_the_data = {"sex", "Sex", "Low and Pbo", "male", "State", "Alaska", "Florida", "Exposure", "Yes", "No"}
    assert set(headings.foreign(parts)) - of_the_data == set()


def test_any_type_of_column_goes_to_a_sheet(tmp_path):
    columns = {"n": pd.array([1, None], dtype="Int64"), "band": pd.cut([1, 7], [0, 5, 10])}
    moments = pd.date_range("2021-01-01", periods=2)
    frame = pd.DataFrame(columns | {"month": moments.to_period("M"), "at": moments.tz_localize("UTC")})
    stand.as_table(frame, out=tmp_path / "a.xlsx")
    found = pd.read_excel(tmp_path / "a.xlsx")
    assert found.n.isna().tolist() == [False, True] and found.iloc[1, 1:3].tolist() == ["(5, 10]", "2021-01"]
