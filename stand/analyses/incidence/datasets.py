"""incidence()'s estimates: which terms are shown, their rates, and the comparisons."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stand.analyses.incidence.counts import Counts, Path
from stand.analyses.incidence.options import Options
from stand.data.source import Codes
from stand.errors import Log, StandError
from stand.standardization import counts as standardizing
from stand.standardization import groups as grouping
from stand.stats import crude, direct, effects, score
from stand.stats.effects import Effect
from stand.stats.estimate import Array, Limits, divide
from stand.stats.lexis import YEAR

ANY, TOTAL = "Any event", "Total"


@dataclass(frozen=True)
class Rates:
    """By term and group, and `events` and `sizes` by stratum too."""

    events: Array
    sizes: Array  # subjects, or person-years
    standardized: direct.Standardized
    limits: Limits


@dataclass(frozen=True)
class Estimates:
    paths: list[Path]  # in the order of the table
    groups: list[str]  # with the total, if there is one
    pairs: list[tuple[str, str]]
    rates: pd.DataFrame
    effects: pd.DataFrame


def estimate(counts: Counts, options: Options, log: Log) -> Estimates:
    shown = _shown(counts, options, log)
    paths, groups = [counts.paths[term] for term in shown], list(counts.labels)
    figures = {name: x[shown] for name, x in counts.sums.items()}
    figures |= {f"all {name}": np.broadcast_to(x, figures["events"].shape) for name, x in counts.sizes.items()}
    if options.total:
        if TOTAL.casefold() in map(str.casefold, groups):
            raise StandError(f"total=True adds a group {TOTAL!r}, but there is one. Leave its rows out with `where`.")
        groups.append(TOTAL)
        figures = {name: np.concatenate([x, x.sum(1, keepdims=True)], axis=1) for name, x in figures.items()}
    pooled = _rates({name: x.sum(-1, keepdims=True) for name, x in figures.items()}, np.ones(1), options)
    adjusted, unit = _rates(figures, counts.weights, options), options.unit
    rates = {
        "total": figures["all subjects"].sum(-1).astype(np.int64),
        "events": pooled.events[..., 0].astype(np.int64),
        "pyears": pooled.sizes[..., 0] * (np.nan if options.measure == "risk" else 1),
        "crude": pooled.standardized.estimate.value * unit,
        "crudelcl": pooled.limits.lower * unit,
        "crudeucl": pooled.limits.upper * unit,
        "adjrate": adjusted.standardized.estimate.value * unit,
        "adjse": adjusted.standardized.estimate.se * unit,
        "adjlcl": adjusted.limits.lower * unit,
        "adjucl": adjusted.limits.upper * unit,
    }
    first, second = _pairs(counts, len(paths), options)
    effect, scale = _compared(adjusted, first, second, options), 1 if options.effect == "ratio" else unit
    lower, upper = effect.limits.times(scale)
    compared = {"estimate": effect.value * scale, "lcl": lower, "ucl": upper, "pvalue": effect.test[1]}
    sides = {"group": [groups[x] for x in first], "versus": [groups[x] for x in second]}
    pairs = list(zip(*sides.values(), strict=True))
    return Estimates(paths, groups, pairs, _frame(paths, {"group": groups}, rates), _frame(paths, sides, compared))


def _frame(paths: list[Path], labels: dict[str, list[str]], values: dict[str, Any]) -> pd.DataFrame:
    terms: dict[str, list[Any]] = {
        "level": [len(path) for path in paths],
        "term": [path[-1] if path else ANY for path in paths],
        "parent": [path[-2] if len(path) > 1 else "" for path in paths],
    }
    columns: dict[str, Any] = {name: pd.Index(x).repeat(len(labels["group"])) for name, x in terms.items()}
    columns |= {name: pd.Index(own * len(paths), dtype=str) for name, own in labels.items()}
    return pd.DataFrame(columns | {name: x.ravel() for name, x in values.items()})


def _shown(counts: Counts, options: Options, log: Log) -> list[int]:
    """The terms in the order of the table: each under the one above it, the most frequent first."""
    paths, subjects = counts.paths, counts.sums["subjects"].sum(-1)
    frequency = counts.sums["events" if options.measure == "all" else "subjects"].sum((1, 2))
    rank = {path: (-size, path[-1:]) for path, size in zip(paths, frequency.tolist(), strict=True)}
    depth = min(max(map(len, paths)), 2)  # a third level, such as severity, stays whole under its term
    percent = 100 * divide(subjects, counts.sizes["subjects"].sum(-1)).max(-1)
    every = [term for term, path in enumerate(paths) if len(path) == depth and frequency[term]]
    common = [term for term in every if percent[term] >= options.min_percent - 1e-9]
    chosen = sorted((paths[term] for term in common), key=lambda path: (rank[path], path))[: options.top]
    if len(chosen) < len(every):
        log.note(
            "terms-hidden",
            f"The table shows {len(chosen)} of {len(every)} terms. The rows above them include the others.",
        )
    kept = {(), *(path[:size] for path in chosen for size in range(1, depth + 1))}
    kept |= {path for path, size in zip(paths, frequency, strict=True) if size and path[:depth] in kept}
    places = {path: term for term, path in enumerate(paths)}
    return [places[x] for x in sorted(kept, key=lambda path: [rank[path[: n + 1]] for n in range(len(path))])]


def _rates(figures: dict[str, Array], weights: Array, options: Options) -> Rates:
    if options.measure == "risk":
        events, sizes = figures["subjects"], figures["all subjects"]
        strata = crude.risk(events, sizes)
    elif options.measure == "first":
        events, sizes = figures["subjects"], (figures["all days"] - figures["spared"]) / YEAR
        strata = crude.rate(events, sizes)
    else:
        events, sizes = figures["events"], figures["all days"] / YEAR
        squares = figures["squares"], figures["products"] / YEAR, figures["all day squares"] / YEAR**2
        strata = crude.recurrent(events, sizes, *squares, figures["all subjects"])
    found = direct.standardize(strata, events, sizes, weights)
    # In one stratum, gamma limits are the exact Poisson ones.
    limits = direct.confidence_limits(found, "wilson" if options.measure == "risk" else "gamma", options.level)
    if options.measure == "all":
        robust = direct.confidence_limits(found, "lognormal", options.level)
        limits = Limits(*(np.where(found.events > 0, *ends) for ends in zip(robust, limits, strict=True)))
    return Rates(events, sizes, found, limits)


def _pairs(counts: Counts, terms: int, options: Options) -> tuple[Codes, Codes]:
    groups = len(counts.labels)
    against = None if options.versus is None else grouping.versus(counts.groups, counts.labels, options.versus)
    pairs = groups * (groups - 1) // 2 if against is None else groups - 1
    if reason := standardizing.too_many_comparisons(terms, pairs, len(counts.weights)):
        raise StandError(f"group: {reason}. Compare each with one by `versus`, or show fewer terms.")
    return standardizing.pairs(groups, against)


def _compared(rates: Rates, first: Codes, second: Codes, options: Options) -> Effect:
    estimate, ratio = rates.standardized.estimate, options.effect == "ratio"
    if options.measure == "all" or not len(first):
        return (effects.ratio if ratio else effects.difference)(estimate[:, first], estimate[:, second], options.level)
    x1, n1, x2, n2 = (x[:, side] for side in (first, second) for x in (rates.events, rates.sizes))
    pairs = score.Counts.of(x1, n1, x2, n2, rates.standardized.weights[:, first], risk=options.measure == "risk")
    effect = effects.by_score(pairs, options.level, of_ratio=ratio)
    if options.measure == "risk" or not ratio:
        return effect
    (b1, of_first), (b2, of_second) = (
        (estimate.value[:, side], Limits(*(end[:, side] for end in rates.limits))) for side in (first, second)
    )
    return replace(effect, limits=effects.mover_ratio(b1, of_first, b2, of_second))
