"""Which groups are compared with which."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from stand.data import bounds
from stand.data.source import Codes
from stand.data.values import plain
from stand.errors import Log, StandError
from stand.standardization.counts import StratifiedCounts


class Pairs(NamedTuple):
    """The first and the second group of each comparison."""

    first: Codes
    second: Codes

    @property
    def sides(self) -> Codes:
        """The groups of the first pair, then those of the second, and so on."""
        return np.column_stack(self).ravel()

    def turned(self) -> "Pairs":
        return Pairs(self.second, self.first)


NO_PAIRS = Pairs(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))


class PairLimit(NamedTuple):
    """What an analysis says where there are too many pairs."""

    parameter: str  # the one that names the groups
    remedy: str
    lacking: str = ""  # what the result then lacks, if it can do without pairs
    most: float = bounds.PAIRS


def choose_pairs(counts: StratifiedCounts, versus: object, limit: PairLimit, log: Log, *, repeats: int) -> Pairs:
    """Return every pair of groups, or each group against `versus`. Each pair is compared `repeats` times."""
    groups = len(counts.groups.values) if counts.groups else 1
    against = None if versus is None else _versus(counts, versus)
    count = math.comb(groups, 2) if against is None else groups - 1
    if reason := (against is None and too_many_groups(groups, limit.most)) or too_many_comparisons(count * repeats):
        if not limit.lacking:
            raise StandError(f"{limit.parameter}: {reason}. {limit.remedy}")
        log.note("too-many-comparisons", f"{limit.lacking}: {reason}.")
        return NO_PAIRS
    if against is None:
        pairs = list(itertools.combinations(range(groups), 2))
    else:
        pairs = [(group, against) for group in range(groups) if group != against]
    return Pairs(*np.array(pairs, dtype=np.int64).reshape(-1, 2).T)


def _versus(counts: StratifiedCounts, wanted: object) -> int:
    """Return the group of that value, or else of that label."""
    assert counts.groups
    labels = counts.labels[: len(counts.groups.values)]
    if not counts.groups.find(plain(wanted)) and wanted in labels:
        return labels.index(str(wanted))
    return counts.groups.one(wanted, "versus")


def too_many_groups(groups: int, most: float = bounds.PAIRS) -> str:
    """Return why not every pair of so many groups can be compared, or nothing."""
    count = math.comb(groups, 2)
    return f"{groups:,} groups make {count:,} pairs, and the limit is {most:,}" if count > most else ""


def too_many_comparisons(count: int) -> str:
    """Return why so many comparisons cannot be made, or nothing."""
    limit = bounds.COMPARISONS
    return f"there would be {count:,} comparisons, and the limit is {limit:,}" if count > limit else ""
