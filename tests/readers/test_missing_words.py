"""A column's missing words are the same for `where`, levels, terms and data_step()."""

import random

import pandas as pd
import pytest
from helpers import quietly, warned

from stand import data_step, incidence, stand, stdrate

NAMES = ["Mild", "Severe", "Zero"]
COUNTRIES = ["BW", "ZA"]
TESTS = ["K", "CL", "ALT"]


def written(folder, values, *, quoted=False):
    cells = (f'"{x}"' if quoted and x != "NA" else x for x in values)
    lines = [f"{n},A,{x},{n % 2}" for n, x in enumerate(cells)]
    header = '"USUBJID","arm","x","y"' if quoted else "USUBJID,arm,x,y"
    (path := folder / "data.csv").write_text("\n".join([header, *lines]))
    return path


def present(path, **more):
    """Return how many rows have a value, by each use of the column."""
    call = {"refpop": "total", "outcome_var": "y", "measure_var": 1, **more}
    terms = incidence(path, path, group="arm", terms="x", **more)["rates"].query("level == 1 and term != 'Uncoded'")
    return {
        "is missing": len(data_step(path, where="x is not missing")),
        "equal": len(data_step(path, where="x ne ''")),
        "ordered": len(data_step(path, where="x >= 'A'")),
        "function": len(data_step(path, where="lengthn(x) > 0")),
        "data_step": (data_step(path).x != "").sum(),
        "group": stand(path, group_var="x", adj_varlist="arm", **call)["tb1"].total.sum(),
        "stratum": stand(path, group_var="arm", adj_varlist="x", **call)["tb1"].total.sum(),
        "term": terms.events.sum(),
    }


@pytest.mark.parametrize(
    ("levels", "word", "quoted", "is_missing"),
    [
        *((NAMES, word, False, True) for word in ("NA", "NULL", "N/A", "NaN")),
        (NAMES, "NA", True, True),
        (COUNTRIES, "NA", False, False),
        (TESTS, "NA", False, False),
        (COUNTRIES, "NULL", False, True),
        (COUNTRIES, "NA", True, True),  # R would have put Namibia in quotes
    ],
)
def test_every_use_of_a_column_agrees(levels, word, quoted, is_missing, tmp_path):
    values = [*levels, word, *random.Random(word).choices([*levels, word], k=30)]
    with warned("read-as-missing" if is_missing else "na-as-code"):
        counts = present(written(tmp_path, values, quoted=quoted))
    assert counts == dict.fromkeys(counts, len(values) - is_missing * values.count(word))


def test_the_decision_does_not_depend_on_the_rows_that_where_keeps(tmp_path):
    path = written(tmp_path, ["NA", "NA", "K", "CL"])
    with quietly():
        result = stand(
            path, refpop="total", outcome_var="y", measure_var=1, group_var="x", adj_varlist="arm", where="x = 'NA'"
        )
    assert result["tb1"].group.tolist() == ["NA"]


def test_a_call_can_vouch_for_a_word(tmp_path):
    path = written(tmp_path, ["NA", "NA", "North", "South"])
    assert data_step(path, where="x = 'NA'").x.tolist() == ["NA", "NA"]
    assert data_step(path, where="upcase(x) ne 'NA'").x.tolist() == ["North", "South"]
    assert data_step(path, length={"x": 8}).x.tolist() == ["NA", "NA", "North", "South"]
    assert "NA" in incidence(path, path, group="arm", terms="x", match="exact")["rates"].term.tolist()


def test_namibia_is_read_without_a_word(tmp_path):
    assert data_step(written(tmp_path, ["NA", "ZA"])).x.tolist() == ["NA", "ZA"]


def test_a_frame_has_a_missing_value_of_its_own():
    frame = pd.DataFrame({"x": ["NA", "NULL", "Mild", None]})
    assert data_step(frame, where="x is not missing").x.tolist() == ["NA", "NULL", "Mild"]


def test_where_tests_a_typed_file_under_the_new_names(tmp_path):
    path = written(tmp_path, ["10JAN2021", "NA", "02MAY2021"])
    chosen = data_step(path, rename={"x": "y", "y": "x"}, where="y >= '2021-04-01'")
    assert chosen.y.tolist() == ["02MAY2021"]


def test_r_s_quotes_tell_north_america_from_a_missing_value(tmp_path):
    (path := tmp_path / "r.csv").write_text('"region","y","died"\n"NA",1,NA\n"NA",0,2021-03-01\n')
    assert data_step(path).to_dict("list") == {"region": ["NA", "NA"], "y": [1, 0], "died": ["", "2021-03-01"]}
    assert incidence(path, path, id="y", group="region", terms="region")["rates"].term.tolist() == ["Any event", "NA"]
    call = {"refpop": "total", "outcome_var": "y", "measure_var": 1, "group_var": "arm", "adj_varlist": "region"}
    assert stand(data_step(path, assign={"arm": "A"}), **call)["tb1"].total.tolist() == [2]


def test_where_says_that_it_took_a_word_as_missing_unless_the_call_vouches_for_it(tmp_path):
    path = written(tmp_path, ["NA", "North", "South"])
    with warned("read-as-missing"):
        assert len(data_step(path, where="x ne ''")) == 2
    assert len(data_step(path, where="x ne ''", length={"x": 5})) == 3
    result = incidence(path, path, group="arm", terms="arm", event_where="x ne ''", match="exact")
    assert result["rates"].events[0] == 3


def test_a_test_for_missing_values_says_that_it_kept_na(tmp_path):
    with warned("na-as-code"):
        assert len(data_step(written(tmp_path, ["NA", "CR", "PD"]), where="x is not missing")) == 3


@pytest.mark.parametrize("in_file", [True, False])
def test_cases_and_their_population_agree_on_na(in_file, tmp_path):
    people = pd.DataFrame({"x": ["NA", "US", "EU27"], "arm": "A", "n": [1000, 2000, 9000]})
    people.to_csv(path := tmp_path / "people.csv", index=False)
    cases = written(tmp_path, ["NA", "US", "US"] if in_file else ["NA", "US", "EU27"])
    call = {"total": "n", "strata": "arm", "refdata": "total", "where": "x is not missing and x ne 'EU27'"}
    with warned("na-as-code"):
        rate = stdrate(cases, population=path if in_file else people, **call)["StdRate"]
    assert [rate.ObservedEvents[0], rate.PopTime[0]] == [3 if in_file else 2, 3000]
