"""From raw sums to arrays by term, group and stratum."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from stand.analyses.incidence.options import Options
from stand.analyses.incidence.reading import Read
from stand.data.source import Array, Codes
from stand.data.values import fold
from stand.errors import Log, StandError, counted, listed
from stand.standardization import counts as standardizing
from stand.standardization import groups as grouping
from stand.standardization import references as weighting
from stand.strata import crossing, levels
from stand.strata.crossing import Strata
from stand.strata.levels import Levels
from stand.strata.variable_join import Rules
from stand.sums import subject_events
from stand.sums.accounting import RowAccount, account
from stand.sums.grouping import add_up, combine
from stand.sums.request import Coded, Mask

UNCODED = "Uncoded"
Path = tuple[str, ...]  # a term with the terms above it; that of any event is empty


@dataclass(frozen=True)
class Counts:
    """The last stratum holds the subjects who have none. They count in the crude figures, and have no weight."""

    groups: Levels
    labels: list[str]
    paths: list[Path]
    sizes: dict[str, Array]  # by group and stratum: subjects, days, day squares
    sums: dict[str, Array]  # by term too, as `subject_events.TermSums` names them
    weights: Array
    standard: str
    footnotes: list[str]
    inputs: list[RowAccount]


def count(read: Read, options: Options, log: Log) -> Counts:
    study, exact = read.strata.without_age_codes(read.sums.subjects, log, exact=options.exact), options.exact
    read.strata.warn_of_single_years(study, log)
    standard, inputs = weighting.tidied(read.reference, study, read.strata, log, exact=exact)
    groups = grouping.in_order(levels.clean(study, read.group.name, log, exact=exact), read.group_order, study, log)
    accounted, cells = account(study, {"missing group": groups.codes < 0}, log)
    if lacking := accounted.rows["missing group"]:
        log.warn(
            "missing-group", f"{study.origin}: left out {counted(lacking, 'subject')} without a {read.group.name}."
        )
    labels = grouping.group_labels(groups, options.group_labels, log)
    own = crossing.study_levels(study, read.strata.variables, standard, log, exact=exact)
    placed = cells & ~levels.lacking(own, len(cells))
    if not placed.any():
        raise StandError(f"{study.origin}: no subject has a value of each of {listed(read.strata.names)}.")
    joined = crossing.join(own, placed, standard, Rules("subjects", read.strata.breaks, "reference"), log)
    shape = len(groups.values), len(joined) + 1
    place = np.where(cells, groups.codes * shape[1] + np.where(placed, joined.study, len(joined)), -1)
    sizes = {name: add_up(place[cells], x[cells], *shape) for name, x in {"subjects": study.rows, **study.sums}.items()}
    subjects = sizes["subjects"][:, :-1]
    weights = weighting.by_stratum(read.reference, study, groups, subjects, joined, log if own else Log(quiet=True))
    weights, footnotes = _common(weights, sizes["subjects"], labels, joined, log)
    paths, sums = _by_term(read.sums.levels, place, shape, log)
    inputs = [accounted, _account(read, cells, log), *inputs]
    return Counts(
        groups, labels, paths, sizes, sums, weights, weighting.described(read.reference, groups), footnotes, inputs
    )


def _common(weights: Array, subjects: Array, labels: list[str], strata: Strata, log: Log) -> tuple[Array, list[str]]:
    """The weights of the strata that every group has, and what is to be said of the others."""
    own = subjects[:, :-1]
    common = np.where((own == 0).any(0), 0.0, weights)
    if not common.any():
        raise StandError("No stratum with weight has subjects of every group. Merge strata, or do without them.")
    texts = (
        standardizing.empty_strata(x, total, weights, strata, "common") for x, total in zip(labels, own, strict=True)
    )
    footnotes = list(filter(None, texts))
    if unplaced := subjects[:, -1].sum():
        footnotes.append(f"The adjusted figures leave out {counted(unplaced, 'subject')} without a stratum.")
    for text in footnotes:
        log.warn("empty-stratum", text)
    return np.append(common, 0), [*(x for x in strata.footnotes if not x.startswith("Standardized to")), *footnotes]


def _by_term(
    found: list[subject_events.TermSums], place: Codes, shape: tuple[int, int], log: Log
) -> tuple[list[Path], dict[str, Array]]:
    paths: dict[Path, int] = {(): 0}
    places = []
    for level in found:
        numbers, first = combine([term.codes for term in level.terms], len(level.cells))
        spelled = [_labels(term) for term in level.terms]
        own = (tuple(x[term.codes[row]] for x, term in zip(spelled, level.terms, strict=True)) for row in first)
        terms = np.array([paths.setdefault(path, len(paths)) for path in own], dtype=np.int64)[numbers]
        places.append(np.where(place[level.cells] < 0, -1, terms * shape[0] * shape[1] + place[level.cells]))
    standardizing.check_cells(len(paths), *shape)
    flat = np.concatenate(places)
    columns = {name: np.concatenate([level.sums[name] for level in found])[flat >= 0] for name in found[0].sums}
    _warn_of_near_twins(list(paths), log)
    return list(paths), {name: add_up(flat[flat >= 0], x, len(paths), *shape) for name, x in columns.items()}


def _labels(term: Coded) -> list[str]:
    """Each value's own label. Two values must not share one, or a subject with both would count twice."""
    named = term.variable.value_labels
    labels = [UNCODED if value is None else named.get(value, str(value)) for value in term.values]
    uses = Counter(labels)
    return [
        x if uses[x] == 1 else f"{x} ({'blank' if v is None else v})" for x, v in zip(labels, term.values, strict=True)
    ]


def _warn_of_near_twins(paths: list[Path], log: Log) -> None:
    families = defaultdict(list)
    for path in filter(None, paths):
        families[(*path[:-1], fold(path[-1]))].append(path[-1])
    if twins := [text for family in families.values() if len(family) > 1 for text in sorted(family)]:
        log.warn_in_print(
            "near-spellings",
            f"The terms {listed(twins, 6)} differ only in case or blanks, and each has a row of its own.",
        )


def _account(read: Read, cells: Mask, log: Log) -> RowAccount:
    """The events' rows. Those of subjects without a group were still counted when they were added up."""
    fates, deepest = dict(read.sums.fates), read.sums.levels[-1]
    uncoded = np.logical_or.reduce(
        [np.array([x is None for x in term.values], dtype=bool)[term.codes] for term in deepest.terms]
    )
    for fate, rows in ((subject_events.UNCODED, uncoded), (subject_events.COUNTED, ~uncoded)):
        moved = int(deepest.sums["events"][rows & ~cells[deepest.cells]].sum())
        fates[fate] -= moved
        fates[subject_events.LEFT_OUT] += moved
    size = read.events.read
    found = RowAccount(read.events.origin, {"read": size, "filtered out": size - sum(fates.values()), **fates})
    log.note("row-account", found.summary)
    return found
