"""stand qualify."""

import sys
from pathlib import Path

import click

from stand.qualify import qualification
from stand.report import files
from stand.report.writers import documents


@click.command("qualify")
@click.option("--out", help="Write the report to this .docx, .rtf or .html file.")
@click.option(
    "--cases", multiple=True, metavar="DIR", type=click.Path(path_type=Path), help="A folder of the site's own cases."
)
def qualify_command(out: str | None, cases: tuple[Path, ...]) -> None:
    """Rerun the reference cases on this machine, as evidence for your validation."""
    target = files.target(out, "--out", documents.WRITERS) if out else None
    outcome = qualification.qualify(cases)
    click.echo(outcome.summary())
    if target:
        outcome.save(target)
    sys.exit(0 if outcome.passed else 1)
