"""Which conditions an engine can apply. The others need the rows, so that dates are read by one rule only."""

from stand.data.date_columns import DAY, LEAST_OF_DIGITS, warn_of_day_numbers
from stand.data.date_spellings import spelling
from stand.data.source import Source
from stand.errors import Log
from stand.language.conditions import date_texts, where
from stand.language.conditions.expressions import within
from stand.language.conditions.in_engine import EngineColumns
from stand.language.conditions.where import Among, Compare, Condition
from stand.readers.frames import fetch

_MOST_TEXTS = 100_000  # more days than two centuries have


def engine_can_filter(source: Source, condition: Condition | None, log: Log) -> bool:
    columns = EngineColumns(source, log)
    tests: list[Among | Compare] = list(within(condition, (Among, Compare), stop=Among))
    return not where.is_computed(condition) and not any(_reads_dates(test, columns) for test in tests)


def _reads_dates(test: Among | Compare, columns: EngineColumns) -> bool:
    """Tell whether a test compares dates that are written as text, or as numbers such as 20161130, or in two zones."""
    names = where.variables(test)
    kinds = set(map(columns.kind, names))
    zones = {getattr(columns.schema[columns.variable(name).name], "time_zone", None) for name in names}
    if len(zones - {None}) == 2:
        return True
    if test.seconds_per_unit == DAY or any(map(columns.holds_dates, names)):
        return "text" in kinds or any(_has_digits(name, columns) for name in names)
    values = test.values if isinstance(test, Among) else (test.right,)
    quoted = [value for value in values if isinstance(value, str)]
    if kinds != {"text"} or test.seconds_per_unit:
        return any(map(spelling, quoted)) or ("text" in kinds and bool(test.seconds_per_unit))
    if not (test.is_ordering or len(names) == 2 or any(map(spelling, quoted))):
        return False
    texts, *rest = (_distinct_texts(name, columns) for name in names)
    others = rest[0] if rest else quoted
    if test.is_ordering:
        date_texts.warn_of_text_order(names[0], texts, others, columns.log, quoted_in_file=False)
    return date_texts.need_rewriting(texts, others, test)


def _has_digits(name: str, columns: EngineColumns) -> bool:
    source = columns.source
    if columns.holds_dates(name) or columns.variable(name).seconds_per_unit:
        return False
    highest = fetch(source.origin, source.engine.select(high=columns.floats(name).max()), None)["high"][0] or 0
    if highest < LEAST_OF_DIGITS:
        warn_of_day_numbers(source.origin, columns.variable(name).name, (0, highest), columns.log, beside_dates=False)
    return bool(highest >= LEAST_OF_DIGITS)


def _distinct_texts(name: str, columns: EngineColumns) -> list[str]:
    source = columns.source
    return fetch(source.origin, source.engine.select(text=columns.texts(name)).unique(), _MOST_TEXTS)["text"]
