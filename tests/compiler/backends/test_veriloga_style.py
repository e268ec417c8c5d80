"""The rules that make a module readable, held on its text; and that keeping them changes no result."""

import random
import re
from pathlib import Path

import numpy as np
import pytest
import sympy

import modelgen as mg
from modelgen.compiler.routes import VACASK
from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE, VACUUM_PERMITTIVITY, ZERO_CELSIUS
from modelgen.simulation.drivers import openvaf, vacask
from tests.compiler.backends.test_veriloga import MODELS, assert_front_ends_accept
from tests.support import simulate

PHYSICAL = (BOLTZMANN, ELEMENTARY_CHARGE, BOLTZMANN / ELEMENTARY_CHARGE, VACUUM_PERMITTIVITY, ZERO_CELSIUS)
OPPOSITES = {"<": ">=", ">=": "<", ">": "<=", "<=": ">", "==": "!=", "!=": "=="}


def export(card, **options):
    (path,) = mg.export(card, ".", to=["veriloga"], **options)
    return path


def code_of(text):
    return re.sub(r'"[^"\n]*"|//.*|`define.*', "", text)


def statements(code):
    """Each statement of the functions and the analog block, with the conditions that it stands under."""
    under = []
    for piece in re.findall(r"end else if .*? begin|end else begin|if .*? begin|begin|end\b|[^ ].*?;", code):
        if piece.startswith("end else if"):
            under[-1].append(piece[13:-7])
            yield piece[13:-7], [test for level in under for test in level][:-1]
        elif piece.startswith("if "):
            yield piece[4:-7], [test for level in under for test in level]
            under.append([piece[4:-7]])
        elif piece == "begin":
            under.append([])
        elif piece == "end":
            under.pop()
        elif piece != "end else begin":
            yield piece, [test for level in under for test in level]


def assert_readable(text):
    code = " ".join(code_of(text).split())
    variables = [
        name
        for names in re.findall(r"(?<!parameter )(?<!function )real ([\w, ]+);", code)
        for name in names.split(", ")
    ]
    numbered = [name for name in variables if re.fullmatch(r"[a-z]\d+|.*_\d+", name)]
    assert len(numbered) <= len(variables) / 10, numbered
    assert "!(" not in code
    pairs = [frozenset(ends.split(", ")) for ends in re.findall(r"branch \(([^)]*)\)", code)]
    assert len(pairs) == len(set(pairs))
    for default in re.findall(r"parameter \w+ \w+ = (.*?)(?: from [^;]*)?;", code):
        assert not re.search(r"\w\(", default), default
    body = code[code.index("analog begin") + 7 :]
    for literal in map(float, re.findall(r"(?<![\w.])\d+\.\d+(?:e-?\d+)?", body)):
        for constant in PHYSICAL:
            for bare in (constant, 1 / constant, 2 * constant, 4 * constant):
                assert abs(literal / bare - 1) > 1e-12, literal
    parameters = set(re.findall(r"parameter \w+ (\w+)", code))
    for statement, under in statements(body):
        for test in under:
            flipped = re.sub(r"[<>=!]=|[<>]", lambda sign: OPPOSITES[sign[0]], test)
            for again in (test, flipped):
                assert statement != again and f"({again}) ?" not in statement, (statement, under)
        assert "<+" not in statement or "?" not in statement, statement
        if "LIMIT_JUNCTION" in statement:
            assert set(re.findall(r"\b[A-Za-z]\w*", " ".join(under))) <= parameters, under


@pytest.mark.parametrize("freeze", [False, True])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: Path(model).stem)
def test_shipped_and_example_models_keep_the_rules(model, freeze):
    assert_readable(export(mg.load(model), freeze=freeze).read_text())


def assert_same_as_reference(card, biases, **options):
    for bias in biases:
        circuit = mg.Circuit()
        for index, (pin, volts) in enumerate(bias.items()):
            circuit.voltage(f"v{pin}", pin, "0", volts, ac=1 + index)
        circuit.device("x", card, list(bias))
        probes = [f"i(v{pin})" for pin in bias]
        for analysis in (mg.OperatingPoint(), mg.AC(1e8, 1, 1)):
            found, wanted = simulate(VACASK, circuit, analysis, probes, **options), mg.solve(circuit, analysis)
            for probe in probes:
                assert np.ravel(found[probe])[0] == pytest.approx(np.ravel(wanted[probe])[0], rel=1e-7, abs=1e-11)


def random_model(seed):
    """Choices within choices on a few conditions, laws used several times, and branches both ways round."""
    rng = random.Random(seed)
    model = mg.Model("random_model")
    a, b, c = model.pins("a b c")
    gain, level = model.parameter("gain", 0.7), model.parameter("level", 1, choices=(0, 1, 2))
    vt = mg.thermal_voltage(model.temperature())
    terms = [a - b, b - a, c - b, gain * (a - c), 30 * vt, model.junction_voltage("vd", c, a, 1e-14)]
    tests = [a > b, a <= b, c - b > 0.2, gain > 0.5, sympy.Eq(level, 1), sympy.Ne(level, 1)]
    tests += [~(tests[0] & tests[3]), tests[2] | tests[4], tests[0] & tests[2]]

    def law(x, y):
        return mg.where(x > 0.1, sympy.log(1 + x * x) / (2 + y * y), sympy.tanh(x * y) - x)

    def term(depth):
        if depth == 0:
            return rng.choice(terms)
        x, y = term(depth - 1), term(rng.randrange(depth))
        choice = mg.where(rng.choice(tests), x, y)
        return rng.choice([choice, choice, x + y, sympy.sin(x) * y, law(x, y), mg.where(x > 0.05, sympy.sqrt(x), y)])

    for name in ("first", "second", "third", "fourth"):
        terms.append(model.define(name, term(3)))
    for ends in ((a, b), (b, a), (c, b), (a, c)):
        model.current(*ends, 1e-3 * term(3))
        model.charge(*ends, 1e-12 * term(2))
    return model


@pytest.mark.parametrize("seed", range(10))
def test_random_models_keep_the_rules_and_their_values(seed):
    card, freeze = mg.Card(random_model(seed)).set(level=seed % 3, gain=0.3 + seed % 4 / 5), seed % 5 == 4
    path = export(card, freeze=freeze)
    assert_readable(path.read_text())
    assert_front_ends_accept(path)
    assert_same_as_reference(
        card, [{"a": 0.31, "b": -0.2, "c": 0.43}, {"a": -0.4, "b": 0.33, "c": 0.12}], freeze=freeze
    )


@pytest.mark.parametrize("seed", [10, 26, 28])
def test_the_slope_by_a_limited_voltage_survives_in_a_sum(seed):
    """Without a factor on $limit, OpenVAF loses it in these three."""
    card = mg.Card(random_model(seed)).set(level=seed % 3, gain=0.3 + seed % 4 / 5)
    assert_same_as_reference(card, [{"a": 0.11, "b": -0.3, "c": 0.23}])


def test_a_long_chain_of_choices_stays_shallow_and_right():
    model = mg.Model("chain")
    a, b = model.pins("a b")
    value = a - b
    for n in range(40):
        limit = model.parameter(f"limit{n}", 1 - n / 40)
        value = model.define(f"stage{n}", mg.where(a - b > limit if n % 3 else limit > 0, sympy.tanh(value), a - b))
    model.current(a, b, value)
    text = export(mg.Card(model)).read_text()
    assert_readable(text)
    assert " " * 52 + "stage" not in text
    assert_same_as_reference(mg.Card(model), [{"a": volts, "b": 0} for volts in (-1, 0.41, 0.77, 2)])


def test_a_gated_junction_is_limited_outside_its_gate_and_opposed_junctions_share_a_branch():
    model = mg.Model("gated")
    a, k, g = model.pins("a k g")
    for name, anode, cathode in (("forward", a, k), ("backward", k, a)):
        v = model.junction_voltage(name, anode, cathode, 1e-14)
        model.current(anode, cathode, mg.where(g - k > 0.5, mg.junction(1e-14, v / 0.026), 0))
    model.resistor(g, k, 1e3)
    card = mg.Card(model)
    assert_readable(export(card).read_text())
    for volts in (5, -5):
        circuit = mg.Circuit().voltage("v", "in", "0", volts).resistor("r", "in", "a", 100).voltage("vg", "g", "0", 1)
        circuit.device("x", card, "a 0 g")
        assert simulate(VACASK, circuit, None, ["v(a)"])["v(a)"] == pytest.approx(mg.solve(circuit)["v(a)"], rel=1e-7)


@pytest.mark.parametrize(
    ("given", "siemens"), [("", 2 + 4), ("size=9", 3 + 6), ("size=9 side=5", 5 + 10), ("side=2 twice=1 size=9", 2 + 1)]
)
def test_a_default_that_calls_a_function_still_follows_its_inputs(given, siemens):
    model = mg.Model("sized")
    a, b = model.pins("a b")
    root = model.parameter("side", sympy.sqrt(model.parameter("size", 4, instance=True)))
    model.current(a, b, (root + model.parameter("twice", 2 * root)) * (a - b))
    card = mg.Card(model)
    wrapper = mg.export(card, ".", to=["osdi"])[1].read_text()
    path = mg.export(card, "source", to=["veriloga"])[0]
    assert_readable(path.read_text())
    assert_front_ends_accept(path)
    assert "sqrt(" in wrapper and "side={side}" in wrapper
    Path("sized.osdi").write_bytes(openvaf.compile_as_written(path.read_text()))
    circuit = mg.Circuit().voltage("v", "a", "0", 1).device("x", card, "a 0")
    deck = VACASK.deck(mg.Bench("t", circuit, mg.OperatingPoint(), ["i(v)"]), {"x": "sized"})
    raw, _ = vacask.run_deck(Path.cwd(), deck.replace(") m_x", f") m_x {given}"))
    assert [value for name, value in raw.items() if "flow" in name] == [pytest.approx(-siemens)]


def test_descriptions_become_comments_and_stay_text():
    model = mg.Model("noted")
    a, b = model.pins("a b")
    drop = model.define("drop", a - b, "V", "Drop across the film")
    model.current(a, b, model.define("flow_rate", drop**3, "A", 'Odd */ text\nendmodule `include "x" /* \\'))
    path = export(mg.Card(model))
    assert re.search(r"drop = V\(br_a_b\); +// Drop across the film \[V\]", path.read_text())
    assert "Odd" in path.read_text() and "Odd" not in code_of(path.read_text())
    assert code_of(path.read_text()).count("endmodule") == 1
    assert_front_ends_accept(path)


def test_repeated_laws_are_functions_and_constants_have_names():
    text = export(mg.load("gummel_poon", "gaas_hbt")).read_text()
    for law, uses in (("current_law", 4), ("depletion_charge_law", 3), ("temperature_law", 20)):
        assert f"analog function real {law};" in text and len(re.findall(rf"\b{law}\(", text)) >= uses
    assert "vth = `K_BOLTZMANN / `Q_ELECTRON * t_dev;" in text and "tnom + `ZERO_CELSIUS" in text


def test_a_quotient_of_integer_parameters_is_not_rounded():
    model = mg.Model("ratio")
    a, b = model.pins("a b")
    top, bottom = model.parameter("top", 1, choices=(1, 2)), model.parameter("bottom", 2, choices=(1, 2))
    model.current(a, b, top / bottom * (a - b))
    assert_same_as_reference(mg.Card(model), [{"a": 1, "b": 0}])
