"""Reads a .model statement for a built-in model. A subclass declares the card types that it takes."""

from collections.abc import Mapping
from typing import ClassVar

from modelgen.core.card import Card, Entry, Value
from modelgen.core.errors import InputError
from modelgen.core.ir.device import Device
from modelgen.core.ir.expr import const
from modelgen.formats.spice.assignments import Pair
from modelgen.formats.spice.card_choice import chosen_card
from modelgen.formats.spice.card_reader import CardReader
from modelgen.formats.spice.library import Library, ModelStatement
from modelgen.formats.spice.scope import Scope

_MODEL_OF_TYPE = {"npn": "gummel_poon", "pnp": "gummel_poon", "lpnp": "gummel_poon", "d": "diode", "vdmos": "vdmos"}


class BuiltInReader(CardReader):
    _kinds: ClassVar[Mapping[str, Mapping[str, float]]]  # each card type, with the values that it implies
    _device: ClassVar[str]  # as in "not a junction diode"
    _choice: ClassVar[str]  # as in "choose a D card"

    @classmethod
    def library_card(
        cls, model: Device, library: Library, name: str, settings: Mapping[str, Value] | None = None
    ) -> Card:
        """`settings` come last, so that a value which they replace cannot block the card."""
        return chosen_card(library, name, cls._kinds, lambda: cls(model, library, None, settings))

    @classmethod
    def instance_card(
        cls, model: Device, library: Library, found: ModelStatement, scopes: Mapping[Scope, Scope]
    ) -> Card:
        """The card as one device sees it: `scopes` gives each subcircuit's scope with its X line's values."""
        return cls(model, library, scopes).card(found)

    def _start(self, found: ModelStatement, kind: str) -> None:
        place = found.statement.place()
        if kind not in self._kinds:
            cause = f"{found.name} is a card of type {kind.upper() or 'none'}, not {self._device}"
            other = f", or the model {_MODEL_OF_TYPE[kind]}" if kind in _MODEL_OF_TYPE else ""
            raise InputError(cause, f"choose {self._choice}{other}", place)
        self._entries = {name: Entry(const(value), "library", place=place) for name, value in self._kinds[kind].items()}

    def _take_level(self, level: Pair, found: ModelStatement) -> None:
        if (number := self._evaluator.value(level, found.scope)) != 1:
            raise InputError(f"{found.name} is a level {number:g} card", "only level 1 is supported", level.place)

    def _states_the_kind(self, pair: Pair) -> bool:
        return False

    def _mend(self) -> None:
        """Most cards need nothing."""

    def _for_the_whole(self, part: str) -> str:
        return f"For the whole part, run: modelgen convert {self._library.paths[0].name} --part {part}"
