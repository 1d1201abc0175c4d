"""The descriptive statistics of PROC MEANS and UNIVARIATE, for all groups at once."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stand.data.source import Array
from stand.errors import unsupported
from stand.sas.tables.ordering import Indices

# Each with what AUTONAME adds to a variable's name.
NAMES = {
    **{name.lower(): name for name in "N NMiss Sum SumWgt Mean Min Max Range Var StdErr CV CSS USS".split()},
    **{name.lower(): name for name in "Median Q1 Q3 QRange LCLM UCLM StdDev".split()},
    **{f"p{percent}": f"P{percent}" for percent in (1, 5, 25, 75, 95, 99, *range(10, 100, 10))},
    "std": "StdDev",
}
WITHOUT_FORMAT = ("n", "nmiss", "nobs", "sumwgt", "uss", "css", "var", "cv")
_SAME = {"stddev": "std", "stdmean": "stderr", "median": "p50", "q1": "p25", "q3": "p75", "min": "p0", "max": "p100"}


@dataclass(frozen=True)
class Sample:
    values: Array
    groups: Indices
    count: int  # of groups
    frequencies: Array | None = None
    weights: Array | None = None

    def statistic(self, name: str, tail: float = 0.025) -> Array:
        """`tail` is the probability beyond a confidence limit. One that is not defined is missing."""
        name = _SAME.get(name, name)
        with np.errstate(all="ignore"):
            found = self._percentile(float(name[1:])) if re.fullmatch(r"p[\d.]+", name) else self._other(name, tail)
        return np.where(np.isfinite(found), found, np.nan)

    def _other(self, name: str, tail: float) -> Array:
        of = self.statistic
        match name:
            case "n" | "nmiss":
                return self._total(self._times * (self._present == (name == "n")))
            case "nobs":
                return self._total(self._times)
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
                # The second term takes out the rounding error of the mean.
                return np.maximum(
                    self._weighted(distances**2) - np.nan_to_num(self._weighted(distances) ** 2 / of("sumwgt")), 0
                )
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

    @cached_property
    def _times(self) -> Array:
        return np.ones(len(self.values)) if self.frequencies is None else self.frequencies

    def _total(self, amounts: Array) -> Array:
        return np.bincount(self.groups, amounts, self.count).astype(float)

    def _weighted(self, amounts: Array) -> Array:
        weighted = amounts * self._times * (1 if self.weights is None else self.weights)
        return np.where(self.statistic("n") > 0, self._total(np.where(self._present, weighted, 0)), np.nan)

    @cached_property
    def _ascending(self) -> tuple[Array, Array]:
        """The values by group and size, and how many observations lie up to each."""
        rows = np.flatnonzero(self._present)
        rows = rows[np.lexsort((self.values[rows], self.groups[rows]))]
        return np.append(self.values[rows], np.nan), np.cumsum(self._times[rows])

    def _percentile(self, percent: float) -> Array:
        """SAS's definition 5: the empirical distribution function, with averaging."""
        if self.weights is not None and percent not in (0, 100):
            raise unsupported("A percentile with WEIGHT")
        (values, counts), n = self._ascending, self.statistic("n")
        position, before = np.round(n * percent / 100, 9), np.cumsum(n) - n
        lower, upper = (
            values[np.searchsorted(counts, before + np.clip(rank, 1, n))]
            for rank in (np.ceil(position), np.floor(position) + 1)
        )
        return np.where(n > 0, (lower + upper) / 2, np.nan)
