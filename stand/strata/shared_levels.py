"""One variable of the cases and of their population, as one list of levels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stand.data.source import Origin
from stand.errors import Log, StandError, listed
from stand.strata import age_join, ages
from stand.strata.levels import Levels
from stand.strata.variable_join import matching
from stand.sums.request import Mask


def common(
    cases: Levels,
    with_events: Mask,
    people: Levels,
    sized: Mask,
    breaks: Sequence[int] | None,
    origins: tuple[Origin, Origin],
    log: Log,
) -> Levels:
    """Return the levels of both. The codes are those of the cases' chosen cells, followed by the population's."""
    if breaks:
        cases, people = (
            ages.cut(cases, breaks, with_events, origins[0].role),
            ages.cut(people, breaks, sized, origins[1].role),
        )
    cases, people = cases.among(with_events), people.among(sized)
    if len(matching(cases, people)) < len(cases.values) and not cases.exact and not breaks:
        cases, people = _in_common_bands(cases, people, origins, log)
    pairs = matching(cases, people)
    values = list(people.values)
    labels = {**people.variable.value_labels, **cases.variable.value_labels}
    for level, value in enumerate(cases.values):
        if level not in pairs:
            pairs[level] = len(values)
            values.append(value)
        elif value in cases.variable.value_labels and values[pairs[level]] not in people.variable.value_labels:
            values[pairs[level]] = value  # the code that has a label
    case_codes = np.array([pairs[level] for level in range(len(cases.values))], dtype=np.int64)[
        cases.codes[with_events]
    ]
    return Levels(
        replace(cases.variable, value_labels=labels), values, np.append(case_codes, people.codes[sized]), cases.exact
    )


def _in_common_bands(cases: Levels, people: Levels, origins: tuple[Origin, Origin], log: Log) -> tuple[Levels, Levels]:
    """Merge each side's age bands to the other's, where those are wider. Other levels stay as they are."""
    case_bands, people_bands = ages.bands(cases.labels), ages.bands(people.labels)
    if not (case_bands and people_bands and (ages.has_range(case_bands) or ages.has_range(people_bands))):
        return cases, people
    places = f"{cases.variable.name} in {origins[0].role}", origins[1].role
    if ages.are_numbers(cases) and 2 * sum(band.first < band.last for band in people_bands.values()) > len(
        people_bands
    ):
        raise StandError(
            f"{places[0]} is a number ({listed(cases.labels, 5, quote=False)}), but {places[1]} has age bands. "
            f"If it is an age in years, cut it with age_breaks={[band.first for band in people_bands.values()]}."
        )
    age_join.refuse_overlaps(case_bands, places[0])
    age_join.refuse_overlaps(people_bands, places[1])
    names = list(cases.labels)
    people_names = [*people.labels]
    wider = {}
    for place, band in people_bands.items():
        people_names[place] = band.text
    for level, band in case_bands.items():
        holders = [each for each in people_bands.values() if each.first <= band.first and band.last <= each.last]
        names[level] = holders[0].text if holders else band.text
        if not holders:
            wider[level] = band
    for place, level in age_join.collapse(wider, people_bands, places, "", log).items():
        people_names[place] = names[level]
    merged = people.relabelled(people_names)
    log.note(
        "joined-by-age",
        f"{places[0]} was joined to {places[1]} by age, in the bands {listed(merged.labels, 30, quote=False)}.",
    )
    return cases.relabelled(names), merged
