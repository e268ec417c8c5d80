"""A model's temperature, and its thermal port."""

from dataclasses import replace

from modelgen.core.errors import InputError
from modelgen.core.ir import expr as ir
from modelgen.core.ir.algebra import substitute, total, where
from modelgen.core.ir.device import ThermalPort
from modelgen.core.ir.equations import Charge, Current, Equations, Node, Quantity, Role
from modelgen.core.ir.expr import GROUND, ZERO, Expr, Stage
from modelgen.core.ir.parameter import Parameter
from modelgen.frontends.symbolic.draft import AMBIENT_SYMBOL, DISSIPATED_POWER, Draft
from modelgen.frontends.symbolic.functions import Term
from modelgen.frontends.symbolic.symbols import symbol
from modelgen.frontends.symbolic.thermal_node import HIGHEST, LOWEST, ThermalNode
from modelgen.frontends.symbolic.translate import Translator

PORT = ThermalPort("dt", "sink", "rth", "cth", "alpha_th", "t_dev", DISSIPATED_POWER, LOWEST, HIGHEST)
TEMPERATURE_OFFSET = Parameter(
    "dtemp", ZERO, "K", "Offset from the simulator's temperature", instance=True, zero_is_off=False
)


def device_temperature(draft: Draft) -> Term:
    if draft.temperature is None:
        ambient = symbol(AMBIENT_SYMBOL) + draft.add_parameter(TEMPERATURE_OFFSET)
        quantity = Quantity("t_amb", draft.translate.number(ambient), "K", "Ambient temperature")
        draft.temperature = draft.add_quantity(quantity, ambient)
    return draft.temperature


def add_self_heating(draft: Draft, rth: Term, cth: Term, low: float, high: float) -> Term:
    if not 0 < low < high:
        raise InputError(f"{low:g}..{high:g} K is no range of temperatures", "give low above 0 K, and high above low")
    ambient, parameter = device_temperature(draft), draft.new_parameter
    node = draft.thermal = ThermalNode(
        draft.add_node(PORT.pin, Role.THERMAL, pin=True),
        ambient,
        parameter(PORT.resistance, rth, "K/W", "Thermal resistance at 300 K; 0 is isothermal", ge=0, instance=True),
        parameter(PORT.capacitance, cth, "J/K", "Thermal capacitance", ge=0, instance=True),
        parameter(PORT.exponent, 0, "", "Thermal conductivity falls as T^-alpha_th", ge=-5, le=5),
        low,
        high,
    )
    kelvin = node.temperature()
    quantity = Quantity(PORT.temperature, draft.translate.number(kelvin), "K", "Device temperature", output=True)
    draft.temperature = draft.add_quantity(quantity, kelvin)
    draft.add_limit("runaway", node.unlimited_temperature(), high, "K")
    draft.add_limit("too cold for self-heating", low, node.unlimited_temperature(), "K")
    return draft.temperature


def _without_noise(heat: Expr, draft: Draft) -> Expr:
    """No other noise heats the device, so a shared source must not."""
    sources = {node.name for node in draft.nodes.values() if node.role is Role.NOISE}

    def silenced(leaf: Expr) -> Expr:
        if leaf.op != "voltage":
            return leaf
        plus, minus = (GROUND if name in sources else name for name in leaf.data)
        return ir.voltage(plus, minus, leaf.stage)

    return substitute([heat], silenced)[heat] if sources else heat


def with_heat_flows(equations: Equations, draft: Draft, node: ThermalNode, sink_pin: bool) -> Equations:
    """The dissipated power into the thermal pin, and its way out: to ambient, or to the sink pin."""
    translate = Translator(draft.declared | {PORT.sink_pin: ir.voltage(PORT.sink_pin, stage=Stage.THERMAL)})
    heat, heated = _without_noise(total(draft.dissipation), draft), translate.condition(node.rth > 0)
    sink = symbol(PORT.sink_pin) if sink_pin else 0
    ends = [node.rise, sink] if sink_pin else [node.rise]
    branches = (
        Current(GROUND, PORT.pin, where(heated, heat, 0), heating=True),
        Current(PORT.pin, PORT.sink_pin if sink_pin else GROUND, translate.number(node.conducted_heat(sink))),
        *(Current(str(end), GROUND, translate.number(node.idle_heat(end))) for end in ends),
        Charge(PORT.pin, GROUND, where(heated, translate.number(node.cth * node.rise), 0)),
    )
    power = Quantity(PORT.power, heat, "W", "Dissipated power", output=True, flow=True)
    return replace(
        equations,
        nodes=(*equations.nodes, *([Node(PORT.sink_pin, Role.THERMAL, pin=True)] if sink_pin else [])),
        quantities=(*equations.quantities, power),
        branches=(*equations.branches, *branches),
    )
