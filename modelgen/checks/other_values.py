"""Tests whatever stays settable in a file at other values than the card's."""

import contextlib
import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from modelgen.checks.compare import Reference
from modelgen.checks.original import OriginalFile
from modelgen.checks.outcome import Outcome
from modelgen.checks.running import run_benches
from modelgen.checks.subjects import Subjects
from modelgen.checks.variations import variations, varied_benches
from modelgen.compiler.routes import Route
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.simulation.circuits.analyses import OperatingPoint, Sweep
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.solver.solve import follow_sweep

ROUND_OFF = "the source's arithmetic loses this many digits to round-off"
_MOST_ROUND_OFF = 1e-2
_RUNAWAY = 200.0  # K above the reference's temperature


def check_other_values(
    card: Card, label: str, exports: Mapping[Route, Subjects], time_limit: float
) -> Iterator[Outcome]:
    """One row for each variation and route: its worst bench, or else each that did not pass."""
    offered = {route: files.offered() for route, files in exports.items()}
    for settable in dict.fromkeys(offered.values()):
        alike = {route: files for route, files in exports.items() if offered[route] == settable}
        found = variations(card, settable)
        if found.idle:
            note = f"no value of {', '.join(found.idle)} was found that changes a bench"
            yield from (Outcome(label, "other_values", route.name, "not applicable", note=note) for route in alike)
        if found.refused:
            note = f"the model did not work at the other values of {', '.join(found.refused)} that were tried"
            yield from (Outcome(label, "other_values", route.name, "not applicable", note=note) for route in alike)
        for number, values in enumerate(found.values, 1):
            yield from _check_variation(card, values, f"other_values_{number}", label, alike, time_limit)


def _check_variation(
    card: Card, values: dict[str, float], name: str, label: str, exports: Mapping[Route, Subjects], time_limit: float
) -> Iterator[Outcome]:
    """These values are not the user's, so it is no failure if the model itself does not work at them."""
    try:
        benches = {bench.name: bench for bench in varied_benches(card, values, name)}
    except (ConvergenceError, InputError) as error:
        yield Outcome(label, name, "reference", "not run", note=f"the model does not work at these values: {error}")
        return
    outcomes = list(run_benches(list(benches.values()), label, exports, time_limit))
    yield from (replace(each, verdict="not run") for each in outcomes if each.simulator == "reference")
    listed = " ".join(f"{key}={value:g}" for key, value in list(values.items())[:8])
    changes = f"with {listed}{' and more, as in the deck' if len(values) > 8 else ''}"
    for route, files in exports.items():
        own = [each for each in outcomes if each.simulator == route.name]
        failures = [each for each in own if each.verdict == "fail"]
        for each in failures:
            reference = Reference.solve(benches[each.bench])
            if limits := reference.warnings:
                yield replace(each, verdict="not run", note=f"the model is past its limits {changes}: {limits[0]}")
            elif is_bistable(reference, each):
                note = f"the model has two solutions, and the simulator's sweep stayed on the other, {changes}"
                yield replace(each, verdict="warning", note=note)
            elif card.device.is_foreign and is_round_off(reference, each):
                yield replace(each, verdict="warning", note=f"{ROUND_OFF}, {changes}")
            elif isinstance(files, OriginalFile) and (cause := files.excuse(reference.bench, each, time_limit)):
                yield replace(each, verdict="warning", note=f"{cause}, {changes}")
            elif _runs_away(benches[each.bench], card, {route: files}, time_limit):
                note = f"the simulator found a second solution, in thermal runaway, {changes}"
                yield replace(each, verdict="warning", note=note)
            else:
                yield replace(each, note="; ".join(filter(None, (each.note, changes))))
        if own and not failures:
            worst = max(own, key=lambda each: each.share_of_limit)
            yield replace(worst, bench=name, curves=None, note="" if worst.verdict == "pass" else worst.note)


def is_bistable(reference: Reference, outcome: Outcome) -> bool:
    """Whether each point that the simulator found is one of the reference's, from cold or from the point before."""
    bench, curves = reference.bench, outcome.curves
    if not (curves and outcome.tolerance and isinstance(bench.analysis, Sweep)):
        return False
    followed = follow_sweep(bench.circuit, bench.analysis)
    other = replace(reference, values={probe: followed[probe] for probe in curves.errors})
    second = other.compare(curves.found, outcome.card, outcome.simulator).curves or curves
    cold, warm = (np.max(list(each.errors.values()), axis=0) for each in (curves, second))
    return bool(np.minimum(cold, warm).max() <= outcome.tolerance)


def is_round_off(reference: Reference, outcome: Outcome) -> bool:
    """Whether the reference itself moves about as far when the last digits of the temperature change."""
    if not outcome.error or outcome.error > _MOST_ROUND_OFF:
        return False
    bench, moved = reference.bench, 0.0
    for step in (1, 2, 3):
        circuit = copy.copy(bench.circuit)
        circuit.temperature *= 1 + step * 1e-12
        with contextlib.suppress(ConvergenceError):
            again = Reference.solve(replace(bench, circuit=circuit)).values
            moved = max(moved, reference.compare(again, outcome.card, "reference").error or 0.0)
    return 5 * moved > outcome.error


def _runs_away(bench: Bench, card: Card, exports: Mapping[Route, Subjects], time_limit: float) -> bool:
    port = card.device.thermal
    if not port or port.pin not in card.device.pins:
        return False
    heated = [device for device in bench.circuit.devices if device.card is card and device.effective_card.self_heated]
    nodes = {device.nodes[card.device.pins.index(port.pin)] for device in heated} - {"0"}
    if not nodes:
        return False
    analysis = bench.analysis if isinstance(bench.analysis, Sweep) else OperatingPoint()
    rises = Bench(bench.name, bench.circuit, analysis, [f"v({node})" for node in sorted(nodes)])
    (outcome,) = run_benches([rises], "runaway", exports, time_limit, keep_failures=False)
    curves = outcome.curves
    return bool(curves and any((curves.found[p] - curves.expected[p]).max() > _RUNAWAY for p in curves.found))
