"""A program's statements, and what a run has to say of them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from stand.errors import Log, StandError
from stand.language.conditions.words import Words


class Stop(StandError):
    """A fault that ends the run at once. After any other, the scan goes on."""


class HasProblems(StandError):
    """The refusal of a program, which lists the problems that were gathered."""


@dataclass(frozen=True)
class SourceLine:
    file: str
    line: int
    called_at: "SourceLine | None" = None

    def __str__(self) -> str:
        call = f" (called from {self.called_at.file}, line {self.called_at.line})" if self.called_at else ""
        return f"{self.file}, line {self.line}{call}"


@dataclass(frozen=True)
class Statement:
    text: str
    place: SourceLine
    lines: tuple[str, ...] = ()  # after DATALINES
    arguments: tuple[tuple[str, str], ...] | None = None  # of %stand or %PIE: keyword ('' if positional) and value

    @property
    def keyword(self) -> str:
        match = re.match(r"%?\w*", self.text)
        return match[0].lower() if match else ""

    def words(self) -> Words:
        """Return the words after the keyword."""
        return Words(self.text[len(self.keyword) :])


@dataclass
class Messages:
    """The log of a run, and its problems, which are gathered so that one refusal lists them all."""

    log: Log = field(default_factory=lambda: Log(quiet=True))
    problems: list[str] = field(default_factory=list)
    progress: int = 0  # the steps so far, between any two of which macros may expand only so much

    def problem(self, place: SourceLine, text: str, reason: object) -> None:
        self.problems.append(f"{place}: {shortened(text)}\n    {reason}")

    def accept_without_effect(self, place: SourceLine, what: str) -> None:
        self.log.note("accepted-without-effect", f"{place}: accepted without effect: {what}.")


def shortened(text: str) -> str:
    shown = " ".join(text.split())
    return f"{shown[:70]}..." if len(shown) > 70 else shown


@contextmanager
def citing(statement: Statement) -> Iterator[None]:
    """Make an error inside the block cite the statement that caused it."""
    try:
        yield
    except StandError as error:
        if not hasattr(error, "__notes__"):
            error.add_note(f"See line {statement.place.line}: {shortened(statement.text)};")
        raise


def with_notes(error: Exception) -> str:
    return " ".join([str(error), *getattr(error, "__notes__", ())])
