"""What stdrate() has to say of its estimates: what is missing from them, and where their limits are weak."""

import numpy as np

from stand.analyses.stdrate.estimates import Estimates
from stand.errors import Log, counted
from stand.standardization import advice as few_events
from stand.standardization import counts as standardizing
from stand.stats import limits

_SHOWN = 5  # BY groups named in one warning
_OTHER_UNIT = 90  # an SMR so far from 1 is more likely a slip of units, which is a factor of 100 or more
_UNLIKE = 0.05  # the P below which the strata's effects are said to differ


def add(found: Estimates, log: Log) -> None:
    if found.options.method == "mh":
        _of_unpaired_strata(found, log)
        _of_unlike_effects(found, log)
    elif found.options.method == "direct":
        _of_empty_strata(found, log)
    elif found.options.stat == "rate":
        _of_other_units(found, log)
    _of_missing_results(found, log)
    if found.options.stat == "mean":
        main, usable = found.standardized, ~found.counts.by.failed[:, None]
        if (np.isnan(main.variance) & ~np.isnan(main.value) & usable).any():
            log.warn(
                "one-subject-stratum",
                "A stratum with one subject has no variance, so the standard error is missing. Merge strata.",
            )
    elif not found.counts.bare:
        _of_impossible_limits(found, log)
        _of_few_events(found, log)


def _of_unpaired_strata(found: Estimates, log: Log) -> None:
    by = found.counts.by
    if (lost := (found.total > 0) & (found.weights == 0) & ~by.failed[:, None, None]).any():
        index, unit, stratum = np.argwhere(lost)[0]
        log.warn(
            "unweighted-strata",
            f"Strata with data from only one group of a pair have no Mantel-Haenszel weight ({lost.sum()} in all), "
            f"as {by.prefix(index)}{found.counts.place(found.units[unit], stratum)}.",
        )


def _of_other_units(found: Estimates, log: Log) -> None:
    usable = ~found.counts.by.failed
    observed, expected = np.nansum(found.observed[usable]), np.nansum(found.expected[usable])
    if observed >= 10 and expected and not 1 / _OTHER_UNIT < observed / expected < _OTHER_UNIT:
        log.warn_in_print(
            "reference-unit",
            f"The study has {observed:,.0f} events where {expected:.4g} are expected. Is the reference in another "
            "unit? Check the unit of both person-times, and for rates per person-year give ref_rate_mult=1.",
        )


def _of_unlike_effects(found: Estimates, log: Log) -> None:
    if found.effect and not found.too_many_strata_effects and (found.homogeneity()["Pearson"].p < _UNLIKE).any():
        log.note(
            "unlike-effects",
            f"The strata's effects differ (P < {_UNLIKE} in Homogeneity), so a Mantel-Haenszel effect depends on its "
            "weights. method='direct' gives the effect in a population that you choose.",
        )


def _of_empty_strata(found: Estimates, log: Log) -> None:
    by, standard = found.counts.by, found.counts.standard
    assert standard
    weights = standard.total[:, None]
    places = np.argwhere(((found.total == 0) & (weights > 0)).any(-1) & found.total.any(-1) & ~by.failed[:, None])
    rule, texts = found.options.empty_strata, []
    for index, unit in places[:_SHOWN]:
        apart = standardizing.rescaled_apart(found.total[index], weights[index], rule)
        texts.append(by.prefix(index) + found.empty_strata(index, unit) + apart)
    _warn_of_some("empty-stratum", texts, len(places), log)


def _of_missing_results(found: Estimates, log: Log) -> None:
    counts, by = found.counts, found.counts.by
    failed = [f"{by.prefix(index)}its results are missing. {fault}" for index, fault in sorted(by.faults.items())]
    _warn_of_some("missing-results", failed[:_SHOWN], len(failed), log)
    for text in failed[_SHOWN:1000]:
        log.note("missing-results", text)
    lack = "no expected events" if found.smr else "no data to standardize"
    absent = np.argwhere(np.isnan((found.smr or found.standardized).value) & ~by.failed[:, None])
    texts = [
        f"{by.prefix(b)}{counts.group_label(found.units[u])} has {lack}, so its results are missing."
        for b, u in absent[:_SHOWN]
    ]
    _warn_of_some("missing-results", texts, len(absent), log)


def _better_limits(found: Estimates) -> str:
    if found.smr:
        return "cl='poisson'"
    return "cl='wilson'" if found.options.stat == "risk" else "cl='gamma'"


def _of_impossible_limits(found: Estimates, log: Log) -> None:
    options, usable, better = found.options, ~found.counts.by.failed[:, None], _better_limits(found)
    if ((found.limits.lower < 0) & usable).any():
        log.note("negative-limit", f"A lower limit is below zero. With few events, {better} gives better limits.")
    if "StrataStats" in options.printed and options.stats_cl == "normal":
        kind = "'poisson'" if options.stat == "rate" else "'wilson'"
        if (limits.normal(found.strata, options.level).lower < 0).any():
            log.note(
                "negative-limit",
                f"A stratum's lower limit is below zero. With few events, strata_stats={kind} gives better ones.",
            )
    if (((found.smr or found.standardized).value == 0) & usable).any() and options.cl in ("normal", "lognormal"):
        log.note("no-events-limits", f"With no events, {options.cl} limits say nothing. {better} gives an upper limit.")


def _of_few_events(found: Estimates, log: Log) -> None:
    options, usable, risk = found.options, ~found.counts.by.failed[:, None], found.options.stat == "risk"
    if found.smr:
        one = np.ones(1)
        few = few_events.scarce(found.observed[..., None], one, one, risk=False)
    else:
        few = few_events.scarce(found.events, found.total, found.weights, risk=risk)
    small = risk and not found.smr and bool((few_events.tiny(found.total, found.weights) & usable).any())
    better = [_better_limits(found)] if options.cl in ("normal", "lognormal") else []
    if found.effect and options.effect_cl == "wald":
        if small and options.method == "mh" and options.effect == "diff":
            better.append("effect_cl='sato' or 'score'")
        else:
            better.append("effect_cl='score'" + (", for a ratio of risks" if options.effect == "oddsratio" else ""))
    few_events.advise(log, few=bool((few & usable).any()), small=small, options=better)


def _warn_of_some(code: str, texts: list[str], count: int, log: Log) -> None:
    for text in texts:
        log.warn(code, text)
    if count > len(texts):
        log.warn(code, f"{counted(count - len(texts), 'more group')} likewise, after: {texts[-1]}")
