"""What stdrate() has to say of its estimates: what is missing from them, and where their confidence limits are weak."""

import numpy as np

from stand.analyses.stdrate.estimates import StdrateEstimates
from stand.errors import Log
from stand.standardization.advice import advise_on_rates, advise_on_smr
from stand.standardization.empty_strata import MOST_NOTED, warn_of_empty_strata, warn_of_groups
from stand.stats import limits

_OTHER_UNIT = 90  # an SMR so far from 1 is more likely a slip of units, which is a factor of 100 or more
_UNLIKE = 0.05  # the P below which the strata's effects are said to differ


def remark_on(estimates: StdrateEstimates, log: Log) -> None:
    options, usable = estimates.options, ~estimates.counts.by.failed
    if options.method == "mh":
        _warn_of_unpaired_strata(estimates, log)
        _note_unlike_effects(estimates, log)
    elif options.method == "direct":
        warn_of_empty_strata(estimates.counts, options.empty_strata, log)
    elif options.stat == "rate":
        _warn_of_other_units(estimates, log)
    _warn_of_missing_results(estimates, log)
    if options.stat == "mean":
        means = estimates.standardized[usable]
        if (np.isnan(means.variance) & ~np.isnan(means.value)).any():
            text = "A stratum with one subject has no variance, so the standard error is missing. Merge strata."
            log.warn("one-subject-stratum", text)
    elif not estimates.rates_alone:
        _advise(estimates, log)


def _advise(estimates: StdrateEstimates, log: Log) -> None:
    options, usable = estimates.options, ~estimates.counts.by.failed
    if estimates.rates:
        advise_on_rates(estimates.rates, estimates.effects, log)
    elif estimates.smr:
        smr, lower = estimates.smr.value[usable], estimates.limits.lower[usable]
        advise_on_smr(estimates.observed[usable], smr, lower, options.cl, log)
    has_normal_limits = "StrataStats" in options.printed and options.stats_cl == "normal"
    if has_normal_limits and (limits.normal(estimates.strata, options.level).lower < 0).any():
        better = "strata_stats='poisson'" if options.stat == "rate" else "strata_stats='wilson'"
        log.note(
            "negative-limit", f"A stratum's lower limit is below zero. With few events, {better} gives better ones."
        )


def _warn_of_unpaired_strata(estimates: StdrateEstimates, log: Log) -> None:
    counts = estimates.counts
    unweighted = (counts.total > 0) & (estimates.weights == 0) & ~counts.by.failed[:, None, None]
    if unweighted.any():
        by, unit, stratum = np.argwhere(unweighted)[0]
        log.warn(
            "unweighted-strata",
            f"Strata with data from only one group of a pair have no Mantel-Haenszel weight ({unweighted.sum()} in "
            f"all), as {counts.by.prefix(by)}{counts.place(unit, stratum)}.",
        )


def _warn_of_other_units(estimates: StdrateEstimates, log: Log) -> None:
    usable = ~estimates.counts.by.failed
    observed, expected = np.nansum(estimates.observed[usable]), np.nansum(estimates.expected[usable])
    if observed >= 10 and expected and not 1 / _OTHER_UNIT < observed / expected < _OTHER_UNIT:
        log.warn_in_print(
            "reference-unit",
            f"The study has {observed:,.0f} events where {expected:.4g} are expected. Is the reference in another "
            "unit? Check the unit of both person-times, and for rates per person-year give ref_rate_mult=1.",
        )


def _note_unlike_effects(estimates: StdrateEstimates, log: Log) -> None:
    is_tested = estimates.effects and not estimates.too_many_strata_effects
    if is_tested and (estimates.homogeneity()["Pearson"].p < _UNLIKE).any():
        log.note(
            "unlike-effects",
            f"The strata's effects differ (P < {_UNLIKE} in Homogeneity), so a Mantel-Haenszel effect depends on its "
            "weights. method='direct' gives the effect in a population that you choose.",
        )


def _warn_of_missing_results(estimates: StdrateEstimates, log: Log) -> None:
    by, labels = estimates.counts.by, estimates.counts.labels
    faults = sorted(by.faults.items())[:MOST_NOTED]
    texts = [f"{by.prefix(index)}its results are missing. {fault}" for index, fault in faults]
    warn_of_groups("missing-results", texts, len(by.faults), "a fault", log)
    lack = "no expected events" if estimates.smr else "no data to standardize"
    absent = np.argwhere(np.isnan((estimates.smr or estimates.standardized).value) & ~by.failed[:, None])
    texts = [f"{by.prefix(b)}{labels[unit]} has {lack}, so its results are missing." for b, unit in absent[:MOST_NOTED]]
    warn_of_groups("missing-results", texts, len(absent), lack, log)
