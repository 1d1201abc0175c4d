"""stdrate()'s plots."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stand.analyses.stdrate.estimates import Estimates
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
class Charts:
    found: Estimates
    by: int
    effect_name: str
    layout: Layout

    def figures(self, name: str) -> Iterator[Figure]:
        """The plot, in as many figures as it takes to stay legible."""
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
                own = [_sliced(each, part) for each in series]
                yield Figure(name, (caption,), replace(chart, categories=chart.categories[part], series=own))

    @cached_property
    def _shown(self) -> Sequence[int]:
        """The strata in which the study has data, with age bands in order of age."""
        strata, ranks = self.found.counts.strata, []
        for axis in strata.axes:
            bands = ages.bands(axis.labels)
            by_age = ages.has_range(bands) and (ages.is_age(axis.variable) or len(bands) == len(axis.labels))
            sequence = list(dict.fromkeys([*(bands if by_age else ()), *range(len(axis.labels))]))
            ranks.append(np.argsort(sequence)[axis.codes])
        return [x for x in combine_sorted(ranks, len(strata))[1] if self.found.total[self.by, :, x].any()]

    def _group(self, group: int) -> str:
        label = self.found.counts.group_label(group)
        given = label in given_labels(self.found.options.group_labels)
        return markup.flat(markup.parsed(label, self.layout.escapechar)) if given else label

    @property
    def _each_group(self) -> list[tuple[int, str]]:
        """One unit for each group, and its label."""
        groups, first = np.unique(self.found.units, return_index=True)
        named = self.found.counts.groups is not None
        return [(unit, self._group(x) if named else "Study") for x, unit in zip(groups, first, strict=True)]

    @property
    def _crude(self) -> Array:
        crude = divide(self.found.observed[self.by], self.found.total[self.by].sum(-1))
        return np.full_like(crude, np.nan) if self.found.counts.bare else crude

    @property
    def _unit(self) -> str:
        options = self.found.options
        return options.stat.capitalize() + (f" per {options.mult:,.15g}" if options.stat == "rate" else "")

    def _with_limits(self, kind: str) -> str:
        return "" if kind == "none" else f" with {self.found.options.level.percent} Confidence Limits"

    def _dots(self, series: list[Series], value_title: str) -> Dots:
        strata = self.found.counts.strata
        names = ", ".join(axis.variable.label or axis.variable.name for axis in strata.axes)
        own = [_sliced(each, self._shown) for each in series]
        return Dots(list(map(strata.label, self._shown)), own, names, value_title, across=self.found.options.across)

    def _distribution(self) -> tuple[str, Dots]:
        standard, total = self.found.counts.standard, self.found.total[self.by]
        sizes = [(label, total[unit]) for unit, label in self._each_group if not self.found.counts.bare]
        if standard and not np.isnan(standard.total[self.by]).all():
            sizes.append(("Reference", standard.total[self.by]))
        what = "person-time" if self.found.options.stat == "rate" else "persons"
        return "Strata Distribution", self._dots(
            [Series(x, divide(n, n.sum())) for x, n in sizes], f"Proportion of {what}"
        )

    def _rates(self) -> tuple[str, Dots]:
        found, options, mult = self.found, self.found.options, self.found.options.mult
        strata, events, total = found.strata[self.by], found.events[self.by], found.total[self.by]
        kind = "none" if found.counts.bare else options.stats_cl
        lower, upper = limits.of_ratio(strata, events, total, kind, options.level).times(mult)
        overall = self._crude * mult
        series = [
            Series(label, strata.value[x] * mult, lower[x], upper[x], overall[x]) for x, label in self._each_group
        ]
        if found.smr and (standard := found.counts.standard):
            series.append(Series("Reference", standard.rate[self.by] * mult, overall=standard.crude[self.by] * mult))
        caption = f"Strata {options.stat.capitalize()}s{self._with_limits(kind)}"
        return caption, replace(self._dots(series, self._unit), overall_title=f"Crude {options.stat}")

    def _effect(self) -> tuple[str, Dots]:
        found, options, (first, second) = self.found, self.found.options, self.found.pairs
        ratio, effect = options.effect != "diff", found.strata_effect(self.by)
        scale = 1 if ratio else options.mult
        overall = found.effect.value[self.by] if found.effect else first * np.nan
        labels = [self._group(group) for group in found.units]
        names = [f"{labels[a]} {'/' if ratio else '−'} {labels[b]}" for a, b in zip(first, second, strict=True)]
        # A log axis has no place for 0 and infinity.
        values, lower, upper, overall = (
            np.where(ratio & ((x == 0) | np.isinf(x)), np.nan, x) * scale
            for x in (effect.value, *effect.limits, overall)
        )
        series = [Series(name, values[x], lower[x], upper[x], overall[x] or None) for x, name in enumerate(names)]
        chart = self._dots(series, self.effect_name + ("" if ratio else self._unit[len(options.stat) :]))
        caption = f"Strata {self.effect_name}s{self._with_limits('wald')}"
        return caption, replace(chart, null=float(ratio), log=ratio, overall_title="Standardized")

    def _smr(self) -> tuple[str, Dots]:
        found, options = self.found, self.found.options
        smr, (lower, upper) = found.strata_smr(self.by)
        overall = divide(found.events[self.by].sum(-1), found.expected[self.by].sum(-1))
        series = [Series(label, smr.value[x], lower[x], upper[x], overall[x]) for x, label in self._each_group]
        return f"Strata SMRs{self._with_limits(options.smr_cl)}", replace(
            self._dots(series, "SMR"), null=1, overall_title="Overall SMR"
        )

    def _groups(self) -> tuple[str, Dots]:
        found, options, counts = self.found, self.found.options, self.found.counts
        labels = [self._group(group) for group in found.units]
        if options.method == "mh" and len(labels) > 2:
            labels = [f"{label} (versus {labels[unit ^ 1]})" for unit, label in enumerate(labels)]
        lower, upper = (end[self.by] for end in found.limits.times(options.mult))
        series = [
            Series("Standardized", found.standardized.value[self.by] * options.mult, lower, upper),
            Series("Crude", self._crude * options.mult),
        ]
        caption = f"Crude and Standardized {options.stat.capitalize()}s{self._with_limits(options.cl)}"
        return caption, Dots(
            labels,
            series,
            (counts.groups.variable.label or counts.groups.variable.name) if counts.groups else "",
            self._unit,
            across=options.across,
        )


def _sliced(series: Series, part: slice | Sequence[int]) -> Series:
    def cut(values: Array | None) -> Array | None:
        return None if values is None else values[part]

    return replace(series, values=series.values[part], lower=cut(series.lower), upper=cut(series.upper))
