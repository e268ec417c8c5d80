"""What must not outlive this process: simulators, workers, scratch folders and half-written files."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

Thing = TypeVar("Thing")

# Held while anything starts or ends, so that a stop never falls between making a thing and listing it.
lock = threading.RLock()
_ends: dict[object, Callable[[], object]] = {}


@contextmanager
def owned(start: Callable[[], Thing], end: Callable[[Thing], object]) -> Iterator[Thing]:
    """`end` is called on leaving the block, or by `end_all` from another thread."""
    key = object()
    with lock:
        thing = start()
        _ends[key] = lambda: end(thing)
    try:
        yield thing
    finally:
        with lock:
            _ends.pop(key)()


def end_all() -> None:
    """For a process about to exit. It keeps the lock, so other threads halt before they start or write anything."""
    lock.acquire()
    for end in reversed(list(_ends.values())):
        with suppress(OSError):
            end()
