"""Every distinct vendor card against ngspice's own transistor: `python -m benchmarks.corpus FOLDER [SAMPLE]`."""

import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.workloads.vendor_cards import (
    distinct_cards,
    judge,
)


def main(folder: str, sample: str = "0") -> None:
    sources = distinct_cards(Path(folder))
    sources = random.Random(0).sample(sources, int(sample)) if int(sample) else sources
    with ProcessPoolExecutor() as pool:
        verdicts = list(pool.map(judge, sources, chunksize=8))
    for verdict in sorted(verdicts, key=lambda each: each.result):
        if verdict.result != "match":
            print(f"{verdict.result}: {verdict.source.file.name}:{verdict.source.name}: {verdict.detail}")
    print(f"{len(sources)} cards: {dict(Counter(verdict.result for verdict in verdicts))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
