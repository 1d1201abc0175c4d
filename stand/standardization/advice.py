"""Whether the default limits can be trusted on the data at hand, and which would be sound."""

import numpy as np

from stand.errors import Log
from stand.stats.estimate import Array, divide
from stand.sums.request import Mask

_FEW = 20  # events. Normal limits cover 89% with 8, and 95% with 40
_LOST = 0.1  # the share of a risk's variance that p(1 - p)/n misses, where strata are small


def scarce(events: Array, total: Array, weights: Array, *, risk: bool) -> Mask:
    """The groups whose standardized estimate rests on few events or non-events, counted as their weights let them."""
    steps = np.nan_to_num(divide(weights, total))

    def effective(counts: Array) -> Array:
        return np.nan_to_num(divide((steps * counts).sum(-1) ** 2, (steps**2 * counts).sum(-1)))

    fewest = np.minimum(effective(events), effective(total - events)) if risk else effective(events)
    found: Mask = (fewest < _FEW - 1e-9) & steps.any(-1)
    return found


def tiny(total: Array, weights: Array) -> Mask:
    """The groups whose strata are so small that the binomial variance is too low."""
    steps = np.nan_to_num(divide(weights, total))
    return divide((steps**2).sum(-1), (steps * weights).sum(-1)) > _LOST


def advise(log: Log, *, few: bool, small: bool = False, options: list[str]) -> None:
    """Name the options that would be sound, if there is cause."""
    if options and (few or small):
        cause = f"An estimate rests on fewer than {_FEW} events (or non-events)" if few else "Some strata are tiny"
        log.note(
            "few-events", f"{cause}, where the default limits cover less than they claim. Give {' and '.join(options)}."
        )
