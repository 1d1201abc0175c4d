"""One outcome's rows of the macro's three data sets."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stand.analyses.stand_macro.counts import OutcomeCounts
from stand.analyses.stand_macro.options import StandOptions
from stand.errors import Log, listed
from stand.results.columns import column_name, shown_values
from stand.standardization.effects import Effects, compare_estimates
from stand.standardization.pairs import Pairs
from stand.standardization.rates import Rates
from stand.stats.estimate import Array, Estimate, Limits

GENERAL_POPULATION = "General population"
_TB3_COLUMNS = ("outcome", "measure", "group", "events", "total", "rate", "weight")


@dataclass(frozen=True, kw_only=True)
class OutcomeRows:
    """One outcome's rows of each data set, with their BY group as the index."""

    counted: OutcomeCounts
    groups: list[str]  # those that have a rate, of which the total is the last
    tb1: pd.DataFrame
    tb2: pd.DataFrame
    tb3: pd.DataFrame


def outcome_rows(
    counted: OutcomeCounts, rates: Rates, effects: Effects, options: StandOptions, log: Log
) -> OutcomeRows:
    counts = rates.counts
    crude = rates.crude()
    unit = options.unit
    crude_limits, limits = _limits(crude, options), _limits(rates, options)
    adjusted = rates.estimate.times(unit)
    overall = {
        "events": counts.events.sum(-1).astype(np.int64),
        "total": counts.total.sum(-1).astype(np.int64),
        "crude": crude.estimate.value * unit,
        "crudelcl": crude_limits.lower,
        "crudeucl": crude_limits.upper,
        "adjrate": adjusted.value,
        "adjlcl": limits.lower,
        "adjucl": limits.upper,
        "adjse": adjusted.se,
    }
    levels = {column_name(x.variable, _TB3_COLUMNS, log): shown_values(x).take(x.codes) for x in counts.strata.axes}
    by_stratum = {
        "events": counts.events.astype(np.int64),
        "total": counts.total.astype(np.int64),
        "rate": rates.strata.value * unit,
        "weight": rates.standardized.shares,
    }
    comparisons = [_comparison_rows(effects, counts.labels, log)]
    if options.reported:
        against_reported = _against_reported(rates, len(counted.counts.labels), *options.reported, options, log)
        comparisons.append(_comparison_rows(against_reported, [*counts.labels, GENERAL_POPULATION], log))
    tb2 = pd.concat([frame for frame in comparisons if len(frame)] or comparisons).sort_index(kind="stable")
    tb2.insert(0, "outcome", pd.Index([counted.outcome]).repeat(len(tb2)))
    tb1, tb3 = _rows(counted, counts.labels, {}, overall), _rows(counted, counts.labels, levels, by_stratum)
    return OutcomeRows(counted=counted, groups=counts.labels, tb1=tb1, tb2=tb2, tb3=tb3)


def _limits(rates: Rates, options: StandOptions) -> Limits:
    lower, upper = rates.limits.times(options.unit)
    return Limits(np.maximum(lower, 0) if options.clip else lower, upper)


def _rows(
    counted: OutcomeCounts, groups: list[str], levels: Mapping[str, Any], values: Mapping[str, Any]
) -> pd.DataFrame:
    """Return a row for each cell of the values, which run over BY groups, groups, and perhaps strata."""
    places = np.indices(next(iter(values.values())).shape)
    by, group, stratum = places[0].ravel(), places[1].ravel(), places[-1].ravel()
    labels = {"outcome": counted.outcome, "measure": counted.measure, "group": pd.Index(groups).take(group)}
    labels |= {name: column.take(stratum) for name, column in levels.items()}
    return pd.DataFrame(labels | {name: column.ravel() for name, column in values.items()}, by)


def _comparison_rows(effects: Effects, labels: list[str], log: Log) -> pd.DataFrame:
    first, second = ([labels[group] for group in side] for side in effects.pairs)
    z, pvalue = effects.effect.test
    if len(untested := np.flatnonzero(((effects.se == 0) & np.isnan(z)).any(0))):
        pairs = listed((f"{first[pair]} and {second[pair]}" for pair in untested), quote=False)
        log.note("zero-standard-error", f"The standard error is 0 for {pairs}, so P is missing.")
    lower, upper = effects.limits
    values = {"diff": effects.value, "se": effects.se, "lcl": lower, "ucl": upper, "z": z, "pvalue": pvalue}
    if effects.method.effect == "ratio":
        values |= {"diff": np.full_like(z, np.nan), "ratio": effects.value}
    sides = {"group1": pd.Index(first * len(z), dtype=str), "group2": pd.Index(second * len(z), dtype=str)}
    by = np.arange(len(z)).repeat(len(first))
    return pd.DataFrame(sides | {name: column.ravel() for name, column in values.items()}, by)


def _against_reported(
    rates: Rates, groups: int, rate: float, variance: float | None, options: StandOptions, log: Log
) -> Effects:
    """Compare each of the first `groups` with a reported rate, which is in the display unit already."""
    adjusted = rates.estimate[:, :groups].times(options.unit)
    _check_reported(rate, variance, adjusted.value, options.unit, log)
    if options.effect_cl == "score":
        log.note("reported-rate-wald", "A reported rate has no counts, so the comparisons with it keep Wald's limits.")
    pairs = Pairs(np.arange(groups), np.full(groups, -1))
    reported = Estimate(np.array(rate), np.array(variance or 0))
    return compare_estimates(adjusted, reported, pairs, replace(options.effect_method("wald"), unit=1))


def _check_reported(rate: float, variance: float | None, adjusted: Array, unit: float, log: Log) -> None:
    seen = adjusted[adjusted > 0]
    if len(seen) and rate and not seen.min() / 10 <= rate <= seen.max() * 10:
        log.warn(
            "reported-rate-unit",
            f"rprate={rate:g} is far from the groups' rates ({seen.min():.4g} to {seen.max():.4g}). "
            f"Is it in the display unit, per {unit:g}?",
        )
    # A variance given for the proportion implies a survey that is unit² times too large.
    if variance and rate and (variance > rate**2 or rate * unit / variance > max(2e6, 1e4 * unit)):
        log.warn(
            "reported-variance-unit",
            f"rptvar={variance:g} gives rprate={rate:g} a standard error of {variance**0.5:.3g}. "
            f"Is it a variance, in the square of the display unit (per {unit:g})?",
        )
