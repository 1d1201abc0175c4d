"""A step of preparation as a call: of data_step() where that can do it, and else of submit() with the SAS text."""

import builtins
import keyword
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from stand.data.source import InputFile
from stand.errors import StandError
from stand.language.conditions.expressions import within
from stand.language.conditions.words import QUOTED, Words, is_name, quoted, unquoted
from stand.language.formats.format import Format
from stand.sas.job import Data, Invocation, Job, Ref, SasText, Step
from stand.sas.libraries import Key, spelled
from stand.sas.preparation import Preparation
from stand.sas.procs.sort import Sort
from stand.sas.statements import SourceLine, Statement
from stand.sas.tables.data_set import LAST, DataSet
from stand.sas.translation import plain_steps
from stand.sas.unknown import MARK
from stand.sas.workspace.workspace import Workspace

PRINTED = "_print_"  # the key under which submit() gives what a step prints
_FORMATS = Ref("FORMATS")
_TAKEN = re.compile(r"stand|stdrate|pie|ods|data_step|submit|as_table|sys|results?\d*|l|_+\w*")


class Calls:
    """Without data, all that is known of a data set is the Python name that holds it."""

    def __init__(self, job: Job, work: Workspace) -> None:
        self.job, self.work = job, work
        self.owners: dict[str, Key] = {}  # of the Python names
        self.formats: Ref | None = None
        self.count = 0

    def define(self, statements: Sequence[Statement]) -> None:
        """Keep a statement of PROC FORMAT for the calls that need it, even if it will be skipped there too."""
        if self.work.mode != "translate":
            return
        text = (
            _text(statements, {})
            if not any(MARK.search(x.text) for x in statements)
            else "proc format cntlin=unknown;\nrun;\n"
        )
        last = self.job.steps[-1].call if self.job.steps else None
        opening, _, rest = text.partition("\n")
        if isinstance(last, SasText) and last.text.startswith(f"{opening}\n"):
            earlier = self.job.steps.pop()
            self.job.steps.append(
                Step(
                    earlier.place,
                    earlier.what,
                    earlier.name,
                    SasText(last.text.removesuffix("run;\n") + rest, last.after),
                )
            )
        else:
            self.job.steps.append(Step(statements[0].place, "PROC FORMAT", _FORMATS.name, SasText(text, self.formats)))
        self.formats = _FORMATS

    def add(self, step: Preparation, statements: Sequence[Statement], place: SourceLine, what: str) -> Data:
        """Note what a step reads and makes, and give what it prints."""
        work = self.work
        sources = {work.sets.key(each.name): work.sets.find(each.name) for each in step.reads}
        paths = {name: work.disk.to_read(name) for name in step.files_read}
        paths |= {name: work.disk.to_write(name) for name in step.files_written}
        keys = [work.sets.key(each.name) for each in step.writes]
        if work.mode == "check":
            for key in keys:
                if key[0] != "work" and isinstance(sources.get(key), str) and not isinstance(step, Sort):
                    raise StandError(
                        f"{spelled(key)} would be stored over or beside its own input. Give it another name."
                    )
                work.sets.keep(key, Ref(key[1]))
                if key[0] != "work" and not isinstance(step, Sort):
                    work.needed[f"a folder for the library {key[0].upper()}"] = None
            return ""
        if not (sources or paths or keys or what == "DATA step"):
            return ""
        work.disk.used(*(InputFile.at(Path(data)) for data in sources.values() if isinstance(data, str)))
        stored = [key for key in keys if key[0] != "work" and (not isinstance(step, Sort) or work.disk.may_store(key))]
        text = _text(statements, paths)
        if any(each.name == LAST for each in step.reads):
            text = f"options _last_={'.'.join(work.sets.key(LAST))};\n{text}"
        own_formats = (
            step.uses_formats or step.stub is not None or "into" in text.lower() or any(within(step, Format, Statement))
        )
        call = self._submit(text, sources, stored, with_formats=own_formats)
        given = [*map(_key_name, keys), *[PRINTED] * (step.stub is not None)]
        if len(given) == 1:
            call = Invocation(call.function, call.args, call.kwargs, given[0])
        if step.stub is not None:
            return call
        self.count += len(keys) > 1
        name = self._name(keys[0]) if len(keys) == 1 else f"_made{self.count}" if keys else ""
        plain = None if stored else plain_steps.call(step, work)
        self.job.steps.append(
            Step(place, what, name, plain[0] if plain else call, exact=call if plain and plain[1] else None)
        )
        for key in keys:
            work.sets.keep(key, Ref(name, _key_name(key) if len(keys) > 1 else None))
        return ""

    def with_options(self, data: Data, data_set: DataSet, *, with_formats: bool = False) -> Data:
        if self.work.mode == "check":
            return data
        options = plain_steps.options(data_set)
        if options is not None and not with_formats:
            return plain_steps.with_options(data, options)
        key = self.work.sets.key(data_set.name)
        own = f"{'.'.join(key)}({_protected(data_set.spelled, {})})" if data_set.spelled.strip() else ".".join(key)
        call = self._submit(f"data {key[1]};\n  set {own};\nrun;\n", {key: data}, [], with_formats=True)
        return Invocation(call.function, call.args, call.kwargs, key[1])

    def _submit(
        self, text: str, sources: Mapping[Key, Data], stored: Sequence[Key], *, with_formats: bool
    ) -> Invocation:
        work, libs, frames = self.work, dict[str, str](), dict[str, Any]()
        for key, data in sources.items():
            if isinstance(data, str) and Path(data).parent == work.libraries.given.get("work") and key[0] != "work":
                frames[_key_name(key)] = data  # it stands in for one that is unknown
            elif isinstance(data, str):
                libs[key[0]] = str(work.libraries.location(key[0]))
            else:
                frames["work." * (key[1] in ("code", "libs") and key[0] == "work") + _key_name(key)] = data
        for key in stored:
            if (path := work.disk.target(key)) == work.libraries.declared.get(key[0]):
                text = f"libname {key[0]} xport {quoted(str(path))};\n{text}"
            else:
                libs[key[0]] = str(work.libraries.location(key[0]))
        if with_formats and (catalog := work.libraries.catalog()):
            libs["catalog"] = str(Path(catalog).parent)
            text = f"options fmtsearch=(catalog.{Path(catalog).stem});\n{text}"
        settings = {"missing": quoted(work.defined.missing or " ")} if work.defined.missing != "." else {}
        settings |= {"validvarname": "any"} if work.any_names else {}
        text = "".join(f"options {name}={value};\n" for name, value in settings.items()) + text
        code = SasText(text, self.formats if with_formats else None)
        return Invocation("submit", (code,), ({"libs": libs} if libs else {}) | frames)

    def _name(self, key: Key) -> str:
        name = key[1] if key[0] == "work" else "_".join(key)
        if keyword.iskeyword(name) or hasattr(builtins, name) or _TAKEN.fullmatch(name):
            name = f"data_{name}"
        while self.owners.setdefault(name, slot := self.work.sets.slot(key)) != slot:
            name += "_"
        return name


def _key_name(key: Key) -> str:
    return key[1] if key[0] == "work" else ".".join(key)


def _text(statements: Sequence[Statement], paths: Mapping[str, Path]) -> str:
    """The step as its macros made it, with its paths in full."""
    lines = [f"filename {name} {quoted(str(path))};" for name, path in paths.items() if is_name(name)]
    depth = 0
    for statement in statements:
        if statement.text == "datalines":
            data = [line for _, line in statement.lines]
            four = any(";" in line for line in data)
            return "\n".join([*lines, "  datalines4;" if four else "  datalines;", *data, ";;;;" if four else ";", ""])
        depth -= statement.text.lower() == "end" and depth > 1
        indent = "  " * depth
        lines.append(indent + re.sub(r"\n\s*", f"\n{indent}  ", _protected(statement.text, paths)) + ";")
        opens = re.search(r"(^|\b(then|else|otherwise)\s+|\)\s*)(do|select)\b", statement.text, re.IGNORECASE)
        depth += not depth or (bool(opens) and statements[0].keyword == "data")
    return "\n".join([*lines, "quit;" if Words(statements[0].text).peek(1) == "sql" else "run;", ""])


def _protected(text: str, paths: Mapping[str, Path]) -> str:
    """The text in a form in which nothing is taken for a macro a second time."""

    def safe(found: re.Match[str]) -> str:
        token = found[0]
        if token in ("&", "%"):
            return f"{token} "
        if token in paths:
            return quoted(str(paths[token]))
        return (quoted(unquoted(token)) if re.search("[&%]", token) else token).replace("\n", "")

    return re.sub(rf"{QUOTED}|[&%](?=[\w&*])", safe, text)
