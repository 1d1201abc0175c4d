"""stand example."""

from pathlib import Path

import click

from stand.qualify import example


@click.command("example")
@click.argument("folder", default="stand-example", metavar="[DIR]", type=click.Path(path_type=Path))
def example_command(folder: Path) -> None:
    """Write the diabetes example and the files of the three guides to DIR, and print the example."""
    click.echo(str(example.write(folder)))
    click.echo(f"\nWrote the example to {folder}. Open diabetes.rtf or diabetes.docx, or edit and run diabetes.py.")
    click.echo("Its folders clinical, published and migration hold the data and the script of each guide.")
