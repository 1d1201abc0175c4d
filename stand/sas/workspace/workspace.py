"""The workspace, through which steps read and write."""

from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from stand.data.source import Reading
from stand.errors import StandError, counted
from stand.language.formats.catalog import Catalog
from stand.readers import opening, sas_files
from stand.report.writers import datasets
from stand.sas.libraries import Key, spelled
from stand.sas.macro.text import MacroVariables
from stand.sas.sql.database import Database
from stand.sas.tables.data_set import DataSet
from stand.sas.tables.table import SasColumn, SasTable
from stand.sas.unknown import Skip, Unavailable
from stand.sas.workspace.data_sets import DataSetRegistry
from stand.sas.workspace.disk import Disk
from stand.sas.workspace.effects import Effects
from stand.sas.workspace.setting import Setting


@dataclass
class Workspace(Setting):
    variables: MacroVariables = field(default_factory=MacroVariables)
    defined: Catalog = field(default_factory=Catalog)  # by PROC FORMAT
    in_work: set[tuple[bool, str]] = field(default_factory=set)  # those of them that no library's can hide
    any_names: bool = False  # VALIDVARNAME=ANY
    database: Database | None = None  # opened for the first query
    _files: dict[tuple[Path, tuple[str, ...]], SasTable] = field(default_factory=dict)
    _catalogs: dict[str, Catalog] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.disk = Disk(self)
        self.sets = DataSetRegistry(self, self.disk)

    @property
    def catalog(self) -> Catalog:
        """The program's own formats, and those of the catalog that SAS would look in."""
        if (path := self.libraries.catalog()) is None:
            return self.defined
        if path not in self._catalogs:
            self._catalogs[path] = Catalog.of_labels(sas_files.read_catalog(Reading("formats", catalog=Path(path))))
        stored, lost = self._catalogs[path].formats, self.defined.lost
        return Catalog({x: stored[x] for x in stored if not any(fnmatchcase(x, each) for each in lost)}) | self.defined

    def read(self, data_set: DataSet, row_numbers: str = "") -> SasTable:
        """The data set under its options. `row_numbers` names a column to add, with the place that each row had."""
        found = self.sets.find(data_set.name)
        table = found if isinstance(found, SasTable) else self._stored(Path(str(found)), data_set)
        self.disk.used(*table.files)
        if row_numbers:
            table = table.edited([SasColumn.numbers(row_numbers, range(1, table.size + 1))])
            data_set = replace(data_set, keep=data_set.keep and (*data_set.keep, row_numbers))
        return data_set.applied(replace(table, name=spelled(self.sets.key(data_set.name))), self.catalog, self.log)

    def write(self, data_set: DataSet, table: SasTable, *, stored: bool = True) -> None:
        """Keep a step's output. One of a library is `stored` when the run has succeeded."""
        key = self.sets.key(data_set.name)
        table = replace(table, name=spelled(key), files=tuple(self.disk.step_inputs))
        table = data_set.applied(table, self.catalog, self.log, written=True)
        size = f"{counted(table.size, 'observation')} and {counted(len(table.columns), 'variable')}"
        self.log.note("data-set-size", f"the data set {table.name} has {size}.")
        if stored and key[0] != "work":
            path = self.disk.target(key)
            self.disk.outputs[path] = partial(_xpt, table, path, key[1])
            self.log.note("stored-as-xpt", f"{table.name} is stored as {path.name}; only SAS writes SAS7BDAT.")
        self.sets.keep(key, table)

    def table_of(self, frame: pd.DataFrame, key: Key) -> SasTable:
        """A data set of an analysis, as later steps see it. SAS has no infinity."""
        source = opening.open_data(frame, Reading(spelled(key)), [], self.log)
        table = SasTable.read(source, source.variables, self.log)
        numbers = (x for x in table.columns if not x.is_text)
        table = table.edited(SasColumn(x.variable, np.where(np.isinf(x.values), np.nan, x.values)) for x in numbers)
        return replace(table, name=spelled(key), files=tuple(self.disk.step_inputs))

    def forget(self, effects: Effects, skip: Skip) -> None:
        """Make unknown what a skipped step may have written."""
        for name in effects.data_sets:
            self.sets.remove(name, skip)
        for name in effects.variables:
            self.variables.forget(name, skip)
        for name in effects.files:
            self.disk.forget(name, skip)
        if effects.anything:
            self.sets.lose_all_made(skip)
            self.variables.forget_globals(skip)
        if effects.last or effects.anything:
            self.sets.lose_latest(skip)
        for known, lost in ((self.defined.formats, effects.formats), (self.defined.informats, effects.informats)):
            for pattern in ["*"] if effects.anything else ["".join(name.upper().split()) for name in lost]:
                self.defined.lost[pattern] = lambda name: Unavailable(f"the format {name}", skip)
                for name in [name for name in known if fnmatchcase(name, pattern)]:
                    del known[name]
        self.libraries.unknown |= dict.fromkeys(effects.references, skip)

    def _stored(self, path: Path, data_set: DataSet) -> SasTable:
        """A file is read once, and only for the variables that a plain keep= names."""
        plain = tuple(name.lower() for name in data_set.keep if isinstance(name, str))
        wanted = plain if len(plain) == len(data_set.keep) and not data_set.drop else ()
        if (path, ()) not in self._files and (path, wanted) not in self._files:
            source = opening.open_data(path, Reading("data", whole=True), [], self.log)
            kept = {source.find(name, "keep").name for name in wanted}
            variables = (each for each in source.variables if not kept or each.name in kept)
            self._files[path, wanted] = SasTable.read(source, variables, self.log)
        return self._files.get((path, ())) or self._files[path, wanted]


def _xpt(table: SasTable, path: Path, member: str) -> bytes:
    if not table.columns:
        raise StandError(f"{table.name} has no variables, and XPT cannot hold such a data set.")
    variables = [column.variable for column in table.columns]
    described = datasets.Description(table.name, member, "", [each.label for each in variables], variables)
    return datasets.render(table.frame(), path, described)
