"""The names that stand()'s tables give to things."""

from collections.abc import Mapping
from dataclasses import dataclass

from stand.analyses.stand_macro.counts import Counts
from stand.analyses.stand_macro.options import Options
from stand.analyses.stand_macro.outcomes import Outcome
from stand.analyses.stand_macro.reading import Sums
from stand.data.source import Variable, name_key
from stand.errors import Log, StandError, counted, listed
from stand.standardization.groups import Labels, given_labels, group_labels

GENERAL_POPULATION = "General population"
TOTAL = "Total"


@dataclass(frozen=True)
class Names:
    outcome: str
    measure: str
    groups: list[str]
    strata: list[str]
    given: frozenset[str]  # the labels that came from the call

    @classmethod
    def of(cls, sums: Sums, asked: Outcome, counts: Counts, options: Options, log: Log) -> "Names":
        groups = group_labels(counts.groups, options.group_labels, log)
        if options.total and TOTAL.casefold() in map(str.casefold, groups):
            raise StandError(f"total=True adds a group {TOTAL!r}, but there is one. Leave its rows out with `where`.")
        strata = _strata_labels(sums.strata.variables, options.strata_labels)
        given = (
            {asked.label, asked.measure_label}
            | given_labels(options.group_labels)
            | given_labels(options.strata_labels)
        )
        outcome = asked.label or asked.variable.label or asked.variable.name
        return cls(outcome, asked.measure_label or counts.measure, groups, strata, frozenset(filter(None, given)))

    def shown(self, options: Options) -> list[str]:
        """The groups that have a rate, of which the total is the last."""
        return [*self.groups, TOTAL] if options.total else self.groups


def _strata_labels(strata: list[Variable], given: Labels) -> list[str]:
    names = [variable.name for variable in strata]
    if given is None or isinstance(given, Mapping):
        chosen = {name_key(name): str(label) for name, label in (given or {}).items()}
        if unknown := chosen.keys() - set(map(name_key, names)):
            raise StandError(f"adj_lblist names {listed(sorted(unknown))}, but adj_varlist has {listed(names)}.")
        return [chosen.get(name_key(variable.name), variable.label or variable.name) for variable in strata]
    if len(given) != len(strata):
        raise StandError(
            f"adj_lblist has {counted(len(given), 'label')} ({listed(given)}), but adj_varlist has "
            f"{listed(names)}. Give one label for each, separated by commas."
        )
    return given
