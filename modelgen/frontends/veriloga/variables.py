"""Variables and contributions, as they stand along one path through the analog block.

Both sides of an `if` are followed, and what they leave is joined by `where`, so the block becomes one graph.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from modelgen.core.ir.algebra import apply, where
from modelgen.core.ir.conditions import Known, assuming, opposite, undecided
from modelgen.core.ir.expr import ONE, ZERO, Expr, Stage, leaf


@dataclass(frozen=True, eq=False)
class Slot:
    """One variable, or one element of an array. Unless it is a function's, it keeps its value between evaluations."""

    name: str
    kind: str
    place: str
    attributes: dict[str, str] = field(default_factory=dict)
    persists: bool = True

    @property
    def unset(self) -> Expr:
        """What an earlier evaluation left in it."""
        return leaf("unset", self, Stage.PARAMETER) if self.persists else ZERO


class Paths:
    def __init__(self) -> None:
        self._layers: list[dict[Hashable, Expr]] = [{}]
        self._tests: list[tuple[Expr, Expr]] = [(ONE, ONE)]  # of the parameters, and of the rest
        self._known: list[Known] = [frozenset()]

    def read(self, key: Hashable) -> Expr:
        value = next((layer[key] for layer in reversed(self._layers) if key in layer), None)
        if value is None:
            return key.unset if isinstance(key, Slot) else ZERO
        while value.op == "where" and (test := self.open_part(value.args[0])).op == "const":
            value = value.args[2 if test is ZERO else 1]
        return value

    def write(self, key: Hashable, value: Expr) -> None:
        self._layers[-1][key] = value

    def open_part(self, test: Expr) -> Expr:
        """What is left of a condition, given those that led here."""
        return undecided(test, self._known[-1])

    def fork(self, test: Expr, then: Callable[[], None], otherwise: Callable[[], None]) -> list[Hashable]:
        """Follows both sides, and returns what either wrote."""
        if (test := self.open_part(test)).op == "const":
            (otherwise if test is ZERO else then)()
            return []
        with self._inside(test) as first:
            then()
        with self._inside(opposite(test)) as second:
            otherwise()
        return self._join(test, first, second)

    @contextmanager
    def only_if(self, test: Expr) -> Iterator[None]:
        """An `if` with no `else`, on a test that is still open."""
        with self._inside(test) as layer:
            yield
        self._join(test, layer, {})

    def _join(self, test: Expr, first: dict[Hashable, Expr], second: dict[Hashable, Expr]) -> list[Hashable]:
        written = list(first | second)
        for key in written:
            if isinstance(key, Slot) and not key.persists and not any(key in layer for layer in self._layers):
                continue  # of a function that has returned
            before = self.read(key)
            sides = [layer.get(key, _side(before, test, index)) for index, layer in enumerate((first, second), 1)]
            self.write(key, where(test, *sides))
        return written

    @property
    def parameter_test(self) -> Expr:
        """What the parameters must meet for this point to be reached."""
        return self._tests[-1][0]

    @property
    def bias_test(self) -> Expr:
        """The rest of what led here, which may differ from one evaluation to the next."""
        return self._tests[-1][1]

    @contextmanager
    def _inside(self, test: Expr) -> Iterator[dict[Hashable, Expr]]:
        fixed, varying = self._tests[-1]
        for part in _parts(test):
            if part.stage <= Stage.PARAMETER:
                fixed = apply("and", fixed, part)
            else:
                varying = apply("and", varying, part)
        self._layers.append({})
        self._tests.append((fixed, varying))
        self._known.append(assuming(self._known[-1], test))
        try:
            yield self._layers[-1]
        finally:
            self._tests.pop()
            self._known.pop()
            self._layers.pop()


def _side(value: Expr, test: Expr, index: int) -> Expr:
    return value.args[index] if value.op == "where" and value.args[0] is test else value


def _parts(test: Expr) -> Iterator[Expr]:
    pending = [test]
    while pending:
        if (part := pending.pop()).op == "and":
            pending += part.args[::-1]
        else:
            yield part
