"""The voltages that a device is linearised in, and how Newton's steps in each are limited."""

from collections import Counter
from dataclasses import dataclass

from modelgen.compiler.passes.guards import common_guards
from modelgen.compiler.passes.limiters import LAGGING
from modelgen.core.ir.algebra import apply, mul, neg, rebuild, substitute, where
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import GROUND, ONE, ZERO, Expr, Stage, leaf, walk

# It changes as ngspice steps it, so nothing that reads it may be kept.
SMALLEST_CONDUCTANCE = leaf("input", "gmin", Stage.BIAS)


@dataclass(frozen=True)
class Probe:
    """`junction` has its polarity, slope and critical voltage, and whether it starts on. A slope of 0 is no limit."""

    plus: str
    minus: str
    stage: Stage
    junction: tuple[Expr, ...] = ()
    lags: bool = False

    @property
    def term(self) -> Expr:
        return leaf("probe", self, self.stage)


def with_probes(equations: Equations) -> Equations:
    """Each voltage as a probe. Where two nodes have one junction, all that reads them takes its limited value."""
    guards = common_guards(equations.branch_expressions())
    limited = {
        term: _limited(term, [test for test in guards[term] if test[0].stage <= Stage.PARAMETER])
        for term in equations.junctions
        if term.args[0].op == "voltage"
    }
    junctions = [probe for probe in dict.fromkeys(limited.values()) if not probe.lags]
    counts = Counter(frozenset((probe.plus, probe.minus)) for probe in junctions)
    shared = {pair: probe for probe in junctions if counts[pair := frozenset((probe.plus, probe.minus))] == 1}

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op == "junction":
            return mul(args[1], limited[expr].term if expr in limited else args[0])
        if expr.op == "voltage":
            ends = expr.data[::-1] if expr.data[0] == GROUND else expr.data
            probe = shared.setdefault(frozenset(ends), Probe(ends[0], ends[1], expr.stage))
            return probe.term if probe.plus == expr.data[0] else neg(probe.term)
        return SMALLEST_CONDUCTANCE if expr.op == "gmin" else rebuild(expr, args)

    return equations.rewritten(rule)


def _limited(term: Expr, guard: list[tuple[Expr, bool]]) -> Probe:
    potential, *hints = term.args
    plus, minus = potential.data
    if LAGGING in hints:
        return Probe(plus, minus, Stage.BIAS, lags=True)
    at_rest = substitute(hints, lambda each: ZERO if each.op in ("voltage", "gmin") else each)
    polarity, slope, critical, starts_on = (at_rest[each] for each in hints)
    in_use = ONE
    for test, outcome in guard:
        in_use = apply("and", in_use, test if outcome else apply("not", test))
    return Probe(plus, minus, Stage.BIAS, (polarity, where(in_use, slope, 0), critical, starts_on))


def probes_in(roots: list[Expr]) -> list[Probe]:
    return [term.data for term in walk(roots) if term.op == "probe"]
