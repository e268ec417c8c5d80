"""What a Verilog-A module does not declare, found by running it: its polarity, and which pins must not be grounded."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.frontends.veriloga.thermal_port import joined_nodes
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.wiring import in_pin_order, transistor_nodes
from modelgen.simulation.solver.dc import solve_points
from modelgen.simulation.solver.newton import Batch
from modelgen.simulation.solver.system import System

_INPUTS = (0.4, 0.7, 1.0, 1.3, 2.0, 4.0, 8.0, 16.0)  # V: a junction answers before it is driven hard
_OUTPUT = 0.01  # V
_CLEAR, _FAINT = 2.0, 1.001  # ratios of conductance
_LEAKAGE = 1e-6  # S: far above that of a substrate's junction


@lru_cache(maxsize=64)
def observed_polarity(card: Card) -> int:
    """1 if a positive input opens the path from output to common, -1 if a negative one does, and 0 if neither.

    That holds for bipolar transistors, and for FETs whether they are normally on or off.
    """
    if not (card.device.terminals and card.device.terminals.input):
        return 0
    circuit = Circuit().voltage("input", "input", "0").voltage("output", "output", "0")
    circuit.device("q", card, in_pin_order(card, transistor_nodes(card, "output", "input", "0"), "rise"))
    system, ratio = System(circuit), 1.0
    for volts in _INPUTS:
        sources = np.array([[sign * volts, step * _OUTPUT] for sign in (1, -1) for step in (1, 2, -1, -2)])
        batch = Batch(sources @ system.incidence.T, np.full(len(sources), circuit.temperature), False)
        currents = solve_points(system, batch)[0][:, system.index["i(output)"]]
        # By the input's sign, and then the output's, since a model may be undefined on one side of 0 V.
        slopes = np.abs(currents[::2] - currents[1::2]).reshape(2, 2)
        if not (solved := np.isfinite(slopes).all(axis=0)).any():
            continue
        positive, negative = slopes[:, solved].sum(axis=1) + 1e-18
        ratio = float(positive / negative)
        if not 1 / _CLEAR < ratio < _CLEAR:
            break
    return 1 if ratio > _FAINT else -1 if ratio < 1 / _FAINT else 0


def grounding_warnings(card: Card, driven: Collection[str] = ()) -> list[str]:
    """Studies ground a module's further pins. That suits a substrate, and not a pin that brings an inner node out."""
    device, terminals = card.device, card.device.terminals
    if not terminals or terminals.declared:
        return []
    used = (terminals.output, terminals.input, terminals.common, *terminals.open, *driven)
    conducting = [pin for pin in device.electrical_pins if pin not in used and _conducts(card, pin)]
    equations = device.equations()
    for node in (each for each in equations.nodes if each.name in conducting):
        if joined_nodes(equations, node.name).isdisjoint(used):
            cause = f"the pin {node.name} conducts to ground and to no terminal, as a thermal node does"
            hint = f"pass --thermal-node {node.name} if it is one, and otherwise --open-pin {node.name}"
            raise InputError(cause, hint, node.place)
    return [
        f"the pin {pin} is grounded, though it conducts, and is no substrate; if it should float, pass --open-pin {pin}"
        for pin in conducting
    ]


def _conducts(card: Card, pin: str) -> bool:
    circuit = Circuit().voltage("probe", "probe", "0", _OUTPUT)
    nodes = ["probe" if each == pin else "0" for each in card.device.electrical_pins]
    system = System(circuit.device("q", card, in_pin_order(card, nodes, "rise")))
    batch = Batch((system.incidence @ system.dc)[None], np.array([circuit.temperature]), False)
    (x,), (converged,) = solve_points(system, batch)
    # A short to another pin has no solution.
    return not converged or abs(x[system.index["i(probe)"]]) > _LEAKAGE * _OUTPUT
