"""incidence()'s output: the terms that are shown, their data sets, the table and the forest plot."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stand.analyses.incidence.counts import IncidenceOptions, TermCounts, TermPath
from stand.data import bounds
from stand.data.date_spellings import iso_text
from stand.errors import Log, Note, StandError, footnote
from stand.report import markup, numbers
from stand.report.builder import FilledColumn, build_table, contents_entry, figures, labels
from stand.report.layout import Layout
from stand.report.model import Figure, Label, Section, Table
from stand.report.numbers import CellStyle, Printed
from stand.report.plots import Dots, Forest, Series
from stand.standardization.effects import Effects
from stand.standardization.groups import given_labels
from stand.standardization.rates import Rates
from stand.stats.estimate import Array, divide

ANY = "Any event"


def shown_terms(terms: TermCounts, options: IncidenceOptions, log: Log) -> TermCounts:
    """Keep the terms that the table shows, in its order: each under the one above it, the most frequent first."""
    paths = terms.paths
    frequency = terms.counts.events.sum((1, 2))
    rank = {path: (-size, path[-1:]) for path, size in zip(paths, frequency.tolist(), strict=True)}
    depth = min(max(map(len, paths)), 2)  # a third level, such as severity, stays whole under its term
    percent = 100 * divide(terms.cases, terms.subjects.total.sum(-1)).max(-1)
    every = [term for term, path in enumerate(paths) if len(path) == depth and frequency[term]]
    common = [term for term in every if percent[term] >= options.min_percent - 1e-9]
    chosen = sorted((paths[term] for term in common), key=lambda path: (rank[path], path))[: options.top]
    if len(chosen) < len(every):
        text = f"The table shows {len(chosen)} of {len(every)} terms. The rows above them include the others."
        log.note("terms-hidden", text)
    kept = {(), *(path[:size] for path in chosen for size in range(1, depth + 1))}
    kept |= {path for path, size in zip(paths, frequency, strict=True) if size and path[:depth] in kept}
    ordered = sorted(kept, key=lambda path: [rank[path[: n + 1]] for n in range(len(path))])
    places = {path: term for term, path in enumerate(paths)}
    shown = [places[path] for path in ordered]
    return replace(terms, paths=ordered, counts=terms.counts.mapped(lambda sums: sums[shown]), cases=terms.cases[shown])


def rate_rows(terms: TermCounts, rates: Rates, options: IncidenceOptions) -> pd.DataFrame:
    crude = rates.crude()
    unit = options.unit
    subjects = terms.subjects.with_total() if options.total else terms.subjects
    columns = {
        "total": np.tile(subjects.total.sum(-1).astype(np.int64), len(terms.paths)),
        "events": crude.counts.events.astype(np.int64),
        "pyears": crude.counts.sizes * (np.nan if options.measure == "risk" else 1),
        "crude": crude.estimate.value * unit,
        "crudelcl": crude.limits.lower * unit,
        "crudeucl": crude.limits.upper * unit,
        "adjrate": rates.estimate.value * unit,
        "adjse": rates.estimate.se * unit,
        "adjlcl": rates.limits.lower * unit,
        "adjucl": rates.limits.upper * unit,
    }
    return _frame(terms.paths, {"group": rates.counts.labels}, columns)


def effect_rows(terms: TermCounts, effects: Effects) -> pd.DataFrame:
    first, second = ([terms.counts.labels[group] for group in side] for side in effects.pairs)
    lower, upper = effects.limits
    columns = {"estimate": effects.value, "lcl": lower, "ucl": upper, "pvalue": effects.effect.test[1]}
    return _frame(terms.paths, {"group": first, "versus": second}, columns)


def _frame(paths: list[TermPath], labels: dict[str, list[str]], values: dict[str, Any]) -> pd.DataFrame:
    terms: dict[str, list[Any]] = {
        "level": [len(path) for path in paths],
        "term": [path[-1] if path else ANY for path in paths],
        "parent": [path[-2] if len(path) > 1 else "" for path in paths],
    }
    columns: dict[str, Any] = {name: pd.Index(x).repeat(len(labels["group"])) for name, x in terms.items()}
    columns |= {name: pd.Index(x * len(paths), dtype=str) for name, x in labels.items()}
    return pd.DataFrame(columns | {name: x.ravel() for name, x in values.items()})


_COUNT = "{n} ({rate})"
_CAPTIONS = {"risk": "Subjects with Events", "first": "Incidence Rates of First Events", "all": "Rates of All Events"}
_COUNTED = {
    "risk": "A subject counts once in a row.",
    "first": "n: subjects with an event. PY: person-years up to the row's first event, or else to the window's end.",
    "all": "n: events. PY: person-years in the window.",
}
_EFFECT_LIMITS = {"wald": "Wald", "mover": "MOVER", "score": "score (Miettinen-Nurminen)"}
_PLOTTED = 26  # terms in one figure
_DOTS = 78  # of those terms


@dataclass(frozen=True, kw_only=True)
class IncidenceAnalysis:
    options: IncidenceOptions
    terms: TermCounts
    term_labels: list[str]  # of the variables
    window: tuple[str, ...]
    rates: pd.DataFrame
    effects: pd.DataFrame
    warnings: list[Note]  # those that are printed

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {"rates": self.rates.copy, "effects": self.effects.copy}

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        options, paths = self.options, self.terms.paths
        heading = "\n".join("  " * depth + label for depth, label in enumerate(self.term_labels))
        table = build_table(
            [labels(heading, (path[-1] if path else Label(ANY) for path in paths))],
            [*self._rate_columns(layout), *self._effect_columns(layout)],
            caption=[] if options.titles else [_CAPTIONS[options.measure]],
            notes=[self._what_counts(), *self._methods(), *self.terms.footnotes, *self.warnings],
            levels=[max(len(path) - 1, 0) for path in paths],
        )
        blocks: list[Table | Figure] = [table, *(self.figures(None, layout) if options.plots else [])]
        entry = contents_entry(options.titles, _CAPTIONS[options.measure], layout)
        return [Section(blocks, options.titles, options.footnotes, entry)]

    @property
    def _strata(self) -> list[str]:
        return [axis.variable.heading for axis in self.terms.counts.strata.axes]

    def _marked(self, layout: Layout) -> Callable[[str], str]:
        return markup.for_labels(given_labels(self.options.group_labels), layout.escapechar)

    def _by_column(self, frame: pd.DataFrame) -> list[pd.DataFrame]:
        """Part a data set into the rows of each group or pair, which are a column of the table."""
        count = len(frame) // len(self.terms.paths)
        return [frame.iloc[place::count] for place in range(count)]

    def _rate_columns(self, layout: Layout) -> Iterator[FilledColumn]:
        options = self.options
        cells = CellStyle(layout, self.options.round)
        interval = cells.bracketed(f"{options.level.percent} CI")
        for rows in self._by_column(self.rates):
            group = f"{self._marked(layout)(rows.group.iloc[0])}\n(N={rows.total.iloc[0]})"
            if options.measure == "risk":
                counts = map(partial(cells.count, usual=_COUNT), rows.crude, rows.events, rows.total)
                yield figures((group, cells.count_heading(options.sign, _COUNT)), counts)
            else:
                yield figures((group, "n (PY)"), map(_with_years, rows.events, rows.pyears))
            if self._strata or options.measure != "risk":
                heading = f"{'Adjusted Rate' if self._strata else 'Rate'}\n{options.sign} {interval}"
                yield figures((group, heading), map(cells.with_limits, rows.adjrate, rows.adjlcl, rows.adjucl))

    def _effect_columns(self, layout: Layout) -> Iterator[FilledColumn]:
        cells = CellStyle(layout, self.options.round)
        marked = self._marked(layout)
        ratio = self.options.effect == "ratio"
        effect = f"{'Ratio' if ratio else 'Difference'} {cells.bracketed(f'{self.options.level.percent} CI')}"
        for rows in self._by_column(self.effects):
            pair = f"{marked(rows.group.iloc[0])}\nvs {marked(rows.versus.iloc[0])}"
            estimates = map(partial(cells.with_limits, ratio=ratio), rows.estimate, rows.lcl, rows.ucl)
            yield figures((effect, pair), estimates)

    def _what_counts(self) -> Note:
        options = self.options
        sentences = [_COUNTED[options.measure]]
        if window := options.window:
            lag = f" + {window.lag} days" if window.lag else ""
            cutoff = "" if window.cutoff is None else f", and to {iso_text(window.cutoff)} at the latest"
            sentences.append(f"Events count from {self.window[0]} to {self.window[1]}{lag}{cutoff}.")
        if options.min_percent:
            sentences.append(f"A term is shown if at least {options.min_percent:g}% of some group had it.")
        if options.top:
            many = f"At most the {options.top} most frequent terms are shown."
            sentences.append("Only the most frequent term is shown." if options.top == 1 else many)
        if options.min_percent or options.top:
            sentences.append("The rows above the terms include those that are not shown.")
        return footnote("counting", " ".join(sentences))

    def _methods(self) -> list[Note]:
        options = self.options
        sentences = []
        if self._strata:
            sentences.append(self.terms.counts.standardized_for(" and ".join(self._strata)))
        if self._strata or options.measure != "risk":
            of_first = "gamma" if self._strata else "exact Poisson"
            limits = {"risk": "Wilson", "first": of_first, "all": "lognormal, by subject"}[options.measure]
            sentences.append(f"Confidence intervals: {limits}.")
        if len(self.effects):
            sentences.append(f"Comparisons: {_EFFECT_LIMITS[options.effect_method.cl]}, not adjusted for multiplicity.")
            if options.effect == "ratio" and self.effects.estimate.isna().any():
                sentences.append("A ratio is missing where the group that it refers to has no events.")
        return [footnote("methods", " ".join(sentences))] if sentences else []

    def figures(self, name: str | None, layout: Layout) -> list[Figure]:
        if name not in (None, "forest"):
            raise StandError(f"There is no plot {name!r}. There is 'forest'.")
        paths = self.terms.paths
        depth = min(len(self.term_labels), 2)
        terms = [row for row, path in enumerate(paths) if len(path) == depth]
        series = max(len(self.effects) // len(paths), len(self.terms.counts.labels))
        count = -(-len(terms) // max(2, min(_PLOTTED, _DOTS // series)))
        if count > bounds.FIGURES:
            raise StandError(f"The plot would take {count:,} figures, and the limit is {bounds.FIGURES:,}. Give `top`.")
        uses = Counter(paths[row][-1] for row in terms)
        names = {row: paths[row][-1] if uses[paths[row][-1]] == 1 else " / ".join(paths[row][::-1]) for row in terms}
        caption = (f"{_CAPTIONS[self.options.measure]}, by {self.term_labels[depth - 1]}",)
        pages = np.array_split(terms, count) if terms else []
        return [Figure("forest", caption, self._forest(names, list(page), layout)) for page in pages]

    def _forest(self, every_name: dict[int, str], rows: list[int], layout: Layout) -> Forest:
        options, groups = self.options, self.terms.counts.labels
        names = [every_name[row] for row in rows]
        shown = {group: markup.flat(self._marked(layout)(group)) for group in groups}

        def columns(frame: pd.DataFrame, name: str) -> Array:
            values: Array = frame[name].to_numpy().reshape(len(self.terms.paths), -1)
            return values

        rates = columns(self.rates, "adjrate")
        series = [Series(shown[group], rates[rows, n]) for n, group in enumerate(groups)]
        # Every page has the same scales, so that they can be held side by side.
        span = 0.0, float(rates[list(every_name)].max())
        left = Dots(names, series, "", f"{'Adjusted rate' if self._strata else 'Rate'}, {options.sign}", span=span)
        if not len(self.effects):
            return Forest(left, None)
        ratio = options.effect == "ratio"
        values, lower, upper = (columns(self.effects, name) for name in ("estimate", "lcl", "ucl"))
        every = np.concatenate([x[list(every_name)].ravel() for x in (values, lower, upper)])
        every = np.append(every[np.isfinite(every) & ((every > 0) | (not ratio))], float(ratio))
        series = []
        for n, (group, versus) in enumerate(self.effects[["group", "versus"]].to_numpy()[: values.shape[1]]):
            style = len(groups) + n if options.versus is None else groups.index(group)
            name = f"{shown[group]} vs {shown[versus]}"
            series.append(Series(name, values[rows, n], lower[rows, n], upper[rows, n], style=style))
        title = f"{'Ratio' if ratio else 'Difference'} with {options.level.percent} CI"
        right = Dots(names, series, "", title, null=float(ratio), log=ratio, span=(every.min(), every.max()))
        return Forest(left, right)


def _with_years(events: float, years: float) -> Printed:
    return Printed.joined("{} ({})", numbers.fixed(events, 0), numbers.fixed(years, 1))
