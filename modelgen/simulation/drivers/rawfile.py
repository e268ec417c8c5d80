"""Reads the first plot of a binary SPICE raw file."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from modelgen.core.errors import SimulationError


@dataclass(frozen=True)
class RawHeader:
    """The numbers start at the byte `offset`, with one row for each point. The analysis's own axis is first."""

    names: list[str]
    points: int
    kind: np.dtype
    offset: int


def read_header(path: Path) -> RawHeader:
    text, offset = "", 0
    if path.exists():
        with path.open("rb") as file:
            text = b"".join(takewhile(lambda line: line != b"Binary:\n", file)).decode(errors="replace")
            offset = file.tell()
    count = re.search(r"^No\. Points:\s*(\d+)", text, re.MULTILINE)
    names = re.findall(r"^\t\d+\t(\S+)", text.lower(), re.MULTILINE)
    if not (count and names and int(count[1])):
        raise SimulationError("the simulator wrote no results")
    kind = np.dtype(complex if re.search(r"^Flags:.*complex", text, re.MULTILINE) else float)
    if path.stat().st_size < offset + int(count[1]) * len(names) * kind.itemsize:
        raise SimulationError("the simulator's result file is cut short")
    return RawHeader(names, int(count[1]), kind, offset)


def read_raw(path: Path) -> dict[str, np.ndarray]:
    """Each vector by its lower-case name, the analysis's own axis first."""
    header = read_header(path)
    table = np.fromfile(path, header.kind, header.points * len(header.names), offset=header.offset)
    return dict(zip(header.names, table.reshape(header.points, -1).T, strict=True))
