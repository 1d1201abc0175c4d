"""Numbers as SAS rounds and prints them, and the cells that a house style makes of them."""

import math
import re
import string
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from stand.language.formats.numeric import sas_round
from stand.report.layout import COUNT, Layout

_MISSING_MARK = re.compile(r"(?<![\d<])\.(?!\d)")


class Printed(str):
    """The text of a cell, with the unrounded value of each number in it for comparisons."""

    numbers: tuple[float, ...] = ()

    @classmethod
    def of(cls, text: str, *numbers: float) -> "Printed":
        cell = cls(text)
        cell.numbers = numbers
        return cell

    @classmethod
    def joined(cls, template: str, *parts: "Printed") -> "Printed":
        return cls.of(template.format(*parts), *(number for part in parts for number in part.numbers))

    @classmethod
    def named(cls, template: str, **parts: "Printed") -> "Printed":
        """Fill a template that takes some of the parts by name, in an order of its own."""
        used = [parts[name] for _, name, _, _ in string.Formatter().parse(template) if name]
        return cls.of(template.format(**parts), *(number for part in used for number in part.numbers))

    def with_missing(self, mark: str) -> str:
        return self if mark == "." else _MISSING_MARK.sub(lambda _: mark, self).strip()


def rounded(value: float, unit: float) -> Printed:
    """Print the value rounded to `unit`, with as many decimals as that has."""
    return fixed(value, max(0, -int(Decimal(repr(unit)).normalize().as_tuple().exponent)), unit)


def fixed(value: float, decimals: int, unit: float | None = None) -> Printed:
    if math.isnan(value):
        return Printed(".")
    if math.isinf(value):
        return Printed("Inf" if value > 0 else "-Inf")
    return Printed.of(f"{sas_round(value, unit or 10.0**-decimals):.{decimals}f}", value)


def pvalue(value: float, digits: int = 4) -> Printed:
    """Print a P value as SAS's PVALUE format does."""
    return Printed.of(f"<.{1:0{digits}}", value) if value < 10.0**-digits else fixed(value, digits)


def by_magnitude(value: float) -> Printed:
    """Print an estimate as PROC STDRATE does: 1333.3, 4.2289, 0.00671."""
    size = abs(value)
    if 0 < size < 0.001:
        return fixed(value, min(2 - math.floor(math.log10(size)), 15))
    if size >= 100:
        return fixed(value, 0 if size >= 100_000 else 1)
    return fixed(value, 5 if 0 < size < 0.01 else 4)


def by_column(values: Iterable[float], most: int = 6) -> list[Printed]:
    """Print a column as SAS does one with no format: the same decimals all down, six digits for the largest."""
    values = list(values)
    known = [abs(value) for value in values if math.isfinite(value)]
    largest = max(known, default=0)
    decimals = min(most, max(0, 6 - (len(str(int(largest))) if largest >= 1 else 0)))
    if most and 0 < largest < 0.0001:
        decimals = min(15, 2 - math.floor(math.log10(largest)))  # where SAS would turn to E notation
    return [fixed(value, decimals) for value in values]


def counts(values: Iterable[float]) -> list[Printed]:
    """Print whole numbers without decimals, and any others as `by_column` does."""
    values = list(values)
    whole = all(abs(value - round(value)) < 1e-9 for value in values if math.isfinite(value))
    return by_column(values, 0 if whole else 6)


_RATIO_UNIT = 0.01  # a ratio needs two decimals, however coarse the rates are


@dataclass(frozen=True)
class CellStyle:
    layout: Layout
    unit: float  # to which rates are rounded

    def number(self, value: float, *, ratio: bool = False) -> Printed:
        return rounded(value, min(self.unit, _RATIO_UNIT) if ratio else self.unit)

    def p(self, value: float) -> Printed:
        return pvalue(value, self.layout.p_digits)

    def interval(self, lower: float, upper: float, *, ratio: bool = False) -> Printed:
        return Printed.joined(self.layout.interval, self.number(lower, ratio=ratio), self.number(upper, ratio=ratio))

    def with_limits(self, value: float, lower: float, upper: float, *, ratio: bool = False) -> Printed:
        template = "{} " + self.bracketed(self.layout.interval)
        return Printed.joined(template, *(self.number(x, ratio=ratio) for x in (value, lower, upper)))

    def bracketed(self, text: str) -> str:
        """Return the text in the brackets of an interval, which are round if it has none of its own."""
        before, _, after = self.layout.interval.split("{}")
        if text == self.layout.interval and before:
            return text
        return f"{before}{text}{after}" if before else f"({text})"

    def count(self, rate: float, events: float, total: float, usual: str = COUNT) -> Printed:
        """Write a rate with its counts. `usual` is the table's own form, for a house style that has none."""
        parts = {"rate": self.number(rate), "n": fixed(events, 0), "N": fixed(total, 0)}
        return Printed.named(self._count(usual), **parts)

    def count_heading(self, sign: str, usual: str = COUNT) -> str:
        return self._count(usual).format(rate=sign, n="n", N="N").replace("%%", "%")

    def _count(self, usual: str) -> str:
        return usual if self.layout.count == COUNT else self.layout.count


def unit_sign(unit: float) -> str:
    return "%" if unit == 100 else f"per {unit:,.10g}"
