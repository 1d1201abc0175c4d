"""incidence()'s estimates as a table and a forest plot."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stand.analyses.incidence.counts import Counts
from stand.analyses.incidence.datasets import ANY, Estimates
from stand.analyses.incidence.options import Options
from stand.analyses.incidence.reading import Read
from stand.data import bounds
from stand.errors import StandError
from stand.report import markup, numbers
from stand.report.cells import CellStyle
from stand.report.layout import Layout
from stand.report.model import Column, Figure, Label, Section, Table
from stand.report.numbers import Printed
from stand.report.plots import Dots, Forest, Series
from stand.standardization.groups import given_labels
from stand.stats.estimate import Array

Columns = Iterator[tuple[tuple[str, ...], list[Printed]]]  # each with its headings

_COUNT = "{n} ({rate})"
_CAPTIONS = {
    "risk": "Subjects with Events",
    "first": "Incidence Rates of First Events",
    "all": "Rates of All Events",
}
_COUNTED = {
    "risk": "A subject counts once in a row.",
    "first": "n: subjects with an event. PY: person-years up to the row's first event, or else to the window's end.",
    "all": "n: events. PY: person-years in the window.",
}
_PLOTTED, _DOTS = 26, 78  # terms, and their dots, in one figure


@dataclass(frozen=True)
class IncidenceAnalysis:
    terms: list[str]  # the variables' labels
    strata: list[str]
    window: tuple[str, ...]
    options: Options
    counts: Counts
    found: Estimates
    doubts: list[str]

    @classmethod
    def of(
        cls, read: Read, options: Options, counts: Counts, found: Estimates, doubts: list[str]
    ) -> "IncidenceAnalysis":
        terms, strata = ([x.label or x.name for x in each] for each in (read.terms, read.strata.variables))
        return cls(terms, strata, read.window, options, counts, found, doubts)

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {"rates": self.found.rates.copy, "effects": self.found.effects.copy}

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        options, paths = self.options, self.found.paths
        figures = [*self._rates(layout), *self._effects(layout)]
        stub = Column(("\n".join("  " * depth + label for depth, label in enumerate(self.terms)),))
        columns = (stub, *(Column(path, numeric=True) for path, _ in figures))
        labels = [path[-1] if path else Label(ANY) for path in paths]
        rows = list(zip(labels, *(cells for _, cells in figures), strict=True))
        caption = () if options.titles else (_CAPTIONS[options.measure],)
        notes = (*self._method(), *self.counts.footnotes, *self.doubts)
        table = Table(columns, rows, caption, notes, stub=1, levels=[max(len(path) - 1, 0) for path in paths])
        entry = (
            markup.parsed(str(options.titles[0]), layout.escapechar) if options.titles else _CAPTIONS[options.measure]
        )
        blocks: list[Table | Figure] = [table, *(self.figures(None, layout) if options.plots else [])]
        return [Section(blocks, options.titles, options.footnotes, entry)]

    def _marked(self, label: str, layout: Layout) -> str:
        return markup.parsed(label, layout.escapechar) if label in given_labels(self.options.group_labels) else label

    def _rates(self, layout: Layout) -> Columns:
        options, groups, cells = self.options, self.found.groups, CellStyle(layout, self.options.round)
        interval = cells.bracketed(f"{options.level.percent} CI")
        for place, group in enumerate(groups):
            own = self.found.rates.iloc[place :: len(groups)]
            above = f"{self._marked(group, layout)}\n(N={own.total.iloc[0]})"
            if options.measure == "risk":
                counts = (cells.count(*row, _COUNT) for row in zip(own.crude, own.events, own.total, strict=True))
                yield (above, cells.count_heading(options.sign, _COUNT)), list(counts)
            else:
                pairs = zip(own.events, own.pyears, strict=True)
                yield (
                    (above, "n (PY)"),
                    [Printed.joined("{} ({})", numbers.fixed(n, 0), numbers.fixed(t, 1)) for n, t in pairs],
                )
            if self.strata or options.measure != "risk":
                heading = f"{'Adjusted Rate' if self.strata else 'Rate'}\n{options.sign} {interval}"
                yield (above, heading), list(map(cells.with_limits, own.adjrate, own.adjlcl, own.adjucl))

    def _effects(self, layout: Layout) -> Columns:
        pairs, ratio, cells = self.found.pairs, self.options.effect == "ratio", CellStyle(layout, self.options.round)
        above = f"{'Ratio' if ratio else 'Difference'} {cells.bracketed(f'{self.options.level.percent} CI')}"
        for place, (group, other) in enumerate(pairs):
            own = self.found.effects.iloc[place :: len(pairs)]
            values = (cells.with_limits(*row, ratio=ratio) for row in zip(own.estimate, own.lcl, own.ucl, strict=True))
            yield (above, f"{self._marked(group, layout)}\nvs {self._marked(other, layout)}"), list(values)

    def _method(self) -> list[str]:
        options, counted = self.options, [_COUNTED[self.options.measure]]
        if self.window:
            counted.append(
                "Events count from {} to {}".format(*self.window) + (f" + {options.lag} days." if options.lag else ".")
            )
        if options.min_percent:
            counted.append(f"A term is shown if at least {options.min_percent:g}% of some group had it.")
        if options.top:
            many = f"At most the {options.top} most frequent terms are shown."
            counted.append("Only the most frequent term is shown." if options.top == 1 else many)
        if options.min_percent or options.top:
            counted.append("The rows above the terms include those that are not shown.")
        methods = []
        if self.strata:
            methods.append(
                f"Adjusted rates are directly standardized for {' and '.join(self.strata)} to {self.counts.standard}."
            )
        limits = {
            "risk": "Wilson",
            "first": "gamma" if self.strata else "exact Poisson",
            "all": "lognormal, by subject",
        }
        if self.strata or options.measure != "risk":
            methods.append(f"Confidence intervals: {limits[options.measure]}.")
        if self.found.pairs:
            score = "MOVER" if (options.measure, options.effect) == ("first", "ratio") else "score (Miettinen-Nurminen)"
            methods.append(
                f"Comparisons: {'Wald' if options.measure == 'all' else score}, not adjusted for multiplicity."
            )
            if options.effect == "ratio" and self.found.effects.estimate.isna().any():
                methods.append("A ratio is missing where the group that it refers to has no events.")
        return [" ".join(texts) for texts in (counted, methods) if texts]

    def figures(self, name: str | None, layout: Layout) -> list[Figure]:
        if name not in (None, "forest"):
            raise StandError(f"There is no plot {name!r}. There is 'forest'.")
        paths, depth = self.found.paths, min(len(self.terms), 2)
        terms = [row for row, path in enumerate(paths) if len(path) == depth]
        count = -(-len(terms) // max(2, min(_PLOTTED, _DOTS // max(len(self.found.pairs), len(self.counts.labels)))))
        if count > bounds.FIGURES:
            raise StandError(f"The plot would take {count:,} figures, and the limit is {bounds.FIGURES:,}. Give `top`.")
        uses = Counter(paths[row][-1] for row in terms)
        labels = {row: paths[row][-1] if uses[paths[row][-1]] == 1 else " / ".join(paths[row][::-1]) for row in terms}
        caption = (f"{_CAPTIONS[self.options.measure]}, by {self.terms[depth - 1]}",)
        pages = np.array_split(terms, count) if terms else []
        return [Figure("forest", caption, self._forest(labels, list(page), layout)) for page in pages]

    def _forest(self, labels: dict[int, str], rows: list[int], layout: Layout) -> Forest:
        found, options, ratio = self.found, self.options, self.options.effect == "ratio"

        def columns(frame: pd.DataFrame, name: str) -> Array:
            values: Array = frame[name].to_numpy().reshape(len(found.paths), -1)
            return values

        def named(label: str) -> str:
            return markup.flat(self._marked(label, layout))

        names, rates = [labels[row] for row in rows], columns(found.rates, "adjrate")
        series = [Series(named(x), rates[rows, n]) for n, x in enumerate(self.counts.labels)]
        # Every page has the same scales, so that they can be held side by side.
        span = 0.0, float(rates[list(labels)].max())
        left = Dots(names, series, "", f"{'Adjusted rate' if self.strata else 'Rate'}, {options.sign}", span=span)
        if not found.pairs:
            return Forest(left, None)
        values, lower, upper = (columns(found.effects, name) for name in ("estimate", "lcl", "ucl"))
        every = np.concatenate([x[list(labels)].ravel() for x in (values, lower, upper)])
        every = np.append(every[np.isfinite(every) & ((every > 0) | (not ratio))], float(ratio))
        series = [
            Series(f"{named(a)} vs {named(b)}", values[rows, n], lower[rows, n], upper[rows, n], style=style)
            for n, (a, b) in enumerate(found.pairs)
            for style in [self.counts.labels.index(a) if options.versus is not None else len(self.counts.labels) + n]
        ]
        title = f"{'Ratio' if ratio else 'Difference'} with {options.level.percent} CI"
        return Forest(left, Dots(names, series, "", title, float(ratio), log=ratio, span=(every.min(), every.max())))
