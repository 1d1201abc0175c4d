"""Functions of numbers."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import TypeVar

from stand.language.formats.numeric import sas_round

_FUZZ = 1e-12
_Value = TypeVar("_Value")


def _fuzzed(rounding: Callable[[float], int]) -> Callable[[float], float]:
    """Return the rounding function, changed so that what is nearly whole counts as whole."""

    def function(value: float) -> float:
        return float(round(value) if abs(value - round(value)) < _FUZZ else rounding(value))

    return function


ceil, floor, integer = _fuzzed(math.ceil), _fuzzed(math.floor), _fuzzed(math.trunc)


def _mod(value: float, divisor: float) -> float:
    """Return the remainder, with the sign of the value. It is 0 where only rounding error keeps it from that."""
    rest = math.fmod(value, divisor)
    exact = value % 1 == divisor % 1 == 0
    return 0.0 if not exact and min(abs(rest), abs(divisor) - abs(rest)) < _FUZZ * abs(divisor) else rest + 0.0


def _of_present(function: Callable[[Sequence[float]], float]) -> Callable[..., float]:
    def typed(first: float, *others: float) -> float:
        present = [value for value in (first, *others) if not math.isnan(value)]
        return function(present) if present else math.nan

    return typed


def _n(first: float, *others: float) -> float:
    return sum(not math.isnan(value) for value in (first, *others))


def _smallest(rank: float, first: float, *others: float) -> float:
    present = sorted(value for value in (first, *others) if not math.isnan(value))
    return present[int(rank) - 1] if 1 <= rank < len(present) + 1 else math.nan


def _cmiss(first: str | float, *others: str | float) -> float:
    return sum(map(_missing, (first, *others)))


def _missing(value: str | float) -> float:
    return not value.strip(" ") if isinstance(value, str) else math.isnan(value)


def _special(name: str, *arguments: float) -> float:
    from scipy import special

    value = float(getattr(special, name)(*arguments))
    return value if math.isfinite(value) else math.nan


def ifn(test: float, if_true: _Value, if_false: _Value, if_missing: _Value | None = None) -> _Value:
    if math.isnan(test):
        return if_false if if_missing is None else if_missing
    return if_true if test else if_false


FUNCTIONS: dict[str, Callable[..., float]] = {
    **{function.__name__: function for function in (abs, math.sqrt, math.exp, math.log10, math.log2)},
    "sign": lambda value: (value > 0) - (value < 0),
    "log": lambda value: math.log(value),  # without Python's second argument
    "ceil": ceil,
    "floor": floor,
    "int": integer,
    "round": lambda value, unit=1: sas_round(value, unit) if unit > 0 else math.nan,
    "mod": _mod,
    "probit": lambda probability: _special("ndtri", probability),
    "probnorm": lambda value: _special("ndtr", value),
    "gaminv": lambda probability, shape: _special("gammaincinv", shape, probability),
    "cinv": lambda probability, freedom: 2 * _special("gammaincinv", freedom / 2, probability),
    "probchi": lambda value, freedom: _special("chdtr", freedom, value),
    "tinv": lambda probability, freedom: _special("stdtrit", freedom, probability),
}
# These take missing values, where the others pass one on.
OF_MISSING: dict[str, Callable[..., float]] = {
    "sum": _of_present(sum),
    "min": _of_present(min),
    "max": _of_present(max),
    "mean": _of_present(lambda values: sum(values) / len(values)),
    "median": _of_present(statistics.median),
    "std": _of_present(statistics.stdev),
    "coalesce": _of_present(lambda values: values[0]),
    "nmiss": lambda first, *others: 1 + len(others) - _n(first, *others),
    "largest": lambda rank, first, *others: -_smallest(rank, *(-value for value in (first, *others))),
    **{function.__name__.lstrip("_"): function for function in (_n, _cmiss, _missing, _smallest, ifn)},
}
