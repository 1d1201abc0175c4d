"""Page and font settings."""

import re
from dataclasses import dataclass
from numbers import Real

from stand.errors import StandError, listed

_PAPERS = {"letter": (612.0, 792.0), "legal": (612.0, 1008.0), "a4": (595.3, 841.9), "a3": (841.9, 1190.55)}
_CHOICES = {"paper": tuple(_PAPERS), "orientation": ("landscape", "portrait"), "titles": ("header", "body")}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How pages look. The defaults follow FDA's PDF specifications.

    Parameters
    ----------
    paper : "letter", "a4", "legal" or "a3"
    orientation : "landscape" or "portrait"
    margins : inches, for all sides or as (top, right, bottom, left)
    font, size : the font's name, and its size in points
    titles : "header" puts titles and footnotes in the page header and footer, "body" around the table
    source : a last line on every page, such as the program's name
    missing : the character that prints for a missing number
    contents : start with a linked table of contents
    """

    paper: str = "letter"
    orientation: str = "landscape"
    margins: float | tuple[float, float, float, float] = 0.75
    font: str = "Times New Roman"
    size: float = 9
    titles: str = "header"
    source: str = ""
    missing: str = "."
    contents: bool = False

    def __post_init__(self) -> None:
        for name, options in _CHOICES.items():
            value = str(getattr(self, name)).lower()
            if value not in options:
                raise StandError(f"Layout: {name}={getattr(self, name)!r} must be one of {listed(options)}.")
            object.__setattr__(self, name, value)
        sides = _sides(self)
        if len(sides) != 4 or not all(isinstance(side, Real) and 0 <= side <= 3 for side in sides):
            raise StandError(f"Layout: margins={self.margins!r} must be one number or four, from 0 to 3 inches.")
        if not (isinstance(self.size, Real) and 5 <= self.size <= 20 and self.size * 2 % 1 == 0):
            raise StandError(f"Layout: size={self.size!r} must be from 5 to 20 points, in halves.")
        if not (isinstance(self.font, str) and re.fullmatch(r"\w[\w .-]*", self.font)):
            raise StandError(f"Layout: font={self.font!r} must be a font's name, such as 'Arial'.")
        if not (isinstance(self.missing, str) and len(self.missing) <= 1 and self.missing.isprintable()):
            raise StandError(f"Layout: missing={self.missing!r} must be one character, or empty.")
        if not isinstance(self.source, str):
            raise StandError(f"Layout: source={self.source!r} must be text.")


def _sides(layout: Layout) -> tuple[float, ...]:
    return layout.margins if isinstance(layout.margins, tuple | list) else (layout.margins,) * 4


@dataclass(frozen=True)
class Paper:
    """A layout's measures in points."""

    width: float
    height: float
    top: float
    right: float
    bottom: float
    left: float
    leading: float

    @classmethod
    def of(cls, layout: Layout) -> "Paper":
        short, long = _PAPERS[layout.paper]
        width, height = (long, short) if layout.orientation == "landscape" else (short, long)
        top, right, bottom, left = (72.0 * side for side in _sides(layout))
        return cls(width, height, top, right, bottom, left, round(layout.size * 2.5) / 2)

    @property
    def text_width(self) -> float:
        return self.width - self.left - self.right
