"""stand()'s estimates for one outcome."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stand.analyses.stand_macro import comparisons
from stand.analyses.stand_macro.counts import Counts
from stand.analyses.stand_macro.labels import Names
from stand.analyses.stand_macro.options import Options
from stand.errors import Log, StandError
from stand.standardization import advice as few_events
from stand.standardization import counts as standardizing
from stand.stats import crude, direct
from stand.stats.estimate import Array, Limits, divide

MOST_NOTES = 5
_TB3_COLUMNS = ("outcome", "measure", "group", "events", "total", "rate", "weight")


@dataclass(frozen=True)
class Estimates:
    """One outcome's rows of each data set, with their BY group as the index."""

    tb1: pd.DataFrame
    tb2: pd.DataFrame
    tb3: pd.DataFrame
    footnotes: dict[int, list[str]]  # by BY group


def estimate(counts: Counts, names: Names, options: Options, log: Log) -> Estimates:
    footnotes, weights = _empty_strata(counts, names, options, log), _weights(counts, options)
    events, total = counts.events, counts.total
    if options.total:
        events, total = (np.concatenate([x, x.sum(1, keepdims=True)], axis=1) for x in (events, total))
    adjusted = _standardize(events, total, weights, options)
    # The crude rate is the standardized rate of one stratum, which gives it the same kind of limits.
    unadjusted = _standardize(events.sum(-1, keepdims=True), total.sum(-1, keepdims=True), np.ones(1), options)
    crude_limits, limits = _limits(unadjusted, options), _limits(adjusted, options)
    rates, groups = adjusted.estimate.times(options.unit), names.shown(options)
    values = {
        "events": events.sum(-1).astype(np.int64),
        "total": total.sum(-1).astype(np.int64),
        "crude": unadjusted.estimate.value * options.unit,
        "crudelcl": crude_limits.lower,
        "crudeucl": crude_limits.upper,
        "adjrate": rates.value,
        "adjlcl": limits.lower,
        "adjucl": limits.upper,
        "adjse": rates.se,
    }
    tb1 = _rows(names, groups, {}, values)
    _advise(tb1, counts, weights, options, log)
    levels = {
        standardizing.column_name(x.variable, _TB3_COLUMNS, log): standardizing.shown_values(x).take(x.codes)
        for x in counts.strata.axes
    }
    values = {
        "events": events.astype(np.int64),
        "total": total.astype(np.int64),
        "rate": divide(events, total) * options.unit,
        "weight": adjusted.shares,
    }
    tb2 = comparisons.compared(counts, adjusted, names, options, log)
    return Estimates(tb1, tb2, _rows(names, groups, levels, values), footnotes)


def _rows(names: Names, groups: list[str], levels: Mapping[str, Any], values: Mapping[str, Any]) -> pd.DataFrame:
    """One row for each cell of the values, which run over BY groups, groups, and perhaps strata."""
    places = np.indices(next(iter(values.values())).shape)
    by, group, stratum = places[0].ravel(), places[1].ravel(), places[-1].ravel()
    labels = {"outcome": names.outcome, "measure": names.measure, "group": pd.Index(groups).take(group)}
    labels |= {name: each.take(stratum) for name, each in levels.items()}
    return pd.DataFrame(labels | {name: each.ravel() for name, each in values.items()}, by)


def _weights(counts: Counts, options: Options) -> Array:
    weights = counts.weights
    if options.weight_decimals is not None:
        weights = np.round(weights / weights.sum(), options.weight_decimals)
    if options.empty_strata == "common":
        weights = standardizing.common_weights(counts.total.reshape(-1, len(weights)), weights, axis=0)[0]
        if not weights.any():
            raise StandError("empty_strata='common': no stratum with weight has subjects of every group. Merge strata.")
    return weights


def _advise(tb1: pd.DataFrame, counts: Counts, weights: Array, options: Options, log: Log) -> None:
    better = "cl='wilson'" if options.dist == "B" else "cl='gamma'"
    if options.cl == "normal" and (np.minimum(tb1.crudelcl, tb1.adjlcl) < 0).any():
        log.note("negative-limit", f"A lower limit is below zero. With few events, {better} gives better limits.")
    if options.cl == "lognormal" and (tb1.adjrate == 0).any():
        log.note("no-events-limits", f"A rate of 0 has no lognormal limits. {better} gives an upper limit.")
    sound = [better] if options.cl in ("normal", "lognormal") else []
    if options.effect_cl == "wald" and len(counts.groups.values) > 1:
        sound.append("effect_cl='score'")
    few_events.advise(
        log,
        few=bool(few_events.scarce(counts.events, counts.total, weights, risk=options.dist == "B").any()),
        small=options.dist == "B" and bool(few_events.tiny(counts.total, weights).any()),
        options=sound,
    )


def _standardize(events: Array, total: Array, weights: Array, options: Options) -> direct.Standardized:
    strata = crude.risk(events, total) if options.dist == "B" else crude.rate(events, total)
    return direct.standardize(strata, events, total, weights, keep_empty=options.empty_strata == "zero")


def _limits(rate: direct.Standardized, options: Options) -> Limits:
    level = options.exact_level if options.cl == "wilson" else options.level
    lower, upper = direct.confidence_limits(rate, options.cl, level).times(options.unit)
    return Limits(np.maximum(lower, 0) if options.clip else lower, upper)


def _empty_strata(counts: Counts, names: Names, options: Options, log: Log) -> dict[int, list[str]]:
    """The footnotes of each BY group."""
    footnotes: dict[int, list[str]] = defaultdict(list)
    every = counts.total.reshape(-1, len(counts.weights))
    apart, warned = standardizing.rescaled_apart(every, counts.weights, options.empty_strata), 0
    for by, group in np.argwhere(((counts.total == 0) & (counts.weights > 0)).any(-1)).tolist():
        label, total = counts.by.prefix(by) + names.groups[group], counts.total[by, group]
        if not total[counts.weights > 0].any():
            text = f"{label} has no analysed rows in a stratum with weight, so it has no adjusted rate."
        else:
            text = standardizing.empty_strata(label, total, counts.weights, counts.strata, options.empty_strata)
        if options.empty_strata == "error":
            raise StandError(f"empty_strata='error': {text}")
        footnotes[by].append(text)
        if (warned := warned + 1) <= MOST_NOTES:
            log.warn("empty-stratum", text + apart)
        elif warned <= 1000:
            log.note("empty-stratum", text)
    if warned > MOST_NOTES:
        log.warn(
            "empty-stratum", f"{warned - MOST_NOTES} more groups have empty strata; tb3 has them with a total of 0."
        )
    return dict(footnotes)
