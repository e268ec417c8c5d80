"""What an RF FET needs, against closed forms in the reference solver and both simulators."""

from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp

import modelgen as mg
from modelgen.checks.probe import probe
from modelgen.compiler.routes import NGSPICE, VACASK
from tests.support import EXAMPLES, simulate

MODELS = Path(__file__).parent / "models"
everywhere = pytest.mark.parametrize("route", [None, NGSPICE, VACASK], ids=lambda r: r.name if r else "reference")


def run(route, circuit, analysis, probe):
    if route:
        return simulate(route, circuit, analysis, [probe])[probe]
    return mg.solve(circuit, analysis or mg.OperatingPoint())[probe]


def two_pins():
    model = mg.Model("part")
    return model, *model.pins("a b")


def fed(model, **values):
    return mg.Circuit().current("i", "0", "a", 0.5, ac=1).device("x", mg.Card(model), "a 0", **values)


@everywhere
@pytest.mark.parametrize("default, henries, m", [("2nH", 2e-9, 1), ("2nH", 2e-9, 4), ("2nH", 0, 3), (0, 0, 2)])
def test_an_inductor(route, default, henries, m):
    model, a, b = two_pins()
    inner = model.node("inner")
    model.inductor(a, inner, model.parameter("ls", default, "H", ge=0, instance=True))
    model.resistor(inner, b, 5)
    impedance = run(route, fed(model, ls=henries, m=m), mg.AC(1e8, 2, 1), "v(a)")
    assert impedance == pytest.approx((5 + 2j * np.pi * np.array([1e8, 1e9, 1e10]) * henries) / m, rel=1e-7)


@everywhere
def test_a_voltage_branch_of_its_own_current_heats_and_saturates(route):
    model, a, b = two_pins()
    model.self_heating(rth=10)
    i = model.unknown("i")
    model.voltage(a, b, 0.7 + 8 * i**3, flux=1e-9 * sp.tanh(i), current=i)
    circuit = mg.Circuit().current("i", "0", "a", 1, ac=1).device("x", mg.Card(model), "a 0 dt", m=2)
    assert run(route, circuit, None, "v(a)") == pytest.approx(1.7)
    assert run(route, circuit, None, "v(dt)") == pytest.approx(10 * 1.7 * 0.5)
    impedance = (6 + 2j * np.pi / np.cosh(0.5) ** 2) / 2
    assert run(route, circuit, mg.AC(1e9, 1, 1), "v(a)")[0] == pytest.approx(impedance)


@everywhere
def test_a_controlled_voltage_inside_another_model(route):
    amplifier = mg.Model("amplifier")
    control, out = amplifier.pins("control out")
    amplifier.voltage(0, out, 3 * control)
    model, a, b = two_pins()
    model.instance("stage", amplifier, [a, b])
    circuit = mg.Circuit().voltage("v", "a", "0", 2).resistor("r", "b", "0", 50).device("x", mg.Card(model), "a b")
    assert run(route, circuit, None, "v(b)") == pytest.approx(-6)


WIDE = [-900, -12, -6.95, -6.85, -1, -0.031, 0, 1e-5, 0.033, 2, 25, 900]
NARROW = [-0.999999, -0.5, -9e-4, 0, 1e-9, 1.1e-3, 0.99]


@everywhere
@pytest.mark.parametrize(
    "function, exact, slope, points",
    [
        (mg.softplus, lambda x: mpmath.log1p(mpmath.exp(x)), lambda x: 1 / (1 + mpmath.exp(-x)), WIDE),
        (mg.logcosh, lambda x: mpmath.log1p(2 * mpmath.sinh(x / 2) ** 2), mpmath.tanh, WIDE),
        (mg.atanh, mpmath.atanh, lambda x: 1 / (1 - x * x), NARROW),
        (sp.atanh, mpmath.atanh, lambda x: 1 / (1 - x * x), [0.3]),
        (lambda x: sp.log(mg.softplus(x)), lambda x: x, lambda x: 1, [-25, -60]),
    ],
    ids=["softplus", "logcosh", "atanh", "sympy", "softplus_tail"],
)
def test_a_function_and_its_slope(route, function, exact, slope, points):
    model, a, b = two_pins()
    model.current(0, b, function(a))
    circuit, card = mg.Circuit(), mg.Card(model)
    for n, x in enumerate(points):
        circuit.voltage(f"v{n}", f"a{n}", "0", x, ac=1).resistor(f"r{n}", f"b{n}", "0", 1)
        circuit.device(f"x{n}", card, f"a{n} b{n}")
    probes = [f"v(b{n})" for n in range(len(points))]
    for analysis, law in ((mg.OperatingPoint(), exact), (mg.AC(1, 1, 1), slope)):
        found = simulate(route, circuit, analysis, probes) if route else mg.solve(circuit, analysis)
        expected = [float(law(mpmath.mpf(x))) for x in points]
        assert [found[name][0] for name in probes] == pytest.approx(expected, rel=1e-8, abs=1e-25)


@everywhere
@pytest.mark.parametrize("exponent", [0.8, 1, 2.5])
def test_a_flicker_exponent(route, exponent):
    model, a, b = two_pins()
    law = mg.flicker(1e-6 * (a - b) ** 2, model.parameter("ef", 1.2, instance=True))
    model.current(a, b, (a - b) / 4, noise=law)
    noise = run(route, fed(model, ef=exponent, m=2), mg.Noise("a", 10, 8), "noise")
    assert noise == pytest.approx(2 * 1e-6 * 2**2 / np.geomspace(10, 1e9, len(noise)) ** exponent, rel=1e-5, abs=0)


@everywhere
@pytest.mark.parametrize("gain, m", [(2, 1), (-3, 1), (2, 4)])
def test_correlated_noises_add_as_amplitudes(route, gain, m):
    model, a, b = two_pins()
    source = model.noise_source("n", mg.white(1e-20))
    model.current(a, b, (a - b) / 100 + source, noise=mg.white(3e-20))
    model.current(a, b, gain * source)
    model.charge(a, b, 1e-9 * source)
    noise = run(route, fed(model, m=m), mg.Noise("a", 1e7, 2), "noise")
    omega = 2 * np.pi * np.geomspace(1e7, 1e9, len(noise))
    assert noise == pytest.approx((3 + (1 + gain) ** 2 + (1e-9 * omega) ** 2) * 1e-20 * 100**2 / m, rel=1e-5, abs=0)


def test_defaults_take_units():
    model, a, b = two_pins()
    model.resistor(a, b, model.parameter("r", "2kOhm", "Ohm"))
    model.parameter("c", "1pF", "F"), model.parameter("t0", "27C", "K", gt=0), model.parameter("step", "5C", "K")
    assert mg.Card(model).values == {"m": 1, "dtemp": 0, "r": 2000, "c": 1e-12, "t0": 300.15, "step": 5}


@pytest.mark.parametrize(
    "mistake, message",
    [
        (lambda model, a, b: model.parameter("c", "1pH", "F"), "cannot read 'pH'"),
        (lambda model, a, b: model.parameter("c", "1pF"), "cannot read 'pF'"),
        (lambda model, a, b: model.parameter("c", "-1pF", "F", ge=0), "outside its own range"),
        (lambda model, a, b: model.noise(a, b, mg.flicker(1, a)), "parameters only"),
        (lambda model, a, b: model.noise_source("n", 1e-20), "shot"),
        (lambda model, a, b: model.voltage(a, b, 1, current=model.node("x")), "unknown()"),
        (lambda model, a, b: model.voltage(a, b, 1, current=model.inductor(a, 0, 1)), "unknown()"),
        (lambda model, a, b: model.inductor(model.node("t", thermal=True), 0, 1), "electrical nodes"),
        (lambda model, a, b: model.inductor(a, b, "1nH"), "not an expression"),
    ],
)
def test_mistakes_are_refused(mistake, message):
    with pytest.raises(mg.InputError) as refusal:
        mistake(*two_pins())
    assert message in str(refusal.value) and refusal.value.place.startswith(__file__)


@pytest.mark.parametrize(
    "law, remedy", [(lambda v: sp.log(sp.cosh(9 * v)), "logcosh"), (lambda v: sp.log(1 + sp.exp(9 * v)), "softplus")]
)
def test_an_overflow_names_the_safe_function(law, remedy):
    model, a, b = two_pins()
    model.current(a, b, law(a - b))
    assert any(remedy in outcome.note for outcome in probe(mg.Card(model), "part"))


def test_fmax_of_a_fet_whose_delay_makes_masons_gain_negative():
    point = mg.operating_point(mg.load(f"{MODELS}/gan_fet.py:model"), {"g": -2, "d": 28})
    assert point.fmax == pytest.approx(51e9, rel=0.02)


def test_gm_of_a_named_current_and_the_integral_of_a_named_capacitance():
    point = mg.operating_point(mg.load(f"{MODELS}/derivative.py:model"), {"g": 0, "d": 1})
    assert point.outputs["gm"] == pytest.approx(0.1 * np.tanh(1))
    with pytest.raises(mg.InputError, match=r"integral.py:\d+: integrate cannot see"):
        mg.load(f"{MODELS}/integral.py:model")


def test_the_gan_example_passes_the_check():
    result = mg.check(mg.load(f"{EXAMPLES}/gan_fet.py:model"), simulators=["ngspice", "vacask"])
    assert result.passed, result.failures
