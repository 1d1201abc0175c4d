"""Two documents compared, cell by cell."""

import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from stand.comparison import masks, pairing, surrounding_text
from stand.comparison.cells import (
    BARE_LIMITS,
    LIMITS,
    in_digits_only,
    is_statistic,
    is_value,
    mismatch,
    squeezed,
    substance,
    unstyled,
)
from stand.comparison.comparison import Difference, Findings
from stand.comparison.document import MAY_HOLD_TABLES, Document, Found, Repeated
from stand.report.model import Column, Row, Table
from stand.report.numbers import Printed

Place = tuple[int, int]  # a row and a column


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
        columns = [x if rename(x.name) == x.name else Column((rename(x.name),)) for x in found.columns]
        return replace(
            found,
            columns=columns,
            rows=rows,
            above=tuple(map(rename, found.above)),
            header=tuple(map(rename, found.header)),
            beside=[[(kind, rename(text)) for kind, text in page] for page in found.beside],
        )

    lines = {masks.key(rename(text)): (kind, rename(text)) for kind, text in document.lines.values()}
    return replace(document, tables=list(map(table, document.tables)), lines=lines) if mapping else document


def compare_documents(base: Document, new: Document, *, half_even: bool = False) -> Findings:
    findings = Findings(masked=list(base.masked | new.masked))
    for side, document in (("base", base), ("new", new)):
        for what in document.unread:
            (findings.not_compared if what in MAY_HOLD_TABLES else findings.unread).append(f"{side}: {what}")
        if not document.tables:
            findings.notes.append(f"The {side} side holds no table.")
    pairs, paired = pairing.tables(base.tables, new.tables), []
    for place, table in enumerate(base.tables):
        if place in pairs:
            paired.append((_name(place, table), table, new.tables[pairs[place]]))
            _table(*paired[-1], findings, half_even)
        else:
            findings.differences.append(Difference(_name(place, table), "", "", "(the table)", "(no such table)"))
    findings.differences += surrounding_text.results(paired, base, new)
    counted = {(each.base, each.new) for each in findings.differences}
    findings.titles = [x for x in surrounding_text.titles(paired, base, new) if (x.base, x.new) not in counted]
    taken = set(pairs.values())
    alone = [_name(at, x) for at, x in enumerate(new.tables) if at not in taken and not x.optional]
    findings.only_new, findings.new_tables = findings.only_new + alone, len(alone)
    findings.mapping |= _protected(findings.mapping, base)
    return findings


def _protected(mapping: Mapping[str, str], base: Document) -> dict[str, str]:
    """The headings that hold a renamed one as a word, each renamed to itself so that it stays."""
    rename = renamer(mapping)
    names = (column.name for table in base.tables for column in table.columns)
    return {name: name for name in names if name not in mapping and rename(name) != name}


def _name(place: int, table: Found) -> str:
    return f"Table {place + 1}" + (f" ({table.title})" if table.title else "")


def _row_name(row: Row, place: int, labels: list[int]) -> str:
    words = [row[x] for x in labels if row[x]] or [re.split("[=<>]", x)[0].strip() for x in row[:1] if is_statistic(x)]
    return ", ".join(words) or f"row {place + 1}"


def _in_one_form(name: str, base: Found, new: Found, findings: Findings) -> tuple[Found, Found]:
    """Both tables with their limits in as many columns, and with wrapped cells whole."""
    own, other = (len(pairing.limit_pairs(table)) for table in (base, new))
    if (own - other) * (len(base.columns) - len(new.columns)) > 0:
        base, new = map(pairing.with_limits_joined, (base, new))
        forms = ("two columns", "one column") if own > other else ("one column", "two columns")
        findings.style.append(Difference(name, "(limits)", "", *forms))
    if len(base.columns) == len(new.columns) > 1:
        base, new = pairing.unwrapped(base, new), pairing.unwrapped(new, base)
    return base, new


def _table(name: str, base: Found, new: Found, findings: Findings, half_even: bool) -> None:
    base, new = _in_one_form(name, base, new, findings)
    columns = dict(sorted(pairing.columns(base, new).items()))
    own = [tuple(row[place] for place in columns) for row in base.rows]
    rows = pairing.rows(own, [tuple(row[x] for x in columns.values()) for row in new.rows]) if columns else {}
    headings = _headings(name, base, new, columns, findings)
    labels, changed, restyled = pairing.label_columns(base.rows), dict[Place, str](), dict[Place, str]()
    reported = set()
    for place, row in enumerate(base.rows if columns else []):
        label = _row_name(row, place, labels)
        if place not in rows:
            findings.differences.append(Difference(name, label, "", " | ".join(row), "(no such row)"))
        for column, partner in columns.items() if place in rows else ():
            if (
                not half_even
                and type(cell := row[column]) is type(other := new.rows[rows[place]][partner]) is str
                and cell == other
            ):
                findings.cells += bool(cell)  # most cells, so they take the short way
                continue
            cell, other = _as_printed((base, place, column), (new, rows[place], partner))
            findings.cells += bool(cell or other)
            # A label that is printed once is one difference, however many rows it stands for.
            echo = isinstance(cell, Repeated) and (column, cell, other) in reported
            if echo or not mismatch(cell, other, half_even=half_even):
                continue
            reported.add((column, cell, other))
            difference = Difference(name, label, _heading(base, column), str(cell), str(other))
            if found := substance(cell, other, half_even=half_even):
                findings.differences.append(difference._replace(difference=found.difference, places=found.places))
                changed[place, column] = f"{cell} → {other}"
                if found.places and in_digits_only(unstyled(cell), unstyled(other)):
                    findings.in_digits.append(findings.differences[-1])
            else:
                findings.style.append(difference)
                restyled[place, column] = f"{cell} ≈ {other}"
    findings.mapping |= {a: b for at, (a, b) in headings.items() if a and all(x != at for _, x in changed) and rows}
    _only_new(name, new, set(rows.values()), set(columns.values()), findings)
    if any(a > b for a, b in itertools.pairwise(rows[place] for place in sorted(rows))):
        findings.notes.append(f"{name}: the rows are in another order.")
    findings.marked.append(_marked(name, base, rows, columns, changed, restyled))


def _as_printed(*sides: tuple[Found, int, int]) -> list[str]:
    """Two cells. A blank stands for the figure above it only if the other side would leave that blank too."""
    cells = [table.rows[row][column] for table, row, column in sides]
    for side, (table, row, column) in enumerate(reversed(sides)):
        line = table.rows[row]
        spelled_out = column > 0 and isinstance(line[column - 1], Repeated) and not isinstance(line[column], Repeated)
        if isinstance(cells[side], Repeated) and is_value(cells[side]) and (spelled_out or column not in table.grouped):
            cells[side] = ""
    return cells


def _heading(table: Found, column: int) -> str:
    return table.columns[column].name or f"column {column + 1}"


def _headings(
    name: str, base: Found, new: Found, columns: pairing.Pairs, findings: Findings
) -> dict[int, tuple[str, str]]:
    """Record the headings that differ, and give those that have a partner, by column."""
    worded: dict[int, tuple[str, str]] = {}
    for place, own in enumerate(column.name for column in base.columns):
        other = new.columns[columns[place]].name if place in columns else "(no such column)"
        if place in columns and (squeezed(own) == squeezed(other) or not mismatch(own, other)):
            continue
        difference = Difference(name, "(heading)", _heading(base, place), own, other)
        unnamed_limits = not (own and other) and LIMITS.search(own + other)
        if place in columns and (
            unnamed_limits or _bare_limits(base, new, columns, place) or not substance(own, other)
        ):
            findings.style.append(difference)
        else:
            findings.differences.append(difference)
            worded |= {place: (own, other)} if place in columns else {}
    return worded


def _bare_limits(base: Found, new: Found, columns: pairing.Pairs, place: int) -> bool:
    """Whether a heading such as "95% CI" is the end of its partner's, and on both sides follows the same estimate."""
    own, other = base.columns[place].name, new.columns[columns[place]].name
    follows = columns.get(place - 1) == columns[place] - 1
    return follows and bool(BARE_LIMITS.fullmatch(own)) and other.endswith(f" {own}")


def _only_new(name: str, new: Found, rows: set[int], columns: set[int], findings: Findings) -> None:
    findings.only_new += [f"{name}: column {x.name}" for at, x in enumerate(new.columns) if at not in columns]
    labels = pairing.label_columns(new.rows) if len(rows) < len(new.rows) else []
    for at, row in enumerate(new.rows if columns else []):
        if at not in rows:
            findings.differences.append(
                Difference(name, _row_name(row, at, labels), "", "(no such row)", " | ".join(row))
            )


def _marked(
    name: str,
    base: Found,
    rows: pairing.Pairs,
    columns: pairing.Pairs,
    changed: dict[Place, str],
    restyled: dict[Place, str],
) -> Table:
    """The base's table for the report."""
    places, texts = range(len(base.columns)), restyled | changed
    shown = [tuple(texts.get((at, x), row[x]) for x in places) for at, row in enumerate(base.rows)]
    alone = {(at, x) for at in range(len(shown)) for x in places if at not in rows or x not in columns}
    headings = tuple(
        Column(base.columns[x].path, all(is_value(row[x]) or not row[x] for row in base.rows)) for x in places
    )
    return Table(headings, shown, caption=(name,), stub=1, marked=frozenset(alone | changed.keys()))
