"""`python -m benchmarks.tools`: the solver beside the simulators, and each command beside Python's start-up."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import modelgen as mg
from benchmarks.timing import peak_megabytes, run_once
from modelgen.compiler.routes import NGSPICE, VACASK
from modelgen.models.multi_finger import row_of_fingers
from modelgen.simulation.solver.continuation import solutions
from modelgen.simulation.solver.dc import operating_point
from modelgen.simulation.solver.harmonic import Balance
from modelgen.simulation.solver.system import System
from tests.workloads.long_model import long_model

EXAMPLES = Path(__file__).parent.parent / "examples"
Row = tuple[str, float, float, str]  # the work, its seconds, its peer's, and the peer's name


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _process(*arguments: str) -> tuple[float, float]:
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    megabytes = peak_megabytes(process)
    if process.returncode:
        raise RuntimeError(f"{arguments} failed")
    return time.perf_counter() - start, megabytes


def bias_points() -> mg.Bench:
    circuit = mg.Circuit().current("ib", "0", "b", 1e-4).voltage("vc", "c", "0")
    circuit.device("q", mg.load("gummel_poon", "gaas_hbt"), "c b 0 0 dt")
    return mg.Bench("points", circuit, mg.Sweep("vc", 0, 6, 100_000), ["i(vc)"])


def _solver(folder: Path) -> Row:
    bench = bias_points()
    mg.export(bench.circuit.devices[0].card, folder, to=["ngspice"], name="dut")
    (folder / "deck.cir").write_text(
        NGSPICE.deck(bench, {"q": "dut"}, "").replace("\n.print", "\n.save i(v_vc)\n.print")
    )
    peer, ours = run_once(folder), _seconds(lambda: mg.solve(bench.circuit, bench.analysis))
    (folder / "deck.cir").unlink()
    script = "import modelgen, benchmarks.tools as t; b = t.bias_points(); modelgen.solve(b.circuit, b.analysis)"
    return f"100,000 self-heated bias points ({_process('-c', script)[1]:.0f} MB)", ours, peer.seconds, "ngspice"


def _harmonic_sweep(folder: Path) -> Row:
    """VACASK has no impedance for each harmonic, so both pump through a resistor and an inductor."""
    card, levels = mg.load("hbv", "inp_141ghz"), np.linspace(0.3, 15, 50)
    circuit = mg.Circuit().voltage("pump", "in", "0", wave=mg.Sine(1, 47e9)).resistor("r", "in", "l", 100)
    circuit.inductor("l", "l", "p", 3e-10).device("d", card, "p 0 dt")
    bench = mg.Bench("sweep", circuit, mg.HarmonicBalance(47e9, 21), ["v(p)"])
    mg.export(card, folder, to=["osdi"], name="dut")
    stepped = 'sweep level instance="e_pump" parameter="ampl" from=0.3 to=15 mode="lin" points=49\n  analysis result'
    (folder / "deck.sim").write_text(VACASK.deck(bench, {"d": "dut"}).replace("analysis result", stepped))
    system = System(circuit)
    ours = _seconds(lambda: solutions(Balance(system, bench.analysis), operating_point(system), levels))
    return "50-point harmonic-balance sweep", ours, run_once(folder).seconds, "VACASK"


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        yield _solver(folder)
        yield _harmonic_sweep(folder)
        start, peer = _process("-c", "import sympy, numpy")[0], "importing SymPy and NumPy"
        seconds, megabytes = _process("-m", "modelgen", "export", "gummel_poon", "--card", "gaas_hbt", "-o", scratch)
        yield f"One export, whole process ({megabytes:.0f} MB)", seconds, start, peer
        yield "The full check, whole process", _process("-m", "modelgen", "check")[0], start, peer
        fit = "-m", "modelgen", "fit", "hbt_gummel", str(EXAMPLES / "gummel.csv"), "-o", f"{scratch}/fit.toml"
        yield "One fit, whole process", _process(*fit)[0], start, peer
        short, long = (_seconds(lambda n=n: mg.export(mg.Card(long_model(n)), folder)) for n in (60, 600))
        yield "Exporting a chain of 600 named quantities", long, short, "a chain of 60"
        card = (EXAMPLES / "parts.lib").read_text().split("\n.model")[1]
        (folder / "big.lib").write_text(
            "".join(f"\n.model{card}".replace("2N0001", f"Q{n}") for n in range(10**7 // len(card)))
        )
        varactor, hbt = mg.load("hbv", "inp_141ghz"), mg.load("gummel_poon", "gaas_hbt")
        fingers = mg.Fingers(mg.load("hbt_gummel"), row_of_fingers(32, 1500, 100))
        for name, work in {
            "A card from a 10 MB library": lambda: mg.load("gummel_poon", f"{scratch}/big.lib:Q9999"),
            "50-point multiplier sweep": lambda: mg.multiplier(
                varactor, 47e9, np.linspace(0.01, 0.5, 50), {1: 20 + 159j, 3: 42 + 69j}
            ),
            "Multiplier with --optimize": lambda: mg.multiplier(varactor, 47e9, 0.5, optimize=True),
            "32 fingers, 61 points": lambda: mg.collapse(fingers, 6e-3, 8),
            "20-point two-tone sweep": lambda: mg.two_tone(
                mg.Amplifier(hbt, 1.8e9, 2e-3, 3, 3e-6), np.geomspace(1e3, 1e7, 20)
            ),
        }.items():
            yield name, _seconds(work), start, peer


def print_table() -> None:
    print("| Work | Seconds | Ratio | To |\n|---|---|---|---|")
    for work, seconds, peer_seconds, peer in measure():
        print(f"| {work} | {seconds:.2f} | {seconds / peer_seconds:.2f} | {peer} |", flush=True)


if __name__ == "__main__":
    print_table()
