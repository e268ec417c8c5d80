"""One model's equations placed inside another's, under a name prefix."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from modelgen.core.errors import InputError, suggest
from modelgen.core.ir.algebra import substitute
from modelgen.core.ir.device import Device
from modelgen.core.ir.equations import Equations, NoiseSource, Resistor, Role
from modelgen.core.ir.expr import GROUND, ONE, Expr, Stage, given, parameter, voltage
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.frontends.symbolic.draft import Draft, checked_name
from modelgen.frontends.symbolic.functions import Term
from modelgen.frontends.symbolic.self_heating import TEMPERATURE_OFFSET, device_temperature


def add_instance(
    host: Draft, name: str, part: Device, nodes: Sequence[Term], share_parameters: bool, values: Mapping[str, Term]
) -> None:
    inner = part.equations(sink_pin=part.thermal is not None and len(nodes) > len(part.pins))
    if len(nodes) != len(inner.pins):
        raise InputError(f"{part.name} has the pins {' '.join(inner.pins)}, and got {len(nodes)} nodes")
    fixable = {declared.name for declared in inner.parameters} - {MULTIPLICITY.name}
    if unknown := min(values.keys() - fixable, default=None):
        raise InputError(f"{part.name} has no parameter {unknown} to fix", suggest(unknown, fixable))
    pins = {pin: host.node_name(node) for pin, node in zip(inner.pins, nodes, strict=True)}
    for pin, outer in pins.items():
        if outer != GROUND and (host.nodes[outer].role is Role.THERMAL) != (pin not in inner.electrical_pins):
            raise InputError(f"the pin {pin} of {part.name} and the node {outer} are not of one kind")
    bound = {key: host.of_parameters(value, key) for key, value in values.items()} | {MULTIPLICITY.name: ONE}
    if part.temperature_offset and part.temperature_offset not in bound:
        device_temperature(host)
        bound[part.temperature_offset] = parameter(TEMPERATURE_OFFSET.name)
    placed = _embed(inner, f"{checked_name(name)}_", pins, bound, "" if share_parameters else f"{name}_")
    for node in placed.nodes:
        host.add_node(node.name, node.role, description=node.description)
    for declared in placed.parameters:
        if not (share_parameters and host.parameters.get(declared.name) == declared):
            host.add_parameter(declared)
    for quantity in placed.quantities:
        if quantity.name not in host.declared:
            host.add_quantity(quantity)
    host.branches += placed.branches
    host.limits += placed.limits
    host.accepted_jumps |= {f"{name}_{quantity}" for quantity in part.accepted_jumps}


def _embed(
    part: Equations, prefix: str, pins: Mapping[str, str], bound: Mapping[str, Expr], parameter_prefix: str
) -> Equations:
    """The part with its pins joined to the host's nodes, `bound` parameters replaced and all else prefixed."""
    nodes = {GROUND: GROUND} | {node.name: prefix + node.name for node in part.nodes} | dict(pins)

    def relocate(leaf: Expr) -> Expr:
        if leaf.op == "voltage":
            return voltage(nodes[leaf.data[0]], nodes[leaf.data[1]], leaf.stage)
        if leaf.op == "parameter":
            return bound.get(leaf.data) or parameter(parameter_prefix + leaf.data)
        if leaf.op == "given":
            return ONE if leaf.data in bound else given(parameter_prefix + leaf.data)
        return leaf

    new = substitute(part.expressions() + [p.default for p in part.parameters if p.default], relocate)
    moved = part.map(new)
    branches = [replace(branch, plus=nodes[branch.plus], minus=nodes[branch.minus]) for branch in moved.branches]
    return Equations(
        nodes=tuple(replace(node, name=nodes[node.name]) for node in part.nodes if not node.pin),
        parameters=tuple(
            replace(
                p,
                name=parameter_prefix + p.name,
                default=p.default and new[p.default],
                aliases=tuple(parameter_prefix + alias for alias in p.aliases),
            )
            for p in part.parameters
            if p.name not in bound
        ),
        quantities=tuple(
            replace(q, name=(prefix if q.output or q.value.stage > Stage.AMBIENT else parameter_prefix) + q.name)
            for q in moved.quantities
        ),
        branches=tuple(
            replace(b, name=prefix + b.name) if isinstance(b, NoiseSource | Resistor) else b for b in branches
        ),
        limits=moved.limits,
    )
