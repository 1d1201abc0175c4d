"""The macro processor: references, macro statements, definitions and calls."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Protocol

from stand.errors import StandError, Unsupported, unsupported
from stand.language.conditions.words import QUOTED, Words
from stand.language.formats.catalog import Catalog
from stand.sas.libraries import SHELL
from stand.sas.macro import control, functions, quoting
from stand.sas.macro.scanner import CALL, CODE, IN_STRING, Scanner
from stand.sas.macro.variables import Macro, MacroVariables, TextSpan
from stand.sas.skipping import MARK
from stand.sas.statements import Messages, SourceLine, Statement, Stop

_ANALYSIS_MACROS = ("stand", "pie")

_QUOTING = {
    **dict.fromkeys(("str", "quote"), quoting.OPERATORS),
    **dict.fromkeys(("nrstr", "nrquote"), quoting.OPERATORS + "&%"),
    "bquote": quoting.AND_QUOTES,
    "nrbquote": quoting.EVERYTHING,
}
_OF_VARIABLES = ("superq", "symexist", "symglobl", "symlocal")
_PARTNERS = {"then": "%if", "else": "%if", "end": "%do", "to": "%do", "by": "%do", "mend": "%macro"}
_RESERVED_WORDS = {
    *(*control.STATEMENTS, *_PARTNERS, *_QUOTING, *_OF_VARIABLES, *functions.NAMES, *_ANALYSIS_MACROS),
    *("*", "if", "do", "while", "until", "macro", "unquote", "abort"),
}
_REFERENCE = re.compile(r"(&+)(\w+)\.?")
_INDIRECT = re.compile(r"[&\w.]+")
_OF_THE_SESSION = re.compile(r"sys\w+|_(sas|client)\w+|sql\w+", re.IGNORECASE)
_OF_THE_HOST = re.compile(r"\s*(?:exist\s*\(\s*([\w.]+)\s*(?:,\s*data\s*)?\)|getoption\s*\(\s*sasautos\s*\))\s*", re.I)
_STEP = re.compile(r"(data|proc)\s(?!\s*=)", re.IGNORECASE)
_OPENING = re.compile(r"\s*\(")
_DEFINITION = re.compile(r"/\*.*?\*/|%(macro(?=\s)|mend\b)", re.IGNORECASE | re.DOTALL)


class Host(Protocol):
    """The part of the runner that takes the statements which the macros give."""

    def statement(self, statement: Statement) -> None: ...
    def boundary(self) -> None: ...
    def included(self, words: Words) -> Path: ...
    def autocall(self, name: str) -> Path | None: ...
    def exists(self, name: str) -> bool: ...
    def catalog(self) -> Catalog: ...
    def skip_macro_code(
        self, place: SourceLine, what: str, error: Unsupported, text: str | None, *, inline: bool
    ) -> str: ...


class MacroProcessor(Scanner):
    def __init__(self, messages: Messages, variables: MacroVariables, host: Host) -> None:
        super().__init__(messages, host.statement)
        self.host, self.variables = host, variables
        self.running: list[Macro] = []
        self.sought: set[str] = set()  # the macros that were looked for in SASAUTOS
        self.macros: dict[str, Macro] = {}
        self.deciding = False  # a condition is being resolved, in which an unknown variable must not pass for text

    def _is_statement_or_macro(self, word: str) -> bool:
        return word in (*control.STATEMENTS, "if", "do", "end", *_ANALYSIS_MACROS) or word in self.macros

    def _reference(self, text: TextSpan, at: int, triggers: re.Pattern[str]) -> int:
        match = _REFERENCE.match(text.source, at, text.end)
        place = text.place_of(at)
        assert match
        self._begin_step()
        if len(match[1]) > 1:
            return self._indirect(text, at, triggers)
        if (value := self.variables.find(match[2])) is not None:
            self._scan(TextSpan.made(value, place), triggers)
        elif _OF_THE_SESSION.fullmatch(match[2]):
            self._add(self.host.skip_macro_code(place, match[0], unsupported(f"&{match[2]}"), "", inline=True), place)
        elif (triggers is IN_STRING or self.resolving) and not self.deciding:
            self.messages.log.warn(
                "undefined-macro-variable",
                f"{place}: the macro variable {match[2]} is not defined, so {match[0]} stays as text.",
            )
            self._add(quoting.masked(match[0], "&"), place)
        else:
            raise StandError(f"The macro variable {match[2]} is not defined. Set it with %let.")
        return match.end()

    def _indirect(self, text: TextSpan, at: int, triggers: re.Pattern[str]) -> int:
        """Make one pass over a word such as &&name&i, in which && becomes &, and scan the outcome again."""

        def once(match: re.Match[str]) -> str:
            if (value := self.variables.find(match[1]) if match[1] else "&") is None:
                raise StandError(f"The macro variable {match[1]} is not defined. Set it with %let.")
            return value

        word = _INDIRECT.match(text.source, at, text.end)
        assert word
        passed = re.sub(r"&&|&(\w+)\.?", once, word[0])
        self._scan(TextSpan.made(mark[0] if (mark := MARK.search(passed)) else passed, text.place_of(at)), triggers)
        return word.end()

    def _begin_step(self) -> None:
        """After the word DATA or PROC, run the step before, which may set what this statement needs."""
        if self.start and not self.resolving and _STEP.match("".join(self.pending[:3]).lstrip()):
            self.host.boundary()

    def _skip_macro_code(self, place: SourceLine, what: str, error: Unsupported, text: str | None) -> None:
        """Skip macro code. Inside a statement or a value, it leaves a mark, and can have run no step."""
        inline = bool(self.start or self.resolving)
        mark = self.host.skip_macro_code(place, what, error, what if inline and text is None else text, inline=inline)
        if inline:
            self._add(mark, place)

    def _as_called(self, call: str) -> str:
        """Return a call with the values of its plain references."""
        return quoting.plain(MARK.sub("", _REFERENCE.sub(lambda match: self.variables.get(match[2].lower(), ""), call)))

    def _with_its_macros(self, text: TextSpan) -> str:
        """Return a block's text, and that of every macro that it may call."""
        sources = [text.source[text.start : text.end]]
        seen: set[str] = set()
        for source in sources:
            for name in {word.lower() for word in CALL.findall(re.sub(QUOTED, "", source))} - seen:
                seen.add(name)
                if name not in _RESERVED_WORDS and self._is_macro(name) and name in self.macros:
                    body = self.macros[name].body
                    sources.append(body.source[body.start : body.end])
                elif name not in _RESERVED_WORDS and not re.search(rf"%{name}:", source, re.IGNORECASE):
                    sources.append("%include")  # as good as unknown text
        return ";".join(sources)

    def _macro_word(self, text: TextSpan, start: int, triggers: re.Pattern[str]) -> int:
        match = CALL.match(text.source, start, text.end)
        place = text.place_of(start)
        assert match
        word = match[1].lower()
        at = match.end()
        opening = _OPENING.match(text.source, at, text.end)
        self._begin_step()
        if word == "*":
            return self._after_comment(text, at)
        if word == "macro":
            return self._define(text, at)
        if word in ("if", "do"):
            return self._control(word, text, start, triggers)
        if word in control.STATEMENTS:
            stop = quoting.statement_end(text.source, at, text.end)
            rest = re.sub(r"&=(\w+)", lambda name: f"{name[1].upper()}=&{name[1]}", text.source[at:stop])
            try:
                self._macro_statement(word, self._resolved(rest, place), place)
            except Unsupported as error:
                statement = text.source[start:stop]
                self._skip_macro_code(place, statement, error, statement if word == "let" else None)
            return stop + 1
        if opening and word not in self.macros and word in (*_QUOTING, *functions.NAMES, *_OF_VARIABLES, "unquote"):
            close = quoting.closing if word.endswith("bquote") else lambda *span: quoting.arguments(*span)[1]
            stop = close(text.source, opening.end() - 1, text.end)
            try:
                value = self._function(word, text.source[opening.end() : stop - 1], place)
                self._scan(TextSpan.made(value, place), triggers)
            except Unsupported as error:
                call = text.source[start:stop]
                self._add(self.host.skip_macro_code(place, call, error, call, inline=True), place)
            return stop
        if word not in self.macros and triggers is CODE and self.variables.in_macro and text.source.startswith(":", at):
            return at + 1  # a label
        if not self._is_macro(word):
            if triggers is IN_STRING and not opening:
                self._add(quoting.masked(match[0], "%"), place)  # as in "95%CI"
                return at
            if word in _PARTNERS:
                raise StandError(f"This %{word} has no {_PARTNERS[word]}.")
            if word in ("sysexec", "syscall", "abort"):
                raise StandError("The program stops itself with %abort." if word == "abort" else SHELL)
            at = quoting.arguments(text.source, opening.end() - 1, text.end)[1] if opening else at
            undefined = unsupported(f"%{word}", "If it is a macro, define it, or name its folder in OPTIONS SASAUTOS=.")
            self._skip_macro_code(place, self._as_called(text.source[start:at]), undefined, None)
            return at
        takes = word in _ANALYSIS_MACROS or self.macros[word].positional or self.macros[word].defaults
        has_arguments = opening and (takes or text.source.startswith(")", opening.end()))
        raw, at = quoting.arguments(text.source, opening.end() - 1, text.end) if opening and has_arguments else ([], at)
        self._call(word, [self._argument(each, place) for each in raw], place, triggers)
        return at

    def _is_macro(self, name: str) -> bool:
        if not (name in self.macros or name in _ANALYSIS_MACROS or name in self.sought) and (
            path := self.host.autocall(name)
        ):
            self.sought.add(name)
            saved = self.pending, self.start, self.resolving
            self.pending, self.start, self.resolving = [], None, False
            try:
                self._file(path)
            finally:
                self.pending, self.start, self.resolving = saved
        return name in self.macros or name in _ANALYSIS_MACROS

    def _control(self, word: str, text: TextSpan, start: int, triggers: re.Pattern[str]) -> int:
        place = text.place_of(start)
        at = start + len("%if")
        resolve = partial(self._condition, place=place)
        scan = partial(self._read, triggers=triggers)
        flow = control.ControlFlow(self.variables, resolve, scan, self._count_against_limits)
        if word == "if":
            branches, end = control.branches(text, at)
        else:
            head, body, end = control.block(text, at)
        try:
            flow.choose(branches) if word == "if" else flow.repeat(head, body)
        except Stop:
            raise
        except Unsupported as error:
            block = self._with_its_macros(text.part(start, end))
            leaves = self.running and re.search(r"%(return|goto)\b", text.source[start:end], re.IGNORECASE)
            if leaves:  # so it is not known whether the rest of the macro runs
                block = self._with_its_macros(self.running[-1].body)
            for name in re.findall(r"%macro\s+(\w+)", text.source[start:end].lower()):
                self.macros.pop(name, None)  # it may have been defined anew
                self.sought.add(name)
            self._skip_macro_code(place, f"The %{word} block", error, block)
            if leaves:
                raise control.MacroJump(None) from None
        except StandError as error:
            self._fault(text, start, end, error)  # and no part of it is taken for the next statement
        return end

    def _condition(self, raw: str, place: SourceLine) -> str:
        saved = self.deciding
        self.deciding = True
        try:
            self.variables.marks.refuse_if_in(value := self._resolved(raw, place))
            return value
        finally:
            self.deciding = saved

    def _function(self, name: str, raw: str, place: SourceLine) -> str:
        if name.endswith("bquote"):
            return quoting.masked(self._resolved(raw, place, IN_STRING), _QUOTING[name])
        if name in _QUOTING:
            inner = quoting.masked(quoting.escapes(raw), "&%" if name == "nrstr" else "")
            return quoting.masked(self._resolved(inner, place), _QUOTING[name])
        value = self._resolved(raw, place)
        if mark := MARK.search(value):
            return value if name == "unquote" else mark[0]
        if name.endswith("sysfunc") and (asked := _OF_THE_HOST.fullmatch(quoting.plain(value))):
            return str(int(self.host.exists(asked[1]))) if asked[1] else "SASAUTOS"
        if name in functions.NAMES:
            return functions.call(name, value, self.host.catalog)
        if name == "unquote":
            return quoting.plain(value)
        variable = quoting.plain(value).strip().lower()
        scopes = self.variables.maps
        known = self.variables.find(variable)
        if known and (variable not in self.variables or MARK.search(known)):
            return known  # it may have been made by a step that did not run
        if name != "superq":
            searched = {"symexist": scopes, "symglobl": scopes[-1:], "symlocal": scopes[:-1]}[name]
            return str(int(any(variable in scope for scope in searched)))
        if variable not in self.variables:
            self.messages.log.warn(
                "undefined-macro-variable",
                f"{place}: the macro variable {variable} is not defined, so %superq gives nothing.",
            )
        return quoting.masked(self.variables.get(variable, ""), quoting.EVERYTHING)

    def _argument(self, raw: str, place: SourceLine) -> tuple[str, str]:
        keyword = _KEYWORD.match(raw)
        return keyword[1].lower() if keyword else "", self._resolved(keyword[2] if keyword else raw, place).strip()

    def _macro_statement(self, word: str, rest: str, place: SourceLine) -> None:
        if word == "put":
            self.messages.log.put(MARK.sub("(unknown)", quoting.unmasked(rest)).strip())
        elif word == "let":
            name, equals, value = rest.partition("=")
            if not equals:
                raise StandError("Expected %let NAME = VALUE.")
            self.variables.marks.refuse_if_in(name)
            if name.strip().lower() == "syslast":
                raise unsupported("Setting SYSLAST", "Use OPTIONS _LAST_=.")
            self.variables.let(quoting.plain(name), value.strip().replace("\n", " "))
        elif word in ("global", "local"):
            self.variables.declare(quoting.plain(rest), local=word == "local")
        elif word == "symdel":
            for name in quoting.plain(rest).partition("/")[0].lower().split():
                self.variables.maps[-1].pop(name, None)
        elif word in ("goto", "return"):
            if not self.variables.in_macro:
                raise StandError(f"SAS allows %{word} only inside a macro.")
            raise control.MacroJump(quoting.plain(rest).strip().lower() if word == "goto" else None)
        else:
            self.variables.marks.refuse_if_in(rest)
            words = Words(quoting.unmasked(rest))
            self._file(self.host.included(words))
            while words and not words.take("/"):
                self._file(self.host.included(words))

    def _define(self, text: TextSpan, at: int) -> int:
        place = text.place_of(at)
        depth = 1
        for mend in _DEFINITION.finditer(text.source, at, text.end):
            if not (depth := depth + {"macro": 1, "mend": -1}.get((mend[1] or "").lower(), 0)):
                break
        else:
            raise StandError("The definition has no %mend. To call a macro, write %NAME(...) without the word macro.")
        head = re.compile(r"\s*(\w+)\s*").match(text.source, at, mend.start())
        if not head:
            raise StandError("Expected the macro's name.")
        has_parameters = text.source.startswith("(", head.end())
        raw, at = quoting.arguments(text.source, head.end(), mend.start()) if has_parameters else ([], head.end())
        if head[1].lower() in _ANALYSIS_MACROS:
            self.messages.log.note(
                "macro-replaced",
                f"{place}: the definition of %{head[1]} was passed over, since this package's replaces it.",
            )
        else:
            keywords = [keyword for each in raw if (keyword := _KEYWORD.match(each))]
            names = [self._resolved(each, place).strip().lower() for each in raw if not _KEYWORD.match(each)]
            start = quoting.statement_end(text.source, at, mend.start()) + 1
            body = replace(text, start=start, end=mend.start())
            defaults = {keyword[1].lower(): keyword[2] for keyword in keywords}
            self.macros[head[1].lower()] = Macro(list(filter(None, names)), defaults, body)
        return quoting.statement_end(text.source, mend.end(), text.end) + 1

    def _call(self, name: str, given: list[tuple[str, str]], place: SourceLine, triggers: re.Pattern[str]) -> None:
        if name in _ANALYSIS_MACROS:
            if self.start or self.resolving:
                raise StandError(f"%{name} stands inside another statement. Does that one lack its semicolon?")
            arguments = tuple((key, quoting.unmasked(value).strip()) for key, value in given)
            self.deliver(Statement(f"%{name}", place, arguments=arguments))
            return
        macro = self.macros[name]
        self.variables.maps.insert(0, _parameter_values(name, macro, given, lambda x: self._resolved(x, place)))
        self.running.append(macro)
        body = replace(macro.body, place=replace(macro.body.place, called_at=place.called_at or place))
        pending = self.pending
        before = len(self.pending)
        try:
            self._run(body, triggers)
            if self.pending is pending:  # the macro gave part of a statement, without the blanks around it
                pending[before:] = ["".join(pending[before:]).strip()]
        finally:
            del self.variables.maps[0], self.running[-1]

    def _run(self, body: TextSpan, triggers: re.Pattern[str]) -> None:
        rest: TextSpan | None = body
        while rest:
            try:
                self._scan(rest, triggers)
                rest = None
            except control.MacroJump as jump:
                rest = None if jump.label is None else control.text_from_label(body, jump.label)


_KEYWORD = re.compile(r"\s*(?:/\*.*?\*/\s*)*(\w+)\s*=(.*)", re.DOTALL)
Argument = tuple[str, str]  # the parameter's name, or nothing for a value by position; the value


def _parameter_values(name: str, macro: Macro, given: list[Argument], resolved: Callable[[str], str]) -> dict[str, str]:
    known = {*macro.positional, *macro.defaults}
    given = [(key, value.replace("\n", " ")) for key, value in given] if given != [("", "")] else []
    # A comma or a name from a variable counts too. Where that gives too many values, SAS would stop, and it stays text.
    parted = [each for key, value in given for each in ([(key, value)] if key else _split_argument(value, known))]
    if sum(not key for key, _ in parted) <= len(macro.positional):
        given = parted
    positional = [value for key, value in given if not key]
    keywords = {key: value for key, value in given if key}
    if unknown := sorted(keywords.keys() - known):
        raise StandError(f"%{name} has no parameter {unknown[0]}.")
    if len(positional) > len(macro.positional):
        raise StandError(
            f"%{name} takes {len(macro.positional)} values by position. Put a value with commas in %str( )."
        )
    defaults = {key: _default_value(key, text, resolved) for key, text in macro.defaults.items() if key not in keywords}
    return defaults | dict(zip_longest(macro.positional, positional, fillvalue="")) | keywords


def _split_argument(text: str, known: set[str]) -> list[Argument]:
    parts = ((part.strip(), _KEYWORD.match(part)) for part in quoting.parted(text))
    return [(x[1].lower(), x[2].strip()) if x and x[1].lower() in known else ("", part) for part, x in parts]


def _default_value(key: str, text: str, resolved: Callable[[str], str]) -> str:
    """Return a default with its references left for each use, unless one is to the parameter itself.

    Such a reference can only mean the caller's variable, and is resolved at once.
    """
    bare = re.sub(rf"({QUOTED})|/\*.*?\*/", r"\1", text, flags=re.DOTALL)
    references = re.findall(r"&(\w+)", bare.lower())
    return (bare if references and key not in references else resolved(text)).strip()
