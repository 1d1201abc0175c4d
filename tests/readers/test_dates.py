"""A column of dates gives one result however it is spelled and stored. Python's own calendar is the oracle."""

import datetime
import random
import warnings

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from helpers import refused, warned

from stand import data_step, incidence, person_time, stdrate

SPELLINGS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y-%b-%d", "%Y年%m月%d日"),
    *("%d%b%Y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%A, %B %d, %Y"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%Y-%m-%dT00:00:00+02:00", "%d%b%Y:00:00:00", "%m/%d/%Y 12:00:00 AM"),
]
CUT = datetime.date(2012, 4, 1)


def cohort(seed, size=40):
    draw = random.Random(seed)
    rows = []
    for number in range(size):
        born = datetime.date(1930, 1, 1) + datetime.timedelta(draw.randrange(15_000))
        first = datetime.date(2011, 1, 1) + datetime.timedelta(draw.randrange(900))
        last = first + datetime.timedelta(draw.randrange(900))
        rows.append((f"S{number}", "AB"[number % 2], born, first, last, draw.randrange(2)))
    return pd.DataFrame(rows, columns=["USUBJID", "arm", "born", "first", "last", "ill"]).assign(one=1)


def spelled(frame, form):
    dates = [name for name in frame if isinstance(frame[name].dropna().iloc[0], datetime.date)]
    return frame.assign(**{name: [day and day.strftime(form) for day in frame[name]] for name in dates})


def stored(frame, kind, folder, name="data"):
    if kind == "csv":
        frame.to_csv(path := folder / f"{name}.csv", index=False, na_rep="NA")
        return path
    if kind == "xlsx":
        frame.to_excel(path := folder / f"{name}.xlsx", index=False)
        return path
    columns = {name: [None if pd.isna(value) else value for value in frame[name]] for name in frame}
    return {"pandas": frame, "polars": pl.DataFrame(columns).lazy(), "duckdb": duckdb.from_df(frame)}[kind]


def kept(data, where):
    result = stdrate(data, refdata="total", event="ill", total="one", strata="arm", where=where)
    return result["StdRate"].PopTime.item()


def days(data, **more):
    cells = person_time(data, birth="born", entry="first", exit="last", age_breaks=[0], **more)["cells"]
    return round(cells.pyears.sum() * 365.25)


def column(folder, *values):
    (path := folder / "column.csv").write_text("d,n\n" + "".join(f"{x},{n}\n" for n, x in enumerate(values)), "utf-8")
    return path


@pytest.mark.parametrize("kind", ["csv", "xlsx", "polars"])
@pytest.mark.parametrize("form", SPELLINGS)
def test_spells_and_events_in_every_spelling(form, kind, tmp_path):
    people = cohort(form)
    data = stored(spelled(people, form), kind, tmp_path)
    assert days(data) == sum(
        (last - first).days + 1 for first, last in zip(people["first"], people["last"], strict=True)
    )
    onsets = people[["USUBJID", "first"]].assign(ASTDT=people["first"] + datetime.timedelta(300), term="Rash")
    events = stored(spelled(onsets, "%Y-%m-%d"), kind, tmp_path, "events")
    with warned("after it"):
        result = incidence(data, events, group="arm", terms="term", start="first", end="last", lag=0)
    assert result["rates"].query("level == 0").events.sum() == people["last"].ge(onsets.ASTDT).sum()


@pytest.mark.parametrize("form", SPELLINGS)
def test_where_in_every_spelling(form, tmp_path):
    people = cohort(form)
    people.loc[3:8, "first"] = None
    first = people["first"].map(lambda day: day or datetime.date.min)
    one = first[0]
    expected = {
        "first >= '01APR2012'd": first >= CUT,
        "first < '2012-04-01'": first < CUT,
        "first >= '01APR2012'": first >= CUT,
        "first >= '2012-04'": first >= CUT,
        "first between '31DEC2012' and '1 April 2012'": (first >= CUT) & (first <= datetime.date(2012, 12, 31)),
        f"first ne '{one:%d %b %Y}'": first != one,
        f"first not in ('{one:%d%b%Y}'d)": first != one,
        "first > born": first > people.born,
        "first is not missing": first > datetime.date.min,
    }
    if form != "%Y%m%d":  # which may as well be numbers
        expected["year(first) = 2012"] = first.map(lambda day: day.year == 2012)
    kinds = ["csv", *random.Random(form).sample(["xlsx", "pandas", "polars", "duckdb"], 1)]
    for data in (stored(spelled(people, form), kind, tmp_path) for kind in kinds):
        if form == "%Y%m%d":  # NA among numbers is warned of
            warnings.filterwarnings("ignore", ".*read-as-missing")
        for where, rows in expected.items():
            assert data_step(data, where=where).USUBJID.tolist() == people.USUBJID[rows].tolist(), where
        for where in list(expected)[:3] + list(expected)[-3:]:
            assert kept(data, where) == expected[where].sum(), where


@pytest.mark.parametrize("kind", ["xlsx", "pandas", "polars", "duckdb"])
@pytest.mark.parametrize("cut", ["'01APR2012'd", "'2012-04-01'", "'01APR2012:00:00'dt"])
def test_stored_dates_take_any_literal(kind, cut, tmp_path):
    people = cohort(1)
    assert kept(stored(people, kind, tmp_path), f"first >= {cut}") == (people["first"] >= CUT).sum()


@pytest.mark.parametrize("kind", ["csv", "xlsx", "pandas", "polars", "duckdb"])
def test_numbers_such_as_20161130_are_dates_or_numbers_as_the_call_says(kind, tmp_path):
    people = cohort(2)
    data = stored(spelled(people, "%Y%m%d").astype(dict.fromkeys(["born", "first", "last"], int)), kind, tmp_path)
    assert kept(data, "first >= '01APR2012'd") == kept(data, "first >= 20120401") == (people["first"] >= CUT).sum()
    assert days(data) == days(people)


@pytest.mark.parametrize(("order", "row"), [("dmy", 1), ("mdy", 0)])
def test_a_column_that_does_not_settle_its_order_needs_date_order(order, row, tmp_path):
    path = column(tmp_path, "01/02/2021", "02/01/2021")
    for where in ("d < '15JAN2021'd", "d < '2021-01-15'", "month(d) = 1"):
        with refused("date_order"):
            data_step(path, where=where)
        assert data_step(path, where=where, date_order=order).n.tolist() == [row]
    assert data_step(path, where="d = '01/02/2021'").n.tolist() == [0]


def test_a_late_row_settles_the_order_of_every_piece(tmp_path, monkeypatch):
    monkeypatch.setattr("stand.readers.typed_rows.PIECE_ROWS", 2)
    path = column(tmp_path, *["01/02/2021"] * 5, "01/13/2021")
    assert len(data_step(path, where="d < '15JAN2021'd")) == 6
    with warned("date-order"):
        assert len(data_step(path, where="d < '15JAN2021'd", date_order="dmy")) == 6


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["13/01/2021", "01/13/2021"], "both with the day first and with the month first"),
        (["14SEP46"], "lacks its century"),
        (["9/14/46"], "lacks its century"),
        (["2021-02-30"], "no day of the calendar"),
        (["10JAN2021", "44000"], "line 3: d is '44000', a number among dates"),
        (["10JAN2021", "ongoing"], "line 3: d is 'ongoing', which is no date"),
    ],
)
def test_what_has_no_one_meaning_is_refused(values, message, tmp_path):
    with refused(message):
        data_step(column(tmp_path, *values), where="d > '01JAN2021'd")


def test_quoted_text_that_is_no_date_is_not_ordered_against_dates(tmp_path):
    with refused("'APR2021', which is no whole date"):
        data_step(column(tmp_path, "10JAN2021"), where="d > 'APR2021'")


@pytest.mark.parametrize("kind", ["csv", "polars"])
def test_a_word_among_ordered_dates_is_warned_of(kind, tmp_path):
    people = spelled(cohort(3), "%Y-%m-%d")
    people.loc[0, "first"] = "Unknown"
    with warned("'Unknown' is none"):
        kept(stored(people, kind, tmp_path), "first >= '2012-04-01'")


def test_partial_dates_sort_as_text_and_are_missing_as_days(tmp_path):
    path = column(tmp_path, "2021-06", "2021-06-15", "2020")
    assert data_step(path, where="d >= '2021-01-01'").n.tolist() == [0, 1]
    with warned("partial dates"):
        assert data_step(path, where="d >= '01JAN2021'd").n.tolist() == [1]


@pytest.mark.parametrize("where", ["input(d, date9.) > '01FEB2021'd", "substr(d, 3, 3) = 'MAR'", "d like '%MAR%'"])
def test_dates_stay_text_for_functions_of_text(where, tmp_path):
    assert data_step(column(tmp_path, "10JAN2021", "02MAR2021"), where=where).n.tolist() == [1]


def test_a_sas_file_keeps_sas_s_comparisons_with_a_warning(tmp_path):
    frame = pd.DataFrame({"text": ["10JAN2021", "02MAY2021"], "moment": [22_000 * 86_400.0] * 2})
    pyreadstat.write_xport(frame, path := tmp_path / "d.xpt", variable_format={"moment": "DATETIME20."})
    with warned("letter by letter"):
        assert data_step(path, where="text >= '03APR2021'").text.tolist() == ["10JAN2021"]
    with warned("days were compared with seconds"):
        assert len(data_step(path, where="moment > '01JAN2030'd")) == 2
    assert data_step(path, where="text >= '03APR2021'd").text.tolist() == ["02MAY2021"]


@pytest.mark.parametrize("kind", ["csv", "pandas", "polars"])
def test_a_time_with_a_zone_has_the_day_of_its_own_clock(kind, tmp_path):
    late = pd.Timestamp("2021-03-31 23:30", tz="America/New_York")  # in UTC it is April
    people = pd.DataFrame(
        {"arm": "A", "ill": [0, 1], "one": 1, "born": "1950-01-01", "first": late, "last": "2021-04-01"}
    )
    data = stored(people, kind, tmp_path)
    assert kept(data, "first < '01APR2021'd") == 2
    assert days(data) == 4


@pytest.mark.parametrize("kind", ["csv", "xlsx", "pandas", "polars", "duckdb"])
def test_an_open_end_is_closed_by_the_window_or_the_cutoff(kind, tmp_path):
    people = cohort(4).assign(ill=0)
    last_day = datetime.date(2012, 6, 30)
    closed = people.assign(last=[last if n % 3 else datetime.date(2020, 1, 1) for n, last in enumerate(people["last"])])
    data = stored(closed.replace({datetime.date(2020, 1, 1): datetime.date.max}), kind, tmp_path)
    spans = [
        (min(last, last_day) - first).days + 1 for first, last in zip(closed["first"], closed["last"], strict=True)
    ]
    at_risk = sum(span for span in spans if span > 0)
    assert days(data, window=(None, last_day)) == at_risk
    with refused("`window` must give a last day"):
        days(data)
    call = {"group": "arm", "terms": "arm", "start": "first", "end": "last", "onset": "first", "measure": "all"}
    with warned("start after the cutoff"):
        result = incidence(data, data, cutoff=last_day, **call)
    assert round(result["rates"].query("level == 0").pyears.sum() * 365.25) == at_risk
    with refused("Give `cutoff`"):
        incidence(data, data, **call)


def test_an_event_cannot_lie_at_an_open_end():
    with refused("the event has no day"):
        days(cohort(5).assign(last="9999-12-31"), event="ill", window=(None, "2020-01-01"))


@pytest.mark.parametrize("kind", ["csv", "xlsx", "pandas", "polars"])
@pytest.mark.parametrize("lost", [["born"], ["born", "first", "last"]])
def test_a_spreadsheet_s_day_numbers_never_pass_in_silence(kind, lost, tmp_path):
    people = cohort(6).query("born < @datetime.date(1950, 1, 1)")
    numbers = {name: [(day - datetime.date(1899, 12, 30)).days for day in people[name]] for name in lost}
    with warned("spreadsheet-dates"):
        days(stored(people.assign(**numbers), kind, tmp_path))


def test_sas_s_day_numbers_in_a_text_file_are_dates(tmp_path):
    people = cohort(7)
    numbers = {x: [(day - datetime.date(1960, 1, 1)).days for day in people[x]] for x in ("born", "first", "last")}
    assert days(stored(people.assign(**numbers), "csv", tmp_path)) == days(people)


def test_dates_that_a_spreadsheet_has_half_converted_are_warned_of(tmp_path):
    book = openpyxl.Workbook()
    for row in (["d", "n"], [datetime.date(2021, 2, 1), 0], ["25/01/2021", 1]):
        book.active.append(row)
    book.save(path := tmp_path / "half.xlsx")
    with warned("swapped their day and month"):
        data_step(path, where="d < '01FEB2021'd")


def test_a_count_with_a_date_format_becomes_no_other_number(tmp_path):
    book = openpyxl.Workbook()
    for row in (["pop"], [50_000], [45_000]):
        book.active.append(row)
    book.active["A3"].number_format = "mmm-yy"
    book.save(path := tmp_path / "pop.xlsx")
    with warned("dates-among-numbers"):
        assert data_step(path)["pop"].tolist() == ["50000", "2023-03-15"]


MOMENTS = ["%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M:%S.000", "%d%b%Y:%H:%M:%S", "%m/%d/%Y %I:%M %p", None]


@pytest.mark.parametrize("form", MOMENTS)
@pytest.mark.parametrize("kind", ["csv", "xlsx", "pandas", "polars", "duckdb"])
def test_a_time_of_day_counts_only_if_both_sides_have_one(form, kind, tmp_path):
    draw = random.Random(f"{form}{kind}")
    start = datetime.datetime(2021, 4, 29)
    a, b = (pd.Series([start + datetime.timedelta(hours=6 * draw.randrange(16)) for _ in range(40)]) for _ in "ab")
    people = cohort(8).assign(a=a, b=b, day=b.dt.date)
    if form:
        people = people.assign(a=a.dt.strftime(form), b=b.dt.strftime(form), day=b.dt.strftime("%Y-%m-%d"))
    data = stored(people, kind, tmp_path)
    last, noon = a.dt.date.le(datetime.date(2021, 4, 30)), datetime.datetime(2021, 4, 30, 12)
    expected = {
        "a <= '30APR2021'd": last,
        "a > '2021-04-30'": ~last,
        "a not in ('2021-04-30')": a.dt.day != 30,
        "a <= day": a.dt.date <= b.dt.date,
        "a < b": a < b,
        "a >= '2021-04-30T12:00'": a >= noon,
        "a + 3600 > '30APR2021:12:30'dt": a >= noon,
        "datepart(a) = day": a.dt.date == b.dt.date,
        "timepart(a) = 0": a.dt.hour == 0,
        "month(a) = 4": last,
    }
    if form:
        expected["a between '2021-01' and '2021-04'"] = last
    for where, rows in expected.items():
        assert data_step(data, where=where).USUBJID.tolist() == people.USUBJID[rows].tolist(), where
    for where in list(expected)[:6]:
        assert kept(data, where) == expected[where].sum(), where


@pytest.mark.parametrize(
    ("values", "where", "rows"),
    [
        (["2021-03", "2021-03-15"], "length(d) = 10", [1]),
        (["2021-03", "2021-03-15"], "cats(d, 'x') = '2021-03-15x'", [1]),
        (["9/14/2021", "9/15/2021"], "d = '09/14/2021'", [0]),
        (["01/02/21", ""], "d > ''", [0]),
        (["20210131", "20220131"], "year(d) = 2021", [0]),
        (["20210131", "20220131"], "int(d / 10000) = 2022", [1]),
        (["22400", "21000"], "d >= '2021-01-01'", [0]),  # day 22,281
        (["2021-03-15", "NA"], "d is missing", [1]),
        (["2021-03", "2022-01"], "d <= '2021'", [0]),
        (["20200301.0", "20220301.0", ""], "d > '15MAR2021'd", [1]),
        (["20200301", "20220301"], "input(put(d, 8.), yymmdd8.) > '15MAR2021'd", [1]),
        (["01-01-1001", "01-02-1002"], "d > '01-01-1001'", [1]),
        (["01/02/2021"], "d = d", [0]),
    ],
)
def test_each_use_gets_a_date_in_its_own_form(values, where, rows, tmp_path):
    assert data_step(column(tmp_path, *values), where=where).n.tolist() == rows


@pytest.mark.parametrize(
    ("values", "where"),
    [
        (["20210131"], "d + n >= 28"),
        (["2021-01-31"], "d >= 20210301"),
        (["2021-01-31"], "d >= 2021"),
        (["2021-01-31 10:00"], "d - n > 1"),
        (["Sep 2021"], "d >= '2021-01-01'"),
        (["9", "70"], "d >= '65'"),
        (["01APR2021"], "strip(d) >= '15MAR2021'"),
    ],
)
def test_a_comparison_that_is_not_of_days_or_numbers_is_warned_of(values, where, tmp_path):
    with warned("where-"):
        data_step(column(tmp_path, *values), where=where)


@pytest.mark.parametrize("kind", ["pandas", "polars"])
def test_times_in_two_zones_are_compared_as_instants(kind, tmp_path):
    nine = pd.Timestamp("2021-03-01 09:00", tz="America/New_York")  # 14:00 in UTC
    people = cohort(9, 2).assign(a=nine, b=pd.to_datetime(["2021-03-01 13:00", "2021-03-01 15:00"], utc=True))
    assert kept(stored(people, kind, tmp_path), "a > b") == 1


@pytest.mark.parametrize("kind", ["csv", "pandas", "polars"])
def test_a_date_without_a_time_is_compared_by_its_day_whatever_the_other_rows_have(kind, tmp_path):
    people = cohort(10, 3).assign(a=["2021-03-01", "2021-03-01T08:00", "2021-03-01T10:00"], b="2021-03-01T09:00")
    assert data_step(data := stored(people, kind, tmp_path), where="a >= b").USUBJID.tolist() == ["S0", "S2"]
    assert kept(data, "a >= b") == 2


def test_days_that_are_used_as_seconds_are_warned_of():
    people = data_step(cohort(11).astype({"first": "datetime64[s]"}))
    with warned("days were taken for seconds"):
        kept(people, "datepart(first) <= '01APR2012'd")


def test_a_sort_by_dates_that_are_text_is_warned_of_unless_they_are_iso(tmp_path):
    assert data_step(column(tmp_path, "2021-05-02", "2021-01-10"), sort="d").n.tolist() == [1, 0]
    with warned("sorted-dates"):
        data_step(column(tmp_path, "02MAY2021", "10JAN2021"), sort="d")
