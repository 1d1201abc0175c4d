"""Gathers a program's statements into steps, and has each carried out as soon as it is whole, as SAS does."""

import re
from collections.abc import Callable
from pathlib import Path

from stand.errors import StandError, Unsupported, counted, unsupported
from stand.language.conditions.words import QUOTED, Words
from stand.language.formats.catalog import Catalog
from stand.sas import skipping
from stand.sas.libraries import SHELL
from stand.sas.macro.processor import MacroProcessor
from stand.sas.statements import HasProblems, SourceLine, Statement, Stop, shortened
from stand.sas.steps import Steps

_SHELL = ("x", "systask", "dm", "rsubmit", "signon")
_CLEARS_A_WINDOW = re.compile(
    r"""dm\s*(log|output)?\s*['"](\s|;|log|out(put)?|lst|listing|odsresults|clear|cle)*['"]\s*\w*"""
)
_CALLS_THE_SHELL = re.compile(r"\bsystem\s*\(|^(infile|file)\s.*\bpipe\b", re.IGNORECASE)
_CANNOT_BE_SKIPPED = re.compile(r"%(stand|pie)\b|\bproc\s+stdrate\b|\boptions?\s[^;]*\b(first)?obs\b", re.IGNORECASE)
_OF_GRAPHS = re.compile(r"goptions?|(axis|symbol|legend|pattern)\d*|page|skip")
_ONE_BY_ONE = ("sql", "format")  # procedures each of whose statements is a step
_MOST_PROBLEMS = 100


class StepGatherer:
    """The macro processor's host. After a first problem, the rest of the program is only checked."""

    def __init__(self, steps: Steps) -> None:
        self.steps = steps
        self.work = steps.work
        self.messages = steps.messages
        self.open: list[Statement] = []  # the step so far
        self.procedure = ""
        self.waiting = False  # `open` holds something that has not been carried out
        self.ended = False

    def program(self, name: str, source: Path | str) -> None:
        MacroProcessor(self.messages, self.work.variables, self).program(name, source)
        self.boundary()
        for place, table, *_ in self.steps.ods.requests:
            self.messages.log.warn("idle-ods", f"{place}: ODS OUTPUT asks for {table}, but no PROC STDRATE follows.")

    def refuse_if_faulty(self, name: str) -> None:
        if problems := list(dict.fromkeys(self.messages.problems)):
            head = f"{name} was not run, and nothing was written. {counted(len(problems), 'statement')} cannot be run:"
            rest = [f"and {len(problems) - _MOST_PROBLEMS} more"] if len(problems) > _MOST_PROBLEMS else []
            raise HasProblems("\n".join([head, *problems[:_MOST_PROBLEMS], *rest]))

    def statement(self, statement: Statement) -> None:
        try:
            if not self.ended:
                self._dispatch(statement)
        except Stop:
            raise
        except (StandError, OSError) as error:
            self.steps.refuse(statement, error)

    def boundary(self) -> None:
        self._carry_out()
        self.open, self.procedure = [], ""

    def included(self, words: Words) -> Path:
        self.work.needed[need := f"%include {words.text.strip()}"] = None
        self.work.disk.refuse_if_stale(path := self.work.libraries.included_by(words))
        self.steps.job.programs.append(path)
        del self.work.needed[need]
        return path

    def autocall(self, name: str) -> Path | None:
        if path := self.work.libraries.autocall(name):
            self.work.disk.refuse_if_stale(path)
            self.steps.job.programs.append(path)
        return path

    def exists(self, name: str) -> bool:
        return self.work.sets.exists(name)

    def catalog(self) -> Catalog:
        return self.work.catalog

    def skip_macro_code(
        self, place: SourceLine, what: str, error: Unsupported, text: str | None, *, inline: bool
    ) -> str:
        """Skip macro code, whose text may not be known, and return the mark that stands for its value."""
        if self.ended:
            return ""
        if text and (_CALLS_THE_SHELL.search(re.sub(QUOTED, "", text)) and inline):
            raise StandError(SHELL)
        if text and _CANNOT_BE_SKIPPED.search(text):
            self.steps.refuse(Statement(what, place), error)
        effects = skipping.effects_of_unknown_code(what) if text is None else skipping.effects_of(text)
        prints = not inline and (text is None or bool(re.search(r"\bproc\s", text, re.IGNORECASE)))
        skip = self.steps.skip(place, shortened(what), error, effects, prints=prints)
        mark = self.work.variables.marks.new(f"what {shortened(what)} gives", skip)
        if self.waiting and not inline and self.procedure not in _ONE_BY_ONE:
            self.open.append(Statement(mark, place))  # it may have been part of the step
        return mark

    def _dispatch(self, statement: Statement) -> None:
        word = statement.keyword
        words = statement.words()
        if self.open and words.peek() in ("=", "{", "[", "+") + ("(",) * (word == "x"):
            word = ""  # an assignment, whatever its variable is called
        if self.procedure == "iml" and word == "run" and words:
            word = ""  # it calls a module
        if statement.arguments is not None:
            self.boundary()
            self.steps.analysis([statement])
        elif word in ("data", "proc"):
            self.boundary()
            self.open = [statement]
            self.waiting = True
            self.procedure = words.peek() if word == "proc" else ""
        elif word in ("run", "quit", "endsas"):
            self._end(word, words)
        elif word == "dm" and _CLEARS_A_WINDOW.fullmatch(statement.text.lower()):
            self.messages.accept_without_effect(statement.place, "dm")
        elif word in _SHELL or _CALLS_THE_SHELL.search(re.sub(QUOTED, "", statement.text)):
            raise StandError(SHELL)
        elif action := self._global_action(word):
            self._carry_out_global(statement, action)
        elif self.open:
            self._add(statement)
        else:
            self._skip_stray(statement)

    def _skip_stray(self, statement: Statement) -> None:
        """Skip a statement outside any step. It may be misspelt, so each data set that it names becomes unknown."""
        error = unsupported("This statement, which stands outside any step,")
        effects = skipping.effects_of(statement.text)
        try:
            self.work.variables.marks.refuse_if_in(statement.text)
        except Unsupported as unknown:
            error = unknown
            effects.anything = True
        effects.anything |= statement.text.startswith("%")
        named = (token[0].lower() for token in statement.words().tokens)
        effects.data_sets += (name for name in named if ("work", name) in self.work.sets.made)
        self.steps.skip(statement.place, statement.keyword.upper() or "A statement", error, effects, prints=False)

    def _end(self, word: str, words: Words) -> None:
        if words.take("cancel"):
            self.waiting = False
        words.end()
        self._carry_out()
        # After RUN, a procedure such as DATASETS or GLM may go on.
        self.open = self.open[:1] if word == "run" and self.procedure not in ("", "stdrate") else []
        self.ended = word == "endsas"

    def _add(self, statement: Statement) -> None:
        self.open.append(statement)
        self.waiting = statement.keyword != "reset" or self.procedure != "sql"
        if self.procedure in _ONE_BY_ONE and self.waiting:
            self._carry_out()
            self.open.pop()
        elif statement.text == "datalines":
            self.boundary()

    def _carry_out(self) -> None:
        waiting = self.waiting
        self.waiting = False
        if waiting and self.procedure == "stdrate":
            self.steps.analysis(self.open)
        elif waiting and (self.procedure != "sql" or len(self.open) > 1):
            self.steps.preparation(self.open, self.procedure)

    def _global_action(self, word: str) -> Callable[[Statement], None] | None:
        """Return the action of a statement that may stand anywhere, or None for any other."""
        if word in ("options", "option"):
            return lambda statement: self.steps.display.options(statement, self.work)
        if re.fullmatch(r"(title|footnote)\d*", word):
            return self.steps.display.title
        if word in ("libname", "filename"):
            return lambda statement: getattr(self.work.libraries, word)(statement.words())
        if _OF_GRAPHS.fullmatch(word):
            return lambda statement: self.messages.accept_without_effect(statement.place, word)
        return self._ods if word == "ods" else None

    def _ods(self, statement: Statement) -> None:
        words = statement.words()
        if words.take("escapechar"):
            self.steps.display.escapechar(words)
        elif self.steps.ods.knows(words.peek()):
            self.steps.ods.statement(statement)
        elif words.peek(1) != "close":
            raise unsupported(f"ODS {words.peek().upper()}")

    def _carry_out_global(self, statement: Statement, action: Callable[[Statement], None]) -> None:
        """Carry out a global statement. If that fails, skip it where what it would have changed can be told."""
        word = statement.keyword
        try:
            self.work.variables.marks.refuse_if_in(statement.text)
            action(statement)
        except Unsupported as error:
            effects = skipping.effects_of(statement.text)
            if word.startswith(("title", "footnote")):
                self.steps.display.mark_unavailable(statement, error)
            elif word == "ods" and (kind := statement.words().peek()) not in ("output", "table", "select", "exclude"):
                prints = "text" in (kind, statement.words().peek(1))
                self.steps.skip(statement.place, f"ODS {kind.upper()}", error, effects, prints=prints)
            elif word in ("libname", "filename"):
                self.steps.skip(statement.place, word.upper(), error, effects, prints=False)
            else:
                raise
