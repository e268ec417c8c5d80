"""Runs benches by each route, beside the reference solver."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from modelgen.checks.compare import SETTLED_TRANSIENT_TOLERANCE, Reference
from modelgen.checks.outcome import Outcome
from modelgen.checks.subjects import Subject, Subjects
from modelgen.compiler.routes import VACASK, Route
from modelgen.core.errors import ConvergenceError, SimulationError
from modelgen.simulation.circuits.analyses import HarmonicBalance, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.drivers.process import SimulatorThreads


def run_benches(
    benches: list[Bench], label: str, exports: Mapping[Route, Subjects], time_limit: float, keep_failures: bool = True
) -> Iterator[Outcome]:
    pending: list[Future[Outcome] | Outcome] = []
    with SimulatorThreads(min(os.cpu_count() or 1, 8)) as pool:
        for bench in benches:
            try:
                reference = Reference.solve(bench)
            except ConvergenceError as error:
                pending.append(Outcome(label, bench.name, "reference", "fail", note=str(error)))
                continue
            for route, files in exports.items():
                subject = files.subject(bench)
                if isinstance(subject, str):
                    pending.append(Outcome(label, bench.name, route.name, "not applicable", note=subject))
                else:
                    pending.append(pool.submit(run_one, route, subject, reference, label, time_limit, keep_failures))
            while pending and (isinstance(pending[0], Outcome) or pending[0].done()):
                yield _finished(pending.pop(0))
        yield from map(_finished, pending)


def _finished(item: Future[Outcome] | Outcome) -> Outcome:
    return item if isinstance(item, Outcome) else item.result()


def run_one(
    route: Route, subject: Subject, reference: Reference, label: str, time_limit: float, keep_failure: bool
) -> Outcome:
    bench = subject.bench
    reference = replace(reference, values={probe: reference.values[probe] for probe in bench.probes})
    by_transient = isinstance(bench.analysis, HarmonicBalance) and route.driver is not VACASK.driver
    if by_transient and len(bench.analysis.tones) > 1:  # type: ignore[union-attr]
        return Outcome(label, bench.name, route.name, "not applicable", note="ngspice has no two-tone analysis")
    folder = Path(tempfile.mkdtemp(prefix=f"modelgen-{label[:40]}-{bench.name}-{route.name}-"))
    try:
        tight = route.driver.tight_options(bench.analysis, reference.round_off) if subject.tight else "noacct"
        options = f"{tight} {subject.options}".rstrip()
        is_foreign = any(device.card.device.is_foreign for device in bench.circuit.devices)
        if is_foreign and route.driver is VACASK.driver and isinstance(bench.analysis, Transient):
            options += " nr_residualcheck=0"  # in a short step, the round-off of a large charge exceeds any tolerance
        found = route.run(bench, subject.names, subject.files, folder, time_limit, options)
        tolerance = SETTLED_TRANSIENT_TOLERANCE if by_transient else subject.tolerance
        outcome = reference.compare(found, label, route.name, tolerance, subject.highest_frequency)
        outcome = replace(outcome, note="; ".join(filter(None, (outcome.note, subject.note))))
    except SimulationError as error:
        note, unsolved = "; ".join([str(error), *reference.warnings]), route.driver.found_no_solution(str(error))
        outcome = Outcome(label, bench.name, route.name, "fail", note=note, unsolved=unsolved)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    if outcome.verdict == "fail" and subject.second_try:
        with contextlib.suppress(SimulationError):
            second = run_one(route, subject.second_try(), reference, label, time_limit, keep_failure=False)
            outcome = second if second.verdict == "pass" else outcome
    if outcome.verdict == "fail" and keep_failure:
        return replace(outcome, kept=str(folder))
    shutil.rmtree(folder)
    return outcome
