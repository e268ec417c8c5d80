"""Chooses the terms that get a helper node, from a model of what ngspice spends on a B source.

ngspice walks a source's whole tree on every iteration, then one more tree for each node voltage in it, and shares
nothing between them. A helper node computes a term once, but adds a row to the matrix. Costs are in tree nodes,
most of which take about as long as any other.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

from modelgen.compiler.backends.ngspice.magnitudes import CardValues
from modelgen.compiler.backends.ngspice.terms import is_linear_step
from modelgen.core.ir.algebra import is_switch
from modelgen.core.ir.expr import GROUND, Expr, Stage, walk
from modelgen.core.ir.operation import CONDITIONS

_HELPER_ROW, _SOURCE, _MATRIX_ENTRY = 5, 8, 2.5
_PASSES = 4
_LONGEST_SOURCE = 4000  # terms, as printed
_DEEPEST_SOURCE = 48  # operations; a deeper tree's derivatives, and the search for its helpers, grow with its square
# For a function of x, as the dialect writes it: how often its tree holds x and how many other nodes, then the same
# for its slope.
_FUNCTIONS = {
    **dict.fromkeys(("exp", "limexp", "junction_exp", "junction_limexp"), (2, 4, 2, 4)),
    "clamp": (1, 1, 1, 1),
    "distance": (1, 1, 1, 1),
    **dict.fromkeys(("pow", "power"), (1, 5, 1, 8)),
    "sqrt": (1, 3, 2, 12),
    "log": (1, 4, 2, 10),
    "abs": (2, 5, 1, 5),
}
_OTHER_FUNCTION = (1, 2, 1, 9)


@dataclass(frozen=True)
class _Tree:
    value: float
    slopes: Mapping[object, float]  # the cost of the derivative by each variable: 1 if it is constant, 0 if it is zero
    as_source: float  # less than the trees' sum where linear terms become G elements


def _whole(value: float, slopes: Mapping[object, float]) -> _Tree:
    return _Tree(value, slopes, _SOURCE + value + sum(max(cost, 1) + _MATRIX_ENTRY for cost in slopes.values()))


def _tree(expr: Expr, args: list[_Tree], at_card: CardValues) -> _Tree:
    if expr.op == "voltage":
        nodes = [name for name in expr.data if name != GROUND]
        return _Tree(2 * len(nodes) - 1, dict.fromkeys(nodes, 1), _MATRIX_ENTRY)
    if expr.stage <= Stage.PARAMETER:
        return _Tree(1, {}, 0)
    if not args:
        return _whole(3 if expr.op == "reciprocal_of_zero" else 1, {})
    if expr.op in ("copy", "lagged", "last_iterate"):
        return args[0]
    if expr.op == "usually":
        test, usual, rare = args
        slopes = {variable: cost and 1 + test.value + cost for variable, cost in usual.slopes.items()}
        slopes = dict.fromkeys(test.slopes, 0) | dict.fromkeys(rare.slopes, 2 + test.value) | slopes
        return _whole(1 + test.value + usual.value, slopes)
    if expr.op == "clamp" and args[0].value == 3 and len(args[0].slopes) == 1:  # it takes a helper's offset in
        return _whole(2, dict.fromkeys(args[0].slopes, 2))
    if expr.op in ("clamp", "junction_exp", "junction_limexp"):
        args = args[:1]
    if is_switch(expr):
        taken, other = args[1:] if at_card(expr.args[0]) else args[:0:-1]
        return _Tree(taken.value + 2, {**dict.fromkeys(other.slopes, 0), **taken.slopes}, taken.as_source)
    value, slopes = _choice(expr, args) if expr.op in ("where", "paced", "min", "max") else _operation(expr, args)
    return _Tree(value, slopes, sum(arg.as_source for arg in args)) if is_linear_step(expr) else _whole(value, slopes)


def _choice(expr: Expr, args: list[_Tree]) -> tuple[float, dict[object, float]]:
    """Each derivative repeats the test."""
    then, otherwise = args[-2:]
    both = then.value + otherwise.value
    test = 1 + args[0].value if len(args) == 3 else 3 + both
    slopes: dict[object, float] = dict.fromkeys(args[0].slopes, 0)
    for variable in {**then.slopes, **otherwise.slopes}:
        steepest = max(then.slopes.get(variable, 0), otherwise.slopes.get(variable, 0))
        slopes[variable] = steepest and test + steepest
    return test + max(then.value, otherwise.value) if len(args) == 3 else 1 + both, slopes


def _operation(expr: Expr, args: list[_Tree]) -> tuple[float, dict[object, float]]:
    """`factors` holds the size of what each operand's slope is multiplied by."""
    a, b = args[0], args[-1]
    value = 1 + sum(arg.value for arg in args)
    if expr.op in CONDITIONS or expr.op in ("floor", "noise_gain"):
        against_number = expr.op in ("lt", "le") and any(arg.op == "const" for arg in expr.args)
        return value + (expr.op != "floor") - 2 * against_number, {
            variable: 0 for arg in args for variable in arg.slopes
        }
    if expr.op in ("add", "sub", "neg"):
        factors = [0.0] * len(args)
    elif expr.op == "mul" or (expr.op == "div" and expr.args[1].stage <= Stage.PARAMETER):
        factors = [b.value, a.value]
    elif expr.op == "div":
        value, factors = value + 2 * bool(a.slopes), [b.value + 2, value + 5]
    else:
        copies, nodes, slope_copies, slope_nodes = _FUNCTIONS.get(expr.op, _OTHER_FUNCTION)
        size = value - len(args)
        value, factors = copies * size + nodes, [slope_copies * size + slope_nodes] * len(args)
    slopes: dict[object, float] = {}
    for arg, factor in zip(args, factors, strict=True):
        for variable, cost in arg.slopes.items():
            own = cost if not (cost and factor) else factor if cost == 1 else cost + factor + 1
            slopes[variable] = own + slopes.get(variable, 0) + bool(own and slopes.get(variable))
    return value, slopes


def choose_helpers(
    roots: list[Expr],
    forced: Collection[Expr],
    penalties: Mapping[Expr, float],
    offset: Collection[Expr],
    at_card: CardValues,
) -> set[Expr]:
    """Start with a helper on every harmless or shared term, and remove or add one at a time while that lowers the cost.

    Only the terms in `penalties` may change, and each pays its penalty on top of its row. Those in `offset` are read
    as a voltage plus a constant.
    """
    order = walk(roots)
    position = {expr: index for index, expr in enumerate(order)}
    users: dict[Expr, list[Expr]] = {expr: [] for expr in order}
    for expr in order:
        for arg in expr.args:
            users[arg].append(expr)
    forced = {*forced, *_cuts(order, forced, penalties)}
    helpers = {*forced, *(expr for expr, penalty in penalties.items() if not penalty or len(users[expr]) > 1)}
    sources = set(roots)
    live = set(walk(roots, at_card.live_operands))
    trees: dict[Expr, _Tree] = {}

    def as_operand(expr: Expr) -> _Tree:
        return _Tree(3 if expr in offset else 1, {expr: 1}, _MATRIX_ENTRY) if expr in helpers else trees[expr]

    def recount(terms: list[Expr]) -> None:
        for expr in terms:
            trees[expr] = _tree(expr, [as_operand(arg) for arg in expr.args], at_card)

    def cost_of(terms: list[Expr]) -> float:
        total = 0.0
        for expr in terms:
            if expr in helpers:
                total += trees[expr].as_source + _HELPER_ROW + penalties.get(expr, 0)
            total += as_operand(expr).as_source if expr in sources else 0
        return total

    def reached(origin: Expr, term: Expr) -> list[Expr]:
        return users[term] if term is origin or term not in helpers else []

    # What the card leaves unused costs nothing written out, but a name keeps its text short.
    helpers -= {expr for expr in order if expr not in live and expr not in forced and len(users[expr]) < 2}
    recount(order)
    for _ in range(_PASSES):
        settled = set(helpers)
        for expr in (expr for expr in order if expr in penalties and expr in live and expr not in forced):
            affected = sorted(walk([expr], partial(reached, expr)), key=position.__getitem__)
            before, kept = cost_of(affected), {term: trees[term] for term in affected}
            helpers ^= {expr}
            recount(affected[1:])
            if cost_of(affected) >= before + 1e-9 * (expr not in helpers):
                helpers ^= {expr}
                trees.update(kept)
        if helpers == settled:
            break
    # Only one side of a choice costs time, but both are printed: a chain of choices would double the text at each link.
    printed: dict[Expr, int] = {}
    for expr in order:
        size = 1 if expr.stage <= Stage.PARAMETER else 1 + sum(printed[arg] for arg in expr.args)
        if size > _LONGEST_SOURCE and expr in penalties:
            helpers.add(expr)
        printed[expr] = 1 if expr in helpers else size
    return helpers


def _cuts(order: list[Expr], forced: Collection[Expr], movable: Collection[Expr]) -> set[Expr]:
    """The terms that must have a helper, so that no source is much deeper than the limit."""
    depths: dict[Expr, int] = {}
    cuts = set()
    for expr in order:
        depth = 0 if expr.stage <= Stage.PARAMETER else 1 + max((depths[arg] for arg in expr.args), default=0)
        if depth > _DEEPEST_SOURCE and expr in movable:
            cuts.add(expr)
        depths[expr] = 0 if expr in cuts or expr in forced else depth
    return cuts
