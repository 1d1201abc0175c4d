"""From the cells of a tally to StratifiedCounts, the one table of sums that every standardization starts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from stand.data import bounds
from stand.data.source import Array, Codes
from stand.errors import Log, StandError, counted
from stand.standardization import groups as grouping
from stand.standardization.design import ByGroups, Design, by_groups
from stand.strata import crossing, levels
from stand.strata.crossing import Strata
from stand.strata.levels import Levels
from stand.strata.reference import Reference
from stand.strata.variable_join import JoinRules
from stand.sums.accounting import RowAccount
from stand.sums.grouping import add_up
from stand.sums.request import Mask, Tally

UNPLACED = "missing group or stratum"
TOTAL = "Total"

# What a stratum's estimate is: a binomial risk, a Poisson rate, a rate of events that cluster in subjects, a mean,
# or a rate or risk that was given without its population.
Statistic = Literal["risk", "rate", "recurrent", "mean", "given"]


@dataclass(frozen=True, kw_only=True)
class Standard:
    """The reference population, by BY group and stratum. What is not known of it is NaN."""

    weights: Array
    rates: Array
    events: Array  # by BY group alone, as is `crude`
    crude: Array
    name: str
    description: str  # for a sentence: "standardized to ..."
    group: int | None = None  # where it is one of the study's groups
    pooled: bool = False  # it is made of all the groups


@dataclass(frozen=True, kw_only=True)
class StratifiedCounts:
    """Events and totals by BY group, group and stratum. In incidence(), the first axis runs over the terms."""

    by: ByGroups
    groups: Levels | None
    labels: list[str]  # of the groups, and then of any pooled group
    strata: Strata
    statistic: Statistic
    events: Array  # for a mean, the sum of the values
    total: Array  # persons or person-time
    total_unit: float = 1  # so much of `total` is one unit of a rate, as 365.25 days are a year
    moments: Mapping[str, Array] = field(default_factory=dict)  # the further sums that a variance needs
    standard: Standard | None = None

    @property
    def sizes(self) -> Array:
        """The totals in the unit of the rates."""
        return self.total / self.total_unit

    @property
    def axes(self) -> list[Levels]:
        """The levels of each variable that sorts the counts."""
        return [*self.by.axes, *([self.groups] if self.groups else []), *self.strata.axes]

    def place(self, group: int, stratum: int) -> str:
        """Name a cell for a message."""
        whose = f"{self.groups.variable.name}={self.labels[group]!r}, " if self.groups else ""
        return whose + self.strata.named(stratum)

    def standardized_for(self, variables: str) -> str:
        """Return the sentence of a footnote that names the strata's variables and the standard."""
        assert self.standard
        return f"Adjusted rates are directly standardized for {variables} to {self.standard.description}."

    def mapped(self, change: Callable[[Array], Array]) -> "StratifiedCounts":
        """Return the counts with each array of sums changed in the same way."""
        moments = {name: change(sums) for name, sums in self.moments.items()}
        return replace(self, events=change(self.events), total=change(self.total), moments=moments)

    def without_strata(self) -> "StratifiedCounts":
        return self.mapped(lambda sums: sums.sum(-1, keepdims=True))

    def with_total(self) -> "StratifiedCounts":
        """Add all groups together as one more group."""
        if TOTAL.casefold() in map(str.casefold, self.labels):
            raise StandError(f"total=True adds a group {TOTAL!r}, but there is one. Leave its rows out with `where`.")
        pooled = self.mapped(lambda sums: np.concatenate([sums, sums.sum(1, keepdims=True)], axis=1))
        return replace(pooled, labels=[*self.labels, TOTAL])

    def of_groups(self, groups: Codes) -> "StratifiedCounts":
        """Return the counts of these groups, any of which may come more than once."""
        return replace(self.mapped(lambda sums: sums[:, groups]), labels=[self.labels[group] for group in groups])


@dataclass(frozen=True, kw_only=True)
class CountingRules:
    """How cells become counts. The analyses differ in these on purpose."""

    study_role: str  # the parameter that names the study
    reference_role: str
    exact: bool
    group_labels: grouping.Labels
    group_order: str = "internal"
    missing_is_level: bool = False  # a missing stratum is a stratum
    as_proc_stdrate: bool = False  # BY groups are separate, and a group exists only if a row of it has a stratum
    keeps_unplaced: bool = False  # rows without a stratum count in the crude figures, as a last stratum without weight


@dataclass(frozen=True, kw_only=True)
class CellLevels:
    """Each cell's level of every variable of the design."""

    rules: CountingRules
    groups: Levels | None
    labels: list[str]
    strata: list[Levels]
    by: list[Levels]
    grouped: Mask  # the cells that have a group
    placed: Mask  # the cells that have a group and a stratum


@dataclass(frozen=True, kw_only=True)
class CellGrid:
    """Where each cell lies among the BY groups, groups and strata."""

    levels: CellLevels
    by: ByGroups
    strata: Strata
    shape: tuple[int, int, int]
    group_places: Codes  # counted flat, over BY groups and groups
    places: Codes  # counted flat, over the strata too

    def by_group(self, values: Array, cells: Mask) -> Array:
        return add_up(self.group_places[cells], values[cells], *self.shape[:2])

    def by_stratum(self, values: Array | None, cells: Mask) -> Array:
        """Add up the values of these cells by BY group, group and stratum. Unknown values give NaN."""
        return np.full(self.shape, np.nan) if values is None else add_up(self.places[cells], values[cells], *self.shape)

    def counts(self, statistic: Statistic, events: Array | None, total: Array | None, cells: Mask) -> StratifiedCounts:
        return StratifiedCounts(
            by=self.by,
            groups=self.levels.groups,
            labels=self.levels.labels,
            strata=self.strata,
            statistic=statistic,
            events=self.by_stratum(events, cells),
            total=self.by_stratum(total, cells),
        )


def classify(study: Tally, design: Design, reference: Reference | None, rules: CountingRules, log: Log) -> CellLevels:
    """Turn the study's raw values into levels, and put the groups in order."""
    groups = levels.clean(study, design.group.name, log, exact=rules.exact) if design.group else None
    strata = crossing.study_levels(study, design.strata.variables, reference, log, exact=rules.exact)
    if rules.missing_is_level:
        strata = [each.with_missing_level() for each in strata]
    grouped = ~levels.lacking([groups] if groups else [], len(study.rows))
    placed = grouped & ~levels.lacking(strata, len(study.rows))
    labels = ["The study"]
    # Without a placed row, the account of rows has the better message.
    if groups and (grouped if rules.keeps_unplaced else placed).any():
        if rules.as_proc_stdrate:
            groups = grouping.as_ordered(groups.among(placed), rules.group_order, placed)
        groups = grouping.in_order(groups, design.group_order, study, log)
        labels = grouping.group_labels(groups, rules.group_labels, log)
        if rules.as_proc_stdrate and rules.group_labels:
            groups = grouping.relabelled(groups, labels)
    by = [levels.clean(study, x.name, log, exact=rules.exact).with_missing_level() for x in design.by]
    return CellLevels(rules=rules, groups=groups, labels=labels, strata=strata, by=by, grouped=grouped, placed=placed)


def arrange(cell_levels: CellLevels, cells: Mask, reference: Reference | None, join: JoinRules, log: Log) -> CellGrid:
    """Form the BY groups, and the strata of `cells` and of the reference."""
    separate = cell_levels.rules.as_proc_stdrate
    by, by_codes = by_groups(cell_levels.by, cells if separate else cell_levels.grouped, separate=separate)
    strata = crossing.join_by_groups(cell_levels.strata, cells, by_codes * separate, reference, join, log)
    shape = by.size, len(cell_levels.labels), len(strata) + cell_levels.rules.keeps_unplaced
    check_cells(*shape)
    group_places = by_codes * shape[1] + (cell_levels.groups.codes if cell_levels.groups else 0)
    places = group_places * shape[2] + np.where(cells, strata.study, len(strata))
    return CellGrid(levels=cell_levels, by=by, strata=strata, shape=shape, group_places=group_places, places=places)


def check_cells(*sizes: int) -> None:
    if np.prod(sizes, dtype=float) > bounds.CELLS:
        raise StandError(
            f"The groups and strata make {' x '.join(f'{size:,}' for size in sizes)} cells, and the limit is "
            f"{bounds.CELLS:,}. Is one of the variables a subject id?"
        )


def warn_of_unplaced(account: RowAccount, log: Log) -> None:
    if account.rows[UNPLACED] > account.rows["analysed"] / 2:
        finding = f"{counted(account.rows[UNPLACED], 'row')} have no group or stratum, and were left out"
        log.warn("missing-levels", f"{account.origin}: {finding}. If a blank means 'as above', fill it in.")
