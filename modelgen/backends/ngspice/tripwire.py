"""Ends a cold start that has diverged, so that ngspice turns to gmin stepping.

In a long chain of amplifying stages, one iteration can multiply an error by the gain of them all. If ngspice goes on
from there, it chooses its pivots among meaningless numbers, and keeps the resulting fill-in for the rest of the run.
"""

from dataclasses import replace

from modelgen.backends.ngspice.helpers import Helper
from modelgen.ir.algebra import apply, mul, total
from modelgen.ir.equations import Equations, Node
from modelgen.ir.expr import GROUND, Stage, voltage, walk

# Newton's method still recovers from below these.
_LARGEST_VOLTAGE = 1e28
_LARGEST_RISE = 1e5  # K
_NAME = "diverged_so_ngspice_retries#"


def add_tripwire(equations: Equations) -> Equations:
    operations = {helper.plus: {term.op for term in walk([helper.value])} for helper in equations.select(Helper)}
    if not any(used & {"tracking_exp", "paced"} for used in operations.values()):
        return equations
    watched = {voltage(pin): 1.0 for pin in equations.electrical_pins} | {
        voltage(node, stage=Stage.THERMAL): _LARGEST_VOLTAGE / _LARGEST_RISE
        for node, used in operations.items()
        if "paced" in used
    }
    size = total(mul(weight, apply("distance", term, 0)) for term, weight in watched.items())
    tripwire = Helper(_NAME, GROUND, apply("tripwire", size, _LARGEST_VOLTAGE))
    return replace(
        equations, nodes=(*equations.nodes, Node(_NAME, "unknown")), branches=(*equations.branches, tripwire)
    )
