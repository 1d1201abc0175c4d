"""The cells of a clinical table, in a house style."""

from dataclasses import dataclass

from stand.report import numbers
from stand.report.layout import COUNT, Layout
from stand.report.numbers import Printed

_RATIO_UNIT = 0.01  # a ratio needs two decimals, however coarse the rates are


@dataclass(frozen=True)
class CellStyle:
    layout: Layout
    unit: float  # to which rates are rounded

    def number(self, value: float, *, ratio: bool = False) -> Printed:
        return numbers.rounded(value, min(self.unit, _RATIO_UNIT) if ratio else self.unit)

    def p(self, value: float) -> Printed:
        return numbers.pvalue(value, self.layout.p_digits)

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
        parts = {"rate": self.number(rate), "n": numbers.fixed(events, 0), "N": numbers.fixed(total, 0)}
        return Printed.named(self._count(usual), **parts)

    def count_heading(self, sign: str, usual: str = COUNT) -> str:
        return self._count(usual).format(rate=sign, n="n", N="N").replace("%%", "%")

    def _count(self, usual: str) -> str:
        return usual if self.layout.count == COUNT else self.layout.count


def unit_sign(unit: float) -> str:
    return "%" if unit == 100 else f"per {unit:,.10g}"
