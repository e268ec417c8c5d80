"""Cold starts at the simulators' default options: `python -m benchmarks.convergence [COUNT [SEED]]`."""

import re
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.cards import built_in_subcircuit
from benchmarks.cold_starts import COOLINGS, Case, cases
from modelgen.cards.card import Card
from modelgen.checks.routes import NGSPICE, VACASK, Route, program_version
from modelgen.circuits.analyses import OperatingPoint
from modelgen.circuits.bench import Bench
from modelgen.compiler.program import ExportOptions
from modelgen.errors import ConvergenceError, SimulationError
from modelgen.exporting.export import generate
from modelgen.simulators.openvaf import compile_osdi
from modelgen.simulators.process import require, run
from modelgen.simulators.rawfile import read_raw
from modelgen.simulators.sampling import Vectors
from modelgen.solver.newton import Batch, newton
from modelgen.solver.solve import solve
from modelgen.solver.system import System

# How far a reported potential may lie from a true solution: ten times the default reltol, plus a floor.
RELATIVE, VOLTS, KELVIN = 1e-2, 5e-3, 5e-2


@dataclass(frozen=True)
class Verdict:
    case: Case
    simulator: str
    result: str  # direct, stepped, failed, false, or no steady state


@cache
def _library(card: Card, route: Route, sink_pin: bool) -> bytes:
    (content,) = generate(card, route.target, ExportOptions("dut", sink_pin=sink_pin)).values()
    return content if route is NGSPICE else compile_osdi(content.decode())


def _simulate(case: Case, route: Route, library: bytes) -> tuple[Vectors | None, bool]:
    """The reported point, the fallback's too, and whether it took gmin or source stepping."""
    bench = Bench("cold_start", case.circuit, OperatingPoint(), ["v(vcc)"])
    deck = route.deck(bench, {device.name: "dut" for device in case.circuit.devices}, "")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / ("dut.lib" if route is NGSPICE else "dut.osdi")).write_bytes(library)
        (folder / "deck").write_text(deck)
        command = (
            [require("ngspice"), "-n", "-b", "-r", "result.raw"] if route is NGSPICE else [require("vacask"), "-qp"]
        )
        try:
            log = run([*command, "deck"], folder, "log", 60)
            calls = re.search(r"NR solver calls:\s*(\d+)", log)
            return read_raw(folder / "result.raw"), int(calls[1]) > 1 if calls else "stepping" in log
        except SimulationError:
            return None, True


def _is_true_solution(case: Case, route: Route, raw: Vectors) -> bool:
    """Whether Newton's method on the reference's residual, started at the reported point, stays there."""
    system = System(case.circuit)

    def reported(name: str) -> float:
        device, _, node = name[2:-1].rpartition(".")
        spellings = [f"v(x_{device}.{node})", f"e_{device}:{node}"] if device else [name, f"n_{node}"]
        found = [raw[key][0] for key in spellings if key in raw]
        # Of nodes that collapse into one, VACASK may report the other.
        return found[0] if found else raw[f"e_{device}:ci"][0] if node == "cx" else 0.0

    start = np.array([reported(name) if name[0] == "v" else 0.0 for name in system.names])
    batch = Batch((system.incidence @ system.dc)[None], np.array([case.circuit.temperature]))
    (x,), (converged,) = newton(system, batch, start[None])
    allowed = RELATIVE * np.abs(x) + np.where(system.thermal, KELVIN, VOLTS)
    return bool(converged and (np.abs(x - start) <= allowed)[: system.node_count].all())


def judge(case: Case, route: Route) -> Verdict:
    raw, stepped = _simulate(case, route, _library(case.card, route, case.cooling == "heat sink"))
    if raw is not None:
        return Verdict(
            case, route.name, ("stepped" if stepped else "direct") if _is_true_solution(case, route, raw) else "false"
        )
    try:
        steady = "runaway" not in solve(case.circuit).flags
    except ConvergenceError:
        steady = True  # not shown to lack one, so it counts against us
    return Verdict(case, route.name, "failed" if steady else "no steady state")


def judge_built_in(case: Case) -> Verdict:
    raw, stepped = _simulate(case, NGSPICE, built_in_subcircuit(case.card, "dut").encode())
    return Verdict(case, "built-in BJT", "failed" if raw is None else "stepped" if stepped else "direct")


def run_suite(count: int, seed: int = 0, routes: tuple[Route, ...] = (NGSPICE, VACASK)) -> list[Verdict]:
    suite = list(cases(count, seed))
    for case in suite:
        for route in routes:
            _library(case.card, route, case.cooling == "heat sink")
    comparable = [c for c in suite if c.cooling == "isothermal" and c.card.values.get("bvcbo") == 0]
    with ThreadPoolExecutor(2) as pool:
        verdicts = [pool.submit(judge, case, route) for route in routes for case in suite]
        return [verdict.result() for verdict in verdicts] + list(pool.map(judge_built_in, comparable))


def main(count: int = 600, seed: int = 0) -> int:
    verdicts = run_suite(count, seed)
    results = ("direct", "stepped", "no steady state", "failed", "false")
    print(f"ngspice {program_version('ngspice')}, {program_version('vacask')}\n")
    print(f"| Simulator | Cooling | {' | '.join(results)} |\n{'|---' * (len(results) + 2)}|")
    tally = Counter((v.simulator, v.case.cooling, v.result) for v in verdicts)
    for simulator in dict.fromkeys(v.simulator for v in verdicts):
        for cooling in COOLINGS:
            if any(counts := [tally[simulator, cooling, result] for result in results]):
                print(f"| {simulator} | {cooling} | {' | '.join(map(str, counts))} |")
    bad = [v for v in verdicts if v.result in ("failed", "false") and v.simulator != "built-in BJT"]
    for verdict in bad:
        print(f"{verdict.result} in {verdict.simulator}: {verdict.case.name}, {verdict.case.cooling}")
    return int(bool(bad))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
