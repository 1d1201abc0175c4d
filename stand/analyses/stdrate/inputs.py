"""What a stdrate() call says of its data."""

from collections.abc import Mapping
from dataclasses import dataclass

from stand.analyses.stdrate.figures import Measures
from stand.arguments.checks import Names
from stand.arguments.data_sets import DataArgument
from stand.language.conditions.where import Condition
from stand.language.formats.format import Format
from stand.standardization.data_checks.subjects import Identifier
from stand.standardization.design import Stratifying


@dataclass(frozen=True)
class Inputs:
    """The data sets of a call, and the names of what to take from them."""

    study: DataArgument
    reference: DataArgument
    population: DataArgument | None
    measures: Measures
    reference_measures: Measures
    group: str | None
    group_order: object
    strata: Stratifying
    identifier: Identifier
    by: Names | None
    where: Condition | None
    ref_where: Condition | None
    formats: Mapping[str, Format | None]
