"""stdrate()'s data sets in print, with SAS's headings and digits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stand.analyses.stdrate.datasets import DataSetRows, StdrateDataSets
from stand.analyses.stdrate.estimates import StdrateEstimates
from stand.analyses.stdrate.options import EXACT_LIMITS, StdrateOptions
from stand.data.source import Codes
from stand.errors import Note, footnote
from stand.report import markup, numbers
from stand.report.builder import build_table, figures, labels, labels_by_row
from stand.report.layout import INTERVAL, Layout
from stand.report.model import Table
from stand.report.numbers import CellStyle, Printed
from stand.standardization.groups import given_labels
from stand.strata.levels import Levels

Format = Callable[[Iterable[Any]], Sequence[str]]
Spec = tuple[str, tuple[str, ...], Format | None]  # a data set's column, its headings, its format; None for a label
Plan = tuple[tuple[str, ...], list[Spec]]  # a table's caption and its columns

_ADVERBS = {"direct": "Directly", "indirect": "Indirectly", "mh": "Mantel-Haenszel"}
_LIMITS = {
    "gamma-conservative": "Fay-Feuer Gamma",
    "gamma-midp": "Mid-P Gamma",
    "dobson-byar": "Dobson-Byar",
    "mover": "MOVER",
}
_STUDY, _REFERENCE = "Study Population", "Reference Population"
_MARK = "*"
_LIMIT_COLUMNS = (("LowerCL", "UpperCL"), ("SmrLcl", "SmrUcl"))
_AS_IN_SAS = "ObservedEvents PopTime NObs RefPopTime RefNObs PopProp RefProp StratumIndex Z ChiSq DF".split()


def _each(format_: Callable[[float], Printed]) -> Format:
    return lambda values: [format_(value) for value in values]


def _five(values: Iterable[float]) -> list[Printed]:
    return numbers.by_column(values, 5)


_ESTIMATE, _P = _each(numbers.by_magnitude), _each(numbers.pvalue)  # `StdrateTables` puts the house's P in its place
_FOUR, _TWO = _each(lambda value: numbers.fixed(value, 4)), _each(lambda value: numbers.fixed(value, 2))
_SMR: list[Spec] = [("Smr", ("SMR",), _FOUR), ("StdErr", ("Standard Error",), _FOUR)]
_TEST: list[Spec] = [("Z", ("Z",), _TWO), ("ProbZ", ("Pr > |Z|",), _P)]


@dataclass(frozen=True)
class StdrateTables:
    estimates: StdrateEstimates
    data: StdrateDataSets
    layout: Layout

    @property
    def options(self) -> StdrateOptions:
        return self.estimates.options

    def information(self, by: int | None) -> Table:
        columns = labels_by_row(("", ""), self.data.information(by))
        return build_table([], columns, caption=["Standardization Information"])

    def table(self, name: str, rows: DataSetRows) -> Table:
        """Print some rows of the data set `name`: those of one BY group, or with `round` of all."""
        plans = {
            "StrataStats": self._strata_stats,
            "StrataEffect": self._strata_effect,
            "StrataSMR": self._strata_smr,
            "SMR": self._smr,
            "Homogeneity": self._homogeneity,
            "Effect": self._effect,
            "AttrFraction": self._fractions,
        }
        caption, specs = plans.get(name, self._standardized)()
        frame, by, options = rows.frame, rows.by, self.options
        if "StratumIndex" in frame:
            sequence = np.lexsort([frame["StratumIndex"].to_numpy(), by])
            frame, by = frame.iloc[sequence], by[sequence]
        leading = self._variables(self.estimates.counts.by.axes) if options.round else []
        specs = [*leading, *(spec for spec in specs if spec not in leading)]
        cells: dict[str, list[Any]] = {}
        for column, _, usual in specs:
            cells[column] = list(self._format(name, column, usual)(frame[column].tolist()))
        notes = self._mark_unreliable(name, frame, by, cells)
        for lower, upper in _LIMIT_COLUMNS if self.layout.interval != INTERVAL else ():
            if lower in cells:
                ends = zip(cells[lower], cells.pop(upper), strict=True)
                cells[lower] = [Printed.joined(self.layout.interval, *pair) for pair in ends]
        specs = [spec for spec in specs if spec[0] in cells]
        columns = [(figures if format_ else labels)(path, cells[column]) for column, path, format_ in specs]
        stub = next(place for place, (column, _, format_) in enumerate(specs) if format_ and column != "StratumIndex")
        return build_table(columns[:stub], columns[stub:], caption=caption, notes=notes, grouped=len(leading))

    def _format(self, name: str, column: str, usual: Format | None) -> Format:
        """Return SAS's format of a column, unless the call or the house style has its own."""
        options = self.options
        if usual is None:
            return self._labels(column)
        if usual is _P:
            return _each(lambda value: numbers.pvalue(value, self.layout.p_digits))
        if options.round is None or column in _AS_IN_SAS:
            return usual
        cells = CellStyle(self.layout, options.round)
        of_sides = column.removeprefix("Comp").removeprefix("RefCrude") == self.data.stat or column == "ExpectedEvents"
        ratios = "SMR" in name or name == "AttrFraction" or ("Effect" in name and options.effect != "diff")
        return _each(lambda value: cells.number(value, ratio=column == "Smr" or (ratios and not of_sides)))

    def _labels(self, column: str) -> Format:
        """Return the format of a column of levels, whose numbers the page shows in their variable's format."""
        counts, names = self.estimates.counts, self.data.names
        axes = {names[axis.variable.name]: axis for axis in (*counts.strata.axes, *counts.by.axes)}
        axis = axes.get(column, counts.groups)
        spelled = axis.variable.value_labels if axis and axis.variable.numeric_labels else {}
        marked = str if column in axes else self._group
        return lambda values: ["" if pd.isna(x) else marked(spelled.get(x) or _label(x)) for x in values]

    def _group(self, label: str) -> str:
        return markup.for_labels(given_labels(self.options.group_labels), self.layout.escapechar)(label)

    def _variables(self, axes: Sequence[Levels]) -> list[Spec]:
        return [(self.data.names[x.variable.name], (x.variable.name,), None) for x in axes]

    def _mark_unreliable(self, name: str, frame: pd.DataFrame, by: Codes, cells: dict[str, list[Any]]) -> list[Note]:
        least, stat = self.options.min_events, self.data.stat
        column = {"StrataStats": f"Crude{stat}", "StrataSMR": "Smr", "SMR": "Smr", f"Std{stat}": f"Std{stat}"}.get(name)
        if least is None or column is None:
            return []
        estimates = self.estimates
        observed = frame["ObservedEvents"].to_numpy()
        if name == f"Std{stat}" and estimates.smr is None:
            # Events in a stratum without weight do nothing for the rate.
            members = np.unique(by)
            observed = observed - (estimates.counts.events[members] * (estimates.weights[members] == 0)).sum(-1).ravel()
        few = [row for row, events in enumerate(observed) if events < least]
        for row in few:
            cells[column][row] = Printed.joined("{}" + _MARK, cells[column][row])
        text = f"{_MARK} Rests on fewer than {least:g} events, and is unreliable."
        return [footnote("unreliable", text)] if few else []

    @property
    def _size(self) -> str:
        return "Population-Time" if self.data.stat == "Rate" else "Number of Observations"

    @property
    def _multiplier(self) -> tuple[str, ...]:
        return (f"Rate Multiplier = {self.options.mult:.15g}",) if self.data.stat == "Rate" else ()

    @property
    def _one_pair(self) -> bool:
        return len(self.estimates.pairs[0]) == 1

    def _limits(self, kind: str, *above: str, format_: Format = _ESTIMATE, smr: bool = False) -> list[Spec]:
        level = self.options.level.percent
        path = (*above, f"{level} {_LIMITS.get(kind, kind.capitalize())}\nConfidence Limits")
        names = ("SmrLcl", "SmrUcl") if smr else ("LowerCL", "UpperCL")
        return [] if kind == "none" else [(name, path, format_) for name in names]

    def _groups(self) -> list[Spec]:
        groups = self.estimates.counts.groups
        specs = self._variables([groups] if groups else [])
        if self.options.method == "mh" and not self._one_pair:
            specs.append(("Versus", ("Versus",), None))
        return specs

    def _strata(self) -> list[Spec]:
        variables = self._variables(self.estimates.counts.strata.axes)
        return [("StratumIndex", ("Stratum Index",), numbers.counts), *variables]

    def _events(self, path: tuple[str, ...], format_: Format = numbers.counts) -> list[Spec]:
        column = "ObservedEvents" if path[-1] == "Observed Events" else "ExpectedEvents"
        return [] if self.data.stat == "Mean" else [(column, path, format_)]

    def _standardized(self) -> Plan:
        stat, size, options = self.data.stat, self.data.size, self.options
        weights: list[Spec]
        if options.method == "indirect":
            weights = [
                (f"RefCrude{stat}", (f"Reference Crude {stat}",), _ESTIMATE),
                *self._events(("Expected Events",), numbers.by_column),
                ("Smr", ("SMR",), _FOUR),
            ]
        else:
            above, weight = (_REFERENCE, self._size) if options.method == "direct" else ("Mantel-Haenszel", "Weight")
            weights = [
                *self._events((above, "Expected Events"), numbers.by_column),
                (f"Ref{size}", (above, weight), numbers.counts),
            ]
        standardized = f"Standardized {stat}"
        return (f"{_ADVERBS[options.method]} {standardized} Estimates", *self._multiplier), [
            *self._groups(),
            *self._events((_STUDY, "Observed Events")),
            (size, (_STUDY, self._size), numbers.counts),
            (f"Crude{stat}", (_STUDY, f"Crude {stat}"), _ESTIMATE),
            *weights,
            (f"Std{stat}", (standardized, "Estimate"), _ESTIMATE),
            ("StdErr", (standardized, "Standard Error"), _ESTIMATE),
            *self._limits(options.cl, standardized),
        ]

    def _strata_stats(self) -> Plan:
        stat, size, options = self.data.stat, self.data.size, self.options
        weights: list[Spec] = [
            (f"Ref{size}", (_REFERENCE, self._size, "Value"), numbers.counts),
            ("RefProp", (_REFERENCE, self._size, "Proportion"), _FOUR),
        ]
        if options.method == "indirect":
            weights.append((f"RefCrude{stat}", (_REFERENCE, f"Crude {stat}"), _five))
        if options.method == "mh":
            weights = [(f"Ref{size}", ("Mantel-Haenszel", "Weight"), numbers.counts)]
        above = {"direct": (_REFERENCE,), "mh": ("Mantel-Haenszel",), "indirect": ()}[options.method]
        return (f"{_ADVERBS[options.method]} Standardized Strata Statistics", *self._multiplier), [
            *self._strata(),
            *self._groups(),
            *self._events((_STUDY, "Observed Events")),
            (size, (_STUDY, self._size, "Value"), numbers.counts),
            ("PopProp", (_STUDY, self._size, "Proportion"), _FOUR),
            (f"Crude{stat}", (_STUDY, f"Crude {stat}"), numbers.by_column),
            ("StdErr", (_STUDY, "Standard Error"), numbers.by_column),
            *self._limits(options.stats_cl, _STUDY, format_=numbers.by_column),
            *weights,
            *self._events((*above, "Expected Events"), numbers.by_column),
        ]

    def _strata_smr(self) -> Plan:
        stat = self.data.stat
        return ("Strata SMR Estimates", *self._multiplier), [
            *self._strata(),
            *self._groups(),
            *self._events((_STUDY, "Observed Events")),
            (self.data.size, (_STUDY, self._size), numbers.counts),
            (f"RefCrude{stat}", (f"Reference Crude {stat}",), _five),
            *self._events(("Expected Events",), numbers.by_column),
            *_SMR,
            *self._limits(self.options.smr_cl, format_=_FOUR, smr=True),
        ]

    def _smr(self) -> Plan:
        kind = self.options.cl
        logarithm: list[Spec] = [("LogSmr", ("Log SMR",), _FOUR), ("LogStdErr", ("Log Standard Error",), _FOUR)]
        exact: list[Spec] = [("ProbExact", ("Exact P",), _P)]
        return ("Standardized Morbidity/Mortality Ratio",), [
            *self._groups(),
            *self._events(("Observed Events",)),
            *self._events(("Expected Events",), numbers.by_column),
            *_SMR,
            *self._limits(kind, format_=_FOUR, smr=True),
            *(logarithm if kind == "lognormal" else []),
            *_TEST,
            *(exact if kind in EXACT_LIMITS else []),
        ]

    def _homogeneity(self) -> Plan:
        estimates = self.estimates
        what = "SMRs" if estimates.smr else f"Strata {self.options.effect_name}s"
        return (f"Homogeneity of the {what}",), [
            *([] if estimates.smr or self._one_pair else self._pair()),
            ("Test", ("Test",), None),
            ("ChiSq", ("Chi-Square",), _FOUR),
            ("DF", ("DF",), numbers.counts),
            ("ProbChiSq", ("Pr > ChiSq",), _P),
        ]

    def _compared(self, format_: Format) -> list[Spec]:
        """Return the columns of the two sides and their effect: SAS's form for two groups, else a row for each pair."""
        estimates, stat = self.estimates, self.data.stat
        assert estimates.counts.groups
        name = estimates.counts.groups.variable.name
        effect: Spec = (self.data.effect_column, (self.options.effect_name,), format_)
        if self._one_pair:
            first, second = (self._group(estimates.counts.labels[side[0]]) for side in estimates.pairs)
            return [(stat, (name, first), format_), (f"Comp{stat}", (name, second), format_), effect]
        return [*self._pair(), (stat, (stat,), format_), (f"Comp{stat}", (f"Versus {stat}",), format_), effect]

    def _pair(self) -> list[Spec]:
        assert self.estimates.counts.groups
        return [("group1", (self.estimates.counts.groups.variable.name,), None), ("group2", ("Versus",), None)]

    def _effect_caption(self, first_word: str = "") -> tuple[str, ...]:
        multiplier = "".join(f" ({text})" for text in self._multiplier)
        return (f"{first_word}{self.data.stat} Effect Estimates{multiplier}",)

    def _effect(self) -> Plan:
        options = self.options
        ratio = options.effect != "diff"
        tested: list[Spec] = [("LogRatio", (f"Log {self.options.effect_name}",), _ESTIMATE)] if ratio else []
        tested.append(("StdErr", ("Standard Error",), _ESTIMATE))
        wald = "lognormal" if ratio else "normal"
        return self._effect_caption(), [
            *self._compared(_ESTIMATE),
            *self._limits(wald if options.effect_cl == "wald" else options.effect_cl, format_=numbers.by_column),
            *([] if options.effect_cl == "score" else tested),  # a score test has no standard error
            *_TEST,
        ]

    def _strata_effect(self) -> Plan:
        difference = self.options.effect == "diff"
        *compared, (column, path, _) = self._compared(_five)
        error: list[Spec] = [("StdErr", ("Standard Error",), numbers.by_column)]
        wald = "normal" if difference else "lognormal"
        score = self.options.effect_cl == "score"
        return self._effect_caption("Strata "), [
            *self._strata(),
            *compared,
            (column, path, numbers.by_column),
            *(error if difference and not score else []),
            *self._limits("score" if score else wald, format_=numbers.by_column),
        ]

    def _fractions(self) -> Plan:
        estimates = self.estimates
        assert estimates.fractions
        group = estimates.counts.labels[estimates.fractions.exposed[0]]
        exposed = [] if estimates.smr else [f"Exposed = {self._group(group)}"]
        path = (f"{estimates.options.level.percent} Confidence Limits",)
        return ("Attributable Fraction Estimates", *exposed), [
            *([] if exposed else self._groups()),
            ("Parameter", ("Parameter",), None),
            ("Estimate", ("Estimate",), _five),
            ("LowerCL", path, _five),
            ("UpperCL", path, _five),
        ]


def _label(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
