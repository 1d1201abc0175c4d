"""A call's data sets, each with the way in which it is to be read."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.data.source import Reading, Source, Variable
from stand.errors import Log, StandError, listed
from stand.readers import encodings, frames, opening
from stand.readers.opening import DataSet
from stand.report.files import PathLike

PerFile = str | Mapping[str, str] | None  # for every file, or by the parameter that names the file


@dataclass(frozen=True)
class DataArgument:
    data: DataSet
    reading: Reading

    def open(self, wanted: Iterable[str | None], log: Log) -> Source:
        """Open the data set. `wanted` are the names by which a typed file's header is found."""
        return opening.open_data(self.data, self.reading, [name for name in wanted if name], log)


@dataclass(frozen=True, kw_only=True)
class Files:
    """How files are read: the parameters that every analysis has for that."""

    encoding: PerFile
    catalog: PathLike | None
    sheet: PerFile | int
    decimal: PerFile
    date_order: PerFile
    reader: str = "auto"
    exact: bool = False
    whole: bool = False

    def arguments(self, log: Log, **datasets: DataSet) -> list[DataArgument]:
        """Return an argument for each data set parameter. The study's comes first."""
        roles = list(datasets)
        workbooks = [role for role, data in datasets.items() if self.sheet is not None and opening.is_workbook(data)]
        catalog = None if self.catalog is None else opening.existing(self.catalog, "catalog")
        reader = check.choice("reader", self.reader, ("auto", "fast", "pyreadstat"))
        # A frame that data_step() made may name formats.
        labelled = None if any(map(frames.has_formats, datasets.values())) else catalog
        if not any(isinstance(x, str | os.PathLike) and os.path.isfile(x) for x in datasets.values()):  # noqa: PTH113
            for name in check.given(encoding=self.encoding, catalog=labelled, reader=reader != "auto"):
                log.note("idle-argument", f"{name} has no effect, since no data set of the call is a file.")
        arguments = []
        for role, data in datasets.items():
            encoding = _for_file("encoding", self.encoding, role, roles)
            decimal = _for_file("decimal", self.decimal, role, roles)
            sheet = _for_file("sheet", self.sheet, role, roles)
            date_order = _for_file("date_order", self.date_order, role, roles)
            if decimal not in (None, ".", ","):
                check.refuse("decimal", self.decimal, "must be '.' or ','.")
            if date_order not in (None, "dmy", "mdy"):
                check.refuse("date_order", self.date_order, "must be 'dmy' or 'mdy'.")
            if sheet is not None and not workbooks:
                check.refuse("sheet", self.sheet, "needs a workbook, such as an XLSX file, to choose from.")
            if not isinstance(self.sheet, Mapping) and workbooks[:1] != [role]:
                sheet = None  # one sheet's name is meant for one workbook: the first
            codec = encodings.codec(str(encoding)) if encoding else None
            reading = Reading(
                role,
                encoding=codec,
                catalog=catalog,
                sheet=sheet,
                decimal=decimal,
                date_order=date_order,
                reader=reader,
                exact=self.exact,
                whole=self.whole,
            )
            arguments.append(DataArgument(data, reading))
        return arguments


def _for_file(name: str, value: object, role: str, roles: list[str]) -> Any:
    if not isinstance(value, Mapping):
        return value
    if not set(value) <= set(roles):
        check.refuse(name, value, f"may have only the keys {listed(roles)}.")
    return value.get(role)


def variables(source: Source, parameter: str, names: Names | None) -> list[Variable]:
    """Return the variables of a list. One name with a space in it need not be put in a list."""
    if isinstance(names, str) and source.has(names):
        return [source.find(names, parameter)]
    return [source.find(name, parameter) for name in check.names(names)]


def variable(source: Source, parameter: str, name: str | None) -> Variable | None:
    return None if name is None else source.find(name, parameter)


def wanted(*arguments: Names | None) -> list[str]:
    """Return every name by which these arguments could mean a variable."""
    return [name for each in arguments if each is not None for name in (str(each), *check.names(each))]


def refuse_shared(uses: Iterable[tuple[str, Variable]]) -> None:
    """Refuse a variable that has two roles. Each use is a parameter and its variable."""
    parameters: dict[str, str] = {}
    for parameter, variable in uses:
        if earlier := parameters.get(variable.name):
            both = f"twice in {parameter}" if earlier == parameter else f"as {earlier} and in {parameter}"
            raise StandError(f"{variable.name} is given {both}. A variable can have one role only.")
        parameters[variable.name] = parameter
