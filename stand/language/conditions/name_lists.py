"""Lists of variables: x1-x5, first--last, prefix:, _ALL_, _NUMERIC_ and _CHARACTER_."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from stand.errors import StandError, Unsupported, closest
from stand.language.conditions.words import Words, is_name

_OF_A_TYPE = {"_all_": (True, False), "_numeric_": (False,), "_character_": (True,), "_char_": (True,)}
_NUMBERED = re.compile(r"(.*?)(\d{1,9})")
_MOST = 32_767


@dataclass(frozen=True)
class Pattern:
    """A list whose members depend on the variables that there are."""

    prefix: str = ""
    span: tuple[str, str] | None = None
    texts: tuple[bool, ...] = (True, False)


NameList = tuple[str | Pattern, ...]


def parse(words: Words, until: Collection[str] = ()) -> NameList:
    """Names and lists up to the next option, or to one of the words `until`."""
    found = list(item(words))
    while is_name(words.peek()) and words.peek(1) != "=" and words.peek() not in until:
        found += item(words)
    return tuple(found)


def item(words: Words) -> NameList:
    name = words.name()
    if name.lower() in _OF_A_TYPE:
        return (Pattern(texts=_OF_A_TYPE[name.lower()]),)
    if words.take(":"):
        return (Pattern(prefix=name.lower()),)
    if words.take("-", "-"):
        return (Pattern(span=(name, words.name())),)
    return numbered(name, words.name()) if words.take("-") else (name,)


def numbered(first: str, last: str) -> tuple[str, ...]:
    """From x1 to x5, or from x01 to x12."""
    start, end = _NUMBERED.fullmatch(first), _NUMBERED.fullmatch(last)
    if not start or not end or start[1].lower() != end[1].lower() or abs(int(end[2]) - int(start[2])) > _MOST:
        raise Unsupported(f"{first}-{last} is not a numbered list, such as x1-x5.")
    step, digits = 1 if int(end[2]) >= int(start[2]) else -1, min(len(start[2]), len(end[2]))
    return tuple(f"{start[1]}{number:0{digits}}" for number in range(int(start[2]), int(end[2]) + step, step))


def expand(items: NameList, is_text: Mapping[str, bool]) -> list[str]:
    """The names, with each pattern replaced by those of `is_text` that it stands for."""
    names: list[str] = []
    for each in items:
        if isinstance(each, str):
            names.append(each)
        elif each.span:
            names += _between(*each.span, list(is_text))
        else:
            names += [x for x, text in is_text.items() if text in each.texts and x.lower().startswith(each.prefix)]
    return names


def _between(first: str, last: str, names: list[str]) -> list[str]:
    places = {name.lower(): place for place, name in enumerate(names)}
    for name in (first, last):
        if name.lower() not in places:
            raise StandError(f"{first}--{last}: there is no variable {name}.{closest(name, names)}")
    if places[first.lower()] > places[last.lower()]:
        raise StandError(f"{first}--{last}: {first} comes after {last}.")
    return names[places[first.lower()] : places[last.lower()] + 1]
