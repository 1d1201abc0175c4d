"""stand compare."""

import sys
from typing import Any

import click

from stand.cli import flags
from stand.comparison.api import compare


@click.command("compare")
@click.argument("base")
@click.argument("comp")
@click.option("--out", help="Write the report to this .rtf, .docx, .pdf or .html file.")
@click.option("--titles", is_flag=True, help="Let differences in titles and footnotes count.")
@click.option("--map", "mapping", multiple=True, metavar="OLD=NEW", help="A renamed label. May be repeated.")
@click.option("--id", help="For data sets: the variables that pair rows.")
@click.option("--criterion", help="For data sets: how far numbers may differ. [default: 0]")
@click.option("--method", help="The criterion is relative or absolute. [default: relative]")
@click.option("--encoding", help="Of listings and data sets.")
@click.option("--strict", is_flag=True, help="Let differences of style count, such as the brackets around limits.")
@click.option("--sheet", help="The one sheet of each workbook to compare.")
@click.option("--layout-out", help="Save the base's style to this .toml file, for --layout.")
def compare_command(out: str | None, layout_out: str | None, mapping: tuple[str, ...], **given: Any) -> None:
    """Compare legacy output (BASE) with new output (COMP): two files, or two folders."""
    comparison = compare(mapping=flags.pairs(mapping, "--map"), **given)
    click.echo(str(comparison))
    if out:
        comparison.save(out)
    if layout_out:
        comparison.layout.save(layout_out)
        click.echo(f"Wrote the base's style to {layout_out}.", err=True)
    sys.exit(0 if comparison.equal else 1)
