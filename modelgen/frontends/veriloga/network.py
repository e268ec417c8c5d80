"""A module's nodes and branches, and the operators that stand for more than a number: ddt, idt, noise and delay."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

from modelgen.core.errors import InputError, suggest
from modelgen.core.ir.algebra import neg, substitute
from modelgen.core.ir.equations import Node, Role
from modelgen.core.ir.expr import GROUND, ONE, ZERO, Expr, Stage, leaf, voltage
from modelgen.frontends.veriloga import syntax

MOST_OPERATORS = 1000


class Wire(NamedTuple):
    """A branch. An unnamed one has no name, and a port's has no `minus`."""

    plus: str
    minus: str
    name: str = ""

    @property
    def current(self) -> Expr:
        """A stand-in, until it is known whether the current needs an unknown of its own."""
        return leaf("flow", self, Stage.BIAS)


@dataclass(frozen=True, eq=False)
class Deferred:
    """A ddt, an idt, a noise or a delay of `value`. A held idt is 0 in DC.

    `second` is a flicker exponent, a delay's seconds, or the condition under which an idt is reached.
    """

    kind: Literal["ddt", "idt", "held_idt", "white", "flicker", "delay"]
    value: Expr
    place: str
    second: Expr = ONE
    name: str = ""

    @property
    def is_integral(self) -> bool:
        return self.kind in ("idt", "held_idt")

    @property
    def stand_in(self) -> Expr:
        return leaf("deferred", self, Stage.BIAS)


class LoopGuard(NamedTuple):
    """A loop that may need more than the rounds that are written out."""

    place: str
    rounds: int


class Access(NamedTuple):
    wire: Wire
    is_flow: bool
    is_reversed: bool


def plain_name(name: str) -> str:
    cleaned = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return cleaned if cleaned[:1].isalpha() else f"n{cleaned}"


class Network:
    def __init__(
        self, module: syntax.Module, disciplines: Mapping[str, syntax.Discipline], thermal_nodes: Collection[str]
    ) -> None:
        self._grounds = {net.name for net in module.nets if net.is_ground}
        self._disciplines: dict[str, syntax.Discipline] = {}
        self.nodes: dict[str, Node] = {}
        nets = {net.name: net for net in module.nets if net.discipline}
        if thermal_node := min({*thermal_nodes} - {*nets}, default=""):
            hint = suggest(thermal_node, nets, f"its nodes are {', '.join(nets)}")
            raise InputError(f"{module.name} has no node {thermal_node!r} to be the thermal one", hint, module.place)
        for name in dict.fromkeys([*module.ports, *nets]):
            if name not in nets:
                raise InputError(f"the port {name} has no discipline", f"declare it: electrical {name};", module.place)
            net = nets[name]
            if net.discipline not in disciplines:
                hint = suggest(net.discipline, disciplines, "use electrical or thermal")
                raise InputError(f"there is no discipline {net.discipline}", hint, net.place)
            self._disciplines[name] = discipline = disciplines[net.discipline]
            role = Role.THERMAL if discipline.potential == "Temp" or name in thermal_nodes else Role.ELECTRICAL
            if name in self._grounds:
                continue
            if plain_name(name) in self.nodes:
                raise InputError(f"the node {name} would be named as another is", "rename it", net.place)
            self.nodes[plain_name(name)] = Node(plain_name(name), role, name in module.ports, net.place)
        self._branches = {branch.name: branch for branch in module.branches}
        self.functions = {name for each in disciplines.values() for name in (each.potential, each.flow) if name}
        self.functions |= {"potential", "flow"}
        self.wires: dict[Wire, str] = {}  # with the place where each is first used
        self.deferred: list[Deferred] = []
        self.guards: dict[LoopGuard, Expr] = {}  # each is 1 where its loop has not ended, and else 0

    def access(self, call: syntax.Call) -> Access:
        """What V(a, b), I(branch) or I(<port>) refers to."""
        names = [getattr(each, "port", getattr(each, "name", None)) for each in call.arguments]
        if not 1 <= len(names) <= 2 or not all(
            isinstance(e, syntax.Identifier | syntax.PortBranch) for e in call.arguments
        ):
            raise InputError(f"{call.name}() takes a branch, or one or two nodes")
        declared = self._branches.get(str(names[0])) if len(names) == 1 else None
        ends = declared.nodes if declared else tuple(map(str, names))
        is_port = declared.is_port if declared else isinstance(call.arguments[0], syntax.PortBranch)
        plus, minus = (*map(self._node, ends), GROUND)[:2]
        discipline = next((self._disciplines[end] for end in ends if end in self._disciplines), None)
        if discipline is None or call.name not in (discipline.potential, discipline.flow, "potential", "flow"):
            hint = f"use {discipline.potential}() or {discipline.flow}()" if discipline else "name a node that is one"
            raise InputError(f"{call.name}() does not apply to {', '.join(ends)}", hint)
        is_flow = call.name in (discipline.flow, "flow")
        if is_port:
            if not (is_flow and plus in self.nodes and self.nodes[plus].pin):
                raise InputError(f"{call.name}(<{ends[0]}>) is not the flow into a port")
            return Access(Wire(plus, ""), True, False)
        is_reversed = not declared and Wire(minus, plus) in self.wires
        wire = Wire(minus, plus) if is_reversed else Wire(plus, minus, declared.name if declared else "")
        return Access(wire, is_flow, is_reversed)

    def probe(self, call: syntax.Call) -> Expr:
        wire, is_flow, is_reversed = self.access(call)
        if not is_flow:
            return self.across(*(wire[1::-1] if is_reversed else wire[:2]))
        self.wires.setdefault(wire, call.place)
        return neg(wire.current) if is_reversed else wire.current

    def ammeters(self, contributions: Iterable[syntax.Contribution]) -> set[Wire]:
        """The branches whose flow is read, and to which no statement contributes, whether it is reached or not."""
        sources = set()
        for each in contributions:
            with suppress(InputError):  # one that is reached has been refused already
                sources.add(self.access(each.target).wire)
        return {wire for wire in self.wires if wire.minus and wire not in sources}

    def across(self, plus: str, minus: str) -> Expr:
        return voltage(
            plus, minus, max((self.nodes[n].stage for n in (plus, minus) if n != GROUND), default=Stage.BIAS)
        )

    def is_only_noise(self, value: Expr) -> bool:
        def silent(term: Expr) -> Expr:
            return ZERO if term.op == "deferred" and term.data.kind in ("white", "flicker") else term

        return value is not ZERO and substitute([value], silent)[value] is ZERO

    def defer(self, operator: Deferred) -> Expr:
        if len(self.deferred) == MOST_OPERATORS:
            cause = f"the module is over the limit of {MOST_OPERATORS:,} uses of ddt, idt, noise and absdelay"
            raise InputError(cause, "add up the charges in a loop first, and then take one ddt")
        self.deferred.append(operator)
        return operator.stand_in

    def _node(self, name: str) -> str:
        if name in self._grounds:
            return GROUND
        if name not in self._disciplines:
            known = [*self._disciplines, *self._branches]
            raise InputError(f"there is no node or branch {name}", suggest(name, known, "declare it"))
        return plain_name(name)
