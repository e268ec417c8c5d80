"""Reads the call stack: where in the author's file a call came from, and what the author asked of SymPy."""

import sys
from enum import Enum
from inspect import CO_VARARGS
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

_LANGUAGE = str(Path(__file__).parent)
_LIBRARIES = ("sympy", "mpmath", "functools", "collections")
# These only pass a call on: to the function that they wrap, or to each entry of a matrix.
_RELAYS = (
    "sympy.core.cache", "sympy.core.decorators", "sympy.utilities", "sympy.matrices", "sympy.tensor.array",
    "mpmath", "functools", "collections",
)  # fmt: skip
_BUILDERS = ("sympy.functions", "sympy.logic", "sympy.codegen", "sympy.printing")
DERIVATIVE = "Derivative.__new__"


class _Code(Enum):
    AUTHOR = "the author's"
    LANGUAGE = "this package's"
    RELAY = "passes a call on"
    BUILDER = "builds or prints an expression, whatever its operands stand for"
    OPERATION = "may look inside an expression"


_AUTHOR, _OURS, _RELAY, _BUILDER, _OPERATION = _Code
_kinds: dict[int, tuple[_Code, CodeType]] = {}  # by identity, since a code object is slow to hash


def _classify(frame: FrameType) -> tuple[_Code, CodeType]:
    code, module = frame.f_code, frame.f_globals.get("__name__") or ""
    if module.partition(".")[0] not in _LIBRARIES:
        kind = _OURS if code.co_filename.startswith(_LANGUAGE) or module == "modelgen.core.arguments" else _AUTHOR
    elif module.startswith(_RELAYS) and code.co_name != "lambdify":
        kind = _RELAY
    elif code.co_name == "__new__" and module.startswith("sympy.core"):
        kind = _OPERATION if code.co_qualname in (DERIVATIVE, "Subs.__new__") else _BUILDER
    else:
        is_operator = code.co_name.startswith("__") and code.co_name != "__new__"
        kind = _BUILDER if is_operator or module.startswith(_BUILDERS) else _OPERATION
    return _kinds.setdefault(id(code), (kind, code))


def _kind(frame: FrameType) -> _Code:
    return (_kinds.get(id(frame.f_code)) or _classify(frame))[0]


def in_library(frame: FrameType) -> bool:
    return _kind(frame) not in (_AUTHOR, _OURS)


def author_place() -> str:
    """File and line of the nearest caller outside the language itself and SymPy."""
    frame: FrameType | None = sys._getframe()
    while frame and _kind(frame) is not _AUTHOR:
        frame = frame.f_back
    return f"{frame.f_code.co_filename}:{frame.f_lineno}" if frame else ""


def authors_operation(frame: FrameType | None) -> FrameType | None:
    """The SymPy call of the author's that led to `frame`, unless that call only builds an expression."""
    outermost = None
    while frame:
        kind = (_kinds.get(id(frame.f_code)) or _classify(frame))[0]  # `_kind`, inline: every hash comes here
        if kind is _AUTHOR:
            break
        if kind is _OURS:
            return None
        if kind is not _RELAY:
            outermost = frame if kind is _OPERATION else None
        frame = frame.f_back
    return outermost


def enclosing_derivative(frame: FrameType | None) -> FrameType | None:
    while frame and _kind(frame) is not _AUTHOR:
        if frame.f_code.co_qualname == DERIVATIVE:
            return frame
        frame = frame.f_back
    return None


def arguments(frame: FrameType) -> list[Any]:
    """A call's arguments in order, without the class of a constructor."""
    code, values = frame.f_code, frame.f_locals
    named = code.co_argcount + code.co_kwonlyargcount
    found = [values.get(name) for name in code.co_varnames[: code.co_argcount] if name != "cls"]
    if code.co_flags & CO_VARARGS:
        rest = values.get(code.co_varnames[named])
        found += rest if isinstance(rest, tuple | list) else [rest]
    return found
