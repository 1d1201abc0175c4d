"""`pop_event`: the study's events where they are known for each group, but not by stratum."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stand.arguments import checks as check
from stand.data.source import Array, Codes
from stand.data.values import as_number
from stand.errors import StandError, listed
from stand.strata.levels import Levels

OverallEvents = float | str | Mapping[Any, float]  # one number, a variable, or a number for each group


def checked(given: object) -> OverallEvents | None:
    if isinstance(given, Mapping) or (isinstance(given, str) and "=" in given):
        by_group = check.pairs("pop_event", given, "must give each group's events, as in {'A': 12, 'B': 30}.")
        return {group: check.number("pop_event", x, "0 or above", lambda x: x >= 0) for group, x in by_group.items()}
    if isinstance(given, str) and as_number(given) is None:
        return given
    return check.size("pop_event", given)


def from_dict(given: Mapping[Any, float], groups: Levels) -> Array:
    """The events of each level."""
    found = {groups.one(value, "pop_event: key"): events for value, events in given.items()}
    if lacking := [label for level, label in enumerate(groups.labels) if level not in found]:
        raise StandError(f"pop_event has no events for {groups.variable.name}={listed(lacking)}.")
    return np.array([found[level] for level in range(len(found))])


def from_rows(values: Array, places: Codes, size: int) -> tuple[Array, Array]:
    """The least and the greatest value at each place, which are equal where the rows agree; NaN where none has one."""
    least, greatest = np.full(size, np.nan), np.full(size, np.nan)
    np.fmin.at(least, places, values)
    np.fmax.at(greatest, places, values)
    return least, greatest
