"""What every analysis returns."""

import copy
import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from stand.errors import Note, StandError, closest, listed
from stand.report import files, headings, plots, styling
from stand.report.layout import Layout
from stand.report.model import Figure, Section
from stand.report.writers import datasets, documents, html, listing
from stand.results import columns
from stand.results.provenance import Record

IMAGES = (".png", ".svg", ".pdf")
KINDS = tuple(dict.fromkeys((*documents.WRITERS, *datasets.KINDS, *IMAGES, ".json")))
_PDF_IS_PLOTS = ("stdrate", "pie")  # as it was before there were reports in PDF
Output = tuple[Path, bytes]


class Analysis(Protocol):
    """An analysis's estimates. Data sets and tables are built from them only when they are asked for."""

    def builders(self) -> Mapping[str, Callable[[], pd.DataFrame]]: ...

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        """Return the report. With `everything`, it also has the tables that apply but were not asked for."""

    def figures(self, name: str | None, layout: Layout) -> list[Figure]:
        """Return the plot of that name; or those that were asked for, or else every one that applies."""
        return []


class Result:
    """The data sets, notes and tables of one analysis. Every analysis returns one.

    `result[name]` is a data set, unrounded; names ignore case. Iteration gives the names, and `str` the listing.
    """

    def __init__(self, analysis: Analysis, record: Record, layout: Layout, aliases: Mapping[str, "Alias"]) -> None:
        self._analysis = analysis
        self._record = record
        self._layout = layout
        self._aliases = dict(aliases)
        self._frames: dict[str, pd.DataFrame] = {}

    @property
    def datasets(self) -> dict[str, pd.DataFrame]:
        """Every data set by name."""
        return {name: self[name] for name in self}

    @property
    def notes(self) -> list[str]:
        """What was read, left out, matched and warned of."""
        return list(map(str, self._record.notes))

    @property
    def provenance(self) -> dict[str, Any]:
        """Parameters, inputs with their SHA-256, row accounting, versions and time.

        The files are hashed when this is first asked for; one that has changed since it was read is refused.
        """
        return copy.deepcopy(self._record.provenance)

    def __getitem__(self, name: str) -> pd.DataFrame:
        names = self.keys()
        if name not in self:
            raise UnknownDataSet(
                f"There is no data set {name!r}.{closest(str(name), names)} There are {listed(names)}."
            )
        name = next(each for each in names if each.casefold() == name.casefold())
        if name not in self._frames:
            alias = self._aliases.get(name)
            self._frames[name] = alias.rows(self[alias.dataset]) if alias else self._analysis.builders()[name]()
        return self._frames[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def keys(self) -> list[str]:
        """Return the names of the data sets."""
        return [*self._analysis.builders(), *self._aliases]

    def __contains__(self, name: object) -> bool:
        return str(name).casefold() in map(str.casefold, self)

    def save(self, path: files.PathLike, name: str | None = None, *, member: str | None = None) -> None:
        """Write a file, of the kind that its extension says.

        Parameters
        ----------
        path : path
            A .rtf, .docx, .pdf, .html, .lst or .txt file gets the report; .xlsx, .xpt or .csv the data sets; .png or
            .svg the plots; and .json the provenance. For stdrate() and pie(), .pdf gets the plots.
        name : str, optional
            The one data set or plot to write, or "report" for the report as PDF. Without it, a workbook gets every
            data set, and each plot a file with its name added.
        member : str, optional
            The data set's name inside an XPT file. By default it is the file's.
        """
        files.write(outputs(self, files.target(path, "path", KINDS), name, member), input_paths(self))

    def __str__(self) -> str:
        return listing.text(sections(self))

    def __repr__(self) -> str:
        return f"<Result of {self._record.function}(): {', '.join(self)}>"

    def _repr_html_(self) -> str:
        return html.fragment(sections(self))


class UnknownDataSet(StandError, KeyError):
    __str__ = StandError.__str__


@dataclass(frozen=True)
class Alias:
    """Another name for a data set, or for its rows that have certain values."""

    dataset: str
    columns: tuple[str, ...] = ()
    values: Collection[tuple[str, ...]] = ()

    def rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        if not self.columns:
            return frame
        return frame[pd.MultiIndex.from_frame(frame[list(self.columns)]).isin(self.values)].reset_index(drop=True)


# The layers above reach a result's inside through these functions, which keeps the class's public face small.


def analysis_of(result: Result) -> Analysis:
    return result._analysis


def notes_of(result: Result) -> list[Note]:
    return result._record.notes


def own_datasets(result: Result) -> dict[str, pd.DataFrame]:
    """Return the result's data sets, without their aliases."""
    return {name: result[name] for name in result._analysis.builders()}


def input_paths(result: Result) -> list[Path]:
    return [file.path for each in result._record.inputs for file in each.origin.files]


def call_of(result: Result) -> str:
    """Return the call that made the result, without the arguments that are empty."""
    record = result._record
    parameters = {name: value for name, value in record.parameters.items() if name != "layout"}
    given = (f"{name}={value!r}" for name, value in parameters.items() if value not in (None, False))
    return f"{record.function}({', '.join(given)})"


def input_hashes(result: Result) -> list[tuple[str, str]]:
    hashes = []
    for origin in (each.origin for each in result._record.inputs):
        for file in origin.files:
            hashes.append((f"{origin.role}: {file.path}", file.sha256() if file.is_unchanged() else "(changed since)"))
        hashes += [] if origin.files else [(f"{origin.role}: {origin.name}", "(in memory)")]
    return hashes


def sections(result: Result, layout: Layout | None = None, *, everything: bool = False) -> list[Section]:
    return laid_out(result._analysis, result, layout, everything=everything)


def laid_out(analysis: Analysis, result: Result, layout: Layout | None = None, *, everything: bool) -> list[Section]:
    """Lay out an analysis, which need not be the result's own, in the result's style."""
    layout = layout or result._layout
    record = result._record
    run = styling.Run(record.program or f"{record.function}()", record.time, record.parameters.get("where") or "")
    return styling.styled(analysis.sections(layout, everything=everything), layout, run)


def check_headings(gathered: Sequence[Result], layout: Layout) -> None:
    if headings.foreign(layout.headings):
        every = [x for result in gathered for x in result._analysis.sections(layout, everything=True)]
        headings.refuse_unknown(layout.headings, set(styling.spellings(every)))


def outputs(result: Result, path: Path, name: str | None = None, member: str | None = None) -> list[Output]:
    kind = path.suffix.lower()
    if member is not None and (kind != ".xpt" or not re.fullmatch(r"[A-Za-z_]\w{0,31}", member, re.ASCII)):
        raise StandError(f"member={member!r} must be a SAS name, for a data set in an XPT file.")
    if kind == ".pdf" and (name == "report" or (name is None and result._record.function not in _PDF_IS_PLOTS)):
        name = None
    elif kind in IMAGES:
        return _images(result, path, name)
    if kind in datasets.KINDS:
        if name is not None:
            return [dataset_file(name, result[name], path, member)]
        if kind == ".xlsx":
            return [(path, datasets.workbook(own_datasets(result)))]
        if len(frames := own_datasets(result)) == 1:
            return [dataset_file(*frames.popitem(), path, member)]
        raise StandError(f"{path.name} can hold one data set. Name it, as in save(path, {result.keys()[0]!r}).")
    if name is not None:
        raise StandError(f"name={name!r} chooses a data set or a plot, but {path.name} holds neither.")
    if kind == ".json":
        return [(path, (json.dumps(result.provenance, indent=2) + "\n").encode())]
    return [(path, documents.render(sections(result), path))]


def dataset_file(name: str, frame: pd.DataFrame, path: Path, member: str | None = None) -> Output:
    described = datasets.Description(name, member, columns.dataset_label(name), columns.column_labels(frame))
    return path, datasets.render(frame, path, described)


def _images(result: Result, path: Path, name: str | None) -> list[Output]:
    chosen = result._analysis.figures(name and name.lower(), result._layout)
    if not chosen:
        raise StandError(f"{path.name}: this result has no plot. For its tables, save as RTF, DOCX or PDF.")
    images = []
    for place, figure in enumerate(chosen):
        same = [each.name for each in chosen].count(figure.name)
        number = f"-{[each.name for each in chosen[: place + 1]].count(figure.name)}" if same > 1 else ""
        target = path.with_stem(f"{path.stem}-{figure.name}{number}") if len(chosen) > 1 else path
        images.append((target, plots.image(figure.chart, path.suffix.lower()[1:], "\n".join(figure.caption))))
    return images


def is_name(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(r"[^\W\d]\w*", text) is not None
