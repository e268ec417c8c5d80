"""A parser of arithmetic and nothing else, for expressions in card files."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.ir.algebra import apply, neg, where
from modelgen.core.ir.expr import Expr, const
from modelgen.core.ir.operation import CONDITIONS

MAX_NESTING = 100
MAX_LENGTH = 100_000

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?\w*)"
    r"|(?P<name>[A-Za-z_][\w.]*)|(?P<sign>\*\*|[<>=!]=|&&|\|\||\S))"
)
# Operator: binding strength and operation.
_BINARY = {
    "||": (2, "or"), "&&": (3, "and"), "==": (4, "eq"), "!=": (4, "ne"),
    "<": (4, "lt"), "<=": (4, "le"), ">": (4, "lt"), ">=": (4, "le"),
    "+": (5, "add"), "-": (5, "sub"), "*": (6, "mul"), "/": (6, "div"), "**": (8, "pow"), "^": (8, "pow"),
}  # fmt: skip
_SIGN_STRENGTH = 7
_CLOSERS = {"(": ")", "{": "}", "'": "'"}

Function = tuple[range, Callable[..., Expr]]


def _operation(op: str, count: int = 1) -> Function:
    return range(count, count + 1), lambda *args: apply(op, *args)


FUNCTIONS: dict[str, Function] = {
    **{op: _operation(op) for op in ("sqrt", "exp", "log", "abs", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")},
    **{op: _operation(op, 2) for op in ("min", "max", "pow")},
    "ln": _operation("log"),
    "log10": _operation("log10"),
}


@dataclass(frozen=True)
class Dialect:
    """How numbers, names and functions are read."""

    number: Callable[[str], float]
    name: Callable[[str], Expr]
    functions: Mapping[str, Function] = field(default_factory=lambda: FUNCTIONS)


def parse_arithmetic(text: str, dialect: Dialect) -> Expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression is over the limit of {MAX_LENGTH} characters")
    parser = _Parser(text, dialect)
    value = parser.expression(0, 0)
    parser.expect("")
    return _as_number(value)


def names_in(text: str) -> list[str]:
    return [match["name"] for match in _TOKEN.finditer(text[:MAX_LENGTH].rstrip()) if match["name"]]


def _as_number(value: Expr) -> Expr:
    return where(value, 1, 0) if value.op in CONDITIONS else value


def _as_condition(value: Expr) -> Expr:
    return value if value.op in CONDITIONS else apply("ne", value, 0)


class _Parser:
    def __init__(self, text: str, dialect: Dialect) -> None:
        self._shown = clipped(text)
        self._dialect = dialect
        tokens = [(match.lastgroup, match[0].strip()) for match in _TOKEN.finditer(text.rstrip())]
        self._pending = [(None, ""), *reversed(tokens)]

    def _accept(self, token: str) -> bool:
        found = self._pending[-1][1] == token
        if found and token:
            self._pending.pop()
        return found

    def expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._unexpected(repr(token) if token else "an operator")

    def _unexpected(self, wanted: str) -> InputError:
        found = repr(clipped(self._pending[-1][1])) if self._pending[-1][1] else "the end"
        return InputError(f"expected {wanted} but found {found} in {self._shown!r}", "only arithmetic is read here")

    def expression(self, strength: int, depth: int) -> Expr:
        if depth > MAX_NESTING:
            raise InputError(f"an expression is nested deeper than the limit of {MAX_NESTING}")
        left = self._operand(depth)
        while (token := self._pending[-1][1]) in _BINARY and _BINARY[token][0] > strength:
            self._pending.pop()
            binding, op = _BINARY[token]
            right = self.expression(binding - (op == "pow"), depth + 1)
            sides = map(_as_condition if op in ("and", "or") else _as_number, (left, right))
            left = apply(op, *(reversed(list(sides)) if ">" in token else sides))
        if strength == 0 and self._accept("?"):
            then = self.expression(0, depth + 1)
            self.expect(":")
            return where(_as_condition(left), _as_number(then), _as_number(self.expression(0, depth + 1)))
        return left

    def _operand(self, depth: int) -> Expr:
        kind, token = self._pending[-1]
        if kind not in ("number", "name") and token not in ("+", "-", *_CLOSERS):
            raise self._unexpected("a number or a name")
        self._pending.pop()
        if kind == "number":
            return const(self._dialect.number(token))
        if kind == "name":
            return self._call(token, depth) if self._accept("(") else self._dialect.name(token)
        if token in _CLOSERS:
            inner = self.expression(0, depth + 1)
            self.expect(_CLOSERS[token])
            return inner
        signed = _as_number(self.expression(_SIGN_STRENGTH, depth + 1))
        return neg(signed) if token == "-" else signed

    def _call(self, name: str, depth: int) -> Expr:
        functions = self._dialect.functions
        if name not in functions:
            raise InputError(
                f"unknown function {clipped(name)}", suggest(name, functions, f"use {', '.join(functions)}")
            )
        args = [self.expression(0, depth + 1)]
        while self._accept(","):
            args.append(self.expression(0, depth + 1))
        self.expect(")")
        counts, function = functions[name]
        if len(args) not in counts:
            raise InputError(f"{name} takes {counts.start} argument(s), and got {len(args)} in {self._shown!r}")
        return function(*map(_as_number, args))
