"""The choices of a pie() call."""

from dataclasses import dataclass

import numpy as np

from stand.arguments import checks as check
from stand.arguments.data_sets import DataArgument
from stand.data import bounds
from stand.data.source import Codes
from stand.errors import StandError
from stand.language.conditions.where import Condition
from stand.report.titles import Line
from stand.stats.estimate import Confidence

HORIZONS = (5, 10, 20)


@dataclass(frozen=True, kw_only=True)
class PieOptions:
    minage: int
    maxage: int
    width: int
    agefree: list[int]
    horizons: list[int]
    level: Confidence
    plots: bool
    titles: tuple[Line, ...]
    footnotes: tuple[Line, ...]

    def __post_init__(self) -> None:
        if self.maxage - self.minage >= bounds.AGES:
            rule = f"is too far from minage: the limit is {bounds.AGES:,} steps. Use a coarser unit of time."
            check.refuse("maxage", self.maxage, rule)
        for age in self.agefree:
            if not self.minage <= age <= self.maxage:
                check.refuse("agefree", age, f"must lie from minage to maxage, {self.minage} to {self.maxage}.")

    @property
    def ages(self) -> Codes:
        return np.arange(self.minage, self.maxage + 1)


@dataclass(frozen=True, kw_only=True)
class PieInputs:
    """The data sets of a call, and the names of what to take from them."""

    cohort: DataArgument
    mortality: DataArgument | None
    id: str | None
    entryage: str | None  # None for time on study
    survage: str
    status: str
    astatus: str
    group: str | None
    level1: object
    level2: object
    where: Condition | None

    def __post_init__(self) -> None:
        if self.group is None and (self.level1 is not None or self.level2 is not None):
            raise StandError("level1 and level2 are levels of `group`, which is not given.")
