"""A branch's value as a sum of terms, each times a factor of parameters alone. Linear terms become G elements."""

from dataclasses import replace
from functools import partial, reduce

from modelgen.compiler.backends.ngspice.magnitudes import CardValues
from modelgen.core.ir.algebra import add, apply, mul, rebuild, total
from modelgen.core.ir.equations import Equations, Resistor, Short
from modelgen.core.ir.expr import ONE, ZERO, Expr, Stage, build, walk

Terms = dict[Expr, Expr]  # term: factor. The constant part is the term 1.


def is_linear_step(expr: Expr) -> bool:
    """Whether the operation only adds its changing operands, or scales them by terms of parameters alone."""
    fixed = [arg.stage <= Stage.PARAMETER for arg in expr.args]
    if expr.stage <= Stage.PARAMETER or not fixed:
        return False
    return expr.op in ("add", "sub", "neg") or {"mul": any(fixed), "div": fixed[-1], "where": fixed[0]}.get(
        expr.op, False
    )


def terms_of(root: Expr) -> Terms:
    found: dict[Expr, Terms] = {}
    for expr in walk([root], lambda term: term.args if is_linear_step(term) else ()):
        if not is_linear_step(expr):
            found[expr] = {ONE: expr} if expr.stage <= Stage.PARAMETER else {expr: ONE}
            continue
        scales = expr.op in ("mul", "div")
        kept = [
            (scales and arg.stage <= Stage.PARAMETER) or (expr.op == "where" and not n)
            for n, arg in enumerate(expr.args)
        ]
        operands = list(zip(expr.args, kept, strict=True))
        found[expr] = {
            term: apply(expr.op, *(arg if keep else found[arg].get(term, ZERO) for arg, keep in operands))
            for term in {term: None for arg, keep in operands if not keep for term in found[arg]}
        }
    return {term: factor for term, factor in found[root].items() if factor is not ZERO}


def sum_of(terms: Terms) -> Expr:
    varying = total(mul(factor, term) for term, factor in terms.items() if term is not ONE)
    return add(varying, terms.get(ONE, ZERO))


def distribute(equations: Equations, at_card: CardValues) -> Equations:
    """Multiply out each branch's outer factors, so that they merge with those of its terms.

    The terms whose factor is 0 at the card become one `dormant` term, which joins the circuit only if it is needed.
    """

    def distributed(value: Expr) -> Expr:
        terms = _split_offsets(terms_of(value))
        unused = {term: factor for term, factor in terms.items() if at_card(factor) == 0}
        if set(unused) <= {ONE}:
            return sum_of(terms)
        needed = reduce(partial(apply, "or"), (apply("ne", factor, 0) for factor in unused.values()))
        used = {term: factor for term, factor in terms.items() if term not in unused}
        return add(sum_of(used), build("dormant", needed, sum_of(unused)))

    equations = _merge_inner_factors(equations, at_card)
    branches = (
        b if isinstance(b, Resistor | Short) else replace(b, value=distributed(b.value)) for b in equations.branches
    )
    return replace(equations, branches=tuple(branches))


def _split_offsets(terms: Terms) -> Terms:
    """(a + offset) * v becomes a * v, and offset * v, which a G element carries at no cost."""
    parts = []
    for term, factor in terms.items():
        left, right = map(terms_of, term.args) if term.op == "mul" else ({term: ONE}, {ONE: ONE})
        plain = all(len(side) - (ONE in side) == 1 for side in (left, right))
        if plain and all(each is ONE or each.op == "voltage" for each in (*left, *right)):
            parts += [mul(mul(factor, mul(j, k)), mul(a, b)) for a, j in left.items() for b, k in right.items()]
        else:
            parts.append(mul(factor, term))
    return terms_of(total(parts))


def _merge_inner_factors(equations: Equations, at_card: CardValues) -> Equations:
    """Inside a function, multiply out where that makes the tree smaller."""
    sizes: dict[Expr, int] = {}

    def size(root: Expr) -> int:
        for expr in walk([root], lambda term: () if term in sizes or term.stage <= Stage.PARAMETER else term.args):
            if expr not in sizes:
                live = at_card.live_operands(expr) if expr.stage > Stage.PARAMETER else ()
                sizes[expr] = 1 + sum(sizes[arg] for arg in live) + (0 < len(live) < len(expr.args))
        return sizes[root]

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if not is_linear_step(expr):
            args = [min(arg, sum_of(terms_of(arg)), key=size) if is_linear_step(arg) else arg for arg in args]
        return rebuild(expr, args)

    return equations.rewritten(rule)
