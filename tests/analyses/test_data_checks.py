"""Rows are left out only on proof, and each data check is measured both ways.

Every expected figure is the sum of the rows that the test itself made, before it added any total.
"""

import ordinary_data
import pandas as pd
import pytest
from helpers import small, warned
from ordinary_data import AGES, CLEAN, COUNTS, PLANTED, measure, with_totals

import stand

PEOPLE = pd.DataFrame({"age": AGES, "t": [50_000, 25_000, 15_000]})
KINDS = ordinary_data.crossed(age=AGES, kind=["a", "b"]).assign(
    d=[4, 13, 112, 218, 1_370, 1_880], t=[24_311, 25_692, 12_873, 12_134, 8_125, 6_886]
)
EVENTS = 3_597


def rates(data, **changes):
    return stand.stdrate(data, **COUNTS | changes)["StdRate"].iloc[0]


def cases(*rows):
    return rates(pd.DataFrame(rows, columns=["age", "kind", "d"]), population=PEOPLE).ObservedEvents


def test_clean_tables_lose_no_row_and_are_hardly_ever_warned_of():
    counts = {kind.__name__: measure(kind, range(20)) for kind in CLEAN}
    assert not [name for name, count in counts.items() if count["wrong"]]
    assert sum(count["warned"] for count in counts.values()) <= 20 * len(CLEAN) / 100, counts


@pytest.mark.parametrize("kind", PLANTED, ids=lambda kind: kind.__name__)
def test_planted_traps_are_found(kind):
    assert measure(kind, range(5))["found"] == 5


@pytest.mark.parametrize("mark", ["ALL", "Both", None])
def test_one_and_one_make_two_by_chance(mark):
    assert cases(("65+", "a", 1), ("65+", "b", 1), ("65+", mark, 2)) == 4


def test_statistics_canadas_all_ages_is_a_total():
    with warned("left out 1 row"):
        assert cases(("0-44", "a", 2), ("65+", "a", 5), ("Age at time of death, all ages", "a", 7)) == 7


@pytest.mark.parametrize("siblings", [[1], [1, 1], [2, 3]])
def test_a_small_total_is_counted_but_never_in_silence(siblings):
    rows = [("65+", f"k{place}", count) for place, count in enumerate(siblings)]
    with warned("kind='Total' equal the sums.*may be chance.*kind ne 'Total'"):
        assert cases(*rows, ("65+", "Total", sum(siblings))) == 2 * sum(siblings)


@pytest.mark.parametrize("mark", ["ALL", "Total", None])
def test_large_figures_prove_a_total_only_if_it_is_there_throughout(mark):
    totals = with_totals(KINDS, ["kind"], mark)
    with warned("left out 3 rows"):
        assert rates(pd.concat([KINDS, totals])).ObservedEvents == EVENTS
    with warned("not the sums of the rows beside them throughout"):
        assert rates(pd.concat([KINDS, totals[1:]])).ObservedEvents == 2 * EVENTS - 17


def test_two_levels_of_one_size_prove_nothing():
    one = KINDS[KINDS.kind == "a"]
    assert (
        rates(pd.concat([one, one.assign(kind="Both")])[["age", "kind", "d"]], population=PEOPLE).ObservedEvents
        == 2 * 1_486
    )


def test_totals_beside_withheld_counts():
    totals = with_totals(KINDS, ["kind"], "Total")
    with warned("left out 3 rows"):
        found = rates(pd.concat([KINDS.assign(d=KINDS.d.where(KINDS.d > 9)), totals]))
    assert (found.ObservedEvents, found.PopTime) == (EVENTS - 4, 90_021)
    with warned("larger population than the rows beside them"):
        assert rates(pd.concat([KINDS[1:], totals])).ObservedEvents == EVENTS - 4


def test_a_closing_row_over_all_strata():
    data = pd.concat([KINDS, with_totals(KINDS, ["age", "kind"], "Total")])
    with warned("left out 1 row"):
        assert rates(data, strata="age kind", refdata="total").ObservedEvents == EVENTS


def test_totals_where_the_population_follows_from_the_rate():
    data = pd.concat([KINDS, with_totals(KINDS, ["kind"], "Total")]).assign(r=lambda x: x.d / x.t * 100_000)
    with warned("left out 3 rows"):
        assert rates(data.drop(columns="t"), total=None, rate="r").ObservedEvents == EVENTS


def test_a_total_knee_of_unknown_age_is_a_case_without_a_level():
    with warned("2 of the 9 events lack a level"):
        cases(("0-44", "Partial", 3), ("65+", "Partial", 4), (None, "Total", 2))


def test_a_reference_keeps_a_level_that_has_half_the_weight():
    eyes = pd.DataFrame({"eye": ["Left", "Right", "Both"], "d": 1, "t": [2, 3, 5]})
    with warned("no data in 1 stratum .Both., 50%"):
        rates(eyes[:2], strata="eye", refdata=eyes)


@pytest.mark.parametrize("identifier", [None, False, "USUBJID"])
def test_subjects_are_no_totals_and_no_repeated_population(identifier):
    rows = KINDS.assign(d=[1, 2, 3, 4, 5, 6], t=[9_000, 9_000, 20_000, 20_000, 30_000, 30_000])
    rows = pd.concat([rows, with_totals(rows, ["kind"], "Total")]).assign(USUBJID=range(9))
    assert rates(rows, id=identifier).ObservedEvents == 42


def test_counts_with_an_identifier_are_all_counted_but_their_totals_are_warned_of():
    rows = pd.concat([KINDS, with_totals(KINDS, ["kind"], "Total")]).assign(row=range(9))
    with warned("kind='Total' equal the sums"):
        assert rates(rows, id="row").ObservedEvents == 2 * EVENTS


def test_subjects_in_a_stratum_called_total():
    knees = pd.DataFrame({"sex": ["Partial", "Total"] * 4, "arm": "A", "y": ["Yes"] * 4 + ["No"] * 4})
    assert small(knees)["tb1"].total[0] == 8


@pytest.mark.parametrize("end", ["65+,b,1880,68", "65+,b,", "65+"])
def test_a_file_that_is_cut_inside_its_last_line(end, tmp_path):
    (tmp_path / "a.csv").write_text(KINDS[:5].assign(unused="x").to_csv(index=False) + end)
    with warned("Is the file cut off"):
        rates(tmp_path / "a.csv")


def test_rows_that_omit_their_empty_last_field_are_no_remarks(tmp_path):
    (tmp_path / "a.csv").write_text(KINDS.to_csv(index=False).replace(",t", ",t,comment", 1) + "Provisional\n")
    assert rates(tmp_path / "a.csv").ObservedEvents == EVENTS
