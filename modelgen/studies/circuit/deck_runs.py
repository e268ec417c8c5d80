"""Runs a deck and its files in a scratch folder."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from modelgen.simulation.drivers.ngspice import run_deck
from modelgen.simulation.drivers.process import TIME_LIMIT
from modelgen.simulation.drivers.sampling import Vectors

DECK, INIT_FILE = "deck.cir", ".spiceinit"


def compatibility_mode(init: bytes) -> str | None:
    """Of a .spiceinit, only this is taken: the rest may be any command."""
    found = re.findall(rb"(?im)^\s*set\s+ngbehavior\s*=\s*\"?(\w+)", init)
    return found[-1].decode() if found else None


def run_trial(files: Mapping[str, bytes], time_limit: float = TIME_LIMIT) -> tuple[Vectors, str]:
    with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
        for name, content in files.items():
            Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).write_bytes(content)
        mode = compatibility_mode(files.get(INIT_FILE, b""))
        return run_deck(Path(scratch), files[DECK].decode(), time_limit, mode)
