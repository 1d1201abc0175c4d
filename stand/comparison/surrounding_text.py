"""The text beside the tables: which of its differences carry a result, and which are only of titles."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from stand.comparison import masks
from stand.comparison.cells import NUMBER, is_statistic, is_value, substance, unstyled
from stand.comparison.comparison import Difference
from stand.comparison.document import Document, Found

Paired = Sequence[tuple[str, Found, Found]]  # each pair of tables, with its name

_TABLE_NUMBER = re.compile(r"(\b(table|listing|figure|appendix)|^output) +\w*\d[\w.-]*", re.IGNORECASE)
_NAMED = re.compile(r"([^\W\d][^=:]{0,255}?)( ?[=:] ?| [-–] )(.*)")
# Such lines look like BY lines, but say nothing of whose numbers a table holds.
_NO_BY_VARIABLE = re.compile(r"[np]|.*\([^)]*|rate multiplier|frequency missing", re.IGNORECASE)
_OF_A_REMARK = re.compile(r"exposed|source.*|program.*|notes?|key|warning|abbreviations?", re.IGNORECASE)
_STATES_A_RESULT = re.compile(
    r"(?![*†‡#]).*\b(p([- ]?value)? ?(=|<(?= ?0?\.00))|frequency missing ?=) ?<? ?[\d.]+", re.I
)
_OF_ANY_TABLE = re.compile(r"protocol.*|study.*|population|analysis.*|sponsor|dependent variable|title|status", re.I)
_OUR_TITLES = re.compile(r"crude and standardi|pair-?wise compar|subgroup rate", re.IGNORECASE)


def results(paired: Paired, base: Document, new: Document) -> list[Difference]:
    """The differences that count."""
    found = [x for name, own, other in paired for x in _by_lines(name, own, other)] + _bare_by_lines(paired)
    said = {text for each in found for text in (each.base, each.new)}
    found += [each for each in _numbers(paired, base, new) if not {each.base, each.new} & said]
    # A statistic that could not be placed in a table must not pass for a footnote.
    known = {unstyled(text) for _, text in new.lines.values()} | {unstyled(each.base) for each in found}
    loose = [text for _, text in base.lines.values() if is_statistic(text) and unstyled(text) not in known]
    found += [Difference("Outside the tables", "", "", text, "(no such line)") for text in loose]
    said = {text for each in found for text in (each.base, each.new)}
    return found + [each for each in _lone_results(paired) if not {each.base, each.new} & said]


def _lone_results(paired: Paired) -> Iterator[Difference]:
    """A P or a count of missing values beside a table, where its partner has no line with that number."""
    for name, *tables in paired:
        for side, (own, other) in enumerate((tables, tables[::-1])):
            known = {found[2] for line in _lines(other) for found in NUMBER.finditer(line)}
            for line in (x for x in _lines(own) if _STATES_A_RESULT.match(x) and not (side == 0 and is_statistic(x))):
                if not known.issuperset(found[2] for found in NUMBER.finditer(line)):
                    texts = ("(no such line)", line) if side else (line, "(no such line)")
                    yield Difference(name, "(text)", "", *texts)


def _lines(table: Found) -> list[str]:
    return list(dict.fromkeys(text for page in table.beside for _, text in page))


def _by_lines(name: str, base: Found, new: Found) -> list[Difference]:
    """Lines such as Sex=F or Sex: Female. They say whose numbers a table holds, so they count as labels."""
    (own, sure), (other, sure_there) = _named(base), _named(new)
    found = [(own[x], other[x]) for x in own if x in other and substance(_value(own[x]), _value(other[x]))]
    gone, come = (
        [lines[x] for x in certain if x not in theirs and lines[x] not in _lines(table)]
        for lines, certain, theirs, table in ((own, sure, other, new), (other, sure_there, own, base))
    )
    found += itertools.zip_longest(gone, come, fillvalue="(no such line)")
    return [Difference(name, "(BY line)", "", *pair) for pair in found]


def _value(line: str) -> str:
    found = _NAMED.fullmatch(line)
    return found[3] if found else line


def _named(table: Found) -> tuple[dict[str, str], list[str]]:
    """The lines above the table that give a name a value; and the names of those that must be BY lines."""
    lines, sure = {}, []
    for line in (text.strip("- ") for text in (*table.header, *table.above)):
        found = _NAMED.fullmatch(line)
        if not found or _NO_BY_VARIABLE.fullmatch(found[1]) or _TABLE_NUMBER.search(found[1]):
            continue
        name, as_sas, short = found[1].casefold(), found[2] == "=", len(found[3].split()) <= 5
        of_any, dashed = _OF_ANY_TABLE.fullmatch(name), found[2].strip() in ("-", "–")
        if as_sas or not _is_prose(name, found[3], dashed=dashed):
            lines[name] = line
            if as_sas or (short and not (dashed or of_any) and line in (table.above or table.header)[-1:]):
                sure.append(name)
    return lines, sure


def _is_prose(name: str, value: str, *, dashed: bool) -> bool:
    """Whether a line with a colon or a dash is a sentence or a title, and so no BY line."""
    sizes = len(name.split()), len(value.split())
    if _OF_A_REMARK.fullmatch(name) or _OUR_TITLES.match(value):
        return True
    if dashed:
        return max(sizes) > 2
    return sizes[0] > 6 if sizes[1] <= 5 else sizes[0] > 3 or _OF_ANY_TABLE.fullmatch(name) is not None


def _bare_by_lines(paired: Paired) -> list[Difference]:
    """Where tables look alike and both sides word their titles alike, the one line that tells them apart counts."""
    found, alike = [], Counter(tuple(own.headings) for _, own, _ in paired)
    uses = Counter((tuple(own.headings), line) for _, own, _ in paired for line in {*own.header, *own.above})
    for name, own, other in paired:
        first, second = (
            [x for x in (*table.header, *table.above) if not _TABLE_NUMBER.search(x)] for table in (own, other)
        )
        changed = [(a, b) for a, b in zip(first, second, strict=False) if substance(masks.key(a), masks.key(b))]
        if len(first) == len(second) and len(changed) == 1 and not _NAMED.fullmatch(line := changed[0][0]):
            telling = uses[tuple(own.headings), line] < alike[tuple(own.headings)]
            if telling and len(line.split()) <= 3 >= len(changed[0][1].split()):
                found.append(Difference(name, "(BY line)", "", *changed[0]))
    return found


def _numbers(paired: Paired, base: Document, new: Document) -> list[Difference]:
    """Lines whose words agree and whose numbers do not, in the order of the tables."""
    sides = []
    for document, tables in ((base, [x[:2] for x in paired]), (new, [x[::2] for x in paired])):
        placed = {text for table in document.tables for text in _lines(table)}
        lines = [(name, text) for name, table in tables for page in table.beside for _, text in page]
        sides.append(
            _by_words([*lines, *(("Outside the tables", x) for _, x in document.lines.values() if x not in placed)])
        )
    found = []
    for words, own in sides[0].items():
        other = sides[1].get(words, own)
        # A line that differs from the one before is told once, however many pages repeat it.
        if [x[2] for x in own] != [x[2] for x in other]:
            for a, b in itertools.zip_longest(own, other):
                a, b = a or own[-1], b or other[-1]
                if mismatch := substance(a[2], b[2]):
                    found.append(Difference(a[0], "(text)", "", a[1], b[1], mismatch.difference))
    return list(dict.fromkeys(found))


def _by_words(lines: Iterable[tuple[str, str]]) -> dict[str, list[tuple[str, str, str]]]:
    """For each wording with numbers: the table, the line, and the line without what carries no result."""
    found: dict[str, list[tuple[str, str, str]]] = defaultdict(list)
    for name, line in lines:
        text = _TABLE_NUMBER.sub("", masks.without_dates(line)).replace("<date>", "").replace("<page>", "")
        words = re.sub(r"[\W_]", "", NUMBER.sub("", text)).casefold()
        if (
            NUMBER.search(text)
            and (words or (is_value(text) and text.count(".") == 1))
            and [x[2] for x in found[words][-1:]] != [text]
        ):
            found[words].append((name, line, text))
    return found


def titles(paired: Paired, base: Document, new: Document) -> list[Difference]:
    """Lines that one side lacks, or has in another order, or lacks on some page."""
    found = []
    for kind in ("title", "footnote"):
        own, other = (
            [text for key, (is_a, text) in a.lines.items() if is_a == kind and key not in b.lines]
            for a, b in ((base, new), (new, base))
        )
        found += [
            Difference(f"{kind}s".capitalize(), kind, "", *x) for x in itertools.zip_longest(own, other, fillvalue="")
        ]
    both = {key for key, (kind, _) in base.lines.items() if kind == "title" == new.lines.get(key, ("",))[0]}
    orders = ([side.lines[key][1] for key in side.lines if key in both] for side in (base, new))
    moved = [(a, b) for a, b in zip(*orders, strict=True) if masks.key(a) != masks.key(b)]
    return found + [Difference("Titles", "order", "", *pair) for pair in moved[:1]] + _by_page(paired, base, new)


def _by_page(paired: Paired, base: Document, new: Document) -> list[Difference]:
    """Lines that both sides have, but not with the same table or on the same page of it."""
    found, shared = [], base.lines.keys() & new.lines.keys()
    pages = [{table.page for table in side.tables} for side in (base, new)]
    if any(len(own) < len(side.tables) for own, side in zip(pages, (base, new), strict=True)) and len(pages[0]) != len(
        pages[1]
    ):
        return []  # tables share pages, and not in the same way, so a line may stand with either of two
    for name, own, other in paired:
        alike = len(own.beside) == len(other.beside)
        sides = (x.beside if alike else [list(itertools.chain(*x.beside))] for x in (own, other))
        for pair in zip(*sides, strict=True):
            first, second = ({masks.key(text): (kind, text) for kind, text in page} for page in pair)
            for key in sorted((first.keys() ^ second.keys()) & shared):
                kind, text = first.get(key) or second[key]
                found.append(Difference(name, kind, "", *((text, "") if key in first else ("", text))))
    return list(dict.fromkeys(found))
