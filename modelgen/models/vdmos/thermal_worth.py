"""Whether a card follows temperature well enough for self-heating to mean anything."""

from dataclasses import dataclass

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.units import engineering
from modelgen.formats.spice.vdmos_card import assumed_laws
from modelgen.simulation.circuits.analyses import TEMPERATURE, Sweep
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.solve import solve

from .benches import threshold

_PROBE_VOLTAGE = 0.01


@dataclass(frozen=True)
class MosfetThermalWorth:
    summary: str
    warnings: list[str]


def thermal_worth(card: Card) -> MosfetThermalWorth:
    sign, gate = card.polarity, max(10.0, round(threshold(card) + 5))
    circuit = Circuit().voltage("vg", "g", "0", sign * gate).voltage("vd", "d", "0", sign * _PROBE_VOLTAGE)
    circuit.device("q", card, "d g 0 0", rth=0, dtemp=0)
    cold, hot = _PROBE_VOLTAGE / np.abs(
        solve(circuit, Sweep(TEMPERATURE, ZERO_CELSIUS + 25, ZERO_CELSIUS + 125, 2))["i(vd)"]
    )
    tcvth = card.values["tcvth"]
    summary = (
        f"R_DS(on) = {engineering(cold, 'Ohm')} at 25 C and |V_GS| = {gate:g} V, and {hot / cold:.2f} times that at "
        f"125 C; the threshold changes by {0 - tcvth * 1e3:+.1f} mV/K"
    )
    warnings = []
    if not card.as_written and (assumed := assumed_laws(card.values)):  # a library's card has said so already
        warnings.append(assumed)
    if tcvth < 0:
        warnings.append("the threshold rises with heat, unlike a real one; tcvth and vtotc are its fall, as in ngspice")
    return MosfetThermalWorth(summary, warnings)
