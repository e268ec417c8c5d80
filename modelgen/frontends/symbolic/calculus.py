"""`ddx`, Verilog-A's partial derivative."""

import sympy

from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.callers import author_place
from modelgen.frontends.symbolic.functions import Term
from modelgen.frontends.symbolic.inspection import refuse_two_routes


def ddx(value: Term, variable: Term) -> Term:
    """The partial derivative. Other nodes are held still.

    Args:
        value: An expression.
        variable: A node's potential, a parameter or a named quantity.

    Returns:
        An expression, in the unit of `value` over that of `variable`.

    Raises:
        InputError: If the derivative would be ambiguous.

    Example:
        a, b = mg.Model("square").pins("a b")
        conductance = mg.ddx(1e-3 * (a - b) ** 2, a)
    """
    if not isinstance(variable, sympy.Symbol):
        hint = "pass a node, or name the voltage with define() and write the expression in terms of that"
        raise InputError(f"ddx takes one symbol as its variable, and {variable} is not one", hint, author_place())
    if not isinstance(value, sympy.Expr | int | float):
        raise InputError(f"{value!r} is not a number or an expression", place=author_place())
    refuse_two_routes("ddx", [sympy.S(value)], [variable])
    return sympy.diff(value, variable)
