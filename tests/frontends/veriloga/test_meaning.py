"""Branches, state, aliases, pins and temperatures that a module leaves to its reader."""

import pytest

import modelgen as mg
from modelgen.compiler.routes import NGSPICE, NGSPICE_OSDI, VACASK
from tests.frontends.veriloga.test_commands import BJT, library_card, variant
from tests.frontends.veriloga.test_language import load
from tests.support import simulate, write

BIAS = {"b": 0.8, "c": 3}
ELECTRICAL = ("thermal dt;", "electrical dt;", "Temp(dt)", "V(dt)", "Pwr(dt)", "I(dt)")
OWN = ("$temperature + Temp(dt)", "tdev + `P_CELSIUS0 + Temp(dt)", "aliasparam", "parameter real tdev = 27; aliasparam")


def at_one_volt(card):
    return mg.Circuit().voltage("v", "a", "0", 1).device("x", card, "a 0")


@pytest.mark.parametrize(
    ("body", "amperes"),
    [
        ("I(one) <+ ddt(0 * V(one)); I(a, b) <+ V(a, b) + 2 * I(one);", 1),
        ("if (0) I(one) <+ 1; I(a, b) <+ V(a, b) + 2 * I(one);", 1),
        ("if (0) V(c, a) <+ 0; I(a, b) <+ V(a, b) + 2 * I(a, c);", 1),
        ("y = I(one); I(a, b) <+ V(a, b);", 11),
    ],
)
def test_only_a_branch_with_no_contribution_is_an_ammeter(body, amperes):
    card = load(body + "I(c, b) <+ 10 * V(c, b);", "electrical c; branch (a, c) one;")
    assert -mg.solve(at_one_volt(card))["i(v)"] == pytest.approx([amperes])


def test_aliases_of_the_multiplicity_and_those_that_spice_reserves():
    card = load("I(a, b) <+ p * V(a, b);", "aliasparam mult = $mfactor; aliasparam vt = p;").set(mult=2, vt=3)
    for each in (card, library_card("dut.va", ".model q dut mult=2 vt=3")):
        assert -mg.solve(at_one_volt(each))["i(v)"] == pytest.approx([6])
    for route in (NGSPICE, VACASK):
        assert -simulate(route, at_one_volt(card), None, ["i(v)"])["i(v)"] == pytest.approx([6])


def test_the_root_of_a_square_is_positive_in_the_export():
    circuit = at_one_volt(
        load("x = V(a, b) - 3; I(a, b) <+ sqrt(x * x) + hypot(x, 0) + sqrt(pow(x, 2)) + ceil(x / 3);")
    )
    assert -simulate(VACASK, circuit, None, ["i(v)"])["i(v)"] == pytest.approx([6])


@pytest.mark.usefixtures("osdi_ngspice")
def test_the_osdi_wrapper_hands_over_the_numbers_as_typed():
    declared = "parameter real mode = 1, top = 3 from [0:3], odd = 7, part = 0.3, tiny = 3e-15;"
    terms = "(mode == 3) + 2 * (top <= 3) - 4 * pow(V(a, b) - 2, odd) + 8 * (part == 0.3) + 16 * (tiny == 3e-15)"
    circuit = mg.Circuit().voltage("v", "a", "0", 1).device("x", load(f"I(a, b) <+ {terms};", declared), "a 0", mode=3)
    assert -simulate(NGSPICE_OSDI, circuit, None, ["i(v)"])["i(v)"] == pytest.approx([31])


def test_a_card_cannot_change_text():
    load('I(a, b) <+ law == "slow" ? 1 : 2;', 'parameter string law = "slow";')
    assert not library_card("dut.va", '.model q dut law="slow"').warnings
    with pytest.raises(mg.InputError, match="cards.lib:1: law holds text"):
        library_card("dut.va", '.model q dut law="fast"')


@pytest.mark.parametrize(
    "body",
    [
        "@(initial_step) y = 0; if (x > 1) y = 1; if (x < -1) y = 0;",
        "@(initial_step) y = 1; if (x > 1) y = 0;",
        "if (x > 1) z = 0; y = z;",
        "if (x > 5000) y = 1;",
        "if (x > 0.7 && x < 0.70001) y = 1;",
        "if ($temperature > 400) y = 1;",
        "y = 1; @(initial_step) y = 2;",
    ],
)
def test_state_is_refused(body):
    with pytest.raises(mg.InputError, match="dut.va:2: . (can be read before|is set in every)"):
        load(f"x = V(a, b); {body} I(a, b) <+ y;", "real z = 1;")


def test_a_set_up_value_may_be_replaced_before_it_is_read():
    card = load("@(initial_step) begin y = 2; w = y; end if (V(a) > 0) y = 3; if (V(a) <= 0) y = 4; I(a, b) <+ y * w;")
    assert -mg.solve(at_one_volt(card))["i(v)"] == pytest.approx([6])


@pytest.mark.parametrize(
    "changes",
    [
        ("bjt(c, b, e, dt)", "bjt(e, dt, b, c)"),
        ELECTRICAL,
        (*OWN, *ELECTRICAL),
        ("c, b, e, dt", "c, b, e, dt, sink", "thermal dt", "thermal dt, sink", "(dt)", "(dt, sink)"),
        (*ELECTRICAL, "c, b, e, dt", "c, b, e, dt, sink", "cal dt", "cal dt, sink", "(dt)", "(dt, sink)"),
    ],
    ids=["order", "electrical", "own and electrical", "between two pins", "between two electrical pins"],
)
def test_the_same_transistor_written_otherwise(changes):
    ours, usual = (mg.operating_point(mg.load(model), BIAS) for model in (variant(*changes), BJT))
    assert ours.temperature == pytest.approx(usual.temperature) and usual.temperature > 301
    assert ours.currents == pytest.approx(usual.currents)
    assert mg.load("variant.va").device.terminals.ports == ["b", "c"]


def test_a_pin_that_may_be_thermal_is_not_grounded():
    card = mg.load(variant("$temperature + Temp(dt)", "$temperature * (1 + Temp(dt) / 300)", *ELECTRICAL))
    with pytest.raises(mg.InputError, match="--thermal-node dt"):
        mg.operating_point(card, BIAS)


def test_an_ambient_that_would_be_ignored_is_refused():
    text = ".model q npn bf={100*(1+0.006*(temper-27))}"
    diode = load("I(a, b) <+ 1f * exp(V(a, b) / $vt(kelvin));", "parameter real kelvin = 300;")
    for card, values in [
        (mg.load(variant(*OWN)), {"tdev": 85}),
        (diode, {"kelvin": 358.15}),
        (library_card(BJT, text), {"temper": 85}),
    ]:
        card.require_ambient(300.15)
        with pytest.raises(mg.InputError, match=f"--set {next(iter(values))}="):
            card.require_ambient(358.15)
        (library_card(BJT, text, values) if "temper" in values else card.set(values)).require_ambient(358.15)


@pytest.mark.parametrize("second", ["Q2 1 4 3 qa", "Q2 1 4 3 qb", "X2 1 4 3 inner", "M2 1 4 3 3 fet"])
def test_a_subcircuit_of_several_transistors_is_no_card(second):
    inner = ".subckt inner c b e\nq1 c b e qb\n.ends\n.model qb npn bf=50\n"
    write("parts.lib", f"{inner}.subckt pair 1 2 3\nQ1 1 2 4 qa 0.1\n{second}\n.model qa npn bf=80\n.ends\n")
    with pytest.raises(mg.InputError, match="(?s)parts.lib:6: .*2 transistors.*convert parts.lib --part pair"):
        mg.load("gummel_poon", "parts.lib:pair")
    assert mg.load("gummel_poon", "parts.lib:qa").values["bf"] == 80


def test_a_card_that_uses_temper_is_exported_for_one_ambient():
    card = library_card(BJT, ".model q npn bf={100*(1+0.006*(temper-27))}", {"temper": 85})
    (path,) = mg.export(card, "out", to="ngspice")
    assert "--fixed-ambient 358.15K" in path.read_text()
    with pytest.raises(mg.InputError, match="depend on temper"):
        mg.export(card, "out", fixed_ambient=300)
