"""Refuses a SymPy call whose result would be wrong, because part of its expression is closed to SymPy.

SymPy takes any symbol for a constant. `Name` mends that for derivatives and substitutions, which are all that SymPy
lets a symbol mend. Any other call is refused if its variable lies inside a named quantity or one of our functions.
"""

import sys
import threading
from collections.abc import Iterator
from types import FrameType
from typing import Any

import sympy

from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.callers import arguments, author_place, authors_operation
from modelgen.frontends.symbolic.named_terms import Name, is_quantity, symbols_in

_DERIVATIVES = {"diff", "Derivative"}
_SUBSTITUTIONS = {"subs", "xreplace"}
# These give the same value in another form, whatever its symbols stand for.
_REFORMS = {
    "evalf",
    "sqf",
    "prod",
    "simplify",
    "expand",
    "factor",
    "cancel",
    "apart",
    "together",
    "collect",
    "horner",
    "rewrite",
}
_PATTERNS = {"replace", "match", "find", "count"}
_WITH_LIMITS = {"integrate", "Integral", "summation", "Sum", "product", "Product"}
_ABOUT_A_POINT = {"series", "nseries", "lseries", "limit", "Limit", "residue", "fps", "Subs"}
# Given no variable, these choose one among the symbols that they can see.
_CHOOSERS = (
    _DERIVATIVES | _WITH_LIMITS | _ABOUT_A_POINT | {"as_poly", "as_coefficients_dict", "is_polynomial", "is_constant"}
)
_CHOOSING_MODULES = ("sympy.solvers", "sympy.polys", "sympy.calculus")
_cleared = threading.local()  # its `call` is the last one that was found sound


class ClosedFunction(sympy.Function):
    """A function whose limits, series and inverse SymPy does not know, and would guess."""

    operation = ""

    @property
    def args(self) -> Any:
        if call := authors_operation(sys._getframe(1)):
            refuse_blind_call(call)
        return self._args


def refuse_blind_call(frame: FrameType) -> None:
    if frame is not getattr(_cleared, "call", None):
        _inspect(frame)
        _cleared.call = frame


def _inspect(frame: FrameType) -> None:
    code = frame.f_code
    call = code.co_qualname.partition(".")[0] if code.co_name == "__new__" else code.co_name
    given = arguments(frame)
    if call == "lambdify":
        given = given[1::-1]
    subjects = list(_expressions(given[:1]))
    variables = _variables(call, given[1:])
    if call in _DERIVATIVES | _SUBSTITUTIONS and variables:
        refuse_two_routes(call, subjects, variables)
        return
    terms = [term for subject in subjects for term in sympy.preorder_traversal(subject)]
    if call in _REFORMS and frame.f_locals.get("evaluate") is not False:
        variables = []
    elif not variables and call not in _REFORMS:
        chooses = call in _CHOOSERS or frame.f_globals["__name__"].startswith(_CHOOSING_MODULES)
        variables = symbols_in(subjects) if chooses and call not in _DERIVATIVES else []
        if chooses and (quantity := next(filter(is_quantity, terms), None)) is not None:
            raise _refusal(
                f"{call} cannot choose a variable, since {quantity} is a named quantity", "name the variable"
            )
    _refuse_closed_terms(call, terms, variables)
    for term in terms:  # a calculation that was put off, and that this call may carry out
        if isinstance(term, sympy.Integral | sympy.Sum | sympy.Product | sympy.Limit):
            bound = [term.args[1]] if isinstance(term, sympy.Limit) else term.variables
            _refuse_closed_terms(type(term).__name__, list(sympy.preorder_traversal(term.args[0])), bound)
    if call in _PATTERNS and given[1:]:
        _refuse_hidden_matches(call, terms, given[1])
    if call in _WITH_LIMITS | _ABOUT_A_POINT or frame.f_globals["__name__"].startswith("sympy.solvers"):
        refuse_two_routes(call, subjects, variables)


def _expressions(values: Any) -> Iterator[Any]:
    if isinstance(values, list | tuple | set | frozenset | dict | sympy.Tuple | sympy.MatrixBase | sympy.NDimArray):
        for value in values:
            yield from _expressions(value)
    elif isinstance(values, sympy.Basic):
        yield values


def _variables(call: str, given: list[Any]) -> list[Any]:
    """The symbols that a call works on, from its arguments after the expression."""
    if call in _WITH_LIMITS:
        given = [each[:1] if isinstance(each, tuple | list | sympy.Tuple) else each for each in given]
    elif call in _ABOUT_A_POINT | _SUBSTITUTIONS | _PATTERNS:
        given = given[:1]
        if call == "subs" and given and isinstance(given[0], list | tuple | set):
            given = [pair[:1] for pair in given[0] if isinstance(pair, list | tuple)]
    return [symbol for expression in _expressions(given) for symbol in symbols_in(expression)]


def _refuse_closed_terms(call: str, terms: list[Any], variables: list[Any]) -> None:
    for variable in variables:
        for term in terms:
            if is_quantity(term) and term.hides(variable):
                raise _refusal(
                    f"{call} cannot see that the named quantity {term} depends on {variable}",
                    f"apply it to the expression itself, before that is named; diff, ddx and subs see through {term}",
                )
            if isinstance(term, ClosedFunction) and variable in symbols_in(term):
                raise _refusal(
                    f"{call} does not know the function {term.operation}, which holds {variable}",
                    "write that part with SymPy's own functions, or write the result out",
                )


def _refuse_hidden_matches(call: str, terms: list[Any], pattern: Any) -> None:
    for quantity in filter(is_quantity, terms):
        if any(name.meaning.find(pattern) for name in quantity.chain()):
            raise _refusal(f"{call} cannot look inside the named quantity {quantity}", "use subs or xreplace")


def refuse_two_routes(call: str, subjects: list[Any], variables: list[Any]) -> None:
    """With vgs = g - s as the variable, SymPy would hold still a g - s that is written out or named otherwise."""
    for variable in filter(is_quantity, variables):
        sources = {part for part in variable.parts if isinstance(part, Name) and part.varies}
        if not sources or not sources.isdisjoint(variables):
            continue

        def is_clear(name: Name, sources: set[Name] = sources) -> bool:
            return name in variables or not all(map(name.hides, sources))

        names = [name for subject in subjects for name in symbols_in(subject) if is_quantity(name)]
        for written in [*subjects, *(inner.meaning for name in names for inner in name.chain(skip=is_clear))]:
            if any(sources <= _summands(term) for term in sympy.preorder_traversal(written)):
                words = " and ".join(sorted(map(str, sources)))
                raise _refusal(
                    f"{call} by {variable} is ambiguous: the expression also uses {words} without going through it",
                    f"write {variable} throughout, or take a node as the variable",
                )


def _summands(term: Any) -> set[Any]:
    return {factor for summand in sympy.Add.make_args(term) for factor in sympy.Mul.make_args(summand)}


def _refusal(cause: str, hint: str) -> InputError:
    return InputError(cause, hint, author_place())
