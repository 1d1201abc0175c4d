"""From raw sums to events, totals and weights by group and stratum."""

from dataclasses import dataclass

import numpy as np

from stand.analyses.stand_macro.options import Options
from stand.analyses.stand_macro.outcomes import Outcome
from stand.analyses.stand_macro.reading import Sums
from stand.data.values import NA_WORDS, as_number, fold, plain
from stand.errors import Log, StandError, closest, counted, listed
from stand.standardization import counts as standardizing
from stand.standardization import references as weighting
from stand.standardization.by_groups import ByGroups, by_groups
from stand.standardization.data_checks import censoring
from stand.standardization.groups import in_order
from stand.stats.estimate import Array
from stand.strata import crossing, levels
from stand.strata.crossing import Strata
from stand.strata.levels import Levels
from stand.strata.reference import FromStudy
from stand.strata.variable_join import Rules
from stand.sums.accounting import RowAccount, account
from stand.sums.grouping import add_up
from stand.sums.request import Mask, Tally

YES = {"yes", "y", "1", "true", "t", "positive", "present", "dead", "died", "death", "event"}
_NO = {"no", "n", "0", "false", "f", "negative", "absent", "alive", "none", "no event"}


@dataclass(frozen=True)
class Counts:
    by: ByGroups
    groups: Levels
    strata: Strata
    enrolled: Array  # by BY group and group: the subjects, analysed or not
    events: Array  # by BY group, group and stratum
    total: Array
    weights: Array  # by stratum
    standard: str  # what the weights are, in words
    measure: str
    inputs: list[RowAccount]


def count(sums: Sums, asked: Outcome, options: Options, log: Log) -> Counts:
    study, exact = sums.study, options.match == "exact"
    standard, inputs = weighting.tidied(sums.reference, study, sums.strata, log, exact=exact)
    words = {word for word in NA_WORDS if fold(word) != fold(str(asked.measure))}
    outcome = levels.clean(study, asked.variable.name, log, exact=exact, words=words)
    groups = in_order(levels.clean(study, sums.group.name, log, exact=exact), sums.group_order, study, log)
    own = crossing.study_levels(study, sums.strata.variables, standard, log, exact=exact)
    subjects = _subjects(sums, log)
    left_out = {
        "missing outcome": (outcome.codes < 0) & (options.blank_outcome == "missing"),
        standardizing.UNPLACED: np.logical_or.reduce([each.codes < 0 for each in (groups, *own)]),
    }
    if sums.freq:
        left_out["with freq 0 or missing"] = ~(subjects > 0)
    accounted, cells = account(study, left_out, log)
    standardizing.warn_of_many_blanks(accounted, log)
    if sums.freq:
        log.note(
            "freq-subjects",
            f"indat: by {sums.freq.name}, the analysed rows stand for {counted(subjects[cells].sum(), 'subject')}.",
        )
    event, measure = _events(outcome, asked.measure, study, options, log)
    weighed = cells
    if isinstance(sums.reference, FromStudy) and sums.reference.enrolled:
        weighed = ~left_out[standardizing.UNPLACED] & (subjects > 0)
        if sums.reference.kind == "group":
            weighed = cells | (weighed & (groups.codes == groups.one(sums.reference.group, "refpop: group")))
    rules = Rules("indat", sums.strata.breaks, "reference", whole_range=sums.whole_range)
    joined = crossing.join(own, weighed, standard, rules, log)
    grouped, subgroup = groups.codes >= 0, np.zeros(len(cells), dtype=np.int64)
    by_levels = [levels.clean(study, x.name, log, exact=exact).with_missing_level() for x in sums.by]
    by, subgroup[grouped] = by_groups(by_levels, grouped)
    shape = by.size, len(groups.values), len(joined)
    standardizing.check_cells(*shape)
    whose = subgroup * shape[1] + groups.codes
    place = whose * shape[2] + joined.study
    total, events = (add_up(place[cells], x[cells], *shape) for x in (subjects, subjects * event))
    sizes = add_up(place[weighed], subjects[weighed], *shape).sum(0)
    weights = weighting.by_stratum(sums.reference, study, groups, sizes, joined, log)
    enrolled = add_up(whose[grouped], subjects[grouped], *shape[:2])
    described = weighting.described(sums.reference, groups)
    return Counts(by, groups, joined, enrolled, events, total, weights, described, measure, [accounted, *inputs])


def _subjects(sums: Sums, log: Log) -> Array:
    if sums.freq is None:
        return sums.study.rows
    if unknown := sums.study.rows[~sums.study.complete].sum():
        log.warn(
            "missing-freq",
            f"indat: {sums.freq.name} is missing in {counted(unknown, 'row')}, so nobody is counted for them.",
        )
    return sums.study.sums["subjects"]


def _events(outcome: Levels, wanted: object, study: Tally, options: Options, log: Log) -> tuple[Mask, str]:
    """Which cells are events, and the label of that level."""
    name, labels = outcome.variable.name, outcome.labels
    found = outcome.find(plain(wanted))
    blanks = counted(study.rows[outcome.codes < 0].sum(), "row") if (outcome.codes < 0).any() else ""
    if not found:
        opposite = _opposites(fold(str(plain(wanted))))
        if not opposite or not set(map(fold, labels)) <= opposite:
            raise StandError(
                f"measure_var={wanted!r} never occurs in {name}.{closest(str(wanted), labels)} "
                f"Its levels: {listed(labels, 30) or 'none'}."
            )
        log.warn(
            "no-events",
            f"measure_var={wanted!r} never occurs in {name}, which is {listed(labels) or 'blank'}: every rate is 0.",
        )
    elif len(found) == len(labels) and blanks and options.blank_outcome == "missing":
        log.warn_in_print(
            "blank-outcome",
            f"{name} is {labels[found[0]]!r} or blank ({blanks}), and blanks are left out, so every rate is 100%. "
            "If a blank means no event, give blank_outcome='no'.",
        )
    if censoring.is_flag(outcome.variable) and found and as_number(outcome.values[found[0]] or 0):
        log.warn_in_print(
            "censoring-flag",
            f"{name}={wanted!r} is counted as the event, but in a censoring flag it means that there was none. "
            "For the events, give measure_var=0.",
        )
    if len(labels) > 2:
        others = [label for level, label in enumerate(labels) if level not in found]
        log.warn("several-outcome-levels", f"{name} has {len(labels)} levels. Counted as non-events: {listed(others)}.")
    if len(found) > 1:
        log.note(
            "measure-levels",
            f"measure_var={wanted!r} stands for {name}={listed(outcome.values[level] for level in found)}.",
        )
    if blanks and options.blank_outcome == "no":
        log.note("blank-as-no", f"indat: a blank {name} ({blanks}) counts as a non-event.")
    return np.isin(outcome.codes, found), labels[found[0]] if found else str(wanted)


def _opposites(word: str) -> set[str]:
    if word in YES:
        return _NO
    return YES if word in _NO else set()
