"""The command line: arguments in, exit status out."""

from stand.cli.commands import main

__all__ = ["main"]
