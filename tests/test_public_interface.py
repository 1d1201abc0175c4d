"""What users' programs rely on. A line of public_interface.txt may be added, and never changed or removed."""

import inspect
from pathlib import Path

import pandas as pd
from helpers import case, diabetes

import stand
from stand.cli import main
from stand.errors import WARNING_CODES


def signature(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        position = {parameter.KEYWORD_ONLY: "keyword", parameter.VAR_POSITIONAL: "any number"}.get(
            parameter.kind, place
        )
        yield f"{name}: {parameter.name}{default} ({position})"


def interface():
    for name in stand.__all__:
        member = getattr(stand, name)
        yield f"name {name}"
        if inspect.isfunction(member) or member is stand.Layout:
            yield from signature(name, member)
        elif issubclass(member, Exception):
            yield f"{name} is a {member.__base__.__name__}"
        else:
            yield from (f"{name}.{attribute}" for attribute in vars(member) if not attribute.startswith("_"))
            yield from signature(f"{name}.save", member.save)
    yield from (f"warning {code}" for code in WARNING_CODES)
    for name, command in main.commands.items():
        yield f"command {name}: {' '.join(x.name for x in command.params if not x.opts[0].startswith('-'))}".strip()
        yield from (f"command {name} {x.opts[0]}" for x in command.params if x.opts[0].startswith("-"))
    means = pd.DataFrame({"g": list("aabb"), "s": "x", "v": [1, 2, 3, 5]})
    results = {
        "stand": diabetes(),
        "pie": case("pie_cohort", mortality=pd.DataFrame({"age": range(100), "q": 0})),
        "direct": case("alaska_florida_direct_rate_ratio"),
        "indirect": case("prostate_direct_six_periods", method="indirect"),
        "mh": case("school_mh_risk_diff"),
        "incidence": stand.incidence(means.assign(USUBJID=range(4)), means.assign(USUBJID=1), group="g", terms="s"),
        "person_time": case("lexis_edges_inclusive"),
        "mean": stand.stdrate(means, refdata="equal", stat="mean", mean="v", group="g", strata="s"),
    }
    for kind, result in results.items():
        yield from (f"{kind} {name}: {' '.join(frame.columns)}" for name, frame in result.datasets.items())
    yield f"provenance: {' '.join(diabetes().provenance)}; inputs: {' '.join(diabetes().provenance['inputs'][0])}"
    yield f"differences: {' '.join(stand.compare(means, means).differences.columns)}"


def test_the_interface_is_as_pinned():
    pinned = Path(__file__).with_name("public_interface.txt").read_text(encoding="utf-8").splitlines()
    now = list(interface())
    assert set(now) <= set(pinned)
    # A data set may have gained columns at its end, and a parameter that was required a default.
    now += [line.replace("=None (", " (") for line in now]
    assert [old for old in pinned if not any(f"{line} ".startswith(f"{old} ") for line in now)] == []
