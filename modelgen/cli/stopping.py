"""Ends a command at once on Ctrl-C or SIGTERM, and leaves nothing behind.

A thread does it. Python's own handlers wait for the main thread, which may be deep in a factorisation, and an
exception would wait for every pool on its way out.
"""

import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NoReturn

from modelgen.core import leftovers

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_stopping = threading.Event()


def stop(number: int) -> NoReturn:
    """Exit as the shell reports that signal."""
    try:
        _stopping.set()
        sys.setswitchinterval(1e-5)  # or each system call below waits its turn behind a busy thread
        # The other threads are about to lose their files and programs, and their complaints would mislead.
        silence = os.open(os.devnull, os.O_WRONLY)
        for stream in (1, 2):
            os.dup2(silence, stream)
        leftovers.end_all()
    finally:
        os._exit(128 + number)


@contextmanager
def stop_on_signals() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [number for number in _SIGNALS if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    heard, bell = socket.socketpair()
    bell.setblocking(False)

    def watch() -> None:
        with heard:
            while received := heard.recv(1):
                if received[0] in numbers:
                    stop(received[0])

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    earlier_bell = signal.set_wakeup_fd(bell.fileno())
    earlier = {number: signal.signal(number, lambda *_: None) for number in numbers}
    try:
        yield
    finally:
        signal.set_wakeup_fd(earlier_bell)
        bell.close()
        watcher.join()
        for number, handler in earlier.items():
            signal.signal(number, handler)


@contextmanager
def one_scratch_folder() -> Iterator[None]:
    """Gathers every temporary file in one folder. What a failed bench keeps there stays, unless we are stopped."""

    def remove(folder: str) -> None:
        if _stopping.is_set():
            for _ in range(3):  # another thread may still be adding a file
                shutil.rmtree(folder, ignore_errors=True)
        else:
            with suppress(OSError):
                os.rmdir(folder)

    earlier = tempfile.tempdir
    with ExitStack() as stack:
        with suppress(OSError):  # most commands need none, and the others will say so
            tempfile.tempdir = stack.enter_context(
                leftovers.owned(lambda: tempfile.mkdtemp(prefix="modelgen-"), remove)
            )
        try:
            yield
        finally:
            tempfile.tempdir = earlier
