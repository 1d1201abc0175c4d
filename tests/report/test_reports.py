"""The documents, as LibreOffice shows them, and the files that results are written to."""

import html
import re
import zipfile
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from helpers import (
    AWKWARD,
    DIABETES,
    case,
    counted,
    diabetes,
    has_font,
    need,
    pages,
    pdf_text,
    refused,
    small,
    study,
    to_pdf,
    warned,
)

import stand
from stand import Layout, ods
from stand.report import numbers, titles
from stand.report.titles import Line

KINDS = ["rtf", "docx"]
SIX = counted({(f"Arm {arm} mg", f"s{stratum:02}"): (stratum * arm, 200) for arm in range(6) for stratum in range(34)})


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (6.25, 0.1, "6.3"),
        (-6.25, 0.1, "-6.3"),
        (1.005, 0.01, "1.01"),
        (-0.04, 0.1, "0.0"),
        (12.5, 5, "15"),
        (np.nan, 1, "."),
    ],
)
def test_rounding(value, unit, text):
    assert numbers.rounded(value, unit) == text


def test_p_values():
    assert list(map(numbers.pvalue, [0.00009999, 0.0001, 0.01435, 1, np.nan])) == [
        "<.0001",
        "0.0001",
        "0.0144",
        "1.0000",
        ".",
    ]


def test_titles_in_each_form():
    def lines(argument):
        return titles.numbered(argument, "title", 3)

    assert lines("Title 14; draft") == lines(["Title 14; draft"]) == {3: Line(center="Title 14; draft")}
    assert lines("title1 j=l 'a;b' j=r h=2 \"c\"; title5 'gone'; title2 plain words;") == {
        1: Line("a;b", "", "c"),
        2: Line(center="plain words"),
    }
    assert list(lines(list("abcdefghij"))) == list(range(1, 11))
    assert "Crude and Standardized" not in str(diabetes(title={1: "Own"}, mode="RMT"))


def test_a_long_run_of_quotes_that_never_closes_is_refused():
    with refused("expected a TITLE statement"):
        titles.numbered("title3 " + "'" * 201, "title", 3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("place", ["header", "body"])
def test_every_page_of_a_long_report_is_complete(kind, place, tmp_path):
    ten = {
        "title": {n: f"Title number {n}." for n in range(1, 11)},
        "foot": [f"Footnote number {n}." for n in range(10)],
    }
    small(SIX, **ten, layout=Layout(titles=place, source="Source: t14.py"), out=tmp_path / f"long.{kind}")
    found = pages(tmp_path / f"long.{kind}")
    for number, page in enumerate(found, 1):
        assert f"Page {number} of {len(found)}" in page and "Source: t14.py" in page
        assert all(text in page for text in (*ten["title"].values(), *ten["foot"]))
    assert found[1].count("Diff =") == found[1].count("P <.0001") == 15
    assert all("Subgroup Rate" in page and re.search(r"y +Yes +Arm \d mg", page) for page in found[2:])
    rows = re.findall(r"(s\d\d) +([\d.]+) \((\d+)/200\)", "".join(found[2:]))
    assert rows == [(f"s{s:02}", f"{s * arm / 2:.1f}", str(s * arm)) for arm in range(6) for s in range(34)]


@pytest.mark.parametrize("kind", KINDS)
def test_text_stays_text_and_numbers_align_on_the_point(kind, tmp_path):
    western = AWKWARD.replace("漢字 𝛼 😀 ", "")
    diabetes(title=[western], group_lblist=[r"\cell}", "<w:t>&amp;"], out=tmp_path / f"text.{kind}")
    pdf = to_pdf(tmp_path / f"text.{kind}")
    text = pdf_text(pdf, "-raw")
    assert "".join(western.split()) in "".join(text.split()) and r"\cell}" in text and "<w:t>&amp;" in text
    assert all(number in text for number in ("25.7 (590/2294)", "25.4", "32.0", "Diff = -6.5"))
    boxes = re.findall(r'xMin="([\d.]+)".*?xMax="([\d.]+)".*?>\d+\.\d<', pdf_text(pdf, "-bbox", "-f", "3"))
    ends = [float(end) for start, end in boxes if float(start) > 600]
    assert len(ends) == 20 and max(ends) - min(ends) < 0.3


@pytest.mark.parametrize("kind", KINDS)
def test_other_scripts_reach_the_page(kind, tmp_path):
    need(has_font("漢字𝛼😀"), "fonts with CJK, mathematical letters and emoji")
    diabetes(title=[AWKWARD], out=tmp_path / f"text.{kind}")
    assert "".join(AWKWARD.split()) in "".join(pdf_text(to_pdf(tmp_path / f"text.{kind}"), "-raw").split())


@pytest.mark.parametrize("kind", KINDS)
def test_contents_layout_and_plots(kind, tmp_path):
    layout = Layout(paper="a4", orientation="portrait", margins=(1, 0.5, 1, 1.25), font="Arial", size=10, contents=True)
    with ods(tmp_path / f"all.{kind}", layout=layout):
        small(SIX, outcome_lb="First")
        diabetes(group_lblist=["A treatment with a very long name indeed, " * 3, "Control"])
        case("florida_indirect_rate", plots="all", strata_stats=True, title="Florida")
    found = pages(tmp_path / f"all.{kind}")
    entries = re.findall(r"^ *(\S.*?)\.{3,} *(\d+)$", found[0], re.MULTILINE)
    assert len(entries) == 7 and all(title.split()[0] in found[int(page) - 1] for title, page in entries)
    assert all(len(page.split()) > 9 for page in found)  # none is blank
    assert b"/Link" in (tmp_path / f"pdf-{kind}" / "all.pdf").read_bytes()


def test_rtf_is_ascii_with_fields_and_repeating_headers(tmp_path):
    diabetes(title=[AWKWARD + "\x07"], out=tmp_path / "a.rtf")
    text = (tmp_path / "a.rtf").read_bytes().decode("ascii")
    assert all(
        word in text for word in (" PAGE ", " NUMPAGES ", r"\trhdr", r"\trkeep", r"\landscape", r"\u-10179?\u-8704?")
    )
    assert r"\clbrdrl" not in text


def test_docx_structure(tmp_path):
    diabetes(title=[AWKWARD], out=tmp_path / "a.docx")
    document = docx.Document(tmp_path / "a.docx")
    assert [len(table.rows) for table in document.tables] == [3, 3, 21]
    assert all(section.header.paragraphs[-1].text == AWKWARD for section in document.sections)
    assert document.sections[0].page_width > document.sections[0].page_height
    assert document.element.xml.count("w:tblHeader") == 3


def test_html_escapes(tmp_path):
    result = diabetes(title=[AWKWARD], group_lblist=["<script>", "b"], out=tmp_path / "a.html")
    for text in ((tmp_path / "a.html").read_text(encoding="utf-8"), result._repr_html_()):
        assert html.escape(AWKWARD) in text and "<script>" not in text


def test_no_room_and_bad_layouts():
    for changes in ({"paper": "b5"}, {"size": 0}, {"margins": (1, 2)}, {"font": "a}b"}):
        with refused(next(iter(changes))):
            Layout(**changes)
    with refused("no room"):
        stand.report.writers.rtf.render(stand.results.result.sections(diabetes(foot=["long " * 400] * 10)))


def test_the_same_inputs_give_the_same_bytes(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    for kind in (*KINDS, "svg", "pdf", "json"):
        for name in "ab":
            case("tiny_direct_rate", plots="rate").save(tmp_path / f"{name}.{kind}")
        assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()
    assert {each.date_time[:3] for each in zipfile.ZipFile(tmp_path / "a.docx").infolist()} == {(2023, 11, 14)}


def test_outdat_names_and_files(tmp_path):
    frame = study().rename(columns={"Agegrp": "age_at_entry"})
    named = {"outdat1": tmp_path / "1.xpt", "outdat2": "p", "outdat3": tmp_path / "3.xpt"}
    with warned("3.xpt is XPT version 8.*xpt2loc"):
        result = diabetes(frame, "total", adj_varlist="age_at_entry", **named)
    assert result["pdiabetes"].equals(result["tb2"])
    assert [b"LIBV8" in (tmp_path / name).read_bytes() for name in ("1.xpt", "3.xpt")] == [False, True]
    assert pyreadstat.read_xport(tmp_path / "1.xpt")[0].adjrate.tolist() == result["tb1"].adjrate.tolist()
    with pytest.raises(KeyError, match="There are 'tb1'"):
        result["tb4"]


def test_text_in_a_spreadsheet_is_no_formula_or_date(tmp_path):
    labels = ["=1+1", "5-9"]
    with warned("apostrophe"):
        diabetes(group_lblist=labels, outdat1=tmp_path / "a.xlsx", outdat2=tmp_path / "a.csv")
    cells = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active["C"])[1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(label, "s") for label in labels]
    assert pd.read_csv(tmp_path / "a.csv").group1[0] == "'=1+1"


def test_an_output_never_overwrites_an_input(tmp_path):
    path = tmp_path / "study.csv"
    path.write_bytes((DIABETES / "exampdat.csv").read_bytes())
    (tmp_path / "link.csv").hardlink_to(path)
    for data in (path, stand.data_step(path)):
        with refused("is an input"):
            diabetes(data, outdat1=tmp_path / "link.csv", out=tmp_path / "a.rtf")
    assert path.read_bytes() == (DIABETES / "exampdat.csv").read_bytes() and not (tmp_path / "a.rtf").exists()


@pytest.mark.parametrize(
    ("error", "expected"),
    [(PermissionError(13, "Permission denied"), stand.StandError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_the_earlier_file_whole(error, expected, tmp_path, monkeypatch):
    def fail(*_):
        raise error

    (tmp_path / "a.rtf").write_text("earlier")
    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(expected, match="open in Word" if expected is stand.StandError else None):
        diabetes(out=tmp_path / "a.rtf")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.rtf", "earlier")]


def test_ods_gathers_and_writes_nothing_on_failure(tmp_path, capsys):
    with ods(tmp_path / "a.lst") as results:
        diabetes(outcome_lb="One")
        diabetes(outcome_lb="Two")
    assert len(results) == 2 and (tmp_path / "a.lst").read_text().count("Subgroup Rates") == 2
    with refused("nowhere"), ods(tmp_path / "b.rtf"):
        diabetes()
        diabetes("nowhere.csv")
    with warned("No analysis"), ods(tmp_path / "b.rtf"):
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["a.lst"] and capsys.readouterr().out == ""
