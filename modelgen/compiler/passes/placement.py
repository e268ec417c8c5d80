"""Where each term may be computed: under the conditions that all its uses share."""

from collections.abc import Collection, Iterator
from functools import reduce

from modelgen.core.ir.conditions import opposite
from modelgen.core.ir.expr import ONE, ZERO, Expr, Stage, build, walk

Path = tuple[Expr, ...]  # conditions that hold, outermost first
_DEEPEST = 8  # a longer path is summed up in flags, which keeps the work and the text linear in a model's size


class Placement:
    """`always` are terms that will be computed on their path whether or not a use is reached."""

    def __init__(self, roots: list[Expr], always: Collection[Expr]) -> None:
        self.paths: dict[Expr, Path] = dict.fromkeys(roots, ())
        self.flags: dict[Expr, None] = {}  # terms that are 1 where a long path holds
        self.movable = set(roots)  # some use computes these on their path anyway, so they are defined there
        self.under_bias: set[Expr] = set()  # used under a condition that changes from one iteration to the next
        order = walk(roots)[::-1]
        used_on: dict[Expr, list[tuple[Path, bool]]] = {expr: [] for expr in order}
        for root in roots:
            used_on[root].append(((), True))
        for expr in order:
            (first, _), *others = uses = used_on.pop(expr)
            path = tuple(test for test in first if all(test in other for other, _ in others)) if others else first
            if _covers(path, [use for use, reached in uses if reached]):
                self.movable.add(expr)
            if not expr.args:
                path = ()
            elif expr.op == "junction":  # a simulator keeps the last value of each, so it must see every iteration
                path = tuple(test for test in path if test.stage <= Stage.PARAMETER)
            self.paths[expr] = path = self._shortened(path) if len(path) > _DEEPEST else path
            reached = expr in self.movable or expr in always or expr.op == "junction"
            for arg, inner in _operands(expr, path):
                if any(test.stage > Stage.AMBIENT for test in inner):
                    self.under_bias.add(arg)
                used_on[arg].append((tuple(test for test in inner if test.stage <= arg.stage), reached))

    def _shortened(self, path: Path) -> Path:
        tests = []
        for stage in sorted({test.stage for test in path}):
            every = reduce(lambda a, b: build("and", a, b), (test for test in path if test.stage == stage))
            self.flags[flag := build("where", every, ONE, ZERO)] = None
            self.paths.setdefault(flag, ())
            tests.append(build("lt", ZERO, flag))
        return tuple(tests)


def _covers(path: Path, uses: list[Path]) -> bool:
    """Whether one of the uses is reached wherever the path holds: one on the path, or one in each arm of a choice."""
    further = {test for use in uses if len(use) == len(path) + 1 for test in use if test not in path}
    return any(len(use) == len(path) for use in uses) or any(opposite(test) in further for test in further)


def _operands(expr: Expr, path: Path) -> Iterator[tuple[Expr, Path]]:
    for index, arg in enumerate(expr.args):
        if index and expr.op in ("where", "and", "or"):
            test = expr.args[0] if index == 1 and expr.op != "or" else opposite(expr.args[0])
            yield arg, path if test in path else (*path, test)
        else:
            yield arg, path
