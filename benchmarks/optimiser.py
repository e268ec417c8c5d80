"""`python -m benchmarks.optimiser [CASES] [SEED]` holds the multiplier's optimiser against a coarse search."""

import sys
import time

import numpy as np

from tests.workloads.multipliers import coarse_search, draw


def main(count: int = 40, first: int = 0) -> bool:
    print("| Seed | Case | Optimiser | Coarse search | Limited by | Seconds |\n" + "|---" * 6 + "|")
    ratios = []
    for seed in range(first, first + count):
        case, start = draw(seed), time.process_time()
        result = case.solve({}, optimize=True)
        seconds, ours, coarse = time.process_time() - start, result.points[0].efficiency, coarse_search(case)
        ratios.append(ours / max(coarse, 1e-300))
        limits = ", ".join(result.limited_by) + " (unsettled)" * any("settled" in each for each in result.warnings)
        print(f"| {seed} | {case} | {100 * ours:.4g} % | {100 * coarse:.4g} % | {limits} | {seconds:.1f} |", flush=True)
    print(f"\nOptimiser over coarse search: at least {min(ratios):.3f}, and {np.median(ratios):.3f} at the median")
    return min(ratios) > 0.99


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
