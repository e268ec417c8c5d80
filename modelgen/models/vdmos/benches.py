"""Where a card is tested and swept, and the values with which a check switches on what is off."""

import math
from collections.abc import Iterator

from modelgen.core.card import Card
from modelgen.core.ir.device import Span
from modelgen.simulation.benches.thermal import (
    RISE,
    TEMPERATURES,
    Rig,
    heating,
    isothermal,
    offset_copies,
    rounded,
    thermal_benches,
)
from modelgen.simulation.circuits.analyses import AC, TEMPERATURE, Noise, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.waves import Sine

from .parameters import DRIFTING

_BALLAST = 1.0  # V across a source resistor, which keeps a device near its threshold from running away
_SUPPLY = 5.0  # V


def threshold(card: Card) -> float:
    """As an n-channel's."""
    return float(card.polarity * card.values["vto"] + card.values["subshift"])


def turn_on(card: Card) -> float:
    return threshold(card) + 1


def sweep_spans(card: Card) -> dict[str, Span]:
    sign, start = card.polarity, threshold(card)
    return {"gummel": (sign * (start - 1), sign * (start + 2)), "output": (0, sign * 10)}


def working_current(card: Card) -> float:
    """Of one device: half a volt above the threshold, unless its resistances or its own heat forbid that."""
    p = card.values
    current = min(p["kp"] / 8, 0.5 / (p["rd"] + p["rs"] + 1e-9))
    cool = RISE / card.thermal_resistance / _SUPPLY if card.self_heated else math.inf
    return rounded(min(current, max(cool, current / 1000)))


class _Mosfet:
    def __init__(self, card: Card) -> None:
        p, current = card.values, working_current(card)
        self.card, self.sign, self.cold = card, card.polarity, isothermal(card)
        self.current = current * card.multiplicity
        self.ohms = rounded(_BALLAST / self.current)
        self.vgs = rounded(threshold(card) + math.sqrt(2 * current / p["kp"]) + current * p["rs"], 3)
        self.heated = heating(card, self.current * (_SUPPLY - _BALLAST))
        self.capacitance = (p["cgs"] + p["cgdmax"] + p["cjo"] or 1e-9) * card.multiplicity
        self.gate_ohms = rounded(10 * self.ohms + p["rg"] / card.multiplicity)
        self.seconds = rounded(self.capacitance * self.gate_ohms + p["tt"], 1)

    def stage(self, circuit: Circuit, name: str, thermal: list[str], values: dict[str, float]) -> list[str]:
        """A ballasted stage with its gate on the node "in"."""
        circuit.voltage(f"vd{name}", f"d{name}", "0", self.sign * _SUPPLY)
        circuit.resistor(f"rs{name}", f"s{name}", "0", self.ohms)
        circuit.device(name, self.card, [f"d{name}", "in", f"s{name}", *thermal], **values)
        return [f"i(vd{name})", f"v(s{name})"]

    def loaded(self, values: dict[str, float], gate: Sine | None = None) -> Circuit:
        """A common-source stage with a resistor at each pin."""
        circuit = Circuit().voltage("vin", "in", "0", self.sign * (self.vgs + _BALLAST), ac=1, wave=gate)
        circuit.resistor("rg", "in", "g", self.gate_ohms).resistor("rs", "s", "0", self.ohms)
        circuit.voltage("vdd", "vdd", "0", self.sign * (_SUPPLY + 2)).resistor("rl", "vdd", "d", 2 * self.ohms)
        return circuit.device("q", self.card, "d g s dt", **values)


def benches(card: Card) -> Iterator[Bench]:
    device = _Mosfet(card)
    yield from _channel(device)
    yield from _body_diode(device)
    yield from _dynamic(device)
    low, high = (rounded(device.sign * v, 3) for v in (threshold(card) - 0.5, device.vgs + _BALLAST))
    yield from thermal_benches(card, Rig(low, high, device.stage), device.heated)


def _channel(device: _Mosfet) -> Iterator[Bench]:
    card, sign = device.card, device.sign
    for label, kelvin in TEMPERATURES.items():
        circuit = Circuit(kelvin).voltage("vg", "g", "0").voltage("vd", "d", "0", sign * _SUPPLY)
        circuit.device("q", card, "d g 0 dt", **device.cold)
        span = Sweep("vg", rounded(sign * (threshold(card) - 1), 3), sign * (device.vgs + 3), 41)
        yield Bench(f"transfer_{label}", circuit, span, ["i(vd)"], at_other_values=label != "27c")

    circuit, probes = Circuit(TEMPERATURES["125c"]).voltage("vds", "d", "0"), []
    for n, more in enumerate((0, 1, 6)):
        circuit.voltage(f"vg{n}", f"g{n}", "0", sign * (device.vgs + more)).voltage(f"id{n}", "d", f"d{n}")
        circuit.device(f"q{n}", card, f"d{n} g{n} 0 dt{n}", **device.cold)
        probes.append(f"i(id{n})")
    yield Bench("output", circuit, Sweep("vds", -sign * 0.45, sign * 7.55, 41), probes)

    circuit = Circuit().voltage("drive", "in", "0", sign * (device.vgs + _BALLAST))
    probes = [*device.stage(circuit, "a", ["dt"], device.heated), "v(dt)"]
    yield Bench("temperature_sweep", circuit, Sweep(TEMPERATURE, 233.15, 393.15, 17), probes, at_other_values=False)


def _held_off(device: _Mosfet, ohms: float, kelvin: float, wave: Sine | None = None) -> Circuit:
    circuit = Circuit(kelvin).voltage("vg", "g", "0", rounded(device.sign * (threshold(device.card) - 5)))
    circuit.voltage("vd", "in", "0", wave=wave).resistor("rl", "in", "d", ohms)
    return circuit.device("q", device.card, "d g 0 dt", **device.cold)


def _body_diode(device: _Mosfet) -> Iterator[Bench]:
    sign, bv = device.sign, device.card.values["bv"]
    for label in ("m40c", "125c"):
        circuit = _held_off(device, device.ohms, TEMPERATURES[label])
        yield Bench(f"body_diode_{label}", circuit, Sweep("vd", 0, -3 * sign, 31), ["i(vd)", "v(d)"])
    top = rounded(1.3 * bv or 60)
    circuit = _held_off(device, rounded(top * device.ohms), TEMPERATURES["125c"])
    yield Bench("blocking", circuit, Sweep("vd", 0, sign * top, 31), ["i(vd)", "v(d)"])


def _dynamic(device: _Mosfet) -> Iterator[Bench]:
    sign, off = device.sign, threshold(device.card) - 3
    span = AC(10.0 ** (round(-math.log10(2 * math.pi * device.seconds)) - 3), 5, 2)
    for name, vg, vd, label, values in (
        ("active", device.vgs + _BALLAST, _SUPPLY, "27c", device.heated),
        ("on", device.vgs + 6, 1.0, "125c", device.cold),
        ("off", off, _SUPPLY, "125c", device.cold),
        ("freewheeling", off - 2, -2.0, "125c", device.cold),
    ):
        circuit, probes = Circuit(TEMPERATURES[label]), []
        for port in (1, 2):
            circuit.voltage(f"vg{port}", f"g{port}", "0", rounded(sign * vg, 3), ac=port == 1)
            circuit.voltage(f"vd{port}", f"d{port}", "0", sign * vd, ac=port == 2)
            circuit.resistor(f"rs{port}", f"s{port}", "0", device.ohms)
            circuit.device(f"q{port}", device.card, f"d{port} g{port} s{port} dt{port}", **values)
            probes += [f"i(vg{port})", f"i(vd{port})"]
        yield Bench(f"two_port_{name}", circuit, span, probes)

    noise = Noise("d", 10, 6)
    yield Bench("noise_isothermal", device.loaded(device.cold | offset_copies(device.card, 3, 25)), noise, ["noise"])
    yield Bench("noise_heated", device.loaded(device.heated), noise, ["noise"], at_other_values=False)

    period = 20 * device.seconds
    circuit = device.loaded(device.heated, Sine(3, 1 / period))
    yield Bench("switching", circuit, Transient(2 * period, 101), ["v(d)", "v(g)", "v(s)"])
    circuit = _held_off(device, device.gate_ohms, TEMPERATURES["27c"], Sine(-3 * sign, 1 / period))
    yield Bench("recovery", circuit, Transient(2 * period, 101), ["v(d)", "i(vd)"])


def trial_values(card: Card) -> dict[str, float]:
    """All assumed. Each is large enough to show at the benches' working point, and leaves a working transistor."""
    ohms, farads = 0.05 / working_current(card), card.values["cgs"] or 1e-9
    values = {
        **{"lambda": 0.01, "theta": 0.05, "subshift": 0.05, "vto": 0.2 * card.polarity, "tnom": 25},
        **{"rd": ohms, "rs": ohms / 2, "rg": 3, "rb": ohms, "rds": 1e5 * ohms, "rq": 2 * ohms, "vq": 8},
        **{"cgs": farads, "cgdmin": farads / 50, "cgdmax": farads / 2, "cjo": farads / 3, "mj": 0.45, "fc": 0.5},
        **{"tt": 3e-8, "bv": 40, "kf": 1e-20, "af": 1.2},
        **{"tcvth": 3e-3, "mu": -1.4, "texp0": 1.8, "texp1": 0.4, "xti": 3},
    }
    for index, name in enumerate(DRIFTING):  # each its own, so that one cannot stand in for another
        values |= {f"t{name}1": 1e-4 * (10 + index), f"t{name}2": 1e-7 * (10 + index)}
    return {name: rounded(value, 3) for name, value in values.items()}
