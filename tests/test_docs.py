"""The README, the manual and the docstrings: their examples run, and print what they show."""

import doctest
import inspect
import re
import runpy

import manual
import pandas as pd
import pyreadstat
import pytest
from helpers import ROOT, refused
from pypdf import PdfReader

import stand
from stand.arguments.docstrings import described
from stand.qualify import example

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXPLAINED = ("stand", "stdrate", "pie", "incidence", "person_time", "as_table", "compare", "data_step", "submit")


def read(page, home):
    """Follow a page. A guide starts in an empty folder, and any other page in the example's."""
    if page.parent.name != "guides":
        example.copy(home)
    for shown, printed in manual.outputs(page, home):
        assert manual.agrees(shown, printed), f"{page.name} shows\n{shown}\nbut this is printed:\n{printed}"


@pytest.mark.parametrize("page", [x for x in PAGES if "```" in x.read_text(encoding="utf-8")], ids=lambda x: x.name)
def test_a_page_shows_what_is_printed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    read(page, tmp_path.resolve())


@pytest.mark.parametrize(
    ("shown", "printed"),
    [("25.4\n", "25.5"), ("a\n...\nc\n", "a\nb\nc\nd"), ("a\n", "a\nb"), (None, "StandWarning: look")],
)
def test_other_output_is_noticed(shown, printed):
    assert not manual.agrees(shown, printed)


def direct(frame, events, total, strata, weights):
    sums = frame.groupby(strata)[[events, total]].sum()
    return (sums[events] / sums[total] * weights).sum() / weights.sum()


def test_the_clinical_scripts_pdf_has_the_rates_that_pandas_gives(tmp_path):
    example.copy(tmp_path)
    folder = tmp_path / "clinical"
    runpy.run_path(str(folder / "clinical.py"))
    pages = [page.extract_text() for page in PdfReader(folder / "safety.pdf").pages]
    adsl, adae, adtte = (pyreadstat.read_xport(folder / f"{name}.xpt")[0] for name in ("adsl", "adae", "adtte"))
    nausea = adsl.USUBJID.isin(adae.query("AEDECOD == 'Nausea' and TRTEMFL == 'Y'").USUBJID)
    rows = adsl.assign(n=1, admitted=adsl.HOSPFL == "Y", nausea=nausea, years=adtte.AVAL / 365.25).query("SAFFL == 'Y'")
    for page, (events, total) in zip(pages, [("admitted", "n"), ("nausea", "n"), ("admitted", "years")], strict=True):
        for _, arm in rows.groupby("TRT01A"):
            assert f"{100 * direct(arm, events, total, 'AGEGR1', rows.groupby('AGEGR1')[total].sum()):.1f}" in page


def test_the_published_scripts_rates_are_those_of_pandas(tmp_path):
    example.copy(tmp_path)
    folder = tmp_path / "published"
    found = runpy.run_path(str(folder / "published.py"))["rates"]["StdRate"]
    deaths = pd.read_csv(folder / "deaths.txt", sep="\t").query("Notes.isna()")
    people = pd.read_csv(folder / "population.csv", skiprows=2, nrows=3, index_col=0, thousands=",")
    bands = people.T.groupby([0] * 9 + [1, 1, 2, 2, 3, 3, 4, 4, 5]).sum()
    # NCHS's standard million, which differs from the single years by a few per million.
    weights = pd.Series([651_534, 134_834, 87_247, 66_037, 44_842, 15_508])
    expected = [(rows.Deaths.values / bands[name] * weights).sum() / 10 for name, rows in deaths.groupby("Region")]
    assert found.StdRate.tolist() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", EXPLAINED)
def test_docstring_examples(name):
    test = doctest.DocTestParser().get_doctest(
        getattr(stand, name).__doc__, {x: getattr(stand, x) for x in stand.__all__}, name, None, 0
    )
    failed, tried = doctest.DocTestRunner().run(test)
    assert tried and not failed


@pytest.mark.parametrize("name", [*EXPLAINED, "run", "Layout"])
def test_help_has_each_parameter_with_three_at_most_to_an_entry(name):
    entries = [names for names, _ in described(getattr(stand, name))]
    assert sorted(x for names in entries for x in names) == sorted(inspect.signature(getattr(stand, name)).parameters)
    assert max(map(len, entries)) <= 3


def test_a_lacking_argument_is_explained():
    with refused(r'(?s)stand\(\) needs refpop\..*RATIO.*"esp2013".*"total".*"equal"'):
        stand.stand("a.csv", outcome_var="y", measure_var="Y", group_var="arm", adj_varlist="sex")


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]
                assert anchor in anchors, (page.name, anchor)


def test_every_page_is_in_the_readme_and_every_public_name_in_the_manual():
    readme, names = (x.read_text(encoding="utf-8") for x in (PAGES[0], ROOT / "docs" / "reference" / "names.md"))
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []
    assert [name for name in stand.__all__ if f"| `{name}" not in names] == []
