"""A device as plain data: nodes, parameters, named quantities and what flows between the nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from enum import Enum
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from modelgen.core.constants import BOLTZMANN
from modelgen.core.ir.expr import GROUND, ONE, ZERO, Expr, Stage, build, const, rewrite, voltage, walk
from modelgen.core.ir.parameter import Parameter


class Role(Enum):
    ELECTRICAL = "electrical"
    THERMAL = "thermal"
    IMPLICIT = "implicit value"  # its potential is the value, and its current law is the constraint
    BRANCH_CURRENT = "branch current"  # the implicit current of a branch whose voltage is given
    NOISE = "noise source"  # 0 at every solution; it carries a noise to the branches that share it
    INTEGRAL = "integral"  # its charge is its own potential, and the current into it is the integrand
    HELD_INTEGRAL = "integral from 0"  # the same, but in DC it is 0, whatever the integrand
    GUARD = "guard"  # 1 S to ground, fed from ground where a loop has not ended. A solution has it at 0
    HELPER = "helper"  # added by a back end

    @property
    def is_physical(self) -> bool:
        """Whether current or heat really flows at such a node."""
        return self in (Role.ELECTRICAL, Role.THERMAL)


@dataclass(frozen=True)
class Node:
    name: str
    role: Role
    pin: bool = False
    place: str = ""
    label: str = ""  # what a target should call it, if not its name
    description: str = ""

    @classmethod
    def added(cls, label: str, role: Role, number: int, description: str = "") -> Node:
        """A pass's own node. `number` keeps it apart from others of its label, and no author's name looks like it."""
        return cls(f"{label}#{number}", role, label=label, description=description)

    @property
    def stage(self) -> Stage:
        return Stage.THERMAL if self.role is Role.THERMAL else Stage.BIAS


@dataclass(frozen=True)
class Quantity:
    name: str
    value: Expr
    unit: str = ""
    description: str = ""
    output: bool = False
    place: str = ""
    flow: bool = False  # a current or a power, which a straight-line estimate stands in for well


@dataclass(frozen=True)
class Branch:
    plus: str
    minus: str
    value: Expr

    noun: ClassVar[str] = "branch"  # in listings and messages

    @property
    def ends(self) -> tuple[str, str]:
        return self.plus, self.minus


@dataclass(frozen=True)
class Current(Branch):
    """`value` flows from plus to minus: amperes, or watts between thermal nodes."""

    noun = "current"
    heating: bool = False  # this is the device's own dissipation


@dataclass(frozen=True)
class Charge(Branch):
    """The time derivative of `value` flows from plus to minus."""

    noun = "charge"


@dataclass(frozen=True)
class NoiseSource(Branch):
    """A noise current of `value` A²/Hz, over the frequency to the power `exponent` if it is flicker noise."""

    noun = "noise"
    name: str
    flicker: bool = False
    exponent: Expr = ONE  # of parameters alone


@dataclass(frozen=True)
class Short(Branch):
    """The two nodes are one wherever the condition `value`, of parameters alone, holds."""

    noun = "short"


@dataclass(frozen=True)
class Resistor(Branch):
    """`value` ohms, with thermal noise at `temperature` unless that is 0, and a short wherever `shorted` holds."""

    noun = "resistor"
    shorted: Expr
    temperature: Expr
    name: str

    def current(self, stage: Stage = Stage.BIAS) -> Expr:
        return self._unless_shorted(build("div", voltage(self.plus, self.minus, stage), self.value))

    def parts(self, stage: Stage) -> Iterator[Branch]:
        if self.shorted is not ZERO:
            yield Short(*self.ends, self.shorted)
        yield Current(*self.ends, self.current(stage))
        if self.temperature is not ZERO:
            power = build("div", build("mul", const(4 * BOLTZMANN), self.temperature), self.value)
            yield NoiseSource(*self.ends, self._unless_shorted(power), self.name)

    def _unless_shorted(self, value: Expr) -> Expr:
        return value if self.shorted is ZERO else build("where", self.shorted, ZERO, value)


@dataclass(frozen=True)
class Limit:
    """Results in which `value` is above a non-zero `bound` lie outside what the equations describe."""

    name: str
    value: Expr
    bound: Expr
    unit: str = ""


Record = TypeVar("Record", bound=Branch | Quantity | Limit)
Kind = TypeVar("Kind", bound=Branch)


def expressions_of(record: Branch | Quantity | Limit) -> dict[str, Expr]:
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: value for name, value in values.items() if isinstance(value, Expr)}


@dataclass(frozen=True)
class Equations:
    nodes: tuple[Node, ...]
    parameters: tuple[Parameter, ...]
    quantities: tuple[Quantity, ...]
    branches: tuple[Branch, ...]
    limits: tuple[Limit, ...] = ()

    @property
    def pins(self) -> list[str]:
        return [node.name for node in self.nodes if node.pin]

    @property
    def electrical_pins(self) -> list[str]:
        return [node.name for node in self.nodes if node.pin and node.role is Role.ELECTRICAL]

    def node_of(self, branch: Branch) -> Node:
        """One of the branch's nodes; both have the same role."""
        return self._by_name[branch.minus if branch.plus == GROUND else branch.plus]

    @cached_property
    def _by_name(self) -> dict[str, Node]:
        return {node.name: node for node in self.nodes}

    def order_in_m(self, branch: Branch) -> int:
        """The power of the multiplicity that scales a flow. One inner noise stands for the mean of m of them."""
        return 1 if self.node_of(branch).role.is_physical else -isinstance(branch, NoiseSource)

    @property
    def junctions(self) -> list[Expr]:
        """The voltage of each declared junction that a branch uses."""
        return [term for term in walk(self.branch_expressions()) if term.op == "junction"]

    def select(self, kind: type[Kind]) -> list[Kind]:
        return [branch for branch in self.branches if isinstance(branch, kind)]

    def branch_expressions(self) -> list[Expr]:
        return [expr for branch in self.branches for expr in expressions_of(branch).values()]

    def expressions(self) -> list[Expr]:
        records: list[Quantity | Limit] = [*self.quantities, *self.limits]
        return [expr for record in records for expr in expressions_of(record).values()] + self.branch_expressions()

    def labels(self) -> dict[Expr, Quantity]:
        """The first name given to each term that is worth one."""
        return {quantity.value: quantity for quantity in reversed(self.quantities) if quantity.value.args}

    def map(self, new: Mapping[Expr, Expr]) -> Equations:
        """The same device with each expression replaced by its rewritten form."""

        def mapped(record: Record) -> Record:
            changes: dict[str, Any] = {name: new[expr] for name, expr in expressions_of(record).items()}
            return replace(record, **changes)

        return replace(
            self,
            quantities=tuple(map(mapped, self.quantities)),
            branches=tuple(map(mapped, self.branches)),
            limits=tuple(map(mapped, self.limits)),
        )

    def rewritten(self, rule: Callable[[Expr, list[Expr]], Expr]) -> Equations:
        """With each term replaced by `rule(term, its rewritten operands)`."""
        return self.map(rewrite(self.expressions(), rule))

    def expand_resistors(self, keep: Callable[[Resistor], bool] = lambda resistor: False) -> Equations:
        branches: list[Branch] = []
        for branch in self.branches:
            expand = isinstance(branch, Resistor) and not keep(branch)
            branches += branch.parts(self.node_of(branch).stage) if expand else [branch]  # type: ignore[attr-defined]
        return replace(self, branches=tuple(branches))


def merged_nodes(nodes: tuple[Node, ...], shorts: list[Branch]) -> dict[str, str]:
    """The node that stands for each node once the shorts are closed. Pins and ground are never merged away."""
    order = [GROUND, *(node.name for node in sorted(nodes, key=lambda node: not node.pin))]
    internal = {node.name for node in nodes if not node.pin}
    leader = {name: name for name in order}
    for short in shorts:
        kept, dropped = sorted((leader[short.plus], leader[short.minus]), key=order.index)
        if dropped in internal:
            leader = {name: kept if current == dropped else current for name, current in leader.items()}
    return leader
