"""Runs a DATA step as one Python function, which is made of fixed templates and numbered names as expressions are."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NoReturn

from stand.errors import StandError, listed, unsupported
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.expressions import Expression, within
from stand.sas.data_step import input_output, nodes, parsing
from stand.sas.data_step.compiler import DataVector, Slot, StepCompiler
from stand.sas.data_step.text_lines import EndOfData
from stand.sas.preparation import Preparation
from stand.sas.statements import Statement, citing
from stand.sas.tables.data_sets import DataSet, SasTable, selected
from stand.sas.workspace import Workspace

MOST_TURNS = 50_000_000  # of a step's loops, beyond so many for each row that it can read:
TURNS_A_ROW = 1_000

# A pass that reads nothing is the last, as is the first of a step that has nothing to read.
_FRAME = """\
def f():
 {start}
 passes, turns, read = 0.0, {turns}, True
 while read:
  passes += 1.0
  turns -= 1
  if turns < 0: {endless}()
  read = False
  {reset}
  try:
{body}
  except {next_pass}: pass
"""


class _NextPass(Exception):
    """Raised to leave the loops inside a pass."""


class Program:
    def __init__(self, block: nodes.Block, targets: Sequence[DataSet], data: Statement | None, work: Workspace) -> None:
        self.targets, self.work = targets, work
        self.remarks = Remarks()
        self.vector = DataVector(work.catalog, work.log)
        self.compiler = StepCompiler(self.vector, self.remarks)
        self.transfers = input_output.Transfers(self.compiler, data, work)
        self.lines: list[tuple[int, str | int]] = []  # each with its depth; a number is an output to that target
        self.depth, self.loops, self.names = 3, 0, 0
        self.chosen: list[nodes.KeepDropRename] = []
        self.implicit_output = not any(within(block, nodes.Output, stop=Statement))
        self.endless, self.next_pass = self.compiler.bind(self._endless), self.compiler.bind(_NextPass)
        self.counter, self.error = self.vector.automatic("_N_"), self.vector.automatic("_ERROR_")
        self._block(block)
        if self.implicit_output:
            self._output(())

    def run(self) -> list[SasTable]:
        """Run the step, and return its data sets before their own options are applied."""
        self._check_variables()
        written = self._written()
        collectors = [input_output.RowCollector(written, self.transfers.rows) for _ in self.targets]
        try:
            self.compiler.function(self.source(collectors))()
        except EndOfData:
            pass
        finally:
            self.transfers.close()
        self.remarks.report_to(self.work.log)
        rename = {old: new for each in self.chosen for old, new in each.rename.items()}
        return [selected(each.table(), (), (), rename, self.work.log) for each in collectors]

    def source(self, collectors: Sequence[input_output.RowCollector]) -> str:
        slots = list(self.vector)
        outputs = list(map(self._row, collectors))
        shared = {slot.source for array in self.compiler.arrays.values() for slot in array.slots}
        start = [f"m = {self.compiler.bind([slot.first_value for slot in slots])}"]
        start += [f"{slot.source} = m[{slot.source[1:]}]" for slot in slots if slot.source not in shared]
        reset = [f"{self.counter.source} = passes", *self.transfers.each_pass]
        reset += [f"{slot.source} = {slot.missing}" for slot in slots if not slot.retained]
        source = _FRAME.format(
            start="; ".join(start),
            turns=self._most_turns,
            endless=self.endless,
            reset="; ".join(reset),
            body="\n".join(" " * depth + (x if isinstance(x, str) else outputs[x]) for depth, x in self.lines),
            next_pass=self.next_pass,
        )
        return re.sub(r"\bv(\d+)\b", lambda name: f"m[{name[1]}]" if name[0] in shared else name[0], source)

    @property
    def _most_turns(self) -> int:
        return MOST_TURNS + TURNS_A_ROW * self.transfers.rows

    def _endless(self) -> NoReturn:
        raise StandError(f"The step's loops turn more than {self._most_turns:,} times, which is the limit.")

    def _row(self, collector: input_output.RowCollector) -> str:
        flat = self.compiler.bind(collector.flat)
        values = ", ".join(slot.source for slot in collector.slots) or "0"
        flush = f"len({flat}) > {input_output.VALUES_AT_ONCE} and {self.compiler.bind(collector.flush)}()"
        return f"{flat}.extend(({values},)); {flush}"

    def _written(self) -> list[Slot]:
        slots = {slot.name: slot for slot in self.vector if slot.is_text is not None and not slot.automatic}
        keep = tuple(name for each in self.chosen for name in each.keep)
        drop = tuple(name for each in self.chosen for name in each.drop)
        kept = selected(input_output.RowCollector(list(slots.values()), 0).table(), keep, drop, {}, self.work.log)
        return [slots[column.name] for column in kept.columns]

    def _check_variables(self) -> None:
        idle = [slot.name for slot in self.vector if slot.used and not slot.given]
        if flags := [name for name in idle if "." in name]:
            raise StandError(f"{flags[0]} needs its variable in a BY statement.")
        if self.error.used:
            raise unsupported("A test of _ERROR_")
        if idle:
            self.work.log.warn(
                "uninitialized-variable",
                f"Nothing gives {listed(idle, quote=False)} a value, so as in SAS it is missing.",
            )

    def _add(self, *lines: str) -> None:
        self.lines += [(self.depth, line) for line in lines]

    @contextmanager
    def _below(self, line: str) -> Iterator[None]:
        self._add(line)
        self.depth += 1
        self._add("pass")
        yield
        self.depth -= 1

    def _block(self, block: nodes.Block) -> None:
        self._add("pass")
        for statement, node in block:
            with citing(statement):
                self._node(statement, node)

    def _node(self, statement: Statement, node: nodes.Node) -> None:
        compiler = self.compiler
        match node:
            case nodes.Assign(target, value, adds):
                self._add(compiler.addition(target, value) if adds else compiler.assignment(target, value))
            case nodes.If(branches):
                for place, (branch, test, body) in enumerate(branches):
                    with citing(branch):
                        head = f"{'elif' if place else 'if'} {compiler.test(test)}:" if test else "else:"
                    with self._below(head):
                        self._block(body)
            case nodes.Subset(test):
                with self._below(f"if not {compiler.test(test)}:"):
                    self._jump("delete")
            case nodes.Do(body, _, specs):
                self._loop(statement, node) if specs else self._block(body)
            case nodes.Jump(word):
                self._jump(word)
            case nodes.Abort(message):
                self._add(f"{compiler.bind(partial(_abort, statement, message))}()")
            case nodes.Output(names):
                self._output(names)
            case nodes.KeepDropRename():
                self.chosen.append(node)
            case nodes.Array():
                compiler.declare(node)
            case nodes.Declare(attributes):
                for attribute in attributes:
                    self.vector.declare(attribute)
            case nodes.Retain(groups):
                for variables, values in groups:
                    slots = list(compiler.slots_of(variables))
                    for slot in slots:
                        slot.retained = True
                    compiler.start_with(slots, values)
            case _:
                self._add(*self.transfers.lines(node))

    def _jump(self, word: str) -> None:
        if word in ("leave", "continue"):
            if not self.loops:
                raise unsupported(f"{word.upper()} outside a DO loop")
            self._add("break" if word == "leave" else "continue")
        elif word == "stop":
            self._add("return")
        else:
            if word == "return" and self.implicit_output:
                self._output(())
            self._add(f"raise {self.next_pass}" if self.loops else "continue")

    def _output(self, names: Sequence[str]) -> None:
        keys = [self.work.sets.key(target.name) for target in self.targets]
        if absent := [name for name in names if self.work.sets.key(name) not in keys]:
            raise StandError(f"OUTPUT names {absent[0]}, which the DATA statement does not.")
        places = [keys.index(self.work.sets.key(name)) for name in names] or range(len(keys))
        self.lines += [(self.depth, place) for place in places]

    def _loop(self, statement: Statement, loop: nodes.Do) -> None:
        """Add a DO loop. In its source, `which` is the specification that runs, and `begun` says it has had a turn."""
        self.names += 1
        which, begun, stop, step = (f"{letter}{self.names}" for letter in "wbes")
        compiler = self.compiler
        onward = f"{which} += 1; {begun} = False; continue"

        def number(node: Expression) -> str:
            return compiler.as_number(compiler.value(node), "DO").source

        self._add(f"{which}, {begun} = 0, False")
        with self._below("while True:"):
            for place, spec in enumerate(loop.specs):
                with self._below(f"{'elif' if place else 'if'} {which} == {place}:"):
                    with self._below(f"if not {begun}:"):
                        start = compiler.assignment(loop.index, spec.start) if loop.index and spec.start else "pass"
                        if spec.step:
                            self._add(f"{stop}, {step} = {number(spec.stop) if spec.stop else 0}, {number(spec.step)}")
                        self._add(start)
                        if loop.index and spec.step:
                            check = compiler.bind(partial(_check_loop, statement))
                            self._add(f"{check}({number(loop.index)}, {stop}, {step})")
                    if spec.until_test:
                        self._add(f"elif {compiler.test(spec.until_test)}: {onward}")
                    if loop.index:
                        self._add(f"else: {number(loop.index)} += {step}" if spec.step else f"else: {onward}")
                    if loop.index and spec.stop:
                        index = number(loop.index)
                        self._add(f"if ({index} > {stop} if {step} > 0 else {index} < {stop}): {onward}")
                    if spec.while_test:
                        self._add(f"if not {compiler.test(spec.while_test)}: {onward}")
            self._add("else: break", f"{begun} = True", "turns -= 1", f"if turns < 0: {self.endless}()")
            self.loops += 1
            self._block(loop.body)
            self.loops -= 1


def _abort(statement: Statement, message: str) -> NoReturn:
    with citing(statement):
        raise StandError(message)


def _check_loop(statement: Statement, start: float, stop: float, step: float) -> None:
    if start != start or stop != stop or step != step or not step:
        _abort(statement, "The start, the TO or the BY of a DO loop is missing, or the BY is 0.")


@dataclass(kw_only=True)
class DataStep(Preparation):
    block: nodes.Block = field(default_factory=list)
    data: Statement | None = None  # DATALINES

    @classmethod
    def parse(cls, statements: Sequence[Statement]) -> "DataStep":
        words = statements[0].words()
        body = list(statements[1:])
        targets = DataSet.several(words)
        if words or not targets:
            raise unsupported("A view, or a DATA statement without a name,")
        data = body.pop() if body and body[-1].text == "datalines" else None
        block = parsing.parse(body)
        writes = [target for target in targets if target.name.lower() != "_null_"]
        files = [each.file for each in within(block, nodes.Infile, Statement) if each.file]
        return cls(writes=writes, files_read=files, block=block, data=data)

    def prepare(self, work: Workspace) -> None:
        for read in within(self.block, nodes.SetOrMerge, Statement):
            read.sources = [replace(each, name=name) for each in read.sources for name in work.sets.matching(each.name)]
            self.reads += read.sources

    def run(self, work: Workspace) -> None:
        for target, table in zip(self.writes, Program(self.block, self.writes, self.data, work).run(), strict=True):
            work.write(target, table)
