"""A house style in every format, PDF, and what a file says of itself."""

import re
import zipfile
from pathlib import Path

import pandas as pd
import pypdf
import pyreadstat
import pytest
from click.testing import CliRunner
from helpers import DIABETES, case, counted, diabetes, has_font, need, pages, pdf_text, refused, small, to_pdf
from openxml_audit import OpenXmlValidator

import stand
from stand import Layout, ods
from stand.cli import main

# A machine without the layout's font embeds another, and says so.
pytestmark = pytest.mark.filterwarnings("ignore:The font .* is not installed")

HOUSE = Layout(
    font="Courier New",
    size=8,
    margins=(1, 0.75, 1, 0.75),
    interval="[{}, {}]",
    count="{n} ({rate}%)",
    p_digits=3,
    headings={"Group": "Arm^{super a}", "Standard Error": "SE"},
    header={1: {"left": "Protocol 1"}},
    footer=["^{datetime}"],
    escapechar="^",
)
LONG = counted({(f"Arm {arm}", f"s{stratum:02}"): (stratum * arm, 200) for arm in range(3) for stratum in range(34)})


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def words(result):
    return " ".join(str(result).split())


def test_a_style_is_kept_as_toml_and_serves_the_command_line():
    HOUSE.save("house.toml")
    assert Layout.load("house.toml") == HOUSE and hash(HOUSE) == hash(Layout.load("house.toml"))
    call = "--refpop total --outcome-var diabetes --measure-var Yes --group-var therapy --adj-varlist gender --total"
    style = ["--layout", "house.toml", "--layout", "p_digits=2"]
    done = CliRunner().invoke(main, ["table", str(DIABETES / "exampdat.csv"), *call.split(), *style])
    assert "590 (25.7%)" in done.output and "P <.01" in done.output and "Total" in done.output


def test_slips_name_the_nearest():
    Path("house.toml").write_text("p_digit = 3")
    with refused("house.toml.*Closest: 'p_digits'"):
        Layout.load("house.toml")
    with refused("Closest: 'Adjusted SE'"):
        Layout(headings={"Adjustd SE": "SE"})
    with refused("Closest: 'Agegrp'"):
        diabetes(layout=Layout(headings={"Agegrpp": "Age"}))
    for setting in ({"interval": "{}"}, {"count": "{n.__class__}"}, {"p_digits": 0}, {"escapechar": "a"}):
        with refused(next(iter(setting))):
            Layout(**setting)
    with refused("Closest: 'super'"):
        diabetes(title="^{supper a}", layout=HOUSE, out="a.rtf")


def test_the_style_reaches_every_analysis():
    text = words(diabetes(layout=HOUSE))
    assert "Arm[a] n (%)" in text and "590 (25.7%) [23.9, 27.5]" in text and "P = 0.014" in text
    text = words(case("alaska_florida_direct_rate_ratio", layout=HOUSE))
    assert "Estimate SE" in text and len(re.findall(r"\[[\d.]+, [\d.]+\]", text)) == 3
    assert re.search(r"\[[-\d.]+, [-\d.]+\] (0\.\d{3}|<\.001) ", words(case("pie_cohort", layout=HOUSE)))


@pytest.mark.parametrize(("kind", "raised"), [("rtf", r"{\super b}"), ("html", "<sup>b</sup>"), ("lst", "[b]")])
def test_escapes_are_for_arguments_alone(kind, raised):
    rows = counted({("^{super c}", "F"): (1, 10), ("B", "F"): (2, 10)})
    call = {"title": "Table 1.^{table} ^{unicode 0041}^{newline}x", "outcome_lb": "Ill^{super b}", "out": f"a.{kind}"}
    small(rows, layout=Layout(escapechar="^"), **call)
    text = Path(f"a.{kind}").read_text().replace("\\{", "{").replace("\\}", "}")
    assert raised in text and "^{super c}" in text and "Table 1.3 A" in text
    small(rows, **call)
    assert raised not in Path(f"a.{kind}").read_text()


def test_the_pdf_has_the_same_pages_with_bookmarks_links_and_fonts(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    for name in ("a.pdf", "b.pdf", "a.rtf"):
        with ods(name, layout=Layout(contents=True)):
            small(LONG, title="≥ µ")
            case("florida_indirect_rate", plots="smr")
    assert Path("a.pdf").read_bytes() == Path("b.pdf").read_bytes()
    document = pypdf.PdfReader("a.pdf")
    own = [page.extract_text() for page in document.pages]
    assert all(f"Page {n} of {len(own)}" in text for n, text in enumerate(own, 1)) and "≥ µ" in own[1]
    starts = [document.get_destination_page_number(entry) + 1 for entry in document.outline[1:]]
    assert starts == list(map(int, re.findall(r"(\d+)\s*\.\.\.", own[0])))
    assert len(document.pages[0]["/Annots"]) == 8
    fonts = [font.get_object() for font in document.pages[1]["/Resources"]["/Font"].values()]
    assert all("/FontFile2" in font["/FontDescriptor"] for font in fonts)
    assert [re.findall(r"\d+/200", text) for text in own] == [
        re.findall(r"\d+/200", x) for x in pages(Path("a.rtf").absolute())
    ]


def test_a_character_is_drawn_or_refused():
    with refused("U\\+0378"):
        diabetes(title="\u0378", out="a.pdf")
    need(has_font("漢字𝛼"), "fonts with CJK and mathematical letters")
    diabetes(title="漢字 𝛼", out="a.pdf")
    assert "漢字𝛼" in "".join(pdf_text("a.pdf").split())


def test_pdf_stays_the_plot_of_stdrate():
    result = case("florida_indirect_rate", plots="smr", out="plot.pdf")
    result.save("report.pdf", "report")
    assert ["Number of Strata" in pypdf.PdfReader(x).pages[0].extract_text() for x in ("plot.pdf", "report.pdf")] == [
        False,
        True,
    ]


def test_a_docx_is_valid_and_describes_itself():
    with ods("a.docx", layout=Layout(contents=True, escapechar="^")):
        small(LONG, foot="^{super a} Note", shape="columns")
        case("florida_indirect_rate", plots="smr")
    assert OpenXmlValidator().validate("a.docx").errors == []
    with zipfile.ZipFile("a.docx") as archive:
        parts = {name: archive.read(name).decode(errors="replace") for name in archive.namelist()}
    assert not any("thumbnail" in name for name in parts) and "Macintosh" not in parts["docProps/app.xml"]
    assert re.search('compatibilityMode"[^>]*w:val="15"', parts["word/settings.xml"])
    assert "<dc:title>y: Crude and Standardized Rates<" in parts["docProps/core.xml"]
    assert f"<Pages>{len(pages(Path('a.docx').absolute()))}<" in parts["docProps/app.xml"]


@pytest.mark.parametrize("kind", ["rtf", "docx"])
def test_short_tables_share_a_page_and_a_conversion_has_bookmarks(kind, tmp_path):
    wide = {"left": "A protocol whose title is wider than half of the page. " * 2, "center": "Draft", "right": "x"}
    with ods(path := tmp_path / f"a.{kind}", layout=Layout(startpage=False, header=wide)):
        for sex in "FM":
            diabetes(refpop="total", adj_varlist="agegrp", where=f"gender = '{sex}'", sup="P STRATA")
    assert len(pages(path)) == 1
    assert [entry.title[-14:] for entry in pypdf.PdfReader(to_pdf(path)).outline] == [
        "(gender = 'F')",
        "(gender = 'M')",
    ]


def test_xpt_has_labels_and_the_name_of_its_file():
    result = diabetes(outdat1="rates.xpt")
    meta = pyreadstat.read_xport("rates.xpt")[1]
    assert (meta.table_name, meta.file_label) == ("RATES", "Crude and standardized rates")
    assert meta.column_names_to_labels["adjlcl"] == "Adjusted rate, lower limit"
    result.save("rates.xpt", "tb2", member="diffs")
    assert pyreadstat.read_xport("rates.xpt")[1].table_name == "DIFFS"


def test_a_by_group_starts_a_page_and_plots_run_by_age():
    data = pd.DataFrame({"age": ["65-80", "<65", ">80"] * 2, "site": list("aaabbb"), "d": 30, "t": 100})
    result = stand.stdrate(data, refdata="total", event="d", total="t", strata="age", by="site", plots="rate")
    result.save("a.pdf", "report")
    assert not any(
        "site=a" in x and "site=b" in x for x in (page.extract_text() for page in pypdf.PdfReader("a.pdf").pages)
    )
    assert stand.results.result.analysis_of(result).figures("rate", Layout())[0].chart.categories == [
        "<65",
        "65-80",
        ">80",
    ]
