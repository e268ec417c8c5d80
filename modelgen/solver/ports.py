"""The admittance matrix seen at some nodes of a solved circuit."""

import numpy as np

from modelgen.solver.small_signal import admittances
from modelgen.solver.system import System


def port_admittances(system: System, x: np.ndarray, frequencies: np.ndarray, ports: list[str]) -> np.ndarray:
    """One matrix for each frequency, without the bias sources. Other nodes that a source holds are grounded."""
    held = {row for source in system.sources if source.kind == "voltage" for row in system.rows(source.nodes)}
    outer = system.rows(tuple(ports))
    inner = [row for row in range(system.node_count) if row not in held and row not in outer]
    y = admittances(system, x, frequencies)

    def block(rows: list[int], columns: list[int]) -> np.ndarray:
        return y[:, rows][:, :, columns]

    return block(outer, outer) - block(outer, inner) @ np.linalg.solve(block(inner, inner), block(inner, outer))
