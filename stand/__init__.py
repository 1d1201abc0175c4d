"""Standardized rates without SAS. The names in `__all__`, and the command line, are the public interface."""

import importlib
from typing import TYPE_CHECKING

from stand.errors import StandError as StandError
from stand.errors import StandWarning as StandWarning

if TYPE_CHECKING:
    from stand.analyses.incidence.api import incidence as incidence
    from stand.analyses.own_table import as_table as as_table
    from stand.analyses.person_time.api import person_time as person_time
    from stand.analyses.pie.api import pie as pie
    from stand.analyses.stand_macro.api import stand as stand
    from stand.analyses.stdrate.api import stdrate as stdrate
    from stand.comparison.api import compare as compare
    from stand.comparison.comparison import Comparison as Comparison
    from stand.report.layout import Layout as Layout
    from stand.results.delivery import ods as ods
    from stand.results.result import Result as Result
    from stand.sas.data_step.api import data_step as data_step
    from stand.sas.runner import run as run
    from stand.sas.submitting import submit as submit

__version__ = "0.3.0"
# A name's module is imported when the name is first used, so that a job loads only what it needs.
_HOMES = {
    "compare": "stand.comparison.api",
    "Comparison": "stand.comparison.comparison",
    "ods": "stand.results.delivery",
    "incidence": "stand.analyses.incidence.api",
    "as_table": "stand.analyses.own_table",
    "person_time": "stand.analyses.person_time.api",
    "pie": "stand.analyses.pie.api",
    "Result": "stand.results.result",
    "stand": "stand.analyses.stand_macro.api",
    "stdrate": "stand.analyses.stdrate.api",
    "Layout": "stand.report.layout",
    "data_step": "stand.sas.data_step.api",
    "run": "stand.sas.runner",
    "submit": "stand.sas.submitting",
}

if not TYPE_CHECKING:  # which would take any misspelt name for known
    __all__ = sorted(["StandError", "StandWarning", *_HOMES])

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'stand' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
