"""A finished draft as a Device."""

from dataclasses import replace

from modelgen.core.errors import InputError
from modelgen.core.ir.device import Device
from modelgen.core.ir.equations import Equations, Role
from modelgen.frontends.symbolic.connectivity import refuse_floating_nodes
from modelgen.frontends.symbolic.draft import Draft
from modelgen.frontends.symbolic.roles import readings_of, terminals_of
from modelgen.frontends.symbolic.self_heating import PORT, TEMPERATURE_OFFSET, with_heat_flows


def assemble(draft: Draft, name: str, description: str) -> Device:
    nodes = sorted(draft.nodes.values(), key=lambda node: (not node.pin, node.pin and node.role is Role.THERMAL))
    equations = Equations(
        tuple(nodes),
        tuple(draft.parameters.values()),
        tuple(draft.quantities.values()),
        tuple(draft.branches),
        tuple(draft.limits),
    )
    if not equations.pins:
        raise InputError(f"the model {name} has no pins", "declare them with pins()")
    thermal, with_sink = draft.thermal, None
    if thermal:
        equations, with_sink = (with_heat_flows(equations, draft, thermal, sink_pin) for sink_pin in (False, True))
    refuse_floating_nodes(equations)
    return Device(
        name,
        description,
        equations,
        with_sink,
        thermal=replace(PORT, low=thermal.low, high=thermal.high) if thermal else None,
        temperature_offset=None if draft.temperature is None else TEMPERATURE_OFFSET.name,
        terminals=terminals_of(draft),
        readings=readings_of(draft),
        bias_ranges=dict(draft.bias_ranges),
        accepted_jumps=frozenset(draft.accepted_jumps),
        recipes=draft.recipes,
    )
