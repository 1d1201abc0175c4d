"""A test with a function or arithmetic, applied row by row. Each use of a date gets it in the form that it expects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stand.data.date_columns import DAY
from stand.data.date_spellings import GLANCE, has_dates, spelling
from stand.data.source import Array
from stand.data.values import NA_WORDS, plain
from stand.errors import StandError, listed
from stand.language.conditions import compiler, date_texts
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.expressions import (
    COMPARISONS,
    Call,
    Constant,
    Conversion,
    Expression,
    Name,
    Operation,
    within,
)
from stand.language.conditions.piece_columns import PieceColumns
from stand.language.formats.catalog import Catalog
from stand.language.functions import function

# A variable's uses. STORED is a number that is only written, or that counts something other than time.
TEXT, DAYS, SECONDS, NUMBER, STORED = "text", "days", "seconds", "number", "stored"
# The places of a function's arguments that are dates.
_OF_DAYS = {"intck": [1, 2], "intnx": [1], "yrdif": [0, 1]} | {
    x: [0] for x in "year qtr month day weekday dhms".split()
}
_OF_SECONDS = {"datepart", "timepart"}
_OF_NUMBERS = {"+", "-", "*", "/", "**", "min", "max", "and", "or", "not", "in", *COMPARISONS}


def rows_that_meet(test: Expression, columns: PieceColumns) -> list[bool] | bool:
    """Apply the test. Written dates are text in all of it, if it cannot do with them as numbers."""
    quoted = [each.value for each in within(test, Constant) if isinstance(each.value, str)]
    marked = _with_uses(test)
    try:
        compiler.of_columns(marked, lambda name: ([], None if _is_number(name, columns) else 0), Catalog(), Remarks())
    except StandError:
        marked = test

    def column(name: Name) -> tuple[Sequence[Any], int | None]:
        if _is_number(name, columns):
            return _numbers(name.text, name.table, columns).tolist(), None
        texts = columns.without_missing_words(name.text, quoted)
        return columns.spread(name.text, texts).to_list(), columns.variable(name.text).length

    met = compiler.of_columns(marked, column, Catalog(), remarks := Remarks())
    remarks.report_to(columns.log)
    _warn_of_digits(marked, columns)
    _warn_of_letter_order(marked, columns)
    return met


def _with_uses(test: Expression) -> Expression:
    """Return the test with each variable's use in the place of its table, which a condition never has."""
    has_datetime = any(constant.seconds_per_unit == 1 for constant in within(test, Constant))
    return _marked(test, NUMBER, SECONDS if has_datetime else NUMBER)


def _marked(node: Expression, use: str, in_arithmetic: str) -> Expression:
    match node:
        case Name(text):
            return Name(text, use)
        case Conversion(reads, value, format_):
            use = TEXT if reads or format_.of_text else {0: STORED, 1: SECONDS}.get(format_.seconds_per_unit, DAYS)
            return replace(node, value=_marked(value, use, in_arithmetic))
        case Operation(operator, operands):
            use = TEXT if operator not in _OF_NUMBERS else _within(use, in_arithmetic)
            return Operation(operator, tuple(_marked(each, use, in_arithmetic) for each in operands))
        case Call(name, arguments):
            use = SECONDS if name in _OF_SECONDS else STORED if name in _OF_DAYS else _within(use, in_arithmetic)
            kinds = enumerate(function.named(name).takes_text(len(arguments)))
            uses = (DAYS if n in _OF_DAYS.get(name, ()) else use if is_text is False else TEXT for n, is_text in kinds)
            return Call(name, tuple(_marked(*each, in_arithmetic) for each in zip(arguments, uses, strict=True)))
    return node


def _within(use: str, in_arithmetic: str) -> str:
    """Arithmetic inside DATEPART is in seconds too."""
    return SECONDS if use == SECONDS else in_arithmetic


def _is_number(name: Name, columns: PieceColumns) -> bool:
    """Tell whether a variable is a number in its use, which is none in a test that was not marked."""
    kind = columns.kind(name.text)
    if kind == "number":
        return True
    is_blank_text = name.table == TEXT and set(columns.distinct(name.text)[1]) <= {"", *NA_WORDS}
    if is_blank_text or columns.holds_dates(name.text):
        return name.table not in ("", TEXT) and not columns.variable(name.text).length
    return kind == "either" and columns.holds_numbers(name.text)


def _numbers(name: str, use: str, columns: PieceColumns) -> Array:
    if use == SECONDS and columns.variable(name).seconds_per_unit == DAY:
        text = f"where uses the date {name} as a datetime. As in SAS, its days were taken for seconds."
        columns.log.warn_in_print("where-dates", text)
    if not columns.holds_dates(name):
        may_be_written = use == DAYS and not columns.variable(name).seconds_per_unit
        return columns.read_days(name) if may_be_written else columns.floats(name)
    days = columns.read_days(name)
    if use == SECONDS:
        return np.round(days * DAY, 3)
    if use == NUMBER and (days % 1 > 0).any():
        text = f"where computes with {name} in days, with the time as a fraction. For whole days, use DATEPART."
        columns.log.warn_in_print("where-dates", text)
    return np.floor(days) if use == DAYS else days


def _warn_of_digits(test: Expression, columns: PieceColumns) -> None:
    """Warn of arithmetic between dates such as 20210201 and 20210131. One alone may well be taken apart so."""

    def has_digits(name: str) -> bool:
        if columns.holds_dates(name) or columns.variable(name).seconds_per_unit:
            return False
        values = columns.floats(name)
        first = pd.unique(values[~np.isnan(values)][:GLANCE])
        return len(first) > 0 and all(spelling(str(plain(value))) for value in first)

    names = {name.text for name in within(test, Name) if name.table == NUMBER and _is_number(name, columns)}
    has_literal = any(each.seconds_per_unit for each in within(test, Constant))
    if (len(names) > 1 or has_literal) and (digits := sorted(filter(has_digits, names))):
        text = f"where computes with {listed(digits)} as numbers, and not as dates. For days, use INTCK."
        columns.log.warn_in_print("where-dates", text)


def _warn_of_letter_order(test: Expression, columns: PieceColumns) -> None:
    """Warn where a function gives dates as text, which are then ordered against a date in quotes."""
    for operation in within(test, Operation):
        quoted = [x.value for x in operation.operands if isinstance(x, Constant) and isinstance(x.value, str)]
        if operation.operator in ("lt", "le", "gt", "ge") and has_dates(quoted):
            names = [name.text for name in within(operation, Name) if not _is_number(name, columns)]
            texts = [text for name in names for text in columns.distinct(name)[1][:GLANCE]]
            if date_texts.are_unsorted([*quoted, *texts]):
                text = f"where orders text against {quoted[0]!r} letter by letter, and not by its dates."
                columns.log.warn_in_print("where-dates", f"{text} Compare the variable itself, or use INPUT.")
