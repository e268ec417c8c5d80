"""The biases at which a library's card is compared with SPICE's own VDMOS."""

from modelgen.core.card import Card
from modelgen.formats.spice.vdmos_card import BORROWED_DEFAULTS
from modelgen.simulation.benches.native import NativeDevice
from modelgen.simulation.benches.thermal import rounded
from modelgen.simulation.circuits.circuit import Circuit

from .benches import threshold, working_current

# The gate's voltage above the threshold, and the source behind the drain's load.
_BIASES = {"off": (-3, 10), "weak": (-0.3, 5), "active": (0.5, 10), "on": (6, 5), "reverse": (6, -2), "diode": (-5, -3)}


def native_device(card: Card) -> NativeDevice:
    defaults = "".join(f" {name}={card.values[name]!r}" for name in BORROWED_DEFAULTS if name not in card.entries)
    return NativeDevice(
        "M1 d g s card",
        f"vdmos {'nchan' if card.polarity > 0 else 'pchan'}{defaults}",
        biased,
        neutral={} if card.values["bv"] else {"bv": 0},  # SPICE would take a 0 at its word
        exact_in_ac={"rq": 0, "rds": 0},
        spellings={"mj": "m"},
    )


def biased(card: Card, circuit: Circuit) -> list[str]:
    sign, bv, probes = card.polarity, card.values["bv"], []
    load = rounded(1 / working_current(card))
    for bias, (gate, drain) in (_BIASES | ({"breakdown": (-3, 1.1 * bv)} if bv else {})).items():
        g, d = f"g_{bias}", f"d_{bias}"
        circuit.voltage(g, f"s{g}", "0", sign * (threshold(card) + gate), ac=1).resistor(f"r{g}", f"s{g}", g, 10)
        circuit.voltage(d, f"s{d}", "0", sign * drain, ac=0.3).resistor(f"r{d}", f"s{d}", d, load)
        circuit.device(bias, card, [d, g, "0", "0"])
        probes += [f"i({g})", f"i({d})"]
    return probes
