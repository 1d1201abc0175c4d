"""match="sas": levels are matched exactly, unless the analysis can only be done by folding them."""

from collections import defaultdict
from dataclasses import replace

from stand.analyses.stdrate.counts import count
from stand.analyses.stdrate.estimates import Estimates, estimate
from stand.analyses.stdrate.options import Options
from stand.analyses.stdrate.reading import Sums
from stand.data.values import fold
from stand.errors import Log, StandError, listed
from stand.sums.request import Tally


def matched(sums: Sums, options: Options, log: Log) -> Estimates:
    if options.match != "sas":
        return estimate(count(sums, options, log), options, log)
    found, said = _attempt(sums, options)
    if isinstance(found, StandError) or found.counts.by.faults:
        folded, said_then = _attempt(sums, replace(options, match="fold"))
        if isinstance(folded, Estimates) and (
            isinstance(found, StandError) or len(folded.counts.by.faults) < len(found.counts.by.faults)
        ):
            fault = found if isinstance(found, StandError) else next(iter(found.counts.by.faults.values()))
            log.warn(
                "levels-folded",
                f"SAS matches levels exactly, and would stop here, so they were folded (match='fold'). {fault}",
            )
            log.add(*said_then.notes)
            return folded
    log.add(*said.notes)
    if isinstance(found, StandError):
        raise found
    _warn_of_near_twins(sums.study.tally, log)
    return found


def _attempt(sums: Sums, options: Options) -> tuple[Estimates | StandError, Log]:
    log = Log(quiet=True)
    try:
        return estimate(count(sums, options, log), options, log), log
    except StandError as error:
        return error, log


def _warn_of_near_twins(study: Tally, log: Log) -> None:
    for name, key in study.keys.items():
        families: dict[str, set[str]] = defaultdict(set)
        for value in key.values:
            if isinstance(value, str):
                families[fold(value)].add(value.rstrip(" "))
        if twins := [text for family in families.values() if len(family) > 1 for text in sorted(family)]:
            log.warn(
                "near-spellings",
                f"data: in {name}, {listed(twins)} differ only in case or blanks, and are kept apart as in SAS.",
            )
