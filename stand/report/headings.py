"""A house style's own words for the columns' headings."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from pathlib import Path

from stand.errors import StandError, closest

# A fixed heading may have a confidence level before it, or a unit behind it.
_AROUND = re.compile(r"^(\w+ )?[\d.]+% (?:[\w -]+ (?=confidence))?|( \(.*\)| per .*| vs .*| % .*| [\d.]+% .*)$")
_SLIP = 0.85  # a key that is so near to a known heading is a slip of the keyboard


@cache
def _fixed() -> dict[str, str]:
    """Return the fixed headings by key. Each analysis lists its own, one to a line, in a headings.txt in its folder."""
    files = sorted(Path(__file__).parents[1].glob("*/*/headings.txt"))
    return {key(text): text for file in files for text in file.read_text(encoding="utf-8").splitlines()}


def key(text: str) -> str:
    return " ".join(text.split()).casefold()


def foreign(headings: Iterable[str]) -> list[str]:
    """Return the headings that no analysis has of itself, and which so can only be a variable's or a group's."""
    return [text for text in headings if not {key(text), _AROUND.sub("", key(text))} & _fixed().keys()]


def refuse_slips(headings: Iterable[str]) -> None:
    for text in foreign(headings):
        if near := closest(text, _fixed().values(), _SLIP):
            raise StandError(f"Layout: headings has {text!r}, which is no heading.{near}")


def refuse_unknown(headings: Iterable[str], present: Collection[str]) -> None:
    """Refuse a heading that is neither fixed nor `present` in the report at hand."""
    for text in foreign(headings):
        if key(text) not in map(key, present):
            near = closest(text, [*(" ".join(each.split()) for each in present), *_fixed().values()], 0)
            raise StandError(f"Layout: headings has {text!r}, which is no heading.{near}")


def spellings(path: tuple[str, ...]) -> list[str]:
    """Return each way in which a column's heading may be named: whole, by its parts, or by their lines."""
    return [" ".join(path), *path, *(line for part in path for line in part.split("\n"))]


def reworded(path: tuple[str, ...], words: Mapping[str, str]) -> tuple[str, ...]:
    """Return the heading in the house's `words`, which are by `key`."""
    if len(path) > 1 and key(" ".join(path)) in words:
        return (*path[:-1], words[key(" ".join(path))])
    return tuple(words.get(key(part), "\n".join(_line(line, words) for line in part.split("\n"))) for part in path)


def _line(text: str, words: Mapping[str, str]) -> str:
    """Return a line's new words. Its level and its unit stay, unless they are named with it."""
    if key(text) in words:
        return words[key(text)]
    core = _AROUND.sub("", key(text))
    if core in words and core in _fixed():
        return re.sub(re.escape(core), lambda _: words[core], text, count=1, flags=re.IGNORECASE)
    return text
