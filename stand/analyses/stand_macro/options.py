"""The choices of a stand() call that do not depend on its data."""

from dataclasses import dataclass

from stand.arguments import checks as check
from stand.report.numbers import unit_sign
from stand.report.titles import Line
from stand.standardization.effects import EffectMethod
from stand.standardization.groups import Labels
from stand.standardization.rates import RateMethod
from stand.stats.direct import COUNT_LIMITS
from stand.stats.estimate import Confidence

LIMITS = ("normal", "lognormal", "wilson", *COUNT_LIMITS)


@dataclass(frozen=True, kw_only=True)
class StandOptions:
    effect: str
    versus: object
    total: bool
    shape: str
    dist: str
    unit: float
    unitsign: str | None
    round: float
    level: Confidence
    exact_level: Confidence  # without the macro's 1.96, for the limits that it does not have
    cl: str
    effect_cl: str
    blank_outcome: str
    empty_strata: str
    match: str
    reported: tuple[float, float | None] | None  # rprate and rptvar
    suppressed: list[str]
    group_labels: Labels
    strata_labels: Labels
    mode: str | None
    titles: dict[int, Line]
    footnotes: dict[int, Line]
    # Ways in which a site's copy of the macro may differ. Only compare() sets them, to explain differences.
    weight_decimals: int | None = None
    clip: bool = False

    def __post_init__(self) -> None:
        if self.cl in COUNT_LIMITS and self.dist == "B":
            rule = (
                "treats events as Poisson counts, so it needs dist='P'. With dist='B': 'normal', 'lognormal', 'wilson'."
            )
            check.refuse("cl", self.cl, rule)
        if self.cl == "wilson" and self.dist == "P":
            check.refuse("cl", self.cl, "is for binomial counts, so it needs dist='B'. With dist='P', give 'gamma'.")

    @property
    def sign(self) -> str:
        return self.unitsign or unit_sign(self.unit)

    @property
    def rate_method(self) -> RateMethod:
        level = self.exact_level if self.cl == "wilson" else self.level
        return RateMethod(cl=self.cl, level=level, empty_strata=self.empty_strata, total=self.total)

    def effect_method(self, cl: str) -> EffectMethod:
        level = self.exact_level if cl == "score" else self.level
        return EffectMethod(effect=self.effect, cl=cl, level=level, unit=self.unit, scales_first=True)


def confidence(alpha: float, z: float | None, cl: str, *, exact: bool = False) -> Confidence:
    if z is None:
        return (Confidence.exact if exact else Confidence.customary)(check.alpha(alpha))
    if check.choice("cl", cl, LIMITS) in COUNT_LIMITS:
        check.refuse("z", z, "applies to normal and lognormal limits only. Give alpha.")
    return Confidence.of_multiple(check.positive("z", z), check.alpha(alpha))


def reported(rprate: float | None, rptvar: float | None, unit: float) -> tuple[float, float | None] | None:
    """Return the reported rate and its variance, if there is one."""
    rate, variance = check.size("rprate", rprate), check.size("rptvar", rptvar)
    most = check.positive("unit", unit)
    if rate is None:
        if variance is not None:
            check.refuse("rptvar", rptvar, "is the variance of rprate, which is not given.")
        return None
    if rate > most:
        check.refuse("rprate", rprate, f"must be in the display unit, per {most:g}, and so cannot exceed {most:g}.")
    return rate, variance
