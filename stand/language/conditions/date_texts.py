"""Dates that a condition compares as text. Written as ISO text, they sort as their days do, partial ones too."""

import re
from collections.abc import Iterable, Sequence

from stand.data.date_columns import DateReader
from stand.data.date_spellings import Style, has_dates, is_partial, iso_text, spelling
from stand.data.values import as_number
from stand.errors import Log, StandError, listed
from stand.language.conditions import where
from stand.language.conditions.where import Among, Compare

_PERIOD = re.compile(r"\d{4}(-\d\d)?")
_GLANCE = 100  # so many values show whether a column is of dates


def need_rewriting(texts: Sequence[str], others: Sequence[str], test: Among | Compare) -> bool:
    """Tell whether a column's texts and the others hold dates that cannot be compared as they are written."""
    if not any(others) or not (test.is_ordering or _styles(others[:_GLANCE])):
        return False
    of_others = _styles(others)
    of_texts = _styles(texts if of_others else texts[:_GLANCE])
    if not of_texts or not (of_others or _are_mostly_dates(texts[:_GLANCE])):
        return False
    if are_unsorted([*texts, *others]) or len(of_texts | of_others) > 1:
        return True
    if _goes_to_its_end(test) and all(map(_PERIOD.fullmatch, others)):
        return True
    # A time of day does not matter where a day's start is the bound.
    from_its_start = test.is_ordering and not _goes_to_its_end(test) and len(where.variables(test)) == 1
    return bool(of_others) and (has_time(others) or (has_time(texts) and not from_its_start))


def _are_mostly_dates(texts: Sequence[str]) -> bool:
    return 2 * sum(bool(_styles([text])) for text in texts) > sum(map(bool, texts))


def are_unsorted(texts: Iterable[str]) -> bool:
    return bool(_styles(texts) & {Style.YEAR_LAST, Style.OTHER})


def are_alike(texts: Iterable[str], others: Iterable[str]) -> bool:
    return _styles(texts) == _styles(others)


def has_time(texts: Iterable[str]) -> bool:
    return any(written.has_time for written in map(spelling, texts) if written)


def _styles(texts: Iterable[str]) -> set[Style]:
    styles = set()
    for text in texts:
        if written := spelling(text):
            styles.add(written.style)
        elif "-" in text and is_partial(text):
            styles.add(Style.ISO)
    return styles


def rewritten(texts: Iterable[str], reader: DateReader, *, by_day: bool) -> list[str]:
    """Return a column's dates as ISO text, and other text as it is."""
    as_iso = []
    for text in texts:
        try:
            if written := spelling(text):
                days = reader.meant(written)
                text = iso_text(days // 1 if by_day else days)
        except ValueError as reason:
            raise StandError(f"{reader.source.origin}: {reader.variable.name} is {text!r}, {reason}") from None
        as_iso.append(text)
    return as_iso


def days_of_quoted(text: str, reader: DateReader) -> float:
    """Return the day that a condition gives in quotes. An order that it leaves in doubt is the column's."""
    written = spelling(text)
    try:
        if not written:
            raise ValueError("which is no whole date. Write one as in '31MAR2021'd.")
        return min(written.possible) if len(written.possible) == 1 else reader.meant(written)
    except ValueError as reason:
        raise StandError(f"where compares the dates of {reader.variable.name} with {text!r}, {reason}") from None


def rewritten_quoted(text: str, reader: DateReader, test: Among | Compare) -> str:
    if _PERIOD.fullmatch(text):
        return text + "~" if _goes_to_its_end(test) else text  # the sign sorts after every day of the period
    return iso_text(days_of_quoted(text, reader)) if text and (test.is_ordering or spelling(text)) else text


def _goes_to_its_end(test: Among | Compare) -> bool:
    """Tell whether the test needs the end of the day, month or year that it names."""
    return isinstance(test, Compare) and test.operator in ("le", "gt")


def warn_of_text_order(
    name: str, texts: Sequence[str], others: Sequence[str], log: Log, *, quoted_in_file: bool
) -> None:
    """Warn where an ordering goes letter by letter, though dates or numbers seem to be meant.

    `quoted_in_file` says that a typed file's column is ordered against one text in quotes.
    """
    if has_dates(others[:_GLANCE]) or (_styles(others[:_GLANCE]) and has_dates(texts[:_GLANCE])):
        if words := [x for x in texts if x and not spelling(x) and not (is_partial(x) and x[0].isdigit())]:
            text = f"where orders {name} as dates, but {listed(sorted(words))} is none, and was compared as text."
            log.warn_in_print("where-dates", text)
    elif quoted_in_file and (bound := as_number(others[0])) is not None:
        numbers = {text: as_number(text) for text in texts[:_GLANCE] if text}
        if None not in numbers.values() and any((x < others[0]) != ((n or 0) < bound) for x, n in numbers.items()):
            text = f"where orders {name} against {others[0]!r} letter by letter. For numbers, leave out the quotes."
            log.warn("where-text-order", text)
