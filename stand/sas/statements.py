"""A program's statements, and what a run has to say of them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from stand.errors import Log, Severity, StandError
from stand.language.conditions.words import Words


class Stop(StandError):
    """Ends the run at once, where another fault is noted and the scan goes on."""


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
    lines: tuple[tuple[SourceLine, str], ...] = ()  # after DATALINES
    arguments: tuple[tuple[str, str], ...] | None = None  # of %stand or %PIE: keyword ('' if positional) and value

    @property
    def keyword(self) -> str:
        found = re.match(r"%?\w*", self.text)
        return found[0].lower() if found else ""

    def words(self) -> Words:
        """The rest, after the keyword."""
        return Words(self.text[len(self.keyword) :])


@dataclass
class RunLog(Log):
    """The log of a whole run, which may be long."""

    quiet: bool = True

    def take_from(self, log: Log, place: SourceLine) -> None:
        """Add a step's notes, each with the step's place."""
        self.notes += [note if note.severity is Severity.PUT else note.about(place) for note in log.notes]


@dataclass
class Messages:
    """Problems are gathered, so that one run lists them all."""

    log: RunLog = field(default_factory=RunLog)
    problems: list[str] = field(default_factory=list)
    progress: int = 0  # the steps so far, between any two of which macros may expand only so much

    def problem(self, place: SourceLine, text: str, reason: object) -> None:
        self.problems.append(f"{place}: {shortened(text)}\n    {reason}")


def shortened(text: str) -> str:
    shown = " ".join(text.split())
    return f"{shown[:70]}..." if len(shown) > 70 else shown


@contextmanager
def blamed(statement: Statement) -> Iterator[None]:
    """Let a fault inside the block say which statement of its step it is of."""
    try:
        yield
    except StandError as error:
        if not hasattr(error, "__notes__"):
            error.add_note(f"See line {statement.place.line}: {shortened(statement.text)};")
        raise


def explained(error: Exception) -> str:
    return " ".join([str(error), *getattr(error, "__notes__", ())])
