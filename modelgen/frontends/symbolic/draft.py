"""`Draft`: what an author has declared so far, and the checks on each declaration."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import sympy

from modelgen.core.errors import InputError
from modelgen.core.ir import expr as ir
from modelgen.core.ir.device import Readings, Recipes, Span, Terminals
from modelgen.core.ir.equations import Branch, Limit, Node, Quantity, Role
from modelgen.core.ir.expr import GROUND, Expr, Stage
from modelgen.core.ir.parameter import MULTIPLICITY, Parameter, Range
from modelgen.core.units import parse_value
from modelgen.frontends.symbolic.callers import author_place
from modelgen.frontends.symbolic.functions import Term
from modelgen.frontends.symbolic.symbols import symbol
from modelgen.frontends.symbolic.thermal_node import ThermalNode
from modelgen.frontends.symbolic.translate import Translator

AMBIENT_SYMBOL = "$ambient"
DISSIPATED_POWER = "p_diss"


def checked_name(name: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"{name!r} is not a usable name", "use letters, digits and _, and start with a letter")
    return name


class Draft:
    def __init__(self, name: str) -> None:
        self.name = name
        self.nodes: dict[str, Node] = {}
        # Back ends apply m, so it has no symbol with which an equation could apply it again.
        self.parameters: dict[str, Parameter] = {MULTIPLICITY.name: MULTIPLICITY}
        self.quantities: dict[str, Quantity] = {}
        self.branches: list[Branch] = []
        self.limits: list[Limit] = []
        self.dissipation: list[Expr] = []
        self.declared: dict[str, Expr] = {AMBIENT_SYMBOL: ir.AMBIENT}
        self.translate = Translator(self.declared)
        self.temperature: Term = None
        self.thermal: ThermalNode | None = None
        self.terminals: Terminals | None = None
        self.readings: Readings | None = None
        self.bias_ranges: dict[str, Span] = {}
        self.accepted_jumps: set[str] = set()
        self.recipes = Recipes()

    def add_node(self, name: str, role: Role, pin: bool = False, description: str = "") -> Term:
        node = Node(name, role, pin, author_place(), description=description)
        declared = self._declare(name, ir.voltage(name, stage=node.stage))
        self.nodes[name] = node
        return declared

    def add_parameter(self, parameter: Parameter) -> Term:
        declared = self._declare(parameter.name, ir.parameter(parameter.name))
        for alias in parameter.aliases:
            checked_name(alias)
        self.parameters[parameter.name] = parameter
        return declared

    def new_parameter(
        self,
        name: str,
        default: Term,
        unit: str,
        description: str,
        *,
        gt: float | None = None,
        ge: float | None = None,
        lt: float | None = None,
        le: float | None = None,
        choices: Sequence[int] = (),
        typical: tuple[float, float] | None = None,
        aliases: str = "",
        instance: bool = False,
    ) -> Term:
        low = next((bound for bound in (gt, ge) if bound is not None), -math.inf)
        high = next((bound for bound in (lt, le) if bound is not None), math.inf)
        if isinstance(default, str):
            try:
                # A temperature that may be negative is a step, not a point on the scale.
                default = parse_value(default, unit, difference=unit == "K" and low < 0)
            except InputError as error:
                raise InputError(f"the default of {name}: {error.cause}", error.hint) from None
        value = None if default is None else self.of_parameters(default, f"the default of {name}")
        allowed = Range(low, high, ge is None, le is None)
        parameter = Parameter(
            name, value, unit, description, allowed, tuple(choices), typical, tuple(aliases.split()), instance,
            place=author_place(),
        )  # fmt: skip
        if value and value.op == "const" and not parameter.allows(value.data):
            raise InputError(f"the default of {name} is outside its own range, {parameter.allowed}")
        return self.add_parameter(parameter)

    def add_quantity(self, quantity: Quantity, meaning: Term = None, has_memory: bool = False) -> Term:
        """`meaning` is the quantity as SymPy has it, which a symbol that reaches the author must carry."""
        declared = self._declare(quantity.name, quantity.value, meaning, has_memory)
        self.quantities[quantity.name] = quantity if quantity.place else replace(quantity, place=author_place())
        return declared

    def add_limit(self, name: str, value: Term, bound: Term, unit: str) -> None:
        self.limits.append(Limit(name, self.translate.number(value), self.translate.number(bound), unit))

    def of_parameters(self, term: Term, what: str) -> Expr:
        value = self.translate.number(term)
        if value.stage > Stage.PARAMETER:
            raise InputError(f"{what} may depend on parameters only, not on bias or temperature")
        return value

    def switch(self, term: Term) -> Expr:
        condition = self.translate.condition(term)
        if condition.stage > Stage.PARAMETER:
            raise InputError("this condition may depend on parameters only", "a circuit cannot change during a run")
        return condition

    def node_name(self, node: Term) -> str:
        if type(node) is int and not node:
            return GROUND
        if isinstance(node, sympy.Symbol) and str(node) in self.nodes:
            return str(node)
        raise InputError(f"{node} is not a node of {self.name}", "pass a symbol from pins() or node(), or 0 for ground")

    def ends(self, a: Term, b: Term) -> tuple[str, str]:
        plus, minus = self.node_name(a), self.node_name(b)
        if plus == minus:
            raise InputError(f"both ends of this branch are the node {plus}")
        self.role(plus, minus)
        return plus, minus

    def role(self, *names: str) -> Role:
        roles = {self.nodes[name].role for name in names if name != GROUND}
        if len(roles) > 1:
            raise InputError(f"{' and '.join(names)} are of different kinds, so no branch can join them")
        return roles.pop()

    def _declare(self, name: str, value: Expr, meaning: Term = None, has_memory: bool = False) -> Term:
        if checked_name(name) in self.declared or name in self.parameters or name == DISSIPATED_POWER:
            raise InputError(f"the name {name} is already in use in {self.name}", "choose another name")
        self.declared[name] = value
        return symbol(name, meaning, value.stage > Stage.PARAMETER, has_memory)
