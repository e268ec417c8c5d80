"""Each of the subcircuit's passes, by what it does to the equations or to a run in ngspice."""

import re
from pathlib import Path

import numpy as np
import pytest
import sympy

import modelgen as mg
from modelgen.compiler.backends.ngspice import SUBCIRCUIT
from modelgen.compiler.backends.ngspice.helpers import Helper
from modelgen.compiler.backends.ngspice.magnitudes import CardValues
from modelgen.compiler.backends.ngspice.noise import NoiseFeed
from modelgen.compiler.backends.ngspice.own_operations import CELSIUS
from modelgen.compiler.backends.ngspice.shaping import lift_switches
from modelgen.compiler.backends.ngspice.stored_charges import Hold, PausedCharge
from modelgen.compiler.backends.ngspice.terms import terms_of
from modelgen.compiler.export import generate
from modelgen.compiler.lower import lower
from modelgen.compiler.passes.pipeline import stages
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE, VACASK
from modelgen.core.ir.equations import Charge, Current, NoiseSource, Resistor
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, GMIN, const, parameters_in, walk
from modelgen.simulation.drivers import ngspice
from tests.support import EXAMPLES, cli, simulate

HBT = mg.load("gummel_poon", "gaas_hbt")
TESTED_APART = ("refusals", "switches", "ties")
FOR_MODULES = ("temperatures", "easing", "warming")  # they leave a SymPy model as it is


@pytest.fixture(scope="module")
def around():
    """The equations before and after each pass."""
    found = {}
    for card in (HBT, mg.load(EXAMPLES / "bjt.va", set={"rth": 100})):
        program = lower(card, "dut", ExportOptions())
        for step, after in stages(program, SUBCIRCUIT.passes):
            if (step.name in FOR_MODULES) == (card is not HBT):
                found[step.name] = program.equations, after.equations
            program = after
    return found


def terms(equations):
    return walk(equations.branch_expressions())


def count(op):
    return lambda equations: sum(term.op == op for term in terms(equations))


def branches(kind):
    return lambda equations: len(equations.select(kind))


def pairs_with_several_currents(equations):
    ends = [frozenset(current.ends) for current in equations.select(Current)]
    return len(ends) - len(set(ends))


def light_loads(equations):
    return sum(helper.load == 1 for helper in equations.select(Helper))


ADDS = {
    "hold-pins": branches(Hold),
    "temperatures": count("temperature"),
    "easing": lambda equations: any(node.label == "bi_eased" for node in equations.nodes),
    "warming": lambda equations: any(
        term.op == "mul" and term.args[0].op == "where" and CELSIUS in term.args[1].args for term in terms(equations)
    ),
    "bound-heat": lambda equations: const(1e6) in terms(equations),
    "cold-start": count("started"),
    "scale": lambda equations: sum("m" in parameters_in([q.value]) for q in equations.select(Charge)),
    "noise": branches(NoiseFeed),
    "junctions": count("junction_limexp"),
    "hold-temperatures": count("paced"),
    "lagging": count("lagged"),
    "pause-charges": branches(PausedCharge),
    "helpers": count("tracking_limexp"),
    "distribute": count("dormant"),
    "dialect": count("above"),
}
REDUCES = {
    "clamps": count("max"),
    "resistors": branches(Resistor),
    "parallel": pairs_with_several_currents,
    "noise": branches(NoiseSource),
    "spice-terms": lambda equations: len({AMBIENT, GMIN} & set(terms(equations))),
    "loads": light_loads,
}


@pytest.mark.parametrize("name", [step.name for step in SUBCIRCUIT.passes if step.name not in TESTED_APART])
def test_each_pass_does_its_own_job(name, around):
    before, after = around[name]
    assert name in ADDS | REDUCES
    assert name not in ADDS or (not ADDS[name](before) and ADDS[name](after))
    assert name not in REDUCES or REDUCES[name](after) < REDUCES[name](before)


def test_a_step_that_follows_the_bias_is_moved_off_the_whole_number():
    Path("steps.va").write_text("module steps(a); inout a; electrical a; analog I(a) <+ floor(V(a)); endmodule")
    done = stages(lower(mg.load("steps.va"), "steps", ExportOptions()), SUBCIRCUIT.passes)
    after = next(program for step, program in done if step.name == "ties")
    (current,) = after.equations.branches
    found = evaluate([current.value], lambda leaf: np.array([2.999999, 3 - 1e-15]))[current.value]
    assert list(found) == [2, 3]


def test_the_pins_are_held_by_the_capacitances_at_rest(around):
    farads = {frozenset(hold.ends): hold.value.args[1].data for hold in around["hold-pins"][1].select(Hold)}
    assert farads == {frozenset("be"): pytest.approx(180e-15, abs=0), frozenset("bc"): pytest.approx(70e-15, abs=0)}


def test_a_product_with_an_offset_keeps_only_two_voltages(around):
    (helper,) = (each for each in around["distribute"][1].select(Helper) if each.plus.startswith("xbe#"))
    assert {term.op for term in terms_of(helper.value)} == {"mul", "voltage"}


def test_a_base_resistance_that_falls_with_current_costs_few_iterations():
    """In a follower whose lateral PNPs run deep in high injection."""
    pnp = {"type": -1, "is": 1e-15, "br": 5, "vaf": 25, "var": 20, "ikf": 3e-5, "ikr": 1e-5, "rb": 500, "rbm": 10}
    npn = {"bf": 200, "vaf": 100, "var": 5, "ikf": 1e-2, "ikr": 1e-3, "rb": 200, "rbm": 10}
    lines = ["follower", "vp p 0 30", "vn n 0 -30", "r0 a n 2meg", ".options acct", ".op"]
    for name, values in (("qp", pnp | {"rc": 100, "re": 5}), ("qn", npn | {"rc": 200, "re": 2})):
        program = lower(mg.load("gummel_poon", set=values), name, ExportOptions())
        lines += SUBCIRCUIT.write(list(stages(program, SUBCIRCUIT.passes))[-1][1])
    wiring = "a a p qp,t a p qp,x out t qp,y 0 t qp,x x n qn,y x n qn,p y z qn,out z n qn,out a p qp"
    lines += [f"x{n} {each[:-3]} 0 0 {each[-2:]}" for n, each in enumerate(wiring.split(","))]
    vectors, log = ngspice.run_deck(Path.cwd(), "\n".join([*lines, ".end\n"]))
    assert abs(vectors["v(out)"][0]) < 0.05
    assert int(re.search(r"Total iterations = (\d+)", log)[1]) < 25


@pytest.mark.parametrize("mode", [None, "ltpsa", "hs"])
def test_bounds_and_tests_are_exact_on_both_sides_and_at_a_tie(mode):
    model = mg.Model("kinks")
    a, b = model.pins("a b")
    v, low = a - b, model.parameter("low", 0.25, ge=0)
    steps = mg.where(v > 0, 1, 0) + mg.where(v <= 0.5, 2, 0) + mg.where(v < -0.5, 4, 0) + mg.where(v >= 1, 8, 0)
    bounded = mg.minimum(mg.maximum(v, low), 0.25) + mg.maximum(mg.minimum(v + 1, 1.75), 0.5) + sympy.Max(v, 0) ** 2
    model.current(a, b, steps + bounded + v)
    circuit, sweep = mg.Circuit().voltage("v", "a", "0").device("x", mg.Card(model), "a 0"), mg.Sweep("v", -1, 2, 13)
    found = simulate(NGSPICE, circuit, sweep, ["i(v)"], mode=mode)["i(v)"]
    assert found == pytest.approx(mg.solve(circuit, sweep)["i(v)"], rel=1e-8)


@pytest.mark.parametrize(
    "model, card", [("gummel_poon", "gaas_hbt"), ("hbt_gummel", "algaas_3x30"), ("hbv", "uva_nrl_1174")]
)
@pytest.mark.parametrize("freeze", [False, True])
def test_the_file_reads_well(model, card, freeze):
    loaded = mg.load(model, card)
    text = mg.export(loaded, ".", to=["ngspice"], freeze=freeze)[0].read_text()
    ends = {node for pair in re.findall(r"(?m)^[BCGRVI]_\S+ (\S+) (\S+)", text) for node in pair}
    inner = ends - {"0", *loaded.device.pins}
    assert all(node.startswith("mg__") for node in inner)
    assert sum(bool(re.search(r"_\d+$", node)) for node in inner) <= len(inner) / 10
    assert text[text.index("* Checks") :].count("\n") < text.count("\n") / 7


def run_at(celsius, analysis=".op"):
    deck = (
        f"t\n.include gaas_hbt.lib\nIb 0 b 1e-4 ac 1\nVc v 0 3\nR1 v c 10 noisy=0\nX1 c b 0 0 dt gaas_hbt\n{analysis}\n"
    )
    return ngspice.run_deck(Path.cwd(), f"{deck}.temp {celsius}\n.end\n")[0]


def test_a_fixed_ambient_gives_the_same_answer_there_and_fails_by_name_elsewhere():
    cli("export gummel_poon --card gaas_hbt --to ngspice -o .")
    free = run_at(-40)["v(b)"]
    cli("export gummel_poon --card gaas_hbt --fixed-ambient -40C -o .")
    assert "--fixed-ambient 233.15K" in Path("gaas_hbt.lib").read_text()
    assert run_at(-40)["v(b)"] == pytest.approx(free, rel=1e-5)
    with pytest.raises(mg.SimulationError, match="b_exported_with_fixed_ambient_so_run_at_minus_40c"):
        run_at(27)


def test_no_noise_leaves_none_and_says_so():
    noise = ".noise v(c) ib dec 1 1k 10k"
    for flag, silent in (("", False), ("--no-noise", True)):
        cli(f"export gummel_poon --card gaas_hbt --set rth=0 {flag} -o .")
        assert (run_at(27, noise)["onoise_spectrum"].max() < 1e-30) == silent
        assert all(("--no-noise" in Path(f"gaas_hbt.{kind}").read_text()) == silent for kind in ("lib", "va"))


def test_the_check_of_such_files_leaves_out_only_what_they_cannot_do():
    cli("export hbt_gummel --card algaas_3x30 --fixed-ambient 27C --no-noise -o out")
    result = mg.check(mg.load("hbt_gummel", "algaas_3x30"), exported="out")
    verdicts = {(each.bench, each.verdict) for each in result.outcomes}
    assert result.passed and {("gummel_27c", "pass"), ("gummel_125c", "not applicable")} <= verdicts
    assert ("noise_heated", "not applicable") in verdicts


def test_the_verilog_a_of_a_fixed_ambient_fails_by_name_elsewhere():
    files = generate(HBT, "veriloga", ExportOptions("dut", fixed_ambient=300.15))
    circuit = mg.Circuit(350).current("ib", "0", "b", 1e-4).voltage("vc", "c", "0", 3).device("q", HBT, "c b 0 0 dt")
    with pytest.raises(mg.SimulationError):
        VACASK.run(mg.Bench("hot", circuit, mg.OperatingPoint(), ["v(b)"]), {"q": "dut"}, files, Path.cwd())
    assert "exported with --fixed-ambient" in Path("deck.log").read_text()


def test_a_product_with_a_switch_that_the_card_leaves_simple_becomes_a_switch_of_products():
    model = mg.Model("optional")
    a, b = model.pins("a b")
    on = model.parameter("on", 0)
    model.current(a, b, mg.where(on > 0, sympy.cos(a - b), 2) * (a - b))
    program = lower(mg.Card(model), "dut", ExportOptions(keep=("on",)))
    (current,) = lift_switches(program.equations, CardValues(program.card)).select(Current)
    assert (program.equations.select(Current)[0].value.op, current.value.op) == ("mul", "where")
