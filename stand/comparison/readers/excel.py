"""Reads a workbook as a report, such as ODS EXCEL writes: titles and tables down each sheet."""

import itertools
import operator
import re
from collections.abc import Iterator
from typing import Any

from stand.comparison.document import Content, PageBreak, Part, RawCell, RawRow, TextPart, check_width
from stand.data.values import plain
from stand.errors import StandError
from stand.readers.sheets.sheet import UNCOMPUTED, Cells, Sheet
from stand.report import numbers

_PLACEHOLDERS = re.compile(r"[#0?,]*[#0?](?:\.([#0?]*))?")
_TOKENS = re.compile(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].|(.)')
_CONDITION = re.compile(r"\[(<=|>=|<>|[<>=])(-?\d*\.?\d+)\]")
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne}


def is_report(sheets: list[Sheet]) -> bool:
    """Tell whether the workbook holds more than one table that starts with its header."""
    heads = [(sheet, head) for sheet in sheets if (head := list(itertools.islice(sheet.rows(), 50)))]
    if len(heads) != 1:
        return len(heads) > 1
    sheet, head = heads[0]
    return len(head[0][1]) == 1 < max(len(cells) for _, cells in head) or bool(sheet.merges())


def read(sheets: list[Sheet], name: str) -> Content:
    content = Content()
    for sheet in sheets:
        down, across = sheet.merges(), sheet.spans()
        # A blank row ends a table.
        for _, block in itertools.groupby(enumerate(sheet.rows()), lambda each: each[1][0] - each[0]):
            content.parts += _block([row for _, row in block], dict(down), dict(across), name)
        content.parts.append(PageBreak())
    return content


def _block(
    rows: list[Cells], down: dict[tuple[int, int], int], across: dict[tuple[int, int], int], name: str
) -> Iterator[Part | RawRow]:
    columns = sorted({column for _, cells in rows for column in cells})
    check_width(len(columns), name)
    full = [number for number, cells in rows if len(cells) > 1 or columns[0] not in cells] or [0]
    covered: dict[int, int] = {}  # by column, the last row of a cell that reaches down
    for number, values in rows:
        cells = []
        reach = 0
        for column in columns:
            if column > reach:
                reach = across.get((number, column), column)
                text = _shown(values.get(column), name)
                continues = covered.get(column, 0) >= number
                cells.append(RawCell.in_grid(text, column, reach + 1 - column, continues=continues))
                covered[column] = max(covered.get(column, 0), down.get((number, column), 0))
        # Above and below the table, a row with only its first cell is a title or a footnote.
        yield RawRow(cells if full[0] <= number <= full[-1] else cells[:1], False)
    yield TextPart("")


def _shown(value: Any, name: str) -> str:
    """Return the cell as the sheet shows it. A number keeps its whole value too."""
    if value is UNCOMPUTED:
        raise StandError(f"{name} has a formula that was never computed. Open the workbook and save it.")
    if not isinstance(value, tuple):
        return "" if value is None else str(plain(value))
    number = value[0]
    code = _section(*value)
    tokens = _TOKENS.findall(code)
    bare = "".join(x for *_, x in tokens)
    places = [at for at, (*_, x) in enumerate(tokens) if x and x in "#0?"]
    # What the format adds, such as a bound or a flag. The number keeps its own sign.
    literals = [(quoted or escaped or (x if x in "<>" else "")) for quoted, escaped, x in tokens]
    if not places and "".join(literals).strip() and "general" not in bare.lower():
        return "".join(literals)
    digits = _PLACEHOLDERS.search(bare)
    if not digits or "E" in bare.upper():
        return numbers.Printed.of(f"{number:.12g}", number)
    before, after = (re.sub(r"[-(){}$,]", "", "".join(x)) for x in (literals[: places[0]], literals[places[-1] :]))
    shown = numbers.fixed(number * (100 if "%" in bare else 1), len(digits[1] or ""))
    if before.strip() or after.strip():
        return f"{before}{shown}{'%' * ('%' in bare)}{after}"
    return numbers.Printed.joined("{}%" if "%" in bare else "{}", shown)


def _section(number: float, code: str) -> str:
    """Return the part of a format that applies: by its condition, or else in the order positive, negative, zero."""
    sections = re.findall(r'(?:"[^"]*"|\\.|[^;])+', code) or [""]
    tests = [_CONDITION.search(section) for section in sections]
    if any(tests):
        holds = (not test or _TESTS[test[1]](number, float(test[2])) for test in tests)
        return str(next(itertools.compress(sections, holds), ""))
    place = 1 if number < 0 else 2 if number == 0 else 0
    return str(sections[place if place < len(sections) else 0])
