"""Which table, column and row of the new side is the partner of each of the base's."""

import re
from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence
from difflib import SequenceMatcher

from stand.legacy import masks
from stand.legacy.cells import is_value, squeezed
from stand.legacy.document import Found
from stand.report.model import Row

Pairs = dict[int, int]
_MOST_TRIALS = 1_000_000


def by_key(base: Iterable[Hashable], new: Iterable[Hashable], pairs: Pairs | None = None) -> Pairs:
    """Add the pairs whose keys are equal. Where a key repeats, position decides."""
    pairs = dict(pairs or {})
    taken, waiting = set(pairs.values()), defaultdict[Hashable, deque[int]](deque)
    for place, key in enumerate(new):
        if place not in taken:
            waiting[key].append(place)
    for place, key in enumerate(base):
        if place not in pairs and waiting[key]:
            pairs[place] = waiting[key].popleft()
    return pairs


def tables(base: Sequence[Found], new: Sequence[Found]) -> Pairs:
    def key(table: Found) -> Hashable:
        labels = frozenset(row[0] for row in table.rows[:1] if not is_value(row[0]))
        return tuple(table.headings), tuple(map(masks.key, table.header + table.above)), labels

    pairs = by_key(map(key, base), map(key, new))
    left = {place: _features(table) for place, table in enumerate(base) if place not in pairs}
    taken = set(pairs.values())
    right = {place: _features(table) for place, table in enumerate(new) if place not in taken}
    if len(left) * len(right) > _MOST_TRIALS:
        return by_key((tuple(x.headings) for x in base), (tuple(x.headings) for x in new), pairs)
    scores = {
        (a, b): [_overlap(*both) for both in zip(own, other, strict=True)]
        for a, own in left.items()
        for b, other in right.items()
    }
    for a, b in sorted(scores, key=lambda pair: -(3 * scores[pair][0] + sum(scores[pair][1:]))):
        headings, labels, _ = scores[a, b]
        plausible = (
            headings > 0.2
            or labels > 0.5
            or (len(base[a].columns) == len(new[b].columns) and len(base) == len(new) and a == b)
        )
        if a not in pairs and b not in taken and plausible:
            pairs[a] = b
            taken.add(b)
    return pairs


def _features(table: Found) -> tuple[set[str], set[str], set[str]]:
    labels = {cell.casefold() for row in table.rows[:200] for cell in row if cell and not is_value(cell)}
    words = set(re.findall(r"[\w.=]+", " ".join(table.header + table.above).casefold()))
    return {heading.casefold() for heading in table.headings}, labels, words


def _overlap(first: set[str], second: set[str]) -> float:
    return len(first & second) / max(1, len(first | second))


def columns(base: Found, new: Found) -> Pairs:
    """By heading; what is left by position, so that a changed heading is one difference and not many."""
    pairs = by_key(base.headings, new.headings)
    pairs = by_key(map(str.casefold, base.headings), map(str.casefold, new.headings), pairs)
    for left, right in _gaps(pairs, len(base.columns), len(new.columns)):
        if len(left) == len(right):
            pairs.update(zip(left, right, strict=True))
    return pairs


def label_columns(rows: Sequence[Row]) -> list[int]:
    """The columns that name a row: those of text, and leading whole numbers while rows still look alike."""
    cells = [{cell for cell in column if cell} for column in zip(*rows, strict=True)]
    chosen = [place for place, own in enumerate(cells) if 2 * sum(map(is_value, own)) < len(own)]
    for place, own in enumerate(cells[: min(3, len(cells) - 1)]):
        if len({tuple(row[x] for x in chosen) for row in rows}) == len(rows):
            break
        if place not in chosen and all(cell.isdigit() for cell in own):
            chosen.append(place)
    return sorted(chosen)


def rows(base: Sequence[Row], new: Sequence[Row]) -> Pairs:
    """Both sides hold only the paired columns, in the same order."""
    labels = label_columns(base)
    sides = [[tuple(squeezed(cell) for cell in row) for row in side] for side in (base, new)]
    groups: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, texts in enumerate(sides):
        for place, row in enumerate(texts):
            groups[tuple(row[x].casefold() for x in labels)][side].append(place)
    pairs: Pairs = {}
    for left, right in groups.values():
        pairs.update(_aligned(left, right, *sides))
    for left, right in _gaps(pairs, len(base), len(new)):
        pairs.update(_alike(left, right, *sides))
    return pairs


def _aligned(left: list[int], right: list[int], base: list[Row], new: list[Row]) -> Iterable[tuple[int, int]]:
    """Rows with the same labels: in order, skipping those that one side lacks."""
    if len(left) == len(right) or not (left and right):
        return zip(left, right, strict=False)
    matcher = SequenceMatcher(
        None, [base[x] for x in left], [new[x] for x in right], autojunk=len(right) > 2000
    )
    return [
        pair for _, a, b, c, d in matcher.get_opcodes() for pair in zip(left[a:b], right[c:d], strict=False)
    ]


def _alike(left: list[int], right: list[int], base: list[Row], new: list[Row]) -> Iterable[tuple[int, int]]:
    """Rows at the same place whose labels differ, if at least half their cells agree."""
    at = 0
    for a in left:
        for ahead, b in enumerate(right[at : at + 5]):
            if 2 * sum(x == y for x, y in zip(base[a], new[b], strict=True)) >= len(base[a]) or len(
                left
            ) == len(right) == 1 == len(base[a]):
                yield a, b
                at += ahead + 1
                break


def _gaps(pairs: Pairs, base_size: int, new_size: int) -> list[tuple[list[int], list[int]]]:
    """What has no partner on each side, grouped by the pair that it follows."""
    gaps: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, (size, partner) in enumerate(((base_size, pairs), (new_size, {b: b for b in pairs.values()}))):
        anchor = -1
        for place in range(size):
            if place in partner:
                anchor = partner[place]
            else:
                gaps[anchor][side].append(place)
    return list(gaps.values())
