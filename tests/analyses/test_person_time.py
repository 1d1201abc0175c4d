"""person_time(). The R package survival's cells are among the reference cases."""

import collections
import datetime

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import case, quietly, refused, warned

import stand
from stand.cli import main
from stand.qualify.cases import REFERENCE

CALL = {"birth": "birth", "entry": "entry", "exit": "exit", "event": "event"}
SPELLS = pd.DataFrame(
    {
        "id": [1, 1],
        "dose": ["low", "high"],
        "birth": "1950-07-01",
        "entry": ["2010-06-21", "2010-07-06"],
        "exit": ["2010-07-05", "2010-07-15"],
        "event": [0, 1],
    }
)
RATES = pd.read_csv(REFERENCE / "subjects" / "lexis_rates.csv")


def days(data=SPELLS, **changes):
    cells = stand.person_time(data, **CALL | {"age_breaks": [50, 60], "id": "id"} | changes)["cells"]
    return [(*row[:-3], row[-2], round(row[-1] * 365.25)) for row in cells.itertuples(index=False)]


def test_spells_may_differ_and_the_event_goes_to_the_last_day():
    assert days(by="dose") == [("high", 60, 1, 10), ("low", 50, 0, 10), ("low", 60, 0, 5)]


def test_a_window_has_both_its_days_and_drops_a_later_event():
    assert days(window=("2010-06-30", "2010-07-14")) == [(50, 0, 1), (60, 0, 14)]
    assert days(window=(None, datetime.date(2010, 7, 15))) == days()
    with warned(r"before the first break: 0.03 person-years \(10 days\) and 0 events"):
        assert days(age_breaks=[60]) == [(60, 1, 15)]


@pytest.mark.parametrize(
    ("changes", "match"),
    [
        ({"entry": ["2010-06-21", "2010-07-05"]}, "overlap for id=1"),
        ({"exit": ["2010-06-20", "2010-07-15"]}, "exit lies before entry in 1 of its rows, as for id=1"),
        ({"birth": "2011-01-01"}, "entry lies before birth"),
        ({"event": [0, None]}, "neither 0 nor 1"),
    ],
)
def test_refusals(changes, match):
    with refused(match):
        days(SPELLS.assign(**changes))


def test_a_partial_date_is_never_imputed():
    with warned("1 row without a whole date, with 1 event"):
        assert days(SPELLS.assign(exit=["2010-07-05", "2010-07"])) == [(50, 0, 10), (60, 0, 5)]


def test_against_a_count_of_each_day():
    random, expected, rows = np.random.default_rng(0), collections.Counter(), []
    for birth in pd.to_datetime(["1896-02-29", "1899-03-01", "1900-02-28", "1900-12-31"]).repeat(8):
        entry = birth + pd.Timedelta(days=int(random.integers(0, 3000)))
        span = pd.date_range(entry, periods=int(random.integers(1, 3000)))
        rows.append((birth, entry, span[-1], 0))
        ages = span.year - birth.year - (span.month * 100 + span.day < birth.month * 100 + birth.day)
        expected.update(zip(ages, span.year, strict=True))
    data = pd.DataFrame(rows, columns=list(CALL))
    cells = stand.person_time(data, **CALL, age_breaks=range(20), period_breaks=range(1896, 1920))["cells"]
    assert {(x.age, x.period): round(x.pyears * 365.25) for x in cells.itertuples()} == expected


def sir(table, cells=None):
    cells = case("lexis_cohort_inclusive")["cells"] if cells is None else cells
    call = {"event": "events", "total": "pyears", "strata": "sex age period", "group": "group", "cl": "poisson"}
    with quietly():
        return stand.stdrate(cells, method="indirect", refdata=table, ref_rate="rate", ref_rate_mult=1, **call)["SMR"]


def test_the_cells_go_straight_into_stdrate():
    """The figures are those of the R package popEpi and of poisson.test."""
    found = sir(RATES).iloc[0]
    assert (found.ExpectedEvents, found.SmrLcl, found.SmrUcl) == pytest.approx((126.55577475, 0.8582355, 1.2197345))
    cells = case("lexis_cohort_inclusive")["cells"]
    with quietly():
        result = stand.stdrate(cells, refdata="esp2013", event="events", total="pyears", strata="age")
    assert result["StrataStats"].age[:2].tolist() == ["25-29", "30-34"]


def test_a_rate_table_that_does_not_fit():
    with refused("no stratum sex='F', age='40', period='2015'"):
        sir(RATES[RATES.year < 2015])
    with refused("year=2001, which lies within a band"):
        sir(pd.concat([RATES, RATES.assign(year=RATES.year + 1)]))


def test_the_command(tmp_path):
    SPELLS.to_csv(tmp_path / "a.csv", index=False)
    flags = [f"--{name}={name}" for name in CALL]
    done = CliRunner().invoke(main, ["person-time", str(tmp_path / "a.csv"), *flags, "--age-breaks", "50,60"])
    assert "60+ 1 0.04" in " ".join(done.output.split())


def test_an_open_period_that_runs_on():
    with warned("from 2005 to 2010"):
        stand.person_time(SPELLS, **CALL, age_breaks=[0], period_breaks=[2000, 2005])


ONE = pd.DataFrame({"birth": ["1950-01-01"], "entry": "2000-01-01", "exit": "2019-12-31", "event": 1})
GRID = pd.DataFrame(
    [(age, year, (age - 45) / 100) for age in range(50, 75, 5) for year in range(2000, 2020, 5)],
    columns=["age", "period", "rate"],
)


def cells_of_one(ages=range(50, 75, 5), periods=range(2000, 2020, 5), data=ONE):
    with quietly():
        return stand.person_time(data, age_breaks=ages, period_breaks=periods, **CALL)["cells"]


def expected(cells, table=GRID):
    call = {"ref_rate": "rate", "ref_rate_mult": 1, "event": "events", "total": "pyears", "strata": "age period"}
    return stand.stdrate(cells, method="indirect", refdata=table, **call)["SMR"].ExpectedEvents[0]


def test_periods_that_are_spelled_out():
    spelled = GRID.assign(period=[f"{x}-{x + 4}" for x in GRID.period])
    assert expected(cells_of_one(), spelled) == pytest.approx(5 * (0.05 + 0.10 + 0.15 + 0.20), abs=1e-3)
    with refused("2010 to 2019, beyond '2010-2014'"):
        expected(cells_of_one(periods=[2000, 2005, 2010]), spelled[GRID.period < 2015])


def test_an_open_band_is_never_stretched_in_silence():
    with refused("follow-up from 2005 to 2019.*2005-2009"):
        expected(cells_of_one(periods=[2000, 2005]), GRID[GRID.period < 2010])
    with warned("follow-up from 2000 to 2019"):
        expected(cells_of_one(periods=[2000]), GRID[GRID.period < 2005])
    with warned("follow-up from 55 to 69"):
        expected(cells_of_one(ages=[50, 55]), GRID[GRID.age < 60])
    with refused("age=65, which lies within a band"):
        expected(cells_of_one(ages=[50, 55, 60]))


def test_cells_that_a_file_has_stripped_of_their_bands(tmp_path):
    stand.person_time(ONE, age_breaks=[50, 60], period_breaks=range(2000, 2020, 5), out=tmp_path / "a.csv", **CALL)
    with warned("steps of 10.*also has 55"):
        expected(tmp_path / "a.csv")


@pytest.mark.parametrize("form", ["pandas", "polars", "objects", "text"])
def test_a_time_with_a_zone_has_its_local_date(form):
    dates = ["birth", "entry", "exit"]
    data = ONE.assign(**{x: pd.to_datetime(ONE[x]).dt.tz_localize("Asia/Tokyo") for x in dates})
    if form == "polars":
        data = pytest.importorskip("polars").from_pandas(data)
    elif form == "objects":
        data = data.astype(dict.fromkeys(dates, object))
    elif form == "text":
        data = data.assign(**{x: data[x].dt.strftime("%d%b%Y:%H:%M:%S") for x in dates})
    assert cells_of_one(periods=[1990, 2000], data=data).period.unique().tolist() == [2000]
