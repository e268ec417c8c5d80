"""The portable subcircuit's passes, in order."""

from dataclasses import replace

import numpy as np

from modelgen.compiler.backends.beyond_target import REFUSE_BEYOND_SUBCIRCUIT
from modelgen.compiler.backends.ngspice.thermal_damping import bound_heat
from modelgen.compiler.backends.portable.dialect import in_subset
from modelgen.compiler.backends.portable.junction_nodes import on_junction_nodes
from modelgen.compiler.backends.portable.shared_terms import share_on_nodes
from modelgen.compiler.backends.target import BeyondTargetError
from modelgen.compiler.passes.elementary import unroll_powers
from modelgen.compiler.passes.fold import prune
from modelgen.compiler.passes.pipeline import Pass
from modelgen.compiler.passes.regroup import regroup
from modelgen.compiler.pins import ABSOLUTE_PINS, is_absolute
from modelgen.compiler.program import Program
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.ir.algebra import apply, clip, div, in_plain_terms, mul, rebuild, substitute
from modelgen.core.ir.collapse import collapse, merge_parallel
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, NoiseSource, Resistor, Short
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, ONE, ZERO, Expr, Stage, const, given, parameter, parameters_in
from modelgen.core.ir.operation import CONDITIONS
from modelgen.core.ir.parameter import MULTIPLICITY

_LEAST_RESISTANCE = 1e-6  # K/W
_SCALES = np.geomspace(1e-6, 1e6, 25)  # of a parameter's value on the card


def _settle_instance(program: Program) -> Equations:
    """Other simulators take `m` for their own, and have no instance temperature for a subcircuit to follow."""
    card, equations, kept = program.card, program.equations, set(map(program.card.resolve, program.options.keep))
    if MULTIPLICITY.name in kept:
        raise BeyondTargetError("a portable subcircuit cannot keep m", "set it on the card, or scale area")
    settled = {MULTIPLICITY.name, card.device.temperature_offset} - kept
    values = {parameter(name): const(card.values[name]) for name in settled if name}
    values |= {given(each.name): ONE for each in equations.parameters if each.default}
    defaults = substitute((each.default for each in equations.parameters if each.default), lambda e: values.get(e, e))
    equations = equations.map(substitute(equations.expressions(), lambda leaf: values.get(leaf, leaf)))

    def scaled(branch: Branch) -> Branch:
        if isinstance(branch, Resistor):
            return replace(branch, value=div(branch.value, card.multiplicity), temperature=ZERO)
        copies = card.multiplicity ** equations.order_in_m(branch)
        return replace(branch, value=mul(copies, branch.value)) if isinstance(branch, Current | Charge) else branch

    return replace(
        equations,
        parameters=tuple(
            replace(each, default=each.default and defaults[each.default])
            for each in equations.parameters
            if each.name not in settled
        ),
        quantities=tuple(replace(each, output=False) for each in equations.quantities),
        branches=tuple(scaled(each) for each in equations.branches if not isinstance(each, NoiseSource)),
    )


def _in_celsius(program: Program) -> Equations:
    """A rise over an ambient of 0 °C is a temperature in °C, and tcase then brings the real ambient."""
    card, equations, port = program.card, program.equations, program.card.device.thermal
    if program.options.fixed_ambient is not None or card.held_ambient:
        cause = "a portable subcircuit cannot refuse another ambient, so it cannot be held to one"
        raise BeyondTargetError(cause, "use another target, or leave out any --fixed-ambient")
    if not (port and is_absolute(card.device, program.options.pins)):
        return equations
    if not card.self_heated:
        raise BeyondTargetError(
            "there is no thermal resistance between tj and tcase", f"give --set {port.resistance}=K/W"
        )
    resistance = parameter(port.resistance)
    new = {AMBIENT: const(ZERO_CELSIUS), resistance: apply("max", resistance, _LEAST_RESISTANCE)}
    labels = dict(zip((port.pin, port.sink_pin), ABSOLUTE_PINS, strict=True))
    nodes = tuple(replace(node, label=labels.get(node.name, node.label)) for node in equations.nodes)
    return replace(equations.map(substitute(equations.expressions(), lambda leaf: new.get(leaf, leaf))), nodes=nodes)


def _decide_conditions(program: Program) -> Equations:
    """Those that come out the same for any value that a parameter may have, such as whether rb / area is above 0."""
    declared = {each.name: each for each in program.equations.parameters}

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        term = rebuild(expr, args)
        names = parameters_in([term]) if term.op in CONDITIONS and term.stage == Stage.PARAMETER else []
        if len(names) != 1:
            return term
        trials = np.r_[0, np.outer([1, -1], (program.card.values[names[0]] or 1) * _SCALES).ravel()]
        allowed = np.array([value for value in trials if declared[names[0]].allows(value)])
        outcomes = set(np.ravel(evaluate([term], lambda leaf: allowed if leaf.op == "parameter" else 0.0)[term]))
        return const(outcomes.pop()) if len(outcomes) == 1 else term

    equations = collapse(program.equations.rewritten(rule))
    for branch in equations.branches:
        closes = branch.shorted if isinstance(branch, Resistor) else branch.value if isinstance(branch, Short) else ONE
        if names := parameters_in([closes]):
            at_card = const(evaluate([closes], program.card.read)[closes])
            if at_card is ONE or isinstance(branch, Short):
                cause = f"{names[0]} decides whether two nodes are one, which a portable subcircuit cannot"
                raise BeyondTargetError(cause, f"leave {names[0]} out of --keep, or use another target")
    return equations


def _expand_resistors(equations: Equations) -> Equations:
    return equations.expand_resistors(keep=lambda each: each.value.stage <= Stage.PARAMETER and each.shorted is ZERO)


def _without_declarations(equations: Equations) -> Equations:
    plain = equations.rewritten(lambda expr, args: clip(*args) if expr.op == "within" else in_plain_terms(expr, args))
    return replace(plain, branches=tuple(b for b in plain.branches if not isinstance(b, Short) or b.value is ONE))


PASSES = (
    REFUSE_BEYOND_SUBCIRCUIT,
    Pass("instance", "m and the offset in temperature folded in, and no noise", _settle_instance),
    Pass("celsius", "the thermal pins in °C, if so asked", _in_celsius),
    Pass("conditions", "no test whose outcome no allowed value changes", _decide_conditions),
    Pass.of_equations("resistors", "only the resistors that an R element can be", _expand_resistors),
    Pass(
        "junctions", "each junction's voltage from a node of its own", lambda p: on_junction_nodes(p.equations, p.card)
    ),
    Pass.of_equations("bound-heat", "the dissipated power bounded", bound_heat),
    Pass.of_equations("declarations", "each declared range as a clamp", _without_declarations),
    Pass("prune-again", "only the quantities still needed", lambda p: prune(p.equations, p.card, p.keep)),
    Pass.of_equations("powers", "whole powers as products", unroll_powers),
    Pass.of_equations("parallel", "one current and one charge for each pair of nodes", merge_parallel),
    Pass.of_equations("regroup-again", "the new numbers combined", regroup),
    Pass("subset", "only functions that every dialect means the same by", lambda p: in_subset(p.equations, p.card)),
    Pass("nodes", "shared terms on nodes of their own", lambda p: share_on_nodes(p.equations, p.card)),
)
