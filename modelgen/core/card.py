"""`Card`: a model together with values for its parameters."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from modelgen.core.arguments import checked
from modelgen.core.arithmetic import Dialect, parse_arithmetic
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.ir.device import Device, DeviceSource, HeldAmbient, Objection
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import ONE, Expr, const, parameter, parameters_in
from modelgen.core.ir.parameter import MULTIPLICITY, Parameter
from modelgen.core.units import parse_value

Value = float | str
_SAME_AMBIENT = 0.2  # K: 300 K passes for 27 °C


@dataclass(frozen=True)
class Entry:
    """One value that a card sets: a number, or an expression of other parameters."""

    value: Expr
    source: str = ""  # literature, fitted, assumed, or how it was set
    note: str = ""
    place: str = ""
    text: str = ""  # an expression as it was written


@checked
@dataclass(frozen=True, eq=False)
class Card:
    """A model with values. Get one from `modelgen.load`; every value has been checked against its range."""

    model: DeviceSource  # always a Device, once the card is made
    name: str = ""
    entries: Mapping[str, Entry] = field(default_factory=dict, repr=False)
    description: str = ""
    inputs: tuple[Path, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    fit: Mapping[str, Any] = field(default_factory=dict, repr=False)
    tnom_parameter: str = field(default="", repr=False)  # of a SPICE card: the one that `.options tnom` stands in for
    left_behind: str = field(default="", repr=False)  # of a card out of a subcircuit: a caution that names the rest
    as_written: str = field(default="", repr=False)  # of a SPICE card: what follows its name on a .model line
    origin: Card | None = field(default=None, repr=False)  # the card before any value was set
    held_ambient: HeldAmbient | None = field(default=None, repr=False)  # of a SPICE card whose values use `temper`

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", self.model.device())
        for name, value in self.values.items():
            declared = self.parameters[name]
            if self.definitions[name] is not None and not declared.allows(value):
                raise InputError(
                    f"{name} = {value:g} is out of range" if math.isfinite(value) else f"{name} is not a finite number",
                    f"{name} ({declared.description}) must be {'' if declared.choices else 'in '}"
                    f"{declared.allowed} {declared.unit}".rstrip()
                    + f"; --accept {name} lifts the module's range" * self.device.is_foreign,
                    self.entries[name].place if name in self.entries else "",
                )
        if refusal := next(iter(self._objections("refusal")), None):
            objection, text = refusal
            raise InputError(text, objection.hint or "the model refuses these values; change them", objection.place)
        if vet := self.device.recipes.vet:
            vet(self)

    def _objections(self, severity: str) -> Iterator[tuple[Objection, str]]:
        """Those that these values meet, each with its text."""
        chosen = [each for each in self.device.objections if each.severity == severity]
        found = evaluate([term for each in chosen for term in (each.when, *each.values)], self.read)
        for each in (each for each in chosen if found[each.when]):
            text = each.text
            for value in each.values:
                text = text.replace("{}", f"{float(found[value]):g}", 1)
            yield each, text

    def require_ambient(self, kelvin: float) -> None:
        """Refuse an ambient that the model or the card's values would not follow."""
        for held in filter(None, (self.held_ambient, self.device.held_ambient)):
            right = [float(evaluate([held.kelvin], self.read)[held.kelvin]), *[ROOM_TEMPERATURE] * held.is_own]
            if all(abs(kelvin - each) > _SAME_AMBIENT for each in right):
                cause = f"{held.cause}, so it stands for {right[0]:g} K, and not for an ambient of {kelvin:g} K"
                raise InputError(cause, held.hint, held.place)

    def _placed(self, severity: str) -> list[str]:
        texts = {text: each.place for each, text in reversed(list(self._objections(severity)))}
        return [f"{place}: {text}" if place else text for text, place in reversed(texts.items())]

    @property
    def remarks(self) -> list[str]:
        """How the model was taken, and what it may say at some biases. Unlike warnings, they call for no action."""
        return self._placed("note")

    @property
    def device(self) -> Device:
        return self.model.device()

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {declared.name: declared for declared in self.device.equations().parameters}

    @cached_property
    def definitions(self) -> dict[str, Expr | None]:
        """Each parameter's number or expression, or None if not given, after those that it refers to."""
        found = {n: self.entries[n].value if n in self.entries else p.default for n, p in self.parameters.items()}
        needs = {name: parameters_in([value]) if value else [] for name, value in found.items()}
        try:
            TopologicalSorter(needs).prepare()
        except CycleError as error:
            cycle = error.args[1]
            place = next((self.entries[name].place for name in cycle if name in self.entries), "")
            cause = f"these values are defined by one another: {' -> '.join(cycle)}"
            raise InputError(cause, "give one of them a number", place) from None
        ordered: dict[str, Expr | None] = {}
        while len(ordered) < len(found):
            for name, value in found.items():
                if all(need in ordered for need in needs[name]):
                    ordered.setdefault(name, value)
        return ordered

    @cached_property
    def values(self) -> dict[str, float]:
        """Each parameter's number. One that is not given reads as 0."""
        numbers_so_far: dict[str, float] = {}

        def read(leaf: Expr) -> float:
            return self.definitions[leaf.data] is not None if leaf.op == "given" else numbers_so_far[leaf.data]

        for name, value in self.definitions.items():
            if value is None or value.op == "const":
                numbers_so_far[name] = value.data if value else 0.0
            else:
                numbers_so_far[name] = float(evaluate([value], read)[value])
        return numbers_so_far

    def read(self, leaf: Expr) -> float:
        """The value of a parameter leaf, or of the test whether it was given."""
        return float(self.definitions[leaf.data] is not None) if leaf.op == "given" else self.values[leaf.data]

    @property
    def self_heated(self) -> bool:
        return self.thermal_resistance > 0

    @property
    def thermal_resistance(self) -> float:
        """0 for a device with no thermal port."""
        port = self.device.thermal
        if port and (term := port.own_resistance):
            return float(evaluate([term], self.read)[term])
        return self.values[port.resistance] if port else 0.0

    @property
    def unstated_tnom(self) -> str:
        """The parameter that follows the simulator's `.options tnom`, because the card leaves it out; else empty."""
        return "" if self.tnom_parameter in self.entries else self.tnom_parameter

    @property
    def multiplicity(self) -> float:
        return self.values[MULTIPLICITY.name]

    @property
    def polarity(self) -> int:
        """-1 for a PNP or a p-channel device, and otherwise 1."""
        if observe := self.device.recipes.polarity:
            return observe(self) or 1
        sign = terminals.polarity if (terminals := self.device.terminals) else ONE
        return -1 if evaluate([sign], self.read)[sign] < 0 else 1

    @property
    def warnings(self) -> list[str]:
        """What a user should know before trusting this card."""
        found = [*self.notes, *self._placed("warning")]
        for name, entry in self.entries.items():
            declared, value = self.parameters[name], self.values[name]
            if declared.typical and value and not declared.typical[0] <= value <= declared.typical[1]:
                low, high = declared.typical
                advice = f"its unit is {declared.unit}" if declared.unit else "it is used as ngspice would"
                place = f"{entry.place}: " if entry.place else ""
                found.append(f"{place}{name} = {value:g} is unusual ({low:g} to {high:g} is typical); {advice}")
        if self.origin and self.origin.device is self.device and (advise := self.device.recipes.scaling_warnings):
            found += advise(self, self.origin)
        fitted, now = self.fit.get("rth"), self.thermal_resistance
        if isinstance(fitted, int | float) and self.device.thermal and not math.isclose(fitted, now):
            found.append(
                f"this card was fitted with rth = {fitted:g} K/W and now has {now:g}: heating that is already in the "
                "fitted curves would count twice, or not at all; fit again with the new rth"
            )
        return found

    def set(self, values: Mapping[str, Value] | None = None, /, **more: Value) -> Card:
        """A copy with other values: numbers, text with units such as "185um2", or expressions such as "2*rb"."""
        if not (values is None or (hasattr(values, "keys") and all(isinstance(key, str) for key in values))):
            raise InputError("the values must be a dict from names to values", 'write it as {"area": 2}')
        entries = dict(self.entries)
        for key, value in {**(values or {}), **more}.items():
            name = self.resolve(key)
            entries[name] = replace(self.entry(name, value), source="set")
        return replace(self, entries=entries, origin=self.origin or self)

    def resolve(self, key: str) -> str:
        """The parameter that a name or an alias, in any letter case, stands for."""
        if key in self.parameters:
            return key
        aliases = [(name, alias) for alias, name in self.device.source_aliases.items()]
        for name, own in (*self.device.source_names.items(), *aliases):
            if key == own or (key.lower() == own.lower() and key.lower() not in self.spellings):
                return name
        if key.lower() not in self.spellings:
            hint = suggest(key, self.spellings, "`modelgen show` lists the parameters")
            raise InputError(f"{self.device.name} has no parameter {clipped(key)!r}", hint)
        return self.spellings[key.lower()]

    @cached_property
    def spellings(self) -> dict[str, str]:
        return {word.lower(): name for name, p in self.parameters.items() for word in (*p.aliases, name)}

    def entry(self, name: str, value: object) -> Entry:
        declared = self.parameters[name]
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return Entry(const(float(value) if abs(value) < 1e308 else math.inf))  # type: ignore[operator]
        if not isinstance(value, str):
            raise InputError(f"{name} must be a number, or text that holds a value or an expression")
        try:
            # A temperature that may be negative is a step, not a point on the scale.
            return Entry(const(parse_value(value, declared.unit, declared.unit == "K" and declared.range.low < 0)))
        except InputError as not_a_value:
            try:
                dialect = Dialect(parse_value, lambda word: parameter(self.resolve(word)))
                return Entry(parse_arithmetic(value, dialect), text=value)
            except InputError as not_arithmetic:
                error = not_arithmetic if any(sign in value[1:] for sign in "*+(") else not_a_value
                raise InputError(f"{name}: {error.cause}", error.hint) from None
