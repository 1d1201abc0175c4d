"""The outcomes of a call: each is a variable and the level of it that is the event."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import variables, wanted
from stand.data.source import Source, Variable, name_key
from stand.data.values import as_number, fold, plain
from stand.errors import Log, Note, StandError, closest, counted, listed
from stand.standardization.data_checks.subjects import is_censoring_flag
from stand.strata.levels import Levels
from stand.sums.request import Mask, Tally

YES = {"yes", "y", "1", "true", "t", "positive", "present", "dead", "died", "death", "event"}
_NO = {"no", "n", "0", "false", "f", "negative", "absent", "alive", "none", "no event"}


@dataclass(frozen=True, kw_only=True)
class BinaryOutcome:
    variable: Variable
    measure: object
    label: str | None
    measure_label: str | None
    spelled: str  # the variable's name as the call has it


@dataclass(frozen=True)
class OutcomeArguments:
    """Each argument but the first is one value for all outcomes, a list, or a dict by variable."""

    outcome_var: Names
    measure_var: object
    outcome_lb: object
    measure_lb: object

    def in_source(self, source: Source) -> list[BinaryOutcome]:
        outcomes = variables(source, "outcome_var", self.outcome_var)
        if not outcomes:
            check.refuse("outcome_var", self.outcome_var, "must name at least one variable.")
        if len(outcomes) == 1 and isinstance(self.measure_var, list | tuple):
            outcomes *= max(1, len(self.measure_var))  # several levels of one variable, such as reasons to stop
        names = [variable.name for variable in outcomes]
        measures = _for_each("measure_var", self.measure_var, names)
        if lacking := [name for name, measure in zip(names, measures, strict=True) if measure is None]:
            raise StandError(f"measure_var has no level for {listed(lacking)}.")
        labels = _for_each("outcome_lb", self.outcome_lb, names)
        measure_labels = _for_each("measure_lb", self.measure_lb, names)
        spellings = {name_key(name): name for name in wanted(self.outcome_var)}
        return [
            BinaryOutcome(
                variable=variable,
                measure=measure,
                label=check.text(label),
                measure_label=check.text(measure_label),
                spelled=spellings.get(name_key(variable.name), variable.name),
            )
            for variable, measure, label, measure_label in zip(outcomes, measures, labels, measure_labels, strict=True)
        ]


def _for_each(parameter: str, given: Any, names: list[str]) -> list[Any]:
    if isinstance(given, Mapping):
        by_name = {name_key(name): value for name, value in given.items()}
        if unknown := by_name.keys() - set(map(name_key, names)):
            raise StandError(f"{parameter} names {listed(sorted(unknown))}, but outcome_var has {listed(names)}.")
        return [by_name.get(name_key(name)) for name in names]
    if isinstance(given, str):
        # A macro call and the command line can give a list only as text.
        parts = check.items(given, r"\s*,\s*")
        return parts if len(parts) == len(names) > 1 else [given] * len(names)
    values = check.items(given) or [None]
    if len(values) not in (1, len(names)):
        raise StandError(f"{parameter} has {counted(len(values), 'value')}, but outcome_var has {listed(names)}.")
    return values * (len(names) // len(values))


def find_events(outcome: Levels, measure: object, study: Tally, blank_outcome: str, log: Log) -> tuple[Mask, str]:
    """Return the cells that are events, and the label of that level."""
    name, labels = outcome.variable.name, outcome.labels
    events = outcome.find(plain(measure))
    blanks = counted(study.rows[outcome.codes < 0].sum(), "row") if (outcome.codes < 0).any() else ""
    if not events:
        word = fold(str(plain(measure)))
        opposites = _NO if word in YES else YES if word in _NO else None
        absent = f"measure_var={measure!r} never occurs in {name}"
        if not opposites or not set(map(fold, labels)) <= opposites:
            raise StandError(f"{absent}.{closest(str(measure), labels)} Its levels: {listed(labels, 30) or 'none'}.")
        log.warn("no-events", f"{absent}, which is {listed(labels) or 'blank'}: every rate is 0.")
    elif len(events) == len(labels) and blanks and blank_outcome == "missing":
        log.warn_in_print(
            "blank-outcome",
            f"{name} is {labels[events[0]]!r} or blank ({blanks}), and blanks are left out, so every rate is 100%. "
            "If a blank means no event, give blank_outcome='no'.",
        )
    if is_censoring_flag(outcome.variable) and events and as_number(outcome.values[events[0]] or 0):
        log.warn_in_print(
            "censoring-flag",
            f"{name}={measure!r} is counted as the event, but in a censoring flag it means that there was none. "
            "For the events, give measure_var=0.",
        )
    if len(labels) > 2:
        others = listed(label for level, label in enumerate(labels) if level not in events)
        log.warn("several-outcome-levels", f"{name} has {len(labels)} levels. Counted as non-events: {others}.")
    if len(events) > 1:
        values = listed(outcome.values[level] for level in events)
        log.note("measure-levels", f"measure_var={measure!r} stands for {name}={values}.")
    if blanks and blank_outcome == "no":
        log.note("blank-as-no", f"indat: a blank {name} ({blanks}) counts as a non-event.")
    return np.isin(outcome.codes, events), labels[events[0]] if events else str(measure)


def said_once(names: Sequence[str], notes: Sequence[Sequence[Note]]) -> list[Note]:
    """Join the notes of several outcomes. Each gets its outcome's name in front, unless it is said of all."""
    shared = set(notes[0]).intersection(*notes)
    named = (x if x in shared else x.about(name) for name, each in zip(names, notes, strict=True) for x in each)
    return list(dict.fromkeys(named))
