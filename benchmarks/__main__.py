"""`python -m benchmarks [PART]...` prints the tables of docs/benchmarks.md, which names the parts."""

import sys
from statistics import geometric_mean

from benchmarks import drop_in, envelopes, scaling
from benchmarks.simulators import AGREEMENT, WORKLOADS, compare
from benchmarks.tools import measure
from modelgen.checks.routes import SIMULATORS, VACASK, Route


def simulator_table(route: Route) -> bool:
    """Returns whether every pair's waveforms agreed."""
    results = list(compare(route, repeats=5 if route is VACASK else 3))
    print("| Export | Work | Time ratio | Range over the cards | Seconds | Iterations, ours / peer | MB, ours / peer |")
    print("|---" * 7 + "|")
    for contender in dict.fromkeys(each.contender for each in results):
        for workload in WORKLOADS:
            rows = [each for each in results if (each.contender, each.workload) == (contender, workload)]
            ratios = [each.ours.seconds / each.peer.seconds for each in rows]
            seconds = geometric_mean(each.ours.seconds for each in rows)
            iterations, megabytes = (
                " / ".join(
                    f"{sum(getattr(getattr(each, side), name) for each in rows) / len(rows):.0f}"
                    for side in ("ours", "peer")
                )
                for name in ("iterations", "megabytes")
            )
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            print(
                f"| {contender} | {workload} | {geometric_mean(ratios):.2f} | {spread} "
                f"| {seconds:.2f} | {iterations} | {megabytes} |"
            )
    worst = max(results, key=lambda each: each.difference)
    print(
        f"\nLargest mean difference from a peer's waveform: {worst.difference:.2%} "
        f"({worst.contender}, {worst.workload})"
    )
    return worst.difference <= AGREEMENT


def tool_table() -> None:
    print("| Work | Seconds | Ratio | To |\n|---|---|---|---|")
    for work, seconds, peer_seconds, peer in measure():
        print(f"| {work} | {seconds:.2f} | {seconds / peer_seconds:.2f} | {peer} |", flush=True)


if __name__ == "__main__":
    parts = sys.argv[1:] or ["tools", *SIMULATORS, "drop-in", "envelopes", "scaling"]
    if "tools" in parts:
        tool_table()
    if "scaling" in parts:
        scaling.print_table()
    agreed = [simulator_table(route) for name, route in SIMULATORS.items() if name in parts]
    if "drop-in" in parts:
        agreed.append(drop_in.print_table())
    if "envelopes" in parts:
        agreed.append(envelopes.print_table())
    sys.exit(not all(agreed))
