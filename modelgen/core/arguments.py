"""Holds the arguments of the public interface to their annotations, so that a wrong one is an `InputError`."""

import dataclasses
import functools
import inspect
import math
import numbers
import os
import reprlib
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypeVar

from modelgen.core.errors import InputError


class Rule(NamedTuple):
    """In `Annotated`, what a value must be. For a number, it replaces the rule that it is finite."""

    wanted: str
    holds: Callable[[Any], bool]


Positive = Annotated[float, Rule("a finite number above 0", lambda x: 0 < x < math.inf)]
NonNegative = Annotated[float, Rule("a finite number of at least 0", lambda x: 0 <= x < math.inf)]
Kelvin = Annotated[float, Rule("a temperature in K, above absolute zero", lambda x: 0 < x < math.inf)]
Count = Annotated[int, Rule("a whole number of at least 1", lambda n: n >= 1)]
Bound = Annotated[float, Rule("a number", lambda x: True)]  # may be infinite
Span = Annotated[float, Rule("a number of at least 0", lambda x: x >= 0)]  # may be infinite


def _is_numeral(value: float | str) -> bool:
    try:
        return math.isfinite(float(value))
    except ValueError:
        return False


Numeral = Annotated[float | str, Rule("a finite number", _is_numeral)]  # may be text such as "1e-12"

_WORDS = {
    float: "a finite number",
    int: "a whole number",
    complex: "a number",
    bool: "True or False",
    str: "text",
    type(None): "None",
    Callable: "a function",
}
Checked = TypeVar("Checked", bound=Callable[..., Any])


class _MismatchError(Exception):
    pass


def checked(target: Checked, leave: tuple[Any, ...] = ()) -> Checked:
    """Check each call of a function, or of a class's constructor. Annotations are read at the first call.

    `leave` lists those that the function checks itself, with a better message.
    """
    if isinstance(target, type):
        target.__init__ = _wrap(target.__init__, target, leave)  # type: ignore[misc]
        return target
    return typing.cast(Checked, _wrap(target, target, leave))


def _wrap(function: Callable[..., Any], owner: Any, leave: tuple[Any, ...]) -> Callable[..., Any]:
    @functools.cache
    def declared() -> tuple[list[str], dict[str, Any], dict[str, Any]]:
        hints = typing.get_type_hints(owner if dataclasses.is_dataclass(owner) else function, include_extras=True)
        hints = {name: hint for name, hint in hints.items() if hint not in leave}
        each = [p for p in inspect.signature(function).parameters.values() if p.kind is not p.VAR_POSITIONAL]
        named = [p for p in each if p.kind is not p.VAR_KEYWORD]
        in_order = [p.name for p in named if p.kind is not p.KEYWORD_ONLY]
        return in_order, {p.name: hints.get(p.name, Any) for p in named}, {p.name: p.default for p in named}

    def fitted(name: str, value: Any) -> Any:
        _, hints, defaults = declared()
        if name not in hints or value is defaults[name]:
            return value
        if value is None and (defaults[name] is False or defaults[name] == ()):
            return defaults[name]
        try:
            return _fit(value, hints[name])
        except _MismatchError:
            got = reprlib.repr(value) if _is_plain(value) else f"a {type(value).__name__}"
            raise InputError(f"{owner.__qualname__}: {name} must be {_describe(hints[name])}, and is {got}") from None

    @functools.wraps(function)
    def call(*args: Any, **options: Any) -> Any:
        names = declared()[0]
        args = (*map(fitted, names, args), *args[len(names) :])
        return function(*args, **{name: fitted(name, value) for name, value in options.items()})

    return call


def _is_plain(value: Any) -> bool:
    return value is None or isinstance(value, numbers.Number | str | bytes | list | tuple | dict)


def _fit(value: Any, hint: Any, finite: bool = True) -> Any:
    """The value, or its plain equivalent, such as 3 for 3.0 or a list for an iterator."""
    if hint is Any or (type(value) is hint and (hint is not float or math.isfinite(value))):
        return value
    kind, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if isinstance(kind, TypeVar):
        return _fit(value, kind.__bound__ or Any)
    if kind is Annotated:
        value = _fit(value, parts[0], finite=False)
        return _require(parts[1].holds(value), value)
    if kind in (types.UnionType, typing.Union):
        if isinstance(value, str) and "\0" in value:
            _require(all(typing.get_origin(part) is not os.PathLike for part in parts), value)
        for part in parts:
            try:
                return _fit(value, part)
            except _MismatchError:
                continue
        raise _MismatchError
    if kind in (float, int, complex):
        return _fit_number(value, kind, finite)
    if kind is bool:
        return _require(not hasattr(value, "__len__") and value in (0, 1), value)
    if kind in (Mapping, dict):
        _require(hasattr(value, "items"), value)
        return {_fit(key, parts[0]): _fit(each, parts[1]) for key, each in value.items()}
    if kind in (Sequence, Iterable, list, tuple):
        return _fit_items(value, parts, kind is tuple and ... not in parts)
    if getattr(kind, "_is_protocol", False) or kind.__name__ == "Executor":  # any object with these methods will do
        methods = [name for name in vars(kind) if name[0] != "_" and name != "shutdown"]
        return _require(any(inspect.ismethod(getattr(value, name, None)) for name in methods), value)
    return _require(isinstance(value, kind), value)


def _fit_number(value: Any, kind: type, finite: bool) -> Any:
    is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
    _require(not isinstance(value, str | bytes) and (kind is complex or not is_complex), value)
    try:
        number = complex(value) if kind is complex else float(value)
    except (TypeError, ValueError, OverflowError):
        raise _MismatchError from None
    _require(number == number and not (finite and kind is float and math.isinf(number.real)), value)
    if kind is int:
        _require(not isinstance(value, bool), value)
        return value if isinstance(value, numbers.Integral) else int(_require(number.real.is_integer(), number.real))
    return value if isinstance(value, numbers.Complex) else number


def _fit_items(value: Any, parts: tuple[Any, ...], fixed: bool) -> Any:
    _require(not isinstance(value, str | bytes | Mapping), value)
    try:
        items = list(value)
    except TypeError:
        raise _MismatchError from None
    _require(not fixed or len(items) == len(parts), value)
    fits = [_fit(item, parts[n if fixed else 0]) for n, item in enumerate(items)]
    unchanged = hasattr(value, "__len__") and all(new is old for new, old in zip(fits, items, strict=True))
    return value if unchanged else fits


def _require(holds: bool, value: Any) -> Any:
    if not holds:
        raise _MismatchError
    return value


def _describe(hint: Any) -> str:
    kind, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind is Annotated:
        return str(parts[1].wanted)
    if kind in (types.UnionType, typing.Union):
        return " or ".join(dict.fromkeys(map(_describe, parts)))
    if kind in (Mapping, dict):
        return f"a dict (from {_describe(parts[0])} to {_describe(parts[1])})"
    if kind in (Sequence, Iterable, list, tuple):
        count = f" of {len(parts)}" if kind is tuple and ... not in parts else ""
        return f"a list{count}" + ("" if parts[0] is Any else f" (each {_describe(parts[0])})")
    named = {"PathLike": "a path", "DeviceSource": "a Model", "Card": "a Card from `load`"}
    return _WORDS.get(kind) or named.get(kind.__name__, f"of type {kind.__name__}")
