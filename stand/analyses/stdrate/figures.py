"""What a stdrate() call says of its data, and the sums of their figures in the terms of the formulas."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import DataArgument, variable
from stand.data.source import Source, Variable
from stand.errors import Log, StandError
from stand.language.conditions.where import Condition
from stand.language.formats.format import Format
from stand.standardization.data_checks import screening
from stand.standardization.data_checks.screening import TallyShape
from stand.standardization.data_checks.subjects import Identifier
from stand.standardization.design import StrataArguments
from stand.stats.estimate import Array, divide
from stand.strata import source_ages
from stand.sums.request import Amount, Key, Mask, Request, Tally
from stand.sums.tally import tally

_CROWD = 5  # rows in a cell


@dataclass(frozen=True)
class Measures:
    """The names of the variables that hold the figures, for the study or for the reference."""

    prefix: str  # of the parameters: 'ref_' for the reference
    _: KW_ONLY
    event: str | None = None
    total: str | None = None
    rate: str | None = None
    rate_mult: float | None = None
    risk: str | None = None
    mean: str | None = None
    sd: str | None = None
    censor: str | None = None
    apart: bool = False  # the denominators are in a data set of their own
    declared: bool = False  # the call says in so many words that the rows are subjects

    @classmethod
    def checked(cls, prefix: str, rate_mult: object, **names: object) -> "Measures":
        texts: dict[str, Any] = {role: check.text(name) for role, name in names.items()}
        mult = None if rate_mult is None else check.positive(f"{prefix}rate_mult", rate_mult)
        return cls(prefix, rate_mult=mult, **texts)

    @property
    def named(self) -> dict[str, str]:
        """Each variable's name, by its parameter."""
        names = {role: getattr(self, role) for role in ("event", "total", "rate", "risk", "mean", "sd", "censor")}
        return {self.prefix + role: name for role, name in names.items() if name is not None}

    @property
    def subjects(self) -> bool:
        """Whether each row is one person, since nothing says how many it stands for."""
        return not (self.total or self.rate or self.risk or self.apart)

    @property
    def bare(self) -> bool:
        """Whether these are rates or risks without their populations."""
        return bool(self.rate or self.risk) and not (self.total or self.event)

    @property
    def implied(self) -> bool:
        """Whether the totals follow from the events and their rate or risk."""
        return bool((self.rate or self.risk) and self.event)


@dataclass(frozen=True)
class Figures:
    """A tally, with each cell's sums in the terms of the formulas."""

    tally: Tally
    measures: Measures
    mult: float  # of a rate that has no multiplier of its own

    @property
    def enrolled(self) -> Array | None:
        """The person-time or persons, even where the events are missing."""
        if self.measures.implied:
            return self._implied_total()
        return self.tally.rows if self.measures.subjects else self.tally.sums.get("total")

    @property
    def counted(self) -> Mask:
        """The cells that add to the totals. As in SAS, a missing count of events does not take its total away."""
        if self.measures.implied:
            return self.tally.complete & (self._implied_total() > 0)
        if self.measures.event and self.measures.total and self.tally.present:
            return list(self.tally.present.values())[1]  # in the order of `_amounts`
        return self.tally.complete

    @property
    def total(self) -> Array | None:
        return None if self.enrolled is None else self.enrolled * self.counted

    @property
    def events(self) -> Array | None:
        """The events, but for a mean the sum of the values, and without a total the rate or risk itself."""
        events = self._complete(self.tally.sums.get("events"))
        if events is not None and self.measures.rate and not self.measures.implied:
            return events / (self.measures.rate_mult or self.mult)
        return events

    @property
    def squares(self) -> Array | None:
        sums = self.tally.sums
        if self.measures.sd:
            return self._complete(sums["squares"] + sums["spread"] - sums["variances"])
        return self._complete(sums.get("squares"))

    @property
    def of_persons(self) -> bool:
        """Whether the rows are persons, with or without their follow-up: several to a cell, with 0 or 1 events."""
        sums, rows = self.tally.sums, self.tally.rows
        binary = "event squares" in sums and bool((sums["event squares"] == sums["events"]).all())
        return self.measures.subjects or (binary and rows.sum() >= _CROWD * len(rows))

    def _implied_total(self) -> Array:
        measures = self.measures
        average = list(self.tally.keys.values())[-1].numbers()
        per = (measures.rate_mult or self.mult) if measures.rate else 1
        return np.nan_to_num(divide(self.tally.sums["events"] * per, average))

    def _complete(self, values: Array | None) -> Array | None:
        return None if values is None else values * self.tally.complete


def request_for(source: Source, request: Request, measures: Measures, *, shares: bool) -> Request:
    """Add the sums of the figures to a request. With `shares` the totals are only weights, and may be percentages."""
    amounts = _amounts(source, measures, shares=shares)
    if measures.implied:
        # A quotient is no sum of products, so the rows are kept apart by their rate.
        average = amounts.pop("rate" if measures.rate else "risk")
        request = replace(request, keys=(*request.keys, Key(average.variable, average.parameter, numeric=True)))
    factors: dict[str, tuple[str, ...]] = {role: (amount.variable.name,) for role, amount in amounts.items()}
    return replace(request, amounts=tuple(amounts.values()), sums=_products(factors))


def add_up(source: Source, request: Request, measures: Measures, mult: float, log: Log) -> Figures:
    cells = tally(source, request, log)
    source_ages.warn_of_tested_units(source, request.where, log)
    # Between 0 and 1, only 0 and 1 are their own squares.
    if measures.subjects and measures.event and (cells.sums["event squares"] != cells.sums["events"]).any():
        name = request.amounts[0].variable.name
        raise StandError(f"{cells.origin}: without a total each row is a person, so {name} must be 0 or 1.")
    if measures.implied:
        _check_implied(cells, highest=math.inf if measures.rate else 1)
    return Figures(cells, measures, mult)


def _check_implied(cells: Tally, highest: float) -> None:
    *_, key = cells.keys.values()
    if bad := [x for x in key.numbers().tolist() if x <= 0 or x > highest or math.isinf(x)]:
        raise StandError(
            f"{cells.origin}: {key.variable.name} is {bad[0]:g} in a row, so its total does not follow from its "
            "events. Give the totals."
        )


def screened(
    source: Source, request: Request, figures: Figures, shape: TallyShape, log: Log
) -> tuple[Tally, list[Variable]]:
    """Return the tally without its subtotals, and the variables that it adds over. Rows of persons need no check."""
    measures = figures.measures
    sums = ["events"] if measures.event else []
    if measures.total:
        sums.append("total")
    if measures.subjects or measures.censor or not sums:
        return source_ages.with_open_classes(source, request, figures.tally, log), []
    # A repeated weight is still in proportion, but a repeated denominator is not.
    divides = measures.total and (measures.apart or "events" in figures.tally.sums)
    denominator = source.find(measures.total, "total").name if measures.total and divides else None
    shape = replace(
        shape, counts=sums, denominator=denominator, seem_subjects=figures.of_persons and not measures.apart
    )
    table, added = screening.screened(source, request, figures.tally, shape, log)
    return source_ages.with_open_classes(source, request, table, log), added


def _amounts(source: Source, measures: Measures, *, shares: bool) -> dict[str, Amount]:
    """Return each variable with the range that its values must lie in, by its role."""

    def find(role: str, name: str | None) -> Variable | None:
        return variable(source, measures.prefix + role, name)

    prefix = measures.prefix
    amounts = {}
    if event := find("event", measures.event):
        of_persons = Amount(event, f"{prefix}event, without a total,", high=1)
        amounts["event"] = of_persons if measures.subjects else Amount(event, f"{prefix}event")
    if censor := find("censor", measures.censor):
        amounts["event"] = Amount(censor, "censor", whole=True, zero_counts=True)
    if total := find("total", measures.total):
        amounts["total"] = Amount(total, f"{prefix}total", low=1 if measures.sd else 0, share=shares)
    if rate := find("rate", measures.rate):
        amounts["rate"] = Amount(rate, f"{prefix}rate")
    if risk := find("risk", measures.risk):
        amounts["risk"] = Amount(risk, f"{prefix}risk", high=1, share=True)
    if mean := find("mean", measures.mean):
        amounts["mean"] = Amount(mean, "mean", low=-math.inf)
    if sd := find("sd", measures.sd):
        amounts["sd"] = Amount(sd, "sd")
    return amounts


def _products(factors: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """Return the variables whose product each sum adds up."""
    size = factors.get("total", ())  # with no factor, the product is 1 for each row
    sums = {"total": size, "total squares": size + size} if size else {}
    if event := factors.get("event"):
        sums["events"] = event
        sums["event squares"] = event + event
    elif average := factors.get("rate") or factors.get("risk") or factors.get("mean"):
        sums["events"] = size + average
    if mean := factors.get("mean"):
        sums["squares"] = size + mean + mean
    if sd := factors.get("sd"):
        sums["spread"] = size + sd + sd
        sums["variances"] = sd + sd
    return sums


@dataclass(frozen=True, kw_only=True)
class StdrateInputs:
    """The data sets of a call, and the names of what to take from them."""

    study: DataArgument
    reference: DataArgument
    population: DataArgument | None
    measures: Measures
    reference_measures: Measures
    group: str | None
    group_order: object
    strata: StrataArguments
    identifier: Identifier
    by: Names | None
    where: Condition | None
    ref_where: Condition | None
    formats: Mapping[str, Format | None]
