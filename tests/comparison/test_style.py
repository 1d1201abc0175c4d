"""A site's style is no difference, and can be taken over."""

import functools

import openpyxl
import pandas as pd
import pytest
import site_tables
from click.testing import CliRunner
from helpers import diabetes, pdf_text, refused, sample, to_pdf

from stand import Layout, as_table, compare
from stand.cli import main
from stand.comparison.cells import mismatch_in_substance

LABELS = {"adj_lblist": "Age Group, Gender"}


@pytest.fixture
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    return functools.cache(lambda name: site_tables.write(folder / f"{name}.rtf", **site_tables.STYLES[name]))


def command(*words):
    return CliRunner().invoke(main, list(map(str, words)))


@pytest.mark.parametrize(
    "other", ["(23.9, 27.5)", "[23.9; 27.5]", "23.9 - 27.5", "23.9-27.5", "23.9 to 27.5", "23.9%, 27.5%"]
)
def test_what_stands_around_numbers_is_style(other):
    assert not mismatch_in_substance("23.9, 27.5", other) and not mismatch_in_substance(other, "23.9, 27.5")


def test_so_are_a_labels_case_spacing_and_encoding_of_accents():
    assert not mismatch_in_substance("(1.2 to NE)", "1.2, NE") and not mismatch_in_substance("(p=0.03)", "P = 0.03")
    assert not mismatch_in_substance("Méd  Group", "me\u0301d group")


@pytest.mark.parametrize(
    ("base", "new"),
    [
        ("23.9, 27.5", "23.9, -27.5"),
        ("23.9, 27.5", "23.9 to -27.5"),
        ("23.9, 27.5", "27.5, 23.9"),
        ("P = 0.001", "P < 0.001"),
        ("0.03", "0.03*"),
        ("12 days", "12 weeks"),
        ("[5, 10)", "(5, 10]"),
        ("(, 2.0)", "(2.0, )"),
        ("-5.0 –3.4", "-5.0 3.4"),
        ("$5", "€5"),
    ],
)
def test_a_sign_a_bound_a_flag_or_a_word_is_not(base, new):
    assert mismatch_in_substance(base, new) and mismatch_in_substance(new, base)


@pytest.mark.parametrize("name", ["brackets", "dashes", "limits_in_two_columns", "per_cent_signs", "small_p"])
def test_a_sites_style_counts_only_if_strict(site, name):
    result = diabetes(**LABELS)
    assert compare(site(name), result) and len(compare(site(name), result).style_differences)
    assert not compare(site(name), result, strict=True) and not compare(site(name), diabetes(dist="P", **LABELS))


def test_the_diagnosis_and_the_advice(site, tmp_path):
    result = diabetes(out=tmp_path / "new.rtf", **LABELS)
    assert compare(site("brackets_poisson"), result).notes[0] == 'dist="P" explains 7 of 7 differences'
    mapping = {"Therapy 1 and 2": "Treated and Untreated"}
    assert f"mapping={mapping}" in str(compare(site("own_pair_heading"), result))
    assert compare(site("own_pair_heading"), result, mapping=mapping) and compare(site("p_to_three_digits"), result)
    assert "Compare the Result" in str(compare(site("p_to_three_digits"), tmp_path / "new.rtf"))


@pytest.mark.parametrize("name", ["brackets", "dashes", "own_pair_heading", "p_to_three_digits"])
def test_under_its_layout_a_result_prints_as_the_base(site, name, tmp_path):
    diabetes(layout=compare(site(name), diabetes(**LABELS)).layout, out=tmp_path / "new.rtf", **LABELS)
    assert compare(site(name), tmp_path / "new.rtf", strict=True)


@pytest.mark.parametrize("kind", ["rtf", "docx"])
def test_layout_out_finds_the_layout_of_a_file(kind, tmp_path):
    wanted = {
        "paper": "a4",
        "orientation": "portrait",
        "font": "Arial",
        "size": 8,
        "interval": "[{}; {}]",
        "p_digits": 3,
    }
    diabetes(layout=Layout(**wanted), out=(path := tmp_path / f"a.{kind}"))
    assert command("compare", path, path, "--layout-out", tmp_path / "house.toml").exit_code == 0
    found = Layout.load(tmp_path / "house.toml")
    assert {name: getattr(found, name) for name in wanted} == wanted


def test_run_replaces_no_file_unless_it_is_equal(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("example", ".")
    written = tmp_path / "diabetes_sas.rtf"
    written.write_text("kept")
    differing = command("run", "diabetes.sas", "--compare", site("brackets_poisson"))
    assert differing.exit_code == 1 and 'dist="P"' in differing.output and written.read_text() == "kept"
    assert command("run", "diabetes.sas", "--compare", site("brackets")).exit_code == 0
    assert compare(site("brackets"), written)
    renamed = ["--compare", site("own_pair_heading"), "--map", "Therapy 1 and 2=Treated and Untreated"]
    assert command("run", "diabetes.sas", *renamed).exit_code == 0


def test_ods_html(tmp_path):
    path = sample("html/phuse_example4.html")
    (tmp_path / "b.html").write_bytes(path.read_bytes().replace(b"1,045", b"1,046"))
    found = compare(path, tmp_path / "b.html").differences
    assert compare(path, path) and found[["base", "new"]].to_numpy().tolist() == [["$1,045.00", "$1,046.00"]]
    diabetes(out=[tmp_path / "a.html", tmp_path / "a.rtf"])
    assert compare(tmp_path / "a.html", tmp_path / "a.rtf") and not compare(tmp_path / "a.html", diabetes(dist="P"))


def test_a_workbook_of_reports(tmp_path):
    book = openpyxl.Workbook()
    for sheet, rate in ((book.active, 25.442), (book.create_sheet("Second"), 31.96)):
        for row in (["Rates by arm"], [], ["Arm", "N", "Rate"], ["Low", 12, rate], ["High", 15, 4.1]):
            sheet.append(row)
        sheet.merge_cells("A1:C1")
        sheet["C4"].number_format = sheet["C5"].number_format = "0.0"
    book.save(path := tmp_path / "a.xlsx")
    printed = pd.DataFrame({"Arm": ["Low", "High"], "N": ["12", "15"], "Rate": ["32.0", "4.1"]})
    as_table(printed, out=tmp_path / "b.rtf")
    assert compare(path, tmp_path / "b.rtf", sheet="Second") and not compare(path, tmp_path / "b.rtf", sheet="Sheet")
    assert not compare(path, tmp_path / "b.rtf")
    with refused("Third"):
        compare(path, tmp_path / "b.rtf", sheet="Third")


def test_the_report_can_be_filed_alone(site, tmp_path):
    result = diabetes(**LABELS)
    compare(site("brackets_poisson"), result).save(tmp_path / "report.rtf")
    text = "".join(pdf_text(to_pdf(tmp_path / "report.rtf"), "-raw").split())
    wanted = ["NOTEQUAL", "stand(", "measure_var='Yes'", "Reviewedby", "→", "Differences"]
    assert [x for x in [*wanted, *(each["sha256"][:20] for each in result.provenance["inputs"])] if x not in text] == []


@pytest.mark.parametrize(
    ("value", "code", "shown", "other"),
    [
        (1.2, '0.0"*"', "1.2*", "1.2"),
        (0.0001, '"<"0.0000', "<0.0001", "0.0001"),
        (0.00002, '[<0.0001]"<.0001";0.0000', "<.0001", "0.0000"),
        (0.0312, '[<0.0001]"<.0001";0.0000', "0.0312", "<.0001"),
        (-1234.5, r"#,##0.0_);\(#,##0.0\)", "-1,234.5", "1234.5"),
        (0.257, "0.0%", "25.7%", "0.3"),
    ],
)
def test_a_sheets_number_is_what_its_format_shows(value, code, shown, other, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Title"], [], ["Arm", "P"], ["Low", value], ["High", 2.5]):
        book.active.append(row)
    book.active["B4"].number_format = code
    book.save(tmp_path / "a.xlsx")
    for text in (shown, other):
        as_table(pd.DataFrame({"Arm": ["Low", "High"], "P": [text, "2.5"]}), out=tmp_path / "b.rtf")
        assert compare(tmp_path / "a.xlsx", tmp_path / "b.rtf").equal == (text == shown)


def test_layout_out_has_the_headings_of_two_files(site, tmp_path):
    diabetes(out=tmp_path / "new.rtf", **LABELS)
    command("compare", site("own_pair_heading"), tmp_path / "new.rtf", "--layout-out", tmp_path / "house.toml")
    assert compare(site("own_pair_heading"), diabetes(layout=Layout.load(tmp_path / "house.toml"), **LABELS))


def test_a_base_that_prints_rates_without_counts(tmp_path):
    diabetes(dist="P", layout=Layout(count="{rate}"), out=tmp_path / "a.rtf")
    found = compare(tmp_path / "a.rtf", diabetes())
    assert found.layout.count == "{rate}" and found.notes[0].startswith('dist="P" explains')


def reworded(tmp_path, **changes):
    """A site's table with other headings, two of them alike, and without the last column."""
    cells = {"Arm": ["A", "B"], "Rate": ["1.5", "2.5"], "Rate 95% CI": ["1, 2", "2, 3"], "Pooled": ["1.7", "2.1"]}
    cells["Pooled 95% CI"] = ["0, 4", "1, 5"]
    site = pd.DataFrame(cells | changes).set_axis(["Arm", "Rate", "95% CI", "Adj.", "95% CI "], axis=1)
    as_table(site, out=tmp_path / "site.rtf")
    as_table(pd.DataFrame(cells | {"SE": ["0.1", "0.2"]}), out=tmp_path / "ours.rtf")
    return tmp_path / "site.rtf", tmp_path / "ours.rtf"


def test_reworded_columns_are_paired_by_their_cells_and_the_mapping_joins_the_layout(tmp_path):
    assert "mapping={'Adj.': 'Pooled'}" in str(compare(*reworded(tmp_path)))
    found = compare(*reworded(tmp_path), mapping={"Adj.": "Pooled"})
    assert found.equal and found.layout.headings["Pooled"] == "Adj."


def test_limits_under_a_bare_heading_must_follow_their_own_estimate(tmp_path):
    swapped = {"Rate 95% CI": ["0, 4", "1, 5"], "Pooled 95% CI": ["1, 2", "2, 3"]}
    assert not compare(*reworded(tmp_path, **swapped), mapping={"Adj.": "Pooled"}).equal
