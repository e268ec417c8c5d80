"""What an author declares decides what is done, and a name, a unit or an expression's shape does not."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import sympy

import modelgen as mg
from modelgen.checks.card_benches import benches_for
from modelgen.compiler.export import generate
from modelgen.compiler.lower import LOWERING
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE
from modelgen.compiler.targets import TARGETS
from tests.support import EXAMPLES, ROOT, cli, simulate


def subcircuit(model):
    (text,) = generate(mg.Card(model), "ngspice", ExportOptions()).values()
    return re.sub(r"(?m)^\*.*\n", "", text.decode())


def diode(unit="A", low=50, law=mg.junction):
    model = mg.Model("rectifier")
    a, c = model.pins("a c")
    vt = mg.thermal_voltage(model.self_heating(rth=100, low=low))
    v = model.junction_voltage("vd", a, c, 1e-14)
    model.current(a, c, model.define("forward", law(1e-14, v / vt), unit) / (1 + v**2 / 100))
    return model


def test_a_parameters_name_means_nothing_to_a_study():
    def swept(name):
        model = mg.Model("slab")
        a, b = model.pins("a b")
        model.resistor(a, b, 1e19 / model.parameter(name, 1e17, "", "Doping"))
        return [list(column) for column in mg.sweep(mg.Card(model), "iv").columns.values()]

    assert swept("nb") == swept("doping")
    assert np.abs(swept("nb")[0]).max() < 1e3


def test_a_unit_is_only_a_label():
    assert subcircuit(diode("A")) == subcircuit(diode("")) == subcircuit(diode("mA"))


def test_any_range_of_temperatures_keeps_its_convergence_aids():
    def elements(model):
        return [line.split()[0] for line in subcircuit(model).splitlines() if line[:1] in tuple("BG")]

    assert elements(diode(low=273)) == elements(diode())
    assert any("held" in name for name in elements(diode()))


def test_a_declared_junction_is_limited_whatever_its_law_is_written_in():
    card = mg.Card(diode(law=lambda saturation, x: saturation * (sympy.exp(x) - 1)))
    circuit = mg.Circuit().current("i", "0", "a", 1e-3).device("d", card, "a 0 dt")
    found = simulate(NGSPICE, circuit, None, ["v(a)"], options="gminsteps=0 srcsteps=0")
    assert found["v(a)"] == pytest.approx(mg.solve(circuit)["v(a)"], rel=1e-3)


def test_a_copy_of_a_models_folder_keeps_its_cards_benches_and_sweeps():
    shutil.copytree(ROOT / "modelgen/models/hbv", "mine")
    source = Path("mine/definition.py")
    source.write_text(source.read_text().replace('Model("hbv"', 'Model("mine"'))
    copy, original = mg.load("mine/__init__.py:model", "inp_141ghz"), mg.load("hbv", "inp_141ghz")
    assert copy.device.name == "mine"
    assert [bench.name for bench in benches_for(copy)] == [bench.name for bench in benches_for(original)]
    for name, column in mg.sweep(original, "iv").columns.items():
        assert mg.sweep(copy, "iv").columns[name] == pytest.approx(column)


def test_declared_terminals_may_come_in_any_order():
    def transistor(order):
        model = mg.Model("square_law")
        pins = dict(zip(order.split(), model.pins(order), strict=True))
        d, g, s = (pins[name] for name in "dgs")
        model.current(d, s, 1e-2 * mg.maximum(g - s, 0) ** 2 * sympy.tanh(d - s))
        model.charge(g, s, 1e-12 * (g - s))
        model.terminals(output=d, input=g, common=s)
        return mg.operating_point(mg.Card(model), {"g": 1, "d": 5})

    assert transistor("s d g").ft == pytest.approx(transistor("d g s").ft)
    assert transistor("s d g").ft == pytest.approx(2e-2 / (2 * np.pi * 1e-12), rel=1e-2)


@pytest.mark.parametrize("target", ["veriloga", "ngspice"])
def test_the_equations_print_after_every_pass(target):
    for step in (*LOWERING, *TARGETS[target].passes):
        assert "pin a: electrical" in cli(f"passes {EXAMPLES}/diode.py --to {target} --after {step.name}").output


def test_an_exports_interface_is_read_whatever_its_comments_say():
    (text,) = generate(mg.load("gummel_poon", "gaas_hbt"), "ngspice", ExportOptions(freeze=True)).values()
    bare = re.sub(r"(?m)^(\* |B_).*\n", "", text.decode())
    found = TARGETS["ngspice"].read_interface(bare, "gaas_hbt")
    assert found.pins == ["c", "b", "e", "s", "dt"] and found.settable == {"m", "area", "dtemp", "rth", "cth"}
