"""The steps that data_step() can do, as calls of it: stacking, choosing, constants, data lines and sorting."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stand.data.values import plain
from stand.errors import StandError
from stand.language.conditions import where
from stand.language.conditions.expressions import Constant, Expression, Name, within
from stand.language.conditions.name_lists import NameList
from stand.language.conditions.remarks import Remarks
from stand.language.formats.catalog import Catalog
from stand.sas.data_step import nodes, records
from stand.sas.data_step.step import DataStep
from stand.sas.data_step.variables import USUAL_LENGTH
from stand.sas.job import Data, InlineRows, Invocation
from stand.sas.libraries import spelled
from stand.sas.preparation import Preparation
from stand.sas.procs.sort import Sort
from stand.sas.tables.data_set import DataSet
from stand.sas.workspace.workspace import Workspace

# data_step() applies its arguments in this order.
_ORDER = ("keep", "drop", "rename", "where", "length", "assign", "label", "formats", "sort", "nodupkey", "name")
_INFORMATS = ("", "F", "BEST", "COMMA", "DOLLAR", "$", "$CHAR")
Edit = tuple[str, Any]


class _NotPlain(Exception):
    """The step needs submit()."""


def call(step: Preparation, work: Workspace) -> tuple[Invocation, bool] | None:
    """The call, and whether it may put the variables in another order than SAS does."""
    try:
        _require(len(step.writes) == 1)
        name: Edit = ("name", spelled(work.sets.key(step.writes[0].name)))
        if isinstance(step, Sort):
            return _edited(
                (work.sets.find(step.data.name),), [*_of_sort(step), *_in_order(_edits(step.writes[0])), name]
            ), False
        if isinstance(step, DataStep):
            reader = _DataStepReader(step, work)
            sources, edits = reader.sources_and_edits()
            return _edited(sources, [*edits, *_in_order(_edits(step.writes[0])), name]), reader.reorders
    except _NotPlain:
        pass
    return None


def options(data_set: DataSet) -> dict[str, Any] | None:
    """A data set's options as arguments of data_step(), if it has them all."""
    try:
        return dict(_edits(data_set))
    except _NotPlain:
        return None


def with_options(data: Data, given: Mapping[str, Any]) -> Data:
    return Invocation("data_step", (data,), dict(given)) if given else data


def _require(holds: object) -> None:
    if not holds:
        raise _NotPlain


def _names(names: NameList) -> list[str]:
    _require(all(isinstance(name, str) for name in names))
    return list(map(str, names))


def _condition(text: str, test: Expression | None = None) -> str:
    """A condition that data_step() takes to mean the same. An IF may read otherwise than a WHERE."""
    try:
        condition = where.parse(text)
        _require(not where.is_computed(condition) and (test is None or where.of_tree(test) == condition))
    except StandError:
        raise _NotPlain from None
    return " ".join(line.strip() for line in text.splitlines())


def _edits(data_set: DataSet) -> list[Edit]:
    _require(data_set.firstobs == 1 and data_set.obs is None and not data_set.flag)
    own = data_set.where and _condition(data_set.where.text)
    found = {"keep": _names(data_set.keep), "drop": _names(data_set.drop), "rename": data_set.rename, "where": own}
    spelling = data_set.spelled.lower()
    return sorted(((name, value) for name, value in found.items() if value), key=lambda x: spelling.find(x[0]))


def _in_order(edits: list[Edit]) -> list[Edit]:
    return sorted(edits, key=lambda edit: _ORDER.index(edit[0]))


def _of_sort(step: Sort) -> list[Edit]:
    _require(not step.attributes and not step.noduprecs)
    edits = _in_order(_edits(step.data)) + ([("where", _condition(step.where.text))] if step.where else [])
    keys = ["-" * (name.lower() in step.by.descending) + name for name in _names(step.by.names)]
    return [*edits, ("sort", keys), *[("nodupkey", True)] * step.nodupkey]


def _edited(sources: tuple[Data, ...], edits: list[Edit]) -> Invocation:
    """The edits in as few calls as keep their order."""
    made = Invocation("data_step", sources)
    for name, value in edits:
        own, place = dict(made.kwargs), _ORDER.index(name)
        last = max(map(_ORDER.index, own), default=-1)
        if name == "assign" and last == place and not set(map(str.lower, value)) & set(map(str.lower, own[name])):
            made = Invocation("data_step", made.args, own | {name: own[name] | value})
        elif place > last and (len(made.args) == 1 or place >= _ORDER.index("length")):
            made = Invocation("data_step", made.args, own | {name: value})
        else:
            made = Invocation("data_step", (made,), {name: value})
    return made


@dataclass
class _DataStepReader:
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
                        self.last.setdefault(kind, []).extend(_names(names))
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
                raise _NotPlain

    def _declare(self, attribute: nodes.Attribute) -> None:
        value = attribute.value
        _require(attribute.kind != "informat" and (attribute.kind != "length" or attribute.is_text or value == 8))
        for name in _names(attribute.names):
            if attribute.kind == "label":
                self.last.setdefault("label", {})[name] = value
            elif attribute.kind == "format":
                # Such a format may also declare the length of a new variable.
                _require(not attribute.is_text or (self.sources and name.lower() not in self.later))
                _require((value or self.sources) and name.lower() not in map(str.lower, self.last.get("formats", ())))
                self.last.setdefault("formats", {})[name] = str(value or "").lower()
            elif attribute.is_text and isinstance(value, int) and name.lower() not in self.assigned:
                if self.sources:
                    self.late_lengths.setdefault(name.lower(), value)
                else:
                    self.lengths.setdefault(name.lower(), (name, value))

    @property
    def later(self) -> set[str]:
        """The variables that are assigned further down."""
        targets = (node.target for _, node in self.step.block if isinstance(node, nodes.Assign))
        return {each.text.lower() for each in targets if isinstance(each, Name)} - self.assigned

    def _set(self, read: nodes.SetOrMerge) -> None:
        _require(not (read.where and any(source.where for source in read.sources)))
        extra = {"where": _condition(read.where.text)} if read.where else {}
        given = [(self.work.sets.find(source.name), dict(_edits(source)) | extra) for source in read.sources]
        if len(given) == 1:
            self.sources, self.first = (given[0][0],), _in_order(list(given[0][1].items()))
        else:
            self.sources = tuple(with_options(*each) for each in given)

    def _input(self, node: nodes.InputStatement) -> None:
        fields = [item for item in node.items if isinstance(item, nodes.Field)]
        names = {each.name.lower() for each in fields}
        _require(
            fields and len(names) == len(fields) and not names & self.assigned and nodes.Move("/") not in node.items
        )
        _require(all(not x.quiet and (x.format is None or x.format.name in _INFORMATS) for x in fields))
        _require(not node.hold or all(isinstance(item, nodes.Field) and item.listed for item in node.items))
        for each in fields:
            if each.is_text:
                length = each.width or (each.format.width if each.format else 0) or USUAL_LENGTH
                self.lengths.setdefault(each.name.lower(), (each.name, length))
        assert self.step.data
        lines = records.Records.of_program(self.step.data, None, self.work.log, Remarks())
        self.sources = (InlineRows([each.name for each in fields], self._rows(node, lines)),)

    def _rows(self, node: nodes.InputStatement, lines: records.Records) -> list[tuple[Any, ...]]:
        readers = {
            item: lines.reader(item, item.name.lower() in self.lengths, None, Catalog())
            for item in node.items
            if isinstance(item, nodes.Field)
        }
        rows = []
        try:
            while True:
                lines.begin(node.hold)
                row = []
                for item in node.items:
                    if isinstance(item, nodes.Move):
                        lines.move(item)
                    else:
                        row.append(_written(readers[item]()))
                lines.end()
                rows.append(tuple(row))
        except records.EndOfData:
            return rows


def _written(value: str | float) -> Any:
    return value if isinstance(value, str) or abs(value) >= 1e15 else plain(value)
