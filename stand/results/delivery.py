"""Where results go: the files that a call names, and any open ods()."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path

from stand.arguments import checks as check
from stand.errors import StandError, listed, warn
from stand.report import files
from stand.report.layout import Layout
from stand.report.writers import datasets, documents
from stand.results import result as results
from stand.results.provenance import Record
from stand.results.result import Alias, Analysis, Output, Result

Paths = files.PathLike | Sequence[files.PathLike] | None
Aliases = Mapping[str, Alias] | None

_COLLECTORS: ContextVar[tuple[list[Result], ...]] = ContextVar("ods", default=())


@contextmanager
def ods(*paths: files.PathLike, layout: Layout | None = None, bodytitle: bool = False) -> Iterator[list[Result]]:
    """Gather every result made inside the block into one file, like ODS RTF FILE= ... ODS RTF CLOSE.

    Parameters
    ----------
    *paths : path
        Each is a .rtf, .docx, .pdf, .html, .xlsx or .lst file. If the block fails, none is written.
    layout : Layout, optional
        A house style that replaces the results' own.
    bodytitle : bool, default False
        Move the titles and footnotes into the body.

    Yields
    ------
    list of Result
        The results so far, to which others may be added.
    """
    targets = [files.target(path, "ods: path", documents.WRITERS) for path in paths]
    if not targets:
        raise StandError("ods() needs a path, such as ods('tables.rtf').")
    as_layout(layout)
    gathered: list[Result] = []
    token = _COLLECTORS.set((*_COLLECTORS.get(), gathered))
    try:
        yield gathered
    finally:
        _COLLECTORS.reset(token)
    if not any(map(results.sections, gathered)):
        text = f"No analysis ran or printed inside ods(), so {listed(path.name for path in targets)} was not written."
        warn("empty-document", text)
        return
    if layout:
        results.check_headings(gathered, layout)
    outputs = [document(gathered, path, layout, bodytitle=bodytitle) for path in targets]
    files.write(outputs, [path for each in gathered for path in results.input_paths(each)])


def document(gathered: Sequence[Result], path: Path, layout: Layout | None = None, *, bodytitle: bool) -> Output:
    sections = [section for result in gathered for section in results.sections(result, layout)]
    if bodytitle:
        sections = [replace(section, layout=replace(section.layout, titles="body")) for section in sections]
    return path, documents.render(sections, path)


def as_layout(value: object) -> Layout | None:
    if value is not None and not isinstance(value, Layout):
        raise StandError(f"layout must be a Layout, such as Layout(paper='a4') or Layout.load(PATH), not {value!r}.")
    return value


@dataclass(frozen=True)
class Delivery:
    """Where output goes, which is checked before any data are read."""

    layout: Layout
    out: list[Path]
    named: Mapping[str, str | Path]  # by parameter: a data set's other name, or the file to write it to

    @classmethod
    def checked(
        cls, layout: Layout | None, out: Paths, *, single: bool = False, **outputs: files.PathLike | None
    ) -> "Delivery":
        """Check the arguments. If the result has a `single` data set, `out` may hold that as CSV or XPT."""
        named: dict[str, str | Path] = {}
        for parameter, value in outputs.items():
            if isinstance(value, str) and results.is_name(value):
                named[parameter] = value
            elif value:
                named[parameter] = files.target(value, parameter, datasets.KINDS)
        paths = [out] if isinstance(out, str | os.PathLike) else check.items(out)
        kinds = [kind for kind in results.KINDS if single or kind not in (".csv", ".xpt")]
        return cls(as_layout(layout) or Layout(), [files.target(path, "out", kinds) for path in paths], named)

    def deliver(self, analysis: Analysis, record: Record, contents: Aliases = None, suffixes: Aliases = None) -> Result:
        """Write the call's files, and return its result.

        `contents` says what each data set parameter stands for. With `suffixes`, each gets an alias in any case for
        every suffix, with the rows that this chooses.
        """
        aliases: dict[str, Alias] = {}
        written = []
        for parameter, alias in (contents or {}).items():
            named = self.named.get(parameter)
            if isinstance(named, Path):
                written.append((named, alias))
            for suffix, rows in (suffixes or ({"": alias} if isinstance(named, str) else {})).items():
                name = (named if isinstance(named, str) else alias.dataset) + suffix
                if name.casefold() in map(str.casefold, [*aliases, *analysis.builders()]):
                    check.refuse(parameter, named, "is the name of another data set of the result.")
                aliases[name] = replace(rows, dataset=alias.dataset)
        result = Result(analysis, record, self.layout, aliases)
        results.check_headings([result], self.layout)
        outputs = [output for path in self.out for output in results.outputs(result, path)]
        outputs += [results.dataset_file(x.dataset, x.rows(result[x.dataset]), path) for path, x in written]
        files.write(outputs, results.input_paths(result))
        for gathered in _COLLECTORS.get():
            gathered.append(result)
        return result
