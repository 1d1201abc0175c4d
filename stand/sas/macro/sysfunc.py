"""%sysfunc: a function of the DATA step, with text in and text out."""

import math
import re

from stand.errors import StandError, Unsupported, unsupported
from stand.language.formats import informats
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.language.functions import function
from stand.sas.macro import evaluation, quoting

_CALL = re.compile(r"\s*(\w+)\s*(?=\()")


def value(catalog: Catalog, call: str, spelling: str = "") -> str:
    if not (head := _CALL.match(call)):
        raise StandError("Expected %sysfunc(FUNCTION(...)), with a format after it or none.")
    raw, end = quoting.arguments(call, head.end(), len(call))
    if call[end:].strip():
        raise StandError("%sysfunc takes one function. Give each a %sysfunc of its own.")
    found = _result(head[1].lower(), [each.strip() for each in raw], catalog)
    return _written(found, quoting.plain(spelling) or ("$." if isinstance(found, str) else "best16."), catalog)


def _result(name: str, given: list[str], catalog: Catalog) -> str | float:
    if name in ("inputn", "inputc") and len(given) == 2:
        informat = Format.parse(quoting.plain(given[1]))
        try:
            return informats.reader(informat, catalog)(
                quoting.plain(given[0])[: informats.width(informat, catalog) or None]
            )
        except Unsupported:
            raise
        except ValueError:
            return math.nan
    if name in ("putn", "putc") and len(given) == 2:
        own = evaluation.number(given[0]) if name == "putn" else quoting.plain(given[0])
        return _written(own, quoting.plain(given[1]), catalog)
    called, given = (
        function.named(name),
        [] if given == [""] and name in ("today", "date", "time", "datetime") else given,
    )
    pairs = zip(given, called.takes_text(len(given)), strict=True)
    return called.compute(*(evaluation.number(x) if is_text is False else quoting.plain(x) for x, is_text in pairs))


def _written(found: str | float, spelling: str, catalog: Catalog) -> str:
    format_ = Format.parse(spelling)
    if not format_.is_known(catalog) or format_.of_text != isinstance(found, str):
        raise unsupported(f"The format {spelling} for this value")
    return found if isinstance(found, str) and str(format_) == "$." else format_.checked(found, catalog)
