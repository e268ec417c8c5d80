"""Where a card is tested and swept: up to a few volts on each barrier, either way."""

import math
from collections.abc import Iterator

from modelgen.core.card import Card
from modelgen.core.ir.device import Span
from modelgen.simulation.benches.thermal import RISE, TEMPERATURES, Rig, heating, rounded, thermal_benches
from modelgen.simulation.circuits.analyses import AC, HarmonicBalance, Noise, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.waves import Sine
from modelgen.simulation.solver.solve import solve

_VOLTS_PER_BARRIER = 2.5


def sweep_spans(card: Card) -> dict[str, Span]:
    reach = _VOLTS_PER_BARRIER * card.values["nb"]
    return dict.fromkeys(("iv", "cv"), (-reach, reach))


def varactor_benches(card: Card) -> Iterator[Bench]:
    top = rounded(_VOLTS_PER_BARRIER * card.values["nb"])
    at_rest = solve(Circuit().voltage("v", "p", "0", ac=1).device("d", card, "p 0 0", rth=0), AC(1e6, 1))
    capacitance = abs(at_rest["i(v)"][0].imag) / (2 * math.pi * 1e6)
    resistance = rounded(max(at_rest["d.rs"][0] / card.multiplicity, 1.0))
    frequency = rounded(0.1 / (2 * math.pi * resistance * capacitance), 1)
    power = (top / 2 * 2 * math.pi * frequency * capacitance) ** 2 * resistance / 2
    heated = heating(card, power)
    rth = (card.values | heated)["rth"]

    for label, temperature in TEMPERATURES.items():
        circuit = Circuit(temperature).voltage("v", "p", "0").device("d", card, "p 0 dt", rth=0)
        yield Bench(f"iv_{label}", circuit, Sweep("v", -top, top, 41), ["i(v)"])
        circuit, biases = Circuit(temperature), (0, 0.01, -0.03, 0.1, -0.3, 1)
        for index, share in enumerate(biases):
            circuit.voltage(f"v{index}", f"p{index}", "0", rounded(share * top), ac=1)
            circuit.device(f"d{index}", card, f"p{index} 0 dt{index}", **({"rth": 0} if index % 2 else heated))
        yield Bench(
            f"cv_{label}", circuit, AC(frequency / 1000, 4, 1), [f"i(v{index})" for index in range(len(biases))]
        )

    def pumped(wave: Sine | None, bias: float, values: dict[str, float]) -> Circuit:
        circuit = Circuit().voltage("pump", "in", "0", bias, ac=1, wave=wave).resistor("rs", "in", "p", 5 * resistance)
        return circuit.device("d", card, "p 0 dt", **values)

    circuit = pumped(None, top, heated | {"m": 2}).current("heat", "0", "dt", rounded(RISE / rth))
    yield Bench("noise", circuit, Noise("p", frequency / 1000, 4), ["noise"])
    # A short thermal time constant lets a transient reach the steady state.
    quick = heated | {"cth": rounded(1 / (frequency * rth))}
    circuit = pumped(Sine(top, frequency), rounded(top / 10), quick)
    yield Bench("large_signal", circuit, Transient(3 / frequency, 121), ["v(p)", "i(pump)", "v(dt)"])
    circuit = pumped(Sine(rounded(top / 2), frequency), 0, quick)
    yield Bench("tripler", circuit, HarmonicBalance(frequency, 40, settling_periods=16), ["v(p)", "i(pump)", "v(dt)"])

    def attach(circuit: Circuit, name: str, thermal: list[str], values: dict[str, float]) -> list[str]:
        # With no conduction current a varactor at DC stays cold, so the bench heats it through its pin too.
        circuit.resistor(f"r{name}", "in", f"p{name}", 5 * resistance)
        circuit.current(f"warm{name}", "0", thermal[0], rounded(RISE / rth))
        circuit.device(name, card, [f"p{name}", "0", *thermal], **values)
        return [f"v(p{name})"]

    yield from thermal_benches(card, Rig(0, top, attach), heated)


def trial_values(card: Card) -> dict[str, float]:
    """All assumed: each is large enough to show in a bench, and adds little heat."""
    lengths = {"ts": 3e-9, "t_mod": 1e-6, "t_active": 1e-6, "t_contact": 1e-5, "t_spread": 2e-5}
    ohms = 1e-10 / card.values["area"]
    conduction = {"a_gaas": 1e-3, "phi_b": 0.17, "a_inp": 1.0}
    return lengths | conduction | {"vbr": 100, "rs0": ohms, "rs1": ohms, "theta1": 2, "theta2": 3}
