import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import modelgen as mg
from tests.support import EXAMPLES, cli, in_both_simulators, simulate, write

IDLE = mg.load("gummel_poon", set={"rth": 100})


def heated(watts, card=IDLE, nodes="0 0 0 0 dt", wave=None, kelvin=300.15):
    return mg.Circuit(kelvin).current("heat", "0", "dt", watts, ac=1, wave=wave).device("x", card, nodes)


@in_both_simulators
@pytest.mark.parametrize("alpha", [1.2, 1.0, 1 + 1e-7, -0.5])
def test_kirchhoffs_closed_form(route, alpha):
    ambient, ratio = 350 / 300, 100 * 1.0 / 300
    expected = ambient * np.exp(
        np.log1p((1 - alpha) * ratio / ambient ** (1 - alpha)) / (1 - alpha) if alpha != 1 else ratio
    )
    circuit = heated(1.0, IDLE.set(alpha_th=alpha), kelvin=350)
    assert simulate(route, circuit, None, ["v(dt)"])["v(dt)"] + 350 == pytest.approx(300 * expected, rel=1e-8)


@in_both_simulators
def test_beyond_the_range_the_heat_flow_is_a_straight_line(route):
    circuit, sweep = heated(0, IDLE.set(alpha_th=1.2)), mg.Sweep("heat", 4, 8, 3)
    rises = simulate(route, circuit, sweep, ["v(dt)"])["v(dt)"]
    assert np.diff(rises) == pytest.approx(2 * 100 * (800 / 300) ** 1.2)
    assert mg.solve(circuit, sweep).flags["runaway"].all()


@in_both_simulators
def test_a_network_on_dt_is_in_parallel_and_one_on_sink_in_series(route):
    parallel = heated(0.1).resistor("r", "dt", "0", 400)
    series = heated(0.1, nodes="0 0 0 0 dt sink").resistor("r", "sink", "0", 400)
    assert [simulate(route, circuit, None, ["v(dt)"])["v(dt)"][0] for circuit in (parallel, series)] == pytest.approx(
        [8, 50]
    )


@in_both_simulators
def test_heat_equals_terminal_power_and_rth_0_ignores_the_pin(route):
    def stage(rth, rise):
        circuit = mg.Circuit().current("ib", "0", "b", 1e-4).voltage("vc", "c", "0", 9).voltage("pin", "dt", "0", rise)
        return simulate(
            route,
            circuit.device("q", mg.load("gummel_poon", "gaas_hbt"), "c b 0 0 dt", rth=rth),
            None,
            ["v(b)", "i(vc)", "i(pin)"],
        )

    grounded = stage(600, 0)
    assert grounded["i(pin)"] == pytest.approx(1e-4 * grounded["v(b)"] - 9 * grounded["i(vc)"], rel=1e-8)
    assert stage(0, 100)["v(b)"] == pytest.approx(grounded["v(b)"], rel=1e-9)


STEP, TIMES = mg.Pulse(1, 0, 1e-9, 10, 20), mg.Transient(0.3, 31)


@in_both_simulators
def test_a_foster_networks_step_response(route):
    r, tau = np.array([1, 2, 3, 0.5]), np.array([5e-3, 2e-2, 0.1, 0.1])
    circuit = heated(0, mg.Card(mg.foster(r, tau)), "dt 0", STEP)
    expected = (1 - np.exp(-TIMES.axis[:, None] / tau)) @ r
    assert mg.solve(circuit, TIMES)["v(dt)"] == pytest.approx(expected, abs=1e-5)
    assert simulate(route, circuit, TIMES, ["v(dt)"])["v(dt)"] == pytest.approx(expected, abs=1e-3)


def test_a_foster_network_of_many_decades_keeps_its_impedance():
    r, tau, span = np.linspace(1, 3, 20), np.geomspace(1e-7, 100, 20), mg.AC(1e-4, 11, 1)
    found = mg.solve(heated(0, mg.Card(mg.foster(r, tau)), "dt 0"), span)["v(dt)"]
    assert found == pytest.approx((r / (1 + 2j * np.pi * span.axis[:, None] * tau)).sum(axis=1), rel=1e-9)


def test_a_cauer_ladders_step_response_and_its_nonlinear_first_layer():
    conductance, capacitance = np.array([[0.5, -0.5], [-0.5, 0.75]]), np.array([0.01, 0.02])
    final = np.linalg.solve(conductance, [1, 0])
    expected = [(final - expm(-t * conductance / capacitance[:, None]) @ final)[0] for t in TIMES.axis]
    assert mg.solve(heated(0, mg.Card(mg.cauer([2, 4], capacitance)), "dt 0", STEP), TIMES)["v(dt)"] == pytest.approx(
        expected, abs=1e-5
    )
    rise = mg.solve(heated(20, mg.Card(mg.cauer([2, 4], capacitance, alpha_th=1)), "dt 0", kelvin=300))["v(dt)"]
    assert rise + 300 == pytest.approx(380 * np.exp(40 / 300))


def test_a_coupling_network_is_its_matrix():
    matrix = np.array([[9, 3, 1], [3, 8, 2], [1, 2, 7]])
    result = mg.solve(heated(1, mg.Card(mg.coupling(matrix)), "a dt c 0"))
    assert [result[f"v({node})"][0] for node in ("a", "dt", "c")] == pytest.approx(matrix[1])


@pytest.mark.parametrize(
    "matrix, message",
    [
        ("[[2, 1], [0.5, 2]]", "not symmetric"),
        ("[[1, 2], [2, 1]]", "not positive definite"),
        ("[[1, 2], [3]]", "equal rows"),
    ],
)
def test_a_matrix_that_is_not_passive_is_refused(matrix, message):
    write("net.toml", f'structure = "coupling"\nmatrix = {matrix}')
    assert re.search(f"net.toml:2: .*{message}", cli("export net.toml -o .", 2).output)


@pytest.mark.parametrize(
    "model", [mg.cauer([100, 20, 5], [1e-8, 1e-6, 1e-4], 1.2), mg.coupling([[8, 1], [1, 8]])], ids=lambda m: m.name
)
def test_networks_pass_the_check(model):
    assert mg.check(mg.Card(model)).passed


@pytest.mark.parametrize("ohms, runs_away", [("0.47", False), ("0.05", True), ("0.02", True), ("0.005", True)])
def test_the_class_ab_stage_runs_away_only_with_a_small_emitter_resistor(ohms, runs_away):
    for name in ("power_n", "power_p"):
        options = f"--name {name} --set rth=1.5 --set cth=0.05 --sink-pin -o out"
        cli(f"export gummel_poon --card {EXAMPLES}/parts.lib:{name} {options}")
    Path("deck.cir").write_text((EXAMPLES / "class_ab.cir").read_text().replace("r_emitter=0.47", f"r_emitter={ohms}"))
    output = subprocess.run([shutil.which("ngspice"), "-b", "deck.cir"], capture_output=True, text=True).stdout
    rise = float(re.search(r"^rise\s*=\s*(\S+)", output, re.MULTILINE)[1])
    assert rise > 500 if runs_away else 1 < rise < 40, output
