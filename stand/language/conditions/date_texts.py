"""Dates that a condition compares as text. Written as ISO text, they sort as their days do, partial ones too."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence

from stand.data.date_columns import DateReader
from stand.data.date_spellings import Style, is_partial, iso_text, spelling
from stand.errors import Log, StandError, listed

_UNSORTED = {Style.YEAR_LAST, Style.OTHER}
_GLANCE = 100  # so many values show whether a column is of dates


def need_rewriting(texts: Sequence[str], others: Sequence[str], *, ordering: bool) -> bool:
    """Tell whether a column's texts and the others hold dates that cannot be compared as they are written."""
    of_others = _styles(others)
    if not (ordering or of_others):
        return False
    of_texts = _styles(texts if of_others else texts[:_GLANCE])
    if not of_texts:
        return False
    if ordering and (of_texts | of_others) & _UNSORTED:
        return True
    # 10JAN2021 and 10 Jan 2021 are one day, and so are 1/2/2021 and 01/02/2021, but those may be left in doubt.
    is_certain = all(written.is_certain for written in map(spelling, others) if written)
    return bool(of_others) and (len(of_texts | of_others) > 1 or (Style.OTHER in of_others and is_certain))


def _styles(texts: Iterable[str]) -> set[Style]:
    styles = set()
    for text in texts:
        if written := spelling(text):
            styles.add(written.style)
        elif "-" in text and is_partial(text):
            styles.add(Style.ISO)
    return styles


def rewritten(text: str, reader: DateReader) -> str:
    """Return a column's date as ISO text, and other text as it is."""
    if not (written := spelling(text)):
        return text
    try:
        return iso_text(reader.meant(written))
    except ValueError as reason:
        raise StandError(f"{reader.source.origin}: {reader.variable.name} is {text!r}, {reason}") from None


def days_of_quoted(text: str, reader: DateReader) -> float:
    """Return the day that a condition gives in quotes. An order that it leaves in doubt is the column's."""
    written = spelling(text)
    try:
        if not written:
            raise ValueError("which is no whole date. Write one as in '31MAR2021'd.")
        return min(written.possible) if len(written.possible) == 1 else reader.meant(written)
    except ValueError as reason:
        raise StandError(f"where compares the dates of {reader.variable.name} with {text!r}, {reason}") from None


def rewritten_quoted(text: str, reader: DateReader, *, ordering: bool) -> str:
    is_start = re.fullmatch(r"(\d{4}(-\d\d)?)?", text)  # as the start of ISO text, a year or a month sorts well
    if is_start or not (ordering or spelling(text)):
        return text
    return iso_text(days_of_quoted(text, reader))


def warn_of_other_text(name: str, texts: Collection[str], others: Sequence[str], log: Log) -> None:
    """Warn of words that an ordering takes for late dates, since letters sort after digits."""
    if _styles(others[:_GLANCE]) and _styles(itertools.islice(texts, _GLANCE)):
        words = [x for x in texts if x and not spelling(x) and not (is_partial(x) and x[0].isdigit())]
        if words:
            text = f"where orders {name} as dates, but {listed(sorted(words))} is none, and was compared as text."
            log.warn_in_print("where-dates", text)
