"""incidence()'s data sets: which terms they hold and in what order, their rates, and their effects."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stand.analyses.incidence.counts import TermCounts, TermPath
from stand.analyses.incidence.options import IncidenceOptions
from stand.errors import Log
from stand.standardization.effects import Effects
from stand.standardization.rates import Rates
from stand.stats.estimate import divide

ANY = "Any event"


def shown_terms(terms: TermCounts, options: IncidenceOptions, log: Log) -> TermCounts:
    """Keep the terms that the table shows, in its order: each under the one above it, the most frequent first."""
    paths = terms.paths
    frequency = terms.counts.events.sum((1, 2))
    rank = {path: (-size, path[-1:]) for path, size in zip(paths, frequency.tolist(), strict=True)}
    depth = min(max(map(len, paths)), 2)  # a third level, such as severity, stays whole under its term
    percent = 100 * divide(terms.cases, terms.subjects.total.sum(-1)).max(-1)
    every = [term for term, path in enumerate(paths) if len(path) == depth and frequency[term]]
    common = [term for term in every if percent[term] >= options.min_percent - 1e-9]
    chosen = sorted((paths[term] for term in common), key=lambda path: (rank[path], path))[: options.top]
    if len(chosen) < len(every):
        text = f"The table shows {len(chosen)} of {len(every)} terms. The rows above them include the others."
        log.note("terms-hidden", text)
    kept = {(), *(path[:size] for path in chosen for size in range(1, depth + 1))}
    kept |= {path for path, size in zip(paths, frequency, strict=True) if size and path[:depth] in kept}
    ordered = sorted(kept, key=lambda path: [rank[path[: n + 1]] for n in range(len(path))])
    places = {path: term for term, path in enumerate(paths)}
    shown = [places[path] for path in ordered]
    return replace(terms, paths=ordered, counts=terms.counts.mapped(lambda sums: sums[shown]), cases=terms.cases[shown])


def rate_rows(terms: TermCounts, rates: Rates, options: IncidenceOptions) -> pd.DataFrame:
    crude = rates.crude()
    unit = options.unit
    subjects = terms.subjects.with_total() if options.total else terms.subjects
    columns = {
        "total": np.tile(subjects.total.sum(-1).astype(np.int64), len(terms.paths)),
        "events": crude.counts.events.astype(np.int64),
        "pyears": crude.counts.sizes * (np.nan if options.measure == "risk" else 1),
        "crude": crude.estimate.value * unit,
        "crudelcl": crude.limits.lower * unit,
        "crudeucl": crude.limits.upper * unit,
        "adjrate": rates.estimate.value * unit,
        "adjse": rates.estimate.se * unit,
        "adjlcl": rates.limits.lower * unit,
        "adjucl": rates.limits.upper * unit,
    }
    return _frame(terms.paths, {"group": rates.counts.labels}, columns)


def effect_rows(terms: TermCounts, effects: Effects) -> pd.DataFrame:
    first, second = ([terms.counts.labels[group] for group in side] for side in effects.pairs)
    lower, upper = effects.limits
    columns = {"estimate": effects.value, "lcl": lower, "ucl": upper, "pvalue": effects.effect.test[1]}
    return _frame(terms.paths, {"group": first, "versus": second}, columns)


def _frame(paths: list[TermPath], labels: dict[str, list[str]], values: dict[str, Any]) -> pd.DataFrame:
    terms: dict[str, list[Any]] = {
        "level": [len(path) for path in paths],
        "term": [path[-1] if path else ANY for path in paths],
        "parent": [path[-2] if len(path) > 1 else "" for path in paths],
    }
    columns: dict[str, Any] = {name: pd.Index(x).repeat(len(labels["group"])) for name, x in terms.items()}
    columns |= {name: pd.Index(x * len(paths), dtype=str) for name, x in labels.items()}
    return pd.DataFrame(columns | {name: x.ravel() for name, x in values.items()})
