"""Turns the expression graph into an ordered list of assignments, each under its guard."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from modelgen.compiler.passes.placement import Path, Placement
from modelgen.core.ir.expr import Expr, Stage, count_uses, walk
from modelgen.core.ir.operation import CONDITIONS, OPERATIONS

# Sizes, in operations.
_SHARED_FROM = 3  # repeating a shorter term reads better than naming it
_LINE = 11  # about what one line holds
_CHOICE = 5  # a longer choice reads better as an `if` of its own than inside a formula
_UNREADABLE = 60  # beyond this a term is named even where it may go unused, or the text could grow exponentially


@dataclass(frozen=True)
class Assignment:
    value: Expr
    guard: Path
    reads: tuple[Expr, ...]  # the other assignments that its value and its guard use


def schedule(roots: list[Expr], named: Sequence[Expr], choiceless: Collection[Expr] = ()) -> list[Assignment]:
    """Assign the named terms, those used twice, those that need computing only once, and the parts of long ones.

    Slow stages come first. Each of `choiceless` is assigned too if it would otherwise show a condition.
    """
    placement = Placement(roots, set(named))
    variables = _variables(roots, set(named), set(choiceless), placement) | set(placement.flags)
    reads: dict[Expr, tuple[Expr, ...]] = {}

    def nearest(terms: Sequence[Expr]) -> list[Expr]:
        return [term for term in walk(terms, lambda e: () if e in variables else e.args) if term in variables]

    def needs(expr: Expr) -> tuple[Expr, ...]:
        # Those outside a branch come first, so that those inside it stay together.
        found = nearest([*placement.paths[expr], *expr.args])
        reads[expr] = tuple(sorted(found, key=lambda term: len(placement.paths[term])))
        return reads[expr]

    order = walk(nearest([*(expr for expr in named if expr in placement.paths), *roots]), needs)
    return [Assignment(expr, placement.paths[expr], reads[expr]) for expr in sorted(order, key=lambda e: e.stage)]


def is_costly(expr: Expr) -> bool:
    return bool(expr.args) and (expr.op not in OPERATIONS or OPERATIONS[expr.op].costly)


def _variables(roots: list[Expr], named: set[Expr], choiceless: set[Expr], placement: Placement) -> set[Expr]:
    counts = count_uses(roots)
    feeds_faster = {arg for expr in counts if expr.stage > Stage.AMBIENT for arg in expr.args}
    variables: set[Expr] = set()
    size: dict[Expr, int] = {}
    choices: dict[Expr, int] = {}  # how deeply the choices that a term shows are nested
    slow: dict[Expr, bool] = {}  # whether it shows a function

    def measure(expr: Expr) -> list[Expr]:
        shown = [arg for arg in expr.args if arg not in variables]
        own = 2 if is_costly(expr) else int(bool(expr.args) and expr.op != "neg")
        size[expr] = own + sum(size[arg] for arg in shown)
        choices[expr] = (expr.op == "where") + max((choices[arg] for arg in shown), default=0)
        slow[expr] = is_costly(expr) or any(slow[arg] for arg in shown)
        return shown

    def can_name(expr: Expr) -> bool:
        return bool(expr.args) and expr.op not in CONDITIONS and expr in placement.movable

    for expr, uses in counts.items():
        shown = measure(expr)
        if expr.op != "where":
            variables.update(
                arg
                for arg in shown
                if can_name(arg)
                and (
                    (arg.op == "where" and (size[arg] > _CHOICE or choices[arg] > 1))
                    or (choices[arg] and expr.op in CONDITIONS)
                    or (expr.op == "junction" and size[arg] > 0)
                )
            )
            for arg in sorted(measure(expr), key=lambda arg: -size[arg]):
                if size[expr] > _LINE and size[arg] > _SHARED_FROM and can_name(arg) and expr.op != "neg":
                    variables.add(arg)
                    measure(expr)
        # A compiler lifts plain arithmetic on parameters out of the iteration itself, but not out of a branch.
        lifted = slow[expr] or (size[expr] >= 1 and expr in placement.under_bias) or size[expr] > _SHARED_FROM
        once = expr.stage <= Stage.AMBIENT and expr in feeds_faster and lifted
        shared = uses > 1 and (size[expr] >= _SHARED_FROM - (uses > 2) or slow[expr] or choices[expr] > 0)
        if (
            expr in named
            or expr.op == "junction"
            or (expr in choiceless and choices[expr])
            or (size[expr] > _UNREADABLE and expr.op not in CONDITIONS)
            or (can_name(expr) and (once or shared or choices[expr] > 3))
        ):
            variables.add(expr)
    return variables
