"""Value and slope of generated terms in mpmath, NumPy, C, ngspice and VACASK. Longer: --hypothesis-profile long."""

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from sympy import Abs, Max, Min, Piecewise, Rational, exp, log, sign, sqrt
from sympy.codegen.cfunctions import expm1, log1p

import modelgen as mg
from modelgen.compiler.routes import NGSPICE, NGSPICE_OSDI, VACASK
from tests.compiler.backends.test_osdi_source import SANITISERS, build_driver, driven, worst_slope_error
from tests.support import assert_reads_back, read_back, simulate, with_card

x, y, p = sympy.symbols("x y p", real=True)
MODES = (None, "ps", "lt", "hs", "ltpsa", "all")


def compare(expressions, at, third=3.0):
    """Each expression is the current into a pin of its own. Two inputs and a parameter are shared."""
    model = mg.Model("fuzz")
    inputs = model.pins("x y")
    symbols = {x: inputs[0], y: inputs[1], p: model.parameter("p", third)}
    outputs = model.pins(" ".join(f"o{n}" for n in range(len(expressions))))
    wanted = []
    with mpmath.workdps(120):
        for n, (pin, expression) in enumerate(zip(outputs, expressions, strict=True)):
            exact = sympy.lambdify(
                x, sympy.sympify(expression).subs({y: Rational(at[1]), p: Rational(third)}), "mpmath"
            )
            point = mpmath.mpf(at[0])
            value, slope = float(exact(point)), float(mpmath.diff(exact, point, direction=1, h=mpmath.mpf(10) ** -60))
            size = max(abs(value), abs(slope), 0.0 if at[0] else 1.0) or 1.0
            named = model.define(f"q{n}", sympy.sympify(expression).xreplace(symbols))
            model.current(0, pin, named / size)
            wanted.append((value / size, slope / size))
    circuit = mg.Circuit().voltage("x", "x", "0", at[0], ac=1).voltage("y", "y", "0", at[1])
    probes = [f"i(o{n})" for n in range(len(outputs))]
    for n in range(len(outputs)):
        circuit.voltage(f"o{n}", f"o{n}", "0")
    circuit.device("d", mg.Card(model), ["x", "y", *(f"o{n}" for n in range(len(outputs)))])
    build_driver(circuit.devices[0].card)
    size = 2 + len(outputs)
    (row,) = driven([[*at, *[0] * len(outputs)]])[1]
    in_c = -np.column_stack([row[2:size], row[2 * size :].reshape(-1, size)[2:size, 0]])
    assert in_c == pytest.approx(np.array(wanted), rel=1e-8, abs=1e-10), (expressions, at)
    exported = read_back(circuit.devices[0].card)
    for column, analysis in enumerate((mg.OperatingPoint(), mg.AC(1, 1, 1))):
        results = {"numpy": mg.solve(circuit, analysis), "vacask": simulate(VACASK, circuit, analysis, probes)}
        results["read back"] = mg.solve(with_card(circuit, exported), analysis)
        results |= {f"ngspice {mode}": simulate(NGSPICE, circuit, analysis, probes, mode=mode) for mode in MODES}
        for party, result in results.items():
            for probe, expected, expression in zip(probes, wanted, expressions, strict=True):
                found = np.real(result[probe][0])
                assert found == pytest.approx(expected[column], rel=1e-8, abs=1e-10), (party, column, expression, at)


KNOWN_TRAPS = [
    x**3,
    x**5,
    (x - 3) ** -3,
    x**p,
    -(x**2),
    Rational(1, 2) * x,
    (x**2 + 1) ** Rational(1, 3),
    ((x**2 + 2) ** 1.5 + 1) ** y,
    2**x,
    Abs(x),
    sign(x) * y,
    Min(x, y),
    Max(x, y, 0.1),
    exp(20 * x**2),
    expm1(1e-9 * x),
    log1p(1e-12 * x**2),
    1.23456789012345 * x,
    1e-40 * x / (1e-40 * x**2 + 3e-40),
    1e40 / (1e40 + 1e39 * x**2),
    1 / (1e-18 * exp(x)),
    log(1e-40 * (1 + x**2) + 1e-41 * p),
    sqrt(1e-40 * (2 + x**2) + 1e-41 * y**2),
    x - p * -y - (-p) ** 3,
    sympy.tanh(x) / sympy.cosh(y),
    sympy.atan(x) * sympy.asinh(x * y),
]


@pytest.mark.parametrize("at", [(-2.0, 0.5), (0.75, -1.5)])
def test_known_traps(at):
    compare(KNOWN_TRAPS, at)


def test_guards_hold_at_zero_after_terms_are_shared():
    shared = 1 / y + log(y**2)
    guarded = [Piecewise((x * shared, y > 0), (x, True)), Piecewise((x + shared**2, y < 0), (2 * x, True))]
    compare([*guarded, expm1(x), x**2, x**3 + x, Piecewise((x / p, sympy.Ne(p, 3)), (x, True))], (0.0, 0.0))


def test_a_first_power_keeps_its_slope_at_zero():
    compare([x**p], (0.0, 1.0), third=1.0)


UNARY = [
    sympy.sin,
    sympy.tanh,
    sympy.atan,
    Abs,
    lambda a: -(a**2),
    lambda a: a**3,
    lambda a: exp(3 * sympy.sin(a)),
    lambda a: log(2 + a**2),
    lambda a: (1 + a**2) ** Rational(1, 3),
    lambda a: expm1(1e-5 * sympy.atan(a)) * 1e5,
    lambda a: Piecewise((1 / a, a > 0.123), (a, True)),
    lambda a: sign(a + 0.0123) * a,
    lambda a: 1e-30 * a / (1e-30 * (1 + a**2) + 1e-31),
]
BINARY = [
    lambda a, b: a + b,
    lambda a, b: a - 1.1 * b,
    lambda a, b: a * b,
    lambda a, b: a / (1.5 + b**2),
    lambda a, b: Min(a, b + 0.0171),
    lambda a, b: Max(a, b + 0.0171),
    lambda a, b: (1.5 + sympy.sin(a)) ** sympy.cos(b),
]
TREES = st.recursive(
    st.sampled_from([x, x + 0.31, y, p * x, y - p]),
    lambda inner: (
        st.builds(lambda f, a: f(a), st.sampled_from(UNARY), inner)
        | st.builds(lambda f, a, b: f(a, b), st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=5,
)
SCALED = st.builds(lambda tree, decade: tree * 10.0**decade, TREES, st.integers(-40, 40))


@settings(max_examples=settings().max_examples // 12, phases=[Phase.generate])
@given(st.lists(SCALED, min_size=8, max_size=8), st.sampled_from([-1.7, -0.4, 0.6, 2.3]), st.sampled_from([-0.9, 1.3]))
def test_generated_expressions(expressions, first, second):
    compare(expressions, (first, second))


SECTIONS = st.lists(
    st.tuples(st.sampled_from([sympy.tanh, sympy.asinh, lambda v: v**3]), st.integers(1, 9)), min_size=2, max_size=3
)


def ladder(sections):
    """Nonlinear conductances and charges, heated."""
    model = mg.Model("ladder")
    top, bottom = model.pins("a b")
    kelvin = model.self_heating(rth=500, cth=1e-9)
    for n, (shape, size) in enumerate(sections):
        node, gain = model.node(f"n{n}"), model.parameter(f"g{n}", size * 1e-3, gt=0)
        model.resistor(top, node, model.parameter(f"r{n}", 10.0 * (size - 1), ge=0))
        model.current(node, bottom, model.define(f"i{n}", gain * 300 / kelvin * shape(node - bottom), "A"))
        model.charge(node, bottom, 1e-12 * size * (node - bottom + shape(node - bottom) / 3))
        top = node
    return mg.Card(model)


@settings(max_examples=settings().max_examples // 25, phases=[Phase.generate])
@given(SECTIONS, st.booleans())
def test_generated_models(sections, freeze):
    card = ladder(sections)
    result = mg.check(card, freeze=freeze)
    assert result.passed, result.failures
    assert_reads_back(card, freeze=freeze)


@pytest.mark.usefixtures("osdi_ngspice")
def test_generated_models_compiled():
    @settings(max_examples=settings().max_examples // 33, phases=[Phase.generate])
    @given(SECTIONS, st.booleans())
    def run(sections, freeze):
        card = ladder(sections)
        build_driver(card, *SANITISERS, freeze=freeze)
        assert worst_slope_error() < 1e-5
        result = mg.check(card, simulators="ngspice", exported="out", freeze=freeze)
        assert result.passed, result.failures
        assert NGSPICE_OSDI.name in {each.simulator for each in result.outcomes if each.verdict == "pass"}

    run()
