"""A thermal ladder as a device's own path for heat."""

import os
from dataclasses import replace

from modelgen.core.card import Card, Entry
from modelgen.core.errors import InputError
from modelgen.core.files import PathLike
from modelgen.core.ir.algebra import apply, mul, substitute, where
from modelgen.core.ir.collapse import with_pins
from modelgen.core.ir.device import DeviceSource, ThermalPort
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, Node, Role
from modelgen.core.ir.expr import GROUND, Expr, Stage, const, parameter, voltage
from modelgen.models.catalog import load
from modelgen.models.own_heat import with_other_path
from modelgen.models.thermal_networks import ladder_of

Network = Card | DeviceSource | PathLike


def with_thermal_network(card: Card, network: Network) -> Card:
    """Give a card a network in place of its `rth` and `cth`, which become the ladder's totals.

    Args:
        card: A model that heats itself.
        network: From `cauer` or `foster`, or its structure file.

    Returns:
        A new `Card`. Each layer keeps its share of the totals, so `rth` = 0 is still isothermal.

    Raises:
        InputError: If the model has no thermal pin, or the network is of another kind.

    Example:
        print(mg.with_thermal_network(mg.load("diode"), "examples/heat_sink.toml").values["rth"])
    """
    place = os.fspath(network) if isinstance(network, str | os.PathLike) else ""
    if place and not place.lower().endswith(".toml"):
        hint = "give a .toml file; `modelgen fit foster` makes one from a data sheet's curve"
        raise InputError("a thermal network is a structure file", hint, place)
    device, port = card.device, card.device.thermal
    if port is None and device.is_foreign:
        raise InputError(f"{device.name} has no thermal node for a network", "name it with --thermal-node")
    if port is None:
        hint = "leave out --thermal, and wire an exported network to its thermal pin"
        raise InputError(f"{device.name} has no thermal resistance of its own for a network to replace", hint)
    if port.network:
        raise InputError(f"{device.name} already has the thermal network {port.network}", "chain another on `sink`")
    replaced = (port.resistance, port.capacitance, port.exponent)
    for name in replaced:
        if name in card.entries and card.entries[name].source == "set":
            hint = f"leave out --set {name}, and change the network's file; for a heat sink in series, add --sink-pin"
            raise InputError(f"{name} is set, but the thermal network replaces it", hint)
    source = network if isinstance(network, Card) else load(network)
    if (ladder := ladder_of(source)) is None:
        hint = "give a cauer or foster structure; export any other by itself, and wire it to the devices' pins"
        raise InputError(f"{source.device.name} is no single path for heat", hint, place)

    r, c, exponent = ladder
    name = source.name or source.device.name
    if port.has_own_path:
        return replace(with_other_path(card, r, c, exponent, name), inputs=card.inputs + source.inputs)
    shares = [(each / sum(r), stored / (sum(c) or 1)) for each, stored in zip(r, c, strict=True)]
    with_sink = _with_ladder(device.equations(sink_pin=True), port, shares)
    whole = replace(
        device,
        with_sink=with_sink,
        without_sink=with_pins(with_sink, device.pins, [port.sink_pin]),
        thermal=replace(port, network=name),
        latest=None,
    )
    totals = zip(replaced, (sum(r), sum(c), exponent), strict=True)
    entries = {**card.entries, **{key: Entry(const(value), "network", place=place) for key, value in totals}}
    notes = list(card.notes)
    if card.values[port.exponent] not in (0, exponent):
        notes.append(f"the card's {port.exponent} is not used: that of the network {name} is {exponent:g}")
    if sum(c) and not c[0]:
        notes.append(f"the first layer of {name} stores no heat, so a transient may ring or abort: give it a c")
    return replace(card, model=whole, entries=entries, inputs=card.inputs + source.inputs, notes=tuple(notes))


def _with_ladder(equations: Equations, port: ThermalPort, shares: list[tuple[float, float]]) -> Equations:
    """The port's own branches become the first layer. `shares` are each layer's parts of rth and cth."""
    count = len(equations.nodes)
    layers = [Node.added(f"layer{n + 1}", Role.THERMAL, count + n) for n in range(1, len(shares))]
    names = [port.pin, *(layer.name for layer in layers), port.sink_pin]
    rth, cth = parameter(port.resistance), parameter(port.capacitance)
    heated = apply("lt", 0, rth)

    def onto_next_layer(leaf: Expr) -> Expr:
        if leaf.op != "voltage":
            return leaf
        plus, minus = (names[1] if end == port.sink_pin else end for end in leaf.data)
        return voltage(plus, minus, leaf.stage)

    branches: list[Branch] = []
    for branch in equations.branches:
        if isinstance(branch, Current) and branch.ends == (port.pin, port.sink_pin):
            heat = substitute([branch.value], onto_next_layer)[branch.value]
            branch = Current(port.pin, names[1], mul(1 / shares[0][0], heat))
        elif isinstance(branch, Charge) and branch.ends == (port.pin, GROUND):
            branch = replace(branch, value=mul(shares[0][1], branch.value))
        branches.append(branch)
    for here, onward, (resistance, capacitance) in zip(names[1:-1], names[2:], shares[1:], strict=True):
        rise, drop = voltage(here, stage=Stage.THERMAL), voltage(here, onward, Stage.THERMAL)
        branches += [
            Current(here, onward, where(heated, apply("div", drop, mul(resistance, rth)), 0)),
            Current(here, GROUND, where(heated, 0, rise)),  # an unused layer must not float
            Charge(here, GROUND, where(heated, mul(mul(capacitance, cth), rise), 0)),
        ]
    return replace(equations, nodes=(*equations.nodes, *layers), branches=tuple(branches))
