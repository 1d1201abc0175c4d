"""A job as Python source. The program's text appears only inside string literals."""

import itertools
import keyword
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from stand.sas.job import Destination, InlineRows, Invocation, Job, Ref, SasText, Step
from stand.sas.skipping import Skip

_WIDTH = 88
_INDENT = "    "
_ANY_CONSOLE = """\
if hasattr(sys.stdout, "reconfigure"):  # a console may lack some characters
    sys.stdout.reconfigure(errors="backslashreplace")"""


def python(job: Job) -> str:
    job = _exact_where_needed(job)
    used = [each for each in job.destinations if job.output_in(each)]
    spans: dict[tuple[int, int], list[Destination]] = {}  # the steps from a destination's first result to its last
    for destination in used:
        places = job.output_in(destination)
        spans.setdefault((places[0], places[-1] + 1), []).append(destination)
    nested = all(a[1] <= b[0] for a, b in itertools.pairwise(sorted(spans)))
    nested &= all(step.shown for first, end in spans for step in job.steps[first:end])
    paragraphs, at = [], 0
    for first, end in sorted(spans) if nested else []:
        opened = list(map(_ods, spans[first, end]))
        paragraphs += [_step(step, 0) for step in job.steps[at:first]]
        inner = "\n\n".join(_step(step, len(opened)) for step in job.steps[first:end])
        paragraphs.append("".join(f"{_line('with ', call, ':', depth)}\n" for depth, call in enumerate(opened)) + inner)
        at = end
    paragraphs += [_step(step, 0) for step in job.steps[at:]]
    for destination in [] if nested else used:
        names = list(map(Ref, job.results_in(destination)))
        adding = _line("", Invocation("results.extend", (names,)), "", 1)
        paragraphs.append(f"{_line('with ', _ods(destination), ' as results:', 0)}\n{adding}")
    for export in job.exports:
        arguments = (export.path, export.source.dataset)
        saving = Invocation(f"{export.source.name}.save", arguments, {"member": export.member})
        paragraphs.append(_line("", saving, "", 0))
    calls = [each for step in job.steps for each in _within(step.call)]
    names_used = {each.function for each in calls if isinstance(each, Invocation)} | ({"ods"} if used else set())
    imports = f"from stand import {', '.join(sorted(names_used))}" if names_used else ""
    if any(step.listed for step in job.steps):
        imports = f"import sys\n\n{imports}\n\n{_ANY_CONSOLE}"
    program = re.sub(r"[^\w. -]", "_", job.programs[0].name, flags=re.ASCII)
    head = [f'"""Translated from {program}."""', imports]
    return "\n\n".join(filter(None, head + paragraphs)) + "\n"


def _exact_where_needed(job: Job) -> Job:
    """Use submit() for the steps that reorder variables, if any SAS text may depend on their order."""
    if not any(isinstance(each, SasText) for step in job.steps for each in _within(step.call)):
        return job
    return replace(job, steps=[replace(step, call=step.exact or step.call) for step in job.steps])


def _ods(destination: Destination) -> Invocation:
    return Invocation("ods", (destination.path,), {"bodytitle": True} if destination.bodytitle else {})


def _within(value: Any) -> Iterator[Invocation | InlineRows | SasText]:
    if isinstance(value, Invocation | InlineRows | SasText):
        yield value
    if isinstance(value, Invocation):
        for each in (*value.args, *value.kwargs.values()):
            yield from _within(each)


def _step(step: Step, depth: int) -> str:
    indent = _INDENT * depth
    line = step.place.called_at or step.place
    comment = f"{indent}# {re.sub(r'[^ -~]', '?', step.what)}, line {line.line}"
    if isinstance(step.call, Skip):
        return f"{comment}: skipped. {re.sub(r'[^ -~]', '?', step.call.reason)}"
    lines = [comment, _line(f"{step.name} = " if step.name else "", step.call, "", depth)]
    if step.listed:
        lines.append(f"{indent}print({step.name})")
    return "\n".join(lines)


def _line(before: str, value: Any, after: str, depth: int) -> str:
    """Return a value as source: on one line if it fits, and else with an item on each."""
    indent = _INDENT * depth
    if isinstance(value, SasText):
        text = "\n".join(_escaped(line, '"""') for line in value.text.split("\n"))
        return f'{indent}{before}{f"{value.after.name} + " if value.after else ""}"""\\\n{text}"""{after}'
    flat = f"{indent}{before}{_flat(value)}{after}"
    parts = _parts(value)
    if parts is None or (len(flat) <= _WIDTH and not any(map(_is_long, _within(value)))):
        return flat
    opening, items, closing = parts
    inner = (_line(prefix, item, ",", depth + 1) for prefix, item in items)
    return "\n".join([f"{indent}{before}{opening}", *inner, f"{indent}{closing}{after}"])


def _is_long(value: Any) -> bool:
    return isinstance(value, SasText) or (isinstance(value, InlineRows) and len(value.rows) > 2)


def _parts(value: Any) -> tuple[str, list[tuple[str, Any]], str] | None:
    """Return the brackets of a compound value, and each item with what goes in front of it."""
    if isinstance(value, InlineRows):
        value = value.with_header()
    if isinstance(value, Invocation):
        named = {key: x for key, x in value.kwargs.items() if key.isidentifier() and not keyword.iskeyword(key)}
        others = {key: x for key, x in value.kwargs.items() if key not in named}
        items = [("", x) for x in value.args] + [(f"{key}=", x) for key, x in named.items()]
        items += [("**", others)] if others else []
        return f"{value.function}(", items, ")" if value.pick is None else f")[{_flat(value.pick)}]"
    if isinstance(value, dict):
        return "{", [(f"{_flat(key)}: ", each) for key, each in value.items()], "}"
    return ("[", [("", each) for each in value], "]") if isinstance(value, list) and value else None


def _flat(value: Any) -> str:
    if parts := _parts(value):
        return parts[0] + ", ".join(prefix + _flat(item) for prefix, item in parts[1]) + parts[2]
    if isinstance(value, Ref):
        return value.name if value.dataset is None else f"{value.name}[{_flat(value.dataset)}]"
    if isinstance(value, str):
        quote = "'" if value.count('"') > value.count("'") else '"'
        return quote + _escaped(value, quote) + quote
    return repr(value)


def _escaped(text: str, quote: str) -> str:
    escaped = text.encode("unicode_escape").decode("ascii")
    return escaped.replace(quote, "".join(f"\\{sign}" for sign in quote))
