"""`python -m benchmarks.temperatures` times `temperatures` in plain runs of the same deck, and against its size."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import modelgen as mg
from benchmarks.timing import run_once
from tests.support import EXAMPLES

BUCK = """Buck converter
Vin in 0 24
Vg g sw pulse(0 10 0 20n 20n 2u 5u)
Rg g gate 10
M1 in gate sw switch
D1 0 sw catch
L1 sw out 33u
C1 out 0 47u
Rl out 0 3
.model switch vdmos(vto=3 kp=20 rd=40m rs=10m cgs=1n cgdmax=0.5n cgdmin=50p mu=-1.5 texp0=2)
.model catch d(is=1u n=1.1 rs=20m cjo=200p)
.tran 10n 3m
"""


def stages(count: int, ladder: int = 0) -> str:
    """Emitter followers on one signal, and an unheated ladder of so many nodes."""
    lines = ["Followers", "Vc c 0 20", "Vb b0 0 sin(8 4 1k)", ".model n npn(is=1p bf=100 vaf=80 xtb=1.5 cje=1n tf=10n)"]
    lines += [f"Q{n} c b0 e{n} n\nRe{n} e{n} 0 {50 + n}" for n in range(count)]
    lines += [f"Rb{n} b{n} b{n + 1} 1\nCb{n} b{n + 1} 0 1p" for n in range(ladder)]
    return "\n".join([*lines, ".tran 1u 4m" if ladder else ".tran 1u 40m", ""])


def cost(deck: Path, sink: str) -> tuple[float, int]:
    """In processor seconds, with the runs of ngspice."""
    began = sum(os.times()[:4])
    result = mg.temperatures(deck, set={"rth": 1.5, "cth": 0.05}, sinks=[sink])
    assert not (result.failures or result.runaway), result
    return sum(os.times()[:4]) - began, result.runs


def megabytes(deck: Path) -> float:
    """Of modelgen's own process."""
    script = f"import modelgen as mg; mg.temperatures({str(deck)!r}, set={{'rth': 2}})"
    script += "; print(open('/proc/self/status').read())"
    status = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def main(folder: Path) -> None:
    deck, amplifier = folder / "deck.cir", (EXAMPLES / "amplifier.cir").read_text().replace("2u 5m", "1u 200m")
    five, seconds = "Q0,Q1,Q2,Q3,Q4=0.1", {}
    print("| Deck | Plain run (s) | Runs of ngspice | Cost in plain runs |\n|---|---|---|---|")
    for name, text, sink in (
        ("Audio amplifier", amplifier, "Q7,Q8,Qbias=3"),
        ("Buck converter", BUCK, "M1,D1=5"),
        ("5 of 50 followers", stages(50), five),
        ("50 of 50 followers", stages(50), "all=0.1"),
    ):
        deck.write_text(text)
        plain, (seconds[name], runs) = run_once(folder).processor_seconds, cost(deck, sink)
        print(f"| {name} | {plain:.1f} | {runs} | {seconds[name] / plain:.1f} |", flush=True)
    print(f"\nFifty heated over five: {seconds['50 of 50 followers'] / seconds['5 of 50 followers']:.2f}")
    for nodes in (200, 2000):
        deck.write_text(stages(2, nodes))
        print(f"With {nodes} unheated nodes: {megabytes(deck):.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
