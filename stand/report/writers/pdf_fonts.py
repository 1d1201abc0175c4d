"""The fonts that a PDF embeds: the layout's or one with its widths, and another's for each character it lacks."""

import hashlib
import io
import itertools
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from stand.errors import StandError, listed, warn
from stand.report.pages import metrics

_BUNDLED = {metrics.SERIF: "STIXGeneral", metrics.SANS: "DejaVu Sans", metrics.MONO: "DejaVu Sans Mono"}
_PREFERRED = ("DejaVu Sans", "Noto Sans CJK JP", "Microsoft YaHei", "Yu Gothic", "PingFang SC", "STIXGeneral")
_NO_TEXT = ("last resort", "cm", "stixnonuni", "stixsize", "wingdings", "webdings", "symbol", "opensymbol")
_PRIVATE = 0xE000  # reportlab cannot name a character beyond U+FFFF, so such a one gets a code from here on
_EM = 1000


class Face:
    """One font in one weight."""

    def __init__(self, family: str, text: Iterable[str], *, bold: bool) -> None:
        self.main = _installed(family, bold)
        characters = sorted(set(text) - {"\n", "\t"})
        if leftward := [x for x in characters if _is_leftward(x)]:
            raise StandError(f"PDF cannot be set from right to left, as {_named(leftward)} needs. Use RTF or DOCX.")
        lacking = [x for x in characters if not self.main.face.charToGlyph.get(ord(x)) or ord(x) > 0xFFFF]
        free = (chr(code) for code in itertools.count(_PRIVATE) if chr(code) not in lacking)
        self.borrowed = {x: x if ord(x) <= 0xFFFF else next(free) for x in lacking}
        self.spare = _assembled(self.borrowed) if lacking else self.main

    def runs(self, text: str) -> Iterator[tuple[Any, str, str]]:
        """Yield each stretch of the text that is in one font: the font, the text, and its codes there."""
        for borrowed, group in itertools.groupby(text, self.borrowed.__contains__):
            stretch = "".join(group)
            codes = "".join(self.borrowed[x] for x in stretch) if borrowed else stretch
            yield self.spare if borrowed else self.main, stretch, codes

    def width(self, text: str, size: float) -> float:
        return float(sum(font.stringWidth(codes, size) for font, _, codes in self.runs(text)))


def undrawable(text: Iterable[str]) -> set[str]:
    """Return the characters that a PDF cannot show: no font here draws them, or they run from right to left."""
    characters = {x for x in text if not x.isascii()}
    return characters - _outlines([x for x in characters if not _is_leftward(x)]).keys()


def _is_leftward(character: str) -> bool:
    return unicodedata.bidirectional(character) in ("R", "AL")


def _named(characters: list[str]) -> str:
    return listed((f"{x!r} (U+{ord(x):04X} {unicodedata.name(x, 'unnamed')})" for x in characters), 4, quote=False)


@cache
def _catalogue() -> list[Any]:
    """List the installed fonts. matplotlib's own list lacks any that came after its first use."""
    from matplotlib import font_manager, ft2font

    entries = list(font_manager.fontManager.ttflist)
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in entries}):
        with suppress(OSError, RuntimeError):  # it is damaged, or has no outlines
            entries.append(font_manager.ttfFontProperty(ft2font.FT2Font(path)))
    return entries


def _files(name: str | None, bold: bool) -> list[str]:
    """List the files of an upright font of that name, or of any, with the weight that suits best first."""
    from matplotlib.font_manager import weight_dict

    def distance(entry: Any) -> tuple[bool, int, str]:
        weight = weight_dict.get(entry.weight, entry.weight)
        return entry.stretch != "normal", abs(int(weight) - (700 if bold else 400)), entry.fname

    upright = (x for x in _catalogue() if x.style == "normal")
    if name is None:
        return [x.fname for x in sorted(upright, key=distance) if not x.name.lower().startswith(_NO_TEXT)]
    return [x.fname for x in sorted(upright, key=distance) if x.name.lower() == name.lower()]


def _registered(name: str, file: Any) -> Any:
    from reportlab.pdfbase import pdfmetrics
    from reportlab.pdfbase.ttfonts import TTFont

    if name not in pdfmetrics.getRegisteredFontNames():
        pdfmetrics.registerFont(TTFont(name, file))
    return pdfmetrics.getFont(name)


def _installed(family: str, bold: bool) -> Any:
    from reportlab.pdfbase.ttfonts import TTFError

    nearest = metrics.family(family)
    for name in (family, *nearest, _BUNDLED[nearest]):
        for path in _files(name, bold):
            try:
                font = _registered(path, path)
            except (TTFError, OSError):  # it is not TrueType, or forbids embedding
                continue
            if not bold and name != family and not (name in nearest and family.lower() in nearest):
                text = f"The font {family} is not installed, or cannot be embedded, so the PDF has {name.title()}."
                warn("missing-font", text)
            return font
    raise StandError(f"No installed font can stand for {family} in a PDF.")


def _assembled(codes: dict[str, str]) -> Any:
    """Build a small TrueType font of these characters. reportlab cannot embed most CJK fonts as they are."""
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    outlines = _outlines(list(codes))
    if absent := [x for x in codes if x not in outlines]:
        raise StandError(f"No font here has {_named(absent)}, so no PDF was made. Install one, or use RTF or DOCX.")
    glyphs = {".notdef": (TTGlyphPen(None).glyph(), _EM)} | {f"u{ord(x):X}": outlines[x] for x in codes}
    name = f"Supplement-{hashlib.sha256(''.join(codes).encode()).hexdigest()[:12]}"
    builder = FontBuilder(_EM, isTTF=True)
    builder.updateHead(created=0, modified=0)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord(code): f"u{ord(x):X}" for x, code in codes.items()})
    builder.setupGlyf({key: glyph for key, (glyph, _) in glyphs.items()})
    builder.setupHorizontalMetrics({key: (width, getattr(x, "xMin", 0)) for key, (x, width) in glyphs.items()})
    builder.setupHorizontalHeader(ascent=880, descent=-120)
    builder.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    builder.setupOS2(fsType=0)
    builder.setupPost()
    builder.save(file := io.BytesIO())
    file.seek(0)
    return _registered(name, file)


def _outlines(characters: list[str]) -> dict[str, tuple[Any, int]]:
    """Return each character's glyph and width, from the first font that draws it."""
    from fontTools.pens.cu2quPen import Cu2QuPen
    from fontTools.pens.recordingPen import DecomposingRecordingPen
    from fontTools.pens.transformPen import TransformPen
    from fontTools.pens.ttGlyphPen import TTGlyphPen
    from fontTools.ttLib import TTFont, TTLibError

    outlines: dict[str, tuple[Any, int]] = {}
    for path in dict.fromkeys(path for name in (*_PREFERRED, None) for path in _files(name, False)):
        if len(outlines) == len(characters):
            break
        try:
            with TTFont(path, fontNumber=0, lazy=True) as font:
                names = font.getBestCmap() or {}
                scale = _EM / font["head"].unitsPerEm
                for char in (x for x in characters if ord(x) in names and x not in outlines):
                    shapes = font.getGlyphSet()
                    pen = TTGlyphPen(None)
                    shapes[names[ord(char)]].draw(drawn := DecomposingRecordingPen(shapes))
                    drawn.replay(TransformPen(Cu2QuPen(pen, 1), (scale, 0, 0, scale, 0, 0)))
                    if drawn.value or unicodedata.category(char) in ("Zs", "Cf", "Mn"):
                        outlines[char] = pen.glyph(), round(shapes[names[ord(char)]].width * scale)
        except (TTLibError, OSError):  # such as a font of coloured pictures
            continue
    return outlines
