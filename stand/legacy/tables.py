"""Two documents compared, cell by cell."""

import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from stand.legacy import masks, pairing
from stand.legacy.cells import is_value, mismatch, squeezed
from stand.legacy.document import Document, Found
from stand.legacy.findings import Difference, Findings
from stand.report.model import Column, Row, Table
from stand.report.numbers import Printed


def renamer(mapping: Mapping[str, str]) -> Callable[[str], str]:
    """Replaces whole labels or whole words, all at once, so that two labels can change places."""
    spelled = {" ".join(str(old).split()): str(new) for old, new in mapping.items() if str(old).strip()}
    words = "|".join(map(re.escape, sorted(spelled, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w.])(?:{words})(?!\w|\.\d)")
    return lambda text: pattern.sub(lambda found: spelled[found[0]], text) if spelled else text


def renamed(document: Document, mapping: Mapping[str, str]) -> Document:
    rename = renamer(mapping)

    def table(found: Found) -> Found:
        labels = set(pairing.label_columns(found.rows))
        rows = [
            tuple(rename(x) if at in labels and not isinstance(x, Printed) else x for at, x in enumerate(row))
            for row in found.rows
        ]
        columns = [Column((rename(column.name),)) for column in found.columns]
        return replace(
            found,
            columns=columns,
            rows=rows,
            above=tuple(map(rename, found.above)),
            header=tuple(map(rename, found.header)),
        )

    lines = {masks.key(rename(text)): (kind, rename(text)) for kind, text in document.lines.values()}
    return replace(document, tables=list(map(table, document.tables)), lines=lines) if mapping else document


def compare_documents(base: Document, new: Document, *, half_even: bool = False) -> Findings:
    findings = Findings(masked=list(base.masked | new.masked), titles=_titles(base, new))
    for side, document in (("base", base), ("new", new)):
        findings.unread += [f"{side}: {what}" for what in document.unread]
        findings.notes += [] if document.tables else [f"The {side} side holds no table."]
    pairs = pairing.tables(base.tables, new.tables)
    for place, table in enumerate(base.tables):
        if place in pairs:
            _table(_name(place, table), table, new.tables[pairs[place]], findings, half_even)
        else:
            findings.differences.append(Difference(_name(place, table), "", "", "(the table)", "(no such table)"))
    paired = set(pairs.values())
    findings.only_new += [_name(at, x) for at, x in enumerate(new.tables) if at not in paired and not x.optional]
    return findings


def _name(place: int, table: Found) -> str:
    return f"Table {place + 1}" + (f" ({table.title})" if table.title else "")


def _row_name(row: Row, place: int, labels: list[int]) -> str:
    words = [row[x] for x in labels if row[x]] or [x.split("=")[0].strip() for x in row[:1] if "=" in x]
    return ", ".join(words) or f"row {place + 1}"


def _table(name: str, base: Found, new: Found, findings: Findings, half_even: bool) -> None:
    columns = dict(sorted(pairing.columns(base, new).items()))
    headings = [column.name or f"column {place + 1}" for place, column in enumerate(base.columns)]
    shown, marked = [list(row) for row in base.rows], set()
    base_labels, new_labels = pairing.label_columns(base.rows), pairing.label_columns(new.rows)
    for place, own in enumerate(column.name for column in base.columns):
        other = new.columns[columns[place]].name if place in columns else "(no such column)"
        if squeezed(own) != squeezed(other) and (place not in columns or mismatch(own, other)):
            findings.differences.append(Difference(name, "(heading)", headings[place], own, other))
            marked |= {(row, place) for row in range(len(shown))} if place not in columns else set()
    cut = [
        [tuple(row[x] for x in places) for row in table.rows]
        for table, places in ((base, columns), (new, columns.values()))
    ]
    rows = pairing.rows(*cut) if columns else {}
    for place, row in enumerate(base.rows if columns else []):
        label = _row_name(row, place, base_labels)
        if place not in rows:
            findings.differences.append(Difference(name, label, "", " | ".join(row), "(no such row)"))
            marked |= {(place, column) for column in range(len(row))}
            continue
        for column, partner in columns.items():
            own, other = row[column], new.rows[rows[place]][partner]
            findings.cells += bool(own or other)
            if found := mismatch(own, other, half_even=half_even):
                findings.differences.append(
                    Difference(name, label, headings[column], str(own), str(other), found.difference, found.places)
                )
                shown[place][column] = f"{own} → {other}"
                marked.add((place, column))
    paired_rows, paired_columns = set(rows.values()), set(columns.values())
    findings.only_new += [f"{name}: column {x.name}" for at, x in enumerate(new.columns) if at not in paired_columns]
    findings.only_new += [
        f"{name}: row {_row_name(x, at, new_labels)}" for at, x in enumerate(new.rows) if at not in paired_rows
    ]
    if any(a > b for a, b in itertools.pairwise(rows[place] for place in sorted(rows))):
        findings.notes.append(f"{name}: the rows are in another order.")
    numeric = [all(is_value(row[at]) or not row[at] for row in base.rows) for at in range(len(headings))]
    report = tuple(Column((heading,), is_number) for heading, is_number in zip(headings, numeric, strict=True))
    findings.marked.append(Table(report, list(map(tuple, shown)), (name,), stub=1, marked=frozenset(marked)))


def _titles(base: Document, new: Document) -> list[Difference]:
    found = []
    for kind in ("title", "footnote"):
        own, other = (
            [text for key, (is_a, text) in a.lines.items() if is_a == kind and key not in b.lines]
            for a, b in ((base, new), (new, base))
        )
        found += [
            Difference(f"{kind}s".capitalize(), kind, "", a, b)
            for a, b in itertools.zip_longest(own, other, fillvalue="")
        ]
    both = {key for key, (kind, _) in base.lines.items() if kind == "title" == new.lines.get(key, ("",))[0]}
    orders = ([side.lines[key][1] for key in side.lines if key in both] for side in (base, new))
    moved = [(a, b) for a, b in zip(*orders, strict=True) if masks.key(a) != masks.key(b)]
    return found + [Difference("Titles", "order", "", *pair) for pair in moved[:1]]
