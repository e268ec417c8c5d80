"""The record of each operation that a model can hold."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from modelgen.core.ir import intervals
from modelgen.core.ir.algebra import add, apply, clip, div, mul, neg, sub, where
from modelgen.core.ir.expr import ZERO, Expr
from modelgen.core.ir.operation import COMPARISON, LOGIC, PRODUCT, SUM, Operation, register

# Above this argument `limexp` continues as a straight line. For a current in amperes, that is 1.2 MA.
LIMEXP_KNEE = 14.0
LIMEXP_AT_KNEE = math.exp(LIMEXP_KNEE)
_SERIES_BELOW = 1e-3  # five terms leave under 2e-16 here, and the closed forms lose under 2e-13 above


def _one(*_: Expr) -> float:
    return 1


def _minus_one(*_: Expr) -> float:
    return -1


register(
    Operation("add", np.add, (_one, _one), bounds=intervals.rising, operator=("+", SUM), scalar="{0} + {1}"),
    Operation(
        "sub", np.subtract, (_one, _minus_one), bounds=intervals.difference, operator=("-", SUM), scalar="{0} - {1}"
    ),
    Operation("neg", np.negative, (_minus_one,), bounds=lambda f, x: (-x[1], -x[0]), scalar="-{0}"),
    Operation(
        "mul",
        np.multiply,
        (lambda f, x, y: y, lambda f, x, y: x),
        bounds=intervals.product,
        operator=("*", PRODUCT),
        scalar="{0} * {1}",
    ),
    Operation(
        "div",
        np.divide,
        (lambda f, x, y: div(1, y), lambda f, x, y: neg(div(f, y))),
        bounds=intervals.quotient,
        operator=("/", PRODUCT),
        scalar="{0} / {1} if {1} else {0} * inf",
    ),
)

_POWER_SLOPES = (
    lambda f, x, y: mul(y, apply(f.op, x, sub(y, 1))),
    lambda f, x, y: where(apply("eq", x, 0), 0, mul(f, apply("log", x))),
)
register(
    Operation("pow", np.power, _POWER_SLOPES, bounds=intervals.power, costly=True, scalar=math.pow),
    # The base is never negative, which spares a simulator the cases of its sign.
    Operation(
        "power",
        lambda base, exponent: np.power(np.where(base < 0, np.nan, base), exponent),
        _POWER_SLOPES,
        bounds=lambda f, x, y: intervals.power(f, x, y) if x[0] > 0 else (0.0, math.inf),
        costly=True,
        function="pow",
        scalar=math.pow,
    ),
)


def _function(name: str, value: Callable[..., Any], slope: Callable[[Expr, Expr], Expr], **more: Any) -> Operation:
    more.setdefault("scalar", getattr(math, name, None))
    return Operation(name, value, (slope,), **more)


def _series(x: Expr, coefficients: list[float]) -> Expr:
    series = ZERO
    for coefficient in reversed(coefficients):
        series = mul(x, add(coefficient, series))
    return series


def _near_zero(x: Expr, coefficients: list[float], closed_form: Expr) -> Expr:
    return where(apply("lt", apply("abs", x), _SERIES_BELOW), _series(x, coefficients), closed_form)


def _plain_log1p(x: Expr) -> Expr:
    return _near_zero(x, [1, -1 / 2, 1 / 3, -1 / 4, 1 / 5], apply("log", add(1, x)))


def _plain_softplus(x: Expr) -> Expr:
    """One test picks both parts: the slopes of abs() and max() at 0 differ between simulators."""
    negative = apply("lt", x, 0)
    return add(where(negative, 0, x), _plain_log1p(apply("exp", where(negative, x, neg(x)))))


def _logcosh(x: Any) -> Any:
    size = np.abs(x)
    inner = np.minimum(size, 20.0)  # beyond this it is a straight line, to the last digit
    return np.log1p(2 * np.sinh(inner / 2) ** 2) + (size - inner)


def _plain_logcosh(x: Expr) -> Expr:
    size, square = apply("abs", x), mul(x, x)
    closed_form = add(size, apply("log", mul(0.5, add(1, apply("exp", mul(-2, size))))))
    series = _series(square, [1 / 2, -1 / 12, 1 / 45, -17 / 2520])
    return where(apply("lt", square, _SERIES_BELOW), series, closed_form)


def _plain_atanh(x: Expr) -> Expr:
    return _near_zero(x, [1, 0, 1 / 3, 0, 1 / 5], mul(0.5, sub(apply("log", add(1, x)), apply("log", sub(1, x)))))


register(
    _function(
        "softplus",
        lambda x: np.logaddexp(0, x),
        lambda f, x: neg(apply("expm1", neg(f))),
        bounds=intervals.rising,
        plain=_plain_softplus,
        scalar=lambda x: max(x, 0) + math.log1p(math.exp(-abs(x))),
    ),
    _function("logcosh", _logcosh, lambda f, x: apply("tanh", x), bounds=intervals.even, plain=_plain_logcosh),
    _function("atanh", np.arctanh, lambda f, x: div(1, mul(sub(1, x), add(1, x))), plain=_plain_atanh),
    _function("sqrt", np.sqrt, lambda f, x: div(0.5, f), bounds=intervals.rising, costly=True),
    _function("exp", np.exp, lambda f, x: f, bounds=intervals.rising, costly=True),
    _function(
        "limexp",
        lambda x: np.exp(np.minimum(x, LIMEXP_KNEE)) * (1 + np.maximum(x - LIMEXP_KNEE, 0)),
        lambda f, x: where(apply("lt", x, LIMEXP_KNEE), f, LIMEXP_AT_KNEE),
        bounds=intervals.rising,
        costly=True,
        function="limited_exp",
        scalar=lambda x: math.exp(x) if x < LIMEXP_KNEE else LIMEXP_AT_KNEE * (1 + x - LIMEXP_KNEE),
    ),
    _function(
        "expm1",
        np.expm1,
        lambda f, x: apply("exp", x),
        plain=lambda x: _near_zero(x, [1, 1 / 2, 1 / 6, 1 / 24, 1 / 120], sub(apply("exp", x), 1)),
    ),
    _function("log", np.log, lambda f, x: div(1, x), bounds=intervals.rising, costly=True, function="ln"),
    _function("log10", np.log10, lambda f, x: div(1 / math.log(10), x), bounds=intervals.rising, costly=True),
    _function("log1p", np.log1p, lambda f, x: div(1, add(1, x)), plain=_plain_log1p),
    _function("sin", np.sin, lambda f, x: apply("cos", x), bounds=lambda f, x: (-1.0, 1.0)),
    _function("cos", np.cos, lambda f, x: neg(apply("sin", x)), bounds=lambda f, x: (-1.0, 1.0)),
    _function("tan", np.tan, lambda f, x: add(1, mul(f, f)), costly=True),
    _function("asin", np.arcsin, lambda f, x: div(1, apply("sqrt", sub(1, mul(x, x))))),
    _function("acos", np.arccos, lambda f, x: div(-1, apply("sqrt", sub(1, mul(x, x))))),
    _function("atan", np.arctan, lambda f, x: div(1, add(1, mul(x, x))), bounds=intervals.rising),
    _function("sinh", np.sinh, lambda f, x: apply("cosh", x), bounds=intervals.rising),
    _function("cosh", np.cosh, lambda f, x: apply("sinh", x), bounds=intervals.even),
    _function("tanh", np.tanh, lambda f, x: sub(1, mul(f, f)), bounds=intervals.rising, costly=True),
    _function("asinh", np.arcsinh, lambda f, x: div(1, apply("sqrt", add(1, mul(x, x)))), bounds=intervals.rising),
    Operation("floor", np.floor, scalar=lambda x: float(math.floor(x))),
    _function("abs", np.abs, lambda f, x: where(apply("lt", x, 0), -1, 1), bounds=intervals.even, scalar=abs),
)

register(
    Operation("lt", np.less, condition=True, operator=("<", COMPARISON), scalar="{0} < {1}"),
    Operation("le", np.less_equal, condition=True, operator=("<=", COMPARISON), scalar="{0} <= {1}"),
    Operation("eq", np.equal, condition=True, operator=("==", COMPARISON), scalar="{0} == {1}"),
    Operation("ne", np.not_equal, condition=True, operator=("!=", COMPARISON), scalar="{0} != {1}"),
    Operation("and", np.logical_and, condition=True, operator=("&&", LOGIC), scalar="{0} and {1}"),
    Operation("or", np.logical_or, condition=True, operator=("||", LOGIC), scalar="{0} or {1}"),
    Operation("not", np.logical_not, condition=True, scalar="not {0}"),
    Operation(
        "where",
        np.where,
        picks=lambda test, then, otherwise: (test, then, otherwise),
        bounds=lambda f, test, then, otherwise: (min(then[0], otherwise[0]), max(then[1], otherwise[1])),
        scalar="{1} if {0} else {2}",
    ),
    Operation("min", np.minimum, picks=lambda a, b: (apply("lt", a, b), a, b), bounds=intervals.rising, scalar=min),
    Operation("max", np.maximum, picks=lambda a, b: (apply("lt", b, a), a, b), bounds=intervals.rising, scalar=max),
)

register(
    # A junction's voltage: its potential and polarity, then n*kT/q and the critical voltage, which guide Newton steps,
    # and 1 if it conducts at the first iterate or else 0.
    Operation(
        "junction",
        lambda potential, polarity, *_: potential * polarity,
        (lambda f, potential, polarity, *_: polarity,),
        plain=lambda potential, polarity, *_: mul(polarity, potential),
        declaration=True,
        costly=True,
        scalar="{0} * {1}",
    ),
    # A thermal node's temperature in K, limited to the range from low to high.
    Operation(
        "temperature",
        lambda kelvin, low, high: np.minimum(np.maximum(kelvin, low), high),
        (lambda f, kelvin, low, high: where(apply("and", apply("lt", low, kelvin), apply("lt", kelvin, high)), 1, 0),),
        bounds=intervals.rising,
        plain=clip,
        declaration=True,
        scalar="min(max({0}, {1}), {2})",
    ),
    # A value that lies between low and high at every solution, so that a back end may clamp it on the way there.
    Operation("within", lambda x, low, high: x, (_one,), plain=lambda x, low, high: x, declaration=True, scalar="{0}"),
    # A value whose slopes do more harm than good while the voltage `witness` still moves, so a back end may drop them.
    Operation("lagging", lambda x, witness: x, (_one,), plain=lambda x, witness: x, declaration=True, scalar="{0}"),
)
