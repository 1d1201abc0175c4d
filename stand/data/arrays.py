"""Work on arrays in other threads, which numpy and pandas' parser let run side by side. The order is kept."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_WORKERS = min(4, os.cpu_count() or 1)


def mapped(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """As map(), with no more items in hand than there are threads."""
    with ThreadPoolExecutor(_WORKERS) as threads:
        waiting: deque[Future[_Result]] = deque()
        for item in items:
            waiting.append(threads.submit(function, item))
            if len(waiting) > _WORKERS:
                yield waiting.popleft().result()
        yield from (each.result() for each in waiting)


def numbered(values: NDArray[np.integer], expected: int = 64) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The values numbered as they first appear, and the first row of each."""
    numbers, distinct = pd.factorize(values, size_hint=expected)
    head = numbers[:5_000]  # most often the first rows show every value
    if head.max(initial=-1) < len(distinct) - 1:
        head = numbers
    return numbers.astype(np.int64, copy=False), np.flatnonzero(np.diff(np.maximum.accumulate(head), prepend=-1))
