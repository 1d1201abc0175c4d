"""What a comparison finds, and how it is shown: as a verdict, as data frames and as a report."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from stand.data import clock
from stand.errors import Note, Severity, counted, listed
from stand.report import files
from stand.report.builder import build_table, labels_by_row
from stand.report.layout import Layout
from stand.report.model import Section, Table
from stand.report.titles import Line
from stand.report.writers import documents, html

# Gives a side's names, each with its SHA-256. It is called late, as a result's inputs are hashed only for a report.
Described = Callable[[], list[tuple[str, str]]]
_COLUMNS = ["table", "row", "column", "base", "new", "difference"]
_ON_TERMINAL = 10
_IN_REPORT = 5_000


class Difference(NamedTuple):
    table: str
    row: str
    column: str
    base: str
    new: str
    difference: float = math.nan
    places: tuple[int, ...] = ()  # which of the cell's numbers differ
    in_heading: bool = False

    @property
    def short_table(self) -> str:
        """Return the table's name without its title."""
        return self.table.split(" (")[0]


def in_body(differences: list[Difference]) -> int:
    """Count the differences that are not in a heading."""
    return sum(not each.in_heading for each in differences)


def note(code: str, text: str) -> Note:
    return Note(code, Severity.NOTE, text)


@dataclass(kw_only=True)
class Findings:
    """All that one comparison has recorded."""

    cells: int = 0
    differences: list[Difference] = field(default_factory=list)
    titles: list[Difference] = field(default_factory=list)
    style: list[Difference] = field(default_factory=list)
    in_digits: list[Difference] = field(default_factory=list)  # those of `differences` that rounding would explain
    mapping: dict[str, str] = field(default_factory=dict)  # headings that differ over the same cells
    not_compared: list[str] = field(default_factory=list)
    new_tables: int = 0  # that only the new side has
    layout: Layout = field(default_factory=Layout)
    only_new: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    masked: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    diagnosis: list[Note] = field(default_factory=list)
    marked: list[Table] = field(default_factory=list)  # the base's tables, with the differing cells marked
    sides: list[tuple[str, Described]] = field(default_factory=list)
    summary: list[tuple[str, str]] = field(default_factory=list)  # for folders: each file and its verdict

    def note(self, code: str, text: str) -> None:
        self.notes.append(note(code, text))

    def counted(self, *, titles: bool, strict: bool) -> list[Difference]:
        return [*self.differences, *(self.titles if titles else ()), *(self.style if strict else ())]

    def add(self, other: "Findings", name: str) -> None:
        """Take in the findings of one file of a folder."""
        self.cells += other.cells
        self.new_tables += other.new_tables
        self.mapping |= other.mapping
        for kind in ("differences", "titles", "style", "in_digits"):
            getattr(self, kind).extend(x._replace(table=f"{name}: {x.table}") for x in getattr(other, kind))
        for kind in ("only_new", "unread", "not_compared", "masked"):
            getattr(self, kind).extend(f"{name}: {text}" for text in getattr(other, kind))
        self.notes += [note(each.code, f"{name}: {each}") for each in other.notes]
        self.marked += [replace(x, caption=(name, *x.caption)) for x in other.marked if x.marked]
        self.sides += other.sides


class Comparison:
    """The outcome of `compare`. `str(comparison)` is the verdict in a few lines."""

    def __init__(self, findings: Findings, inputs: Sequence[Path], *, titles: bool, strict: bool = False) -> None:
        self._findings = findings
        self._inputs = list(inputs)
        self._titles_count = titles
        self._strict = strict
        self._differences = findings.counted(titles=titles, strict=strict)

    @property
    def equal(self) -> bool:
        """Tell whether a cell was compared, nothing that carries a result differs, and nothing was passed over."""
        return self._findings.cells > 0 and not self._differences and not self._findings.not_compared

    @property
    def differences(self) -> pd.DataFrame:
        """Return a row for each differing cell or missing partner: table, row, column, base, new, difference."""
        return _frame(self._differences)

    @property
    def title_differences(self) -> pd.DataFrame:
        """Return the differences in titles and footnotes, in the same columns as `differences`."""
        return _frame(self._findings.titles)

    @property
    def style_differences(self) -> pd.DataFrame:
        """Return the cells and headings that say the same in another way, in the same columns as `differences`."""
        return _frame(self._findings.style)

    @property
    def not_compared(self) -> list[str]:
        """List the files, and parts of files, that could hold a table and were passed over."""
        return list(self._findings.not_compared)

    @property
    def layout(self) -> Layout:
        """Return the style of the base: its paper, font, intervals, counts and P, and its headings."""
        return self._findings.layout

    @property
    def notes(self) -> list[str]:
        """List the diagnosis, what only the new side has, what was masked, and what could not be read."""
        return list(map(str, self._notes(most=10**9)))

    def save(self, path: files.PathLike) -> None:
        """Write the report as .rtf, .docx, .pdf, .html or .lst."""
        target = files.target(path, "path", documents.WRITERS)
        files.write([(target, documents.render(self._sections(), target))], self._inputs)

    def __bool__(self) -> bool:
        # Else `assert compare(a, b)` would always pass.
        return self.equal

    def __str__(self) -> str:
        lines = [self._verdict(), *(f"  {name}: {verdict}" for name, verdict in self._findings.summary)]
        lines += _first_lines(self._differences)
        if self._findings.titles and not self._titles_count:
            count = counted(len(self._findings.titles), "difference")
            lines += [f"Titles and footnotes, which are not counted: {count}."]
            lines += _first_lines(self._findings.titles, 4)
        if self._findings.style and not self._strict:
            lines += [f"Style, which is not counted: {counted(len(self._findings.style), 'difference')}."]
            lines += _first_lines(self._findings.style, 2)
        return "\n".join([*lines, *map(str, self._notes(most=3))])

    def __repr__(self) -> str:
        return f"<Comparison: {self._verdict()}>"

    def _repr_html_(self) -> str:
        return html.fragment(self._sections())

    def _verdict(self) -> str:
        findings = self._findings
        cells = counted(findings.cells, "cell")
        if self.equal:
            verdict = f"EQUAL: {cells} compared, and none differs."
        elif not findings.cells:
            verdict = "NOT EQUAL: no cell could be compared."
        else:
            verdict = f"NOT EQUAL: {counted(len(self._differences), 'difference')}; {cells} compared."
        if findings.not_compared:
            verdict += f" Not compared: {counted(len(findings.not_compared), 'file or part', 'files or parts')}."
        if findings.new_tables:
            verdict += f" The new side has {counted(findings.new_tables, 'table')} that the base lacks."
        return verdict

    def _notes(self, most: int) -> list[Note]:
        findings = self._findings
        notes = list(findings.diagnosis)
        if findings.in_digits:
            text = (
                f"In {counted(len(findings.in_digits), 'difference')}, one side only has more digits, "
                "which round to the other's. Compare the Result itself, as `stand run --compare` does: "
                "it is rounded to the base's digits."
            )
            notes.append(note("more-digits", text))
        if findings.mapping:
            text = f"Headings differ over the same cells. If they mean the same, give mapping={findings.mapping}. "
            notes.append(note("mapping-hint", text + 'On the command line, give --map "OLD=NEW" for each.'))
        notes += findings.notes
        for code, what, items in (
            ("not-compared", "Could hold a table, and was not compared", findings.not_compared),
            ("only-new", "Only on the new side", findings.only_new),
            ("not-read", "Not read, and so not compared", findings.unread),
            ("masked", "Dates, page numbers and data set names of the run were masked in", findings.masked),
        ):
            if items:
                notes.append(note(code, f"{what}: {listed(items, most, quote=False, separator='; ')}."))
        return notes

    def _sections(self) -> list[Section]:
        findings = self._findings
        kinds = {"Titles and footnotes": self._titles_count, "Style": self._strict}
        facts = [("Verdict", self._verdict())]
        facts += [(kind, "counted" if counts else "listed, but not counted") for kind, counts in kinds.items()]
        facts += [("Made", f"{clock.now():%Y-%m-%d %H:%M} UTC by stand {version('stand-rates')}")]
        facts += [("" if n else "Note", x) for each in self._notes(20) for n, x in enumerate(_wrapped(str(each), 100))]
        overview = [_table("Summary", ("", ""), facts)]
        if findings.summary:
            overview.append(_table("Files", ("File", "Verdict"), findings.summary))
        sides = [
            ("", line, "") if n else (role, line, digest)
            for role, described in findings.sides
            for name, digest in described()
            for n, line in enumerate(_wrapped(name, 56))
        ]
        overview.append(_table("What Was Compared", ("Side", "Name", "SHA-256"), sides))
        in_digits = set(findings.in_digits)
        for caption, listing in (
            ("Differences", [each for each in findings.differences if each not in in_digits]),
            ("Differences in the Number of Digits", findings.in_digits),
            ("Differences in Titles and Footnotes", findings.titles),
            ("Differences of Style", findings.style),
        ):
            if listing:
                overview.append(_differences_table(caption, listing))
        rules = ["\n" + "_" * size for size in (30, 30, 14)]
        blanks = [(f"\n{role}", *rules) for role in ("Compared by", "Reviewed by")]
        overview.append(_table("Signatures", ("", "Name", "Signature", "Date"), blanks))
        titles = Line(center="Comparison of Legacy and New Output"), Line(center="EQUAL" if self.equal else "NOT EQUAL")
        key = (Line("The base's tables. A marked cell differs (base → new) or has no partner. ≈ is style alone."),)
        marked = [Section(findings.marked, titles, key, "Tables")] if findings.marked else []
        return [Section(overview, titles, entry="Summary"), *marked]


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text[:1500], width, break_on_hyphens=False)


def _frame(differences: list[Difference]) -> pd.DataFrame:
    return pd.DataFrame([each[: len(_COLUMNS)] for each in differences], columns=_COLUMNS).astype({"difference": float})


def _first_lines(differences: list[Difference], most: int = _ON_TERMINAL) -> list[str]:
    lines = [
        f"  {' | '.join(filter(None, (x.short_table, x.row, x.column)))}: {x.base!r} -> {x.new!r}"
        for x in differences[:most]
    ]
    if len(differences) > most:
        lines.append(f"  and {len(differences) - most} more")
    return lines


def _table(caption: str, headings: Sequence[str], rows: Sequence[tuple[str, ...]]) -> Table:
    return build_table([], labels_by_row(headings, rows), caption=[caption])


def _differences_table(caption: str, differences: list[Difference]) -> Table:
    rows = [
        (x.short_table, *(text[:400] for text in x[1:5]), "" if pd.isna(x.difference) else f"{x.difference:.4g}")
        for x in differences[:_IN_REPORT]
    ]
    if len(differences) > _IN_REPORT:
        caption += f" (the first {_IN_REPORT:,} of {len(differences):,})"
    return _table(caption, [name.capitalize() for name in _COLUMNS], rows)
