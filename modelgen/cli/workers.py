"""The processes behind `--jobs`, which end when the command does."""

import multiprocessing
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import wait
from typing import Any

from modelgen.cli.stopping import stop, stop_on_signals
from modelgen.core import leftovers
from modelgen.core.errors import ModelgenError

_GRACE = 1.0  # seconds for the workers to end their simulators
_for_life = ExitStack()


class _Workers(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Workers start here. They inherit a deafness to Ctrl-C, which would print a traceback from their imports."""
        with leftovers.lock, ExitStack() as stack:
            if os.name == "posix":
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            return super().submit(fn, *args, **kwargs)


@contextmanager
def workers(count: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())

    def end(_: Executor) -> None:
        ours = set(multiprocessing.active_children()) - others
        for worker in ours:
            worker.terminate()
        deadline = time.monotonic() + _GRACE
        for worker in ours:
            if not wait([worker.sentinel], max(deadline - time.monotonic(), 0)):
                worker.kill()
            worker.join(0.1)

    with leftovers.owned(lambda: _start(count), end) as pool:
        try:
            yield pool
        except BrokenExecutor:
            raise ModelgenError("a worker was killed, perhaps for lack of memory; try fewer --jobs") from None
        pool.shutdown()


def _start(count: int) -> Executor:
    # Python's resource tracker starts with the pool. After a stop it removes the semaphores, and need not say so.
    earlier = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, [earlier, "ignore:resource_tracker"]))
    try:
        return _Workers(count, multiprocessing.get_context("spawn"), _prepare, (tempfile.tempdir,))
    finally:
        if earlier is None:
            del os.environ["PYTHONWARNINGS"]
        else:
            os.environ["PYTHONWARNINGS"] = earlier


def _prepare(scratch: str | None) -> None:
    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            stop(signal.SIGTERM)

    tempfile.tempdir = scratch
    _for_life.enter_context(stop_on_signals())
    threading.Thread(target=follow_parent, daemon=True).start()
