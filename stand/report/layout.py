"""A house style: how pages, numbers and headings look."""

import functools
import os
import re
import string
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, NoReturn, Self, TypeVar

from stand.errors import StandError, closest, listed
from stand.report import files, headings, markup, titles
from stand.report.titles import Lines

T = TypeVar("T")
PAPERS = {"letter": (612.0, 792.0), "legal": (612.0, 1008.0), "a4": (595.3, 841.9), "a3": (841.9, 1190.55)}
_CHOICES = {"paper": tuple(PAPERS), "orientation": ("landscape", "portrait"), "titles": ("header", "body")}
INTERVAL, COUNT = "{}, {}", "{rate} ({n}/{N})"


class _NoSuchSetting(StandError, TypeError):
    """Python's own refusal of an unknown keyword is a TypeError, which a program may expect."""


def _naming_unknown_settings(cls: type[T]) -> type[T]:
    generated = cls.__init__

    @functools.wraps(generated)
    def init(self: T, **settings: Any) -> None:
        if unknown := [name for name in settings if name not in cls.__annotations__]:
            raise _NoSuchSetting(f"Layout has no setting {unknown[0]!r}.{closest(unknown[0], cls.__annotations__, 0)}")
        generated(self, **settings)

    cls.__init__ = init  # type: ignore[assignment, method-assign]
    return cls


@_naming_unknown_settings
@dataclass(frozen=True, kw_only=True)
class Layout:
    """How pages look. The defaults follow FDA's PDF specifications.

    Parameters
    ----------
    paper : {"letter", "a4", "legal", "a3"}, default "letter"
        The paper's size.
    orientation : {"landscape", "portrait"}, default "landscape"
        The way in which it is turned.
    margins : float or tuple, default 0.75
        Inches, for all sides or as (top, right, bottom, left).
    font : str, default "Times New Roman"
        The font's name. Set it here: a change in the word processor would leave the page breaks where they were.
    size : float, default 9
        The font's size in points.
    titles : {"header", "body"}, default "header"
        Titles and footnotes stand in the page header and footer, or around the table.
    source : str, optional
        A last line on every page, such as the program's name.
    missing : str, default "."
        The character that prints for a missing number.
    contents : bool, default False
        Start with a linked table of contents.
    interval : str, default "{}, {}"
        How two confidence limits are written, as in "[{}, {}]".
    count : str, default "{rate} ({n}/{N})"
        How a rate is written with its counts, as in "{n} ({rate}%)".
    p_digits : int, default 4
        The decimals of P. With 3, a small one is <.001.
    headings : dict, optional
        The house's words for headings, as in {"Group": "Treatment"}.
    header, footer : str, list or dict, optional
        Lines at the top and bottom of every page, in the forms that `title` takes.
    page_numbers : bool, default True
        Print "Page x of y" at the top right, unless a line has ^{thispage}.
    startpage : bool, default True
        Start each table on a new page. With False, short ones share a page.
    escapechar : str, optional
        The character that starts an escape such as ^{super a} in titles, footnotes, headings and labels.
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
    interval: str = INTERVAL
    count: str = COUNT
    p_digits: int = 4
    headings: Mapping[str, str] = field(default_factory=dict, hash=False)
    header: Lines = field(default=None, hash=False)
    footer: Lines = field(default=None, hash=False)
    page_numbers: bool = True
    startpage: bool = True
    escapechar: str | None = None

    def __post_init__(self) -> None:
        for name, options in _CHOICES.items():
            value = str(getattr(self, name)).lower()
            if value not in options:
                _refuse(self, name, f"one of {listed(options)}")
            object.__setattr__(self, name, value)
        sides = _sides(self)
        if len(sides) != 4 or not all(isinstance(side, Real) and 0 <= side <= 3 for side in sides):
            _refuse(self, "margins", "one number or four, from 0 to 3 inches")
        if not (isinstance(self.size, Real) and 5 <= self.size <= 20 and self.size * 2 % 1 == 0):
            _refuse(self, "size", "from 5 to 20 points, in halves")
        if not (isinstance(self.font, str) and re.fullmatch(r"\w[\w .-]*", self.font)):
            _refuse(self, "font", "a font's name, such as 'Arial'")
        if not (isinstance(self.missing, str) and len(self.missing) <= 1 and self.missing.isprintable()):
            _refuse(self, "missing", "one character, or empty")
        if not isinstance(self.source, str):
            _refuse(self, "source", "text")
        for name in ("margins", "headings", "header", "footer"):
            object.__setattr__(self, name, _own_copy(getattr(self, name)))
        _check_numbers(self)
        _check_words(self)

    @classmethod
    def load(cls, path: files.PathLike) -> Self:
        """Return the layout that a TOML file holds, with a key for each setting that is not to be the default."""
        try:
            return cls(**tomllib.loads(Path(os.path.expanduser(path)).read_text(encoding="utf-8-sig")))  # noqa: PTH111
        except OSError as error:
            raise StandError(f"The layout {path} cannot be read: {error.strerror}.") from None
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise StandError(f"The layout {path} is not TOML in UTF-8: {error}.") from None
        except StandError as error:
            raise StandError(f"{path}: {error}") from None

    def save(self, path: files.PathLike) -> None:
        """Write every setting to a TOML file, for `load` and for --layout."""
        import tomli_w

        settings = {
            name: {str(key): each for key, each in value.items()} if isinstance(value, dict) else value
            for name, value in vars(self).items()
            if value is not None
        }
        files.write([(files.target(path, "path", (".toml",)), tomli_w.dumps(settings).encode())])


def _own_copy(value: Any) -> Any:
    """Return the value in one form, whether it came from a call or from TOML, whose keys are all text."""
    if isinstance(value, Mapping):
        numbered = all(str(key).isdecimal() for key in value)
        return {int(key) if numbered else key: _own_copy(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return tuple(value) if value and isinstance(value[0], Real) else list(map(_own_copy, value))
    return value


def _refuse(layout: Layout, name: str, rule: str) -> NoReturn:
    raise StandError(f"Layout: {name}={getattr(layout, name)!r} must be {rule}.")


def _places(template: Any) -> list[str] | None:
    """Return the names in a template's braces; None if it is no plain template."""
    try:
        parts = [part for part in string.Formatter().parse(template) if part[1] is not None]
    except (TypeError, ValueError):
        return None
    return None if any(spec or conversion for _, _, spec, conversion in parts) else [str(part[1]) for part in parts]


def _check_numbers(layout: Layout) -> None:
    if _places(layout.interval) != ["", ""]:
        _refuse(layout, "interval", "text with {} for each of the two limits, as in '[{}, {}]'")
    if not (names := _places(layout.count)) or not set(names) <= {"rate", "n", "N"}:
        _refuse(layout, "count", "text with some of {rate}, {n} and {N}, as in '{n}/{N} ({rate})'")
    if type(layout.p_digits) is not int or not 2 <= layout.p_digits <= 10:
        _refuse(layout, "p_digits", "a whole number from 2 to 10")
    for name in ("page_numbers", "startpage"):
        if getattr(layout, name) not in (True, False):
            _refuse(layout, name, "True or False")


def _check_words(layout: Layout) -> None:
    escape, words = layout.escapechar, layout.headings
    if escape is not None and not (isinstance(escape, str) and re.fullmatch(r"[^\w\s{}]", escape)):
        _refuse(layout, "escapechar", "one sign, such as '^'")
    if not (isinstance(words, dict) and all(isinstance(x, str) for pair in words.items() for x in pair)):
        _refuse(layout, "headings", "a dict of texts, as in {'Group': 'Treatment'}")
    headings.refuse_slips(words)
    lines = (*titles.lines(layout.header, "header"), *titles.lines(layout.footer, "footer"))
    for text in (*map(str, lines), *words.values(), layout.source):
        markup.parsed(text, escape)


def _sides(layout: Layout) -> tuple[float, ...]:
    return layout.margins if isinstance(layout.margins, tuple | list) else (layout.margins,) * 4


@dataclass(frozen=True, kw_only=True)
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
        short, long = PAPERS[layout.paper]
        width, height = (long, short) if layout.orientation == "landscape" else (short, long)
        top, right, bottom, left = (72.0 * side for side in _sides(layout))
        leading = round(layout.size * 2.5) / 2
        return cls(width=width, height=height, top=top, right=right, bottom=bottom, left=left, leading=leading)

    @property
    def text_width(self) -> float:
        return self.width - self.left - self.right
