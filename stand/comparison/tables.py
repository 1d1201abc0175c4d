"""Compares two documents, table by table and cell by cell."""

import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from stand.comparison import masks, pairing, surrounding_text
from stand.comparison.cells import (
    in_digits_only,
    is_statistic,
    is_value,
    mismatch,
    mismatch_in_substance,
    squeezed,
    unstyled,
)
from stand.comparison.comparison import Difference, Findings
from stand.comparison.document import Document, DocumentTable, RepeatedCell
from stand.report.model import Column, Row, Table
from stand.report.numbers import Printed

_BARE_LIMITS_HEADING = re.compile(r"[\d.]+% (ci|cl|confidence (interval|limits))", re.IGNORECASE)
CellPlace = tuple[int, int]  # a row and a column


def renamer(mapping: Mapping[str, str]) -> Callable[[str], str]:
    """Return a function that replaces whole labels or words all at once, so that two labels can change places."""
    names = {" ".join(str(old).split()): str(new) for old, new in mapping.items() if str(old).strip()}
    words = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w.])(?:{words})(?!\w|\.\d)")
    return lambda text: pattern.sub(lambda match: names[match[0]], text) if names else text


def renamed(document: Document, mapping: Mapping[str, str]) -> Document:
    rename = renamer(mapping)

    def renamed_table(table: DocumentTable) -> DocumentTable:
        labels = set(pairing.label_columns(table.rows))
        rows = [
            tuple(rename(x) if at in labels and not isinstance(x, Printed) else x for at, x in enumerate(row))
            for row in table.rows
        ]
        columns = [x if rename(x.name) == x.name else Column((rename(x.name),)) for x in table.columns]
        return replace(
            table,
            columns=columns,
            rows=rows,
            above=tuple(map(rename, table.above)),
            header=tuple(map(rename, table.header)),
            page_texts=[[(kind, rename(text)) for kind, text in page] for page in table.page_texts],
        )

    lines = {masks.key(rename(text)): (kind, rename(text)) for kind, text in document.lines.values()}
    return replace(document, tables=list(map(renamed_table, document.tables)), lines=lines) if mapping else document


def compare_documents(base: Document, new: Document, *, half_even: bool = False) -> Findings:
    findings = Findings(masked=list(base.masked | new.masked))
    for side, document in (("base", base), ("new", new)):
        for what, may_hold_table in document.unread:
            (findings.not_compared if may_hold_table else findings.unread).append(f"{side}: {what}")
        if not document.tables:
            findings.note("no-table", f"The {side} side holds no table.")
    pairs = pairing.tables(base.tables, new.tables)
    paired = []
    for place, table in enumerate(base.tables):
        if place in pairs:
            paired.append((_name(place, table), table, new.tables[pairs[place]]))
            _compare_tables(*paired[-1], findings, half_even)
        else:
            findings.differences.append(Difference(_name(place, table), "", "", "(the table)", "(no such table)"))
    findings.differences += surrounding_text.result_differences(paired, base, new)
    counted = {(each.base, each.new) for each in findings.differences}
    titles = surrounding_text.title_differences(paired, base, new)
    findings.titles = [each for each in titles if (each.base, each.new) not in counted]
    taken = set(pairs.values())
    alone = [_name(at, x) for at, x in enumerate(new.tables) if at not in taken and not x.optional]
    findings.only_new += alone
    findings.new_tables = len(alone)
    findings.mapping |= _kept_headings(findings.mapping, base)
    return findings


def _kept_headings(mapping: Mapping[str, str], base: Document) -> dict[str, str]:
    """Map each heading that holds a renamed one as a word to itself, so that it stays."""
    rename = renamer(mapping)
    names = (column.name for table in base.tables for column in table.columns)
    return {name: name for name in names if name not in mapping and rename(name) != name}


def _name(place: int, table: DocumentTable) -> str:
    return f"Table {place + 1}" + (f" ({table.title})" if table.title else "")


def _row_name(row: Row, place: int, labels: list[int]) -> str:
    words = [row[x] for x in labels if row[x]] or [re.split("[=<>]", x)[0].strip() for x in row[:1] if is_statistic(x)]
    return ", ".join(words) or f"row {place + 1}"


def _in_one_form(
    name: str, base: DocumentTable, new: DocumentTable, findings: Findings
) -> tuple[DocumentTable, DocumentTable]:
    """Return both tables with their confidence limits in as many columns, and with wrapped cells whole."""
    base_pairs, new_pairs = (len(pairing.limit_pairs(table)) for table in (base, new))
    if (base_pairs - new_pairs) * (len(base.columns) - len(new.columns)) > 0:
        base, new = map(pairing.with_limits_joined, (base, new))
        forms = ("two columns", "one column") if base_pairs > new_pairs else ("one column", "two columns")
        findings.style.append(Difference(name, "(limits)", "", *forms))
    if len(base.columns) == len(new.columns) > 1:
        base, new = pairing.with_wrapped_rows_joined(base, new), pairing.with_wrapped_rows_joined(new, base)
    return base, new


def _compare_tables(name: str, base: DocumentTable, new: DocumentTable, findings: Findings, half_even: bool) -> None:
    base, new = _in_one_form(name, base, new, findings)
    columns = dict(sorted(pairing.columns(base, new).items()))
    base_rows = [tuple(row[place] for place in columns) for row in base.rows]
    rows = pairing.rows(base_rows, [tuple(row[x] for x in columns.values()) for row in new.rows]) if columns else {}
    headings = _compare_headings(name, base, new, columns, findings)
    labels = pairing.label_columns(base.rows)
    changed: dict[CellPlace, str] = {}
    restyled: dict[CellPlace, str] = {}
    reported = set()
    for place, row in enumerate(base.rows if columns else []):
        label = _row_name(row, place, labels)
        if place not in rows:
            findings.differences.append(Difference(name, label, "", " | ".join(row), "(no such row)"))
        for column, partner in columns.items() if place in rows else ():
            cell, other = row[column], new.rows[rows[place]][partner]
            if not half_even and type(cell) is type(other) is str and cell == other:
                findings.cells += bool(cell)  # most cells, so they take the short way
                continue
            cell, other = _as_printed((base, place, column), (new, rows[place], partner))
            findings.cells += bool(cell or other)
            # A label that is printed once is one difference, however many rows it stands for.
            echo = isinstance(cell, RepeatedCell) and (column, cell, other) in reported
            if echo or not mismatch(cell, other, half_even=half_even):
                continue
            reported.add((column, cell, other))
            difference = Difference(name, label, _heading(base, column), str(cell), str(other))
            if change := mismatch_in_substance(cell, other, half_even=half_even):
                findings.differences.append(difference._replace(difference=change.difference, places=change.places))
                changed[place, column] = f"{cell} → {other}"
                if change.places and in_digits_only(unstyled(cell), unstyled(other)):
                    findings.in_digits.append(findings.differences[-1])
            else:
                findings.style.append(difference)
                restyled[place, column] = f"{cell} ≈ {other}"
    findings.mapping |= {a: b for at, (a, b) in headings.items() if a and all(x != at for _, x in changed) and rows}
    _record_only_new(name, new, set(rows.values()), set(columns.values()), findings)
    if any(a > b for a, b in itertools.pairwise(rows[place] for place in sorted(rows))):
        findings.note("row-order", f"{name}: the rows are in another order.")
    findings.marked.append(_marked(name, base, rows, columns, changed, restyled))


def _as_printed(*sides: tuple[DocumentTable, int, int]) -> list[str]:
    """Return two cells. A blank stands for the figure above it only if the other side would leave that blank too."""
    cells = [table.rows[row][column] for table, row, column in sides]
    for side, (table, row, column) in enumerate(reversed(sides)):
        if isinstance(cells[side], RepeatedCell) and is_value(cells[side]):
            repeated = [isinstance(cell, RepeatedCell) for cell in table.rows[row]]
            printed_again = column > 0 and repeated[column - 1] and not repeated[column]
            if printed_again or column not in table.grouped:
                cells[side] = ""
    return cells


def _heading(table: DocumentTable, column: int) -> str:
    return table.columns[column].name or f"column {column + 1}"


def _compare_headings(
    name: str, base: DocumentTable, new: DocumentTable, columns: pairing.Pairs, findings: Findings
) -> dict[int, tuple[str, str]]:
    """Record the headings that differ. Return, by column, those that have a partner in other words."""
    reworded: dict[int, tuple[str, str]] = {}
    for place, base_name in enumerate(column.name for column in base.columns):
        new_name = new.columns[columns[place]].name if place in columns else "(no such column)"
        if place in columns and (squeezed(base_name) == squeezed(new_name) or not mismatch(base_name, new_name)):
            continue
        difference = Difference(name, "(heading)", _heading(base, place), base_name, new_name, in_heading=True)
        unnamed_limits = not (base_name and new_name) and pairing.LIMITS_HEADING.search(base_name + new_name)
        if place in columns and (
            unnamed_limits
            or _is_bare_limits_heading(base, new, columns, place)
            or not mismatch_in_substance(base_name, new_name)
        ):
            findings.style.append(difference)
        else:
            findings.differences.append(difference)
            reworded |= {place: (base_name, new_name)} if place in columns else {}
    return reworded


def _is_bare_limits_heading(base: DocumentTable, new: DocumentTable, columns: pairing.Pairs, place: int) -> bool:
    """Tell whether a heading such as "95% CI" ends its partner's, and on both sides follows the same estimate."""
    base_name, new_name = base.columns[place].name, new.columns[columns[place]].name
    follows = columns.get(place - 1) == columns[place] - 1
    return follows and bool(_BARE_LIMITS_HEADING.fullmatch(base_name)) and new_name.endswith(f" {base_name}")


def _record_only_new(name: str, new: DocumentTable, rows: set[int], columns: set[int], findings: Findings) -> None:
    findings.only_new += [f"{name}: column {x.name}" for at, x in enumerate(new.columns) if at not in columns]
    labels = pairing.label_columns(new.rows) if len(rows) < len(new.rows) else []
    for at, row in enumerate(new.rows if columns else []):
        if at not in rows:
            label = _row_name(row, at, labels)
            findings.differences.append(Difference(name, label, "", "(no such row)", " | ".join(row)))


def _marked(
    name: str,
    base: DocumentTable,
    rows: pairing.Pairs,
    columns: pairing.Pairs,
    changed: dict[CellPlace, str],
    restyled: dict[CellPlace, str],
) -> Table:
    """Return the base's table for the report, with the differing cells marked."""
    places = range(len(base.columns))
    texts = restyled | changed
    shown = [tuple(texts.get((at, x), row[x]) for x in places) for at, row in enumerate(base.rows)]
    alone = {(at, x) for at in range(len(shown)) for x in places if at not in rows or x not in columns}
    numeric = [all(is_value(row[x]) or not row[x] for row in base.rows) for x in places]
    headings = tuple(Column(base.columns[x].path, numeric[x]) for x in places)
    return Table(headings, shown, caption=(name,), stub=1, marked=frozenset(alone | changed.keys()))
