"""Spells a long number as the short formula that gives it, with physical constants by name.

SymPy multiplies constants out as a model is written, so k/q arrives as 8.617333262145179e-5. A formula is used only
if it gives exactly the number, and `round_to_formulas` first takes back the last digits that the arithmetic lost.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from modelgen.core import constants
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import Expr, build, const, walk
from modelgen.core.ir.infix import Text, number
from modelgen.core.ir.operation import ATOM, CONDITIONS, PRODUCT, SUM

MACROS = {
    "K_BOLTZMANN": (constants.BOLTZMANN, "Boltzmann's constant [J/K]"),
    "Q_ELECTRON": (constants.ELEMENTARY_CHARGE, "Elementary charge [C]"),
    "EPS_VACUUM": (constants.VACUUM_PERMITTIVITY, "Permittivity of vacuum [F/m]"),
    "H_PLANCK": (constants.PLANCK, "Planck's constant [J s]"),
    "ZERO_CELSIUS": (constants.ZERO_CELSIUS, "0 degrees Celsius [K]"),
    "T_ROOM": (constants.ROOM_TEMPERATURE, "27 degrees Celsius [K]"),
    "MATH_PI": (math.pi, "Pi"),
    "MATH_E": (math.e, "Euler's number"),
}
_K, _Q, _EPS, _H, _ICE, _ROOM, _PI, _E = MACROS
_SINGLES = [((name,), ()) for name in (_K, _Q, _EPS, _H, _ICE, _ROOM, _PI, _E)]
# The names above and below the line, in the products that device physics uses.
_PRODUCTS: list[tuple[tuple[str, ...], tuple[str, ...]]] = [
    *_SINGLES,
    ((_K,), (_Q,)),
    ((_K, _ROOM), (_Q,)),
    ((_K, _ROOM), ()),
    ((_K, _ICE), (_Q,)),
    ((_K, _ICE), ()),
    ((_EPS,), (_Q,)),
    ((_EPS, _Q), ()),
    ((_EPS, _K), ()),
    ((_EPS, _K), (_Q,)),
    ((_EPS, _K), (_Q, _Q)),
    ((_Q, _Q), (_H,)),
    ((_H,), (_Q,)),
    ((_H,), (_PI,)),
]
_FORMS = [((), ()), *_PRODUCTS, *((below, above) for above, below in _PRODUCTS)]
_SIZES = [math.prod(MACROS[n][0] for n in above) / math.prod(MACROS[n][0] for n in below) for above, below in _FORMS]
_SHORT = 8  # digits, in a formula's factor
_PLAIN = 11  # digits, in a number that stands alone
_ROUNDING = 6e-16


class _Formula(NamedTuple):
    length: int  # in digits, where a name or an operator counts as one
    text: Text
    value: float


def _short(value: float, digits: int = _SHORT) -> float | None:
    """The number of few digits that differs from this one by rounding alone."""
    rounded = float(f"{value:.{digits}g}")
    return rounded if 0 < rounded < math.inf and abs(rounded - value) <= _ROUNDING * value else None


def _formula(above: list[str | float], below: list[str | float]) -> _Formula:
    value, words, length = 1.0, [], -1
    for sign, factors in (("*", [factor for factor in above if factor != 1] or [1.0]), ("/", below)):
        for factor in factors:
            size, word = (MACROS[factor][0], f"`{factor}") if isinstance(factor, str) else (factor, number(factor))
            value = value * size if sign == "*" else value / size
            words += [sign, word]
            length += 2 if isinstance(factor, str) else 1 + len(word.partition("e")[0].replace(".", "").strip("0"))
    return _Formula(length, (" ".join(words[1:]), ATOM if len(words) == 2 else PRODUCT), value)


def _formulas(value: float) -> Iterator[_Formula]:
    yield _formula([_short(value, _PLAIN) or value], [])
    if _short(value, 4):
        return
    for (above, below), size in zip(_FORMS, _SIZES, strict=True):
        if factor := _short(value / size):
            yield _formula([factor, *above], [*below])
        if (above or below or not _short(value, _PLAIN)) and (divisor := _short(size / value)):
            yield _formula([*above], [*below, divisor] if divisor != 1 else [*below])
    if _short(value, _PLAIN):
        return
    ratio = Fraction(value).limit_denominator(10_000)
    if 0 < ratio.numerator < 10_000:
        yield _formula([float(ratio.numerator)], [float(ratio.denominator)])
    if radicand := _short(value * value, 3):
        yield _Formula(6, (f"sqrt({number(radicand)})", ATOM), math.sqrt(radicand))
    for (above, below), size in zip(_FORMS[1:], _SIZES[1:], strict=True):
        if factor := _short(value * value / size, 6):
            square = _formula([factor, *above], [*below])
            yield _Formula(square.length + 2, (f"sqrt({square.text[0]})", ATOM), math.sqrt(square.value))
    if 1 < value < 1e300:
        whole = round(math.log(value))
        yield _Formula(6, (f"exp({whole}.0)", ATOM), math.exp(whole))


@lru_cache(maxsize=4096)
def _nearest(value: float) -> tuple[Text, float]:
    close = (
        [f for f in _formulas(value) if abs(f.value - value) <= 2 * _ROUNDING * value] if 0 < value < math.inf else []
    )
    return min(close, key=lambda formula: formula.length)[1:] if close else ((number(value), ATOM), value)


def spelt(value: float) -> Text:
    text, exact = _nearest(abs(value))
    if exact != abs(value):
        text = number(abs(value)), ATOM
    return (f"-{text[0]}", SUM) if value < 0 else text


def round_to_formulas(equations: Equations) -> Equations:
    """A number that is compared with, or rounded, stays as it is, since its last digit may decide the outcome."""
    terms = walk(equations.expressions())
    compared = {abs(arg.data) for expr in terms if expr.op in CONDITIONS for arg in expr.args if arg.op == "const"}
    rounded = walk(expr for expr in terms if expr.op == "floor")
    compared |= {abs(expr.data) for expr in rounded if expr.op == "const"}

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op == "const" and abs(expr.data) not in compared:
            return const(math.copysign(_nearest(abs(expr.data))[1], expr.data))
        return build(expr.op, *args) if args else expr

    return equations.rewritten(rule)
