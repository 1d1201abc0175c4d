"""One outcome's results, and what the tables of either shape say under them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from stand.analyses.stand_macro.counts import Counts
from stand.analyses.stand_macro.datasets import MOST_NOTES, Estimates
from stand.analyses.stand_macro.labels import GENERAL_POPULATION, Names
from stand.analyses.stand_macro.options import Options
from stand.analyses.stand_macro.outcomes import said_once


@dataclass(frozen=True)
class Part:
    name: str  # for notes
    counts: Counts
    names: Names
    estimates: Estimates


def footnotes(parts: Sequence[Part], by_groups: Iterable[int], marked: Callable[[str], str]) -> list[str]:
    """Of the strata, and of the groups that lack some."""
    members, names = list(by_groups), [_title(part, parts, marked) for part in parts]
    empty = said_once(names, [[x for by in members for x in part.estimates.footnotes.get(by, ())] for part in parts])
    if len(empty) > MOST_NOTES + 1:
        empty[MOST_NOTES:] = [f"{len(empty) - MOST_NOTES} more groups have empty strata."]
    for label in parts[0].names.groups:
        empty = [text.replace(label, marked(label)) for text in empty]
    return [*said_once(names, [part.counts.strata.footnotes for part in parts]), *empty]


def _title(part: Part, parts: Sequence[Part], marked: Callable[[str], str]) -> str:
    outcome = part.names.outcome
    repeated = sum(other.names.outcome == outcome for other in parts) > 1
    return f"{marked(outcome)}, {marked(part.names.measure)}" if repeated else marked(outcome)


def reported_note(options: Options) -> list[str]:
    if not options.reported:
        return []
    rate, variance = options.reported
    error = "taken as exact" if variance is None else f"standard error {variance**0.5:.4g}"
    sign = "%" if options.sign == "%" else f" {options.sign}"
    return [f"{GENERAL_POPULATION}: reported rate {rate:.10g}{sign}, {error}."]
