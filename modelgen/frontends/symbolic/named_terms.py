"""`Name`: a SymPy symbol that may stand for an expression, and the ways to see through a chain of them.

No walk here recurses from one name to the next, so a chain may be of any length.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy

from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.callers import author_place

_LARGEST_WRITTEN_OUT = 60  # terms; a larger result goes behind a name, or a chain would grow exponentially
_serials = itertools.count(1)


class Name(sympy.Symbol):
    """`meaning` is None for a node or a parameter."""

    __slots__ = ("meaning", "varies", "has_memory", "_serial", "_hash", "_parts", "_hidden", "_slopes")
    meaning: Any
    varies: bool  # with bias or temperature
    has_memory: bool  # `meaning` holds states that follow the expression as it was first written
    _serial: int
    _hash: int
    _parts: list[Any] | None
    _hidden: dict[Any, bool]
    _slopes: dict[Any, Any]

    def __new__(
        cls, name: str, meaning: Any = None, varies: bool = True, has_memory: bool = False, **assumptions: bool
    ) -> Any:
        self = sympy.Symbol.__xnew__(cls, name, real=True)
        self.meaning = None if meaning is None else sympy.sympify(meaning, strict=True)
        self.varies, self.has_memory = varies, has_memory
        # SymPy's caches outlive a model, and the next one may give the same name another meaning.
        self._serial = -varies if meaning is None else next(_serials)
        self._hash = hash(self._hashable_content())
        self._parts, self._hidden, self._slopes = None, {}, {}
        return self

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, self._serial

    def __reduce_ex__(self, protocol: Any) -> Any:
        return type(self), (self.name, self.meaning, self.varies, self.has_memory)

    def __deepcopy__(self, memo: Any) -> Name:
        return self

    @property
    def is_anonymous(self) -> bool:
        """Whether it holds the result of an operation, and so is not declared in any model."""
        return self.meaning is not None and self.name.startswith("(")

    @property
    def parts(self) -> list[Any]:
        """The symbols written in its meaning."""
        if self._parts is None:
            self._parts = [] if self.meaning is None else symbols_in(self.meaning)
        return self._parts

    def chain(self, skip: Callable[[Name], bool] = lambda name: False) -> Iterator[Name]:
        """This quantity and those that it is built on, innermost first, without entering any that `skip` holds for."""
        seen = {self}
        stack = [] if self.meaning is None or skip(self) else [(self, iter(self.parts))]
        while stack:
            inner = next((p for p in stack[-1][1] if is_quantity(p) and p not in seen and not skip(p)), None)
            if inner is None:
                yield stack.pop()[0]
            else:
                seen.add(inner)
                stack.append((inner, iter(inner.parts)))

    def hides(self, symbol: Any) -> bool:
        """Whether its meaning depends on `symbol`, at any depth."""
        for name in self.chain(skip=lambda name: symbol in name._hidden):
            name._hidden[symbol] = any(p == symbol or (is_quantity(p) and p._hidden[symbol]) for p in name.parts)
        return self._hidden.get(symbol, False)

    def _eval_derivative(self, symbol: Any) -> Any:
        if not self.hides(symbol):
            return sympy.S.One if self == symbol else sympy.S.Zero
        for name in self.chain(skip=lambda name: symbol in name._slopes or not name.hides(symbol)):
            name._slopes[symbol] = name._holding(name.meaning.diff(symbol), f"d/d{symbol}")
        return self._slopes[symbol]

    def _eval_derivative_n_times(self, symbol: Any, order: Any) -> Any:
        """An atom's own method answers 0 without asking `_eval_derivative`."""
        return (sympy.Basic if self.hides(symbol) else sympy.Symbol)._eval_derivative_n_times(self, symbol, order)

    def _eval_subs(self, old: Any, new: Any) -> Any:
        return self._changed([old], lambda meaning: meaning._subs(old, new))

    def xreplace(self, rule: Any, hack2: bool = False) -> Any:
        return self._xreplace(rule)[0]

    def _xreplace(self, rule: Any) -> tuple[Any, bool]:
        if self in rule:
            return rule[self], True
        if not isinstance(rule, Mapping):  # one of SymPy's own rules of form, which keep the value
            return self, False
        changed = self._changed(list(rule), lambda meaning: meaning.xreplace(rule))
        return changed, changed is not self

    def _changed(self, olds: list[Any], change: Callable[[Any], Any]) -> Any:
        """This quantity with `change` made in each meaning that may hold one of `olds`."""
        needs = [symbols_in(old) for old in olds if isinstance(old, sympy.Basic | type)]

        def is_clear(name: Name) -> bool:
            return name in olds or not any(all(map(name.hides, symbols)) for symbols in needs)

        new: dict[Name, Any] = {}
        for name in self.chain(skip=is_clear):
            # A stand-in keeps each inner name, which is already done, out of the change.
            inner = {part: sympy.Dummy(real=True) for part in name.parts if part in new}
            masked = _swapped(name.meaning, inner)
            meaning = _swapped(change(masked), {stand_in: new[part] for part, stand_in in inner.items()})
            if meaning == name.meaning:
                new[name] = name
            elif name.has_memory:
                cause = f"nothing can be substituted inside {name}, which depends on its own past"
                raise InputError(cause, "substitute first, and delay the result", author_place())
            else:
                new[name] = name._holding(meaning, "changed")
        return new.get(self, self)

    def _holding(self, result: Any, how: str) -> Any:
        is_small = not any(True for _ in itertools.islice(sympy.preorder_traversal(result), _LARGEST_WRITTEN_OUT, None))
        if is_small or not symbols_in(result):
            return result
        return type(self)(self.name if self.is_anonymous else f"({how} {self.name})", result, self.varies)


def is_quantity(term: Any) -> bool:
    return isinstance(term, Name) and term.meaning is not None


def symbols_in(term: Any) -> list[Any]:
    """The symbols as written, in order."""
    return list(dict.fromkeys(part for part in sympy.preorder_traversal(term) if isinstance(part, sympy.Symbol)))


def _swapped(term: Any, symbols: dict[Any, Any]) -> Any:
    """`xreplace` that does not see through names."""
    if not (symbols and term.args):
        return symbols.get(term, term)
    args = [_swapped(arg, symbols) for arg in term.args]
    return term if all(new is old for new, old in zip(args, term.args, strict=True)) else term.func(*args)
