"""A small netlist of linear elements, sources and devices."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from modelgen.core.arguments import Bound, Kelvin, NonNegative, Numeral, checked
from modelgen.core.card import Card, Value
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.errors import InputError, suggest
from modelgen.simulation.circuits.waves import Pulse, Sine


@dataclass(frozen=True)
class Passive:
    name: str
    nodes: tuple[str, ...]
    kind: str  # resistor, capacitor or inductor
    value: float


@dataclass(frozen=True)
class Source:
    name: str
    nodes: tuple[str, ...]
    kind: str  # voltage or current
    dc: float
    ac: float
    wave: Sine | Pulse | None
    regulates: str = ""  # a voltage source whose current this one holds at `dc`, in the reference solver alone


@dataclass(frozen=True)
class Impedance:
    name: str
    nodes: tuple[str, ...]
    at: Callable[[float], complex]


@dataclass(frozen=True)
class DeviceInstance:
    """`values` are set on this instance, over the card's."""

    name: str
    nodes: tuple[str, ...]
    card: Card
    values: Mapping[str, float] = field(default_factory=dict)

    @property
    def sink_pin(self) -> bool:
        return len(self.nodes) > len(self.card.device.pins)

    @cached_property
    def effective_card(self) -> Card:
        return self.card.set(self.values) if self.values else self.card


Element = Passive | Source | Impedance | DeviceInstance


@checked
class Circuit:
    """Elements between named nodes; "0" is ground. Names are lower case, and `temperature` is in K."""

    def __init__(self, temperature: Kelvin = ROOM_TEMPERATURE, gmin: NonNegative = 0.0) -> None:
        self.temperature, self.gmin = temperature, gmin
        self.elements: dict[str, Element] = {}

    @checked
    def resistor(self, name: str, a: str, b: str, ohms: Bound) -> Circuit:
        """A resistor with thermal noise. Between thermal nodes, `ohms` is in K/W."""
        if not ohms > 0:
            raise InputError(f"the resistor {name} must be above 0 ohms", "for a short, use a voltage source of 0")
        return self._add(Passive(name, (a, b), "resistor", float(ohms)))

    @checked
    def capacitor(self, name: str, a: str, b: str, farads: Numeral) -> Circuit:
        return self._add(Passive(name, (a, b), "capacitor", float(farads)))

    @checked
    def inductor(self, name: str, a: str, b: str, henries: Numeral) -> Circuit:
        return self._add(Passive(name, (a, b), "inductor", float(henries)))

    @checked
    def voltage(
        self, name: str, a: str, b: str, dc: Numeral = 0, ac: Numeral = 0, wave: Sine | Pulse | None = None
    ) -> Circuit:
        """As in SPICE, its current `i(name)` flows from a to b through the source."""
        return self._add(Source(name, (a, b), "voltage", float(dc), float(ac), wave))

    @checked
    def current(
        self, name: str, a: str, b: str, dc: Numeral = 0, ac: Numeral = 0, wave: Sine | Pulse | None = None
    ) -> Circuit:
        """A current that flows out of node a and into node b."""
        return self._add(Source(name, (a, b), "current", float(dc), float(ac), wave))

    @checked
    def impedance(self, name: str, a: str, b: str, at: Callable[[float], complex]) -> Circuit:
        """An impedance given as a function of frequency, for the reference solver's frequency-domain analyses."""
        return self._add(Impedance(name, (a, b), at))

    @checked
    def device(self, name: str, card: Card, nodes: Sequence[str] | str, **values: Value) -> Circuit:
        """A model, with one node for each pin. One more node is the `sink` pin."""
        joined = tuple(nodes.split() if isinstance(nodes, str) else nodes)
        pins = card.device.pins
        if len(joined) - len(pins) not in ((0, 1) if card.device.thermal and card.device.thermal.sink_pin else (0,)):
            raise InputError(f"{name} got {len(joined)} nodes for the pins {' '.join(pins)}", "give one node for each")
        changed = card.set(values) if values else card
        own = {key: changed.values[key] for key in map(card.resolve, values)}
        # A value that the card already holds needs no export to offer it.
        own = {key: v for key, v in own.items() if changed.definitions[key] is not card.definitions[key]}
        return self._add(DeviceInstance(name, joined, card, own))

    @property
    def devices(self) -> list[DeviceInstance]:
        return [element for element in self.elements.values() if isinstance(element, DeviceInstance)]

    @property
    def sources(self) -> list[Source]:
        return [element for element in self.elements.values() if isinstance(element, Source)]

    @checked
    def source(self, name: str) -> Source:
        sources = {source.name: source for source in self.sources}
        if name not in sources:
            raise InputError(f"the circuit has no source {name}", suggest(name, sources))
        return sources[name]

    def with_sink_pins_grounded(self, card: Card) -> Circuit:
        """A copy that suits the card's `--sink-pin` export."""
        grounded = copy.copy(self)
        grounded.elements = self.elements | {
            device.name: replace(device, nodes=(*device.nodes, "0"))
            for device in self.devices
            if device.card is card and not device.sink_pin
        }
        return grounded

    def _add(self, element: Element) -> Circuit:
        for name in (element.name, *(node for node in element.nodes if node != "0")):
            if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]*", name) or name == "gnd":
                hint = 'use lower-case letters, digits and _, starting with a letter; ground is "0"'
                raise InputError(f"{name!r} cannot name a node or an element", hint)
        if element.name in self.elements:
            raise InputError(f"the circuit already has an element {element.name}")
        self.elements[element.name] = element
        return self
