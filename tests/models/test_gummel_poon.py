import numpy as np
import pytest

import modelgen as mg
from modelgen.compiler.routes import NGSPICE
from tests.support import in_both_simulators, simulate, with_library
from tests.workloads.cards import built_in_subcircuit, transistors

RADIO = transistors()["radio"].set(kf=1e-14, af=1.2)
SILICON = transistors()["small-signal"]
TEMPCOS = {
    name: 1e-3 if name.endswith("1") else 2e-6 for name in RADIO.parameters if name[0] == "t" and name[-1] in "12"
}
TEMPCOS |= {name: value / 50 for name, value in TEMPCOS.items() if name.startswith(("tn", "tis"))}
VARIANTS = {
    "plain": {},
    "pnp": {"type": -1, "cjs": 1e-12, "mjs": 0.3, "iss": 1e-15},
    "substrate": {"cjs": 1e-12, "mjs": 0.3, "iss": 1e-15, "ns": 1.1, "nkf": 0.7, "tnom": 50},
    "tempcos": TEMPCOS,
    "tlev 1": {"tlev": 1, "xtb": 2e-3, "tlevc": 1, "cte": 1e-3, "ctc": 2e-3, "tvje": 1e-3, "tvjc": 2e-3},
    "tlev 3": TEMPCOS | {"tlev": 3},
    "odd values": {"mje": 1, "rbm": 20, "irb": 0, "fc": 1, "vje": 1.2, "ise": 3, "ibe": 1e-16, "ibc": 5e-16},
    "quasi-saturation": {"rco": 60, "vo": 5, "gamma": 1e-9, "quasimod": 1},
}


def amplifier(card, kelvin=300.15, **values):
    sign = card.values["type"]
    circuit = mg.Circuit(kelvin).voltage("in", "in", "0", sign * 1.2, ac=1).resistor("rb", "in", "b", 1e4)
    circuit.voltage("vcc", "vcc", "0", sign * 4).resistor("rc", "vcc", "c", 200)
    return circuit.device("q", card, "c b 0 0 dt", **values)


def assert_matches_built_in(card, circuit, analysis, probes):
    ours, theirs = (
        mg.solve(circuit, analysis),
        with_library(built_in_subcircuit(card, "dut"), circuit, analysis, probes),
    )
    for probe in probes:
        assert ours[probe] == pytest.approx(theirs[probe], rel=1e-4, abs=0 if probe == "noise" else 1e-13)


@pytest.mark.parametrize("celsius", [-40, 27, 125])
@pytest.mark.parametrize("variant", VARIANTS)
def test_against_ngspices_own_transistor(variant, celsius):
    card, kelvin = RADIO.set(VARIANTS[variant]), celsius + 273.15
    sign = card.values["type"]
    for sweep in (mg.Sweep("in", -sign, 8 * sign, 46), mg.Sweep("vcc", 4 * sign, -0.5 * sign, 19)):
        assert_matches_built_in(card, amplifier(card, kelvin), sweep, ["i(in)", "i(vcc)"])
    if variant != "quasi-saturation":
        # In AC, ngspice takes a base resistance that varies as a constant, and leaves out the substrate diode.
        card = card.set(iss=0, irb=0, rbm=12, trm1=card.values["trb1"], trm2=card.values["trb2"])
        assert_matches_built_in(card, amplifier(card, kelvin), mg.AC(1e4, 6, 1), ["v(b)", "v(c)"])
        assert_matches_built_in(card, amplifier(card, kelvin), mg.Noise("c", 1, 9), ["noise"])


def test_in_quasi_saturation_our_gain_is_the_slope_of_ngspices_dc_curve():
    """ngspice's own AC analysis is not, which is why the two differ there."""
    card = SILICON.set(rco=300, gamma=1e-9)
    library, circuit = built_in_subcircuit(card, "dut"), amplifier(card)
    slope = np.diff(with_library(library, circuit, mg.Sweep("in", 1.1999, 1.2001, 2), ["v(c)"])["v(c)"])[0] / 2e-4
    assert mg.solve(circuit, mg.AC(1e-3, 1))["v(c)"][0].real == pytest.approx(slope, rel=1e-4)
    assert with_library(library, circuit, mg.AC(1e-3, 1), ["v(c)"])["v(c)"][0].real != pytest.approx(slope, rel=1e-3)


def test_area_is_devices_in_parallel():
    card, sweep = RADIO.set(rco=60, cjs=1e-12), mg.Sweep("in", 0, 8)
    assert mg.solve(amplifier(card, area=4), sweep)["v(c)"] == pytest.approx(
        mg.solve(amplifier(card, m=4), sweep)["v(c)"], rel=1e-9
    )


def common_base(card, vcb):
    return mg.Circuit().current("ie", "e", "0", 1e-3, ac=1).voltage("vc", "c", "0", vcb).device("q", card, "c 0 e 0 dt")


def test_millers_law_and_its_continuation():
    sweep = mg.Sweep("vc", 1, 60, 600)
    plain, multiplied = (
        mg.solve(common_base(mg.load("gummel_poon", set={"bvcbo": bv}), 0), sweep)["i(vc)"] for bv in (0, 50)
    )
    law, gain = 1 / (1 - (sweep.axis / 50) ** 4), multiplied / plain
    exact = (law > 0) & (law <= 100)
    assert gain[exact] == pytest.approx(law[exact], rel=1e-8)
    assert np.isfinite(gain).all() and (np.diff(gain) > 0).all()


@in_both_simulators
def test_the_delays_phase(route):
    card = mg.load("gummel_poon", set={"td": 1e-9, "tf": 1e-9, "ptf": 180 / np.pi})
    circuit = mg.Circuit().voltage("vb", "b", "0", 0.7, ac=1).voltage("vc", "c", "0", 2).device("q", card, "c b 0 0 dt")
    analysis = mg.AC(1 / (2 * np.pi * 2e-9) / 1e4, 4, 4)
    current = simulate(route, circuit, analysis, ["i(vc)"])["i(vc)"]
    assert np.abs(current / abs(current[0]) + np.exp(-2j * np.pi * analysis.axis * 2e-9)).max() < 2e-3


@in_both_simulators
@pytest.mark.parametrize("celsius", [60, 125, 175])
def test_a_junction_potential_that_crosses_zero_stays_finite(route, celsius):
    circuit, analysis = amplifier(SILICON.set(vje=0.1), celsius + 273.15), mg.AC(1e6, 3)
    assert simulate(route, circuit, analysis, ["v(c)"])["v(c)"] == pytest.approx(
        mg.solve(circuit, analysis)["v(c)"], rel=1e-6
    )


@in_both_simulators
def test_fast_edges_in_a_long_period_finish_self_heated(route):
    circuit = (
        mg.Circuit()
        .voltage("in", "in", "0", 1, wave=mg.Pulse(4, 1e-5, 1e-9, 1e-4, 2e-4))
        .resistor("rb", "in", "b", 1e4)
    )
    circuit.voltage("vcc", "vcc", "0", 12).resistor("rc", "vcc", "c", 500).device(
        "q", SILICON.set(rth=200, cth=1e-3), "c b 0 0 dt"
    )
    result = simulate(route, circuit, mg.Transient(6e-4, 7), ["v(c)", "v(dt)"], options="")
    assert result["v(c)"][5] < 0.3 and result["v(c)"][6] > 5 and result["v(dt)"][6] > 5


@in_both_simulators
@pytest.mark.parametrize("rth", [0, 300])
def test_m_is_devices_in_parallel_noise_included(route, rth):
    card = RADIO.set(rth=rth, cth=1e-6)
    five = amplifier(card)
    for n in range(4):
        five.device(f"q{n}", card, f"c b 0 0 dt{n}")
    for analysis, probe in ((None, "v(dt)"), (mg.AC(1e3, 6, 1), "v(c)"), (mg.Noise("c", 1, 9), "noise")):
        found, expected = (
            simulate(route, circuit, analysis, [probe])[probe] for circuit in (amplifier(card, m=5), five)
        )
        assert found == pytest.approx(expected, rel=1e-7, abs=0)


@in_both_simulators
def test_an_open_base_driven_into_breakdown_shows_bvceo(route):
    circuit = mg.Circuit().current("ic", "0", "c").device("q", mg.load("gummel_poon", set={"bvcbo": 60}), "c b 0 0 dt")
    result = simulate(route, circuit, mg.Sweep("ic", 1e-5, 1e-2, 20), ["v(c)", "v(b)"], options="reltol=1e-6")
    assert result["v(c)"] == pytest.approx(result["v(b)"] + 60 / 101**0.25, rel=1e-4)


@in_both_simulators
def test_a_dense_cv_sweep_is_the_slope_of_the_charge(route):
    card, volts, circuit = (
        mg.load("gummel_poon", set={"cje": 1e-12, "is": 1e-30}),
        np.linspace(-2, 0.9, 59),
        mg.Circuit(),
    )
    for n, bias in enumerate(volts):
        circuit.voltage(f"v{n}", f"b{n}", "0", bias, ac=1).device(f"q{n}", card, f"b{n} b{n} 0 0 0")
    found = simulate(route, circuit, mg.AC(1e6, 1, 1), [f"i(v{n})" for n in range(59)])
    one = mg.Circuit().voltage("v", "b", "0").device("q", card, "b b 0 0 0")
    up, down = (mg.solve(one, mg.Sweep("v", -2 + step, 0.9 + step, 59))["q.qj_be"] for step in (1e-5, -1e-5))
    assert [-values[0].imag / (2e6 * np.pi) for values in found.values()] == pytest.approx(
        (up - down) / 2e-5, rel=1e-6, abs=0
    )


@in_both_simulators
def test_runaway_is_a_true_solution_or_a_clear_failure(route):
    circuit = (
        mg.Circuit()
        .voltage("vb", "b", "0", 0.7)
        .voltage("vc", "c", "0", 10)
        .device("q", SILICON.set(rth=2000), "c b 0 0 dt")
    )
    reference = mg.solve(circuit)
    assert reference.flags["runaway"].all() and "runaway" in reference.warnings[0]
    try:
        assert simulate(route, circuit, None, ["v(dt)"], options="")["v(dt)"] == pytest.approx(
            reference["v(dt)"], rel=1e-2
        )
    except mg.SimulationError as failure:
        assert "fell back" in str(failure) or "exited" in str(failure)


def test_a_temperature_sweep_follows_in_a_frozen_export():
    circuit, sweep = amplifier(SILICON), mg.Sweep("temperature", 220, 420, 5)
    assert simulate(NGSPICE, circuit, sweep, ["v(b)"], freeze=True)["v(b)"] == pytest.approx(
        mg.solve(circuit, sweep)["v(b)"], rel=1e-8
    )
