"""Finds the partner of each table, column and row of the base, and brings two partners into the same form."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from functools import lru_cache

from stand.comparison import masks
from stand.comparison.cells import is_value, squeezed, unstyled
from stand.comparison.document import DocumentTable, RepeatedCell
from stand.report.model import Column, Row
from stand.report.numbers import Printed

Pairs = dict[int, int]
_MOST_TRIALS = 1_000_000
_MOST_LINES = 30
LIMITS_HEADING = re.compile(r"\b(ci|cl)\b|confidence|limits|interval", re.IGNORECASE)
_LOWER = re.compile(r"\b(lower|lcl|ll)( (limit|bound|cl))?\b", re.IGNORECASE)
_UPPER = re.compile(r"\b(upper|ucl|ul)( (limit|bound|cl))?\b", re.IGNORECASE)


def by_key(base: Iterable[Hashable], new: Iterable[Hashable], pairs: Pairs | None = None) -> Pairs:
    """Add the pairs whose keys are equal. Where a key repeats, position decides."""
    pairs = dict(pairs or {})
    taken = set(pairs.values())
    waiting = defaultdict[Hashable, deque[int]](deque)
    for place, key in enumerate(new):
        if place not in taken:
            waiting[key].append(place)
    for place, key in enumerate(base):
        if place not in pairs and waiting[key]:
            pairs[place] = waiting[key].popleft()
    return pairs


def tables(base: Sequence[DocumentTable], new: Sequence[DocumentTable]) -> Pairs:
    def key(table: DocumentTable) -> Hashable:
        labels = frozenset(row[0] for row in table.rows[:1] if not is_value(row[0]))
        return tuple(table.headings), tuple(map(masks.key, table.header + table.above)), labels

    keys, new_keys = list(map(key, base)), list(map(key, new))
    uses, new_uses = Counter(keys), Counter(new_keys)
    # Position decides among tables that look alike only if both sides have as many of them.
    pairs = {a: b for a, b in by_key(keys, new_keys).items() if uses[keys[a]] == new_uses[keys[a]]}
    left = {place: _features(table) for place, table in enumerate(base) if place not in pairs}
    taken = set(pairs.values())
    right = {place: _features(table) for place, table in enumerate(new) if place not in taken}
    if len(left) * len(right) > _MOST_TRIALS:
        return by_key((tuple(x.headings) for x in base), (tuple(x.headings) for x in new), pairs)
    scores = {(a, b): list(map(_overlap, left[a], right[b])) for a in left for b in right}

    def in_place(a: int, b: int) -> bool:
        return a == b and len(base) == len(new) and len(base[a].columns) == len(new[b].columns)

    def merit(pair: tuple[int, int]) -> float:
        headings, labels, titles = scores[pair]
        return 3 * headings + labels + titles + 0.3 * in_place(*pair)

    for a, b in sorted(scores, key=merit, reverse=True):
        headings, labels, _ = scores[a, b]
        plausible = headings > 0.2 or labels > 0.5 or in_place(a, b)
        if a not in pairs and b not in taken and plausible:
            pairs[a] = b
            taken.add(b)
    return pairs


def _features(table: DocumentTable) -> tuple[set[str], set[str], set[str]]:
    labels = {cell.casefold() for row in table.rows[:200] for cell in row if cell and not is_value(cell)}
    words = set(re.findall(r"[\w.=]+", " ".join(table.header + table.above).casefold()))
    return {heading.casefold() for heading in table.headings}, labels, words


def _overlap(first: set[str], second: set[str]) -> float:
    return len(first & second) / max(1, len(first | second))


def columns(base: DocumentTable, new: DocumentTable) -> Pairs:
    """Pair the columns by heading, or else by cells or position, so that a new heading is one difference."""
    pairs = by_key(base.headings, new.headings)
    pairs = by_key(map(str.casefold, base.headings), map(str.casefold, new.headings), pairs)
    pairs = by_key(map(_key, base.headings), map(_key, new.headings), pairs)
    for left, right in _gaps(pairs, len(base.columns), len(new.columns)):
        if left and right and len(left) != len(right):
            same = by_key(_contents(base, left), _contents(new, right))
            pairs |= {left[a]: right[b] for a, b in same.items()}
    for left, right in _gaps(pairs, len(base.columns), len(new.columns)):
        if len(left) == len(right):
            pairs.update(zip(left, right, strict=True))
    return pairs


def _contents(table: DocumentTable, columns: list[int]) -> Iterable[Hashable]:
    """Yield the first cells of each column as a key. A column without any matches no other."""
    for place in columns:
        cells = tuple(_key(str(row[place])) for row in table.rows[:200])
        yield cells if any(cells) else object()


def label_columns(rows: Sequence[Row]) -> list[int]:
    """List the columns that name a row: those of text, and leading whole numbers while rows still look alike."""
    cells = [{cell for cell in column if cell} for column in zip(*rows, strict=True)]
    chosen = [place for place, distinct in enumerate(cells) if 2 * sum(map(is_value, distinct)) < len(distinct)]
    for place, distinct in enumerate(cells[: min(3, len(cells) - 1)]):
        if len({tuple(row[x] for x in chosen) for row in rows}) == len(rows):
            break
        if place not in chosen and all(cell.isdigit() for cell in distinct):
            chosen.append(place)
    return sorted(chosen)


def rows(base: Sequence[Row], new: Sequence[Row]) -> Pairs:
    """Pair the rows. Both sides hold only the paired columns, in the same order."""
    labels = label_columns(base)
    sides = [[tuple(map(_key, row)) for row in side] for side in (base, new)]
    # Equal rows at the start and the end settle which is which among rows that have the same labels.
    head = _equal_leading_rows(*sides)
    tail = _equal_leading_rows(*(side[head:][::-1] for side in sides))
    pairs = {place: place for place in range(head)} | {len(base) - n: len(new) - n for n in range(1, tail + 1)}
    # Under a heading row, a row's place says whose it is, so the order must be kept.
    sectioned = any(len(row) > 1 and not any(row[1:]) for row in base)
    groups: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, texts in enumerate(sides):
        for place, row in enumerate(texts[head : len(texts) - tail], head):
            groups[() if sectioned else tuple(row[x].casefold() for x in labels)][side].append(place)
    for left, right in groups.values():
        pairs.update(_pair_in_order(left, right, *sides))
    for left, right in _gaps(pairs, len(base), len(new)):
        pairs.update(_pair_similar(left, right, *sides))
    return pairs


@lru_cache(maxsize=100_000)
def _key(cell: str) -> str:
    return squeezed(unstyled(cell))


def _equal_leading_rows(base: list[Row], new: list[Row]) -> int:
    return next((n for n, (a, b) in enumerate(zip(base, new, strict=False)) if a != b), min(len(base), len(new)))


def _pair_in_order(left: list[int], right: list[int], base: list[Row], new: list[Row]) -> Iterable[tuple[int, int]]:
    """Pair rows that have the same labels in their order, and skip those that one side lacks."""
    if len(left) == len(right) or not (left and right):
        return zip(left, right, strict=False)
    matcher = SequenceMatcher(None, [base[x] for x in left], [new[x] for x in right], autojunk=len(right) > 2000)
    return [pair for _, a, b, c, d in matcher.get_opcodes() for pair in zip(left[a:b], right[c:d], strict=False)]


def _pair_similar(left: list[int], right: list[int], base: list[Row], new: list[Row]) -> Iterable[tuple[int, int]]:
    """Pair rows at the same place whose labels differ, if at least half their cells agree."""
    at = 0
    for a in left:
        for ahead, b in enumerate(right[at : at + 5]):
            agreeing = sum(x == y for x, y in zip(base[a], new[b], strict=True))
            lone_cell = len(left) == len(right) == len(base[a]) == 1
            if 2 * agreeing >= len(base[a]) or lone_cell:
                yield a, b
                at += ahead + 1
                break


def _gaps(pairs: Pairs, base_size: int, new_size: int) -> list[tuple[list[int], list[int]]]:
    """Group what has no partner on each side by the pair that it follows."""
    gaps: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, (size, partner) in enumerate(((base_size, pairs), (new_size, {b: b for b in pairs.values()}))):
        anchor = -1
        for place in range(size):
            if place in partner:
                anchor = partner[place]
            else:
                gaps[anchor][side].append(place)
    return list(gaps.values())


def with_wrapped_rows_joined(table: DocumentTable, other: DocumentTable) -> DocumentTable:
    """Join the lines that a listing wrapped, as FLOW does, where the other side shows that they are one row.

    On its own, such a line cannot be told from a heading row.
    """
    if not any(_line_counts(table, at) for at in range(len(table.rows))):
        return table
    whole = set(map(_letters, other.rows))
    wrapped = (other.rows[at : at + size] for at in range(len(other.rows)) for size in _line_counts(other, at))
    known = whole | {_letters(_joined(lines)) for lines in wrapped}
    rows = []
    at = 0
    while at < len(table.rows):
        sizes = [n for n in _line_counts(table, at) if _letters(_joined(table.rows[at : at + n])) in known]
        same_lines = sizes and all(_letters(row) in whole for row in table.rows[at : at + sizes[-1]])
        cut_short = any(is_value(cell) and cell.endswith(",") for cell in table.rows[at])
        size = sizes[-1] if sizes and (cut_short or not same_lines) else 1
        rows.append(_joined(table.rows[at : at + size]))
        at += size
    return replace(table, rows=rows)


def _without_repeats(row: Row) -> list[str]:
    return ["" if isinstance(cell, RepeatedCell) else cell for cell in row]


def _line_counts(table: DocumentTable, at: int) -> range:
    """Return the numbers of lines, from two on, that the row which starts here could have."""
    size = 1
    for below in range(at + 1, min(at + _MOST_LINES, len(table.rows))):
        row = _without_repeats(table.rows[below])
        figures = (x for x, top in zip(row, table.rows[at], strict=True) if is_value(top) and top[-1] not in ",(/")
        if (all(row) and any(map(is_value, row))) or any(map(is_value, figures)):
            break
        size += 1
    return range(2, size + 1)


def _joined(lines: list[Row]) -> Row:
    rest = list(map(_without_repeats, lines[1:]))
    more = (" ".join(filter(None, (row[place] for row in rest))) for place in range(len(lines[0])))
    return tuple(f"{cell} {text}".strip() if text else cell for cell, text in zip(lines[0], more, strict=True))


def _letters(row: Row) -> Row:
    """Return a row's letters. Its figures are left out, so that a changed one is found in its cell."""
    return tuple(re.sub(r"[\W\d]", "", cell).casefold() for cell in row)


def limit_pairs(table: DocumentTable) -> list[int]:
    """List the columns of lower confidence limits that have their upper ones next to them."""
    names = [column.name for column in table.columns]
    lowers = []
    for place in range(len(names) - 1):
        first, second = names[place : place + 2]
        named = _LOWER.search(first) and _LOWER.sub("", first) == _UPPER.sub("", second) != second
        spanned = first == second and LIMITS_HEADING.search(first) and place - 1 not in lowers
        if (named or spanned) and all(is_value(x) or not x for row in table.rows for x in row[place : place + 2]):
            lowers.append(place)
    return lowers


def with_limits_joined(table: DocumentTable) -> DocumentTable:
    columns = list(table.columns)
    rows = [list(row) for row in table.rows]
    for place in reversed(limit_pairs(table)):
        path = tuple(text for part in columns[place].path if (text := _LOWER.sub("", part).strip())) or ("",)
        columns[place : place + 2] = [Column(path)]
        for row in rows:
            lower, upper = row[place : place + 2]
            if isinstance(lower, Printed) and isinstance(upper, Printed):
                row[place : place + 2] = [Printed.joined("{}, {}", lower, upper)]
            else:
                row[place : place + 2] = [f"{lower or '.'}, {upper or '.'}" if lower or upper else ""]
    return replace(table, columns=columns, rows=list(map(tuple, rows)))
