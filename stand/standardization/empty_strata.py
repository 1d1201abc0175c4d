"""Strata of the standard in which a group has nobody: what becomes of their weight, and what is said of them."""

import numpy as np

from stand.data.source import Array
from stand.errors import Log, Note, StandError, counted, footnote, listed
from stand.standardization.counts import StratifiedCounts
from stand.sums.request import Mask

EMPTY_STRATA_RULES = {
    "rescale": "Left out, with the other weights rescaled.",
    "zero": "Counted with a rate of 0.",
    "error": "Merge strata, or give empty_strata='common', 'rescale' or 'zero'.",
    "common": "Left out of every group, with the other weights rescaled.",
}
_MOST_SHOWN = 5  # groups that get a warning or a footnote of their own
MOST_NOTED = 1_000
_DIFFERENT_STANDARDS = (
    " The groups then have different standards, so even equal rates can seem to differ. "
    "empty_strata='common' compares them over the strata that all have."
)


def weights_under(counts: StratifiedCounts, rule: str) -> Array:
    """Return the standard's weights under the rule, in a shape that suits the counts."""
    weights = _weights(counts)
    if rule == "error":
        counts.by.fail(_lacking(counts), lambda by, group: f"empty_strata='error': {_text(counts, by, group, rule)}")
    if rule != "common":
        return weights
    # A group without any data has no say.
    empty = (counts.total == 0) & counts.total.any(-1, keepdims=True)
    # Without groups, the BY groups are what the reader will compare.
    weights = np.where(empty.any(_compared_axes(counts) if counts.groups else 0, keepdims=True), 0.0, weights)
    if not counts.by.separate and not weights.any():
        raise StandError("No stratum with weight has subjects of every group, so none is common. Merge strata.")
    return weights


def footnotes(counts: StratifiedCounts, rule: str, by: int) -> list[Note]:
    """Return a footnote for each group of this BY group that lacks some strata."""
    groups = np.flatnonzero(_lacking(counts, by)).tolist()
    return [footnote("empty-stratum", _text(counts, by, group, rule)) for group in groups]


def warn_of_empty_strata(counts: StratifiedCounts, rule: str, log: Log) -> None:
    """Warn of the first few groups that lack some strata, and note the others."""
    places = np.argwhere(_lacking(counts) & ~counts.by.failed[:, None]).tolist()
    used = (counts.total > 0) & (_weights(counts) > 0)
    axes = _compared_axes(counts)
    differs = used.any(-1, keepdims=True) & (used != used.any(axes, keepdims=True))
    apart = np.broadcast_to(differs.any((*axes, 2), keepdims=True).ravel(), counts.by.size)
    texts = []
    for number, (by, group) in enumerate(places[:MOST_NOTED]):
        text = (counts.by.prefix(by) if counts.by.separate else "") + _text(counts, by, group, rule)
        texts.append(text + _DIFFERENT_STANDARDS if rule == "rescale" and apart[by] and number < _MOST_SHOWN else text)
    warn_of_groups("empty-stratum", texts, len(places), "empty strata", log)


def warn_of_groups(code: str, texts: list[str], count: int, trouble: str, log: Log) -> None:
    """Warn with the first few texts, which are about `count` groups in all, and note the others."""
    for number, text in enumerate(texts):
        (log.warn if number < _MOST_SHOWN else log.note)(code, text)
    if count > _MOST_SHOWN:
        log.warn(code, f"{counted(count - _MOST_SHOWN, 'more group has', 'more groups have')} {trouble} likewise.")


def first_few(notes: list[Note], trouble: str) -> list[Note]:
    """Return the first few groups' footnotes, and one that counts the others."""
    more = len(notes) - _MOST_SHOWN
    return (
        [*notes[:_MOST_SHOWN], footnote("empty-stratum", f"{more} more groups have {trouble}.")] if more > 1 else notes
    )


def _weights(counts: StratifiedCounts) -> Array:
    assert counts.standard
    return counts.standard.weights[:, None]


def _compared_axes(counts: StratifiedCounts) -> tuple[int, ...]:
    """Return the axes along which rates are held against each other, and so should have one standard."""
    return (1,) if counts.by.separate else (0, 1)


def _lacking(counts: StratifiedCounts, by: int | slice = slice(None)) -> Mask:
    """Return which groups lack a stratum that has weight. PROC STDRATE warns apart of a group with no data."""
    total = counts.total[by]
    lacking: Mask = ((total == 0) & (_weights(counts)[by] > 0)).any(-1)
    return lacking & total.any(-1) if counts.by.separate else lacking


def _text(counts: StratifiedCounts, by: int, group: int, rule: str) -> str:
    total, weights = counts.total[by, group], _weights(counts)[by, 0]
    who = ("" if counts.by.separate else counts.by.prefix(by)) + counts.labels[group]
    if not (counts.by.separate or total[weights > 0].any()):
        return f"{who} has no analysed rows in a stratum with weight, so it has no adjusted rate."
    empty = np.flatnonzero((total == 0) & (weights > 0))
    names = listed(map(counts.strata.label, empty.tolist()), 8, quote=False, separator="; ")
    share = f"{100 * weights[empty].sum() / weights.sum():.3g}% of the weight"
    count = counted(len(empty), "stratum", "strata")
    return f"{who} has no data in {count} ({names}), {share}. {EMPTY_STRATA_RULES[rule]}"
