"""One device with a source on each pin."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from modelgen.core.card import Card
from modelgen.core.errors import InputError, suggest
from modelgen.core.units import parse_value
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.wiring import in_pin_order

DEVICE = "device"
_Level = TypeVar("_Level")


@dataclass(frozen=True)
class Drive:
    """A voltage on a pin, or a current into it."""

    value: float
    is_current: bool = False

    @classmethod
    def read(cls, value: float | str) -> "Drive":
        """Text that ends in A is a current."""
        is_current = isinstance(value, str) and value.strip().endswith("A")
        return cls(parse_value(value, "A" if is_current else "V") if isinstance(value, str) else value, is_current)


def by_pin(card: Card, bias: Mapping[str, _Level]) -> dict[str, _Level]:
    """With each pin as the device spells it."""
    spelt = {card.device.pin_named(word): level for word, level in bias.items()}
    if len(spelt) < len(bias):
        raise InputError(f"the biases of {', '.join(bias)} name one pin twice", "remove one")
    return spelt


def node_of(pin: str) -> str:
    return f"pin_{pin.lower()}"


def biased(card: Card, drives: Mapping[str, Drive], ambient: float, tied: Mapping[str, str] | None = None) -> Circuit:
    """Other electrical pins are at 0 V, open if the terminals say so, or at the pin that `tied` names.

    The thermal port is open, and other thermal pins are grounded. Each source has its pin's node's name.
    """
    card.require_ambient(ambient)
    equations, circuit = card.device.equations(), Circuit(ambient)
    if (pin := min(drives.keys() - set(equations.electrical_pins), default=None)) is not None:
        hint = suggest(pin, equations.electrical_pins, f"its pins are {' '.join(equations.electrical_pins)}")
        raise InputError(f"{card.device.name} has no electrical pin {pin!r}", hint)
    left_open = card.device.terminals.open if card.device.terminals else ()
    for pin in equations.electrical_pins:
        drive, node = drives.get(pin, Drive(0, pin in left_open)), node_of(pin)
        if drive.is_current:
            circuit.current(node, "0", node, drive.value)
        else:
            circuit.voltage(node, node, node_of(tied[pin]) if tied and pin in tied else "0", drive.value)
    rise = node_of(card.device.thermal.pin) if card.device.thermal else "0"
    return circuit.device(DEVICE, card, in_pin_order(card, map(node_of, equations.electrical_pins), rise))
