"""A transistor of thermally coupled fingers, each with an emitter ballast resistor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from modelgen.cards.card import Card
from modelgen.errors import InputError
from modelgen.language.model import Model
from modelgen.models.thermal_networks import MAX_DEVICES, Matrix, coupling, resistance_matrix

NO_OWN_COOLING: dict[str, Any] = {"rth": 1e12, "alpha_th": 0.0}


def row_of_fingers(count: int, rth: float, mutual: float) -> np.ndarray:
    """The matrix of a row in which neighbours share `mutual` K/W, and those n apart share mutual/n."""
    if not 1 <= count <= MAX_DEVICES:
        raise InputError(f"{count} fingers is outside the limit of 1 to {MAX_DEVICES}")
    distance = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    return np.where(distance, mutual / np.maximum(distance, 1), rth)


@dataclass(frozen=True, eq=False)
class Fingers:
    """`finger` is the card of one finger. `matrix` replaces its rth, and `ballast` is in ohms for each finger."""

    finger: Card
    matrix: Matrix
    ballast: float = 0.0
    name: str = "fingers"

    def __post_init__(self) -> None:
        resistance_matrix(self.matrix)
        if self.finger.model.equations().pins not in (["c", "b", "e", "dt"], ["c", "b", "e", "s", "dt"]):
            raise InputError(f"{self.finger.model.name} is no self-heating bipolar transistor", "use hbt_gummel")
        if not self.ballast >= 0:
            raise InputError(f"a ballast of {self.ballast:g} ohms is negative")

    def card(self) -> Card:
        """The whole device. The fingers share their parameters, and its last pin is `sink`."""
        finger, count = self.finger, len(self.matrix)
        model = Model(self.name, f"{count} coupled fingers of {finger.model.name}, with ballast; tie sink to 0")
        c, b, e, *substrate = model.pins(" ".join(finger.model.equations().electrical_pins))
        (sink,) = model.pins("sink", thermal=True)
        ballast = model.parameter("ballast", self.ballast, "Ohm", "Emitter ballast of each finger", ge=0)
        rises = [model.node(f"dt{n + 1}", thermal=True) for n in range(count)]
        for n, rise in enumerate(rises, 1):
            emitter = model.node(f"emitter{n}")
            model.resistor(emitter, e, ballast)
            nodes = [c, b, emitter, *substrate, rise]
            model.instance(f"f{n}", finger.model, nodes, True, **NO_OWN_COOLING)
        network = coupling(self.matrix)
        conductances = {name: value for name, value in Card(network).values.items() if name != "m"}
        model.instance("coupling", network, [*rises, sink], False, **conductances)
        sign, turn_on = finger.values.get("type", 1), finger.values.get("vbe_max", 1.3)
        for pin, top in ((c, 2.0), (b, min(turn_on, 1.3 if finger.values.get("is", 0) < 1e-20 else 0.75))):
            model.bias_range(pin, *sorted((0, sign * top)))
        entries = {name: entry for name, entry in finger.entries.items() if name not in NO_OWN_COOLING}
        notes = (*finger.notes, *(["alpha_th is not used: the matrix is linear"] if finger.values["alpha_th"] else []))
        return Card(model, self.name, entries, finger.description, finger.inputs, notes)
