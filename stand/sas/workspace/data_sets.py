"""The data sets of a run by name: made, deleted, unknown, or still in their files."""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from stand.errors import StandError, Unsupported, unsupported
from stand.sas.job import Data
from stand.sas.libraries import Key, key_of, spelled
from stand.sas.tables.data_set import LAST, DataSet
from stand.sas.unknown import Absent, Skip, Unavailable
from stand.sas.workspace.disk import Disk
from stand.sas.workspace.setting import Setting

Location = tuple[str, str]  # a data set's folder and name. Two librefs may share a folder, and one may change it
_ALL_OF_WORK = ("work", "*")


@dataclass
class DataSetRegistry:
    setting: Setting
    disk: Disk
    made: dict[Location, Data | Skip | None] = field(default_factory=dict)  # None is one that was deleted
    latest: str | None = None
    latest_in_doubt: bool = False  # it is not on record whether SAS counts a data set that SQL edits as made
    _latest_unknown: Skip | None = None
    _doubted: dict[Location, Skip | None] = field(default_factory=dict)  # by pattern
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
        return self.setting.libraries.identity(key[0]), key[1]

    def find(self, name: str) -> Data:
        """The data set: what the program made, or else the path of its file."""
        key, setting = self.key(name), self.setting
        known, found = self._state(key)
        # What a file that is not here may have made can be supplied as an input.
        if (
            setting.mode == "check"
            and self.slot(key) not in self.made
            and found
            and found is self._doubted.get(_ALL_OF_WORK)
        ):
            known = False
        if known and found is None:
            raise Absent(f"{spelled(key)} has been deleted.")
        if known and found is not None:
            return self._supplied(key, found) if isinstance(found, Skip) else found
        setting.needed[f"data set {spelled(key)}"] = None
        recent = [] if setting.mode == "check" else [x for _, x in itertools.islice(reversed(self.made), 50)]
        try:
            path = setting.libraries.member(key, recent)
        except Absent:
            if setting.mode == "check":
                return spelled(key)
            raise
        if key[0] == "work":
            self._stood_for.setdefault(key[1], None)
        return str(path)

    def matching(self, name: str) -> list[str]:
        """The name; or, if it ends in *, those of WORK that start so, in the order of the alphabet."""
        if not name.endswith("*"):
            return [name]
        if "." in name.lower().removeprefix("work.") or "work" in self.setting.libraries.given:
            raise unsupported("A list of data sets by their first letters, among files,")
        pattern = ("work", name.lower().removeprefix("work."))
        for (library, own), skip in self._doubted.items():
            start = own.partition("*")[0]
            if (
                skip
                and library in ("work", "*")
                and (start.startswith(pattern[1][:-1]) or pattern[1].startswith(start))
            ):
                raise Unavailable(f"the list {name[:-1]}:", skip)
        if names := sorted(slot[1] for slot, data in self.made.items() if data is not None and _matches(slot, pattern)):
            return names
        raise Absent(f"The program has made no data set whose name starts with {name[:-1]}.")

    def exists(self, name: str) -> bool:
        """Whether there is such a data set. --check takes that of a library for granted."""
        known, found = self._state(key := self.key(name))
        if known:
            return found is not None and self.find(name) is not None
        if key[0] != "work" and self.setting.mode == "check":
            return True
        if key[0] != "work":
            self.setting.libraries.location(key[0])  # of a library that is not here, nothing can be told
        try:
            return self.setting.libraries.member(key, []) is not None
        except Absent:
            return False

    def keep(self, key: Key, data: Data) -> None:
        if self._stood_for.get(key[1]) and isinstance(self._state(key)[1], Skip):
            self.setting.log.warn(
                "supplied-and-remade",
                f"{spelled(key)} was supplied above, and is made anew here. Its file must be from before.",
            )
        self.made[self.slot(key)] = data
        self.name_latest(".".join(key))

    @property
    def sure_latest(self) -> str | None:
        return None if self.latest_in_doubt or self._latest_unknown else self.latest

    def name_latest(self, name: str | None) -> None:
        self.latest, self._latest_unknown, self.latest_in_doubt = name, None, False

    def lose_latest(self, skip: Skip) -> None:
        self._latest_unknown = skip

    def remove(self, pattern: str, skip: Skip | None) -> None:
        """Make unknown, or without `skip` delete, the data sets of a name in which * stands for any text."""
        if pattern == LAST:
            pattern = "*" if self.latest_in_doubt else self.latest or pattern
        library, _, member = (pattern if "." in pattern else f"work.{pattern}").lower().partition(".")
        slots = [own := ("*" if "*" in library else self.setting.libraries.identity(library), member)]
        if "*" in pattern:
            self._doubted.pop(own, None)
            self._doubted[own] = skip
            slots = [slot for slot in self.made if _matches(slot, own)]
        self._remove(slots, skip)

    def lose_all_made(self, skip: Skip) -> None:
        self.remove("*", skip)
        self._remove(list(self.made), skip)

    def refuse_to_rewrite_supplied(self, reads: Sequence[DataSet], writes: Sequence[DataSet]) -> None:
        """An export may be from before such a step or from after it. It is taken as what later steps read."""
        for key in {self.key(each.name) for each in reads} & {self.key(each.name) for each in writes}:
            if isinstance(skip := self._state(key)[1], Skip):
                refusal = Unavailable(spelled(key), skip, is_data_set=True)
                refusal.add_note("A file that is supplied for it must already hold this step's result.")
                raise refusal

    def _remove(self, slots: Sequence[Location], skip: Skip | None) -> None:
        for slot in slots:
            if slot[0] != "work" and slot in self.made:
                with suppress(Unsupported):
                    self.disk.withdraw(self.setting.libraries.xpt_in(*slot), skip)
            self.made[slot] = skip

    def _state(self, key: Key) -> tuple[bool, Data | Skip | None]:
        """Whether the run has touched a data set, and what became of it."""
        if (slot := self.slot(key)) in self.made:
            return True, self.made[slot]
        return next(
            ((True, skip) for own, skip in reversed(self._doubted.items()) if _matches(slot, own)), (False, None)
        )

    def _supplied(self, key: Key, skip: Skip) -> Data:
        """The export of an unknown data set. One file can stand for one state of one data set."""
        try:
            path = self.setting.libraries.member(("work", key[1]), [])
        except Absent:
            raise Unavailable(spelled(key), skip, is_data_set=True) from None
        if self._stood_for.setdefault(key[1], skip) is not skip:
            raise Absent(
                f"{path.name} has been read above, and cannot also be what line {skip.place.line} makes of "
                f"{spelled(key)}. Give the two different names."
            )
        self.setting.log.note(
            "supplied-data-set", f"{spelled(key)}, which is unknown since line {skip.place.line}, is read from {path}."
        )
        return str(path)


def _matches(slot: Location, pattern: Location) -> bool:
    return pattern[0] in ("*", slot[0]) and fnmatchcase(slot[1], pattern[1])
