"""Functions for model equations, beyond SymPy's own."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import sympy

from modelgen.core.arguments import Rule
from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE
from modelgen.core.ir.operation import compute
from modelgen.core.ir.operations import LIMEXP_AT_KNEE, LIMEXP_KNEE
from modelgen.frontends.symbolic.inspection import ClosedFunction


def _is_term(value: object) -> bool:
    if isinstance(value, numbers.Number | np.bool_):
        return bool(value == value)
    return (
        isinstance(value, sympy.Basic)
        or hasattr(value, "_sympy_")
        or (isinstance(value, np.ndarray) and not value.ndim)
    )


Term = Annotated[Any, Rule("a number or a SymPy expression", _is_term)]


class Primitive(ClosedFunction):
    """A function that SymPy carries along untouched, and can differentiate."""

    is_commutative = True
    is_real = True

    @classmethod
    def _should_evalf(cls, arg: Term) -> int:
        return -1

    def _eval_evalf(self, prec: int) -> Term:
        if self.operation == "given" or not all(arg.is_number or arg in (True, False) for arg in self.args[:1]):
            return None
        if self.operation == "where":
            return self.args[1 if self.args[0] else 2].evalf()
        numbers = [arg.evalf() for arg in self.args]
        return sympy.Float(compute(self.operation, *map(float, numbers))) if all(n.is_Number for n in numbers) else None

    def _eval_derivative(self, symbol: Term) -> Term:
        slopes = [arg.diff(symbol) if isinstance(arg, sympy.Expr) else sympy.S.Zero for arg in self.args]
        if all(slope is sympy.S.Zero for slope in slopes):
            return sympy.S.Zero
        return _DERIVATIVES[self.operation](self, *self.args, *slopes)


def _primitive(operation: str) -> Any:
    return type(operation, (Primitive,), {"operation": operation})


_where, _min, _max, _limexp, _power, _expm1, _log1p, _given = map(
    _primitive, ("where", "min", "max", "limexp", "power", "expm1", "log1p", "given")
)
_temperature, _within, _lagging = map(_primitive, ("temperature", "within", "lagging"))
_softplus, _logcosh = map(_primitive, ("softplus", "logcosh"))


def _power_derivative(f: Term, x: Term, y: Term, dx: Term, dy: Term) -> Term:
    return y * _power(x, y - 1) * dx + _where(x > 0, f * sympy.log(x), 0) * dy


# From the function, its operands and then their derivatives.
_DERIVATIVES: dict[str, Callable[..., Term]] = {
    "where": lambda f, test, a, b, _, da, db: _where(test, da, db),
    "min": lambda f, a, b, da, db: _where(a < b, da, db),
    "max": lambda f, a, b, da, db: _where(b < a, da, db),
    "limexp": lambda f, x, dx: _min(f, LIMEXP_AT_KNEE) * dx,
    "power": _power_derivative,
    "expm1": lambda f, x, dx: sympy.exp(x) * dx,
    "log1p": lambda f, x, dx: dx / (1 + x),
    "softplus": lambda f, x, dx: sympy.exp(-_softplus(-x)) * dx,
    "logcosh": lambda f, x, dx: sympy.tanh(x) * dx,
    "given": lambda *_: sympy.S.Zero,
    "temperature": lambda f, x, low, high, dx, *_: _where(sympy.And(low < x, x < high), dx, 0),
    "within": lambda f, x, low, high, dx, *_: dx,
    "lagging": lambda f, x, witness, dx, _: dx,
}


def where(condition: Term, then: Term, otherwise: Term) -> Term:
    """A choice between two values, since Python's `if` cannot test a symbol. The one not taken may be undefined.

    Args:
        condition: A comparison.
        then, otherwise: The values if it holds, and if not.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        ohms = mg.where(a > b, 10, 1e6)
    """
    return _where(condition, then, otherwise)


def minimum(a: Term, b: Term) -> Term:
    """The smaller of two values.

    Args:
        a, b: In the same unit.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        reverse = mg.minimum(a - b, 0)
    """
    return _min(a, b)


def maximum(a: Term, b: Term) -> Term:
    """The larger of two values.

    Args:
        a, b: In the same unit.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        forward = mg.maximum(a - b, 0)
    """
    return _max(a, b)


def power(base: Term, exponent: Term) -> Term:
    """base**exponent, which is cheaper to simulate than `**`.

    Args:
        base: Never negative.
        exponent: A pure number.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        factor = mg.power(1 + (a - b) ** 2, 0.3)
    """
    return _power(base, exponent)


def expm1(x: Term) -> Term:
    """exp(x) - 1, accurate near zero.

    Args:
        x: A pure number.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        current = 1e-14 * mg.expm1((a - b) / 0.026)
    """
    return _expm1(x)


def log1p(x: Term) -> Term:
    """log(1 + x), accurate near zero.

    Args:
        x: A pure number above -1.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        current = 1e-3 * mg.log1p((a - b) ** 2)
    """
    return _log1p(x)


def softplus(x: Term) -> Term:
    """log(1 + exp(x)), which never overflows.

    Args:
        x: A pure number.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        overdrive = 0.05 * mg.softplus((a - b - 0.7) / 0.05)
    """
    return _softplus(x)


def logcosh(x: Term) -> Term:
    """log(cosh(x)), the integral of tanh, which never overflows.

    Args:
        x: A pure number.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        charge = 1e-12 * mg.logcosh(a - b)
    """
    return _logcosh(x)


def atanh(x: Term) -> Term:
    """The inverse of tanh.

    Args:
        x: A pure number, strictly between -1 and 1.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        angle = mg.atanh((a - b) / 100)
    """
    return sympy.atanh(x)


def given(parameter: Term) -> Term:
    """Whether a parameter has a value.

    Args:
        parameter: One that was declared with the default None.

    Returns:
        A condition, for `where`.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        rbm = mg.Model("base").parameter("rbm", None, "Ohm", "Least resistance")
        least = mg.where(mg.given(rbm), rbm, 10)
    """
    return _given(parameter) > 0


def limited_exp(x: Term, knee: float = LIMEXP_KNEE) -> Term:
    """exp(x) up to a knee, and its tangent beyond, so that Newton's method cannot overflow.

    Args:
        x: A pure number. Put the logarithm of the prefactor inside.
        knee: The x at which the tangent starts.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        current = mg.limited_exp((a - b) / 0.026 - 32)
    """
    shift = knee - LIMEXP_KNEE
    return math.exp(shift) * _limexp(x - shift) if shift else _limexp(x)


def junction(saturation_current: Term, x: Term) -> Term:
    """saturation_current * (exp(x) - 1). It is exact up to 1.2 MA, and a straight line beyond.

    Args:
        saturation_current: In A.
        x: The voltage over the thermal voltage.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        current = mg.junction(1e-14, (a - b) / 0.026)
    """
    return _limexp(x + sympy.log(saturation_current)) - saturation_current


def limited_temperature(kelvin: Term, low: float, high: float) -> Term:
    """A thermal node's temperature, limited to a range."""
    return _temperature(kelvin, low, high)


def within(x: Term, low: Term, high: Term) -> Term:
    """x, which the author knows to lie between `low` and `high` at every solution."""
    return _within(x, low, high)


def lagging(x: Term, witness: Term) -> Term:
    """x, which Newton's method had better take as a constant until the voltage `witness` has settled."""
    return _lagging(x, witness)


def thermal_voltage(temperature: Term) -> Term:
    """kT/q, in V.

    Args:
        temperature: In K.

    Returns:
        An expression.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        vt = mg.thermal_voltage(mg.Model("warm").temperature())
    """
    return BOLTZMANN / ELEMENTARY_CHARGE * temperature


@dataclass(frozen=True)
class NoiseLaw:
    """A current noise of `power` A²/Hz, divided by the frequency in Hz to the power `exponent` if `flicker` is set."""

    power: Term
    flicker: bool = False
    exponent: Term = 1


def shot(current: Term) -> NoiseLaw:
    """The shot noise of a current.

    Args:
        current: In A.

    Returns:
        A noise law, for a `Model`.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        law = mg.shot(1e-3 * (a - b))
    """
    return NoiseLaw(2 * ELEMENTARY_CHARGE * sympy.Abs(current))


def white(density: Term) -> NoiseLaw:
    """Noise that is the same at every frequency.

    Args:
        density: In A²/Hz.

    Returns:
        A noise law, for a `Model`.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        law = mg.white(1.6e-23)
    """
    return NoiseLaw(density)


def flicker(density: Term, exponent: Term = 1) -> NoiseLaw:
    """Noise that falls as 1/f^exponent.

    Args:
        density: In A²/Hz at 1 Hz.
        exponent: Of parameters only.

    Returns:
        A noise law, for a `Model`.

    Raises:
        Nothing: a `Model` refuses a bad term when it takes it.

    Example:
        a, b = mg.Model("device").pins("a b")
        law = mg.flicker(1e-18 * (a - b) ** 2)
    """
    return NoiseLaw(density, flicker=True, exponent=exponent)
