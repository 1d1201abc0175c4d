"""Censoring flags, whose 1 means that there was no event."""

import re

from stand.data.source import Variable

_NAME = re.compile(r"(^|_)(cnsr|censor(ed|ing)?)\d*(_|$)", re.IGNORECASE)


def is_flag(variable: Variable) -> bool:
    return _NAME.search(variable.name) is not None or variable.label.strip().lower() in ("censor", "censored")
