"""Compares the pins and defaults that a file declares with the card's. A bench cannot see a value that it sets."""

import math
from collections.abc import Iterator, Mapping, Sequence

from modelgen.checks.outcome import Outcome
from modelgen.checks.subjects import Exports
from modelgen.compiler.backends.header import read_restrictions
from modelgen.compiler.backends.target import ExportedInterface
from modelgen.compiler.pins import own_pins
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import ROUTES, VACASK, Route
from modelgen.compiler.targets import TARGETS
from modelgen.core.card import Card
from modelgen.core.errors import InputError, SimulationError
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import Expr, parameters_in
from modelgen.simulation.drivers import openvaf

TOLERANCE = 1e-10
_FACTORS = (0.37, 2.9)
_SHOWN = 8


def check_declarations(
    card: Card, label: str, options: ExportOptions, target: str, files: Exports, routes: Sequence[Route]
) -> Iterator[Outcome]:
    """Needs no simulator, so a file that none can run gets this row too."""
    (file, text), party = files.declaration(), next(route.name for route in ROUTES if route.target == target)
    interface = TARGETS[target].read_interface(text, label)
    if interface is None:
        yield Outcome(label, "defaults", party, "fail", where=file, note=f"it does not define {label}")
        return
    faults = [(1.0, fault) for fault in _interface_faults(card, options, interface, read_restrictions(text).pins)]
    faults += _default_faults(card, interface)
    notes = [note for _, note in faults]
    note = "; ".join(notes[:_SHOWN] + [f"and {len(notes) - _SHOWN} more"] * (len(notes) > _SHOWN))
    error = max((error for error, _ in faults), default=0.0)
    yield Outcome(label, "defaults", party, "fail" if faults else "pass", error, TOLERANCE, file, note)
    if target == VACASK.target and VACASK in routes and (fault := _compiler_fault(text)):
        yield Outcome(label, "compilation", party, "fail", where=file, note=fault)


def _compiler_fault(text: str) -> str:
    try:
        spoilt = openvaf.miscompiles(text)
    except SimulationError as error:
        return str(error)
    return "this OpenVAF miscompiles the file; export it again here, which repairs it" if spoilt else ""


def _interface_faults(
    card: Card, options: ExportOptions, interface: ExportedInterface, chosen: Sequence[str]
) -> Iterator[str]:
    port = card.device.thermal
    has_sink = options.sink_pin or bool(
        port and card.device.with_sink and port.sink_pin in own_pins(card.device, interface.pins)
    )
    pins = " ".join(chosen or card.device.equations(has_sink).pins)
    if " ".join(interface.pins).lower() != pins.lower():
        yield f"its pins are {' '.join(interface.pins)}, and not {pins}"
    offered = {name.lower() for name in interface.settable}
    for name in map(card.resolve, options.keep):
        if name.lower() not in offered and card.definitions[name] and not card.parameters[name].fixed:
            yield f"it was not exported with --keep {name}"


def _default_faults(card: Card, interface: ExportedInterface) -> list[tuple[float, str]]:
    """Each wrong default's relative error and description: at the card's values, or once one that it reads is set."""
    own = {name.lower(): name for name in card.parameters}
    faults: dict[str, tuple[float, str]] = {}
    defaults: dict[str, Expr] = {}
    for word, text in interface.defaults.items():
        try:
            defaults[word.lower()] = interface.parse(text)
        except InputError as unreadable:
            faults[word] = 1.0, f"the default of {word} cannot be read: {unreadable.cause}"
    settable = {word.lower() for word in interface.settable}
    read_by_file = {word.lower() for word in parameters_in(defaults.values())}
    for word in sorted(settable - read_by_file - set(card.spellings)):
        faults[word] = 1.0, f"the card has no parameter {word}"
    for word in interface.from_simulator - {card.unstated_tnom}:
        faults[word] = 1.0, f"{word} follows the simulator, and not the card"
    definitions = {name.lower(): value for name, value in card.definitions.items()}
    read = read_by_file | {name.lower() for name in parameters_in(filter(None, definitions.values()))}
    following = settable - {word.lower() for word in interface.computed}
    for change in _changes(card, [own[word] for word in own if word in read & settable]):
        expected, found = _values(definitions, change, {}), _values(defaults, change, definitions)
        for word in (word for word in defaults if word in own and (word in following or not change)):
            name, ours, theirs = own[word], expected[word], found[word]
            is_given = card.definitions[name] is not None
            if word in change or (theirs in interface.not_given and (not is_given or name == card.unstated_tnom)):
                continue
            if change and not math.isfinite(ours):
                continue
            if not is_given:
                faults.setdefault(word, (1.0, f"{name} is {theirs:.12g}, and the card does not give it"))
            elif not math.isclose(ours, theirs, rel_tol=TOLERANCE):
                error = abs(theirs - ours) / max(abs(theirs), abs(ours)) if math.isfinite(theirs) else 1.0
                when = "".join(f"with {own[key]}={value:g}, " for key, value in change.items())
                faults.setdefault(word, (error, f"{when}{name} is {theirs:.12g}, and the card's is {ours:.12g}"))
    return list(faults.values())


def _changes(card: Card, names: list[str]) -> Iterator[dict[str, float]]:
    yield {}
    for name in names:
        declared, value = card.parameters[name], card.values[name]
        others = declared.choices or [(value or 1.0) * factor for factor in (*_FACTORS, 0.99, -1)]
        yield from ({name.lower(): float(other)} for other in others if other != value and declared.allows(other))


def _values(
    definitions: Mapping[str, Expr | None], change: Mapping[str, float], given: Mapping[str, Expr | None]
) -> dict[str, float]:
    """Each definition's number, or NaN if it reads an unknown name or itself. `given` is the card's, for a file."""
    values = dict(change)

    def read(leaf: Expr) -> float:
        word = leaf.data.lower()
        if leaf.op == "given":
            return word in change or (given or definitions).get(word) is not None
        return value_of(word) if word in definitions else math.nan

    def value_of(word: str) -> float:
        if word not in values:
            values[word], term = math.nan, definitions[word]
            values[word] = float(term.data if term.op == "const" else evaluate([term], read)[term]) if term else 0.0
        return values[word]

    return {word: value_of(word) for word in definitions}
