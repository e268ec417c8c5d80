"""Runs a deck that holds no commands in a scratch folder."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from modelgen.core.errors import SimulationError
from modelgen.core.files import read_bytes
from modelgen.simulation.drivers.process import TIME_LIMIT, first_complaint
from modelgen.simulation.drivers.rawfile import read_raw
from modelgen.simulation.drivers.sampling import Vectors
from modelgen.studies.circuit.deck.session import converse, refuse_complaints
from modelgen.studies.circuit.deck.staging import INIT_FILE, MAIN, StagedDeck

DECK = "deck.cir"
_SAME_DRAWS = ".options seed=1"  # for values that vary at random
# When all else fails, ngspice takes the end of a short transient for the operating point, even in runaway.
NO_FALLBACK = "optran 1 1 1 0 0 0"


def trial_files(deck: StagedDeck, lines: Sequence[str]) -> dict[str, bytes]:
    """The circuit with these lines after it, and its settings."""
    texts = {name: [line.text for line in held] for name, held in deck.files.items()}
    texts[DECK] = [*texts.pop(MAIN), *lines, _SAME_DRAWS, ".end"]
    files = {name: "\n".join(["* circuit", *held, ""]).encode() for name, held in texts.items()}
    data = {name: read_bytes(path) for name, path in deck.data.items()}
    return files | data | {INIT_FILE: "\n".join([*deck.settings, ""]).encode()}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def run_trial(
    files: Mapping[str, bytes], time_limit: float = TIME_LIMIT, fallback: bool = False
) -> tuple[Vectors, str]:
    with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
        folder = Path(scratch)
        write_files(folder, {**files, MAIN: files[DECK]})
        deck = StagedDeck(folder / MAIN, settings=files[INIT_FILE].decode().splitlines())
        log = converse(deck, folder, [*[NO_FALLBACK] * (not fallback), "run deck.raw"], time_limit)
        if "simulation(s) aborted" in log or "simulation interrupted" in log:
            refuse_complaints(deck, log)
        try:
            return read_raw(folder / "deck.raw"), log
        except SimulationError as error:
            raise SimulationError(f"{error}: {first_complaint(log)}") from None
