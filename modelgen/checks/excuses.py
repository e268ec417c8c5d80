"""The one rule by which a failed bench becomes a warning.

A cause in the model is not enough, since a wrong file fails there too. The same file, in the same simulator, must also
agree with the reference on the same circuit once that cause is taken away.
"""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from modelgen.checks.compare import Reference, scatter
from modelgen.checks.original import OriginalFile
from modelgen.checks.outcome import Outcome
from modelgen.checks.running import run_benches
from modelgen.checks.subjects import Subjects
from modelgen.compiler.routes import Route
from modelgen.core.ir.expr import GROUND
from modelgen.simulation.benches.ranges import RangeBench
from modelgen.simulation.benches.thermal import RISE
from modelgen.simulation.circuits.analyses import AC, HarmonicBalance, Noise, OperatingPoint, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.solver.solve import follow_sweep

_MOST = 1e-2  # that round-off, or too few harmonics, may explain
_RUNAWAY = 200.0  # K above the reference's temperature

Run = Callable[[Bench], Outcome]


def reconsider(failure: Outcome, bench: Bench, route: Route, files: Subjects, time_limit: float) -> Outcome:
    def run(witness: Bench) -> Outcome:
        (outcome,) = run_benches([witness], failure.card, {route: files}, time_limit, keep_failures=False)
        return outcome

    def noted(cause: str) -> str:
        return "; ".join(filter(None, (cause, failure.note)))

    is_original = isinstance(files, OriginalFile)
    if is_original and failure.unsolved:
        return replace(failure, verdict="not run", note=noted("VACASK finds no solution of the original"))
    if isinstance(bench, RangeBench) and failure.unsolved:
        return replace(failure, verdict="not run", note=noted("the simulator finds no solution this far out"))
    for cause, agrees in _causes(failure, Reference.solve(bench), files, run, time_limit):
        if agrees:
            return replace(failure, verdict="warning", note=noted(cause))
    return failure


def _causes(
    failure: Outcome, reference: Reference, files: Subjects, run: Run, time_limit: float
) -> Iterator[tuple[str, bool]]:
    """Each cause that may apply, and whether the file agrees without it."""
    bench, analysis = reference.bench, reference.bench.analysis
    is_close = failure.error is not None and failure.error < _MOST
    yield "the model has two solutions, and the simulator's sweep stayed on the other", is_bistable(reference, failure)
    if is_close and any(device.card.device.is_foreign for device in bench.circuit.devices):
        yield "the source's arithmetic loses this many digits to round-off", _is_round_off(reference, failure)
    if isinstance(files, OriginalFile):
        cause = "OpenVAF's derivatives of the original do not fit its own DC curve, and ours do"
        yield cause, files.has_wrong_slopes(bench, failure, time_limit)
    if isinstance(analysis, HarmonicBalance) and (is_close or failure.unsolved):
        periods = max(analysis.settling_periods, 2)
        transient = replace(bench, analysis=Transient(periods / analysis.frequency, 9 * periods + 2))
        cause = "this circuit is hard for harmonic balance, and its transient agrees"
        yield cause, run(transient).verdict == "pass"
    if (nodes := _heated_nodes(bench)) and (reference.warnings or _runs_away(bench, list(nodes), run)):
        cause = "the device runs away or passes its limits here, and the file agrees at each fixed temperature"
        yield cause, all(run(held).verdict == "pass" for held in _held(bench, nodes))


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


def _is_round_off(reference: Reference, outcome: Outcome) -> bool:
    """Whether each point that is off is within the reference's own scatter there."""
    if not (curves := outcome.curves) or not outcome.tolerance:
        return False
    moved = scatter(reference.bench, lambda bench: Reference.solve(bench).values)
    return all(
        ((errors <= outcome.tolerance) | (np.abs(curves.found[probe] - curves.expected[probe]) <= moved[probe])).all()
        for probe, errors in curves.errors.items()
    )


def _heated_nodes(bench: Bench) -> dict[str, float]:
    """The free thermal pins, each with the temperature that its device is limited to."""
    held = {GROUND, *(source.nodes[0] for source in bench.circuit.sources if source.kind == "voltage")}
    found = {}
    for device in bench.circuit.devices:
        port, pins = device.card.device.thermal, device.card.device.pins
        if port and port.pin in pins and device.effective_card.self_heated:
            found[device.nodes[pins.index(port.pin)]] = port.high
    return {node: kelvin for node, kelvin in found.items() if node not in held}


def _runs_away(bench: Bench, nodes: list[str], run: Run) -> bool:
    """Whether the simulator's device is far hotter than the reference's."""
    analysis = bench.analysis if isinstance(bench.analysis, Sweep) else OperatingPoint()
    curves = run(Bench(bench.name, bench.circuit, analysis, [f"v({node})" for node in nodes])).curves
    return bool(curves and any((curves.found[p] - curves.expected[p]).max() > _RUNAWAY for p in curves.found))


def _held(bench: Bench, nodes: dict[str, float]) -> Iterator[Bench]:
    """The bench with its temperatures held warm, hot and past their limit, and with the heat that this takes."""
    limit = min(*nodes.values(), 1500.0) - bench.circuit.temperature
    for rise in (RISE, limit / 2, limit + RISE):
        circuit, probes = copy.copy(bench.circuit), list(bench.probes)
        circuit.elements = dict(circuit.elements)
        for node in nodes:
            circuit.voltage(f"hold_{node}", node, GROUND, round(rise), ac=isinstance(bench.analysis, AC))
            probes += [] if isinstance(bench.analysis, Noise) else [f"i(hold_{node})"]
        yield replace(bench, circuit=circuit, probes=probes)
