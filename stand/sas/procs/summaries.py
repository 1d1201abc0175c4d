"""PROC MEANS, SUMMARY and UNIVARIATE, for their OUTPUT statements, and the descriptive statistics that they share."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stand.data.source import Array
from stand.errors import StandError, counted, unsupported
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.words import NameList, Words, is_name
from stand.sas.preparation import Procedure
from stand.sas.tables import ordering
from stand.sas.tables.data_sets import DataSet, SasColumn, SasTable, stacked
from stand.sas.workspace import Workspace

# Each with what AUTONAME adds to a variable's name.
_STATISTICS = {
    **{name.lower(): name for name in "N NMiss Sum SumWgt Mean Min Max Range Var StdErr CV CSS USS".split()},
    **{name.lower(): name for name in "Median Q1 Q3 QRange LCLM UCLM StdDev".split()},
    **{f"p{percent}": f"P{percent}" for percent in (1, 5, 25, 75, 95, 99, *range(10, 100, 10))},
    "std": "StdDev",
}
_WITHOUT_FORMAT = ("n", "nmiss", "nobs", "sumwgt", "uss", "css", "var", "cv")
_SYNONYMS = {"stddev": "std", "stdmean": "stderr"}
_SYNONYMS |= {"min": "p0", "q1": "p25", "median": "p50", "q3": "p75", "max": "p100"}


@dataclass(frozen=True, kw_only=True)
class Sample:
    values: Array
    groups: ordering.Indices  # numbered from 0, without a gap
    frequencies: Array
    weights: Array | None

    def statistic(self, name: str, tail: float = 0.025) -> Array:
        """Return a statistic for each group, or missing. `tail` is the probability beyond a confidence limit."""
        name = _SYNONYMS.get(name, name)
        with np.errstate(all="ignore"):
            values = self._percentile(float(name[1:])) if re.fullmatch(r"p[\d.]+", name) else self._other(name, tail)
        return np.where(np.isfinite(values), values, np.nan)

    def _other(self, name: str, tail: float) -> Array:
        of = self.statistic
        match name:
            case "n" | "nmiss":
                return self._total(self.frequencies * (self._present == (name == "n")))
            case "nobs":
                return self._total(self.frequencies)
            case "sumwgt":
                return self._weighted(np.ones(len(self.values)))
            case "sum":
                return self._weighted(self.values)
            case "uss":
                return self._weighted(self.values**2)
            case "mean":
                return of("sum") / of("sumwgt")
            case "css":
                distances = self.values - of("mean")[self.groups]
                # The correction takes out the rounding error of the mean.
                correction = np.nan_to_num(self._weighted(distances) ** 2 / of("sumwgt"))
                return np.maximum(self._weighted(distances**2) - correction, 0)
            case "var":
                return of("css") / (of("n") - 1)
            case "std":
                return np.sqrt(of("var"))
            case "stderr":
                return of("std") / np.sqrt(of("sumwgt"))
            case "cv":
                return 100 * of("std") / of("mean")
            case "range":
                return of("max") - of("min")
            case "qrange":
                return of("q3") - of("q1")
        from scipy.special import stdtrit

        distance: Array = stdtrit(of("n") - 1, 1 - tail) * of("stderr")
        return of("mean") + distance if name == "uclm" else of("mean") - distance

    @cached_property
    def _present(self) -> "np.typing.NDArray[np.bool_]":
        return ~np.isnan(self.values)

    def _total(self, amounts: Array) -> Array:
        return np.bincount(self.groups, amounts).astype(float)

    def _weighted(self, amounts: Array) -> Array:
        weighted = amounts * self.frequencies * (1 if self.weights is None else self.weights)
        return np.where(self.statistic("n") > 0, self._total(np.where(self._present, weighted, 0)), np.nan)

    @cached_property
    def _ascending(self) -> tuple[Array, Array]:
        """Return the values by group and size, and how many observations lie up to each."""
        rows = np.flatnonzero(self._present)
        rows = rows[np.lexsort((self.values[rows], self.groups[rows]))]
        return np.append(self.values[rows], np.nan), np.cumsum(self.frequencies[rows])

    def _percentile(self, percent: float) -> Array:
        """Return a percentile by SAS's definition 5: the empirical distribution function, with averaging."""
        if self.weights is not None and percent not in (0, 100):
            raise unsupported("A percentile with WEIGHT")
        (values, counts) = self._ascending
        n = self.statistic("n")
        position = np.round(n * percent / 100, 9)
        before = np.cumsum(n) - n
        lower, upper = (
            values[np.searchsorted(counts, before + np.clip(rank, 1, n))]
            for rank in (np.ceil(position), np.floor(position) + 1)
        )
        return np.where(n > 0, (lower + upper) / 2, np.nan)


@dataclass(frozen=True)
class Classified:
    table: SasTable
    by_groups: ordering.Indices
    classes: list[tuple[ordering.Indices, SasColumn]]  # each row's level, and the levels


@dataclass(kw_only=True)
class Summarizing(Procedure):
    missing: bool = False
    with_missing: NameList = ()  # of CLASS statements that have the option
    order: str = "internal"
    prints: bool | None = None  # None where no option says

    def statement(self, keyword: str, words: Words) -> None:
        keyword = {"variables": "var", "classes": "class"}.get(keyword, keyword)
        before = len(self.lists.get(keyword, ()))
        super().statement(keyword, words)
        if keyword == "class" and words.take("/", "missing"):
            self.with_missing += self.lists[keyword][before:]

    def finish(self) -> None:
        if not self.writes:
            raise unsupported(f"PROC {self.name} without OUT=", "Its printed tables are not made here.")
        if self.by.names and self.order in ("data", "freq"):  # it is not on record whether each group has its own
            raise unsupported(f"ORDER={self.order.upper()} with BY in PROC {self.name}")
        self.unprinted = self.name != "SUMMARY" if self.prints is None else self.prints

    def listed(self, table: SasTable, keyword: str, *, numbers: bool = False) -> list[SasColumn]:
        return super().listed(table, keyword, numbers=numbers or keyword in ("var", "freq", "weight"))

    def analysed(self, table: SasTable) -> list[SasColumn]:
        """Return the variables of VAR, or else every numeric one that no other statement names."""
        taken = [*self.by.columns(table), *(column for keyword in self.lists for column in self.listed(table, keyword))]
        return self.listed(table, "var") or [x for x in table.columns if not x.is_text and x not in taken]

    def classified(self, work: Workspace) -> Classified:
        table = self.input(work)
        groups = self.by.groups(table, work.catalog)
        counts = np.ones(table.size, dtype=bool)
        for column in [] if self.missing else self.listed(table, "class"):
            if column not in table.chosen(self.with_missing, "CLASS"):
                counts &= ~column.missing
        if not counts.all():
            work.log.note(
                "missing-class", f"as in SAS, {counted((~counts).sum(), 'row')} with a missing CLASS value left out."
            )
        for column in self.listed(table, "freq"):
            counts &= column.values >= 1
        for column in self.listed(table, "weight"):
            counts &= ~column.missing
        table = table.take(np.flatnonzero(counts))
        times = self._frequencies(table)
        classes = [ordering.levels(column, work.catalog, self.order, times) for column in self.listed(table, "class")]
        return Classified(table, groups[counts], classes)

    def sample(self, table: SasTable, column: SasColumn, groups: ordering.Indices) -> Sample:
        weights = next((np.maximum(each.values, 0) for each in self.listed(table, "weight")), None)
        return Sample(values=column.values, groups=groups, frequencies=self._frequencies(table), weights=weights)

    def _frequencies(self, table: SasTable) -> Array:
        return next((np.floor(each.values) for each in self.listed(table, "freq")), np.ones(table.size))


_DEFAULT_STATISTICS = ("n", "min", "max", "mean", "std")
_PRINT_OPTIONS = "maxdec fw nonobs clm mode t probt prt skewness kurtosis stackodsoutput".split()
_MOST_CLASSES = 12  # of which every combination is made


@dataclass
class _MeansOutput:
    out: DataSet
    requests: list[tuple[str, NameList, NameList]]  # a statistic, its variables and their new names
    autoname: bool


@dataclass(kw_only=True)
class Means(Summarizing):
    list_statements = ("var", "class", "id", "freq", "weight")
    nway: bool = False
    alpha: float = 0.05
    ways: list[int] = field(default_factory=list)
    types: list[frozenset[str]] = field(default_factory=list)
    outputs: list[_MeansOutput] = field(default_factory=list)

    def option(self, name: str, words: Words) -> bool:
        if name in ("nway", "missing"):
            setattr(self, name, True)
        elif name in ("noprint", "print"):
            self.prints = name == "print"
        elif name == "alpha" and words.take("="):
            self.alpha = words.number()
        elif name == "order":
            self.order = ordering.order_option(words)
        elif name in _STATISTICS or name in _PRINT_OPTIONS:
            if words.peek() == "=":
                words.value()
        else:
            return False
        return True

    def statement(self, keyword: str, words: Words) -> None:
        if keyword == "output":
            self._output(words)
        elif keyword == "ways":
            while words:
                self.ways.append(int(words.number()))
        elif keyword == "types":
            while words:
                names = [] if words.take("(", ")") else [words.name().lower()]
                while words.take("*"):
                    names.append(words.name().lower())
                self.types.append(frozenset(names))
        else:
            super().statement(keyword, words)

    def run(self, work: Workspace) -> None:
        rows = self.classified(work)
        for output in self.outputs:
            parts = [self._of_type(rows, number, output) for number in self._type_numbers(rows)]
            order = np.argsort(np.concatenate([groups for _, groups in parts]), kind="stable")
            work.write(output.out, stacked([table for table, _ in parts], Remarks()).take(order))

    def _output(self, words: Words) -> None:
        out = None
        requests: list[tuple[str, NameList, NameList]] = []
        while words and words.peek() != "/":
            if (name := words.name().lower()) == "out":
                out = self.output(words)
                continue
            if name not in _STATISTICS:
                raise unsupported(f"The statistic {name.upper()}")
            variables = words.bracketed().name_list() if words.peek() == "(" else ()
            words.expect("=")
            names: NameList = ()
            while is_name(words.peek()) and words.peek(1) not in ("=", "("):
                names += words.list_item()
            requests.append((name, variables, names))
        if out is None:
            raise unsupported("OUTPUT without OUT=")
        self.outputs.append(_MeansOutput(out, requests, words.take("/", "autoname")))

    def _type_numbers(self, rows: Classified) -> list[int]:
        """Return the values of _TYPE_, whose bits say which CLASS variables are crossed. The last is the lowest."""
        names = [levels.name.lower() for _, levels in reversed(rows.classes)]
        if self.types or self.ways:
            if absent := frozenset().union(*self.types) - set(names):
                raise StandError(f"TYPES names {min(absent)}, which is no CLASS variable.")
        elif self.nway:
            return [2 ** len(names) - 1]
        if len(names) > _MOST_CLASSES:
            raise unsupported(f"More than {_MOST_CLASSES} CLASS variables without NWAY")
        asked = {sum(2 ** names.index(name) for name in each) for each in self.types}
        every = range(2 ** len(names))
        return [x for x in every if x in asked or x.bit_count() in self.ways or not (self.types or self.ways)]

    def _of_type(self, rows: Classified, number: int, output: _MeansOutput) -> tuple[SasTable, ordering.Indices]:
        """Return the rows of one _TYPE_, and the BY group of each."""
        table = rows.table
        used = [bool(number >> bit & 1) for bit in reversed(range(len(rows.classes)))]
        keys = [codes for (codes, _), crossed in zip(rows.classes, used, strict=True) if crossed]
        groups = ordering.numbered([rows.by_groups, *keys], table.size)
        first = ordering.first_rows(groups)
        sizes = self.sample(table, SasColumn.numbers("", groups), groups).statistic("nobs")
        leading = np.searchsorted(rows.by_groups, rows.by_groups[first])
        columns = [column.take(leading) for column in self.by.columns(table)]
        for (codes, levels), crossed in zip(rows.classes, used, strict=True):
            columns.append(levels.take(codes[first]) if crossed else levels.blank(len(first)))
        if ids := self.listed(table, "id"):  # the row with the highest
            order = np.lexsort([-ordering.ranks(column.values) for column in reversed(ids)] + [groups])
            columns += [column.take(order[ordering.first_rows(groups[order])]) for column in ids]
        columns += [SasColumn.numbers("_TYPE_", np.full(len(first), number)), SasColumn.numbers("_FREQ_", sizes)]
        key_table = SasTable.of(columns)
        by_groups = rows.by_groups[first]
        if output.requests:
            return _with_statistics(key_table, self._requested(table, groups, output)), by_groups
        analysed = [] if self.name == "SUMMARY" and "var" not in self.lists else self.analysed(table)
        names = [*_DEFAULT_STATISTICS, *["sumwgt"] * ("weight" in self.lists)]
        if not analysed:
            return key_table, by_groups
        again = np.repeat(np.arange(len(first)), len(names))
        columns = [SasColumn.texts("_STAT_", [name.upper() for name in names] * len(first), 8)]
        for column in analysed:
            sample = self.sample(table, column, groups)
            columns.append(SasColumn(column.variable, np.column_stack(list(map(sample.statistic, names))).ravel()))
        return _with_statistics(key_table.take(again), columns), by_groups[again]

    def _requested(self, table: SasTable, groups: ordering.Indices, output: _MeansOutput) -> list[SasColumn]:
        needs_var = not all(variables for _, variables, _ in output.requests)
        if needs_var and self.name == "SUMMARY" and "var" not in self.lists:
            raise unsupported("A statistic of PROC SUMMARY without a VAR statement")
        two_sided = {"lclm", "uclm"} <= {name for name, _, _ in output.requests}
        columns = []
        for name, variables, names in output.requests:
            analysed = table.chosen(variables, name.upper(), numbers=True) or self.analysed(table)
            new = table.names(names)
            if len(new) > len(analysed):
                raise StandError(f"{name.upper()}= has more names than variables.")
            suffix = f"_{_STATISTICS[name]}" if output.autoname else ""
            if output.autoname or not new:
                new += [column.name[: 32 - len(suffix)] + suffix for column in analysed[len(new) :]]
            for column, new_name in zip(analysed, new, strict=False):
                values = self.sample(table, column, groups).statistic(name, self.alpha / (1 + two_sided))
                made = SasColumn(column.variable, values).changed(name=new_name, value_labels={})
                columns.append(made.changed(format="", seconds_per_unit=0) if name in _WITHOUT_FORMAT else made)
        if twice := [name for name, n in Counter(column.name.lower() for column in columns).items() if n > 1]:
            raise unsupported(f"Giving two statistics the name {twice[0]}", "Name each, or add / AUTONAME.")
        return columns


def _with_statistics(keys: SasTable, columns: list[SasColumn]) -> SasTable:
    if taken := [column.name for column in columns if keys.get(column.name)]:
        raise unsupported(f"A statistic called {taken[0]}, as another column is,", "Name it, or leave it out of VAR.")
    return keys.edited(columns)


# In the order of their columns, whichever way they were asked for.
_UNIVARIATE_STATISTICS = [
    *"n mean std uss cv sumwgt sum var css stdmean nmiss nobs".split(),
    *"max p99 p95 p90 q3 median q1 p10 p5 p1 min range qrange".split(),
]
_UNIVARIATE_SYNONYMS = {"stddev": "std", "stderr": "stdmean", "p75": "q3", "p50": "median", "q2": "median", "p25": "q1"}


@dataclass(kw_only=True)
class _UnivariateOutput:
    out: DataSet | None = None
    names: dict[str, NameList] = field(default_factory=dict)  # by statistic
    points: list[float] = field(default_factory=list)
    prefixes: list[str] = field(default_factory=list)
    suffixes: list[str] = field(default_factory=list)  # of the first so many points


@dataclass(kw_only=True)
class Univariate(Summarizing):
    list_statements = ("var", "class", "freq", "weight")
    outputs: list[_UnivariateOutput] = field(default_factory=list)

    def option(self, name: str, words: Words) -> bool:
        if name == "noprint":
            self.prints = False
        if name == "alpha":  # only its printed tables have limits
            return bool(words.value())
        return name in ("noprint", "normal", "plot", "plots", "freq") or (name == "pctldef" and words.take("=", "5"))

    def statement(self, keyword: str, words: Words) -> None:
        if keyword != "output":
            super().statement(keyword, words)
            return
        self.outputs.append(output := _UnivariateOutput())
        for option in words.options():
            if option == "out":
                output.out = self.output(words)
                continue
            words.expect("=")
            if option == "pctlpts":
                output.points = _percentile_points(words)
            elif option == "pctlpre":
                output.prefixes = words.names()
            elif option == "pctlname":
                output.suffixes = words.names()
            elif _UNIVARIATE_SYNONYMS.get(option, option) in _UNIVARIATE_STATISTICS:
                output.names[_UNIVARIATE_SYNONYMS.get(option, option)] = words.name_list()
            else:
                raise unsupported(f"The statistic {option.upper()}")
        if output.out is None or bool(output.points) != bool(output.prefixes):
            raise unsupported("OUTPUT without OUT=, or with only one of PCTLPTS= and PCTLPRE=,")

    def finish(self) -> None:
        super().finish()
        if "weight" in self.lists and any("nobs" in output.names for output in self.outputs):
            raise unsupported("NOBS= with WEIGHT")  # it counts the rows that their weights exclude

    def run(self, work: Workspace) -> None:
        if "var" not in self.lists:
            raise StandError("OUTPUT needs a VAR statement.")
        rows = self.classified(work)
        table = rows.table
        groups = ordering.numbered([rows.by_groups, *(codes for codes, _ in rows.classes)], table.size)
        first = ordering.first_rows(groups)
        leading = np.searchsorted(rows.by_groups, rows.by_groups[first])
        keys = [column.take(leading) for column in self.by.columns(table)]
        keys += [levels.take(codes[first]) for codes, levels in rows.classes]
        samples = [self.sample(table, column, groups) for column in self.analysed(table)]
        for output in self.outputs:
            asked = [(name, table.names(output.names[name])) for name in _UNIVARIATE_STATISTICS if name in output.names]
            usual = [f"{point:g}".replace(".", "_") for point in output.points[len(output.suffixes) :]]
            for point, suffix in zip(output.points, output.suffixes + usual, strict=False):
                asked.append((f"p{point:g}", [prefix + suffix for prefix in output.prefixes]))
            columns = [
                SasColumn.numbers(name, sample.statistic(statistic))
                for statistic, names in asked
                for name, sample in zip(names, samples, strict=False)
            ]
            assert output.out
            work.write(output.out, SasTable.of(keys + columns))


def _percentile_points(words: Words) -> list[float]:
    """Parse a list such as 2.5, 10 to 90 by 20."""
    points: list[float] = []
    while words and not words.peek()[0].isalpha():
        first = last = words.number()
        step = 1.0
        if words.take("to"):
            last = words.number()
            step = words.number() if words.take("by") else 1
        if not (0 <= first <= last <= 100 and step >= 0.01):
            raise StandError("PCTLPTS= takes percents from 0 to 100, in ascending ranges.")
        points += np.round(np.arange(first, last + step / 1e6, step), 9).tolist()
        words.take(",")
    if any(round(point, 2) != point for point in points):
        raise unsupported("A percentile with more than two decimals")
    return points
