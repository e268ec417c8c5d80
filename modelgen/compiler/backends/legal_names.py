"""Names that are legal in every target. Public ones are refused if they are not; private ones are changed."""

import re
from collections.abc import Collection, Iterable

from modelgen.compiler.backends.target import Target
from modelgen.core.errors import InputError
from modelgen.core.ir.equations import Equations
from modelgen.core.reserved_words import SPICE_WORDS, VERILOG_WORDS

MAX_NAME_LENGTH = 100


def legal_name(text: str) -> str:
    """`text` as a module's and a subcircuit's name: 2N3904 becomes m_2N3904, and BC847/PLP becomes BC847_PLP."""
    name = re.sub(r"[^A-Za-z0-9_]+", "_", text).strip("_")[:MAX_NAME_LENGTH]
    return name if name[:1].isalpha() and not _is_reserved(name) else f"m_{name}"


def _is_reserved(name: str) -> bool:
    return name in VERILOG_WORDS or name.lower() in SPICE_WORDS


def refuse_illegal_names(equations: Equations, targets: Collection[Target]) -> None:
    """Pins and parameters are the interface, so they must be spelt the same in every export."""
    pins = [(node.name, node.place) for node in equations.nodes if node.pin]
    parameters = [(name, p.place) for p in equations.parameters for name in (p.name, *p.aliases)]
    for kind, declared in (("pin", pins), ("parameter", parameters)):
        seen: dict[str, str] = {}
        for name, place in declared:
            if target := next((each for each in targets if each.is_reserved(kind, name)), None):
                cause = f"the {kind} name {name} is reserved in {target.language}"
                raise InputError(cause, f"rename it, to {name}0 for example", place)
            if name.lower() in seen:
                cause = f"the {kind}s {seen[name.lower()]} and {name} differ only in case, which SPICE ignores"
                raise InputError(cause, "rename one", place)
            seen[name.lower()] = name


class Namespace:
    """Hands out names that differ, in more than case, from each other and from reserved words."""

    def __init__(self, taken: list[str], reserved: frozenset[str]) -> None:
        self._taken = {name.lower() for name in taken}
        self._reserved = reserved
        self._counts: dict[str, int] = {}

    def is_free(self, name: str) -> bool:
        return name.lower() not in self._taken and name not in self._reserved and name.lower() not in self._reserved

    def copy(self) -> "Namespace":
        return Namespace(list(self._taken), self._reserved)

    def without(self, names: Iterable[str]) -> "Namespace":
        return Namespace(list(self._taken - {name.lower() for name in names}), self._reserved)

    def claim(self, wanted: str) -> str:
        if not self.is_free(wanted):
            return self.numbered(f"{wanted}_")
        self._taken.add(wanted.lower())
        return wanted

    def numbered(self, stem: str) -> str:
        while True:
            self._counts[stem] = self._counts.get(stem, 0) + 1
            if self.is_free(name := f"{stem}{self._counts[stem]}"):
                return self.claim(name)
