"""SAS text as words, a cursor over them, and lists of variables such as x1-x5, first--last, prefix: and _ALL_."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NoReturn, TypeVar

from stand.errors import StandError, Unsupported, closest
from stand.language.formats.format import Format

QUOTED = r"""'[^']*+(?:''[^']*+)*+'|"[^"]*+(?:""[^"]*+)*+\""""
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_JOINED_ON = r"(?=(?:and|or|then)\b)"  # as in x=1and y=.then
_TOKEN = re.compile(
    rf"""(?:{QUOTED})(?:(?:dt|[dtnx])\b)?
      | {NUMBER}(?:{_JOINED_ON}|(?![\w.])) | \.{_JOINED_ON}
      | (?:eq|ne|[gl][te])(?=\.(?![a-z_]))
      | [\w.]+
      | <= | >= | =< | => | <> | >< | [\^~¬]= | \|\| | !! | \*\* | \S""",
    re.IGNORECASE | re.VERBOSE,
)
_NAME = re.compile(r"[A-Za-z_]\w{0,31}", re.ASCII)
_OF_A_TYPE = {"_all_": (True, False), "_numeric_": (False,), "_character_": (True,), "_char_": (True,)}
_NUMBERED = re.compile(r"(.*?)(\d{1,9})")
_MOST_NUMBERED = 32_767
_Part = TypeVar("_Part")


def is_name(text: str) -> bool:
    return _NAME.fullmatch(text) is not None


def as_name(text: str) -> str:
    """Make a variable's name of any text, as SAS does under VALIDVARNAME=V7."""
    return re.sub(r"\W|^(?=\d)", "_", text, flags=re.ASCII)[:32]


def is_quoted(token: str) -> bool:
    return re.fullmatch(QUOTED, token) is not None


def unquoted(token: str) -> str:
    return token[1:-1].replace(token[0] * 2, token[0]) if is_quoted(token) else token


def quoted(text: str) -> str:
    """Put text in single quotes, inside which no macro is resolved."""
    return "'" + text.replace("'", "''") + "'"


@dataclass(frozen=True)
class Pattern:
    """A list whose members depend on the variables that there are."""

    prefix: str = ""
    span: tuple[str, str] | None = None
    texts: tuple[bool, ...] = (True, False)


NameList = tuple[str | Pattern, ...]


class Words:
    """A cursor over words. What it cannot parse is Unsupported, since SAS knows more forms than are built here."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = list(_TOKEN.finditer(text))
        self.at = 0

    def __bool__(self) -> bool:
        return self.at < len(self.tokens)

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead][0].lower() if self.at + ahead < len(self.tokens) else ""

    def next(self, what: str = "a value") -> str:
        if not self:
            self.fail(what)
        self.at += 1
        return self.tokens[self.at - 1][0]

    def take(self, *words: str) -> bool:
        """Pass these words, if they all come next."""
        matches = all(self.peek(ahead) == word for ahead, word in enumerate(words))
        if matches:
            self.at += len(words)
        return matches

    def expect(self, word: str) -> None:
        if not self.take(word):
            self.fail(repr(word))

    def name(self) -> str:
        if not is_name(self.peek()):
            self.fail("a name")
        return self.next()

    def names(self) -> list[str]:
        """Take the names up to the next option, and refuse lists such as x1-x5 and x:."""
        names = [self.name()]
        while is_name(self.peek()) and self.peek(1) != "=":
            names.append(self.name())
        if self.peek() in ("-", ":") or any(name.lower() in ("_all_", "_numeric_", "_character_") for name in names):
            self.fail("each variable by its name")
        return names

    def name_list(self) -> NameList:
        """Take the names and lists of variables up to the next option."""
        items = list(self.list_item())
        while is_name(self.peek()) and self.peek(1) != "=":
            items += self.list_item()
        return tuple(items)

    def list_item(self) -> NameList:
        name = self.name()
        if name.lower() in _OF_A_TYPE:
            return (Pattern(texts=_OF_A_TYPE[name.lower()]),)
        if self.take(":"):
            return (Pattern(prefix=name.lower()),)
        if self.take("-", "-"):
            return (Pattern(span=(name, self.name())),)
        return numbered_names(name, self.name()) if self.take("-") else (name,)

    def separated(self, part: Callable[[], _Part], sign: str = ",") -> tuple[_Part, ...]:
        """Take one or more parts, with that sign between them."""
        parts = [part()]
        while self.take(sign):
            parts.append(part())
        return tuple(parts)

    def at_format(self) -> bool:
        return self.peek() == "$" or re.fullmatch(r"(?=.*\w)\w*\.\d*", self.peek()) is not None

    def format(self) -> Format:
        if not self.at_format():
            self.fail("a format")
        text = self.next()
        if text == "$":
            text += self.next("a format")
        return Format.parse(text)

    def number(self) -> float:
        sign = -1 if self.take("-") else 1
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", self.peek(), re.ASCII) or len(self.peek()) > 30:
            self.fail("a number")
        value = sign * float(self.next())
        return int(value) if value.is_integer() else value

    def count(self) -> int:
        """Take a width or a column number."""
        if not re.fullmatch(r"0*[1-9]\d{0,4}\.?", self.peek(), re.ASCII) or float(self.peek()) > 32_767:
            self.fail("a whole number from 1 to 32767")
        return int(self.next().rstrip("."))

    def string(self) -> str:
        if not is_quoted(self.peek()):
            self.fail("text in quotes")
        return unquoted(self.next())

    def bracketed(self) -> "Words":
        """Take the words in the parentheses that come next, or none if no parenthesis does."""
        if not self.take("("):
            return Words("")
        start = self.tokens[self.at - 1].end()
        depth = 1
        while depth:
            depth += {"(": 1, ")": -1}.get(self.next("')'"), 0)
        return Words(self.text[start : self.tokens[self.at - 1].start()])

    def since(self, first: int) -> str:
        """Return the text from the word at that index to the last one passed."""
        return self.text[self.tokens[first].start() : self.tokens[self.at - 1].end()]

    def rest(self) -> str:
        text = self.text[self.tokens[self.at].start() :] if self else ""
        self.at = len(self.tokens)
        return text

    def options(self) -> Iterator[str]:
        """Yield each option's name. The caller takes what follows it."""
        while self:
            yield self.name().lower()

    def value(self) -> str:
        self.expect("=")
        return unquoted(self.next())

    def end(self) -> None:
        if self:
            self.fail("the end of the statement")

    def fail(self, expected: str, kind: type[Unsupported] = Unsupported) -> NoReturn:
        raise kind(f"Expected {expected}, but found {repr(self.tokens[self.at][0]) if self else 'the end'}.")


def numbered_names(first: str, last: str) -> tuple[str, ...]:
    """Return the names from x1 to x5, or from x01 to x12."""
    start, end = _NUMBERED.fullmatch(first), _NUMBERED.fullmatch(last)
    if not start or not end or start[1].lower() != end[1].lower() or abs(int(end[2]) - int(start[2])) > _MOST_NUMBERED:
        raise Unsupported(f"{first}-{last} is not a numbered list, such as x1-x5.")
    step = 1 if int(end[2]) >= int(start[2]) else -1
    digits = min(len(start[2]), len(end[2]))
    return tuple(f"{start[1]}{number:0{digits}}" for number in range(int(start[2]), int(end[2]) + step, step))


def expand_names(items: NameList, is_text: Mapping[str, bool]) -> list[str]:
    """Return the names, with each pattern replaced by the variables of `is_text` that it stands for."""
    names: list[str] = []
    for each in items:
        if isinstance(each, str):
            names.append(each)
        elif each.span:
            names += _names_between(*each.span, list(is_text))
        else:
            names += [x for x, text in is_text.items() if text in each.texts and x.lower().startswith(each.prefix)]
    return names


def _names_between(first: str, last: str, names: list[str]) -> list[str]:
    places = {name.lower(): place for place, name in enumerate(names)}
    for name in (first, last):
        if name.lower() not in places:
            raise StandError(f"{first}--{last}: there is no variable {name}.{closest(name, names)}")
    if places[first.lower()] > places[last.lower()]:
        raise StandError(f"{first}--{last}: {first} comes after {last}.")
    return names[places[first.lower()] : places[last.lower()] + 1]
