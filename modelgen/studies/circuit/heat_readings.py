"""Reads the heated transistors' temperatures and powers at their thermal nodes."""

from collections.abc import Sequence

import numpy as np

from modelgen.simulation.drivers.sampling import Vectors
from modelgen.studies.circuit.netlist import Conversion
from modelgen.studies.circuit.trials import Trials, save_lines, vector, voltage

RUNAWAY = 800.0  # K: the end of the model's range
INSULATED = 1e12  # the factor on the thermal resistances at which all of a held node's heat goes to its holder


class HeatReadings:
    """Every array has one row for each transistor that heats. One with rth=0 does not."""

    def __init__(self, conversion: Conversion) -> None:
        heating = [each for each in conversion.transistors if each.rth > 0]
        self.names, self.nodes = [each.path for each in heating], [each.thermal_node.lower() for each in heating]
        self._ambients = np.array([conversion.ambient + each.dtemp for each in heating])

    def rises(self, vectors: Vectors) -> np.ndarray:
        return np.array([voltage(vectors, node) for node in self.nodes])

    def temperatures(self, rises: np.ndarray) -> np.ndarray:
        return (rises.T + self._ambients).T

    def starting_at(self, rises: np.ndarray) -> list[str]:
        return [f".ic v({node})={rise:.10g}" for node, rise in zip(self.nodes, rises, strict=True)]

    def held_heat(
        self, trials: Trials, rises: np.ndarray, lines: Sequence[str], ladder: Sequence[str], scale: float = INSULATED
    ) -> tuple[np.ndarray, Vectors]:
        """The heat left over at nodes that are held at `rises`, and the run. Insulated, it is each device's power."""
        holders = [f"vmodelgen_hold{n}" for n in range(len(self.nodes))]
        holds = [f"{name} {node} 0 {rise:.12g}" for name, node, rise in zip(holders, self.nodes, rises, strict=True)]
        currents = [f"i({name})" for name in holders]
        vectors, _ = trials.tightest([*holds, *save_lines(currents), *lines], ladder, scale=scale, start=False)
        return np.array([vector(vectors, name) for name in currents]), vectors
