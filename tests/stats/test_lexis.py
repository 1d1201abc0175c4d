"""Days at risk by age and period, counted on a calendar."""

from datetime import date

import numpy as np
import pytest

from stand.stats import lexis


def days(*dates):
    return np.array([(date.fromisoformat(each) - date(1960, 1, 1)).days for each in dates], dtype=float)


def split(start, stop, weight=1.0, copies=1):
    """Follow someone who turns 60 on 1 July 2010, in the second of two groups. The event is on the last day."""
    columns = np.array([1]), days("1950-07-01"), days(start), days(stop), np.array([weight]), np.ones(1)
    return lexis.split(lexis.Spells(*(np.repeat(x, copies) for x in columns)), 2, [50, 60], [2005, 2010])


def test_new_years():
    assert lexis.new_year([1959, 1960, 1961]).tolist() == [-365, 0, 366]


def test_the_year_turns_on_1_january():
    assert lexis.year_of(days("1999-12-31", "2000-01-01")).tolist() == [1999, 2000]


@pytest.mark.parametrize(
    ("birth", "age", "birthday"),
    [
        ("2000-02-29", 1, "2001-03-01"),
        ("2000-02-29", 4, "2004-02-29"),
        ("1896-02-29", 4, "1900-03-01"),
        ("2000-03-01", 1, "2001-03-01"),
        ("2001-03-01", 3, "2004-03-01"),
        ("2001-02-28", 3, "2004-02-28"),
    ],
)
def test_a_birthday(birth, age, birthday):
    assert lexis.Birthdays.of(days(birth)).at(np.array([age])) == days(birthday)


def test_the_age_rises_on_the_birthday():
    assert lexis.Birthdays.of(days("1950-07-01")).age_on(days("2010-06-30", "2010-07-01")).tolist() == [59, 60]


def test_a_spell_is_cut_at_the_new_year_and_the_birthday():
    # July to December have 184 days, and January to June 181.
    at_risk, _ = split("2009-07-01", "2011-07-01")
    assert at_risk.tolist() == [[[0, 0, 0]] * 3, [[0, 0, 0], [0, 184, 181], [0, 0, 365]]]


def test_time_before_the_first_breaks_is_kept_apart():
    at_risk, _ = split("2000-06-21", "2000-07-06")
    assert at_risk[1, :, 0].tolist() == [10, 5, 0]


@pytest.mark.parametrize(("stop", "band"), [("2010-07-01", 1), ("2010-07-02", 2)])
def test_the_event_is_in_the_cell_of_the_last_day_at_risk(stop, band):
    _, events = split("2009-07-01", stop)
    assert np.argwhere(events).tolist() == [[1, band, 2]]


def test_a_weight_multiplies_the_days():
    at_risk, _ = split("2009-07-01", "2009-07-11", weight=3)
    assert at_risk.sum() == 30


def test_no_spell_of_a_large_cohort_is_lost():
    at_risk, _ = split("2009-07-01", "2009-07-11", copies=250_001)
    assert at_risk.sum() == 2_500_010
