"""The parts of a study that `by` forms."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from stand.data import bounds
from stand.data.source import Array, Codes
from stand.errors import StandError
from stand.strata.levels import Levels
from stand.sums.grouping import combine_sorted
from stand.sums.request import Mask


@dataclass
class ByGroups:
    """The BY groups of a study. Without `by` there is one.

    In PROC STDRATE they are `separate` analyses: each has its own standard, and one may fail while the others go on.
    Elsewhere they are subgroups of one analysis, which share a standard and stand or fall together.
    """

    axes: list[Levels]  # here `codes` give each BY group's level
    size: int
    separate: bool
    faults: dict[int, str] = field(default_factory=dict)

    def label(self, index: int) -> str:
        return " ".join(f"{axis.variable.name}={axis.labels[axis.codes[index]]}" for axis in self.axes)

    def prefix(self, index: int) -> str:
        return f"{self.label(index)}: " if self.axes else ""

    def levels(self, index: int) -> list[str]:
        """Return a BY group's level of each variable, as a table shows it."""
        return [axis.labels[axis.codes[index]] or "(missing)" for axis in self.axes]

    @property
    def headings(self) -> list[str]:
        return [axis.variable.label or axis.variable.name for axis in self.axes]

    def sharing_a_standard(self, values: Array) -> Array:
        """Add up the values of the BY groups that share a standard, and give each of them the sum."""
        return values if self.separate else np.broadcast_to(values.sum(0), values.shape)

    @property
    def failed(self) -> Mask:
        return np.isin(np.arange(self.size), list(self.faults))

    def fail(self, cells: Mask, reason: Callable[..., str]) -> None:
        """Give up each BY group that has one of these cells. `reason` is called with the first one's indexes."""
        flat = cells.reshape(self.size, -1)
        for index in np.flatnonzero(flat.any(-1) & ~self.failed).tolist():
            self.faults[index] = reason(index, *np.unravel_index(np.argmax(flat[index]), cells.shape[1:]))
            if not self.separate:
                raise StandError(self.faults[index])
        if len(self.faults) == self.size:
            index, fault = next(iter(self.faults.items()))
            raise StandError(f"No BY group can be computed. {self.prefix(index)}{fault}" if self.axes else fault)


def by_groups(by: list[Levels], cells: Mask, *, separate: bool = False) -> tuple[ByGroups, Codes]:
    """Return the BY groups that occur in `cells`, and each cell's BY group, which is 0 for the other cells."""
    columns = [levels.codes[cells] for levels in by]
    numbers = np.zeros(len(cells), dtype=np.int64)
    numbers[cells], first = combine_sorted(columns, int(cells.sum()))
    if len(first) > bounds.BY_GROUPS:
        raise StandError(f"by gives {len(first):,} groups, and the limit is {bounds.BY_GROUPS:,}.")
    axes = [replace(levels, codes=codes[first]) for levels, codes in zip(by, columns, strict=True)]
    return ByGroups(axes, len(first), separate), numbers
