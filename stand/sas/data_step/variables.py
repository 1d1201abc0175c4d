"""The variables of a DATA step, in the order in which its statements first name them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from stand.data.source import Variable, name_key
from stand.errors import Log, StandError, unsupported
from stand.language.conditions.compiler import Code
from stand.language.conditions.words import NameList, expand_names
from stand.language.formats import informats
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.sas.data_step.nodes import Attribute, Initial
from stand.sas.tables.data_sets import SasColumn, with_format

USUAL_LENGTH = 8
_NOT_KEPT = ("_infile_", "_iorc_", "_file_", "_i_", "_all_")


@dataclass(eq=False, kw_only=True)
class Slot:
    source: str  # its name in the generated code
    variable: Variable
    is_text: bool | None = None  # unknown until a statement shows it
    width: int = 0  # how far its text is padded
    informat: Format | None = None
    stored_bytes: int = 8  # of a number
    start: Initial = None
    retained: bool = False
    automatic: bool = False  # it is not written
    given: bool = False  # something gives it a value
    used: bool = False
    is_read: bool = False  # from a data set
    declared: frozenset[str] = frozenset()  # the attributes that the step set itself

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def missing(self) -> str:
        return "''" if self.is_text else "nan"

    @property
    def first_value(self) -> float | str:
        return self.start if self.start is not None else "" if self.is_text else math.nan

    def code(self) -> Code:
        self.typed(None, loosely=True)
        return Code.stored(self.source, self.variable.length, self.width) if self.is_text else Code(self.source)

    def typed(self, length: int | None, *, loosely: bool = False) -> "Slot":
        """Make the variable a number, or text of that length, unless an earlier statement has settled its type."""
        if self.is_text is None:
            self.is_text = length is not None
            self.width = length or 0
            self.variable = replace(self.variable, length=length or 0)
        elif self.is_text != (length is not None) and not loosely:
            raise StandError(f"{self.name} is text in one place and a number in another.")
        return self


class DataVector:
    def __init__(self, catalog: Catalog, log: Log) -> None:
        self.catalog, self.log = catalog, log
        self.slots: dict[str, Slot] = {}

    def __iter__(self) -> Iterator[Slot]:
        return iter(self.slots.values())

    def __getitem__(self, name: str) -> Slot:
        if (key := name_key(name)) in _NOT_KEPT:
            raise unsupported(f"The variable {name.upper()}")
        if key not in self.slots:
            self.slots[key] = Slot(source=f"v{len(self.slots)}", variable=Variable(name))
        return self.slots[key]

    def automatic(self, name: str, start: float = 0.0) -> Slot:
        """Return a numeric variable that the step keeps for the program, and does not write."""
        slot = self[name].typed(None)
        slot.start = start
        slot.retained = True
        slot.automatic = True
        slot.given = True
        return slot

    def listed(self, names: NameList) -> list[Slot]:
        known = {slot.name: bool(slot.is_text) for slot in self if not slot.automatic}
        return [self[name] for name in expand_names(names, known)]

    def of_column(self, column: SasColumn) -> Slot:
        """Return the variable for a column. The first data set that has a length, a label or a format gives it."""
        slot = self[column.name]
        is_new = slot.is_text is None
        before = slot.variable
        slot.typed(column.length)
        slot.variable = replace(
            column.variable if is_new else before,
            name=before.name,
            label=before.label if before.label or "label" in slot.declared else column.variable.label,
            format=before.format or column.variable.format,
            seconds_per_unit=before.seconds_per_unit or column.variable.seconds_per_unit,
        )
        if slot.is_text and not slot.variable.length:
            slot.width = max(slot.width, column.width)
        slot.retained = slot.given = slot.is_read = True
        return slot

    def declare(self, attribute: Attribute) -> None:
        value = attribute.value
        for slot in self.listed(attribute.names):
            slot.declared |= {attribute.kind}
            if isinstance(value, int):
                self._length(slot, value, is_text=attribute.is_text)
            elif isinstance(value, str):
                slot.variable = replace(slot.variable, label=value)
            else:
                self._format(slot, value, reads=attribute.kind == "informat")

    def _length(self, slot: Slot, length: int, *, is_text: bool) -> None:
        slot.typed(length if is_text else None)
        if not is_text:
            slot.stored_bytes = length
        elif slot.variable.length not in (0, length):
            self.log.note(
                "length-kept", f"{slot.name} has the length {slot.variable.length} already, and as in SAS keeps it."
            )

    def _format(self, slot: Slot, format_: Format | None, *, reads: bool) -> None:
        format_ = format_.for_text() if format_ and slot.is_text else format_
        if format_ and not format_.of_text:
            slot.typed(None)
        elif format_ and slot.is_text is None:
            width = informats.width(format_, self.catalog) if reads else format_.width_in(self.catalog)
            slot.typed(width or USUAL_LENGTH)
        elif format_:
            slot.typed(0)
        if reads:
            slot.informat = format_
        else:
            slot.variable = with_format(slot.variable, format_)
