"""How the package speaks to its user: refusals, warnings and notes."""

import difflib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from enum import Enum, auto

# A code never changes, since sites name it in --allow. docs/reference/warnings.md explains each.
WARNING_CODES = """
    age-code age-unit append-forced append-lacks-variables band-before-reference bands-as-years before-first-break
    blank-outcome by-label-repeats cases-without-level censoring-flag csv-formula date-as-datetime date-order
    dates-among-numbers decimal-mark empty-document empty-stratum encoding-guessed field-cuts-number file-group
    file-withheld format-ignored format-joins-missing format-type fractional-counts gap-in-follow-up garbled-text
    group-by-only-sorts header-has-figures horizon-past-maxage idle-argument idle-ods incomplete-observation
    informat-not-used labels-order labels-swapped last-band-stretched levels-folded line-ends-in-field missing-date
    missing-events missing-figure missing-font missing-freq missing-group missing-id missing-levels missing-results
    missing-stratum missing-window na-as-code near-spellings no-analysis no-day-at-risk no-events no-identifier
    older-file-stays one-age-band one-subject-stratum outside-window partial-age-range population-coverage ratio-sum
    read-as-missing reference-crude-unknown reference-lacks-where reference-missing-stratum reference-total-differs
    reference-unit repeated-header repeated-id repeated-population repeated-subjects reported-rate-unit
    reported-variance-unit score-strata several-catalogs several-outcome-levels shared-denominator short-line
    single-years sorted-dates spellings-merged spreadsheet-dates step-skipped subtotal-rows subtotals-counted
    subtotals-not-searched supplied-and-remade tabs-in-columns text-cut total-as-stratum totals-do-not-add-up
    unclosed-quote uncoded-events undefined-macro-variable uninitialized-variable unknown-age unknown-format
    unknown-subjects unknown-variable unlabelled-values unmarked-totals unreadable-value unweighted-strata
    value-from-next-line values-not-read where-dates where-label where-not-applied where-spelling where-text-order
    wide-last-period xpt-infinity xpt-names xpt-version-8
""".split()


class StandError(ValueError):
    """A refusal. The message names the cause and what would be right."""


class Unsupported(StandError):
    """A refusal of what SAS may well accept, but lies outside the subset. In a program, such a step is skipped."""


def unsupported(what: str, advice: str = "") -> Unsupported:
    return Unsupported(f"{what} is not supported. {advice}".strip())


class StandWarning(UserWarning):
    """A result was computed, but something about it needs the analyst's eye.

    Attributes
    ----------
    code : str
        The kind of warning, such as "subtotal-rows". It never changes, and it ends the message, in brackets.
    """

    code: str = ""


class Severity(Enum):
    PUT = auto()  # a line of the log that a SAS program wrote itself
    NOTE = auto()
    FOOTNOTE = auto()
    WARNING = auto()
    PRINTED_WARNING = auto()  # it stands under the tables too, since a document travels without its log


@dataclass(frozen=True)
class Note:
    """A note, warning or footnote. Its text is for people; logic goes by its code and severity alone."""

    code: str
    severity: Severity
    text: str

    @property
    def is_warning(self) -> bool:
        return self.severity in (Severity.WARNING, Severity.PRINTED_WARNING)

    @property
    def message(self) -> str:
        return f"{self.text} [{self.code}]" if self.is_warning else self.text

    @property
    def printed(self) -> str:
        """The text as it stands under a table."""
        return f"Warning: {self.text}" if self.is_warning else self.text

    @property
    def log_line(self) -> str:
        """The text as it stands in a log in SAS's manner."""
        return f"NOTE: {self}" if self.severity is Severity.NOTE else str(self)

    def __str__(self) -> str:
        return f"WARNING: {self.message}" if self.is_warning else self.text

    def about(self, subject: object) -> "Note":
        """Return the note with its subject in front, such as an outcome or a place in a program."""
        return replace(self, text=f"{subject}: {self.text}")


def footnote(code: str, text: str) -> Note:
    return Note(code, Severity.FOOTNOTE, text)


@dataclass
class Log:
    """The notes of one analysis, each once. A warning is also raised, unless the log is quiet."""

    quiet: bool = False
    notes: list[Note] = field(default_factory=list)
    _said: set[object] = field(default_factory=set, repr=False, compare=False)

    @property
    def printed_warnings(self) -> list[Note]:
        return [note for note in self.notes if note.severity is Severity.PRINTED_WARNING]

    def add(self, *notes: Note) -> None:
        for note in notes:
            if note not in self._said:
                self._said.add(note)
                self.notes.append(note)
                if note.is_warning and not self.quiet:
                    raise_warning(note)

    def note(self, code: str, text: str) -> None:
        self.add(Note(code, Severity.NOTE, text))

    def warn(self, code: str, text: str) -> None:
        self.add(Note(code, Severity.WARNING, text))

    def warn_in_print(self, code: str, text: str) -> None:
        """Warn that the numbers may be wrong, both in the log and under the tables."""
        self.add(Note(code, Severity.PRINTED_WARNING, text))

    def is_first(self, code: str, subject: object) -> bool:
        """Tell whether this is the first time of asking, for a note that a subject is to get only once."""
        first = (code, subject) not in self._said
        self._said.add((code, subject))
        return first

    def put(self, line: str) -> None:
        """Add a line that a SAS program wrote, which may well repeat."""
        self.notes.append(Note("put", Severity.PUT, line))

    @contextmanager
    def hushed(self) -> Iterator[None]:
        """Forget what a block says, as for a second look at columns that the analysis does not use."""
        was_quiet, size, said = self.quiet, len(self.notes), set(self._said)
        self.quiet = True
        try:
            yield
        finally:
            self.quiet = was_quiet
            self._said = said
            del self.notes[size:]


_LISTENER: ContextVar[Callable[[Note], None] | None] = ContextVar("listener", default=None)


@contextmanager
def warnings_to(listener: Callable[[Note], None]) -> Iterator[None]:
    """Hand this thread's warnings to `listener`. Python's own filters are shared by all threads."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def warn(code: str, text: str) -> None:
    """Raise a warning that belongs to no analysis's log."""
    raise_warning(Note(code, Severity.WARNING, text))


def raise_warning(note: Note) -> None:
    """Raise a StandWarning that points at the caller's line, and not at ours."""
    if listener := _LISTENER.get():
        listener(note)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("stand.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warning = StandWarning(note.message)
    warning.code = note.code
    warnings.warn(warning, stacklevel=level)


def listed(items: Iterable[object], most: int = 12, *, quote: bool = True, separator: str = ", ") -> str:
    """Join items for a message, and cut them off after `most`."""
    items = list(items)
    shown = separator.join(repr(item) if quote else str(item) for item in items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


def closest(word: str, options: Iterable[str], cutoff: float = 0.6) -> str:
    """Return ' Closest: ...' for the end of a message, or nothing if no option is near."""
    by_folded = {option.casefold(): option for option in options}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return f" Closest: {by_folded[near[0]]!r}." if near else ""


def counted(count: float, noun: str, plural: str = "") -> str:
    """Write a count with its noun, as in '1 row' and '2 rows'."""
    return f"{count:.0f} {noun if count == 1 else plural or noun + 's'}"
