"""The workspace of a run: its data sets, files, formats and macro variables, and which of them are unknown."""

import itertools
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from stand.data.source import InputFile, Reading
from stand.errors import Log, StandError, Unsupported, counted, unsupported
from stand.language.formats.catalog import Catalog
from stand.readers import opening, sas_files
from stand.report import files
from stand.report.writers import datasets
from stand.sas.job import Data
from stand.sas.libraries import Key, Libraries, file_in, full_name, key_of
from stand.sas.macro.variables import MacroVariables
from stand.sas.skipping import Absent, Skip, SkipEffects, Unavailable
from stand.sas.sql.database import Database
from stand.sas.tables.data_sets import LAST, DataSet, SasColumn, SasTable

Mode = Literal["run", "check", "translate"]  # only the first reads data


@dataclass(kw_only=True)
class Disk:
    """The files that a run reads, and those that it will write when all has succeeded."""

    work: "Workspace"
    inputs: dict[InputFile, None] = field(default_factory=dict)
    step_inputs: dict[InputFile, None] = field(default_factory=dict)
    outputs: dict[Path, Callable[[], bytes]] = field(default_factory=dict)
    sheets: dict[Path, dict[str, pd.DataFrame]] = field(default_factory=dict)  # of the workbooks among the outputs
    withdrawn: set[Path] = field(default_factory=set)  # outputs that would be stale
    _read: set[str] = field(default_factory=set)
    _written: dict[str, Path] = field(default_factory=dict)
    _unknown: dict[str, Skip] = field(default_factory=dict)

    def to_read(self, name: str) -> Path:
        """Return the path of an input that is named in quotes, or by its fileref."""
        self.refuse_if_stale(path := self.work.libraries.named(name))
        self.work.needed[f"file {path}"] = None
        self._read.add(_identity(path))
        if self.work.mode != "check":
            self.used(InputFile.at(path := self.work.libraries.existing(path)))
        return path

    def to_write(self, name: str) -> Path:
        path = self.work.libraries.named(name)
        if _identity(path) in self._read:
            raise StandError(f"{path} is an input, and an output never overwrites one. Choose another name.")
        if self.work.mode != "check" and (not path.parent.is_dir() or path.is_dir()):
            raise Absent(f"{path} is not a file in a folder that exists. Redirect it with --lib OLD_FOLDER=NEW_FOLDER.")
        return self._written.setdefault(_identity(path), path)

    def refuse_if_stale(self, path: Path) -> None:
        if skip := self._unknown.get(_identity(path)):
            raise Unavailable(f"the file {path}", skip)
        if _identity(path) in self._written:
            raise Absent(f"{path} is written only when the run ends. Read the data set that it is made of.")

    def used(self, *read: InputFile) -> None:
        self.inputs |= dict.fromkeys(read)
        self.step_inputs |= dict.fromkeys(read)

    def forget(self, name: str, skip: Skip) -> None:
        try:
            identity = _identity(self.work.libraries.named(name))
        except StandError:
            return  # it is no path
        self._unknown[identity] = skip
        if identity in self._written and self._written[identity] not in self.sheets:
            self.withdraw(self._written[identity], skip)

    def withdraw(self, path: Path, skip: Skip | None) -> None:
        self.withdrawn.add(path)
        if self.outputs.pop(path, None) and skip:
            warning = f"{skip.place}: {path.name} is not written, since the skipped step may have changed it."
            self.work.libraries.messages.log.warn("file-withheld", warning)

    def target(self, key: Key) -> Path:
        """Return the file for a library's data set that the program makes."""
        if original := self._original(key):
            raise StandError(
                f"{full_name(key)} would be stored over or beside the input {original}. "
                "Give it another name, or write it to WORK or to another library."
            )
        return self.work.libraries.xpt(key)

    def may_store(self, key: Key) -> bool:
        """Tell whether the program may write a library's data set, which it may not over an input."""
        try:
            return self._original(key) is None
        except Absent:
            return False

    def _original(self, key: Key) -> Path | None:
        """Return the input with the name of a library's data set: a SAS7BDAT, or an XPT that this run has read."""
        path = self.work.libraries.xpt(key)
        if any(files.is_same(path, each.path) for each in self.inputs):
            return path
        return file_in(path.parent, f"{key[1]}.sas7bdat")


def _identity(path: Path) -> str:
    """Return the form that all spellings of a path share, on Windows too."""
    return os.path.realpath(path).casefold()


Location = tuple[str, str]  # a data set's folder and name. Two librefs may share a folder, and one may change it
_ALL_OF_WORK = ("work", "*")


@dataclass(kw_only=True)
class DataSetRegistry:
    """The data sets of a run by name: made, deleted, unknown, or still in their files."""

    work: "Workspace"
    made: dict[Location, Data | Skip | None] = field(default_factory=dict)  # None is one that was deleted
    latest: str | None = None
    latest_in_doubt: bool = False  # it is not on record whether SAS counts a data set that SQL edits as made
    _latest_unknown: Skip | None = None
    _unknown: dict[Location, Skip | None] = field(default_factory=dict)  # by pattern
    _stood_for: dict[str, Skip | None] = field(default_factory=dict)  # each file of --lib work= that has been read

    def key(self, name: str) -> Key:
        if name.lower() != LAST:
            return key_of(name)
        if self._latest_unknown:
            raise Unavailable("the data set that was made last", self._latest_unknown)
        if self.latest_in_doubt:
            raise unsupported("The data set that was made last, after SQL has edited another,", "Name it.")
        if self.latest is None:
            raise StandError("No data set has been made yet, so the step needs DATA=.")
        return key_of(self.latest)

    def slot(self, key: Key) -> Location:
        return self.work.libraries.identity(key[0]), key[1]

    def find(self, name: str) -> Data:
        """Return the data set that the program made, or else the path of its file."""
        key = self.key(name)
        known, state = self._state(key)
        # What a file that is not here may have made can be supplied as an input.
        may_be_supplied = self.slot(key) not in self.made and state and state is self._unknown.get(_ALL_OF_WORK)
        if self.work.mode == "check" and may_be_supplied:
            known = False
        if known and state is None:
            raise Absent(f"{full_name(key)} has been deleted.")
        if known and state is not None:
            return self._supplied(key, state) if isinstance(state, Skip) else state
        self.work.needed[f"data set {full_name(key)}"] = None
        recent = [] if self.work.mode == "check" else [x for _, x in itertools.islice(reversed(self.made), 50)]
        try:
            path = self.work.libraries.member(key, recent)
        except Absent:
            if self.work.mode == "check":
                return full_name(key)
            raise
        if key[0] == "work":
            self._stood_for.setdefault(key[1], None)
        return str(path)

    def matching(self, name: str) -> list[str]:
        """Return the name; or, if it ends in *, those of WORK that start so, in alphabetical order."""
        if not name.endswith("*"):
            return [name]
        if "." in name.lower().removeprefix("work.") or "work" in self.work.libraries.given:
            raise unsupported("A list of data sets by their first letters, among files,")
        pattern = ("work", name.lower().removeprefix("work."))
        for (library, member), skip in self._unknown.items():
            start = member.partition("*")[0]
            overlaps = start.startswith(pattern[1][:-1]) or pattern[1].startswith(start)
            if skip and library in ("work", "*") and overlaps:
                raise Unavailable(f"the list {name[:-1]}:", skip)
        if names := sorted(slot[1] for slot, data in self.made.items() if data is not None and _matches(slot, pattern)):
            return names
        raise Absent(f"The program has made no data set whose name starts with {name[:-1]}.")

    def exists(self, name: str) -> bool:
        """Tell whether there is such a data set. --check assumes that one of a library exists."""
        known, state = self._state(key := self.key(name))
        if known:
            return state is not None and self.find(name) is not None
        if key[0] != "work" and self.work.mode == "check":
            return True
        if key[0] != "work":
            self.work.libraries.location(key[0])  # of a library that is not here, nothing can be told
        try:
            return self.work.libraries.member(key, []) is not None
        except Absent:
            return False

    def keep(self, key: Key, data: Data) -> None:
        if self._stood_for.get(key[1]) and isinstance(self._state(key)[1], Skip):
            self.work.log.warn(
                "supplied-and-remade",
                f"{full_name(key)} was supplied above, and is made anew here. Its file must be from before.",
            )
        self.made[self.slot(key)] = data
        self.name_latest(".".join(key))

    @property
    def sure_latest(self) -> str | None:
        return None if self.latest_in_doubt or self._latest_unknown else self.latest

    def name_latest(self, name: str | None) -> None:
        self.latest = name
        self._latest_unknown = None
        self.latest_in_doubt = False

    def forget_latest(self, skip: Skip) -> None:
        self._latest_unknown = skip

    def remove(self, pattern: str, skip: Skip | None) -> None:
        """Make unknown, or without `skip` delete, the data sets of a name in which * stands for any text."""
        if pattern == LAST:
            pattern = "*" if self.latest_in_doubt else self.latest or pattern
        library, _, member = (pattern if "." in pattern else f"work.{pattern}").lower().partition(".")
        slots = [location := ("*" if "*" in library else self.work.libraries.identity(library), member)]
        if "*" in pattern:
            self._unknown.pop(location, None)
            self._unknown[location] = skip
            slots = [slot for slot in self.made if _matches(slot, location)]
        self._remove(slots, skip)

    def forget_all_made(self, skip: Skip) -> None:
        self.remove("*", skip)
        self._remove(list(self.made), skip)

    def refuse_to_rewrite_supplied(self, reads: Sequence[DataSet], writes: Sequence[DataSet]) -> None:
        """Refuse a step that rewrites an unknown data set, since a supplied file may be from before or after it."""
        for key in {self.key(each.name) for each in reads} & {self.key(each.name) for each in writes}:
            if isinstance(skip := self._state(key)[1], Skip):
                refusal = Unavailable(full_name(key), skip, member=key[1])
                refusal.add_note("A file that is supplied for it must already hold this step's result.")
                raise refusal

    def _remove(self, slots: Sequence[Location], skip: Skip | None) -> None:
        for slot in slots:
            if slot[0] != "work" and slot in self.made:
                with suppress(Unsupported):
                    self.work.disk.withdraw(self.work.libraries.xpt_in(*slot), skip)
            self.made[slot] = skip

    def _state(self, key: Key) -> tuple[bool, Data | Skip | None]:
        """Return whether the run has touched a data set, and what became of it."""
        if (slot := self.slot(key)) in self.made:
            return True, self.made[slot]
        states = ((True, skip) for pattern, skip in reversed(self._unknown.items()) if _matches(slot, pattern))
        return next(states, (False, None))

    def _supplied(self, key: Key, skip: Skip) -> Data:
        """Return the file supplied for an unknown data set. One file can stand for one state of one data set."""
        try:
            path = self.work.libraries.member(("work", key[1]), [])
        except Absent:
            raise Unavailable(full_name(key), skip, member=key[1]) from None
        if self._stood_for.setdefault(key[1], skip) is not skip:
            raise Absent(
                f"{path.name} has been read above, and cannot also be what line {skip.place.line} makes of "
                f"{full_name(key)}. Give the two different names."
            )
        self.work.log.note(
            "supplied-data-set",
            f"{full_name(key)}, which is unknown since line {skip.place.line}, is read from {path}.",
        )
        return str(path)


def _matches(slot: Location, pattern: Location) -> bool:
    return pattern[0] in ("*", slot[0]) and fnmatchcase(slot[1], pattern[1])


@dataclass(kw_only=True)
class Workspace:
    libraries: Libraries
    mode: Mode = "run"
    log: Log = field(default_factory=lambda: Log(quiet=True))  # of the step at hand
    needed: dict[str, None] = field(default_factory=dict)  # the inputs, for --check
    variables: MacroVariables = field(default_factory=MacroVariables)
    defined: Catalog = field(default_factory=Catalog)  # by PROC FORMAT
    in_work: set[tuple[bool, str]] = field(default_factory=set)  # those of them that no library's can hide
    any_names: bool = False  # VALIDVARNAME=ANY
    database: Database | None = None  # opened for the first query
    _files: dict[tuple[Path, tuple[str, ...]], SasTable] = field(default_factory=dict)
    _catalogs: dict[str, Catalog] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.disk = Disk(work=self)
        self.sets = DataSetRegistry(work=self)

    @property
    def catalog(self) -> Catalog:
        """Return the program's own formats, with those of the catalog that SAS would look in."""
        if (path := self.libraries.catalog()) is None:
            return self.defined
        if path not in self._catalogs:
            self._catalogs[path] = Catalog.of_labels(sas_files.read_catalog(Reading("formats", catalog=Path(path))))
        stored = self._catalogs[path].formats
        lost = self.defined.lost
        return Catalog({x: stored[x] for x in stored if not any(fnmatchcase(x, each) for each in lost)}) | self.defined

    def read(self, data_set: DataSet, row_numbers: str = "") -> SasTable:
        """Read a data set under its options. `row_numbers` names a column to add, with the number of each row."""
        data = self.sets.find(data_set.name)
        table = data if isinstance(data, SasTable) else self._stored(Path(str(data)), data_set)
        self.disk.used(*table.files)
        if row_numbers:
            table = table.edited([SasColumn.numbers(row_numbers, range(1, table.size + 1))])
            data_set = replace(data_set, keep=data_set.keep and (*data_set.keep, row_numbers))
        return data_set.applied(replace(table, name=full_name(self.sets.key(data_set.name))), self.catalog, self.log)

    def write(self, data_set: DataSet, table: SasTable, *, stored: bool = True) -> None:
        """Keep a step's output. One of a library is `stored` when the run has succeeded."""
        key = self.sets.key(data_set.name)
        table = replace(table, name=full_name(key), files=tuple(self.disk.step_inputs))
        table = data_set.applied(table, self.catalog, self.log, written=True)
        size = f"{counted(table.size, 'observation')} and {counted(len(table.columns), 'variable')}"
        self.log.note("data-set-size", f"the data set {table.name} has {size}.")
        if stored and key[0] != "work":
            path = self.disk.target(key)
            self.disk.outputs[path] = partial(_xpt, table, path, key[1])
            self.note_stored(table.name, path)
        self.sets.keep(key, table)

    def note_stored(self, name: str, path: Path) -> None:
        self.log.note("stored-as-xpt", f"{name} is stored as {path.name}; only SAS writes SAS7BDAT.")

    def table_of(self, frame: pd.DataFrame, key: Key) -> SasTable:
        """Return a data set of an analysis as later steps see it: with infinity as missing, since SAS has none."""
        source = opening.open_data(frame, Reading(full_name(key)), [], self.log)
        table = SasTable.read(source, source.variables, self.log)
        numbers = (x for x in table.columns if not x.is_text)
        table = table.edited(SasColumn(x.variable, np.where(np.isinf(x.values), np.nan, x.values)) for x in numbers)
        return replace(table, name=full_name(key), files=tuple(self.disk.step_inputs))

    def forget(self, effects: SkipEffects, skip: Skip) -> None:
        """Make unknown what a skipped step may have written."""
        for name in effects.data_sets:
            self.sets.remove(name, skip)
        for name in effects.variables:
            self.variables.forget(name, skip)
        for name in effects.files:
            self.disk.forget(name, skip)
        if effects.anything:
            self.sets.forget_all_made(skip)
            self.variables.forget_globals(skip)
        if effects.last or effects.anything:
            self.sets.forget_latest(skip)
        for known, lost in ((self.defined.formats, effects.formats), (self.defined.informats, effects.informats)):
            for pattern in ["*"] if effects.anything else ["".join(name.upper().split()) for name in lost]:
                self.defined.lost[pattern] = lambda name: Unavailable(f"the format {name}", skip)
                for name in [name for name in known if fnmatchcase(name, pattern)]:
                    del known[name]
        self.libraries.unknown |= dict.fromkeys(effects.references, skip)

    def _stored(self, path: Path, data_set: DataSet) -> SasTable:
        """Read a file once, and only for the variables that a plain keep= names."""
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
