"""stand(): its numbers, labels, notes and refusals. The cases derived on paper run in test_qualify.py."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_paper, counted, diabetes, quietly, refused, sample, small, study, warned, weights
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stand

TWO = counted({("A", "F"): (10, 100), ("A", "M"): (50, 100), ("B", "F"): (20, 100), ("B", "M"): (10, 25)})
GAP = counted({("A", "F"): (10, 100), ("A", "M"): (50, 100), ("B", "F"): (20, 100)})


def test_the_papers_example_with_every_row_accounted_for():
    result = diabetes()
    assert_paper(result)
    assert "3874 rows read" in result.notes[1]
    assert "0 filtered out, 972 missing outcome, 0 missing group or stratum, 2902 analysed" in result.notes[1]
    assert "'F' to 'f'" in result.notes[2]


def test_the_papers_call_with_its_blank_parameters():
    blanks = dict.fromkeys(("outdat1", "outdat2", "outdat3", "rprate", "rptvar", "unit", "unitsign"), "")
    result = diabetes(
        **blanks, group_lblist="%str(treated, untreated)", adj_lblist="%str(Age Group, Gender)", dist="b", sup="ci",
        mode="RMT", round=".01", title="%str(title3 'Table 1'; title4 \"It's\")", foot="footnote1 'Note';",
    )  # fmt: skip
    lines = [line.strip() for line in str(result).splitlines()]
    assert lines[:4] == ["RMT", "Diabetes: Crude and Standardized Rates", "Table 1", "It's"]
    assert "25.72 (590/2294)" in str(result) and "CI" not in str(result)
    assert result["TB1DIABETES"].group.tolist() == ["treated", "untreated"]


def test_dataframes_are_not_modified():
    frame, reference = study(), weights()
    assert_paper(diabetes(frame, reference))
    pd.testing.assert_frame_equal(frame, study())
    pd.testing.assert_frame_equal(reference, weights())


@pytest.mark.parametrize(
    ("refpop", "expected"),
    [("equal", [30, 30]), ("group:A", [30, 30]), ("GROUP:b", [18, 24]), ("total", [8250 / 325, 9000 / 325])],
)
def test_references_made_from_the_study(refpop, expected):
    # A has 10% and 50%, B 20% and 40%. B's sizes are 100 and 25; the pooled sizes are 200 and 125.
    assert small(TWO, refpop=refpop)["tb1"].adjrate.tolist() == pytest.approx(expected)


def test_limits_take_196_the_exact_quantile_or_z():
    def multiple(**changes):
        row = small(TWO, **changes)["tb1"].iloc[0]
        return (row.adjucl - row.adjrate) / row.adjse

    assert [multiple(), multiple(alpha=0.1), multiple(z=2)] == pytest.approx([1.96, 1.6448536, 2])
    assert "90% CI" in str(small(TWO, z=1.645))


def test_gamma_limits_of_a_crude_rate_are_exact_poisson_limits():
    row = small(TWO, dist="P", cl="gamma")["tb1"].iloc[0]
    assert [row.crudelcl, row.crudeucl] == pytest.approx(stats.chi2.ppf([0.025, 0.975], [120, 122]) / 2 / 200 * 100)


def test_empty_strata_are_rescaled_kept_or_refused():
    with warned(r"B has no data in 1 stratum \(M\), 50% of the weight"):
        rescaled, zero = small(GAP), small(GAP, empty_strata="zero")
    assert (rescaled["tb1"].adjrate[1], zero["tb1"].adjrate[1]) == pytest.approx((20, 10))
    assert "50% of the weight" in str(rescaled) and ". (0/0)" in str(rescaled)
    with refused("B has no data in 1 stratum"):
        small(GAP, empty_strata="error")


def test_a_group_without_analysed_rows_stays_in_the_table():
    frame = pd.concat([TWO, pd.DataFrame({"arm": ["C"], "sex": "F", "y": "", "n": 5})])
    with warned("C has no analysed rows"):
        tb1 = small(frame, empty_strata="zero")["tb1"]
    assert tb1.total.tolist() == [200, 125, 0] and np.isnan(tb1.adjrate[2])


def test_one_group_has_no_table_2():
    result = small(TWO, where="arm = 'A'")
    assert result["tb2"].empty and "Pairwise" not in str(result)


def test_numeric_groups_sort_as_numbers_and_text_as_ascii():
    numeric = small(counted({(10, "F"): (1, 2), (9, "F"): (1, 2)}))
    text = small(counted({("10", "F"): (1, 2), ("9", "F"): (1, 2), ("a", "F"): (1, 2), ("B", "F"): (1, 2)}))
    assert (numeric["tb1"].group.tolist(), text["tb1"].group.tolist()) == (["9", "10"], ["10", "9", "B", "a"])


def test_table_3_has_ages_by_age_and_other_levels_as_the_reference_lists_them():
    tb3 = diabetes(refpop=weights()[::-1])["tb3"]
    assert tb3.Agegrp[:10:2].tolist() == ["20-<30", "30-<40", "40-<50", "50-<60", ">=60"]
    assert tb3.Gender[:2].tolist() == ["M", "F"]


def test_labels_by_dict_and_swapped_labels():
    assert diabetes(group_lblist={"untreated": "Control"})["tb1"].group.tolist() == ["Treated", "Control"]
    with warned("swapped"):
        diabetes(group_lblist="untreated, treated")


def test_a_flag_coded_y_or_blank():
    adsl = sample("sas/cdisc/adsl.xpt")
    call = {"outcome_var": "DSRAEFL", "measure_var": "Y", "group_var": "TRT01A", "adj_varlist": "AGEGR1 SEX"}
    with warned("blank_outcome='no'"):
        stand.stand(adsl, **call, refpop="total")
    tb1 = stand.stand(adsl, **call, refpop="total", blank_outcome="no")["tb1"]
    # The CDISC pilot's discontinuations for adverse events.
    assert (tb1.events.tolist(), tb1.total.tolist()) == ([8, 40, 44], [86, 84, 84])
    assert tb1.outcome[0] == "Discontinued due to AE?"


def test_only_the_opposite_level_gives_zero_and_a_missing_p():
    with warned("never occurs.*every rate is 0"):
        result = small(TWO.assign(y="No"))
    assert result["tb1"].adjrate.tolist() == [0, 0] and "P = ." in str(result)


def test_spellings_are_merged_with_a_warning_unless_the_reference_tells_them_apart():
    frame = counted({("A", "F"): (1, 10), ("A", " f"): (3, 20), ("A", "M"): (5, 10)})
    with warned("spellings"):
        assert small(frame)["tb3"].total.tolist() == [30, 10]
    reference = pd.DataFrame({"sex": ["F", "f", "M"], "ratio": [0.5, 0.25, 0.25]})
    assert small(frame, refpop=reference)["tb1"].adjrate[0] == pytest.approx(0.5 * 10 + 0.25 * 15 + 0.25 * 50)


@pytest.mark.parametrize(
    ("changes", "match"),
    [
        ({"rprate": 0.2}, "display unit"),
        ({"rprate": 20, "rptvar": 0.0001}, "square of the display unit"),
        ({"refpop": weights().assign(Ratio=lambda x: x.Ratio * 3)}, "RATIO sums to 3"),
        ({"indat": study().fillna("Unknown")}, "non-events: 'No', 'Unknown'"),
    ],
)
def test_warnings(changes, match):
    with warned(match):
        diabetes(**changes)


@pytest.mark.parametrize(
    ("changes", "match"),
    [
        ({"group_var": "therapi"}, "group_var='therapi' is not a variable.*Closest: 'Therapy'"),
        ({"group_lblast": "a, b"}, "no parameter 'group_lblast'. Closest: 'group_lblist'"),
        ({"outcome_var": ""}, "needs outcome_var"),
        ({"measure_var": "Y"}, "never occurs.*'No', 'Yes'"),
        ({"group_lblist": "a, b, c"}, "3 labels.*in this order: 'Treated', 'Untreated'"),
        ({"group_lblist": "a, a"}, "a label of its own"),
        ({"adj_lblist": "Age"}, "adj_lblist has 1 label"),
        ({"adj_varlist": "agegrp therapy"}, "Therapy is given as group_var and in adj_varlist"),
        ({"adj_varlist": "agegrp"}, "duplicate rows"),
        ({"refpop": weights().assign(Ratio=lambda x: -x.Ratio)}, "row 1.*cannot be negative"),
        ({"refpop": weights().replace(0.041, np.nan)}, "missing weight: Agegrp='30-<40', Gender='f'"),
        ({"refpop": weights().assign(Ratio=0)}, "every weight is 0"),
        ({"refpop": weights().rename(columns={"Ratio": "n"})}, "ref_weight"),
        (
            {"refpop": weights()[1:].rename(columns={"Ratio": "w"}), "ref_weight": "w"},
            r"no stratum Agegrp='20-<30', Gender='F' \(70 rows of indat\)",
        ),
        ({"indat": study().replace("30-<40", "30-40")}, "no stratum '30-40'. Closest: '30-<40'"),
        ({"refpop": "us200"}, "Closest: 'us2000'"),
        ({"refpop": "group:Placebo"}, "matches no level"),
        ({"match": "exact"}, "no stratum"),
        ({"where": "therapy = 'none'"}, "No rows are left.*3874 filtered out"),
        ({"indat": "nowhere.sas7bdat"}, "no such file"),
        ({"indat": [1, 2]}, "must be a path"),
        ({"dist": "N"}, "dist='N' must be one of 'B', 'P'"),
        ({"cl": "gamma"}, "needs dist='P'"),
        ({"alpha": 5}, "alpha=5 must be between 0 and 1"),
        ({"round": 0}, "round=0"),
        ({"rptvar": 1}, "rprate, which is not given"),
        ({"title": list("abcdefghijk")}, "titles 1 to 10"),
        ({"out": "table.xyz"}, "must end in"),
    ],
)
def test_refusals(changes, match):
    with refused(match):
        diabetes(**changes)


@pytest.mark.parametrize("freq", [-1, 1.5])
def test_freq_must_be_whole(freq):
    with refused("whole number"):
        small(TWO.assign(n=freq))


@pytest.mark.parametrize(("size", "match"), [(254, "32,131 pairs.*subject id"), (3000, "more than 1,000.*subject id")])
def test_a_subject_id_as_the_group(size, match):
    with refused(match):
        small(pd.DataFrame({"arm": range(size), "sex": "F", "y": ["Yes", "No"] * (size // 2)}))


cells = st.lists(st.tuples(st.integers(0, 50), st.integers(1, 50)), min_size=6, max_size=6).map(
    lambda pairs: counted({("AB"[n // 3], "xyz"[n % 3]): (d, d + rest) for n, (d, rest) in enumerate(pairs)})
)


@given(cells, st.lists(st.floats(0.01, 100), min_size=3, max_size=3), st.floats(1e-6, 1e9), st.integers(0, 99))
def test_row_order_and_the_scale_of_the_weights_change_nothing(frame, sizes, scale, seed):
    reference = pd.DataFrame({"sex": list("xyz"), "w": sizes})
    shuffled, scaled = frame.sample(frac=1, random_state=seed), reference.assign(w=reference.w * scale)[::-1]
    with quietly():
        first, second = (small(a, refpop=b, ref_weight="w") for a, b in ((frame, reference), (shuffled, scaled)))
    pd.testing.assert_frame_equal(first["tb1"], second["tb1"])


@given(cells)
def test_a_group_standardized_to_itself_has_its_crude_rate(frame):
    with quietly():
        row = small(frame, refpop="group:B")["tb1"].iloc[1]
    assert row.adjrate == pytest.approx(row.crude)
