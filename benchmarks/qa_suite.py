"""`python -m benchmarks.qa_suite FILE.va qaSpec [TEST]...` counts a QA suite's passes, and lists its misses.

Each miss stands beside that of the original file in VACASK, and the distance between the two.
"""

import argparse
import sys
import time
from collections import Counter

import numpy as np

import modelgen as mg
from modelgen.checks.outcome import Outcome

AGREEMENT = 1e-6


def distance(ours: Outcome, theirs: Outcome | None) -> float:
    """The largest difference between two results, as a share of the largest value of that output."""
    if not (ours.curves and theirs and theirs.curves):
        return np.nan
    found = theirs.curves.found
    return float(
        np.max([np.abs(ours.curves.found[name] - each).max() / np.abs(each).max() for name, each in found.items()])
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source")
    parser.add_argument("spec")
    parser.add_argument("tests", nargs="*")
    parser.add_argument("-D", dest="macros", action="append", default=[])
    parser.add_argument("--simulator", default="reference")
    given = parser.parse_args()
    start = time.process_time()
    card = mg.load(given.source, defines=dict.fromkeys(given.macros, 1))
    result = mg.check_qa(card, given.spec, simulators=given.simulator, tests=given.tests)
    originals = {each.bench: each for each in result.outcomes if each.simulator == "original"}
    print("| Test | On | Error | The original's | Distance from it | Where |\n|---|---|---|---|---|---|")
    unexplained = 0
    for miss in (each for each in result.failures if each.simulator != "original"):
        original = originals.get(miss.bench)
        errors = (f"{each.error:.2e}" if each and each.error else "-" for each in (miss, original))
        apart = distance(miss, original)
        unexplained += not apart <= AGREEMENT
        print(f"| {miss.bench} | {miss.simulator} | {' | '.join(errors)} | {apart:.0e} | {miss.where}: {miss.note} |")
    for (name, verdict), count in sorted(Counter((each.simulator, each.verdict) for each in result.outcomes).items()):
        print(f"{name}: {count} {verdict}")
    print(f"{unexplained} misses are not the original's own. {time.process_time() - start:.0f} s of CPU")
    return int(unexplained > 0)


if __name__ == "__main__":
    sys.exit(main())
