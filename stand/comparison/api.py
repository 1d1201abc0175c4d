"""The entry point compare(), for two files, results, data sets or folders."""

import gc
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from stand.analyses.stand_macro.tables import StandAnalysis
from stand.arguments import checks as check
from stand.arguments.checks import Names, checked
from stand.comparison import diagnosis, house_style, inputs, pairing
from stand.comparison.comparison import Comparison, Difference, Findings, in_body, note
from stand.comparison.datasets import Criterion, LoadedDataSet, compare_rows
from stand.comparison.document import Document
from stand.comparison.inputs import Side
from stand.comparison.tables import compare_documents, renamed
from stand.errors import Note, StandError, counted
from stand.readers import opening
from stand.report.layout import Layout
from stand.results import result as results

_NO_TABLES = ".sas .py .r .log .toml .ini .md .css .js .sas7bcat .png .jpg .jpeg .gif .svg .emf .db".split()


@dataclass(frozen=True, kw_only=True)
class _CompareSettings:
    mapping: Mapping[str, str]
    ids: list[str]
    criterion: Criterion
    encoding: str | None
    titles: bool
    strict: bool
    sheet: Any


@checked
def compare(
    base: Any,
    comp: Any,
    *,
    mapping: Mapping[str, str] | None = None,
    titles: bool = False,
    id: Names | None = None,
    criterion: float = 0,
    method: str = "relative",
    encoding: str | None = None,
    strict: bool = False,
    sheet: str | int | Mapping[str, str | int] | None = None,
) -> Comparison:
    """Compare legacy output with new output, cell by cell.

    Parameters
    ----------
    base : path, data frame, Result or list of Result
        The legacy side: RTF, DOCX, HTML, a workbook, a listing, a data set or a folder. All that it has must be on the
        new side.
    comp : path, data frame, Result or list of Result
        The new side. Give the Result of `stand` itself, and differences get a diagnosis.
    mapping : dict, optional
        The new name of each renamed label, heading or variable of the base, as in {"Treatment": "Group"}.
    titles : bool, default False
        Let differences in titles and footnotes count. Otherwise another date or table number passes.
    id : str or list, optional
        For data sets, the variables that pair rows. By default their position does.
    criterion : float, default 0
        For data sets, how far numbers may differ.
    method : {"relative", "absolute"}, default "relative"
        Whether `criterion` is relative to the numbers' size.
    encoding : str, optional
        The encoding of listings and data sets, where it is not UTF-8 or declared.
    strict : bool, default False
        Let differences of style count, such as the brackets around limits.
    sheet : str, int or dict, optional
        The one sheet of each workbook to compare; or a dict with the keys "base" and "comp".

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import pandas as pd
    >>> compare(pd.DataFrame({"rate": [25.4]}), pd.DataFrame({"RATE": [25.41]}), criterion=0.001).equal
    True
    """
    if mapping is not None and not isinstance(mapping, Mapping):
        check.refuse("mapping", mapping, "must be a dict from the base's labels to the new side's.")
    relative = check.choice("method", method, ("relative", "absolute")) == "relative"
    settings = _CompareSettings(
        criterion=Criterion(check.size("criterion", criterion) or 0, relative),
        mapping={str(old): str(new) for old, new in (mapping or {}).items()},
        ids=check.names(id),
        encoding=encoding,
        titles=check.flag("titles", titles),
        strict=check.flag("strict", strict),
        sheet=sheet,
    )
    folders = [isinstance(side, str | os.PathLike) and os.path.isdir(side) for side in (base, comp)]  # noqa: PTH112
    if any(folders) and not all(folders):
        raise StandError("A folder can be compared only with another folder.")
    compare_sides = _compare_folders if all(folders) else _compare_pair
    with _garbage_collection_paused():
        findings, paths = compare_sides(base, comp, settings)
    return Comparison(findings, paths, titles=settings.titles, strict=settings.strict)


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Stop the search for cycles, which the many cells never form, and which would take a quarter of the time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _compare_pair(
    base: object, comp: object, settings: _CompareSettings, *, in_folder: bool = False
) -> tuple[Findings, list[Path]]:
    sheets = settings.sheet if isinstance(settings.sheet, Mapping) else dict.fromkeys(("base", "comp"), settings.sheet)
    if settings.sheet is not None and not in_folder and not any(map(opening.is_workbook, (base, comp))):
        check.refuse("sheet", settings.sheet, "needs a workbook, such as an XLSX file, to choose from.")
    as_data = bool(settings.ids or settings.criterion.size)
    old, new = (
        inputs.read(side, role, settings.encoding, sheets.get(role), None if as_data else other)
        for role, side, other in (("base", base, comp), ("comp", comp, base))
    )
    data_sets = [side.content for side in (old, new) if isinstance(side.content, LoadedDataSet)]
    if data_sets and not any(isinstance(side.content, Document) for side in (old, new)):
        base_rows, new_rows = old.rows(data_sets[-1]), new.rows(data_sets[0])
        findings = compare_rows(base_rows, new_rows, settings.ids, settings.criterion, settings.mapping)
    elif as_data and not in_folder:
        raise StandError("id and criterion apply to two data sets. Print is compared exactly, at its own digits.")
    else:
        findings = _compare_reports(old, new, settings)
    findings.sides = [(role, replace(side, content=None).described) for role, side in (("Base", old), ("New", new))]
    if settings.mapping:
        renames = "; ".join(f"{before} to {after}" for before, after in settings.mapping.items())
        findings.note("renamed", f"Renamed in the base: {renames}.")
    return findings, old.paths + new.paths


def _compare_reports(old: Side, new: Side, settings: _CompareSettings) -> Findings:
    """Compare two sides as printed tables, find the base's layout, and diagnose the differences."""
    original = old.document(everything=False)
    legacy = renamed(original, settings.mapping)
    printed = new.document(everything=True)
    findings = compare_documents(legacy, printed)
    layout = house_style.of_document(legacy)
    restyled = None
    if new.results and not old.results:
        layout = house_style.with_bare_rates(layout, legacy, printed)
        layout = house_style.with_headings(layout, legacy, new.document(everything=True, layout=layout))
        if findings.differences:
            restyled = compare_documents(legacy, new.document(everything=True, layout=layout))
    elif not old.results:
        words = {x.new: x.base for x in findings.style if x.in_heading and x.base and x.new}
        layout = house_style.reworded(layout, words | {b: a for a, b in findings.mapping.items() if a != b})
    # The mapping hid these headings from the comparison, but they are the house's words too.
    headings = {column.name for table in original.tables for column in table.columns}
    hidden = {b: a for a, b in settings.mapping.items() if a in headings and a != b}
    findings.layout = house_style.reworded(layout, hidden)
    # A style that puts the numbers in another order would hide what else differs.
    in_style = restyled if restyled and in_body(restyled.differences) < in_body(findings.differences) else None
    findings.diagnosis = _diagnosis(legacy, new, in_style or findings, layout if in_style else None)
    if in_style:
        explained = counted(len(findings.differences) - len(in_style.differences), "difference")
        text = f"The base's own style (.layout, or --layout-out) explains {explained}."
        findings.diagnosis.append(note("base-style", text))
    return findings


def _diagnosis(legacy: Document, new: Side, findings: Findings, layout: Layout | None) -> list[Note]:
    analyses = [results.analysis_of(result) for result in new.results]
    stand_analyses = [analysis for analysis in analyses if isinstance(analysis, StandAnalysis)]

    def recompare(changed: Sequence[StandAnalysis], half_even: bool) -> list[Difference]:
        others = iter(changed)
        every = [next(others) if isinstance(each, StandAnalysis) else each for each in analyses]
        pairs = zip(every, new.results, strict=True)
        document = inputs.of_sections([x for pair in pairs for x in results.laid_out(*pair, layout, everything=True)])
        return compare_documents(legacy, document, half_even=half_even).differences

    return diagnosis.diagnose(stand_analyses, findings.differences, findings.cells, recompare) if stand_analyses else []


def _compare_folders(base: str | Path, comp: str | Path, settings: _CompareSettings) -> tuple[Findings, list[Path]]:
    """Compare the files of two folders. They pair by name, and then by name without the extension."""
    base, comp = Path(base), Path(comp)
    findings = Findings()
    old, new = (_comparable_files(folder, role, findings) for folder, role in ((base, "base"), (comp, "new")))
    pairs = pairing.by_key(map(_whole_name, old), map(_whole_name, new))
    pairs = pairing.by_key(map(_stem_and_kind, old), map(_stem_and_kind, new), pairs)
    for place, path in enumerate(old):
        name = path.as_posix()
        verdict = "no such file on the new side"
        if place in pairs:
            try:
                of_file = _compare_pair(base / path, comp / new[pairs[place]], settings, in_folder=True)[0]
            except StandError as error:
                verdict = f"not compared: {error}"
            else:
                findings.add(of_file, name)
                findings.layout = of_file.layout if findings.layout == Layout() else findings.layout
                count = len(of_file.counted(titles=settings.titles, strict=settings.strict)) + len(of_file.not_compared)
                if of_file.cells or count:
                    findings.summary.append((name, counted(count, "difference") if count else "equal"))
                    continue
                verdict = "no cell could be compared"
        findings.summary.append((name, verdict))
        findings.differences.append(Difference(name, "", "", "(the file)", f"({verdict})"))
        findings.not_compared.append(f"base: {name}")
    for path in (path for place, path in enumerate(new) if place not in pairs.values()):
        findings.summary.append((path.as_posix(), "no such file in the base"))
        findings.not_compared.append(f"new: {path.as_posix()}")
    return findings, [base / path for path in old] + [comp / path for path in new]


def _whole_name(path: Path) -> str:
    return path.as_posix().casefold()


def _stem_and_kind(path: Path) -> tuple[str, bool]:
    return _whole_name(path.with_suffix("")), path.suffix.lower() in inputs.DOCUMENTS


def _comparable_files(folder: Path, role: str, findings: Findings) -> list[Path]:
    """List the folder's documents and data sets, and record in `findings` what else it holds."""
    comparable = []
    entries = {path: path.relative_to(folder) for path in sorted(folder.rglob("*"))}
    links = (name for path, name in entries.items() if path.is_symlink() and not path.is_file())
    findings.not_compared += [f"{role}: {name.as_posix()}, a link that was not followed" for name in links]
    for name in (name for path, name in entries.items() if path.is_file() and not name.name.startswith((".", "~$"))):
        if name.suffix.lower() in (*inputs.DOCUMENTS, *inputs.DATA_SETS):
            comparable.append(name)
        elif name.suffix.lower() in _NO_TABLES:
            findings.unread.append(f"{role}: {name.as_posix()}")
        else:
            findings.not_compared.append(f"{role}: {name.as_posix()}")
            findings.summary.append((name.as_posix(), f"not compared: of a kind that cannot be read ({role})"))
    return comparable
