"""The choices of a stdrate() call, and the words that each may be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast

from stand.arguments import checks as check
from stand.data.values import as_number
from stand.errors import Log, listed
from stand.report.titles import Line
from stand.standardization.effects import EffectMethod
from stand.standardization.empty_strata import EMPTY_STRATA_RULES
from stand.standardization.groups import Labels
from stand.standardization.rates import RateMethod
from stand.stats.direct import COUNT_LIMITS
from stand.stats.estimate import Confidence

OverallEvents = float | str | Mapping[Any, float]  # one number, a variable, or a number for each group
Stat = Literal["rate", "risk", "mean"]

ORDERS = ("internal", "data", "formatted")
TABLES = (
    *("StdInfo", "StrataStats", "StrataEffect", "StrataSMR", "SMR", "Homogeneity"),
    *("StdRate", "StdRisk", "StdMean", "Effect", "AttrFraction"),
)
EXACT_LIMITS = ("poisson", "byar")
_USUAL_MULT = 100_000
_ANY_LIMITS = ("normal", "lognormal", "none")
_SYNONYMS = {"or": "oddsratio", "difference": "diff", "gamma-average": "gamma"}


@dataclass(frozen=True)
class Overall:
    """The reference's overall figures, as far as the call states them."""

    event: float | None
    total: float | None
    rate: float | None  # per `mult`
    risk: float | None

    @classmethod
    def checked(cls, event: object, total: object, rate: object, risk: object) -> "Overall":
        share = check.size("ref_overall_risk", risk)
        if share is not None and share > 1:
            check.refuse("ref_overall_risk", risk, "must lie between 0 and 1.")
        return cls(
            check.size("ref_overall_event", event),
            check.size("ref_overall_total", total),
            check.size("ref_overall_rate", rate),
            share,
        )

    @property
    def given(self) -> list[str]:
        return [f"ref_overall_{name}" for name in check.given(**vars(self))]

    def crude(self, mult: float) -> float | None:
        return self.risk if self.rate is None else self.rate / mult


@dataclass(frozen=True, kw_only=True)
class StdrateOptions:
    method: str
    stat: Stat
    mult: float  # 1 for risks and means
    level: Confidence
    cl: str
    effect: str
    effect_cl: str
    stats_cl: str
    smr_cl: str
    asked: frozenset[str]  # of the tables that are printed on request
    selected: frozenset[str] | None  # the only ones to print
    plots: list[str]
    across: bool
    order: str
    strata_order: str
    group_labels: Labels
    round: float | None
    exposed: object
    versus: object
    missing: bool
    match: str
    empty_strata: str
    min_events: float | None
    pop_event: OverallEvents | None
    overall: Overall
    titles: tuple[Line, ...]
    footnotes: tuple[Line, ...]

    @property
    def exact(self) -> bool:
        return self.match != "fold"

    @property
    def printed(self) -> frozenset[str]:
        return self.asked if self.selected is None else self.selected

    @property
    def effect_name(self) -> str:
        stat = self.stat.capitalize()
        return {"ratio": f"{stat} Ratio", "diff": f"{stat} Difference", "oddsratio": "Odds Ratio"}[self.effect]

    @property
    def rate_method(self) -> RateMethod:
        return RateMethod(cl=self.cl, level=self.level, empty_strata=self.empty_strata)

    @property
    def effect_method(self) -> EffectMethod:
        return EffectMethod(effect=self.effect, cl=self.effect_cl, level=self.level, unit=self.mult)


@dataclass(frozen=True)
class Situation:
    """A method and a statistic, which decide what the other options may be. The first of each kind is the default."""

    method: str
    stat: Stat

    @classmethod
    def checked(cls, method: str, stat: str) -> "Situation":
        situation = cls(
            check.choice("method", method, ("direct", "indirect", "mh"), {"mantel-haenszel": "mh"}),
            cast(Stat, check.choice("stat", stat, ("rate", "risk", "mean"))),
        )
        if situation.stat == "mean" and situation.method != "direct":
            rule = "has no meaning for stat='mean'. Means are standardized with method='direct'."
            check.refuse("method", method, rule)
        return situation

    @property
    def limits(self) -> Sequence[str]:
        if self.stat == "mean":
            return "normal", "none"
        if self.method == "indirect":
            return self.smr_limits
        return *_ANY_LIMITS, *(("wilson",) if self.stat == "risk" else COUNT_LIMITS)

    @property
    def smr_limits(self) -> Sequence[str]:
        return *_ANY_LIMITS, *EXACT_LIMITS

    @property
    def strata_limits(self) -> Sequence[str]:
        return *_ANY_LIMITS, *{"rate": EXACT_LIMITS, "risk": ("wilson",), "mean": ()}[self.stat]

    @property
    def effects(self) -> Sequence[str]:
        if self.stat == "mean":
            return ("diff",)
        if self.stat == "risk" and self.method != "mh":
            return "ratio", "diff", "oddsratio"
        return "ratio", "diff"

    @property
    def effect_limits(self) -> Sequence[str]:
        if self.stat == "mean" or self.method == "indirect":
            return ("wald",)
        if self.stat == "rate":
            return "wald", "score", "mover"
        return ("wald", "score", "sato") if self.method == "mh" else ("wald", "score")

    @property
    def empty_strata(self) -> Sequence[str]:
        return list(EMPTY_STRATA_RULES) if self.method == "direct" else ("rescale",)

    def kind(self, name: str, value: object, kinds: Sequence[str]) -> str:
        """Return the one of `kinds` that the value spells, or the first where it is only a flag."""
        word = str(value).strip().lower()
        word = _SYNONYMS.get(word, word)
        if value is None or word in ("true", "false"):
            return kinds[0]
        if word not in kinds:
            rule = f"has no meaning with method={self.method!r} and stat={self.stat!r}. These have: {listed(kinds)}."
            check.refuse(name, value, rule)
        return word

    def multiplier(self, mult: float, log: Log) -> float:
        if self.stat == "rate":
            return check.positive("mult", mult)
        if str(mult).removesuffix(".0") not in ("1", str(_USUAL_MULT)):
            log.warn(
                "idle-argument", f"mult={mult!r} has no effect with stat={self.stat!r}: only rates are multiplied."
            )
        return 1.0

    def plots(self, plots: object, *, grouped: bool, by_stratum: bool) -> list[str]:
        possible = possible_plots(self.method, self.stat, grouped=grouped, by_stratum=by_stratum)
        if isinstance(plots, bool):
            return possible if plots else []
        chosen = [self.kind("plots", word, (*possible, "all", "none")) for word in check.names(plots)]
        return [plot for plot in possible if plot in chosen or "all" in chosen]


def possible_plots(method: str, stat: str, *, grouped: bool, by_stratum: bool) -> list[str]:
    """Return the plots that apply. `by_stratum` says that the study's events are known for each stratum."""
    plots = ["dist"]
    if by_stratum:
        plots.append(stat)
        if method == "indirect":
            plots.append("smr")
        elif grouped:
            plots.append("effect")
    if grouped:
        plots.append("groups")
    return plots


def overall_events(given: object) -> OverallEvents | None:
    """Check `pop_event`, the study's events where they are not known by stratum."""
    if isinstance(given, Mapping) or (isinstance(given, str) and "=" in given):
        by_group = check.pairs("pop_event", given, "must give each group's events, as in {'A': 12, 'B': 30}.")
        return {group: check.number("pop_event", x, "0 or above", lambda x: x >= 0) for group, x in by_group.items()}
    if isinstance(given, str) and as_number(given) is None:
        return given
    return check.size("pop_event", given)


def is_asked(value: object) -> bool:
    """Tell whether an argument that is a flag, or else a kind, asks for its table."""
    return str(value).lower() != "false"
