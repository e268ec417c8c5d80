"""A device's nodes in the order of its pins, from the parts that its terminals play."""

from collections.abc import Iterable

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.ir.device import Terminals
from modelgen.core.ir.equations import Current
from modelgen.core.ir.expr import GROUND


def terminals_of(card: Card) -> Terminals:
    if card.device.terminals is None:
        raise InputError(f"{card.device.name} has no electrical pin to bias")
    return card.device.terminals


def transistor_nodes(card: Card, output: str, control: str, common: str) -> list[str]:
    """One node for each electrical pin. Any further pin, such as a substrate, is grounded unless it is open."""
    terminals = terminals_of(card)
    if terminals.input is None:
        raise InputError(f"{card.device.name} is not a transistor")
    nodes = {terminals.output: output, terminals.input: control, terminals.common: common}
    nodes |= {pin: f"open{n}_{output}_{control}_{common}" for n, pin in enumerate(terminals.open)}
    return [nodes.get(pin, "0") for pin in card.device.electrical_pins]


def thermal_nodes(card: Card, rise: str) -> list[str]:
    """One node for each thermal pin: `rise` on the thermal port. Any other is grounded, unless it is heated too."""
    device = card.device
    sources = [each for each in device.equations().select(Current) if each.heating and GROUND in each.ends]
    nodes = {end: rise if rise == GROUND else f"{rise}_{end}" for each in sources for end in each.ends}
    nodes |= {device.thermal.pin: rise} if device.thermal else {}
    return [nodes.get(pin, GROUND) for pin in device.pins if pin not in device.electrical_pins]


def in_pin_order(card: Card, electrical: Iterable[str], rise: str) -> list[str]:
    """The electrical pins' nodes with `thermal_nodes` among them. A module may have its thermal pin anywhere."""
    nodes, thermal = dict(zip(card.device.electrical_pins, electrical, strict=True)), iter(thermal_nodes(card, rise))
    return [nodes.get(pin) or next(thermal) for pin in card.device.pins]
