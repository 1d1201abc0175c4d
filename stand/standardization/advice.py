"""Notes on whether the default confidence limits can be trusted on the data at hand, and on which would be sound."""

from collections.abc import Iterable

import numpy as np

from stand.errors import Log
from stand.standardization.effects import Effects
from stand.standardization.rates import Rates
from stand.stats.estimate import Array, divide

_FEW = 20  # events. Normal limits cover 89% with 8, and 95% with 40
_LOST = 0.1  # the share of a risk's variance that p(1 - p)/n misses, where strata are small
_APPROXIMATE = ("normal", "lognormal")


def advise_on_rates(rates: Rates, effects: Effects | None, log: Log, shown: Iterable[Rates] = ()) -> None:
    """Note where the limits of standardized rates and their effects are unsound, or those `shown` beside them."""
    counts, cl = rates.counts, rates.method.cl
    usable = ~counts.by.failed
    is_risk = counts.statistic == "risk"
    better = "cl='wilson'" if is_risk else "cl='gamma'"
    for each in (rates, *shown):
        _note_impossible_limits(each.estimate.value[usable], each.limits.lower[usable], cl, better, log)
    events, total, weights = counts.events[usable], counts.total[usable], rates.weights[usable]
    steps = np.nan_to_num(divide(weights, total))
    fewest = _effective(events, steps)
    if is_risk:
        fewest = np.minimum(fewest, _effective(total - events, steps))
    tiny = is_risk and bool((divide((steps**2).sum(-1), (steps * weights).sum(-1)) > _LOST).any())
    remedies = [better] if cl in _APPROXIMATE else []
    if effects and len(effects.pairs.first) and effects.method.cl == "wald":
        if tiny and rates.mantel_haenszel and effects.method.effect == "diff":
            remedies.append("effect_cl='sato' or 'score'")
        else:
            instead = ", for a ratio of risks" if effects.method.effect == "oddsratio" else ""
            remedies.append(f"effect_cl='score'{instead}")
    _note_few_events(fewest[steps.any(-1)], remedies, log, tiny=tiny)


def advise_on_smr(observed: Array, smr: Array, lower: Array, cl: str, log: Log) -> None:
    _note_impossible_limits(smr, lower, cl, "cl='poisson'", log)
    _note_few_events(observed, ["cl='poisson'"] if cl in _APPROXIMATE else [], log, tiny=False)


def _note_impossible_limits(values: Array, lower: Array, cl: str, better: str, log: Log) -> None:
    if (lower < 0).any():
        log.note("negative-limit", f"A lower limit is below zero. With few events, {better} gives better limits.")
    if (values == 0).any() and cl in _APPROXIMATE:
        log.note("no-events-limits", f"With no events, {cl} limits say nothing. {better} gives an upper limit.")


def _effective(events: Array, steps: Array) -> Array:
    """Return the number of events that a standardized rate rests on, given what each adds to it."""
    return np.nan_to_num(divide((steps * events).sum(-1) ** 2, (steps**2 * events).sum(-1)))


def _note_few_events(events: Array, remedies: list[str], log: Log, *, tiny: bool) -> None:
    few = (events < _FEW - 1e-9).any()
    if remedies and (few or tiny):
        cause = f"An estimate rests on fewer than {_FEW} events (or non-events)" if few else "Some strata are tiny"
        text = f"{cause}, where the default limits cover less than they claim. Give {' and '.join(remedies)}."
        log.note("few-events", text)
