import pytest

import modelgen as mg
from modelgen.compiler.lower import lower
from modelgen.compiler.passes.schedule import schedule
from modelgen.compiler.program import ExportOptions
from modelgen.core.ir.expr import Stage
from tests.support import in_both_simulators, simulate
from tests.workloads.long_model import long_model


def program(card, general=False, **options):
    return lower(card, "x", ExportOptions(**options), general)


def test_what_a_card_switches_off_is_gone_unless_kept():
    card = mg.load("gummel_poon")
    plain, kept = program(card), program(card, keep=("cje", "rb"))
    assert [node.name for node in plain.equations.nodes] == ["c", "b", "e", "s", "dt"]
    assert not {"cje", "vje", "rb", "rth"} & set(plain.settable)
    assert {"cje", "vje", "rb", "rbm"} <= set(kept.settable)
    assert set(program(card, general=True).settable) == set(card.parameters)


def test_freezing_keeps_only_the_instances_own_parameters():
    card = mg.load("gummel_poon", "gaas_hbt")
    assert set(program(card, freeze=True, keep=("bf",)).settable) == {"m", "area", "dtemp", "rth", "cth", "bf"}
    assert set(program(card.set(rth=0), True, freeze=True).settable) == {"m", "area", "dtemp"}


def test_parameter_terms_are_computed_once_and_shared_terms_keep_their_guard():
    model = mg.Model("m")
    a, b = model.pins("a b")
    g, h = model.parameter("g", 2), model.parameter("h", 3)
    inverse = 1 / (a - b) ** 2 + 1
    model.current(a, b, mg.where(a > b, mg.power(inverse, 0.3) + mg.power(inverse, 0.4), 0) + mg.power(g, h) * (a - b))
    steps = schedule([branch.value for branch in program(mg.Card(model)).equations.branches], [])
    assert [(step.value.stage, len(step.guard)) for step in steps] == [
        (Stage.PARAMETER, 0),
        (Stage.BIAS, 1),
        (Stage.BIAS, 0),
    ]
    assert steps[2].value.op == "where"  # too long to read inside the sum


def test_values_that_make_a_term_infinite_are_named():
    model = mg.Model("m")
    a, b = model.pins("a b")
    model.current(a, b, (a - b) * model.define("conductance", 1 / model.parameter("r", 0)))
    with pytest.raises(mg.InputError, match="conductance is infinite"):
        mg.export(mg.Card(model), ".", to=["ngspice"])


@in_both_simulators
def test_a_long_chain_of_quantities_is_never_expanded(route):
    circuit = mg.Circuit().voltage("v", "a", "0", 0.7).device("x", mg.Card(long_model(150)), "a 0")
    assert simulate(route, circuit, None, ["i(v)"])["i(v)"] == pytest.approx(mg.solve(circuit)["i(v)"], rel=1e-8)
    assert max(path.stat().st_size for path in mg.export(circuit.devices[0].card, ".")) < 300_000
