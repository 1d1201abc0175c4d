"""PROC STDRATE, %stand and %PIE, as calls of stdrate(), stand() and pie()."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from stand.analyses.pie.api import pie
from stand.analyses.stand_macro.api import stand
from stand.analyses.stdrate.options import possible_plots
from stand.arguments.checks import names
from stand.errors import StandError, closest, listed, unsupported
from stand.language.conditions import where
from stand.language.conditions.expressions import Conversion, within
from stand.language.conditions.words import Words, is_name, unquoted
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.report import titles
from stand.sas.data_step import parsing
from stand.sas.job import Data, Invocation
from stand.sas.libraries import key_of
from stand.sas.ods import Display, Selection
from stand.sas.statements import Statement
from stand.sas.tables.data_sets import DataSet, SasTable, Where
from stand.sas.translation.calls import Calls, set_format
from stand.sas.workspace import Workspace


@dataclass
class AnalysisData:
    """The data sets of an analysis, as arguments of its call."""

    work: Workspace
    calls: Calls

    def whole(self, data_set: DataSet, *, with_formats: bool = False) -> Data:
        """Return a data set as an argument. A file is handed on as it is, unless it needs options or formats."""
        data = self.work.sets.find(data_set.name)
        with_formats = with_formats and bool(self.work.defined)
        if self.work.mode != "run":
            return self.calls.with_options(data, data_set, with_formats=with_formats)
        if isinstance(data, str) and not (data_set.option_text.strip() or with_formats):
            return data
        return replace(self.work.read(data_set), catalog=Catalog() | self.work.defined)

    def filtered(self, data_set: DataSet, *, with_formats: bool = False) -> tuple[Data, str | None]:
        """Return a data set and its lone where=, with which the analysis need not hold all rows in memory."""
        bare = DataSet(name=data_set.name)
        condition = data_set.where if replace(data_set, where=None, option_text="") == bare else None
        if condition and not any(within(condition, Conversion)):
            where.parse(condition.text)
            return self.whole(bare, with_formats=with_formats), condition.text
        return self.whole(data_set, with_formats=with_formats), None


def _parse_data_set(text: str) -> DataSet:
    data_set = DataSet.parse(words := Words(text))
    words.end()
    return data_set


_PLOTS = {name: name for name in ("dist", "effect", "rate", "risk", "smr", "all", "none")} | {"distribution": "dist"}
_OVERALL = {
    "popevent": "pop_event",
    "refevent": "ref_overall_event",
    "reftotal": "ref_overall_total",
    "refrate": "ref_overall_rate",
    "refrisk": "ref_overall_risk",
}


@dataclass(kw_only=True)
class StdrateStep:
    inputs: AnalysisData
    data: DataSet = field(default_factory=DataSet)
    reference: DataSet = field(default_factory=DataSet)
    arguments: dict[str, Any] = field(default_factory=dict)
    plots: list[str] = field(default_factory=list)
    only: bool = False
    where: Where | None = None  # of the statement, which selects from REFDATA= too
    seen: dict[str, str] = field(default_factory=dict)
    shows_any: bool = True

    def start(self, words: Words) -> None:
        arguments = self.arguments
        for option in words.options():
            if option == "plots":
                self._plots(words)
            elif option == "effect":
                arguments["effect"] = words.value().lower() if words.peek() == "=" else "ratio"
            elif option not in ("data", "refdata", "method", "stat", "alpha", "cl") or not words.take("="):
                raise unsupported(f"The option {option} of PROC STDRATE")
            elif option == "data":
                self.data = DataSet.parse(words)
                arguments["where"] = None
            elif option == "refdata":
                self.reference = DataSet.parse(words)
                arguments["refdata"] = self.inputs.whole(self.reference)
            elif option == "alpha":
                arguments["alpha"] = words.number()
            elif option == "cl":
                arguments["cl"] = _limits(words)
            else:
                arguments[option] = words.name().lower()
                inner = words.bracketed()
                if option == "method" and inner.take("af"):
                    arguments["af"] = True
                elif option == "stat" and inner:
                    arguments["mult"] = _mult(inner)
                inner.end()

    def add(self, statement: Statement) -> None:
        words = statement.words()
        keyword = statement.keyword
        normalized = " ".join(token[0].lower() for token in words.tokens)
        if keyword in ("population", "reference", "by") and self.seen.setdefault(keyword, normalized) != normalized:
            raise unsupported(f"A second {keyword.upper()} statement that differs from the first")
        if keyword in ("population", "reference"):
            self._variables(words, "ref_" if keyword == "reference" else "")
        elif keyword == "strata":
            self._strata(words)
        elif keyword == "by":
            self.arguments["by"] = words.names()
            if {"descending", "notsorted"} & {name.lower() for name in self.arguments["by"]}:
                raise unsupported(
                    "DESCENDING or NOTSORTED in BY", "BY groups are formed and printed in ascending order."
                )
        elif keyword == "where":
            if self.where and words.peek() not in ("also", "same"):
                self.inputs.work.log.note("where-replaced", "as in SAS, a WHERE statement replaces the one before.")
            self.where = Where.of_statement(words, self.where)
            where.parse(self.where.text)
            if any(each.firstobs > 1 or each.obs is not None for each in (self.data, self.reference)):
                raise unsupported(
                    "A WHERE statement with OBS= or FIRSTOBS= in PROC STDRATE", "Give each data set a where= option."
                )
        elif keyword == "format":
            for attribute in parsing.parse_attributes(keyword, words).attributes:
                if not all(isinstance(name, str) for name in attribute.names):
                    raise unsupported("Such a list of variables in FORMAT", "Name each.")
                if isinstance(attribute.value, Format):
                    attribute.value.is_known(self.inputs.work.defined)  # which refuses one that is lost
                for name in attribute.names:
                    set_format(self.arguments.setdefault("formats", {}), str(name), attribute.value)
        else:
            raise unsupported(
                "This statement in PROC STDRATE", "It takes POPULATION, REFERENCE, STRATA, BY, WHERE and FORMAT."
            )
        words.end()

    def finish(self, selection: Selection, *, graphics: bool) -> Invocation:
        if "population" not in self.seen:
            raise StandError("PROC STDRATE needs a POPULATION statement.")
        data, option = self.inputs.filtered(self.data, with_formats=True)
        stated = self.where.text if self.where else None
        arguments = self.arguments | {
            "where": _both(option, stated),
            "ref_where": stated if "refdata" in self.arguments else None,
            "match": "sas",
            "catalog": self.inputs.work.libraries.catalog(),
        }
        arguments = {name: value for name, value in arguments.items() if value is not None}
        if not arguments.get("af"):
            arguments.pop("exposed", None)  # it bears on the fractions alone
        indirect = arguments.get("method") == "indirect"
        for name in arguments.keys() & ({"effect", "strata_effect"} if indirect else {"strata_smr"}):
            self.inputs.work.log.warn(
                "idle-argument", f"{name.rpartition('_')[2].upper()} does not apply to this METHOD=."
            )
            del arguments[name]
        tables = _printed_tables(arguments)
        plots = self._plot_names(arguments) if graphics else {}
        known = {name.lower() for name in (*tables, *plots.values())}
        if selection.selects and (idle := [name for name in selection.names if name not in known]):
            self.inputs.work.log.warn(
                "idle-ods", f"ODS SELECT names {listed(idle)}, which PROC STDRATE does not make here."
            )
        if drawn := [plot for plot, name in plots.items() if selection.shows(name)]:
            arguments["plots"] = drawn
        if (printed := list(filter(selection.shows, tables))) != tables:
            arguments["select"] = printed or "none"
        self.shows_any = bool(printed or drawn)
        return Invocation("stdrate", (data,), arguments)

    def _plot_names(self, arguments: dict[str, Any]) -> dict[str, str]:
        """Return the plots that the step asks for, each with its ODS name."""
        method, stat = arguments.get("method", "direct"), arguments.get("stat", "rate")
        possible = possible_plots(method, stat, grouped="group" in arguments, by_stratum="pop_event" not in arguments)
        wanted = {*self.plots, *([] if self.only else [stat])}
        # SAS does not have our plot of the groups.
        chosen = [x for x in possible if x != "groups" and wanted & {x, "all"} and "none" not in wanted]
        return {plot: f"Strata{plot.capitalize()}Plot" for plot in chosen}

    def _plots(self, words: Words) -> None:
        settings = words.bracketed()
        for option in settings.options():
            if option == "only":
                self.only = True
            elif option == "stratum":
                self.arguments["plot_strata"] = settings.value().lower()
            else:
                raise unsupported(f"The plot option {option}")
        if not words.take("="):
            return
        several = words.peek() == "("
        requests = words.bracketed() if several else words
        while requests:
            if (name := requests.name().lower()) not in _PLOTS:
                raise unsupported(f"The plot {name}")
            self.plots.append(_PLOTS[name])
            self._request_options(name, requests.bracketed())
            if not several:
                return

    def _request_options(self, name: str, words: Words) -> None:
        if words.text.lower().replace(" ", "") in ("stratum=horizontal", "stratum=vertical"):
            self.arguments["plot_strata"] = words.tokens[-1][0].lower()
        elif words:
            self.inputs.work.log.note(
                "accepted-without-effect", f"The plot {name} is drawn in its usual form, without {words.text.strip()}."
            )

    def _variables(self, words: Words, prefix: str) -> None:
        arguments = self.arguments
        for option in words.options():
            inner = words.bracketed()
            words.expect("=")
            if option in ("event", "total", "rate", "risk"):
                arguments[prefix + option] = words.name()
                if option == "rate" and inner:
                    arguments[f"{prefix}rate_mult"] = _mult(inner)
            elif option in _OVERALL and (option == "popevent") == (not prefix):
                named = option == "popevent" and is_name(words.peek())
                arguments[_OVERALL[option]] = words.name() if named else words.number()
                if option == "refrate" and inner:
                    arguments["ref_overall_rate"] *= arguments.get("mult", 100_000) / _mult(inner)
            elif option == "group" and not prefix:
                arguments["group"] = words.name()
                for setting in inner.options():
                    if setting not in ("order", "exposed"):
                        raise unsupported(f"The GROUP option {setting}")
                    arguments[setting] = inner.value()
            else:
                raise unsupported(f"The option {option} here")
            inner.end()

    def _strata(self, words: Words) -> None:
        known = {name.lower(): name for name in self.arguments.get("strata") or []}
        for name in words.names() if words and words.peek() != "/" else ():
            known.setdefault(name.lower(), name)
        self.arguments["strata"] = list(known.values()) or None
        for option in words.options() if words.take("/") else ():
            if option == "order":
                self.arguments["strata_order"] = words.value().lower()
            elif option in ("effect", "missing"):
                self.arguments["strata_effect" if option == "effect" else option] = True
            elif option in ("stats", "smr"):
                inner = words.bracketed()
                self.arguments[f"strata_{option}"] = inner.value().lower() if inner.take("cl") else True
                inner.end()
            else:
                raise unsupported(f"The STRATA option {option}")


def _printed_tables(arguments: dict[str, Any]) -> list[str]:
    indirect = arguments.get("method") == "indirect"
    grouped = "group" in arguments
    printed = {
        "StdInfo": True,
        "StrataStats": arguments.get("strata_stats"),
        "StrataEffect": arguments.get("strata_effect") and grouped,
        "StrataSMR": arguments.get("strata_smr"),
        "SMR": indirect,
        "Std" + arguments.get("stat", "rate").capitalize(): True,
        "Effect": arguments.get("effect") and grouped,
        "AttrFraction": arguments.get("af"),
    }
    return [name for name, wanted in printed.items() if wanted]


def _both(first: str | None, second: str | None) -> str | None:
    return f"({first}) and ({second})" if first and second else first or second


def _mult(words: Words) -> float:
    words.expect("mult")
    words.expect("=")
    if (mult := words.number()) <= 0:
        raise StandError("MULT= must be above 0.")
    return mult


def _limits(words: Words) -> str:
    kind = words.name().lower()
    inner = words.bracketed()
    variant = inner.value().lower() if kind == "gamma" and inner.take("type") else "average"
    inner.end()
    if variant not in ("average", "conservative"):
        raise unsupported(f"TYPE={variant}")
    return kind if variant == "average" else "gamma-conservative"


_MACROS: dict[str, Callable[..., Any]] = {"stand": stand, "pie": pie}
# A program's files come from its LIBNAME and ODS statements alone.
_PYTHON_ONLY = {"out", "layout", "catalog", "mortality", "sheet"}
_NUMERIC = {"rprate", "rptvar", "unit", "round", "alpha", "z", "minage", "maxage", "agegrpw", "agefree"}
_OUTPUTS = {"outdat1": "tb1", "outdat2": "tb2", "outdat3": "tb3", "o1": "", "o2": ""}


def macro_call(statement: Statement, inputs: AnalysisData, display: Display) -> tuple[Invocation, list[DataSet]]:
    """Return the call for %stand or %PIE, and the data sets that it makes, with their libraries."""
    function = statement.keyword[1:]
    arguments: dict[str, Any] = _macro_arguments(statement, function)
    made = []
    for name, default in _OUTPUTS.items():
        given = arguments.get(name) or (default if function == "stand" else "")
        if given:
            made += [given + outcome for outcome in dict.fromkeys(names(arguments.get("outcome_var")) or [""])]
            if name in arguments:
                arguments[name] = given.rpartition(".")[2]
    for name in made:
        key_of(name)
    data, condition = inputs.filtered(_parse_data_set(arguments.pop("indat" if function == "stand" else "ids", "")))
    if isinstance(data, SasTable):
        _warn_of_formats(data, arguments, inputs)
    if condition:
        arguments["where"] = _both(condition, arguments.get("where"))
    if "refpop" in arguments:
        arguments["refpop"] = inputs.whole(_parse_data_set(arguments["refpop"]))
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
    arguments |= display.arguments(lines.get("title"), lines.get("foot"))
    return Invocation(function, (data,), arguments), [DataSet(name=name) for name in made]


def _warn_of_formats(table: SasTable, arguments: dict[str, Any], inputs: AnalysisData) -> None:
    for name in names(" ".join(str(arguments.get(each, "")) for each in ("group_var", "adj_varlist", "outcome_var"))):
        column = table.get(name)
        if column and column.format and column.format.name in inputs.work.defined.formats:
            inputs.work.log.warn(
                "format-ignored",
                f"{column.name} has the format {column.format}, but the macro takes its stored values. "
                "To use the format's levels, make a variable of them with PUT.",
            )


def _macro_arguments(statement: Statement, function: str) -> dict[str, str]:
    parameters = inspect.signature(_MACROS[function]).parameters
    known = [name for name in parameters if name not in _PYTHON_ONLY]
    positions = [name for name, each in parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    arguments: dict[str, str] = {}
    for place, (name, value) in enumerate(statement.arguments or ()):
        if not name and not value:
            continue
        if not name and place >= len(positions):
            raise StandError(f"%{function} has a value {value!r} without a name. Put a value with commas in %str( ).")
        name = name or positions[place]
        if name not in known:
            raise StandError(f"%{function} has no parameter {name}.{closest(name, known)}")
        if name in arguments:
            raise StandError(f"%{function} has {name} twice.")
        arguments[name] = value
    arguments = {name: value for name, value in arguments.items() if value}
    if lacking := [name for name, each in parameters.items() if each.default is each.empty and name not in arguments]:
        raise StandError(f"%{function} needs {listed(lacking, quote=False)}.")
    return arguments
