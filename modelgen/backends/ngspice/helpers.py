"""Moves terms onto helper nodes, each a current into 1 ohm: to compute them once, and to guide Newton's method.

Between iterations a helper holds a straight-line guess at its term, which may be far from anything the term can be.
That is harmless for a linear term, and for a current it is just what the circuit asks for. A guess at a gain or a
resistance throws the DC solution off, so such terms stay written out wherever static currents use them.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

from modelgen.backends.ngspice.cost import choose_helpers
from modelgen.backends.ngspice.magnitudes import Sizes, decade, sample
from modelgen.backends.ngspice.terms import is_linear_step
from modelgen.cards.card import Card
from modelgen.compiler.guards import Guard, common_guards
from modelgen.ir.algebra import add, apply, mul, sub, where
from modelgen.ir.equations import Branch, Current, Equations, Node
from modelgen.ir.expr import CONDITIONS, GROUND, Expr, Stage, build, count_uses, voltage, walk

# Tree nodes that a helper must save if it may cost Newton iterations. Temperatures are paced, so they risk less.
_RISK_PENALTY = {Stage.BIAS: 1000, Stage.THERMAL: 120}
_OFFSET_SPAN = 1e-4  # a term that falls below this share of its nominal value would lose digits to an offset
_SINGULAR_OPERAND = {"div": 1, "log": 0, "sqrt": 0, "pow": 0, "power": 0}


@dataclass(frozen=True)
class Helper(Branch):
    """The voltage of the node `plus` is `value`."""


def add_helpers(equations: Equations, card: Card) -> Equations:
    roots, labels = equations.branch_expressions(), equations.labels()
    static = dict.fromkeys(walk(branch.value for branch in equations.select(Current)))
    # An exponential's helper lets its knee follow the current. Its exponent's is a witness: ngspice tests only node
    # voltages for convergence, and on a 100 V rail a junction that still moves by kT/q would pass.
    exponentials = dict.fromkeys(expr for expr in static if expr.op == "limexp" and expr.stage == Stage.BIAS)
    forced = {*exponentials, *(expr.args[0] for expr in exponentials)}
    guards = _guards(roots, list(exponentials))
    uses = count_uses(roots)
    risky = _risky(equations, static, forced) | {
        e for e in uses if any(t[0].stage > Stage.PARAMETER for t in guards[e])
    }
    penalties = {expr: _RISK_PENALTY.get(expr.stage, 0) * (expr in risky) for expr in uses if _may_move(expr)}
    start = [expr for expr in penalties if expr.args and (uses[expr] > 1 or expr in labels)]
    chosen = choose_helpers(roots, start, forced, penalties)

    # With no offset an exponent starts at 0, so the first iteration sees every junction conducting.
    singular = [expr.args[_SINGULAR_OPERAND[expr.op]] for expr in uses if expr.op in _SINGULAR_OPERAND]
    needs_offset = {*static, *walk(singular, lambda term: () if term in chosen else term.args)} - forced
    sizes = sample(roots, card)
    new: dict[Expr, Expr] = {}
    nodes, helpers = list(equations.nodes), list[Helper]()
    for expr in walk(equations.expressions(), lambda term: [*(c for c, _ in guards.get(term, ())), *term.args]):
        args = [new[arg] for arg in expr.args]
        new[expr] = apply(expr.op, *args) if args else expr
        if expr in chosen:
            name = f"{labels[expr].name if expr in labels else 'h'}#{len(helpers)}"
            offset = _offset(sizes[expr]) if expr in needs_offset else 0.0
            scale = 1.0 if expr in static and expr.stage == Stage.BIAS else _scale(sizes[expr])
            value = build("tracking_exp", args[0], voltage(name)) if expr in exponentials else new[expr]
            nodes.append(Node(name, "unknown"))
            helpers.append(Helper(name, GROUND, _under_guard(mul(1 / scale, sub(value, offset)), guards[expr], new)))
            new[expr] = add(mul(scale, voltage(name, stage=expr.stage)), offset)
    rewritten = equations.map(new)
    quantities = tuple(q for q in rewritten.quantities if q.value.stage <= Stage.PARAMETER)
    return replace(rewritten, nodes=tuple(nodes), quantities=quantities, branches=(*helpers, *rewritten.branches))


def _guards(roots: list[Expr], always_computed: list[Expr]) -> dict[Expr, Guard]:
    """An exponential is computed at every bias, so that its helper never jumps."""
    by_bias = common_guards(roots + always_computed)
    return {
        expr: tuple(test for test in guard if test[0].stage <= Stage.PARAMETER or test in by_bias[expr])
        for expr, guard in common_guards(roots).items()
    }


def _risky(equations: Equations, static: Collection[Expr], forced: set[Expr]) -> set[Expr]:
    flows = [q.value for q in equations.quantities if q.unit in ("A", "W")] + [
        b.value for b in equations.select(Current)
    ]
    harmless = {*forced, *flows, *(expr for expr in static if expr.op == "limexp")}
    for expr in static:
        scaled = expr.op == "mul" and min(arg.stage for arg in expr.args) < expr.stage
        of_harmless = all(arg in harmless or arg.stage < expr.stage for arg in expr.args)
        if of_harmless and (expr.op == "voltage" or scaled or is_linear_step(expr)):
            harmless.add(expr)
    return {expr for expr in static if expr.stage >= Stage.THERMAL and expr not in harmless}


def _may_move(expr: Expr) -> bool:
    """A guess would overshoot a clamp, so clamps stay where they are used; and a last iterate must be read directly."""
    if (
        expr.stage < Stage.AMBIENT
        or expr.op in (*CONDITIONS, "gmin")
        or (expr.op, expr.stage) == ("voltage", Stage.THERMAL)
    ):
        return False
    while expr.op == "where" and expr.args[0].stage <= Stage.PARAMETER:
        expr = max(expr.args[1:], key=lambda arg: arg.stage)
    return expr.op not in ("min", "max", "noise_gain") and all(term.op != "floor" for term in (expr, *expr.args))


def _offset(sizes: Sizes) -> float:
    """With its offset, a helper's first iterate of 0 stands for the unbiased device at 27 °C."""
    return float(f"{sizes.nominal:.4g}") if sizes.smallest >= _OFFSET_SPAN * abs(sizes.nominal) else 0.0


def _scale(sizes: Sizes) -> float:
    """Keeps a helper's voltage within sight of ngspice's tolerances, and its matrix entries within reach of a pivot."""
    return decade(sizes.largest) if sizes.largest < 1e-3 else decade(sizes.smallest) if sizes.smallest > 1e3 else 1.0


def _under_guard(value: Expr, guard: Guard, new: dict[Expr, Expr]) -> Expr:
    for condition, outcome in reversed(guard):
        value = where(new[condition], value, 0) if outcome else where(new[condition], 0, value)
    return value
