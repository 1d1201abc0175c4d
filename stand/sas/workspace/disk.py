"""The files that a run reads, and those that it will write when all has succeeded."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from stand.data.source import InputFile
from stand.errors import StandError
from stand.report import files
from stand.sas.libraries import Key, spelled
from stand.sas.unknown import Absent, Skip, Unavailable
from stand.sas.workspace.setting import Setting


@dataclass
class Disk:
    setting: Setting
    inputs: dict[InputFile, None] = field(default_factory=dict)
    step_inputs: dict[InputFile, None] = field(default_factory=dict)
    outputs: dict[Path, Callable[[], bytes]] = field(default_factory=dict)
    sheets: dict[Path, dict[str, pd.DataFrame]] = field(default_factory=dict)  # of the workbooks among the outputs
    withdrawn: set[Path] = field(default_factory=set)  # outputs that would be stale
    _read: set[str] = field(default_factory=set)
    _written: dict[str, Path] = field(default_factory=dict)
    _doubted: dict[str, Skip] = field(default_factory=dict)

    def to_read(self, name: str) -> Path:
        """A file in quotes, or by its fileref."""
        self.refuse_if_stale(path := self.setting.libraries.named(name))
        self.setting.needed[f"file {path}"] = None
        self._read.add(_identity(path))
        if self.setting.mode != "check":
            self.used(InputFile.at(path := self.setting.libraries.existing(path)))
        return path

    def to_write(self, name: str) -> Path:
        path = self.setting.libraries.named(name)
        if _identity(path) in self._read:
            raise StandError(f"{path} is an input, and an output never overwrites one. Choose another name.")
        if self.setting.mode != "check" and (not path.parent.is_dir() or path.is_dir()):
            raise Absent(f"{path} is not a file in a folder that exists. Redirect it with --lib OLD_FOLDER=NEW_FOLDER.")
        return self._written.setdefault(_identity(path), path)

    def refuse_if_stale(self, path: Path) -> None:
        if skip := self._doubted.get(_identity(path)):
            raise Unavailable(f"the file {path}", skip)
        if _identity(path) in self._written:
            raise Absent(f"{path} is written only when the run ends. Read the data set that it is made of.")

    def used(self, *read: InputFile) -> None:
        self.inputs |= dict.fromkeys(read)
        self.step_inputs |= dict.fromkeys(read)

    def forget(self, name: str, skip: Skip) -> None:
        try:
            identity = _identity(self.setting.libraries.named(name))
        except StandError:
            return  # it is no path
        self._doubted[identity] = skip
        if identity in self._written and self._written[identity] not in self.sheets:
            self.withdraw(self._written[identity], skip)

    def withdraw(self, path: Path, skip: Skip | None) -> None:
        self.withdrawn.add(path)
        if self.outputs.pop(path, None) and skip:
            warning = f"{skip.place}: {path.name} is not written, since the skipped step may have changed it."
            self.setting.libraries.messages.log.warn("file-withheld", warning)

    def target(self, key: Key) -> Path:
        """The file of a library's data set that the program makes."""
        if original := self._original(key):
            raise StandError(
                f"{spelled(key)} would be stored over or beside the input {original}. "
                "Give it another name, or write it to WORK or to another library."
            )
        return self.setting.libraries.xpt(key)

    def may_store(self, key: Key) -> bool:
        """Whether a library's data set is the program's own to write."""
        try:
            return self._original(key) is None
        except Absent:
            return False

    def _original(self, key: Key) -> Path | None:
        """The input that has the name of a library's data set: a SAS7BDAT, or an XPT that this run has read."""
        path = self.setting.libraries.xpt(key)
        if any(files.is_same(path, each.path) for each in self.inputs):
            return path
        return self.setting.libraries.beside(path, f"{key[1]}.sas7bdat")


def _identity(path: Path) -> str:
    """What all spellings of a path share, on Windows too."""
    return os.path.realpath(path).casefold()
