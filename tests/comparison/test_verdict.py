"""EQUAL must mean that no result differs and that nothing was passed over."""

import random
import re

import pytest
from helpers import converted, diabetes, sample

from stand import compare
from stand.comparison import masks


def listing(folder, name, above="", rows=("Low      12    3.5", "High     15    4.1"), below=""):
    lines = ["Rates by arm", above, "", "Arm       N   Rate", "------------------", *rows, "", below]
    (folder / name).write_text("\n".join(lines))
    return folder / name


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"above": "Safety set (N=250)"}, {"above": "Safety set (N=251)"}),
        ({"above": "Sex: Female"}, {"above": "Sex: Male"}),
        ({"above": "Sex=F"}, {"above": "Site=F"}),
        ({"above": "Sex=F"}, {}),
        ({"above": "AGEGR1=Young"}, {}),
        ({"above": "TRT01P=Drug"}, {"above": "TRT01P=Placebo"}),
        ({"above": "Source=Hospital"}, {"above": "Source=Registry"}),
        ({"above": "Date=01JAN2020"}, {"above": "Date=01FEB2020"}),
        ({"above": "Sex - Female"}, {"above": "Sex - Male"}),
        ({"above": "Test: Sodium in serum or plasma (mmol/L)"}, {"above": "Test: Urea in serum or plasma (mmol/L)"}),
        ({"below": "Log-rank P = 0.03"}, {}),
        ({"below": "Cardiac output 5.2"}, {"below": "Cardiac output 6.2"}),
        ({"above": "Visit date=01JAN2020"}, {"above": "Visit date=01JAN2021"}),
        ({"below": "Frequency Missing = 3"}, {"below": "Frequency Missing = 4"}),
        ({}, {"rows": ("Low      12    3.5", "Mid       9    3.9", "High     15    4.1")}),
        (
            {"rows": ("Low      12    3.5", "High     12    4.1")},
            {"rows": ("Low      12    3.5", "High           4.1")},
        ),
    ],
)
def test_what_carries_a_result_counts_in_both_directions(first, second, tmp_path):
    a, b = listing(tmp_path, "a.lst", **first), listing(tmp_path, "b.lst", **second)
    assert compare(a, a) and compare(b, b) and not compare(a, b) and not compare(b, a)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"above": "Run on 01JAN2020 10:15"}, {"above": "Run on 17MAR2024 08:02"}),
        ({"below": "Page 1 of 3"}, {"below": "Page 2 of 4"}),
        ({}, {"rows": ("Low       12   3.5", "High      15   4.1")}),
    ],
)
def test_what_changes_from_run_to_run_counts_in_neither_direction(first, second, tmp_path):
    a, b = listing(tmp_path, "a.lst", **first), listing(tmp_path, "b.lst", **second)
    assert compare(a, b, titles=True).equal
    assert compare(b, a, titles=True).equal


def test_a_cut_off_base_shows_in_the_verdict(tmp_path):
    diabetes(sup="STRATA", out=tmp_path / "a.rtf"), diabetes(out=tmp_path / "b.rtf")
    verdict = str(compare(tmp_path / "a.rtf", tmp_path / "b.rtf")).splitlines()[0]
    assert verdict.startswith("EQUAL") and "1 table that the base lacks" in verdict


def of_the_run(line):
    title_with_page = re.fullmatch(r"\s*(\S+ ){3,}\S+   +\d+\s*", line) and len(line) > 100
    return masks.masked(line) != " ".join(line.split()) or title_with_page or "\f" in line or "Data Set" in line


def mutants(lines, chance):
    """A digit of each line that has one, and a sign, a swap, and a row more and less."""
    places = [at for at, line in enumerate(lines) if re.search(r"\d", line) and not of_the_run(line)]
    for at in chance.sample(places, min(len(places), 12)):
        line = lines[at]
        digit = chance.choice(list(re.finditer(r"\d", line)))
        changed = [line[: digit.start()] + str(int(digit[0]) % 9 + 1) + line[digit.end() :]]
        changed.append(re.sub(r"(?<=  ) (?=[1-9])", "-", line, count=1))
        changed.append(re.sub(r"(\d\.\d+)(  +)(\d\.\d+)", r"\3\2\1", line, count=1))
        for text in set(changed) - {line}:
            yield [*lines[:at], text, *lines[at + 1 :]], text
        if len(re.findall(r"  -?\d+\.\d", line)) > 1:
            yield [*lines[:at], *lines[at + 1 :]], f"without {line}"
            yield [*lines[:at], line, *lines[at:]], f"twice {line}"


def test_no_change_to_a_listing_passes(tmp_path):
    chance, other, passed, tried = random.Random(18), tmp_path / "other.lst", [], 0
    for path in sorted(sample("lst").iterdir()):
        for lines, what in mutants(path.read_text("latin-1").split("\n"), chance):
            other.write_text("\n".join(lines), "latin-1")
            tried += 1
            for pair in ((path, other), (other, path)):
                if (found := compare(*pair, titles=True)) and "that the base lacks" not in str(found):
                    passed.append((path.name, what))
    assert tried > 100 and not passed


def test_no_changed_digit_of_an_rtf_passes(tmp_path):
    chance, other, passed, tried = random.Random(18), tmp_path / "other.rtf", [], 0
    for path in sorted(x for x in sample("rtf").iterdir() if "no_table" not in x.name):
        text = path.read_text("latin-1")
        cells = [x for x in re.finditer(r"\{([^{}\\]*\d)[^{}\\]*\\cell", text) if not of_the_run(x[0][1:-5])]
        for cell in chance.sample(cells, min(len(cells), 3)):
            at = cell.end(1) - 1
            other.write_text(text[:at] + str(int(text[at]) % 9 + 1) + text[at + 1 :], "latin-1")
            tried += 1
            if compare(path, other, titles=True) or compare(other, path, titles=True):
                passed.append((path.name, cell[0]))
    assert tried > 30 and not passed


def test_form_feeds_make_no_difference(tmp_path):
    for path in sample("lst").iterdir():
        (tmp_path / "a.lst").write_bytes(path.read_bytes().replace(b"\f", b""))
        assert compare(path, tmp_path / "a.lst") and compare(tmp_path / "a.lst", path), path.name


def test_our_own_listing_without_form_feeds(tmp_path):
    result = diabetes(out=(path := tmp_path / "a.lst"))
    path.write_bytes(path.read_bytes().replace(b"\f", b""))
    assert compare(path, result)


def test_a_linked_folder_is_not_passed_over_in_silence(tmp_path):
    for name in "abc":
        (tmp_path / name).mkdir()
        listing(tmp_path / name, "t.lst")
    (tmp_path / "a" / "more").symlink_to(tmp_path / "c")
    assert compare(tmp_path / "b", tmp_path / "c") and not compare(tmp_path / "a", tmp_path / "b")


def test_a_header_that_libreoffice_saved_again(tmp_path):
    path = tmp_path / "a.rtf"
    path.write_bytes(sample("rtf/striprtf_chinese-sas.rtf").read_bytes())
    assert compare(path, converted(path, "docx"))


@pytest.mark.parametrize(("text", "equal"), [("09:15 Monday, March 4, 2019", True), ("P = 0.03", False)])
def test_a_text_box_is_not_compared_unless_it_is_a_stamp(text, equal, tmp_path):
    diabetes(out=(path := tmp_path / "a.rtf"))
    box = r"{\shp{\*\shpinst{\shptxt " + text + r"\par}}}}"
    (tmp_path / "b.rtf").write_text(path.read_text().rstrip()[:-1] + box)
    assert compare(path, tmp_path / "b.rtf").equal == equal


def test_cells_wrapped_by_flow(tmp_path):
    head = "Term                         N   Rate\n" + "-" * 37 + "\n"
    (tmp_path / "a.lst").write_text(
        f"{head}Upper respiratory illness   12    3.5\nCough                       15    4.1\n"
    )
    wrapped = head + "Upper respiratory           {}    3.5\nillness\nCough                       15    4.1\n"
    for count, differences in (("12", []), ("13", ["13"])):
        (tmp_path / "b.lst").write_text(wrapped.format(count))
        assert compare(tmp_path / "a.lst", tmp_path / "b.lst").differences.new.tolist() == differences
    whole = listing(tmp_path, "a.lst", rows=("Low      12    (3.5, 4.0)", "High     15    (4.1, 5.0)"))
    assert compare(
        whole, listing(tmp_path, "b.lst", rows=("Low      12    (3.5,", " " * 15 + "4.0)", "High     15    (4.1, 5.0)"))
    )
