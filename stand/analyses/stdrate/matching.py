"""match="sas": levels are matched exactly, unless the analysis can only be done by folding them."""

from collections.abc import Callable
from dataclasses import replace

from stand.analyses.stdrate.estimates import StdrateEstimates
from stand.analyses.stdrate.options import StdrateOptions
from stand.analyses.stdrate.reading import StdrateSums
from stand.errors import Log, StandError, listed
from stand.strata.levels import near_spellings

Analyse = Callable[[StdrateSums, StdrateOptions, Log], StdrateEstimates]


def matched_as_in_sas(analyse: Analyse, sums: StdrateSums, options: StdrateOptions, log: Log) -> StdrateEstimates:
    exact, exact_log = _attempt(analyse, sums, options)
    if isinstance(exact, StandError) or exact.counts.by.faults:
        folded, folded_log = _attempt(analyse, sums, replace(options, match="fold"))
        if isinstance(folded, StdrateEstimates) and (
            isinstance(exact, StandError) or len(folded.counts.by.faults) < len(exact.counts.by.faults)
        ):
            fault = exact if isinstance(exact, StandError) else next(iter(exact.counts.by.faults.values()))
            text = f"SAS matches levels exactly, and would stop here, so they were folded (match='fold'). {fault}"
            log.warn("levels-folded", text)
            log.add(*folded_log.notes)
            return folded
    log.add(*exact_log.notes)
    if isinstance(exact, StandError):
        raise exact
    for name, key in sums.study.tally.keys.items():
        if near := near_spellings(value.rstrip(" ") for value in key.values if isinstance(value, str)):
            text = f"data: in {name}, {listed(near)} differ only in case or blanks, and are kept apart as in SAS."
            log.warn("near-spellings", text)
    return exact


def _attempt(analyse: Analyse, sums: StdrateSums, options: StdrateOptions) -> tuple[StdrateEstimates | StandError, Log]:
    log = Log(quiet=True)
    try:
        return analyse(sums, options, log), log
    except StandError as error:
        return error, log
