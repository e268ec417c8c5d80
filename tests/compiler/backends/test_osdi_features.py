"""What a compiled model does in ngspice, against closed forms."""

import re
import subprocess
from pathlib import Path

import pytest

import modelgen as mg
from modelgen.checks.compare import TOLERANCES
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE_OSDI
from modelgen.frontends.symbolic.functions import flicker
from modelgen.simulation.drivers.process import require
from tests.frontends.veriloga.test_language import load
from tests.support import write
from tests.workloads.netlists import exported, write_files

pytestmark = pytest.mark.usefixtures("osdi_ngspice")


def run(card, circuit, commands=None, threads=1, freeze=False):
    """The finished process, and what it printed by name. Without commands, the deck's own analyses run."""
    write_files(Path.cwd(), exported(card, NGSPICE_OSDI, ExportOptions("dut", freeze)))
    control = f"pre_osdi dut.osdi\nset num_threads={threads}\nset numdgt=12\n" + (
        f"{commands}\nquit\n" if commands else ""
    )
    write("deck.cir", f"test\n.include dut_osdi.lib\n{circuit}\n.control\n{control}.endc\n.end\n")
    done = subprocess.run([require("ngspice"), "-n", "-b", "deck.cir"], capture_output=True, text=True, timeout=60)
    return done, {name: float(value) for name, value in re.findall(r"(?m)^(\S+) *= *([-+.e\d]+)$", done.stdout)}


def test_nodes_collapse_in_chains_between_pins_and_to_ground():
    model = mg.Model("chain")
    a, b = model.pins("a b")
    first, second, foot = (model.node(name) for name in ("first", "second", "foot"))
    for n, ends in enumerate([(a, first), (first, second), (second, b), (b, foot), (foot, 0)]):
        model.resistor(*ends, model.parameter(f"r{n}", 2**n, ge=0))
    # Each bit of an instance's number keeps one resistor, of as many ohms as the bit is worth.
    lines = [f"i{k} 0 a{k} 1\nx{k} a{k} b{k} dut " + " ".join(f"r{n}={k & 2**n}" for n in range(5)) for k in range(32)]
    _, found = run(mg.Card(model), "\n".join(lines), "op\n" + "\n".join(f"print v(a{k}) v(b{k})" for k in range(32)))
    assert [found[f"v(a{k})"] for k in range(32)] == pytest.approx(range(32), abs=1e-9)
    assert [found[f"v(b{k})"] for k in range(32)] == pytest.approx([k & 24 for k in range(32)], abs=1e-9)


def conductor():
    model = mg.Model("conductor")
    a, b = model.pins("a b")
    flow = model.define("flow", model.parameter("g", 1e-3, gt=0) * (a - b), "A", output=True)
    model.current(a, b, flow, noise=flicker(1e-12 * flow**2, 2))
    return mg.Card(model)


def test_outputs_are_of_one_copy_and_noise_of_all():
    commands = "op\nprint v(a) @n.x1.n1[flow]\nnoise v(a) i1 lin 1 10 10\nprint onoise_spectrum"
    _, found = run(conductor(), "i1 0 a 8m ac 1\nx1 a 0 dut m=4", commands)
    assert [found["v(a)"], found["@n.x1.n1[flow]"]] == pytest.approx([2, 2e-3])
    assert found["onoise_spectrum"] == pytest.approx((4 * 1e-12 * 2e-3**2 / 10**2) ** 0.5 / 4e-3, rel=1e-6)


@pytest.mark.parametrize("analysis", [".op", ".tran 1n 5n uic\n.print tran v(a)"])
@pytest.mark.parametrize("bad", [None, 0, 1, 2])
def test_one_instance_out_of_range_fails_the_run(bad, analysis):
    instances = "".join(f"x{n} a 0 dut g={-1 if n == bad else 1}\n" for n in range(3))
    done, _ = run(conductor(), f"i1 0 a 1\n{instances}{analysis}")
    assert (done.returncode, "g is out of bounds" in done.stdout) == ((0, False) if bad is None else (1, True))


@pytest.mark.parametrize(
    ("values", "words"), [("low=1.5", ""), ("low=3", 'low is "above" high'), ("high=7", "outside the range")]
)
def test_a_modules_own_tests_hold_on_the_x_line(values, words):
    body = 'if (low > high) $error("low is \\"above\\" high"); I(a, b) <+ (high - low) * V(a, b);'
    card = load(body, "parameter real low = 1; parameter real high = 2 exclude 7;")
    done, _ = run(card, f"v1 a 0 1\nx0 a 0 dut\nx1 a 0 dut {values}\nx2 a 0 dut\n.op")
    assert done.returncode == bool(words) and words in done.stderr


def test_a_parameter_altered_within_a_transient_takes_effect_at_rest():
    circuit = "v1 a 0 1\nn1 a 0 own\n.model own dut"
    commands = "stop when time > 5u\ntran 0.1u 10u\naltermod own g=2m\ndelete all\nresume\n"
    _, found = run(conductor(), circuit, commands + "let last = i(v1)[length(time) - 1]\nprint last")
    assert found["last"] == pytest.approx(-2e-3)


def test_threads_change_nothing_and_the_shortcuts_stay_within_the_tolerance():
    """Against the same fixed steps at a tolerance so tight that no tangent or law is kept."""
    card = mg.load("gummel_poon", "gaas_hbt", {"cth": 1e-11})
    stages = "".join(f"rb{n} in b{n} {n + 1}k\nrc{n} vcc c{n} 200\nx{n} c{n} b{n} 0 0 t{n} dut\n" for n in range(4))
    circuit = f"vcc vcc 0 5\nvin in 0 sin(1.4 0.1 100meg)\n{stages}"
    commands = "tran 50p 10n 0 50p\nlinearize\n" + "\n".join(
        f"print v({node})[{n}]" for node in ("c0", "t0") for n in range(10, 200, 10)
    )
    usual, threaded = (run(card, circuit, commands, threads, freeze=True)[1] for threads in (1, 2))
    tight = run(card, circuit + ".options reltol=1e-8 vntol=1e-10", commands, freeze=True)[1]
    assert len(usual) == 38 and threaded == usual
    assert usual == pytest.approx(tight, rel=TOLERANCES[mg.Transient])
