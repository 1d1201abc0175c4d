"""Checks of rows that each stand for a subject: for subjects that repeat, and for censoring flags."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from stand.arguments import checks as check
from stand.data.source import Source, Variable
from stand.errors import Log, StandError, counted, listed
from stand.sums.request import Tally, Unique

_USUAL_NAMES = ("USUBJID", "SUBJID")


@dataclass(frozen=True)
class Identifier:
    """The parameter `id`."""

    name: str | None  # None to try the usual names
    looks: bool = True

    @classmethod
    def checked(cls, value: object) -> "Identifier":
        if value is True:
            check.refuse("id", value, "must be a variable's name, or False.")
        if str(value).lower() == "false":
            return cls(None, looks=False)
        return cls(check.text(value))

    def unique(self, source: Source, within: Sequence[Variable] = ()) -> Unique | None:
        """Return what to look for in the study, where subjects may repeat across the values of `within`."""
        name = self.name or next((name for name in _USUAL_NAMES if source.has(name)), None)
        return Unique(source.find(name, "id"), tuple(within)) if name and self.looks else None

    def is_in(self, source: Source) -> bool:
        """Tell whether the rows have an identifier, and so stand for subjects, even if repeats are allowed."""
        return bool(self.name) or any(map(source.has, _USUAL_NAMES))

    def for_reference(self, source: Source) -> "Identifier":
        """Return the identifier of a reference of subjects, which need not have the study's."""
        return self if self.name and source.has(self.name) else Identifier(None, self.looks)

    def check(self, tally: Tally, unique: Unique | None, log: Log) -> None:
        """Refuse repeats of a variable that the call names, and warn of any others."""
        if unique is None or tally.repeats is None:
            return
        repeats, name = tally.repeats, unique.variable.name
        place = f" with the same {listed(unique.names[1:], quote=False)}" if unique.names[1:] else ""
        finding = (
            f"{name} repeats: {counted(repeats.subjects, 'subject has', 'subjects have')} {repeats.rows} rows{place}, "
            f"such as {listed(repeats.examples[:3])}"
        )
        remedy = "Keep one row for each, as with `where` on PARAMCD or on a first-occurrence flag."
        if self.name:
            raise StandError(f"{tally.origin} must have one row for each subject, but {finding}. {remedy}")
        log.warn_in_print(
            "repeated-subjects",
            f"{tally.origin}: {finding}. Each row was counted as a subject of its own. {remedy} "
            "If they are meant to repeat, give id=False.",
        )


_CENSORING = re.compile(r"(^|_)(cnsr|censor(ed|ing)?)\d*(_|$)", re.IGNORECASE)


def is_censoring_flag(variable: Variable) -> bool:
    return _CENSORING.search(variable.name) is not None or variable.label.strip().lower() in ("censor", "censored")


def warn_of_censoring_flag(event: Variable, spelled: str | None, log: Log, remedy: str = "") -> None:
    """Warn if the parameter `event`, which the call has `spelled` so, names a censoring flag."""
    if is_censoring_flag(event):
        text = f"event={spelled!r} counts each 1 as an event, but in a censoring flag 0 is the event.{remedy}"
        log.warn_in_print("censoring-flag", text)
