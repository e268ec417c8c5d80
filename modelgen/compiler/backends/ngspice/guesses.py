"""Which terms may sit on a helper node.

Between iterations a helper holds a straight-line guess at its term, which may be far from anything the term can be.
That is harmless for a linear term, and for a current it is just what the circuit asks for. A guess at a gain or a
resistance throws the DC solution off, so such terms stay written out wherever static currents use them.
"""

from collections.abc import Collection

from modelgen.compiler.backends.ngspice.magnitudes import bounds
from modelgen.compiler.backends.ngspice.own_operations import FAR, FLAGS, TRACKING
from modelgen.compiler.backends.ngspice.shaping import flows_of
from modelgen.compiler.backends.ngspice.terms import is_linear_step
from modelgen.compiler.passes.guards import Guard, common_guards
from modelgen.core.card import Card
from modelgen.core.ir.algebra import is_switch
from modelgen.core.ir.equations import Current, Equations, Role
from modelgen.core.ir.expr import Expr, Stage, build, const, walk
from modelgen.core.ir.operation import CONDITIONS

SINGULAR_OPERAND = {"div": 1, "log": 0, "sqrt": 0, "pow": 0, "power": 0}
_UNBOUNDED = frozenset({"exp", "sinh", "cosh", "tan", "asin", "acos"})


def static_terms(equations: Equations, with_heat: bool = True) -> list[Expr]:
    """A lagged value has no slopes while they matter, so what it is made of does not steer the DC solution."""
    currents = (
        b.value for b in equations.select(Current) if with_heat or equations.node_of(b).role is not Role.THERMAL
    )
    return walk(currents, lambda term: () if term.op == "lagged" else term.args)


def risky_terms(equations: Equations, safe: Collection[Expr]) -> set[Expr]:
    """The terms of static currents that a guess would spoil, apart from those known to be `safe`."""
    harmless, paced = {*safe, *flows_of(equations)}, set[Expr]()
    for expr in static_terms(equations):
        changing = [arg for arg in expr.args if arg.stage == expr.stage]
        if expr.op == "paced" or (expr.stage == Stage.THERMAL and changing and paced.issuperset(changing)):
            paced.add(expr)
        linear = expr.op == "voltage" or is_linear_step(expr) or (expr.op == "mul" and len(changing) == 1)
        if expr in paced or expr.op in TRACKING or (linear and harmless.issuperset(changing)):
            harmless.add(expr)
    currents = (branch.value for branch in equations.select(Current))
    exposed = walk(currents, lambda term: () if _is_bounded(term) or term.op == "lagged" else term.args)
    return {expr for expr in exposed if expr.stage >= Stage.THERMAL and expr not in harmless}


def _is_bounded(expr: Expr) -> bool:
    """Between two bounds, even a wild guess is a value that the term can take."""
    if expr.op == "clamp":
        return expr.stage == Stage.BIAS and expr.args[2] is not const(FAR)
    clamped = expr.stage == Stage.BIAS and expr.op == "min" and expr.args[0].op == "max"
    return clamped and max(expr.args[1].stage, expr.args[0].args[1].stage) < Stage.BIAS


def copy_for_other_uses(equations: Equations, risky: Collection[Expr], untouched: Collection[Expr]) -> Equations:
    """Charges and noise do not steer the DC solution, so they may read a guess at a term that currents write out."""

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr in untouched or not args:
            return expr
        copied = (arg in risky and arg.op not in CONDITIONS for arg in expr.args)
        return build(expr.op, *(build("copy", arg) if copy else arg for arg, copy in zip(args, copied, strict=True)))

    return equations.rewritten(rule)


def may_move(expr: Expr) -> bool:
    """A guess would overshoot a clamp, so clamps stay where they are used."""
    if expr.stage < Stage.AMBIENT or expr in FLAGS or expr.op in (*CONDITIONS, "reciprocal_of_zero", "floor"):
        return False
    if (expr.op, expr.stage) == ("voltage", Stage.THERMAL):
        return False
    while is_switch(expr):
        expr = max(expr.args[1:], key=lambda arg: arg.stage)
    if expr.op == "usually":
        return expr.args[0].op == "lt"  # a current under a test of its guess
    return expr.op not in ("min", "max", "clamp", "noise_gain")


def helper_guards(roots: list[Expr], exponentials: Collection[Expr], card: Card) -> dict[Expr, Guard]:
    """The conditions under which each term's helper is computed.

    A helper jumps where a condition of the bias changes. So an exponential is computed at every bias, and so is any
    term that has no singularity.
    """
    intervals, by_bias = bounds(roots, card), common_guards([*roots, *exponentials])
    everywhere: set[Expr] = set()
    for expr in walk(roots):
        low, high = intervals[expr.args[SINGULAR_OPERAND[expr.op]]] if expr.op in SINGULAR_OPERAND else (1, 1)
        polynomial = expr.op == "pow" and expr.args[1].op == "const" and expr.args[1].data in (2, 3, 4)
        regular = expr.op not in _UNBOUNDED and (polynomial or not low <= 0 <= high)
        unguarded = all(test.stage <= Stage.PARAMETER for test, _ in by_bias[expr])
        if unguarded or (regular and everywhere.issuperset(expr.args)):
            everywhere.add(expr)

    def holds(expr: Expr, test: tuple[Expr, bool]) -> bool:
        return test[0].stage <= Stage.PARAMETER or (expr not in everywhere and test in by_bias[expr])

    return {expr: tuple(t for t in guard if holds(expr, t)) for expr, guard in common_guards(roots).items()}
