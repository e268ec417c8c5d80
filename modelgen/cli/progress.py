"""How far a long job has come, on standard error. A short one stays silent."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

_LONG_FROM = 200_000  # points
_SECONDS_APART = 2.0


class Progress:
    """Call it with the points done and their total. A terminal gets one line that changes, and a log a few lines."""

    def __init__(self, verb: str) -> None:
        self._verb, self._last, self._shown = verb, time.monotonic(), False
        self._in_place = bool(sys.stderr and sys.stderr.isatty())

    def __call__(self, done: int, total: int) -> None:
        due = time.monotonic() - self._last > _SECONDS_APART
        wanted = (self._in_place or done == total) if self._shown else total >= _LONG_FROM
        if not (due or wanted):
            return
        self._last, self._shown = time.monotonic(), True
        line = f"{self._verb} {done:,} of {total:,} points"
        click.echo(line + ("\r" if self._in_place and done < total else "\n"), err=True, nl=False)


@contextmanager
def steps() -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function to call with a step's name, the steps done and their total. A long job gets a line for each."""
    start, unsaid, lock = time.monotonic(), list[str](), threading.Lock()

    def say() -> None:
        with lock:
            if unsaid:
                click.echo(unsaid.pop(), err=True)

    def begin(name: str, done: int, total: int) -> None:
        with lock:
            unsaid[:] = [f"step {done + 1} of {total}: {name}"] if done < total else []
        if time.monotonic() - start >= _SECONDS_APART:
            say()

    # The step that is under way when the job turns out to be long may itself be most of it.
    timer = threading.Timer(_SECONDS_APART, say)
    timer.start()
    try:
        yield begin
    finally:
        timer.cancel()
        timer.join()
