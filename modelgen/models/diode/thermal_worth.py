"""What a card assumes about temperature where it says nothing, and what that does to self-heating."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.units import engineering
from modelgen.simulation.circuits.analyses import TEMPERATURE, Sweep
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.solve import solve

from .benches import working_current


@dataclass(frozen=True)
class DiodeThermalWorth:
    summary: str
    forward_slope: float  # V/K
    warnings: list[str]


def diode_thermal_worth(card: Card) -> DiodeThermalWorth:
    current = working_current(card) / 10
    circuit = Circuit().current("i", "0", "a", current).device("d", card, "a 0 0", rth=0)
    volts = solve(circuit, Sweep(TEMPERATURE, ROOM_TEMPERATURE - 1, ROOM_TEMPERATURE + 1, 2))["v(a)"]
    slope = float(np.diff(volts)[0] / 2)
    summary = f"dV_F/dT = {slope * 1e3:.2f} mV/K, at {engineering(current, 'A')} and 27 C"
    return DiodeThermalWorth(summary, slope, list(_assumptions(card, slope)))


def _assumptions(card: Card, slope: float) -> Iterator[str]:
    p = card.values
    if "eg" not in card.entries:
        yield "the card has no eg, so it takes silicon's 1.11 eV; a Schottky needs about 0.69, and an LED 2 or more"
    if slope >= 0:
        yield "the forward voltage rises with heat, which is implausible at this current; check eg, xti and is"
    if p["rs"] and not (p["trs1"] or p["trs2"]):
        yield "the card has no trs1, so rs does not rise with heat, which is optimistic; about 0.005 suits silicon"
    if p["bv"] and not (p["tcv"] or p["tbv1"] or p["tbv2"]):
        yield "the card has no tcv or tbv1, so bv does not follow temperature; above 6 V a real one rises with it"
    if p["isr"] > p["is"]:
        yield "isr adds no reverse leakage, as in ngspice, so the heat of a blocking diode is understated"


def multiplicity_warnings(card: Card, _: Card) -> Iterator[str]:
    if card.multiplicity < 1:
        yield "m is the number of diodes in parallel; the grading, which a .model line calls m, is mj"
