"""How far the isothermal currents of two cards lie apart, at the biases that the model declares."""

from dataclasses import dataclass, replace

from modelgen.core.card import Card
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.ir.expr import GROUND
from modelgen.simulation.benches.native import AMBIENTS, NativeDevice
from modelgen.simulation.circuits.analyses import OperatingPoint
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.solve import solve

_FLOOR = 1e-9  # A: a current far below this counts for little
_ROUND_OFF = 1e-14  # times the largest conductance and the largest voltage


@dataclass(frozen=True, order=True)
class Shift:
    share: float
    before: float  # A
    after: float
    celsius: float
    highest_voltage: float  # on any pin, at any of the biases


def largest_shift(native: NativeDevice, card: Card, other: Card) -> Shift:
    shifts = []
    for kelvin in AMBIENTS.values():
        circuit = Circuit(kelvin)
        probes = native.biased(card, circuit)
        before = solve(circuit, OperatingPoint())
        nodes = {node for device in circuit.devices for node in device.nodes} - {GROUND}
        volts = max(abs(before[f"v({node})"].item()) for node in nodes)
        swapped = Circuit(kelvin)
        swapped.elements = circuit.elements | {each.name: replace(each, card=other) for each in circuit.devices}
        after = solve(swapped, OperatingPoint())
        round_off = _ROUND_OFF * before.stiffness().item()
        for old, new in ((before[probe].item(), after[probe].item()) for probe in probes):
            sign = -1 if old < 0 else 1
            share = max(abs(new - old) - round_off, 0) / (abs(old) + _FLOOR)
            shifts.append(Shift(share, sign * old, sign * new, kelvin - ZERO_CELSIUS, volts))
    return max(shifts)
