"""Levels formed from formatted values, as SAS forms its strata, groups and BY groups."""

import datetime
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby

from stand.data.source import Variable, name_key
from stand.data.values import Value, as_number, is_blank, sas_days, sort_key
from stand.errors import Log, StandError, listed
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import LOST_RANGES, Format
from stand.sums.request import Coded, Tally

_USUAL = Format("BEST")


@dataclass(frozen=True)
class Formatting:
    given: Mapping[str, Format | None]  # by folded name; None takes a format away
    stored: bool  # the variables' own formats count too
    catalog: Catalog
    by: frozenset[str]  # the BY variables' names

    def applied(self, tally: Tally, study: Mapping[str, Variable], log: Log, *, of_study: bool) -> Tally:
        """Put each key of the tally under the format of the study's variable, be it the study's tally or not."""
        keys = dict(tally.keys)
        for name, variable in study.items():
            key, place = keys[name], f"{tally.origin}: {name}"
            if name_key(variable.name) in self.given:
                key = replace(key, variable=replace(key.variable, value_labels={}))
            chosen = self._format(variable, of_study=of_study)
            if chosen and chosen.is_known(self.catalog):
                key = self._grouped(key, chosen, place, log, of_study=of_study)
            elif chosen and of_study:
                log.warn(
                    "unknown-format",
                    f"{place} has the format {chosen}, which is not known here, so each value is a level of its own. "
                    "If a catalog has it, give that: as `catalog`, or in a program with --lib library=DIR.",
                )
            elif self.stored and any(isinstance(value, float) for value in key.values):
                key = replace(self._grouped(key, _USUAL, place, log, of_study=False), variable=key.variable)
            elif of_study:
                warn_of_unlabelled(key, place, log)
            keys[name] = key
        return replace(tally, keys=keys)

    def _format(self, variable: Variable, *, of_study: bool) -> Format | None:
        if name_key(variable.name) in self.given:
            return self.given[name_key(variable.name)]
        if not (self.stored and variable.format):
            return None
        try:
            stored = Format.parse(variable.format)
        except StandError:
            return Format(variable.format)
        # Most text has such a format only to state its length, which says nothing of another data set.
        return None if not of_study and stored.name in ("$", "$F", "$CHAR") else stored

    def _grouped(self, key: Coded, format_: Format, place: str, log: Log, *, of_study: bool) -> Coded:
        """Turn the values that share a text into the lowest of them, with that text as its label."""
        present = sorted({x for x in key.values if x is not None and not is_blank(x)}, key=sort_key)
        stored = {raw: value for raw in present if (value := _as_stored(raw, format_)) is not None}
        if len(stored) < len(present):
            if of_study:
                kind = "text" if format_.of_text else "numbers"
                message = f"{place} cannot take the format {format_}, which is for {kind}. Its values stay as they are."
                log.warn("format-type", message)
            return key
        texts = {raw: format_.write(value, self.catalog) for raw, value in stored.items()}
        lookup = self.catalog.formats.get(format_.name)
        if lookup and not lookup.whole and (bare := [raw for raw, x in stored.items() if lookup.find(x) is None]):
            message = f"{place}: the format {format_} has no label for {listed(bare, 6)}. {LOST_RANGES}"
            log.warn("unlabelled-values", message)
        shared = lookup and lookup.find("" if format_.of_text else None)
        if shared in texts.values() and any(is_blank(x) for x in key.values):
            log.warn_in_print(
                "format-joins-missing",
                f"{place}: the format {format_} puts missing values with others in {shared!r}. "
                "Here they stay missing, where SAS may take all of that level as missing.",
            )
        descending = sorted(texts, key=lambda raw: sort_key(stored[raw]), reverse=True)
        lowest = {texts[raw]: raw for raw in descending}
        if len(lowest) < len(texts):
            message = f"{place}: under the format {format_}, {len(texts)} values are {len(lowest)} levels."
            log.note("formatted-levels", message)
        is_stored_by = of_study and self.stored and key.variable.name in self.by
        if is_stored_by and (apart := _apart([texts[x] for x in descending])):
            log.warn_in_print(
                "by-label-repeats",
                f"{place}: the format {format_} gives the label {listed(apart)} to values that are not neighbours. "
                "Here each label is one BY group, where SAS starts another whenever the label changes.",
            )
        variable = replace(
            key.variable,
            value_labels={raw: text for text, raw in lowest.items() if text != str(raw)},
            seconds_per_unit=0,
            format=str(format_),
            numeric_labels=format_.writes_numbers(self.catalog),
        )
        return Coded(variable, [lowest[texts[x]] if x in texts else None for x in key.values], key.codes)


def warn_of_unlabelled(key: Coded, place: str, log: Log) -> None:
    labels = key.variable.value_labels
    bare = sorted({x for x in key.values if not is_blank(x) and x not in labels}, key=sort_key) if labels else []
    if bare:
        log.warn("unlabelled-values", f"{place}: its format has no label for {listed(bare, 6)}. {LOST_RANGES}")


def _apart(descending: list[str]) -> list[str]:
    """Return the labels that come again after another, in the order of their values."""
    runs = Counter(label for label, _ in groupby(reversed(descending)))
    return [label for label, count in runs.items() if count > 1]


def _as_stored(raw: Value, format_: Format) -> Value | None:
    """Return the value in the type that the format takes, if it can be had so. A frame's dates come as ISO text."""
    if format_.of_text or not isinstance(raw, str):
        return raw if isinstance(raw, str) == format_.of_text else None
    if not format_.seconds_per_unit:
        return as_number(raw)
    try:
        days = sas_days(datetime.datetime.fromisoformat(raw))
    except ValueError:
        return as_number(raw)
    return days if format_.seconds_per_unit > 1 else round(days * 86_400, 3)
