"""The Layout under which a result prints as a legacy document does."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from stand.comparison import pairing
from stand.comparison.cells import LIMITS, NUMBER, is_value, squeezed
from stand.comparison.document import Document, Found
from stand.errors import StandError
from stand.report.layout import PAPERS, Layout

_OF_P = re.compile(r"^p\b|\bpr ?>|\bp[- ]?val", re.IGNORECASE)
_OF_COUNTS = re.compile(r"\bn\b.*%|%.*\bn\b|n/N", re.IGNORECASE)
_UNITS = (100, 1_000, 10_000, 100_000)
_SAMPLED = 200  # rows of a table


def of_document(base: Document) -> Layout:
    """Its paper, its font, and the commonest way in which it writes limits, counts and P."""
    cells = [
        (column.name, row[0], row[place])
        for table in base.tables
        for place, column in enumerate(table.columns)
        for row in table.rows[:_SAMPLED]
        if is_value(row[place])
    ]
    settings: dict[str, Any] = {
        "interval": _commonest(_interval(cell) for *names, cell in cells if any(map(LIMITS.search, names))),
        "count": _commonest(x for *names, cell in cells for x in _counts(cell, any(map(_OF_COUNTS.search, names)))),
        "p_digits": _commonest(_decimals(cell) for *names, cell in cells if any(map(_OF_P.search, (*names, cell)))),
    }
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
    """Without counts, if the base has a lone number wherever `new`, a result, has a rate with its counts."""
    lone = []
    for own, other in pairing.tables(base.tables, new.tables).items():
        theirs, ours = base.tables[own], new.tables[other]
        for a, b in pairing.columns(theirs, ours).items() if theirs.rows and ours.rows else ():
            if _OF_COUNTS.search(ours.columns[b].name):
                lone.append(len(NUMBER.findall(theirs.rows[0][a])) == 1)
    return replace(layout, count="{rate}") if lone and all(lone) else layout


def with_headings(layout: Layout, base: Document, new: Document) -> Layout:
    """With the base's words for the headings of `new`, which is a result in that layout."""
    words: dict[str, str] = {}
    for own, other in pairing.tables(base.tables, new.tables).items():
        words |= dict(_reworded(base.tables[own], new.tables[other]))
    return reworded(layout, words)


def reworded(layout: Layout, words: Mapping[str, str]) -> Layout:
    for old, text in words.items():
        with suppress(StandError):  # a variable's name that is too near to a fixed heading
            layout = replace(layout, headings={**layout.headings, old: text})
    return layout


def _reworded(base: Found, new: Found) -> Iterator[tuple[str, str]]:
    if len(base.columns) > len(new.columns):
        base = pairing.with_limits_joined(base)
    for own, other in pairing.columns(base, new).items():
        theirs, ours = base.columns[own], new.columns[other]
        spanning = " ".join(ours.path[:-1])
        if ours.name and squeezed(theirs.name) != squeezed(ours.name) and theirs.name.startswith(spanning):
            yield ours.name, theirs.name.removeprefix(spanning).strip()


def _commonest(values: Iterable[Any]) -> Any:
    return next((value for value, _ in Counter(filter(None, values)).most_common(1)), None)


def _template(cell: str, names: Iterable[str]) -> str:
    places = iter(names)
    return re.sub(r"(?<=[(\[]) +", "", NUMBER.sub(lambda _: f"{{{next(places)}}}", cell))


def _interval(cell: str) -> str:
    """Of two limits, or of the two that follow an estimate."""
    found = list(NUMBER.finditer(cell))
    if len(found) == 3:
        return _template(cell[found[0].end() :].lstrip("% "), ["", ""])
    return _template(cell, ["", ""]) if len(found) == 2 else ""


def _counts(cell: str, so_headed: bool) -> Iterator[str]:
    """Each way to read the cell as a rate with its counts."""
    texts = [found[0].replace(",", "").lstrip("$€£") for found in NUMBER.finditer(cell)]
    if len(texts) == 2 and so_headed and [x.isdigit() for x in texts] in ([True, False], [False, True]):
        yield _template(cell, ["n" if text.isdigit() else "rate" for text in texts])
    for names in itertools.permutations(("rate", "n", "N")) if len(texts) == 3 else ():
        rate, n, total = (texts[names.index(name)] for name in ("rate", "n", "N"))
        if n.isdigit() and total.isdigit() and 0 < int(n) < int(total) and "e" not in rate.lower():
            margin = 10 ** -len(rate.partition(".")[2]) * 0.501
            if any(abs(unit * int(n) / int(total) - float(rate)) <= margin for unit in _UNITS):
                yield _template(cell, names)


def _decimals(cell: str) -> int:
    found = re.search(r"\.(\d+)", cell)
    return len(found[1]) if found else 0
