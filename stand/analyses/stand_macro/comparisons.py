"""stand()'s comparisons: of the groups with each other, and with a reported rate."""

import numpy as np
import pandas as pd

from stand.analyses.stand_macro.counts import Counts
from stand.analyses.stand_macro.labels import GENERAL_POPULATION, Names
from stand.analyses.stand_macro.options import Options
from stand.data.source import Codes
from stand.errors import Log, StandError, listed
from stand.standardization import counts as standardizing
from stand.standardization.groups import versus
from stand.stats import direct, effects, score
from stand.stats.effects import Effect
from stand.stats.estimate import Estimate


def compared(counts: Counts, adjusted: direct.Standardized, names: Names, options: Options, log: Log) -> pd.DataFrame:
    """The rows of tb2, with each one's BY group as its index."""
    groups, ratio = len(names.groups), options.effect == "ratio"
    rates, (first, second) = adjusted.estimate[:, :groups].times(options.unit), _pairs(counts, names, options, log)
    wald = effects.ratio if ratio else effects.difference
    if options.effect_cl == "score" and len(first):
        standardizing.check_cells(counts.by.size, len(first), len(counts.strata))
        (x1, n1, w1), (x2, n2, w2) = (
            (counts.events[:, side], counts.total[:, side], adjusted.weights[:, side]) for side in (first, second)
        )
        pairs = score.Counts.of(x1, n1, x2, n2, w1, risk=options.dist == "B")
        standardizing.warn_of_other_strata(pairs, (w1, w2), log)
        effect, unit = effects.by_score(pairs, options.exact_level, of_ratio=ratio), 1 if ratio else options.unit
    else:
        effect, unit = wald(rates[:, first], rates[:, second], options.level), 1
    frames = [_rows(effect, unit, [names.groups[x] for x in first], [names.groups[x] for x in second], ratio, log)]
    if options.reported:
        rate, variance = options.reported
        _check_reported(rate, variance, rates, options, log)
        if options.effect_cl == "score":
            log.note(
                "reported-rate-wald", "A reported rate has no counts, so the comparisons with it keep Wald's limits."
            )
        effect = wald(rates, Estimate(np.array(rate), np.array(variance or 0)), options.level)
        frames.append(_rows(effect, 1, names.groups, [GENERAL_POPULATION] * groups, ratio, log))
    found = pd.concat([frame for frame in frames if len(frame)] or frames).sort_index(kind="stable")
    found.insert(0, "outcome", pd.Index([names.outcome]).repeat(len(found)))
    return found


def _pairs(counts: Counts, names: Names, options: Options, log: Log) -> tuple[Codes, Codes]:
    groups = len(names.groups)
    if options.versus is not None:
        return standardizing.pairs(groups, versus(counts.groups, names.groups, options.versus))
    reason = standardizing.too_many_pairs(groups)
    if reason := reason or standardizing.too_many_comparisons(counts.by.size, groups * (groups - 1) // 2):
        if "P" not in options.suppressed:
            raise StandError(f"group_var: {reason}. Is it a subject id? If not, give `versus`, or sup='P'.")
        log.note("too-many-comparisons", f"tb2 has no pairs of groups: {reason}.")
    return standardizing.pairs(0 if reason else groups)


def _rows(effect: Effect, unit: float, first: list[str], second: list[str], ratio: bool, log: Log) -> pd.DataFrame:
    z, pvalue = effect.test
    if len(flat := np.flatnonzero(((effect.tested.se == 0) & np.isnan(z)).any(0))):
        pairs = listed((f"{first[pair]} and {second[pair]}" for pair in flat), quote=False)
        log.note("zero-standard-error", f"The standard error is 0 for {pairs}, so P is missing.")
    values = {
        "diff": np.full_like(z, np.nan) if ratio else effect.value * unit,
        "se": effect.tested.se * unit,
        "lcl": effect.limits.lower * unit,
        "ucl": effect.limits.upper * unit,
        "z": z,
        "pvalue": pvalue,
        **({"ratio": effect.value} if ratio else {}),
    }
    sides = {"group1": pd.Index(first * len(z), dtype=str), "group2": pd.Index(second * len(z), dtype=str)}
    return pd.DataFrame(sides | {name: x.ravel() for name, x in values.items()}, np.arange(len(z)).repeat(len(first)))


def _check_reported(rate: float, variance: float | None, rates: Estimate, options: Options, log: Log) -> None:
    seen, unit = rates.value[rates.value > 0], options.unit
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
