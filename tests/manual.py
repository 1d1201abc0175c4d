"""Runs a page of the manual as its reader would, and gives what each block prints beside what the page shows.

A `python` block's output is the `text` block after it. A `console` block has the output after each `$` line. A line
of `...` stands for any lines. The blocks of a page share their variables and their folder.
"""

import contextlib
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

import stand
from stand.cli import main
from stand.errors import warnings_to
from stand.qualify import cases

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)


def outputs(page, home):
    """Pairs of what the page shows, or None, and what is printed."""
    names = {}
    for found in BLOCK.finditer(page.read_text(encoding="utf-8")):
        language, code, shown = found.groups()
        if language == "python":
            yield shown, _python(code, names).replace(str(home), "~")
        elif language == "console":
            for line, below in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", code, re.M):
                yield below or None, _shell(line.replace("\\\n", " ")).replace(str(home), "~")
        elif language in ("sas", "toml", "json"):
            name = re.match(r"(?:/\*|#) (\w+\.\w+)", code)
            path = Path(name[1] if name else f"page.{language}")
            # A file that came with the example is quoted, and any other is made.
            assert not (name and path.exists()) or code.partition("\n")[2] in path.read_text(), path
            if not (name and path.exists()):
                path.write_text(code)
                if language == "sas" and not name:
                    assert stand.run(path, {"study": "."})
                elif language == "json":
                    assert all(check.passed for check in cases.checks(path))


def agrees(shown, printed):
    """Whether the page shows this output. Long lines may be wrapped, and a fault must not be hidden."""
    if shown is None:
        return not re.search(r"^(StandWarning|StandError|ERROR|Error|NOT EQUAL|FAIL)", printed, re.M)
    parts = [re.escape(_words(part)) for part in re.split(r"^ *\.\.\.$", shown, flags=re.M)]
    return bool(re.fullmatch(".*".join(parts), _words(printed)))


def _words(text):
    return re.sub(r"pyreadstat [\d.]+", "pyreadstat", " ".join(text.replace(os.sep, "/").split()))


def _python(code, names):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), warnings_to(lambda note: print("StandWarning:", note.message)):
        try:
            exec(code, names)
        except stand.StandError as error:
            print("StandError:", error)
    return printed.getvalue()


def _shell(line):
    program, *arguments = shlex.split(line)
    if program == "cd":
        os.chdir(arguments[0])
        return ""
    if program == "python":
        return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True).stdout
    return CliRunner().invoke(main, arguments, catch_exceptions=False).output
