"""Reference populations: the built-in standards, what an argument names, and a table cleared of its totals."""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from importlib.resources import files

import numpy as np
import pandas as pd

from stand.data.source import Array, Source, Variable
from stand.data.values import fold
from stand.errors import Log, StandError, closest, counted, listed
from stand.readers.frames import NAME
from stand.readers.opening import DataSet
from stand.strata import ages, levels
from stand.strata.ages import Band
from stand.strata.levels import Levels
from stand.sums.grouping import combine
from stand.sums.request import Mask, Tally

# docs/reference/ages.md gives their credit.
TITLES = {
    "us2000": "2000 US standard population (Census P25-1130)",
    "us2000-million": "2000 US standard million (NCHS)",
    "who2000": "WHO world standard population 2000-2025",
    "segi1960": "Segi's 1960 world standard population",
    "esp1976": "1976 European standard population",
    "esp2013": "2013 European standard population (Eurostat)",
    "canada2011": "2011 Canadian standard population (Statistics Canada)",
    "canada2021": "2021 Canadian standard population (Statistics Canada)",
    "australia2001": "2001 Australian standard population (Australian Bureau of Statistics)",
}


def population(name: str, age: str, weight: str) -> pd.DataFrame:
    """Return one standard's bands and their sizes, under the given column names."""
    text = files("stand").joinpath("reference/standard_populations.csv").read_text(encoding="utf-8")
    rows = [row for row in csv.DictReader(text.splitlines()) if row["standard"] == name]
    bands = [Band(int(row["age_from"]), float(row["age_to"] or math.inf)).text for row in rows]
    frame = pd.DataFrame({age: bands, weight: [float(row["weight"]) for row in rows]})
    frame.attrs[NAME] = name
    return frame


_ROUNDING = 0.005  # how far a printed total may be from the sum of printed rows
_REMARK = re.compile(r"[#*].*|(source|note|quelle)s?\b.*|[a-z]+( \S+){3,}")


@dataclass(frozen=True)
class FromStudy:
    """A reference made of the study's own rows."""

    kind: str  # total, equal or group
    group: str = ""
    enrolled: bool = False  # subjects whose outcome is missing count too

    def weights(self, total: Array, group: int | None) -> Array:
        """Return the weights, from totals by group and stratum along the last two axes."""
        if self.kind == "group":
            return total[..., group, :]
        pooled: Array = total.sum(-2)
        # Equal weights are the same for every BY group, so that a stratum which one lacks is noticed.
        anywhere = pooled.reshape(-1, pooled.shape[-1]).any(0)
        return pooled if self.kind == "total" else np.ones_like(pooled) * anywhere

    def described(self, label: str) -> str:
        name = {"total": "all groups pooled", "equal": "equal weights"}.get(self.kind, f"group {label}")
        return f"{name}, as enrolled" if self.enrolled else name


@dataclass(frozen=True)
class NamedStandard:
    name: str


@dataclass(frozen=True)
class Reference:
    tally: Tally
    strata: tuple[Levels, ...]
    _: KW_ONLY
    used: Mask  # the cells that are strata, and not totals or remarks
    standard: str | None
    subjects: bool = False  # each row is one

    def without(self, cells: Mask) -> "Reference":
        used = self.used & ~cells
        return replace(self, strata=tuple(each.among(used) for each in self.strata), used=used)

    def stratum(self, cell: int) -> str:
        named = (f"{x.variable.name}={x.labels[x.codes[cell]] if x.codes[cell] >= 0 else ''!r}" for x in self.strata)
        return ", ".join(named)


def interpret(argument: DataSet, parameter: str) -> FromStudy | NamedStandard | None:
    """Return what a reference argument names, or None for a data set."""
    if not isinstance(argument, str):
        return None
    word = argument.strip().lower()
    if word in ("total", "equal"):
        return FromStudy(word)
    if word == "enrolled":
        return FromStudy("total", enrolled=True)
    kind, colon, group = argument.strip().partition(":")
    if colon and kind.lower() in ("group", "enrolled"):
        return FromStudy("group", group.strip(), enrolled=kind.lower() == "enrolled")
    if word in TITLES:
        return NamedStandard(word)
    if not re.search(r"[./\\]", word):
        names = [*TITLES, "total", "equal", "group:VALUE", "enrolled", "enrolled:VALUE"]
        raise StandError(
            f"{parameter}={argument!r} is neither a file nor a known name.{closest(word, names)} "
            f"Give a data set, or one of {listed(names)}."
        )
    return None


def standard_table(standard: NamedStandard, strata: Sequence[Variable], weight: str, parameter: str) -> DataSet:
    if len(strata) != 1:
        raise StandError(
            f"{parameter}={standard.name!r} has weights by age alone, but the strata are "
            f"{listed(variable.name for variable in strata) or 'not given'}. Adjust for age only, or give a data set."
        )
    return population(standard.name, strata[0].name, weight)


def counterpart(source: Source, variable: Variable, names: Mapping[str, str], log: Log, *, cut: bool) -> str:
    """Another data set's name for a variable of the study. An age that is cut may meet its only age variable."""
    if variable.name in names:
        return names[variable.name]
    others = [each.name for each in source.variables if ages.is_age(each)]
    if variable.steps and not ages.is_age(variable):
        others = ["year"] if source.has("year") else []
    if (cut or variable.steps) and not source.has(variable.name) and len(others) == 1:
        log.note("counterpart-variable", f"{source.origin.role}: its variable {others[0]} serves for {variable.name}.")
        return others[0]
    return variable.name


def tidy(
    tally: Tally,
    study: list[Levels],
    weights: Array,
    standard: str | None,
    log: Log,
    *,
    totals: Mask,
    exact: bool,
    subjects: bool,
) -> Reference:
    """Return the reference's levels, without its `totals` and closing remarks. Its first keys are the strata."""
    names = list(tally.keys)[: len(study)]
    spelled = [levels.clean(tally, name, Log(quiet=True), exact=exact, words=(), apart=None) for name in names]
    used = tally.rows > 0 if subjects or not names else _strata_cells(tally, spelled, study, weights, totals, log)
    if not used.any():
        raise StandError(f"{tally.origin} has no rows of strata.")
    cleaned = []
    for place, name in enumerate(names):
        apart = set() if subjects else _distinct(spelled, place, used)
        cleaned.append(levels.clean(tally, name, log, exact=exact, words=(), apart=apart).among(used))
    return Reference(tally, tuple(cleaned), used=used, standard=standard, subjects=subjects)


def _distinct(spelled: list[Levels], place: int, used: Mask) -> set[str]:
    """Return the folded spellings that the reference tells apart: those with rows that are otherwise the same."""
    variable_levels = spelled[place]
    folded = [fold(label) for label in map(str, variable_levels.values)]
    if len(set(folded)) == len(folded):
        return set()
    rest = combine([each.codes + 1 for each in spelled if each is not variable_levels], len(used))[0]
    seen: dict[tuple[str, int], set[int]] = defaultdict(set)
    for code, other in zip(variable_levels.codes[used].tolist(), rest[used].tolist(), strict=True):
        if code >= 0:
            seen[folded[code], other].add(code)
    return {text for (text, _), codes in seen.items() if len(codes) > 1}


def _strata_cells(
    tally: Tally, spelled: list[Levels], study: Sequence[Levels], weights: Array, totals: Mask, log: Log
) -> Mask:
    remark = np.zeros(len(weights), dtype=bool)
    blank = np.ones(len(weights), dtype=bool)
    for reference, of_study in zip(spelled, study, strict=True):
        remark |= _where(reference, _REMARK.fullmatch) & ~_shared(reference, of_study)
        blank &= (reference.codes < 0) & (None not in of_study.values)
    remark = (remark | blank) & ~tally.complete
    expected = weights[~totals & ~blank].sum()
    adds_up = np.isclose(weights, expected, rtol=_ROUNDING)
    total = totals | (blank & adds_up)  # a row without any stratum could have no weight in any case
    role = tally.origin.role
    if remark.any():
        text = f"{role}: passed over {counted(tally.rows[remark].sum(), 'row')} with no stratum and no figures."
        log.note("lines-passed-over", text)
    if (count := tally.rows[total & ~remark].sum()) > 1:
        marked = {
            x.labels[code] for x in spelled for code in np.setdiff1d(x.codes[total], x.codes[~total]) if code >= 0
        }
        marks = listed(sorted(marked)) or "a blank stratum"
        text = f"{tally.origin}: left out {counted(count, 'row')} with {marks}, which are totals."
        log.warn_in_print("subtotal-rows", text)
    elif count:
        log.note("reference-total-row", f"{role}: passed over {counted(count, 'Total row')}.")
    if count:
        stated = weights[total & tally.complete]
        if len(stated) == 1 and not adds_up[total].any() and not np.isnan(expected):
            text = f"{role}: its Total row says {stated[0]:.10g}, but the rows add up to {expected:.10g}."
            log.warn("reference-total-differs", text)
    cells: Mask = ~total & ~remark
    return cells


def _where(reference: Levels, holds: Callable[[str], object]) -> Mask:
    """Return the cells whose label, folded, meets a test."""
    return np.array([*(bool(holds(fold(label).rstrip(":"))) for label in reference.labels), False])[reference.codes]


def _shared(reference: Levels, study: Levels) -> Mask:
    return _where(reference, set(map(fold, study.labels)).__contains__)
