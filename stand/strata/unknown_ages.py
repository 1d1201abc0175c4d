"""Rows of counts whose age is not stated. Publishers leave them out of an age-adjusted rate, and so do we."""

from collections.abc import Collection

import numpy as np

from stand.data.values import fold
from stand.errors import Log, counted, listed
from stand.strata import ages, special_levels
from stand.sums.grouping import regrouped
from stand.sums.request import Tally


def without_unknown(tally: Tally, name: str, known: Collection[str], log: Log) -> Tally:
    """Leave out the rows of unknown age, unless their folded label is among those `known` to be strata."""
    key = tally.keys[name]
    labels = {place: value for place, value in enumerate(key.values) if isinstance(value, str)}
    places = [place for place, label in labels.items() if special_levels.is_unknown(label) and fold(label) not in known]
    if not places or not (ages.is_age(key.variable) or ages.has_range(ages.bands(list(labels.values())))):
        return tally
    # Persons of unknown age who have a denominator of their own may be meant as a stratum.
    sized = set(key.codes[tally.sums["total"] > 0].tolist()) if {"total", "events"} <= tally.sums.keys() else set()
    places = [place for place in places if place not in sized or special_levels.is_not_stated(labels[place])]
    cells = np.isin(key.codes, places)
    if not cells.any():
        return tally
    what = f"{counted(tally.rows[cells].sum(), 'row')} with {name}={listed(labels[place] for place in places)}"
    if "total" in tally.sums and "events" not in tally.sums:
        log.warn(
            "unknown-age", f"{tally.origin}: left out {what}, with a total of {tally.sums['total'][cells].sum():,.10g}."
        )
    elif (events := tally.sums.get("events", tally.rows))[cells].any() or not tally.complete[cells].all():
        share = f"{events[cells].sum():,.10g} of the {events.sum():,.10g} events"
        if tally.present and not next(iter(tally.present.values()))[cells].all():
            share += ", and any that it withholds"
        log.warn_in_print("unknown-age", f"{tally.origin}: left out {what}, and so {share}.")
    return regrouped(tally, list(tally.keys), ~cells, "of unknown age")
