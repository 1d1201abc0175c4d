"""Carries out a step: runs it, checks it or translates it, or else skips it."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from stand.errors import Log, Severity, StandError, Unsupported, unsupported, warnings_to
from stand.language.conditions.expressions import Conversion, within
from stand.language.formats import informats
from stand.results.result import Result
from stand.sas.data_step.program import DataStep
from stand.sas.job import InlineRows, Invocation, Job, Ref, Step, StoredDataSet
from stand.sas.libraries import file_in, key_of
from stand.sas.ods import Display, Ods, OdsRequest
from stand.sas.preparation import Preparation
from stand.sas.procs import analyses, formats, freq, printing, summaries, transpose, utilities
from stand.sas.procs.import_export import ProcExport, ProcImport
from stand.sas.skipping import Skip, SkipEffects, Unavailable, effects_of, macro_variables_set
from stand.sas.sql.step import Sql
from stand.sas.statements import Messages, SourceLine, Statement, Stop, citing, with_notes
from stand.sas.translation.calls import Calls
from stand.sas.workspace import Workspace

MOST_STEPS = 50_000
MOST_RESULTS = 10_000
_PARSERS: dict[str, Callable[[Sequence[Statement]], Preparation]] = {
    "": DataStep.parse,
    "append": utilities.Append.parse,
    "datasets": utilities.Delete.parse,
    "delete": utilities.Delete.parse,
    "export": ProcExport.parse,
    "format": formats.Define.parse,
    "freq": freq.Freq.parse,
    "import": ProcImport.parse,
    "means": summaries.Means.parse,
    "print": printing.Print.parse,
    "rank": utilities.Rank.parse,
    "sort": utilities.Sort.parse,
    "sql": Sql.parse,
    "summary": summaries.Means.parse,
    "transpose": transpose.Transpose.parse,
    "univariate": summaries.Univariate.parse,
}
_SILENT = "append copy datasets delete export format import printto rank sort summary template transpose".split()


class Steps:
    def __init__(self, job: Job, work: Workspace, messages: Messages, perform: Callable[[Step], Result]) -> None:
        self.job, self.work, self.messages, self.perform = job, work, messages, perform
        self.display = Display(log=messages.log)
        self.ods = Ods(job=job, work=work)
        self.calls = Calls(job, work)
        self.counts: Counter[str] = Counter()  # of the steps, and of the Python names with each stem
        self.printed: list[Any] = []  # where there is no document, as in submit()
        self.in_submit = False
        self.opening: Statement | None = None  # of the last step that ran, which may run in parts

    def preparation(self, statements: Sequence[Statement], procedure: str) -> None:
        work = self.work
        text = ";\n".join(statement.text for statement in statements)
        lead = statements[-1] if procedure in ("sql", "format") else statements[0]  # each of their statements is a step
        place = lead.place
        what = f"PROC {procedure.upper()}" if procedure else "DATA step"
        try:
            with self._step(place, what):
                if procedure == "format":
                    self.calls.define(statements)
                work.variables.marks.refuse_if_in(text)
                if procedure not in _PARSERS:
                    raise unsupported(what)
                step = _PARSERS[procedure](statements)
                latest = work.sets.sure_latest
                shown = self._carry_out(step, statements, place, what, text)
                if isinstance(step, Sql) and step.edits and work.sets.latest != latest:
                    work.sets.latest_in_doubt = True
                if step.stub is not None:
                    self._print(place, what, shown, step.stub, "Print" if procedure == "print" else "SQL_Results")
        except Unsupported as error:
            effects = replace(effects_of(text), exports=procedure == "export")
            if work.variables.guessed_in_step and not isinstance(error, Unavailable):
                self._accept_unchecked(place, what, effects.data_sets)
            else:
                self.skip(place, what, error, effects, prints=_prints(procedure, text, lead))
        else:
            if statements[0] is not self.opening:
                self.opening = statements[0]
                self.job.ran.append((self.opening.place, what))
            if step.unprinted:
                self._note_unprinted(place, what)
        finally:
            work.variables.guessed_in_step = False

    def analysis(self, statements: Sequence[Statement]) -> None:
        opening = statements[0]
        work = self.work
        is_macro = opening.arguments is not None
        what = opening.text if is_macro else "PROC STDRATE"
        requests, self.ods.requests = ([], self.ods.requests) if is_macro else (self.ods.requests, [])
        texts = [each.text for each in statements] + [value for _, value in opening.arguments or ()]
        try:
            with self._step(opening.place, what, refusing=True):
                work.variables.marks.refuse_if_in(" ".join(texts))
                data = analyses.AnalysisData(work, self.calls)
                call, shown = self._macro(opening, data, requests) if is_macro else self._stdrate(statements, data)
        except StandError as error:
            if work.variables.guessed_in_step and not isinstance(error, Unavailable):
                self._accept_unchecked(opening.place, what, [each.target.name for each in requests])
                self.job.analyses += 1
            else:
                self.refuse(opening, error)
                for request in requests:  # so that what follows is not reported for this step's fault
                    work.sets.keep(key_of(request.target.name), Ref(request.table))
            return
        finally:
            work.variables.guessed_in_step = False
        listed = self.ods.on_screen and shown
        name = self._name("result")
        step = Step(place=opening.place, what=what, name=name, call=call, kind="analysis", listed=listed, shown=shown)
        try:
            with self._step(opening.place, what, counts=False):
                self._keep_data_sets(step, self._add_result(step), requests)
        except Unsupported as error:
            self.refuse(opening, error)
        self.job.ran.append((opening.place, what))
        self.job.analyses += 1

    def skip(self, place: SourceLine, what: str, error: Unsupported, effects: SkipEffects, *, prints: bool) -> Skip:
        cause = error.skip if isinstance(error, Unavailable) else None
        if cause and cause.from_data:
            self.refuse(Statement(what, place), error)
        skip = Skip(place=place, what=what, reason=str(error) if cause else with_notes(error), cause=cause)
        self.messages.log.warn("step-skipped", str(skip))
        self.job.skips.append(skip)
        if self.in_submit and (effects.data_sets or effects.anything or effects.exports):
            self.refuse(Statement(what, place), error)
        if prints:
            effects.data_sets += (request.target.name.lower() for request in self.ods.requests)
            self._add_notice(place, f"{place}: {what} was skipped, so its output is not in this document.")
            self.ods.requests = []
            self.ods.selection.end_of_step()
        self.work.forget(effects, skip)
        if self.work.mode == "translate":
            self.job.steps.append(Step(place=place, what=what, name="", call=skip))
        return skip

    def refuse(self, statement: Statement, error: Exception) -> None:
        """Note a problem, for which the run will be refused."""
        reason = error.advice() if isinstance(error, Unavailable) else with_notes(error)
        self.messages.problem(statement.place, statement.text, reason)

    @contextmanager
    def _step(self, place: SourceLine, what: str, *, refusing: bool = False, counts: bool = True) -> Iterator[None]:
        """Give a step its own log. A fault that is SAS's too ends the run, unless the caller is `refusing`."""
        work = self.work
        if self.messages.problems and work.mode == "run":
            work.mode = "check"
        if counts:
            work.disk.step_inputs = {}
            self.counts["steps"] += 1
            self.messages.progress += 1
        if self.counts["steps"] > MOST_STEPS or self.counts["result"] + self.counts["_table"] > MOST_RESULTS:
            raise Stop(
                f"{place}: the program has more than {MOST_STEPS:,} steps, or more than {MOST_RESULTS:,} that print, "
                "which is the limit. Does a loop never end?"
            )
        work.log = log = Log(quiet=True)
        try:
            with warnings_to(log.add):
                yield
        except RecursionError:
            raise Unsupported("Its statements or expressions nest deeper than can be run here.") from None
        except (StandError, OSError) as error:
            if isinstance(error, Unsupported | Stop) or (refusing and isinstance(error, StandError)):
                raise
            if work.mode == "run":
                raise Stop(f"{place}: {what}: {with_notes(error)}") from None
            self.refuse(Statement(what, place), error)
            raise Unsupported("It has a fault.") from None
        finally:
            self.messages.log.notes += [x if x.severity is Severity.PUT else x.about(place) for x in log.notes]

    def _carry_out(
        self, step: Preparation, statements: Sequence[Statement], place: SourceLine, what: str, text: str
    ) -> Any:
        """Carry out a step that is parsed, and return the table that it prints."""
        work = self.work
        step.prepare(work)
        work.sets.refuse_to_rewrite_supplied(step.reads, step.writes)
        if work.mode == "run":
            return step.run(work)
        for each in within(step, Conversion, Statement):
            self._check_format(each)
        shown = self.calls.add(step, statements, place, what)
        for name in macro_variables_set(text.lower()):
            if work.mode == "check":
                work.variables.guess(name)
            else:
                work.variables.forget(name, Skip(place=place, what=what, reason="", from_data=True))
        return shown

    def _check_format(self, conversion: Conversion) -> None:
        catalog = self.work.catalog
        format_ = conversion.format
        if conversion.reads:
            informats.reader(format_, catalog)
        elif not (format_.is_known(catalog) or format_.for_text().is_known(catalog)):
            if self.work.mode != "check" or not self.work.libraries.may_have_catalog():
                format_.width_in(catalog)
            self.work.needed[f"format {format_}, in a catalog"] = None

    def _accept_unchecked(self, place: SourceLine, what: str, data_sets: list[str]) -> None:
        self.job.ran.append((place, f"{what} (not checked, since its text depends on data)"))
        for name in data_sets:
            if re.fullmatch(r"([a-z_]\w*\.)?[a-z_]\w*", name.lower()):
                self.work.sets.keep(key_of(name), Ref(name))

    def _stdrate(self, statements: Sequence[Statement], data: analyses.AnalysisData) -> tuple[Invocation, bool]:
        step = analyses.StdrateStep(inputs=data)
        words = statements[0].words()
        words.next()
        step.start(words)
        for statement in statements[1:]:
            with citing(statement):
                step.add(statement)
        call = step.finish(self.ods.selection, graphics=self.ods.graphics)
        return replace(call, kwargs={**call.kwargs, **self.display.arguments()}), step.shows_any

    def _macro(
        self, statement: Statement, data: analyses.AnalysisData, requests: list[OdsRequest]
    ) -> tuple[Invocation, bool]:
        call, made = analyses.macro_call(statement, data, self.display)
        requests += (OdsRequest(statement.place, each.name.rpartition(".")[2], each) for each in made)
        if self.ods.selection.names:
            self.work.log.warn("idle-ods", "a macro's tables have no ODS names here, so all are shown.")
        return call, bool(self.ods.selection.names) or not self.ods.selection.selects

    def _keep_data_sets(self, step: Step, result: Result | None, requests: list[OdsRequest]) -> None:
        work = self.work
        for _, dataset, target in requests:
            key = key_of(target.name)
            source = Ref(step.name, dataset)
            if result is None:
                work.sets.keep(key, self.calls.with_options(source, target))
            else:
                table = work.table_of(result[dataset], key)
                work.sets.keep(key, target.applied(table, work.catalog, work.log, written=True))
            if key[0] != "work" and work.mode != "check":
                path = work.libraries.xpt(key)
                self.job.exports = [each for each in self.job.exports if each.path != str(path)]
                self.job.exports.append(StoredDataSet(step.place, source, str(path), key[1]))
                work.disk.outputs.pop(path, None)
                work.disk.withdrawn.discard(path)
                work.note_stored(target.name.upper(), path)
                if older := file_in(path.parent, f"{key[1]}.sas7bdat"):
                    work.log.warn(
                        "older-file-stays", f"{older} stays as it is, and another program would read that one."
                    )

    def _print(self, place: SourceLine, what: str, table: Any, stub: int, ods_name: str) -> None:
        if self.in_submit:
            self.printed.append(table)
            return
        shown = self.ods.selection.shows(ods_name)
        call = Invocation("as_table", (table,), {"stub": stub, **self.display.arguments()})
        name = self._name("_table")
        listed = self.ods.on_screen and shown
        self._add_result(Step(place=place, what=what, name=name, call=call, kind="print", listed=listed, shown=shown))
        if self.ods.requests:
            self._note_unprinted(place, what)

    def _add_result(self, step: Step) -> Result | None:
        self.job.steps.append(step)
        self.ods.notice = None
        self.ods.selection.end_of_step()
        return self.perform(step) if self.work.mode == "run" else None

    def _note_unprinted(self, place: SourceLine, what: str) -> None:
        if self.ods.open or self.ods.requests:
            error = Unsupported("Only the data sets of OUT= are made here.")
            self.skip(place, f"The printing of {what}", error, SkipEffects(), prints=True)
        else:
            self.messages.log.note(
                "tables-not-printed", f"{place}: {what} made its data sets. Its tables are not printed here."
            )
            self.ods.selection.end_of_step()

    def _add_notice(self, place: SourceLine, text: str) -> None:
        """Add to the open documents that they lack something. Notices in a row share a table."""
        if not self.ods.open:
            return
        if self.ods.notice is None:
            self.ods.notice = InlineRows(["Not produced"], [])
            call = Invocation("as_table", (Invocation("data_step", (self.ods.notice,)),), self.display.page())
            name = self._name("_skipped")
            notice = Step(place=place, what="What the document lacks", name=name, call=call, kind="notice")
            self.job.steps.append(notice)
        self.ods.notice.rows.append((text,))

    def _name(self, stem: str) -> str:
        self.counts[stem] += 1
        return f"{stem}{self.counts[stem]}"


def _prints(procedure: str, text: str, last: Statement) -> bool:
    """Tell whether SAS would have printed something for a step."""
    if not procedure:
        return re.search(r"\bfile\s+print\b|\bodsout\b", text, re.IGNORECASE) is not None
    if re.match(r"[^;]*\bnoprint\b", text, re.IGNORECASE):
        return False
    if re.search(r"(;\s*contents|\bfmtlib)\b", text, re.IGNORECASE):
        return True
    return last.keyword == "select" if procedure == "sql" else procedure not in _SILENT
