"""Work on arrays in other threads, which numpy and pandas' parser let run side by side. The order is kept."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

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
