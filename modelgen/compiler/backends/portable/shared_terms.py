"""Moves the temperature's laws, and large terms that are used more than once, onto nodes of their own.

A function's body is pasted in wherever it is called, so without them a source would hold thousands of operations.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from modelgen.compiler.backends.ngspice.helper_names import helper_names
from modelgen.compiler.backends.ngspice.magnitudes import Sizes, bounds, decade, sample
from modelgen.compiler.passes.guards import common_guards
from modelgen.compiler.passes.schedule import is_costly
from modelgen.core.card import Card
from modelgen.core.ir.algebra import add, apply, div, mul, rebuild, sub
from modelgen.core.ir.equations import Branch, Equations, Node, Quantity, Role
from modelgen.core.ir.expr import GROUND, Expr, Stage, count_uses, voltage, walk
from modelgen.core.ir.operation import CONDITIONS

# Sizes, in operations and operands, from which a term gets a node.
_NAMED_LAW, _NAMED, _UNNAMED = 8, 16, 60
_GAIN = 150  # for one that is no current, and is used only twice
_TINY, _MARGIN = 1e-30, 1e-3


@dataclass(frozen=True)
class SharedTerm(Branch):
    """The node `plus` is driven to `value`."""

    noun = "shared term"


def _choose(equations: Equations) -> list[Expr]:
    roots, labels = equations.branch_expressions(), equations.labels()
    uses, guards = count_uses(roots), common_guards(roots)
    read_at_bias = {arg for expr in uses if expr.stage == Stage.BIAS for arg in expr.args}
    size: dict[Expr, int] = {}
    curved: set[Expr] = set()  # a term that is only scaled and clamped stays where it is used, and so keeps its clamp
    from_nodes: set[Expr] = set()  # the terms that read no voltage but those of chosen terms
    chosen = []
    for expr, count in uses.items():
        size[expr] = 1 if expr.stage <= Stage.PARAMETER else 1 + sum(size[arg] for arg in expr.args)
        divides = expr.op == "div" and expr.args[1].stage > Stage.PARAMETER
        if expr.stage > Stage.PARAMETER and (is_costly(expr) or divides or curved.intersection(expr.args)):
            curved.add(expr)
        if expr.stage <= Stage.PARAMETER or (expr.args and from_nodes.issuperset(expr.args)):
            from_nodes.add(expr)
        is_law = expr.stage < Stage.BIAS
        if is_law and expr in from_nodes and expr in labels and expr.stage > Stage.PARAMETER:
            curved.add(expr)
        # Newton's guess at a gain may have the wrong sign, which turns the current that it multiplies around.
        if not is_law and not _is_flow(expr, labels) and count < 3 and size[expr] < _GAIN:
            continue
        least = _UNNAMED if expr not in labels else _NAMED_LAW if is_law else _NAMED
        is_free = expr.op not in CONDITIONS and all(test.stage <= Stage.PARAMETER for test, _ in guards[expr])
        is_worth = size[expr] >= (least if expr in curved else _UNNAMED)
        if is_free and is_worth and (count > 1 or (is_law and expr in read_at_bias)) and (expr in curved or not is_law):
            chosen.append(expr)
            size[expr] = 3
            curved.discard(expr)
            from_nodes.add(expr)
    return chosen


def _is_flow(expr: Expr, labels: Mapping[Expr, Quantity]) -> bool:
    return expr in labels and labels[expr].flow


def _within(reading: Expr, low: float, high: float) -> Expr:
    """With a margin, since MIN and MAX have no slope at a tie."""
    if abs(low) < 1e6:
        reading = apply("max", reading, float(f"{low - _MARGIN * (1 + abs(low)):.4g}"))
    return apply("min", reading, float(f"{high + _MARGIN * (1 + abs(high)):.4g}")) if abs(high) < 1e6 else reading


def _form(sizes: Sizes) -> tuple[float, float]:
    """The scale and the offset. Every node starts at 0 V, which must stand for the unbiased device at 27 °C."""
    keeps_digits = sizes.smallest > 1e-4 * abs(sizes.nominal)
    is_round_off = sizes.changes_sign and abs(sizes.nominal) < 1e-9 * sizes.largest
    offset = float(f"{sizes.nominal:.5g}") if keeps_digits and not is_round_off else 0.0
    return decade(sizes.largest) if sizes.largest < 1e-3 else decade(abs(offset)) if abs(offset) > 1e6 else 1.0, offset


def _defined_at_any_guess(expr: Expr, args: list[Expr]) -> Expr:
    """Newton's method guesses a node far outside the range of its term."""
    if expr.op in ("log", "sqrt", "power") and args[0] is not expr.args[0] and args[0].op not in ("max", "exp"):
        args = [apply("max", args[0], _TINY), *args[1:]]
    return rebuild(expr, args)


def share_on_nodes(equations: Equations, card: Card) -> Equations:
    chosen = _choose(equations)
    sizes, names, labels = sample(chosen, card), helper_names(equations, chosen, ()), equations.labels()
    nodes, drives, readings = list(equations.nodes), list[Branch](), list[Quantity]()
    ranges = bounds(chosen, {each.name: each for each in equations.parameters})
    new: dict[Expr, Expr] = {}
    own: dict[Expr, Expr] = {}
    for expr in walk(equations.expressions()):
        new[expr] = own[expr] = _defined_at_any_guess(expr, [new[arg] for arg in expr.args])
        if expr in names:
            nodes.append(node := Node.added(names[expr], Role.HELPER, len(nodes)))
            scale, offset = _form(sizes[expr])
            drives.append(SharedTerm(node.name, GROUND, div(sub(own[expr], offset), scale)))
            new[expr] = add(mul(scale, voltage(node.name, stage=max(expr.stage, Stage.THERMAL))), offset)
            if expr.stage == Stage.BIAS and not _is_flow(expr, labels):
                new[expr] = _within(new[expr], *ranges[expr])
            readings.append(Quantity(names[expr], new[expr]))
            if expr not in labels:
                readings.append(Quantity(names[expr], own[expr]))
    quantities = (*(replace(each, value=own[each.value]) for each in equations.quantities), *readings)
    return replace(
        equations, nodes=tuple(nodes), quantities=quantities, branches=(*drives, *equations.map(new).branches)
    )
