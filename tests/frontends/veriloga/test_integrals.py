"""idt, against closed forms and against OpenVAF's reading."""

import numpy as np
import pytest

import modelgen as mg
from modelgen.checks.original import ORIGINAL, OriginalFile
from modelgen.checks.running import run_benches
from modelgen.compiler.backends.target import BeyondTargetError
from modelgen.compiler.routes import NGSPICE, NGSPICE_OSDI, PSPICE_MODE, VACASK
from modelgen.core.errors import ConvergenceError
from tests.frontends.veriloga.test_language import load
from tests.support import simulate

# A resistive memory: the gap, in metres, closes with the flux.
MEMORY = "w = idt(-2e-9 * V(a, b), 1e-9); I(a, b) <+ V(a, b) * exp(-w / 0.5e-9);"
INDUCTOR = "I(a, b) <+ idt(V(a, b)) / 0.25;"
PERIOD, BAND = mg.Transient(1, 9), mg.AC(0.1, 2, 1)


@pytest.fixture
def run(request):
    """The source's current, negated, by the reference or a route."""
    if (by := request.param) is NGSPICE_OSDI:
        request.getfixturevalue("osdi_ngspice")

    def current(circuit, analysis):
        if by == "reference":
            return -mg.solve(circuit, analysis)["i(v)"]
        return -simulate(by, circuit, analysis, ["i(v)"])["i(v)"]

    return current


def each_of(*more):
    ways = ["reference", pytest.param(NGSPICE_OSDI, marks=pytest.mark.osdi), *more]
    return pytest.mark.parametrize("run", ways, indirect=True, ids=lambda by: getattr(by, "name", by))


def driven(card, volts, wave=None):
    return mg.Circuit().voltage("v", "a", "0", volts, ac=1, wave=wave).device("x", card, "a 0")


@each_of()
def test_a_memory_starts_from_its_initial_condition(run):
    card, volts = load(MEMORY), mg.Sweep("v", -1, 1, 3)
    assert run(driven(card, 0), volts) == pytest.approx(volts.axis * np.exp(-2))
    assert run(driven(card, 0.3), BAND) == pytest.approx(np.exp(-2) * (1 + 4 * 0.3 / (2j * np.pi * BAND.axis)))
    phase = 2 * np.pi * PERIOD.axis
    flux = 0.1 * PERIOD.axis + (1 - np.cos(phase)) / (2 * np.pi)
    expected = (0.1 + np.sin(phase)) * np.exp(-2 + 4 * flux)
    assert run(driven(card, 0.1, mg.Sine(1, 1)), PERIOD) == pytest.approx(expected, rel=1e-4)


@each_of(VACASK, NGSPICE, PSPICE_MODE)
def test_with_no_initial_condition_the_integrand_is_0_in_dc(run):
    circuit = mg.Circuit().voltage("v", "s", "0", 3, ac=1, wave=mg.Sine(1, 1)).resistor("r", "s", "a", 2)
    circuit.device("x", load(INDUCTOR), "a 0")
    assert run(circuit, mg.OperatingPoint()) == pytest.approx([1.5])
    assert run(circuit, BAND) == pytest.approx(1 / (2 + 0.5j * np.pi * BAND.axis))
    swing = (np.exp(2j * np.pi * PERIOD.axis) - np.exp(-8 * PERIOD.axis)) / (2 + 0.5j * np.pi)
    assert run(circuit, PERIOD) == pytest.approx(1.5 + swing.imag, rel=1e-4)


@each_of()
@pytest.mark.parametrize(
    ("body", "amperes", "siemens"),
    [
        ("I(a, b) <+ V(a, b); if (off) I(a, b) <+ idt(V(a, b));", 1, lambda s: 1 + 0 * s),
        ("I(a, b) <+ idt(ddt(V(a, b)) + idt(V(a, b), 0), 5);", 5, lambda s: 1 + 1 / s**2),
        ("V(a, b) <+ idt(I(a, b), 0.5) / 2 + I(a, b);", 0.75, lambda s: 1 / (1 + 0.5 / s)),
    ],
)
def test_an_integral_among_other_operators(run, body, amperes, siemens):
    circuit = driven(load(body), 1)
    assert run(circuit, mg.OperatingPoint()) == pytest.approx([amperes])
    assert run(circuit, BAND) == pytest.approx(siemens(2j * np.pi * BAND.axis))


def test_a_memory_agrees_with_its_original_where_vacask_integrates():
    card = load(MEMORY)
    cases = [(None, mg.Sweep("v", -1, 1, 3)), (mg.Sine(1, 1), PERIOD), (None, BAND)]
    benches = [mg.Bench("memory", driven(card, 0.1, wave), analysis, ["i(v)"]) for wave, analysis in cases]
    outcomes = run_benches(benches, "dut", {ORIGINAL: OriginalFile(card, card.device.original)}, 20)
    assert [each.verdict for each in outcomes] == ["pass", "pass", "not applicable"]


def test_a_card_that_switches_an_idt_off_has_a_subcircuit():
    card = load("I(a, b) <+ 2 * V(a, b); if (off) I(a, b) <+ idt(V(a, b), 1);")
    for route in (NGSPICE, VACASK):
        assert -simulate(route, driven(card, 1), None, ["i(v)"])["i(v)"] == pytest.approx([2])


def test_what_cannot_hold_an_initial_condition_says_so():
    card = load(MEMORY)
    for target in ("ngspice", "spice", "veriloga"):
        with pytest.raises(BeyondTargetError, match="(?s)dut.va:2: .*idt.*--to osdi"):
            mg.export(card, "out", to=target)
    with pytest.raises(ConvergenceError, match="dut.va:2: harmonic balance has no start"):
        mg.solve(driven(card, 0, mg.Sine(1, 1)), mg.HarmonicBalance(1))
