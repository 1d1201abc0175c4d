"""What a call says of its strata, for stand() and stdrate() alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.data import bounds
from stand.data.source import Source, Variable, name_key
from stand.errors import Log, StandError, listed
from stand.strata import age_codes, ages, reference, special_levels
from stand.sums.request import Key, Tally

AgeBreaks = str | Sequence[int] | Mapping[str, Sequence[int]] | None
Breaks = dict[str, list[int]]


@dataclass(frozen=True)
class Stratifying:
    parameter: str  # that names the strata
    names: Names | None
    age_breaks: AgeBreaks
    age_range: str | None  # None is "study", but not confirmed
    reference_names: Mapping[str, str]

    @classmethod
    def checked(
        cls, parameter: str, names: Names | None, age_breaks: AgeBreaks, age_range: str | None, ref_strata: object
    ) -> "Stratifying":
        span = None if age_range is None else check.choice("age_range", age_range, ("study", "reference"))
        rule = "must give the reference's name for each, as in {'agegrp': 'AgeGroup'}."
        others = {str(own): str(theirs) for own, theirs in check.pairs("ref_strata", ref_strata, rule).items()}
        return cls(parameter, names, age_breaks, span, others)

    def check_reference(self, log: Log, *, has_names: bool, has_ages: bool) -> None:
        """Speak up where the reference is made of the study, or is a standard, and so leaves these nothing to do."""
        if self.reference_names and not has_names:
            raise StandError("ref_strata gives a reference data set's names for the strata, but there is none.")
        if self.age_range == "reference" and not has_ages:
            log.note("idle-argument", "age_range has no effect, since the weights come from the study's own ages.")

    def found(self, strata: list[Variable], others: Sequence[Variable] = ()) -> "StrataVariables":
        """With the study's own spelling of each name. `others` are variables that a reference may have too."""
        known = {name_key(variable.name): variable.name for variable in (*strata, *others)}
        if unknown := [name for name in self.reference_names if name_key(name) not in known]:
            rule = f"names {unknown[0]!r}, which is not among the study's {listed(known.values())}."
            check.refuse("ref_strata", self.reference_names, rule)
        names = {known[name_key(own)]: theirs for own, theirs in self.reference_names.items()}
        return StrataVariables(self.parameter, strata, _breaks(self.age_breaks, strata), names)


@dataclass(frozen=True)
class StrataVariables:
    parameter: str
    variables: list[Variable]
    breaks: Breaks
    reference_names: Mapping[str, str]

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def keys(self) -> list[Key]:
        return [
            Key(x, self.parameter, bounds.STRATA, age=x.name in self.breaks, excuses=special_levels.is_not_stated)
            for x in self.variables
        ]

    def names_in_reference(self, source: Source) -> list[str]:
        quiet = Log(quiet=True)
        return [
            reference.counterpart(source, x, self.reference_names, quiet, cut=x.name in self.breaks)
            for x in self.variables
        ]

    def reference_keys(self, source: Source, log: Log, *, subjects: bool) -> list[Key]:
        keys = []
        for variable in self.variables:
            cut = variable.name in self.breaks
            name = reference.counterpart(source, variable, self.reference_names, log, cut=cut)
            if not source.has(name) and name == variable.name:
                advice = f"If it has another name there, give ref_strata={{{name!r}: NAME}}."
                raise source.lacks(name, self.parameter, advice)
            parameter = "ref_strata" if variable.name in self.reference_names else self.parameter
            keys.append(Key(source.find(name, parameter), parameter, bounds.STRATA, age=cut and subjects))
        return keys

    def without_age_codes(self, tally: Tally, log: Log, *, exact: bool) -> Tally:
        for name in self.names:
            tally = age_codes.without_codes(tally, name, self.breaks.get(name), log, exact=exact)
        return tally

    def reference_without_age_codes(self, tally: Tally, log: Log, *, exact: bool) -> Tally:
        """The reference's first keys are the strata."""
        for own, theirs in zip(self.names, list(tally.keys), strict=False):
            tally = age_codes.without_codes(tally, theirs, self.breaks.get(own), log, exact=exact, drop=True)
        return tally

    def warn_of_single_years(self, tally: Tally, log: Log) -> None:
        for name in self.names:
            if name not in self.breaks:
                age_codes.warn_of_single_years(tally, name, log)


def _breaks(given: AgeBreaks, strata: Sequence[Variable]) -> Breaks:
    """The first age of each band, by the name of the variable to cut."""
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
    names, found = {name_key(variable.name): variable.name for variable in strata}, {}
    for name, values in by_name.items():
        breaks = check.wholes("age_breaks", values)
        if name_key(name) not in names:
            check.refuse("age_breaks", given, f"names {name!r}, which is not among {listed(names.values())}.")
        if not breaks or breaks != sorted(set(breaks)):
            check.refuse("age_breaks", given, "must rise: each is the first age of a band, as in [0, 18, 65].")
        found[names[name_key(name)]] = breaks
    return found
