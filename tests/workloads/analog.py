"""Seeded analog circuits with feedback, in a process that has lateral PNPs."""

import random
from collections.abc import Callable

from modelgen.core.card import Card
from modelgen.simulation.circuits.circuit import Circuit

# Each transistor is "collector base emitter", and each resistor "node node ohms".
# The op-amp follows the textbook 741, with a wider output stage.
_OP_AMP = (
    """ref ref vn, tail ref e10, top plus e1, top minus e2, c5 b5 e5, gain b5 e6, vp c5 b5, vp gain b17, c17 b17 e17,
    hi b18 lo, hi hi b18, vp hi e14, vp hi e14, vp bb eb, eb ref e25""",
    """bias bias vp, top top vp, tail top vp, c5 tail e1, gain tail e2, c17 bias vp, c17 bias vp, hi bias vp,
    vn c17 lo, vn lo e20, vn lo e20, bb bb vp""",
    """e10 vn 5e3, e5 vn 1e3, e6 vn 1e3, b5 vn 50e3, b17 vn 50e3, e17 vn 100, b18 lo 40e3, e14 out 27, e20 out 22,
    e25 vn 20e3""",
)
# Either of these brings it to 37 transistors. The built-in needs stepping only with the clamps and current limits.
_DOUBLED_STAGES = (
    "top plus e1, top minus e2, c5 b5 e5, gain b5 e6, vp gain b17, c17 b17 e17",
    "c5 tail e1, gain tail e2, vn c17 lo, vn lo e20",
    "",
)
_PROTECTION = (
    "hi e14 out, gain b22 vn, b22 b22 vn, plus plus k1, k1 k1 minus, minus minus k2, k2 k2 plus",
    "b22 e20 out, plus bb vp, minus bb vp",
    "b22 vn 50e3",
)


class Chip:
    def __init__(self, rng: random.Random, npn: Card, pnp: Card, heat_sink: bool) -> None:
        self.rng, self.npn, self.pnp, self.sink = rng, npn, pnp, ["sink"] * heat_sink
        self.circuit = Circuit(rng.choice([300.15, 273.15 + rng.uniform(-55, 125)]), gmin=1e-12)
        if heat_sink:
            self.circuit.resistor("heat_sink", "sink", "0", rng.uniform(10, 100))

    def supply(self, volts: float) -> None:
        self.circuit.voltage("vp", "vp", "0", volts).voltage("vn", "vn", "0", -volts)

    def resistor(self, a: str, b: str, ohms: float) -> None:
        self.circuit.resistor(f"r{len(self.circuit.elements)}", a, b, ohms)

    def place(self, npns: str, pnps: str, resistors: str, node: Callable[[str], str] = str) -> None:
        for card, listing in ((self.npn, npns), (self.pnp, pnps)):
            for terminals in filter(None, listing.split(",")):
                name = f"q{len(self.circuit.devices)}"
                self.circuit.device(name, card, [*map(node, terminals.split()), "0", f"t_{name}", *self.sink])
        for a, b, ohms in map(str.split, filter(None, resistors.split(","))):
            self.resistor(node(a), node(b), float(ohms))

    def op_amp(self, name: str, plus: str, minus: str, out: str, supply: float, protected: bool = False) -> None:
        pins = {"plus": plus, "minus": minus, "out": out, "vp": "vp", "vn": "vn"}
        for part in (_OP_AMP, _PROTECTION if protected else _DOUBLED_STAGES):
            self.place(*part, lambda node: pins.get(node, f"{name}_{node}"))
        self.resistor(f"{name}_bias", f"{name}_ref", 2 * supply / self.rng.uniform(1e-4, 4e-4))
        self.resistor(out, "0", 10 ** self.rng.uniform(4, 6))


def _op_amp_supply(chip: Chip, gain: float = 1) -> float:
    supply = chip.rng.choice([35, chip.rng.uniform(5, 35)])
    chip.supply(supply)
    chip.circuit.voltage("vin", "in", "0", chip.rng.choice([0, chip.rng.uniform(-0.5, 0.5)]) * supply / gain)
    return supply


def _op_amp_follower(chip: Chip) -> None:
    chip.op_amp("a", "in", "out", "out", _op_amp_supply(chip))


def _protected_op_amp(chip: Chip) -> None:
    chip.op_amp("a", "in", "out", "out", _op_amp_supply(chip), protected=True)


def _op_amp_gain(chip: Chip) -> None:
    gain = 10 ** chip.rng.uniform(0, 2)
    plus, foot = chip.rng.choice([("in", "0"), ("0", "in")])
    chip.op_amp("a", plus, "minus", "out", _op_amp_supply(chip, gain + 1))
    chip.resistor("out", "minus", 100e3)
    chip.resistor("minus", foot, 100e3 / gain)


def _four_op_amps(chip: Chip) -> None:
    supply, nodes = _op_amp_supply(chip), ["in", "o1", "o2", "o3", "out"]
    for name, plus, out in zip("abcd", nodes, nodes[1:], strict=False):
        chip.op_amp(name, plus, out, out, supply)


def _small_follower(chip: Chip) -> None:
    """Nine transistors: a PNP pair, a mirror, and a second stage."""
    chip.supply(chip.rng.choice([30, chip.rng.uniform(3, 35)]))
    chip.place("x x vn, y x vn, vp y z, out z vn", "a a vp, t a vp, x out t, y 0 t, out a vp", "a vn 2e6")


def _brokaw_band_gap(chip: Chip) -> None:
    """The resistor from the supply starts it."""
    supply = chip.rng.uniform(3, 35)
    chip.circuit.voltage("vp", "vp", "0", supply)
    ohms = chip.rng.uniform(1e3, 5e3)
    chip.place(
        "m out e1, " * 4 + "y out e2, vp y z, vp z out",
        "m mb vp, y mb vp, 0 m mb",
        f"e1 e2 {ohms}, e2 0 {6 * ohms}, out 0 20e3, z out 100e3, vp y {supply * 2e6}",
    )


def _widlar_band_gap(chip: Chip) -> None:
    supply = chip.rng.uniform(3, 35)
    chip.circuit.voltage("vp", "vp", "0", supply)
    chip.place(
        "a a 0, b a e, out b 0",
        "m m vp, out m vp, out m vp",
        f"m 0 {supply / chip.rng.uniform(1.5e-4, 4e-4)}, out a 6e3, out b 60e3, e 0 6e3",
    )


TOPOLOGIES: dict[str, Callable[[Chip], None]] = {
    each.__name__[1:]: each
    for each in (
        _op_amp_follower,
        _op_amp_gain,
        _protected_op_amp,
        _four_op_amps,
        _small_follower,
        _brokaw_band_gap,
        _widlar_band_gap,
    )
}
