"""The operators that Python's own do not match. A missing number is NaN, and lies below every other."""

import math
import operator
import re
from collections.abc import Callable

from stand.language.conditions.remarks import Remarks


def order_of_numbers(left: float, right: float) -> int:
    if left != left or right != right:
        return (left == left) - (right == right)
    return (left > right) - (left < right)


def order_of_texts(left: str, right: str) -> int:
    """The shorter is padded with blanks."""
    left, right = left.ljust(len(right)), right.ljust(len(left))
    return (left > right) - (left < right)


def or_none(number: float) -> float | None:
    return number if number == number else None


def divide(remarks: Remarks, dividend: float, divisor: float) -> float:
    if divisor:
        return dividend / divisor
    remarks.divided_by_zero |= dividend == dividend
    return math.nan


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent) if base == base and exponent == exponent else math.nan
    except (ValueError, OverflowError):
        return math.nan


def _by_start(test: Callable[[str, str], bool]) -> Callable[..., bool]:
    """An operator with a colon, which cuts the longer text to the shorter. But no text starts with an empty one."""

    def compare(text: str, *others: str) -> bool:
        return any(test(text[: len(x)], x[: len(text)]) if text and x else test(text, x) for x in others)

    return compare


def _like(text: str, pattern: str) -> bool:
    first, *others = (
        "".join("." if x == "_" else re.escape(x) for x in part) for part in pattern.rstrip(" ").split("%")
    )
    # Each part is taken at its first place, so that many % cannot make the search slow.
    rest = "".join(f"(?>.*?{part})" for part in others[:-1]) + (f".*{others[-1]}" if others else "")
    return re.fullmatch(first + rest, text.rstrip(" "), re.DOTALL) is not None


OF_NUMBERS: dict[str, Callable[[float, float], float]] = {
    "**": _power,
    "min": lambda left, right: left if order_of_numbers(left, right) < 0 else right,
    "max": lambda left, right: left if order_of_numbers(left, right) > 0 else right,
}
OF_TEXT: dict[str, Callable[..., bool]] = {
    **{f"{name}:": _by_start(getattr(operator, name)) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    "in:": _by_start(operator.eq),
    "like": _like,
    "contains": operator.contains,
}
