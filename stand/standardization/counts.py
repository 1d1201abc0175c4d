"""Steps that stand() and stdrate() share: strata, pairs of groups, and empty strata."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from stand.data import bounds
from stand.data.source import Codes, Variable
from stand.errors import Log, StandError, counted, listed
from stand.stats import score
from stand.stats.estimate import Array
from stand.strata.crossing import Strata
from stand.strata.levels import Levels, lacking
from stand.strata.reference import Reference
from stand.sums.accounting import RowAccount
from stand.sums.request import Mask

EMPTY_STRATA = ("rescale", "zero", "error", "common")
UNPLACED = "missing group or stratum"


def refuse_shared(uses: Iterable[tuple[str, Variable]]) -> None:
    seen: dict[str, str] = {}
    for parameter, variable in uses:
        if variable.name in seen:
            both = (
                f"twice in {parameter}"
                if seen[variable.name] == parameter
                else f"as {seen[variable.name]} and in {parameter}"
            )
            raise StandError(f"{variable.name} is given {both}. A variable can have one role only.")
        seen[variable.name] = parameter


def pairs(groups: int, against: int | None = None) -> tuple[Codes, Codes]:
    """The first and second group of every pair, or of each group against one."""
    if against is None:
        found = list(itertools.combinations(range(groups), 2))
    else:
        found = [(group, against) for group in range(groups) if group != against]
    both = np.array(found, dtype=np.int64).reshape(-1, 2)
    return both[:, 0], both[:, 1]


def too_many_comparisons(by_groups: int, pairs: int, strata: int = 1) -> str:
    """Why so many comparisons cannot be made, or nothing."""
    count = by_groups * pairs * strata
    if count <= bounds.COMPARISONS:
        return ""
    return f"there would be {count:,} comparisons, and the limit is {bounds.COMPARISONS:,}"


def too_many_pairs(groups: int) -> str:
    """Why every pair cannot be compared, or nothing."""
    count = groups * (groups - 1) // 2
    if count <= bounds.PAIRS:
        return ""
    return f"{groups:,} groups make {count:,} pairs, and the limit is {bounds.PAIRS:,}"


def check_cells(*sizes: int) -> None:
    if np.prod(sizes, dtype=float) > bounds.CELLS:
        raise StandError(
            f"The groups and strata make {' x '.join(f'{size:,}' for size in sizes)} cells, and the limit is "
            f"{bounds.CELLS:,}. Is one of the variables a subject id?"
        )


def empty_strata(who: str, total: Array, weights: Array, strata: Strata, rule: str) -> str:
    """The footnote for a group that has nobody in some of the reference's strata, or nothing."""
    empty = np.flatnonzero((total == 0) & (weights > 0))
    if not len(empty):
        return ""
    names = listed(map(strata.label, empty.tolist()), 8, quote=False, separator="; ")
    share = f"{100 * weights[empty].sum() / weights.sum():.3g}% of the weight"
    outcome = {
        "rescale": "Left out, with the other weights rescaled.",
        "zero": "Counted with a rate of 0.",
        "common": "Left out of every group, with the other weights rescaled.",
        "error": "Merge strata, or give empty_strata='common', 'rescale' or 'zero'.",
    }
    return f"{who} has no data in {counted(len(empty), 'stratum', 'strata')} ({names}), {share}. {outcome[rule]}"


def common_weights(total: Array, weights: Array, axis: int) -> Array:
    """The weights of the strata that every group along the axis has. A group without any data has no say."""
    return np.where(((total == 0) & total.any(-1, keepdims=True)).any(axis, keepdims=True), 0.0, weights)


def rescaled_apart(total: Array, weights: Array, rule: str) -> str:
    """What to add to the warning where groups, along the last axis but one, end up with different standards."""
    used = (total > 0) & (weights > 0)
    differ = used.any(-1, keepdims=True) & (used != used.any(-2, keepdims=True))
    if rule != "rescale" or not differ.any():
        return ""
    return (
        " The groups then have different standards, so even equal rates can seem to differ. "
        "empty_strata='common' compares them over the strata that all have."
    )


def warn_of_other_strata(pairs: score.Counts, own_weights: Iterable[Array], log: Log) -> None:
    """Speak up where a score comparison has fewer strata than one of its groups' own estimates."""
    if any(((weights > 0) & (pairs.w == 0)).any() for weights in own_weights):
        log.warn_in_print(
            "score-strata",
            "Score limits compare two groups over the strata that both have, so an effect may not be that of the "
            "standardized rates shown. With empty_strata='common' it is.",
        )


def warn_of_many_blanks(found: RowAccount, log: Log) -> None:
    unplaced = found.rows[UNPLACED]
    if unplaced > found.rows["analysed"] / 2:
        log.warn(
            "missing-levels",
            f"{found.origin}: {counted(unplaced, 'row')} have no group or stratum, and were left out. "
            "If a blank means 'as above', fill it in.",
        )


def unplaced_in_reference(reference: Reference, log: Log) -> Mask:
    """The reference's cells that lack a stratum, with a warning of any."""
    unplaced = lacking(reference.strata, len(reference.used)) & reference.used
    if unplaced.any():
        rows = counted(reference.tally.rows[unplaced].sum(), "row")
        log.warn("reference-missing-stratum", f"{reference.tally.origin}: left out {rows} with a missing stratum.")
    return unplaced


def shown_values(levels: Levels) -> "pd.Index[Any]":
    """Levels for a data set: numbers stay numbers unless a format names them."""
    formatted = any(x is not None and label != str(x) for x, label in zip(levels.values, levels.labels, strict=True))
    if (formatted and not levels.variable.numeric_labels) or any(isinstance(value, str) for value in levels.values):
        return pd.Index(levels.distinct_labels)
    return pd.Index([np.nan if value is None else value for value in levels.values])


def column_name(variable: Variable, taken: Iterable[str], log: Log) -> str:
    """The variable's name, unless a column of ours has it."""
    if variable.name.casefold() not in map(str.casefold, taken):
        return variable.name
    log.note(
        "column-renamed",
        f"The data sets have a column {variable.name} of their own, so the variable is there as {variable.name}_.",
    )
    return f"{variable.name}_"
