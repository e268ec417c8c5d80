"""Large circuits, against closed forms and the dense solver; long sweeps; and work that cannot fit."""

import tracemalloc

import numpy as np
import pytest
import skrf

import modelgen as mg
from modelgen.cli.reports.data_files import touchstone_pieces, write_csv
from modelgen.core.files import write_file
from modelgen.simulation.benches.generic import time_scales
from modelgen.simulation.solver import matrices
from modelgen.simulation.solver.dc import operating_point
from modelgen.simulation.solver.matrices import Layout
from modelgen.simulation.solver.ports import port_admittances
from modelgen.simulation.solver.system import System

BIAS = {"b": "50uA", "c": 3}


def stages(count):
    card = mg.load("gummel_poon", "gaas_hbt")
    circuit = mg.Circuit().voltage("vcc", "vcc", "0", 3).voltage("in", "in", "0", ac=1, wave=mg.Sine(0.02, 1e9))
    for n in range(count):
        circuit.resistor(f"rb{n}", "vcc", f"b{n}", 1e5 + 1e3 * n).resistor(f"rc{n}", "vcc", f"c{n}", 500)
        circuit.capacitor(f"c{n}", f"c{n - 1}" if n else "in", f"b{n}", 1e-14)
        circuit.device(f"q{n}", card, f"c{n} b{n} 0 0 dt{n}").resistor(f"rt{n}", f"dt{n}", "sink", 100)
    return circuit


def ladder(count):
    circuit = mg.Circuit().current("i", "0", "n0", 1, ac=1)
    for n in range(count):
        circuit.resistor(f"r{n}", f"n{n}", f"n{n + 1}" if n < count - 1 else "0", 1).capacitor(f"c{n}", f"n{n}", "0", 1)
    return circuit


@pytest.mark.parametrize(
    ("analysis", "probe"),
    [
        (mg.Sweep("vcc", 0, 5, 6), "v(dt19)"),
        (mg.AC(1e6, 4, 1), "v(c19)"),
        (mg.Noise("c19", 1e6, 3), "noise"),
        (mg.Transient(2e-10, 5), "v(c1)"),
    ],
)
def test_sparse_and_dense_agree(monkeypatch, analysis, probe):
    circuit = stages(20)
    assert System(circuit).layout.is_sparse
    sparse = mg.solve(circuit, analysis)[probe]
    monkeypatch.setattr(matrices, "SPARSE_FROM", 10_000)
    assert sparse == pytest.approx(
        mg.solve(circuit, analysis)[probe], rel=1e-7, abs=1e-30 if probe == "noise" else 1e-12
    )


def test_a_long_ladder_has_its_closed_forms():
    count = 5000
    assert mg.solve(ladder(count))["v(n0)"] == pytest.approx([count])
    slowest = 1 / (4 * np.sin(np.pi / (4 * count + 2)) ** 2)
    assert time_scales(ladder(count))[1] == pytest.approx(slowest, rel=1e-6)
    system = System(ladder(count))
    y = port_admittances(system, operating_point(system), np.array([1 / (2 * np.pi)]), ["n0"])[0, 0, 0]
    assert y == pytest.approx(1j + y / (1 + y))  # an endless ladder is the same with one more section


def test_a_large_circuit_with_a_floating_node_is_refused():
    with pytest.raises(mg.ConvergenceError, match="no DC path"):
        mg.solve(ladder(200).current("leak", "0", "open", 1).capacitor("open", "open", "0", 1))


def test_the_sign_of_a_sparse_determinant():
    random = np.random.default_rng(1)
    layout = Layout(200, *random.integers(0, 200, (2, 800)))
    entries = random.normal(size=(12, layout.count))
    assert layout.is_sparse
    assert layout.signs(entries).tolist() == np.linalg.slogdet(layout.dense(entries))[0].tolist()


def test_a_long_sweep_goes_in_chunks(tmp_path):
    card, heard = mg.load("gummel_poon", "gaas_hbt"), []
    short = mg.sweep(card, "sparams", bias=BIAS, points=5)
    tracemalloc.start()
    long = mg.sweep(card, "sparams", bias=BIAS, points=100_001, progress=lambda *counts: heard.append(counts))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 100_001
    assert len(heard) > 5 and heard == sorted(heard) and heard[-1] == (100_001, 100_001)
    assert long.columns["s21"][::25_000] == pytest.approx(short.columns["s21"], rel=1e-9)


def test_files_written_in_pieces_are_whole(tmp_path):
    curves = mg.sweep(mg.load("gummel_poon", "gaas_hbt"), "sparams", bias=BIAS, points=10_002)
    write_file(tmp_path / "a.s2p", touchstone_pieces(curves))
    assert skrf.Network(tmp_path / "a.s2p").s[:, 1, 0] == pytest.approx(curves.columns["s21"])
    write_csv(tmp_path / "a.csv", curves.columns, [], False)
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert table["s21_imag"] == pytest.approx(curves.columns["s21"].imag)


def test_an_undefined_value_is_an_empty_cell(tmp_path):
    write_csv(tmp_path / "a.csv", {"x": [1, 2], "y": [np.nan, 0.5], "z": [None, 1j]}, [], False)
    assert (tmp_path / "a.csv").read_text() == "x,y,z_real,z_imag\n1,,,\n2,0.5,0,1\n"


def test_work_that_cannot_fit_is_refused():
    with pytest.raises(mg.InputError, match="GB of memory"):
        mg.sweep(mg.load("gummel_poon"), "output", bias={"b": [0.7] * 10_000}, points=10_000_000)
    with pytest.raises(mg.InputError, match="GB of memory"):
        mg.solve(ladder(20_000), mg.AC(1, 9, 1_000_000))
    with pytest.raises(mg.InputError, match="GB of memory"):
        mg.solve(ladder(20_000), mg.HarmonicBalance(1, 15, 1.01))


def test_a_long_ladder_passes_its_check():
    """Long enough for the sparse solver, and to be compiled without the optimiser."""
    result = mg.check(mg.Card(mg.cauer([1.0] * 150, np.geomspace(1e-6, 1e-3, 150).tolist())), simulators=["vacask"])
    assert result.passed and "step_t_dt" in {outcome.bench for outcome in result.outcomes}
