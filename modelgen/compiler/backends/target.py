"""`Target`: all that the rest of modelgen knows of one kind of output."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from modelgen.compiler.passes.pipeline import Pass
from modelgen.compiler.program import Program
from modelgen.core.errors import InputError
from modelgen.core.ir.expr import Expr


class BeyondTargetError(InputError):
    """The model or an option is sound, but this target cannot hold it."""


@dataclass(frozen=True)
class ExportedInterface:
    pins: list[str]
    settable: set[str]
    defaults: Mapping[str, str]  # the text of each declared parameter's, settable or not
    parse: Callable[[str], Expr]  # such a text, in the file's names. Raises InputError
    not_given: tuple[float, ...]  # the defaults that stand for no value
    computed: frozenset[str] = frozenset()  # declared as numbers; what follows other parameters is in the body
    from_simulator: frozenset[str] = frozenset()  # those that follow one of its options


@dataclass(frozen=True)
class Target:
    name: str
    suffixes: tuple[str, ...]  # of its files; the last is text, and declares the interface
    general: bool  # whether every parameter stays settable by default
    passes: tuple[Pass, ...]  # after the compiler's own
    write: Callable[[Program], Iterable[str | bytes]]  # one content for each suffix, and then each source
    read_interface: Callable[[str, str], ExportedInterface | None]  # from the last file's text, and the model's name
    is_reserved: Callable[[str, str], bool]  # from "pin" or "parameter", and the name
    language: str
    frozen: bool = False  # whether the card is always folded in
    has_noise: bool = True
    has_absolute_pins: bool = False
    unsettable: frozenset[str] = frozenset()  # not even with --keep
    sources: tuple[str, ...] = ()  # the suffixes of further files, which a simulator does not need
