"""A SymPy call on named quantities gives what it gives on the expressions themselves, or is refused."""

import time
from types import SimpleNamespace

import pytest
import sympy as sp

import modelgen as mg
from modelgen.core.ir.evaluate import evaluate
from modelgen.simulation.solver.numeric_device import reader
from tests.support import in_both_simulators, simulate

POINT = {"d": 0.9, "g": 0.4, "s": 0.1, "dt": 7.0}
X = sp.Symbol("x", real=True)


def device(named):
    """The same terms, with or without their names."""
    model = mg.Model("m")
    d, g, s = model.pins("d g s")
    k = model.parameter("k", 2)
    name = model.define if named else lambda _, value: value
    vgs = name("vgs", g - s)
    line = name("line", 3 * k * vgs + 1)
    ids = name("ids", line**2 * sp.tanh(d - s))
    return SimpleNamespace(model=model, d=d, g=g, s=s, k=k, vgs=vgs, line=line, ids=ids, gain=name("gain", k * d))


def value(model, term):
    expr = model._draft.translate.number(term)
    read = reader(POINT, 300.0)
    numbers = {"k": 2.0, "rth": 10.0, "dtemp": 0.0}
    return evaluate([expr], lambda leaf: numbers[leaf.data] if leaf.op == "parameter" else read(leaf))[expr]


TRUE = [
    lambda m: sp.diff(m.ids, m.g),
    lambda m: m.ids.diff(m.s, 2),
    lambda m: sp.diff(m.ids * m.g + sp.exp(m.line), m.g, m.d),
    lambda m: sp.diff(m.ids, (m.k, 2)),
    lambda m: mg.ddx(sp.Abs(m.ids) + sp.Max(m.line, 0), m.g),
    lambda m: sp.Derivative(m.ids, m.g),
    lambda m: (2 * sp.Derivative(m.ids, m.g)).doit(),
    lambda m: sp.Matrix([m.ids, m.line]).jacobian([m.g, m.d]).det(),
    lambda m: sp.Matrix([m.ids]).diff(m.g)[0],
    lambda m: sp.hessian(m.ids, [m.g, m.d])[0, 1],
    lambda m: sp.derive_by_array(m.ids, [m.g])[0],
    lambda m: sp.Piecewise((m.ids, m.vgs > 0), (0, True)).diff(m.g),
    lambda m: m.ids.subs(m.g, 0),
    lambda m: m.ids.subs(m.g, 2 * m.g),
    lambda m: m.ids.subs(m.g, m.line),
    lambda m: (m.ids + m.g).subs({m.d: m.s, m.s: m.d}, simultaneous=True),
    lambda m: m.ids.subs([(m.g, m.d), (m.d, 2)]),
    lambda m: m.ids.subs(m.d - m.s, 1),
    lambda m: m.ids.subs(sp.tanh, sp.sin),
    lambda m: m.ids.xreplace({m.g: m.d, m.d: m.g}),
    lambda m: float(m.ids.subs({m.g: 1, m.d: 2, m.s: 0, m.k: 3})),
    lambda m: sp.Matrix([m.ids]).subs(m.g, 1)[0],
    lambda m: float(m.ids.evalf(subs={m.g: 1, m.d: 2, m.s: 0, m.k: 3})),
    lambda m: sp.Derivative(m.ids, m.g).subs(m.g, 0),
    lambda m: sp.Lambda(m.g, m.ids)(1),
    lambda m: int(m.g in (2 * m.ids).free_symbols and m.g in m.ids.free_symbols),
    lambda m: sp.simplify(m.ids / m.line + m.g),
    lambda m: sp.collect(sp.expand((m.line + m.g) ** 2), m.g),
    lambda m: sp.factor(m.line**2 - m.g**2),
    lambda m: sp.Matrix([m.ids, 1]).dot(sp.Matrix([m.g, m.g])),
    # The name does not hide the variable, so it is the constant that SymPy takes it for.
    lambda m: sp.integrate(m.gain * m.g, m.g),
    lambda m: sp.integrate(m.line * X, (X, 0, m.g)),
    lambda m: sp.solve(m.gain * m.g - 1, m.g)[0],
    lambda m: sp.series(m.gain * sp.exp(m.g), m.g, 0, 3).removeO(),
    lambda m: (m.gain * m.g).coeff(m.g),
]
REFUSED = [
    lambda m: sp.integrate(m.line, m.g),
    lambda m: (2 * m.line).integrate((m.g, 0, 1)),
    lambda m: sp.integrate(m.line),
    lambda m: sp.Integral(m.line, m.g).doit(),
    lambda m: sp.Matrix([m.line]).integrate(m.g),
    lambda m: sp.series(m.ids, m.g, 0, 2),
    lambda m: m.ids.series(m.g),
    lambda m: m.ids.series(),
    lambda m: m.ids.nseries(m.g),
    lambda m: m.ids.taylor_term(1, m.g),
    lambda m: m.ids.as_leading_term(m.g),
    lambda m: m.ids.leadterm(m.g),
    lambda m: sp.limit(m.ids, m.g, 0),
    lambda m: m.ids.limit(m.g, 0),
    lambda m: sp.Limit(m.ids, m.g, 0).doit(),
    lambda m: sp.Subs(m.ids, m.g, 0).doit(),
    lambda m: sp.solve(m.line - m.g, m.g),
    lambda m: sp.solve([m.line, m.gain - 1], [m.g, m.d]),
    lambda m: sp.solve(sp.Eq(m.line, 2)),
    lambda m: sp.solveset(m.line, m.g),
    lambda m: sp.linsolve([m.line], m.g),
    lambda m: sp.nsolve(m.line, m.g, 0),
    lambda m: sp.roots(m.line, m.g),
    lambda m: m.line.coeff(m.g),
    lambda m: (m.line + m.g**2).coeff(m.g**2),
    lambda m: m.line.coeff(m.g, 0),
    lambda m: sp.collect(m.line + m.g, m.g, evaluate=False),
    lambda m: m.line.as_independent(m.g),
    lambda m: m.line.as_coefficient(m.g),
    lambda m: sp.Poly(m.line, m.g),
    lambda m: m.line.as_poly(m.g),
    lambda m: sp.degree(m.line, m.g),
    lambda m: m.line.has(m.g),
    lambda m: m.line.is_constant(m.g),
    lambda m: m.ids.replace(m.g, m.d),
    lambda m: m.ids.replace(sp.tanh, sp.sin),
    lambda m: (2 * m.ids).replace(sp.tanh, sp.sin),
    lambda m: sp.summation(m.line, (m.k, 0, 3)),
    lambda m: sp.residue(1 / m.line, m.g, 0),
    lambda m: sp.maximum(m.line, m.g),
    lambda m: sp.laplace_transform(m.line, m.g, X),
    lambda m: sp.lambdify([m.g], m.line),
    lambda m: sp.limit(mg.expm1(m.g) / m.g, m.g, 0),
    lambda m: sp.series(mg.where(m.g > 0, m.g, 0), m.g),
    lambda m: sp.limit(mg.expm1(X) / X, X, 0),
    lambda m: sp.series(mg.softplus(m.g)),
    lambda m: sp.integrate(mg.softplus(m.g), m.g),
    lambda m: sp.diff(sp.tanh(m.g - m.s), m.vgs),
    lambda m: mg.ddx(m.vgs * m.model.define("again", m.g - m.s), m.vgs),
    lambda m: sp.integrate(m.g - m.s, m.vgs),
    lambda m: mg.ddx(m.ids, m.g - m.s),
    lambda m: m.model.delay("late", m.ids, 1e-9).subs(m.g, 0),
    lambda m: sp.integrate(m.model.junction_voltage("vj", m.g, m.s, 1e-14), m.g),
    lambda m: sp.series(m.model.define("vt", 2 * m.model.temperature()), m.model.temperature(), 300),
]


def line_of(call):
    return call.__code__.co_firstlineno


@pytest.mark.parametrize("call", TRUE, ids=line_of)
def test_the_result_is_that_of_the_expression_written_out(call):
    named, plain = device(True), device(False)
    assert value(named.model, call(named)) == pytest.approx(value(plain.model, call(plain)), rel=1e-12)


@pytest.mark.parametrize("call", REFUSED, ids=line_of)
def test_a_call_that_cannot_see_inside_is_refused_at_its_line(call):
    with pytest.raises(mg.InputError) as refusal:
        call(device(True))
    assert refusal.value.place == f"{__file__}:{line_of(call)}"


def test_a_named_quantity_may_be_the_variable():
    m = device(True)
    assert value(m.model, m.ids.diff(m.vgs)) == pytest.approx(value(m.model, m.ids.diff(m.g)))
    assert value(m.model, m.ids.subs(m.vgs, 0)) == pytest.approx(float(sp.tanh(0.8)))
    assert value(m.model, sp.integrate(m.gain * m.vgs, m.vgs)) == pytest.approx(1.8 * 0.3**2 / 2)


def test_junction_voltages_temperatures_and_delays_have_their_slopes():
    m = device(True)
    kelvin = m.model.self_heating()
    vj = m.model.junction_voltage("vj", m.g, m.s, 1e-14, polarity=-1)
    law = m.model.define("law", vj * m.model.define("square", kelvin**2))
    assert value(m.model, law.diff(m.g)) == pytest.approx(-(307**2))
    assert value(m.model, law.diff(vj)) == pytest.approx(307**2)
    for variable in (kelvin, m.model._draft.thermal.rise):
        assert value(m.model, law.diff(variable)) == pytest.approx(-0.3 * 2 * 307)
    assert value(m.model, law.subs(kelvin, 10)) == pytest.approx(-30)
    assert value(m.model, m.model.delay("late", m.line, 1e-9).diff(m.g)) == pytest.approx(6)


@pytest.mark.parametrize(
    "function",
    [
        *(mg.expm1, mg.log1p, mg.softplus, mg.logcosh, mg.limited_exp),
        lambda x: mg.atanh(x / 4),
        lambda x: mg.limited_exp(x, knee=1),
        lambda x: mg.junction(1e-3, x),
        lambda x: mg.power(x, x) + mg.power(x, 1.5),
        lambda x: mg.minimum(x, 9) * mg.maximum(x, 9),
        lambda x: mg.where(x > 1, x**2, sp.sqrt(-x)),
    ],
)
@pytest.mark.parametrize("order", [1, 2])
def test_our_own_functions_have_their_slopes(function, order):
    m = device(True)
    lower = sp.diff(m.model.define("f", function(m.line)), m.g, order - 1)
    above, below = (value(m.model, lower.subs(m.g, m.g + step)) for step in (1e-6, -1e-6))
    assert value(m.model, lower.diff(m.g)) == pytest.approx((above - below) / 2e-6, rel=1e-6, abs=1e-6)


def test_two_models_may_give_one_name_two_meanings():
    for factor in (2, 3):
        model = mg.Model("m")
        (a,) = model.pins("a")
        assert (5 * model.define("x", factor * a)).diff(a) == 5 * factor


def test_a_long_chain_takes_linear_time():
    def seconds(length):
        start, m = time.process_time(), device(True)
        x = m.g
        for index in range(length):
            x = m.model.define(f"x{index}", (x + sp.sin(x)) / 2)
        slope, above, below = (value(m.model, f) for f in (x.diff(m.g), x.subs(m.g, 0.4001), x.subs(m.g, m.g - 1e-4)))
        assert slope == pytest.approx((above - below) / 2e-4, rel=1e-5)
        return time.process_time() - start

    assert seconds(240) < 20 * seconds(30)


@in_both_simulators
def test_a_transconductance_from_diff_reaches_the_simulators(route):
    model = mg.Model("m")
    d, g, out = model.pins("d g out")
    ids = model.define("ids", 0.1 * (1 + sp.tanh(g)) * sp.tanh(d))
    model.current(0, out, model.define("gm", sp.diff(ids, g)))
    circuit = mg.Circuit().voltage("v", "d", "0", 1).resistor("r", "o", "0", 1).device("x", mg.Card(model), "d 0 o")
    assert simulate(route, circuit, None, ["v(o)"])["v(o)"] == pytest.approx(0.0761594156)
