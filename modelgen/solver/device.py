"""A model with its parameters' numbers in place, ready to evaluate."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from modelgen.cards.card import Card
from modelgen.ir.derivative import gradients
from modelgen.ir.device import Device
from modelgen.ir.equations import Branch, Charge, Current, Equations, Node, Role, Short, merged_nodes
from modelgen.ir.evaluate import evaluate
from modelgen.ir.expr import AMBIENT, GMIN, GROUND, ZERO, Expr, Stage, build, const, voltage, walk
from modelgen.ir.operation import compute
from modelgen.solver.kernel import Kernel


class BoundDevice:
    """The kernel's outputs are each flow, then each of `slopes`, then each junction's two limiting hints."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.flows = [b for b in equations.branches if isinstance(b, Current | Charge)]
        values = [flow.value for flow in self.flows]
        terms = walk(values)
        self.voltages = [term for term in terms if term.op == "voltage"]
        self.junctions = [term for term in terms if term.op == "junction"]
        gradient = gradients(values)
        self.slopes = [
            (index, leaf, slope) for index, value in enumerate(values) for leaf, slope in gradient[value].items()
        ]

    @cached_property
    def kernel(self) -> Kernel:
        outputs = [flow.value for flow in self.flows] + [slope for _, _, slope in self.slopes]
        hints = [hint for junction in self.junctions for hint in junction.args[2:4]]
        return Kernel([AMBIENT, GMIN, *self.voltages], outputs + hints)


def reader(potentials: Mapping[str, Any], ambient: Any, gmin: float = 0.0) -> Callable[[Expr], Any]:
    """The leaves of a bound device's expressions, from its nodes' potentials."""

    def read(leaf: Expr) -> Any:
        if leaf.op == "voltage":
            plus, minus = (0.0 if name == GROUND else potentials[name] for name in leaf.data)
            return plus - minus
        return ambient if leaf is AMBIENT else gmin

    return read


def value_at(expr: Expr, read: Callable[[Expr], Any]) -> Any:
    return evaluate([expr], read)[expr]


def bind(card: Card, sink_pin: bool = False) -> BoundDevice:
    """`m` is left to the circuit, so devices that differ only in it share one kernel."""
    values = tuple((n, v if card.definitions[n] else None) for n, v in card.values.items() if n != "m")
    return _bind(card.device, sink_pin, values)


@lru_cache(maxsize=32)
def _bind(device: Device, sink_pin: bool, numbers: tuple[tuple[str, float | None], ...]) -> BoundDevice:
    values = dict(numbers)

    def fill(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op in ("parameter", "given"):
            return const(values[expr.data] is not None if expr.op == "given" else values[expr.data] or 0)
        if expr.op == "where" and args[0].op == "const":
            return args[2] if args[0] is ZERO else args[1]
        if args and all(arg.op == "const" for arg in args):
            return const(compute(expr.op, *(arg.data for arg in args)))
        return build(expr.op, *args) if args else expr

    equations = device.equations(sink_pin).expand_resistors()
    return BoundDevice(_close_shorts(equations.rewritten(fill)))


def _close_shorts(equations: Equations) -> Equations:
    leader = merged_nodes(equations.nodes, [short for short in equations.select(Short) if short.value is not ZERO])

    def relocate(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op == "voltage":
            return voltage(leader[expr.data[0]], leader[expr.data[1]], expr.stage)
        return args[0] if expr.op == "junction" and args[0] is ZERO else build(expr.op, *args) if args else expr

    equations = equations.rewritten(relocate)
    nodes = [node for node in equations.nodes if leader[node.name] == node.name]
    branches: list[Branch] = []
    for branch in equations.branches:
        plus, minus = leader[branch.plus], leader[branch.minus]
        if plus == minus or branch.value is ZERO:
            continue
        if isinstance(branch, Short):
            # A short between two pins cannot merge them, so its current becomes an unknown.
            through = Node.added("short", Role.BRANCH_CURRENT, len(nodes))
            nodes.append(through)
            across = voltage(plus, minus, Stage.BIAS)
            branches += [Current(plus, minus, voltage(through.name)), Current(through.name, GROUND, across)]
        else:
            branches.append(replace(branch, plus=plus, minus=minus))
    return replace(equations, nodes=tuple(nodes), branches=tuple(branches))
