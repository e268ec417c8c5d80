"""Edits a netlist's files line by line. A subcircuit whose instances need different edits is copied."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.core.errors import InputError
from modelgen.core.files import read_text
from modelgen.formats.spice.assignments import positional_words
from modelgen.formats.spice.scope import Scope
from modelgen.formats.spice.statements import Statement
from modelgen.studies.circuit.conversion.hierarchy import Instance, Transistor

Edits = dict[tuple[Path, int], list[str]]  # the lines that stand for a line of a file


@dataclass(frozen=True)
class _Variant:
    """A subcircuit's changes: new lines for a device's line, or another variant for an X line."""

    definition: Scope
    changes: tuple[tuple[Statement, "tuple[str, ...] | _Variant"], ...]


class Sources:
    """Each file's lines, read once."""

    def __init__(self) -> None:
        self.lines: Callable[[Path], list[str]] = cache(lambda path: read_text(path).split("\n"))
        self.real: Callable[[Path], Path] = cache(Path.resolve)

    def replace(self, statement: Statement, lines: Sequence[str], keep: bool = True) -> Edits:
        """With `keep`, the statement stays as a comment, and so do the comments within it."""
        path, edits = self.real(statement.path), {}
        for number in range(statement.line, statement.last_line + 1):
            old = self.lines(path)[number - 1]
            edits[path, number] = [old if old.lstrip()[:1] in ("", "*") else f"* {old}"] if keep else []
        edits[path, statement.last_line] += lines
        return edits

    def text(self, path: Path, edits: Edits, first: int = 1, last: int | None = None) -> list[str]:
        path = self.real(path)
        numbered = enumerate(self.lines(path)[first - 1 : last], first)
        return [line for number, old in numbered for line in edits.get((path, number), [old])]


def with_word(statement: Statement, index: int, new: str) -> str:
    """The statement on one line, with one of its positional words replaced."""
    word = positional_words(statement)[index]
    return " ".join(f"{statement.text[: word.start()]}{new}{statement.text[word.end() :]}".split())


class Rewriter:
    """`lines` replace transistors. With `pin`, every changed subcircuit is copied, and gains that pin."""

    def __init__(
        self,
        sources: Sources,
        top: Instance,
        lines: Mapping[Transistor, Sequence[str]],
        names: Namespace,
        pin: str = "",
        edits: Edits | None = None,
    ) -> None:
        self._sources, self._lines, self._pin = sources, lines, pin
        self._variants: dict[Scope, dict[_Variant, None]] = {}
        whole = self._variant(top)
        self._names = {
            variant: names.claim(f"{definition.subcircuit}_heated")
            for definition, variants in self._variants.items()
            for number, variant in enumerate(variants)
            if variant.changes and (pin or number or not all(each.changes for each in variants))
        }
        self.edits: Edits = (edits or {}) | self._own_edits(whole)
        self.copies: dict[Scope, list[str]] = {}
        for definition in sorted(self._variants, key=lambda scope: -len(scope.chain())):  # inner ones first
            self._place(definition)

    def _variant(self, instance: Instance) -> _Variant:
        changes: list[tuple[Statement, tuple[str, ...] | _Variant]]
        changes = [(each.statement, tuple(self._lines[each])) for each in instance.transistors if each in self._lines]
        for call, inner in instance.calls.items():
            variant = self._variant(inner)
            self._variants.setdefault(inner.definition, {})[variant] = None
            changes += [(call, variant)] if variant.changes else []
        return _Variant(instance.definition, tuple(changes))

    def _own_edits(self, variant: _Variant) -> Edits:
        edits: Edits = {}
        for statement, change in variant.changes:
            if not isinstance(change, _Variant):
                edits |= self._sources.replace(statement, change)
            elif change in self._names:
                call = with_word(statement, -1, f"{self._pin} {self._names[change]}")
                edits |= self._sources.replace(statement, [call])
        return edits

    def _place(self, definition: Scope) -> None:
        start, end, sources = definition.definitions[0], definition.end, self._sources
        in_place: Edits = {}
        for variant in self._variants[definition]:
            own = self._own_edits(variant)
            if variant not in self._names:
                in_place = own or in_place
                continue
            if end is None or {path for path, _ in own} | {sources.real(end.path)} != {sources.real(start.path)}:
                cause = f"{definition.subcircuit} must be copied, but is not whole in one file"
                raise InputError(cause, "write its elements between its .subckt and .ends", start.place())
            last = positional_words(start)[-1][0]
            renamed = with_word(start, -1, f"{last} {self._pin}").split(None, 2)
            head = " ".join([".subckt", self._names[variant], *renamed[2:]])
            body = sources.text(start.path, self.edits | own, start.last_line + 1, end.line - 1)
            note = f"* A copy of {definition.subcircuit}, for the instances that heat alike"
            self.copies.setdefault(definition, []).extend([note, head, *body, ".ends"])
        if any(self.edits.get(key, lines) != lines for key, lines in in_place.items()):
            cause = f"a file that {definition.subcircuit} includes needs other changes where else it is included"
            raise InputError(cause, "include a copy of that file", start.place())
        self.edits |= in_place
        if end and definition in self.copies:
            key = sources.real(end.path), end.last_line
            self.edits[key] = [sources.lines(key[0])[end.last_line - 1], *self.copies[definition]]
