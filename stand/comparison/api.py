"""compare(): its parameters, and its steps."""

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
from stand.comparison.comparison import Comparison, Difference, Findings
from stand.comparison.datasets import Criterion, Rows, compare_rows
from stand.comparison.document import Document
from stand.comparison.inputs import Side
from stand.comparison.tables import compare_documents, renamed
from stand.errors import StandError, counted
from stand.readers import opening
from stand.report.layout import Layout
from stand.results import result as results

_NO_TABLES = ".sas .py .r .log .toml .ini .md .css .js .sas7bcat .png .jpg .jpeg .gif .svg .emf .db".split()


@dataclass(frozen=True)
class _Settings:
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
    tolerance = Criterion(check.size("criterion", criterion) or 0, relative)
    names = {str(old): str(new) for old, new in (mapping or {}).items()}
    settings = _Settings(
        names, check.names(id), tolerance, encoding, check.flag("titles", titles), check.flag("strict", strict), sheet
    )
    folders = [isinstance(side, str | os.PathLike) and os.path.isdir(side) for side in (base, comp)]  # noqa: PTH112
    if any(folders) and not all(folders):
        raise StandError("A folder can be compared only with another folder.")
    with _without_collecting():
        findings, inputs = _folders(Path(base), Path(comp), settings) if all(folders) else _one(base, comp, settings)
    return Comparison(findings, inputs, titles=settings.titles, strict=settings.strict)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Cells are many and form no cycles. Python's search for those would take a quarter of the time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _one(base: object, comp: object, settings: _Settings, *, in_folder: bool = False) -> tuple[Findings, list[Path]]:
    sheets = settings.sheet if isinstance(settings.sheet, Mapping) else dict.fromkeys(("base", "comp"), settings.sheet)
    if settings.sheet is not None and not in_folder and not any(map(opening.is_workbook, (base, comp))):
        check.refuse("sheet", settings.sheet, "needs a workbook, such as an XLSX file, to choose from.")
    as_data = bool(settings.ids or settings.criterion.size)
    old, new = (
        inputs.read(own, role, settings.encoding, sheets.get(role), None if as_data else other)
        for role, own, other in (("base", base, comp), ("comp", comp, base))
    )
    data = [side.content for side in (old, new) if isinstance(side.content, Rows)]
    if data and not any(isinstance(side.content, Document) for side in (old, new)):
        findings = compare_rows(
            old.rows(data[-1]), new.rows(data[0]), settings.ids, settings.criterion, settings.mapping
        )
        allowed = settings.criterion
        if allowed.size:
            findings.notes.append(
                f"Numbers count as equal within {allowed.size:g}, {'relative' if allowed.relative else 'absolute'}."
            )
    elif (settings.ids or settings.criterion.size) and not in_folder:
        raise StandError("id and criterion apply to two data sets. Print is compared exactly, at its own digits.")
    else:
        findings = _documents(old, new, settings)
    findings.sides = [(role, replace(side, content=None).described) for role, side in (("Base", old), ("New", new))]
    if settings.mapping:
        findings.notes.append(f"Renamed in the base: {'; '.join(f'{a} to {b}' for a, b in settings.mapping.items())}.")
    return findings, old.paths + new.paths


def _documents(old: Side, new: Side, settings: _Settings) -> Findings:
    original = old.document(everything=False)
    legacy, printed = renamed(original, settings.mapping), new.document(everything=True)
    findings = compare_documents(legacy, printed)
    layout, restyled = house_style.of_document(legacy), None
    if new.results and not old.results:
        layout = house_style.with_bare_rates(layout, legacy, printed)
        layout = house_style.with_headings(layout, legacy, new.document(everything=True, layout=layout))
        if findings.differences:
            restyled = compare_documents(legacy, new.document(everything=True, layout=layout))
    elif not old.results:
        words = {x.new: x.base for x in findings.style if x.row == "(heading)" and x.base and x.new}
        layout = house_style.reworded(layout, words | {b: a for a, b in findings.mapping.items() if a != b})
    # The mapping hid these headings from the comparison, but they are the house's words too.
    headings = {column.name for table in original.tables for column in table.columns}
    hidden = {b: a for a, b in settings.mapping.items() if a in headings and a != b}
    findings.layout = house_style.reworded(layout, hidden)
    # A style that puts the numbers in another order would hide what else differs.
    in_style = restyled if restyled and _numeric(restyled) < _numeric(findings) else None
    findings.diagnosis = _diagnosis(legacy, new, in_style or findings, layout if in_style else None)
    if in_style:
        gone = len(findings.differences) - len(in_style.differences)
        findings.diagnosis.append(
            f"The base's own style (.layout, or --layout-out) explains {counted(gone, 'difference')}."
        )
    return findings


def _numeric(findings: Findings) -> int:
    return sum(each.row != "(heading)" for each in findings.differences)


def _diagnosis(legacy: Document, new: Side, findings: Findings, layout: Layout | None) -> list[str]:
    analyses = [results.analysis_of(result) for result in new.results]
    own = [analysis for analysis in analyses if isinstance(analysis, StandAnalysis)]

    def recompare(changed: Sequence[StandAnalysis], half_even: bool) -> list[Difference]:
        others = iter(changed)
        every = [next(others) if isinstance(each, StandAnalysis) else each for each in analyses]
        pairs = zip(every, new.results, strict=True)
        document = inputs.of_sections([x for pair in pairs for x in results.laid_out(*pair, layout, everything=True)])
        return compare_documents(legacy, document, half_even=half_even).differences

    return diagnosis.diagnose(own, findings.differences, findings.cells, recompare) if own else []


def _folders(base: Path, comp: Path, settings: _Settings) -> tuple[Findings, list[Path]]:
    """The findings of two folders. Files pair by name, and then by name without the extension."""
    findings = Findings()
    old, new = (_files(folder, role, findings) for folder, role in ((base, "base"), (comp, "new")))
    pairs = pairing.by_key(map(_whole_name, old), map(_whole_name, new))
    pairs = pairing.by_key(map(_stem_and_kind, old), map(_stem_and_kind, new), pairs)
    for place, path in enumerate(old):
        name, verdict = path.as_posix(), "no such file on the new side"
        if place in pairs:
            try:
                found = _one(base / path, comp / new[pairs[place]], settings, in_folder=True)[0]
            except StandError as error:
                verdict = f"not compared: {error}"
            else:
                findings.add(found, name)
                findings.layout = found.layout if findings.layout == Layout() else findings.layout
                count = len(found.counted(titles=settings.titles, strict=settings.strict)) + len(found.not_compared)
                if found.cells or count:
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


def _files(folder: Path, role: str, findings: Findings) -> list[Path]:
    found = sorted(
        x.relative_to(folder) for x in folder.rglob("*") if x.is_file() and not x.name.startswith((".", "~$"))
    )
    linked = (x.relative_to(folder) for x in sorted(folder.rglob("*")) if x.is_symlink() and not x.is_file())
    findings.not_compared += [f"{role}: {path.as_posix()}, a link that was not followed" for path in linked]
    known = (*inputs.DOCUMENTS, *inputs.DATA_SETS)
    for path in (path for path in found if path.suffix.lower() not in known):
        harmless = path.suffix.lower() in _NO_TABLES
        (findings.unread if harmless else findings.not_compared).append(f"{role}: {path.as_posix()}")
        findings.summary += (
            [] if harmless else [(path.as_posix(), f"not compared: of a kind that cannot be read ({role})")]
        )
    return [path for path in found if path.suffix.lower() in known]
