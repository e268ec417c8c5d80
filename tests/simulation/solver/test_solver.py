import numpy as np
import pytest

import modelgen as mg
from modelgen.simulation.solver.solve import follow_sweep
from modelgen.simulation.solver.system import System


def test_the_jacobians_match_finite_differences():
    card = mg.load("gummel_poon", "gaas_hbt", {"rco": 5, "irb": 1e-3, "cjs": 1e-14})
    circuit = mg.Circuit().current("ib", "0", "b", 2e-4).voltage("vc", "c", "0", 6).device("q", card, "c b 0 0 dt")
    system, point = System(circuit), mg.solve(circuit)
    x, steps = np.array([point[name][0] for name in system.names]), 1e-6 * np.eye(system.size)
    here, up, down = (system.evaluate(points) for points in (x[None], x + steps, x - steps))
    assert here.df[0] == pytest.approx((up.f - down.f).T / 2e-6, rel=1e-5, abs=1e-8)
    assert here.dq[0] == pytest.approx((up.q - down.q).T / 2e-6, rel=1e-5, abs=1e-17)


def series_circuit(wave=None):
    circuit = mg.Circuit().voltage("v", "in", "0", ac=1, wave=wave).resistor("r", "in", "l", 0.4)
    return circuit.inductor("l", "l", "out", 1).capacitor("c", "out", "0", 1)


def test_ac_noise_and_harmonic_balance_of_a_resonator():
    omega = 2 * np.pi * mg.AC(0.01, 2).axis
    gain = 1 / (1 - omega**2 + 0.4j * omega)
    assert mg.solve(series_circuit(), mg.AC(0.01, 2))["v(out)"] == pytest.approx(gain)
    noise = mg.solve(series_circuit(), mg.Noise("out", 0.01, 2, 3))["noise"]
    assert noise == pytest.approx(4 * 1.380649e-23 * 300.15 * 0.4 * np.abs(gain) ** 2, rel=1e-9, abs=0)
    assert mg.solve(series_circuit(mg.Sine(2, 0.1)), mg.HarmonicBalance(0.1, 3))["v(out)"] == pytest.approx(
        [0, -2j * gain[3], 0, 0]
    )


def test_the_transient_of_a_ringing_step():
    result = mg.solve(series_circuit(mg.Pulse(1, 0, 1e-9, 100, 200)), mg.Transient(20, 11))
    t, ringing = result.axis, np.sqrt(0.96)
    assert result["v(out)"] == pytest.approx(
        1 - np.exp(-0.2 * t) * (np.cos(ringing * t) + 0.2 / ringing * np.sin(ringing * t)), abs=1e-5
    )


def test_a_circuit_with_no_solution_is_an_error():
    circuit = mg.Circuit().current("i", "0", "b", -1e-3).device("q", mg.load("gummel_poon"), "b b 0 0 0")
    for analysis in (None, mg.Sweep("i", 1e-3, -1e-3, 4)):
        with pytest.raises(mg.ConvergenceError):
            mg.solve(circuit, analysis)


def test_a_long_sweep_equals_a_short_one():
    circuit = (
        mg.Circuit()
        .current("ib", "0", "b", 1e-4)
        .voltage("vc", "c", "0")
        .device("q", mg.load("gummel_poon", "gaas_hbt"), "c b 0 0 dt")
    )
    long, short = (mg.solve(circuit, mg.Sweep("vc", 0, 8, points))["v(dt)"] for points in (5001, 51))
    assert long[::100] == pytest.approx(short, rel=1e-9)


def test_too_few_harmonics_earn_a_warning():
    circuit = (
        mg.Circuit()
        .voltage("v", "in", "0", wave=mg.Sine(10, 1e10))
        .resistor("r", "in", "p", 200)
        .device("d", mg.load("hbv"), "p 0 dt")
    )
    assert "not negligible" in mg.solve(circuit, mg.HarmonicBalance(1e10, 3)).warnings[0]
    assert not mg.solve(circuit, mg.HarmonicBalance(1e10, 60)).warnings


def test_a_followed_sweep_shows_the_hysteresis_of_a_bistable_circuit():
    model = mg.Model("cubic")
    a, b = model.pins("a b")
    model.current(a, b, (a - b) ** 3 - (a - b))
    circuit = mg.Circuit().current("i", "0", "n").device("x", mg.load(model), "n 0")
    up, down = (follow_sweep(circuit, mg.Sweep("i", -end, end, 21))["v(n)"][10] for end in (1, -1))
    assert (up, down) == pytest.approx((-1, 1))
