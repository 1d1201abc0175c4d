"""The choices of an incidence() call, and what it says of its data."""

from dataclasses import dataclass

from stand.arguments.checks import Names
from stand.arguments.data_sets import DataArgument
from stand.language.conditions.where import Condition
from stand.report.cells import unit_sign
from stand.report.titles import Line
from stand.standardization.design import StrataArguments
from stand.standardization.effects import EffectMethod
from stand.standardization.groups import Labels
from stand.standardization.rates import RateMethod
from stand.standardization.references import Refpop
from stand.stats.estimate import Confidence


@dataclass(frozen=True, kw_only=True)
class IncidenceOptions:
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
        return unit_sign(self.unit) if self.measure == "risk" else f"per {self.unit:,.10g} PY"

    @property
    def rate_method(self) -> RateMethod:
        # In one stratum, gamma limits are the exact Poisson ones.
        cl = {"risk": "wilson", "first": "gamma", "all": "lognormal"}[self.measure]
        return RateMethod(cl=cl, level=self.level, empty_strata="common", total=self.total)

    @property
    def effect_method(self) -> EffectMethod:
        is_mover = self.measure == "first" and self.effect == "ratio"
        cl = "wald" if self.measure == "all" else "mover" if is_mover else "score"
        return EffectMethod(effect=self.effect, cl=cl, level=self.level, unit=self.unit, score_test=is_mover)


@dataclass(frozen=True, kw_only=True)
class IncidenceInputs:
    subjects: DataArgument
    events: DataArgument
    refpop: Refpop
    id: str
    group: str
    group_order: object
    strata: StrataArguments
    terms: Names
    start: str
    end: str
    onset: str
    where: Condition | None
    event_where: Condition | None
