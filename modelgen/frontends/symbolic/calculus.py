"""`ddx`, Verilog-A's partial derivative."""

import sympy

from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.callers import author_place
from modelgen.frontends.symbolic.functions import Term
from modelgen.frontends.symbolic.inspection import refuse_two_routes


def ddx(value: Term, variable: Term) -> Term:
    """The partial derivative by a node's potential, a parameter or a named quantity. Other nodes are held still."""
    if not isinstance(variable, sympy.Symbol):
        hint = "pass a node, or name the voltage with define() and write the expression in terms of that"
        raise InputError(f"ddx takes one symbol as its variable, and {variable} is not one", hint, author_place())
    if not isinstance(value, sympy.Expr | int | float):
        raise InputError(f"{value!r} is not a number or an expression", place=author_place())
    refuse_two_routes("ddx", [sympy.S(value)], [variable])
    return sympy.diff(value, variable)
