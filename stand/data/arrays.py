"""Two aids for large arrays: work in several threads, and codes for distinct values."""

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


def map_in_threads(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """Do as map() does, in threads, which numpy lets run side by side. No more items are in hand than threads."""
    with ThreadPoolExecutor(_WORKERS) as threads:
        waiting: deque[Future[_Result]] = deque()
        for item in items:
            waiting.append(threads.submit(function, item))
            if len(waiting) > _WORKERS:
                yield waiting.popleft().result()
        yield from (each.result() for each in waiting)


def numbered(values: NDArray[np.integer], expected: int = 64) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Number the values from 0 as they first appear. Return those numbers, and the first row of each."""
    numbers, distinct = pd.factorize(values, size_hint=expected)
    head = numbers[:5_000]  # most often the first rows show every value
    if head.max(initial=-1) < len(distinct) - 1:
        head = numbers
    return numbers.astype(np.int64, copy=False), np.flatnonzero(np.diff(np.maximum.accumulate(head), prepend=-1))
