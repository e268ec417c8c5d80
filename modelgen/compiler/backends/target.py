"""`Target`: all that the rest of modelgen knows of one kind of output."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from modelgen.compiler.passes.pipeline import Pass
from modelgen.compiler.program import Program


@dataclass(frozen=True)
class ExportedInterface:
    pins: list[str]
    settable: set[str]


@dataclass(frozen=True)
class Target:
    name: str
    suffixes: tuple[str, ...]  # of its files; the last is text, and declares the interface
    general: bool  # whether every parameter stays settable by default
    passes: tuple[Pass, ...]  # after the compiler's own
    write: Callable[[Program], Sequence[str | bytes]]  # one content for each suffix
    read_interface: Callable[[str, str], ExportedInterface | None]  # from the last file's text, and the model's name
    is_reserved: Callable[[str, str], bool]  # from "pin" or "parameter", and the name
    language: str
