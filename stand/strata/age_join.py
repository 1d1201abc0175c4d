"""Joins a study's age bands to a reference's by range, and refuses what does not fit."""

import math
from itertools import pairwise

from stand.errors import Log, StandError, listed
from stand.strata.ages import Band

_AS_GOOD_AS_OPEN = 99


def refuse_overlaps(bands: dict[int, Band], place: str, advice: str = "") -> None:
    for band, later in pairwise(bands.values()):
        if later.first <= band.last:
            raise StandError(f"{place}: the age bands {_named(band)} and {_named(later)} overlap.{advice}")


def refuse_gaps(bands: dict[int, Band], place: str, advice: str) -> None:
    for band, later in pairwise(bands.values()):
        if later.first > band.last + 1:
            gap = Band(int(band.last) + 1, later.first - 1).text
            raise StandError(
                f"{place}: the age bands {_named(band)} and {_named(later)} leave a gap at age {gap}.{advice}"
            )


def finer(study: dict[int, Band], reference: dict[int, Band]) -> dict[int, list[int]]:
    """Return, for each reference band that several study bands fill between them, those bands."""
    filling = {}
    for place, wide in reference.items():
        parts = [at for at, band in study.items() if wide.first <= band.first and band.last <= wide.last]
        if len(parts) > 1 and study[parts[0]].first == wide.first and _reaches(study[parts[-1]], wide):
            filling[place] = parts
    return filling


def runs(bands: list[Band]) -> list[list[int]]:
    """Return the places of the bands, parted wherever one does not follow on from the one before."""
    places: list[list[int]] = []
    for place, band in enumerate(bands):
        if not places or band.first > bands[place - 1].last + 1:
            places.append([])
        places[-1].append(place)
    return places


def _reaches(part: Band, whole: Band) -> bool:
    return part.last == whole.last or (math.isinf(whole.last) and part.last >= _AS_GOOD_AS_OPEN)


def collapse(
    study: dict[int, Band], reference: dict[int, Band], places: tuple[str, str], advice: str, log: Log
) -> dict[int, int]:
    """Return, for each reference band inside the study's range, the study band that holds it."""
    holder = {}
    for place, band in study.items():
        parts = {at: part for at, part in reference.items() if part.first <= band.last and band.first <= part.last}
        for part in parts.values():
            if part.first < band.first or part.last > band.last:
                raise StandError(
                    f"{places[0]}: the age band {_named(band)} cuts through {_named(part)} of {places[1]}. "
                    f"Give age_breaks that both have, so that both are merged to them.{advice}"
                )
        _check_covered(band, list(parts.values()), places, advice, log)
        holder.update(dict.fromkeys(parts, place))
    return holder


def _check_covered(band: Band, parts: list[Band], places: tuple[str, str], advice: str, log: Log) -> None:
    start = band.first
    if parts and band.open_below and parts[0].first > 0:
        start = parts[0].first
        log.warn(
            "band-before-reference",
            f"{places[1]} begins at age {start}, so {band.label!r} has only the weight of the ages from there.",
        )
    for part in parts:
        if part.first > start:
            break
        if part is parts[-1] and _reaches(part, band):
            return
        start = int(part.last) + 1
    has = f" Within that band it has only {listed(part.label for part in parts)}." if parts else ""
    raise StandError(
        f"{places[1]} has a gap: nothing for age {start}, which lies in {_named(band)} of {places[0]}.{has}{advice}"
    )


def _named(band: Band) -> str:
    return repr(band.label) if band.label == band.text else f"{band.label!r} (ages {band.text})"
