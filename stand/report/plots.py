"""The kinds of chart, told apart by shape and line and never by colour alone."""

import io
import threading
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from stand.data import clock
from stand.errors import warn
from stand.stats.estimate import Array

_DRAWING = threading.Lock()  # matplotlib's settings are one for all threads, and must be put back as they were
_LONGEST = 60
_MARKERS = "osD^vP*Xph"
_MOST_RULES = 3  # more reference lines than this cannot be told apart
_LINES = ("-", "--", "-.", ":")
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#007a5a", "#7a4f9a")
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Microsoft YaHei",
    "Yu Gothic",
    "PingFang SC",
    "Arial Unicode MS",
)


@dataclass(frozen=True)
class Series:
    label: str
    values: Array
    lower: Array | None = None
    upper: Array | None = None
    _: KW_ONLY
    overall: float | None = None  # drawn as a line across the chart
    style: int | None = None  # the place of the series whose colour and marker it has, if not its own


@dataclass(frozen=True)
class Dots:
    """Estimates with their limits, one row for each category."""

    categories: Sequence[str]
    series: Sequence[Series]
    category_title: str
    value_title: str
    _: KW_ONLY
    null: float | None = None
    overall_title: str = ""
    log: bool = False
    across: bool = False  # the categories run along the horizontal axis
    span: tuple[float, float] | None = None  # of the values' axis. A limit beyond it runs to the edge

    @property
    def inches(self) -> tuple[float, float]:
        rows = len(self.categories) * max(0.2, 0.11 * len(self.series))
        legend = sum(len(each.label) + 8 for each in self.series) / 250
        return 7.5, min(5.4, legend + (4.2 if self.across else max(2.2, 1.2 + rows)))


@dataclass(frozen=True)
class Curves:
    """Step curves with bands, in panels side by side."""

    x: Array
    panels: Sequence[tuple[str, Sequence[Series]]]
    x_title: str
    y_title: str

    @property
    def inches(self) -> tuple[float, float]:
        return min(9.0, 3.0 + 2.5 * len(self.panels)), 4.0


@dataclass(frozen=True)
class Forest:
    """Rates as dots, and beside them the effects with their limits."""

    rates: Dots
    effects: Dots | None

    @property
    def inches(self) -> tuple[float, float]:
        return 9.0, 1.2 + 0.19 * max(len(self.rates.categories), 4)


Chart = Dots | Curves | Forest


def image(chart: Chart, kind: str, title: str = "") -> bytes:
    """Draw the chart as png, svg or pdf."""
    import matplotlib
    from matplotlib import font_manager, style
    from matplotlib.figure import Figure

    installed = {font.name for font in font_manager.fontManager.ttflist}
    settings: Any = {
        "font.family": ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed)],
        "font.size": 8.5,
        "text.parse_math": False,  # a $ in a label is a $
        "svg.hashsalt": "stand",
        "axes.spines.top": False,
        "axes.spines.right": False,
    }
    dates: dict[str, Any] = {"png": {}, "svg": {"Date": clock.now()}, "pdf": {"CreationDate": clock.now()}}
    packed = io.BytesIO()
    with _DRAWING, style.context("default"), matplotlib.rc_context(settings):
        figure = Figure(chart.inches, layout="constrained")
        legend = _drawn(figure, chart)
        if len(legend) > 1:
            handles, labels = [handle for handle, _ in legend], [_short(label) for _, label in legend]
            across = max(1, min(4, len(legend), int(chart.inches[0] * 13.5) // (max(map(len, labels)) + 8)))
            figure.legend(handles, labels, loc="outside lower center", ncols=across, frameon=False)
        if title:
            figure.suptitle(title, fontweight="bold")
        _replace_undrawable(figure, settings["font.family"])
        figure.savefig(packed, format=kind, dpi=200, metadata=dates[kind])
    return packed.getvalue()


def _replace_undrawable(figure: Any, families: list[str]) -> None:
    """Put a box for each character that no font has, with one warning of ours in place of matplotlib's many."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    paths = [font_manager.findfont(font_manager.FontProperties(family=[name])) for name in families]
    fonts = [font_manager.get_font(path) for path in paths]

    def drawable(text: str) -> str:
        return "".join(x if x == "\n" or any(font.get_char_index(ord(x)) for font in fonts) else "□" for x in text)

    changed = False
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if labels != (drawn := list(map(drawable, labels))):
            axis.set_ticklabels(drawn)
            changed = True
    for text in figure.findobj(Text):
        if text.get_text() != (known := drawable(text.get_text())):
            text.set_text(known)
            changed = True
    if changed:
        warn("missing-font", "No installed font has every character of a plot's labels; some show as boxes.")


def _short(label: str) -> str:
    """Return the label, cut where it would leave no room for the plot."""
    return label if len(label) <= _LONGEST else f"{label[: _LONGEST - 1]}…"


def _drawn(figure: Any, chart: Chart) -> list[tuple[Any, str]]:
    """Draw the chart, and give its legend."""
    if isinstance(chart, Curves):
        return _curves(figure, chart)
    if isinstance(chart, Dots):
        return _dots(figure.subplots(), chart)
    if chart.effects is None:
        return _dots(figure.subplots(), chart.rates)
    left, right = figure.subplots(1, 2)
    legend = _dots(left, chart.rates) + _dots(right, chart.effects)
    right.tick_params(labelleft=False, left=False)
    return legend


def _dots(axes: Any, chart: Dots) -> list[tuple[Any, str]]:
    from matplotlib import ticker

    legend = []
    places = np.arange(len(chart.categories))
    names, values = (axes.xaxis, axes.yaxis) if chart.across else (axes.yaxis, axes.xaxis)
    rule, whiskers = (axes.axhline, axes.vlines) if chart.across else (axes.axvline, axes.hlines)
    log = chart.log and bool(chart.span or any((series.values > 0).any() for series in chart.series))
    if log:
        (axes.set_yscale if chart.across else axes.set_xscale)("log")
    ends = _padded(chart.span, log=log) if chart.span else (-np.inf, np.inf)
    for place, series in enumerate(chart.series):
        number = place if series.style is None else series.style
        colour = _COLOURS[number % len(_COLOURS)]
        at = places + (place - (len(chart.series) - 1) / 2) * min(0.3, 0.7 / len(chart.series))
        if series.lower is not None and series.upper is not None:
            whiskers(at, np.clip(series.lower, *ends), np.clip(series.upper, *ends), color=colour, linewidth=0.9)
        points = (at, series.values) if chart.across else (series.values, at)
        shape = _MARKERS[(number + number // len(_MARKERS)) % len(_MARKERS)]
        marker = {"marker": shape, "markerfacecolor": "white" if number % 2 else colour}
        legend.append((axes.plot(*points, linestyle="", markersize=4.5, color=colour, **marker)[0], series.label))
        if series.overall is not None and len(chart.series) <= _MOST_RULES:
            line = rule(series.overall, color=colour, linewidth=0.8, linestyle=_LINES[(number + 1) % len(_LINES)])
            title = f"{chart.overall_title}, {series.label}" if len(chart.series) > 1 else chart.overall_title
            legend.append((line, title))
    if chart.null is not None:
        rule(chart.null, color="black", linewidth=1.3, zorder=1.6)
    slanted = chart.across and sum(map(len, chart.categories)) > 70
    names.set_ticks(places, list(map(_short, chart.categories)), **({"rotation": 45, "ha": "right"} if slanted else {}))
    names.set_label_text(chart.category_title)
    values.set_label_text(chart.value_title)
    axes.set(**({"xlim": (-0.6, len(places) - 0.4)} if chart.across else {"ylim": (len(places) - 0.4, -0.6)}))
    if chart.span:
        values.set_view_interval(*ends, ignore=True)
        axes.autoscale(False)
    if log:
        low, high = values.get_view_interval()
        if high / low > 8:
            values.set_major_locator(ticker.LogLocator(subs=(1,) if high / low > 1000 else (1, 2, 5)))
        else:
            values.set_major_locator(ticker.MaxNLocator(7))
        values.set_minor_locator(ticker.NullLocator())
    values.set_major_formatter(lambda value, _: f"{round(value, 12) + 0:.10g}")
    for place in places[::2]:
        (axes.axvspan if chart.across else axes.axhspan)(place - 0.5, place + 0.5, color="0.955", zorder=-1, lw=0)
    values.grid(color="0.88")
    axes.set_axisbelow(True)
    return legend


def _padded(span: tuple[float, float], *, log: bool) -> tuple[float, float]:
    low, high = span
    margin = (high - low) * 0.04 or 1
    return (low / 1.3, high * 1.3) if log else (low - margin, high + margin)


def _curves(figure: Any, chart: Curves) -> list[tuple[Any, str]]:
    from matplotlib import ticker

    legend = {}
    row = figure.subplots(1, len(chart.panels), sharey=True, squeeze=False)[0]
    for axes, (title, all_series) in zip(row, chart.panels, strict=True):
        for number, series in enumerate(all_series):
            colour, line = _COLOURS[number % len(_COLOURS)], _LINES[number % len(_LINES)]
            legend[series.label] = axes.step(chart.x, series.values, where="post", color=colour, linestyle=line)[0]
            axes.fill_between(chart.x, series.lower, series.upper, step="post", color=colour, alpha=0.16, linewidth=0)
        axes.set(title=title, xlabel=chart.x_title)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.grid(axis="y", color="0.92")
        axes.set_axisbelow(True)
    row[0].set_ylabel(chart.y_title)
    row[0].set_ylim(bottom=0)
    return [(handle, label) for label, handle in legend.items()]
