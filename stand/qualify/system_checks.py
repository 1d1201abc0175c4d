"""Check what no stored case can: rounding, refusals, writers, readers, SAS programs and comparisons."""

import csv
import gzip
import json
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from pathlib import Path

import lxml.html
import pandas as pd
import pyreadstat

from stand.analyses.own_table import as_table
from stand.analyses.stdrate.api import stdrate
from stand.comparison.api import compare
from stand.errors import StandError, warnings_to
from stand.language.formats.numeric import sas_round
from stand.qualify import cases, example
from stand.qualify.cases import DIABETES, Check
from stand.readers import sas_pages
from stand.report.layout import Layout
from stand.sas import checking
from stand.sas.runner import run
from stand.sas.submitting import submit

_TITLE = "{a} \\b <c> & d_e ^ µ ≥ 漢字 𝛼"
_PUBLISHED = ("25.7 (590/2294)", "18.4 (112/608)", "25.4", "32.0")
_AGE_ROWS = [("0-44", 4, 50_000), ("45-64", 30, 25_000), ("65+", 150, 15_000)]
_AGE_COLUMNS = ["age", "d", "t"]
_COPIES = 100_000
_MAPPING = {"Treatment": "Group", "Adj. Rate %": "Adjusted Rate (%)"}
_RULE_DATA = """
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


def same(item: str, expected: object, observed: object) -> Check:
    return Check(item, str(expected), str(observed), expected == observed)


def refusal(item: str, words: str, call: Callable[[], object]) -> Check:
    """Check that the call is refused, with these words in the message."""
    try:
        call()
    except StandError as error:
        return Check(item, "refused", "refused" if words in str(error) else str(error)[:200], words in str(error))
    return Check(item, "refused", "computed", False)


def rounding() -> Iterator[Check]:
    with (cases.REFERENCE / "sas_round.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            rounded = repr(sas_round(float(row["x"]), float(row["unit"])))
            agrees = Decimal(rounded) == Decimal(row["sas_result"])
            yield Check(f"ROUND({row['x']}, {row['unit']})", row["sas_result"], rounded, agrees)


def document(kind: str) -> Iterator[Check]:
    result = cases.call(DIABETES, title=[_TITLE])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"tables.{kind}")
        result.save(path)
        if kind == "html":
            text = lxml.html.fromstring(path.read_bytes(), parser=lxml.html.HTMLParser(encoding="utf-8")).text_content()
            yield from (same(f"The page holds {x!r}", True, x in text) for x in (_TITLE, *_PUBLISHED))
        else:
            yield same("Cells and titles read back equal", True, compare(path, result, titles=True).equal)
            other = cases.call(DIABETES, title=[_TITLE], dist="P")
            yield same("They equal those of another analysis", False, compare(path, other).equal)


def dataset(kind: str) -> Iterator[Check]:
    result = cases.call(DIABETES)
    with tempfile.TemporaryDirectory() as folder:
        for name in ("tb1", "tb2", "tb3"):
            path = Path(folder, f"{name}.{kind}")
            result.save(path, name)
            comparison = compare(result[name], path, criterion=1e-14)
            yield same(f"{name} reads back equal, within 1e-14", True, comparison.equal)


def refusals() -> Iterator[Check]:
    faults = {
        "An unknown variable": ({"group_var": "treatment"}, "treatment"),
        "A measure that never occurs": ({"measure_var": "Maybe"}, "never occurs"),
        "A stratum that the reference lacks": ({"match": "exact"}, "has no stratum"),
    }
    for item, (changes, words) in faults.items():
        yield refusal(item, words, partial(cases.call, DIABETES, **changes))
    # The paper enrols 3,056 + 818 patients and analyses 2,902.
    rows = next(each["rows"] for each in cases.call(DIABETES).provenance["inputs"] if each["parameter"] == "indat")
    for name, count in {"read": 3874, "missing outcome": 972, "analysed": 2902}.items():
        yield same(f"Rows {name}", count, rows[name])


def house_style() -> Iterator[Check]:
    style = Layout(count="{n} of {N}: {rate}%", p_digits=3, headings={"Group": "Cohort"}, header={"left": "Study 1"})
    with tempfile.TemporaryDirectory() as folder:
        style.save(stored := Path(folder, "house.toml"))
        result = cases.call(DIABETES, layout=Layout.load(stored))
        result.save(listing := Path(folder, "tables.lst"))
        lines = [" ".join(line.split()) for line in listing.read_text(encoding="utf-8").splitlines()]
    for words in ("590 of 2294: 25.7%", "Measure Cohort", "Study 1"):
        yield same(f"The listing holds {words!r}", True, any(words in line for line in lines))
    yield same("P has three decimals", True, "P = 0.014" in lines)
    table = str(as_table(pd.DataFrame({"Name": ["half"], "Value": [6.25]}), formats={"Value": "5.1"}))
    yield same("as_table() prints 6.25 under the format 5.1", "6.3", table.partition("half")[2].split()[0])


def pdf() -> Iterator[Check]:
    with tempfile.TemporaryDirectory() as folder, warnings_to(lambda _: None):  # another font may stand in
        cases.call(DIABETES).save(path := Path(folder, "tables.pdf"))
        content = path.read_bytes()
    yield same("The file is whole", True, content.startswith(b"%PDF") and content.rstrip().endswith(b"%%EOF"))
    yield same("Pages, one for each table", 3, len(re.findall(rb"/Type /Page\b", content)))
    yield same("Bookmarks", 3, content.count(b"/Dest "))


def _rate(path: Path) -> tuple[float, float]:
    row = stdrate(path, refdata="esp2013", event="d", total="t", strata="age")["StdRate"].iloc[0]
    return float(row["ObservedEvents"]), round(float(row["StdRate"]), 6)


def kinds_of_file() -> Iterator[Check]:
    frame = pd.DataFrame(_AGE_ROWS, columns=_AGE_COLUMNS)
    columns = [{"name": name, "dataType": "string" if name == "age" else "integer"} for name in _AGE_COLUMNS]
    dataset_json = {"datasetJSONVersion": "1.1", "records": len(_AGE_ROWS), "columns": columns, "rows": _AGE_ROWS}
    contents = {
        "table.json": json.dumps(dataset_json).encode(),
        "table.csv.gz": gzip.compress(frame.to_csv(index=False).encode()),
        "utf16.txt": frame.to_csv(index=False, sep="\t").encode("utf-16"),
        "html_called.xls": f"<html><body>{frame.to_html(index=False)}</body></html>".encode(),
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, content in contents.items():
            (folder / file).write_bytes(content)
        frame.to_excel(folder / "table.xlsx", index=False, startrow=2)
        pyreadstat.write_xport(frame, folder / "table.xpt")
        yield from (same(f"{x.name}: events and rate", (184.0, 231.12), _rate(x)) for x in sorted(folder.iterdir()))


def large_csv() -> Iterator[Check]:
    """Each copy of the rows has a little more or less time, so that it is not one population many times."""
    lines = (f"{age},{d},{t + (n // 2 + 1) / 8 * (-1) ** n}\n" for n in range(_COPIES) for age, d, t in _AGE_ROWS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        path.write_text("age,d,t\n" + "".join(lines))
        yield same("Events and rate", (184.0 * _COPIES, 231.12), _rate(path))


def page_scan() -> Iterator[Check]:
    """Call the scan of large files directly, since the example is too small to be scanned of itself."""
    path = cases.REFERENCE / "diabetes" / "exampdat.sas7bdat"
    header = sas_pages.read(path)
    assert header
    _, meta = pyreadstat.read_sas7bdat(path, metadataonly=True)
    pages = sas_pages.Pages.of(path, header, sas_pages.declared(meta), "ascii")
    columns = [[name.lower() for name in meta.column_names].index(name) for name in ("therapy", "diabetes")]
    counts = Counter(row for piece in pages.pieces(columns) for row in zip(*piece, strict=True))
    published = {("Treated", "Yes"): 590, ("Treated", "No"): 1704, ("Untreated", "Yes"): 112, ("Untreated", "No"): 496}
    yield same("Rows", 3874, counts.total())
    yield from (same(", ".join(cell), count, counts[cell]) for cell, count in published.items())


@contextmanager
def _example() -> Iterator[Path]:
    """Give a copy of the example's files, and ignore warnings, which other cases check."""
    with tempfile.TemporaryDirectory() as name, warnings_to(lambda _: None):
        example.copy(Path(name))
        yield Path(name)


def driver() -> Iterator[Check]:
    with _example() as folder:
        yield from cases.against(cases.load(DIABETES), run(folder / "diabetes.sas")[0])


def rules() -> Iterator[Check]:
    for item, (code, expected) in _RULES.items():
        with warnings_to(lambda _: None):
            column = submit(_RULE_DATA + code)["t"]["v"]
        yield same(item, expected, column.astype(object).where(column.notna(), None).tolist())
    unsorted = _RULE_DATA + "data t; set a; by descending k;"
    yield refusal("BY on rows that are not sorted", "sorted", partial(submit, unsorted))


def skips() -> Iterator[Check]:
    with _example() as folder:
        program = folder / "migration" / "driver.sas"
        libs = {"adam": program.with_name("adam")}
        verdict = checking.check(program, {})
        yield same("--check: the analysis can run, and steps skipped", (True, 1), (verdict.can_run, verdict.skips))
        text = program.read_text(encoding="utf-8")
        program.write_text(text.replace("ods rtf file", "proc mi out=subjects; run; ods rtf file"), encoding="utf-8")
        yield refusal("An analysis of what a skipped step rewrote", "WORK.SUBJECTS", partial(run, program, libs))
        yield same("Its file is written", False, program.with_name("t_14_3_1.rtf").exists())
        yield same("--check: it can run", False, checking.check(program, {}).can_run)


def legacy_table() -> Iterator[Check]:
    with _example() as folder:
        legacy = folder / "migration" / "legacy.rtf"
        run_driver = partial(run, legacy.with_name("driver.sas"), {"adam": legacy.with_name("adam")})
        results = run_driver()
        comparison = compare(legacy, results, mapping=_MAPPING)
        yield same("The driver's tables equal the legacy ones", True, comparison.equal)
        yield same("They are equal in style too", False, compare(legacy, results, mapping=_MAPPING, strict=True).equal)
        results[0].save(default := folder / "default.rtf")
        run_driver(layout=comparison.layout)
        yield same("The default style is the legacy one", False, compare(legacy, default, strict=True).equal)
        restyled = legacy.with_name("t_14_3_1.rtf")
        yield same("The style that was taken over is", True, compare(legacy, restyled, strict=True).equal)
        text = legacy.read_text()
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
