"""Every VDMOS card of a library against ngspice's own device: `python -m benchmarks.mosfets LIBRARY`."""

import sys
from collections import defaultdict

from modelgen.formats.spice.library import Library
from tests.workloads.mosfet_cards import judge

BATCH = 20  # cards in one run of ngspice


def main(file: str) -> None:
    library, names = Library(file), defaultdict(list)
    cards = [each for each in library.models if each.kind == "vdmos"]
    for start in range(0, len(cards), BATCH):
        for name, verdict in judge(library, cards[start : start + BATCH]):
            names[verdict].append(name)
    for verdict, some in sorted(names.items(), key=lambda item: -len(item[1])):
        print(f"{len(some):5} of {len(cards)}  {verdict}: {' '.join(some[:6])}")


if __name__ == "__main__":
    main(*sys.argv[1:])
