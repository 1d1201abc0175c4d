"""The one rule by which rows are proven to be totals, in a study, a population and a reference alike.

The marked rows must be there, and add up, throughout the table. Unless their mark cannot be a real level, they must
also agree so well that a real level would do so less than once in a million tables.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stand.data.source import Array, Codes
from stand.sums.grouping import add_up, combine
from stand.sums.request import Mask

PROOF = 1e-6
_CLOSE = 0.005  # a published total may be this far from the sum of its published rows
_WITHHELD = 0.01  # the share of a table that may be in its totals alone, since small counts are withheld
_MOST_TIERS = 7  # rows may be totalled several times over: by sex, by year, and in all
_LITTLE_MORE = 1.1  # a total may also hold those whose level is unknown
BLOCK = 3  # randomizing in blocks keeps arms this close in size
_UNITS = (1000, 100, 10, 5, 1, 0.1, 0.01, 0.001, 0.0001)


@dataclass(frozen=True)
class Summand:
    """A figure that a total adds up, for each cell of a tally."""

    values: Array
    present: Mask
    is_size: bool  # a population or a weight, which may be rounded, or be the same on several rows by design

    @property
    def unit(self) -> float:
        """The unit to which the figures seem to be rounded."""
        some = self.values[:10_000]
        whole = (unit for unit in _UNITS if np.allclose(some / unit, np.round(some / unit), rtol=1e-12, atol=1e-9))
        return next(whole, 1e-6)


@dataclass(frozen=True, kw_only=True)
class Sides:
    """The cells that may be totals, and those that they would add up."""

    marked: Mask
    siblings: Mask
    place: Codes  # a total and its siblings share a place
    part: Codes  # the siblings of a place that share a part count as one
    excused: Mask  # margins of another variable, which need not have both sides
    may_withhold: bool  # the totals may hold a few small counts that have no row
    kinds: int  # of marked rows. Each kind may hold the siblings once


@dataclass(frozen=True, kw_only=True)
class Evidence:
    totals: Mask  # the marked cells that have siblings
    adds_up: bool = False  # throughout the table
    chance: float = 1  # that a real level agrees as well
    tiers: int = 1
    lacks_rows: bool = False  # the events add up, but the totals hold a population that has no row
    covers: bool = False  # nowhere is a marked figure below the sum beside it
    leads: bool = False  # nowhere is it below the largest row beside it
    just_above: bool = False  # everywhere it is a sum of several rows, or a little more

    def proves(self, *, unmistakable: bool) -> bool:
        return self.adds_up and (unmistakable or self.chance < PROOF)


def weigh(sides: Sides, figures: Sequence[Summand], rows: Array) -> Evidence:
    """Compare the marked rows with the sums of their siblings. Events come first among the figures."""
    place = sides.place
    size = int(place.max(initial=-1)) + 1

    def sums(values: Array | Mask, cells: Mask) -> Array:
        return add_up(place[cells], values[cells].astype(float), size)

    has_marked, has_siblings = sums(rows, sides.marked) > 0, sums(rows, sides.siblings) > 0
    both = has_marked & has_siblings
    totals = sides.marked & both[place]
    judged = both | (sums(rows, (sides.marked | sides.siblings) & ~sides.excused) > 0)
    pair, first = combine([place[sides.siblings], sides.part[sides.siblings]], int(sides.siblings.sum()))
    home = place[sides.siblings][first]

    columns = []
    for figure in figures:
        parts = add_up(pair, figure.values[sides.siblings], len(first))
        largest = np.zeros(size)
        np.maximum.at(largest, home, parts)
        # A total without its figure says nothing. Nor does a place where all is 0.
        marked, siblings = sums(figure.values, sides.marked), sums(figure.values, sides.siblings)
        known = judged & (sums(~figure.present, sides.marked) == 0) & (marked + siblings > 0)
        column = _Column(
            figure=figure,
            marked=marked[known],
            siblings=siblings[known],
            largest=largest[known],
            parts=np.bincount(home, minlength=size)[known],
            rows=sums(rows, sides.marked | sides.siblings)[known],
            gaps=sums(~figure.present, sides.siblings)[known] > 0,
        )
        if siblings[known & both].any():
            columns.append(column)
    if not columns:
        return Evidence(totals=totals)
    # One population may serve every cause, and then only the events add up.
    if len(columns) == 2 and columns[1].is_shared:
        columns.pop()
    tiers = next((column.tiers for column in columns if column.tiers), 1)
    agreeing = [column.adds_up(tiers, may_withhold=sides.may_withhold) for column in columns]
    # A row that is withheld for having few events, or none, takes its population with it.
    lacks_rows = sides.may_withhold and agreeing == [True, False] and columns[1].exceeds(tiers)
    chance = math.exp(min(0, sum(column.log_chance(tiers) for column in columns)))
    return Evidence(
        totals=totals,
        adds_up=(all(agreeing) or lacks_rows) and tiers <= sides.kinds,
        lacks_rows=lacks_rows,
        chance=chance if tiers == 1 else chance * _MOST_TIERS,
        tiers=tiers,
        covers=all(column.covers for column in columns),
        leads=all(column.leads for column in columns),
        just_above=all(column.covers for column in columns) and columns[-1].is_just_above,
    )


@dataclass(frozen=True, kw_only=True)
class _Column:
    """One figure's two sides in each place. A side that has no row is 0."""

    figure: Summand
    marked: Array
    siblings: Array
    largest: Array  # of one sibling
    parts: Codes  # how many siblings there are
    rows: Array
    gaps: Mask  # a sibling lacks the figure

    @property
    def tiers(self) -> int:
        """How many times the marked rows hold their siblings, or 0 if no place shows it."""
        both = (self.marked > 0) & (self.siblings > 0) & ~self.gaps
        if not both.any():
            return 0
        return int(np.clip(np.round(self.marked[both].sum() / self.siblings[both].sum()), 1, _MOST_TIERS))

    @property
    def is_shared(self) -> bool:
        both = (self.marked > 0) & (self.siblings > 0)
        same = np.isclose(self.marked, self.largest)[both]
        return bool((self.marked >= self.largest)[both].all() and 2 * same.sum() > both.sum())

    @property
    def covers(self) -> bool:
        return bool((self.marked >= 0.95 * self.siblings)[self.marked > 0].all())

    @property
    def leads(self) -> bool:
        return bool((self.marked >= 0.95 * self.largest)[self.marked > 0].all())

    @property
    def is_just_above(self) -> bool:
        # Events vary by chance, so they take more places to show a pattern than populations do.
        enough = self._telling.sum() >= (3 if self.figure.is_size else 10)
        little = self.marked.sum() <= _LITTLE_MORE * self.siblings.sum()
        are_counts = (self.rows <= 2 * (self.parts + 1)).all()  # subjects crowd their places
        return bool(enough and little and are_counts and (self.marked >= self.siblings).all())

    @property
    def _telling(self) -> Mask:
        """The places whose sum is evidence. Two rows of one size, or arms of 2:1:1, agree by design."""
        several = self.siblings > self.largest * (1 + 1e-9)
        shortfall = self.largest - self.siblings / np.maximum(self.parts, 1)
        is_allocated = self.figure.is_size and self.figure.unit == 1 and (shortfall <= BLOCK).all()
        return several & (not is_allocated)

    def _rounding(self, tiers: int) -> Array:
        """Return how far rounding alone may part the sides. Whole counts of events were not rounded."""
        unit = self.figure.unit
        return self.rows * tiers * unit / 2 * (self.figure.is_size or unit != 1) + 1e-9 * self.marked

    def exceeds(self, tiers: int) -> bool:
        excess = self.marked - tiers * self.siblings
        # Most places must still be whole, or these are two populations.
        whole = np.abs(excess) <= self._rounding(tiers)
        return bool((whole | (excess > 0)).all() and 2 * whole.sum() >= len(whole))

    def adds_up(self, tiers: int, *, may_withhold: bool) -> bool:
        excess = self.marked - tiers * self.siblings
        excess[self.gaps & (excess > 0)] = 0
        near = np.abs(excess) <= np.maximum(self._rounding(tiers), _CLOSE * self.marked)
        near &= self.gaps | ((self.marked > 0) & (self.siblings > 0))
        # Round figures need not be rounded ones, so the errors must be small beside the table as a whole.
        small = np.abs(excess).sum() <= _WITHHELD * self.marked.sum()
        return bool(small and (near | (may_withhold & (excess > 0))).all())

    def log_chance(self, tiers: int) -> float:
        """Return the log of the chance that a real level agrees with its siblings' sum in as many places."""
        unit = self.figure.unit
        distance = np.abs(self.marked - tiers * self.siblings)
        agrees = (distance <= np.minimum(self._rounding(tiers), 0.1 * self.marked)) & (self.marked > 0)
        telling = agrees & self._telling
        if not telling.any():
            return 0
        window = 2 * distance[telling].max() / unit + 1
        # A figure that recurs may do so by design, so it counts once.
        sizes = np.unique(np.round(self.siblings[telling] / unit))
        tried, hits = int((agrees | ~self.gaps).sum()), int(agrees.sum())
        if hits == tried:
            sizes = np.append(sizes, sizes.sum())  # the level must also be as common as all others together
        # Two Poisson counts with one mean m are equal with a chance of about 1 / sqrt(4 pi m).
        each = np.minimum(1, window / np.sqrt(4 * np.pi * np.maximum(sizes, 1)))
        choices = math.lgamma(tried + 1) - math.lgamma(hits + 1) - math.lgamma(tried - hits + 1)
        return min(0, float(np.log(each).sum()) + choices)
