"""Checks of SAS programs, and of the comparison of their output with a legacy table."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from stand.comparison.api import compare
from stand.errors import warnings_to
from stand.qualify import cases, example
from stand.qualify.checks import Check, refusal, same
from stand.sas import checking
from stand.sas.runner import run
from stand.sas.submitting import submit

_MAPPING = {"Treatment": "Group", "Adj. Rate %": "Adjusted Rate (%)"}
_SETS = """
data a; input k x @@; datalines;
1 10  1 20  1 30  2 .
;
data b; input k y @@; datalines;
1 1  1 2  3 5
;
"""
# Each rule with a program whose data set t shows it in the variable v. Missing is None.
_RULES: dict[str, tuple[str, list[object]]] = {
    "Missing is lowest": ("data t; set a; v = x < 15;", [1, 0, 0, 1]),
    "Missing spreads in arithmetic": ("data t; set a; v = x + 1;", [11, 21, 31, None]),
    "The sum statement passes over missing": ("data t; set a; v + x;", [10, 30, 60, 60]),
    "Variables are reset for each row": ("data t; set a; if _n_ = 1 then v = 7;", [7, None, None, None]),
    "FIRST. and LAST.": ("data t; set a; by k; v = 10 * first.k + last.k;", [10, 0, 1, 11]),
    "MERGE pairs rows and keeps the last": ("data t; merge a b(rename=(y=v)); by k;", [1, 2, 2, None, 5]),
    "Text has the length of its first value": ("data t; v = 'No'; output; v = 'Yes'; output;", ["No", "Ye"]),
    "Ranges of a format": (
        "proc format; value f low-<20 = 'low' 20-high = 'high' other = 'none'; data t; set a; v = put(x, f.);",
        ["low", "high", "high", "none"],
    ),
    "INTCK counts boundaries": ("data t; v = intck('year', '31DEC2020'd, '01JAN2021'd);", [1]),
    "SQL joins missing to missing": (
        "proc sql; create table t as select count(*) as v from a, a c where a.x = c.x;",
        [4],
    ),
    "SQL remerges": (
        "proc sql; create table t as select x - mean(x) as v from a where k = 1 order by v;",
        [-10, 0, 10],
    ),
    "MEANS": ("proc means data=a nway noprint; class k; var x; output out=t std=v;", [10, None]),
    "FREQ": ("proc freq data=a noprint; tables k / out=t(rename=(percent=v));", [75, 25]),
    "TRANSPOSE": ("proc transpose data=b out=t(rename=(col2=v)); by k; var y;", [2, None]),
    "A macro loop over a value from data": (
        "proc sql noprint; select max(k) into :n from b; quit; "
        "%macro m; data t; %do i = 1 %to &n; v = %eval(&i * &i); output; %end; run; %mend; %m",
        [1, 4, 9],
    ),
}


@contextmanager
def _example() -> Iterator[Path]:
    """A copy of the example's files. What is expected of warnings is checked elsewhere."""
    with tempfile.TemporaryDirectory() as name, warnings_to(lambda _: None):
        example.copy(Path(name))
        yield Path(name)


def driver() -> Iterator[Check]:
    with _example() as folder:
        yield from cases.against(cases.load(cases.DIABETES), run(folder / "diabetes.sas")[0])


def rules() -> Iterator[Check]:
    for item, (code, expected) in _RULES.items():
        with warnings_to(lambda _: None):
            column = submit(_SETS + code)["t"]["v"]
        yield same(item, expected, column.astype(object).where(column.notna(), None).tolist())
    yield refusal(
        "BY on rows that are not sorted", "sorted", partial(submit, _SETS + "data t; set a; by descending k;")
    )


def skips() -> Iterator[Check]:
    with _example() as folder:
        program, libs = folder / "migration" / "driver.sas", {"adam": folder / "migration" / "adam"}
        found = checking.check(program, {})
        yield same("--check: the analysis can run, and steps skipped", (True, 1), (found.can_run, found.skips))
        text = program.read_text(encoding="utf-8")
        program.write_text(text.replace("ods rtf file", "proc mi out=subjects; run; ods rtf file"), encoding="utf-8")
        yield refusal("An analysis of what a skipped step rewrote", "WORK.SUBJECTS", partial(run, program, libs))
        yield same("Its file is written", False, program.with_name("t_14_3_1.rtf").exists())
        yield same("--check: it can run", False, checking.check(program, {}).can_run)


def legacy_table() -> Iterator[Check]:
    with _example() as folder:
        legacy = folder / "migration" / "legacy.rtf"
        results, text = run(legacy.with_name("driver.sas"), {"adam": legacy.with_name("adam")}), legacy.read_text()
        found = compare(legacy, results, mapping=_MAPPING)
        yield same("The driver's tables equal the legacy ones", True, found.equal)
        yield same("They are equal in style too", False, compare(legacy, results, mapping=_MAPPING, strict=True).equal)
        results[0].save(own := folder / "own.rtf")
        run(legacy.with_name("driver.sas"), {"adam": legacy.with_name("adam")}, layout=found.layout)
        yield same("The default style is the legacy one", False, compare(legacy, own, strict=True).equal)
        restyled = legacy.with_name("t_14_3_1.rtf")
        yield same("The style that was taken over is", True, compare(legacy, restyled, strict=True).equal)
        row = next(line for line in text.splitlines() if " Drug\\cell" in line and "Serious" in line)
        changes = {
            "another digit": ("(39/266)", "(38/266)"),
            "another sign": ("= -2.1", "= 2.1"),
            "one more row": (row, row + row.replace(" Drug", " Other")),
            "one row less": (row, ""),
        }
        for item, (old, new) in changes.items():
            legacy.write_text(text.replace(old, new))
            yield same(f"Equal in spite of {item}", False, compare(legacy, results, mapping=_MAPPING).equal)
