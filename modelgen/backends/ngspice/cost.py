"""Chooses the terms that get a helper node, from a model of what ngspice spends on a B source.

ngspice walks a source's whole tree on every iteration, then one more tree for each node voltage in it, and shares
nothing between them. A helper node computes a term once, but adds a row to the matrix. Costs are in tree nodes.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from modelgen.ir.expr import CONDITIONS, GROUND, Expr, Stage, walk

_SOURCE, _HELPER_ROW, _MATRIX_ENTRY = 8, 20, 5
_CALLS = {"exp": 8, "log": 4, "pow": 7, "power": 7, "tan": 6, "tanh": 5, "sinh": 6, "cosh": 6, "sqrt": 2}
_PASSES = 2


@dataclass(frozen=True)
class _Tree:
    value: float
    slopes: dict[object, float]  # the cost of the derivative by each variable
    linear: bool = False

    @property
    def as_source(self) -> float:
        work = 0 if self.linear else _SOURCE + self.value + sum(self.slopes.values())
        return work + _MATRIX_ENTRY * len(self.slopes)


def _tree(expr: Expr, args: list[_Tree]) -> _Tree:
    if expr.op == "voltage":
        nodes = [name for name in expr.data if name != GROUND]
        return _Tree(2 * len(nodes) - 1, dict.fromkeys(nodes, 1), linear=True)
    if expr.stage <= Stage.PARAMETER:
        return _Tree(1, {})
    if not args:
        return _Tree(3 if expr.op == "ambient" else 9, {})
    a, b = args[0], args[-1]
    value = 1 + sum(arg.value for arg in args) + _CALLS.get(expr.op, 0)
    fixed = [arg.stage <= Stage.PARAMETER for arg in expr.args]
    if expr.op in CONDITIONS or expr.op == "floor":
        return _Tree(value + 1, {})
    if expr.op == "junction":
        return args[0]
    if expr.op in ("where", "min", "max"):
        test = 0 if expr.op == "where" and fixed[0] else a.value + 1 if expr.op == "where" else value + 2
        then = args[-2]
        slopes = {v: test + max(then.slopes.get(v, 1), b.slopes.get(v, 1)) for v in then.slopes | b.slopes}
        linear = not test and all(t.linear or x.op == "const" for t, x in zip(args[1:], expr.args[1:], strict=True))
        return _Tree(test + max(then.value, b.value) if expr.op == "where" else value, slopes, linear)
    if expr.op in ("limexp", "abs"):
        value = 2 * a.value + 8
    if expr.op in ("add", "sub", "neg"):
        extra, linear = [0.0] * len(args), all(arg.linear for arg in args)
    elif expr.op == "mul" or (expr.op == "div" and fixed[1]):
        extra, linear = [b.value + 1, a.value + 1], any(fixed) and (a.linear or b.linear)
    elif expr.op == "div":
        extra, linear = [2 * b.value + 9, value + 9], False
    else:
        extra, linear = [value + 2] * len(args), False
    slopes = {}
    for arg, overhead in zip(args, extra, strict=True):
        for v, cost in arg.slopes.items():
            slopes[v] = slopes.get(v, -1) + 1 + cost + overhead
    if all(cost == 1 for arg in args for cost in arg.slopes.values()) and any(fixed) and expr.op == "mul":
        slopes = dict.fromkeys(slopes, 1)  # ngspice folds a constant slope as it parses
    return _Tree(value, slopes, linear)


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
        return _Tree(3, {expr: 1}, linear=True) if expr in helpers else trees[expr]

    def cost_of(terms: list[Expr]) -> float:
        total = 0.0
        for expr in terms:
            trees[expr] = _tree(expr, [as_operand(arg) for arg in expr.args])
            total += trees[expr].as_source + _HELPER_ROW + penalties.get(expr, 0) if expr in helpers else 0
            total += as_operand(expr).as_source if expr in sources else 0
        return total

    cost_of(order)
    for _ in range(_PASSES):
        for expr in (expr for expr in order if expr in penalties and expr not in forced):

            def reached(term: Expr, origin: Expr = expr) -> list[Expr]:
                return users[term] if term is origin or term not in helpers else []

            affected = sorted(walk([expr], reached), key=position.__getitem__)
            before = cost_of(affected)
            helpers ^= {expr}
            if cost_of(affected) >= before:
                helpers ^= {expr}
                cost_of(affected)
    return helpers
