"""Reads the first plot of a binary SPICE raw file."""

import re
from pathlib import Path

import numpy as np

from modelgen.core.errors import SimulationError


def read_raw(path: Path) -> dict[str, np.ndarray]:
    """Each vector by its lower-case name, the analysis's own axis first."""
    head, found, body = (path.read_bytes() if path.exists() else b"").partition(b"Binary:\n")
    text = head.decode(errors="replace")
    count = re.search(r"^No\. Points:\s*(\d+)", text, re.MULTILINE)
    names = re.findall(r"^\t\d+\t(\S+)", text, re.MULTILINE)
    if not (found and count and names and int(count[1])):
        raise SimulationError("the simulator wrote no results")
    kind = np.dtype(complex if re.search(r"^Flags:.*complex", text, re.MULTILINE) else float)
    size = int(count[1]) * len(names)
    if len(body) < size * kind.itemsize:
        raise SimulationError("the simulator's result file is cut short")
    table = np.frombuffer(body, kind, size).reshape(-1, len(names))
    return {name.lower(): column for name, column in zip(names, table.T, strict=True)}
