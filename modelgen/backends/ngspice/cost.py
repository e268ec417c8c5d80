"""Chooses the terms that get a helper node, from a model of what ngspice spends on a B source.

ngspice walks a source's whole tree on every iteration, then one more tree for each node voltage in it, and shares
nothing between them. A helper node computes a term once, but adds a row to the matrix. Costs are in tree nodes,
each of which takes about as long as any other, be it a sum or a logarithm.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

from modelgen.backends.ngspice.terms import is_linear_step
from modelgen.ir.expr import CONDITIONS, GROUND, Expr, Stage, walk

_HELPER_ROW, _MATRIX_ENTRY = 5, 2
_PASSES = 3


@dataclass(frozen=True)
class _Tree:
    value: float
    slopes: dict[object, float]  # the cost of the derivative by each variable
    as_source: float  # less than the trees' sum where linear terms become G elements


def _whole(value: float, slopes: dict[object, float]) -> _Tree:
    return _Tree(value, slopes, 1 + value + sum(slopes.values()) + _MATRIX_ENTRY * len(slopes))


def _tree(expr: Expr, args: list[_Tree]) -> _Tree:
    if expr.op == "voltage":
        nodes = [name for name in expr.data if name != GROUND]
        return _Tree(2 * len(nodes) - 1, dict.fromkeys(nodes, 1), _MATRIX_ENTRY)
    if expr.stage <= Stage.PARAMETER:
        return _Tree(1, {}, 0)
    if not args:
        return _whole(1 if expr.op == "celsius" else 9, {})
    value, slopes = _operation(expr, args)
    return _Tree(value, slopes, sum(arg.as_source for arg in args)) if is_linear_step(expr) else _whole(value, slopes)


def _operation(expr: Expr, args: list[_Tree]) -> tuple[float, dict[object, float]]:
    a, b = args[0], args[-1]
    value = 1 + sum(arg.value for arg in args)
    fixed = [arg.stage <= Stage.PARAMETER for arg in expr.args]
    if expr.op in CONDITIONS or expr.op in ("floor", "noise_gain"):
        return value + 1, {}
    if expr.op in ("where", "min", "max"):
        test = value + 2 if expr.op != "where" else 0 if fixed[0] else a.value + 1
        then = args[-2]
        slopes = {v: test + max(then.slopes.get(v, 1), b.slopes.get(v, 1)) for v in then.slopes | b.slopes}
        return test + max(then.value, b.value) if expr.op == "where" else value, slopes
    if expr.op in ("limexp", "abs"):
        value = 2 * a.value + 5
    elif expr.op in ("exp", "log"):
        value += 3
    if expr.op in ("add", "sub", "neg"):
        extra = [0.0] * len(args)
    elif expr.op == "mul" or (expr.op == "div" and fixed[1]):
        extra = [b.value + 1, a.value + 1]
    elif expr.op == "div":
        extra = [2 * b.value + 6, value + 6]
    else:
        extra = [value + 3] * len(args)
    slopes = {}
    for arg, overhead in zip(args, extra, strict=True):
        for v, cost in arg.slopes.items():
            # ngspice folds constants as it parses, so a slope of 1 costs nothing to multiply by.
            own = cost + overhead if cost > 1 or expr.op not in ("mul", "div") else max(overhead - 1, 1)
            slopes[v] = slopes.get(v, -1) + 1 + own
    return value, slopes


def choose_helpers(
    roots: list[Expr], start: Collection[Expr], forced: Collection[Expr], penalties: Mapping[Expr, float]
) -> set[Expr]:
    """From the helpers in `start`, add or remove one at a time while that lowers the cost.

    Only the terms in `penalties` may change, and each pays its penalty on top of its row.
    """
    order = walk(roots)
    position = {expr: index for index, expr in enumerate(order)}
    users: dict[Expr, list[Expr]] = {expr: [] for expr in order}
    for expr in order:
        for arg in expr.args:
            users[arg].append(expr)
    helpers, sources = {*start, *forced}, set(roots)
    trees: dict[Expr, _Tree] = {}

    def as_operand(expr: Expr) -> _Tree:
        return _Tree(1.5, {expr: 1}, _MATRIX_ENTRY) if expr in helpers else trees[expr]

    def cost_of(terms: list[Expr]) -> float:
        total = 0.0
        for expr in terms:
            trees[expr] = _tree(expr, [as_operand(arg) for arg in expr.args])
            total += trees[expr].as_source + _HELPER_ROW + penalties.get(expr, 0) if expr in helpers else 0
            total += as_operand(expr).as_source if expr in sources else 0
        return total

    def reached(origin: Expr, term: Expr) -> list[Expr]:
        return users[term] if term is origin or term not in helpers else []

    cost_of(order)
    for _ in range(_PASSES):
        for expr in (expr for expr in order if expr in penalties and expr not in forced):
            affected = sorted(walk([expr], partial(reached, expr)), key=position.__getitem__)
            before = cost_of(affected)
            helpers ^= {expr}
            if cost_of(affected) >= before:
                helpers ^= {expr}
                cost_of(affected)
    return helpers
