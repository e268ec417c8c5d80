"""Eases a foreign module into its first bias, since it declares too little for its Newton steps to be limited.

Its nonlinear terms read a follower of each node, which closes only a share of the gap in each iteration, and a
conductance across the gap holds back a node that a current drives. That is a transient in the count of iterations,
with steps short enough for every helper's straight-line guess. The gap is 0 at any solution, and in a transient.
"""

from dataclasses import replace
from functools import partial, reduce
from math import copysign, log

from modelgen.compiler.backends.ngspice.helpers import Helper
from modelgen.compiler.backends.ngspice.own_operations import CELSIUS, IN_TRANSIENT, without_slope
from modelgen.compiler.passes.knees import find_knees
from modelgen.compiler.program import Program
from modelgen.core.constants import ROOM_TEMPERATURE, ZERO_CELSIUS
from modelgen.core.ir.algebra import add, apply, div, mul, sub, substitute, where
from modelgen.core.ir.equations import Branch, Current, Equations, Node, Role
from modelgen.core.ir.expr import GROUND, ONE, Expr, Stage, build, const, voltage, walk

_HOLD = 1e-2  # S
_LOAD = 1e5  # S: gmin stepping must not open a gap
_SHORTEST_STEP, _RELATIVE_STEP = 0.06, 0.3  # V, and a share of the voltage
_JUNCTION_STEP, _KNEE_MARGIN = 0.05, 0.1  # V: the step from near a knee, and how far past it longer ones aim
# The gap is `lag` times a step. A node counts the lag's fall from its highest, in quarters of a decade.
_HIGHEST_LAG, _PER_DECADE, _FALL, _FASTEST_FALL = 1e4, 4, 48, 8
# Before that, the followers stay at 0 V while the helpers find their values, and then the ambient rises from 27 C.
_WARMING_FROM, _WARMING_TO, _WAIT = 3, 10, 12  # iterations
_COUNTER = "easing"


def ease_in(program: Program) -> Equations:
    equations, device = program.equations, program.card.device
    probes = [] if device.guides_newton else _nonlinear_probes(equations)
    if not probes:
        return equations
    bases = _references(probes, (device.terminals and device.terminals.common) or GROUND)
    note = "This counts up as the followers close their gaps"
    nodes = [*equations.nodes, counter := Node.added(_COUNTER, Role.HELPER, len(equations.nodes), note)]
    followers = {}
    for name in (name for name, base in bases.items() if name != base):
        nodes.append(Node.added(f"{name}_eased", Role.HELPER, len(nodes)))
        followers[name] = nodes[-1].name
    eased = {p: voltage(followers.get(p.data[0], GROUND), followers.get(p.data[1], GROUND)) for p in probes}

    count = apply("floor", voltage(counter.name))
    branches: list[Branch] = [_counter(counter.name, count, eased, find_knees(equations, program.card.read, probes))]
    for name, follower in followers.items():
        real, own = voltage(name, bases[name]), voltage(follower)
        branches.append(Helper(follower, GROUND, mul(_LOAD, _following(real, own, count)), load=_LOAD))
        hold = where(apply("lt", count, _WAIT + _FALL), mul(_HOLD, sub(real, own)), 0)  # its round-off would remain
        branches.append(Current(name, bases[name], hold))
    moved = _read_where_nonlinear(equations, eased)
    return replace(moved, nodes=tuple(nodes), branches=(*moved.branches, *branches))


def _nonlinear_probes(equations: Equations) -> list[Expr]:
    roots = equations.branch_expressions()
    linear = _linear_terms(roots)
    curved = [term for term in walk(roots, _summands) if term not in linear and not _summands(term)]
    electrical = {GROUND, *(node.name for node in equations.nodes if node.role is Role.ELECTRICAL)}
    return [term for term in walk(curved) if term.op == "voltage" and {*term.data} <= electrical]


def _read_where_nonlinear(equations: Equations, eased: dict[Expr, Expr]) -> Equations:
    """A linear term needs no easing, and a voltage source's row must keep its full slope."""
    roots = equations.expressions()
    linear, new = _linear_terms(roots), substitute(roots, lambda leaf: eased.get(leaf, leaf))
    for term in walk(roots, _summands):
        if term in linear:
            new[term] = term
        elif parts := _summands(term):
            new[term] = build(term.op, *(new[arg] if arg in parts else arg for arg in term.args))
    return equations.map(new)


def _following(real: Expr, own: Expr, count: Expr) -> Expr:
    lag = mul(_HIGHEST_LAG, build("power", const(0.1 ** (1 / _PER_DECADE)), sub(count, _WAIT)))
    kept = where(apply("lt", count, _WAIT + _FALL), div(lag, add(1, lag)), 0)
    trailing = sub(real, mul(kept, sub(real, without_slope(own))))
    return build("usually", IN_TRANSIENT, real, where(apply("lt", count, _WAIT), 0, trailing))


def _references(probes: list[Expr], preferred: str) -> dict[str, str]:
    """For each node, the one that its follower counts from: the same for all that a probe joins."""
    groups: list[dict[str, None]] = []
    for probe in probes:
        joined = [group for group in groups if group.keys() & {*probe.data}]
        merged = {name: None for group in (*joined, probe.data) for name in group}
        groups = [group for group in groups if group not in joined] + [merged]
    bases = [next(name for name in (GROUND, preferred, *group) if name in group) for group in groups]
    return {name: base for group, base in zip(groups, bases, strict=True) for name in group}


def _longest_step(own: Expr, knee: float | None) -> Expr:
    usual = add(_SHORTEST_STEP, mul(_RELATIVE_STEP, apply("distance", own, 0)))
    if knee is None:
        return usual
    room = mul(0.5, sub(abs(knee) + _KNEE_MARGIN, mul(copysign(1, knee), own)))
    return apply("max", apply("min", usual, room), _JUNCTION_STEP)


def _counter(node: str, count: Expr, eased: dict[Expr, Expr], knees: dict[Expr, float]) -> Helper:
    """A step is the gap over the lag, so the lag that gives the longest safe step is the gap over that step."""
    lags = (div(apply("distance", real, own), _longest_step(own, knees.get(real))) for real, own in eased.items())
    needed = reduce(partial(apply, "max"), lags)
    allowed = mul(-_PER_DECADE / log(10), apply("log", add(mul(1 / _HIGHEST_LAG, needed), 1e-20)))
    fallen = apply("clamp", apply("min", allowed, add(count, _FASTEST_FALL - _WAIT)), 0, _FALL)
    following = where(apply("lt", count, _WAIT), add(count, 1), add(apply("floor", fallen), _WAIT))
    return Helper(node, GROUND, add(where(IN_TRANSIENT, _WAIT + _FALL, following), 0.5))


def _count_of(equations: Equations) -> Expr | None:
    names = [node.name for node in equations.nodes if node.label == _COUNTER and node.role is Role.HELPER]
    return apply("floor", voltage(names[0], stage=Stage.THERMAL)) if names else None


def is_eased(equations: Equations) -> Expr:
    """While its followers hold a junction's voltage, a device that heats itself would run away."""
    count = _count_of(equations)
    return apply("lt", _WAIT + _FALL / 2, count) if count else ONE


def ease_ambient(equations: Equations) -> Equations:
    count, room = _count_of(equations), ROOM_TEMPERATURE - ZERO_CELSIUS
    if count is None:
        return equations
    left = apply("clamp", div(sub(_WARMING_TO, count), _WARMING_TO - _WARMING_FROM), 0, 1)
    eased = sub(CELSIUS, mul(where(IN_TRANSIENT, 0, left), sub(CELSIUS, room)))
    return equations.map(substitute(equations.expressions(), lambda leaf: eased if leaf is CELSIUS else leaf))


def _summands(term: Expr) -> tuple[Expr, ...]:
    """The operands in which a term is linear, if it is in all that follow the bias."""
    varying = tuple(arg for arg in term.args if arg.stage is Stage.BIAS)
    if term.op == "where":
        return () if term.args[0].stage is Stage.BIAS else varying
    is_scaled = len(varying) == 1 and (term.op == "mul" or (term.op == "div" and varying[0] is term.args[0]))
    return varying if is_scaled or term.op in ("add", "sub", "neg") else ()


def _linear_terms(roots: list[Expr]) -> set[Expr]:
    found: set[Expr] = set()
    for term in walk(roots):
        if term.stage < Stage.BIAS or not term.args or (_summands(term) and found.issuperset(_summands(term))):
            found.add(term)
    return found
