"""stdrate()'s data sets, under their ODS names."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stand.analyses.stdrate.estimates import Estimates
from stand.data.source import Codes
from stand.standardization import counts as standardizing
from stand.stats import indirect, limits
from stand.stats.effects import Effect
from stand.stats.estimate import Array, ChiSquare, divide, z_test
from stand.strata.levels import Levels
from stand.sums.request import Mask

METHODS = {
    "direct": "Direct Standardization",
    "indirect": "Indirect Standardization",
    "mh": "Mantel-Haenszel",
}
# The columns of any of the data sets, which a variable's name must not take.
RESERVED = (
    *"ObservedEvents ExpectedEvents PopTime NObs PopProp RefPopTime RefNObs RefProp StdErr LowerCL UpperCL".split(),
    *"Method RateMult Type Smr SmrLcl SmrUcl LogSmr LogStdErr Z ProbZ LogRatio OddsRatio Parameter Estimate".split(),
    *"StratumIndex Versus group1 group2 Test ChiSq DF ProbChiSq ProbExact".split(),
    *(
        form.format(stat)
        for stat in ("Rate", "Risk", "Mean")
        for form in ("{}", "Comp{}", "Crude{}", "RefCrude{}", "Std{}", "{}Ratio", "{}Diff")
    ),
)
Keys = Mapping[str, tuple["pd.Index[Any]", int]]  # a key column's values, and the axis along which they lie


@dataclass(frozen=True)
class Rows:
    """A data set, with each row's BY group."""

    frame: pd.DataFrame
    by: Codes

    def of(self, members: range) -> "Rows":
        part = slice(*np.searchsorted(self.by, [members.start, members.stop]))
        return Rows(self.frame.iloc[part], self.by[part])


@dataclass(frozen=True)
class DataSets:
    found: Estimates
    names: Mapping[str, str]  # each variable's column

    @property
    def stat(self) -> str:
        return self.found.options.stat.capitalize()

    @property
    def size(self) -> str:
        return "PopTime" if self.stat == "Rate" else "NObs"

    @property
    def effect_column(self) -> str:
        kind = self.found.options.effect
        return "OddsRatio" if kind == "oddsratio" else self.stat + kind.capitalize()

    def builders(self) -> dict[str, Callable[[], Rows]]:
        """Every data set that applies, in the order in which SAS prints them."""
        found = self.found
        by_stratum = found.effect is not None and not found.too_many_strata_effects
        applies = {
            "StrataStats": (self.strata_stats, True),
            "StrataEffect": (self.strata_effect, by_stratum),
            "StrataSMR": (self.strata_smr, found.smr is not None and found.options.pop_event is None),
            "SMR": (self.smr, found.smr is not None),
            **({"Homogeneity": (self.homogeneity, len(found.units) > 1)} if found.smr else {}),
            f"Std{self.stat}": (self.standardized, True),
            "Effect": (self.effect, found.effect is not None),
            **({"Homogeneity": (self.strata_homogeneity, by_stratum)} if found.effect else {}),
            "AttrFraction": (self.fractions, found.fractions is not None),
        }
        return {name: build for name, (build, wanted) in applies.items() if wanted}

    def information(self, by: int | None = None) -> list[tuple[str, str]]:
        counts, options = self.found.counts, self.found.options
        listed = counts.total.sum(1) > 0
        if counts.standard:  # SAS counts the strata that only the reference has
            listed |= (counts.standard.total > 0) | ~np.isnan(counts.standard.rate)
        strata = (listed if by is None else listed[by : by + 1]).any(0).sum()
        lines = {
            "Data Set": counts.inputs[0].origin.name,
            "Group Variable": counts.groups and counts.groups.variable.name,
            "Reference Data Set": counts.standard and counts.standard.name,
            "Method": METHODS[options.method],
            "Statistic": self.stat,
            "Number of Strata": str(strata),
            "Rate Multiplier": options.stat == "rate" and f"{options.mult:.15g}",
        }
        return [(label, value) for label, value in lines.items() if isinstance(value, str)]

    def standardized(self) -> Rows:
        found, options, mult = self.found, self.found.options, self.found.options.mult
        total = found.total.sum(-1)
        columns = {
            "ObservedEvents": found.observed,
            self.size: total,
            f"Crude{self.stat}": divide(found.observed, total) * mult,
            f"RefCrude{self.stat}": self._reference_crude[:, None] * mult,
            "ExpectedEvents": found.expected.sum(-1),
            f"Ref{self.size}": found.weights.sum(-1),
            "Smr": found.smr.value if found.smr else np.nan,
            f"Std{self.stat}": found.standardized.value * mult,
            "StdErr": found.standardized.se * mult,
            "LowerCL": found.limits.lower * mult,
            "UpperCL": found.limits.upper * mult,
        }
        if found.counts.bare:
            columns |= dict.fromkeys(("ObservedEvents", self.size, f"Crude{self.stat}"), np.array(np.nan))
        rows = self._rows(self._units(), self._without_events(columns), total.shape)
        described = {"Method": METHODS[options.method], "Type": options.cl.capitalize()}
        return Rows(rows.frame.assign(**described, **({"RateMult": mult} if self.stat == "Rate" else {})), rows.by)

    def strata_stats(self) -> Rows:
        found, options, mult = self.found, self.found.options, self.found.options.mult
        lower, upper = limits.of_ratio(found.strata, found.events, found.total, options.stats_cl, options.level)
        columns = {
            "ObservedEvents": found.events,
            self.size: found.total,
            "PopProp": divide(found.total, found.total.sum(-1, keepdims=True)),
            f"Crude{self.stat}": found.strata.value * mult,
            "StdErr": found.strata.se * mult,
            "LowerCL": lower * mult,
            "UpperCL": upper * mult,
            f"Ref{self.size}": found.weights,
            "RefProp": divide(found.weights, found.weights.sum(-1, keepdims=True)),
            f"RefCrude{self.stat}": self._reference_rates * mult,
            "ExpectedEvents": found.expected,
        }
        if found.counts.bare:
            columns |= dict.fromkeys(("ObservedEvents", self.size, "PopProp", "LowerCL", "UpperCL"), np.array(np.nan))
        return self._strata_rows(self._units(), self._without_events(columns), found.total > 0)

    def strata_smr(self) -> Rows:
        found = self.found
        smr, (lower, upper) = found.strata_smr()
        columns = {
            "ObservedEvents": found.events,
            self.size: found.total,
            f"RefCrude{self.stat}": self._reference_rates * found.options.mult,
            "ExpectedEvents": found.expected,
            "Smr": smr.value,
            "StdErr": smr.se,
            "SmrLcl": lower,
            "SmrUcl": upper,
        }
        return self._strata_rows(self._units(), columns, found.total > 0)

    def smr(self) -> Rows:
        found = self.found
        assert found.smr and found.smr_limits
        logarithm = indirect.log_smr(found.smr)
        z, p = z_test(logarithm) if found.options.cl == "lognormal" else z_test(found.smr, 1)
        columns = {
            "ObservedEvents": found.observed,
            "ExpectedEvents": found.expected.sum(-1),
            "Smr": found.smr.value,
            "StdErr": found.smr.se,
            "SmrLcl": found.smr_limits.lower,
            "SmrUcl": found.smr_limits.upper,
            "Z": z,
            "ProbZ": p,
            "LogSmr": logarithm.value,
            "LogStdErr": logarithm.se,
            "ProbExact": indirect.exact_p(found.observed, found.expected.sum(-1)),
        }
        return self._rows(self._units(), columns, z.shape)

    def homogeneity(self) -> Rows:
        found, risk = self.found, self.stat == "Risk"
        tests = {"Pearson": indirect.pearson(found.observed, found.expected, found.total, risk=risk)}
        if not risk:
            tests["Likelihood Ratio"] = indirect.likelihood_ratio(found.observed, found.expected)
        return self._tests({}, tests)

    def strata_homogeneity(self) -> Rows:
        return self._tests(self._pairs(), self.found.homogeneity())

    def effect(self) -> Rows:
        assert self.found.effect and self.found.compared
        columns = self._effect_columns(*self.found.compared, self.found.effect)
        return self._rows(self._pairs(), columns, self.found.effect.value.shape)

    def strata_effect(self) -> Rows:
        found, (first, second) = self.found, self.found.pairs
        columns = self._effect_columns(
            found.strata.value[:, first], found.strata.value[:, second], found.strata_effect()
        )
        return self._strata_rows(self._pairs(), columns, (found.total[:, first] > 0) | (found.total[:, second] > 0))

    def fractions(self) -> Rows:
        found = self.found
        assert found.fractions and found.exposed is not None
        values = np.stack([np.stack([value, *ends]) for value, ends in found.fractions], axis=-1)
        parameters = pd.Index([f"Attributable {self.stat}", f"Population Attributable {self.stat}"])
        keys = {**self._group("", found.units[found.exposed]), "Parameter": (parameters, 2)}
        return self._rows(keys, dict(zip(("Estimate", "LowerCL", "UpperCL"), values, strict=True)), values.shape[1:])

    @property
    def _reference_crude(self) -> Array:
        standard = self.found.counts.standard
        return standard.crude if standard and self.found.smr else np.full(self.found.counts.by.size, np.nan)

    @property
    def _reference_rates(self) -> Array:
        standard = self.found.counts.standard
        return standard.rate[:, None] if standard and self.found.smr else np.array(np.nan)

    def _without_events(self, columns: dict[str, Any]) -> dict[str, Any]:
        about_events = ("ObservedEvents", "ExpectedEvents", "RefCrudeMean", "Smr") if self.stat == "Mean" else ()
        return {name: values for name, values in columns.items() if name not in about_events}

    def _tests(self, keys: Keys, tests: Mapping[str, ChiSquare]) -> Rows:
        columns = dict(zip(("ChiSq", "DF", "ProbChiSq"), np.stack(list(tests.values()), axis=-1), strict=True))
        shape = columns["DF"].shape
        return self._rows({**keys, "Test": (pd.Index(list(tests)), len(shape) - 1)}, columns, shape)

    def _effect_columns(self, first: Array, second: Array, effect: Effect) -> dict[str, Array]:
        options = self.found.options
        scale, (z, p) = options.mult if options.effect == "diff" else 1, effect.test
        return {
            self.stat: first * options.mult,
            f"Comp{self.stat}": second * options.mult,
            self.effect_column: effect.value * scale,
            "LowerCL": effect.limits.lower * scale,
            "UpperCL": effect.limits.upper * scale,
            **({} if options.effect == "diff" else {"LogRatio": effect.tested.value}),
            "StdErr": effect.tested.se * scale,
            "Z": z,
            "ProbZ": p,
        }

    def _group(self, column: str, places: Codes) -> Keys:
        groups = self.found.counts.groups
        if groups is None:
            return {}
        return {column or self.names[groups.variable.name]: (standardizing.shown_values(groups).take(places), 1)}

    def _units(self) -> Keys:
        units = self.found.units
        partners = (
            self._group("Versus", units.reshape(-1, 2)[:, ::-1].ravel()) if self.found.options.method == "mh" else {}
        )
        return {**self._group("", units), **partners}

    def _pairs(self) -> Keys:
        first, second = (self.found.units[side] for side in self.found.pairs)
        return {**self._group("group1", first), **self._group("group2", second)}

    def _keys(self, axes: list[Levels] | tuple[Levels, ...], axis: int) -> Keys:
        return {self.names[x.variable.name]: (standardizing.shown_values(x).take(x.codes), axis) for x in axes}

    def _strata_rows(self, keys: Keys, columns: Mapping[str, Any], present: Mask) -> Rows:
        index = np.cumsum(self.found.total.any(1, keepdims=True), axis=-1)
        keys = {**keys, **self._keys(self.found.counts.strata.axes, 2)}
        return self._rows(keys, {**columns, "StratumIndex": index}, present.shape, present)

    def _rows(
        self, keys: Keys, columns: Mapping[str, Any], shape: tuple[int, ...], present: Mask | None = None
    ) -> Rows:
        """One row for each cell of `shape` that is `present`. A BY group that failed keeps its keys alone."""
        by = self.found.counts.by
        places = np.nonzero(np.ones(shape, dtype=bool) if present is None else present)
        failed = by.failed[places[0]]
        data: dict[str, Any] = {
            name: values.take(places[axis]) for name, (values, axis) in {**self._keys(by.axes, 0), **keys}.items()
        }
        for name, values in columns.items():
            own = np.broadcast_to(values, shape)[places]
            data[name] = own if name == "StratumIndex" else np.where(failed, np.nan, own)
        return Rows(pd.DataFrame(data), places[0])
