"""Every D card of these libraries against ngspice's own diode: `python -m benchmarks.diodes LIBRARY...`."""

import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache

from modelgen.formats.spice.library import Library
from tests.workloads.diode_cards import TRIALS, judge

BATCH = 40  # cards in one run of ngspice
_library = cache(Library)


def _batch(file: str, start: int) -> list[tuple[str, dict[str, str]]]:
    return judge(_library(file), _library(file).models[start : start + BATCH])


def main(files: list[str]) -> None:
    batches = [(file, start) for file in files for start in range(0, len(_library(file).models), BATCH)]
    with ProcessPoolExecutor(2) as pool:
        verdicts = [each for found in pool.map(_batch, *zip(*batches, strict=True)) for each in found]
    for trial in TRIALS:
        names = defaultdict(list)
        for name, verdict in verdicts:
            names[verdict[trial]].append(name)
        print(trial)
        for text, some in sorted(names.items(), key=lambda item: -len(item[1])):
            print(f"{len(some):5} of {len(verdicts)}  {text}: {' '.join(some[:4])}")


if __name__ == "__main__":
    main(sys.argv[1:])
