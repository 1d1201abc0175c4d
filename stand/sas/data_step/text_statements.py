"""The statements that read and write lines of text: INFILE, INPUT and PUT."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from stand.errors import Unsupported, unsupported
from stand.language.conditions import name_lists
from stand.language.conditions.expressions import ExpressionParser
from stand.language.conditions.words import Words, is_name, is_quoted
from stand.language.formats.format import Format
from stand.sas.data_step.nodes import Field, Infile, InputStatement, Move, Node, PutStatement
from stand.sas.libraries import file_name


def parse(keyword: str, parser: ExpressionParser) -> Node:
    words = parser.words
    return _infile(words) if keyword == "infile" else _input(parser) if keyword == "input" else _put(words)


def delimiters(words: Words) -> str:
    """The characters after DLM=, such as ',' or '09'x."""
    words.expect("=")
    value = ExpressionParser(words).constant().value
    if not isinstance(value, str):
        raise unsupported("A delimiter that is not in quotes")
    return value or " "


def _infile(words: Words) -> Infile:
    name = file_name(words)
    options: dict[str, Any] = {"file": "" if name.lower() in ("datalines", "cards", "datalines4", "cards4") else name}
    for option in words.options():
        if option in ("dlm", "delimiter"):
            options["delimiters"] = delimiters(words)
        elif option in ("dsd", "pad"):
            options[option] = True
        elif option in ("missover", "truncover", "flowover", "stopover"):
            options["short"] = option
        elif option in ("firstobs", "obs", "lrecl"):
            words.expect("=")
            options[option] = 2**31 if words.take("max") else max(1, int(words.number()))
        elif option in ("end", "encoding"):
            options[option] = words.value()
        elif option == "expandtabs":
            options["tabs"] = 8
        elif option != "termstr" or words.value().lower() not in ("crlf", "lf", "nl"):
            raise unsupported(f"The option {option} of INFILE")
    return Infile(**options)


def _hold(words: Words) -> str:
    """The @ or @@ that ends a statement."""
    for signs in (("@",), ("@", "@")):
        if not words.peek(len(signs)) and words.take(*signs):
            return "".join(signs)
    return ""


def _move(words: Words) -> Move | None:
    if words.take("/"):
        return Move("/")
    if words.peek() not in ("@", "+"):
        return None
    return Move(words.next(), int(words.bracketed().number()) if words.peek() == "(" else words.count())


def _input(parser: ExpressionParser) -> InputStatement:
    words, items = parser.words, list[Field | Move]()
    while not (hold := _hold(words)) and words:
        if move := _move(words):
            items.append(move)
        elif words.peek() == "(":
            items += _grouped(_plain(name_lists.parse(words.bracketed())), _informats(words.bracketed()))
        elif words.peek() in parser.arrays:
            name, element = words.peek(), parser.primary()
            items += [replace(x, element=element) if isinstance(x, Field) else x for x in _field(name, words)]
        else:
            *others, last = _plain(name_lists.item(words) if words.peek(1) == "-" else (words.name(),))
            own = _field(last, words)
            if others and own != [Field(last, own[-1] == Field(last, True))]:
                raise unsupported("An informat after a list of variables", "Put both in parentheses.")
            items += [*(replace(x, name=name) for name in others for x in own if isinstance(x, Field)), *own]
    return InputStatement(tuple(items), hold)


def _informats(words: Words) -> list[Field | Move]:
    """A list such as ($2. +1 3*4.), whose fields have no names yet."""
    items: list[Field | Move] = []
    while words:
        if move := _move(words):
            items.append(move)
        else:
            times = words.count() if words.peek(1) == "*" else 1
            words.take("*")
            start = words.at
            items += times * _field("", words)
            if words.at == start:
                words.fail("an informat")
        words.take(",")
    if not any(isinstance(item, Field) for item in items):
        words.fail("a list of informats")
    return items


def _grouped(names: list[str], informats: list[Field | Move]) -> Iterator[Field | Move]:
    """The list is used again while variables are left, and ends with the last of them."""
    items = itertools.cycle(informats)
    for name in names:
        while isinstance(item := next(items), Move):
            yield item
        yield replace(item, name=name)


def _plain(names: name_lists.NameList) -> list[str]:
    if not all(isinstance(name, str) for name in names):
        raise unsupported("Such a list of variables in INPUT")
    return list(map(str, names))


def _field(name: str, words: Words) -> list[Field | Move]:
    """What follows a variable in INPUT."""
    signs = set()
    while words.peek() in ("$", ":", "&", "?"):
        signs.add(words.next())
    field = Field(name, "$" in signs, embedded="&" in signs, quiet="?" in signs)
    if words.peek().isdigit():
        first = words.count()
        last = words.count() if words.take("-") else first
        if last < first or words.peek().startswith("."):
            words.fail("columns such as 1-5, with no decimals")
        return [Move("@", first), replace(field, width=last - first + 1, listed=False)]
    if words.peek() == "$" or not words.at_format():
        return [field]
    informat = Format.parse("$" * field.is_text + words.next())
    return [replace(field, format=informat, listed=bool(signs & {":", "&"}))]


def _put(words: Words) -> PutStatement:
    items: list[Field | Move | str] = []
    while not (hold := _hold(words)) and words:
        if move := _move(words):
            items.append(move)
        elif is_quoted(words.peek()):
            items.append(words.string())
        elif words.peek(1) == "*" and is_quoted(words.peek(2)):
            items.append(words.count() * (words.next() and words.string()))
        elif is_name(words.peek().removeprefix("first.").removeprefix("last.")):
            name, named, listed = words.next(), words.take("="), words.take(":")
            format_ = words.format() if words.at_format() else None
            items.append(Field(name, format=format_, listed=listed or named or not format_, named=named))
        else:
            raise Unsupported(f"PUT cannot write {words.peek()!r} here. It takes variables, formats and text.")
    return PutStatement(tuple(items), bool(hold))
