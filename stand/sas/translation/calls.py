"""A step of preparation as a call: of data_step() where that can do it, and else of submit() with the SAS text.

data_step() can stack, choose variables and rows, assign constants, read data lines and sort.
"""

import builtins
import keyword
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from stand.data.source import InputFile
from stand.data.values import plain
from stand.errors import StandError
from stand.language.conditions import where
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.expressions import Constant, Expression, Name, within
from stand.language.conditions.words import QUOTED, NameList, Words, is_name, quoted, unquoted
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.sas.data_step import nodes, text_lines
from stand.sas.data_step.compiler import USUAL_LENGTH
from stand.sas.data_step.program import DataStep
from stand.sas.job import Data, InlineRows, Invocation, Job, Ref, SasText, Step
from stand.sas.libraries import Key, full_name
from stand.sas.preparation import Preparation
from stand.sas.procs.utilities import Sort
from stand.sas.skipping import MARK
from stand.sas.statements import SourceLine, Statement
from stand.sas.tables.data_sets import LAST, DataSet
from stand.sas.workspace import Workspace

PRINTED = "_print_"  # the key under which submit() gives what a step prints
_FORMATS = Ref("FORMATS")
_TAKEN = re.compile(r"stand|stdrate|pie|ods|data_step|submit|as_table|sys|results?\d*|l|_+\w*")


class Calls:
    """The translator of steps. Without data, all that it knows of a data set is the Python name that holds it."""

    def __init__(self, job: Job, work: Workspace) -> None:
        self.job, self.work = job, work
        self.owners: dict[str, Key] = {}  # of the Python names
        self.formats: Ref | None = None
        self.count = 0

    def define(self, statements: Sequence[Statement]) -> None:
        """Keep a statement of PROC FORMAT for the calls that need it, even if it will be skipped there too."""
        if self.work.mode != "translate":
            return
        is_unknown = any(MARK.search(statement.text) for statement in statements)
        text = "proc format cntlin=unknown;\nrun;\n" if is_unknown else _text(statements, {})
        last = self.job.steps[-1].call if self.job.steps else None
        opening, _, rest = text.partition("\n")
        if isinstance(last, SasText) and last.text.startswith(f"{opening}\n"):
            longer = SasText(last.text.removesuffix("run;\n") + rest, last.after)
            self.job.steps[-1] = replace(self.job.steps[-1], call=longer)
        else:
            code = SasText(text, self.formats)
            self.job.steps.append(Step(place=statements[0].place, what="PROC FORMAT", name=_FORMATS.name, call=code))
        self.formats = _FORMATS

    def add(self, step: Preparation, statements: Sequence[Statement], place: SourceLine, what: str) -> Data:
        """Note what a step reads and makes, and return what it prints."""
        work = self.work
        sources = {work.sets.key(each.name): work.sets.find(each.name) for each in step.reads}
        paths = {name: work.disk.to_read(name) for name in step.files_read}
        paths |= {name: work.disk.to_write(name) for name in step.files_written}
        keys = [work.sets.key(each.name) for each in step.writes]
        if work.mode == "check":
            for key in keys:
                if key[0] != "work" and isinstance(sources.get(key), str) and not isinstance(step, Sort):
                    raise StandError(
                        f"{full_name(key)} would be stored over or beside its own input. Give it another name."
                    )
                work.sets.keep(key, Ref(key[1]))
                if key[0] != "work" and not isinstance(step, Sort):
                    work.needed[f"a folder for the library {key[0].upper()}"] = None
            return ""
        if not (sources or paths or keys or isinstance(step, DataStep)):
            return ""
        work.disk.used(*(InputFile.at(Path(data)) for data in sources.values() if isinstance(data, str)))
        stored = [key for key in keys if key[0] != "work" and (not isinstance(step, Sort) or work.disk.may_store(key))]
        text = _text(statements, paths)
        if any(each.name == LAST for each in step.reads):
            text = f"options _last_={'.'.join(work.sets.key(LAST))};\n{text}"
        writes_text = step.uses_formats or step.stub is not None or "into" in text.lower()
        call = self._submit(text, sources, stored, with_formats=writes_text or any(within(step, Format, Statement)))
        given = [*map(_key_name, keys), *[PRINTED] * (step.stub is not None)]
        if len(given) == 1:
            call = replace(call, pick=given[0])
        if step.stub is not None:
            return call
        self.count += len(keys) > 1
        name = self._name(keys[0]) if len(keys) == 1 else f"_made{self.count}" if keys else ""
        exact = None
        if not stored and (translated := _data_step_call(step, work)):
            simpler, reorders = translated
            exact = call if reorders else None
            call = simpler
        self.job.steps.append(Step(place=place, what=what, name=name, call=call, exact=exact))
        for key in keys:
            work.sets.keep(key, Ref(name, _key_name(key) if len(keys) > 1 else None))
        return ""

    def with_options(self, data: Data, data_set: DataSet, *, with_formats: bool = False) -> Data:
        if self.work.mode == "check":
            return data
        with suppress(_NeedsSubmit):
            _require(not with_formats)
            return _data_with_arguments(data, dict(_option_edits(data_set)))
        key = self.work.sets.key(data_set.name)
        source = ".".join(key)
        if data_set.option_text.strip():
            source += f"({_protected(data_set.option_text, {})})"
        call = self._submit(f"data {key[1]};\n  set {source};\nrun;\n", {key: data}, [], with_formats=True)
        return replace(call, pick=key[1])

    def _submit(
        self, text: str, sources: Mapping[Key, Data], stored: Sequence[Key], *, with_formats: bool
    ) -> Invocation:
        work = self.work
        libs: dict[str, str] = {}
        frames: dict[str, Any] = {}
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
    """Return the step's text as its macros made it, with its paths in full."""
    lines = [f"filename {name} {quoted(str(path))};" for name, path in paths.items() if is_name(name)]
    depth = 0
    for statement in statements:
        if statement.text == "datalines":
            data = statement.lines
            four = any(";" in line for line in data)
            return "\n".join([*lines, "  datalines4;" if four else "  datalines;", *data, ";;;;" if four else ";", ""])
        depth -= statement.text.lower() == "end" and depth > 1
        indent = "  " * depth
        lines.append(indent + re.sub(r"\n\s*", f"\n{indent}  ", _protected(statement.text, paths)) + ";")
        opens = re.search(r"(^|\b(then|else|otherwise)\s+|\)\s*)(do|select)\b", statement.text, re.IGNORECASE)
        depth += not depth or (bool(opens) and statements[0].keyword == "data")
    return "\n".join([*lines, "quit;" if Words(statements[0].text).peek(1) == "sql" else "run;", ""])


def _protected(text: str, paths: Mapping[str, Path]) -> str:
    """Return the text in a form in which nothing is taken for a macro a second time."""

    def safe(match: re.Match[str]) -> str:
        token = match[0]
        if token in ("&", "%"):
            return f"{token} "
        if token in paths:
            return quoted(str(paths[token]))
        return (quoted(unquoted(token)) if re.search("[&%]", token) else token).replace("\n", "")

    return re.sub(rf"{QUOTED}|[&%](?=[\w&*])", safe, text)


# data_step() applies its arguments in this order.
_ORDER = ("keep", "drop", "rename", "where", "length", "assign", "label", "formats", "sort", "nodupkey", "name")
_INFORMATS = ("", "F", "BEST", "COMMA", "DOLLAR", "$", "$CHAR")
Edit = tuple[str, Any]


class _NeedsSubmit(Exception):
    """Raised at anything that data_step() cannot do."""


def _data_step_call(step: Preparation, work: Workspace) -> tuple[Invocation, bool] | None:
    """Return a step as a call of data_step(), if it can be one, and whether that may reorder its variables."""
    with suppress(_NeedsSubmit):
        _require(len(step.writes) == 1)
        name: Edit = ("name", full_name(work.sets.key(step.writes[0].name)))
        if isinstance(step, Sort):
            edits = [*_sort_edits(step), *_in_order(_option_edits(step.writes[0])), name]
            return _nested_calls((work.sets.find(step.data.name),), edits), False
        if isinstance(step, DataStep):
            reader = _DataStepTranslator(step=step, work=work)
            sources, edits = reader.sources_and_edits()
            return _nested_calls(sources, [*edits, *_in_order(_option_edits(step.writes[0])), name]), reader.reorders
    return None


def set_format(formats: dict[str, str], name: str, format_: object) -> None:
    """Add to the `formats` of a call. A variable's last FORMAT wins in any letter case, so it goes to the end."""
    formats.pop(name, None)
    formats[name] = str(format_ or "").lower()


def _data_with_arguments(data: Data, given: Mapping[str, Any]) -> Data:
    return Invocation("data_step", (data,), dict(given)) if given else data


def _require(holds: object) -> None:
    if not holds:
        raise _NeedsSubmit


def _plain_names(names: NameList) -> list[str]:
    _require(all(isinstance(name, str) for name in names))
    return list(map(str, names))


def _condition(text: str, test: Expression | None = None) -> str:
    """Return a condition on one line, if data_step() takes it to mean the same. IF may read otherwise than WHERE."""
    try:
        condition = where.parse(text)
        _require(not where.is_computed(condition) and (test is None or where.of_tree(test) == condition))
    except StandError:
        raise _NeedsSubmit from None
    return " ".join(line.strip() for line in text.splitlines())


def _option_edits(data_set: DataSet) -> list[Edit]:
    _require(data_set.firstobs == 1 and data_set.obs is None and not data_set.flag)
    condition = data_set.where and _condition(data_set.where.text)
    keep, drop = _plain_names(data_set.keep), _plain_names(data_set.drop)
    options = {"keep": keep, "drop": drop, "rename": data_set.rename, "where": condition}
    spelling = data_set.option_text.lower()
    return sorted(((name, value) for name, value in options.items() if value), key=lambda x: spelling.find(x[0]))


def _in_order(edits: list[Edit]) -> list[Edit]:
    return sorted(edits, key=lambda edit: _ORDER.index(edit[0]))


def _sort_edits(step: Sort) -> list[Edit]:
    _require(not step.attributes and not step.noduprecs)
    edits = _in_order(_option_edits(step.data)) + ([("where", _condition(step.where.text))] if step.where else [])
    keys = ["-" * (name.lower() in step.by.descending) + name for name in _plain_names(step.by.names)]
    return [*edits, ("sort", keys), *[("nodupkey", True)] * step.nodupkey]


def _nested_calls(sources: tuple[Data, ...], edits: list[Edit]) -> Invocation:
    """Return the edits as the fewest nested calls that keep their order."""
    call = Invocation("data_step", sources)
    for name, value in edits:
        arguments = dict(call.kwargs)
        place = _ORDER.index(name)
        last = max(map(_ORDER.index, arguments), default=-1)
        if name == "assign" and last == place and not set(map(str.lower, value)) & set(map(str.lower, arguments[name])):
            call = Invocation("data_step", call.args, arguments | {name: arguments[name] | value})
        elif place > last and (len(call.args) == 1 or place >= _ORDER.index("length")):
            call = Invocation("data_step", call.args, arguments | {name: value})
        else:
            call = Invocation("data_step", (call,), {name: value})
    return call


@dataclass(kw_only=True)
class _DataStepTranslator:
    step: DataStep
    work: Workspace
    sources: tuple[Data, ...] = ()
    first: list[Edit] = field(default_factory=list)  # the options of a single input
    lengths: dict[str, tuple[str, int]] = field(default_factory=dict)  # declared before the variable is read
    late_lengths: dict[str, int] = field(default_factory=dict)
    edits: list[Edit] = field(default_factory=list)
    assigned: set[str] = field(default_factory=set)
    last: dict[str, Any] = field(default_factory=dict)  # KEEP, DROP, RENAME, LABEL and FORMAT act on the output
    reorders: bool = False

    def sources_and_edits(self) -> tuple[tuple[Data, ...], list[Edit]]:
        for _, node in self.step.block:
            self._add(node)
        _require(self.sources)
        lengths: list[Edit] = [("length", dict(self.lengths.values()))] if self.lengths else []
        labels = [(kind, self.last.pop(kind)) for kind in ("label", "formats") if kind in self.last]
        return self.sources, [*self.first, *lengths, *self.edits, *labels, *_in_order(list(self.last.items()))]

    def _add(self, node: nodes.Node) -> None:
        self.reorders |= isinstance(node, nodes.Declare) or (isinstance(node, nodes.Assign) and not self.sources)
        match node:
            case nodes.Assign(Name(name, ""), Constant(value), False):
                # Blanks carry a declared length to data_step(), which sizes a new variable by its first value.
                size = self.late_lengths.get(name.lower(), 0)
                _require(not size or (isinstance(value, str) and len(value.rstrip()) <= size))
                self.edits.append(("assign", {name: value.ljust(size) if isinstance(value, str) else plain(value)}))
                self.assigned.add(name.lower())
            case nodes.Subset(test, text) if self.sources:
                _require(not {"_n_", "_error_", *self.later} & {name.text.lower() for name in within(test, Name)})
                self.edits.append(("where", _condition(text, test)))
            case nodes.KeepDropRename(keep, drop, rename):
                for kind, names in (("keep", keep), ("drop", drop)):
                    if names:
                        self.last.setdefault(kind, []).extend(_plain_names(names))
                if rename:
                    self.last.setdefault("rename", {}).update(rename)
            case nodes.Declare(attributes):
                for attribute in attributes:
                    self._declare(attribute)
            case nodes.SetOrMerge(merges=False, end="", nobs="") if not (self.sources or self.edits or node.by.names):
                self._set(node)
            case nodes.InputStatement(hold="" | "@@") if not self.sources and self.step.data:
                self._input(node)
            case _:
                raise _NeedsSubmit

    def _declare(self, attribute: nodes.Attribute) -> None:
        value = attribute.value
        _require(attribute.kind != "informat" and (attribute.kind != "length" or attribute.is_text or value == 8))
        for name in _plain_names(attribute.names):
            if attribute.kind == "label":
                self.last.setdefault("label", {})[name] = value
            elif attribute.kind == "format":
                # Such a format may also declare the length of a new variable.
                _require(not attribute.is_text or (self.sources and name.lower() not in self.later))
                _require((value or self.sources) and name.lower() not in map(str.lower, self.last.get("formats", ())))
                set_format(self.last.setdefault("formats", {}), name, value)
            elif attribute.is_text and isinstance(value, int) and name.lower() not in self.assigned:
                if self.sources:
                    self.late_lengths.setdefault(name.lower(), value)
                else:
                    self.lengths.setdefault(name.lower(), (name, value))

    @property
    def later(self) -> set[str]:
        """Return the variables that are assigned further down."""
        targets = (node.target for _, node in self.step.block if isinstance(node, nodes.Assign))
        return {each.text.lower() for each in targets if isinstance(each, Name)} - self.assigned

    def _set(self, read: nodes.SetOrMerge) -> None:
        _require(not (read.where and any(source.where for source in read.sources)))
        extra = {"where": _condition(read.where.text)} if read.where else {}
        given = [(self.work.sets.find(source.name), dict(_option_edits(source)) | extra) for source in read.sources]
        if len(given) == 1:
            self.sources = (given[0][0],)
            self.first = _in_order(list(given[0][1].items()))
        else:
            self.sources = tuple(_data_with_arguments(*each) for each in given)

    def _input(self, node: nodes.InputStatement) -> None:
        fields = [item for item in node.items if isinstance(item, nodes.Field)]
        names = {each.name.lower() for each in fields}
        _require(fields and len(names) == len(fields) and not names & self.assigned)
        _require(nodes.Move("/") not in node.items)
        _require(all(not x.quiet and (x.format is None or x.format.name in _INFORMATS) for x in fields))
        _require(not node.hold or all(isinstance(item, nodes.Field) and item.listed for item in node.items))
        for each in fields:
            if each.is_text:
                length = each.width or (each.format.width if each.format else 0) or USUAL_LENGTH
                self.lengths.setdefault(each.name.lower(), (each.name, length))
        assert self.step.data
        lines = text_lines.Records.of_program(self.step.data, None, self.work.log, Remarks())
        self.sources = (InlineRows([each.name for each in fields], self._rows(node, lines)),)

    def _rows(self, node: nodes.InputStatement, lines: text_lines.Records) -> list[tuple[Any, ...]]:
        fields = (item for item in node.items if isinstance(item, nodes.Field))
        readers = {item: lines.reader(item, item.name.lower() in self.lengths, None, Catalog()) for item in fields}
        rows = []
        try:
            while True:
                lines.begin(node.hold)
                row = []
                for item in node.items:
                    if isinstance(item, nodes.Move):
                        lines.move(item)
                    else:
                        row.append(_python_value(readers[item]()))
                lines.end()
                rows.append(tuple(row))
        except text_lines.EndOfData:
            return rows


def _python_value(value: str | float) -> Any:
    return value if isinstance(value, str) or abs(value) >= 1e15 else plain(value)
