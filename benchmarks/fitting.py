"""`python -m benchmarks.fitting [FOLDER]` fits gummel_poon from no card, and measures each result in ngspice.

FOLDER holds IHP's measurements of the npn13G2. Without it, only the round trips run.
"""

import resource
import sys
import time
from collections.abc import Mapping
from pathlib import Path

from tests.workloads.synthetic_transistors import Plan, gaas_hbt, power_pnp, with_noise
from tests.workloads.transistor_fits import (
    IHP_LIMITS,
    UNSEEN,
    UNSEEN_LIMIT,
    deviations,
    fit,
    ihp_errors,
    read_ihp,
    rf_errors,
    without_unseen,
    worst_curve,
)

ROUND_TRIP_LIMIT = 0.02  # of each curve's mean error
SECONDS, MEGABYTES = 60, 1000


def ihp_table(folder: Path) -> bool:
    start = time.process_time()
    curves = read_ihp(folder)
    whole = fit(curves)
    seconds, megabytes = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    partial = fit(without_unseen(curves))
    fits = {"All files": whole, f"Without `{UNSEEN}`": partial, "All files, `td=0`": fit(curves, {"td": 0})}
    rows = {name: ihp_errors(solution.card, curves) for name, solution in fits.items()}
    unseen = rf_errors(partial.card, curves, UNSEEN)
    print(f"| Fit | {' | '.join(rows['All files'])} | `rth` |\n{'|---' * 9}|")
    for name, errors in rows.items():
        print(f"| {name} | {' | '.join(f'{e:.1%}' for e in errors.values())} | {fits[name].card.values['rth']:.0f} |")
    print(f"\n{UNSEEN}, predicted: {unseen['f_T']:.1%} in f_T and {unseen['S']:.1%} in S")
    print(f"Reading and fitting all files: {seconds:.0f} s of CPU and {megabytes:.0f} MB")
    print(", ".join(f"{each.name} = {each.value:.3g} ({each.status})" for each in whole.estimates), end="\n\n")
    met = all(errors[name] <= limit for errors in list(rows.values())[:2] for name, limit in IHP_LIMITS.items())
    return met and max(unseen["f_T"], unseen["S"]) <= UNSEEN_LIMIT and seconds < SECONDS and megabytes < MEGABYTES


def round_trip_table(plans: Mapping[str, Plan]) -> bool:
    print("| Transistor | Worst curve | Well determined | Furthest, in uncertainties |\n|---|---|---|---|")
    met = True
    for name, plan in plans.items():
        exact = plan.exact()
        solution = fit(with_noise(exact))
        error, found = worst_curve(solution.card, exact), deviations(solution, plan.card)
        furthest = max(found, key=found.__getitem__)
        print(f"| {name} | {error:.2%} | {len(found)} | {found[furthest]:.1f} (`{furthest}`) |", flush=True)
        met &= error <= ROUND_TRIP_LIMIT and found[furthest] <= 3
    return met


def scaling_table(plan: Plan) -> None:
    print("\n| Biases | Seconds of CPU |\n|---|---|")
    for density in (1, 4, 16):
        curves, start = with_noise(plan.exact(density)), time.process_time()
        fit(curves)
        print(f"| {sum(map(len, curves))} | {time.process_time() - start:.1f} |", flush=True)


if __name__ == "__main__":
    passed = [ihp_table(Path(folder)) for folder in sys.argv[1:2]]
    passed.append(round_trip_table({"`gaas_hbt` at 27 °C": gaas_hbt(), "Power PNP at -25, 25 and 100 °C": power_pnp()}))
    scaling_table(gaas_hbt())
    sys.exit(not all(passed))
