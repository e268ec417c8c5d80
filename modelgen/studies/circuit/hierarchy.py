"""A netlist's tree of subcircuit instances, with the bipolar transistors in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from modelgen.core.arithmetic import MAX_NESTING
from modelgen.core.errors import InputError, suggest
from modelgen.formats.spice.assignments import Pair, instance_values, named_values, positional_words
from modelgen.formats.spice.library import Library, ModelStatement
from modelgen.formats.spice.scope import Scope
from modelgen.formats.spice.statements import Statement

MAX_INSTANCES = 100_000


@dataclass(eq=False)
class Instance:
    """The top level, or one call of a subcircuit. `scopes` gives each definition around it with its X line's values."""

    path: tuple[str, ...]
    definition: Scope
    scope: Scope
    scopes: Mapping[Scope, Scope]
    pins: Mapping[str, str] = field(default_factory=dict)  # the full name of the node on each
    transistors: list[Transistor] = field(default_factory=list)
    calls: dict[Statement, Instance] = field(default_factory=dict)

    def node(self, name: str, global_nodes: frozenset[str]) -> str:
        """A node's name as ngspice reports it."""
        name = "0" if name.lower() == "gnd" else name.lower()
        return name if name in global_nodes else self.pins.get(name) or ".".join((*self.path, name))

    def all_transistors(self) -> Iterator[Transistor]:
        yield from self.transistors
        for inner in self.calls.values():
            yield from inner.all_transistors()


@dataclass(frozen=True, eq=False)
class Transistor:
    """A Q line in one instance. Its `model` is None if no card is found; `fault` then says why."""

    statement: Statement
    owner: Instance
    name: str
    nodes: tuple[str, ...] = ()
    model: ModelStatement | None = None
    options: Mapping[str, Pair] = field(default_factory=dict)
    fault: InputError | None = None

    @property
    def path(self) -> str:
        return ".".join((*self.owner.path, self.name))


class Hierarchy:
    def __init__(self, library: Library) -> None:
        self.library = library
        lines = (each for each in library.commands if each.keyword == ".global")
        self.global_nodes = frozenset({"0", *(word.lower() for each in lines for word in each.text.split()[1:])})
        self._models: dict[tuple[Scope, str], list[ModelStatement]] = {}
        for model in library.models:
            self._models.setdefault((model.scope, model.name.lower()), []).append(model)
        self._holds_transistors: dict[Scope, bool] = {}
        self._count = 0

    def tree(self, definition: Scope) -> Instance:
        return self._fill(Instance((), definition, definition, {}), (definition,))

    def models_named(self, name: str, scope: Scope) -> list[ModelStatement]:
        return next((self._models[key] for each in scope.chain() if (key := (each, name.lower())) in self._models), [])

    def called(self, call: Statement, scope: Scope) -> Scope | None:
        words = positional_words(call)
        name = words[-1][0].lower() if words[1:] else ""
        return next((each.subcircuits[name][0] for each in scope.chain() if name in each.subcircuits), None)

    def _fill(self, instance: Instance, trail: tuple[Scope, ...]) -> Instance:
        for element in instance.definition.elements:
            self._count += element.keyword[0] in "qx"
            if self._count > MAX_INSTANCES:
                raise InputError(
                    f"the netlist expands past the limit of {MAX_INSTANCES:,} instances", "", element.place()
                )
            if element.keyword[0] == "q":
                instance.transistors.append(self._transistor(element, instance))
            elif element.keyword[0] == "x" and (definition := self.called(element, instance.definition)):
                if definition in trail or len(trail) > MAX_NESTING:
                    cause = f"{definition.subcircuit} calls itself, or calls nest past the limit of {MAX_NESTING}"
                    raise InputError(cause, place=element.place())
                if self._holds_transistors.get(definition, True):
                    inner = self._fill(self._call(element, instance, definition), (*trail, definition))
                    self._holds_transistors[definition] = bool(inner.transistors or inner.calls)
                    instance.calls |= {element: inner} if self._holds_transistors[definition] else {}
        return instance

    def _call(self, call: Statement, caller: Instance, definition: Scope) -> Instance:
        name, *nodes, last = positional_words(call)
        formal = [word[0].lower() for word in positional_words(definition.definitions[0])[2:]]
        scope = replace(definition, parent=caller.scope, arguments=named_values(call, last.end()))
        pins = {pin: caller.node(node[0], self.global_nodes) for pin, node in zip(formal, nodes, strict=False)}
        return Instance((*caller.path, name[0].lower()), definition, scope, {**caller.scopes, definition: scope}, pins)

    def _transistor(self, line: Statement, owner: Instance) -> Transistor:
        words = positional_words(line)
        name = words[0][0].lower() if words else line.keyword
        # As in ngspice, the first word after three nodes that names a card ends the nodes.
        at = next((n for n in range(4, min(len(words), 7)) if self.models_named(words[n][0], owner.definition)), None)
        if at is None:
            return Transistor(line, owner, name, fault=self._no_card(line, [word[0] for word in words]))
        models = self.models_named(words[at][0], owner.definition)
        nodes, options = tuple(word[0].strip("[]") for word in words[1:at]), instance_values(line, words[at:])
        fault = None
        if len({" ".join(each.statement.text.lower().split()) for each in models}) > 1:
            where = "; ".join(each.statement.place() for each in models[:5])
            fault = InputError(
                f"different cards are named {models[0].name}: {where}", "remove all but one", line.place()
            )
        return Transistor(line, owner, name, nodes, models[0], options, fault)

    def _no_card(self, line: Statement, words: list[str]) -> InputError:
        if len(words) < 5:
            return InputError("this transistor lacks a node or its card", "write Q1 C B E CARD", line.place())
        if self.library.missing_files:
            return self.library.missing_files[0]
        hint = suggest(words[-1], (each.name for each in self.library.models[:20_000]), "add its .model or .include")
        return InputError(f"{words[0][:80]} names no card that the deck defines", hint, line.place())
