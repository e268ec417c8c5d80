"""How a SPICE card is compared with the simulator's own device of its type."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from modelgen.core.card import Card
from modelgen.simulation.circuits.analyses import AC
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.wiring import thermal_nodes, transistor_nodes

# The sources behind the base's 10 kOhm and the collector's 100 Ohm.
_BIPOLAR_BIASES = {
    "off": (-0.2, 5),
    "weak": (0.45, 3),
    "on": (0.8, 3),
    "active": (2, 8),
    "saturated": (8, 2),
    "reverse": (2, -1),
}


@dataclass(frozen=True)
class NativeDevice:
    """What a model's recipe `native_device` gives for a card."""

    line: str  # its element, on the model's own pins, with a card named "card"
    card_type: str  # what follows that name on the .model line, before the card's values
    biased: Callable[[Card, Circuit], list[str]]  # adds devices at several biases, with AC sources; gives the probes
    neutral: Mapping[str, float] = field(default_factory=dict)  # turns off, on both sides, what differs by design
    exact_in_ac: Mapping[str, float] = field(default_factory=dict)  # the same, for what only its AC approximates
    spellings: Mapping[str, str] = field(default_factory=dict)  # of parameters that its card names otherwise
    ac: AC = field(default_factory=lambda: AC(1e4, 5, 1))
    noun: str = "transistor"


def native_bipolar(card: Card) -> NativeDevice:
    c, b, e = (card.device.electrical_pins[transistor_nodes(card, "c", "b", "e").index(role)] for role in "cbe")
    values, lateral = card.values, " subs=-1" * (card.as_written.startswith("lpnp") and "subs=" not in card.as_written)
    constant_rb = {"rbm": values.get("rb", 0), "trm1": values.get("trb1", 0), "trm2": values.get("trb2", 0)}
    return NativeDevice(
        f"Q1 {c} {b} {e} 0 card",
        ("npn" if card.polarity > 0 else "pnp") + lateral,
        _biased_bipolar,
        neutral={"td": 0, "bvcbo": 0, "ir_factor": 0},
        exact_in_ac={"ptf": 0, "irb": 0, "iss": 0, "rco": 0} | constant_rb,
    )


def _biased_bipolar(card: Card, circuit: Circuit) -> list[str]:
    probes = []
    for bias, (base, collector) in _BIPOLAR_BIASES.items():
        b, c = f"b_{bias}", f"c_{bias}"
        circuit.voltage(b, f"s{b}", "0", card.polarity * base, ac=1).resistor(f"r{b}", f"s{b}", b, 1e4)
        circuit.voltage(c, f"s{c}", "0", card.polarity * collector).resistor(f"r{c}", f"s{c}", c, 100)
        circuit.device(bias, card, [*transistor_nodes(card, c, b, "0"), *thermal_nodes(card, "0")])
        probes += [f"i({b})", f"i({c})"]
    return probes
