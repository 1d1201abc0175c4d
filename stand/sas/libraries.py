"""The libraries, filerefs and paths by which a program finds its files and data sets."""

import os
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path, PureWindowsPath

from stand.errors import StandError, closest, listed, unsupported
from stand.language.conditions.words import Words, is_name, is_quoted, unquoted
from stand.report.files import PathLike
from stand.sas.skipping import Absent, Skip, Unavailable
from stand.sas.statements import Messages

Key = tuple[str, str]  # a data set's library and name, in lower case
SHELL = "A command for the operating system or another session is never run. Run it yourself, and remove it."
_KINDS = (".sas7bdat", ".xpt")


@dataclass
class Libraries:
    folder: Path  # the program's, from which its relative paths count
    messages: Messages
    _: KW_ONLY
    given: dict[str, Path] = field(default_factory=dict)  # by libref or fileref; they win over the program's
    moved: dict[str, Path] = field(default_factory=dict)  # folders of another machine, and where they are here
    declared: dict[str, Path] = field(default_factory=dict)
    filerefs: dict[str, str] = field(default_factory=dict)
    unknown: dict[str, Skip] = field(default_factory=dict)  # librefs and filerefs whose statement was skipped
    searched: list[str] = field(default_factory=list)  # FMTSEARCH=
    macro_folders: list[Path] = field(default_factory=list)  # SASAUTOS=

    @classmethod
    def of(cls, program: Path, libs: Mapping[str, PathLike], messages: Messages) -> "Libraries":
        libraries = cls(program.parent.absolute(), messages)
        for name, path in libs.items():
            if not isinstance(path, str | os.PathLike) or not os.path.exists(path):  # noqa: PTH110
                raise StandError(f"libs: {name}={str(path)!r} does not exist.")
            target = libraries.given if is_name(name) else libraries.moved
            target[name.lower() if is_name(name) else _slashed(name)] = Path(path).absolute()
        return libraries

    def path(self, text: str) -> Path:
        """Return a path of the program as it is on this machine."""
        slashed = _slashed(text)
        for old in sorted(self.moved, key=len, reverse=True):
            if f"{slashed}/".casefold().startswith(f"{old}/".casefold()):
                return self.moved[old] / slashed[len(old) :].lstrip("/")
        if "\0" in text or len(text) > 1000 or any(len(part.encode()) > 240 for part in slashed.split("/")):
            raise StandError(f"{text[:60]!r} is not a usable path.")
        foreign = "://" in text or (PureWindowsPath(text).drive and os.name != "nt")
        if re.fullmatch("[A-Za-z]:", slashed) and text.endswith(("/", "\\")):
            slashed += "/"  # P: alone is wherever the user last was on that drive
        return Path(slashed) if foreign else self.folder / os.path.expanduser(slashed)  # noqa: PTH111

    def named(self, name: str) -> Path:
        """Return the path of a file that a program names in quotes, or by its fileref."""
        return self.path(self.file(Words(name)))

    def existing(self, path: Path) -> Path:
        if actual := file_in(path.parent, path.name):
            return actual
        raise Absent(f"There is no file {path}. Redirect its folder with --lib OLD_FOLDER=NEW_FOLDER.")

    def filename(self, words: Words) -> None:
        name = words.name().lower()
        self.unknown.pop(name, None)
        if not words or words.take("clear"):
            self.filerefs.pop(name, None)
            return
        device = words.next().lower() if is_name(words.peek()) else "disk"
        if device in ("pipe", "dde"):
            raise StandError(SHELL)
        if device not in ("disk", "url"):  # nothing is fetched, but --lib can say where the files of an address are
            raise unsupported(f"The device {device}", "A fileref must name a file or a folder.")
        self.filerefs[name] = words.string()
        _pass_options(words, "lrecl", "termstr")

    def file(self, words: Words) -> str:
        """Take the path that comes next, in quotes or as a fileref."""
        if not is_name(words.peek()):
            return words.string()
        if (name := words.next().lower()) in self.given and (self.given[name].is_file() or name not in self.filerefs):
            return str(self.given[name])
        if name in self.unknown:
            raise Unavailable(f"the fileref {name}", self.unknown[name])
        if name not in self.filerefs:
            raise Absent(f"The fileref {name} is not assigned.{closest(name, self.filerefs)} Give --lib {name}=FILE.")
        return self.filerefs[name]

    def included_by(self, words: Words) -> Path:
        """Take the next file of %include. A folder's fileref is followed by a member in parentheses."""
        path = self.file(words)
        member = unquoted(words.bracketed().text.strip())
        return self.existing(self.path(f"{path}/{member}{'' if '.' in member else '.sas'}" if member else path))

    def sasautos(self, words: Words) -> None:
        """Set the folders of macros. The word SASAUTOS stands for SAS's own, of which a few are built in here."""
        self.macro_folders = []
        while words:
            if not (words.take("sasautos") or words.take(",")):
                self.macro_folders.append(self.path(self.file(words)))

    def autocall(self, macro: str) -> Path | None:
        return next(filter(None, (file_in(folder, f"{macro}.sas") for folder in self.macro_folders)), None)

    def libname(self, words: Words) -> None:
        name = words.name().lower()
        if name == "user":
            raise StandError("The library USER, which takes the place of WORK, is not supported. Use --lib work=DIR.")
        if words.peek() == "list":
            return
        if words.peek() != "xport" or words.peek(1):
            self.unknown.pop(name, None)
        if not words or words.take("clear"):
            self.declared.pop(name, None)
            return
        engine = words.next().lower() if is_name(words.peek()) else "base"
        if engine not in ("base", "v9", "v8", "xport"):
            raise unsupported(f"The engine or library {engine}")
        # Without a path, a transport library is the file of the fileref that has its name.
        text = self.file(Words(name)) if engine == "xport" and not words else words.string()
        _pass_options(words, "access", "compress")
        if name in self.given:
            self.moved.setdefault(_slashed(text), self.given[name])
        self.declared[name] = self.path(text)

    def location(self, library: str) -> Path:
        if library in self.unknown and library not in self.given:
            raise Unavailable(f"the library {library}", self.unknown[library])
        path = self.given.get(library) or self.declared.get(library)
        if path is None or not path.exists():
            cause = "is not assigned" if path is None else f"is at {path}, which does not exist"
            raise Absent(
                f"The library {library} {cause}. "
                f"Point to it with --lib {library}=DIR (in Python, libs={{{library!r}: DIR}})."
                + (f" You gave {listed(self.given)}." if self.given else "")
            )
        return path

    def member(self, key: Key, made: list[str]) -> Path:
        """Return a data set's file. `made` are the names to suggest for a misspelt one of WORK."""
        library, member = key
        if library == "work" and "work" not in self.given:
            raise Absent(
                f"The program has not made a data set {member}.{closest(member, made)} "
                "If it is a file, give --lib work=DIR."
            )
        folder = self.location(library)
        if folder.is_file():
            if member not in (folder.stem.lower(), _xpt_member(folder)):
                raise Absent(f"{folder} holds the data set {_xpt_member(folder) or folder.stem}, not {member}.")
            return folder
        for kind in _KINDS:
            if file := file_in(folder, member + kind):
                return file
        names = [path.stem for path in folder.iterdir() if path.suffix.lower() in _KINDS]
        raise Absent(f"{folder} has no {member}.sas7bdat or {member}.xpt.{closest(member, names)}")

    def xpt(self, key: Key) -> Path:
        """Return the file in which a data set is stored. A transport library is one file, which need not exist yet."""
        path = self.given.get(key[0]) or self.declared.get(key[0])
        if not (path and path.suffix.lower() == ".xpt" and path.parent.is_dir() and key[0] not in self.unknown):
            self.location(key[0])
        return self.xpt_in(self.identity(key[0]), key[1])

    @staticmethod
    def xpt_in(library: str, member: str) -> Path:
        """Return the XPT file of a data set, in a library that is given by its `identity`."""
        path = Path(library)
        return file_in(path, f"{member}.xpt") or path / f"{member}.xpt" if path.is_dir() else path

    def identity(self, library: str) -> str:
        """Return the real path that a libref stands for now, or else the libref itself."""
        path = self.given.get(library) or (library not in self.unknown and self.declared.get(library))
        return os.path.realpath(path) if path and library != "work" else library

    def may_have_catalog(self) -> bool:
        return bool(self.searched) or "library" in self.declared

    def catalog(self) -> str | None:
        """Return the catalog in which SAS would look for formats first."""
        catalogs = []
        for entry in self.searched if "library" in self.searched else ["library", *self.searched]:
            library, _, member = entry.partition(".")
            folder = self.given.get(library) or self.declared.get(library)
            if folder and (path := file_in(folder, f"{member or 'formats'}.sas7bcat")) and path not in catalogs:
                catalogs.append(path)
        if len(catalogs) > 1:
            self.messages.log.warn(
                "several-catalogs",
                f"Of the {len(catalogs)} catalogs of formats, only the first is read: {catalogs[0]}.",
            )
        return str(catalogs[0]) if catalogs else None


def key_of(name: str) -> Key:
    library, _, member = name.lower().rpartition(".")
    if not is_name(member) or not is_name(library or "work"):
        raise StandError(f"{name!r} is not a data set's name.")
    return library or "work", member


def full_name(key: Key) -> str:
    return ".".join(key).upper()


def file_name(words: Words) -> str:
    """Take the name of a file, as the program spells it."""
    if not (is_name(words.peek()) or is_quoted(words.peek())):
        words.fail("a path in quotes, or a fileref")
    return words.next()


def _pass_options(words: Words, *harmless: str) -> None:
    for option in words.options():
        if option not in harmless:
            raise unsupported(f"The option {option}")
        words.value()


def _slashed(path: str) -> str:
    return path.replace("\\", "/").rstrip("/") or "/"


def file_in(folder: Path, name: str) -> Path | None:
    """Return the folder's file of that name, in any letter case."""
    paths = folder.iterdir() if folder.is_dir() else ()
    matches = [path for path in paths if path.name.lower() == name.lower() and path.is_file()]
    exact = [path for path in matches if path.name == name]
    if len(matches) > 1 and not exact:
        raise StandError(f"{folder} has several files called {name} but for case. Remove all but one.")
    return next(iter(exact or matches), None)


def _xpt_member(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(480)
    return head[408 : 440 if b"LIBV8" in head else 416].decode("ascii", "replace").strip().lower()
