"""The thermal port of a module: which of its heat flows is the dissipation, and how well it is cooled."""

from dataclasses import replace

from modelgen.core.constants import ROOM_TEMPERATURE, ZERO_CELSIUS
from modelgen.core.ir.algebra import add, apply, div, neg, substitute, total, where
from modelgen.core.ir.derivative import gradients
from modelgen.core.ir.device import ThermalPort
from modelgen.core.ir.equations import Branch, Current, Equations, Limit, Quantity, Role, Short
from modelgen.core.ir.expr import AMBIENT, GROUND, ZERO, Expr, Stage, const, voltage, walk
from modelgen.frontends.veriloga.assembly import vanishing

_COLDEST, _RUNAWAY = 50.0, 800.0  # K
_LEAST_CONDUCTANCE = 1e-12  # W/K


def with_thermal_port(equations: Equations, names: tuple[str, str]) -> tuple[Equations, ThermalPort | None]:
    """`names` are for the quantities of the temperature and of the dissipated power."""
    branches: list[Branch] = []
    for branch in equations.branches:
        if isinstance(branch, Current) and equations.node_of(branch).role is Role.THERMAL:
            heat, rest = _split(branch.value)
            parts = Current(*branch.ends, heat, heating=True), Current(*branch.ends, rest)
            branches += [part for part in parts if part.value is not ZERO]
        else:
            branches.append(branch)
    sources = [b for b in branches if isinstance(b, Current) and b.heating]
    if not sources:
        return equations, None
    pin = _heated_node(equations, sources)

    def leaving(heating: bool) -> Expr:
        own = [b for b in branches if isinstance(b, Current) and b.heating == heating and pin in b.ends]
        return total(each.value if each.plus == pin else neg(each.value) for each in own)

    power, kelvin = neg(leaving(True)), add(AMBIENT, voltage(pin, stage=Stage.THERMAL))
    is_cold = vanishing([power])[power]
    for short in (each for each in branches if isinstance(each, Short) and pin in each.ends):
        is_cold = apply("or", is_cold, short.value)
    resistance = where(is_cold, 0, div(1, apply("max", _conductance(leaving(False), pin), _LEAST_CONDUCTANCE)))
    quantities = (
        Quantity(names[0], kelvin, "K", f"The simulator's temperature plus the rise at {pin}", output=True),
        Quantity(names[1], power, "W", f"The heat into {pin}", output=True, flow=True),
    )
    heated = replace(
        equations,
        branches=tuple(branches),
        quantities=(*equations.quantities, *quantities),
        limits=(*equations.limits, Limit("runaway", kelvin, const(_RUNAWAY), "K")),
    )
    return heated, ThermalPort(pin, "", "", "", "", *names, _COLDEST, _RUNAWAY, own_resistance=resistance)


def _heated_node(equations: Equations, sources: list[Current]) -> str:
    """Heat may also be written between two thermal nodes. The rise that the device reads then tells which is warm."""
    if grounded := [each for each in sources if GROUND in each.ends]:
        return equations.node_of(grounded[0]).name
    read = [term.data[0] for term in walk([sources[0].value]) if term.op == "voltage"]
    return next((name for name in read if name in sources[0].ends), sources[0].plus)


def _split(flow: Expr) -> tuple[Expr, Expr]:
    """Its terms that depend on the electrical bias, and the others."""

    def summands(term: Expr) -> tuple[Expr, ...]:
        if term.stage < Stage.BIAS:
            return ()
        if term.op == "where":
            return term.args[1:] if term.args[0].stage < Stage.BIAS else ()
        varying = tuple(arg for arg in term.args if arg.stage is Stage.BIAS)
        if len(varying) == 1 and (term.op == "mul" or (term.op == "div" and varying[0] is term.args[0])):
            return varying
        return term.args if term.op in ("add", "sub", "neg") else ()

    found: dict[Expr, tuple[Expr, Expr]] = {}
    for term in walk([flow], summands):
        if not (parts := summands(term)):
            found[term] = (term, ZERO) if term.stage is Stage.BIAS else (ZERO, term)
        else:
            heat, rest = (apply(term.op, *(found[a][n] if a in parts else a for a in term.args)) for n in (0, 1))
            found[term] = heat, rest
    return found[flow]


def _conductance(flow: Expr, node: str) -> Expr:
    """At room temperature, with no rise."""
    slopes = gradients([flow])[flow]
    slope = total(each if by.data[0] == node else neg(each) for by, each in slopes.items() if node in by.data)

    def at_rest(leaf: Expr) -> Expr:
        return const(ROOM_TEMPERATURE) if leaf is AMBIENT else leaf if leaf.stage <= Stage.PARAMETER else ZERO

    return substitute([slope], at_rest)[slope]


def is_ice_point(term: Expr) -> bool:
    """The number that turns °C into K, as sources round it."""
    return term.op == "const" and abs(term.data - ZERO_CELSIUS) < 0.2


def joined_nodes(equations: Equations, node: str) -> set[str]:
    """The node, and those that branches join to it other than through ground."""
    found, count = {node}, 0
    while len(found) > count:
        count = len(found)
        found |= {end for branch in equations.branches if found & {*branch.ends} for end in branch.ends} - {GROUND}
    return found


def undeclared_thermal_nodes(equations: Equations) -> list[str]:
    """The electrical nodes whose potential the source adds to the temperature, with the rest of their path for heat."""
    summands: dict[Expr, frozenset[Expr]] = {}
    found: dict[str, None] = {}
    electrical = {node.name for node in equations.nodes if node.role is Role.ELECTRICAL}
    for term in walk(equations.branch_expressions()):
        if term.op in ("add", "sub", "where", "abs", "min", "max"):
            summands[term] = frozenset().union(*(summands.get(each, ()) for each in term.args))
        elif term.op in ("mul", "neg") and sum(each.stage > Stage.PARAMETER for each in term.args) == 1:
            summands[term] = frozenset().union(*(summands.get(each, ()) for each in term.args)) - {AMBIENT}
        elif term is AMBIENT or is_ice_point(term):
            summands[term] = frozenset([AMBIENT])
        elif term.op == "voltage" and {*term.data} <= electrical | {GROUND}:
            summands[term] = frozenset([term])
        if term.op == "add" and AMBIENT in summands[term]:
            found |= dict.fromkeys(sorted({end for each in summands[term] - {AMBIENT} for end in each.data} - {GROUND}))
    network = {node for name in found for node in joined_nodes(equations, name)}
    pins = {*equations.electrical_pins} - {*found}
    is_apart = len(pins - network) > len(pins & network)  # a pin on it is where the heat leaves
    return [node.name for node in equations.nodes if is_apart and node.name in network & electrical]
