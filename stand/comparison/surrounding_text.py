"""Compares the text around the tables: the lines that carry a result, and those that are only titles."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from stand.comparison import masks
from stand.comparison.cells import NUMBER, is_statistic, is_value, mismatch_in_substance, unstyled
from stand.comparison.comparison import Difference
from stand.comparison.document import Document, DocumentTable

Paired = Sequence[tuple[str, DocumentTable, DocumentTable]]  # each pair of tables, with its name

_TABLE_NUMBER = re.compile(r"(\b(table|listing|figure|appendix)|^output) +\w*\d[\w.-]*", re.IGNORECASE)
_NAME_AND_VALUE = re.compile(r"([^\W\d][^=:]{0,255}?)( ?[=:] ?| [-–] )(.*)")
# Such lines look like BY lines, but say nothing of whose numbers a table holds.
_NO_BY_VARIABLE = re.compile(r"[np]|.*\([^)]*|rate multiplier|frequency missing", re.IGNORECASE)
_REMARK_NAME = re.compile(r"exposed|source.*|program.*|notes?|key|warning|abbreviations?", re.IGNORECASE)
_STATES_A_RESULT = re.compile(
    r"(?![*†‡#]).*\b(p([- ]?value)? ?(=|<(?= ?0?\.00))|frequency missing ?=) ?<? ?[\d.]+", re.I
)
_STUDY_WIDE_NAME = re.compile(r"protocol.*|study.*|population|analysis.*|sponsor|dependent variable|title|status", re.I)
_MACRO_TITLES = re.compile(r"crude and standardi|pair-?wise compar|subgroup rate", re.IGNORECASE)


def result_differences(paired: Paired, base: Document, new: Document) -> list[Difference]:
    """Return the differences that carry a result, and so count for the verdict."""
    differences = [x for pair in paired for x in _by_lines(*pair)] + _bare_by_lines(paired)
    differences += _unreported(_changed_numbers(paired, base, new), differences)
    # A statistic that could not be placed in a table must not pass for a footnote.
    known = {unstyled(text) for _, text in new.lines.values()} | {unstyled(each.base) for each in differences}
    loose = [text for _, text in base.lines.values() if is_statistic(text) and unstyled(text) not in known]
    differences += [Difference("Outside the tables", "", "", text, "(no such line)") for text in loose]
    return differences + _unreported(_lone_results(paired), differences)


def _unreported(candidates: Iterable[Difference], reported: list[Difference]) -> list[Difference]:
    texts = {text for each in reported for text in (each.base, each.new)}
    return [each for each in candidates if not {each.base, each.new} & texts]


def _lone_results(paired: Paired) -> Iterator[Difference]:
    """Yield each P or count of missing values beside a table whose partner has no line with that number."""
    for name, *tables in paired:
        for side, (table, partner) in enumerate((tables, tables[::-1])):
            known = {number[2] for line in _lines(partner) for number in NUMBER.finditer(line)}
            for line in (x for x in _lines(table) if _STATES_A_RESULT.match(x) and not (side == 0 and is_statistic(x))):
                if not known.issuperset(number[2] for number in NUMBER.finditer(line)):
                    texts = ("(no such line)", line) if side else (line, "(no such line)")
                    yield Difference(name, "(text)", "", *texts)


def _lines(table: DocumentTable) -> list[str]:
    return list(dict.fromkeys(text for page in table.page_texts for _, text in page))


def _by_lines(name: str, base: DocumentTable, new: DocumentTable) -> list[Difference]:
    """Compare lines such as Sex=F or Sex: Female. They say whose numbers a table holds, so they count as labels."""
    base_lines, base_by_names = _named_lines(base)
    new_lines, new_by_names = _named_lines(new)
    shared = [(base_lines[x], new_lines[x]) for x in base_lines if x in new_lines]
    changed = [(a, b) for a, b in shared if mismatch_in_substance(_value(a), _value(b))]
    gone = [base_lines[x] for x in base_by_names if x not in new_lines and base_lines[x] not in _lines(new)]
    added = [new_lines[x] for x in new_by_names if x not in base_lines and new_lines[x] not in _lines(base)]
    changed += itertools.zip_longest(gone, added, fillvalue="(no such line)")
    return [Difference(name, "(BY line)", "", *pair) for pair in changed]


def _value(line: str) -> str:
    match = _NAME_AND_VALUE.fullmatch(line)
    return match[3] if match else line


def _named_lines(table: DocumentTable) -> tuple[dict[str, str], list[str]]:
    """Return, by name, the lines above the table that give a name a value; and the names that must be BY variables."""
    lines = {}
    by_names = []
    for line in (text.strip("- ") for text in (*table.header, *table.above)):
        match = _NAME_AND_VALUE.fullmatch(line)
        if not match or _NO_BY_VARIABLE.fullmatch(match[1]) or _TABLE_NUMBER.search(match[1]):
            continue
        name = match[1].casefold()
        as_sas = match[2] == "="
        short = len(match[3].split()) <= 5
        study_wide = _STUDY_WIDE_NAME.fullmatch(name)
        dashed = match[2].strip() in ("-", "–")
        if as_sas or not _is_prose(name, match[3], dashed=dashed):
            lines[name] = line
            if as_sas or (short and not (dashed or study_wide) and line in (table.above or table.header)[-1:]):
                by_names.append(name)
    return lines, by_names


def _is_prose(name: str, value: str, *, dashed: bool) -> bool:
    """Tell whether a line with a colon or a dash is a sentence or a title, and so no BY line."""
    sizes = len(name.split()), len(value.split())
    if _REMARK_NAME.fullmatch(name) or _MACRO_TITLES.match(value):
        return True
    if dashed:
        return max(sizes) > 2
    return sizes[0] > 6 if sizes[1] <= 5 else sizes[0] > 3 or _STUDY_WIDE_NAME.fullmatch(name) is not None


def _bare_by_lines(paired: Paired) -> list[Difference]:
    """Compare the one line that tells tables apart, where they look alike and both sides word their titles alike."""
    differences = []
    alike = Counter(tuple(base.headings) for _, base, _ in paired)
    uses = Counter((tuple(base.headings), line) for _, base, _ in paired for line in {*base.header, *base.above})
    for name, base, new in paired:
        lines = ((*table.header, *table.above) for table in (base, new))
        first, second = (list(itertools.filterfalse(_TABLE_NUMBER.search, side)) for side in lines)
        changed = [pair for pair in zip(first, second, strict=False) if mismatch_in_substance(*map(masks.key, pair))]
        if len(first) == len(second) and len(changed) == 1 and not _NAME_AND_VALUE.fullmatch(line := changed[0][0]):
            tells_apart = uses[tuple(base.headings), line] < alike[tuple(base.headings)]
            if tells_apart and all(len(text.split()) <= 3 for text in changed[0]):
                differences.append(Difference(name, "(BY line)", "", *changed[0]))
    return differences


def _changed_numbers(paired: Paired, base: Document, new: Document) -> list[Difference]:
    """Return the lines whose words agree and whose numbers do not, in the order of the tables."""
    sides = []
    for document, tables in ((base, [x[:2] for x in paired]), (new, [x[::2] for x in paired])):
        placed = {text for table in document.tables for text in _lines(table)}
        lines = [(name, text) for name, table in tables for page in table.page_texts for _, text in page]
        outside = [("Outside the tables", text) for _, text in document.lines.values() if text not in placed]
        sides.append(_by_words(lines + outside))
    differences = []
    for words, base_lines in sides[0].items():
        new_lines = sides[1].get(words, base_lines)
        # A line that differs from the one before is told once, however many pages repeat it.
        if [x[2] for x in base_lines] != [x[2] for x in new_lines]:
            for a, b in itertools.zip_longest(base_lines, new_lines):
                a, b = a or base_lines[-1], b or new_lines[-1]
                if mismatch := mismatch_in_substance(a[2], b[2]):
                    differences.append(Difference(a[0], "(text)", "", a[1], b[1], mismatch.difference))
    return list(dict.fromkeys(differences))


def _by_words(lines: Iterable[tuple[str, str]]) -> dict[str, list[tuple[str, str, str]]]:
    """Group the lines that have numbers by their words. Each comes as its table, its text, and its text unstamped."""
    groups: dict[str, list[tuple[str, str, str]]] = defaultdict(list)
    for name, line in lines:
        text = masks.without_marks(_TABLE_NUMBER.sub("", masks.without_dates(line)))
        words = re.sub(r"[\W_]", "", NUMBER.sub("", text)).casefold()
        has_result = NUMBER.search(text) and (words or (is_value(text) and text.count(".") == 1))
        if has_result and [x[2] for x in groups[words][-1:]] != [text]:
            groups[words].append((name, line, text))
    return groups


def title_differences(paired: Paired, base: Document, new: Document) -> list[Difference]:
    """Return the lines that one side lacks, or has in another order, or lacks on some page."""
    differences = []
    for kind, caption in (("title", "Titles"), ("footnote", "Footnotes")):
        gone = [text for key, (role, text) in base.lines.items() if role == kind and key not in new.lines]
        added = [text for key, (role, text) in new.lines.items() if role == kind and key not in base.lines]
        pairs = itertools.zip_longest(gone, added, fillvalue="")
        differences += [Difference(caption, kind, "", *pair) for pair in pairs]
    both = {key for key, (kind, _) in base.lines.items() if kind == "title" == new.lines.get(key, ("",))[0]}
    orders = ([side.lines[key][1] for key in side.lines if key in both] for side in (base, new))
    moved = [(a, b) for a, b in zip(*orders, strict=True) if masks.key(a) != masks.key(b)]
    differences += [Difference("Titles", "order", "", *pair) for pair in moved[:1]]
    return differences + _misplaced_lines(paired, base, new)


def _misplaced_lines(paired: Paired, base: Document, new: Document) -> list[Difference]:
    """Return the lines that both sides have, but not with the same table or on the same page of it."""
    differences = []
    shared = base.lines.keys() & new.lines.keys()
    base_pages, new_pages = (len({table.page for table in side.tables}) for side in (base, new))
    if base_pages != new_pages and (base_pages < len(base.tables) or new_pages < len(new.tables)):
        return []  # tables share pages, and not in the same way, so a line may stand with either of two
    for name, base_table, new_table in paired:
        alike = len(base_table.page_texts) == len(new_table.page_texts)
        sides = (x.page_texts if alike else [list(itertools.chain(*x.page_texts))] for x in (base_table, new_table))
        for pair in zip(*sides, strict=True):
            first, second = ({masks.key(text): (kind, text) for kind, text in page} for page in pair)
            for key in sorted((first.keys() ^ second.keys()) & shared):
                kind, text = first.get(key) or second[key]
                differences.append(Difference(name, kind, "", *((text, "") if key in first else ("", text))))
    return list(dict.fromkeys(differences))
