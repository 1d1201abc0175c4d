"""The qualification report is written whatever the machine's fonts, and whatever the names that it quotes."""

import json
import os
import subprocess
import sys

import pytest
from helpers import ROOT, case_path, diabetes, quietly, refused
from pypdf import PdfReader

from stand.qualify import cases, qualification
from stand.qualify.cases import Check
from stand.qualify.qualification import Outcome

UNASSIGNED = "\u0378"  # so no font has it
EXPLANATION = "spelled by its Unicode code point"


def text_of(path):
    pages = [page.extract_text() for page in PdfReader(path).pages] if path.suffix == ".pdf" else None
    return " ".join(" ".join(pages or [path.read_text(encoding="utf-8")]).split())


def report(path, source="A paper"):
    qualification.Qualification([Outcome("ours", source, "published", [Check("Rate", "1", "1", True)])]).save(path)
    return text_of(path)


def test_the_command_writes_a_pdf_without_any_system_font(tmp_path):
    (tmp_path / "ours.json").write_text(json.dumps(cases.load(case_path("tiny_direct_rate")) | {"source": UNASSIGNED}))
    bare = {"MPL_IGNORE_SYSTEM_FONTS": "1", "MPLCONFIGDIR": str(tmp_path / "matplotlib")}
    command = [sys.executable, "-m", "stand", "qualify", "--cases", tmp_path, "--out", tmp_path / "report.pdf"]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | bare, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr
    assert "WARNING" not in done.stderr
    assert "<U+0378>" in text_of(tmp_path / "report.pdf")


@pytest.mark.parametrize(
    ("source", "spelled"),
    [
        (f"a{UNASSIGNED}b", "a<U+0378>b"),
        ("a\U000e0fffb", "a<U+E0FFF>b"),
        ("aשb", "a<U+05E9>b"),
        ("aمb", "a<U+0645>b"),
    ],
    ids=["no font has it", "beyond U+FFFF", "Hebrew", "Arabic"],
)
def test_a_pdf_spells_what_it_cannot_draw(source, spelled, tmp_path):
    assert spelled in report(tmp_path / "a.pdf", source)


@pytest.mark.parametrize("name", ["a.pdf", "a.lst"])
@pytest.mark.parametrize("code", ["0001", "202E", "D9F0", "DCFF"])
def test_what_is_no_text_is_spelled_in_any_format(code, name, tmp_path):
    assert f"a<U+{code}>b" in report(tmp_path / name, f"a{chr(int(code, 16))}b")


def test_a_note_that_is_longer_than_a_page_when_spelled_is_whole(tmp_path):
    assert report(tmp_path / "a.pdf", "שלום " * 500).count("<U+05E9><U+05DC><U+05D5><U+05DD>") == 500


def test_the_users_name_is_spelled(tmp_path, monkeypatch):
    monkeypatch.setenv("LOGNAME", "ש")
    assert "user <U+05E9>" in report(tmp_path / "a.pdf")


def test_the_install_path_is_spelled(tmp_path, monkeypatch):
    monkeypatch.setattr(cases, "REFERENCE", tmp_path.with_name(UNASSIGNED) / "reference")
    assert "<U+0378>" in report(tmp_path / "a.pdf").replace(" ", "")


def test_the_report_says_that_it_spells(tmp_path):
    assert EXPLANATION in report(tmp_path / "a.pdf", UNASSIGNED)


def test_a_pdf_draws_what_it_can(tmp_path):
    assert "Müller ≥ α" in report(tmp_path / "a.pdf", "Müller ≥ α")


def test_other_formats_keep_every_script(tmp_path):
    assert "漢字 שלום" in report(tmp_path / "a.lst", "漢字 שלום")


@pytest.mark.parametrize(("title", "words"), [(UNASSIGNED, "No font here has"), ("שלום", "from right to left")])
def test_an_ordinary_report_is_still_refused(title, words, tmp_path):
    with quietly(), refused(words):
        diabetes(title=title, out=tmp_path / "a.pdf")
