"""Whether a Gummel-Poon card follows temperature well enough for self-heating to mean anything."""

from dataclasses import dataclass

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.units import engineering
from modelgen.simulation.circuits.analyses import TEMPERATURE, Sweep
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.solve import solve

# dV_BE/dT in V/K at a moderate current. A wide-gap device has a V_BE above 1 V.
SILICON, WIDE_GAP = (-2.6e-3, -1.4e-3), (-2.0e-3, -0.8e-3)
GAIN_DRIFT = (2e-4, 2e-2)  # the size of the relative change for each kelvin


@dataclass(frozen=True)
class ThermalWorth:
    summary: str
    vbe_slope: float
    gain_slope: float
    warnings: list[str]


def thermal_worth(card: Card) -> ThermalWorth:
    values = card.values
    current = values["area"] * values["m"] * (float(f"{min(values['ikf'] / 100, 0.1):.1g}") or 1e-3)
    circuit = Circuit().current("ie", "e", "0", values["type"] * current).voltage("vb", "b", "0")
    result = solve(
        circuit.device("q", card, "0 b e 0 0", rth=0), Sweep(TEMPERATURE, ROOM_TEMPERATURE - 1, ROOM_TEMPERATURE + 1, 2)
    )
    vbe, gain = np.abs(result["v(e)"]), np.abs(current / np.abs(result["i(vb)"]) - 1)
    vbe_slope, gain_slope = float(np.diff(vbe)[0] / 2), float(np.diff(np.log(gain))[0] / 2)
    low, high = WIDE_GAP if vbe[0] > 1 else SILICON
    warnings = []
    if not low <= vbe_slope <= high:
        warnings.append(
            f"dV_BE/dT is implausible ({low * 1e3:g} to {high * 1e3:g} mV/K is usual), so self-heating will mislead; "
            "check eg, xti and is against the data sheet"
        )
    if not (values["xtb"] or values["tbf1"]):
        warnings.append(
            "the card has no xtb, so beta does not follow temperature as a real one does; about 1.5 suits silicon"
        )
    elif not GAIN_DRIFT[0] <= abs(gain_slope) <= GAIN_DRIFT[1]:
        warnings.append("the change of beta with temperature is implausible; check xtb against the data sheet")
    summary = (
        f"dV_BE/dT = {vbe_slope * 1e3:.2f} mV/K and beta changes by {gain_slope * 100:+.2f} %/K, "
        f"at {engineering(current, 'A')} and 27 C"
    )
    return ThermalWorth(summary, vbe_slope, gain_slope, warnings)
