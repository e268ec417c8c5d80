"""A module's parameters: their names in the exports, defaults and ranges."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import reduce

from modelgen.core.errors import InputError
from modelgen.core.files import one_line
from modelgen.core.ir.algebra import apply, where
from modelgen.core.ir.device import Objection
from modelgen.core.ir.expr import ONE, ZERO, Expr, Stage, given, parameter
from modelgen.core.ir.parameter import MULTIPLICITY, Parameter, Range
from modelgen.core.reserved_words import SPICE_WORDS, VERILOG_WORDS
from modelgen.frontends.veriloga import syntax
from modelgen.frontends.veriloga.network import plain_name
from modelgen.frontends.veriloga.values import Value

_MOST_CHOICES = 16
_SOURCE_KEYWORDS = {"ac", "dc"}  # ngspice puts a parameter's value in their place on a source's line
Evaluate = Callable[[syntax.Expression], Value]


class Parameters:
    """`tested` are those of which the source asks whether they are given. For that they have no default here."""

    def __init__(self, aliases: dict[str, str], tested: Collection[str]) -> None:
        self._aliases, self._tested = aliases, {aliases.get(name, name) for name in tested}
        self.declared: dict[str, Parameter] = {}
        self.names: dict[str, str] = {}  # here, of each of the source's
        self.texts: dict[str, str] = {}  # the parameters that hold text, with their defaults
        self.objections: list[Objection] = []
        self._taken = {MULTIPLICITY.name}
        counts = [alias for alias, target in aliases.items() if target == "$mfactor" and self._is_free(alias)]
        self._taken |= {alias.lower() for alias in counts}
        self.declared[MULTIPLICITY.name] = replace(MULTIPLICITY, aliases=tuple(counts))
        self._unchecked: list[tuple[syntax.ParameterDeclaration, Expr]] = []

    @property
    def renamed(self) -> dict[str, str]:
        return {name: own for own, name in self.names.items() if name != own}

    @property
    def reserved_aliases(self) -> dict[str, str]:
        """Those that no export can offer, each with its parameter."""
        names = self.names | {"$mfactor": MULTIPLICITY.name}
        found = {alias: names[target] for alias, target in self._aliases.items() if target in names}
        return {alias: name for alias, name in found.items() if alias not in (name, *self.declared[name].aliases)}

    def own_name(self, name: str) -> str | None:
        return self.names.get(self._aliases.get(name, name))

    def declare(self, source: syntax.ParameterDeclaration, default: Value, evaluate: Evaluate) -> Value:
        """What the parameter reads as."""
        kind = source.kind or ("integer" if default.is_integer else "real")
        value = default.stored_as(kind)
        if value.stage > Stage.PARAMETER:
            raise InputError(f"the default of {source.name} is not a constant", "compute it in the analog block")
        if source.is_local:
            return Value(value, kind == "integer")
        name = self.names[source.name] = self._claim(source.name)
        allowed, choices = self._plain_range(source, kind, evaluate)
        attributes = {key: one_line(text) for key, text in source.attributes.items()}
        aliases = [alias for alias, target in self._aliases.items() if target == source.name and self._is_free(alias)]
        self._taken |= {alias.lower() for alias in aliases}
        # The standard does not hold a default to its own range.
        is_optional = source.name in self._tested or (
            value.op == "const" and not (value.data in choices if choices else value.data in allowed)
        )
        self.declared[name] = Parameter(
            name,
            None if is_optional else value,
            attributes.get("units", attributes.get("unit", "")),
            attributes.get("desc", attributes.get("info", source.name)),
            allowed,
            choices,
            aliases=tuple(aliases),
            instance=attributes.get("type") == "instance",
            zero_is_off=attributes.get("type") != "instance",
            place=source.place,
            fixed=kind == "integer" and not choices,
            implied=value if is_optional else None,
        )
        is_set = given(name) if is_optional else ONE
        if kind == "integer" and not choices:
            fraction = apply("ne", parameter(name), apply("floor", parameter(name)))
            self._refuse(fraction, f"{name} = {{}} is not a whole number", source)
        if source.intervals and not choices and (allowed == Range() or len(source.intervals) > 1):
            self._unchecked.append((source, is_set))
        return Value(where(is_set, parameter(name), value), kind == "integer")

    def check_ranges(self, evaluate: Evaluate) -> None:
        """Those that a plain range cannot state. A bound may name a later parameter, so this comes last."""
        for source, is_set in self._unchecked:
            name, tests = self.names[source.name], {True: [ZERO], False: []}
            for each in source.intervals:
                low, high = evaluate(each.low).number, evaluate(each.high).number
                above = apply("lt" if each.low_open else "le", low, parameter(name))
                below = apply("lt" if each.high_open else "le", parameter(name), high)
                tests[each.is_excluded].append(apply("and", above, below))
            excluded, inside = (reduce(lambda a, b: apply("or", a, b), tests[key] or [ONE]) for key in (True, False))
            outside = apply("and", is_set, apply("or", excluded, apply("not", inside)))
            self._refuse(outside, f"{name} = {{}} is outside the range that the source gives it", source)

    def _refuse(self, when: Expr, text: str, source: syntax.ParameterDeclaration) -> None:
        self.objections.append(Objection(when, "refusal", text, source.place, (parameter(self.names[source.name]),)))

    def _plain_range(
        self, source: syntax.ParameterDeclaration, kind: str, evaluate: Evaluate
    ) -> tuple[Range, tuple[int, ...]]:
        try:
            ends = [[evaluate(end).number for end in (each.low, each.high)] for each in source.intervals]
        except InputError:  # it may name a later parameter
            return Range(), ()
        if not all(end.op == "const" for pair in ends for end in pair):
            return Range(), ()
        ranges: dict[bool, list[Range]] = {True: [], False: []}
        for each, (low, high) in zip(source.intervals, ends, strict=True):
            is_open = each.low_open or math.isinf(low.data), each.high_open or math.isinf(high.data)
            ranges[each.is_excluded].append(Range(low.data, high.data, *is_open))
        inside, excluded = ranges[False], ranges[True]
        if kind == "integer" and inside and sum(each.high - each.low for each in inside) <= _MOST_CHOICES:
            numbers = {n for r in inside for n in range(math.floor(r.low), math.ceil(r.high) + 1) if n in r}
            return Range(), tuple(sorted(n for n in numbers if not any(n in each for each in excluded)))
        return inside[0] if len(inside) == 1 else Range(), ()

    def _is_free(self, name: str) -> bool:
        is_reserved = name in VERILOG_WORDS or name.lower() in SPICE_WORDS | _SOURCE_KEYWORDS
        return name == plain_name(name) and name.lower() not in self._taken and not is_reserved

    def _claim(self, wanted: str) -> str:
        """Every export spells a parameter alike, and SPICE ignores case and keeps some words for itself."""
        name = plain_name(wanted)
        while not self._is_free(name):
            name += "_va"
        self._taken.add(name.lower())
        return name
