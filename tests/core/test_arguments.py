"""A wrong type or an impossible value, in any argument of the public interface, is an InputError."""

import inspect
import math
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import modelgen as mg
from tests.support import write

X = sympy.Symbol("x", real=True)
RESULTS = {"Result", "CheckResult"}  # only modelgen makes these
WRONG = [object(), None, math.nan, [object()], {1.5: object()}]


def hbt():
    return mg.load("hbt_gummel", "algaas_3x30")


def fingers():
    return mg.Fingers(hbt(), [[900, 100], [100, 900]])


def amplifier():
    return mg.Amplifier(hbt(), 1e9, 1e-3, 3, 1e-6)


def pyspice_circuit():
    from PySpice.Spice.Netlist import Circuit

    return Circuit("stage")


def conversion():
    deck = write("deck.cir", "title\nQ1 c c 0 q\nI1 0 c 1m\n.model q npn\n.op\n.end\n")
    return mg.convert(deck, "out", heat="all", set={"rth": 10})


# A right value for each argument that has no default: by its name, or else by its annotation's words.
RIGHT = {
    "card": hbt,
    "finger": hbt,
    "fingers": fingers,
    "amplifier": amplifier,
    "conversion": conversion,
    "signal": mg.pulse_train,
    "samples": lambda: [1, 1j],
    "circuit": mg.Circuit,
    "analysis": mg.OperatingPoint,
    "model": lambda: mg.Model("m"),
    "network": lambda: "network.toml",
    "matrix": lambda: [[1.0]],
    "bias": dict,
    "guesses": dict,
    "at": lambda: abs,
    "heat": lambda: "all",
    "nodes": lambda: ["c", "b", "0", "dt"],
    **dict.fromkeys(("r", "c", "tau", "spacings", "powers"), lambda: [1.0]),
    **dict.fromkeys(("probes", "files", "parameters"), lambda: ["a"]),
}


def right(owner, parameter):
    if parameter.name == "circuit" and "pyspice" in owner:
        return pyspice_circuit()
    if parameter.name in RIGHT:
        return RIGHT[parameter.name]()
    return "a" if "str" in str(parameter.annotation) else X if "Any" in str(parameter.annotation) else 2


def surface():
    for name in mg.__all__:
        found = getattr(mg, name)
        if callable(found) and name not in RESULTS and not (isinstance(found, type) and issubclass(found, Exception)):
            yield name
    yield from (
        f"Circuit.{name}" for name in ["resistor", "capacitor", "inductor", "voltage", "current", "impedance", "device"]
    )


@pytest.mark.parametrize("name", list(surface()))
def test_every_argument_refuses_what_is_not_of_its_kind(name):
    owner, _, method = name.partition(".")
    function = getattr(mg.Circuit(), method) if method else getattr(mg, owner)
    parameters = [p for p in inspect.signature(function).parameters.values() if p.kind is not p.VAR_KEYWORD]
    needed = {p.name: right(name, p) for p in parameters if p.default is p.empty}
    for parameter in parameters:
        for wrong in WRONG:
            if wrong is None and any(parameter.default is each for each in (None, False, ())):
                continue
            with pytest.raises(mg.InputError, match=f"{parameter.name} must be"):
                function(**needed | {parameter.name: wrong})


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: mg.export("hbv", "out"), "card must be a Card from `load`, and is 'hbv'"),
        (lambda: mg.load(hbt()), "model must be"),
        (lambda: mg.load("hbv", "a\0b"), "card must be"),
        (lambda: mg.Sweep("v", 0, 1, 2.5), "points must be a whole number, and is 2.5"),
        (lambda: mg.Sweep("v", 0, math.inf), "stop must be a finite number"),
        (lambda: mg.Sweep("v", "0", 1), "start must be"),
        (lambda: mg.Sweep("temperature", -40, 125), "absolute zero"),
        (lambda: mg.Circuit(-5), "absolute zero"),
        (lambda: mg.Circuit(gmin=-1), "at least 0"),
        (lambda: mg.Circuit().voltage("v", "a", "0", 1j), "dc must be"),
        (lambda: mg.Amplifier(hbt(), 1e9, 1e-3, 3, 1e-6, ambient=-5), "absolute zero"),
        (lambda: mg.operating_point(hbt(), {"b": 1.2, "c": 2}, ambient=-5), "absolute zero"),
        (lambda: mg.sweep(hbt(), "gummel", ambient=0), "absolute zero"),
        (lambda: mg.collapse(fingers(), 1e-4, 5, ambient=-5), "absolute zero"),
        (lambda: mg.multiplier(mg.load("hbv"), 1e10, 1e-3, {1: 50, 3: 50}, ambient=-5), "absolute zero"),
        (lambda: mg.AC(0, 3), "above 0"),
        (lambda: mg.AC(1, -3, -1), "at least 1"),
        (lambda: mg.Noise("a", -1, 3), "above 0"),
        (lambda: mg.Transient(-1), "above 0"),
        (lambda: mg.Sine(1, 0), "above 0"),
        (lambda: mg.Pulse(1, 0, -1, 1, 5), "at least 0"),
        (lambda: mg.Pulse(1, 0, 1, 1, 0), "above 0"),
        (lambda: mg.Bench("b", mg.Circuit(), mg.OperatingPoint(), "v(a)"), "probes must be a list"),
        (lambda: mg.cauer("12", "34"), "r must be a list"),
        (lambda: mg.check(hbt(), time_limit=-1), "time_limit must be"),
        (lambda: mg.export(hbt(), "out", force="no"), "True or False"),
        (lambda: hbt().set("rth=5"), "must be a dict"),
        (lambda: hbt().set({1: 2}), "must be a dict"),
        (lambda: hbt().set(rth=None), "must be a number"),
        (lambda: hbt().set(rth=math.nan), "finite"),
        (lambda: mg.Model("m").pins(["a", "b"]), "names must be text"),
        (lambda: mg.Model("m").parameter("p", 1, gt="0"), "gt must be"),
        (lambda: mg.softplus("x"), "x must be"),
    ],
)
def test_an_impossible_value_is_named(call, message):
    with pytest.raises(mg.InputError, match=message):
        call()


def test_what_stands_for_the_right_type_is_taken():
    circuit = mg.Circuit(np.float32(300)).voltage("v", "a", "0", np.array(1.0)).resistor("r", "a", "0", Fraction(4))
    circuit.resistor(np.str_("open"), "a", "0", math.inf).capacitor("c", "a", "0", sympy.Rational(1, 10))
    for points in (np.int64(3), 3.0):
        assert mg.solve(circuit, mg.Sweep("v", 0, np.float64(2), points))["i(v)"] == pytest.approx([0, -0.25, -0.5])
    card = mg.load("hbv", set={"nb": np.int32(4)})
    written = mg.export(card, Path("out"), to=iter(["veriloga"]), keep="area", freeze=np.True_, force=None)
    assert [path.suffix for path in written] == [".va"]
    assert mg.load(mg.cauer(np.array([1.0, 2.0]), (3, 4))).values == mg.load(mg.cauer([1, 2], [3, 4])).values
    assert pickle.loads(pickle.dumps(mg.export)) is mg.export


def test_an_elements_value_may_be_a_number_in_text():
    circuit = mg.Circuit().voltage("v", "a", "0", "2.5").capacitor("c", "a", "0", "1e-12")
    assert (circuit.elements["v"].dc, circuit.elements["c"].value) == (2.5, 1e-12)
    with pytest.raises(mg.InputError, match="farads must be a finite number"):
        circuit.capacitor("d", "a", "0", "1p")
