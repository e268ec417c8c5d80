"""Seeded circuits for the convergence suite."""

import random
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from modelgen.core.card import Card
from modelgen.models.catalog import load
from modelgen.simulation.circuits.circuit import Circuit
from tests.workloads import analog
from tests.workloads.cards import PROCESSES, analog_process, transistors

COOLINGS = ("isothermal", "self-heated", "heat sink")


@dataclass(frozen=True)
class Case:
    name: str
    kind: str
    cooling: str
    circuit: Circuit


class _Builder:
    """Scales one circuit to a supply and a current, for either polarity and any cooling."""

    def __init__(self, rng: random.Random, card: Card, cooling: str) -> None:
        self.rng, self.card, self.cooling = rng, card, cooling
        self.sign = card.polarity
        self.supply = 1.5 * ((card.values.get("bvcbo") or 100) / 1.5) ** rng.random()
        self.current = min(10 ** rng.uniform(-5, -1.7), 0.15 / self.supply)
        self.load = self.supply / self.current
        self.circuit = Circuit(273.15 + rng.uniform(-55, 175), gmin=1e-12)
        self.circuit.voltage("vcc", "vcc", "0", self.sign * self.supply)
        if cooling == "heat sink":
            self.circuit.resistor("heat_sink", "sink", "0", rng.uniform(10, 200))

    def resistor(self, a: str, b: str, share: float) -> None:
        self.circuit.resistor(f"r{len(self.circuit.elements)}", a, b, share * self.load)

    def feed(self, node: str, share: float) -> None:
        self.circuit.current(f"i{len(self.circuit.elements)}", "vcc", node, self.sign * share * self.current)

    def device(self, terminals: str) -> None:
        name, has_substrate = f"q{len(self.circuit.devices)}", "s" in self.card.device.pins
        thermal = [f"t_{name}", "sink"] if self.cooling == "heat sink" else [f"t_{name}"]
        self.circuit.device(name, self.card, [*terminals.split(), *["0"] * has_substrate, *thermal])


def _voltage_drive(b: _Builder) -> None:
    b.circuit.voltage("vb", "b", "0", b.sign * min(b.supply, b.rng.uniform(0.5, 3)))
    b.resistor("vcc", "c", b.rng.uniform(0.1, 1))
    b.resistor("e", "0", 1 / b.supply)
    b.device("c b e")


def _current_drive(b: _Builder) -> None:
    b.feed("b", 10 ** b.rng.uniform(-3, -0.5))
    b.resistor("vcc", "c", 1)
    b.device("c b 0")


def _mirror(b: _Builder) -> None:
    b.feed("b", 1)
    b.resistor("vcc", "c", b.rng.uniform(0.2, 1.2))
    b.device("b b 0")
    b.device("c b 0")


def _darlington(b: _Builder) -> None:
    b.resistor("vcc", "b", 10 ** b.rng.uniform(1, 4))
    b.resistor("vcc", "c", 0.5)
    b.resistor("e", "0", 0.5)
    b.device("c b m")
    b.device("c m e")


def _differential_pair(b: _Builder) -> None:
    b.circuit.voltage("v1", "b1", "0", b.sign * 0.6 * b.supply)
    b.circuit.voltage("v2", "b2", "b1", b.rng.uniform(-0.1, 0.1))
    b.feed("m", 1)
    for side in "12":
        b.resistor("vcc", f"c{side}", 0.3)
        b.device(f"c{side} b{side} e")
    b.device("m m 0")
    b.device("e m 0")


def _latch(b: _Builder) -> None:
    for side, other in ("12", "21"):
        b.resistor("vcc", f"c{side}", b.rng.uniform(0.9, 1.1))
        b.resistor(f"c{other}", f"b{side}", b.rng.uniform(5, 15))
        b.device(f"c{side} b{side} 0")


def _inverter_chain(b: _Builder, stages: int = 6) -> None:
    b.circuit.voltage("vin", "c0", "0", b.sign * b.supply * b.rng.random())
    for stage in range(1, stages + 1):
        b.resistor(f"c{stage - 1}", f"b{stage}", 10)
        b.resistor("vcc", f"c{stage}", 1)
        b.device(f"c{stage} b{stage} 0")


def _four_inverters(b: _Builder) -> None:
    _inverter_chain(b, 4)


def _four_followers(b: _Builder) -> None:
    b.circuit.voltage("vin", "e0", "0", b.sign * b.supply * b.rng.uniform(0.3, 1))
    for stage in range(1, 5):
        b.resistor(f"e{stage}", "0", 1)
        b.device(f"vcc e{stage - 1} e{stage}")


def _darlington_of_four(b: _Builder) -> None:
    b.resistor("vcc", "e0", 10 ** b.rng.uniform(1, 4))
    b.resistor("vcc", "c", 0.5)
    b.resistor("e4", "0", 0.5)
    for stage in range(1, 5):
        b.device(f"c e{stage - 1} e{stage}")


def _varactor_by_voltage(b: _Builder) -> None:
    b.resistor("vcc", "p", 1)
    b.device("p 0")


def _varactors_by_current(b: _Builder) -> None:
    b.feed("p", 0.1)
    b.resistor("p", "0", 10)
    b.resistor("m", "0", 100)
    b.device("p m")
    b.device("m 0")


_BIPOLAR = (
    _voltage_drive, _current_drive, _mirror, _darlington, _differential_pair, _latch, _inverter_chain,
    _four_inverters, _four_followers, _darlington_of_four,
)  # fmt: skip
_VARACTOR = (_varactor_by_voltage, _varactors_by_current)
_SMALL: dict[str, Callable[[_Builder], None]] = {each.__name__[1:]: each for each in _BIPOLAR + _VARACTOR}
SMALL_KINDS = tuple(_SMALL)
KINDS = (*_SMALL, *analog.TOPOLOGIES)


def _cooled(card: Card, cooling: str) -> Card:
    return card.set(rth=0 if cooling == "isothermal" else card.values["rth"] or 300)


def _build(kind: str, cooling: str, cards: list[Card], rng: random.Random) -> Circuit:
    if kind in _SMALL:
        small = _Builder(rng, cards[0], cooling)
        _SMALL[kind](small)
        return small.circuit
    chip = analog.Chip(rng, *cards, heat_sink=cooling == "heat sink")
    analog.TOPOLOGIES[kind](chip)
    return chip.circuit


def cases(
    count: int, seed: int = 0, kinds: Collection[str] = KINDS, coolings: Collection[str] = COOLINGS
) -> Iterator[Case]:
    """Every pairing of a kind of circuit, its cards and a cooling comes once before any comes again."""
    silicon = transistors()
    bipolar, varactor = ([each.__name__[1:] for each in group] for group in (_BIPOLAR, _VARACTOR))
    families: list[tuple[str, tuple[Card, ...], Collection[str]]] = [
        *((name, (card,), bipolar) for name, card in silicon.items()),
        ("pnp", (silicon["small-signal"].set(type=-1),), bipolar),
        ("gaas_hbt", (load("gummel_poon", "gaas_hbt"),), bipolar),
        ("hbt_gummel", (load("hbt_gummel"),), bipolar),
        ("uva_nrl_1174", (load("hbv", "uva_nrl_1174"),), varactor),
        ("inp_141ghz", (load("hbv", "inp_141ghz"),), varactor),
        *((f"process{n}", analog_process(n, seed), analog.TOPOLOGIES) for n in range(PROCESSES)),
    ]
    plans = [
        (name, kind, cooling, cooled)
        for name, cards, own_kinds in families
        for cooling in coolings
        for cooled in [[_cooled(card, cooling) for card in cards]]
        for kind in own_kinds
        if kind in kinds
    ]
    random.Random(seed).shuffle(plans)
    for number in range(count if plans else 0):
        name, kind, cooling, cooled = plans[number % len(plans)]
        circuit = _build(kind, cooling, cooled, random.Random(f"{seed} {number}"))
        yield Case(f"{number} {name} {kind}", kind, cooling, circuit)
