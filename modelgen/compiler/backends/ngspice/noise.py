"""Noise for a simulator whose behavioural sources are silent: a resistor's own noise, amplified."""

from dataclasses import dataclass, replace

from modelgen.compiler.backends.ngspice.own_operations import IN_TRANSIENT
from modelgen.core.constants import BOLTZMANN
from modelgen.core.ir.algebra import apply, div, mul
from modelgen.core.ir.equations import Branch, Equations, Node, NoiseSource, Role
from modelgen.core.ir.expr import AMBIENT, ZERO, Expr, build, voltage

_GRID = 1e40
# V²/Hz. The resistor has thermal noise too, which must stay far below a steep flicker law at any frequency.
FLICKER_AT_1_HZ = 1e40


@dataclass(frozen=True)
class NoiseFeed(Branch):
    """A current that is 0 except in a noise analysis, where it follows the noisy node `source`."""

    source: str
    flicker: bool
    exponent: Expr


def feed_noise(equations: Equations) -> Equations:
    """The node of a white source has the noise of 1 ohm; that of a flicker source has FLICKER_AT_1_HZ."""
    nodes, branches = list(equations.nodes), []
    for branch in equations.branches:
        if isinstance(branch, NoiseSource):
            node = Node.added(f"noise_{branch.name}", Role.NOISE, len(nodes))
            power = _without_abs(branch.value)
            ratio = power if branch.flicker else mul(power, div(1 / (4 * BOLTZMANN), AMBIENT))
            # ngspice builds no derivative through the gain's floor(), which on this grid changes nothing.
            gain = apply("noise_gain", mul(_GRID**2, ratio))
            nodes.append(node)
            scale = 1 / _GRID / (FLICKER_AT_1_HZ**0.5 if branch.flicker else 1)
            current = build("usually", IN_TRANSIENT, ZERO, mul(mul(scale, voltage(node.name)), gain))
            branch = NoiseFeed(*branch.ends, current, node.name, branch.flicker, branch.exponent)
        branches.append(branch)
    return replace(equations, nodes=tuple(nodes), branches=tuple(branches))


def _without_abs(power: Expr) -> Expr:
    """The gain takes the magnitude anyway."""
    return mul(*map(_without_abs, power.args)) if power.op == "mul" else power.args[0] if power.op == "abs" else power
