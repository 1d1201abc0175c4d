"""A DATA step's variables, and what the step adds to expressions: arrays, LAG, OF and conversion between types."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from stand.data.source import Variable, name_key
from stand.errors import Log, StandError, unsupported
from stand.language.conditions import expressions
from stand.language.conditions.compiler import Code, Compiler, Remarks
from stand.language.conditions.expressions import Call, Constant, Conversion, Expression, Name, Of, Operation
from stand.language.conditions.words import NameList, Pattern, expand_names
from stand.language.formats import informats
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.sas.data_step.nodes import Array, Attribute, Initial, size_of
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
    """SAS's program data vector: the step's variables, in the order in which its statements first name them."""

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
        slot.retained = slot.automatic = slot.given = True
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


_AS_TEXT, _AS_NUMBER = Format("BEST", 12), Format("", 32)


@dataclass(frozen=True)
class Elements:
    name: str
    bounds: tuple[tuple[int, int], ...]
    slots: list[Slot]
    is_text: bool

    def slot(self, *subscripts: float) -> Slot:
        place = 0
        for value, (low, high) in zip(subscripts, self.bounds, strict=True):
            if not low <= value < high + 1:
                shown = "missing" if math.isnan(value) else f"{value:g}"
                raise StandError(f"A subscript of the array {self.name} is {shown}, outside {low} to {high}.")
            place = place * (high - low + 1) + int(value) - low
        return self.slots[place]


@dataclass(frozen=True)
class _Compiled(Expression):
    code: Code


class StepCompiler(Compiler):
    """A compiler for a DATA step. Variables are locals of its function, but those of arrays lie in the list `m`."""

    def __init__(self, vector: DataVector, remarks: Remarks) -> None:
        super().__init__(self._variable, vector.catalog, remarks)
        self.vector = vector
        self.arrays: dict[str, Elements] = {}

    def declare(self, array: Array) -> None:
        size = size_of(array.bounds)
        stem = f"{array.name} " if array.temporary else array.name  # no variable can have such a name
        slots = self.vector.listed(array.members or tuple(f"{stem}{number + 1}" for number in range(size)))
        if array.bounds and len(slots) != size:
            raise StandError(f"The array {array.name} has {size} elements, but {len(slots)} variables.")
        is_text = array.is_text or any(slot.is_text for slot in slots) or array.members == (Pattern(texts=(True,)),)
        for slot in slots:
            if slot.is_text is None and not is_text and 3 <= array.length <= 8:
                slot.stored_bytes = array.length
            slot.typed(array.length or USUAL_LENGTH if is_text else None)
            slot.automatic |= array.temporary
            slot.retained |= array.temporary or bool(array.initial)
        self.start_with(slots, array.initial)
        self.arrays[array.name.lower()] = Elements(array.name, array.bounds or ((1, len(slots)),), slots, is_text)

    def start_with(self, slots: Sequence[Slot], values: Sequence[float | str | None]) -> None:
        for slot, value in zip(slots, values, strict=False):
            slot.typed(len(value) or 1 if isinstance(value, str) else None)
            slot.start = value
            slot.given = True
            if isinstance(value, str):
                slot.start = self.remarks.cut(slot.name, slot.variable.length, value.rstrip(" "))

    def value(self, node: Expression) -> Code:
        if isinstance(node, Operation) and node.operator in ("and", "or") and has_lag(node):
            # SAS calls LAG even where the first operand has settled the outcome.
            return Code.truth(f"({(' & ' if node.operator == 'and' else ' | ').join(map(self.test, node.operands))})")
        if isinstance(node, Operation) and isinstance(among := node.operands[-1], Of):
            return self._in_array(node.operator, node.operands[0], among)
        if isinstance(node, Operation) and node.operator.rstrip(":") in (*expressions.COMPARISONS, "in"):
            self._type_by_partner(*node.operands[:2])
        return node.code if isinstance(node, _Compiled) else super().value(node)

    def test(self, node: Expression) -> str:
        code = self.value(node)
        return super().test(_Compiled(self.as_number(code, "A condition")))

    def as_number(self, code: Code, what: str) -> Code:
        if not code.is_text:
            return code
        self.vector.log.note("text-as-number", "text is read as a number, as SAS does.")
        return self.value(Conversion(True, _Compiled(Code.text(f"{code.bare}.strip(' ')", 0)), _AS_NUMBER))

    def as_text(self, code: Code, what: str) -> Code:
        if code.is_text:
            return code
        self.vector.log.note("number-as-text", "a number is written as text, with blanks in front, as SAS does.")
        return self.put(code, _AS_TEXT)

    def call(self, name: str, arguments: Sequence[Expression]) -> Code:
        if name in self.arrays:
            return self._element(self.arrays[name], arguments)
        if name in expressions.OF_ARRAYS:
            return self._size(name, arguments)
        if match := expressions.OF_EARLIER_ROWS.fullmatch(name):
            return self._lag_or_dif(match[1], int(match[2] or 1), arguments)
        return super().call(name, self.spread(arguments))

    def spread(self, arguments: Sequence[Expression]) -> list[Expression]:
        """Return the arguments, with each list after OF replaced by its variables."""
        spread: list[Expression] = []
        for argument in arguments:
            spread += [Name(x.name) for x in self.slots_of(argument.names)] if isinstance(argument, Of) else [argument]
        return spread

    def slots_of(self, names: NameList) -> Iterator[Slot]:
        """Yield the variables of a list, in which an array's name stands for its elements."""
        for item in names:
            array = self.arrays.get(item.lower()) if isinstance(item, str) else None
            yield from array.slots if array else self.vector.listed((item,))

    def assignment(self, target: Expression, value: Expression) -> str:
        """Return the source that gives a variable or an array's element a value."""
        match target:
            case Name():
                slot = self.slot(target)  # it is named before those of the value
                code = self.value(value)
                slot.typed(code.length, loosely=True).given = True
                return f"{slot.source} = {self._as_held(slot, code, value)}"
            case Call(name, arguments) if name in self.arrays:
                return self._to_element(self.arrays[name], arguments, self.value(value))
            case Call("substr", (Name() as name, *span)) if self.slot(name).is_text:
                parts = [self.value(name), self.as_text(self.value(value), "SUBSTR")]
                parts += [self.as_number(self.value(each), "SUBSTR") for each in span]
                return f"{self.slot(name).source} = {self.applied(_overwritten, *(x.source for x in parts))}"
        raise unsupported("An assignment to anything but a variable, an array's element or SUBSTR of a variable")

    def assign(self, target: Expression, code: Code) -> str:
        return self.assignment(target, _Compiled(code))

    def addition(self, target: Expression, value: Expression) -> str:
        """Return the source of a sum statement. Its variable is retained, starts at 0 and ignores missing values."""
        array = self.arrays.get(target.name) if isinstance(target, Call) else None
        for slot in array.slots if array else [self.slot(target)] if isinstance(target, Name) else []:
            slot.typed(None)
            slot.start = slot.start if slot.given and slot.retained else 0.0
            slot.retained = True
        parts = (self.as_number(self.value(each), "A sum").source for each in (target, value))
        return self.assignment(target, _Compiled(Code(f"{self.bind(_added)}({', '.join(parts)})")))

    def call_missing(self, target: Expression) -> str:
        is_text = self.slot(target).is_text if isinstance(target, Name) else self.value(target).is_text
        return self.assignment(target, Constant("" if is_text else None))

    def slot(self, name: Name) -> Slot:
        if name.text.lower() in self.arrays:
            raise unsupported(f"The array {name.text} without a subscript")
        if name.table not in ("", "first", "last"):
            raise unsupported(f"{name.table}.{name.text} in a DATA step")
        return self.vector[f"{name.table.upper()}.{name.text}" if name.table else name.text]

    def _variable(self, name: Name) -> Code:
        slot = self.slot(name)
        slot.used = True
        slot.automatic |= bool(name.table)
        return slot.code()

    def _in_array(self, operator: str, sought: Expression, array: Of) -> Code:
        if has_lag(sought):
            raise unsupported("LAG or DIF before IN and an array")
        tests = (Operation(operator.replace("in", "eq"), (sought, each)) for each in self.spread([array]))
        return self.value(expressions.joined("or", list[Expression](tests)))

    def _type_by_partner(self, first: Expression, second: Expression) -> None:
        """Make a variable text if it is first met in a comparison with text."""
        for operand, other in ((first, second), (second, first)):
            if isinstance(operand, Name) and self.slot(operand).is_text is None:
                if isinstance(other, Constant) and isinstance(other.value, str):
                    self.slot(operand).typed(len(other.value) or 1)
                elif isinstance(other, Name) and self.slot(other).is_text:
                    self.slot(operand).typed(self.slot(other).variable.length)

    def _as_held(self, slot: Slot, code: Code, value: Expression) -> str:
        """Return the source of a value as the variable holds it."""
        length = slot.variable.length
        if not slot.is_text:
            return self.as_number(code, slot.name).source
        if not code.is_text:
            return f"{self.put(code, Format('BEST', min(length, 32) or 12)).source}.rjust({length:d})"
        if not length or (isinstance(value, Constant | Name | Conversion) and 0 < (code.length or 0) <= length):
            return code.bare
        return self.applied(lambda text: self.remarks.cut(slot.name, length, text), code.bare)

    def _subscripts(self, array: Elements, arguments: Sequence[Expression]) -> list[str]:
        if len(arguments) != len(array.bounds):
            raise StandError(f"The array {array.name} needs {len(array.bounds)} subscripts.")
        return [self.as_number(self.value(each), "A subscript").source for each in arguments]

    def _element(self, array: Elements, arguments: Sequence[Expression]) -> Code:
        subscripts = self._subscripts(array, arguments)
        source = f"m[{self.applied(lambda *at: int(array.slot(*at).source[1:]), *subscripts)}]"
        if not array.is_text:
            return Code(source)
        width = self.applied(lambda *at: array.slot(*at).width, *subscripts)
        return Code(f"{source}.ljust({width})", array.slots[0].variable.length if array.slots else 0, source)

    def _to_element(self, array: Elements, arguments: Sequence[Expression], code: Code) -> str:
        def held(value: str | float, *at: float) -> str:
            variable = array.slot(*at).variable
            if isinstance(value, str):
                return self.remarks.cut(variable.name, variable.length, value)
            width = min(variable.length, 32) or 12
            return Format("BEST", width).put(value, self.catalog, variable.length or width)

        for slot in array.slots:
            slot.given = True
        element = self._element(array, arguments)
        if not element.is_text:
            return f"{element.source} = {self.as_number(code, array.name).source}"
        return f"{element.bare} = {self.applied(held, code.bare or code.source, *self._subscripts(array, arguments))}"

    def _size(self, name: str, arguments: Sequence[Expression]) -> Code:
        match arguments:
            case [Name(array)] if array.lower() in self.arrays:
                low, high = self.arrays[array.lower()].bounds[0]
            case [Name(array), Constant(float(n))] if array.lower() in self.arrays and n >= 1:
                if n > len(bounds := self.arrays[array.lower()].bounds):
                    raise StandError(f"The array {array} has no dimension {n:g}.")
                low, high = bounds[int(n) - 1]
            case _:
                raise unsupported(f"{name.upper()} of anything but an array")
        return Code(self.bind(float({"dim": high - low + 1, "lbound": low, "hbound": high}[name])))

    def _lag_or_dif(self, name: str, distance: int, arguments: Sequence[Expression]) -> Code:
        if len(arguments) != 1 or any(call.name in self.arrays for call in expressions.within(arguments, Call)):
            raise unsupported(f"{name.upper()} of an array's element, or of several values,")
        code = self.value(arguments[0])
        if name == "dif":
            source = self.as_number(code, "DIF").source
            before = _lag_queue(distance, math.nan)
            return Code(f"{self.bind(lambda value: value - before(value))}({source})")
        source = f"{self.bind(_lag_queue(distance, '' if code.is_text else math.nan))}({code.bare or code.source})"
        return Code(source) if code.length is None else Code.stored(source, code.length, code.length)


def has_lag(tree: Expression | None) -> bool:
    return any(expressions.OF_EARLIER_ROWS.fullmatch(call.name) for call in expressions.within(tree, Call))


def _lag_queue(distance: int, missing: object) -> Callable[[object], float]:
    """Return a LAG, which gives what it was given so many calls ago. That need not be so many rows ago."""
    waiting: deque[object] = deque([missing] * distance)

    def lag(value: object) -> float:
        waiting.append(value)
        return waiting.popleft()  # type: ignore[return-value]

    return lag


def _added(total: float, value: float) -> float:
    return total if value != value else value if total != total else total + value


def _overwritten(text: str, part: str, position: float, length: float | None = None) -> str:
    size = len(text) - position + 1 if length is None else length
    if not (position >= 1 and size >= 1 and position + size - 1 <= len(text)):
        raise StandError(f"SUBSTR cannot write {size:g} characters at {position:g} of a text of length {len(text)}.")
    start = int(position) - 1
    end = int(position) - 1 + int(size)
    return (text[:start] + part[: end - start].ljust(end - start) + text[end:]).rstrip(" ")
