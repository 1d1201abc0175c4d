"""stdrate()'s plots."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stand.analyses.stdrate.estimates import StdrateEstimates
from stand.data import bounds
from stand.errors import StandError
from stand.report import markup
from stand.report.layout import Layout
from stand.report.model import Figure
from stand.report.plots import Dots, Series
from stand.standardization.groups import given_labels
from stand.stats import limits
from stand.stats.estimate import Array, divide
from stand.strata import ages
from stand.sums.grouping import combine_sorted

_MOST_SERIES = 6
_MOST_MARKS = 48


@dataclass(frozen=True)
class StdrateCharts:
    estimates: StdrateEstimates
    by: int
    layout: Layout

    def figures(self, name: str) -> Iterator[Figure]:
        """Yield the plot, in as many figures as it takes to stay legible."""
        caption, chart = {
            "dist": self._distribution,
            "effect": self._effect,
            "smr": self._smr,
            "groups": self._groups,
        }.get(name, self._rates)()
        if (marks := len(chart.series) * len(chart.categories)) > bounds.PLOT_MARKS:
            raise StandError(
                f"The plot {name!r} would have {marks:,} marks, and the limit is {bounds.PLOT_MARKS:,}. "
                "Merge strata, choose some with `where`, or do without the plot."
            )
        for first in range(0, len(chart.series), _MOST_SERIES):
            series = chart.series[first : first + _MOST_SERIES]
            step = min(24, _MOST_MARKS // len(series))
            for start in range(0, len(chart.categories), step):
                part = slice(start, start + step)
                parts = [_sliced(each, part) for each in series]
                yield Figure(name, (caption,), replace(chart, categories=chart.categories[part], series=parts))

    @cached_property
    def _shown(self) -> Sequence[int]:
        """The strata in which the study has data, with age bands in order of age."""
        strata = self.estimates.counts.strata
        ranks = []
        for axis in strata.axes:
            bands = ages.bands(axis.labels)
            by_age = ages.has_range(bands) and (ages.is_age(axis.variable) or len(bands) == len(axis.labels))
            sequence = list(dict.fromkeys([*(bands if by_age else ()), *range(len(axis.labels))]))
            ranks.append(np.argsort(sequence)[axis.codes])
        return [x for x in combine_sorted(ranks, len(strata))[1] if self.estimates.counts.total[self.by, :, x].any()]

    @cached_property
    def _labels(self) -> list[str]:
        """The label of each unit."""
        marked = markup.for_labels(given_labels(self.estimates.options.group_labels), self.layout.escapechar)
        return [markup.flat(marked(label)) for label in self.estimates.counts.labels]

    @property
    def _each_group(self) -> list[tuple[int, str]]:
        """One unit for each group, and its label."""
        units = np.unique(self.estimates.units, return_index=True)[1]
        return [(unit, self._labels[unit] if self.estimates.counts.groups else "Study") for unit in units]

    @property
    def _crude(self) -> Array:
        crude = divide(self.estimates.observed[self.by], self.estimates.counts.total[self.by].sum(-1))
        return np.full_like(crude, np.nan) if self.estimates.rates_alone else crude

    @property
    def _unit(self) -> str:
        options = self.estimates.options
        return options.stat.capitalize() + (f" per {options.mult:,.15g}" if options.stat == "rate" else "")

    def _with_limits(self, kind: str) -> str:
        return "" if kind == "none" else f" with {self.estimates.options.level.percent} Confidence Limits"

    def _dots(self, series: list[Series], value_title: str) -> Dots:
        strata = self.estimates.counts.strata
        names = ", ".join(axis.variable.heading for axis in strata.axes)
        shown = [_sliced(each, self._shown) for each in series]
        categories = list(map(strata.label, self._shown))
        return Dots(categories, shown, names, value_title, across=self.estimates.options.across)

    def _distribution(self) -> tuple[str, Dots]:
        standard, total = self.estimates.counts.standard, self.estimates.counts.total[self.by]
        sizes = [(label, total[unit]) for unit, label in self._each_group if not self.estimates.rates_alone]
        if standard and not np.isnan(standard.weights[self.by]).all():
            sizes.append(("Reference", standard.weights[self.by]))
        what = "person-time" if self.estimates.options.stat == "rate" else "persons"
        series = [Series(label, divide(size, size.sum())) for label, size in sizes]
        return "Strata Distribution", self._dots(series, f"Proportion of {what}")

    def _rates(self) -> tuple[str, Dots]:
        estimates, options, mult = self.estimates, self.estimates.options, self.estimates.options.mult
        strata = estimates.strata[self.by]
        events, total = estimates.counts.events[self.by], estimates.counts.total[self.by]
        kind = "none" if estimates.rates_alone else options.stats_cl
        lower, upper = limits.of_ratio(strata, events, total, kind, options.level).times(mult)
        values, overall = strata.value * mult, self._crude * mult
        series = [Series(label, values[x], lower[x], upper[x], overall=overall[x]) for x, label in self._each_group]
        if estimates.smr and (standard := estimates.counts.standard):
            series.append(Series("Reference", standard.rates[self.by] * mult, overall=standard.crude[self.by] * mult))
        caption = f"Strata {options.stat.capitalize()}s{self._with_limits(kind)}"
        return caption, replace(self._dots(series, self._unit), overall_title=f"Crude {options.stat}")

    def _effect(self) -> tuple[str, Dots]:
        estimates, options, (first, second) = self.estimates, self.estimates.options, self.estimates.pairs
        ratio = options.effect != "diff"
        effects = estimates.strata_effects(slice(self.by, self.by + 1))
        overall = estimates.effects.value[self.by] if estimates.effects else first * np.nan
        labels = self._labels
        names = [f"{labels[a]} {'/' if ratio else '−'} {labels[b]}" for a, b in zip(first, second, strict=True)]
        # A log axis has no place for 0 and infinity.
        values, lower, upper, overall = (
            np.where(ratio & ((x == 0) | np.isinf(x)), np.nan, x)
            for x in (effects.value[0], effects.limits.lower[0], effects.limits.upper[0], overall)
        )
        series = [
            Series(name, values[x], lower[x], upper[x], overall=overall[x] or None) for x, name in enumerate(names)
        ]
        chart = self._dots(series, options.effect_name + ("" if ratio else self._unit[len(options.stat) :]))
        caption = f"Strata {options.effect_name}s{self._with_limits('wald')}"
        return caption, replace(chart, null=float(ratio), log=ratio, overall_title="Standardized")

    def _smr(self) -> tuple[str, Dots]:
        estimates, options = self.estimates, self.estimates.options
        smr, (lower, upper) = estimates.strata_smr(self.by)
        overall = divide(estimates.counts.events[self.by].sum(-1), estimates.expected[self.by].sum(-1))
        series = [Series(label, smr.value[x], lower[x], upper[x], overall=overall[x]) for x, label in self._each_group]
        chart = replace(self._dots(series, "SMR"), null=1, overall_title="Overall SMR")
        return f"Strata SMRs{self._with_limits(options.smr_cl)}", chart

    def _groups(self) -> tuple[str, Dots]:
        estimates, options, counts = self.estimates, self.estimates.options, self.estimates.counts
        labels = self._labels
        if options.method == "mh" and len(labels) > 2:
            labels = [f"{label} (versus {labels[unit ^ 1]})" for unit, label in enumerate(labels)]
        lower, upper = (end[self.by] for end in estimates.limits.times(options.mult))
        series = [
            Series("Standardized", estimates.standardized.value[self.by] * options.mult, lower, upper),
            Series("Crude", self._crude * options.mult),
        ]
        caption = f"Crude and Standardized {options.stat.capitalize()}s{self._with_limits(options.cl)}"
        heading = counts.groups.variable.heading if counts.groups else ""
        return caption, Dots(labels, series, heading, self._unit, across=options.across)


def _sliced(series: Series, part: slice | Sequence[int]) -> Series:
    def cut(values: Array | None) -> Array | None:
        return None if values is None else values[part]

    return replace(series, values=series.values[part], lower=cut(series.lower), upper=cut(series.upper))
