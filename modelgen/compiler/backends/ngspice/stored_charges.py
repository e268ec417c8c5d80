"""How stored charges start under `uic`, and what they do once Newton's method has run far off.

With `uic` every inner node starts at 0 V, so the charges would start empty and drain the pins. Instead they carry no
current in the first time step, and fill to what their voltages ask. For that step, capacitors hold the pins.

ngspice retries a failed time step from the failed iterate. The charges carry no current while a huge voltage lies
across them, so that the retry recovers and a transient can follow thermal runaway.
"""

from dataclasses import dataclass, replace

from modelgen.compiler.backends.ngspice.helpers import Helper
from modelgen.compiler.backends.ngspice.magnitudes import sample
from modelgen.compiler.backends.ngspice.own_operations import FIRST_STEP
from modelgen.core.card import Card
from modelgen.core.ir.algebra import apply, mul, total, where
from modelgen.core.ir.derivative import gradients
from modelgen.core.ir.equations import Branch, Charge, Equations, Node, Resistor, Role, Short, merged_nodes
from modelgen.core.ir.expr import GROUND, ZERO, Stage, const, parameter, voltage
from modelgen.core.ir.parameter import MULTIPLICITY

_ABSURD_VOLTAGE = 1e6
_USUAL_CAPACITANCE = 1e-13  # F, for a charge that follows its voltage only through an implicit value


@dataclass(frozen=True)
class Hold(Branch):
    """`value` farads between two pins, in the first time step of a `uic` transient alone."""


@dataclass(frozen=True)
class PausedCharge(Charge):
    """It carries no current while the node `pause` is not 0."""

    pause: str = ""


def _can_pause(equations: Equations, branch: Branch) -> bool:
    """A plain capacitor between pins takes its initial voltage as it is."""
    if not isinstance(branch, Charge) or equations.node_of(branch).role is not Role.ELECTRICAL:
        return False
    slopes = gradients([branch.value])[branch.value]
    linear = all(slope.stage <= Stage.PARAMETER and set(v.data) == set(branch.ends) for v, slope in slopes.items())
    return not (linear and set(branch.ends) <= {GROUND, *equations.pins})


def hold_pins(equations: Equations, card: Card) -> Equations:
    """Each charge's capacitance at rest, moved out to the pins that its resistors lead to."""
    leader = merged_nodes(equations.nodes, [b for b in equations.branches if isinstance(b, Resistor | Short)])
    farads: dict[tuple[str, ...], float] = {}
    for charge in (branch for branch in equations.branches if _can_pause(equations, branch)):
        ends = tuple(sorted((leader[end] for end in charge.ends), reverse=True))
        if ends[0] != ends[1] and set(ends) <= {GROUND, *equations.pins}:
            slopes = gradients([charge.value])[charge.value]
            slope = next((slope for v, slope in slopes.items() if set(v.data) == set(charge.ends)), None)
            own = abs(sample([slope], card)[slope].nominal) if slope else _USUAL_CAPACITANCE
            farads[ends] = farads.get(ends, 0) + own
    count = parameter(MULTIPLICITY.name)
    holds = [Hold(a, b, mul(count, const(float(f"{size:.2g}")))) for (a, b), size in farads.items() if size]
    return replace(equations, branches=(*equations.branches, *holds))


def pause_charges(equations: Equations) -> Equations:
    """ngspice retries a failed time step from the failed iterate, which a charge's slopes would drive to overflow."""
    charges = [branch for branch in equations.branches if _can_pause(equations, branch)]
    if not charges:
        return equations
    note = "1 in the first step under uic, and at an absurd voltage: the charges then carry no current"
    node = Node.added("charges_paused", Role.HELPER, len(equations.nodes), note)
    size = total(apply("distance", voltage(*charge.ends), ZERO) for charge in charges)
    pause = Helper(node.name, GROUND, where(FIRST_STEP, 1, where(apply("lt", size, _ABSURD_VOLTAGE), 0, 1)))
    branches = (PausedCharge(*b.ends, b.value, node.name) if b in charges else b for b in equations.branches)
    return replace(equations, nodes=(*equations.nodes, node), branches=(*branches, pause))
