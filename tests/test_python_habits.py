"""Small things that Python users expect."""

import subprocess
import sys

import pytest
from helpers import diabetes

import stand
from stand.cli.group import main


def python(*arguments, folder=None):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True, cwd=folder).stdout


def test_the_version_is_that_of_the_command_and_the_provenance():
    assert python("-m", "stand", "--version").split() == ["stand", stand.__version__]
    assert diabetes().provenance["versions"]["stand-rates"] == stand.__version__


def test_a_result_is_iterated_over_its_names():
    result = diabetes()
    assert list(result) == result.keys() == ["tb1", "tb2", "tb3", "tb1diabetes", "tb2diabetes", "tb3diabetes"]
    assert dict(result)["tb2"] is result["tb2"]


def test_the_example_runs_without_docstrings_and_asserts(tmp_path):
    assert "25.7 (590/2294)" in python("-OO", "-m", "stand", "example", "x", folder=tmp_path)


def test_every_command_has_its_flags_without_docstrings():
    code = "from stand.cli import main; print(*(len(main.commands[name].params) for name in main.commands))"
    assert python("-OO", "-c", code).split() == [str(len(main.commands[name].params)) for name in main.commands]


@pytest.mark.parametrize("name", stand.__all__)
def test_no_shared_entry_is_left_unfilled(name):
    assert "\n$" not in getattr(stand, name).__doc__
