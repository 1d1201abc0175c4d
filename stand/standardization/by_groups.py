"""The subgroups that `by` forms."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from stand.data import bounds
from stand.data.source import Codes
from stand.errors import StandError
from stand.strata.levels import Levels
from stand.sums.grouping import combine_sorted
from stand.sums.request import Mask


@dataclass
class ByGroups:
    """The BY groups, and why some of them cannot be computed. Without BY there is one."""

    axes: list[Levels]  # here `codes` give each BY group's level
    size: int
    faults: dict[int, str] = field(default_factory=dict)

    def label(self, index: int) -> str:
        return " ".join(f"{axis.variable.name}={axis.labels[axis.codes[index]]}" for axis in self.axes)

    def caption(self, index: int) -> str:
        """As `label`, in the words of the variables' labels."""
        named = (f"{x.variable.label or x.variable.name}: {x.labels[x.codes[index]] or '(missing)'}" for x in self.axes)
        return "; ".join(named)

    def prefix(self, index: int) -> str:
        return f"{self.label(index)}: " if self.axes else ""

    @property
    def failed(self) -> Mask:
        return np.isin(np.arange(self.size), list(self.faults))

    def fail(self, cells: Mask, reason: Callable[..., str]) -> None:
        """Give up each BY group that has one of these cells. `reason` gets the first one's place."""
        flat = cells.reshape(self.size, -1)
        for index in np.flatnonzero(flat.any(-1) & ~self.failed).tolist():
            self.faults[index] = reason(index, *np.unravel_index(np.argmax(flat[index]), cells.shape[1:]))
        if len(self.faults) == self.size:
            index, fault = next(iter(self.faults.items()))
            raise StandError(f"No BY group can be computed. {self.prefix(index)}{fault}" if self.axes else fault)


def by_groups(by: list[Levels], cells: Mask) -> tuple[ByGroups, Codes]:
    """The BY groups of these cells, and each cell's."""
    columns = [each.codes[cells] for each in by]
    numbers, first = combine_sorted(columns, int(cells.sum()))
    if len(first) > bounds.BY_GROUPS:
        raise StandError(f"by gives {len(first):,} groups, and the limit is {bounds.BY_GROUPS:,}.")
    axes = [replace(each, codes=codes[first]) for each, codes in zip(by, columns, strict=True)]
    return ByGroups(axes, len(first)), numbers
