"""Every warning has a code, which the manual explains and --allow takes."""

import ast
import pickle
import re
import warnings
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import ROOT

import stand
from stand.cli import main
from stand.errors import WARNING_CODES

# It has rows of totals.
DEATHS = pd.DataFrame(
    {
        "sex": ["Female", "Male", "Both sexes"] * 2,
        "age": ["0-64"] * 3 + ["65+"] * 3,
        "deaths": [30, 50, 80, 140, 160, 300],
        "pop": [41_000, 40_000, 81_000, 11_000, 8_000, 19_000],
    }
)
CALL = {"refdata": "esp2013", "event": "deaths", "total": "pop", "strata": "age"}
IDLE = ["--effect", "ratio"]  # without a group
PROGRAM = """
    data d; input age $ n t; datalines;
    young 30 1000
    old 60 1000
    ;
    proc logistic data=d; run;
    ods rtf file="out.rtf";
    proc stdrate data=d refdata=d; population event=n total=t; reference total=t; strata age; run;
    ods rtf close;
"""


def calls_in_the_source():
    for path in (ROOT / "stand").rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        yield from (node for node in ast.walk(tree) if isinstance(node, ast.Call) and node.args)


def command(*arguments):
    return CliRunner().invoke(main, list(arguments), catch_exceptions=False)


@pytest.fixture
def stdrate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DEATHS.to_csv("deaths.csv", index=False)
    flags = [word for name, value in CALL.items() for word in (f"--{name}", value)]
    return lambda *more: command("stdrate", "deaths.csv", *flags, "--out", "out.lst", *more)


def test_the_manual_explains_each_code_once():
    page = (ROOT / "docs" / "reference" / "warnings.md").read_text(encoding="utf-8").partition("## Subtotals")[0]
    assert sorted(re.findall(r"^\| `([a-z0-9-]+)` \|", page, re.MULTILINE)) == sorted(WARNING_CODES)


def test_the_source_warns_with_these_codes_and_no_others():
    def is_warning(call):
        return re.search(r"\bwarn(_in_print|_of_groups)?\b", ast.unparse(call.func))

    first_arguments = [call.args[0] for call in calls_in_the_source() if is_warning(call)]
    assert {node.value for node in first_arguments if isinstance(node, ast.Constant)} == set(WARNING_CODES)


def test_a_warning_ends_with_its_code():
    with pytest.warns(stand.StandWarning) as caught:
        result = stand.stdrate(DEATHS, **CALL)
    (warning,) = (each.message for each in caught)
    assert warning.code == "subtotal-rows"
    assert str(warning).endswith(". [subtotal-rows]")
    assert f"WARNING: {warning}" in result.notes
    assert pickle.loads(pickle.dumps(warning)).code == "subtotal-rows"


def test_a_table_shows_the_warning_without_its_code():
    with pytest.warns(stand.StandWarning):
        listing = " ".join(str(stand.stdrate(DEATHS, **CALL)).split())
    assert "Warning: data (DataFrame): left out 2 rows" in listing
    assert "subtotal-rows" not in listing


def test_the_manuals_filter_accepts_one_code_in_python():
    with warnings.catch_warnings():
        warnings.simplefilter("error", stand.StandWarning)
        warnings.filterwarnings("ignore", r"(?s).*\[subtotal-rows\]$", stand.StandWarning)
        stand.stdrate(DEATHS, **CALL)
        with pytest.raises(stand.StandWarning, match=r"\[idle-argument\]"):
            stand.stdrate(DEATHS, effect="ratio", **CALL)


def test_strict_refuses_a_warning_and_names_its_code(stdrate):
    done = stdrate("--strict")
    assert done.exit_code == 2
    assert "[subtotal-rows]" in done.stderr
    assert not Path("out.lst").exists()


def test_an_allowed_warning_is_still_shown(stdrate):
    done = stdrate("--strict", "--allow", "subtotal-rows")
    assert done.exit_code == 0
    assert re.search(r"^WARNING: .*\[subtotal-rows\]$", done.stderr, re.MULTILINE)
    assert "Warning: data" in Path("out.lst").read_text(encoding="utf-8")


def test_allow_stays_strict_on_the_rest(stdrate):
    assert stdrate(*IDLE, "--strict", "--allow", "subtotal-rows").exit_code == 2
    assert stdrate(*IDLE, "--strict", "--allow", "subtotal-rows", "--allow", "idle-argument").exit_code == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--strict", "--allow", "subtotal-row"], "Closest: 'subtotal-rows'"), (["--allow", "ratio-sum"], "--strict")],
)
def test_an_allow_that_could_do_nothing_is_refused(stdrate, flags, words):
    done = stdrate(*flags)
    assert done.exit_code == 2
    assert words in done.stderr


@pytest.mark.parametrize(("allowed", "status"), [("step-skipped", 0), ("text-cut", 2)])
def test_a_run_takes_allow(tmp_path, allowed, status):
    (tmp_path / "p.sas").write_text(PROGRAM)
    assert command("run", str(tmp_path / "p.sas"), "--strict", "--allow", allowed).exit_code == status
    assert (tmp_path / "out.rtf").exists() == (status == 0)
    assert command("run", str(tmp_path / "p.sas"), "--check", "--strict", "--allow", allowed).exit_code == bool(status)


def test_a_warning_of_a_run_keeps_its_code(tmp_path):
    (tmp_path / "p.sas").write_text(PROGRAM)
    with pytest.warns(stand.StandWarning) as caught:
        stand.run(tmp_path / "p.sas")
    assert [each.message.code for each in caught] == ["step-skipped"]
