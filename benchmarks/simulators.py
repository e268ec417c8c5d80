"""`python -m benchmarks.simulators [vacask] [ngspice]`: the exports against each simulator's own transistor."""

import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks.timing import Run, side_by_side
from modelgen.compiler.export import generate
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE, SIMULATORS, VACASK, Route
from modelgen.core.card import Card
from modelgen.simulation.circuits.analyses import Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.drivers.openvaf import compile_osdi
from tests.workloads.cards import built_in_subcircuit, spice_parameters, transistors
from tests.workloads.inverters import SUPPLY, chain, ring, stage_delay, transfer_curve
from tests.workloads.netlists import ONE_THREAD, after_title

WORKLOADS: dict[str, Callable[[Card, int], Bench]] = {
    "chain of 20": lambda card, periods: chain(card, 20, periods),
    "chain of 200": lambda card, periods: chain(card, 200, periods),
    "ring of 11": ring,
    "DC sweep": transfer_curve,
}
# Title: route, frozen, self-heated.
CONTENDERS = {
    "frozen Verilog-A": (VACASK, True, False),
    "frozen Verilog-A, self-heated": (VACASK, True, True),
    "general Verilog-A": (VACASK, False, False),
    "subcircuit": (NGSPICE, False, False),
    "subcircuit, self-heated": (NGSPICE, False, True),
}
PERIODS = {VACASK: 20, NGSPICE: 3}
STEPS_PER_PERIOD = 100
AGREEMENT = 0.03  # mean difference from the peer's waveform, as a share of the supply


@dataclass(frozen=True)
class Comparison:
    contender: str
    card: str
    workload: str
    ours: Run
    peer: Run
    difference: float


def _prepare(folder: Path, route: Route, bench: Bench, card: Card, frozen: bool | None) -> Path:
    """With `frozen` None, the simulator's own transistor takes the place of the export."""
    folder.mkdir()
    deck = route.deck(
        bench, {device.name: "dut" for device in bench.circuit.devices}, "acct" if route is NGSPICE else ""
    )
    if isinstance(bench.analysis, Transient):  # let the simulator choose its steps, unlike in a check
        step = bench.analysis.stop / PERIODS[route] / STEPS_PER_PERIOD
        deck = re.sub(
            r"\.tran .*", f".tran {step} {bench.analysis.stop}", re.sub(r"maxstep=\S+", f"maxstep={step}", deck)
        )
    (content,) = generate(card, route.target, ExportOptions("dut", bool(frozen))).values()
    if route is NGSPICE:
        (folder / "dut.lib").write_text(built_in_subcircuit(card, "dut") if frozen is None else content.decode())
        (folder / "deck.cir").write_text(after_title(deck, ONE_THREAD, f".save {bench.probes[0]}"))
        return folder
    # All the instances share one model, as they would in a user's netlist, and only the probe is stored.
    deck = re.sub(r"(?m)^(e_q\d+ .*) m_q\d+$", r"\1 m_q0", re.sub(r"(?m)^model m_q[1-9].*\n", "", deck))
    deck = deck.replace("  abort always", f"  abort always\n  save v(n_{bench.probes[0][2:]}")
    if frozen is None:
        values = " ".join(f"{name}={value!r}" for name, value in spice_parameters(card).items())
        deck = deck.replace('"dut.osdi"', '"spice/bjt.osdi"').replace("m_q0 dut", f"m_q0 sp_bjt {values}")
        deck = re.sub(r" n_t\d+\)", ")", deck)
    else:
        (folder / "dut.osdi").write_bytes(compile_osdi(content.decode()))
    (folder / "deck.sim").write_text(deck)
    return folder


def _difference(route: Route, bench: Bench, ours: Run, peer: Run) -> float:
    """A ring's phase drifts, so its waveforms are compared by the time that they spend at each level."""
    a, b = (
        route.driver.probe_values(run.vectors, bench.analysis, bench.probes)[bench.probes[0]] for run in (ours, peer)
    )
    return float(np.abs(np.sort(a) - np.sort(b) if bench.name == "ring" else a - b).mean() / SUPPLY)


def compare(route: Route, repeats: int) -> Iterator[Comparison]:
    contenders = {title: (frozen, hot) for title, (own, frozen, hot) in CONTENDERS.items() if own is route}
    for card_name, card in transistors().items():
        heated = card.set(rth=300, cth=stage_delay(card) / 3)
        for workload, build in WORKLOADS.items():
            if route is NGSPICE and "200" in workload and card_name != "small-signal":
                continue  # each takes minutes
            bench = build(card, PERIODS[route])
            with tempfile.TemporaryDirectory() as scratch:
                folders = {"peer": _prepare(Path(scratch, "peer"), route, bench, card, None)}
                for title, (frozen, hot) in contenders.items():
                    folders[title] = _prepare(Path(scratch, title), route, bench, heated if hot else card, frozen)
                try:
                    runs = side_by_side(folders, 1 if "200" in workload else repeats)
                except RuntimeError as failure:
                    if not str(failure).startswith("peer"):
                        raise
                    print(f"Left out: {route.name}'s own transistor aborts on {workload}, {card_name}\n")
                    continue
            for title in contenders:
                ours, peer = runs[title], runs["peer"]
                yield Comparison(title, card_name, workload, ours, peer, _difference(route, bench, ours, peer))


def print_table(route: Route) -> bool:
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


if __name__ == "__main__":
    if set(sys.argv[1:]) - set(SIMULATORS):
        sys.exit(__doc__)
    agreed = [print_table(SIMULATORS[name]) for name in sys.argv[1:] or SIMULATORS]
    sys.exit(not all(agreed))
