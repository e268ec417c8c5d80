"""The circuits that are timed. `periods` sets the length of a run."""

from modelgen.core.card import Card
from modelgen.simulation.circuits.analyses import Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.waves import Pulse

SUPPLY = 5.0
AMBIENT = 300.15


def stage_delay(card: Card) -> float:
    """Roughly the time that one inverter takes to switch."""
    values = card.values
    return float(f"{0.5 * values['tr'] + 1e4 * (values['cje'] + values['cjc']):.1g}")


def _inverters(card: Card, stages: int, last_output: str) -> Circuit:
    circuit = Circuit(AMBIENT).voltage("vcc", "vcc", "0", SUPPLY)
    for n in range(stages):
        output = last_output if n == stages - 1 else f"n{n + 1}"
        circuit.resistor(f"rb{n}", f"n{n}", f"b{n}", 10e3).resistor(f"rc{n}", "vcc", output, 1e3)
        circuit.device(f"q{n}", card, [output, f"b{n}", "0", "0", f"t{n}"])
    return circuit


def chain(card: Card, stages: int, periods: int) -> Bench:
    delay = stage_delay(card)
    wave = Pulse(SUPPLY, delay, delay / 5, 10 * delay, 20 * delay)
    circuit = _inverters(card, stages, f"n{stages}").voltage("vin", "n0", "0", wave=wave)
    return Bench(f"chain_{stages}", circuit, Transient(20 * periods * delay, 4001), ["v(n4)"])


def ring(card: Card, periods: int, stages: int = 11) -> Bench:
    delay = stage_delay(card)
    circuit = _inverters(card, stages, "n0").current(
        "kick", "b0", "0", wave=Pulse(1e-3, delay / 10, delay / 5, 5 * delay, 1e6 * delay)
    )
    return Bench("ring", circuit, Transient(20 * periods * delay, 4001), ["v(n4)"])


def transfer_curve(card: Card, periods: int, stages: int = 20) -> Bench:
    """Inverters in parallel, so that each is in its active region for part of the sweep."""
    circuit = Circuit(AMBIENT).voltage("vcc", "vcc", "0", SUPPLY).voltage("vin", "in", "0")
    for n in range(stages):
        circuit.resistor(f"rb{n}", "in", f"b{n}", 10e3 * (n + 1)).resistor(f"rc{n}", "vcc", f"n{n}", 1e3)
        circuit.device(f"q{n}", card, [f"n{n}", f"b{n}", "0", "0", f"t{n}"])
    return Bench("dc_sweep", circuit, Sweep("vin", 0, SUPPLY, 500 * periods + 1), [f"v(n{stages // 5})"])
