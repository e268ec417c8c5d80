"""Reshapes products, so that more of each can be a linear element or sit on a helper node that is safe.

Static currents apply one gain at a time, since each step is a current again and may be shared. After a long step down,
the guess at an exponential is negative. The gains that it is multiplied by then lose their slopes, which would
otherwise act as negative conductances.
"""

from modelgen.compiler.backends.ngspice.magnitudes import CardValues
from modelgen.compiler.backends.ngspice.own_operations import TRACKING, without_slope
from modelgen.compiler.backends.ngspice.terms import is_linear_step
from modelgen.core.ir.algebra import apply, is_switch, rebuild, where
from modelgen.core.ir.equations import Current, Equations
from modelgen.core.ir.expr import Expr, Stage, build, walk

_PRODUCTS = ("mul", "div", "noise_gain")
_LEAST_GUESS = -1e-15  # A: below what round-off leaves of 0


def lift_switches(equations: Equations, at_card: CardValues) -> Equations:
    """Where the card chooses the simpler of two factors, choose between two products instead.

    The product that the card does not use can then be left out of the circuit.
    """
    lifted: set[Expr] = set()

    def simplifies(factor: Expr) -> bool:
        if not is_switch(factor) or factor.stage <= Stage.PARAMETER:
            return False
        return factor in lifted or at_card.live_operands(factor)[0].stage < factor.stage

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        switch = next((arg for arg in args if expr.op in _PRODUCTS and simplifies(arg)), None)
        if switch is None or any(side.op == "const" and not side.data for side in switch.args[1:]):
            return rebuild(expr, args)
        sides = (apply(expr.op, *(side if arg is switch else arg for arg in args)) for side in switch.args[1:])
        lifted.add(result := where(switch.args[0], *sides))
        return result

    return equations.rewritten(rule)


def flows_of(equations: Equations) -> list[Expr]:
    """The terms that are known to be currents or powers."""
    named = [quantity.value for quantity in equations.quantities if quantity.flow]
    # What a branch only scales or switches is a current too.
    return named + walk((branch.value for branch in equations.select(Current)), _scaled_or_summed)


def _scaled_or_summed(expr: Expr) -> list[Expr]:
    return [arg for arg in expr.args if arg.stage > Stage.PARAMETER] if is_linear_step(expr) else []


def chain_gains(equations: Equations) -> tuple[Equations, set[Expr]]:
    """Scale a current by one gain at a time. Each step is a current too, and is returned as one.

    After a long step down, the guess at a junction's exponential is negative, and far too large. Times a gain's
    slope it would act as a negative conductance, so the gain then has none.
    """
    flows, steps = set(flows_of(equations)), set[Expr]()

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op != "mul" or (expr.args[0] in flows) == (expr.args[1] in flows):
            return rebuild(expr, args)
        result, gain = args if expr.args[0] in flows else args[::-1]
        sources = [term for term in walk([result], _carried) if term.op in TRACKING and term.stage == Stage.BIAS]
        for op, factor in _factors(gain):
            scaled = apply(op, result, factor)
            if len(sources) == 1 and factor.stage == Stage.BIAS:
                plausible = apply("lt", _LEAST_GUESS, sources[0])
                scaled = build("usually", plausible, scaled, apply(op, result, without_slope(factor)))
            steps.add(result := scaled)
        return result

    return equations.rewritten(rule), steps


def _carried(flow: Expr) -> list[Expr]:
    return list(flow.args[1:]) if flow.op == "where" else _scaled_or_summed(flow)


def _factors(gain: Expr) -> list[tuple[str, Expr]]:
    """A product of several terms that follow the bias, taken apart."""
    factors = []
    while gain.op in ("mul", "div") and min(arg.stage for arg in gain.args) == Stage.BIAS:
        factors.append((gain.op, gain.args[1]))
        gain = gain.args[0]
    return [*factors, ("mul", gain)]
