"""Accounts for every row of a data set: each is analysed, or left out for a named reason."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stand.data.source import Origin
from stand.errors import Log, StandError, counted
from stand.sums.request import Mask, Tally


@dataclass(frozen=True)
class RowAccount:
    """The number of a data set's rows that were read, left out for each reason, and analysed."""

    origin: Origin
    rows: Mapping[str, int]

    @classmethod
    def of(cls, origin: Origin, read: int, kept: Mapping[str, int]) -> "RowAccount":
        """Return the account of the rows that `where` has `kept`, by what became of them."""
        return cls(origin, {"read": read, "filtered out": read - sum(kept.values()), **kept})

    @property
    def summary(self) -> str:
        rest = ", ".join(f"{count} {reason}" for reason, count in self.rows.items() if reason != "read")
        return f"{self.origin}: {counted(self.rows['read'], 'row')} read with {self.origin.reader}; {rest}."

    def report(self, log: Log) -> "RowAccount":
        """Put the account into the log."""
        log.note("row-account", self.summary)
        return self


def account(tally: Tally, left_out: Mapping[str, Mask], log: Log) -> tuple[RowAccount, Mask]:
    """Count each row under the first reason that applies to its cell, and return the cells that remain too."""
    rows = {"read": tally.read, "filtered out": tally.filtered, **tally.set_aside}
    remaining = np.ones(len(tally.rows), dtype=bool)
    for reason, cells in left_out.items():
        rows[reason] = int(tally.rows[remaining & cells].sum())
        remaining &= ~cells
    accounted = RowAccount(tally.origin, rows | {"analysed": int(tally.rows[remaining].sum())})
    if not remaining.any():
        raise StandError(f"No rows are left to analyse. {accounted.summary}")
    return accounted.report(log), remaining
