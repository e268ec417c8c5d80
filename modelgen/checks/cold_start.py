"""Whether ngspice finds a subcircuit's operating point from nothing, with no option set."""

from collections.abc import Iterator
from dataclasses import replace

from modelgen.checks.compare import Reference
from modelgen.checks.outcome import Outcome
from modelgen.checks.running import run_one
from modelgen.checks.subjects import Subjects
from modelgen.compiler.routes import NGSPICE
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError
from modelgen.simulation.benches.compact import cold_starts

TOLERANCE = 1e-2  # ngspice stops once a step is below 1e-3
_FLOOR = 1e-4  # V or K


def check_cold_starts(
    card: Card, label: str, files: Subjects, time_limit: float, keep_failures: bool = True
) -> Iterator[Outcome]:
    try:
        benches = list(cold_starts(card))
    except ConvergenceError:
        return  # the other benches have failed for it
    for bench in benches:
        subject = files.subject(bench)
        if isinstance(subject, str):
            yield Outcome(label, bench.name, NGSPICE.name, "not applicable", note=subject)
            continue
        try:
            reference = Reference.solve(bench)
        except ConvergenceError as error:
            yield Outcome(label, bench.name, "reference", "not run", note=str(error))
            continue
        reference = replace(reference, floors=dict.fromkeys(reference.floors, _FLOOR))
        yield run_one(
            NGSPICE, replace(subject, tolerance=TOLERANCE, tight=False), reference, label, time_limit, keep_failures
        )
