"""Exports of Verilog-A modules, and our own exports read back."""

import numpy as np
import pytest
import sympy

import modelgen as mg
from modelgen.compiler.routes import NGSPICE, VACASK
from modelgen.simulation.drivers.ngspice import run_deck
from tests.support import assert_reads_back, read_back, simulate, write

# It declares no junction, and limits its exponentials by a bound that follows the temperature, as VBIC does.
UNDECLARED = """`include "disciplines.vams"
`define BOUNDED(v) ((v) < top ? exp((v) / vt) : exp(top / vt) * (1 + ((v) - top) / vt))
module plain(c, b, e, dt);
    inout c, b, e, dt; electrical c, b, e, bi, ei; thermal dt;
    parameter real is = 1e-16, rth = 300, ac = 80, t0 = 0, mode = ac > 1000;
    real kelvin, vt, ist, top, forward, reverse, qb, ic, ib;
    analog begin
        kelvin = $temperature + Temp(dt);
        vt = $vt(kelvin);
        ist = is * pow(kelvin / 300, 3) * exp(1.12 * (kelvin / 300 - 1) / vt);
        top = vt * ln(1 + 1 / ist);
        forward = ist * (`BOUNDED(V(bi, ei)) - 1);
        reverse = ist * (`BOUNDED(V(bi, c)) - 1);
        qb = (1 + sqrt(1 + 4 * forward / 0.01)) / 2 / (1 - V(bi, c) / 40);
        if (mode == 1) qb = qb * t0 / t0 + V(bi, ei) / t0;
        ic = (forward - reverse) / qb;
        ib = forward / ac + reverse;
        I(c, ei) <+ ic;
        I(bi, ei) <+ forward / ac + 1e-12 * V(bi, ei) + ddt(1e-11 * forward + 1e-13 * V(bi, ei));
        I(bi, c) <+ reverse + 1e-12 * V(bi, c) + ddt(3e-14 * V(bi, c));
        I(b, bi) <+ V(b, bi) * qb / 40;
        V(ei, e) <+ 2 * I(ei, e);
        Pwr(dt) <+ Temp(dt) / rth - ic * V(c, e) - ib * V(b, e) + ddt(1e-10 * Temp(dt));
    end
endmodule
"""


@pytest.mark.parametrize("names", [("gummel_poon", "gaas_hbt"), ("hbv", "uva_nrl_1174"), ("hbt_gummel", "algaas_3x30")])
def test_our_own_export_reads_back_as_its_definition(names):
    card = mg.load(*names)
    assert_reads_back(card)
    assert read_back(card).thermal_resistance == pytest.approx(card.thermal_resistance, rel=1e-3)


def stages(card, count, kelvin, wave=None):
    circuit = mg.Circuit(kelvin, gmin=1e-12).voltage("supply", "top", "0", 9).voltage("in", "c0", "0", 0.9, wave=wave)
    for n in range(1, count + 1):
        circuit.resistor(f"rb{n}", f"c{n - 1}", f"b{n}", 2e4).resistor(f"rc{n}", "top", f"c{n}", 1e3)
        circuit.device(f"q{n}", card, f"c{n} b{n} 0 t{n}")
    return circuit


@pytest.mark.parametrize("kelvin", [233.15, 398.15])
def test_a_module_that_declares_no_junction_starts_from_cold_at_default_options(kelvin, tmp_path):
    card = mg.load(write("plain.va", UNDECLARED))
    mg.export(card, ".", to="ngspice")
    circuit = stages(card, 3, kelvin)
    bench = mg.Bench("cold", circuit, mg.OperatingPoint(), ["v(c3)"])
    raw, log = run_deck(tmp_path, NGSPICE.deck(bench, {f"q{n}": "plain" for n in (1, 2, 3)}, "noacct"))
    assert "rror" not in log and "stepping" not in log
    expected = mg.solve(circuit)
    for node in ("v(c1)", "v(c3)", "v(t1)"):
        assert raw[node][0] == pytest.approx(expected[node][0], rel=1e-3)


def test_its_subcircuit_follows_a_transient():
    circuit = stages(mg.load(write("plain.va", UNDECLARED)), 1, 330, mg.Sine(0.5, 2e7))
    found = simulate(NGSPICE, circuit, mg.Transient(1e-7), ["v(c1)"])["v(c1)"]
    np.testing.assert_allclose(found, mg.solve(circuit, mg.Transient(1e-7))["v(c1)"], atol=5e-3)


def test_a_switch_to_an_undefined_side_is_not_settable():
    (file,) = mg.export(mg.load(write("plain.va", UNDECLARED)), ".", to="ngspice")
    settable, _, refused = file.read_text().partition("*@not-exported")
    assert " ac_va=80" in settable and " mode=" not in settable and " mode=0" in refused


def test_a_large_module_is_sent_to_osdi():
    body = "x = V(a); for (n = 0; n < 3000; n = n + 1) x = sin(x) + V(a) / (n + 1); I(a) <+ x;"
    text = f"module big(a); inout a; electrical a; real x; integer n; analog begin {body} end endmodule"
    with pytest.raises(mg.InputError, match="(?s)too large for a useful subcircuit.*--to osdi"):
        mg.export(mg.load(write("big.va", text)), ".", to="ngspice")


@pytest.mark.parametrize("threshold", [0.5, 200])
def test_a_latch_is_hidden_state_at_any_threshold(threshold):
    body = f"if (V(a) > {threshold}) on = 1; else if (V(a) < 0) on = 0; I(a) <+ V(a) * (on == 1 ? 2 : 1);"
    with pytest.raises(mg.InputError, match="hidden state"):
        mg.load(write("latch.va", f"module l(a); inout a; electrical a; integer on; analog begin {body} end endmodule"))


def test_a_slope_survives_a_factor_and_its_reciprocal():
    """OpenVAF drops it, as in Mextram's epilayer, unless the export keeps the two from cancelling."""
    model = mg.Model("epilayer")
    a, b = model.pins("a b")
    vt = model.define("vth", mg.thermal_voltage(model.temperature()))
    drop = model.define("drop", vt * sympy.tanh(a - b) + 1)
    model.current(a, b, model.define("per_vt", 1 / vt) * drop)
    circuit = mg.Circuit().voltage("v", "a", "0", 0.3, ac=1).device("x", mg.Card(model), "a 0")
    found = simulate(VACASK, circuit, mg.AC(1, 1, 1), ["i(v)"])["i(v)"]
    np.testing.assert_allclose(found, mg.solve(circuit, mg.AC(1, 1, 1))["i(v)"], rtol=1e-9)


def test_a_divisor_near_the_smallest_number_is_exported():
    text = "module d(a); inout a; electrical a; analog I(a) <+ 1e-300 / (1e-305 * cosh(V(a))); endmodule"
    assert "B_" in mg.export(mg.load(write("d.va", text)), ".", to="ngspice")[0].read_text()
