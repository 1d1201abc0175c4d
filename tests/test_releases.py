"""What users wrote for a release, or stored with it, works and opens in this one.

The trial has 10/100 and 50/100 in arm A, and 20/100 and 10/25 in arm B. With weights of 0.75 and 0.25 that is 20% and
25%. The counts are 10/1000 and 30/1500: with weights 2:1 that is 13.33 per 1,000, and with their own 16.
"""

import dataclasses
import hashlib
import json
import runpy
import shutil
import tomllib

import pytest
from click.testing import CliRunner
from helpers import FIXTURES
from pytest import approx

import stand
from stand.cli import main

RELEASES = FIXTURES / "releases"
each_release = pytest.mark.parametrize("release", sorted(path.name for path in RELEASES.iterdir()))


@pytest.fixture
def enter(tmp_path, monkeypatch):
    """Go into a copy of a release's files."""
    return lambda release: monkeypatch.chdir(shutil.copytree(RELEASES / release, tmp_path / release))


@pytest.fixture(scope="module")
def script_of_0_2(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(shutil.copytree(RELEASES / "0.2.0", tmp_path_factory.mktemp("release") / "0.2.0"))
        return runpy.run_path("every_name.py")


def test_the_script_of_0_1(enter):
    enter("0.1.0")
    made = runpy.run_path("every_name.py")
    assert made["table"]["ratessick"].adjrate.tolist() == approx([20, 25])
    assert made["rates"]["StdRate"].StdRate[0] == approx(40 / 3)
    assert made["lifetime"]["incidence"].pyears[0] == 7.5  # as in the PIE paper
    assert made["from_sas"][1]["StdRate"].StdRate[0] == approx(16)
    assert made["verdict"].equal and made["typed"] and "nothing" in made["refusal"]


@pytest.mark.parametrize(
    ("result", "dataset", "column", "expected"),
    [
        ("table", "tb1", "adjrate", [25, 20, 0.75 * 15 + 0.25 * 48]),  # the total has 30/200 and 60/125
        ("table", "tb2", "ratio", [25 / 20]),
        ("by_site", "tb1", "adjrate", [20, 25, 20, 25, 80, 75, 80, 75]),
        ("rates", "StdRate", "StdRate", [80 / 3, 40 / 3]),  # the south has twice the deaths
        ("first_events", "StdRate", "StdRate", [100 * 2 / 10]),
        ("lifetime", "lifetime", "age", [71, 74]),
        ("lifetime", "lifetime", "aci", [50, 50]),  # one of the two at risk at 70, and no other event
        ("adverse", "rates", "adjrate", [50, 25] * 3),  # 2 and 1 of 4 subjects, at each level
        ("cells", "cells", "pyears", [184 / 365.25, 181 / 365.25, 365 / 365.25]),
    ],
)
def test_a_result_of_the_script_of_0_2(result, dataset, column, expected, script_of_0_2):
    assert script_of_0_2[result][dataset][column].tolist() == approx(expected)


def test_the_rest_of_the_script_of_0_2(script_of_0_2):
    assert "A 90.0 B 80.0" in " ".join(str(script_of_0_2["listing"]).split())  # the cells of No that exceed 50
    assert script_of_0_2["verdict"].equal
    assert script_of_0_2["unlike"] == 0
    assert script_of_0_2["typed"]
    assert "nobody" in script_of_0_2["refusal"]


def test_the_translated_program_of_0_1(enter):
    enter("0.1.0")
    made = runpy.run_path("translated.py")
    assert made["result1"]["tb1"].adjrate.tolist() == approx([20, 25])
    assert made["result2"]["StdRate"].StdRate[0] == approx(16)
    assert stand.compare("driver.rtf", [made["result1"], made["result2"]]).equal


def test_the_driver_of_0_2(script_of_0_2):
    table, risks = script_of_0_2["from_sas"]
    assert table["tb1"].adjrate.tolist() == approx([200, 250])
    # The pooled arms have 200 women and 125 men.
    assert risks["StdRisk"].StdRisk.tolist() == approx([(20 + 62.5) / 325, (40 + 50) / 325])


def test_the_translated_program_of_0_2_writes_what_its_driver_does(enter):
    enter("0.2.0")
    runpy.run_path("translated.py")
    shutil.move("driver.rtf", "translated.rtf")
    stand.run("driver.sas", layout=stand.Layout.load("house.toml"))
    assert stand.compare("driver.rtf", "translated.rtf", titles=True, strict=True).equal


def test_the_house_style_of_0_2_keeps_every_setting(tmp_path):
    stored = RELEASES / "0.2.0" / "house.toml"
    settings = tomllib.loads(stored.read_text(encoding="utf-8"))
    loaded = dataclasses.asdict(stand.Layout.load(stored))
    assert {name: loaded[name] for name in settings} == settings | {"margins": (1, 0.5, 1, 1.25)}


@each_release
def test_the_sites_case(release, enter):
    enter(release)
    done = CliRunner().invoke(main, ["qualify", "--cases", "cases"], catch_exceptions=False)
    assert done.exit_code == 0
    assert "pass  site: site (3 checks" in done.output


@each_release
@pytest.mark.parametrize("name", ["report.rtf", "report.docx"])
def test_the_reports(name, release, enter):
    enter(release)
    table = runpy.run_path("every_name.py")["table"]
    assert stand.compare(RELEASES / release / name, table).equal
    assert stand.compare(RELEASES / release / name, name, titles=True).equal


@each_release
def test_the_provenance_still_describes_its_call(release, enter):
    enter(release)
    old = json.loads((RELEASES / release / "provenance.json").read_text(encoding="utf-8"))
    new = runpy.run_path("every_name.py")["table"].provenance
    assert new.keys() == old.keys() and new["format"] == old["format"] == 1
    assert old["parameters"].items() <= new["parameters"].items()
    assert old["inputs"][0]["sha256"] == hashlib.sha256((RELEASES / release / "trial.csv").read_bytes()).hexdigest()
    for before, now in zip(old["inputs"], new["inputs"], strict=True):
        assert before.keys() == now.keys() and before["rows"] == now["rows"]
