"""The .param values that a card can see, and their evaluation."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from modelgen.core.arithmetic import FUNCTIONS, MAX_NESTING, Dialect, Function, names_in, parse_arithmetic
from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.ir.algebra import apply, neg, where
from modelgen.core.ir.expr import Expr, const
from modelgen.formats.spice.assignments import Pair, assignments, read_number
from modelgen.formats.spice.statements import Statement

_NOMINAL: Function = range(2, 5), lambda nominal, *spread: nominal
_FUNCTIONS: dict[str, Function] = FUNCTIONS | {
    **dict.fromkeys(("agauss", "gauss", "aunif", "unif", "mc"), _NOMINAL),
    # With two arguments, limit() is statistical; with three, it is a clamp.
    "limit": (range(2, 4), lambda x, *ends: x if len(ends) == 1 else apply("min", apply("max", x, ends[0]), ends[1])),
    "floor": (range(1, 2), lambda x: apply("floor", x)),
    "ceil": (range(1, 2), lambda x: neg(apply("floor", neg(x)))),
    "int": (range(1, 2), lambda x: const(math.modf(x.data)[1])),
    "pwr": (range(2, 3), lambda x, y: apply("pow", apply("abs", x), y)),
    "if": (range(3, 4), lambda test, then, otherwise: where(apply("ne", test, 0), then, otherwise)),
}
_FIRST_ASSIGNMENT = re.compile(r"(?<![\w.])[A-Za-z_][\w.]*\s*=")
_LOST_EXPONENT = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:\*10)?\s*[-+]\s*[0-9]{1,3}[a-z]*")


@dataclass(frozen=True)
class Guard:
    """The condition of an .if or .elseif, and what it must be for a line to count."""

    condition: Pair
    scope: Scope
    wanted: bool = True


@dataclass(eq=False)
class Scope:
    """A file's top level, a .lib section, or a subcircuit."""

    parent: Scope | None = None
    section: str = ""
    subcircuit: str = ""
    definitions: list[Statement] = field(default_factory=list)
    elements: list[Statement] = field(default_factory=list)
    missing_files: list[InputError] = field(default_factory=list)
    doubtful: dict[Statement, InputError] = field(default_factory=dict)  # definitions that may or may not count
    options: list[Statement] = field(default_factory=list)
    subcircuits: dict[str, list[Scope]] = field(default_factory=dict)  # by their names in lower case
    end: Statement | None = None  # a subcircuit's .ends
    arguments: dict[str, Pair] = field(default_factory=dict)  # from the X line, whose scope is the parent
    guards: dict[Statement, tuple[Guard, ...]] = field(default_factory=dict)  # of the lines inside .if

    @cached_property
    def parameters(self) -> dict[str, Pair]:
        return {name: each[-1] for name, each in self.history.items()}

    @cached_property
    def history(self) -> dict[str, list[Pair]]:
        """Each parameter's definitions in order. One that cannot be read is a fault only for a card that needs it."""
        found: dict[str, list[Pair]] = {}
        for statement in self.definitions:
            if first := _FIRST_ASSIGNMENT.search(statement.text):
                try:
                    pairs = [each for each in assignments(statement, first.start()) if each.name and each.text]
                except InputError:
                    pairs = list(self._salvage(statement))
                for each in pairs:
                    found.setdefault(each.name, []).append(each)
        return found

    def _salvage(self, statement: Statement) -> Iterator[Pair]:
        """The pairs before a fault, and then each later name with no value."""
        names = list(_FIRST_ASSIGNMENT.finditer(statement.text))
        reached = -1
        try:
            for each in assignments(statement, names[0].start()):
                reached = each.offset
                yield from [each] if each.name and each.text else []
        except InputError as error:
            unread = Statement(statement.path, statement.line, statement.keyword, "")
            self.doubtful[unread] = error
            for name in (name for name in names if name.start() > reached):
                yield Pair(name[0][:-1].strip().lower(), None, unread, 0)

    def chain(self) -> list[Scope]:
        return [self, *(self.parent.chain() if self.parent else [])]


class Evaluator:
    """Evaluates values in a scope, each .param once. `notes` collects what a user should hear about."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._known: dict[tuple[Scope, Pair], float] = {}

    def value(self, assignment: Pair, scope: Scope) -> float:
        stack = [(scope, assignment)]
        while True:  # a loop, since a chain of definitions and each one's own nesting would add up in recursion
            home, current = stack[-1]
            if doubt := home.doubtful.get(current.statement):
                raise doubt
            text = (current.text or "").lower()
            needs = {name: found for name in names_in(text) if (found := self._find(name, home, current))}
            pending = next(((s, a) for s, a in needs.values() if (s, a) not in self._known), None)
            if pending is None:
                result = self._compute(text, current, home, needs)
                if len(stack) == 1:
                    return result
                self._known[home, current] = result
                self._note_rivals(current, home, result)
                stack.pop()
            elif any(pending[1] is entered for _, entered in stack):
                cycle = " -> ".join(each.name for _, each in (*stack[1:], pending))
                raise InputError(f"these parameters form a cycle: {cycle}", "give one of them a number", current.place)
            elif len(stack) > MAX_NESTING:
                raise InputError(
                    f"parameters refer to one another over the limit of {MAX_NESTING} deep", "", current.place
                )
            else:
                stack.append(pending)

    def counts(self, line: Statement, scope: Scope) -> bool:
        """Whether each .if around the line leads to it."""
        return all(bool(self.value(each.condition, each.scope)) == each.wanted for each in scope.guards.get(line, ()))

    @property
    def names_used(self) -> set[str]:
        return {each.name for _, each in self._known}

    def has_used(self, definition: Pair) -> bool:
        return any(each is definition for _, each in self._known)

    def _note_rivals(self, used: Pair, scope: Scope, value: float) -> None:
        *earlier, last = scope.history.get(used.name, [used])
        if last is not used:
            return
        for rival in reversed(earlier):
            text = "".join((rival.text or "").lower().split()).strip("'{}")
            same = read.value == value if (read := read_number(text)) else False
            if not same and text != "".join((used.text or "").lower().split()).strip("'{}"):
                self.notes.append(f"{used.place}: {used.name} is also set at {rival.place}; the last value is used")
                return

    @staticmethod
    def _find(name: str, scope: Scope, user: Pair) -> tuple[Scope, Pair] | None:
        found = [
            (each.parent or each, each.arguments[name]) if name in each.arguments else (each, each.parameters[name])
            for each in scope.chain()
            if name in each.parameters or name in each.arguments
        ]
        # In a subcircuit, x={x} takes the outer x.
        return next((pair for pair in found if pair[1] is not user), found[0] if found else None)

    def _compute(self, text: str, source: Pair, scope: Scope, needs: dict[str, tuple[Scope, Pair]]) -> float:
        def number(word: str) -> float:
            read = read_number(word)
            if read is None:
                raise InputError(f"cannot read {clipped(word)!r} as a number", "write it as 1.5, 1.5e3 or 1.5k")
            if read.unit.startswith("x"):
                self.notes.append(f"{source.place}: the x in {word} is ignored, as in ngspice; HSPICE reads it as mega")
            if read.infix:
                self.notes.append(
                    f"{source.place}: {word} is read as {read.value:g}, as LTspice does; ngspice would not"
                )
            return read.value

        def name(word: str) -> Expr:
            if word in needs:
                return const(self._known[needs[word]])
            if word in ("temp", "temper"):
                raise InputError(
                    "a value that depends on the temperature is not supported", "use its tempco parameters"
                )
            if missing := _missing_file(scope.chain()):
                raise InputError(f"{clipped(word)} is not defined, and {missing.place}: {missing.cause}", missing.hint)
            known = [key for each in scope.chain() for key in each.parameters][:5000]
            raise InputError(
                f"{clipped(word)} is not defined", suggest(word, known, "add a .param, or choose a --section")
            )

        for home, _ in needs.values():  # a missing file might have set it, unless a nearer definition hides that
            chain = scope.chain()
            if missing := _missing_file(chain[: chain.index(home) + 1]):
                raise missing
        if _LOST_EXPONENT.fullmatch(text):
            cause = f"{source.name}={source.text} looks like a number that lost the e of its exponent"
            raise InputError(cause, f"put the e back, or write {{{source.text}}} for arithmetic", source.place)
        try:
            return number(text) if read_number(text) else parse_arithmetic(text, Dialect(number, name, _FUNCTIONS)).data
        except InputError as error:
            raise InputError(f"{source.name}: {error.cause}", error.hint, source.place) from None


def _missing_file(scopes: list[Scope]) -> InputError | None:
    return next((error for each in scopes for error in each.missing_files), None)
