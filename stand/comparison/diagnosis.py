"""Why a stand() result differs from a legacy table: the smallest change of convention that removes the differences."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from stand.analyses.stand_macro.api import analyse
from stand.analyses.stand_macro.tables import StandAnalysis
from stand.comparison.cells import is_statistic
from stand.comparison.comparison import Difference, in_body, note
from stand.errors import Log, Note, StandError, counted
from stand.stats.estimate import Confidence

_MOST_CHANGES = 3
_MOST_GROUPS = 3  # whose labels are tried in every order
_MOST_CELLS = 300_000  # compared in all trials together, so that a long table cannot take hours
Recompare = Callable[[Sequence[StandAnalysis], bool], list[Difference]]


@dataclass(frozen=True)
class Change:
    text: str
    field: str  # of StandOptions; 'half_even' concerns the comparison instead
    value: Any


def diagnose(
    analyses: Sequence[StandAnalysis], differences: list[Difference], cells: int, recompare: Recompare
) -> list[Note]:
    """Return notes that explain the differences.

    `recompare` gives the differences for other analyses, with ties rounded to even or not.
    """
    if not any(difference.places for difference in differences):
        return []
    best: tuple[Change, ...] = ()
    remaining = differences
    idle: list[Change] = []  # changes that do nothing to these data, and so need not be combined with others
    trials = (trial for trial in _trials(analyses[0]) if not any(change in idle for change in trial))
    for trial in itertools.islice(trials, max(20, _MOST_CELLS // max(cells, 1))):
        settings = {change.field: change.value for change in trial}
        half_even = settings.pop("half_even", False)
        try:
            changed = [analyse(x.sums, replace(x.options, **settings), Log(quiet=True)) for x in analyses]
            in_trial = recompare(changed, half_even)
        except StandError:
            in_trial = differences  # these data cannot be analysed under that convention
        if len(trial) == 1 and [each[:5] for each in in_trial] == [each[:5] for each in differences]:
            idle.append(trial[0])
        # A larger change must earn its place by explaining everything: some match by chance.
        if in_body(in_trial) < in_body(remaining) and (len(trial) == 1 or not in_body(in_trial)):
            best, remaining = trial, in_trial
        if not in_body(remaining):
            break
    if not best or 2 * in_body(remaining) > in_body(differences):
        text = f"No other convention of stand() explains the differences. {_what_differs(differences)}"
        return [note("no-convention", text)]
    explained = f"{max(0, len(differences) - len(remaining))} of {counted(len(differences), 'difference')}"
    notes = [note("convention", f"{', '.join(change.text for change in best)} explains {explained}")]
    return notes + ([note("unexplained", f"Of the rest: {_what_differs(remaining)}")] if in_body(remaining) else [])


def _trials(analysis: StandAnalysis) -> Iterator[tuple[Change, ...]]:
    options = analysis.options
    groups = analysis.outcomes[0].counted.counts.labels
    arguments: dict[str, tuple[Any, ...]] = {
        "dist": ("B", "P") if options.cl in ("normal", "lognormal") else (),
        "empty_strata": ("rescale", "zero"),
        "blank_outcome": ("missing", "no"),
        "match": ("fold", "exact"),
        "unit": (100, 1000, 100_000),
    }
    changes = [
        Change(f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}", name, value)
        for name, values in arguments.items()
        for value in values
        if value != getattr(options, name)
    ]
    exact = round(Confidence.exact(options.level.alpha).z, 6)
    multiples = dict.fromkeys((1.96, exact, 2) if options.level.alpha == 0.05 else (exact, round(exact, 2), 1.96))
    levels = {z: Confidence.of_multiple(z, options.level.alpha) for z in multiples if z != options.level.z}
    changes += [Change(f"z={z}", "level", level) for z, level in levels.items()]
    changes += [Change("limits clipped at 0", "clip", True), Change("ties rounded to even", "half_even", True)]
    changes += [Change(f"weights rounded to {places} decimals", "weight_decimals", places) for places in (4, 3, 2)]
    if len(groups) <= _MOST_GROUPS:
        orders = map(list, itertools.islice(itertools.permutations(groups), 1, None))
        changes += [Change(f"group_lblist={x} (the labels in another order)", "group_labels", x) for x in orders]
    for size in range(1, _MOST_CHANGES + 1):
        yield from (trial for trial in itertools.combinations(changes, size) if len({x.field for x in trial}) == size)


def _what_differs(differences: list[Difference]) -> str:
    numeric = [each for each in differences if each.places]
    if any("n/N" in each.column and max(each.places) > 0 for each in numeric):
        return "The counts differ, so the two sides did not analyse the same rows: check the data and any subsetting."
    in_precision = [each for each in numeric if re.search(r"\b(CI|SE)\b", each.column) or each.base.startswith("P")]
    if len(in_precision) == len(numeric):
        return "Counts and rates agree; only limits, standard errors or P differ."
    if all(each in in_precision or is_statistic(each.base) for each in numeric):
        question = "Were they made from rounded rates, or in the other order?"
        return f"Counts and rates agree; the comparisons differ. {question}"
    if not any(re.search(r"(?i)\brate|%", each.column) for each in numeric):
        return "They lie outside the columns of rates."
    return "The counts agree, but rates differ: check the reference population's weights."
