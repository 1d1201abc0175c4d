"""The variables that sort a study's rows: its strata, its groups and its BY groups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import variables
from stand.data import bounds
from stand.data.source import Source, Variable, name_key
from stand.errors import Log, StandError, listed
from stand.standardization.groups import Order
from stand.strata import age_codes, ages, reference, special_levels
from stand.strata.variable_join import JoinRules
from stand.sums.request import Key, Tally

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
        return StrataVariables(
            parameter=self.parameter,
            variables=strata,
            breaks=_breaks(self.age_breaks, strata),
            reference_names={spellings[name_key(name)]: other for name, other in self.reference_names.items()},
            whole_range=self.age_range == "reference",
        )


@dataclass(frozen=True, kw_only=True)
class StrataVariables:
    """The strata's variables, with each name spelled as in the study."""

    parameter: str
    variables: list[Variable]
    breaks: Mapping[str, list[int]]
    reference_names: Mapping[str, str]
    whole_range: bool  # the reference's ages that the study lacks are empty strata

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def keys(self) -> list[Key]:
        return [
            Key(x, self.parameter, bounds.STRATA, age=x.name in self.breaks, excuses=special_levels.is_not_stated)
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
            keys.append(Key(source.find(name, parameter), parameter, bounds.STRATA, age=is_cut))
        return keys

    def without_age_codes(self, tally: Tally, log: Log, *, exact: bool) -> Tally:
        """Make codes such as 999 missing among the study's ages."""
        for name in self.names:
            tally = age_codes.without_codes(tally, name, self.breaks.get(name), log, exact=exact)
        return tally

    def reference_without_age_codes(self, tally: Tally, log: Log, *, exact: bool) -> Tally:
        """Leave out a reference's rows that have such a code. Its first keys are the strata."""
        for name, key in zip(self.names, list(tally.keys), strict=False):
            tally = age_codes.without_codes(tally, key, self.breaks.get(name), log, exact=exact, drop=True)
        return tally

    def warn_of_single_years(self, tally: Tally, log: Log) -> None:
        for name in self.names:
            if name not in self.breaks:
                age_codes.warn_of_single_years(tally, name, log)


@dataclass(frozen=True, kw_only=True)
class Design:
    strata: StrataVariables
    group: Variable | None
    group_order: Order
    by: Sequence[Variable] = ()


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
