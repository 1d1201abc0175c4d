"""The values that a macro's parameters have in one call."""

import re
from collections.abc import Callable
from itertools import zip_longest

from stand.errors import StandError
from stand.language.conditions.words import QUOTED
from stand.sas.macro import quoting
from stand.sas.macro.text import Macro

KEYWORD = re.compile(r"\s*(?:/\*.*?\*/\s*)*(\w+)\s*=(.*)", re.DOTALL)
Argument = tuple[str, str]  # the parameter's name, or nothing for a value by position; the value


def values(name: str, macro: Macro, given: list[Argument], resolved: Callable[[str], str]) -> dict[str, str]:
    known = {*macro.positional, *macro.defaults}
    given = [(key, value.replace("\n", " ")) for key, value in given] if given != [("", "")] else []
    # A comma or a name from a variable counts too. Where that gives too many values, SAS would stop, and it stays text.
    parted = [each for key, value in given for each in ([(key, value)] if key else _parted(value, known))]
    if sum(not key for key, _ in parted) <= len(macro.positional):
        given = parted
    positional, keywords = [value for key, value in given if not key], {key: value for key, value in given if key}
    if unknown := sorted(keywords.keys() - known):
        raise StandError(f"%{name} has no parameter {unknown[0]}.")
    if len(positional) > len(macro.positional):
        raise StandError(
            f"%{name} takes {len(macro.positional)} values by position. Put a value with commas in %str( )."
        )
    defaults = {key: _default(key, text, resolved) for key, text in macro.defaults.items() if key not in keywords}
    return defaults | dict(zip_longest(macro.positional, positional, fillvalue="")) | keywords


def _parted(text: str, known: set[str]) -> list[Argument]:
    parts = ((part.strip(), KEYWORD.match(part)) for part in quoting.parted(text))
    return [(x[1].lower(), x[2].strip()) if x and x[1].lower() in known else ("", part) for part, x in parts]


def _default(key: str, text: str, resolved: Callable[[str], str]) -> str:
    """Its references stay, to be resolved at each use. One to the parameter itself can only mean the caller's."""
    bare = re.sub(rf"({QUOTED})|/\*.*?\*/", r"\1", text, flags=re.DOTALL)
    references = re.findall(r"&(\w+)", bare.lower())
    return (bare if references and key not in references else resolved(text)).strip()
