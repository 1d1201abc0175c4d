"""A reference case holds a call, and rows of its result as a source printed them. The manual has the format."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import stand
from stand.arguments.checks import names
from stand.data.values import fold, plain
from stand.errors import StandError, warnings_to
from stand.results.result import Result

REFERENCE = Path(__file__).parents[1] / "reference"
DIABETES = REFERENCE / "cases" / "diabetes_stand.json"
_FUNCTIONS = ("stand", "stdrate", "pie", "incidence", "person_time")
_KEYS = ("group", "group1", "group2", "agefree", "age", "agegroup", "Parameter", "Test", "horizon", "measure")
_FUNCTION_KEYS = {"incidence": ("level", "term", "parent", "versus"), "person_time": ("period",)}
_OUTPUTS = ("out", "outdat1", "outdat2", "outdat3", "o1", "o2")
Case = dict[str, Any]


class Check(NamedTuple):
    item: str
    expected: str
    observed: str
    passed: bool


def load(path: Path) -> Case:
    try:
        case = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise StandError(f"The case {path} cannot be read: {error}.") from None
    parts = ("arguments", "tables", "expected")
    if not (
        isinstance(case, dict)
        and str(case.get("function")) in _FUNCTIONS
        and all(isinstance(case.get(part), dict) for part in parts)
        and all(isinstance(rows, list) and all(isinstance(x, dict) for x in rows) for rows in case["expected"].values())
    ):
        needs = "`function` (such as stand or stdrate), `arguments`, `tables` and `expected`"
        raise StandError(f"The case {path} needs {needs}.")
    warnings = case.get("expected_warnings", [])
    if not (isinstance(warnings, list) and all(isinstance(words, str) and words for words in warnings)):
        raise StandError(f"In the case {path}, `expected_warnings` must be a list of words that a warning has.")
    if outputs := [name for name in _OUTPUTS if "." in str(case["arguments"].get(name, ""))]:
        raise StandError(f"The case {path} writes a file with `{outputs[0]}`. A case may only compute.")
    return case


def call(path: Path, **changes: Any) -> Result:
    case = load(path)
    tables = {name: path.parent / x if isinstance(x, str) else pd.DataFrame(x) for name, x in case["tables"].items()}
    function: Callable[..., Result] = getattr(stand, case["function"])
    return function(**(tables | case["arguments"] | changes))


def checks(path: Path) -> list[Check]:
    case, warnings = load(path), list[str]()
    with warnings_to(lambda note: warnings.append(note.message)):
        compared = list(against(case, call(path)))
    if (expected := case.get("expected_warnings")) == []:
        compared.append(Check("Warnings", "none", warnings[0] if warnings else "none", not warnings))
    for words in expected or ():
        given = any(words in text for text in warnings)
        compared.append(Check("A warning", words, words if given else "no such warning", given))
    return compared


def against(case: Case, result: Result) -> Iterator[Check]:
    """Set each expected value beside the result's."""
    variables = [x for each in ("group", "by", "strata", "adj_varlist") for x in names(case["arguments"].get(each))]
    key_names = {name.casefold() for name in (*_KEYS, *_FUNCTION_KEYS.get(case["function"], ()), *variables)}
    for dataset, rows in case["expected"].items():
        frame = result[dataset].rename(columns=str.casefold)
        for row in rows:
            keys = {name: value for name, value in row.items() if name.casefold() in key_names}
            label = " ".join([dataset, *(f"{name}={value}" for name, value in keys.items())])
            matches = _rows(frame, keys)
            if len(matches) != 1:
                yield Check(label, "one row", f"{len(matches)} rows", False)
                continue
            for name, printed in row.items():
                if name not in keys:
                    observed = matches.iloc[0].get(name.casefold(), "no such column")
                    yield _check(f"{label}: {name}", str(printed), observed)


def _rows(frame: pd.DataFrame, keys: Mapping[str, Any]) -> pd.DataFrame:
    for name, value in keys.items():
        if name.casefold() not in frame:
            return frame.iloc[:0]
        frame = frame.loc[[fold(str(plain(x))) == fold(str(value)) for x in frame[name.casefold()]]]
    return frame


def _check(item: str, printed: str, value: Any) -> Check:
    """Compare one value with its print. They agree within half a unit of the last printed digit."""
    if isinstance(value, str):
        return Check(item, printed, value, printed == value)
    if printed == "." or math.isnan(value):
        return Check(item, printed, "." if math.isnan(value) else f"{value:.10g}", printed == "." and math.isnan(value))
    try:
        expected = Decimal(printed.removeprefix("<"))
        exponent = int(expected.as_tuple().exponent)
        tolerance = 10.0**exponent / 2 * (1 + 1e-9)
    except (InvalidOperation, ValueError, OverflowError):
        return Check(item, printed, f"{value:.10g}", False)
    agrees = value < float(expected) if printed.startswith("<") else abs(value - float(expected)) <= tolerance
    return Check(item, printed, f"{value:.{min(15, max(0, 2 - exponent))}f}", bool(agrees))
