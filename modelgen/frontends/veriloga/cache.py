"""Keeps what was read from a large module in the user's cache folder. Any entry may be deleted at any time.

An entry is two lines of JSON, compressed with a checksum: what the preprocessor found at each path that it tried,
and the table of what was read.
"""

import contextlib
import hashlib
import json
import os
import sys
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.core.errors import InputError
from modelgen.core.files import read_bytes, write_file
from modelgen.core.version import __version__
from modelgen.frontends.veriloga.plain_data import from_table, to_table
from modelgen.frontends.veriloga.preprocessor import found_at

FEWEST_TOKENS = 10_000  # a smaller module is read in a fraction of a second
MOST_BYTES = 200_000_000  # of all entries together
_SUFFIX = ".modelgen-read"
_DAMAGE = (zlib.error, LookupError, TypeError, ValueError, AttributeError, RecursionError)


def _reader_digest() -> str:
    """Of the code that reads a module, which in a checkout changes while the version does not."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for pattern in ("core/**/*.py", "frontends/veriloga/*.py", "frontends/veriloga/*.lark"):
        for path in sorted(package.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()


_READER = [__version__, _reader_digest(), sys.version, np.__version__]


def cache_folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "modelgen")
    return Path(os.environ.get("MODELGEN_CACHE") or usual)


def entry_for(path: str, *options: object) -> Path:
    """The path counts as it was typed too, since messages quote it."""
    key = json.dumps([_READER, path, os.path.abspath(path), options])
    return cache_folder() / (hashlib.sha256(key.encode()).hexdigest() + _SUFFIX)


def recall(entry: Path) -> Any:
    """What was kept, or None if there is nothing, it is damaged, or a source has changed."""
    try:
        sources, table = zlib.decompress(read_bytes(entry)).split(b"\n")
        if any(found_at(path) != found for path, found in json.loads(sources).items()):
            return None
        kept = from_table(json.loads(table))
    except (InputError, *_DAMAGE):
        return None
    with contextlib.suppress(OSError):
        entry.touch()
    return kept


def keep(entry: Path, sources: Mapping[str, str | None], read: tuple[object, ...]) -> None:
    try:
        table = to_table(read)
    except (TypeError, RecursionError):
        return  # it is no plain data, and is read anew each time
    lines = (json.dumps(each, separators=(",", ":")) for each in (sources, table))
    content = zlib.compress("\n".join(lines).encode(), 1)
    with contextlib.suppress(InputError, OSError):  # a folder that cannot be written only costs time
        write_file(entry, content)
        room = MOST_BYTES
        for path in sorted(entry.parent.glob(f"*{_SUFFIX}"), key=lambda each: -each.stat().st_mtime_ns):
            room -= path.stat().st_size
            if room < 0:
                path.unlink()
