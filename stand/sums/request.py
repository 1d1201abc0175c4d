"""What an analysis asks of a source, and the table of sums that it gets back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import NDArray

from stand.data import bounds
from stand.data.source import Array, Codes, Origin, Variable
from stand.data.values import Value
from stand.errors import StandError
from stand.language.conditions.where import Condition

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Key:
    """A variable to group by."""

    variable: Variable
    parameter: str
    most: int = bounds.COMBINATIONS  # distinct values
    _: KW_ONLY
    numeric: bool = False
    age: bool = False  # numbers are floored to years, and labels such as 110+ stay as they are
    unit: Variable | None = None  # it gives each row's unit of this age
    excuses: Callable[[str], bool] | None = None  # in the rows of such a level, text in place of a figure is missing


@dataclass(frozen=True)
class Amount:
    """A numeric variable to add up."""

    variable: Variable
    parameter: str
    _: KW_ONLY
    low: float = 0.0
    high: float = math.inf
    share: bool = False  # may be typed as a percentage
    scale_free: bool = False
    whole: bool = False
    zero_counts: bool = False  # it is added up as 1 where it is 0, and as 0 elsewhere

    def outside(self, values: Array) -> Mask:
        outside = (values < self.low) | (values > self.high) | np.isinf(values)
        return outside | (values > np.floor(values)) if self.whole else outside

    def refusal(self, place: str, value: float) -> StandError:
        if self.whole:
            rule = "must be a whole number, 0 or above"
        elif math.isinf(value):
            rule = "must be finite"
        elif math.isinf(self.high):
            rule = f"cannot be below {self.low:g}" if self.low else "cannot be negative"
        else:
            rule = f"must lie between {self.low:g} and {self.high:g}"
        return StandError(f"{place}: {self.variable.name} is {value:g}, but {self.parameter} {rule}.")


@dataclass(frozen=True)
class Unique:
    """An identifier whose repeats are to be found, among the rows that agree in the variables `within`."""

    variable: Variable
    within: tuple[Variable, ...] = ()

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(each.name for each in (self.variable, *self.within)))


@dataclass(frozen=True)
class Repeats:
    subjects: int
    rows: int
    examples: tuple[Value, ...]


@dataclass(frozen=True)
class Request:
    keys: tuple[Key, ...]
    amounts: tuple[Amount, ...] = ()
    sums: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # each of the product of these amounts
    _: KW_ONLY
    where: Condition | None = None
    ordered: bool = False  # cells must come in the order in which the data first show them
    unique: Unique | None = None


@dataclass(frozen=True)
class Coded:
    variable: Variable
    values: list[Value | None]
    codes: Codes  # for each cell, its place in `values`

    def numbers(self) -> Array:
        return np.array(self.values, dtype=float)[self.codes]


@dataclass(frozen=True)
class Tally:
    """One cell for each combination of raw key values among the rows that `where` kept."""

    origin: Origin
    keys: Mapping[str, Coded]
    rows: Array
    present: Mapping[str, Mask]  # for each amount, the cells that have it. Rows that differ in this share no cell
    sums: Mapping[str, Array]  # 0 where a factor is missing
    read: int
    _: KW_ONLY
    repeats: Repeats | None = None
    fractional: frozenset[str] = frozenset()  # the amounts that are not all whole numbers
    set_aside: Mapping[str, int] = field(default_factory=dict)  # rows that are in no cell any more, by reason
    cut_short: frozenset[str] = frozenset()  # the keys of single years whose source has later ones

    @property
    def complete(self) -> Mask:
        """Mark the cells in which no amount is missing."""
        complete: Mask = np.logical_and.reduce([self.rows > 0, *self.present.values()])
        return complete

    @property
    def filtered(self) -> int:
        return self.read - int(self.rows.sum()) - sum(self.set_aside.values())
