"""Finds the parts of %if, %do and %goto, and runs them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from stand.errors import StandError
from stand.language.conditions.words import QUOTED
from stand.sas.macro import functions, quoting
from stand.sas.macro.variables import MacroVariables, TextSpan

STATEMENTS = ("let", "put", "include", "inc", "global", "local", "symdel", "goto", "return")

_BLANK = r"(?:\s|/\*.*?\*/)*+"
_NEXT_WORD = re.compile(rf"{_BLANK}%(\w+)", re.DOTALL)
_WORDS = re.compile(rf"""/\*.*?\*/|%\*[^;]*;|%['"()%]|{QUOTED}|%(\w+)(\s*\()?""", re.DOTALL)
_TESTED = re.compile(rf"{_BLANK}%(while|until){_BLANK}(\(.*\)){_BLANK}", re.IGNORECASE | re.DOTALL)
_COUNTED = re.compile(r"([^=]+)=(.+?)%to\b(.+?)(?:%by\b(.+))?", re.IGNORECASE | re.DOTALL)


class MacroJump(Exception):
    """Raised to leave the running macro, or to go to a label in it."""

    def __init__(self, text_from_label: str | None) -> None:
        self.label = text_from_label


def _words(text: TextSpan, at: int) -> Iterator[tuple[str, int, int]]:
    """Yield each %word outside comments, strings and %nrstr, with where it starts and ends."""
    while match := _WORDS.search(text.source, at, text.end):
        at = match.start() + 1 if quoting.is_prose(match[0]) else match.end()
        word = (match[1] or "").lower()
        if match[2] and word == "nrstr":
            at = quoting.arguments(text.source, at - 1, text.end)[1]
        elif match[2] and word.endswith("bquote"):
            at = quoting.closing(text.source, at - 1, text.end)
        elif word:
            yield word, match.start(), match.end(1)


def _after_statement(text: TextSpan, at: int) -> int:
    return quoting.statement_end(text.source, at, text.end) + 1


def block(text: TextSpan, at: int) -> tuple[str, TextSpan, int]:
    """Return the head of the %do statement that goes on at `at`, its body, and the position after its %end."""
    start = _after_statement(text, at)
    depth = 1
    for word, before, after in _words(text, start):
        if not (depth := depth + {"do": 1, "end": -1}.get(word, 0)):
            return text.source[at : start - 1], text.part(start, before), _after_statement(text, after)
    raise StandError("The %do has no %end.")


def branches(text: TextSpan, at: int) -> tuple[list[tuple[str | None, TextSpan]], int]:
    """Return the conditions and actions of the %if that goes on at `at`, and its end. A last %else has no condition."""
    pairs: list[tuple[str | None, TextSpan]] = []
    while True:
        then = next((x for x in _words(text, at) if x[0] in ("then", "if", "else", "do", "end")), None)
        if then is None or then[0] != "then":
            raise StandError("The %if has no %then.")
        action, end = _action(text, then[2])
        pairs.append((text.source[at : then[1]], action))
        if (at := _after_word(text, end, "else")) < 0:
            return pairs, end
        if (chained := _after_word(text, at, "if")) < 0:
            action, end = _action(text, at)
            return [*pairs, (None, action)], end
        at = chained


def _after_word(text: TextSpan, at: int, *words: str) -> int:
    match = _NEXT_WORD.match(text.source, at, text.end)
    return match.end() if match and match[1].lower() in words else -1


def _action(text: TextSpan, at: int) -> tuple[TextSpan, int]:
    """Return what follows %then or %else, and its end. The semicolon after plain text belongs to the %if."""
    if (inner := _after_word(text, at, "do")) >= 0:
        end = block(text, inner)[2]
    elif (inner := _after_word(text, at, "if")) >= 0:
        end = branches(text, inner)[1]
    else:
        end = _after_statement(text, at)
        if _after_word(text, at, *STATEMENTS) < 0:
            return _trimmed(text.part(at, end - 1)), end
    return _trimmed(text.part(at, end)), end


def _trimmed(text: TextSpan) -> TextSpan:
    content = text.source[text.start : text.end]
    start = text.end - len(content.lstrip())
    return text.part(start, start + len(content.strip()))


def text_from_label(body: TextSpan, name: str) -> TextSpan:
    depth = 0
    for word, _, after in _words(body, body.start):
        depth += {"do": 1, "end": -1}.get(word, 0)
        if word == name and body.source.startswith(":", after):
            if depth:
                raise StandError(f"%goto {name} leads into a %do block, which is not supported.")
            return body.part(after + 1, body.end)
    raise StandError(f"The macro has no label %{name}:.")


@dataclass(frozen=True)
class ControlFlow:
    variables: MacroVariables
    resolve: Callable[[str], str]
    scan: Callable[[TextSpan], None]
    spend: Callable[[TextSpan], None]  # counts a turn of a loop against the limit

    def value(self, expression: str) -> int:
        return functions.eval_integer(self.resolve(expression))

    def choose(self, pairs: list[tuple[str | None, TextSpan]]) -> None:
        if action := next((action for condition, action in pairs if condition is None or self.value(condition)), None):
            self.scan(action)

    def repeat(self, head: str, body: TextSpan) -> None:
        # As in SAS, blanks before the text of a block are dropped, and those after it stay.
        body = body.part(_trimmed(body).start, body.end)
        if re.fullmatch(_BLANK, head, re.DOTALL):
            self.scan(body)
            return
        if not self.variables.in_macro:
            raise StandError("SAS allows a %do loop only inside a macro.")
        for _ in self._turns(head):
            self.spend(body)
            self.scan(body)

    def _turns(self, head: str) -> Iterator[None]:
        if tested := _TESTED.fullmatch(head):
            until = tested[1].lower() == "until"
            if until:
                yield
            while bool(self.value(tested[2])) != until:
                yield
            return
        if not (counted := _COUNTED.fullmatch(head)):
            raise StandError("Expected %do NAME = FIRST %to LAST, %do %while( ) or %do %until( ).")
        name = quoting.plain(self.resolve(counted[1])).strip().lower()
        index, last, step = map(self.value, (counted[2], counted[3], counted[4] or "1"))
        if not step:
            raise StandError("The %by of a %do loop is 0.")
        while True:
            self.variables.let(name, str(index))
            if (index - last) * step > 0:
                return
            yield
            index = functions.eval_integer(self.variables.get(name, "")) + step  # the body may have changed it
