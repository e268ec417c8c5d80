"""Conditions without a leading `not`, and what one that holds says of others."""

from modelgen.core.ir.algebra import apply
from modelgen.core.ir.expr import ONE, ZERO, Expr, build

Known = frozenset[Expr]  # conditions that hold


def opposite(condition: Expr) -> Expr:
    match condition.op:
        case "eq" | "ne":
            return build("ne" if condition.op == "eq" else "eq", *condition.args)
        case "lt" | "le":
            return build("le" if condition.op == "lt" else "lt", *condition.args[::-1])
        case "and" | "or":
            return build("or" if condition.op == "and" else "and", *map(opposite, condition.args))
    return apply("not", condition)


def assuming(known: Known, condition: Expr) -> Known:
    """What is known inside the condition's branch."""
    found, pending = set(known), [condition]
    while pending:
        found.add(fact := pending.pop())
        if fact.op == "and":
            pending += fact.args
        elif fact.op == "lt":
            found |= {build("le", *fact.args), build("ne", *fact.args), build("ne", *fact.args[::-1])}
    return frozenset(found)


def undecided(condition: Expr, known: Known) -> Expr:
    """The part of a condition that is still open: ONE or ZERO if none is."""
    if condition in known:
        return ONE
    if known and opposite(condition) in known:
        return ZERO
    if condition.op in ("and", "or"):
        return apply(condition.op, *(undecided(arg, known) for arg in condition.args))
    return condition
