"""stand run and stand translate."""

import sys
from pathlib import Path
from typing import NoReturn

import click

from stand.cli import flags
from stand.errors import StandError
from stand.report import files
from stand.sas import checking
from stand.sas.runner import Session
from stand.sas.translation import source

_LIB = click.option(
    "--lib", multiple=True, metavar="NAME=DIR", help="Where a libref, or another machine's folder, is here."
)


@click.command("run", help="Run a SAS program.")
@click.argument("program")
@click.argument("others", nargs=-1, metavar="")
@click.option(
    "--check", is_flag=True, help="Tell what one or more programs would do. No data are read, and nothing is written."
)
@_LIB
@click.option("--layout", **flags.LAYOUT)
@click.option("--log", help="Write the log to this file, and not to standard error.")
@click.option("--strict", **flags.STRICT)
@click.option("--allow", **flags.ALLOW)
@click.option(
    "--compare",
    "legacy",
    type=click.Path(path_type=Path),
    help="Compare the results with this legacy file, or folder of them, and write only if they are equal.",
)
@click.option("--map", "mapping", multiple=True, metavar="OLD=NEW", help="With --compare: a renamed label or heading.")
def run_command(
    program: str,
    others: tuple[str, ...],
    check: bool,
    lib: tuple[str, ...],
    layout: tuple[str, ...],
    log: str | None,
    strict: bool,
    allow: tuple[str, ...],
    legacy: Path | None,
    mapping: tuple[str, ...],
) -> None:
    refuses = flags.refused_warnings(strict, allow)
    if check:
        if log or legacy:
            raise StandError("--check writes nothing and compares nothing, so it takes neither --log nor --compare.")
        _check([program, *others], flags.pairs(lib, "--lib"), strict=strict and "step-skipped" not in allow)
    if others:
        raise StandError("stand run takes one program, unless it has --check.")
    if mapping and not legacy:
        raise StandError("--map needs --compare.")
    session = Session(log, refuses, layout=flags.layout(layout))
    against = None
    if legacy:
        from stand.cli.against_legacy import AgainstLegacy

        against = AgainstLegacy(legacy, session, flags.pairs(mapping, "--map"))
        session.approve = against.approve
    try:
        session.run(program, flags.pairs(lib, "--lib"))
    finally:
        for line in [] if log else session.lines:
            click.echo(line, err=True)
    if against:
        click.echo("\n".join(against.verdicts))
        sys.exit(0 if against.equal else 1)
    for result in session.listed:
        click.echo(f"{result}\n")


def _check(programs: list[str], libs: dict[str, str], *, strict: bool) -> NoReturn:
    passed = 0
    for program in programs:
        outcome = checking.check(program, libs)
        passed += outcome.can_run and not (strict and outcome.skips)
        click.echo(f"{outcome.text}\n")
    if len(programs) > 1:
        click.echo(f"{passed} of {len(programs)} programs can run{' with no step skipped' if strict else ''}.")
    sys.exit(0 if passed == len(programs) else 1)


@click.command("translate")
@click.argument("program")
@_LIB
@click.option("--layout", **flags.LAYOUT)
@click.option("--out", help="Write it to this .py file. PowerShell's > would write UTF-16, which Python cannot run.")
def translate_command(program: str, lib: tuple[str, ...], layout: tuple[str, ...], out: str | None) -> None:
    """Print a SAS driver program as Python."""
    session = Session(layout=flags.layout(layout))
    target = files.target(out, "--out", (".py",)) if out else None
    code = source.python(session.parse(program, flags.pairs(lib, "--lib")))
    if target:
        files.write([(target, code.encode())], session.inputs)
    else:
        click.echo(code, nl=False)
    for line in session.lines:
        click.echo(line, err=True)
