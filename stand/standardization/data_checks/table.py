"""A tally that is finer than the analysis needs, so that the rows of each cell can be looked at."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stand.data.source import Codes, Variable
from stand.data.values import as_number
from stand.errors import Log
from stand.strata import levels
from stand.strata.levels import Levels
from stand.sums.grouping import combine
from stand.sums.request import Coded, Mask, Tally


@dataclass(frozen=True)
class FineTally:
    tally: Tally
    used: list[str]  # the keys of the analysis
    _levels: dict[str, Levels] = field(default_factory=dict)

    @cached_property
    def unused(self) -> list[str]:
        """The other keys, without the measurements."""
        return [name for name, key in self.tally.keys.items() if name not in self.used and not _has_fractions(key)]

    @cached_property
    def cell(self) -> Codes:
        """The cell of the analysis that each of the tally's cells falls in."""
        return self.numbered(self.used)

    def levels(self, name: str) -> Levels:
        if name not in self._levels:
            self._levels[name] = levels.clean(self.tally, name, Log(quiet=True), exact=False)
        return self._levels[name]

    def numbered(self, names: Iterable[str]) -> Codes:
        """Return a number for each combination of these variables' levels."""
        return combine([self.levels(name).codes + 1 for name in names], len(self.tally.rows))[0]

    def crowded(self) -> Mask:
        """Return the tally's cells whose cell of the analysis has several rows with figures."""
        return self.figured & (np.bincount(self.cell, self.tally.rows * self.figured)[self.cell] > 1)

    @cached_property
    def figured(self) -> Mask:
        """The cells that have any figure, as a remark has not."""
        has_figure: Mask = np.logical_or.reduce(list(self.tally.present.values()))
        return has_figure

    def dividing(self, places: Codes, cells: Mask) -> list[Variable]:
        """Return the fewest unused variables that tell these cells apart within their places."""

        def parts(names: list[str]) -> int:
            columns = [places, *(self.tally.keys[name].codes[cells] for name in names)]
            return len(combine(columns, len(places))[1])

        chosen: list[str] = []
        for name in sorted(self.unused, key=lambda name: len(self.tally.keys[name].values)):
            if parts([*chosen, name]) > parts(chosen):
                chosen.append(name)
        return [self.tally.keys[name].variable for name in chosen]


def _has_fractions(key: Coded) -> bool:
    numbers = (as_number(value) for value in key.values[:1000] if value is not None)
    return any(number and number % 1 for number in numbers)
