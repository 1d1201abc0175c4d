"""Reads a text listing, as SAS or this package prints one. Tables are found by their rules and their gutters."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from stand.comparison import masks
from stand.comparison.cells import is_statistic, is_value
from stand.comparison.document import MOST_COLUMNS, Content, PageBreak, Part, TextPart, Unread
from stand.errors import StandError
from stand.report.model import Column, Table
from stand.report.pages.metrics import is_wide

_PHRASE = re.compile(r"\S+(?:(?: |(?<=[=(]) +)\S+)*")  # numbers are padded after = and (
_RULE = re.compile(r"[-_=─ƒ ]*")  # ƒ is the rule in SAS's own font
_BOXED = re.compile(r"\s*[|│‚].*[|│‚]")
_WIDE = "\0"  # the second column of a wide character
_LONGEST_LINE = 32_767  # SAS's own limit
_TITLE_LINES = 3  # SAS moves its date down where the first title leaves no room
Block = list[str]


class Span(NamedTuple):
    start: int
    end: int
    text: str = ""

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end


def read(text: str, name: str) -> Content:
    if _WIDE in text:
        raise StandError(f"{name} is not a text listing: it holds zero bytes.")
    content = Content()
    pages = [[_in_columns(line, name) for line in re.split(r"\r\n|\r|\n", page)] for page in text.split("\f")]
    for lines in pages if len(pages) > 1 else _pages(pages[0]):
        first = next((place for place, line in enumerate(lines) if line), None)
        if first is not None and not _is_grid(lines[first + 1 : first + 2]):
            lines[first] = masks.without_page_number(lines[first])
        for place in range(first or 0, min((first or 0) + _TITLE_LINES, len(lines))):
            if masks.has_stamp(lines[place]):  # the gap before it parts no columns
                lines[place] = " ".join(lines[place].split())
        content.parts += [*_page(_blocks(lines), content, name), PageBreak()]
    return content


def _pages(lines: Block) -> list[Block]:
    """Split text that has lost its form feeds where the first line comes again, or the next page number."""
    first = next((line for line in lines if line), "")
    title = masks.key(masks.masked(masks.without_page_number(first)))
    starts = []
    number = int(first.split()[-1]) if masks.without_page_number(first) != first else None
    for place, line in enumerate(lines):
        bare = masks.without_page_number(line)
        if number is not None and bare != line and len(line) == len(first) and int(line.split()[-1]) == number + 1:
            number += 1
            starts.append(place)
        elif line and not _is_rule(line) and masks.key(masks.masked(bare)) == title and line is not first:
            starts.append(place)
    return [lines[start:end] for start, end in pairwise([0, *starts, len(lines)])]


def _in_columns(line: str, name: str) -> str:
    """Return the line with one character for each column that it takes in print."""
    line = line.expandtabs().rstrip()
    if len(line) > _LONGEST_LINE:
        raise StandError(f"{name} has a line of {len(line):,} characters, and the limit is {_LONGEST_LINE:,}.")
    return line if line.isascii() else "".join(char + _WIDE if is_wide(char) else char for char in line)


def _clean(text: str) -> str:
    return " ".join(text.replace(_WIDE, "").split())


def _blocks(lines: list[str]) -> list[Block]:
    blocks: list[Block] = [[]]
    for line in lines:
        if line:
            blocks[-1].append(line)
        elif blocks[-1]:
            blocks.append([])
    return [part for block in blocks if block for part in _without_prose_around(block) if part]


def _without_prose_around(block: Block) -> list[Block]:
    """Split off a title and a footnote that touch their table, with no blank line or rule between."""
    rules = [place for place, line in enumerate(block) if _is_rule(line)]
    after = block[rules[-1] + 1 :] if len(rules) > 2 and not rules[0] else []
    if after and not any(_is_grid([line]) or is_value(line) for line in after):
        return [block[: -len(after)], after]
    if rules or _is_grid(block):
        return [block]
    grid = [place for place, line in enumerate(block) if _is_grid([line])]
    if not any(is_value(phrase.text) for place in grid for phrase in _phrases(block[place])):
        return [block]
    return [block[: grid[0]], block[grid[0] : grid[-1] + 1], block[grid[-1] + 1 :]]


def _phrases(line: str) -> list[Span]:
    return [Span(*match.span(), match[0]) for match in _PHRASE.finditer(line)]


def _is_rule(line: str) -> bool:
    return len(line.replace(" ", "")) >= 3 and _RULE.fullmatch(line) is not None


def _is_grid(block: Block) -> bool:
    """Tell whether its first or last line is in columns, and not a title with a date or page number at its side."""
    return any(len(_phrases(line)) > 1 and not masks.has_stamp(line) for line in block[:1] + block[-1:])


def _is_header(block: Block) -> bool:
    phrases = [phrase.text for line in block for phrase in _phrases(line)]
    spanning = any(re.search(r"(^|\s)--+\w", line) for line in block[:-1])
    return len(_phrases(block[-1])) > 1 and (spanning or not any(map(is_value, phrases))) and not _is_information(block)


def _is_information(block: Block) -> bool:
    return block[0].lstrip().startswith("Data Set  ")


def _ends_in_statistics(block: Block) -> bool:
    """Tell whether the block ends as the macro's table 2 does, which with two groups has one column."""
    return all(map(is_statistic, block[-2:]))


def _page(blocks: list[Block], content: Content, name: str) -> Iterator[Part]:
    at = 0
    while at < len(blocks):
        block = blocks[at]
        following = blocks[at + 1] if at + 1 < len(blocks) else []
        at += 1
        if any(map(_BOXED.fullmatch, block)):
            content.cannot_read(Unread("the columns of a table drawn in boxes, whose lines were compared whole"))
            yield Table((Column(("",)),), [(_clean(line),) for line in block])
            continue
        header, rule, body, closed = _split(block, following)
        # 'Dependent Variable: X   Its label' looks like a header, but the real one follows it.
        if header and not body and not rule and _starts_table(blocks, at):
            header = []
        if not body and header:
            body = list(following)
            at = at + 1
        if not body:
            yield from (TextPart(_clean(line)) for line in block if not _is_rule(line))
            continue
        while not (closed or _is_rule(body[-1])) and at < len(blocks) and _continues(body, blocks, at):
            body += blocks[at]
            at += 1
        yield from _table(header, rule, [line for line in body if not _is_rule(line)], name)


def _starts_table(blocks: list[Block], at: int) -> bool:
    if at + 1 >= len(blocks):
        return False
    return _is_header(blocks[at]) and _is_grid(blocks[at + 1]) and not _is_header(blocks[at + 1])


def _split(block: Block, following: Block) -> tuple[Block, str, Block, bool]:
    """Return a block's header, the rule under it, its body, and whether a rule closes it. Prose has none of them."""
    topped, closed = _is_rule(block[0]), _is_rule(block[-1])
    inner = block[1 if topped else 0 : -1 if closed else None]
    rules = [place for place, line in enumerate(inner) if _is_rule(line)]
    continued = bool(following) and not _is_rule(following[0]) and (_is_grid(following) or is_statistic(following[0]))
    if not inner:
        return [], "", [], False
    if rules:
        # Short rules under spanning headings come first, so the longest ends the header.
        longest = max(len(inner[place].strip()) for place in rules)
        under = next(place for place in rules if len(inner[place].strip()) >= 0.9 * longest)
        header = [line for line in inner[:under] if not _is_rule(line)]
        return header, inner[under], inner[under + 1 :] or [""], closed
    if continued and (_is_header(inner) or (len(inner) <= 3 and is_statistic(following[0]))):
        return inner, block[-1] if closed else "", [], False
    if _ends_in_statistics(inner) and len(inner) > 2 and not _is_grid(inner):
        return inner[:-2], "", inner[-2:], closed
    if not _is_grid(inner) or not (topped or len(inner) > 1 or any(is_value(x.text) for x in _phrases(inner[0]))):
        return [], "", [], False
    heads = len(inner) > 1 and not topped and not _is_information(inner) and _is_header(inner[:1])
    return (inner[:1], "", inner[1:], closed) if heads else ([], "", inner, closed)


def _continues(body: Block, blocks: list[Block], at: int) -> bool:
    """Tell whether the next block is more rows of the same table, after a blank line."""
    block = blocks[at]
    heads_next = _is_header(block) and any(map(_is_grid, blocks[at + 1 : at + 2]))
    starts_a_table = heads_next or any(map(_is_rule, block[:-1]))
    model = max(body[-20:], key=lambda line: len(_phrases(line)))
    aligned = _is_grid(block) and not _is_prose(block[0], model) and not _is_information(block)
    return not starts_a_table and (aligned or is_statistic(block[0]) or (len(block) == 1 and _is_rule(block[0])))


def _is_prose(line: str, model: str) -> bool:
    """Tell whether the line runs across the columns that `model` shows."""
    phrases = _phrases(line)
    columns = _phrases(model)
    crossed = sum(map(phrases[0].overlaps, columns)) if phrases else 0
    runs_across = crossed > 2 or (crossed == 2 and len(phrases) == 1)
    return runs_across or (masks.has_stamp(line) and len(phrases) < len(columns))


def _table(header: Block, rule: str, body: Block, name: str) -> Iterator[Part]:
    ruled = [Span(*match.span()) for match in re.finditer(r"\S+", rule)]
    model = max(body, key=lambda line: len(_phrases(line)), default="")
    if len(_phrases(model)) > MOST_COLUMNS or any(len(_phrases(line)) > MOST_COLUMNS for line in header):
        raise StandError(f"{name} has a table of more than {MOST_COLUMNS:,} columns, which is the limit.")
    prose = [len(ruled) < 2 and _is_prose(line, model) for line in body]
    end = len(body)
    while end and prose[end - 1]:
        end -= 1
    rows = [line for line, is_prose in zip(body, prose, strict=True) if not is_prose]
    columns = ruled if len(ruled) > 1 else _columns(rows, _phrases(header[-1]) if header else [])
    if columns:
        paths = _paths(header, columns)
        cells = [_cells(line, columns, whole=is_prose) for line, is_prose in zip(body[:end], prose, strict=False)]
        yield Table(tuple(map(Column, paths)), [row for row in cells if any(row)])
    yield from (TextPart(_clean(masks.without_page_number(line))) for line in body[end:])


def _columns(rows: Block, headings: list[Span]) -> list[Span]:
    """Find the stretches between gutters of two blanks. One that only continues its neighbour's cells joins it."""
    used = bytearray(b" " * max(map(len, rows), default=0))
    for start, end, _ in (phrase for line in rows for phrase in _phrases(line)):
        used[start:end] = b"x" * (end - start)
    columns: list[Span] = []
    stretches = [Span(start, end) for start, end, _ in _phrases(used.decode())]
    without_cells = [heading for heading in headings if not any(map(heading.overlaps, stretches))]
    for stretch in stretches:
        texts = [text for line in rows if (text := line[stretch.start : stretch.end].strip())]
        before = [text for line in rows if columns and (text := line[columns[-1].start : columns[-1].end].strip())]
        above = [heading for heading in headings if heading.overlaps(stretch)]
        if not above and (
            near := [x for x in without_cells if x.start < stretch.end + 4 and stretch.start < x.end + 4]
        ):
            without_cells.remove(near[0])
            stretch = Span(min(stretch.start, near[0].start), max(stretch.end, near[0].end))
            above = near
        goes_on = all(text[0] in "([" for text in texts) or all(text[-1] in ",=/(" for text in before)
        if columns and ((headings and not above) or (goes_on and all(map(columns[-1].overlaps, above)))):
            columns[-1] = Span(columns[-1].start, stretch.end)
        else:
            columns.append(stretch)
    return sorted(columns + without_cells)


def _paths(header: Block, columns: list[Span]) -> list[tuple[str, ...]]:
    """Return each column's headings. A line of a heading reaches as far as the line below it does."""
    paths: list[list[str]] = [[] for _ in columns]
    reach = list(columns)
    below: list[tuple[Span, list[int]]] = []
    for line in reversed(header):
        current = []
        for phrase in _phrases(line):
            dashed = len(phrase.text) > 2 and phrase.text[0] == phrase.text[-1] and phrase.text[0] in "-_=ƒ"
            places = [place for place, extent in enumerate(reach) if extent.overlaps(phrase)]
            beneath = (spanned for lower, spanned in below if lower.overlaps(phrase) and lower.text[0] not in "-_")
            wider = [spanned for spanned in beneath if set(places) <= set(spanned)]
            places = wider[0] if wider and not dashed else places or [_nearest(reach, phrase)]
            if len(places) == 1:
                extent = reach[places[0]]
                reach[places[0]] = Span(min(extent.start, phrase.start), max(extent.end, phrase.end))
            for place in places:
                paths[place].insert(0, _clean(phrase.text.strip(phrase.text[0]) if dashed else phrase.text))
            current.append((phrase, places))
        below = current
    return [tuple(path) or ("",) for path in paths]


def _nearest(columns: list[Span], phrase: Span) -> int:
    distances = [max(column.start - phrase.end, phrase.start - column.end) for column in columns]
    return distances.index(min(distances))


def _cells(line: str, columns: list[Span], *, whole: bool) -> tuple[str, ...]:
    if whole:
        return (_clean(line), *[""] * (len(columns) - 1))
    cuts = [0, *((left.end + right.start) // 2 for left, right in pairwise(columns)), len(line)]
    for place in range(1, len(columns)):
        # A word that runs over its column's edge stays whole.
        while 0 < cuts[place] < len(line) and " " not in line[cuts[place] - 1 : cuts[place] + 1]:
            cuts[place] += 1
        cuts[place] = max(cuts[place - 1], cuts[place])
    return tuple(_clean(line[start:end]) for start, end in pairwise(cuts))
