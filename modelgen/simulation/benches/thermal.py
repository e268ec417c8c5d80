"""Benches of the thermal node, for any self-heating device, and what the other benches share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from modelgen.core.card import Card
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.simulation.circuits.analyses import AC, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.waves import Pulse

TEMPERATURES = {"m40c": ZERO_CELSIUS - 40, "27c": ZERO_CELSIUS + 27, "125c": ZERO_CELSIUS + 125}
RISE = 30.0  # K: what a bench aims to heat its device by
EXTERNAL_RTH = 1e9  # K/W: from here up, the card leaves the cooling to an outside network


def rounded(value: float, digits: int = 2) -> float:
    """Keeps decks readable, and the same on every machine."""
    return float(f"{value:.{digits}g}")


def isothermal(card: Card) -> dict[str, float]:
    return port.isothermal if (port := card.device.thermal) else {}


def offset_copies(card: Card, copies: int, kelvin: float) -> dict[str, float]:
    """The values for several devices in parallel, above the ambient."""
    offset = card.device.temperature_offset
    return ({offset: kelvin} if offset else {}) | {MULTIPLICITY.name: copies}


def heating(card: Card, power: float) -> dict[str, float]:
    """The values that make a device self-heat in a bench: the card's own, where it has usable ones."""
    port, own = card.device.thermal, card.thermal_resistance
    if port is None:
        return {}
    rth = own if 0 < own < EXTERNAL_RTH else rounded(RISE / power)
    return ({} if rth == own else {port.resistance: rth}) | (
        {} if card.values[port.capacitance] and rth == own else {port.capacitance: rounded(1e-5 / rth)}
    )


def resistance_and_capacitance(card: Card, heated: dict[str, float]) -> tuple[float, float]:
    values, port = card.values | heated, card.device.thermal
    return (values[port.resistance], values[port.capacitance]) if port else (0.0, 0.0)


def with_time_constant(card: Card, heated: dict[str, float], seconds: float) -> dict[str, float]:
    port, (rth, _) = card.device.thermal, resistance_and_capacitance(card, heated)
    return heated | ({port.capacitance: rounded(seconds / rth)} if port else {})


def step(height: float, tau: float) -> Pulse:
    """On for three time constants. Its edges fall between the tenths of one, at which results are compared."""
    return Pulse(height, 0.21 * tau, 0.03 * tau, 3 * tau, 20 * tau)


@dataclass(frozen=True)
class Rig:
    """A bias circuit driven by the source "drive", which takes its device from cold at `low` to warm at `high`.

    `attach(circuit, name, thermal_nodes, values)` adds one biased device, and returns what to probe.
    """

    low: float
    high: float
    attach: Callable[[Circuit, str, list[str], dict[str, float]], list[str]]


def thermal_benches(card: Card, rig: Rig, heated: dict[str, float]) -> Iterator[Bench]:
    sweep = Sweep("drive", rig.low, rig.high, 21)
    each, cth = resistance_and_capacitance(card, heated)
    rth, tau = each / card.multiplicity, rounded(each * cth)

    def driven(temperature: float = TEMPERATURES["27c"], wave: Pulse | None = None) -> Circuit:
        return Circuit(temperature).voltage("drive", "in", "0", rig.low, wave=wave)

    for label, temperature in TEMPERATURES.items():
        circuit = driven(temperature)
        probes = [*rig.attach(circuit, "a", ["dt"], heated), "v(dt)"]
        yield Bench(f"heated_{label}", circuit, sweep, probes, at_other_values=label == "125c")

    circuit = driven().voltage("heat", "dt", "0")
    yield Bench(
        "pin_grounded", circuit, sweep, [*rig.attach(circuit, "a", ["dt"], heated), "i(heat)"], at_other_values=False
    )

    circuit = (
        driven().capacitor("package", "dt", "0", rounded(tau / rth)).resistor("package_r", "dt", "0", rounded(3 * rth))
    )
    probes = rig.attach(circuit, "a", ["dt"], heated) + rig.attach(
        circuit, "b", ["dt"], heated | offset_copies(card, 2, 10)
    )
    yield Bench("pin_shared", circuit, sweep, [*probes, "v(dt)"], at_other_values=False)

    circuit = driven().resistor("heat_sink", "sink", "0", rounded(rth / 2))
    yield Bench(
        "sink_pin",
        circuit,
        sweep,
        [*rig.attach(circuit, "a", ["dt", "sink"], heated), "v(dt)", "v(sink)"],
        at_other_values=False,
    )

    circuit = driven(wave=step(rig.high - rig.low, tau))
    yield Bench("thermal_step", circuit, Transient(6 * tau, 61), [*rig.attach(circuit, "a", ["dt"], heated), "v(dt)"])

    circuit = driven().current("heat", "0", "dt", rounded(RISE / rth), ac=1)
    rig.attach(circuit, "a", ["dt"], heated)
    yield Bench("thermal_impedance", circuit, AC(rounded(0.01 / tau, 1), 3), ["v(dt)"], at_other_values=False)

    if heated:
        yield from _own_thermal_values(card, rig, heated)


def _own_thermal_values(card: Card, rig: Rig, heated: dict[str, float]) -> Iterator[Bench]:
    """The other benches set `heated` on the instance, which would hide what a file has in its place."""
    rth = resistance_and_capacitance(card, heated)[0]

    def cooled(values: dict[str, float]) -> tuple[Circuit, list[str]]:
        circuit = Circuit().voltage("drive", "in", "0", rig.low).voltage("heat", "case", "0", ac=1)
        circuit.resistor("cooler", "dt", "case", rounded(rth / card.multiplicity))
        return circuit, rig.attach(circuit, "a", ["dt"], values)

    circuit, probes = cooled({})
    yield Bench("nothing_set_dc", circuit, Sweep("drive", rig.low, rig.high, 11), [*probes, "v(dt)", "i(heat)"])
    # Without a resistance the pin is tied to ground, and a capacitance on it would not show.
    port = card.device.thermal
    values = {port.resistance: rth} if port and not card.self_heated else {}
    yield Bench("own_heat_capacity", cooled(values)[0], AC(1e-2, 10, 1), ["v(dt)", "i(heat)"])
