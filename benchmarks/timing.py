"""Times simulator processes side by side."""

import re
import resource
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from modelgen.simulation.drivers.process import require
from modelgen.simulation.drivers.rawfile import read_raw
from modelgen.simulation.drivers.sampling import Vectors

TIME_LIMIT = 900  # seconds
_ITERATIONS = re.compile(r"(?:Total iterations =|NR solver iterations:)\s*(\d+)")


@dataclass(frozen=True)
class Run:
    seconds: float
    iterations: int
    megabytes: float
    vectors: Vectors
    processor_seconds: float


def peak_megabytes(process: subprocess.Popen) -> float:
    """Waits for the process. Its rusage would count this Python's memory too, so read Linux's own high-water mark."""
    peak = 0.0
    deadline = time.monotonic() + TIME_LIMIT
    while process.poll() is None:
        if time.monotonic() > deadline:
            process.kill()
        found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
        peak = int(found[1]) / 1024 if found else peak
        time.sleep(0.001)
    return peak


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_once(folder: Path) -> Run:
    """Runs the deck.cir or deck.sim in the folder."""
    spice = (folder / "deck.cir").exists()
    command = (
        [require("ngspice"), "-n", "-b", "-r", "result.raw", "deck.cir"]
        if spice
        else [require("vacask"), "-qp", "deck.sim"]
    )
    with (folder / "log").open("w") as log:
        start, used = time.perf_counter(), _processor_seconds()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        megabytes = peak_megabytes(process)
        seconds, used = time.perf_counter() - start, _processor_seconds() - used
    text = (folder / "log").read_text()
    if process.returncode:
        raise RuntimeError(f"{folder.name} failed:\n{text[-1500:]}")
    counted = _ITERATIONS.search(text)
    return Run(seconds, int(counted[1]) if counted else 0, megabytes, read_raw(folder / "result.raw"), used)


def side_by_side(folders: dict[str, Path], repeats: int) -> dict[str, Run]:
    """The fastest of each, with the contenders taking turns so that they share the machine's moods."""
    rounds = [{name: run_once(folder) for name, folder in folders.items()} for _ in range(repeats)]
    return {name: min((runs[name] for runs in rounds), key=lambda run: run.seconds) for name in folders}
