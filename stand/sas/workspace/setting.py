"""What all parts of the workspace share."""

from dataclasses import dataclass, field
from typing import Literal

from stand.errors import Log
from stand.sas.libraries import Libraries
from stand.sas.statements import RunLog

Mode = Literal["run", "check", "translate"]  # only the first reads data


@dataclass
class Setting:
    libraries: Libraries
    mode: Mode = "run"
    log: Log = field(default_factory=RunLog)  # of the step at hand
    needed: dict[str, None] = field(default_factory=dict)  # the inputs, for --check
