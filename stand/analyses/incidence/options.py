"""The choices of an incidence() call, and what it says of its data."""

from dataclasses import dataclass

from stand.arguments.checks import Names
from stand.arguments.data_sets import DataArgument
from stand.language.conditions.where import Condition
from stand.report.titles import Line
from stand.standardization import references as weighting
from stand.standardization.design import Stratifying
from stand.standardization.groups import Labels
from stand.stats.estimate import Confidence


@dataclass(frozen=True)
class Options:
    measure: str
    lag: int | None  # None where there is no window
    versus: object
    effect: str
    unit: float
    round: float
    level: Confidence
    min_percent: float
    top: int | None
    total: bool
    plots: bool
    exact: bool
    group_labels: Labels
    titles: tuple[Line, ...]
    footnotes: tuple[Line, ...]

    @property
    def sign(self) -> str:
        if self.measure != "risk":
            return f"per {self.unit:,.10g} PY"
        return "%" if self.unit == 100 else f"per {self.unit:,.10g}"


@dataclass(frozen=True)
class Inputs:
    subjects: DataArgument
    events: DataArgument
    reference: weighting.Asked
    id: str
    group: str
    group_order: object
    strata: Stratifying
    terms: Names
    start: str
    end: str
    onset: str
    where: Condition | None
    event_where: Condition | None
