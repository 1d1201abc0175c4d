"""Reads stand()'s data sets down to raw sums. Few conventions are applied yet, so others can be tried on them."""

from dataclasses import dataclass, replace

from stand.analyses.stand_macro.options import Options
from stand.analyses.stand_macro.outcomes import Asked, Outcome
from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import DataArgument, variable, variables, wanted
from stand.data import bounds
from stand.data.source import Variable
from stand.errors import Log
from stand.language.conditions.where import Condition
from stand.standardization import counts as standardizing
from stand.standardization import groups
from stand.standardization import references as weighting
from stand.standardization.data_checks.screening import Shape, screened
from stand.standardization.data_checks.subjects import Identifier
from stand.standardization.design import StrataVariables, Stratifying
from stand.standardization.references import Weights
from stand.strata import formatted, reference
from stand.strata.reference import FromStudy
from stand.sums.request import Amount, Key, Request, Tally
from stand.sums.tally import tally


@dataclass(frozen=True)
class Inputs:
    """The data sets of a call, and the names of what to take from them."""

    study: DataArgument
    reference: DataArgument
    outcomes: Asked
    by: Names | None
    group_order: object
    group: str
    strata: Stratifying
    identifier: Identifier
    freq: str | None
    weight: str | None
    where: Condition | None


@dataclass(frozen=True)
class Sums:
    study: Tally
    outcomes: list[Outcome]
    group: Variable
    group_order: groups.Order
    by: list[Variable]
    strata: StrataVariables
    freq: Variable | None
    reference: Weights | FromStudy
    whole_range: bool


def read(inputs: Inputs, options: Options, log: Log) -> Sums:
    named, exact = reference.interpret(inputs.reference.data, "refpop"), options.match == "exact"
    inputs.strata.check_reference(log, has_names=named is None, has_ages=not isinstance(named, FromStudy))
    source = inputs.study.open(
        wanted(inputs.outcomes.outcome_var, inputs.group, inputs.strata.names, inputs.by, inputs.freq), log
    )
    outcomes, group = inputs.outcomes.outcomes(source), source.find(inputs.group, "group_var")
    by, order = variables(source, "by", inputs.by), groups.order_of(source, inputs.group_order)
    strata = inputs.strata.found(variables(source, "adj_varlist", inputs.strata.names))
    if not strata.variables:
        check.refuse("adj_varlist", inputs.strata.names, "must name at least one variable.")
    measured = {outcome.variable.name: outcome.variable for outcome in outcomes}
    keys = [Key(variable, "outcome_var", bounds.STRATA) for variable in measured.values()]
    keys += [
        Key(group, "group_var", bounds.STAND_GROUPS),
        *strata.keys,
        *(Key(x, "by", bounds.STAND_GROUPS) for x in by),
    ]
    request = Request((*keys, *groups.order_keys(order, keys)), where=inputs.where)
    uses = [(key.parameter, key.variable) for key in keys]
    if freq := variable(source, "freq", inputs.freq):
        uses.append(("freq", freq))
        request = replace(request, amounts=(Amount(freq, "freq", whole=True),), sums={"subjects": (freq.name,)})
    if freq is None or inputs.identifier.name:
        request = replace(request, unique=inputs.identifier.unique(source, by))
    standardizing.refuse_shared(uses)
    # The reference comes first: it is small, and a fault in it should not wait for a long read.
    weights = weighting.read(
        weighting.Asked(inputs.reference, inputs.weight, inputs.identifier), strata, log, exact=exact
    )
    study = tally(source, request, log)
    inputs.identifier.check(study, request.unique, log)
    if freq:
        shape = Shape([*measured, *strata.names], ["subjects"], exact=exact)
        study = screened(source, request, study, shape, log)[0]
    study = strata.without_age_codes(study, log, exact=exact)
    strata.warn_of_single_years(study, log)
    for name in (group.name, *strata.names, *(x.name for x in by)):
        formatted.warn_of_unlabelled(study.keys[name], f"{study.origin}: {name}", log)
    return Sums(study, outcomes, group, order, by, strata, freq, weights, inputs.strata.age_range == "reference")
