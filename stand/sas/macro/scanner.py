"""Cuts a program's text into statements: comments, quotes, semicolons and data lines."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path

from stand.errors import StandError
from stand.language.conditions.words import QUOTED
from stand.readers import encodings
from stand.sas.macro import quoting
from stand.sas.macro.variables import TextSpan
from stand.sas.statements import Messages, SourceLine, Statement, Stop

MOST_DEPTH = 40  # of macro calls, references and %include together
MOST_CHARACTERS = 10_000_000  # scanned between two steps, with every expansion counted

# What the scan stops at.
CODE = re.compile(r"""/\*|['";*]|&+[A-Za-z_]|%[A-Za-z_*]""")
IN_STRING = re.compile(r"&+[A-Za-z_]|%[A-Za-z_]")
CALL = re.compile(r"%(\w+|\*)")

_COST_OF_A_SCAN = 50  # so that calls which expand to nothing count too
_STRING = re.compile(QUOTED)
_DATALINES = re.compile(r"(datalines|cards|lines)(4?)", re.IGNORECASE)


class Scanner(ABC):
    """The scanner of plain SAS text. It leaves what starts with & or % to the macro processor."""

    def __init__(self, messages: Messages, deliver: Callable[[Statement], None]) -> None:
        self.messages, self.deliver = messages, deliver
        self.pending: list[str] = []  # the statement so far, or the value being resolved
        self.start: SourceLine | None = None
        self.resolving = False
        self.depth = self.scanned = self.progress = 0

    @abstractmethod
    def _reference(self, text: TextSpan, at: int, triggers: re.Pattern[str]) -> int:
        """Deal with the & at `at`, and return the position after what it starts."""

    @abstractmethod
    def _macro_word(self, text: TextSpan, start: int, triggers: re.Pattern[str]) -> int:
        """Deal with the % at `start`, and return the position after what it starts."""

    @abstractmethod
    def _is_statement_or_macro(self, word: str) -> bool:
        """Tell whether %word is a statement or a macro."""

    def program(self, name: str, source: Path | str) -> None:
        try:
            self._file(source) if isinstance(source, Path) else self._source(name, source)
        except RecursionError:
            raise Stop(f"{name}: its macro statements or expressions nest too deeply.") from None
        if self.start:
            self.messages.problem(self.start, "".join(self.pending), "The statement has no closing semicolon.")

    def _file(self, path: Path) -> None:
        try:
            if path.stat().st_size > MOST_CHARACTERS:
                raise StandError(f"{path.name} is larger than {MOST_CHARACTERS:,} bytes, which is the limit.")
            data = path.read_bytes()
        except OSError as error:
            raise StandError(f"{path} cannot be read: {error.strerror}.") from None
        try:
            source, assumed = encodings.decode(data, path.name)
        except StandError:
            source = data.decode("latin-1")
            assumed = True
        if assumed:
            self.messages.log.note("encoding-guessed", f"{path.name} is not UTF-8, and was read as Windows-1252.")
        self._source(path.name, source)

    def _source(self, name: str, source: str) -> None:
        source = re.sub(r"\r\n?", "\n", source).rstrip("\x1a").removeprefix("\ufeff")
        starts = (0, *(match.end() for match in re.finditer("\n", source)))
        self._scan(TextSpan(source=source, start=0, end=len(source), place=SourceLine(name, 1), line_starts=starts))

    def _count_against_limits(self, text: TextSpan) -> None:
        if self.progress != self.messages.progress:
            self.progress = self.messages.progress
            self.scanned = 0
        self.scanned += text.end - text.start + _COST_OF_A_SCAN
        if self.depth >= MOST_DEPTH or self.scanned > MOST_CHARACTERS:
            what = f"expand to more than {MOST_CHARACTERS:,} characters"
            what = f"nest more than {MOST_DEPTH} deep" if self.depth >= MOST_DEPTH else what
            raise Stop(
                f"{text.place_of(text.start)}: macros and %include {what}, which is the limit. "
                "Does one call itself, or a loop never end?"
            )

    def _scan(self, text: TextSpan, triggers: re.Pattern[str] = CODE) -> None:
        self._count_against_limits(text)
        self.depth += 1
        try:
            self._read(text, triggers)
        finally:
            self.depth -= 1

    def _read(self, text: TextSpan, triggers: re.Pattern[str]) -> None:
        at = text.start
        while match := triggers.search(text.source, at, text.end):
            self._emit(text, at, match.start())
            try:
                at = self._special(text, match.start(), triggers)
            except Stop:
                raise
            except StandError as error:
                stop = text.source.find(";", match.start(), text.end)
                at = text.end if stop < 0 else stop + 1
                self._fault(text, match.start(), at, error)
        self._emit(text, at, text.end)

    def _fault(self, text: TextSpan, start: int, end: int, error: StandError) -> None:
        self.messages.problem(text.place_of(start), text.source[start:end], error)
        if not self.resolving:
            self.pending, self.start = [], None

    def _emit(self, text: TextSpan, start: int, end: int) -> None:
        piece = text.source[start:end]
        place = text.place_of(end - len(piece.lstrip()))
        first, *others = [piece] if self.resolving else piece.split(quoting.SEMICOLON)
        self._add(first, place)
        for other in others:
            self._end_statement()
            self._add(other, place)

    def _add(self, piece: str, place: SourceLine) -> None:
        if not self.resolving and self.start is None and quoting.unmasked(piece).strip():
            self.start = place
        if self.resolving or self.start:
            self.pending.append(piece)

    def _end_statement(self) -> None:
        text = quoting.unmasked("".join(self.pending)).strip()
        if self.start and not text.startswith("*"):  # a comment that was masked
            self.deliver(Statement(text, self.start))
        self.pending, self.start = [], None

    def _resolved(self, source: str, place: SourceLine, triggers: re.Pattern[str] = CODE) -> str:
        saved = self.pending, self.resolving
        self.pending, self.resolving = [], True
        try:
            self._scan(TextSpan.made(source, place), triggers)
            return "".join(self.pending)
        finally:
            self.pending, self.resolving = saved

    def _special(self, text: TextSpan, at: int, triggers: re.Pattern[str]) -> int:
        """Deal with what starts at `at`, and return the position after it."""
        char = text.source[at]
        place = text.place_of(at)
        if char == "/":
            if (stop := text.source.find("*/", at + 2, text.end)) < 0:
                self.messages.problem(place, text.source[at : at + 80], "The comment is never closed.")
                return text.end
            self._add(" ", place)
            return stop + 2
        if char in "'\"":
            if not (string := _STRING.match(text.source, at, text.end)):
                raise StandError("The quote is never closed.")
            inner = string[0][1:-1]
            self._add(char + (self._resolved(inner, place, IN_STRING) if char == '"' else inner) + char, place)
            return string.end()
        if char == "&":
            return self._reference(text, at, triggers)
        if char == "%":
            return self._macro_word(text, at, triggers)
        if self.resolving or (char == "*" and self.start):
            self._add(char, place)
            return at + 1
        if char == "*":
            stop = self._after_comment(text, at)
            if place.called_at and any(
                self._is_statement_or_macro(word.lower()) for word in CALL.findall(text.source, at, stop)
            ):
                raise StandError("Inside a macro, SAS runs a macro statement even in a * comment. Use /* */ or %*.")
            return stop
        if datalines := _DATALINES.fullmatch("".join(self.pending).strip()):
            return self._datalines(text, at, bool(datalines[2]))
        self._end_statement()
        return at + 1

    @staticmethod
    def _after_comment(text: TextSpan, at: int) -> int:
        if (stop := text.source.find(";", at, text.end)) < 0:
            raise StandError("The comment has no closing semicolon.")
        return stop + 1

    def _datalines(self, text: TextSpan, at: int, four: bool) -> int:
        if text.place.called_at or not text.line_starts:
            raise StandError("SAS does not allow DATALINES inside a macro.")
        start = text.source.find("\n", at) + 1 or text.end
        if re.sub(r"/\*.*?\*/", "", text.source[at + 1 : start]).strip():
            raise StandError("The data must start on the line after DATALINES.")
        stop = text.source.find("\n;;;;", start - 1) + 1 if four else text.source.find(";", start)
        end = text.end if stop < start else max(start, text.source.rfind("\n", start, stop) + 1)
        lines = text.source[start:end].removesuffix("\n").split("\n") if end > start else []
        self.pending, self.start = [], None
        self.deliver(Statement("datalines", text.place_of(at), tuple(lines)))
        return end
