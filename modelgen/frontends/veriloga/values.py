"""Verilog-A's numbers, operators and mathematical functions, on expression graphs."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from modelgen.core.errors import InputError
from modelgen.core.ir.algebra import add, apply, div, mul, neg, sub, where
from modelgen.core.ir.expr import Expr, const
from modelgen.core.ir.operation import CONDITIONS

MOST_COMPARISONS = 200  # in one condition
_LIMEXP_KNEE = math.log(1e30)  # OpenVAF's; the standard asks only for exp() at a solution


class Value(NamedTuple):
    """`term` may be a condition, which as a number is 1 or 0."""

    term: Expr
    is_integer: bool = False

    @property
    def number(self) -> Expr:
        return where(self.term, 1, 0) if self.term.op in CONDITIONS else self.term

    @property
    def truth(self) -> Expr:
        term = self.term
        if term.op == "where" and all(arg.op == "const" for arg in term.args[1:]):
            test, then, otherwise = term.args[0], bool(term.args[1].data), bool(term.args[2].data)
            return const(then) if then == otherwise else test if then else apply("not", test)
        return term if term.op in CONDITIONS else apply("ne", term, 0)

    def stored_as(self, kind: str) -> Expr:
        """A real rounds to the nearest integer, and away from 0 at a half."""
        if kind != "integer" or self.is_integer:
            return self.number
        return _with_sign(self.term, apply("floor", add(apply("abs", self.term), 0.5)))


def _with_sign(like: Expr, size: Expr) -> Expr:
    return mul(where(apply("lt", like, 0), -1, 1), size)  # `size` once, since a subcircuit writes out each use


def _truncated(x: Expr) -> Expr:
    return _with_sign(x, apply("floor", apply("abs", x)))


def _quotient(x: Expr, y: Expr) -> Expr:
    """Of two integers. The half keeps it off the step, where an export's last digit would decide."""
    size = apply("floor", div(add(apply("abs", x), 0.5), apply("abs", y)))
    return _with_sign(x, _with_sign(y, size))


def choice(test: Expr, then: Value, otherwise: Value) -> Value:
    return Value(where(test, then.number, otherwise.number), then.is_integer and otherwise.is_integer)


def unary(symbol: str, x: Value) -> Value:
    if symbol == "!":
        return Value(apply("not", x.truth), True)
    if symbol == "~" and x.is_integer:
        return Value(sub(-1, x.number), True)
    if symbol not in "+-":
        raise InputError(f"the operator {symbol} is not supported here", "write it with arithmetic")
    return Value(neg(x.number) if symbol == "-" else x.number, x.is_integer)


_ARITHMETIC = {"+": add, "-": sub, "*": mul}
_COMPARISONS = {"<": "lt", "<=": "le", "==": "eq", "!=": "ne", "===": "eq", "!==": "ne", ">": "lt", ">=": "le"}
_BITWISE: dict[str, Callable[[int, int], int]] = {
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    **dict.fromkeys(("~^", "^~"), lambda x, y: ~(x ^ y)),
    **dict.fromkeys(("<<", "<<<"), operator.lshift),
    **dict.fromkeys((">>", ">>>"), operator.rshift),
}


def binary(symbol: str, left: Value, right: Value) -> Value:
    x, y, whole = left.number, right.number, left.is_integer and right.is_integer
    if symbol in _ARITHMETIC:
        result = _ARITHMETIC[symbol](x, y)
        if whole and result.op == "const" and not -(2**31) <= result.data < 2**31:
            raise InputError("this integer does not fit in 32 bits", "write one of the numbers as a real, with .0")
        return Value(result, whole)
    if symbol in _COMPARISONS:
        return Value(apply(_COMPARISONS[symbol], *((y, x) if symbol[0] == ">" else (x, y))), True)
    if symbol in ("&&", "||") or (symbol in "&|" and {left.term.op, right.term.op} <= CONDITIONS):
        return Value(_bounded(apply("and" if symbol[0] == "&" else "or", left.truth, right.truth)), True)
    if symbol == "^" and {left.term.op, right.term.op} <= CONDITIONS:
        return Value(apply("ne", x, y), True)
    if symbol == "/":
        return Value(_quotient(x, y) if whole else div(x, y), whole)
    if symbol == "%":
        rest = sub(x, mul(y, _quotient(x, y) if whole else _truncated(div(x, y))))
        return Value(apply("floor", add(rest, 0.5)) if whole else rest, whole)  # whole in every export's arithmetic
    if symbol == "**":
        return Value(apply("pow", x, y))
    if whole and all(each.op == "const" and abs(each.data) <= 2**31 for each in (x, y)):
        if symbol[0] in "<>" and not 0 <= y.data < 32:
            raise InputError(f"cannot shift by {y.data:g} bits", "shift by 0 to 31")
        if symbol == ">>" and x.data < 0:
            raise InputError("compilers disagree on >> of a negative number", "divide it instead")
        return Value(const((_BITWISE[symbol](int(x.data), int(y.data)) + 2**31) % 2**32 - 2**31), True)
    if symbol == "&" and whole and y.op == "const" and y.data > 0 and math.log2(y.data).is_integer():
        shifted = apply("floor", div(x, y))
        return Value(mul(y, sub(shifted, mul(2, apply("floor", div(shifted, 2))))), True)
    raise InputError(f"the operator {symbol} is supported only between integer constants", "write it with arithmetic")


def _bounded(condition: Expr) -> Expr:
    """Conditions are taken apart as trees, so one that is built from itself again and again would take for ever."""
    pending, count = [condition], 0
    while pending:
        if (part := pending.pop()).op in ("and", "or", "not"):
            pending += part.args
        elif (count := count + 1) > MOST_COMPARISONS:
            raise InputError(f"this condition is over the limit of {MOST_COMPARISONS} comparisons", "split it into ifs")
    return condition


def _atan2(y: Expr, x: Expr) -> Expr:
    def over(top: Expr, bottom: Expr) -> Expr:  # a side that is not taken must not fold to a division by 0
        return apply("atan", div(top, where(apply("eq", bottom, 0), 1, bottom)))

    steep = sub(_with_sign(y, const(math.pi / 2)), over(x, y))
    flat = add(over(y, x), where(apply("lt", x, 0), _with_sign(y, const(math.pi)), 0))
    return where(apply("lt", apply("abs", x), apply("abs", y)), steep, flat)


def _hypot(x: Expr, y: Expr) -> Expr:
    if x.op == y.op == "const":
        return const(math.hypot(x.data, y.data))
    square = add(mul(x, x), mul(y, y))
    return where(apply("eq", square, 0), 0, apply("sqrt", square))  # the root has no slope at 0


def _limexp(x: Expr) -> Expr:
    return where(apply("lt", x, _LIMEXP_KNEE), apply("exp", x), mul(1e30, add(1, sub(x, _LIMEXP_KNEE))))


def _same(op: str) -> Callable[..., Expr]:
    return lambda *args: apply(op, *args)


_ONE_OPERAND = "sqrt exp expm1 sin cos tan asin acos atan sinh cosh tanh asinh atanh abs floor"
FUNCTIONS: dict[str, tuple[int, Callable[..., Expr]]] = {
    **{name: (1, _same(name)) for name in _ONE_OPERAND.split()},
    **{name: (2, _same(name)) for name in ("pow", "min", "max")},
    "ln": (1, _same("log")),
    "ln1p": (1, _same("log1p")),
    "log": (1, _same("log10")),
    "log10": (1, _same("log10")),
    "ceil": (1, lambda x: neg(apply("floor", neg(x)))),
    "acosh": (1, lambda x: apply("log", add(x, mul(apply("sqrt", sub(x, 1)), apply("sqrt", add(x, 1)))))),
    "hypot": (2, _hypot),
    "atan2": (2, _atan2),
    "limexp": (1, _limexp),
}


def mathematical(name: str, arguments: list[Value]) -> Value:
    count, function = FUNCTIONS[name]
    if len(arguments) != count:
        raise InputError(f"{name} takes {count} argument{'s' if count > 1 else ''}, and has {len(arguments)}")
    whole = name in ("abs", "min", "max") and all(each.is_integer for each in arguments)
    return Value(function(*(each.number for each in arguments)), whole)
