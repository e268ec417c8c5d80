"""A device's Newton step: its Jacobians, and the flows that are left when their linear parts are taken away."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from modelgen.core.ir.algebra import add, apply, div, mul, rebuild, sub, total, where
from modelgen.core.ir.derivative import Gradient
from modelgen.core.ir.equations import Branch
from modelgen.core.ir.expr import GROUND, ONE, ZERO, Expr, rewrite, walk

Entry = tuple[str, str]  # the nodes of a row and of a column
_TINY = 1e-30  # below this base, a power may underflow where its slope does not


@dataclass(frozen=True)
class LinearFlows:
    """The flow out of each node is its offset, plus its row of `slopes` times the nodes' voltages."""

    slopes: dict[Entry, Expr]
    offsets: dict[str, Expr]

    @classmethod
    def of(cls, branches: list[Branch], gradients: Mapping[Expr, Gradient]) -> "LinearFlows":
        by_probe: dict[tuple[str, Expr], Expr] = {}
        offsets: dict[str, Expr] = {}
        for branch in branches:
            gradient = gradients[branch.value]
            offset = (
                ZERO if _is_linear(branch.value) else sub(branch.value, total(mul(s, p) for p, s in gradient.items()))
            )
            for row, join in _signed(branch.plus, branch.minus):
                offsets[row] = join(offsets.get(row, ZERO), offset)
                for probe, slope in gradient.items():
                    by_probe[row, probe] = join(by_probe.get((row, probe), ZERO), slope)
        slopes: dict[Entry, Expr] = {}
        for (row, probe), slope in sorted(by_probe.items(), key=lambda item: item[1].stage):
            for column, join in _signed(probe.data.plus, probe.data.minus):
                slopes[row, column] = join(slopes.get((row, column), ZERO), slope)
        return cls({entry: slope for entry, slope in slopes.items() if slope is not ZERO}, offsets)

    @property
    def roots(self) -> list[Expr]:
        return [*self.slopes.values(), *self.offsets.values()]

    def map(self, new: Mapping[Expr, Expr]) -> "LinearFlows":
        slopes = {entry: new[slope] for entry, slope in self.slopes.items()}
        return LinearFlows(slopes, {row: new[offset] for row, offset in self.offsets.items()})


def _signed(plus: str, minus: str) -> Iterator[tuple[str, Callable[[Expr, Expr], Expr]]]:
    return ((node, join) for node, join in ((plus, add), (minus, sub)) if node != GROUND)


def _is_linear(value: Expr) -> bool:
    """Whether it is a sum of probes, each times a factor that reads none, so that its offset is exactly 0."""
    linear: set[Expr] = {ZERO}
    varying: set[Expr] = set()
    for term in walk([value]):
        if term.op == "probe" or varying.intersection(term.args):
            varying.add(term)
        fixed = [arg not in varying for arg in term.args]
        straight = [arg in linear for arg in term.args]
        if (
            term.op == "probe"
            or (term.op in ("add", "sub", "neg") and all(straight))
            or (term.op in ("mul", "div") and straight[0] and fixed[1])
            or (term.op == "mul" and fixed[0] and straight[1])
            or (term.op == "where" and fixed[0] and all(straight[1:]))
        ):
            linear.add(term)
    return value in linear


def cheapened(roots: list[Expr]) -> dict[Expr, Expr]:
    """A power's slope from the power itself, and one division for each divisor."""
    terms = walk(roots)
    exact = set(walk(term for term in terms if term.op in ("floor", "eq", "ne")))  # 49 * (1 / 49) is less than 1
    powers = [term for term in terms if term.op in ("pow", "power")]
    lowered = {apply(term.op, term.args[0], sub(term.args[1], 1)): term for term in powers}
    lowered = {low: high for low, high in lowered.items() if low.op == high.op and high not in lowered}
    divisors = Counter(term.args[1] for term in terms if term.op == "div")
    divisors.update(high.args[0] for high in lowered.values())

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr in exact or not args:
            return rebuild(expr, args)
        if high := lowered.get(expr):
            exponent = rewrite([high.args[1]], rule)[high.args[1]]
            by_division = mul(apply(high.op, args[0], exponent), div(ONE, args[0]))
            return where(apply("lt", _TINY, apply("abs", args[0])), by_division, rebuild(expr, args))
        if expr.op == "div" and (divisors[expr.args[1]] > 1 or args[1].stage < args[0].stage) and args[1] is not ZERO:
            return mul(args[0], div(ONE, args[1]))
        return rebuild(expr, args)

    return rewrite(roots, rule)
