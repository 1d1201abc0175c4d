"""Solve many equations at once. scipy.optimize can, but takes longer to import than this takes to run."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from stand.stats.estimate import Array

_NEAR = 1e-12  # of the function to 0, and of the ends to each other
_MOST_STEPS = 400


def between(function: Callable[[Array, NDArray[np.intp]], Array], first: Array, second: Array) -> Array:
    """Return where each function crosses 0 between its ends, or else NaN. `function` gets points and their rows.

    This is the Illinois form of false position, with every fourth step a halving, so that it always ends.
    Dowell, Jarratt (1971). A modified regula falsi method for computing the root of an equation. BIT 11:168.
    """
    rows = np.arange(len(first))
    a, at_a = first, function(first, rows)
    b, at_b = second, function(second, rows)
    root = np.where(at_a == 0, a, np.where(at_b == 0, b, np.nan))
    going = at_a * at_b < 0
    for step in range(1, _MOST_STEPS):
        rows, a, b, at_a, at_b = rows[going], a[going], b[going], at_a[going], at_b[going]
        if not len(rows):
            break
        root[rows] = x = b - (b - a) * (at_b / (at_b - at_a) if step % 4 else 0.5)
        at_x = function(x, rows)
        crossed = at_x * at_b < 0
        a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
        b, at_b = x, at_x
        going = (np.abs(at_x) > _NEAR) & (np.abs(b - a) > _NEAR * np.abs(b))
    return root
