"""Starts one circuit from cold at a simulator's default options, and judges the point that it reports."""

import re
import tempfile
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE, VACASK
from modelgen.core.errors import ConvergenceError, SimulationError
from modelgen.simulation.circuits.analyses import OperatingPoint
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.drivers.process import require, run
from modelgen.simulation.drivers.rawfile import read_raw
from modelgen.simulation.solver.newton import Batch, newton
from modelgen.simulation.solver.solve import solve
from modelgen.simulation.solver.system import System
from tests.workloads.cards import built_in_subcircuit
from tests.workloads.cold_starts import Case
from tests.workloads.netlists import ONE_THREAD, ROUTES, after_title, exported, with_exports, write_files
from tests.workloads.public_circuits import PublicCase

BUILT_IN = "built-in"
ALL_ROUTES = ROUTES | {"vacask": VACASK}
SOLVED = ("direct", "stepped")
EXCUSED = ("no steady state", "built-in fails too")
BAD = ("failed", "false", "error line")
# How far a reported potential may lie from a true solution: ten times the default reltol, plus a floor.
RELATIVE, VOLTS, KELVIN = 1e-2, 5e-3, 5e-2
TIME_LIMIT = 120  # seconds
_HOLD = 1e6  # S

Files = dict[str, bytes]
Point = dict[str, float]


@dataclass(frozen=True)
class Start:
    """`point` is None after a failure. ngspice's fallback on a transient counts as one."""

    point: Point | None
    log: str = field(repr=False)

    @property
    def iterations(self) -> int:
        counted = re.search(r"(?:Total iterations =|NR solver iterations:)\s*(\d+)", self.log)
        return int(counted[1]) if counted else 0

    @property
    def manner(self) -> str:
        calls = re.search(r"NR solver calls:\s*(\d+)", self.log)
        stepped = int(calls[1]) > 1 if calls else "stepping" in self.log
        return "failed" if self.point is None else "stepped" if stepped else "direct"


@dataclass(frozen=True)
class Verdict:
    case: Case | PublicCase
    route: str
    result: str
    start: Start
    elsewhere: bool = False  # at a true solution, but not the built-in's

    def __repr__(self) -> str:
        return f"{self.result} by {self.route}: {self.case.name}, {self.case.cooling}"


def has_built_in(case: Case | PublicCase) -> bool:
    """Whether ngspice's own transistor can stand in, if self-heating is set aside."""
    return isinstance(case, PublicCase) or all(d.card.values.get("bvcbo") == 0 for d in case.circuit.devices)


def files_of(case: Case | PublicCase, route: str) -> Files:
    """The deck, and all that it loads."""
    files: Files = {}
    if isinstance(case, PublicCase):
        deck = case.deck
        if route != BUILT_IN:
            for name, card in case.cards.items():
                files |= exported(card, ROUTES[route], ExportOptions(f"export_{name}"))
            deck = with_exports(deck, case.cards, files)
    else:
        sink_pin, devices = case.cooling == "heat sink", case.circuit.devices
        names = {card: f"dut{n}" for n, card in enumerate(dict.fromkeys(device.card for device in devices))}
        for card, name in names.items():
            if route == BUILT_IN:
                files[f"{name}.lib"] = built_in_subcircuit(card, name, sink_pin).encode()
            else:
                files |= exported(card, ALL_ROUTES[route], ExportOptions(name, sink_pin=sink_pin))
        bench = Bench("cold_start", case.circuit, OperatingPoint(), [f"v({devices[0].nodes[0]})"])
        options = "" if route == "vacask" else "acct"
        deck = ALL_ROUTES.get(route, NGSPICE).deck(bench, {d.name: names[d.card] for d in devices}, options)
    if route == "vacask":
        return files | {"deck.sim": deck.encode()}
    return files | {"deck.cir": after_title(deck, ONE_THREAD).encode()}


def start(files: Files) -> Start:
    if "deck.cir" in files:
        mode = ["-D", "ngbehavior=ps"] * any(name.endswith(".sub") for name in files)
        command = [require("ngspice"), "-n", *mode, "-b", "-r", "result.raw", "deck.cir"]
    else:
        command = [require("vacask"), "-qp", "deck.sim"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_files(folder, files)
        try:
            log = run(command, folder, "log", TIME_LIMIT)
            point = {name: float(values[0]) for name, values in read_raw(folder / "result.raw").items()}
        except SimulationError as error:
            return Start(None, f"{(folder / 'log').read_text(errors='replace')}\n{error}")
    return Start(None if "transient op" in log.lower() else point, log)


def _is_true_solution(case: Case, point: Point) -> bool:
    """Whether Newton's method on the reference's residual, started at the reported point, stays there.

    A device's inner nodes are solved for first, with the circuit's own held still. Each route spells them in its own
    way, and ngspice mislabels those of a compiled model once some have collapsed.
    """
    system = System(case.circuit)
    pins = {d.name: dict(zip(d.card.device.pins, d.nodes, strict=False)) for d in case.circuit.devices}
    x0, reported = np.zeros(system.size), np.zeros(system.size, dtype=bool)
    for row, name in enumerate(system.names[: system.node_count]):
        device, _, node = name[2:-1].rpartition(".")
        reported[row] = not device
        if device:  # start it at the pin that it lies behind
            node = pins[device].get(node.removeprefix("inner_")[0], "0")
        if node != "0":
            x0[row] = point[f"v({node})" if f"v({node})" in point else f"n_{node}"]
    batch = Batch((system.incidence @ system.dc)[None], np.array([case.circuit.temperature]))
    filled, _ = newton(system, batch, x0[None], shunt=_HOLD * reported[None])
    (x,), (converged,) = newton(system, batch, filled)
    allowed = RELATIVE * np.abs(x) + np.where(system.thermal, KELVIN, VOLTS)
    return bool(converged and (np.abs(x - x0) <= allowed)[reported].all())


def _shared_nodes(point: Point, other: Point) -> list[str]:
    return [name for name in other if name in point and name.startswith("v(")]


def _agree(point: Point, other: Point | None) -> bool:
    return other is not None and all(
        abs(point[name] - other[name]) <= RELATIVE * abs(other[name]) + VOLTS for name in _shared_nodes(point, other)
    )


def _built_in_stays(case: PublicCase, point: Point, built_in: Point) -> bool:
    hints = [f".nodeset {name}={point[name]!r}" for name in _shared_nodes(point, built_in)]
    return _agree(point, start({"deck.cir": after_title(case.deck, ONE_THREAD, *hints).encode()}).point)


def _has_steady_state(case: Case | PublicCase) -> bool:
    if isinstance(case, PublicCase) or case.cooling == "isothermal":
        return True
    try:
        return "runaway" not in solve(case.circuit).flags
    except ConvergenceError:
        return True  # not shown to lack one, so it counts against us


def judge(case: Case | PublicCase, route: str, files: Files, built_in: Start | None) -> Verdict:
    ours, peer = start(files), built_in and built_in.point
    if ours.point is None:
        if built_in and not peer:
            return Verdict(case, route, "built-in fails too", ours)
        return Verdict(case, route, "failed" if _has_steady_state(case) else "no steady state", ours)
    same = _agree(ours.point, peer)
    if isinstance(case, PublicCase):
        true = same or _built_in_stays(case, ours.point, peer or {})
    else:
        true = _is_true_solution(case, ours.point)
    comparable = bool(peer) and (isinstance(case, PublicCase) or case.cooling == "isothermal")
    result = "false" if not true else "error line" if re.search(r"(?im)^\s*error\b", ours.log) else ours.manner
    return Verdict(case, route, result, ours, true and comparable and not same)


def run_suite(suite: Iterable[Case | PublicCase], routes: Sequence[str]) -> list[Verdict]:
    """The verdict on each case by each route, and by the built-in transistor where that can stand in."""
    verdicts, pending = [], []
    with ThreadPoolExecutor(2) as pool:
        for case in suite:
            built_in = start(files_of(case, BUILT_IN)) if has_built_in(case) else None
            if built_in:
                verdicts.append(Verdict(case, BUILT_IN, built_in.manner, built_in))
            for route in routes:
                if isinstance(case, Case) or route != "vacask":
                    pending.append(pool.submit(judge, case, route, files_of(case, route), built_in))
        return [each.result() for each in pending] + verdicts


def failures(verdicts: Iterable[Verdict]) -> list[Verdict]:
    return [each for each in verdicts if each.result in BAD and each.route != BUILT_IN]
