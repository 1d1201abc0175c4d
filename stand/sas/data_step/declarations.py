"""The statements that declare variables: LENGTH, FORMAT, INFORMAT, LABEL, ATTRIB, RETAIN and ARRAY."""

import math

from stand.errors import StandError, unsupported
from stand.language.conditions import name_lists
from stand.language.conditions.expressions import ExpressionParser
from stand.language.conditions.name_lists import NameList, Pattern
from stand.language.conditions.words import Words, is_name, is_quoted
from stand.sas.data_step.nodes import Array, Attribute, Declare, Initial, Retain

_CLOSING = {"(": ")", "{": "}", "[": "]"}
_MOST_ELEMENTS = 1_000_000


def attributes(keyword: str, words: Words) -> Declare:
    """Procedures take FORMAT, LABEL and ATTRIB in the same form."""
    found = []
    while words:
        if keyword == "label":
            name = words.name()
            words.expect("=")
            found.append(Attribute("label", (name,), _label(words)))
            continue
        names = name_lists.parse(words)
        if keyword != "attrib":
            found.append(_attribute(keyword, names, words))
        first = len(found)
        while keyword == "attrib" and words.peek(1) == "=":
            kind = words.next().lower()
            words.expect("=")
            found.insert(first if kind == "length" else len(found), _attribute(kind, names, words))
    return Declare(tuple(found))


def _attribute(kind: str, names: NameList, words: Words) -> Attribute:
    if kind == "label":
        return Attribute("label", names, words.string())
    if kind == "length":
        is_text, length = words.take("$"), words.count()
        if not is_text and not 3 <= length <= 8:
            raise StandError(f"The length of a number is from 3 to 8, and not {length}. Does it lack its $?")
        return Attribute("length", names, length, is_text)
    if kind not in ("format", "informat"):
        raise unsupported(f"The attribute {kind}")
    format_ = words.format() if words else None
    return Attribute("format" if kind == "format" else "informat", names, format_, bool(format_ and format_.of_text))


def _label(words: Words) -> str:
    """In quotes, or else the words up to the next variable."""
    if is_quoted(words.peek()):
        return words.string().strip()
    first = words.at
    while words and words.peek(1) != "=":
        words.next()
    return words.since(first) if words.at > first else ""


def retain(words: Words) -> Retain:
    if not words:
        raise unsupported("RETAIN without variables")
    groups = []
    while words:
        names: NameList = ()
        while not names or is_name(words.peek()):
            # In RETAIN x -1, the sign belongs to the value.
            alone = words.peek(1) == "-" and not (is_name(words.peek(2)) or words.peek(2) == "-")
            names += (words.name(),) if alone else name_lists.item(words)
        if words.peek() == "(":
            groups.append((names, _values(words.bracketed())))
        elif words:
            if any(isinstance(name, Pattern) for name in names):
                raise unsupported("A first value for a list such as _ALL_")
            groups.append((names, (ExpressionParser(words).constant().value,) * len(names)))
        else:
            groups.append((names, ()))
    return Retain(tuple(groups))


def array(words: Words) -> Array:
    name, bounds = words.name(), list[tuple[int, int]]()
    closing = _CLOSING[words.next()] if words.peek() in _CLOSING else ""
    while closing and not words.take("*") and (not bounds or words.take(",")):
        first = int(words.number())
        bounds.append((first, int(words.number())) if words.take(":") else (1, first))
    if closing:
        words.expect(closing)
    if any(high < low for low, high in bounds) or size_of(tuple(bounds)) > _MOST_ELEMENTS:
        raise StandError(f"An array has from 1 to {_MOST_ELEMENTS:,} elements.")
    is_text = words.take("$")
    length = words.count() if words.peek()[:1].isdigit() else 0
    temporary = words.take("_temporary_")
    members = name_lists.parse(words) if is_name(words.peek()) else ()
    if not members and not bounds:
        raise StandError(f"The array {name} needs a size or variables.")
    return Array(name, tuple(bounds), members, is_text, length, temporary, _values(words.bracketed()))


def size_of(bounds: tuple[tuple[int, int], ...]) -> int:
    return math.prod(high - low + 1 for low, high in bounds)


def _values(words: Words) -> tuple[Initial, ...]:
    """A list such as 1, 2, 3*0, 5:9 or 2*(1 2)."""
    values: list[Initial] = []
    while words:
        times = 1
        if words.peek(1) == "*":
            times = words.count()
            words.next()
        own = list(_values(words.bracketed())) if words.peek() == "(" else [ExpressionParser(words).constant().value]
        if words.take(":") and isinstance(own[0], float):
            own = list(map(float, range(int(own[0]), words.count() + 1)))
        if len(values) + times * len(own) > _MOST_ELEMENTS:
            raise StandError(f"A list of first values has at most {_MOST_ELEMENTS:,}.")
        values += own * times
        words.take(",")
    return tuple(values)
