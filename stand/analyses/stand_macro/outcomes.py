"""The outcomes of a call: each a variable, the level of it that is the event, and their labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import variables, wanted
from stand.data.source import Source, Variable, name_key
from stand.errors import Log, StandError, counted, listed


@dataclass(frozen=True)
class Outcome:
    variable: Variable
    measure: object
    label: str | None
    measure_label: str | None
    spelled: str  # the variable's name as the call has it


@dataclass(frozen=True)
class Asked:
    """The four arguments. Each but the first is one value for all outcomes, a list, or a dict by variable."""

    outcome_var: Names
    measure_var: object
    outcome_lb: object
    measure_lb: object

    def outcomes(self, source: Source) -> list[Outcome]:
        found = variables(source, "outcome_var", self.outcome_var)
        if not found:
            check.refuse("outcome_var", self.outcome_var, "must name at least one variable.")
        if len(found) == 1 and isinstance(self.measure_var, list | tuple):
            found *= max(1, len(self.measure_var))  # several levels of one variable, such as reasons to stop
        measures = _for_each("measure_var", self.measure_var, found)
        if lacking := [x.name for x, measure in zip(found, measures, strict=True) if measure is None]:
            raise StandError(f"measure_var has no level for {listed(lacking)}.")
        labels = (map(check.text, _for_each(x, getattr(self, x), found)) for x in ("outcome_lb", "measure_lb"))
        spellings = {name_key(name): name for name in wanted(self.outcome_var)}
        return list(map(Outcome, found, measures, *labels, (spellings.get(name_key(x.name), x.name) for x in found)))


def _for_each(parameter: str, given: Any, found: list[Variable]) -> list[Any]:
    names = [variable.name for variable in found]
    if isinstance(given, Mapping):
        known = {name_key(name): value for name, value in given.items()}
        if unknown := known.keys() - set(map(name_key, names)):
            raise StandError(f"{parameter} names {listed(sorted(unknown))}, but outcome_var has {listed(names)}.")
        return [known.get(name_key(name)) for name in names]
    if isinstance(given, str):
        # A macro call and the command line can give a list only as text.
        parts = check.items(given, r"\s*,\s*")
        return parts if len(parts) == len(found) > 1 else [given] * len(found)
    values = check.items(given) or [None]
    if len(values) not in (1, len(found)):
        raise StandError(f"{parameter} has {counted(len(values), 'value')}, but outcome_var has {listed(names)}.")
    return values * (len(found) // len(values))


def said_once(names: Sequence[str], texts: Sequence[Sequence[str]]) -> list[str]:
    """What is said of each outcome, with its name in front unless it is said of all."""
    shared = set(texts[0]).intersection(*texts)
    found = (
        text if text in shared else f"{name}: {text}" for name, own in zip(names, texts, strict=True) for text in own
    )
    return list(dict.fromkeys(found))


def gather(names: Sequence[str], logs: Sequence[Log], log: Log) -> None:
    shared = set(logs[0].notes).intersection(*(x.notes for x in logs))
    log.add(*(x if x in shared else x.about(name) for name, own in zip(names, logs, strict=True) for x in own.notes))
