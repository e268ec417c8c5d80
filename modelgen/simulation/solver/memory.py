"""Refuses work that cannot fit, before it starts."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from modelgen.core.errors import InputError

_ASSUMED = 16e9  # bytes, where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_TRIFLE = 1e8


@cache
def memory_limit() -> float:
    """The least of the machine's memory, the container's, and `ulimit -v`, in bytes."""
    if sys.platform == "win32":
        return _ASSUMED
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min((limit for limit in limits if limit > 0), default=_ASSUMED)


def require_memory(size: float, work: str, hint: str) -> None:
    if size > _TRIFLE and size > memory_limit():
        raise InputError(
            f"{work} would need about {size / 1e9:.3g} GB of memory, and there is {memory_limit() / 1e9:.3g} GB", hint
        )
