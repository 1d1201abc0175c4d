import hashlib
import random
import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import (
    case,
    case_table,
    converted,
    counted,
    diabetes,
    quietly,
    refused,
    sample,
    small,
    study,
    weights,
)
from hypothesis import given
from hypothesis import strategies as st

import stand
from stand import Layout, compare
from stand.comparison import cells, inputs
from stand.comparison.document import RepeatedCell
from stand.comparison.tables import compare_documents
from stand.report.model import Column, Section, Table
from stand.report.numbers import fixed, pvalue
from stand.report.titles import Line
from stand.report.writers import documents

KINDS = ["rtf", "docx", "lst"]
SIX = counted({(f"Treatment arm {arm}", f"s{s}"): (s * arm, 200) for arm in range(6) for s in range(12)})


def read(path):
    return inputs.read(path, "base", None).content


def written(folder, *tables, kind="rtf", name="a", **section):
    path = folder / f"{name}.{kind}"
    path.write_bytes(documents.render([Section(tables, **section)], path))
    return path


def sample_documents():
    return sorted([*sample("rtf").iterdir(), *sample("lst").iterdir()])


def test_every_sample_is_read_or_said_to_hold_no_table():
    without = [path.name for path in sample_documents() if not compare(path, path, titles=True).equal]
    assert without == ["deangelis_no_table.rtf"]
    assert "holds no table" in str(compare(sample(f"rtf/{without[0]}"), diabetes()))


@pytest.mark.parametrize(
    ("name", "table", "heading", "row"),
    [
        ("rtf/striprtf_chinese-sas.rtf", 0, "体重（磅）", ("威廉", "男", "15", "66.5", "112")),
        ("rtf/deangelis_repeat.rtf", 0, "ZIP", ("Massachusetts", "25", "Barnstable", "Eastern", "Falmouth", "2540")),
        (
            "rtf/qcfuns_tsfae-st03.rtf",
            0,
            "Xanomeline High Dose",
            ("Analysis set: Safety", "86", "84", "84", "168", "254"),
        ),
        (
            "rtf/cdisc_ars_ae_shell_word_resaved.rtf",
            0,
            "Placebo (N=XX)",
            ("<SOC 1>", *["XX ( XX.X)"] * 3, "X.XXX", "X.XXX"),
        ),
        ("lst/phuse_WPCT-F.07.03.lst", 0, "Standard Error", ("BASE", "-0.46079578", "0.05043555", "-9.14", "<.0001")),
        ("lst/phuse_WPCT-F.07.03.lst", 1, "Pr > |t|", ("TRTPN 0", "0.00000000 B", "", "", "")),
    ],
)
def test_what_the_samples_say(name, table, heading, row):
    found = read(sample(name)).tables[table]
    assert heading in [column.name for column in found.columns] and row in found.rows


@pytest.mark.parametrize(
    ("listing", "twins", "count"),
    [("01_class", "07_class 14_class 31_class 32_class_tagset", 19 * 5), ("02_cars", "08_cars 15_cars", 63 * 4),
     ("03_cars_page", "09_cars 16_cars", 63 * 3), ("33_cars", "34_cars", 63 * 3)],
)  # fmt: skip
def test_twins_are_equal_but_for_their_titles(listing, twins, count):
    for twin in twins.split():
        found = compare(sample(f"lst/reindeer_{listing}.lst"), sample(f"rtf/reindeer_{twin}.rtf"))
        assert found.equal and f"{count} cells" in str(found) and len(found.title_differences)


def test_stdrate_equals_sas_listings_as_a_result_and_in_print(tmp_path):
    assert compare(sample("lst/opensas_stdrate_direct.lst"), case("tiny_direct_rate")).equal
    legacy = sample("lst/opensas_stdrate_indirect_mh.lst")
    assert compare(legacy, [case("factory_indirect_risk_af"), case("factory_mh_risk_ratio_af")]).equal
    with stand.ods(tmp_path / "new.rtf"):
        case("factory_indirect_risk_af", strata_stats=True)
        case("factory_mh_risk_ratio_af")
    assert compare(legacy, tmp_path / "new.rtf").equal
    assert not compare(legacy, case("factory_indirect_risk_af")).equal


def own_results(**changes):
    return [
        diabetes(rprate=20, **changes),
        small(SIX, **changes),
        case("pie_cohort", **changes),
        case("florida_indirect_rate", strata_stats=True, strata_smr=True, min_events=5, **changes),
        case("school_mh_risk_diff", by="Pet", strata="Grade", strata_stats=True, strata_effect=True, **changes),
        case("prostate_direct_six_periods", effect="ratio", **changes),
    ]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("layout", [Layout(), Layout(orientation="portrait", titles="body", size=12, contents=True)])
def test_our_documents_read_back_equal_through_pages_and_panels(kind, layout, tmp_path):
    results = own_results(layout=layout, title={1: "One title for all"}, foot="A footnote")
    with stand.ods(tmp_path / f"all.{kind}") as gathered:
        gathered += results
    for found in (compare(tmp_path / f"all.{kind}", results), compare(results, tmp_path / f"all.{kind}")):
        assert found.equal and "Only on" not in str(found), str(found)


def test_a_document_saved_again_by_a_word_processor(tmp_path):
    result = diabetes(out=tmp_path / "a.rtf")
    for kind in ("docx", "rtf"):
        assert compare(converted(tmp_path / "a.rtf", kind), result).equal


def changed(cell, chance):
    """One digit, sign or letter of the cell, changed."""
    digits = [found.start() for found in re.finditer(r"\d", cell)]
    if not digits:
        return cell + "x"
    if cells.is_value(cell) and cell[0].isdigit() and float(re.match(r"[\d.]+", cell)[0]) and chance.random() < 0.3:
        return f"-{cell}"
    at = chance.choice(digits)
    return cell[:at] + chance.choice([x for x in "123456789" if x != cell[at]]) + cell[at + 1 :]


def test_every_change_is_found_at_its_place(tmp_path):
    with stand.ods(tmp_path / "own.rtf"):
        own_results()
    chance = random.Random(1)
    for path in [tmp_path / "own.rtf", *sample_documents()]:
        base = read(path)
        for number, table in ((n, x) for n, x in enumerate(base.tables) for _ in range(3)):
            at = chance.randrange(len(table.rows))
            row, column = table.rows[at], chance.choice([n for n, cell in enumerate(table.rows[at]) if cell])
            drop, new = chance.random() < 0.25, changed(row[column], chance)
            rows = [
                *table.rows[:at],
                *([] if drop else [(*row[:column], new, *row[column + 1 :])]),
                *table.rows[at + 1 :],
            ]
            other = replace(base, tables=[replace(table, rows=rows) if x is table else x for x in base.tables])
            found = compare_documents(base, other).differences
            assert [each.table.split()[1] for each in found] == [str(number + 1)], (path.name, row, new, found)
            expected = (" | ".join(row), "(no such row)") if drop else (row[column], new)
            left_blank = isinstance(row[column], RepeatedCell) and ("", new)
            assert (found[0].base, found[0].new) in (expected, left_blank), (path.name, row)
            assert drop or found[0].column == (table.columns[column].name or f"column {column + 1}")


@pytest.mark.parametrize(
    ("base", "new", "equal"),
    [
        ("-.5", "-0.50", True), ("$1,200", "1200", True), ("25.7 ( 590/2294)", "25.7(590 / 2294)", True),
        ("1E-3", "0.001", True), ("−1", "-1", True), ("100,200", "100, 200", True),
        ("1 2", "12", False), ("0.5", "-0.5", False), ("<.0001", ".0001", False), ("5%", "5", False), ("a", "A", False),
        ("25.4", fixed(25.44, 2), True), ("25.442", fixed(25.4421, 1), True), ("25.5", fixed(25.44, 1), False),
        ("6.3", fixed(6.25, 3), True), ("6.2", fixed(6.25, 3), False), ("<.0001", pvalue(0.00005), True),
        ("<.001", pvalue(0.0005), True), ("<.0001", pvalue(0.0002), False),
        ("<.6001", pvalue(0.00005), False), ("0.0000", pvalue(1e-9), True),
        ("", fixed(np.nan, 1), True), ("0", fixed(np.nan, 1), False), (".", fixed(0, 1), False),
    ],
)  # fmt: skip
def test_cells(base, new, equal):
    assert (cells.mismatch(base, new) is None) == equal


def test_swapped_and_renamed_labels(tmp_path):
    diabetes(out=tmp_path / "a.rtf")
    with quietly():
        assert not compare(tmp_path / "a.rtf", diabetes(group_lblist="Untreated, Treated")).equal
    renamed = diabetes(group_lblist="Drug, Control", adj_lblist="Age, Gender")
    assert not compare(tmp_path / "a.rtf", renamed).equal
    assert compare(
        tmp_path / "a.rtf", renamed, mapping={"Treated": "Drug", "Untreated": "Control", "Agegrp": "Age"}
    ).equal


def test_what_the_base_has_must_be_found_and_what_only_the_new_side_has_is_listed():
    full, short = diabetes(), diabetes(sup="CI P")
    assert compare(full, short).differences.new.tolist() == ["(no such column)"] * 2 + ["(no such table)"]
    found = compare(short, full)
    assert found.equal and "Crude Rate 95% CI" in str(found)


def test_titles_count_on_request_and_the_runs_dates_are_masked():
    first = diabetes(title="Cut-off 01JAN2020", foot="Run 02FEB2021 10:15, Page 1 of 3")
    assert compare(
        first, diabetes(title="Cut-off 01JAN2020", foot="Run 2026-12-20 09:00, Page 2 of 9"), titles=True
    ).equal
    other = diabetes(title="Cut-off 01JAN2021", foot="Run 02FEB2021 10:15, Page 1 of 3")
    assert compare(first, other).equal and not compare(first, other, titles=True).equal
    assert "masked" in str(compare(first, other))


RARE = counted({("A", "F"): (1, 16), ("A", "M"): (0, 16), ("B", "F"): (5, 16)})


@pytest.mark.parametrize(
    ("legacy", "explanation"),
    [
        ({"dist": "P"}, 'dist="P"'),
        ({"blank_outcome": "no"}, 'blank_outcome="no"'),
        ({"z": 2, "round": 0.001}, "z=2"),
        ({"z": 1.959964, "round": 0.00001}, "z=1.959964"),
        ({"unit": 1000}, "unit=1000"),
        ({"dist": "P", "blank_outcome": "no"}, 'dist="P", blank_outcome="no"'),
        ({"refpop": weights().round(2), "round": 0.001}, "weights rounded to 2 decimals"),
    ],
)
def test_diagnosis(legacy, explanation, tmp_path):
    with quietly():
        diabetes(**legacy, out=tmp_path / "a.rtf")
    found = compare(tmp_path / "a.rtf", diabetes())
    assert found.notes[0] == f"{explanation} explains {len(found.differences)} of {len(found.differences)} differences"


def test_diagnosis_of_empty_strata_ties_and_clipping(tmp_path):
    with quietly():
        result, path = small(RARE), tmp_path / "a.lst"
        assert 'empty_strata="zero" explains' in str(compare(small(RARE, empty_strata="zero"), result))
    path.write_text(str(result).replace("6.3 (", "6.2 (").replace("31.3", "31.2"))
    assert "ties rounded to even explains" in str(compare(path, result))
    path.write_text(re.sub(r"-\d\.\d,", " 0.0,", str(result)))
    assert "limits clipped at 0 explains" in str(compare(path, result))


@pytest.mark.parametrize(
    ("legacy", "verdict"),
    [
        ({"indat": study()[9:]}, "counts differ"),
        ({"refpop": "equal"}, "rates differ"),
        ({"dist": "P", "cl": "gamma"}, "only limits"),
    ],
)
def test_diagnosis_where_no_convention_explains(legacy, verdict, tmp_path):
    diabetes(**legacy, out=tmp_path / "a.rtf")
    assert verdict in str(compare(tmp_path / "a.rtf", diabetes()))


def test_data_sets(tmp_path):
    base = pd.DataFrame({"ID": [1, 2, 3], "x": [100.0, np.nan, 0.0], "s": ["a ", "007", ""]})
    new = pd.DataFrame({"id": [3, 2, 1], "X": [0, None, 100.5], "s": [None, "007", "a"], "more": 1})
    found = compare(base, new, id="id")
    assert found.differences.to_numpy().tolist() == [["DataFrame", "ID=1", "x", "100", "100.5", 0.5]]
    assert compare(base, new, id="id", criterion=0.005).equal and not compare(base, new, criterion=0.005).equal
    assert [compare(base, new, id="id", criterion=x, method="absolute").equal for x in (0.4, 0.5)] == [False, True]
    assert not compare(base, new[1:], id="id", criterion=1).equal and not compare(base[:0], base[:0]).equal
    base.to_csv(tmp_path / "a.csv", index=False)
    assert compare(tmp_path / "a.csv", base).equal and not compare(tmp_path / "a.csv", base.replace("007", "7")).equal


def test_a_data_set_against_a_result_and_against_print(tmp_path):
    result = diabetes(outdat2=tmp_path / "a.xpt")
    assert compare(tmp_path / "a.xpt", result).equal and not compare(tmp_path / "a.xpt", diabetes(dist="P")).equal
    table = Table((Column(("arm",)), Column(("rate",), numeric=True)), [("A", "25.4")])
    assert compare(written(tmp_path, table), pd.DataFrame({"arm": ["A"], "rate": [25.442]})).equal


def test_folders(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    old.mkdir(), new.mkdir()
    diabetes(out=[old / "T1.rtf", new / "t1.rtf", old / "t2.lst", new / "t2.docx", new / "extra.rtf"])
    assert not compare(old, new) and compare(old, new).not_compared == ["new: extra.rtf"]
    (new / "extra.rtf").rename(new / "extra.log")
    assert compare(old, new).equal
    (old / "t5.pdf").write_bytes(b"%PDF")
    assert not compare(old, new) and compare(old, new).not_compared == ["base: t5.pdf"]
    diabetes(out=[old / "t3.rtf", old / "t4.rtf"])
    (new / "t4.rtf").write_bytes((old / "t4.rtf").read_bytes()[:-99])
    found = compare(old, new)
    assert not found and re.search(
        "T1.rtf: equal.*t3.rtf: no such file.*t4.rtf: not compared.*cut off", str(found), re.DOTALL
    )


@pytest.mark.parametrize("kind", ["rtf", "docx", "html"])
def test_the_report_has_both_hashes_and_marks(kind, tmp_path):
    diabetes(out=tmp_path / "a.rtf"), diabetes(dist="P", out=tmp_path / "b.rtf")
    found, path = compare(tmp_path / "a.rtf", tmp_path / "b.rtf"), tmp_path / f"report.{kind}"
    found.save(path)
    text = (zipfile.ZipFile(path).read("word/document.xml") if kind == "docx" else path.read_bytes()).decode()
    assert all(hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() in text for name in ("a.rtf", "b.rtf"))
    assert text.count({"rtf": r"\clcbpat1", "docx": "FFE699", "html": ' marked"'}[kind]) == len(found.differences) == 7
    with refused("is an input"):
        found.save(tmp_path / "a.rtf")


texts = st.text(st.characters(exclude_categories=("Cs", "Cc", "Cn")), min_size=1, max_size=30).filter(str.strip)


@pytest.mark.parametrize("kind", ["rtf", "docx"])
@given(heading=texts, cell=texts, title=texts)
def test_whatever_text_we_write_reads_back(kind, tmp_path, heading, cell, title):
    table = Table((Column(("Key",)), Column((heading,))), [("k", cell)])
    found = read(written(tmp_path, table, kind=kind, titles=(Line(center=f"T {title}"),)))
    assert (found.tables[0].columns[1].name, found.tables[0].rows) == (
        " ".join(heading.split()),
        [("k", " ".join(cell.split()))],
    )
    assert [text for _, text in found.lines.values()] == [" ".join(f"T {title}".split())]


def damaged(data, chance):
    at = chance.randrange(len(data))
    junk = chance.choice(
        [
            b"",
            b"{",
            b"}",
            b"\\",
            b"\\cell",
            b"\\row",
            b"\\u-99999",
            b"\\bin99999 ",
            b"\\cellx-5",
            b"\n---\n",
            b"  ",
            chance.randbytes(3),
        ]
    )
    return chance.choice(
        [data[:at], data[:at] + junk + data[at + chance.randrange(60) :], data[:at] + junk + data[at:]]
    )


def test_damage_gives_a_refusal_or_a_result(tmp_path):
    case("florida_indirect_rate", strata_stats=True, out=[tmp_path / f"own.{kind}" for kind in KINDS])
    chance, outcomes = random.Random(2), set()
    for path in [*tmp_path.iterdir(), *sample_documents()]:
        for _ in range(12):
            copy = tmp_path / f"damaged{path.suffix}"
            if path.suffix == ".docx" and chance.random() < 0.7:
                with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
                    for name in source.namelist():
                        target.writestr(
                            name, damaged(source.read(name), chance) if "document.xml" in name else source.read(name)
                        )
            else:
                copy.write_bytes(damaged(path.read_bytes(), chance))
            try:
                outcomes.add(compare(copy, path).equal)
            except stand.StandError:
                outcomes.add("refused")
    assert outcomes == {True, False, "refused"}


@pytest.mark.parametrize(
    ("content", "match"), [(b"{\\rtf1 " + b"{" * 9999, "200 deep"), (b"{\\rtf1 a", "cut off"), (b"PK", "cut off")]
)
def test_limits_and_cut_off_files(content, match, tmp_path):
    (tmp_path / "a.rtf").write_bytes(content)
    with refused(match):
        compare(tmp_path / "a.rtf", diabetes())


def test_a_listing_with_no_blank_line_or_rule(tmp_path):
    (tmp_path / "a.lst").write_text("A title\nArm    Rate\nA      25.4\nB      32.0\nA footnote\n")
    assert read(tmp_path / "a.lst").tables[0].rows == [("A", "25.4"), ("B", "32.0")]


def table_of(*rows):
    return Table(tuple(Column((name,)) for name in rows[0]), rows[1:])


def test_swapped_section_labels(tmp_path):
    first, second = (
        written(tmp_path, table_of(("", "Rate"), (a, ""), ("Mean", "1.0"), (b, ""), ("Mean", "2.0")), name=a)
        for a, b in (("Weight", "Height"), ("Height", "Weight"))
    )
    assert compare(first, second).differences.base.tolist() == ["Weight", "Height"]


def test_a_blank_among_the_figures_is_not_a_repeat(tmp_path):
    rows = [("Rate", "SE"), ("5.0", "1.0")]
    assert not compare(*(written(tmp_path, table_of(*rows, (x, "2.0")), name=f"a{x}") for x in ("5.0", ""))).equal


def test_a_blanked_repeat_is_one_difference(tmp_path):
    text = str(diabetes()).split("Subgroup Rates")
    (tmp_path / "a.lst").write_text(text[0] + "Subgroup Rates" + text[1].replace("25.7 (", "25.8 ("))
    assert len(compare(tmp_path / "a.lst", diabetes()).differences) == 1


def test_by_lines_count():
    school = case_table("school_mh_risk_diff")
    first, second = (
        case("school_mh_risk_diff", data=school.assign(site=site), by="site") for site in ("North", "South")
    )
    assert set(compare(first, second).differences.new) == {"site=South"}


@pytest.mark.parametrize(
    "form",
    [
        "Table 2\n\n  Treated and Untreated\n  ---------------------\n  Diff = {}\n  P = 0.0143\n",
        "Table 2\n\nAll sites\n\n  Treated and Untreated\n\n  Diff =  {}\n  P =   0.0143\n",
        "Treated and Untreated\n\nDiff = {}\n\nP < 0.05\n\nA footnote\n",
        r"{{\rtf1 \trowd\cellx900 Treated and Untreated\cell\row\trowd\cellx900 Diff = {}\line P = 0.0143\cell\row}}",
    ],
)
def test_a_legacy_table_2_of_one_column(form, tmp_path):
    for value, differences in (("-6.5", []), ("19.9", ["Diff"])):
        (tmp_path / "a.lst").write_text(form.format(value))
        assert compare(tmp_path / "a.lst", diabetes()).differences.row.tolist() == differences


def test_diagnosis_of_swapped_labels():
    with quietly():
        found = compare(diabetes(group_lblist="Untreated, Treated"), diabetes())
    assert found.notes[0].startswith("group_lblist=['Untreated', 'Treated']")


@pytest.mark.parametrize("kind", KINDS)
def test_a_change_in_a_written_file_is_found_at_its_place(kind, tmp_path):
    result, chance = small(SIX), random.Random(4)
    for _ in range(4):
        tables = [section.blocks[0] for section in stand.results.result.sections(result)]
        number = chance.randrange(3)
        rows = [list(row) for row in tables[number].rows]
        row, column = chance.choice(rows), -chance.randint(1, 2)
        old, row[column] = row[column], changed(row[column], chance)
        tables[number] = replace(tables[number], rows=list(map(tuple, rows)))
        path = tmp_path / f"a.{kind}"
        path.write_bytes(documents.render([Section([table]) for table in tables], path))
        found = compare(path, result).differences
        assert found[["table", "base", "new"]].to_numpy().tolist() == [[f"Table {number + 1}", row[column], old]]
