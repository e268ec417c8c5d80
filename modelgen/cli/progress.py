"""How far a long job has come, on standard error. A short one stays silent."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

QUIET_SECONDS = 2.0


def _bar(**options: Any) -> Any:
    from tqdm import tqdm  # not before there is something to count, since most commands end sooner

    tqdm.monitor_interval = 0  # no thread of its own, since workers are forked
    # A log keeps every update, so it gets few.
    interval = 0.1 if sys.stderr and sys.stderr.isatty() else QUIET_SECONDS
    return tqdm(file=sys.stderr, delay=QUIET_SECONDS, mininterval=interval, miniters=0, leave=False, **options)


class Progress:
    """Call it with the points done and their total."""

    def __init__(self, verb: str) -> None:
        self._verb = verb
        self._bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        if self._bar is None:
            if done == total:
                return
            self._bar = _bar(desc=self._verb, total=total, unit=" points", unit_scale=True)
        self._bar.update(done - self._bar.n)
        if done == total:
            self._bar.close()


@contextmanager
def steps() -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function to call with a step's name, the steps done and their total."""
    with _bar(bar_format="{desc} [{elapsed}]") as bar:

        def begin(name: str, done: int, total: int) -> None:
            if done < total:
                bar.set_description_str(f"step {done + 1} of {total}: {name}", refresh=False)
                bar.update()

        # The step that is under way when the job turns out to be long may itself be most of it.
        timer = threading.Timer(QUIET_SECONDS, bar.update)
        timer.start()
        try:
            yield begin
        finally:
            timer.cancel()
            timer.join()


@contextmanager
def runs() -> Iterator[Callable[[int, int, int], None]]:
    """Gives a function to call with the cases done, their total, and the simulator's runs so far."""
    with _bar(bar_format="{l_bar}{bar}| {n_fmt} of {total_fmt} cases [{elapsed}]") as bar:

        def begin(done: int, total: int, run: int) -> None:
            bar.total = total
            bar.set_description_str(f"run {run} of ngspice", refresh=False)
            bar.update(done - bar.n)

        yield begin
