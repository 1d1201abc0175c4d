"""Reference populations: what the argument names, and a reference table cleared of its totals."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stand.data import ages, bounds, levels, standards
from stand.data.cells import combine
from stand.data.levels import Levels
from stand.data.opening import DataSet
from stand.data.request import Key, Mask, Tally
from stand.data.source import Array, Source, Variable
from stand.data.values import fold
from stand.errors import Log, StandError, closest, counted, listed

_TOTAL = re.compile(r"((grand|sub) ?)?totals?\b.*|all ages?( groups)?|sum|summe|gesamt|insgesamt|totaal|totale")
_MAYBE_TOTAL = {"all", "overall", "both", "both sexes"}
_SURELY_TOTAL = ("total", "all ages")  # the other words are levels if the study has them too
_REMARK = re.compile(r"[#*].*|(source|note|quelle)s?\b.*")


@dataclass(frozen=True)
class FromStudy:
    """A reference made of the study's own rows."""

    kind: str  # total, equal or group
    group: str = ""

    def weights(self, total: Array, group: int | None) -> Array:
        """From totals by group and stratum along the last two axes."""
        if self.kind == "group":
            return total[..., group, :]
        pooled: Array = total.sum(-2)
        return pooled if self.kind == "total" else (pooled > 0).astype(float)

    def described(self, label: str) -> str:
        return {"total": "all groups pooled", "equal": "equal weights"}.get(self.kind, f"group {label}")


@dataclass(frozen=True)
class Standard:
    name: str


@dataclass(frozen=True)
class Reference:
    tally: Tally
    strata: tuple[Levels, ...]
    used: Mask  # the cells that are strata, and not totals or remarks
    standard: str | None

    def stratum(self, cell: int) -> str:
        named = (f"{x.variable.name}={x.labels[x.codes[cell]] if x.codes[cell] >= 0 else ''!r}" for x in self.strata)
        return ", ".join(named)


def interpret(argument: DataSet, parameter: str) -> FromStudy | Standard | None:
    """What a reference argument names; None for a data set."""
    if not isinstance(argument, str):
        return None
    word = argument.strip().lower()
    if word in ("total", "equal"):
        return FromStudy(word)
    if word.startswith("group:"):
        return FromStudy("group", argument.strip()[len("group:") :].strip())
    if word in standards.TITLES:
        return Standard(word)
    if not re.search(r"[./\\]", word):
        names = [*standards.TITLES, "total", "equal", "group:VALUE"]
        raise StandError(
            f"{parameter}={argument!r} is neither a file nor a known name.{closest(word, names)} "
            f"Give a data set, or one of {listed(names)}."
        )
    return None


def standard_table(standard: Standard, strata: Sequence[Variable], weight: str, parameter: str) -> DataSet:
    if len(strata) != 1:
        raise StandError(
            f"{parameter}={standard.name!r} has weights by age alone, but the strata are "
            f"{listed(variable.name for variable in strata)}. Adjust for age only, or give a data set."
        )
    return standards.population(standard.name, strata[0].name, weight)


def stratum_keys(source: Source, strata: Sequence[Variable], cut: Sequence[str], parameter: str, log: Log) -> list[Key]:
    """The reference's variables for the study's. An age that is cut into bands may meet its only age variable."""
    keys = []
    for variable in strata:
        name, others = variable.name, [each.name for each in source.variables if ages.is_age(each)]
        if name in cut and not source.has(name) and len(others) == 1:
            log.note(f"{source.origin.role}: its variable {others[0]} serves for {name}.")
            name = others[0]
        keys.append(Key(source.find(name, parameter), parameter, bounds.STRATA))
    return keys


def tidy(
    tally: Tally, study: Sequence[Levels], weights: Array, standard: str | None, log: Log, *, exact: bool
) -> Reference:
    """The reference's levels, without its Total rows and closing remarks. Its first keys are the strata."""
    names = list(tally.keys)[: len(study)]
    spelled = [levels.clean(tally, name, Log(quiet=True), exact=exact, words=(), apart=None) for name in names]
    used = _strata_cells(tally, spelled, study, weights, log)
    if not used.any():
        raise StandError(f"{tally.origin} has no rows of strata.")
    cleaned = tuple(
        levels.clean(tally, name, log, exact=exact, words=(), apart=_distinct(spelled, place, used)).among(used)
        for place, name in enumerate(names)
    )
    return Reference(tally, cleaned, used, standard)


def _distinct(spelled: list[Levels], place: int, used: Mask) -> set[str]:
    """The folded spellings that the reference tells apart: those with rows that are otherwise the same."""
    own = spelled[place]
    rest = combine([each.codes + 1 for each in spelled if each is not own], len(used))[0]
    folded = [fold(label) for label in map(str, own.values)]
    if len(set(folded)) == len(folded):
        return set()
    seen: dict[tuple[str, int], set[int]] = defaultdict(set)
    for code, other in zip(own.codes[used].tolist(), rest[used].tolist(), strict=True):
        if code >= 0:
            seen[folded[code], other].add(code)
    return {text for (text, _), codes in seen.items() if len(codes) > 1}


def _strata_cells(tally: Tally, spelled: list[Levels], study: Sequence[Levels], weights: Array, log: Log) -> Mask:
    total, remark, blank = (
        np.zeros_like(tally.complete),
        np.zeros_like(tally.complete),
        np.ones_like(tally.complete),
    )
    for own, theirs in zip(spelled, study, strict=True):
        texts = [fold(label).rstrip(":") for label in own.labels]
        totals = [
            bool(_TOTAL.fullmatch(text) or text in _MAYBE_TOTAL)
            and not (theirs.find(text) and text not in _SURELY_TOTAL)
            for text in texts
        ]
        total |= np.array([*totals, False])[own.codes]
        remark |= np.array([*(bool(_REMARK.fullmatch(text)) for text in texts), False])[own.codes]
        blank &= own.codes < 0
    remark = (remark | blank) & ~tally.complete
    expected = weights[~total & ~blank].sum()
    adds_up = np.isclose(weights, expected, rtol=0.005)
    total |= blank & adds_up
    role = tally.origin.role
    if remark.any():
        log.note(f"{role}: passed over {counted(tally.rows[remark].sum(), 'row')} with no stratum and no figures.")
    if (total & ~remark).any():
        log.note(f"{role}: passed over {counted(tally.rows[total & ~remark].sum(), 'Total row')}.")
        stated = weights[total & tally.complete]
        if len(stated) == 1 and not adds_up[total].any():
            log.warn(f"{role}: its Total row says {stated[0]:.10g}, but the rows add up to {expected:.10g}.")
    return ~total & ~remark


def is_total(label: str) -> bool:
    return fold(label) in _SURELY_TOTAL
