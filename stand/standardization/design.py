"""The variables that sort a study's rows into strata, groups and BY groups."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import variables
from stand.data import bounds
from stand.data.source import Array, Codes, Source, Variable, name_key
from stand.errors import Log, StandError, listed
from stand.standardization.groups import Order
from stand.strata import ages, levels, missing_ages, reference
from stand.strata.levels import Levels
from stand.strata.variable_join import JoinRules
from stand.sums import age_units
from stand.sums.grouping import combine_sorted
from stand.sums.request import Key, Mask, Tally

AgeBreaks = str | Sequence[int] | Mapping[str, Sequence[int]] | None


@dataclass(frozen=True, kw_only=True)
class StrataArguments:
    """What a call says of its strata."""

    parameter: str  # the one that names the strata
    names: Names | None
    age_breaks: AgeBreaks
    age_range: str | None  # None acts as "study", but does not confirm it
    reference_names: Mapping[str, str]

    @classmethod
    def checked(
        cls, parameter: str, names: Names | None, age_breaks: AgeBreaks, age_range: str | None, ref_strata: object
    ) -> "StrataArguments":
        rule = "must give the reference's name for each, as in {'agegrp': 'AgeGroup'}."
        return cls(
            parameter=parameter,
            names=names,
            age_breaks=age_breaks,
            age_range=None if age_range is None else check.choice("age_range", age_range, ("study", "reference")),
            reference_names={str(a): str(b) for a, b in check.pairs("ref_strata", ref_strata, rule).items()},
        )

    def check_reference(self, log: Log, *, has_names: bool, has_ages: bool) -> None:
        """Refuse or note the arguments that a reference without names or ages of its own leaves idle."""
        if self.reference_names and not has_names:
            raise StandError("ref_strata gives a reference data set's names for the strata, but there is none.")
        if self.age_range == "reference" and not has_ages:
            log.note("idle-argument", "age_range has no effect, since the weights come from the study's own ages.")

    def in_source(self, source: Source, others: Sequence[Variable] = ()) -> "StrataVariables":
        """Find the strata's variables in the study. `ref_strata` may also name the `others`."""
        strata = variables(source, self.parameter, self.names)
        spellings = {name_key(variable.name): variable.name for variable in (*strata, *others)}
        if unknown := [name for name in self.reference_names if name_key(name) not in spellings]:
            rule = f"names {unknown[0]!r}, which is not among the study's {listed(spellings.values())}."
            check.refuse("ref_strata", self.reference_names, rule)
        breaks = _breaks(self.age_breaks, strata)
        return StrataVariables(
            parameter=self.parameter,
            variables=strata,
            breaks=breaks,
            units={variable.name: unit_of(source, variable) for variable in strata},
            reference_names={spellings[name_key(name)]: other for name, other in self.reference_names.items()},
            whole_range=self.age_range == "reference",
        )


@dataclass(frozen=True, kw_only=True)
class StrataVariables:
    """The strata's variables, with each name spelled as in the study."""

    parameter: str
    variables: list[Variable]
    breaks: Mapping[str, list[int]]
    units: Mapping[str, Variable | None]  # for an age, the variable that gives each row's unit
    reference_names: Mapping[str, str]
    whole_range: bool  # the reference's ages that the study lacks are empty strata

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def keys(self) -> list[Key]:
        return [
            Key(
                x,
                self.parameter,
                bounds.STRATA,
                age=x.name in self.breaks,
                unit=self.units[x.name],
                excuses=levels.is_not_stated,
            )
            for x in self.variables
        ]

    def join_rules(self, role: str, order: str = "reference", *, may_lack_bands: bool = False) -> JoinRules:
        return JoinRules(
            role=role, breaks=self.breaks, order=order, whole_range=self.whole_range, may_lack_bands=may_lack_bands
        )

    def name_in(self, source: Source, variable: Variable, log: Log) -> str:
        """Return another data set's name for one of the variables."""
        return reference.counterpart(source, variable, self.reference_names, log, cut=variable.name in self.breaks)

    def reference_keys(self, source: Source, log: Log, *, subjects: bool) -> list[Key]:
        keys = []
        for variable in self.variables:
            name = self.name_in(source, variable, log)
            if not source.has(name) and name == variable.name:
                advice = f"If it has another name there, give ref_strata={{{name!r}: NAME}}."
                raise source.lacks(name, self.parameter, advice)
            parameter = "ref_strata" if variable.name in self.reference_names else self.parameter
            is_cut = subjects and variable.name in self.breaks
            counterpart = source.find(name, parameter)
            keys.append(Key(counterpart, parameter, bounds.STRATA, age=is_cut, unit=unit_of(source, counterpart)))
        return keys

    def with_names_in(self, source: Source) -> "StrataVariables":
        """Keep those names of `ref_strata` that this data set has, where the others may be meant for another."""
        return replace(self, reference_names={a: b for a, b in self.reference_names.items() if source.has(b)})

    def without_age_codes(self, tally: Tally, log: Log, *, exact: bool) -> Tally:
        """Make codes such as 999 missing among the study's ages."""
        for name in self.names:
            tally = missing_ages.without_codes(tally, name, self.breaks.get(name), log, exact=exact)
        return tally

    def reference_without_age_codes(self, tally: Tally, log: Log, *, exact: bool) -> Tally:
        """Leave out a reference's rows that have such a code. Its first keys are the strata."""
        for name, key in zip(self.names, list(tally.keys), strict=False):
            tally = missing_ages.without_codes(tally, key, self.breaks.get(name), log, exact=exact, drop=True)
        return tally

    def warn_of_single_years(self, tally: Tally, log: Log) -> None:
        for name in self.names:
            if name not in self.breaks:
                missing_ages.warn_of_single_years(tally, name, log)


@dataclass(frozen=True, kw_only=True)
class Design:
    strata: StrataVariables
    group: Variable | None
    group_order: Order
    by: Sequence[Variable] = ()


def unit_of(source: Source, variable: Variable) -> Variable | None:
    """Return the variable that gives each row's unit, if this is an age that has one."""
    return age_units.unit_variable(source, variable) if ages.is_age(variable) else None


def _breaks(given: AgeBreaks, strata: Sequence[Variable]) -> dict[str, list[int]]:
    """Return the first age of each band, by the name of the variable to cut."""
    if given is None:
        return {}
    by_name: Mapping[str, object]
    if isinstance(given, Mapping):
        by_name = given
    else:
        likely = list(strata) if len(strata) == 1 else [variable for variable in strata if ages.is_age(variable)]
        if len(likely) != 1:
            check.refuse("age_breaks", given, "must say which variable to cut, as in {'age': [0, 18, 65]}.")
        by_name = {likely[0].name: given}
    spellings = {name_key(variable.name): variable.name for variable in strata}
    checked = {}
    for name, values in by_name.items():
        breaks = check.wholes("age_breaks", values)
        if name_key(name) not in spellings:
            check.refuse("age_breaks", given, f"names {name!r}, which is not among {listed(spellings.values())}.")
        if not breaks or breaks != sorted(set(breaks)):
            check.refuse("age_breaks", given, "must rise: each is the first age of a band, as in [0, 18, 65].")
        checked[spellings[name_key(name)]] = breaks
    return checked


@dataclass
class ByGroups:
    """The BY groups of a study. Without `by` there is one.

    In PROC STDRATE they are `separate` analyses: each has its own standard, and one may fail while the others go on.
    Elsewhere they are subgroups of one analysis, which share a standard and stand or fall together.
    """

    axes: list[Levels]  # here `codes` give each BY group's level
    size: int
    separate: bool
    faults: dict[int, str] = field(default_factory=dict)

    def label(self, index: int) -> str:
        return " ".join(f"{axis.variable.name}={axis.labels[axis.codes[index]]}" for axis in self.axes)

    def prefix(self, index: int) -> str:
        return f"{self.label(index)}: " if self.axes else ""

    def levels(self, index: int) -> list[str]:
        """Return a BY group's level of each variable, as a table shows it."""
        return [axis.labels[axis.codes[index]] or "(missing)" for axis in self.axes]

    @property
    def headings(self) -> list[str]:
        return [axis.variable.heading for axis in self.axes]

    def sharing_a_standard(self, values: Array) -> Array:
        """Add up the values of the BY groups that share a standard, and give each of them the sum."""
        return values if self.separate else np.broadcast_to(values.sum(0), values.shape)

    @property
    def failed(self) -> Mask:
        return np.isin(np.arange(self.size), list(self.faults))

    def fail(self, cells: Mask, reason: Callable[..., str]) -> None:
        """Give up each BY group that has one of these cells. `reason` is called with the first one's indexes."""
        flat = cells.reshape(self.size, -1)
        for index in np.flatnonzero(flat.any(-1) & ~self.failed).tolist():
            self.faults[index] = reason(index, *np.unravel_index(np.argmax(flat[index]), cells.shape[1:]))
            if not self.separate:
                raise StandError(self.faults[index])
        if len(self.faults) == self.size:
            index, fault = next(iter(self.faults.items()))
            raise StandError(f"No BY group can be computed. {self.prefix(index)}{fault}" if self.axes else fault)


def by_groups(by: list[Levels], cells: Mask, *, separate: bool = False) -> tuple[ByGroups, Codes]:
    """Return the BY groups that occur in `cells`, and each cell's BY group, which is 0 for the other cells."""
    columns = [levels.codes[cells] for levels in by]
    numbers = np.zeros(len(cells), dtype=np.int64)
    numbers[cells], first = combine_sorted(columns, int(cells.sum()))
    if len(first) > bounds.BY_GROUPS:
        raise StandError(f"by gives {len(first):,} groups, and the limit is {bounds.BY_GROUPS:,}.")
    axes = [replace(levels, codes=codes[first]) for levels, codes in zip(by, columns, strict=True)]
    return ByGroups(axes, len(first), separate), numbers
