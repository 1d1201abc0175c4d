"""The macro language. Expected values follow the rules of SAS's Macro Language Reference."""

from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import refused

import stand
from stand.language.formats.catalog import Catalog
from stand.sas.macro.processor import MacroProcessor
from stand.sas.macro.variables import MacroVariables
from stand.sas.statements import Messages


@pytest.fixture
def expand(tmp_path):
    def run(text):
        """What a program puts, then its statements, then its faults."""
        (tmp_path / "p.sas").write_text(text, "utf-8")
        messages, statements = Messages(), []

        def skip_macro_code(place, what, error, text, inline):
            messages.problem(place, what, error)
            return ""

        host = SimpleNamespace(
            statement=statements.append,
            boundary=list,
            catalog=Catalog,
            autocall={}.get,
            skip_macro_code=skip_macro_code,
        )
        MacroProcessor(messages, MacroVariables(), host).program("p.sas", tmp_path / "p.sas")
        put = [note.text for note in messages.log.notes if note.code == "put"]
        return [*put, *(" ".join(x.text.split()) + ";" for x in statements), *messages.problems]

    return run


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("%eval(1 + 2 * 3 ** 2)", "19"),
        ("%eval(5 / 3) %eval(-5 / 3) %eval(-2 ** 2)", "1 -1 -4"),
        ("%eval(10 > 9) %eval(10.0 > 9) %eval(10 = 10.0) %eval(007 = 7)", "1 0 0 1"),
        ("%eval(a b = a b) %eval(a = A) %eval( = ) %eval(%str( ) = )", "1 0 1 1"),
        ("%eval(not 0 = 2) %eval(1 or 0 and 0) %eval(3 ^= 2 & 2 ge 2)", "0 1 1"),
        ("""%eval("a-b" = "a-b") %eval(%bquote(OR) = %str(OR)) %eval(%str(a-b) ne)""", "1 1 1"),
        ("%sysevalf(100 + 1.597) %sysevalf(10 / 4) %sysevalf(1e-3 * 2) %sysevalf(50 * 2)", "101.597 2.5 0.002 100"),
        ("%sysevalf(5 / 3) %sysevalf(1.5 + 2.8) %sysevalf(-1 / 4) %sysevalf(1.50)", "1.66666666666666 4.3 -0.25 1.50"),
        ("%sysevalf(10.0 > 9) %sysevalf(. < -1) %sysevalf(10 + .) %sysevalf(10 + ., boolean)", "1 1 . 0"),
        ("%sysevalf(-1.2, ceil) %sysevalf(-1.2, floor) %sysevalf(-2.4, integer)", "-1 -2 -2"),
        ("%sysevalf(0.1 + 0.2) %sysevalf(1 + 1e-13, ceil) %sysevalf(0 * -1)", "0.3 1 0"),
        ("%scan(a.b  c, 3)/%scan(a b c, -1)/%scan(a b, 3)/%scan(a b|c, 1, |)", "c/c//a b"),
        ("%scan(%str(a,b), 1 + 1, %str(,))", "b"),
        ("%substr(abcdef, 2, 3) %substr(abcdef, 5) %upcase(aB) %lowcase(aB)", "bcd ef AB ab"),
        ("%length() %length( a b ) %length(%str( or )) %index(a very long, v) %index(a, b)", "0 3 4 3 0"),
        ("%substr(%nrstr(&n &n), 1, 2) %qsubstr(%nrstr(&n &n), 1, 2)", "2 &n"),
        ("&&city&n &&&stem&n &&city&n...x &&&name", "Bern Bern Bern.x 2"),
        ("%bquote(O'Brien) %bquote('&n') %superq(raw) %unquote(&raw)", "O'Brien '2' &n 2"),
        ("%sysfunc(countw(a b.c)) %sysfunc(countw(a b.c, %str( ))) %sysfunc(sqrt(6.25))", "3 2 2.5"),
        ("%sysfunc(putn(&n + 1, z3.)) %sysfunc(mdy(2, 29, 2000), date9.) %sysfunc(log(0))", "003 29FEB2000 ."),
        ("%sysfunc(ifc(&n = 2, %nrstr(&n), b)) %qsysfunc(cats(%nrstr(&), n))", "2 &n"),
        ("%sysfunc(intnx(year, '20nov2002'd, -1, sameday), yymmdd10.) %sysevalf('02jan1960'd)", "2001-11-20 1"),
        ("%symexist(n) %symexist(none) %symglobl(n) %symlocal(n)", "1 0 1 0"),
    ],
)
def test_functions(text, value, expand):
    lets = "%let n=2; %let city2=Bern; %let stem=city; %let name=n; %let raw=%nrstr(&n);"
    assert expand(f"{lets}%put {text};") == [value]


@pytest.mark.parametrize(
    ("body", "outcome"),
    [
        ("%if 1 %then %put a; %else %put b;", ["a"]),
        ("%if 0 %then %put a; /* or */ %else %if 0 %then %put b; %else %do; %put c; %end;", ["c"]),
        ("%if 1 %then %if 0 %then %put a; %else %put b; %put c;", ["b", "c"]),
        ("set %if 0 %then a; %else b; c;", ["set b c;"]),
        ("keep %if 1 %then %do; a %end;%if 1 %then %do; b %end;;", ["keep a b;"]),
        ("%macro two(x, y); %put &y; %mend; %let both = 1,2; %two(&both)", ["2"]),
        ("%if 1 %then %str(a; b;); c;", ["a;", "b;", "c;"]),
        ("%if 0 %then %do; title '%end;'; /* %end; */ %put &none; %end; b;", ["b;"]),
        ("set %do i = 1 %to 3; d&i %end;; %put &i;", ["4", "set d1 d2 d3;"]),
        ("%do i = 5 %to 1 %by -2; %put &i; %end; %do j = 2 %to 1; %put no; %end;", ["5", "3", "1"]),
        ("%do i = 1 %to 5; %put &i; %let i = %eval(&i + 2); %end;", ["1", "4"]),
        ("%do i = 1 %to 2; %do j = &i %to 2; %put &i&j; %end; %end;", ["11", "12", "22"]),
        ("%let i = 1; %do %while(%scan(a b, &i) ne ); %put %scan(a b, &i); %let i = %eval(&i + 1); %end;", ["a", "b"]),
        ("%do %until(1); %put once; %end; %do %while(0); %put never; %end;", ["once"]),
        ("%do i = 1 %to 9; %if &i = 2 %then %goto out; %put &i; %end; %out: %put end;", ["1", "end"]),
        ("%put a; %if 1 %then %return; %put b;", ["a"]),
        ('title "%if 1 %then a; %else b; c";', ['title "a c";']),
    ],
)
def test_control(body, outcome, expand):
    assert expand(f"%macro m; {body} %mend; %m") == outcome


def test_a_macro_may_give_a_value_and_call_itself(expand):
    macro = "%macro f(n); %if &n <= 1 %then 1; %else %eval(&n * %f(%eval(&n - 1))); %mend;"
    assert expand(f"{macro} %put %f(5); data d%f(3); run;") == ["120", "data d6;", "run;"]


def test_a_thousand_calls(expand):
    macro = f"%macro one(i); %if &i > 0 %then %do; /* {'x' * 3000} */ d&i; %end; %mend;"
    assert expand(f"{macro} %macro m; %do k = 1 %to 1000; %one(&k) %end; %mend; %m")[999:] == ["d1000;"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("%if 1.5 + 1 > 2 %then %do; a; %end;", "'1.5' stands where a whole number"),
        ("%if a-b = c %then %do; a; %end;", "'a' stands where"),
        ("%if a in (a b) %then %do; a; %end;", "cannot be read"),
        ("%put %eval(1 / 0);", "divides by zero"),
        ("%put %eval(9 ** 999999999);", "no finite value"),
        ("%let v = a,b; %put %upcase(&v);", "cannot take 2 arguments"),
        ("%do i = 1 %to 2; a; %end;", "only inside a macro"),
        ("%if 1 %then %do; %put;", "has no %end"),
        ("%if &absent = 0 %then %do; b; %end;", "absent is not defined"),
        ("%else a;", "has no %if"),
        ("%macro m; %goto nowhere; %mend; %m", "no label"),
        ("%put %sysfunc(system(ls));", "SYSTEM is not supported"),
        ("%put %sysfunc(abs(int(1)));", "cannot be read"),
        ("%put %sysfunc(countw(a,b,q));", "with 3 arguments"),
        ("%put %sysfunc(abs(1), roman.);", "format roman."),
        ("%put %sysfunc(intck(month2, 0, 99));", "interval 'month2'"),
        ("%put %sysfunc(yrdif(0, 99, 30/360));", "basis 30/360"),
    ],
)
def test_faults(text, fault, expand):
    assert fault in "".join(expand(text)) and "a;" not in expand(text)


@pytest.mark.parametrize("body", ["%do %while(1); %end;", "%again: %goto again;"])
def test_an_endless_loop_meets_the_limit(body, expand):
    with refused("10,000,000 characters"):
        expand(f"%macro m; {body} /* {'x' * 999} */ %mend; %m".replace("%end", f"/* {'x' * 999} */ %end"))


def test_a_loop_of_analyses_with_a_macro_from_sasautos(tmp_path):
    (tmp_path / "macros").mkdir()
    (tmp_path / "macros" / "Rate.sas").write_text(
        "%macro rate(k); proc stdrate data=s refdata=s method=direct stat=rate(mult=%eval(10 ** &k));"
        "population event=d total=t; reference total=t; strata a; ods output stdrate=r&k; run; %mend;"
    )
    (tmp_path / "p.sas").write_text(
        "options sasautos=('macros' sasautos);\ndata s; input a d t; datalines;\n1 1 100\n2 5 100\n;\n"
        "%macro all; %do i = 2 %to 3; %rate(&i) %end; %mend; %all"
    )
    assert [x["StdRate"].StdRate[0] for x in stand.run(tmp_path / "p.sas")] == pytest.approx([3, 30])


def test_filerefs_and_escapes(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "title.sas").write_text("ods escapechar='~'; title 'Rates~{super a}';")
    stand.as_table(pd.DataFrame({"a": [1, 2], "d": [1, 5], "t": 100})).save(tmp_path / "counts.xpt")
    (tmp_path / "p.sas").write_text(
        "filename code 'code'; %include code(title); filename s 'counts.xpt'; libname s xport;"
        "filename out 'a.html'; ods html file=out; proc stdrate data=s.counts refdata=s.counts method=direct;"
        "population event=d total=t; reference total=t; strata a; run; ods html close;"
    )
    assert stand.run(tmp_path / "p.sas")[0]["StdRate"].StdRate[0] == pytest.approx(3000)
    assert "Rates<sup>a</sup>" in (tmp_path / "a.html").read_text()
    (tmp_path / "p.sas").write_text("filename f pipe 'ls';")
    with refused("operating system"):
        stand.run(tmp_path / "p.sas")


@pytest.mark.parametrize(
    ("text", "put"),
    [
        ("%let n = 1; %macro m(n, most=&n /* of rows */); %put [&most]; %mend; %m(100)", ["[100]"]),
        ("%let y = 0; %macro m(set=d&y); %do y = 1 %to 2; %put &set; %end; %mend; %m()", ["d1", "d2"]),
        ("%let lib = adam; %macro m(lib=&lib); %put &lib; %mend; %m()", ["adam"]),
        ("%macro m(a, v1=0); %put [&a][&v1]; %mend; %let i = 1; %m(v&i=6)", ["[][6]"]),
        ("%macro m(a, b=0); %put [&a][&b]; %mend; %let x = 1, b=2; %m(&x) %m(%str(b=3))", ["[1][2]", "[b=3][0]"]),
    ],
)
def test_defaults_and_names_of_parameters_are_resolved_when_sas_does(text, put, expand):
    assert expand(text) == put
