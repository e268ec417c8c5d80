"""Chooses other values for a card's parameters, and builds the benches that suit them."""

import copy
import random
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from modelgen.checks.card_benches import benches_for
from modelgen.checks.compare import Reference
from modelgen.checks.trial_search import accepted, trial_values
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.core.ir.expr import parameters_in
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.simulation.circuits.analyses import AC, Noise, OperatingPoint, Sweep
from modelgen.simulation.circuits.bench import Bench

_DECADES = [10.0**exponent for exponent in sorted(range(-30, 10, 3), key=abs)]
_VISIBLE = (1e-4, 0.3)  # a change of result that a check would see, and that leaves the device working
_STIFFER = 1e3
# For each variation, how far each of three neighbouring switches moves, so that every pair meets in every position.
_SWITCH_STEPS = ((0, 0, 0), (1, 0, 1), (0, 1, 2), (2, 1, 0), (1, 1, 1))


@dataclass(frozen=True)
class Variations:
    values: list[dict[str, float]]
    idle: list[str]  # parameters at 0 for which no value was found that changes a result
    refused: list[str] = field(default_factory=list)  # those at whose other values the model did not work


def variations(card: Card, settable: Collection[str]) -> Variations:
    """The first switches on all that is off, and leaves the file's other defaults to be tested with it.

    The others move every value and switch. Two of them switch on only half, since one parameter may mask another.
    The last leaves each default that is a formula to follow what it reads.
    """
    port = card.device.thermal
    set_by_benches = {MULTIPLICITY.name, *((port.resistance, port.capacitance) if port else ())}
    names = [name for name in card.parameters if name in settable]
    switches = [name for name in names if len(card.parameters[name].choices) > 1]
    numbers = [name for name in names if not card.parameters[name].choices]
    off = [name for name in numbers if not card.values[name] and name not in set_by_benches]
    on, rng = _switched_on(card, off), random.Random(0)
    halves = [list(on)[0::2], list(on)[1::2]]
    found = [on] if len(on) > 1 else []
    shares = [*halves, [], list(on)] if switches else [*halves, list(on)] if len(on) > 2 else [list(on)]
    for index, chosen in enumerate(shares, 1):
        values = {name: on[name] for name in chosen}
        values |= {name: _moved(card, name, rng) for name in numbers if card.values[name]}
        for place, name in enumerate(switches):
            choices = card.parameters[name].choices
            step = _SWITCH_STEPS[index][place % 3]
            at = choices.index(int(card.values[name])) if card.values[name] in choices else 0  # it may not be given
            values[name] = choices[(at + step) % len(choices)]
        found.append(values)
    formulas = {name: value for name, value in card.definitions.items() if value and parameters_in([value])}
    inputs = set(parameters_in(formulas.values())) - set(formulas)
    if not set(names).isdisjoint(formulas) and (free := [name for name in numbers if name in inputs]):
        found.append({name: _moved(card, name, rng) if card.values[name] else on.get(name, 0.0) for name in free})
    found = [values | _corrections(card, values, names) for values in found]
    idle = [name for name in off if name not in on]
    if not card.device.needs_working_point:
        return Variations(found, idle)
    try:
        working = [accepted(card, values) for values in found]
    except ConvergenceError:  # not even at the card's own values, which is reported with those
        return Variations([], [])
    tried = {name for values in found for name in values if values[name] != card.values[name]}
    moved = {name for values in working for name in values if values[name] != card.values[name]}
    return Variations(working, idle, [name for name in names if name in tried - moved])


def varied_benches(card: Card, values: dict[str, float], prefix: str, more: Sequence[Bench] = ()) -> Iterator[Bench]:
    """The benches that suit the changed card, built of the unchanged one with `values` on each instance.

    `more` are benches of the unchanged card, which keep their bias.
    """
    changed = card.set(values)
    for bench in (*_repeated(changed), *more):
        circuit = copy.copy(bench.circuit)
        circuit.elements = circuit.elements | {
            device.name: replace(device, card=card, values={**values, **device.values})
            for device in circuit.devices
            if device.card is changed or (device.card is card and any(bench is each for each in more))
        }
        yield replace(bench, name=f"{prefix}_{bench.name}"[:80], circuit=circuit)


def _repeated(card: Card) -> list[Bench]:
    """DC, AC and noise see every current, charge and source, and at a far tighter limit than a transient does."""
    kinds = OperatingPoint | Sweep | AC | Noise
    return [bench for bench in benches_for(card) if bench.at_other_values and isinstance(bench.analysis, kinds)]


def _corrections(card: Card, values: dict[str, float], settable: list[str]) -> dict[str, float]:
    correct = card.device.recipes.trial_corrections
    corrections = correct(card.values | values) if correct else {}
    return {name: value for name, value in corrections.items() if name in settable}


def _moved(card: Card, name: str, rng: random.Random) -> float:
    value, declared = card.values[name], card.parameters[name]
    if name == MULTIPLICITY.name:
        return 2 * value
    factor = rng.uniform(1.02, 1.08) ** rng.choice((1, -1))
    candidates = [float(f"{value * each:.4g}") for each in (factor, 1 / factor)]
    return next((each for each in candidates if declared.allows(each)), value)


def _switched_on(card: Card, names: list[str]) -> dict[str, float]:
    """The model's own trial values, and for any other parameter one that visibly changes a result."""
    if card.device.needs_working_point:
        return {name: value for name, value in trial_values(card).items() if name in names}
    declare, offset = card.device.recipes.trial_values, card.device.temperature_offset
    known = {**({offset: 7.0} if offset else {}), **(declare(card) if declare else {})}
    if (port := card.device.thermal) and port.exponent and card.parameters[port.exponent].allows(0.5):
        known.setdefault(port.exponent, 0.5)
    found = {name: known[name] for name in names if name in known}
    while unknown := [name for name in names if name not in found]:  # one may act only when another is on
        more = dict(_search(card.set(found), unknown))
        if not more:
            break
        found |= more
    return found


def _search(card: Card, names: list[str]) -> Iterator[tuple[str, float]]:
    try:
        references = [Reference.solve(bench) for bench in _repeated(card)]
    except (ConvergenceError, InputError):
        return
    for name in names:
        signs = [1] if card.parameters[name].allows(1e-30) else [-1]
        for value in (sign * size for sign in signs for size in _DECADES):
            if card.parameters[name].allows(value) and _is_visible(references, card, {name: value}):
                yield name, value
                break


def _is_visible(references: list[Reference], card: Card, values: dict[str, float]) -> bool:
    largest = 0.0
    for reference in references:
        circuit = copy.copy(reference.bench.circuit)
        circuit.elements = circuit.elements | {
            device.name: replace(device, values={**values, **device.values})
            for device in circuit.devices
            if device.card is card
        }
        try:
            found = Reference.solve(replace(reference.bench, circuit=circuit))
        except (ConvergenceError, InputError):
            return False
        if found.round_off > _STIFFER * reference.round_off:  # such as a resistor so small that only round-off shows
            return False
        for probe, expected in reference.values.items():
            size = np.abs(expected).max() + np.max(reference.floors[probe]) / _VISIBLE[0]
            largest = max(largest, np.abs(found.values[probe] - expected).max() / size)
        if not largest <= _VISIBLE[1]:
            return False
    return largest >= _VISIBLE[0]
