"""The unit of an age, as a name, a label or a variable such as ADaM's AGEU states it."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stand.data.source import Source, Variable
from stand.data.values import NA_WORDS, Value, as_number, fold, is_blank
from stand.errors import Log, StandError, counted, listed
from stand.sums.grouping import combine, regrouped
from stand.sums.request import Coded, Key, Mask, Request, Tally

YEARS, MONTHS = "years", "months"
MIXED = "several units below a year"
PER_YEAR = {YEARS: 1, MONTHS: 12, "weeks": 365.25 / 7, "days": 365.25, "hours": 365.25 * 24}

# For each unit, the words that can only be a unit, and then those that may as well be a point in time.
_WORDS = {
    YEARS: ("years yrs ans années jahre jahren años anos 歳", "year yr y an jahr año"),
    MONTHS: (
        "months mos mths mons mnths mois monate monaten meses 月齢 か月 ヶ月",
        "month mo mon mth mnth mn monat mes",
    ),
    "weeks": ("weeks wks semaines wochen semanas 週齢", "week wk semaine woche semana"),
    "days": ("days dys jours tage tagen días dias 日齢", "day dy jour tag día"),
    "hours": ("hours hrs heures stunden horas", "hour hr"),
}
_PLURALS = {word: unit for unit, (words, _) in _WORDS.items() for word in words.split()}
_UNITS = _PLURALS | {word: unit for unit, (_, words) in _WORDS.items() for word in words.split()}
_LETTERS = {"a": YEARS, "m": MONTHS, "w": "weeks", "d": "days", "h": "hours"}
_BEFORE_A_UNIT = {"age", "in", "(", "gr", "grp", "group", "cat", "band"}
_RUN_TOGETHER = re.compile(rf"\w*?age(?:gr|grp|group|cat)?(?:in)?(?=(?:{'|'.join(_UNITS)})(?:gr|grp|cat)?$)")
_GROUPED = re.compile(r"gr|cat|band|class|code", re.IGNORECASE)
_SUFFIXES = ("u", "_u", "unit", "units", "_unit", "_units", " unit", " units", "_cod")


def _words(text: str) -> list[str]:
    """Part a name or a label into words, numbers and opening brackets: AGEMOS and ageMos give 'age' and 'mos'."""
    words = []
    for word in re.findall(r"[^\W\d_]+|\d+|\(", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("[", "(").casefold()):
        stem = _RUN_TOGETHER.match(word)
        words += ["age", re.sub("(gr|grp|cat)$", "", word[stem.end() :])] if stem else [word]
    return words


def in_heading(text: str) -> str:
    """Return the unit that a name or label states. 'Age on day 1' and 'Age at 12 months' state none."""
    words = ["", *_words(text), ""]
    units = []
    for place, word in enumerate(words[1:-1], 1):
        before, after = words[place - 1], words[place + 1]
        is_visit = before.isdigit() and not (place > 2 and re.search(r"(age|gr|grp|cat)$", words[place - 2]))
        if (word in _PLURALS and not is_visit) or (word in _UNITS and before in _BEFORE_A_UNIT and not after.isdigit()):
            units.append(_UNITS[word])
    return YEARS if YEARS in units else next(iter(units), "")


def in_band(label: str) -> str:
    """Return the unit that a band's label states, as '6-11 months' and 'Age in days: 0-27' do."""
    units = {_UNITS[word] for word in _words(label) if word in _UNITS and word != "y"}
    return MIXED if len(units) > 1 else next(iter(units), "")


def without_unit(label: str) -> str:
    """Return a band's label without the words for its unit."""
    return re.sub(r"(?i)(\bin )?([^\W\d_]+)\.?", lambda x: " " if x[2].casefold() in _UNITS else x[0], label)


def stated(variable: Variable) -> str:
    """Return the unit of a variable's ages, or '' if nothing states one."""
    return variable.age_unit or in_heading(variable.name) or in_heading(variable.label)


def is_short(unit: str) -> bool:
    return unit not in ("", YEARS)


def unit_variable(source: Source, age: Variable) -> Variable | None:
    """Return the variable that gives each row's unit: the age's own, or else AGEU, from whose AGE it may be derived."""
    if fold(age.name).removeprefix("age") in _SUFFIXES:
        return None
    names = [age.name + suffix for suffix in _SUFFIXES] + ([] if stated(age) else ["AGEU", "age_unit", "age_units"])
    return next((source.find(name, "") for name in names if source.has_one(name)), None)


def with_units(request: Request) -> Request:
    """Add the variables of units to the keys, so that the one pass over the rows sees them."""
    names = {key.variable.name for key in request.keys}
    units = {key.unit.name: key.unit for key in request.keys if key.unit and key.unit.name not in names}
    return replace(request, keys=(*request.keys, *(Key(unit, "the unit of age") for unit in units.values())))


def settled(tally: Tally, request: Request, log: Log) -> Tally:
    """Give each age one unit, and add up over the keys that `with_units` added."""
    if not any(key.unit for key in request.keys):
        return tally
    tally = in_one_unit(tally, request.keys, log)
    return regrouped(tally, list(dict.fromkeys(key.variable.name for key in request.keys)), tally.rows >= 0, "")


def in_one_unit(tally: Tally, keys: Sequence[Key], log: Log) -> Tally:
    """Mark each age with its rows' unit, or convert it to years if the rows differ. The cells stay as they are."""
    ages = {
        key.variable.name: _in_one_unit(tally, tally.keys[key.variable.name], tally.keys[key.unit.name], log)
        for key in keys
        if key.unit
    }
    return replace(tally, keys={**tally.keys, **ages})


def _unit_of(value: Value | None, variable: Variable) -> str:
    """Return the unit that a value names, '' for a missing one, and any other as it is written."""
    if value is None or is_blank(value) or value in NA_WORDS:
        return ""
    text = fold(variable.value_labels.get(value, value))
    return _LETTERS.get(text) or _UNITS.get(text.removesuffix("(s)").rstrip(".")) or repr(value)


def named_by(unit: Coded) -> set[str]:
    """Return the known units among a variable's values."""
    return {_unit_of(value, unit.variable) for value in unit.values} & PER_YEAR.keys()


def _describes_bands(age: Coded, unit: Coded, cells: Mask) -> bool:
    """Tell whether a variable that is named like a unit holds each band's code or upper bound instead."""
    codes = set(zip(age.codes[cells].tolist(), unit.codes[cells].tolist(), strict=True))
    pairs = [(str(age.values[a]), str(unit.values[b])) for a, b in codes]
    # A single letter may be a code as well as a unit, but a word is a unit.
    if any(len(code) > 1 and _unit_of(code, unit.variable) in PER_YEAR for _, code in pairs):
        return False
    if unit.variable.value_labels and named_by(unit):
        return False
    if not len(pairs) == len(dict(pairs)) == len({code for _, code in pairs}):
        return False
    numbers = [(as_number(band), as_number(code)) for band, code in pairs]
    if any(first is None for first, _ in numbers):
        return len(pairs) > 1 or numbers[0][1] is not None
    bounded = [first <= last for first, last in numbers if first is not None and last is not None]
    return len(bounded) > 1 and all(bounded)


def _in_one_unit(tally: Tally, age: Coded, unit: Coded, log: Log) -> Coded:
    units = [_unit_of(value, unit.variable) for value in unit.values]
    has_age = np.array([any(map(str.isdigit, str(value))) for value in age.values], dtype=bool)[age.codes]
    present = {units[code] for code in np.unique(unit.codes[has_age]).tolist()}
    if present <= {"", YEARS}:
        return age
    name, unit_name = age.variable.name, unit.variable.name
    known = present & PER_YEAR.keys()
    is_own = fold(unit_name).removeprefix(fold(name)) in _SUFFIXES
    if present - known - {""} and _describes_bands(age, unit, has_age):
        return age
    if not known:
        shown = listed(sorted(present - {""}), 4, quote=False)
        text = f"{tally.origin}: {unit_name} has {shown}, which is no known unit. {name} was taken as years."
        log.warn_in_print("age-unit", text)
        return age
    if not is_own and YEARS in known:
        # Groups that span ages in years are in years, whatever the unit of some rows' own age. A number may not be.
        short = np.array([each in known - {YEARS} for each in units])[unit.codes] & has_age
        is_grouped = age.variable.value_labels or _GROUPED.search(name)
        if not is_grouped and any(as_number(str(age.values[code])) for code in np.unique(age.codes[short]).tolist()):
            log.warn_in_print(
                "age-unit",
                f"{tally.origin}: {unit_name} has {listed(sorted(known), quote=False)}, but {name} was taken as years "
                f"in every row. If {unit_name} gives its unit, rename that to {name}U. If it is in years, name it "
                f"{name}_years.",
            )
        return age
    if not is_own:
        return replace(age, variable=replace(age.variable, age_unit=min(known) if len(known) == 1 else MIXED))
    if len(present) == 1:
        log.note("age-unit", f"{tally.origin.role}: by {unit_name}, {name} is in {min(known)}, as any age_breaks are.")
        return replace(age, variable=replace(age.variable, age_unit=min(known)))
    if present != known or YEARS not in known:
        shown = listed(sorted(each or "a blank" for each in present), quote=False)
        raise StandError(
            f"{tally.origin}: {unit_name} has {shown}, so {name} has no one unit. "
            "Compute the age in years with data_step(), or choose rows with `where`."
        )
    codes, first = combine([age.codes, unit.codes], len(age.codes))
    pairs = [(age.values[age.codes[cell]], units[unit.codes[cell]]) for cell in first.tolist()]
    if any(value is not None and as_number(value) == 999 and each == MONTHS for value, each in pairs):
        text = f"{tally.origin}: {name} is 999 months in some rows, and was taken as 83 years. Is it a code?"
        log.warn_in_print("age-code", text)
    converted = [_in_years(value, each) for value, each in pairs]
    places = {value: place for place, value in enumerate(dict.fromkeys(converted))}
    rows = tally.rows[has_age & np.array([each != YEARS for each in units])[unit.codes]].sum()
    shown = listed(sorted(known - {YEARS}), quote=False)
    text = f"{tally.origin.role}: by {unit_name}, {name} is in {shown} in {counted(rows, 'row')}, and was put in years."
    log.note("age-unit", text)
    codes = np.array([places[value] for value in converted], dtype=np.int64)[codes]
    return Coded(replace(age.variable, age_unit=YEARS), list(places), codes)


def _in_years(value: Value | None, unit: str) -> Value | None:
    """Return an age in completed years. A band gets the word for its unit, which is read when it is joined."""
    if value is None or unit == YEARS or unit not in PER_YEAR or not any(map(str.isdigit, str(value))):
        return value
    number = as_number(value)
    if number is None:
        return value if in_band(str(value)) else f"{value} {unit}"
    return math.floor(number / PER_YEAR[unit]) if 0 <= number < math.inf else value
