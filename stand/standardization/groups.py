"""The order and the labels that a call gives its groups, and whether the labels seem to be swapped."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stand.arguments import checks as check
from stand.data.source import Source, Variable
from stand.data.values import fold
from stand.errors import Log, StandError, counted, listed
from stand.strata import levels
from stand.strata.levels import Levels
from stand.sums.request import Key, Mask, Tally

Labels = list[str] | Mapping[Any, str] | None
Order = Variable | list[Any] | None

_WORD = re.compile(r"\d+(?:\.\d+)?|[^\W\d_]+")
_FILLERS = set("and or of the to in with group arm cohort dose mg kg ml n years".split())
_SHORT = {"pbo": "placebo", "plc": "placebo", "hi": "high", "lo": "low", "f": "female", "women": "female"}
_SHORT |= {"m": "male", "men": "male", "females": "female", "males": "male"}


def order_of(source: Source, given: object) -> Order:
    """Return what `group_order` names: a variable of the data, or else the groups' values."""
    if given is None:
        return None
    if isinstance(given, str) and source.has(given):
        return source.find(given, "group_order")
    values = check.items(given, r"\s*,\s*")
    if isinstance(given, str) and len(values) == 1 and given.isidentifier():
        raise source.lacks(given, "group_order", "To list the groups, part them with commas.")
    return values


def order_keys(order: Order, keys: Iterable[Key]) -> list[Key]:
    """Return what must be read besides `keys` to put the groups in order."""
    if isinstance(order, Variable) and order not in (key.variable for key in keys):
        return [Key(order, "group_order")]
    return []


def as_ordered(groups: Levels, order: str, cells: Mask) -> Levels:
    """Apply SAS's ORDER=, which is internal, data or formatted."""
    if order == "data":
        return groups.reordered(groups.appearance(cells))
    if order == "formatted" and groups.is_worded:
        return groups.reordered(sorted(range(len(groups.values)), key=groups.labels.__getitem__))
    return groups


def in_order(groups: Levels, order: Order, tally: Tally, log: Log) -> Levels:
    """Apply `group_order`."""
    if order is None:
        return groups
    if isinstance(order, Variable):
        sequence = _by_variable(groups, levels.clean(tally, order.name, log, exact=groups.exact))
    else:
        sequence = [groups.one(value, "group_order: value") for value in order]
    if sorted(sequence) != list(range(len(groups.values))):
        raise StandError(f"group_order={order!r} must name each group once: {listed(groups.distinct_labels, 30)}.")
    return replace(groups.reordered(sequence), variable=replace(groups.variable, categories_unsorted=False))


def _by_variable(groups: Levels, ranks: Levels) -> list[int]:
    ranks_by_group: list[set[int]] = [set() for _ in groups.values]
    for group, rank in np.unique(np.column_stack([groups.codes, ranks.codes]), axis=0).tolist():
        if group >= 0 and rank >= 0:
            ranks_by_group[group].add(rank)
    for label, group_ranks in zip(groups.distinct_labels, ranks_by_group, strict=True):
        if len(group_ranks) != 1:
            raise StandError(
                f"group_order={ranks.variable.name!r} must have one value for each group, but for {label!r} it has "
                f"{listed(ranks.labels[rank] for rank in sorted(group_ranks)) or 'none'}."
            )
    return sorted(range(len(groups.values)), key=lambda group: min(ranks_by_group[group]))


def relabelled(groups: Levels, labels: list[str]) -> Levels:
    """Give the groups these labels in place of their format's."""
    named = {value: label for value, label in zip(groups.values, labels, strict=True) if value is not None}
    return replace(groups, variable=replace(groups.variable, value_labels=named, numeric_labels=False))


def given_labels(given: Labels) -> set[str]:
    return set(map(str, given.values() if isinstance(given, Mapping) else given or ()))


def group_labels(groups: Levels, given: Labels, log: Log) -> list[str]:
    defaults = groups.distinct_labels
    if given is None:
        return defaults
    if isinstance(given, Mapping):
        chosen = {groups.one(value, "group_lblist: key"): str(label) for value, label in given.items()}
        labels = [chosen.get(level, default) for level, default in enumerate(defaults)]
    else:
        labels = given
    if len(labels) != len(defaults):
        raise StandError(
            f"group_lblist has {counted(len(labels), 'label')} ({listed(labels)}), but {groups.variable.name} has "
            f"{counted(len(defaults), 'group')}, in this order: {listed(defaults, 50)}."
        )
    if len(set(labels)) < len(labels) or not all(label.strip() for label in labels):
        raise StandError(f"group_lblist must give each group a label of its own, but has {listed(labels, 50)}.")
    named = listed((f"{default!r} is {label!r}" for default, label in zip(defaults, labels, strict=True)), quote=False)
    if labels != defaults:
        log.note("group-labels", f"group_lblist: {named}.")
    if claims := _claims(groups, labels, by_position=not isinstance(given, Mapping)):
        safe = dict(zip(groups.values, _unswapped(labels, claims), strict=True))
        log.warn_in_print(
            "labels-swapped",
            f"Are the labels of group_lblist swapped? They follow the order of the groups, so {named}. "
            f"A dict is safe in any order: group_lblist={safe}.",
        )
    elif groups.variable.categories_unsorted and not isinstance(given, Mapping):
        text = f"group_lblist follows the groups' values and not the categories' order: {named}. A dict is safer."
        log.warn("labels-order", text)
    return labels


def _words(text: object) -> set[str]:
    return {_SHORT.get(word, word) for word in _WORD.findall(fold(str(text)))} - _FILLERS


def _claims(groups: Levels, labels: list[str], *, by_position: bool) -> dict[int, int]:
    """Return, for each label that suits another group better than its own, that group."""
    spellings = [{fold(str(value)), fold(label)} for value, label in zip(groups.values, groups.labels, strict=True)]
    names = [set().union(*map(_words, each)) for each in spellings]
    words = list(map(_words, labels))
    if _are_numbered_in_order(groups, words):
        by_position = False
    claims: dict[int, int] = {}
    for place, label in enumerate(labels):
        if fold(label) in spellings[place]:
            continue
        for other, name in enumerate(names):
            # A word that the other group's label has too says nothing, as in 'Treated' and 'Not treated'.
            telling = words[place] & (name - names[place] - words[other])
            suits_by_words = by_position and telling and not words[place] & (names[place] - name)
            if fold(label) in spellings[other] or suits_by_words:
                best = claims.setdefault(place, other)
                if len(words[place] & name) > len(words[place] & names[best]):
                    claims[place] = other
    return claims


def _are_numbered_in_order(groups: Levels, words: list[set[str]]) -> bool:
    """Tell whether codes such as 0, 1, 2 have labels whose numbers rise with them, as 'Arm 1' and '2 mg' may."""
    codes = [value for value in groups.values if isinstance(value, int)]
    if len(codes) < len(groups.values) or max(codes, default=0) > len(codes) or groups.variable.value_labels:
        return False
    numbers = [float(min(digits)) for each in words if (digits := [word for word in each if word[0].isdigit()])]
    return numbers == sorted(numbers)


def _unswapped(labels: list[str], claims: dict[int, int]) -> list[str]:
    """Move each label to the group that it suits. The others keep their order."""
    placed = {group: place for place, group in claims.items()}
    placed |= {place: place for place in range(len(labels)) if place not in claims and place not in placed}
    rest = iter(place for place in range(len(labels)) if place not in placed.values())
    return [labels[placed[group] if group in placed else next(rest)] for group in range(len(labels))]
