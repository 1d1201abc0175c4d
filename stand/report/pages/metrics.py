"""Measures text, so that columns and pages can be laid out without a word processor."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache

from stand.report import markup
from stand.report.layout import Layout

Measure = Callable[[str], float]

Family = tuple[str, ...]  # fonts that have the same widths
SERIF: Family = ("times new roman", "times", "liberation serif", "tinos")
SANS: Family = ("arial", "helvetica", "liberation sans", "arimo")
MONO: Family = ("courier new", "courier", "liberation mono", "cousine")
_ADOBE_FONTS = {SERIF: "Times-Roman", SANS: "Helvetica", MONO: "Courier"}
_BOLD = 1.12
_MARKS = dict.fromkeys((markup.SUPER, markup.SUB, markup.END), "") | dict.fromkeys((markup.PAGE, markup.PAGES), "000")


def family(font: str) -> Family:
    """Return the family whose widths are nearest to the font's."""
    name = font.lower()
    if re.search("mono|courier|consol", name):
        return MONO
    return SERIF if name in SERIF else SANS


def measure(layout: Layout, *, bold: bool = False) -> Measure:
    """Return a function from one line of text to its width in points."""
    nearest = family(layout.font)
    name = layout.font.lower()
    scale = layout.size / 1000
    if nearest is not MONO:
        # For another font, too wide wastes a little room; too narrow would overrun the page.
        allowance = 1 if name in nearest else 1.35 if re.search("black|heavy|wide|ultra|extra", name) else 1.15
        scale *= allowance * (_BOLD if bold else 1)

    @cache
    def width(text: str) -> float:
        return scale * sum(_advance(nearest, char) for char in text)

    return width


@cache
def _advance(nearest: Family, char: str) -> int:
    """Return a character's width in thousandths of the font size, from Adobe's figures where they have it."""
    from reportlab.pdfbase.pdfmetrics import getFont

    if char in _MARKS:
        return sum(_advance(nearest, digit) for digit in _MARKS[char])
    # A letter that Windows-1252 lacks, such as č, is about as wide as it is without its accent.
    code = char.encode("cp1252", "ignore") or unicodedata.normalize("NFD", char)[0].encode("ascii", "ignore")
    if code >= b" ":
        return int(getFont(_ADOBE_FONTS[nearest]).widths[code[0]])
    return 1250 if is_wide(char) else 850


def is_wide(char: str) -> bool:
    return unicodedata.east_asian_width(char) in "WF"


def characters(text: str) -> int:
    """Return the text's width in a terminal."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(char) else 1 + is_wide(char) for char in text)


def wrap(text: str, room: float, width: Measure) -> list[str]:
    """Return the lines that `text` takes. A word longer than a line is broken."""
    lines: list[str] = []
    for paragraph in text.split("\n"):
        line = None
        for word in paragraph.split(" ") if width(paragraph) > room else [paragraph]:
            if line is not None and width(f"{line} {word}") <= room:
                line = f"{line} {word}"
                continue
            if line is not None:
                lines.append(line)
            line = ""
            for part in word if width(word) > room else [word]:
                if line and width(line + part) > room:
                    lines.append(line)
                    line = ""
                line += part
        lines.append(line or "")
    return lines
