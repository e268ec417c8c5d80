"""Moves shared terms onto helper nodes, each a current source into 1 ohm."""

from dataclasses import dataclass, replace

from modelgen.backends.ngspice.cost import choose_helpers
from modelgen.backends.ngspice.magnitudes import Sizes, decade, sample
from modelgen.cards.card import Card
from modelgen.compiler.guards import Guard, common_guards
from modelgen.ir.algebra import add, apply, mul, sub, where
from modelgen.ir.equations import Branch, Equations, Node
from modelgen.ir.expr import CONDITIONS, GROUND, Expr, Stage, count_uses, voltage, walk

_GUARDED_PENALTY = 400  # a helper under a bias condition jumps, which costs Newton an iteration
_CURRENT_SCALE = 1e-6  # amperes per volt, so that ngspice's vntol stands for its abstol
_OFFSET_SPAN = 1e-4  # a term that falls below this share of its nominal value would lose digits to an offset


@dataclass(frozen=True)
class Helper(Branch):
    """The voltage of the node `plus` is `value`."""


def add_helpers(equations: Equations, card: Card) -> Equations:
    roots = equations.branch_expressions()
    guards, labels = common_guards(roots), equations.labels()
    switched = {expr: tuple(t for t in guard if t[0].stage > Stage.PARAMETER) for expr, guard in guards.items()}
    uses = count_uses(roots)
    penalties = {
        expr: _GUARDED_PENALTY if switched[expr] else 0.0
        for expr in uses
        if expr.args and expr.stage >= Stage.AMBIENT and expr.op not in CONDITIONS and _may_move(expr)
    }
    start = [expr for expr in penalties if uses[expr] > 1 or expr in labels]
    chosen = choose_helpers(roots, start, _convergence_witnesses(roots, switched), penalties)

    sizes = sample(roots, card)
    new: dict[Expr, Expr] = {}
    nodes, helpers = list(equations.nodes), []
    for expr in walk(equations.expressions(), lambda term: [*(c for c, _ in switched.get(term, ())), *term.args]):
        args = [new[arg] for arg in expr.args]
        new[expr] = mul(args[1], args[0]) if expr.op == "junction" else apply(expr.op, *args) if args else expr
        if expr in chosen:
            label = labels.get(expr)
            name = f"{label.name if label else 'h'}#{len(helpers)}"
            offset, scale = _offset_and_scale(sizes[expr], label.unit if label else "", expr.stage)
            value = _under_guard(mul(1 / scale, sub(new[expr], offset)), switched[expr], new)
            nodes.append(Node(name, "unknown"))
            helpers.append(Helper(name, GROUND, value))
            new[expr] = add(mul(scale, voltage(name, stage=expr.stage)), offset)
    rewritten = equations.map(new)
    quantities = tuple(q for q in rewritten.quantities if q.value.stage <= Stage.PARAMETER)
    return replace(rewritten, nodes=tuple(nodes), quantities=quantities, branches=(*helpers, *rewritten.branches))


def _may_move(expr: Expr) -> bool:
    """Newton extrapolates a helper beyond any clamp inside it, so the author's clamps stay where they are used."""
    while expr.op == "where" and expr.args[0].stage <= Stage.PARAMETER:
        expr = max(expr.args[1:], key=lambda arg: arg.stage)
    return expr.op not in ("min", "max", "floor")


def _convergence_witnesses(roots: list[Expr], switched: dict[Expr, Guard]) -> set[Expr]:
    """Junction voltages, and other exponents, as nodes of their own.

    ngspice tests only node voltages for convergence. On a 100 V rail, a junction that is still moving by kT/q each
    iteration would pass that test.
    """
    witnesses, watched = set(), set()
    for expr in walk(roots):
        if expr.op == "junction" or any(arg in watched for arg in expr.args):
            watched.add(expr)
        if expr.op == "junction" and GROUND not in expr.args[0].data:
            witnesses.add(expr)
        elif expr.op == "limexp" and expr.stage == Stage.BIAS and expr not in watched and not switched[expr]:
            leaves = [term for term in walk(expr.args) if term.op == "voltage" and term.stage == Stage.BIAS]
            witnesses.update(leaf for leaf in leaves if GROUND not in leaf.data)
    return witnesses


def _offset_and_scale(sizes: Sizes, unit: str, stage: Stage) -> tuple[float, float]:
    """With the offset, the all-zero first iterate stands for the unbiased device at 27 °C."""
    if stage == Stage.BIAS and unit in ("A", "W"):
        return 0.0, _CURRENT_SCALE
    size = abs(sizes.nominal)
    if size and sizes.smallest >= _OFFSET_SPAN * size:
        return float(f"{sizes.nominal:.4g}"), 1.0 if 1e-2 < size < 1e3 else decade(size)
    typical = size or sizes.largest
    return 0.0, decade(typical) if typical < 1e-3 or sizes.smallest > 1e3 else 1.0


def _under_guard(value: Expr, guard: Guard, new: dict[Expr, Expr]) -> Expr:
    for condition, outcome in reversed(guard):
        value = where(new[condition], value, 0) if outcome else where(new[condition], 0, value)
    return value
