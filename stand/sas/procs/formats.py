"""PROC FORMAT: VALUE and INVALUE."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from stand.data.values import Value
from stand.errors import StandError, unsupported
from stand.language.conditions.expressions import ExpressionParser
from stand.language.conditions.words import Words, is_name, is_quoted, unquoted
from stand.language.formats import informats
from stand.language.formats.catalog import Catalog, Lookup, Range
from stand.language.formats.format import Format
from stand.language.functions.text import cat_text
from stand.sas.preparation import Preparation
from stand.sas.statements import Statement
from stand.sas.workspace import Workspace

_LABELS = {"_same_": informats.SAME, "_error_": informats.ERROR}
_LOW, _HIGH, _OTHER = object(), object(), object()
_ENDS = {"low": _LOW, "high": _HIGH, "other": _OTHER}


@dataclass(kw_only=True)
class Define(Preparation):
    """One statement of the procedure."""

    lookups: dict[tuple[bool, str], Lookup[Any]] = field(default_factory=dict)  # by whether it reads, and its name
    in_work: bool = True

    @classmethod
    def parse(cls, statements: Sequence[Statement]) -> "Define":
        words = statements[0].words()
        step = cls()
        words.next()
        for option in words.options():
            if option not in ("library", "lib"):
                raise unsupported(f"The option {option.upper()} of PROC FORMAT")
            step.in_work = words.value().lower().partition(".")[0] == "work"
        for statement in statements[1:]:
            if statement.keyword not in ("value", "invalue"):
                raise unsupported(f"The statement {statement.keyword.upper()} in PROC FORMAT")
            words = statement.words()
            reads = statement.keyword == "invalue"
            name = "$" * words.take("$") + words.name().upper()
            taken = informats.is_known(Format(name), Catalog()) if reads else Format(name).is_known()
            if name[-1].isdigit() or not Format(name).is_definable(built_in=taken):
                raise unsupported(f"A format called {name}, which ends in a digit or is one of SAS's own,")
            step.lookups[reads, name] = _Definition(name, reads, words).lookup()
        return step

    def prepare(self, work: Workspace) -> None:
        for (reads, name), lookup in self.lookups.items():
            if self.in_work:
                work.in_work.add((reads, name))
            if self.in_work or (reads, name) not in work.in_work:  # SAS looks in WORK first
                (work.defined.informats if reads else work.defined.formats)[name] = lookup


class _Definition:
    def __init__(self, name: str, reads: bool, words: Words) -> None:
        self.name, self.reads, self.words = name, reads, words
        self.of_text = name.startswith("$")
        self.values: dict[Value | None, Any] = {}
        self.ranges: list[tuple[Range, Any]] = []
        self.other: Any = None

    def lookup(self) -> Lookup[Any]:
        options: set[str] = set()
        width = 0
        labels = []
        for option in (inner := self.words.bracketed()).options():
            if option == "default" and inner.take("="):
                width = inner.count()
            elif option in ("notsorted", "upcase", "just"):
                options.add(option)
            else:
                raise unsupported(f"The option {option.upper()} of a format")
        while self.words:
            ranges = self.words.separated(self._range)
            self.words.expect("=")
            labels.append(self._label())
            for each in ranges:
                self._add(each, labels[-1])
            self.words.take(",")
        self._check()
        width = width or self._width(labels)
        ordered = tuple(self.ranges)
        return Lookup(values=self.values, ranges=ordered, other=self.other, width=width, options=frozenset(options))

    def _range(self) -> Range:
        low = self._end()
        without_low = self.words.take("<")
        if not self.words.take("-"):
            return Range(low, low)
        without_high = self.words.take("<")
        return Range(low, self._end(), without_low, without_high)

    def _end(self) -> Any:
        words = self.words
        if words.peek() in _ENDS:
            return _ENDS[words.next().lower()]
        if not is_quoted(words.peek()) and self.of_text and words.peek() != "-":
            return words.next()
        if self.reads and is_name(words.peek()):
            return words.next()
        value = ExpressionParser(words).constant().value
        if isinstance(value, str) and not (self.of_text or self.reads):
            raise StandError(f"The format {self.name} is for numbers, but has the value {value!r}. Does it lack its $?")
        return value.rstrip(" ") if isinstance(value, str) else value

    def _label(self) -> Any:
        words = self.words
        if words.take("["):
            format_ = words.format()
            words.expect("]")
            return format_
        if self.reads and words.peek() in _LABELS:
            return _LABELS[words.next().lower()]
        if self.reads and not self.of_text:
            value = ExpressionParser(words).constant().value
            return informats.number(value) if isinstance(value, str) else math.nan if value is None else value
        if not is_quoted(words.peek()) and is_name(words.peek(1)) and words.peek(2) not in ("=", "-", ",", "<"):
            words.fail("a label in quotes")
        return unquoted(words.next("a label"))

    def _add(self, span: Range, label: Any) -> None:
        if span.low is _OTHER:
            self.other = label
        elif span.low == span.high and span.low not in (_LOW, _HIGH):
            if self.values.setdefault(span.low, label) is not label:
                raise StandError(f"The format {self.name} has the value {span.low!r} twice.")
        else:
            if span.low is None and not span.without_low:  # a range that starts at the missing value
                self.values[None] = label
            low, high = (None if end in (_LOW, _HIGH) else end for end in (span.low, span.high))
            self.ranges.append((Range(low, high, span.without_low, span.without_high), label))

    def _check(self) -> None:
        """Put the ranges in order, and refuse those that share more than an end."""
        for kind in (str, float):
            spans = [span for span, _ in self.ranges if span.is_of(kind)]
            spans += [Range(value, value) for value in self.values if isinstance(value, kind)]
            for span in spans:
                if span.low is not None and span.high is not None and span.low > span.high:
                    raise StandError(f"The format {self.name} has the range {_shown(span)}, which runs backwards.")
            for first, second in itertools.pairwise(sorted(spans, key=Range.order)):
                if first.high is None or second.low is None or first.high > second.low:
                    raise StandError(f"In the format {self.name}, {_shown(first)} and {_shown(second)} overlap.")
        self.ranges.sort(key=lambda each: (each[0].is_of(str), each[0].order()))

    def _width(self, labels: list[Any]) -> int:
        """Return the default width: a format's longest label, or an informat's longest text (12 for a number)."""
        widths = [x.width if isinstance(x, Format) else len(x) for x in labels if isinstance(x, Format | str)]
        if not self.reads:
            return 40 if 0 in widths and any(isinstance(x, Format) for x in labels) else max([1, *widths])
        ends = [*self.values, *(end for span, _ in self.ranges for end in span[:2])]
        sizes = [len(end) or 1 if isinstance(end, str) else 12 for end in ends if end is not None]
        return max(sizes + widths * self.of_text or [12])


def _shown(span: Range) -> str:
    low, high = (word if end is None else cat_text(end) for end, word in ((span.low, "LOW"), (span.high, "HIGH")))
    return low if low == high else f"{low}-{high}"
