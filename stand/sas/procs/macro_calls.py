"""%stand and %PIE, as calls of stand() and pie()."""

import inspect
import re
from collections.abc import Callable
from typing import Any

from stand.analyses.pie.api import pie
from stand.analyses.stand_macro.api import stand
from stand.arguments.checks import names
from stand.errors import StandError, closest, listed
from stand.language.conditions.words import unquoted
from stand.report import titles
from stand.sas.job import Invocation
from stand.sas.libraries import key_of
from stand.sas.ods.display import Display
from stand.sas.procs.analysis_data import AnalysisData, named
from stand.sas.statements import Statement
from stand.sas.tables.data_set import DataSet
from stand.sas.tables.table import SasTable

_FUNCTIONS: dict[str, Callable[..., Any]] = {"stand": stand, "pie": pie}
# A program's files come from its LIBNAME and ODS statements alone.
_PYTHON_ONLY = {"out", "layout", "catalog", "mortality", "sheet"}
_NUMERIC = {"rprate", "rptvar", "unit", "round", "alpha", "z", "minage", "maxage", "agegrpw", "agefree"}
_OUTPUTS = {"outdat1": "tb1", "outdat2": "tb2", "outdat3": "tb3", "o1": "", "o2": ""}


def invocation(statement: Statement, inputs: AnalysisData, display: Display) -> tuple[Invocation, list[DataSet]]:
    """The call, and the data sets that it makes, with their libraries."""
    function = statement.keyword[1:]
    arguments: dict[str, Any] = _by_name(statement, function)
    made = []
    for name, default in _OUTPUTS.items():
        given = arguments.get(name) or (default if function == "stand" else "")
        if given:
            made += [given + outcome for outcome in dict.fromkeys(names(arguments.get("outcome_var")) or [""])]
            if name in arguments:
                arguments[name] = given.rpartition(".")[2]
    for name in made:
        key_of(name)
    data, condition = inputs.filtered(named(arguments.pop("indat" if function == "stand" else "ids", "")))
    if isinstance(data, SasTable):
        _look_at_formats(data, arguments, inputs)
    if condition:
        arguments["where"] = f"({condition}) and ({arguments['where']})" if "where" in arguments else condition
    if "refpop" in arguments:
        arguments["refpop"] = inputs.whole(named(arguments["refpop"]))
    for name in arguments.keys() & {"measure_var", "level1", "level2", "versus"}:
        arguments[name] = unquoted(arguments[name])
    for name in arguments.keys() & _NUMERIC:
        if re.fullmatch(r"\d{1,9}|\d{0,9}\.\d{1,12}", arguments[name], re.ASCII):
            arguments[name] = float(arguments[name]) if "." in arguments[name] else int(arguments[name])
    lines = {
        name: titles.numbered(f"%str({arguments.pop(name)})", name, first)
        for name, first in (("title", 3), ("foot", 1))
        if name in arguments
    }
    return Invocation(function, (data,), arguments | display.arguments(lines.get("title"), lines.get("foot"))), list(
        map(DataSet, made)
    )


def _look_at_formats(table: SasTable, arguments: dict[str, Any], inputs: AnalysisData) -> None:
    for name in names(" ".join(str(arguments.get(each, "")) for each in ("group_var", "adj_varlist", "outcome_var"))):
        column = table.get(name)
        if column and column.format and column.format.name in inputs.work.defined.formats:
            inputs.work.log.warn(
                "format-ignored",
                f"{column.name} has the format {column.format}, but the macro takes its stored values. "
                "To use the format's levels, make a variable of them with PUT.",
            )


def _by_name(statement: Statement, function: str) -> dict[str, str]:
    parameters = inspect.signature(_FUNCTIONS[function]).parameters
    known = [name for name in parameters if name not in _PYTHON_ONLY]
    positions = [name for name, each in parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    arguments: dict[str, str] = {}
    for place, (name, value) in enumerate(statement.arguments or ()):
        if not name and not value:
            continue
        if not name and place >= len(positions):
            raise StandError(f"%{function} has a value {value!r} without a name. Put a value with commas in %str( ).")
        name = name or positions[place]
        if name not in known or name in arguments:
            raise StandError(
                f"%{function} has {name} twice."
                if name in known
                else f"%{function} has no parameter {name}.{closest(name, known)}"
            )
        arguments[name] = value
    arguments = {name: value for name, value in arguments.items() if value}
    if lacking := [name for name, each in parameters.items() if each.default is each.empty and name not in arguments]:
        raise StandError(f"%{function} needs {listed(lacking, quote=False)}.")
    return arguments
