"""PROC UNIVARIATE, for its OUTPUT statements."""

from dataclasses import dataclass, field

import numpy as np

from stand.errors import StandError, unsupported
from stand.language.conditions import name_lists
from stand.language.conditions.name_lists import NameList
from stand.language.conditions.words import Words
from stand.sas.procs.summarizing import Summarizing
from stand.sas.tables import ordering
from stand.sas.tables.data_set import DataSet
from stand.sas.tables.table import SasColumn, SasTable
from stand.sas.workspace.workspace import Workspace

# In the order of their columns, whichever way they were asked for.
_STATISTICS = [
    *"n mean std uss cv sumwgt sum var css stdmean nmiss nobs".split(),
    *"max p99 p95 p90 q3 median q1 p10 p5 p1 min range qrange".split(),
]
_SAME = {"stddev": "std", "stderr": "stdmean", "p75": "q3", "p50": "median", "q2": "median", "p25": "q1"}


@dataclass
class _UnivariateOutput:
    out: DataSet | None = None
    names: dict[str, NameList] = field(default_factory=dict)  # by statistic
    points: list[float] = field(default_factory=list)
    prefixes: list[str] = field(default_factory=list)
    suffixes: list[str] = field(default_factory=list)  # of the first so many points


@dataclass
class Univariate(Summarizing):
    outputs: list[_UnivariateOutput] = field(default_factory=list)

    def option(self, name: str, words: Words) -> bool:
        self.prints &= name != "noprint"
        if name == "alpha":  # only its printed tables have limits
            return bool(words.value())
        return name in ("noprint", "normal", "plot", "plots", "freq") or (name == "pctldef" and words.take("=", "5"))

    def statement(self, keyword: str, words: Words) -> bool:
        if keyword != "output":
            return keyword != "id" and self.variables(keyword, words)
        self.outputs.append(output := _UnivariateOutput())
        for option in words.options():
            if option == "out":
                output.out = self.output(words)
                continue
            words.expect("=")
            if option == "pctlpts":
                output.points = _points(words)
            elif option == "pctlpre":
                output.prefixes = words.names()
            elif option == "pctlname":
                output.suffixes = words.names()
            elif _SAME.get(option, option) in _STATISTICS:
                output.names[_SAME.get(option, option)] = name_lists.parse(words)
            else:
                raise unsupported(f"The statistic {option.upper()}")
        if output.out is None or bool(output.points) != bool(output.prefixes):
            raise unsupported("OUTPUT without OUT=, or with only one of PCTLPTS= and PCTLPRE=,")
        return True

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
        keys = [
            column.take(np.searchsorted(rows.by_groups, rows.by_groups[first])) for column in self.by.columns(table)
        ]
        keys += [levels.take(codes[first]) for codes, levels in rows.classes]
        samples = [self.sample(table, column, groups, len(first)) for column in self.analysed(table)]
        for output in self.outputs:
            asked = [(name, table.names(output.names[name])) for name in _STATISTICS if name in output.names]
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


def _points(words: Words) -> list[float]:
    """A list such as 2.5, 10 to 90 by 20."""
    points: list[float] = []
    while words and not words.peek()[0].isalpha():
        first = last = words.number()
        step = 1.0
        if words.take("to"):
            last, step = words.number(), words.number() if words.take("by") else 1
        if not (0 <= first <= last <= 100 and step >= 0.01):
            raise StandError("PCTLPTS= takes percents from 0 to 100, in ascending ranges.")
        points += np.round(np.arange(first, last + step / 1e6, step), 9).tolist()
        words.take(",")
    if any(round(point, 2) != point for point in points):
        raise unsupported("A percentile with more than two decimals")
    return points
