import platform
import subprocess
import sys
from pathlib import Path

import pytest
import sympy

import modelgen as mg
from modelgen.compiler.routes import VACASK
from modelgen.simulation.drivers import openvaf, vacask
from modelgen.simulation.drivers.process import require
from tests.support import EXAMPLES, simulate

MODELS = [
    "hbt_gummel",
    "gummel_poon",
    "hbv",
    *(str(EXAMPLES / name) for name in ("diode.py", "fet.py", "heat_sink.toml", "fingers.toml")),
]


@pytest.mark.parametrize("freeze", [False, True])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: Path(model).stem)
def test_three_front_ends_accept_the_module(model, freeze):
    (path,) = mg.export(mg.load(model), ".", to=["veriloga"], freeze=freeze)
    assert_front_ends_accept(path)


def assert_front_ends_accept(path):
    verilogae = [sys.executable, "-c", "import sys, verilogae; verilogae.load(sys.argv[1])"]
    # verilogae has wheels for no other system, and for no later Python.
    has_wheel = (sys.platform, platform.machine()) == ("linux", "x86_64") and sys.version_info < (3, 12)
    for command in ([require("openvaf-r")], ["admsXml"], *([verilogae] if has_wheel else [])):
        done = subprocess.run([*command, str(path)], capture_output=True, text=True)
        output = (done.stdout + done.stderr).lower()
        assert done.returncode == 0 and "warning" not in output and "fatal" not in output, output


def test_the_module_follows_vacasks_mfactor():
    card = mg.load("gummel_poon", "gaas_hbt")
    Path("gaas_hbt.osdi").write_bytes(openvaf.compile_as_written(mg.export(card, ".", to="veriloga")[0].read_text()))
    circuit = mg.Circuit().current("ib", "0", "b", 2e-4).voltage("vc", "c", "0", 3).device("q", card, "c b 0 0 dt", m=2)
    deck = VACASK.deck(mg.Bench("t", circuit, mg.OperatingPoint(), ["v(dt)"]), {"q": "gaas_hbt"})
    raw, _ = vacask.run_deck(Path.cwd(), deck.replace(" m=2", "").replace(") m_q", ") m_q $mfactor=2"))
    assert raw["n_dt"] == pytest.approx(mg.solve(circuit)["v(dt)"], rel=1e-8)


def test_limiting_does_not_stop_where_no_current_flows():
    circuit = mg.Circuit(233.15).voltage("vb", "b", "0", 1.6).voltage("vc", "c", "0", 3).resistor("re", "e", "0", 15)
    circuit.device("q", mg.load("gummel_poon", "gaas_hbt"), "c b e 0 dt")
    assert simulate(VACASK, circuit, None, ["v(e)"], options="")["v(e)"] == pytest.approx(
        mg.solve(circuit)["v(e)"], rel=1e-2
    )


def test_a_derivative_survives_two_constants_whose_product_is_1():
    model = mg.Model("m")
    a, b = model.pins("a b")
    model.current(a, b, 2 * model.define("inner", 0.5 * sympy.exp(a - b) + 1))
    circuit = mg.Circuit().voltage("v", "a", "0", ac=1).device("x", mg.Card(model), "a 0")
    assert simulate(VACASK, circuit, mg.AC(1, 1, 1), ["i(v)"])["i(v)"] == pytest.approx([-1, -1])
