"""Changes to the heat of a device that names no parameter for it, as a Verilog-A module does not."""

from collections.abc import Sequence
from dataclasses import replace

from modelgen.cards.card import Card
from modelgen.errors import InputError
from modelgen.ir.algebra import apply, mul, where
from modelgen.ir.equations import Branch, Charge, Current, Node, Role, Short
from modelgen.ir.expr import GROUND, ONE, ZERO, Stage, voltage


def without_heating(card: Card) -> Card:
    """The card at the ambient temperature, whatever it dissipates."""
    device, port = card.device, card.device.thermal
    if port is None or port.resistance:
        return card.set(port.isothermal) if port else card
    equations = device.equations()
    kept = tuple(branch for branch in equations.branches if not _is_heating(branch))
    cold = replace(device, without_sink=replace(equations, branches=kept), thermal=replace(port, own_resistance=ZERO))
    return replace(card, model=cold, fit={})


def _is_heating(branch: Branch) -> bool:
    return isinstance(branch, Current) and branch.heating


def with_other_path(card: Card, r: Sequence[float], c: Sequence[float], exponent: float, name: str) -> Card:
    """The card with a Cauer ladder in place of all that the module writes between its thermal nodes."""
    device, port, equations = card.device, card.device.thermal, card.device.equations()
    assert port is not None and port.own_resistance is not None
    if not card.self_heated:
        hint = "switch it on with --set, and give its own thermal resistance any value above 0"
        raise InputError(f"{device.name} does not heat itself with these values, so no network can cool it", hint)
    by_hand = "leave out --thermal; or export the network by itself, and wire it to the module's thermal pin"
    if exponent:
        raise InputError(f"the alpha_th of {name} cannot be given to a Verilog-A module", f"remove it, or {by_hand}")
    thermal = [node for node in equations.nodes if node.role is Role.THERMAL]
    others = [node for node in thermal if node.name != port.pin]
    path = [
        branch
        for branch in equations.branches
        if equations.node_of(branch) in thermal and not (_is_heating(branch) or isinstance(branch, Short))
    ]
    if len(others) > 1 or not all(node.pin for node in others) or any(b.value.stage is Stage.BIAS for b in path):
        raise InputError(f"the path for heat in {device.name} is more than one resistance and capacitance", by_hand)

    count = len(equations.nodes)
    layers = [Node.added(f"layer{n + 1}", Role.THERMAL, count + n) for n in range(1, len(r))]
    names = [port.pin, *(layer.name for layer in layers), others[0].name if others else GROUND]
    branches = [branch for branch in equations.branches if branch not in path]
    for here, onward, resistance, capacitance in zip(names[:-1], names[1:], r, c, strict=True):
        branches += [
            Current(here, onward, mul(1 / resistance, voltage(here, onward, Stage.THERMAL))),
            Charge(here, GROUND, mul(capacitance, voltage(here, stage=Stage.THERMAL))),
        ]
    total = where(apply("lt", 0, port.own_resistance), mul(sum(r), ONE), 0)
    whole = replace(
        device,
        without_sink=replace(equations, nodes=(*equations.nodes, *layers), branches=tuple(branches)),
        thermal=replace(port, network=name, own_resistance=total),
    )
    note = f"the network {name} replaces the module's own path for heat, whose parameters now only switch it on"
    return replace(card, model=whole, notes=(*card.notes, note))
