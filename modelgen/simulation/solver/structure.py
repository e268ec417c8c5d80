"""A device's equations with the parameters as inputs, so that cards which differ only in numbers share their kernels.

A *setting* is a largest term that depends on parameters alone. A structure depends only on which settings are 0.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from modelgen.core.ir.algebra import apply
from modelgen.core.ir.derivative import gradients, tangents
from modelgen.core.ir.device import Device
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, Node, Role, Short, merged_nodes
from modelgen.core.ir.expr import (
    AMBIENT,
    GMIN,
    GROUND,
    ONE,
    ZERO,
    Expr,
    Stage,
    build,
    leaf,
    parameter,
    rewrite,
    voltage,
    walk,
)
from modelgen.core.ir.operation import OPERATIONS
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.simulation.solver.kernel import Kernel


def setting(index: int) -> Expr:
    return leaf("setting", index, Stage.PARAMETER)


class Settings:
    """A device's settings, and the structure that their values select."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        roots = equations.expressions()
        varying = [term for term in walk(roots) if term.stage > Stage.PARAMETER]
        operands = [*roots, *(arg for term in varying for arg in term.args)]
        self.terms = list(dict.fromkeys(t for t in operands if t.stage <= Stage.PARAMETER and t.op != "const"))
        self._tests = {term.args[0] for term in varying if term.op == "where"}
        self._tests |= {short.value for short in equations.select(Short)}
        self._order = walk(self.terms)
        self.reads_multiplicity = parameter(MULTIPLICITY.name) in self._order
        self.structure = lru_cache(maxsize=32)(self._structure)
        self.moved_by = lru_cache(maxsize=32)(self._moved_by)

    def values(self, read: Callable[[Expr], float]) -> list[float]:
        found: dict[Expr, float] = {}
        with np.errstate(all="ignore"):
            for term in self._order:
                if term.args:
                    found[term] = float(OPERATIONS[term.op].value(*[found[arg] for arg in term.args]))
                else:
                    found[term] = term.data if term.op == "const" else float(read(term))
        return [found[term] for term in self.terms]

    def _moved_by(self, parameters: frozenset[str]) -> frozenset[int]:
        """The settings that have a slope by these parameters."""
        if not parameters:
            return frozenset()
        gradient = gradients(self.terms, lambda term: term.op == "parameter" and term.data in parameters)
        return frozenset(n for n, term in enumerate(self.terms) if gradient[term] and term not in self._tests)

    def _structure(self, zeros: frozenset[int]) -> "Structure":
        inputs = {term: setting(n) for n, term in enumerate(self.terms)}
        # A test may also serve as a number, so only its use as a test is decided.
        decided = {term: ZERO if n in zeros else ONE for n, term in enumerate(self.terms) if term in self._tests}
        inputs |= {self.terms[n]: ZERO for n in zeros}

        def fill(expr: Expr, args: list[Expr]) -> Expr:
            if expr.stage <= Stage.PARAMETER or not args:
                return inputs.get(expr, expr)
            if expr.op == "where" and (test := decided.get(expr.args[0], args[0])).op == "const":
                return args[2] if test is ZERO else args[1]
            return (apply if all(arg.stage <= Stage.PARAMETER for arg in args) else build)(expr.op, *args)

        equations = self._equations.map(rewrite(self._equations.expressions(), fill))
        return Structure(_close_shorts(equations), len(self.terms))


@lru_cache(maxsize=32)
def settings_of(device: Device, sink_pin: bool) -> Settings:
    return Settings(device.equations(sink_pin).expand_resistors())


class Structure:
    """The kernel's outputs are each flow, then each of `slopes`, then each junction's two limiting hints."""

    def __init__(self, equations: Equations, setting_count: int) -> None:
        self.equations = equations
        self.flows = [b for b in equations.branches if isinstance(b, Current | Charge)]
        values = [flow.value for flow in self.flows]
        terms = walk(values)
        self.voltages = [term for term in terms if term.op == "voltage"]
        self.junctions = [term for term in terms if term.op == "junction"]
        gradient = gradients(values)
        self.slopes = [
            (index, by, slope) for index, value in enumerate(values) for by, slope in gradient[value].items()
        ]
        self._inputs = [AMBIENT, GMIN, *self.voltages, *map(setting, range(setting_count))]
        self._outputs = values + [slope for _, _, slope in self.slopes]
        self.change_kernel = lru_cache(maxsize=32)(self._change_kernel)

    @cached_property
    def kernel(self) -> Kernel:
        return Kernel(self._inputs, self._outputs + [hint for each in self.junctions for hint in each.args[2:4]])

    def _change_kernel(self, settings: tuple[int, ...], with_slopes: bool) -> Kernel:
        """How the flows change with these settings; `with_slopes`, how their slopes do too, and with the voltages.

        It takes the kernel's inputs, then the settings' changes, and then the voltages' changes.
        """
        moved = [*map(setting, settings), *(self.voltages if with_slopes else ())]
        changes = {term: leaf("change", n, Stage.BIAS) for n, term in enumerate(moved)}
        outputs = self._outputs if with_slopes else self._outputs[: len(self.flows)]
        return Kernel([*self._inputs, *changes.values()], tangents(outputs, changes))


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
