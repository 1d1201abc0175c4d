"""No parameter is passed over in silence: each one changes the result, writes a file, or gets a message."""

import inspect
import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, quietly, warned

import stand
from stand import Layout

random = np.random.default_rng(0)
SIZE = 120
ROWS = pd.DataFrame(
    {
        "id": range(SIZE),
        "arm": ["B", "A", "C"] * 40,
        "two": ["Q", "P"] * 60,
        "age": random.choice([70, 50, 30], SIZE),
        "sex": ["M"] * 60 + ["F"] * 30 + ["f"] * 29 + [""],
        "y": random.choice(["Yes", "No", ""], SIZE),
        "d": random.integers(0, 2, SIZE),
        "other": random.integers(0, 2, SIZE),
        "t": random.integers(50, 500, SIZE),
        "n": random.integers(2, 9, SIZE),
        "entryage": random.integers(60, 65, SIZE),
        "survage": random.integers(70, 80, SIZE),
        "later": random.integers(65, 70, SIZE),
        "ones": 1,
    }
).assign(z=lambda x: x.y[::-1].to_numpy())
ROWS = ROWS[~((ROWS.arm == "A") & (ROWS.age == 30))]  # an empty stratum

SHARED = {
    "where": "id > 5",
    "encoding": "cp1252",
    "catalog": FIXTURES / "sas" / "trial.sas7bcat",
    "sheet": "Data",
    "decimal": ",",
    "date_order": "dmy",
    "reader": "fast",
    "title": "A title",
    "foot": "A footnote",
    "layout": Layout(source="A source"),
    "out": "out.rtf",
    "alpha": 0.1,
}
STANDARDIZING = {
    "age_breaks": [0, 60],
    "empty_strata": "error",
    "match": "exact",
    "id": "two",
    "age_range": "reference",
    "group_order": ["C", "A", "B"],
    "ref_strata": {"age": "n"},
}
OTHER = {
    stand.stand: {
        **SHARED,
        **STANDARDIZING,
        **dict.fromkeys(("outcome_lb", "measure_lb", "unitsign", "mode", "outdat1", "outdat2", "outdat3"), "Other"),
        "indat": ROWS[5:],
        "outcome_var": "z",
        "measure_var": "No",
        "group_var": "two",
        "adj_varlist": "two",
        "refpop": "equal",
        "group_lblist": "x, y, z",
        "adj_lblist": "One, Two",
        "rprate": 40,
        "rptvar": 4,
        "dist": "P",
        "sup": "CI",
        "unit": 1000,
        "round": 0.01,
        "blank_outcome": "no",
        "freq": "n",
        "ref_weight": "n",
        "z": 2.5,
        "cl": "lognormal",
        "effect_cl": "score",
        "by": "two",
        "total": True,
        "versus": "A",
        "effect": "ratio",
        "shape": "columns",
    },
    stand.stdrate: {
        **SHARED,
        **STANDARDIZING,
        **dict.fromkeys(
            ("event", "rate", "risk", "mean", "sd", "censor", "ref_event", "ref_rate", "ref_risk"), "other"
        ),
        **dict.fromkeys(("total", "ref_total"), "survage"),
        **dict.fromkeys(("mult", "rate_mult", "ref_rate_mult", "pop_event", "min_events", "ref_overall_rate"), 1000),
        **dict.fromkeys(("ref_overall_event", "ref_overall_total"), 50_000),
        **dict.fromkeys(("missing", "af", "strata_stats", "strata_effect", "strata_smr"), True),
        "data": ROWS[5:],
        "method": "other",
        "refdata": "equal",
        "stat": "other",
        "population": ROWS,
        "ref_overall_risk": 0.5,
        "group": "two",
        "order": "data",
        "exposed": "B",
        "versus": "A",
        "strata": "two",
        "strata_order": "data",
        "by": "two",
        "effect": "diff",
        "effect_cl": "mover",
        "cl": "none",
        "plots": "dist",
        "plot_strata": "horizontal",
        "select": "StdInfo",
        "group_lblist": "x, y, z",
        "round": 10,
        "formats": {"age": "z3."},
        "ref_where": "id > 5",
    },
    stand.pie: {
        **SHARED,
        "ids": ROWS[5:],
        "minage": 66,
        "maxage": 77,
        "agegrpw": 2,
        "group": "two",
        "level1": "B",
        "level2": "B",
        "agefree": 68,
        "o1": "first",
        "o2": "second",
        "id": "arm",
        "entryage": "later",
        "survage": "later",
        "status": "other",
        "astatus": "d",
        "mortality": pd.DataFrame({"age": range(100), "q": 0.01}),
        "plots": True,
        "horizons": 3,
    },
}


def calls():
    common = {"indat": ROWS, "outcome_var": "y", "measure_var": "Yes", "group_var": "arm"}
    yield stand.stand, common | {"adj_varlist": "age sex", "refpop": "total"}
    for method, stat, group in itertools.product(("direct", "indirect", "mh"), ("rate", "risk", "mean"), ("arm", None)):
        if (stat != "mean" or method == "direct") and (group or method != "mh"):
            figures = {"mean": "t"} if stat == "mean" else {"event": "d", "total": "t"}
            call = {"data": ROWS, "method": method, "stat": stat, "group": group, "strata": "age sex", **figures}
            if method != "mh":
                call["refdata"] = (
                    "total" if method == "direct" else ROWS.assign(t=ROWS.t + ROWS.n, sex=ROWS.sex.str.lower())
                )
            yield stand.stdrate, call
    common = {"ids": ROWS, "minage": 65, "maxage": 75, "agegrpw": 5, "status": "d", "astatus": "ones"}
    yield stand.pie, common
    yield stand.pie, common | {"group": "arm"}


def outcome(function, call, folder):
    """All that a user could see of a call."""
    try:
        with quietly():
            result = function(**call)
    except stand.StandError as error:
        return str(error)
    plots = repr(stand.results.result.analysis_of(result).figures(None, Layout()))
    frames = {name: frame.to_csv() for name, frame in result.datasets.items()}
    return str(result), result.notes, frames, plots, [path.name for path in folder.iterdir()]


def name_of(value):
    if callable(value):
        return value.__name__
    return "-".join(str(value[name]) for name in ("method", "stat", "group") if name in value)


@pytest.mark.parametrize(("function", "call"), list(calls()), ids=name_of)
def test_each_parameter_has_an_effect_or_a_message(function, call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert OTHER[function].keys() == inspect.signature(function).parameters.keys()
    idle = []
    before = outcome(function, call, tmp_path)
    assert not isinstance(before, str)
    for name, value in OTHER[function].items():
        if outcome(function, call | {name: value}, tmp_path) == before:
            idle.append(name)
        (tmp_path / "out.rtf").unlink(missing_ok=True)
    # These are rules for data that need them: no stratum is empty without groups, nothing is text, no age lacks.
    for_other_data = {"decimal", "date_order", "age_range"} | (set() if call.get("group", True) else {"empty_strata"})
    assert set(idle) <= for_other_data


def test_the_decimal_mark_is_used():
    data = pd.DataFrame({"age": ["x"], "d": 1, "t": "1,500"})
    found = [stand.stdrate(data, refdata="total", event="d", total="t", strata="age", decimal=x) for x in ",."]
    assert [result["StdRate"].PopTime[0] for result in found] == [1.5, 1500]


@pytest.mark.parametrize("figures", [{"stat": "risk", "event": "d"}, {"stat": "mean", "mean": "t"}])
def test_mult_does_nothing_for_risks_and_means(figures):
    with warned("mult=1000 has no effect"):
        stand.stdrate(ROWS, refdata="total", strata="two", mult=1000, **figures)
