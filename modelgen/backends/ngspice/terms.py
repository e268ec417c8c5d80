"""A branch's value as a sum of terms, each times a factor of parameters alone. Linear terms become G elements."""

from dataclasses import replace

from modelgen.ir.algebra import add, apply, mul, total
from modelgen.ir.equations import Equations, Resistor, Short
from modelgen.ir.expr import ONE, ZERO, Expr, Stage, walk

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
    """A factor leads its term, so that ngspice drops the term as it parses if the factor is 0."""
    varying = total(mul(factor, term) for term, factor in terms.items() if term is not ONE)
    return add(varying, terms.get(ONE, ZERO))


def distribute(equations: Equations) -> Equations:
    """Multiply out each branch's outer factors, so that they merge with those of its terms."""
    branches = (
        b if isinstance(b, Resistor | Short) else replace(b, value=sum_of(terms_of(b.value)))
        for b in equations.branches
    )
    return replace(equations, branches=tuple(branches))
