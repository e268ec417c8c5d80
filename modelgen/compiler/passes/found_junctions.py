"""Limits Newton's steps at the inner junctions of a module that declares none.

One long step up an exponential can end at a solution of 1e12 A. A limiter changes only the way to a solution.
"""

from collections.abc import Callable, Iterator, Mapping

from modelgen.compiler.passes.knees import find_knees
from modelgen.compiler.program import Program
from modelgen.core.card import Card
from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE
from modelgen.core.ir.algebra import apply, mul, neg, rebuild, where
from modelgen.core.ir.equations import Equations, Role
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, ZERO, Expr, Stage, build, const, given, parameter, voltage, walk

_LOWEST_KNEE = 0.3  # V: what is steep below this may be a resistance, with volts across it
_KNEE_TO_CRITICAL = 0.25  # V: from 1 uA to where SPICE starts to limit


def mark_found_junctions(program: Program) -> Equations:
    equations = program.equations
    if program.card.device.guides_newton or equations.junctions:
        return equations
    inner = {node.name for node in equations.nodes if node.role is Role.ELECTRICAL and not node.pin}
    electrical = inner | {*equations.electrical_pins}
    terms = walk(equations.branch_expressions())
    probes = [term for term in terms if term.op == "voltage" and {*term.data} <= electrical and inner & {*term.data}]
    knees = find_knees(equations, program.card.read, probes) if probes else {}
    knees = {probe: knee for probe, knee in knees.items() if abs(knee) >= _LOWEST_KNEE}
    factors = {probe: _common_factor(probe, terms) for probe in knees}
    turned = set(_turned_by_switches(program, {probe: knees[probe] for probe in knees if not factors[probe]}))
    slope = mul(BOLTZMANN / ELEMENTARY_CHARGE, program.options.fixed_ambient or AMBIENT)
    marked: dict[Expr, Expr] = {}
    for probe, knee in knees.items():
        if probe in turned or probe in marked:
            continue
        polarity = const(1 if knee > 0 else -1)
        if factor := factors[probe]:
            is_negative = apply("lt", factor, 0)
            as_on_card = evaluate([is_negative], program.card.read)[is_negative]
            polarity = where(is_negative, *((polarity, neg(polarity)) if as_on_card else (neg(polarity), polarity)))
        critical = const(round(abs(knee) + _KNEE_TO_CRITICAL, 2))
        marked[probe] = mul(polarity, build("junction", probe, polarity, slope, critical, ZERO))
        marked[_reversed(probe)] = neg(marked[probe])
    return equations.rewritten(lambda term, args: marked.get(term) or rebuild(term, args)) if marked else equations


def _common_factor(probe: Expr, terms: list[Expr]) -> Expr | None:
    """What the source multiplies a voltage by to tell an NPN from a PNP, if it has one such factor."""
    products = (term for term in terms if term.op == "mul" and probe in term.args)
    factors = {arg for term in products for arg in term.args if arg.stage is Stage.PARAMETER}
    is_read_bare = any(probe in term.args and factors.isdisjoint(term.args) for term in terms)
    return factors.pop() if len(factors) == 1 and not is_read_bare else None


def _turned_by_switches(program: Program, knees: dict[Expr, float]) -> Iterator[Expr]:
    """The junctions that an instance can turn round. A limiter on the wrong side would hold back a reverse bias."""
    card = program.card
    for declared in program.equations.parameters if knees else ():
        value = card.values[declared.name]
        others = declared.choices or [-value] * (abs(value) == 1 and declared.allows(-value))
        for other in (each for each in others if each != value):
            changed = {parameter(declared.name): other, given(declared.name): 1}
            found = find_knees(program.equations, _reader(card, changed), [*knees, *map(_reversed, knees)])
            for probe, knee in knees.items():
                if knee * found.get(probe, 0) < 0 or knee * found.get(_reversed(probe), 0) > 0:
                    yield probe


def _reversed(probe: Expr) -> Expr:
    return voltage(*probe.data[::-1])


def _reader(card: Card, changed: Mapping[Expr, float]) -> Callable[[Expr], float]:
    return lambda leaf: changed[leaf] if leaf in changed else card.read(leaf)
