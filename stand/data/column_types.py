"""The decisions on a column of typed cells: whether it holds numbers or text, and which of its words are missing."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data import numbers
from stand.data.byte_columns import ByteColumn
from stand.data.source import Array, Na, Origin, Source, Variable
from stand.data.values import ERROR_CELLS, EXACT_WHOLE, NA_WORDS, Value, is_blank, plain, trim
from stand.errors import Log

_CODE = re.compile(r"0\d.*|\+\d+|\d+E\d+")  # 007, the age band +65, the ward 2E3
_REGION = re.compile("[A-Z]{2}")
_LAB_TEST = re.compile("[A-Z][A-Z0-9_]{0,7}")
_SLOT_BITS = 20
_EXACT_BYTES = 16  # shorter numbers that differ are floats that differ


def missing_words(source: Source, variable: Variable, texts: Iterable[object], log: Log) -> frozenset[str]:
    """Return the words that stand for a missing value, among some of a column's distinct texts, and warn of them.

    A source with types has a missing value of its own, so its text is text.
    """
    origin = source.origin
    if not origin.typed:
        return frozenset()
    words = (ERROR_CELLS if origin.exact or variable.length else NA_WORDS).intersection(texts)
    if "NA" in words:
        words &= words_of(with_na_decided(source, variable, words), origin, log)
    warn_of_missing(origin, variable.name, words, log)
    return words


def words_of(variable: Variable, origin: Origin, log: Log) -> frozenset[str]:
    """Return the words that would be missing in a typed file's variable, once its NA is decided."""
    if variable.na is Na.LIKELY_VALUE:
        log.warn(
            "na-as-code",
            f"{origin.role}: 'NA' in {variable.name} seems to be a code, so it was kept as one. If it means that the "
            f"value is missing, give where=\"{variable.name} ne 'NA'\".",
        )
    return NA_WORDS if variable.na is Na.MISSING else NA_WORDS - {"NA"}


def with_na_decided(source: Source, variable: Variable, values: Iterable[Value | None]) -> Variable:
    """Return a variable with the meaning of its NA, if these values of it have one. That takes the whole column."""
    name = variable.name
    if not (source.origin.typed and _has_na(values)):
        return variable
    if name not in source.decided_na:
        source.decided_na[name] = source.na_by_quotes(name) or _na_by_company(source, name)
    return replace(variable, na=source.decided_na[name])


def decide_na_alike(name: str, small: Source, large: Source) -> None:
    """Keep a variable's NA in both a population and its cases, if either would keep it."""
    sources = [source for source in (small, large) if source.has_one(name)]
    if len(sources) < 2 or not any(source.origin.typed for source in sources):
        return
    meanings = []
    for source in sources:
        variable = source.find(name, "variable")
        if not _has_na(source.distinct(variable.name)):
            return
        meanings.append(with_na_decided(source, variable, ["NA"]).na if source.origin.typed else Na.VALUE)
    for source, meaning in zip(sources, meanings, strict=True):
        if meaning is Na.MISSING and len(set(meanings)) > 1:
            source.decided_na[source.find(name, "variable").name] = Na.LIKELY_VALUE


def _has_na(values: Iterable[object]) -> bool:
    return any(isinstance(value, str) and trim(value) == "NA" for value in values)


def _na_by_company(source: Source, name: str) -> Na:
    """Tell whether NA stands among its like: codes of countries or regions, or the tests of potassium and chloride."""
    others = {trim(str(value)) for value in map(plain, source.distinct(name)) if not is_blank(value)} - NA_WORDS
    code = _LAB_TEST if others & {"K", "CL"} else _REGION
    return Na.LIKELY_VALUE if others and all(map(code.fullmatch, others)) else Na.MISSING


def warn_of_missing(origin: Origin, name: str, words: Iterable[object], log: Log) -> None:
    for word in sorted(map(str, words)):
        log.warn("read-as-missing", f"{origin.role}: {word!r} in {name} was read as missing.")


def as_numbers(texts: Collection[str], origin: Origin) -> dict[str, Value] | None:
    """Return the number that each of a column's distinct texts spells, or None if the column is text.

    It is text if a value is no number or is a code such as 007, if the decimal mark is in doubt, or if numbers would
    merge values that differ: 250.1 and 250.10, or two identifiers of 18 digits.
    """
    if any(map(_CODE.fullmatch, texts)):
        return None
    readings = {}
    for mark in origin.decimal or ".,":
        parsed = {text: numbers.parse(text, mark) for text in texts}
        if None not in parsed.values():
            readings[mark] = {text: value for text, value in parsed.items() if value is not None}
    if len(readings) == 2 and readings["."] != readings[","]:
        readings = {mark: parsed_texts for mark, parsed_texts in readings.items() if mark == origin.likely_decimal}
    if not readings:
        return None
    parsed_texts = next(iter(readings.values()))
    if any(abs(value) >= EXACT_WHOLE and text.lstrip("-").isdigit() for text, value in parsed_texts.items()):
        return None
    fractions = [value for value in parsed_texts.values() if value % 1]
    if len(set(fractions)) < len(fractions):
        return None
    return {text: plain(value) or 0 for text, value in parsed_texts.items()}


def plain_numbers(parts: Sequence[ByteColumn], origin: Origin) -> tuple[Array, set[str]] | None:
    """Return a column's numbers and its words for missing values, if `as_numbers` is sure to say the same."""
    marked = next((part for part in parts if part.has(".") or part.has(",")), parts[0])
    mark = numbers.plain_mark(marked, origin.decimal)
    words: set[str] = set()
    unusual = []
    ends = np.cumsum([len(part.words) for part in parts])
    pieces = np.split(whole := np.empty(ends[-1]), ends[:-1])
    for part, piece in zip(parts, pieces, strict=True):
        if not mark or (parsed := part.numbers(mark)) is None:
            return None
        values, odd = parsed
        first = part.octets[:, 0]
        second = part.octets[:, 1]
        words |= set(part.take(odd).texts()) - {"", "."}
        codes = (first == ord("0")) & (second >= ord("0")) & (second <= ord("9"))
        if not words <= NA_WORDS or codes.any() or (abs(values) >= EXACT_WHOLE).any():
            return None
        np.add(values, 0.0, out=piece)  # -0 becomes 0
        unusual.append(values[_may_be_respelled(part, mark) & (values > np.floor(values))])
    sought = np.unique(np.concatenate(unusual))
    rows = _places(sought, pieces) if len(sought) else []
    if rows and _has_two_spellings(ByteColumn.joined([x.take(y >= 0) for x, y in zip(parts, rows, strict=True)]), rows):
        return None
    return whole, words


def _may_be_respelled(column: ByteColumn, mark: str) -> NDArray[np.bool_]:
    """Mark the fractions with a needless digit, an exponent or no first 0. Of two spellings, one must be such."""
    octets = column.octets
    flat = octets.ravel()
    width = octets.shape[1]
    unusual: NDArray[np.bool_] = (octets[:, min(width, _EXACT_BYTES) - 1] != 0) | (octets[:, 0] == ord(mark))
    unusual |= (octets[:, 0] == ord("-")) & (octets[:, 2] != ord(mark)) & (octets[:, 1] <= ord("0"))
    for marked in (flat == ord("e"), (flat[:-1] == ord("0")) & (flat[1:] == 0)):
        unusual[np.flatnonzero(marked) // width] = True
    return unusual


def _places(sought: Array, pieces: Sequence[Array]) -> list[NDArray[np.intp]]:
    """Return each value's place among those sought, or -1. A table of some of their bits spares most the search."""

    index = pd.Index(sought)
    taken = np.zeros(2**_SLOT_BITS, dtype=bool)
    by_piece = []
    taken[_slots(sought)] = True
    for values in pieces:
        places = np.full(len(values), -1)
        likely = np.flatnonzero(taken.take(_slots(values)))
        places[likely] = index.get_indexer(pd.Index(values[likely]))
        by_piece.append(places)
    return by_piece


def _slots(values: Array) -> NDArray[np.int64]:
    """Return the highest bits of each mantissa."""
    slots: NDArray[np.int64] = (values.view(np.int64) >> (52 - _SLOT_BITS)) & (2**_SLOT_BITS - 1)
    return slots


def _has_two_spellings(spellings: ByteColumn, numbered: Sequence[NDArray[np.intp]]) -> bool:
    """Tell whether any of the values that are numbered from 0 has two spellings."""
    shared = np.concatenate([each[each >= 0] for each in numbered])
    models = np.empty(shared.max() + 1, dtype=np.intp)
    models[shared] = np.arange(len(shared))
    return bool((spellings.words != spellings.words[models[shared]]).any())
