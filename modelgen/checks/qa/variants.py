"""The variants of a suite's tests, and the values that each gives the model."""

from collections.abc import Iterator, Mapping, Sequence

from modelgen.checks.qa.fixture import Variant
from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.formats.qa.suite import QaSuite, QaTest
from modelgen.formats.spice.module_card import POLARITIES

_COPIES = 100
_CHOOSE_A_BUILT_IN = ("level", "version")

Values = Mapping[str, float | str]


class Variants:
    """What was set on the card holds over the suite's values, but for those that make it a p-type."""

    def __init__(self, suite: QaSuite, card: Card) -> None:
        self._suite, self._card = suite, card
        self._held = {name for name, entry in card.entries.items() if entry.source == "set"}
        self._cards: dict[tuple[tuple[str, float | str], ...], Card] = {}
        self._types = self._type_values()

    def left_out(self) -> Iterator[tuple[str, str]]:
        """Each variant that the suite asks for and that cannot be run, with why."""
        if self._suite.checks_polarity and not self._types.get("p"):
            hint = "give it under `ifdef modelgen, as in pTypeSelectionArguments type=-1"
            yield "noFlip_P", f"the suite sets no parameter of this module that makes it a p-type; {hint}"
        for name in self._suite.scalings:
            if name != "m":
                yield name, f"it tests a simulator's option `{name}`, which no export follows"

    def of(self, test: QaTest) -> Iterator[Variant]:
        """By the coalition's names."""
        yield Variant()
        if test.symmetric:
            yield Variant("Flip_N", flipped=True)
        if self._suite.checks_polarity and self._types.get("p"):
            yield Variant("noFlip_P", sign=-1)
            if test.symmetric:
                yield Variant("Flip_P", sign=-1, flipped=True)
        if "m" in self._suite.scalings:
            yield Variant("m", copies=_COPIES)

    def card(self, test: QaTest, variant: Variant) -> Card:
        """The same object for equal values, so that tests share their exports."""
        values = self._unheld(self._types.get("n", {})) | self._unheld(test.model_values)
        values |= self._types["p"] if variant.sign < 0 else {}
        if (key := tuple(sorted(values.items()))) not in self._cards:
            self._cards[key] = self._card.set(values)
        return self._cards[key]

    def instance_values(self, test: QaTest, variant: Variant) -> dict[str, float]:
        values = {name: float(value) for name, value in self._unheld(test.instance_values).items()}
        if variant.copies > 1:
            own = values.get(MULTIPLICITY.name, self.card(test, variant).multiplicity)
            values[MULTIPLICITY.name] = variant.copies * own
        return values

    def _unheld(self, values: Values) -> dict[str, float | str]:
        named = {self._card.resolve(key): value for key, value in values.items()}
        return {name: value for name, value in named.items() if name not in self._held}

    def _type_values(self) -> dict[str, Values]:
        """From the lines that are switched on, or else from the first other simulator's that fit this module."""
        selections = self._suite.selections
        if "" in selections:
            try:
                return {kind: self._selected(words) for kind, words in selections[""].items()}
            except InputError as error:
                raise InputError(
                    f"in the selection arguments, {error.cause}", error.hint, str(self._suite.path)
                ) from None
        for own in selections.values():
            try:
                found = {kind: self._selected(words) for kind, words in own.items()}
            except InputError:
                continue
            if found.get("n", {}) != found.get("p", {}):
                return found
        return {}

    def _selected(self, words: Sequence[str]) -> Values:
        """A bare word is a simulator's name for the model, which may tell its polarity."""
        found: dict[str, float | str] = {}
        for name, equals, value in (word.partition("=") for word in words):
            if equals and name.lower() not in _CHOOSE_A_BUILT_IN:
                found[self._card.resolve(name)] = value
            elif name.lower() in POLARITIES and "type" in self._card.spellings:
                found[self._card.resolve("type")] = POLARITIES[name.lower()]
        return found
