"""A format by its name: one of SAS's own, or a user's labels."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from stand.data.values import Value
from stand.errors import StandError, Unsupported, unsupported
from stand.language.formats import calendar_names, dates, numeric
from stand.language.formats.catalog import Catalog

LOST_RANGES = "Of a range in a catalog, only the first value can be read."
_REDEFINABLE = ("F", "$F")  # only other names for w.d and $w., which a user's own may take

_SPELLING = re.compile(r"(\$?(?:[A-Z_]\w*?)??)(\d{0,5})(?:\.(\d{0,2}))?", re.ASCII)
_OF_TEXT: dict[str, Callable[[str], str]] = {"$": str, "$F": str, "$CHAR": str, "$UPCASE": str.upper}
_OF_NUMBERS: dict[str, tuple[Callable[[float, int, int], str], int]] = {  # each with its default width
    "": (numeric.fixed, 12),
    "F": (numeric.fixed, 12),
    "Z": (numeric.zero_padded, 1),
    "BEST": (numeric.best, 12),
    "COMMA": (numeric.comma, 6),
    "DOLLAR": (numeric.dollar, 6),
    "PERCENT": (numeric.percent, 6),
    "PVALUE": (numeric.pvalue, 6),
}
_OF_MOMENTS = dates.OF_DAYS | dates.OF_SECONDS


@dataclass(frozen=True)
class Format:
    name: str  # in capitals; that of w.d is empty
    width: int = 0  # 0 is the format's default
    decimals: int = 0

    @classmethod
    def parse(cls, text: str) -> "Format":
        """Parse a spelling such as 8.2, $agef. or DATE9, as programs and files have them."""
        match = _SPELLING.fullmatch(text.strip().upper())
        if not match or not (match[1] or match[2]) or (int(match[2] or 0) > 32 and match[1] in _OF_NUMBERS):
            raise StandError(f"{text!r} is not a SAS format, such as 8.2, date9. or $sexf.")
        return cls(match[1], int(match[2] or 0), int(match[3] or 0))

    def __str__(self) -> str:
        return f"{self.name}{self.width or ''}.{self.decimals or ''}"

    @property
    def of_text(self) -> bool:
        return self.name.startswith("$")

    def for_text(self) -> "Format":
        """Return the format of text with this name, which SAS looks for when text is given a format of numbers."""
        return self if self.of_text else Format(f"${self.name}", self.width)

    def writes_numbers(self, catalog: Catalog) -> bool:
        return self.name in _OF_NUMBERS and self.name not in catalog.formats

    @property
    def seconds_per_unit(self) -> int:
        """Return 86,400 for a format of dates, 1 for one of datetimes, and else 0."""
        return calendar_names.seconds_per_unit(self.name)

    def is_definable(self, *, built_in: bool) -> bool:
        """Tell whether a user may give this name to a format or an informat."""
        return not built_in or self.name in _REDEFINABLE

    def is_known(self, catalog: Catalog | None = None) -> bool:
        built_in = self.name in (*_OF_MOMENTS, *_OF_TEXT, *_OF_NUMBERS, "TIME")
        if catalog and self.name not in catalog.formats and self.is_definable(built_in=built_in):
            catalog.refuse_if_lost(self.name)
        return built_in or (catalog is not None and self.name in catalog.formats)

    def width_in(self, catalog: Catalog) -> int:
        """Return the stated width, or else the default. That of SAS's formats of text is 0: as wide as the value."""
        if not self.is_known(catalog):
            raise unsupported(f"The format {self}", "If it is your own, define it with PROC FORMAT.")
        if lookup := catalog.formats.get(self.name):
            return self.width or lookup.width
        usual = (_OF_MOMENTS | _OF_NUMBERS).get(self.name, (None, 0))[1]
        return self.width or (8 if self.name == "TIME" else usual)

    def put(self, value: float | str, catalog: Catalog, width: int, alignment: str = "") -> str:
        """Return the value's text in so many columns: numbers on the right, text and labels on the left."""
        lookup = catalog.formats.get(self.name)
        label = lookup.find(value) if lookup else None
        text = self.checked(value, catalog)
        if isinstance(label, Format) and not alignment:
            return label.put(value, catalog, label.width_in(catalog))[:width].ljust(width)
        if alignment:
            return {"L": str.ljust, "R": str.rjust, "C": str.center}[alignment](text.strip(" "), width)
        if isinstance(value, str) or label is not None:
            return text.ljust(width)
        if self.name == "PERCENT" and not math.isnan(value):  # the parentheses of a negative number stand at the edges
            return "(" + text[1:].rjust(width - 1) if value < 0 else f"{text} ".rjust(width)
        return text.rjust(width)

    def checked(self, value: float | str, catalog: Catalog) -> str:
        """Write the value as `write` does, but refuse one whose label may lie in a range that was lost."""
        lookup = catalog.formats.get(self.name)
        if lookup and not lookup.whole and lookup.find(value) is None and value == value != "":
            raise Unsupported(f"The format {self} has no label for {value!r}. {LOST_RANGES}")
        if self.decimals and (self.name == "TIME" or self.name in dates.OF_SECONDS):
            raise unsupported(f"The format {self}, with parts of a second,")
        return self.write(value, catalog)

    def write(self, value: Value, catalog: Catalog | None = None) -> str:
        """Return the value's text, without padding. A value that a user's format does not label stands for itself."""
        if catalog and (lookup := catalog.formats.get(self.name)):
            label = lookup.find(value)
            width = self.width or (lookup.width if lookup.whole else 0)
            if label is None:
                label = Format("$" if isinstance(value, str) else "" if self.decimals else "BEST", width, self.decimals)
            elif isinstance(label, Format):
                label.width_in(catalog)  # which refuses one that is not known
            text: str = label.write(value, catalog) if isinstance(label, Format) else label
            return text[: width or None].rstrip(" ")
        if isinstance(value, float) and math.isnan(value):
            return "." if catalog is None else catalog.missing
        if isinstance(value, str):
            return _OF_TEXT.get(self.name, str)(value)[: self.width or None].rstrip(" ")
        if not math.isfinite(value):
            return str(value)
        if self.name in _OF_MOMENTS:
            of_moment, usual = _OF_MOMENTS[self.name]
            moment = dates.moment(value * self.seconds_per_unit)
            return of_moment(moment, self.width or usual) if moment else "*" * (self.width or usual)
        of_number, usual = (dates.time, 8) if self.name == "TIME" else _OF_NUMBERS.get(self.name, _OF_NUMBERS["BEST"])
        return of_number(value, self.width or usual, self.decimals)
