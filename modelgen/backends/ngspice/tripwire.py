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
_LARGEST_EXPONENT = 1e30
_LARGEST_RISE = 1e5  # K
_NAME = "diverged_so_ngspice_retries#"


def add_tripwire(equations: Equations) -> Equations:
    watched = {}
    for helper in equations.select(Helper):
        for term in walk([helper.value]):
            if term.op == "tracking_exp":
                watched[term.args[0]] = 1.0
            elif term.op == "paced":
                watched[voltage(helper.plus, stage=Stage.THERMAL)] = _LARGEST_EXPONENT / _LARGEST_RISE
    if not watched:
        return equations
    size = total(mul(weight, apply("distance", term, 0)) for term, weight in watched.items())
    tripwire = Helper(_NAME, GROUND, apply("tripwire", size, _LARGEST_EXPONENT))
    return replace(
        equations, nodes=(*equations.nodes, Node(_NAME, "unknown")), branches=(*equations.branches, tripwire)
    )
