"""A transistor's polarity from its behaviour, since each Verilog-A module spells it in a way of its own."""

from functools import lru_cache

import numpy as np

from modelgen.cards.card import Card
from modelgen.circuits.circuit import Circuit
from modelgen.circuits.wiring import thermal_nodes, transistor_nodes
from modelgen.errors import ConvergenceError
from modelgen.solver.dc import solve_points
from modelgen.solver.newton import Batch
from modelgen.solver.system import System

_INPUTS = (0.4, 0.7, 1.0, 1.3, 2.0, 4.0, 8.0, 16.0)  # V: a junction answers before it is driven hard
_OUTPUT = 0.01  # V
_CLEAR, _FAINT = 2.0, 1.001  # ratios of conductance


@lru_cache(maxsize=64)
def observed_polarity(card: Card) -> int:
    """1 if a positive input opens the path from output to common, -1 if a negative one does, and 0 if neither.

    That holds for bipolar transistors, and for FETs whether they are normally on or off.
    """
    if not (card.device.terminals and card.device.terminals.input):
        return 0
    circuit = Circuit().voltage("input", "input", "0").voltage("output", "output", "0")
    circuit.device("q", card, [*transistor_nodes(card, "output", "input", "0"), *thermal_nodes(card, "0")])
    system, ratio = System(circuit), 1.0
    for volts in _INPUTS:
        sources = np.array([[sign * volts, side * _OUTPUT] for sign in (1, -1) for side in (1, -1)])
        batch = Batch(np.array([system.incidence @ each for each in sources]), np.full(4, circuit.temperature), False)
        try:
            currents = solve_points(system, batch)[0][:, system.index["i(output)"]]
        except ConvergenceError:
            break
        positive, negative = np.abs(currents[::2] - currents[1::2]) + 1e-18
        ratio = float(positive / negative)
        if not 1 / _CLEAR < ratio < _CLEAR:
            break
    return 1 if ratio > _FAINT else -1 if ratio < 1 / _FAINT else 0
