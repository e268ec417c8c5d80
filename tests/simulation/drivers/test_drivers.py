import sys
from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from modelgen.compiler.routes import NGSPICE
from modelgen.simulation.drivers import ngspice, process, sampling
from modelgen.simulation.drivers.rawfile import read_raw
from tests.support import simulate, write


def test_a_run_is_stopped_at_its_time_limit():
    with pytest.raises(mg.SimulationError, match="timed out"):
        process.run([sys.executable, "-c", "import time; time.sleep(60)"], Path.cwd(), "log", 0.3)


def test_the_users_spiceinit_is_ignored(monkeypatch):
    write(".spiceinit", "quit 7\n")
    monkeypatch.setenv("HOME", str(Path.cwd()))
    circuit = mg.Circuit().voltage("v", "p", "0", 1).device("d", mg.load("hbv"), "p 0 dt")
    assert simulate(NGSPICE, circuit, None, ["v(p)"])["v(p)"] == 1


def test_ngspices_transient_fallback_is_a_failure():
    with pytest.raises(mg.SimulationError, match="fell back"):
        ngspice.run_deck(
            Path.cwd(),
            "t\nV1 a 0 1\nR1 a 0 1\n.options noopiter gminsteps=0 srcsteps=0\n"
            ".control\noptran 0 0 0 1u 1m 0\n.endc\n.op\n.end\n",
        )


def test_empty_and_short_results_are_failures():
    ngspice.run_deck(Path.cwd(), "t\nV1 a 0 1\nR1 a 0 1\n.dc V1 0 1 0.1\n.end\n")
    Path("short.raw").write_bytes(Path("deck.raw").read_bytes()[:-8])
    for name, cause in (("short.raw", "cut short"), ("missing.raw", "no results")):
        with pytest.raises(mg.SimulationError, match=cause):
            read_raw(Path(name))
    for sample, cause in ((sampling.on_same_points, "3 points of 4"), (sampling.at_times, "stopped at 2 s")):
        with pytest.raises(mg.SimulationError, match=cause):
            sample(np.arange(3.0), np.arange(4.0), {})
