"""`stand run --check`, which tells what a program would do without reading its data."""

from collections import Counter
from dataclasses import dataclass

from stand.errors import StandError, counted, listed
from stand.readers import opening
from stand.report import files
from stand.sas.runner import Libs, Session
from stand.sas.statements import HasProblems, SourceLine

_SHOWN = 8  # places of one kind of step


@dataclass(frozen=True)
class CheckReport:
    text: str
    can_run: bool
    skips: int


def check(program: files.PathLike, libs: Libs) -> CheckReport:
    session = Session()
    steps = session.start(path := opening.existing(program, "program"), libs, "check")
    job = steps.job
    problems = session.messages.problems
    try:
        session.carry_out(steps)
    except StandError as error:
        if not problems or not isinstance(error, HasProblems):
            problems.append(str(error))
    if problems:
        verdict = f"cannot be run as it is, for {counted(len(set(problems)), 'reason')}"
    else:
        verdict = f"{counted(job.analyses, 'analysis', 'analyses')} can run" if job.analyses else "has no analysis"
    places: dict[str, list[SourceLine]] = {}
    for place, what in job.ran:
        places.setdefault(what, []).append(place)
    skipped = Counter(f"{_line(skip.place, path.name)}: {skip.what}. {skip.reason}" for skip in job.skips)
    guessed = steps.work.variables.guessed_names
    sections = {
        f"Would run ({counted(len(job.ran), 'step')})": [
            f"{what}{f' x {len(repeats)}' if len(repeats) > 1 else ''}: {_lines(repeats, path.name)}"
            for what, repeats in places.items()
        ],
        f"Would be skipped ({counted(len(job.skips), 'step')})": [
            text + (f" (x {times})" if times > 1 else "") for text, times in skipped.items()
        ],
        "Needs": list(steps.work.needed),
        "Comes from data, and was taken as 1": [", ".join(f"&{name}" for name in guessed)] if guessed else [],
        "Cannot be run": list(dict.fromkeys(problems)),
    }
    lines = [f"{program}: {verdict}."]
    for heading, items in sections.items():
        lines += [f"  {heading}:", *("    " + item.replace("\n", "\n    ") for item in items)] if items else []
    return CheckReport("\n".join(lines), not problems, len(job.skips))


def _line(place: SourceLine, program: str) -> str:
    return f"line {place.line}" if place.file == program else f"{place.file}, line {place.line}"


def _lines(places: list[SourceLine], program: str) -> str:
    return listed(dict.fromkeys(_line(place, program) for place in places), _SHOWN, quote=False)
