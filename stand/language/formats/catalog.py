"""Users' own formats and informats: a label for each value or range."""

import bisect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from stand.data.values import Value

Label = TypeVar("Label")
FUZZ = 1e-12  # a number in no range, but so near to the end of one, counts as that end


class Range(NamedTuple):
    low: Any  # a number or text; None is LOW
    high: Any  # None is HIGH
    without_low: bool = False
    without_high: bool = False

    def is_of(self, kind: type) -> bool:
        """Tell whether the range is for that type, text or numbers. An informat may have ranges of both."""
        return all(end is None or isinstance(end, str) == (kind is str) for end in (self.low, self.high))

    def order(self) -> tuple[Any, ...]:
        return self.low is not None, self.low, self.high is None, self.high

    def holds(self, value: Any) -> bool:
        if not self.is_of(type(value)):
            return False
        above = self.low is None or value > self.low or (value == self.low and not self.without_low)
        return above and (self.high is None or value < self.high or (value == self.high and not self.without_high))


@dataclass(frozen=True, eq=False, kw_only=True)
class Lookup(Generic[Label]):
    values: Mapping[Value | None, Label]  # None is the missing number
    ranges: tuple[tuple[Range, Label], ...] = ()  # in ascending order
    other: Label | None = None
    width: int = 0
    whole: bool = True  # of one from a catalog's file, the ranges are lost
    options: frozenset[str] = frozenset()

    def find(self, value: Value | None) -> Label | None:
        label = self.named(value)
        return self.other if label is None else label

    def named(self, value: Value | None) -> Label | None:
        """Return the value's label, unless only OTHER covers it."""
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return self.values.get(None)
        label = self._exactly(value)
        if label is None and not isinstance(value, str):
            at = bisect.bisect_left(self._ends, value - FUZZ)
            if at < len(self._ends) and self._ends[at] <= value + FUZZ:
                return self._exactly(self._ends[at])
        return label

    def _exactly(self, value: Value) -> Label | None:
        """Return the label without the allowance of FUZZ. Where two ranges share an end, the lower has it."""
        holding = [(span, label) for span, label in self.ranges if span.holds(value)]
        if value in self.values and not (holding and holding[0][0].low != value):
            return self.values[value]
        return holding[0][1] if holding else None

    @cached_property
    def _ends(self) -> list[float]:
        ends = [*self.values, *(end for span, _ in self.ranges for end in (span.low, span.high))]
        return sorted(end for end in ends if isinstance(end, int | float))


@dataclass
class Catalog:
    """Formats and informats by name, in capitals. A label may be a Format, which then writes or reads the value."""

    formats: dict[str, Lookup[Any]] = field(default_factory=dict)
    informats: dict[str, Lookup[Any]] = field(default_factory=dict)
    missing: str = "."  # OPTIONS MISSING=
    lost: dict[str, Callable[[str], Exception]] = field(default_factory=dict)  # what a skipped step may have defined

    def __deepcopy__(self, _: object) -> "Catalog":
        return self  # pandas copies a frame's attrs at each step

    def __bool__(self) -> bool:
        return bool(self.formats or self.informats or self.lost)

    def __or__(self, later: "Catalog") -> "Catalog":
        formats = self.formats | later.formats
        informats = self.informats | later.informats
        return Catalog(formats, informats, later.missing, self.lost | later.lost)

    def refuse_if_lost(self, name: str) -> None:
        for pattern, refusal in self.lost.items():
            if fnmatchcase(name, pattern):
                raise refusal(name)

    @classmethod
    def of_labels(cls, labels: Mapping[str, Mapping[Value, str]]) -> "Catalog":
        """Build a catalog from the labels that a catalog's file holds."""
        lookups = {}
        for name, by_value in labels.items():
            values: dict[Value | None, str] = dict(by_value.items())
            lookups[name] = Lookup(values=values, width=max(map(len, by_value.values()), default=0), whole=False)
        return cls(lookups)
