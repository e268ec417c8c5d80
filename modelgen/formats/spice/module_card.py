"""A library's .model statement, of any type and level, as a card of a Verilog-A module."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from modelgen.core.card import Card, Entry, Value
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.errors import InputError
from modelgen.core.ir.device import Device, HeldAmbient
from modelgen.core.ir.expr import const
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.formats.spice import wrapper
from modelgen.formats.spice.assignments import Pair, assignments, read_number
from modelgen.formats.spice.bins import EDGES, SIZE, tied_to_size, upper_edges_met
from modelgen.formats.spice.card_choice import chosen_card
from modelgen.formats.spice.card_reader import CardReader
from modelgen.formats.spice.lacking import RATINGS
from modelgen.formats.spice.library import Library, ModelStatement
from modelgen.formats.spice.library_settings import TEMPER, number_of
from modelgen.formats.spice.scope import Evaluator, Scope
from modelgen.formats.spice.statements import Statement

POLARITIES = {
    **dict.fromkeys(("npn", "nmos", "njf", "nmf", "nhfet"), 1),
    **dict.fromkeys(("pnp", "lpnp", "pmos", "pjf", "pmf", "phfet"), -1),
}
_BEHAVES_AS = {1: "an NPN or n-channel device", -1: "a PNP or p-channel device"}
_USUAL_TEMPER = 27.0  # °C


def read_module_card(model: Device, library: Library, name: str, settings: Mapping[str, Value] | None = None) -> Card:
    """`settings` come last. One may also name a .param of the library, or `temper`."""
    kinds = {each.kind for each in library.models}
    return chosen_card(library, name, kinds, lambda: _ModuleReader(model, library, None, settings))


class _ModuleReader(CardReader):
    _letters = "qmjzn"

    def card(self, found: ModelStatement, part: Scope | None = None, label: str = "") -> Card:
        self._level: tuple[Pair, float] | None = None
        self._ratings: list[Pair] = []
        self._place, self._is_bin = found.statement.place(), found.is_bin
        card = super().card(found, part, label)
        if self._temper and self._evaluator.has_used(self._temper):
            card = self._held_at(card, float(self._temper.text or 0))
        # The module gives tnom its own default, and the text of the card would not run on any built-in model.
        card = self._of_its_kind(self._with_level(replace(card, tnom_parameter="", as_written="")))
        on_line = [word for _, values in wrapper.transistors_of(found, self._lines) for word in values]
        sizes = {word for word in (*SIZE, *on_line) if word in self._shaping or (found.is_bin and word in SIZE)}
        return tied_to_size(card, [name for word in sorted(sizes - {"m"}) if (name := self._name(word))], self._place)

    def _give_settings(self, found: ModelStatement, scope: Scope) -> dict[str, Pair]:
        root, self._temper = self._library.root, None
        if any(TEMPER in each.parameters for each in scope.chain()):
            return super()._give_settings(found, scope)
        line = Statement(found.statement.path, found.statement.line, ".param", "")
        root.arguments[TEMPER] = Pair(TEMPER, f"{_USUAL_TEMPER:g}", line, 0)
        given = super()._give_settings(found, scope)
        self._temper = root.arguments[TEMPER]
        return given

    def _held_at(self, card: Card, celsius: float) -> Card:
        cause, hint = (
            "the card's values depend on temper",
            "give both the same temperature, as in --ambient 85C --set temper=85",
        )
        held = HeldAmbient(const(celsius + ZERO_CELSIUS), cause, hint, self._place, is_own=False)
        note = (
            f"{self._place}: {cause}, and are taken at {celsius:g} °C, the only ambient of an export; "
            "for another, --set temper=DEGREES"
        )
        usual = "" if TEMPER in map(str.lower, self._given) else f"; {TEMPER}={celsius:g}"
        return replace(card, held_ambient=held, notes=(*card.notes, note), description=card.description + usual)

    def applies(self, found: ModelStatement, part: Scope | None) -> int:
        super().applies(found, part)
        if not found.is_bin:
            return 0
        evaluator, pairs = Evaluator(), assignments(found.statement, found.body)
        edges = {pair.name: evaluator.value(pair, found.scope) for pair in pairs if pair.name in EDGES and pair.text}
        return upper_edges_met(found, edges, {word: self._size(word, found, part) for word in SIZE})

    def _size(self, word: str, found: ModelStatement, part: Scope | None) -> float | None:
        """From a setting, or else the transistor's line, or else the module."""
        key = next((key for key in self._settings if key.lower() == word), None)
        if key and not (key in self._given and self._reaches_the_line(word, found, part)):
            return number_of(key, self._settings[key], self._blank)
        for line, values in wrapper.transistors_of(found, self._lines) if part else ():
            if part and word in values:
                return self._line_value(line, values[word], part, Evaluator())
        return self._blank.values[name] if (name := self._name(word)) else None

    def _name(self, written: str) -> str | None:
        """On a card, m is the module's own parameter if it has one, and not the multiplicity."""
        return self._renamed().get(written) or self._blank.spellings.get(written)

    def _renamed(self) -> dict[str, str]:
        device, taken = self._blank.device, self._blank.spellings
        aliases = {alias.lower(): name for alias, name in device.source_aliases.items() if alias.lower() not in taken}
        return aliases | {own.lower(): name for name, own in device.source_names.items()}

    def _parameter_of(self, pair: Pair) -> str | None:
        """Verilog-A tells Rb from RB, and SPICE does not."""
        renamed = self._blank.device.source_names
        own = {renamed.get(name, name): name for name in self._blank.parameters if name != MULTIPLICITY.name}
        own |= self._blank.device.source_aliases
        alike = [each for each in own if each.lower() == pair.name]
        if len({own[each] for each in alike}) < 2:
            return self._name(pair.name)
        typed = pair.statement.text[pair.offset : pair.offset + len(pair.name)]
        if typed not in alike:
            raise InputError(f"{typed} may mean {' or '.join(alike)}", "write it in the module's own case", pair.place)
        return own[typed]

    def _carried(self, values: Mapping[str, Pair]) -> dict[str, str]:
        """On a transistor's line, m is the multiplicity."""
        names = {word: word if word == MULTIPLICITY.name else self._name(word) for word in values}
        return {word: name for word, name in names.items() if name and values[word].text}

    def _for_the_whole(self, part: str) -> str:
        return "Add the other elements in your own circuit"

    def _start(self, found: ModelStatement, kind: str) -> None:
        self._kind = kind

    def _take_level(self, level: Pair, found: ModelStatement) -> None:
        self._level = level, self._evaluator.value(level, found.scope)

    def _states_the_kind(self, pair: Pair) -> bool:
        text = (pair.text or "").lower()
        for name, default in self._blank.device.text_parameters.items():
            if name.lower() == pair.name and not self._name(pair.name):
                if text.strip("\"'") != default.lower():
                    cause = f'{name} holds text, and is read only at its default, "{default}"'
                    raise InputError(cause, "change the default in a copy of the source", pair.place)
                return True
        if pair.name == "type" and text in (*POLARITIES, "n", "p"):
            stated = {"n": "nmos", "p": "pmos"}.get(text, text)
        elif pair.name in POLARITIES and not (self._name(pair.name) and read_number(text)):
            stated = "" if text in ("0", "no") else pair.name
        else:
            return False
        if stated and self._kind in POLARITIES and POLARITIES[stated] != POLARITIES[self._kind]:
            cause = f"the card is called both {self._kind.upper()} and {stated.upper()}"
            raise InputError(cause, "remove the wrong one", pair.place)
        self._kind = self._kind if self._kind in POLARITIES else stated or self._kind
        return True

    def _note_unknown(self, pair: Pair) -> None:
        if pair.name in RATINGS:
            self._ratings.append(pair)
        elif not (self._is_bin and pair.name in EDGES):
            super()._note_unknown(pair)

    def _mend(self) -> None:
        if self._ratings:
            names = ", ".join(dict.fromkeys(pair.name for pair in self._ratings))
            self._notes.append(f"{self._ratings[0].place}: the module has no {names}, so no such rating is checked")

    def _with_level(self, card: Card) -> Card:
        """A level picks a simulator's built-in model. It is a value only for a module that has one, and accepts it."""
        name = self._name("level")
        if self._level is None or name in self._replaced:
            return card
        pair, value = self._level
        if name is None:
            return replace(card, description=f"{card.description}; its level {value:g} is not used")
        try:
            taken = _with(card, {name: value}, pair.place)
        except InputError:
            taken, outcome = card, f"is not one that {card.device.name} accepts, so it is taken as a simulator's own"
        else:
            outcome = f"sets the module's own {name}; if it only picks a simulator's model, remove it"
        note = f"{pair.place}: level={value:g} {outcome}"
        return taken if value == card.values[name] else replace(taken, notes=(*taken.notes, note))

    def _of_its_kind(self, card: Card) -> Card:
        """Modules disagree on what their switches mean, so each is tried, and judged by what the device then does."""
        wanted, observe, terminals = POLARITIES.get(self._kind), card.device.recipes.polarity, card.device.terminals
        if not (wanted and observe and terminals and terminals.input):
            return card
        kind, seen = self._kind.upper(), observe(card)
        if seen == wanted:
            return card
        switches = [*self._switches_of_polarity()]
        stated = {name: card.entries[name] for name, _ in switches if name in card.entries}
        if not seen:
            doubt = f"the card is {kind}, but the reference solver finds no current that {terminals.input} controls"
            remedy = "check the values and --terminals"
            if wanted < 0 and not stated:  # a module's default is nearly always the other polarity
                raise InputError(doubt, f"{remedy}, or --set the module's own switch of polarity", self._place)
            return replace(card, notes=(*card.notes, f"{self._place}: {doubt}, so that is not confirmed; {remedy}"))
        listing = " ".join(f"{name}={card.values[name]:g}" for name in stated)
        clash = f"the card is {kind}, but {f'with {listing} ' if stated else ''}it behaves as {_BEHAVES_AS[seen]}"
        if any(entry.source == "set" for entry in stated.values()):
            return replace(card, notes=(*card.notes, f"{self._place}: {clash}"))
        if stated:
            raise InputError(clash, "remove the wrong one", next(iter(stated.values())).place)
        for name, value in switches:
            try:
                if value is not None and observe(tried := _with(card, {name: value}, self._place)) == wanted:
                    return tried
            except InputError:
                continue
        raise InputError(clash, "give it a card of that type, or check --terminals", self._place)

    def _switches_of_polarity(self) -> Iterator[tuple[str, float | None]]:
        """Each value worth a try; None for a flag of the other polarity. `type` is first, since a flag overrides it."""
        signs = [name for name, each in self._blank.parameters.items() if set(each.choices) == {1, -1}]
        for name in dict.fromkeys(filter(None, (self._name("type"), self._name("polarity"), *signs))):
            yield from ((name, value) for value in (1, -1, 0))
        for word, sign in POLARITIES.items():
            if flag := self._name(word):
                yield flag, 1 if sign == POLARITIES[self._kind] else None


def _with(card: Card, values: Mapping[str, float], place: str) -> Card:
    entries = {name: Entry(const(value), "library", place=place) for name, value in values.items()}
    return replace(card, entries={**card.entries, **entries})
