"""The DATA step. Each expected value is derived on paper from the rules of SAS's Language Reference."""

import re

import pandas as pd
import pytest
from helpers import quietly, refused, warned
from sas_helpers import lines, made, rows, table

import stand
from stand.language.conditions.compiler import Compiler
from stand.sas.data_step import input_output, program

A = lines("a", "k v", "1 10", "1 11", "2 20", "4 40")
B = lines("b", "k w $", "1 p", "1 q", "1 r", "3 s", "4 t")


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + .", None),
        ("sum(1, ., 2)", 3),
        ("1 / 0", None),
        ("1e308 * 10", None),
        ("-2 ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("m ** 0", None),
        ("(m < -1e300) + (m <= m) + (m = .) + (m ne 0) + (0 > m)", 5),
        ("(m > m) + (m >= 0) + (m in (0, 1)) + (m and 1)", 0),
        ("m in (., 1)", 1),
        ("3 in (1:5) and 2.5 not in (1:5)", 1),
        ("1 < 3 < 2", 0),
        ("not 0 = 2", 0),  # (not 0) = 2
        ("m <> 1", 1),
        ("m >< 1", None),
        ("'a' = 'a   ' and 'B' < 'a' and ' ' < 'a'", 1),
        ("t =: 'a' and not (t =: 'abc') and t in: ('x', 'ab')", 1),
        ("t || '|'", "ab   |"),
        ("trim(t) || 1.5", "ab         1.5"),
        ("cats(t, 1.5, m, 1234567890123)", "ab1.5.1234567890123"),
        ("' 12 ' + 1", 13),
        ("put(3.14159, 6.2) || put(7, z3.) || put(t, $3.) || put(5, 3. -l) || '|'", "  3.14007ab 5  |"),
        ("put(m, 3.) || put(0.5, percent7.1) || '|'", "  . 50.0% |"),
        ("input('1,234.5', comma8.) + input('123', 3.1) + input('12345', 2.)", 1258.8),
        ("input('2020-03-01', yymmdd10.) - input('28FEB2020', date9.)", 2),
        ("input('02/30/2020', ?? mmddyy10.)", None),
        ("input(put(11318, 6.), mmddyy6.) = '13jan2018'd", 1),  # as SAS printed it
        ("input('99999', ?? ddmmyy6.)", None),
        ("(t =: strip(' ')) + (t in: ('', 'x'))", 0),
        ("mod(20000000000001, 1e13) + mod(5, 1e13)", 6),
        ("substr('abc', 2, m) || substr('abc', m)", "bc"),
        ("compress('Jos\xe9 2', , 'ka')", "Jos\xe9"),
        ("cats(-1 * (m > 0))", "0"),
        ("input('7/30/2022', anydtdte10.) = '30jul22'd", 1),
        ("'01jan1960:01:00:05'dt + '0:01't", 3665),
        ("compress('a1 b2', , 'kd')", "12"),
        ("put(-0.04, 5.1) || put(-0.123, percent8.1)", " -0.0( 12.3%)"),
        ("input('10:30 PM', time8.) + input('1,234', comma.)", 82_234),
        ("find('abcb', 'B', 3, 'i') + 10 * find('abcb', 'b', -3)", 24),
        ("propcase('MARY-ann o')", "Mary-Ann O"),
        ("cmiss(m, '', t)", 2),
        ("round(yrdif('16oct1998'd, '16feb2010'd), 1e-7)", 11.3369863),  # SAS's documentation
        ("yrdif('29feb1964'd, '28feb2016'd, 'AGE')", 52),
        ("intck('year', '15jun2000'd, '14jun2010'd, 'c')", 9),
        ("round(cinv(0.95, 1), 1e-5)", 3.84146),
        ("round(probit(0.975), 1e-5)", 1.95996),
        ("round(probit(0.05), 1e-5)", -1.64485),
    ],
)
def test_expressions(expression, value):
    assert rows(made(f"data x(keep=y); length t $5; t = 'ab'; m = .; y = {expression}; run;")) == [(value,)]


@pytest.mark.parametrize(
    ("statements", "length"),
    [
        ("y = 'abc'", 3),
        ("if 0 then y = 'ab'", 2),
        ("y = t || t", 10),
        ("y = substr(t, 1, 1)", 5),
        ("y = scan(t, 1)", 5),
        ("y = cats(t)", 200),
        ("y = put(1, 4.1)", 4),
        ("format y $7.", 7),
        ("retain y 'abcd'", 4),
        ("array z{1} $ y", 8),
        ("attrib y format=$3. length=$6", 6),
        ("attrib y length=$9 label='Why'", 9),
    ],
)
def test_the_first_statement_sets_a_length(statements, length):
    assert len(made(f"data x; length t $5; t = 'a'; {statements}; y = repeat('y', 300); run;").y[0]) == length


def test_cut_text_and_variables_without_a_value_get_a_warning():
    with warned("'Female' to 'Fema'"):
        stand.submit("data x; if 0 then s = 'Male'; else s = 'Female'; run;")
    with warned("Nothing gives agee a value"):
        stand.submit("data x; age = 1; old = agee > 65; run;")


def test_a_frames_text_is_never_cut():
    frames = {"a": pd.DataFrame({"s": ["M"]}), "b": pd.DataFrame({"s": ["Female"]})}
    assert made("data x; set a b; if s = 'M' then s = 'Masculine'; run;", **frames).s.tolist() == [
        "Masculine",
        "Female",
    ]


def test_what_is_reset_and_what_is_retained():
    code = A + "data x(drop=k v); retain r 5; set a; if k = 1 then do; n = v; r = v; end; s + v; s + .; i = _n_; run;"
    assert table(code) == ["r n s i", (10, 10, 10, 1), (11, 11, 21, 2), (11, None, 41, 3), (11, None, 81, 4)]


def test_set_retains_a_variable_that_only_another_data_set_has():
    code = A + B + "data x; set a b; if v = 10 then w = 'new'; keep k w; run;"
    assert made(code).w.tolist() == ["new"] * 4 + list("pqrst")


def test_lists_of_data_sets():
    code = "data y2; v = 2; data y10; v = 10; data y1; v = 1; data x; set y: y1-y2; run;"
    assert made(code).v.tolist() == [1, 10, 2, 1, 2]


def test_interleaving():
    code = (
        A + B + "data x; set a b(in=inb) end=e; by k; f = first.k; l = last.k; from = inb + 2 * e; keep k v f l from;"
    )
    assert table(code)[1:] == [
        *[(1, 10, 1, 0, 0), (1, 11, 0, 0, 0), (1, None, 0, 0, 1), (1, None, 0, 0, 1), (1, None, 0, 1, 1)],
        *[(2, 20, 1, 1, 0), (3, None, 1, 1, 1), (4, 40, 1, 0, 0), (4, None, 0, 1, 3)],
    ]


def test_merge_pairs_rows_in_order_and_keeps_the_last():
    code = A + B + "data x; merge a(in=l) b(in=r); by k; both = 10 * l + r; v = v + 1; run;"
    assert table(code) == [
        "k v w both",
        *[(1, 11, "p", 11), (1, 12, "q", 11), (1, 13, "r", 11)],  # the third row reads no v, so it adds again
        *[(2, 21, "", 10), (3, None, "s", 1), (4, 41, "t", 11)],
    ]


def test_merge_without_by_and_with_a_shared_variable():
    assert table(A + B + "data x; merge b a; run;")[1:] == [
        (1, "p", 10),
        (1, "q", 11),
        (2, "r", 20),
        (4, "s", 40),
        (4, "t", None),
    ]


def test_first_and_last_of_nested_descending_and_unsorted_groups():
    data = lines("a", "g h", "2 .", "2 1", "1 1", "1 1")
    flags = "f = 10 * first.g + first.h; l = 10 * last.g + last.h; keep f l;"
    assert table(f"{data} data x; set a; by descending g h; {flags}")[1:] == [(11, 1), (1, 11), (11, 0), (0, 11)]
    assert table(f"{data} data x; set a; by g h notsorted; {flags}")[1:] == [(11, 1), (1, 11), (11, 0), (0, 11)]
    with refused("not sorted .* row 3, g=1 follows g=2"):
        stand.submit(f"{data} data x; set a; by g; run;")


def test_several_set_statements():
    code = (
        A + "data x; do until (last.k); set a; by k; t = sum(t, v); end; do until (last.k); set a; by k; output; end;"
    )
    assert made(code).t.tolist() == [21, 21, 20, 40]
    assert table(A + "data x; if 0 then set a nobs=n; rows = n; run;") == ["k v rows", (None, None, 4)]


@pytest.mark.parametrize(
    ("loop", "turns", "after"),
    [
        ("do i = 1 to 3", [1, 2, 3], 4),
        ("do i = 5 to 1 by -2", [5, 3, 1], -1),
        ("do i = 3 to 1", [], 3),
        ("do i = 9, 1 to 2, 7", [9, 1, 2, 7], 7),
        ("do i = 1 to 9 until (i = 2)", [1, 2], 2),
        ("do i = 1 by 1 while (i < 3)", [1, 2], 3),
        ("do i = 1 to 9; if i = 2 then continue; if i = 4 then leave", [1, 3], 4),
        ("n = 2; do i = 1 to n; n = 9", [1, 2], 3),
        ("do i = 'a', 'b'", ["a", "b"], "b"),
    ],
)
def test_loops(loop, turns, after):
    assert made(f"data x; {loop}; output; end; output; run;").i.tolist() == [*turns, after]


def test_select_else_and_several_outputs():
    code = """data low(keep=v) high(where=(v > 20) rename=(k=key)); set a;
        select (k); when (1, 3) output low; when (2) do; output high; delete; end; otherwise output; end;
        if k = 1 then if v = 99 then stop; else return; else; v = 0; output low; run;"""
    with quietly():
        found = stand.submit(A + code)
    assert found["low"].v.tolist() == [10, 11, 40, 0] and rows(found["high"]) == [(4, 40)]


def test_arrays_and_lists():
    code = """data x; array t{0:1, 2} _temporary_ (1 2 2*3); array q{3}; array s{*} $2 s1 s2;
        do i = 1 to dim(q); q{i} = t{1, 1} * i; end; s[2] = 'long'; call missing(q1);
        total = sum(of q{*}) + sum(of q2-q3) + sum(of q:) + lbound(t); substr(s2, 2, 1) = 'x'; drop s1--s1 i; run;"""
    assert table(code) == ["q1 q2 q3 s2 total", (None, 6, 9, "lx", 45)]


def test_lag_is_a_queue_that_and_does_not_pass_over():
    code = (
        A + "data x; set a; if k = 1 or k = 4 then p = lag(v); d = dif(v); both = k = 4 and lag(v) = 20; keep p d both;"
    )
    assert table(code)[1:] == [(None, None, 0), (10, 1, 0), (None, 9, 0), (11, 20, 1)]


def test_a_retained_variable_takes_its_type_from_a_comparison():
    assert made(B + "data x; set b; retain p; new = w ne p; p = 'p'; run;").new.tolist() == [1, 1, 1, 1, 1]


def test_the_missing_option_and_line_ends_in_macro_variables():
    assert table("options missing=''; %let l = a\nb; data x; y = catx('-', 1, ., \"&l\"); run;")[1:] == [("1-a b",)]


def test_a_short_numeric_length_loses_digits():
    assert made("data x; length n 3; n = 8193; run;").n[0] == 8192  # the documented limit of three bytes


@pytest.mark.parametrize(
    ("infile", "variables", "text", "expected"),
    [
        ("dsd firstobs=2", "a $ b c", 'h\n"x, y",,3\nz,1,\n', [("x, y", None, 3), ("z", 1, None)]),
        ("dlm=';'", "a b", "1;;2\r\n3;4\r\n", [(1, 2), (3, 4)]),
        ("dlm='09'x", "a :$9. d :date9.", "two words\t02JAN1960", [("two words", 1)]),
        ("", "a b", "1\n2\n3 NA\n", [(1, 2), (3, None)]),
        ("missover", "a b", "1\n2 3\n", [(1, None), (2, 3)]),
        ("missover", "a 3.", "12\n123\n", [(None,), (123,)]),
        ("truncover", "a 3.", "12\n123\n", [(12,), (123,)]),
        ("", "(a b) (1.) / c", "12\n3\n", [(1, 2, 3)]),
        ("", "(a b c) (yymmdd8. +1)", "19600102 19600103 19600104\n", [(1, 2, 3)]),
        ("", "(a b) ($2. +1) c $2.", "01 02-3\n", [("01", "02", "-3")]),
        ("", "(a b c d) ($1., 2*2.)", "x1122y\n", [("x", 11, 22, "y")]),
        ("", "n @; array v{2}; do i = 1 to n; input v{i} 1. @; end", "2 78\n1 9\n", [(2, 7, 8, 3), (1, 9, None, 2)]),
        ("", "@; array v{2} $3; input v(2) v[1] $", "p q\n", [("q", "p")]),
        ("", "a @@", "1 2\n\n3\n", [(1,), (2,), (3,)]),
        ("", "a @; if a = 1 then input b", "1 5\n2 6\n", [(1, 5), (2, None)]),
    ],
)
def test_infile(infile, variables, text, expected, tmp_path):
    (tmp_path / "f.txt").write_bytes(text.encode())
    assert table(f"data x; infile '{tmp_path}/f.txt' {infile}; input {variables}; run;")[1:] == expected


def test_a_held_data_line_lasts_beyond_its_last_value():
    code = lines("x", "id v @@; if v = 0 then input", "1 5 2 0", "3 0 9 9", "4 8")
    assert table(code)[1:] == [(1, 5), (2, 0), (3, 0), (4, 8)]
    assert table(lines("x", "a $ @@; input @1 b $", "p", "q"))[1:] == [("p", "p"), ("q", "q")]


def test_an_arrays_length_shortens_its_numbers():
    # Three bytes hold 13 bits of a whole number.
    assert table("data x; array v{1} 3; v1 = 8193;")[1:] == [(8192,)]


def test_input_warns_of_an_informat_that_a_data_set_may_have():
    with warned("an informat for v"):
        stand.submit(A + "data x; if 0 then set a; input v; datalines;\n1234\n;")


def test_in_an_array():
    code = """data x; array n{3} _temporary_ (1 . 3); array t{2} $4 _temporary_ ('E119' 'I10');
        a = 3 in n; b = 2 in n; c = . in n; d = 'I10' not in t; e = 'E11' in t; f = 'E11' in: t;"""
    assert table(code)[1:] == [(1, 0, 1, 0, 0, 1)]


def test_a_first_value_that_is_cut_gets_a_warning():
    with warned("'xyz' to 'xy'"):
        assert stand.submit("data x; length k $2; retain k 'xyz';")["x"].k[0] == "xy"


def test_a_frames_timestamps_are_datetimes_or_dates():
    frame = pd.DataFrame({"t": pd.to_datetime(["1960-01-02 10:00", None]), "d": pd.to_datetime(["1960-01-03", None])})
    found = stand.submit("data x; set f; day = datepart(t); run;", f=frame)["x"]
    assert rows(found) == [(86_400 + 36_000, 2, 1), (None, None, None)]
    for use in ("datepart(d)", "d >= '01jan1960:00:00'dt"):
        with warned("d has no time of day"):
            stand.submit(f"data x; set f; y = {use}; run;", f=frame)


def test_tabs_in_data_lines():
    assert table(lines("x", "a $ b", "\tx\t1"))[1:] == [("x", 1)]


def test_put_and_macro_variables_from_data(tmp_path):
    (tmp_path / "p.sas").write_text(
        A + "data _null_; set a end=e; call symputx(cats('v', _n_), v); if e then do; call symput('n', _n_);"
        "put 'last ' k= v 5.1 +1 k; end; data y&v4; run; %put [&n][&v1];"
    )
    with quietly():
        stand.run(tmp_path / "p.sas", log=tmp_path / "p.log")
    log = (tmp_path / "p.log").read_text()
    assert "\nlast k=4  40.0 4\n" in log and "[           4][10]" in log and "WORK.Y40" in log


@pytest.mark.parametrize(
    ("code", "match"),
    [
        ("data x; array a{2}; a{3} = 1;", "subscript of the array a is 3"),
        ("data x; select (1); when (2); end;", "no OTHERWISE"),
        ("data x; do i = 1 to .; end;", "is missing"),
        ("data x; y = 'a'; y + 1;", "text in one place"),
        (A + "data x; set a; y = first.v;", "BY statement"),
        (A + "data x; set a(keep=z);", "'z' is not a variable"),
        (A + "data x; update a a; by k;", "statement UPDATE"),
        ("data x; y = ranuni(1);", "function RANUNI"),
        ("data x; y = .a;", "special missing"),
        ("data x; y = input('01JAN30', date7.);", "1930 or 2030"),
        ("data x; y = input('1132018', mmddyy8.);", "lacks a digit"),
        (lines("x", "(a b) (+1)", "1 2"), "a list of informats"),
        (lines("x", "a 1. @@", "12"), "the blanks that pad it"),
        ("data x; y = input('01/02/2020', anydtdte10.);", "by a guess"),
        ("data a; k = 'a'; data b; k = 'ab'; data x; merge a b; by k;", "matched wrongly"),
        ("data x; y = " + "1 + " * 5000 + "1;", "deeper"),
    ],
    ids=lambda value: value[-25:],
)
def test_refusals(code, match):
    with refused(match), quietly():
        stand.submit(code)


@pytest.mark.parametrize(
    ("code", "match"),
    [
        ("data x; do while (1); end;", "loops turn more than"),
        ("data x; do while (1); y = 1; output; end;", "writes more than"),
        ("data _null_; do while (1); put 'a'; end;", "lines in the log"),
        ("data _null_; input @1 a @@; datalines;\n1 2\n;", "loops turn more than"),
    ],
)
def test_an_endless_step_meets_a_limit(code, match, monkeypatch):
    monkeypatch.setattr(program, "MOST_TURNS", 300_000)
    monkeypatch.setattr(input_output, "MOST_ROWS", 1_000)
    with refused(match):
        stand.submit(code)


def test_no_text_of_a_program_is_in_the_code_that_runs(monkeypatch):
    sources, compile_ = [], Compiler.function
    monkeypatch.setattr(Compiler, "function", lambda self, source: sources.append(source) or compile_(self, source))
    code = """data zq1; array zq2{2} $9 zq3 zq4; do zq5 = 1 to 2; zq2{zq5} = "zq'); #" || put(987, 3.); end;
        if zq3 in ('zq6') then put 'zq7'; call symputx('zq8', 987);
        data x; set zq1(where=(upcase(zq3) ne 'zq9')); run;"""
    assert made(code).zq3[0] == "zq'); #98"
    assert len(sources) == 3 and not re.search("zq|987", "".join(sources))


def test_if_keeps_the_tests_that_the_first_release_took():
    made = stand.submit("data a; do x = ., 1, 5, 9; output; end; data b; set a; if x between 1 and 5 or x is null;")
    assert made["b"].x.fillna(0).tolist() == [0, 1, 5]
