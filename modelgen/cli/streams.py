"""Standard streams whose failure does not interrupt a command, so that its files are still written."""

import errno
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from modelgen.core.errors import InputError

_READER_LEFT = (errno.EPIPE, errno.ECONNRESET, *([errno.EINVAL] if sys.platform == "win32" else []))


class _Outlet(io.RawIOBase):
    """Drops everything after its first error."""

    def __init__(self, raw: Any) -> None:
        self._raw = raw
        self.error: OSError | None = None

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return bool(self._raw.isatty())

    def fileno(self) -> int:
        return int(self._raw.fileno())

    def write(self, data: Any) -> int | None:
        if self.error is None:
            try:
                return self._raw.write(data)  # type: ignore[no-any-return]
            except OSError as error:
                self.error = error
        return len(data)


@contextmanager
def forgiving(name: str) -> Iterator[None]:
    """For "stdout" or "stderr". A reader may leave, as `head` does; any other loss of output is an error at the end."""
    original = getattr(sys, name)
    if original is None or original is not getattr(sys, f"__{name}__"):
        yield
        return
    original.flush()
    outlet = _Outlet(getattr(original.buffer, "raw", original.buffer))
    stream = io.TextIOWrapper(io.BufferedWriter(outlet), original.encoding, original.errors, line_buffering=True)
    setattr(sys, name, stream)
    try:
        yield
    finally:
        stream.flush()
        setattr(sys, name, original)
        if name == "stdout" and outlet.error and outlet.error.errno not in _READER_LEFT:
            raise InputError(f"cannot write to standard output: {outlet.error.strerror}")
