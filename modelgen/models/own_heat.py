"""Changes to the heat of a device that names no parameter for it, as a Verilog-A module does not."""

from collections.abc import Sequence
from dataclasses import replace

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.ir.algebra import apply, substitute, where
from modelgen.core.ir.equations import Branch, Current, Node, Role, Short
from modelgen.core.ir.expr import GROUND, ZERO, Expr, Stage, const, voltage
from modelgen.models.thermal_networks import cauer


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
    thermal = [node for node in equations.nodes if node.role is Role.THERMAL]
    others = [node for node in thermal if node.name != port.pin]
    path = [
        branch
        for branch in equations.branches
        if equations.node_of(branch) in thermal and not (_is_heating(branch) or isinstance(branch, Short))
    ]
    if len(others) > 1 or not all(node.pin for node in others) or any(b.value.stage is Stage.BIAS for b in path):
        raise InputError(f"the path for heat in {device.name} is more than one resistance and capacitance", by_hand)

    layers, ladder = _ladder(
        Card(cauer(r, c, exponent)), port.pin, others[0].name if others else GROUND, len(equations.nodes)
    )
    branches = [*(branch for branch in equations.branches if branch not in path), *ladder]
    total = where(apply("lt", 0, port.own_resistance), sum(r), 0)
    whole = replace(
        device,
        without_sink=replace(equations, nodes=(*equations.nodes, *layers), branches=tuple(branches)),
        thermal=replace(port, network=name, own_resistance=total),
    )
    note = f"the network {name} replaces the module's own path for heat, whose parameters now only switch it on"
    return replace(card, model=whole, notes=(*card.notes, note))


def _ladder(network: Card, top: str, sink: str, count: int) -> tuple[list[Node], list[Branch]]:
    """The network's inner nodes and its branches, with its values, for a device that has `count` nodes."""
    equations = network.device.equations()
    inner = [node.name for node in equations.nodes if not node.pin]
    layers = [Node.added(name, Role.THERMAL, count + n) for n, name in enumerate(inner)]
    names = dict(zip([GROUND, *equations.pins, *inner], [GROUND, top, sink, *(n.name for n in layers)], strict=True))

    def placed(leaf: Expr) -> Expr:
        if leaf.op == "voltage":
            return voltage(names[leaf.data[0]], names[leaf.data[1]], leaf.stage)
        return const(network.read(leaf)) if leaf.op in ("parameter", "given") else leaf

    branches = equations.map(substitute(equations.expressions(), placed)).branches
    return layers, [replace(branch, plus=names[branch.plus], minus=names[branch.minus]) for branch in branches]
