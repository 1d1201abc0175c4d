"""Every reference case, and the self-qualification that reruns them."""

import json
import re

import pytest
from click.testing import CliRunner
from helpers import case_path, pages

from stand.cli import main
from stand.qualify import cases, qualification
from stand.qualify.requirements import EVIDENCE, REQUIREMENTS, SYSTEM_CASES
from stand.stats import crude
from stand.stats.estimate import Estimate

CASES = sorted(path.stem for path in (cases.REFERENCE / "cases").iterdir())


@pytest.mark.parametrize("name", CASES)
def test_reference_case(name):
    checks = cases.checks(case_path(name))
    assert checks and [check for check in checks if not check.passed] == []


def test_every_requirement_has_a_case_and_every_case_a_requirement_and_its_evidence():
    assert all(REQUIREMENTS.values())
    assert {name for names in REQUIREMENTS.values() for name in names.split()} == {*CASES, *SYSTEM_CASES}
    assert all(name.startswith(tuple(EVIDENCE)) for name in CASES)


def qualify(*arguments):
    return CliRunner().invoke(main, ["qualify", *map(str, arguments)], catch_exceptions=False)


def without_shipped_cases(monkeypatch):
    found = qualification._case_files
    monkeypatch.setattr(qualification, "_case_files", lambda x: [] if x.parent == cases.REFERENCE else found(x))
    monkeypatch.setattr(qualification, "SYSTEM_CASES", {})
    monkeypatch.setattr(qualification, "REQUIREMENTS", {})


def test_the_report(tmp_path):
    assert qualify("--out", tmp_path / "report.docx").exit_code == 0
    found = pages(tmp_path / "report.docx")
    text = " ".join("".join(found).split())
    assert all(
        x in text
        for x in ("PASSED", "pyreadstat", "R20", "printed by SAS", "Not Verified", "1333.3 1333.333", "Approved by")
    )
    assert all(len(page.split()) > 15 for page in found)


def test_wrong_arithmetic_fails(monkeypatch):
    right = crude.risk
    monkeypatch.setattr(qualification, "SYSTEM_CASES", {})
    monkeypatch.setattr(crude, "risk", lambda d, n: Estimate(right(d, n).value, right(d, n).variance * 1.001))
    done = qualify()
    assert (
        done.exit_code == 1 and "FAIL  school_mh_risk_diff" in done.output and "pass  tiny_direct_rate" in done.output
    )


@pytest.mark.parametrize(
    ("expected", "status"),
    [
        ({"StdRate": [{"StdRate": "1333"}]}, 0),
        ({"StdRate": [{"StdRate": "1333.4"}]}, 1),
        ({"StdRate": [{"Typo": "1"}]}, 1),
        ({}, 1),
        ([], 2),
    ],
)
def test_a_sites_own_case(expected, status, tmp_path, monkeypatch):
    without_shipped_cases(monkeypatch)
    (tmp_path / "ours.json").write_text(json.dumps(cases.load(case_path("tiny_direct_rate")) | {"expected": expected}))
    done = qualify("--cases", tmp_path)
    assert done.exit_code == status and "ours" in done.output


@pytest.mark.parametrize(("name", "words"), [("trap_subtotals", []), ("trap_none", ["as totals of other rows"])])
def test_a_warning_that_comes_or_fails_to_come_fails_a_case(name, words, tmp_path):
    (path := tmp_path / "ours.json").write_text(json.dumps(cases.load(case_path(name)) | {"expected_warnings": words}))
    assert [check.passed for check in cases.checks(path)] == [True, True, True, False]


def test_the_cases_name_no_file_that_the_user_lacks():
    texts = [str(cases.load(case_path(name)).get(part)) for name in CASES for part in ("source", "note")]
    texts += [source for _, source, _ in SYSTEM_CASES.values()]
    named = {found for text in texts for found in re.findall(r"[\w-]+\.(?:md|txt|csv|json|py|R|pdf)\b", text)}
    assert named <= {path.name for path in cases.REFERENCE.rglob("*")}
