"""Benches for a bipolar transistor, with or without a substrate pin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from modelgen.core.card import Card
from modelgen.core.ir.device import Span
from modelgen.simulation.benches.thermal import (
    EXTERNAL_RTH,
    RISE,
    TEMPERATURES,
    Rig,
    heating,
    isothermal,
    offset_copies,
    rounded,
    thermal_benches,
    with_time_constant,
)
from modelgen.simulation.circuits.analyses import AC, TEMPERATURE, HarmonicBalance, Noise, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.waves import Sine
from modelgen.simulation.circuits.wiring import terminals_of, transistor_nodes
from modelgen.simulation.solver.solve import solve

WIDE_GAP_CURRENT = 1e-20  # A: a saturation current below this is not silicon's
_BALLAST = 0.3  # V across an emitter resistor, which keeps a voltage-driven device from running away


@dataclass(frozen=True)
class Ratings:
    """What a model knows of one of its transistors. A `breakdown` or `highest_vbe` of 0 is none."""

    size: float = 1.0  # scales the current and the capacitance
    current: float = math.inf
    breakdown: float = 0.0  # of the collector, with the base open
    highest_vbe: float = 0.0
    delay: float = 0.0
    capacitance: float = 0.0
    conducts_in_reverse: bool = False
    steps_at_zero_bias: bool = False  # so it has no slope there to test


def gummel_span(card: Card, wide_gap: bool) -> Span:
    return 0.3 * card.polarity, (1.4 if wide_gap else 0.85) * card.polarity


class _Transistor:
    """A card's working point: a current below its knee, at a voltage below its breakdown, that does not overheat it."""

    def __init__(self, card: Card, ratings: Ratings) -> None:
        self.card, self.ratings, self.sign, self.cold = card, ratings, card.polarity, isothermal(card)
        self.current = card.multiplicity * ratings.size * min(0.02, ratings.current)
        if ratings.highest_vbe:
            self.current = min(self.current, self._current_at(ratings.highest_vbe) / 3)
        self.top = rounded(min(0.8 * ratings.breakdown, 15.0) if ratings.breakdown else 5.0)
        self.vce = min(3.0, max(self.top, 1.5))
        if 0 < card.thermal_resistance < EXTERNAL_RTH:
            cool = RISE * card.multiplicity / card.thermal_resistance / self.vce
            self.current = min(self.current, max(cool, self.current / 1000))
        self.current = rounded(self.current)
        self.power = self.current * self.vce
        self.vbe, self.base_current = self.bias(self.current)

    def place(self, circuit: Circuit, name: str, terminals: str, thermal: list[str], values: dict[str, float]) -> None:
        circuit.device(name, self.card, [*transistor_nodes(self.card, *terminals.split()), *thermal], **values)

    def _current_at(self, vbe: float) -> float:
        circuit = Circuit().voltage("vb", "b", "0", self.sign * vbe)
        self.place(circuit, "q", "b b 0", ["0"], self.cold)
        return abs(solve(circuit)["i(vb)"][0])

    def bias(self, current: float, temperature: float = TEMPERATURES["27c"]) -> tuple[float, float]:
        """V_BE and I_B, as magnitudes, at an emitter current and V_CB = 0."""
        circuit = Circuit(temperature).current("ie", "e", "0", self.sign * current).voltage("vb", "b", "0")
        self.place(circuit, "q", "0 b e", ["0"], self.cold)
        point = solve(circuit)
        return rounded(abs(point["v(e)"][0]), 3), rounded(abs(point["i(vb)"][0]))

    def transit_time(self) -> float:
        capacitance = self.card.multiplicity * self.ratings.size * self.ratings.capacitance
        return self.ratings.delay + capacitance * 0.5 / self.current or 1e-10

    def stage(self, circuit: Circuit, name: str, thermal: list[str], values: dict[str, float]) -> list[str]:
        """A ballasted stage with its base on the node "in"."""
        circuit.voltage(f"vc{name}", f"c{name}", "0", self.sign * self.vce)
        circuit.resistor(f"re{name}", f"e{name}", "0", rounded(_BALLAST / self.current))
        self.place(circuit, name, f"c{name} in e{name}", thermal, values)
        return [f"i(vc{name})", f"v(e{name})"]


def bipolar_benches(card: Card, ratings: Ratings) -> Iterator[Bench]:
    device = _Transistor(card, ratings)
    yield from _static(device)
    yield from _small_signal(device)
    yield from _substrate(device)
    yield from _large_signal(device)
    low, high = (rounded(device.sign * v, 3) for v in (0.6 * device.vbe, device.vbe + _BALLAST))
    yield from thermal_benches(card, Rig(low, high, device.stage), heating(card, device.power))


def _static(device: _Transistor) -> Iterator[Bench]:
    sign = device.sign
    for label, temperature in TEMPERATURES.items():
        top = device.bias(5 * device.current, temperature)[0]
        circuit = Circuit(temperature).voltage("vb", "b", "0").voltage("vc", "c", "0", sign * device.vce)
        device.place(circuit, "q", "c b 0", ["dt"], device.cold)
        yield Bench(
            f"gummel_{label}",
            circuit,
            Sweep("vb", -sign * 0.3, sign * top, 61),
            ["i(vb)", "i(vc)"],
            at_other_values=label != "27c",
        )

    if device.ratings.conducts_in_reverse:
        circuit = Circuit(TEMPERATURES["125c"]).voltage("vb", "b", "0").voltage("ve", "e", "0", sign * 1.0)
        device.place(circuit, "q", "0 b e", ["dt"], device.cold)
        yield Bench("gummel_reverse", circuit, Sweep("vb", 0, rounded(sign * 0.8 * device.vbe), 31), ["i(vb)", "i(ve)"])

    heated = heating(device.card, device.power)
    for name, values in (("output_isothermal", device.cold), ("output_heated", heated)):
        circuit, probes = Circuit().voltage("vce", "c", "0"), []
        for index, share in enumerate((0.1, 0.4, 1.0)):
            base_current = rounded(share * device.base_current * min(1, device.vce / device.top))
            circuit.current(f"ib{index}", "0", f"b{index}", sign * base_current).voltage(f"ic{index}", "c", f"c{index}")
            device.place(circuit, f"q{index}", f"c{index} b{index} 0", [f"dt{index}"], values)
            probes += [f"i(ic{index})", f"v(b{index})", f"v(dt{index})"]
        yield Bench(
            name, circuit, Sweep("vce", 0, sign * device.top, 51), probes, at_other_values=name == "output_isothermal"
        )

    circuit = Circuit().voltage("drive", "in", "0", rounded(sign * (device.vbe + _BALLAST), 3))
    probes = device.stage(circuit, "a", ["dt"], heated)
    yield Bench(
        "temperature_sweep", circuit, Sweep(TEMPERATURE, 233.15, 393.15, 17), [*probes, "v(dt)"], at_other_values=False
    )


def _frequencies(device: _Transistor) -> AC:
    return AC(10.0 ** (round(-math.log10(2 * math.pi * device.transit_time())) - 5), 6, 2)


def _substrate(device: _Transistor) -> Iterator[Bench]:
    """Any further pin is driven both ways, since its junction may face either."""
    card, terminals = device.card, terminals_of(device.card)
    pins, main = card.device.electrical_pins, (*terminals.ports, terminals.common)
    if len(pins) == len(main):
        return

    def driven(volts: dict[str, float]) -> Circuit:
        circuit = Circuit(TEMPERATURES["125c"]).voltage("vc", "c", "0", device.sign * _BALLAST)
        for name, bias in volts.items():
            circuit.voltage(f"vs{name}", f"in{name}", "0", bias, ac=1).voltage(f"vb{name}", f"b{name}", "0")
            circuit.resistor(f"rs{name}", f"in{name}", f"s{name}", rounded(_BALLAST / device.current))
            own = {terminals.input: f"b{name}", terminals.output: "c", terminals.common: "0"}
            nodes = [own.get(pin, f"s{name}") for pin in pins]
            circuit.device(f"q{name}", card, [*nodes, f"dt{name}"], **device.cold)
        return circuit

    reach = rounded(device.vbe + _BALLAST)
    yield Bench("substrate_dc", driven({"": 0}), Sweep("vs", -reach, reach, 20), ["i(vs)", "i(vb)"])
    probes = ["i(vs1)", "i(vb1)", "i(vs2)", "i(vb2)"]
    yield Bench("substrate_ac", driven({"1": -0.6 * reach, "2": 0.6 * reach}), _frequencies(device), probes)


def _small_signal(device: _Transistor) -> Iterator[Bench]:
    sign, heated, span = device.sign, heating(device.card, device.power), _frequencies(device)
    drop, warm = _BALLAST + device.vbe, TEMPERATURES["125c"]
    for name, vb, vc, temperature, values in (
        ("two_port_active", drop, device.vce, TEMPERATURES["27c"], heated),
        ("two_port_saturated", drop, 0.9 * _BALLAST + 0.1, warm, device.cold),
        ("two_port_zero_bias", 0, 0, TEMPERATURES["27c"], heated),
    ):
        if device.ratings.steps_at_zero_bias and not vb:
            continue
        circuit, probes = Circuit(temperature), []
        for port in (1, 2):
            circuit.voltage(f"vb{port}", f"b{port}", "0", rounded(sign * vb, 3), ac=port == 1)
            circuit.voltage(f"vc{port}", f"c{port}", "0", rounded(sign * vc), ac=port == 2)
            circuit.resistor(f"re{port}", f"e{port}", "0", rounded(_BALLAST / device.current))
            device.place(circuit, f"q{port}", f"c{port} b{port} e{port}", [f"dt{port}"], values)
            probes += [f"i(vb{port})", f"i(vc{port})"]
        yield Bench(name, circuit, span, probes, at_other_values=name != "two_port_zero_bias")

    for name, values in (
        ("noise_isothermal", device.cold | offset_copies(device.card, 3, 25)),
        ("noise_heated", heated),
    ):
        circuit = _amplifier(device, values, None, source_resistance=rounded(0.05 / device.base_current))
        yield Bench(
            name,
            circuit,
            Noise("c", 10, round(math.log10(span.axis[-1])) - 2),
            ["noise"],
            at_other_values=name == "noise_isothermal",
        )


def _amplifier(device: _Transistor, values: dict[str, float], wave: Sine | None, source_resistance: float) -> Circuit:
    sign, circuit = device.sign, Circuit()
    circuit.voltage("vin", "in", "0", rounded(sign * (device.vbe + 0.1), 3), ac=1, wave=wave)
    circuit.resistor("rs", "in", "b", source_resistance).resistor("re", "e", "0", rounded(0.1 / device.current))
    circuit.voltage("vcc", "vcc", "0", sign * (device.vce + 1)).resistor(
        "rl", "vcc", "c", rounded(0.7 / device.current)
    )
    device.place(circuit, "q", "c b e", ["dt"], values)
    return circuit


def _large_signal(device: _Transistor) -> Iterator[Bench]:
    frequency = rounded(0.02 / device.transit_time(), 1)
    heated = heating(device.card, device.power)
    source = rounded(0.2 / device.current)
    # From cut-off to the edge of saturation. Beyond it, the end of storage is so sharp that it tests only step sizes.
    circuit = _amplifier(device, heated, Sine(0.35, frequency / 4), source)
    yield Bench("large_signal", circuit, Transient(8 / frequency, 161), ["v(c)", "v(b)", "v(e)"])

    # The drive cuts the transistor off for part of each cycle. A short thermal time constant lets a transient settle.
    circuit = _amplifier(device, with_time_constant(device.card, heated, 1 / frequency), Sine(0.22, frequency), source)
    yield Bench("compression", circuit, HarmonicBalance(frequency, 24, settling_periods=16), ["v(c)", "v(e)", "v(dt)"])
