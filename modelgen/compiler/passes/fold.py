"""Folds a card's values into the equations, and drops what they switch off."""

import math
from collections.abc import Collection
from dataclasses import replace

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.ir.algebra import is_switch, substitute
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import ONE, ZERO, Expr, const, given, parameter, parameters_in, walk
from modelgen.core.ir.parameter import Parameter


def fold(equations: Equations, card: Card, keep: Collection[str], freeze: bool) -> Equations:
    """Fix each parameter outside `keep` that the card switches off; under `freeze`, all but the instance's own.

    A switch whose other side is then undefined, as by 0/0, is fixed too.
    """
    locked: set[str] = set()
    while more := set(_dead_ends(folded := _folded(equations, card, keep, freeze, locked), card)) - locked - {*keep}:
        locked |= more
    undefined = _undefined_terms(folded.expressions())
    return replace(
        folded, quantities=tuple(replace(q, output=q.output and q.value not in undefined) for q in folded.quantities)
    )


def _undefined_terms(roots: list[Expr]) -> set[Expr]:
    found: set[Expr] = set()
    for term in walk(roots):
        is_undefined = not math.isfinite(term.data) if term.op == "const" else term.op == "div" and term.args[1] is ZERO
        if is_undefined or not found.isdisjoint(term.args):
            found.add(term)
    return found


def _dead_ends(equations: Equations, card: Card) -> list[str]:
    """The parameters of the innermost switches that could lead from the card's side to an undefined one."""
    undefined = _undefined_terms(equations.branch_expressions())
    switches = [term for term in undefined if is_switch(term)]
    tests = evaluate([term.args[0] for term in switches], card.read)
    return parameters_in(
        term.args[0] for term in switches if term.args[1 if tests[term.args[0]] else 2] not in undefined
    )


def _folded(equations: Equations, card: Card, keep: Collection[str], freeze: bool, locked: set[str]) -> Equations:
    fixed: dict[Expr, Expr] = {}
    settable: list[Parameter] = []

    def read(leaf: Expr) -> Expr:
        return fixed.get(leaf, leaf)

    for name, definition in card.definitions.items():
        declared = card.parameters[name]
        default = definition and substitute([definition], read)[definition]
        if default and name in locked:
            default = const(card.values[name])
        off = (
            name in locked
            or default is None
            or (default is ZERO and declared.zero_is_off)
            or bool(declared.choices)
            or declared.fixed
        )
        if name in keep or not (off or (freeze and not declared.instance)):
            settable.append(replace(declared, default=default))
        else:
            fixed[parameter(name)], fixed[given(name)] = default or ZERO, ZERO
        if default is not None:
            fixed[given(name)] = ONE
    folded = equations.map(substitute(equations.expressions(), read))
    return replace(folded, parameters=tuple(settable))


def prune(equations: Equations, card: Card, keep: Collection[str]) -> Equations:
    """Drop the quantities and parameters that no branch or output needs."""
    live = set(walk(equations.branch_expressions() + [q.value for q in equations.quantities if q.output]))
    quantities = tuple(q for q in equations.quantities if q.value in live)
    if any(expr.op == "const" and not math.isfinite(expr.data) for expr in live):
        raise _undefined(equations, card)
    needed = {*keep, *(expr.data for expr in live if expr.op in ("parameter", "given"))}
    for declared in reversed(equations.parameters):
        if declared.name in needed and declared.default:
            needed.update(parameters_in([declared.default]))
    parameters = tuple(declared for declared in equations.parameters if declared.name in needed)
    return replace(equations, quantities=quantities, parameters=parameters, limits=())


def _undefined(equations: Equations, card: Card) -> InputError:
    for quantity in equations.quantities:
        if any(expr.op == "const" and not math.isfinite(expr.data) for expr in walk([quantity.value])):
            what, place = quantity.name, quantity.place
            break
    else:
        what, place = f"a branch of {card.device.name}", ""
    cause = f"{what} is infinite or undefined with these parameter values"
    return InputError(cause, "change the values, or guard the term with where()", place)
