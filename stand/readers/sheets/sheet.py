"""What the reader of each kind of workbook gives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

Cells = tuple[int, dict[int, Any]]  # a row's number, and its values by column; both count from 1
UNCOMPUTED = object()  # a formula without a stored value


@dataclass(frozen=True)
class Sheet:
    """One sheet. Only the cells that hold something are ever listed, so a stray far corner costs nothing."""

    name: str
    rows: Callable[[], Iterator[Cells]]
    merges: Callable[[], Mapping[tuple[int, int], int]] = field(default=dict)  # the last row, by the first cell
    spans: Callable[[], Mapping[tuple[int, int], int]] = field(default=dict)  # the last column, likewise
    columns: Callable[[], set[int] | None] = field(
        default=lambda: None
    )  # all that may be used, if that is quickly known
