"""The expected texts follow the rules and examples of SAS's reference of formats."""

import datetime

import pytest
from helpers import refused

from stand.data.values import sas_days
from stand.language.formats.format import Format

DAY = sas_days(datetime.date(2003, 3, 16))
MOMENT = sas_days(datetime.datetime(2005, 11, 10, 3, 49, 19)) * 86_400 + 0.001


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("6.3", 23.45, "23.450"),
        ("z8.", 1350, "00001350"),
        ("best6.", 1257000, "1.26E6"),
        ("best3.", 1257000, "1E6"),
        ("comma10.2", 23451.23, "23,451.23"),
        ("comma10.2", 123451.234, "123,451.23"),
        ("dollar10.2", 1254.71, "$1,254.71"),
        ("percent10.", 0.1, "10%"),
        ("percent10.", 1.2, "120%"),
        ("percent10.", -0.05, "(5%)"),
        ("pvalue6.4", 0.05, "0.0500"),
        ("pvalue6.4", 0.000001, "<.0001"),
        ("pvalue6.4", 0.0123456, "0.0123"),
        ("date5.", DAY, "16MAR"),
        ("date7.", DAY, "16MAR03"),
        ("date9.", DAY, "16MAR2003"),
        ("date11.", DAY, "16-MAR-2003"),
        ("ddmmyy5.", DAY, "16/03"),
        ("ddmmyy6.", DAY, "160303"),
        ("mmddyy10.", DAY, "03/16/2003"),
        ("yymmdd8.", DAY, "03-03-16"),
        ("yymmddn8.", DAY, "20030316"),
        ("e8601da.", DAY, "2003-03-16"),
        ("monyy7.", DAY, "MAR2003"),
        ("yyq6.", DAY, "2003Q1"),
        ("yymm7.", DAY, "2003M03"),
        ("year2.", DAY, "03"),
        ("weekday.", DAY, "1"),  # a Sunday
        ("worddate.", DAY, "March 16, 2003"),
        ("datetime.", MOMENT, "10NOV05:03:49:19"),
        ("datetime7.", MOMENT, "10NOV05"),
        ("datetime12.", MOMENT, "10NOV05:03"),
        ("datetime19.", MOMENT, "10NOV2005:03:49:19"),
        ("time.", 59083, "16:24:43"),
        ("$3.", "Cary", "Car"),
        # A half goes away from zero, and a number that is too wide loses what matters least.
        ("2.", 24.5, "25"),
        ("z4.", -7, "-007"),
        ("3.2", 0.5, ".50"),
        ("4.2", 123.456, "123"),
        ("2.", 123, "**"),
        ("best12.", 0.1 + 0.2, "0.3"),
        ("best12.", 1 / 3, "0.3333333333"),
        ("best12.", 100, "100"),
        ("best12.", 1e-15, "1E-15"),
        ("best12.", 1 / 3000, "0.0003333333"),
        ("best8.", 1 / 30000, "0.000033"),
        ("best12.", 0.000005, "5E-6"),
    ],
)
def test_a_value_in_a_format(name, value, text):
    assert Format.parse(name).write(value) == text


def test_a_name_with_digits_and_a_bad_one():
    assert Format.parse("age5grp12.") == Format("AGE5GRP", 12)
    with refused("not a SAS format"):
        Format.parse("8,2")
