"""Moves terms onto helper nodes, each a current into a load: to compute them once, and to guide Newton's method.

A helper's voltage is an offset from its value at rest, so the all-zero first iterate makes sense. ngspice chooses its
pivots once, so the rows of the static currents' helpers are weighted to be taken first; otherwise a pivot can vanish
when a junction turns off.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from modelgen.compiler.backends.ngspice.cost import choose_helpers
from modelgen.compiler.backends.ngspice.guesses import (
    SINGULAR_OPERAND,
    copy_for_other_uses,
    helper_guards,
    may_move,
    risky_terms,
    static_terms,
)
from modelgen.compiler.backends.ngspice.helper_names import helper_names, purpose
from modelgen.compiler.backends.ngspice.magnitudes import CardValues, Sizes, decade, sample
from modelgen.compiler.backends.ngspice.own_operations import SECOND_ITERATION, STARTED, TRACKING
from modelgen.compiler.backends.ngspice.shaping import chain_gains
from modelgen.compiler.backends.ngspice.terms import is_linear_step, sum_of, terms_of
from modelgen.compiler.passes.guards import Guard
from modelgen.core.card import Card
from modelgen.core.ir.algebra import add, apply, div, mul, rebuild, sub, where
from modelgen.core.ir.equations import Branch, Equations, Node, Role
from modelgen.core.ir.expr import GROUND, ONE, ZERO, Expr, Stage, build, const, voltage, walk

# Tree nodes that a helper must save if it may cost Newton iterations.
_RISK_PENALTY = {Stage.BIAS: 1000, Stage.THERMAL: 120}
_UNDECLARED_RISK = 20  # times that, in a Verilog-A module: it names no flows, and its conditions make helpers jump
_OFFSET_SPAN = 1e-4  # a term that falls below this share of its nominal value would lose digits to an offset
_NEARLY_ZERO = 1e-3  # of a term's largest value
# ngspice chooses its pivots once. Heavy rows make it eliminate the static currents' helpers before the nodes that they
# feed. Otherwise a node's pivot may hold just one junction's conductance, and vanish when that junction turns off.
_HEAVY_LOAD = 1e5
_LIGHTEST = 1e-2  # S: gmin stepping must not swamp a load
_ABOVE_ANY_KNEE = 300.0
_UNSEEN = 1e-5  # V


@dataclass(frozen=True)
class Helper(Branch):
    """The current `value` flows into the conductance `load`, if `needed`, a condition of parameters alone, holds."""

    needed: Expr = ONE
    load: float = 1.0


def add_helpers(equations: Equations, card: Card, at_card: CardValues) -> Equations:
    equations, gain_steps = chain_gains(equations)
    static = dict.fromkeys(static_terms(equations))
    # An exponential's helper lets its knee follow the current. Its exponent's is a witness: ngspice tests only node
    # voltages for convergence, and on a 100 V rail a junction that still moves by kT/q would pass.
    exponentials = dict.fromkeys(expr for expr in static if expr.op in TRACKING and expr.stage == Stage.BIAS)
    temperatures = [expr for expr in walk(equations.branch_expressions()) if expr.op == "paced"]
    forced = {*exponentials, *(e.args[0] for e in exponentials), *temperatures, *(t.args[1] for t in temperatures)}
    forced |= {expr for expr in walk(equations.branch_expressions()) if expr.op in ("lagged", "last_iterate")}
    # These terms read a last iterate, which a helper would delay.
    pacing = walk(
        [*(pacer.value for pacer in equations.select(Helper)), *(arg for t in temperatures for arg in t.args)],
        lambda term: () if term in forced else term.args,
    )
    pacing = [expr for expr in pacing if (expr.op, expr.stage) != ("voltage", Stage.BIAS)]
    risky = risky_terms(equations, forced | gain_steps)
    equations = copy_for_other_uses(equations, risky, {*static, *walk([*pacing, *temperatures])})

    roots = equations.branch_expressions()
    terms, guards, sizes = walk(roots), helper_guards(roots, exponentials, card), sample(roots, card)
    risky |= {expr for expr in terms if any(test.stage > Stage.PARAMETER for test, _ in guards[expr])}
    movable = (expr for expr in terms if may_move(expr) and expr not in pacing)
    weights = _RISK_PENALTY | {
        Stage.BIAS: _RISK_PENALTY[Stage.BIAS] * (1 if card.device.guides_newton else _UNDECLARED_RISK)
    }
    penalties = {expr: weights.get(expr.stage, 0) * (expr in risky) for expr in movable}

    def offsets(chosen: Collection[Expr]) -> dict[Expr, float]:
        """With no offset a junction's exponent starts at 0, so the first iteration sees it conducting."""
        touchy = [expr.args[SINGULAR_OPERAND[expr.op]] for expr in terms if expr.op in SINGULAR_OPERAND]
        touchy += [expr.args[0] for expr in terms if expr.op in ("exp", *TRACKING)]
        needed = {*static, *walk(touchy, lambda term: () if term in chosen else term.args)} - forced
        needed |= {expr for expr in terms if expr.op == "lagged"}
        return {expr: offset for expr in needed if (offset := _offset(sizes[expr]))}

    chosen = choose_helpers(roots, forced, penalties, offsets(()), at_card)
    scales = {expr: _scale(sizes[expr]) for expr in chosen}
    scales |= {expr: max(scales[expr], 1.0) for expr in chosen if expr in static and expr.stage == Stage.BIAS}
    scales |= {term: 1.0 for expr in exponentials for term in (expr, expr.args[0])}
    # A lagged value trails by an iteration. Below vntol it holds up no time step, and its residual is exact anyway.
    scales |= {expr: decade(sizes[expr].largest) / _UNSEEN for expr in chosen if expr.op == "lagged"}
    # A module's chains of helpers are long, so each starts at its value at rest, whatever its operands first read as.
    curved = [
        expr
        for expr in chosen
        if expr not in forced and not card.device.guides_newton and not is_linear_step(expr) and expr.args
    ]
    return _move(equations, scales, offsets(chosen), guards, exponentials, {e: sizes[e].nominal for e in curved})


def _move(
    equations: Equations,
    scales: Mapping[Expr, float],
    offsets: Mapping[Expr, float],
    guards: Mapping[Expr, Guard],
    exponentials: Collection[Expr],
    at_rest: Mapping[Expr, float],
) -> Equations:
    """Each term in `scales` becomes its scale times a new node's voltage, plus its offset."""
    labels, nodes, helpers = equations.labels(), list(equations.nodes), list[Helper]()
    heavy = set(static_terms(equations, with_heat=False))
    starting = {expr.args[0] for expr in exponentials if expr.args[1:]}
    names = helper_names(equations, scales, exponentials)
    new: dict[Expr, Expr] = {}
    for expr in walk(equations.expressions(), lambda term: [*(c for c, _ in guards.get(term, ())), *term.args]):
        args = [new[arg] for arg in expr.args]
        new[expr] = args[0] if expr.op == "copy" else rebuild(expr, args)
        if expr in scales:
            nodes.append(Node.added(names[expr], Role.HELPER, len(nodes), purpose(expr, labels, exponentials)))
            name = nodes[-1].name
            scale, offset = scales[expr], offsets.get(expr, 0.0)
            start = args[1] if args[1:] else ZERO
            value = build(TRACKING[expr.op], args[0], start, voltage(name)) if expr in exponentials else new[expr]
            if expr in starting:
                value = add(value, mul(_ABOVE_ANY_KNEE, SECOND_ITERATION))
            load = _HEAVY_LOAD if expr in heavy and expr.stage == Stage.BIAS and expr.op != "lagged" else 1.0
            current, needed = _guarded(mul(load / scale, sub(value, offset)), guards[expr], new)
            if expr in at_rest:
                current = build(
                    "usually", STARTED, current, const(float(f"{load / scale * (at_rest[expr] - offset):.6g}"))
                )
            helpers.append(Helper(name, GROUND, current, needed, load))
            new[expr] = add(mul(scale, voltage(name, stage=expr.stage)), offset)
    rewritten = equations.map(new)
    quantities = tuple(q for q in rewritten.quantities if q.value.stage <= Stage.PARAMETER)
    return replace(rewritten, nodes=tuple(nodes), quantities=quantities, branches=(*helpers, *rewritten.branches))


def absorb_factors(equations: Equations) -> Equations:
    """A light helper's load takes over the number that its one nonlinear term is multiplied by."""

    def absorbed(branch: Branch) -> Branch:
        if not isinstance(branch, Helper) or branch.load != 1:
            return branch
        terms = terms_of(branch.value)
        factors = {factor for term, factor in terms.items() if term is not ONE and term.op != "voltage"}
        factor = factors.pop() if len(factors) == 1 else ONE
        if factor.op != "const" or not _LIGHTEST <= 1 / abs(factor.data) <= _HEAVY_LOAD:
            return branch
        value = sum_of({term: div(own, factor) for term, own in terms.items()})
        return replace(branch, value=value, load=1 / factor.data)

    return replace(equations, branches=tuple(map(absorbed, equations.branches)))


def _offset(sizes: Sizes) -> float:
    """With its offset, a helper's first iterate of 0 stands for the unbiased device at 27 °C."""
    if sizes.changes_sign and abs(sizes.nominal) < _NEARLY_ZERO * sizes.largest:
        return 0.0
    return float(f"{sizes.nominal:.4g}") if sizes.smallest >= _OFFSET_SPAN * abs(sizes.nominal) else 0.0


def _scale(sizes: Sizes) -> float:
    """Keeps a helper's voltage within sight of ngspice's tolerances, and its matrix entries within reach of a pivot."""
    return decade(sizes.largest) if sizes.largest < 1e-3 else decade(sizes.smallest) if sizes.smallest > 1e3 else 1.0


def _guarded(value: Expr, guard: Guard, new: Mapping[Expr, Expr]) -> tuple[Expr, Expr]:
    """The value under those conditions that change as a run goes on, and the condition of parameters alone."""
    needed = ONE
    for condition, outcome in reversed(guard):
        test = new[condition]
        if test.stage <= Stage.PARAMETER:
            needed = apply("and", test if outcome else apply("not", test), needed)
        else:
            value = where(test, value, 0) if outcome else where(test, 0, value)
    return value, needed
