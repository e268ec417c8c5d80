"""A transistor of thermally coupled fingers, each with an emitter ballast resistor."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modelgen.core.arguments import checked
from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.frontends.symbolic.model import Model
from modelgen.models.thermal_networks import MAX_DEVICES, Matrix, coupling, resistance_matrix
from modelgen.simulation.circuits.wiring import terminals_of

_OPEN_RESISTANCE = 1e12  # K/W
_USUAL_TURN_ON = 1.3  # V


def no_own_cooling(finger: Card) -> dict[str, Any]:
    """The values that leave a finger's cooling to the network on its thermal pin."""
    port = finger.device.thermal
    return {port.resistance: _OPEN_RESISTANCE, port.exponent: 0.0} if port else {}


def row_of_fingers(count: int, rth: float, mutual: float) -> np.ndarray:
    """The matrix of a row in which neighbours share `mutual` K/W, and those n apart share mutual/n."""
    if not 1 <= count <= MAX_DEVICES:
        raise InputError(f"{count} fingers is outside the limit of 1 to {MAX_DEVICES}")
    distance = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    return np.where(distance, mutual / np.maximum(distance, 1), rth)


@checked
@dataclass(frozen=True, eq=False)
class Fingers:
    """`finger` is the card of one finger. `matrix` replaces its rth, and `ballast` is in ohms for each finger."""

    finger: Card
    matrix: Matrix
    ballast: float = 0.0
    name: str = "fingers"

    def __post_init__(self) -> None:
        resistance_matrix(self.matrix)
        device = self.finger.device
        if device.thermal and device.thermal.has_own_path:
            cause = f"the source of {device.name} has its own path for heat, which the fingers' matrix cannot replace"
            hint = "use gummel_poon or hbt_gummel; or join the modules' thermal pins by a coupling network in a circuit"
            raise InputError(cause, hint)
        has_one_thermal_port = device.thermal and len(device.pins) == len(device.electrical_pins) + 1
        if not (has_one_thermal_port and device.terminals and device.terminals.input):
            raise InputError(f"{self.finger.device.name} is no self-heating transistor", "use hbt_gummel")
        if not self.ballast >= 0:
            raise InputError(f"a ballast of {self.ballast:g} ohms is negative")

    def card(self) -> Card:
        """The whole device. The fingers share their parameters, and its last pin is `sink`."""
        finger, count, terminals = self.finger, len(self.matrix), terminals_of(self.finger)
        device, fixed = finger.device, no_own_cooling(finger)
        model = Model(self.name, f"{count} coupled fingers of {device.name}, with ballast; tie sink to 0")
        pins = dict(zip(device.electrical_pins, model.pins(" ".join(device.electrical_pins)), strict=True))
        collector, base, common = (pins[str(pin)] for pin in (terminals.output, terminals.input, terminals.common))
        (sink,) = model.pins("sink", thermal=True)
        ballast = model.parameter("ballast", self.ballast, "Ohm", "Emitter ballast of each finger", ge=0)
        rises = [model.node(f"dt{n + 1}", thermal=True) for n in range(count)]
        for n, rise in enumerate(rises, 1):
            emitter = model.node(f"emitter{n}")
            model.resistor(emitter, common, ballast)
            nodes = [emitter if name == terminals.common else pin for name, pin in pins.items()]
            model.instance(f"f{n}", device, [*nodes, rise], True, **fixed)
        network = coupling(self.matrix)
        conductances = {name: value for name, value in Card(network).values.items() if name != MULTIPLICITY.name}
        model.instance("coupling", network, [*rises, sink], False, **conductances)
        turn_on = device.recipes.turn_on(finger) if device.recipes.turn_on else _USUAL_TURN_ON
        for pin, top in ((collector, 2.0), (base, turn_on)):
            model.bias_range(pin, *sorted((0, finger.polarity * top)))
        entries = {name: entry for name, entry in finger.entries.items() if name not in fixed}
        ignored = [name for name, value in fixed.items() if finger.values[name] and not value]
        notes = (*finger.notes, *(f"{name} is not used: the matrix is linear" for name in ignored))
        # The fingers share their parameters under the same names, so the polarity is the same term.
        whole = replace(model.device(), terminals=terminals, latest=None)
        return Card(whole, self.name, entries, finger.description, finger.inputs, notes)
