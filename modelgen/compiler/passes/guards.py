"""Finds the conditions under which each term is needed, so that sharing never lifts one out of its guard."""

from collections.abc import Iterator

from modelgen.core.ir.expr import Expr, walk

Guard = tuple[tuple[Expr, bool], ...]  # conditions, outermost first, and the outcome that each must have


def _operand_guards(expr: Expr, guard: Guard) -> Iterator[tuple[Expr, Guard]]:
    """Each operand, and the guard that it is used under. Conditions that change faster than it does are left out."""
    for index, arg in enumerate(expr.args):
        inner = guard
        if index and expr.op in ("where", "and", "or"):
            test = expr.args[0], index == 1 and expr.op != "or"
            inner = guard if test in guard else (*guard, test)
        yield arg, tuple(test for test in inner if test[0].stage <= arg.stage)


def common_guards(roots: list[Expr]) -> dict[Expr, Guard]:
    """For each term, the conditions that hold at every one of its uses."""
    guards: dict[Expr, Guard] = dict.fromkeys(roots, ())
    for expr in reversed(walk(roots)):
        for arg, guard in _operand_guards(expr, guards[expr]):
            guards[arg] = tuple(test for test in guards.get(arg, guard) if test in guard)
    return guards
