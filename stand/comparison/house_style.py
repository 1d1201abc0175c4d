"""Finds the Layout under which a result prints as a legacy document does."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from stand.comparison import pairing
from stand.comparison.cells import NUMBER, is_value, squeezed
from stand.comparison.document import Document, DocumentTable
from stand.errors import StandError
from stand.report.layout import PAPERS, Layout

_OF_P = re.compile(r"^p\b|\bpr ?>|\bp[- ]?val", re.IGNORECASE)
_OF_COUNTS = re.compile(r"\bn\b.*%|%.*\bn\b|n/N", re.IGNORECASE)
_UNITS = (100, 1_000, 10_000, 100_000)
_SAMPLED = 200  # rows of a table


def of_document(base: Document) -> Layout:
    """Return the document's paper and font, and its commonest way to write confidence limits, counts and P."""
    cells = [
        (column.name, row[0], row[place])
        for table in base.tables
        for place, column in enumerate(table.columns)
        for row in table.rows[:_SAMPLED]
        if is_value(row[place])
    ]
    intervals = (_interval_template(cell) for *names, cell in cells if any(map(pairing.LIMITS_HEADING.search, names)))
    counts = (x for *names, cell in cells for x in _count_templates(cell, any(map(_OF_COUNTS.search, names))))
    digits = (_decimals(cell) for *names, cell in cells if any(map(_OF_P.search, (*names, cell))))
    settings = {"interval": _commonest(intervals), "count": _commonest(counts), "p_digits": _commonest(digits)}
    if base.font:
        settings |= dict(zip(("font", "size"), base.font, strict=True))
    if base.paper:
        short, long = sorted(base.paper)
        settings["paper"] = min(PAPERS, key=lambda name: abs(PAPERS[name][0] - short) + abs(PAPERS[name][1] - long))
        settings["orientation"] = "landscape" if base.paper[0] > base.paper[1] else "portrait"
        settings["titles"] = "header" if base.titles_in_header else "body"
    layout = Layout()
    for name, value in settings.items():
        with suppress(StandError):  # such as a size that no Layout may have
            layout = replace(layout, **{name: value}) if value else layout
    return layout


def with_bare_rates(layout: Layout, base: Document, new: Document) -> Layout:
    """Drop the counts, if the base has a lone number wherever `new`, a result, has a rate with its counts."""
    lone = [
        len(NUMBER.findall(base_table.rows[0][a])) == 1
        for base_table, new_table in _paired_tables(base, new)
        if base_table.rows and new_table.rows
        for a, b in pairing.columns(base_table, new_table).items()
        if _OF_COUNTS.search(new_table.columns[b].name)
    ]
    return replace(layout, count="{rate}") if lone and all(lone) else layout


def with_headings(layout: Layout, base: Document, new: Document) -> Layout:
    """Add the base's words for the headings of `new`, which is a result in that layout."""
    return reworded(layout, {old: text for pair in _paired_tables(base, new) for old, text in _changed_headings(*pair)})


def _paired_tables(base: Document, new: Document) -> list[tuple[DocumentTable, DocumentTable]]:
    return [(base.tables[a], new.tables[b]) for a, b in pairing.tables(base.tables, new.tables).items()]


def reworded(layout: Layout, words: Mapping[str, str]) -> Layout:
    for old, text in words.items():
        with suppress(StandError):  # a variable's name that is too near to a fixed heading
            layout = replace(layout, headings={**layout.headings, old: text})
    return layout


def _changed_headings(base: DocumentTable, new: DocumentTable) -> Iterator[tuple[str, str]]:
    if len(base.columns) > len(new.columns):
        base = pairing.with_limits_joined(base)
    for a, b in pairing.columns(base, new).items():
        in_base, in_new = base.columns[a], new.columns[b]
        spanning = " ".join(in_new.path[:-1])
        if in_new.name and squeezed(in_base.name) != squeezed(in_new.name) and in_base.name.startswith(spanning):
            yield in_new.name, in_base.name.removeprefix(spanning).strip()


def _commonest(values: Iterable[Any]) -> Any:
    return next((value for value, _ in Counter(filter(None, values)).most_common(1)), None)


def _template(cell: str, names: Iterable[str]) -> str:
    places = iter(names)
    return re.sub(r"(?<=[(\[]) +", "", NUMBER.sub(lambda _: f"{{{next(places)}}}", cell))


def _interval_template(cell: str) -> str:
    """Return the template of two confidence limits, which may follow an estimate."""
    numbers = list(NUMBER.finditer(cell))
    if len(numbers) == 3:
        return _template(cell[numbers[0].end() :].lstrip("% "), ["", ""])
    return _template(cell, ["", ""]) if len(numbers) == 2 else ""


def _count_templates(cell: str, so_headed: bool) -> Iterator[str]:
    """Yield a template for each way to read the cell as a rate with its counts."""
    texts = [number[0].replace(",", "").lstrip("$€£") for number in NUMBER.finditer(cell)]
    if len(texts) == 2 and so_headed and [x.isdigit() for x in texts] in ([True, False], [False, True]):
        yield _template(cell, ["n" if text.isdigit() else "rate" for text in texts])
    for names in itertools.permutations(("rate", "n", "N")) if len(texts) == 3 else ():
        rate, n, total = (texts[names.index(name)] for name in ("rate", "n", "N"))
        if n.isdigit() and total.isdigit() and 0 < int(n) < int(total) and "e" not in rate.lower():
            margin = 10 ** -len(rate.partition(".")[2]) * 0.501
            if any(abs(unit * int(n) / int(total) - float(rate)) <= margin for unit in _UNITS):
                yield _template(cell, names)


def _decimals(cell: str) -> int:
    fraction = re.search(r"\.(\d+)", cell)
    return len(fraction[1]) if fraction else 0
