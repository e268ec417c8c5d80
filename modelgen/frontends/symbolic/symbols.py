"""The symbols that a model hands to its author. They refuse what plain SymPy would answer wrongly, in silence."""

import sys
from typing import Any

import sympy

from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.callers import (
    arguments,
    author_place,
    authors_operation,
    enclosing_derivative,
    in_library,
)
from modelgen.frontends.symbolic.inspection import refuse_blind_call
from modelgen.frontends.symbolic.named_terms import Name, symbols_in

BRANCH_HINT = "write where(condition, then, otherwise), with <, > or sympy.Eq in the condition"


def _refuse_python_branch(symbol: sympy.Symbol) -> None:
    if not in_library(sys._getframe(2)):
        cause = f"Python cannot decide a test on the symbol {symbol}: it has no value until a simulator runs"
        raise InputError(cause, BRANCH_HINT, author_place())


class ModelSymbol(Name):
    """It refuses `if x:` and `x == 0`, and any SymPy call that would need to see through a name and cannot.

    SymPy has no hook for such calls as `solve` or `coeff`. But none can work on a variable without hashing or
    comparing it, so that is where a symbol learns of them.
    """

    __slots__ = ()

    def __hash__(self) -> int:
        if call := authors_operation(sys._getframe(1)):
            refuse_blind_call(call)
        return self._hash

    def __bool__(self) -> bool:
        _refuse_python_branch(self)
        return True

    def __eq__(self, other: Any) -> Any:
        if type(other) in (int, float):
            _refuse_python_branch(self)
            return False
        if isinstance(other, Name):
            if call := authors_operation(sys._getframe(1)):
                refuse_blind_call(call)
            return self._hashable_content() == other._hashable_content()
        return False if isinstance(other, sympy.Basic) else super().__eq__(other)

    def __ne__(self, other: Any) -> Any:
        if type(other) in (int, float):
            _refuse_python_branch(self)
            return True
        return super().__ne__(other)

    @property
    def args(self) -> tuple[()]:
        """A search for a pattern has no variable, but asks each term for its operands."""
        if self.meaning is not None and (call := authors_operation(sys._getframe(1))):
            refuse_blind_call(call)
        return ()

    @property
    def free_symbols(self) -> set[Any]:
        """SymPy's algorithms take these for independent, so only the author and a derivative learn of hidden ones."""
        caller = sys._getframe(1)
        call = authors_operation(caller)
        if call:
            refuse_blind_call(call)
        if self.meaning is None:
            return {self}
        if derivative := enclosing_derivative(caller):
            return {self, *filter(self.hides, symbols_in(arguments(derivative)[1:]))}
        if call.f_code.co_name == "free_symbols" if call else not in_library(caller):
            return {self, *(part for name in self.chain() for part in name.parts)}
        return {self}


def symbol(name: str, meaning: Any = None, varies: bool = True, has_memory: bool = False) -> Any:
    return ModelSymbol(name, meaning, varies, has_memory)
