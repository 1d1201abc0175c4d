"""Expected values are the examples of SAS's Functions reference, or follow from its definitions by hand."""

import datetime
from math import nan

import pytest

from stand.language.functions.function import named


def day(text):
    return (datetime.date.fromisoformat(text) - datetime.date(1960, 1, 1)).days


@pytest.mark.parametrize(
    ("name", "arguments", "value"),
    [
        ("abs", [-2.4], 2.4),
        ("abs", [nan], nan),
        ("sign", [-5], -1),
        ("sqrt", [-1], nan),
        ("exp", [0], 1),
        ("log", [1], 0),
        ("log2", [8], 3),
        ("log10", [1000], 3),
        ("ceil", [1 + 1e-13], 1),
        ("floor", [-2.4], -3),
        ("int", [-2.4], -2),
        ("round", [-2.5], -3),
        ("round", [1.005, 0.01], 1.01),
        ("mod", [-7, 3], -1),
        ("mod", [1.7, 0.1], 0),
        ("mod", [1, 0], nan),
        ("sum", [4, nan, 3], 7),
        ("sum", [nan, nan], nan),
        ("min", [2, nan, 6], 2),
        ("max", [nan, -3], -3),
        ("mean", [2, nan, 6], 4),
        ("n", [1, nan, 0], 2),
        ("nmiss", [1, nan, 0], 1),
        ("coalesce", [nan, 42, 52], 42),
        ("ifn", [nan, 1, 2], 2),
        ("ifn", [nan, 1, 2, 3], 3),
        ("year", [day("1997-12-25")], 1997),
        ("qtr", [day("1994-10-01")], 4),
        ("month", [-1], 12),
        ("day", [-0.5], 31),
        ("weekday", [day("1997-03-16")], 1),
        ("mdy", [2, 30, 2000], nan),
        ("datepart", [-1], -1),
        ("timepart", [86_461], 61),
        ("intck", ["year", day("1994-12-31"), day("1995-01-01")], 1),
        ("intck", ["YEAR", day("1994-01-01"), day("1994-12-31")], 0),
        ("intck", ["qtr", day("1995-01-10"), day("1995-07-01")], 2),
        ("intck", ["week", day("1997-03-15"), day("1997-03-16")], 1),
        ("intck", ["days", 5, 2], -3),
        ("intnx", ["year", day("2002-11-20"), -1], day("2001-01-01")),
        ("intnx", ["week", day("2003-10-17"), 6], day("2003-11-23")),
        ("intnx", ["month", day("1995-01-01"), 5, "middle"], day("1995-06-15")),
        ("intnx", ["month", day("1995-01-01"), 5, "e"], day("1995-06-30")),
        ("intnx", ["year", day("2000-02-29"), 2, "same"], day("2002-02-28")),
        ("intnx", ["week", day("2000-03-15"), 1, "s"], day("2000-03-22")),
        ("yrdif", [day("1998-10-16"), day("2003-02-16"), "ACT/ACT"], 4.3369863014),
        ("yrdif", [day("1998-10-16"), day("2003-02-16"), "ACT/360"], 4.4),
        ("yrdif", [day("1999-12-31"), day("2000-01-03"), "actual"], 1 / 365 + 2 / 366),
        ("length", ["  "], 1),
        ("lengthn", [" a "], 2),
        ("countw", ["a, b.c"], 3),
        ("index", ["ab c", "b "], 2),
        ("indexc", ["a9b", "0123456789"], 2),
        ("indexw", ["asdf adog dog", "dog  "], 11),
        ("find", ["aBc", "b ", "it"], 2),
        ("count", ["This is a thistle", "is"], 3),
        ("countc", ["baboon", "ab"], 3),
        ("anyalpha", ["1 a"], 3),
        ("anydigit", ["ab"], 0),
        ("notdigit", ["12 "], 3),
    ],
)
def test_numbers(name, arguments, value):
    assert named(name).compute(*arguments) == pytest.approx(value, nan_ok=True, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "arguments", "value"),
    [
        ("upcase", ["aB"], "AB"),
        ("lowcase", ["aB"], "ab"),
        ("strip", [" a "], "a"),
        ("trim", ["  "], " "),
        ("left", ["  a"], "a  "),
        ("compbl", ["a   b"], "a b"),
        ("reverse", ["ab "], " ba"),
        ("quote", ['a"b'], '"a""b"'),
        ("scan", ["a, b.c", -2], "b"),
        ("scan", ["a b", nan], ""),
        ("substr", ["abcdef", 2, 3], "bcd"),
        ("compress", ["a b c"], "abc"),
        ("compress", ["(919) 677-8000", "+-", "kd"], "919677-8000"),
        ("translate", ["XYZW", "AB", "VWX"], " YZB"),
        ("tranwrd", ["a-b", "-", ""], "a b"),
        ("cat", ["a ", " b"], "a  b"),
        ("cats", ["a ", " b"], "ab"),
        ("catx", [", ", "a ", " ", "b"], "a, b"),
        ("coalescec", [" ", "b"], "b"),
        ("ifc", [0, "a", "b"], "b"),
    ],
)
def test_texts(name, arguments, value):
    assert named(name).compute(*arguments) == value
