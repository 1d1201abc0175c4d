"""Checks of what is not a formula: rounding, refusals, and files written and read back."""

import csv
import re
import tempfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd

from stand.analyses.own_table import as_table
from stand.comparison.api import compare
from stand.errors import warnings_to
from stand.language.formats.numeric import sas_round
from stand.qualify import cases
from stand.qualify.cases import DIABETES
from stand.qualify.checks import Check, refusal, same
from stand.report.layout import Layout

_TITLE = "{a} \\b <c> & d_e ^ µ ≥ 漢字 𝛼"
_PUBLISHED = ("25.7 (590/2294)", "18.4 (112/608)", "25.4", "32.0")


def rounding() -> Iterator[Check]:
    with (cases.REFERENCE / "sas_round.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            found = sas_round(float(row["x"]), float(row["unit"]))
            yield Check(
                f"ROUND({row['x']}, {row['unit']})",
                row["sas_result"],
                repr(found),
                Decimal(repr(found)) == Decimal(row["sas_result"]),
            )


def document(kind: str) -> Callable[[], Iterator[Check]]:
    def checks() -> Iterator[Check]:
        result = cases.call(DIABETES, title=[_TITLE])
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"tables{kind}")
            result.save(path)
            if kind == ".html":
                text = _HtmlText()
                text.feed(path.read_text(encoding="utf-8"))
                yield from (same(f"The page holds {x!r}", True, x in text.text) for x in (_TITLE, *_PUBLISHED))
            else:
                yield same("Cells and titles read back equal", True, compare(path, result, titles=True).equal)
                other = cases.call(DIABETES, title=[_TITLE], dist="P")
                yield same("They equal those of another analysis", False, compare(path, other).equal)

    return checks


def dataset(kind: str) -> Callable[[], Iterator[Check]]:
    def checks() -> Iterator[Check]:
        result = cases.call(DIABETES)
        with tempfile.TemporaryDirectory() as folder:
            for name in ("tb1", "tb2", "tb3"):
                path = Path(folder, name + kind)
                result.save(path, name)
                yield same(
                    f"{name} reads back equal, within 1e-14",
                    True,
                    compare(result[name], path, criterion=1e-14).equal,
                )

    return checks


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
    yield from (
        same(f"Rows {name}", count, rows[name])
        for name, count in (("read", 3874), ("missing outcome", 972), ("analysed", 2902))
    )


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
    own = str(as_table(pd.DataFrame({"Name": ["half"], "Value": [6.25]}), formats={"Value": "5.1"}))
    yield same("as_table() prints 6.25 under the format 5.1", "6.3", own.partition("half")[2].split()[0])


def pdf() -> Iterator[Check]:
    with tempfile.TemporaryDirectory() as folder, warnings_to(lambda _: None):  # another font may stand in
        cases.call(DIABETES).save(path := Path(folder, "tables.pdf"))
        content = path.read_bytes()
    yield same("The file is whole", True, content.startswith(b"%PDF") and content.rstrip().endswith(b"%%EOF"))
    yield same("Pages, one for each table", 3, len(re.findall(rb"/Type /Page\b", content)))
    yield same("Bookmarks", 3, content.count(b"/Dest "))


class _HtmlText(HTMLParser):
    text = ""

    def handle_data(self, data: str) -> None:
        self.text += data
