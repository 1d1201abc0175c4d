"""run(), which carries out a program step by step, and writes its files when all has succeeded."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

from stand.analyses.own_table import as_table
from stand.analyses.pie.api import pie
from stand.analyses.stand_macro.api import stand
from stand.analyses.stdrate.api import stdrate
from stand.arguments.docstrings import documented
from stand.errors import Note, Severity, StandError, counted, raise_warning, warn, warnings_to
from stand.readers import opening
from stand.report import files
from stand.report.layout import Layout
from stand.results import delivery
from stand.results import result as results
from stand.results.provenance import PROGRAM
from stand.results.result import Output, Result
from stand.sas.data_step.api import data_step
from stand.sas.gathering import StepGatherer
from stand.sas.job import InlineRows, Invocation, Job, Step
from stand.sas.libraries import Libraries
from stand.sas.statements import Messages
from stand.sas.steps import Steps
from stand.sas.tables.data_sets import SasTable
from stand.sas.workspace import Mode, Workspace

Libs = Mapping[str, files.PathLike] | None
_FUNCTIONS: dict[str, Callable[..., Any]] = {x.__name__: x for x in (stand, stdrate, pie, as_table, data_step, Layout)}


@documented
def run(
    program: files.PathLike, libs: Libs = None, *, log: files.PathLike | None = None, layout: Layout | None = None
) -> list[Result]:
    """Run a SAS program, and write the files that it names.

    Parameters
    ----------
    program : path
        The .sas file. Its relative paths count from its own folder.
    $libs
    log : path, optional
        A .log or .txt file for the log.
    layout : Layout, optional
        A house style for its tables. The program's own OPTIONS and ODS ESCAPECHAR win over it.

    Returns
    -------
    list of Result
        One for each %stand, %PIE and PROC STDRATE. A step outside the subset is skipped with a warning, and an
        analysis that needs its output is refused. No file is written unless the whole run succeeds.
    """
    session = Session(log, layout=delivery.as_layout(layout) or Layout())
    with session.raising_warnings():
        return session.run(program, libs)


@dataclass
class Session:
    """One run, with its log in SAS's manner."""

    log_path: files.PathLike | None = None
    refuses: Callable[[Note], bool] = lambda warning: False  # under --strict, a warning is a refusal
    _: KW_ONLY
    layout: Layout = field(default_factory=Layout)
    approve: Callable[[Job], bool] = bool  # asked when all steps have run; without its yes, nothing is written
    kept: list[Path] = field(default_factory=list)  # files that stay as they are, though the program writes them
    messages: Messages = field(default_factory=Messages)
    listed: list[Result] = field(default_factory=list)  # made while the default listing was open
    inputs: list[Path] = field(default_factory=list)
    values: dict[str, Result] = field(default_factory=dict)

    @property
    def lines(self) -> list[str]:
        return [note.log_line for note in self.messages.log.notes]

    @property
    def warnings(self) -> list[Note]:
        return [note for note in self.messages.log.notes if note.is_warning]

    @contextmanager
    def raising_warnings(self) -> Iterator[None]:
        """Raise the log's warnings at the end of a block. A refusal names the skipped steps that bear on it."""
        try:
            yield
        except StandError:
            for note in self.warnings:
                if note.code != "step-skipped":
                    raise_warning(note)
            raise
        for note in self.warnings:
            raise_warning(note)

    def run(self, program: files.PathLike, libs: Libs) -> list[Result]:
        target = files.target(self.log_path, "log", (".log", ".txt")) if self.log_path else None
        steps = self.start(opening.existing(program, "program"), libs, "run")
        error = []
        program_token = PROGRAM.set(steps.job.programs[0].name)
        try:
            self.carry_out(steps)
            self._check_log(target, steps)
            if self.approve(steps.job):
                self.write(steps)
            else:
                self.messages.log.note("nothing-written", "Nothing was written.")
        except StandError as refusal:
            error = [f"ERROR: {refusal}"]
            raise
        finally:
            PROGRAM.reset(program_token)
            if target:
                self._check_log(target, steps)
                text = "\n".join([*self.lines, *error, ""])
                files.write([(target, text.encode(errors="backslashreplace"))], self.inputs)
        return [self.values[step.name] for step in steps.job.steps if step.kind == "analysis"]

    def parse(self, program: files.PathLike, libs: Libs) -> Job:
        """Return the job for a translation, without reading any data."""
        self.carry_out(steps := self.start(opening.existing(program, "program"), libs, "translate"))
        return steps.job

    def start(self, program: Path, libs: Libs, mode: Mode) -> Steps:
        work = Workspace(libraries=Libraries.of(program, libs or {}, self.messages), mode=mode)
        steps = Steps(Job(programs=[program]), work, self.messages, self._perform)
        default = vars(Layout())
        steps.display.house = {name: x for name, x in vars(self.layout).items() if x != default[name]}
        return steps

    def carry_out(self, steps: Steps, code: str | None = None) -> None:
        """Go through the job's program, or through `code` in its place."""
        parser = StepGatherer(steps)
        program = steps.job.programs[0]
        try:
            parser.program(program.name, program if code is None else code)
        finally:
            self.inputs += [*steps.job.programs, *(file.path for file in steps.work.disk.inputs)]
        parser.refuse_if_faulty(program.name)
        if code is None and not any(step.kind == "analysis" for step in steps.job.steps):
            self.messages.log.warn("no-analysis", f"{program.name} has no %stand, %PIE or PROC STDRATE to run.")

    def write(self, steps: Steps) -> None:
        job = steps.job
        disk = steps.work.disk
        outputs = list(self._documents(steps.job))
        for export in job.exports:
            path = Path(export.path)
            if path not in disk.outputs and path not in disk.withdrawn:  # else a later step has changed it
                with self._at(f"{export.place}: output data set"):
                    result = self.values[export.source.name]
                    outputs += results.outputs(result, path, export.source.dataset, export.member)
        for path, render in disk.outputs.items():
            with self._at(path.name):
                outputs.append((path, render()))
        if warned := list(filter(self.refuses, self.warnings)):
            raise StandError(
                f"With --strict, {counted(len(warned), 'warning')} stopped the run, and nothing was written: "
                + warned[0].message
            )
        places = [each.place for each in (*job.destinations, *job.exports)]  # type: ignore[attr-defined]
        with self._at(f"{places[0]}: writing" if places else "Writing"):
            files.write(outputs, self.inputs)
        for path, _ in outputs:
            self.messages.log.note("file-written", f"Wrote {path}.")

    def _documents(self, job: Job) -> Iterator[Output]:
        for step in job.steps:
            if step.kind == "notice":
                self.values[step.name] = _evaluated(step.call)
        for destination in job.destinations:
            if any(files.is_same(Path(destination.path), path) for path in self.kept):
                self.messages.log.note("file-kept", f"{destination.path} was compared, and so was not replaced.")
                continue
            with self._at(f"{destination.place}: ODS"):
                if gathered := [self.values[name] for name in job.results_in(destination)]:
                    yield delivery.document(gathered, Path(destination.path), bodytitle=destination.bodytitle)
                else:
                    warn("empty-document", f"no analysis ran while {destination.path} was open, so it was not written.")

    @staticmethod
    def _check_log(target: Path | None, steps: Steps) -> None:
        taken = [*steps.job.programs, *(Path(each.path) for each in steps.job.destinations), *steps.work.disk.outputs]
        if target and any(files.is_same(target, path) for path in taken):
            raise StandError(
                f"The log would overwrite {target}, which the program reads or writes. Choose another name."
            )

    @contextmanager
    def _at(self, where: str) -> Iterator[None]:
        """Put `where` in front of the errors and warnings of a block."""
        try:
            with warnings_to(lambda note: self.messages.log.add(note.about(where))):
                yield
        except StandError as error:
            raise StandError(f"{where}: {error}") from None

    def _perform(self, step: Step) -> Result:
        result: Result = _evaluated(step.call)
        self.values[step.name] = result
        if step.kind == "analysis":
            self.messages.log.notes += [
                Note("analysis", Severity.NOTE, f"{step.place}: {step.what}"),
                *(note for note in results.notes_of(result) if not note.is_warning),
            ]
        self.inputs += results.input_paths(result)
        if step.listed:
            self.listed.append(result)
        return result


def _evaluated(value: Any) -> Any:
    if isinstance(value, Invocation):
        keywords = {name: _evaluated(each) for name, each in value.kwargs.items()}
        return _FUNCTIONS[value.function](*map(_evaluated, value.args), **keywords)
    if isinstance(value, SasTable):
        return value.frame()
    return value.with_header() if isinstance(value, InlineRows) else value
