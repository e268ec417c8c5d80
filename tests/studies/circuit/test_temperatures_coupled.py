"""Two independent ways agree: held devices, and a long transient of the converted deck, which heats itself."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from modelgen.simulation.drivers.rawfile import read_raw
from tests.support import write

CARDS = "\n".join(f".model {t[0]} {t}(is=2p bf=120 vaf=100 ikf=4 rb=1 re=10m rc=50m xtb=1.5)" for t in ("npn", "pnp"))
CIRCUITS = {
    "regulator": ("Vin c 0 sin(15 2 1k)\nVb b 0 5.7\nQ1 c b e n\nRl e 0 5", 8),
    "fixed base current": ("Vc c 0 20\nIb 0 b sin(2m 1m 1k)\nQ1 c b 0 n", 10),
    "pulsed load": ("Vc c 0 20\nVb b 0 5\nQ1 c b e n\nRe e 0 1k\nIl e 0 pulse(0 3 0 5u 5u 0.2m 1m)", 6),
    "class AB": (
        "Vp p 0 15\nVn m 0 -15\nVi i 0 sin(0 9 1k)\nV1 b1 i 0.55\nV2 i b2 0.55\nQ1 p b1 e1 n\nQ2 m b2 e2 p\n"
        "R1 e1 o 0.47\nR2 e2 o 0.47\nRl o 0 8",
        12,
    ),
    "mirror": ("Vc c 0 12\nIr 0 b sin(0.1 0.05 1k)\nQ2 b b e2 n\nQ1 c b e1 n\nR1 e1 0 10\nR2 e2 0 10", 30),
}


@pytest.mark.usefixtures("osdi_ngspice")
@pytest.mark.parametrize("name", CIRCUITS)
def test_a_coupled_transient_settles_at_the_same_temperatures(name):
    circuit, rth = CIRCUITS[name]
    values = {"rth": rth, "cth": 8e-3 / rth}
    write("deck.cir", f"{name}\n{circuit}\n{CARDS}\n.tran 5u 5m\n.end\n")
    held = mg.temperatures("deck.cir", set=values)
    mg.convert("deck.cir", "hot", heat="all", set=values)
    write("hot/long.cir", Path("hot/deck.cir").read_text().replace(".tran 5u 5m", ".tran 5u 150m 149m 5u"))
    subprocess.run(["ngspice", "-b", "-r", "long.raw", "long.cir"], cwd="hot", capture_output=True, check=True)
    coupled = read_raw(Path("hot/long.raw"))
    for device in held.devices:
        rise = np.interp(np.linspace(149e-3, 150e-3, 1000), coupled["time"], coupled[f"v(dt_{device.name})"])
        found = [device.signal_temperature - 300.15, device.peak_temperature - 300.15]
        assert found == pytest.approx([rise.mean(), rise.max()], rel=0.01, abs=0.3)
    assert held.cases[0].hottest > 330
