"""A progress bar on a terminal, for work that takes more than two seconds."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DELAY = 2.0


@contextmanager
def progress(name: str, rows: int | None) -> Iterator[Callable[[int], object]]:
    """Show the bar, and yield a function to call with each piece's number of rows."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    from tqdm import tqdm

    done = threading.Event()
    with tqdm(desc=name, total=rows, unit=" rows", unit_scale=True, delay=DELAY, leave=False, miniters=0) as bar:

        def keep_the_clock_running() -> None:
            # An engine reports nothing until it has finished.
            while not done.wait(0.5):
                bar.update(0)

        clock = threading.Thread(target=keep_the_clock_running, daemon=True)
        clock.start()
        try:
            yield bar.update
        finally:
            done.set()
            clock.join()
