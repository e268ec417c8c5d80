"""Finds the formulas that a model repeats with different inputs, so that each is written once, as a function."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from modelgen.compiler.backends.term_names import owners, word
from modelgen.compiler.passes.placement import Placement
from modelgen.compiler.passes.schedule import is_costly
from modelgen.core.ir.expr import Expr, Stage, build, leaf, walk
from modelgen.core.ir.operation import CONDITIONS

_SMALLEST, _LARGEST = 6, 80  # operations
_MOST_INPUTS = 7
_DEEPEST = 3  # laws within laws
_COMMUTING = ("add", "mul", "min", "max", "and", "or")

Row = tuple[Expr, ...]  # the terms that stand at one place of a formula, one for each use


@dataclass(frozen=True)
class Law:
    symbol: Expr  # the first operand of each "call"
    body: Expr
    inputs: dict[Expr, list[str]]  # each placeholder in the body, and the name of what each use puts there
    served: list[str]


def find_laws(
    roots: list[Expr], named: Mapping[Expr, str], purposes: Mapping[Expr, str]
) -> tuple[list[Law], dict[Expr, Expr]]:
    """The laws, each after those that it calls, and each term with calls in their place."""
    laws: list[Law] = []
    new = {expr: expr for expr in walk(roots)}
    for _ in range(_DEEPEST):
        names, wanted = ({new[e]: name for e, name in table.items() if e in new} for table in (named, purposes))
        current = [new[root] for root in roots]
        calls = _Finder(current, names, wanted).add_laws(laws)
        if not calls:
            break
        called: dict[Expr, Expr] = {}
        for expr in walk(current):
            op, args = ("call", calls[expr]) if expr in calls else (expr.op, expr.args)
            called[expr] = build(op, *(called.get(arg, arg) for arg in args)) if args else expr
        new = {expr: called[now] for expr, now in new.items() if now in called}
    return laws, new


class _Finder:
    def __init__(self, roots: list[Expr], named: Mapping[Expr, str], purposes: Mapping[Expr, str]) -> None:
        self._named, self._purposes = named, purposes
        self._placement = Placement(roots, named)
        self._users: dict[Expr, list[Expr | None]] = defaultdict(list, {root: [None] for root in roots})
        self._shape: dict[Expr, int] = {}
        self._size: dict[Expr, int] = {}
        shapes: dict[tuple[Expr | str | int, ...], int] = {}
        for expr in walk(roots):
            for arg in expr.args:
                self._users[arg].append(expr)
            key = (expr.args[0] if expr.op == "call" else expr.op, *map(self._shape_inside, self._operands(expr)))
            self._shape[expr] = shapes.setdefault(key, len(shapes) + 1)
            self._size[expr] = 1 + sum(self._size[arg] for arg in expr.args if not self._is_input(arg))

    def _is_input(self, expr: Expr) -> bool:
        return not expr.args or expr in self._named or expr.op == "junction"

    def _shape_inside(self, expr: Expr) -> int:
        return 0 if self._is_input(expr) else self._shape[expr]

    def _operands(self, expr: Expr) -> list[Expr]:
        """SymPy orders operands by their names, which differ from use to use."""
        if expr.op not in _COMMUTING:
            return list(expr.args)
        return sorted(expr.args, key=lambda arg: (self._shape_inside(arg), arg.stage))

    def _families(self) -> list[list[Expr]]:
        """Terms of one shape. Those that save the most text come first."""
        families = defaultdict(list)
        for expr, size in self._size.items():
            if _SMALLEST <= size <= _LARGEST and expr.op not in (*CONDITIONS, "junction", "neg"):
                families[self._shape[expr]].append(expr)
        repeated = [family for family in families.values() if len(family) > 1]
        return sorted(repeated, key=lambda family: -self._size[family[0]] * (len(family) - 1))

    def add_laws(self, laws: list[Law]) -> dict[Expr, Row]:
        """Adds those that do not overlap. Returns the operands of the call that replaces each use."""
        calls: dict[Expr, Row] = {}
        covered: set[Expr] = set()
        families = self._families()
        serves = owners([*self._named, *self._purposes], {**self._purposes, **self._named}) if families else {}
        for family in families:
            uses = tuple(expr for expr in family if expr not in covered and self._may_call(expr, calls))
            if len(uses) < 2 or not (found := self._generalise(uses, len(laws))):
                continue
            body, inputs, inside = found
            covered |= inside
            symbol = leaf("law", len(laws), Stage.CONSTANT)
            words = {place: [word(term, self._named) for term in row] for place, row in inputs.items()}
            laws.append(Law(symbol, body, words, list(dict.fromkeys(serves[use][0] for use in uses))))
            calls |= {use: (symbol, *(row[index] for row in inputs.values())) for index, use in enumerate(uses)}
        return calls

    def _may_call(self, top: Expr, calls: Collection[Expr]) -> bool:
        """A call computes all its inputs, and hides its inside from the schedule. Neither may add work."""
        for expr in walk(top.args, lambda expr: () if self._is_input(expr) else expr.args):
            if expr.op == "given" or (expr in calls and not self._is_input(expr)):
                return False
            if self._is_input(expr):
                if expr.args and not self._is_always_needed(expr, (top,)):
                    return False
            elif top in self._placement.under_bias and expr.stage <= Stage.AMBIENT < top.stage and is_costly(expr):
                return False
        return True

    def _generalise(self, uses: Row, number: int) -> tuple[Expr, dict[Expr, Row], set[Expr]] | None:
        """The formula that all the uses fit, what they put in for its inputs, and the terms that it takes in."""
        inputs: dict[Expr, Row] = {}
        built: dict[Row, Expr] = {}
        inside: set[Expr] = set()

        def fit(row: Row) -> Expr:
            if row in built:
                return built[row]
            first, same = row[0], len(set(row)) == 1
            if same and first.stage == Stage.CONSTANT:
                return first
            shared = same and is_costly(first) and first in self._placement.movable
            if row is not uses and (self._is_input(first) or (shared and self._is_always_needed(first, uses))):
                built[row] = leaf("input", (number, len(inputs)), max(Stage.PARAMETER, *(e.stage for e in row)))
                inputs[built[row]] = row
            else:
                inside.update(row)
                columns = self._columns(row, inputs.values())
                if columns[0][0] is not first.args[0]:
                    columns.reverse()
                built[row] = build(first.op, *map(fit, columns))
            return built[row]

        body = fit(uses)
        weight = sum(3 if is_costly(expr) or expr.op == "where" else 1 for expr in walk([body]) if expr.args)
        repeats_work = any(
            is_costly(expr) and any(user not in inside for user in self._users[expr]) for expr in inside - set(uses)
        )
        if repeats_work or len(inputs) > _MOST_INPUTS or weight < len(inputs) + _SMALLEST - 1:
            return None
        return body, inputs, inside

    def _columns(self, row: Row, known: Collection[Row]) -> list[Row]:
        """The operands, place by place. Two inputs that commute are paired as they have been before."""
        if row[0].op in _COMMUTING and all(map(self._is_input, row[0].args)):
            for column in known:
                if all(term in expr.args for term, expr in zip(column, row, strict=True)):
                    others = (expr.args[expr.args[0] is term] for term, expr in zip(column, row, strict=True))
                    return [column, tuple(others)]
        return list(zip(*map(self._operands, row), strict=True))

    def _is_always_needed(self, expr: Expr, uses: Row) -> bool:
        paths = self._placement.paths
        return all(set(paths[expr]) <= set(paths[use]) for use in uses)
