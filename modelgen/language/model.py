"""`Model`: the object that an author fills in, one call for each equation."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import sympy

from modelgen.errors import InputError, suggest
from modelgen.ir import expr as ir
from modelgen.ir.algebra import add, apply, div, mul, substitute, total, where
from modelgen.ir.equations import (
    Branch,
    Charge,
    Current,
    Equations,
    Limit,
    Node,
    NodeKind,
    Noise,
    Quantity,
    Resistor,
    Short,
)
from modelgen.ir.expr import GROUND, ZERO, Expr, Stage
from modelgen.ir.parameter import Parameter, Range
from modelgen.language.compose import embed
from modelgen.language.connectivity import refuse_floating_nodes
from modelgen.language.functions import NoiseLaw, Term, thermal_voltage
from modelgen.language.symbols import ModelSymbol, author_place
from modelgen.language.thermal import HIGHEST, LOWEST, ThermalNode
from modelgen.language.translate import Translator

Method = TypeVar("Method", bound=Callable[..., Any])
SINK = "sink"
MULTIPLICITY = Parameter("m", ir.ONE, "", "Number of devices in parallel", Range(0), instance=True)


def _placed(method: Method) -> Method:
    """Report a mistake at the author's own line, and forget equations assembled before this call."""

    @functools.wraps(method)
    def call(self: Model, *args: Any, **options: Any) -> Any:
        self._assembled.clear()
        self.revision += 1
        try:
            return method(self, *args, **options)
        except InputError as error:
            raise error.at(author_place()) from None

    return cast(Method, call)


class Model:
    """A device: pins, parameters, named quantities, and the currents and charges between its nodes.

    A node's symbol stands for its potential, so `a - c` is a voltage. 0 stands for ground.
    """

    def __init__(self, name: str, description: str = "") -> None:
        self.name, self.description = name, description
        self._nodes: dict[str, Node] = {}
        self._parameters: dict[str, Parameter] = {}
        self._quantities: dict[str, Quantity] = {}
        self._branches: list[Branch] = []
        self._limits: list[Limit] = []
        self._dissipation: list[Expr] = []
        self._declared: dict[str, Expr] = {"$ambient": ir.AMBIENT}
        self._translate = Translator(self._declared)
        self._temperature: Term = None
        self._assembled: dict[bool, Equations] = {}
        # For the compiler and the checks, not for authors.
        self.revision = 0
        self.thermal: ThermalNode | None = None
        self.bias_ranges: dict[str, tuple[float, float]] = {}
        self.bench_makers: list[Callable[[Any], Iterable[Any]]] = []
        self.accepted_jumps: set[str] = set()
        self._add_parameter(MULTIPLICITY)
        del self._declared["m"]  # back ends apply m, so no equation may apply it again

    @_placed
    def pins(self, names: str, thermal: bool = False) -> tuple[Term, ...]:
        """Declare pins, in order, from names separated by spaces."""
        return tuple(self._add_node(name, "thermal" if thermal else "electrical", pin=True) for name in names.split())

    @_placed
    def node(self, name: str, thermal: bool = False) -> Term:
        return self._add_node(name, "thermal" if thermal else "electrical")

    @_placed
    def unknown(self, name: str) -> Term:
        """Declare a value that `constraint` defines implicitly. Scale it to be of order 1."""
        return self._add_node(name, "unknown")

    @_placed
    def parameter(
        self,
        name: str,
        default: Term,
        unit: str = "",
        description: str = "",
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
        """Declare a parameter. Its default is a number, an expression of earlier parameters, or None: not given."""
        low = next((bound for bound in (gt, ge) if bound is not None), -math.inf)
        high = next((bound for bound in (lt, le) if bound is not None), math.inf)
        value = None if default is None else self._of_parameters(default, f"the default of {name}")
        allowed = Range(low, high, ge is None, le is None)
        declared = Parameter(
            name, value, unit, description, allowed, tuple(choices), typical, tuple(aliases.split()), instance,
            place=author_place(),
        )  # fmt: skip
        if value and value.op == "const" and not declared.allows(value.data):
            raise InputError(f"the default of {name} is outside its own range, {declared.allowed}")
        return self._add_parameter(declared)

    @_placed
    def define(self, name: str, value: Term, unit: str = "", description: str = "", output: bool = False) -> Term:
        """Name a quantity. The name is kept in the exports; with `output`, simulators report it."""
        return self._add_quantity(Quantity(name, self._translate.number(value), unit, description, output))

    @_placed
    def temperature(self) -> Term:
        """The device's temperature in K: the simulator's plus `dtemp`, plus the rise after `self_heating`."""
        if self._temperature is None:
            offset = Parameter("dtemp", ZERO, "K", "Offset from the simulator's temperature", instance=True,
                               zero_is_off=False)  # fmt: skip
            ambient = _symbol("$ambient") + self._add_parameter(offset)
            self._temperature = self.define("t_amb", ambient, "K", "Ambient temperature")
        return self._temperature

    @_placed
    def self_heating(self, rth: Term = 0, cth: Term = 0, low: float = LOWEST, high: float = HIGHEST) -> Term:
        """Add the pin dt, with rth, cth and alpha_th, heated by every dissipating branch.

        `rth` and `cth` are those parameters' defaults.
        Returns the device's temperature, which is limited to `low`..`high` K while rth > 0.
        """
        ambient = self.temperature()
        self.thermal = ThermalNode(
            self._add_node("dt", "thermal", pin=True),
            ambient,
            self.parameter("rth", rth, "K/W", "Thermal resistance at 300 K; 0 is isothermal", ge=0, instance=True),
            self.parameter("cth", cth, "J/K", "Thermal capacitance", ge=0, instance=True),
            self.parameter("alpha_th", 0, "", "Thermal conductivity falls as T^-alpha_th", ge=-5, le=5),
            low,
            high,
        )
        self._temperature = self.define("t_dev", self.thermal.temperature(), "K", "Device temperature", output=True)
        unlimited = self.thermal.unlimited_temperature()
        self.limit("runaway", unlimited, high, "K")
        self.limit("too cold for self-heating", low, unlimited, "K")
        return self._temperature

    @_placed
    def junction_voltage(
        self, name: str, anode: Term, cathode: Term, saturation_current: Term, ideality: Term = 1, polarity: Term = 1
    ) -> Term:
        """Name polarity * (anode - cathode), have simulators limit its Newton steps, and put their gmin across it."""
        plus, minus = self._ends(anode, cathode)
        hints = [
            self._translate.number(x) for x in (ideality * thermal_voltage(self.temperature()), saturation_current)
        ]
        unbiased = substitute(hints, lambda leaf: ZERO if leaf.op == "voltage" else leaf)
        slope, current = (unbiased[hint] for hint in hints)
        critical = mul(slope, apply("log", div(slope, mul(math.sqrt(2), current))))
        potential = ir.voltage(plus, minus)
        value = ir.build("junction", potential, self._of_parameters(polarity, "a polarity"), slope, critical)
        if self._kind(plus, minus) == "electrical":
            self.leakage(anode, cathode)
        return self._add_quantity(Quantity(name, value, "V", "Junction voltage"))

    @_placed
    def leakage(self, a: Term, b: Term, when: Term = True) -> None:
        """The simulator's gmin between a and b, which keeps a node from floating while the device is off."""
        ends = self._ends(a, b)
        self._branches.append(Current(*ends, where(self._switch(when), mul(ir.GMIN, ir.voltage(*ends)), 0)))

    @_placed
    def short(self, a: Term, b: Term, when: Term) -> None:
        """Collapse a and b into one node where a condition on the parameters holds."""
        self._branches.append(Short(*self._ends(a, b), self._switch(when)))

    @_placed
    def current(self, a: Term, b: Term, value: Term, noise: NoiseLaw | None = None, dissipates: bool = True) -> None:
        """A current from a to b, or a heat flow between thermal nodes."""
        plus, minus = self._ends(a, b)
        flow = self._translate.number(value)
        self._branches.append(Current(plus, minus, flow))
        if dissipates and self._kind(plus, minus) == "electrical":
            self._dissipation.append(ir.build("mul", ir.voltage(plus, minus), flow))
        if noise:
            self.noise(a, b, noise)

    @_placed
    def charge(self, a: Term, b: Term, value: Term) -> None:
        """A charge on a, with its opposite on b, or stored heat on a thermal node."""
        self._branches.append(Charge(*self._ends(a, b), self._translate.number(value)))

    @_placed
    def noise(self, a: Term, b: Term, law: NoiseLaw, name: str = "") -> None:
        """A noise current between a and b: `shot(...)`, `white(...)` or `flicker(...)`."""
        plus, minus = self._ends(a, b)
        if not isinstance(law, NoiseLaw) or self._kind(plus, minus) != "electrical":
            raise InputError("noise takes shot(), white() or flicker(), between electrical nodes")
        name = self._checked_name(name or f"{'flicker' if law.flicker else 'white'}_{plus}_{minus}")
        self._branches.append(Noise(plus, minus, self._translate.number(law.power), name, law.flicker))

    @_placed
    def resistor(self, a: Term, b: Term, resistance: Term, shorted: Term = None) -> None:
        """A resistor with heat and thermal noise. Its nodes collapse into one where the resistance is 0.

        If the resistance varies with bias or temperature, give that condition on the parameters as `shorted`.
        """
        plus, minus = self._ends(a, b)
        value = self._translate.number(resistance)
        condition = _vanishes(value) if shorted is None else self._switch(shorted)
        electrical = self._kind(plus, minus) == "electrical"
        temperature = self._translate.number(self.temperature()) if electrical else ZERO
        resistor = Resistor(plus, minus, value, condition, temperature, f"r_{plus}_{minus}")
        self._branches.append(resistor)
        if electrical:
            self._dissipation.append(ir.build("mul", ir.voltage(plus, minus), resistor.current()))

    @_placed
    def constraint(self, unknown: Term, residual: Term, stored: Term = 0) -> None:
        """Define an unknown by residual + d(stored)/dt = 0. Let the residual rise with the unknown."""
        if self._kind(*self._ends(unknown, 0)) != "unknown":
            raise InputError(f"{unknown} is not an unknown", "declare one with unknown()")
        self.current(unknown, 0, residual)
        self.charge(unknown, 0, stored)

    @_placed
    def delay(self, name: str, value: Term, seconds: Term) -> Term:
        """`value`, delayed by a Padé 2/2 all-pass network: within 2e-3 of a true delay up to ωτ = 1."""
        none = apply("le", self._of_parameters(seconds, "a delay"), 0)
        slow, fast = self.unknown(f"{name}_slow"), self.unknown(f"{name}_fast")
        self.constraint(slow, slow - fast, seconds * slow)
        self.constraint(fast, (7 * slow + 5 * fast) / 12 - value, seconds / 12 * fast)
        self._branches += [Short(state.name, GROUND, none) for state in (slow, fast)]
        direct, lag = self._translate.number(value), self._translate.number(slow - fast)
        return self._add_quantity(Quantity(name, ir.build("where", none, direct, add(direct, lag))))

    @_placed
    def instance(
        self, name: str, part: Model, nodes: Sequence[Term], share_parameters: bool = False, **values: Term
    ) -> None:
        """Place another model between `nodes`. Its names gain the prefix `name_`, and `values` fix its parameters.

        With `share_parameters`, its other parameters keep their names, and so are common to such instances.
        """
        inner = part.equations(sink_pin=part.thermal is not None and len(nodes) > len(part.equations().pins))
        if len(nodes) != len(inner.pins):
            raise InputError(f"{part.name} has the pins {' '.join(inner.pins)}, and got {len(nodes)} nodes")
        for unknown in sorted(values.keys() - (part._parameters.keys() - {"m"})):
            raise InputError(f"{part.name} has no parameter {unknown} to fix", suggest(unknown, part._parameters))
        pins = {pin: self._node_name(node) for pin, node in zip(inner.pins, nodes, strict=True)}
        for pin, outer in pins.items():
            if outer != GROUND and (self._nodes[outer].kind == "thermal") != (pin not in inner.electrical_pins):
                raise InputError(f"the pin {pin} of {part.name} and the node {outer} are not of one kind")
        bound = {key: self._of_parameters(value, key) for key, value in values.items()} | {"m": ir.ONE}
        if "dtemp" in part._parameters and "dtemp" not in bound:
            self.temperature()
            bound["dtemp"] = ir.parameter("dtemp")
        placed = embed(inner, f"{self._checked_name(name)}_", pins, bound, "" if share_parameters else f"{name}_")
        for node in placed.nodes:
            self._add_node(node.name, node.kind)
        for declared in placed.parameters:
            if not (share_parameters and self._parameters.get(declared.name) == declared):
                self._add_parameter(declared)
        for quantity in placed.quantities:
            if quantity.name not in self._declared:
                self._add_quantity(quantity)
        self._branches += placed.branches
        self._limits += placed.limits
        self.accepted_jumps |= {f"{name}_{quantity}" for quantity in part.accepted_jumps}

    @_placed
    def limit(self, name: str, value: Term, bound: Term, unit: str = "") -> None:
        """Flag results in which `value` exceeds `bound`, as `name`. A bound of 0 is no limit."""
        self._limits.append(Limit(name, self._translate.number(value), self._translate.number(bound), unit))

    @_placed
    def bias_range(self, pin: Term, low: float, high: float) -> None:
        """State the volts that a pin works over, against the last electrical pin. The checks' benches use them."""
        node = self._nodes.get(self._node_name(pin))
        if not (node and node.pin and low < high):
            raise InputError("bias_range takes a pin, its lowest voltage and then its highest")
        self.bias_ranges[node.name] = (float(low), float(high))

    @_placed
    def accept_jumps(self, *quantities: Term) -> None:
        """Tell the checks that these quantities jump in value or slope on purpose."""
        self.accepted_jumps |= {str(quantity) for quantity in quantities}

    def bench(self, maker: Method) -> Method:
        """Decorate a function that takes a card and returns a `Bench`, or several, for `check` to run as well."""
        self.bench_makers.append(maker)
        return maker

    def equations(self, sink_pin: bool = False) -> Equations:
        """The model as the plain data that the compiler and the solver read."""
        if sink_pin and not self.thermal:
            raise InputError(f"{self.name} has no thermal resistance for a sink pin to end", "leave out --sink-pin")
        if sink_pin not in self._assembled:
            nodes = sorted(self._nodes.values(), key=lambda node: (not node.pin, node.pin and node.kind == "thermal"))
            if sink_pin:
                nodes.append(Node(SINK, "thermal", pin=True))
            quantities, branches = list(self._quantities.values()), list(self._branches)
            if self.thermal:
                heat = total(self._dissipation)
                quantities.append(Quantity("p_diss", heat, "W", "Dissipated power", output=True))
                branches += self._thermal_branches(self.thermal, heat, sink_pin)
            equations = Equations(
                tuple(nodes), tuple(self._parameters.values()), tuple(quantities), tuple(branches), tuple(self._limits)
            )
            if not equations.pins:
                raise InputError(f"the model {self.name} has no pins", "declare them with pins()")
            refuse_floating_nodes(equations)
            self._assembled[sink_pin] = equations
        return self._assembled[sink_pin]

    def _thermal_branches(self, node: ThermalNode, heat: Expr, sink_pin: bool) -> list[Branch]:
        translate = Translator(self._declared | {SINK: ir.voltage(SINK, stage=Stage.THERMAL)})
        heated, sink = translate.condition(node.rth > 0), _symbol(SINK) if sink_pin else 0
        ends = [node.rise, sink] if sink_pin else [node.rise]
        return [
            Current(GROUND, "dt", where(heated, heat, 0), heating=True),
            Current("dt", SINK if sink_pin else GROUND, translate.number(node.conducted_heat(sink))),
            *(Current(str(end), GROUND, translate.number(node.idle_heat(end))) for end in ends),
            Charge("dt", GROUND, where(heated, translate.number(node.cth * node.rise), 0)),
        ]

    def _of_parameters(self, term: Term, what: str) -> Expr:
        value = self._translate.number(term)
        if value.stage > Stage.PARAMETER:
            raise InputError(f"{what} may depend on parameters only, not on bias or temperature")
        return value

    def _switch(self, term: Term) -> Expr:
        condition = self._translate.condition(term)
        if condition.stage > Stage.PARAMETER:
            raise InputError("this condition may depend on parameters only", "a circuit cannot change during a run")
        return condition

    @staticmethod
    def _checked_name(name: str) -> str:
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
            raise InputError(f"{name!r} is not a usable name", "use letters, digits and _, and start with a letter")
        return name

    def _declare(self, name: str, value: Expr) -> Term:
        if self._checked_name(name) in self._declared or name in self._parameters or name == "p_diss":
            raise InputError(f"the name {name} is already in use in {self.name}", "choose another name")
        self._declared[name] = value
        return _symbol(name)

    def _add_node(self, name: str, kind: NodeKind, pin: bool = False) -> Term:
        node = Node(name, kind, pin, author_place())
        symbol = self._declare(name, ir.voltage(name, stage=node.stage))
        self._nodes[name] = node
        return symbol

    def _add_parameter(self, declared: Parameter) -> Term:
        symbol = self._declare(declared.name, ir.parameter(declared.name))
        for alias in declared.aliases:
            self._checked_name(alias)
        self._parameters[declared.name] = declared
        return symbol

    def _add_quantity(self, quantity: Quantity) -> Term:
        symbol = self._declare(quantity.name, quantity.value)
        self._quantities[quantity.name] = quantity if quantity.place else replace(quantity, place=author_place())
        return symbol

    def _node_name(self, node: Term) -> str:
        if type(node) is int and not node:
            return GROUND
        if isinstance(node, sympy.Symbol) and str(node) in self._nodes:
            return str(node)
        raise InputError(f"{node} is not a node of {self.name}", "pass a symbol from pins() or node(), or 0 for ground")

    def _ends(self, a: Term, b: Term) -> tuple[str, str]:
        plus, minus = self._node_name(a), self._node_name(b)
        if plus == minus:
            raise InputError(f"both ends of this branch are the node {plus}")
        self._kind(plus, minus)
        return plus, minus

    def _kind(self, *names: str) -> NodeKind:
        kinds = {self._nodes[name].kind for name in names if name != GROUND}
        if len(kinds) > 1:
            raise InputError(f"{' and '.join(names)} are of different kinds, so no branch can join them")
        return kinds.pop()


def _symbol(name: str) -> Term:
    return ModelSymbol(name, real=True)


def _vanishes(value: Expr) -> Expr:
    """The condition on the parameters under which a resistance is 0 at every bias, as far as its factors show."""
    if value.stage <= Stage.PARAMETER:
        return apply("eq", value, 0)
    if value.op in ("mul", "add"):
        return apply("or" if value.op == "mul" else "and", *map(_vanishes, value.args))
    return _vanishes(value.args[0]) if value.op in ("div", "neg") else ZERO
