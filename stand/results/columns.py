"""The columns of the results' data sets: their names, the levels in them, and their labels in a file."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from stand.data.source import Variable
from stand.data.values import Value, sas_days
from stand.errors import Log
from stand.readers import frames
from stand.strata.levels import Levels

_DATASETS = {
    "tb1": "Crude and standardized rates",
    "tb2": "Comparisons of standardized rates",
    "tb3": "Rates by stratum",
    "stdinfo": "Standardization information",
    "smr": "Standardized morbidity/mortality ratio",
    "stratasmr": "SMR by stratum",
    "summary": "Subjects and events by age",
    "incidence": "Incidence by age group",
    "adjusted": "Age-adjusted incidence",
    "risk": "Cumulative incidence by age",
    "lifetime": "Short-term and lifetime risk",
    "rates": "Incidence by term and group",
    "effects": "Comparisons of incidence by term",
    "cells": "Events and person-years",
}
_ESTIMATES = {
    "crude": "Crude rate",
    "adj": "Adjusted rate",
    "uci": "Unadjusted risk",
    "aci": "Adjusted risk",
    "sci": "Standardized risk",
}
_PARTS = {"lcl": "lower limit", "ucl": "upper limit", "se": "standard error"}
_COLUMNS = {
    **_ESTIMATES,
    **{x + joint + y: f"{a}, {b}" for x, a in _ESTIMATES.items() for y, b in _PARTS.items() for joint in ("", "_")},
    **dict.fromkeys(("lcl", "LowerCL", "SmrLcl"), "Lower confidence limit"),
    **dict.fromkeys(("ucl", "UpperCL", "SmrUcl"), "Upper confidence limit"),
    **dict.fromkeys(("se", "StdErr"), "Standard error"),
    **dict.fromkeys(("pvalue", "ProbZ", "ProbChiSq"), "P value"),
    **dict.fromkeys(("pyears", "w"), "Person-years"),
    "adjrate": "Adjusted rate",
    "total": "Subjects analysed",
    "group1": "First group",
    "group2": "Second group",
    "diff": "Difference, first minus second",
    "ratio": "Ratio, first over second",
    "weight": "Share of the standard",
    "agefree": "Event-free at age",
    "agegroup": "Age group",
    "r": "At risk",
    "e": "Events",
    "c": "Events or deaths",
    "Smr": "SMR",
    "ProbExact": "Exact P value",
    "DF": "Degrees of freedom",
}
_SHORT = {
    "Std": "standardized",
    "Pop": "population",
    "Ref": "reference",
    "Prop": "proportion",
    "Comp": "second group's",
    "Diff": "difference",
    "Mult": "multiplier",
    "N": "number of",
    "Obs": "observations",
    "Err": "error",
}


def dataset_label(name: str) -> str:
    return _DATASETS.get(name.lower()) or _DATASETS.get(name[:3].lower()) or _spelled_out(name)


def column_labels(frame: pd.DataFrame) -> list[str]:
    declared = {name: variable.label for name, variable in frame.attrs.get(frames.VARIABLES, {}).items()}
    return [declared.get(name) or _COLUMNS.get(name) or _spelled_out(str(name)) for name in frame.columns]


def _spelled_out(name: str) -> str:
    """Put a name such as RefPopTime into words. A name of another form stays as it is."""
    if not re.fullmatch("([A-Z]?[a-z]+|N(?=Obs))([A-Z][a-z]+|N(?=Obs))*", name):
        return name
    return " ".join(_SHORT.get(word, word) for word in re.findall("[A-Z]?[a-z]+|N", name)).capitalize()


def shown_values(levels: Levels) -> "pd.Index[Any]":
    """Return the levels for a data set, in which numbers stay numbers unless a format names them."""
    formatted = any(x is not None and label != str(x) for x, label in zip(levels.values, levels.labels, strict=True))
    if (formatted and not levels.variable.numeric_labels) or any(isinstance(value, str) for value in levels.values):
        return pd.Index(levels.distinct_labels)
    return pd.Index([np.nan if value is None else value for value in levels.values])


def stored_values(levels: Levels) -> dict[str, Value]:
    """Return each level's value by its label. A date is given as SAS stores it."""
    stored = {}
    unit = levels.variable.seconds_per_unit
    for label, value in zip(levels.labels, levels.values, strict=True):
        if unit and isinstance(value, str):
            value = sas_days(datetime.datetime.fromisoformat(value)) * 86_400 / unit
        if value is not None:
            stored[label] = value
    return stored


def column_name(variable: Variable, taken: Iterable[str], log: Log) -> str:
    """Return the name of a variable's column, which is its own unless a column of ours has that."""
    name = variable.name
    if name.casefold() not in map(str.casefold, taken):
        return name
    log.note("column-renamed", f"The data sets have a column {name} of their own, so the variable is there as {name}_.")
    return f"{name}_"
