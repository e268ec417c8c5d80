"""A converted buck converter: its temperatures beside those of `temperatures`, and its time by OSDI."""

import sys
import tempfile
from pathlib import Path

import modelgen as mg
from benchmarks.timing import run_once
from tests.workloads.buck import DECK, THERMAL, held_temperatures, settled_temperatures
from tests.workloads.netlists import prefer_ngspice, write_files

MOST_KELVIN, MOST_RATIO = 2.0, 2.5


def time_ratio(folder: Path, repeats: int = 5) -> float:
    """Of processor time, heated, over the deck's whole transient."""
    sides = converted, original = folder / "converted", folder / "original"
    mg.convert(DECK, converted, heat="all", set=THERMAL, to="osdi")
    write_files(converted, {"deck.cir": (converted / DECK.name).read_bytes()})
    write_files(original, {"deck.cir": DECK.read_bytes()})
    rounds = [[run_once(side).processor_seconds for side in sides] for _ in range(repeats)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    return ours / theirs


def main() -> bool:
    held, settled = held_temperatures(), settled_temperatures("osdi")
    for name in held:
        print(f"{name}: settles at {settled[name]:.2f} K, and `temperatures` gives {held[name]:.2f} K")
    with tempfile.TemporaryDirectory() as scratch:
        ratio = time_ratio(Path(scratch))
    print(f"time by OSDI: {ratio:.2f} times the original's (at most {MOST_RATIO})")
    return ratio <= MOST_RATIO and all(abs(settled[name] - held[name]) <= MOST_KELVIN for name in held)


if __name__ == "__main__":
    prefer_ngspice()
    sys.exit(not main())
