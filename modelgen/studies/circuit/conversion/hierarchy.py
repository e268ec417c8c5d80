"""A netlist's tree of subcircuit instances, with the semiconductors in it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

from modelgen.core.arithmetic import MAX_NESTING, names_in
from modelgen.core.errors import InputError, clipped, suggest
from modelgen.formats.spice.assignments import (
    Pair,
    assignments,
    instance_values,
    named_values,
    positional_words,
    read_number,
)
from modelgen.formats.spice.library import Library, ModelStatement, line_key
from modelgen.formats.spice.scope import Scope
from modelgen.formats.spice.statements import Statement
from modelgen.studies.circuit.conversion.flat_deck import PLAIN_NUMBER, FlatDeck
from modelgen.studies.circuit.conversion.kinds import KINDS, DeviceKind
from modelgen.studies.circuit.conversion.source_deck import NEEDS_NGSPICE
from modelgen.studies.circuit.deck.dissipators import SEMICONDUCTORS
from modelgen.studies.circuit.deck.size import MAX_INSTANCES

_NOTES = ("mfg", "type")  # LTspice's words on a card, which ngspice drops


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
    """A semiconductor's line in one instance. `fault` says why it cannot be heated.

    `options` are its values as ngspice lists them, and `written` as the line has them.
    """

    statement: Statement
    owner: Instance
    name: str
    nodes: tuple[str, ...] = ()
    model: ModelStatement | None = None
    options: Mapping[str, Pair] = field(default_factory=dict)
    written: Mapping[str, Pair] = field(default_factory=dict)
    fault: InputError | None = None

    @property
    def kind(self) -> DeviceKind:
        return KINDS[self.name[0]]

    @property
    def path(self) -> str:
        return ".".join((*self.owner.path, self.name))


class Hierarchy:
    """With `flat`, ngspice says which lines count and what they hold. With `plain_only`, nothing is evaluated."""

    def __init__(self, library: Library, flat: FlatDeck | None = None, plain_only: bool = False) -> None:
        self.library, self.flat, self._plain_only = library, flat, plain_only
        self._listed_cards: dict[str, ModelStatement] = {}
        self._key = cache(lambda line: line_key(line.place()))
        lines = (each for each in library.commands if each.keyword == ".global")
        self.global_nodes = frozenset({"0", *(word.lower() for each in lines for word in each.text.split()[1:])})
        self._models: dict[tuple[Scope, str], list[ModelStatement]] = {}
        for model in library.models:
            self._models.setdefault((model.scope, model.name.lower()), []).append(model)
        self._count = 0

    def tree(self, definition: Scope) -> Instance:
        return self._fill(Instance((), definition, definition, {}), (definition,))

    def models_named(self, name: str, scope: Scope) -> list[ModelStatement]:
        return next((self._models[key] for each in scope.chain() if (key := (each, name.lower())) in self._models), [])

    def notes_on(self, transistors: Iterable[Transistor]) -> Iterator[str]:
        """Each number of their cards that this ngspice reads otherwise than its author may have meant."""
        used = {each.model.statement for each in transistors if each.model}
        for card, name, text, value in self.flat.readings if self.flat else ():
            model, meant = self._listed_cards.get(card), read_number(text)
            if model and model.statement in used and meant and abs(meant.value - value) > 1e-5 * abs(value):
                yield f"{model.statement.place()}: this ngspice reads {name}={text} as {value:g}, which is kept"

    def _counts(self, line: Statement, path: tuple[str, ...]) -> bool:
        return not self.flat or (".".join(path), self._key(line)) in self.flat.taken

    def _called(self, call: Statement, caller: Instance) -> Scope | None:
        words = [word[0].lower() for word in positional_words(call)]
        found = (each for scope in caller.definition.chain() for each in scope.subcircuits.get(words[-1], []))
        return next((each for each in found if self._counts(each.definitions[0], (*caller.path, words[0]))), None)

    def _fill(self, instance: Instance, trail: tuple[Scope, ...]) -> Instance:
        for element in instance.definition.elements:
            letter = element.keyword[0]
            if letter not in f"x{SEMICONDUCTORS}" or not positional_words(element):
                continue
            if not self._counts(element, instance.path):
                continue
            self._count += 1
            if self._count > MAX_INSTANCES:
                cause = f"the netlist expands past the limit of {MAX_INSTANCES:,} instances"
                raise InputError(cause, "", element.place())
            if letter != "x":
                instance.transistors.append(self._transistor(element, instance))
            elif definition := self._called(element, instance):
                if definition in trail or len(trail) > MAX_NESTING:
                    cause = f"{definition.subcircuit} calls itself, or calls nest past the limit of {MAX_NESTING}"
                    raise InputError(cause, place=element.place())
                inner = self._fill(self._call(element, instance, definition), (*trail, definition))
                instance.calls |= {element: inner} if inner.transistors or inner.calls else {}
        return instance

    def _call(self, call: Statement, caller: Instance, definition: Scope) -> Instance:
        name, *nodes, last = positional_words(call)
        formal = [word[0].lower() for word in positional_words(definition.definitions[0])[2:]]
        given = {} if self.flat else named_values(call, last.end())
        arguments = {key: pair for key, pair in given.items() if key in definition.parameters}
        for pair in arguments.values():  # ngspice may take such a name for the called subcircuit's own
            if both := min(
                {*names_in((pair.text or "").lower())} & (definition.parameters.keys() - {pair.name}), default=""
            ):
                cause = f"{both} may mean the caller's parameter or that of {definition.subcircuit}"
                raise InputError(cause, "rename one of them", pair.place)
        scope = replace(definition, parent=caller.scope, arguments=arguments)
        pins = {pin: caller.node(node[0], self.global_nodes) for pin, node in zip(formal, nodes, strict=False)}
        return Instance((*caller.path, name[0].lower()), definition, scope, {**caller.scopes, definition: scope}, pins)

    def _transistor(self, line: Statement, owner: Instance) -> Transistor:
        words = positional_words(line)
        bare = Transistor(line, owner, words[0][0].lower())
        first = 1 + (bare.kind.least_nodes if bare.name[0] in KINDS else 2)
        if self.flat and bare.path in self.flat.devices:
            at, card = self.flat.card_at(bare.path)
        else:  # the first word after the nodes that names a card
            named = (n for n in range(first, len(words)) if self.models_named(words[n][0], owner.definition))
            at, card = next(named, 0), ""
        models = self.models_named(words[at][0], owner.definition) if 0 < at < len(words) else []
        if bare.name[0] not in KINDS:
            fault = InputError("convert cannot heat this kind of device", "use `modelgen temperatures`", line.place())
            return replace(bare, model=next(iter(models), None), fault=fault)
        if not models:
            return replace(bare, fault=self._no_card(line, [word[0] for word in words]))
        nodes = tuple(re.sub(r"^\[(.*)\]$", r"\1", word[0]) for word in words[1:at])  # PSpice's [substrate]
        written = _line_values(line, at, bare.kind)
        found = replace(bare, nodes=nodes, model=models[0], options=written, written=written)
        if self.flat and card:
            listed = replace(line, text=self.flat.devices[bare.path])
            model = self._listed_card(self.flat, card, models[0])
            options = _line_values(listed, at, bare.kind)
            return replace(found, model=model, options=options, fault=self._left_out_of(model, models))
        if len({" ".join(each.statement.text.lower().split()) for each in models}) > 1:
            where = "; ".join(each.statement.place() for each in models[:5])
            cause = f"different cards are named {models[0].name}: {where}"
            return replace(found, fault=InputError(cause, "remove all but one", line.place()))
        for pair in (*written.values(), *_card_values(models[0])) if self._plain_only else ():
            if pair.text and pair.name and pair.name not in _NOTES and not PLAIN_NUMBER.fullmatch(pair.text):
                cause = f"only ngspice can say what {pair.name}={clipped(pair.text)} means"
                raise InputError(cause, NEEDS_NGSPICE, pair.place)
        return found

    def _listed_card(self, flat: FlatDeck, name: str, source: ModelStatement) -> ModelStatement:
        if name not in self._listed_cards:
            text = flat.cards[name]
            text += f" tnom={flat.tnom!r}" * (flat.tnom != 27 and not re.search(r"\b(tnom|tref)\b", text))
            head = re.split(r"[\s(]+", text)[:3]
            body = text.index(head[-1], len(" ".join(head[:2]))) + len(head[-1])
            statement = replace(source.statement, text=text)
            self._listed_cards[name] = ModelStatement(source.name, head[-1], "", statement, body, Scope())
        return self._listed_cards[name]

    @staticmethod
    def _left_out_of(listed: ModelStatement, sources: list[ModelStatement]) -> InputError | None:
        """ngspice lists no value that follows `temper`."""
        names = {"", *_NOTES, *(pair.name for pair in _card_values(listed))}
        lost = [
            next((p for p in _card_values(each) if p.name not in names and not read_number(p.text or "0")), None)
            for each in sources
        ]
        if not (all(lost) and lost[0]):
            return None
        return InputError(
            f"{lost[0].name} depends on the temperature", "use the card's tempco parameters", lost[0].place
        )

    def _no_card(self, line: Statement, words: list[str]) -> InputError:
        if len(words) < 2 + KINDS[line.keyword[0]].least_nodes:
            return InputError("this device lacks a node or its card", "write its name, nodes and card", line.place())
        if self.library.missing_files:
            return self.library.missing_files[0]
        hint = suggest(words[-1], (each.name for each in self.library.models[:20_000]), "add its .model or .include")
        return InputError(f"{words[0][:80]} names no card that the deck defines", hint, line.place())


def _card_values(model: ModelStatement) -> list[Pair]:
    return list(assignments(model.statement, model.body))


def _line_values(line: Statement, card_at: int, kind: DeviceKind) -> dict[str, Pair]:
    """With each part of IC= under its own name."""
    values, value = instance_values(line, positional_words(line)[card_at:]), r"(\{[^}]*\}|'[^']*'|[^\s,]+)"
    if values.pop("ic", None) and (parts := re.search(rf"(?i)\bic\s*=\s*{value}(?:\s*,\s*{value})?", line.text)):
        named = zip(kind.initial_voltages, parts.groups(), strict=False)
        values = {name: Pair(name, text, line, parts.start()) for name, text in named if text} | values
    return values
