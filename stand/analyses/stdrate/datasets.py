"""stdrate()'s data sets, under their ODS names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stand.analyses.stdrate.estimates import StdrateEstimates
from stand.data.source import Codes
from stand.results.columns import shown_values
from stand.standardization.effects import Effects
from stand.stats import indirect, limits
from stand.stats.estimate import Array, ChiSquare, divide, z_test
from stand.strata.levels import Levels
from stand.sums.request import Mask

METHODS = {"direct": "Direct Standardization", "indirect": "Indirect Standardization", "mh": "Mantel-Haenszel"}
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
class DataSetRows:
    """A data set, with each row's BY group."""

    frame: pd.DataFrame
    by: Codes

    def of(self, members: range) -> "DataSetRows":
        part = slice(*np.searchsorted(self.by, [members.start, members.stop]))
        return DataSetRows(self.frame.iloc[part], self.by[part])


@dataclass(frozen=True)
class StdrateDataSets:
    estimates: StdrateEstimates
    names: Mapping[str, str]  # each variable's column

    @property
    def stat(self) -> str:
        return self.estimates.options.stat.capitalize()

    @property
    def size(self) -> str:
        return "PopTime" if self.stat == "Rate" else "NObs"

    @property
    def effect_column(self) -> str:
        kind = self.estimates.options.effect
        return "OddsRatio" if kind == "oddsratio" else self.stat + kind.capitalize()

    def builders(self) -> dict[str, Callable[[], DataSetRows]]:
        """Return every data set that applies, in the order in which SAS prints them."""
        estimates = self.estimates
        by_stratum = estimates.effects is not None and not estimates.too_many_strata_effects
        applies = {
            "StrataStats": (self.strata_stats, True),
            "StrataEffect": (self.strata_effect, by_stratum),
            "StrataSMR": (self.strata_smr, estimates.smr is not None and estimates.options.pop_event is None),
            "SMR": (self.smr, estimates.smr is not None),
            **({"Homogeneity": (self.homogeneity, len(estimates.units) > 1)} if estimates.smr else {}),
            f"Std{self.stat}": (self.standardized, True),
            "Effect": (self.effect, estimates.effects is not None),
            **({"Homogeneity": (self.strata_homogeneity, by_stratum)} if estimates.effects else {}),
            "AttrFraction": (self.fractions, estimates.fractions is not None),
        }
        return {name: build for name, (build, wanted) in applies.items() if wanted}

    def information(self, by: int | None = None) -> list[tuple[str, str]]:
        counts, options = self.estimates.counts, self.estimates.options
        listed = counts.total.sum(1) > 0
        if counts.standard:  # SAS counts the strata that only the reference has
            listed |= (counts.standard.weights > 0) | ~np.isnan(counts.standard.rates)
        strata = (listed if by is None else listed[by : by + 1]).any(0).sum()
        lines = {
            "Data Set": self.estimates.accounts[0].origin.name,
            "Group Variable": counts.groups and counts.groups.variable.name,
            "Reference Data Set": counts.standard and counts.standard.name,
            "Method": METHODS[options.method],
            "Statistic": self.stat,
            "Number of Strata": str(strata),
            "Rate Multiplier": options.stat == "rate" and f"{options.mult:.15g}",
        }
        return [(label, value) for label, value in lines.items() if isinstance(value, str)]

    def standardized(self) -> DataSetRows:
        estimates, options = self.estimates, self.estimates.options
        mult = options.mult
        total = estimates.counts.total.sum(-1)
        columns = {
            "ObservedEvents": estimates.observed,
            self.size: total,
            f"Crude{self.stat}": divide(estimates.observed, total) * mult,
            f"RefCrude{self.stat}": self._reference_crude[:, None] * mult,
            "ExpectedEvents": estimates.expected.sum(-1),
            f"Ref{self.size}": estimates.weights.sum(-1),
            "Smr": estimates.smr.value if estimates.smr else np.nan,
            f"Std{self.stat}": estimates.standardized.value * mult,
            "StdErr": estimates.standardized.se * mult,
            "LowerCL": estimates.limits.lower * mult,
            "UpperCL": estimates.limits.upper * mult,
        }
        if estimates.rates_alone:
            columns |= dict.fromkeys(("ObservedEvents", self.size, f"Crude{self.stat}"), np.array(np.nan))
        rows = self._rows(self._units(), self._without_events(columns), total.shape)
        described = {"Method": METHODS[options.method], "Type": options.cl.capitalize()}
        multiplier = {"RateMult": mult} if self.stat == "Rate" else {}
        return DataSetRows(rows.frame.assign(**described, **multiplier), rows.by)

    def strata_stats(self) -> DataSetRows:
        estimates, options = self.estimates, self.estimates.options
        mult = options.mult
        events, total = estimates.counts.events, estimates.counts.total
        lower, upper = limits.of_ratio(estimates.strata, events, total, options.stats_cl, options.level)
        columns = {
            "ObservedEvents": events,
            self.size: total,
            "PopProp": divide(total, total.sum(-1, keepdims=True)),
            f"Crude{self.stat}": estimates.strata.value * mult,
            "StdErr": estimates.strata.se * mult,
            "LowerCL": lower * mult,
            "UpperCL": upper * mult,
            f"Ref{self.size}": estimates.weights,
            "RefProp": divide(estimates.weights, estimates.weights.sum(-1, keepdims=True)),
            f"RefCrude{self.stat}": self._reference_rates * mult,
            "ExpectedEvents": estimates.expected,
        }
        if estimates.rates_alone:
            columns |= dict.fromkeys(("ObservedEvents", self.size, "PopProp", "LowerCL", "UpperCL"), np.array(np.nan))
        return self._strata_rows(self._units(), self._without_events(columns), estimates.counts.total > 0)

    def strata_smr(self) -> DataSetRows:
        estimates = self.estimates
        smr, (lower, upper) = estimates.strata_smr()
        columns = {
            "ObservedEvents": estimates.counts.events,
            self.size: estimates.counts.total,
            f"RefCrude{self.stat}": self._reference_rates * estimates.options.mult,
            "ExpectedEvents": estimates.expected,
            "Smr": smr.value,
            "StdErr": smr.se,
            "SmrLcl": lower,
            "SmrUcl": upper,
        }
        return self._strata_rows(self._units(), columns, estimates.counts.total > 0)

    def smr(self) -> DataSetRows:
        estimates = self.estimates
        assert estimates.smr and estimates.smr_limits
        logarithm = indirect.log_smr(estimates.smr)
        z, p = z_test(logarithm) if estimates.options.cl == "lognormal" else z_test(estimates.smr, 1)
        columns = {
            "ObservedEvents": estimates.observed,
            "ExpectedEvents": estimates.expected.sum(-1),
            "Smr": estimates.smr.value,
            "StdErr": estimates.smr.se,
            "SmrLcl": estimates.smr_limits.lower,
            "SmrUcl": estimates.smr_limits.upper,
            "Z": z,
            "ProbZ": p,
            "LogSmr": logarithm.value,
            "LogStdErr": logarithm.se,
            "ProbExact": indirect.exact_p(estimates.observed, estimates.expected.sum(-1)),
        }
        return self._rows(self._units(), columns, z.shape)

    def homogeneity(self) -> DataSetRows:
        estimates = self.estimates
        risk = self.stat == "Risk"
        tests = {"Pearson": indirect.pearson(estimates.observed, estimates.expected, estimates.counts.total, risk=risk)}
        if not risk:
            tests["Likelihood Ratio"] = indirect.likelihood_ratio(estimates.observed, estimates.expected)
        return self._tests({}, tests)

    def strata_homogeneity(self) -> DataSetRows:
        return self._tests(self._pairs(), self.estimates.homogeneity())

    def effect(self) -> DataSetRows:
        effects = self.estimates.effects
        assert effects
        return self._rows(self._pairs(), self._effect_columns(effects), effects.value.shape)

    def strata_effect(self) -> DataSetRows:
        total, pairs = self.estimates.counts.total, self.estimates.pairs
        present = (total[:, pairs.first] > 0) | (total[:, pairs.second] > 0)
        return self._strata_rows(self._pairs(), self._effect_columns(self.estimates.strata_effects()), present)

    def fractions(self) -> DataSetRows:
        fractions = self.estimates.fractions
        assert fractions
        both = fractions.among_exposed, fractions.in_population
        values = np.stack([np.stack([value, *ends]) for value, ends in both], axis=-1)
        parameters = pd.Index([f"Attributable {self.stat}", f"Population Attributable {self.stat}"])
        keys = {**self._group("", self.estimates.units[fractions.exposed]), "Parameter": (parameters, 2)}
        return self._rows(keys, dict(zip(("Estimate", "LowerCL", "UpperCL"), values, strict=True)), values.shape[1:])

    @property
    def _reference_crude(self) -> Array:
        standard = self.estimates.counts.standard
        return standard.crude if standard and self.estimates.smr else np.full(self.estimates.counts.by.size, np.nan)

    @property
    def _reference_rates(self) -> Array:
        standard = self.estimates.counts.standard
        return standard.rates[:, None] if standard and self.estimates.smr else np.array(np.nan)

    def _without_events(self, columns: dict[str, Any]) -> dict[str, Any]:
        about_events = ("ObservedEvents", "ExpectedEvents", "RefCrudeMean", "Smr") if self.stat == "Mean" else ()
        return {name: values for name, values in columns.items() if name not in about_events}

    def _tests(self, keys: Keys, tests: Mapping[str, ChiSquare]) -> DataSetRows:
        columns = dict(zip(("ChiSq", "DF", "ProbChiSq"), np.stack(list(tests.values()), axis=-1), strict=True))
        shape = columns["DF"].shape
        return self._rows({**keys, "Test": (pd.Index(list(tests)), len(shape) - 1)}, columns, shape)

    def _effect_columns(self, effects: Effects) -> dict[str, Array]:
        options = self.estimates.options
        z, p = effects.effect.test
        return {
            self.stat: effects.sides[0] * options.mult,
            f"Comp{self.stat}": effects.sides[1] * options.mult,
            self.effect_column: effects.value,
            "LowerCL": effects.limits.lower,
            "UpperCL": effects.limits.upper,
            **({} if options.effect == "diff" else {"LogRatio": effects.effect.tested.value}),
            "StdErr": effects.se,
            "Z": z,
            "ProbZ": p,
        }

    def _group(self, column: str, places: Codes) -> Keys:
        groups = self.estimates.counts.groups
        if groups is None:
            return {}
        return {column or self.names[groups.variable.name]: (shown_values(groups).take(places), 1)}

    def _units(self) -> Keys:
        units = self.estimates.units
        if self.estimates.options.method != "mh":
            return self._group("", units)
        return {**self._group("", units), **self._group("Versus", units.reshape(-1, 2)[:, ::-1].ravel())}

    def _pairs(self) -> Keys:
        first, second = (self.estimates.units[side] for side in self.estimates.pairs)
        return {**self._group("group1", first), **self._group("group2", second)}

    def _keys(self, axes: Sequence[Levels], axis: int) -> Keys:
        return {self.names[x.variable.name]: (shown_values(x).take(x.codes), axis) for x in axes}

    def _strata_rows(self, keys: Keys, columns: Mapping[str, Any], present: Mask) -> DataSetRows:
        index = np.cumsum(self.estimates.counts.total.any(1, keepdims=True), axis=-1)
        keys = {**keys, **self._keys(self.estimates.counts.strata.axes, 2)}
        return self._rows(keys, {**columns, "StratumIndex": index}, present.shape, present)

    def _rows(
        self, keys: Keys, columns: Mapping[str, Any], shape: tuple[int, ...], present: Mask | None = None
    ) -> DataSetRows:
        """Return a row for each cell of `shape` that is `present`. A BY group that failed keeps its keys alone."""
        by = self.estimates.counts.by
        places = np.nonzero(np.ones(shape, dtype=bool) if present is None else present)
        failed = by.failed[places[0]]
        data: dict[str, Any] = {
            name: values.take(places[axis]) for name, (values, axis) in {**self._keys(by.axes, 0), **keys}.items()
        }
        for name, values in columns.items():
            chosen = np.broadcast_to(values, shape)[places]
            data[name] = chosen if name == "StratumIndex" else np.where(failed, np.nan, chosen)
        return DataSetRows(pd.DataFrame(data), places[0])
