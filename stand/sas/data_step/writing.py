"""What a DATA step writes: rows of data sets, and lines of the log."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from stand.errors import Log, StandError
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.sas.data_step.nodes import Field, Move
from stand.sas.data_step.variables import Slot
from stand.sas.tables.table import SasColumn, SasTable, Values

VALUES_AT_ONCE = 200_000  # that are Python objects
MOST_ROWS = 10_000_000  # that a step writes to a data set, beyond twice those that it can read
MOST_VALUES = 200_000_000  # likewise
MOST_LINES = 100_000  # that a step puts in the log


class RowCollector:
    """The rows of one data set. The step adds each row's values to one flat list, which is emptied now and then."""

    def __init__(self, slots: Sequence[Slot], rows_read: int) -> None:
        self.slots, self.flat, self.size = slots, list[Any](), 0
        self.parts: list[list[Values]] = [[] for _ in slots]
        self.width = len(slots) or 1
        self.most = 2 * rows_read + min(MOST_ROWS, MOST_VALUES // self.width)

    def flush(self) -> None:
        count = len(self.flat) // self.width
        for place, (slot, parts) in enumerate(zip(self.slots, self.parts, strict=True)):
            parts.append(np.fromiter(self.flat[place :: self.width], object if slot.is_text else float, count))
        self.flat.clear()
        self.size += count
        if self.size > self.most:
            raise StandError(
                f"The step writes more than {self.most:,} rows, which is the limit. Does a loop never end?"
            )

    def table(self) -> SasTable:
        self.flush()
        columns = []
        for slot, parts in zip(self.slots, self.parts, strict=True):
            values = np.concatenate(parts)
            parts.clear()
            if not slot.is_text:
                values[np.isinf(values)] = np.nan
            if slot.stored_bytes < 8:  # SAS keeps the first bytes, without rounding
                values.view(np.int64)[:] &= -1 << 8 * (8 - slot.stored_bytes)
            columns.append(SasColumn(slot.variable, values))
        return SasTable(columns, self.size)


class PutLog:
    """The log, as PUT writes to it."""

    def __init__(self, log: Log, catalog: Catalog) -> None:
        self.log, self.catalog = log, catalog
        self.line, self.at, self.count = "", 0, 0

    def text(self, text: str) -> None:
        self.line = self.line[: self.at].ljust(self.at) + text + self.line[self.at + len(text) :]
        self.at += len(text)
        if self.at > 32_767:
            self.end()

    def move(self, move: Move) -> None:
        if move.sign == "/":
            self.end()
        else:
            self.at = max(0, move.columns - 1 if move.sign == "@" else self.at + move.columns)

    def writer(self, field: Field, slot: Slot) -> Callable[[Any], None]:
        def write(value: Any) -> None:
            format_ = field.format or Format.parse(slot.variable.format or ("$." if slot.is_text else "best12."))
            format_ = format_.for_text() if slot.is_text else format_
            text = format_.put(value, self.catalog, format_.width_in(self.catalog) or slot.width)
            if field.listed:
                text = f"{slot.name}={text.strip() or ' '} " if field.named else f"{text.strip() or ' '} "
            self.text(text)

        return write

    def end(self) -> None:
        self.log.put(self.line.rstrip())
        self.line, self.at, self.count = "", 0, self.count + 1
        if self.count > MOST_LINES:
            raise StandError(f"The step puts more than {MOST_LINES:,} lines in the log, which is the limit.")
