"""Reorders sums and products so that the terms which change least often combine first, and are computed once."""

from dataclasses import dataclass
from itertools import groupby

from modelgen.core.ir.algebra import add, apply, div, mul, neg, sub
from modelgen.core.ir.equations import Equations, Resistor
from modelgen.core.ir.expr import ONE, ZERO, Expr, Stage, count_uses, walk
from modelgen.core.ir.operation import CONDITIONS

_FAMILY = {"add": "sum", "sub": "sum", "mul": "product", "div": "product"}


@dataclass(frozen=True)
class _Member:
    value: Expr
    inverse: bool  # subtracted, or divided by


def regroup(equations: Equations, keep_shared: bool = True) -> Equations:
    """A target that shares nothing may have shared terms taken apart too."""
    roots = equations.expressions()
    # A name counts as a use, so a named term is never taken apart. Nor is a current that a resistor's heat shares.
    uses = count_uses(roots + [r.current() for r in equations.select(Resistor) if r.value.stage == Stage.BIAS])

    exact = _deciding_terms(roots)

    def is_regrouped(expr: Expr) -> bool:
        return expr.op in _FAMILY and expr not in exact

    def absorbed(expr: Expr, family: str) -> bool:
        alone = uses[expr] == 1 or not (keep_shared or expr.stage <= Stage.PARAMETER)
        return alone and expr not in exact and (expr.op == "neg" or _FAMILY.get(expr.op) == family)

    def members(top: Expr) -> tuple[list[_Member], bool]:
        family, found, negated = _FAMILY[top.op], [], False
        pending = [_Member(top, False)]
        while pending:
            member = pending.pop()
            expr = member.value
            if expr is not top and not absorbed(expr, family):
                found.append(member)
            elif expr.op == "neg":
                negated ^= family == "product"
                pending.append(_Member(expr.args[0], member.inverse ^ (family == "sum")))
            else:
                pending.append(_Member(expr.args[1], member.inverse ^ (expr.op in ("sub", "div"))))
                pending.append(_Member(expr.args[0], member.inverse))
        return found, negated

    def operands(expr: Expr) -> list[Expr]:
        return [member.value for member in members(expr)[0]] if is_regrouped(expr) else list(expr.args)

    new: dict[Expr, Expr] = {}
    for expr in walk(roots, operands):
        if is_regrouped(expr):
            found, negated = members(expr)
            rewritten = [_Member(new[member.value], member.inverse) for member in found]
            rewritten.sort(key=lambda member: (member.value.stage, member.inverse))
            new[expr] = _sum(rewritten) if _FAMILY[expr.op] == "sum" else _product(rewritten, negated)
        else:
            new[expr] = apply(expr.op, *(new[arg] for arg in expr.args)) if expr.args else expr
    return equations.map(new)


def _deciding_terms(roots: list[Expr]) -> set[Expr]:
    """Those of parameters that are rounded or compared. They stay as written: 49 * (1 / 49) is less than 1."""

    def decides(term: Expr) -> bool:
        is_sign_test = ZERO in term.args and not any(_FAMILY.get(each.op) == "sum" for each in term.args)
        return term.op == "floor" or (term.op in CONDITIONS - {"and", "or", "not"} and not is_sign_test)

    return set(walk(term for term in walk(roots) if term.stage <= Stage.PARAMETER and decides(term)))


def _sum(members: list[_Member]) -> Expr:
    slower = ZERO
    for _, group in groupby(members, key=lambda member: member.value.stage):
        terms = list(group)
        leads = terms[0].inverse  # with nothing to add at this stage, read "slower - x", not "-x + slower"
        result = slower if leads else ZERO
        for term in terms:
            result = (sub if term.inverse else add)(result, term.value)
        if leads:
            slower = result
        elif slower.op == "const" and slower.data < 0:
            slower = sub(result, -slower.data)
        else:
            slower = add(result, slower)
    return slower


def _product(members: list[_Member], negated: bool) -> Expr:
    result = ONE
    # A division by 0, on a side that is never taken, comes last: 1/0 would be a number that no target can spell.
    for member in sorted(members, key=lambda member: member.inverse and member.value is ZERO):
        if negated and result.op == "const" and result is not ONE:
            result, negated = neg(result), False
        result = (div if member.inverse else mul)(result, member.value)
    return neg(result) if negated else result
