"""Runs every case, and writes the report."""

import functools
import getpass
import platform
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path

from stand.data import clock
from stand.errors import Note, StandError, counted, footnote, warnings_to
from stand.qualify import cases
from stand.qualify.cases import Check
from stand.qualify.requirements import EVIDENCE, NOT_VERIFIED, REQUIREMENTS, SITE, SYSTEM_CASES
from stand.report import files
from stand.report.builder import build_table, labels_by_row
from stand.report.layout import Layout
from stand.report.model import Row, Section, Table
from stand.report.titles import Line
from stand.report.writers import documents, pdf_fonts
from stand.results import provenance

_SIGN_HERE = "\n" + "_" * 34
_LONGEST_CELL = 400
# Controls, also of the text's direction, and the lone surrogates that stand for the undecodable bytes of a name.
_NO_TEXT = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_PURPOSE = "This report is evidence for your own validation. It does not by itself make the package fit for a purpose."
_TOLERANCE = "A number agrees if it lies within half a unit of the expected last digit. A period is missing."
_SPELLING = "Each character that this file cannot show is spelled by its Unicode code point, in the form <U+XXXX>."


@dataclass(frozen=True)
class Outcome:
    name: str
    source: str
    evidence: str
    checks: list[Check]

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    @property
    def passed(self) -> bool:
        return bool(self.checks) and not self.failures


def qualify(folders: Sequence[Path] = ()) -> "Qualification":
    site_cases = [path for folder in folders for path in _case_files(folder)]
    outcomes = []
    for path in [*_case_files(cases.REFERENCE / "cases"), *site_cases]:
        case = cases.load(path)
        if path in site_cases:
            name = f"site: {path.stem}"
            evidence = str(case.get("evidence", SITE))
        else:
            name = path.stem
            evidence = next((kind for start, kind in EVIDENCE.items() if name.startswith(start)), SITE)
        source = ". ".join(str(case[part]).rstrip(".") for part in ("source", "note") if part in case)
        outcomes.append(_outcome(name, functools.partial(cases.checks, path), source, evidence))
    return Qualification(outcomes + [_outcome(name, *case) for name, case in SYSTEM_CASES.items()])


def _case_files(folder: Path) -> list[Path]:
    if not (paths := sorted(folder.glob("*.json"))):
        raise StandError(f"{folder} holds no cases (.json files).")
    return paths


def _outcome(name: str, run: Callable[[], Iterable[Check]], source: str, evidence: str) -> Outcome:
    try:
        checks = list(run()) or [Check("The case", "something to check", "nothing", False)]
    except Exception as error:  # a case that cannot run has failed, and the others must still be reported
        checks = [Check("The case", "runs", f"{type(error).__name__}: {str(error)[:500]}", False)]
    return Outcome(name, source, evidence, checks)


def _word(passed: bool) -> str:
    return "pass" if passed else "FAIL"


def _table(
    caption: str, headings: Sequence[str], rows: Sequence[tuple[str, ...]], notes: Sequence[Note] = (), grouped: int = 0
) -> Table:
    failed = [(place, len(row) - 1) for place, row in enumerate(rows) if row[-1] == _word(False)]
    columns = labels_by_row(headings, rows)
    return build_table([], columns, caption=[caption], notes=notes, grouped=grouped, marked=failed)


def _spellings(text: str, path: Path) -> dict[int, str]:
    """Return a spelling by code point for each character that the file cannot show.

    Other reports refuse such text. This one quotes names and messages that its user cannot change.
    """
    characters = set(_NO_TEXT.findall(text))
    if path.suffix.lower() == ".pdf":
        characters |= pdf_fonts.undrawable(text)
    return {ord(x): f"<U+{ord(x):04X}>" for x in characters}


def _spelled(rows: Iterable[Row], spellings: dict[int, str]) -> list[Row]:
    """Spell the rows' cells. A long one goes on in further rows, since no row may be taller than a page."""
    spelled: list[Row] = []
    for row in rows:
        cells = [cell.translate(spellings) for cell in row]
        spelled += zip_longest(*(textwrap.wrap(cell, _LONGEST_CELL) or [""] for cell in cells), fillvalue="")
    return spelled


@dataclass(frozen=True)
class Qualification:
    outcomes: list[Outcome]

    @property
    def passed(self) -> bool:
        return all(outcome.passed for outcome in self.outcomes) and all(map(self._met, REQUIREMENTS.values()))

    def summary(self) -> str:
        lines, failures = [], []
        for case in self.outcomes:
            lines.append(f"{_word(case.passed):4}  {case.name} ({counted(len(case.checks), 'check')}; {case.evidence})")
            for check in case.failures[:5]:
                failures.append(f"{case.name}: {check.item}: expected {check.expected}, observed {check.observed}")
        return "\n".join([*lines, *failures, self._verdict()])

    def save(self, path: Path) -> None:
        with warnings_to(lambda _: None):  # the user chose no font, so any may stand in
            content = documents.render(self._sections(path), path)
        files.write([(path, content)])

    def _met(self, names: str) -> bool:
        return bool(names) and set(names.split()) <= {outcome.name for outcome in self.outcomes if outcome.passed}

    def _verdict(self) -> str:
        passed = sum(x.passed for x in self.outcomes)
        checks = sum(len(x.checks) for x in self.outcomes)
        met = sum(map(self._met, REQUIREMENTS.values()))
        return (
            f"{'PASSED' if self.passed else 'FAILED'}: {passed} of {len(self.outcomes)} cases ({checks} checks) agree, "
            f"and {met} of {len(REQUIREMENTS)} requirements are met."
        )

    def _sections(self, path: Path) -> list[Section]:
        outcomes = self.outcomes
        environment = {
            "Outcome": self._verdict(),
            "Run at": f"{clock.now():%Y-%m-%d %H:%M:%S} UTC",
            "Computer": f"{platform.node()} ({platform.machine()}), user {_user()}",
            "Installed in": str(cases.REFERENCE.parent),
            **provenance.versions(),
        }
        requirements = [
            (f"R{n}", text, ", ".join(names.split()), _word(self._met(names)))
            for n, (text, names) in enumerate(REQUIREMENTS.items(), 1)
        ]
        listing: list[Row] = [(x.name, x.evidence, x.source, str(len(x.checks)), _word(x.passed)) for x in outcomes]
        values: list[Row] = [(x.name, *check[:3], _word(check.passed)) for x in outcomes for check in x.checks]
        spellings = _spellings("".join(chain(environment.values(), *listing, *values)), path)
        if spellings:
            environment = {name: text.translate(spellings) for name, text in environment.items()}
            environment["Characters"] = _SPELLING
        listing = _spelled(listing, spellings)
        values = _spelled(values, spellings)
        of_values = ("Case", "Item", "Expected", "Observed", "Outcome")
        signatures = [(f"\n{role}", *[_SIGN_HERE] * 3) for role in ("Run by", "Reviewed by", "Approved by")]
        tables = [
            _table("Outcome and Environment", ("", ""), list(environment.items()), [footnote("purpose", _PURPOSE)]),
            _table("Requirements", ("No.", "Requirement", "Covered by", "Outcome"), requirements),
            _table("Cases", ("Case", "Evidence", "Source", "Checks", "Outcome"), listing),
            _table("What Is Not Verified against SAS", ("",), [(text,) for text in NOT_VERIFIED]),
            _table("Expected and Observed Values", of_values, values, [footnote("tolerance", _TOLERANCE)], grouped=1),
            _table("Signatures", ("Role", "Name", "Signature", "Date"), signatures),
        ]
        title = (Line(center=f"Qualification Report for stand {environment['stand-rates']}"),)
        return [Section([table], title, entry=table.caption[0], layout=Layout(contents=True)) for table in tables]


def _user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"
