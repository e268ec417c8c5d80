"""Tries a foreign module's subcircuit in ngspice, since nothing else tells whether B sources will solve it."""

import copy
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from modelgen.compiler.backends.portable.subcircuit import with_gmin
from modelgen.compiler.backends.target import BeyondTargetError
from modelgen.compiler.program import Program
from modelgen.core.errors import ConvergenceError, InputError, SimulationError, clipped
from modelgen.core.ir.expr import Stage, walk
from modelgen.simulation.benches.compact import cold_starts, compact_benches
from modelgen.simulation.circuits.analyses import AC, OperatingPoint, Sweep
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.drivers import ngspice
from modelgen.simulation.drivers.process import locate
from modelgen.simulation.drivers.sampling import Vectors
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.solve import follow_sweep, solve

MODES = {"ngspice": None, "spice": "psa"}  # ngspice's, for each target that is a subcircuit
FEWEST_TERMS, MOST_TERMS = 200, 6000  # a smaller module is not tried, and a larger one is refused untried
_REMEDY = "use --to osdi, which ngspice 42 and later load, or --to veriloga"
_ROUND_OFF = 1e-15  # times the largest conductance and the largest voltage
TIME_LIMIT = 10.0  # seconds, for each run
_TOLERANCE, _FLOORS = 1e-2, {"i": 1e-9, "v": 1e-4}  # enough to tell another solution; `check` judges the digits


def refuse_if_too_large(program: Program) -> None:
    if (count := _size(program)) > MOST_TERMS:
        size = f"{program.card.device.name} has {count:,} terms with this card"
        raise BeyondTargetError(
            f"{size}, and is too large for a useful subcircuit: the limit is {MOST_TERMS:,}", _REMEDY
        )


def needs_trial(program: Program) -> bool:
    return _size(program) >= FEWEST_TERMS and bool(program.card.device.terminals and locate("ngspice"))


def _size(program: Program) -> int:
    """The terms that follow the bias or the temperature."""
    return sum(term.stage > Stage.PARAMETER for term in walk(program.equations.branch_expressions()))


def require_solving(program: Program, target: str, files: Mapping[str, bytes]) -> None:
    """Raises BeyondTargetError at the first of `check`'s DC circuits that the files do not solve."""
    for bench, is_tight in _trials(program):
        try:
            fault = _fault(bench, is_tight, program.name, files, MODES[target])
        except ConvergenceError:
            continue  # the model may have no solution here
        if fault:
            cause = f"the subcircuit of {program.card.device.name} fails the trial {bench.name} with this card"
            raise BeyondTargetError(f"{cause}: {fault}", _REMEDY)


def _trials(program: Program) -> Iterator[tuple[Bench, bool]]:
    """Each bench, and whether it runs at tight tolerances."""
    card, ambient, seen = program.card, program.options.fixed_ambient, set()
    try:
        benches = [*((each, False) for each in cold_starts(card)), *((each, True) for each in compact_benches(card))]
    except (ConvergenceError, InputError):
        return  # it has no working point to try
    for bench, is_tight in benches:
        analysis = OperatingPoint() if isinstance(bench.analysis, AC) else bench.analysis
        circuit = copy.copy(bench.circuit)
        circuit.temperature = ambient or circuit.temperature
        key = is_tight, analysis, circuit.temperature, *circuit.elements, *(each.dc for each in circuit.sources)
        if isinstance(analysis, OperatingPoint | Sweep) and key not in seen:
            seen.add(key)
            yield replace(bench, circuit=circuit, analysis=analysis), is_tight


def _fault(bench: Bench, is_tight: bool, name: str, files: Mapping[str, bytes], mode: str | None) -> str:
    expected = solve(bench.circuit, bench.analysis)
    round_off = _ROUND_OFF * float(np.median(expected.stiffness()))
    options = ngspice.tight_options(bench.analysis, round_off) if is_tight else "noacct"
    deck = ngspice.write_deck(bench, {each.name: name for each in bench.circuit.devices}, list(files), (), options)
    with tempfile.TemporaryDirectory(prefix="modelgen-") as folder:
        for file, content in files.items():
            Path(folder, file).write_bytes(with_gmin(content, options) if mode else content)
        try:
            raw, _ = ngspice.run_deck(Path(folder), deck, TIME_LIMIT, mode)
            found = ngspice.probe_values(raw, bench.analysis, bench.probes)
        except SimulationError as error:
            return clipped(str(error))
    agrees = _agrees(found, expected)
    if not agrees.all() and isinstance(bench.analysis, Sweep):
        agrees |= _agrees(found, follow_sweep(bench.circuit, bench.analysis))
    return "" if agrees.all() else "ngspice reports a wrong solution"


def _agrees(found: Vectors, expected: Result) -> np.ndarray:
    close = [np.isclose(found[probe], expected[probe], _TOLERANCE, _FLOORS[probe[0]]) for probe in found]
    return np.asarray(np.all(close, axis=0))
