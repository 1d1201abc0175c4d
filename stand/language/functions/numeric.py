"""Functions of numbers."""

import math
import statistics
from collections.abc import Callable, Sequence

from stand.language.formats.numeric import sas_round

_FUZZ = 1e-12


def _fuzzed(rounding: Callable[[float], int]) -> Callable[[float], float]:
    """What is nearly whole counts as whole."""

    def function(value: float) -> float:
        return float(round(value) if abs(value - round(value)) < _FUZZ else rounding(value))

    return function


ceil, floor, integer = _fuzzed(math.ceil), _fuzzed(math.floor), _fuzzed(math.trunc)


def _round(value: float, unit: float = 1) -> float:
    return sas_round(value, unit) if unit > 0 else math.nan


def _mod(value: float, divisor: float) -> float:
    """It has the sign of the value, and is 0 where only rounding error keeps it from that."""
    rest, exact = math.fmod(value, divisor), value % 1 == divisor % 1 == 0
    return 0.0 if not exact and min(abs(rest), abs(divisor) - abs(rest)) < _FUZZ * abs(divisor) else rest + 0.0


def _of_one(function: Callable[[float], float]) -> Callable[[float], float]:
    def typed(value: float) -> float:
        return float(function(value))

    return typed


def _of_present(function: Callable[[Sequence[float]], float]) -> Callable[..., float]:
    def typed(first: float, *others: float) -> float:
        present = [value for value in (first, *others) if not math.isnan(value)]
        return function(present) if present else math.nan

    return typed


def _n(first: float, *others: float) -> float:
    return sum(not math.isnan(value) for value in (first, *others))


def _nmiss(first: float, *others: float) -> float:
    return 1 + len(others) - _n(first, *others)


def _smallest(rank: float, first: float, *others: float) -> float:
    present = sorted(value for value in (first, *others) if not math.isnan(value))
    return present[int(rank) - 1] if 1 <= rank < len(present) + 1 else math.nan


def _largest(rank: float, first: float, *others: float) -> float:
    return -_smallest(rank, *(-value for value in (first, *others)))


def _cmiss(first: str | float, *others: str | float) -> float:
    return sum(map(_missing, (first, *others)))


def _missing(value: str | float) -> float:
    return not value.strip(" ") if isinstance(value, str) else math.isnan(value)


def _special(name: str, *arguments: float) -> float:
    from scipy import special

    found = float(getattr(special, name)(*arguments))
    return found if math.isfinite(found) else math.nan


def _probit(probability: float) -> float:
    return _special("ndtri", probability)


def _probnorm(value: float) -> float:
    return _special("ndtr", value)


def _gaminv(probability: float, shape: float) -> float:
    return _special("gammaincinv", shape, probability)


def _cinv(probability: float, freedom: float) -> float:
    return 2 * _gaminv(probability, freedom / 2)


def _probchi(value: float, freedom: float) -> float:
    return _special("chdtr", freedom, value)


def _tinv(probability: float, freedom: float) -> float:
    return _special("stdtrit", freedom, probability)


def _ifn(test: float, if_true: float, if_false: float, if_missing: float | None = None) -> float:
    if math.isnan(test):
        return if_false if if_missing is None else if_missing
    return if_true if test else if_false


FUNCTIONS: dict[str, Callable[..., float]] = {
    "abs": _of_one(abs),
    "sign": _of_one(lambda value: (value > 0) - (value < 0)),
    **{function.__name__: _of_one(function) for function in (math.sqrt, math.exp, math.log10, math.log2)},
    "log": _of_one(math.log),
    "ceil": ceil,
    "floor": floor,
    "int": integer,
    "round": _round,
    "mod": _mod,
    **{function.__name__.lstrip("_"): function for function in (_probit, _probnorm, _gaminv, _cinv, _probchi, _tinv)},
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
}
OF_MISSING |= {"n": _n, "nmiss": _nmiss, "cmiss": _cmiss, "missing": _missing, "ifn": _ifn}
OF_MISSING |= {"smallest": _smallest, "largest": _largest}
