"""Masks what changes from run to run in titles and footnotes: dates, times, page numbers and data set names."""

import re

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = (
    rf"(?:(?:mon|tues|wednes|thurs|fri|satur|sun)day,? )?(?:{_MONTH}[a-z]{{0,6}}\.? {{1,2}}\d\d?,? \d{{4}}"
    rf"|\d\d?[- ]?{_MONTH}[a-z]{{0,6}}[- ]?\d\d(?:\d\d)?)|\d{{4}}-\d\d-\d\d|\d\d?/\d\d?/\d{{4}}|\d\d\.\d\d\.\d{{4}}"
    r"|\d{4}年 ?\d\d?月 ?\d\d?日(?: 星期.)?"
)
_TIME = r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m\b)?|(?:[上下]午)?\d\d?时\d\d?分(?:\d\d?秒(?: +\d+$)?)?"
_STAMP = re.compile(
    rf"(?<![\d.])(?:(?:{_TIME}) +(?:{_DATE})(?: +\d+$)?|(?:{_DATE})(?:[ ,:T]+(?:at )?(?:{_TIME}))?)(?!\d)", re.I
)
_CLOCK = re.compile(r"(?<![\d:])\d\d?:\d\d(?::\d\d)?(?![\d:])")
_PAGE = re.compile(r"\bpage:? ?\d* ?(?:of|/) ?\d*(?!\w)|\bpage:? ?\d+", re.IGNORECASE)
_DATA_SET = re.compile(r"\bWORK\.\w+", re.IGNORECASE)
# Such a date says which data the table shows, and so it is compared.
_ABOUT_THE_DATA = re.compile(
    r"((cut-? ?off|as of|lock|extract|snapshot|through|until|since|between|from|\bto|\band)\D{0,12}"
    r"|(visit|dose|enrol|birth|baseline|start|\bend|follow-? ?up)\D{0,8}|\b(on|at) |= ?)$",
    re.I,
)
_OF_THE_RUN = re.compile(
    r"((\brun(?![- ]?in\b)|generated|created|produced|printed|executed|submitted)\D{0,16}"
    r"|(^|[,;.] |\.sas\W* )(date|time)(?!=)\W*)$",
    re.I,
)
_OF_THE_PROGRAM = re.compile(r"\.(sas|py|r)\b|\bprogram\b", re.IGNORECASE)
_CONTINUED = re.compile(r"\(cont(inued|\.|'d)\)", re.IGNORECASE)
_MARKS = re.compile(r"<(date|page)>")


def masked(line: str) -> str:
    """Replace what belongs to the run by marks. Return '' if the line holds nothing else."""

    def date(match: re.Match[str]) -> str:
        before, after = match.string[max(0, match.start() - 30) : match.start()], match.string[match.end() :]
        as_sas_prints_it = _CLOCK.match(match[0]) and "day" in match[0].lower()
        if as_sas_prints_it or _OF_THE_RUN.search(before):
            return "<date>"
        # A stamp has the time, or stands alone, or beside the program's name or the page number.
        timed = re.search(_TIME, match[0], re.I) or "day" in match[0].lower() or not (before or after)
        stamp = timed or _OF_THE_PROGRAM.search(match.string) or has_page_number(match.string)
        return "<date>" if stamp and not _ABOUT_THE_DATA.search(before) else match[0]

    line = " ".join(_CONTINUED.sub("", line).split())
    line = _DATA_SET.sub("<data set>", _PAGE.sub("<page>", _STAMP.sub(date, line)))
    return line if without_marks(line).strip() else ""


def without_dates(line: str) -> str:
    return _STAMP.sub("<date>", line)


def without_marks(line: str) -> str:
    return _MARKS.sub("", line)


def key(line: str) -> str:
    """Return what two spellings of a masked line share. One side may print no date or page number at all."""
    return "".join(without_marks(line).split())


def says_continued(text: str) -> bool:
    return _CONTINUED.search(text) is not None


def has_page_number(text: str) -> bool:
    return "page" in text.lower() and _PAGE.search(" ".join(text.split())) is not None


def has_stamp(line: str) -> bool:
    """Tell whether the line ends as SAS's titles do: in a page number, or a time with its date."""
    end = " ".join(line[-80:].replace("\0", "").split())
    return has_page_number(end) or any(_CLOCK.search(x[0]) and "day" in x[0].lower() for x in _STAMP.finditer(end))


def without_page_number(line: str) -> str:
    """Remove the page number that SAS prints at the right end of a page's first line."""
    title, _, number = line.rpartition("   ")
    return title.rstrip() if len(line) >= 40 and number.strip().isdigit() and "  " not in title.strip() else line
