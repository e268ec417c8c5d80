"""Tells a bench that a vendor's card defeats from one that shows a wrong export."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from modelgen.checks.compare import Reference
from modelgen.checks.original import ORIGINAL, OriginalFile
from modelgen.checks.other_values import ROUND_OFF, is_bistable, is_round_off
from modelgen.checks.outcome import Outcome
from modelgen.simulation.circuits.analyses import HarmonicBalance, Transient
from modelgen.simulation.circuits.bench import Bench

_ALIASING = 1e-2  # of the largest harmonic


def excuse_vendor_physics(
    outcomes: Iterable[Outcome], benches: list[Bench], large_signal_only: bool = False
) -> Iterator[Outcome]:
    """Some cards have charges that step, laws with more harmonics than a bench holds, or run away in one.

    Where the reference then has no sound answer, or harmonic balance alone disagrees, that is a warning.
    """
    by_name = {bench.name: bench for bench in benches}
    transients_agree: dict[str, bool] = {}
    for each in outcomes:
        analysis = by_name[each.bench].analysis
        if isinstance(analysis, Transient):
            transients_agree[each.simulator] = transients_agree.get(each.simulator, True) and each.verdict == "pass"
        if large_signal_only and not isinstance(analysis, Transient | HarmonicBalance):
            yield each
            continue
        cause = ""
        if each.verdict == "fail" and each.simulator == "reference":
            cause = "the card's values leave this bench with no reference to compare with"
        elif each.verdict == "fail" and isinstance(analysis, HarmonicBalance):
            is_close = each.curves is None or (each.error is not None and each.error < _ALIASING)
            if is_close and transients_agree.get(each.simulator):
                cause = "the transient agrees, but this card is hard for harmonic balance"
        elif each.verdict == "fail" and Reference.solve(by_name[each.bench]).warnings:
            cause = "the card's values take this bench past the model's limits"
        yield replace(each, verdict="warning", note="; ".join(filter(None, (cause, each.note)))) if cause else each


def excuse_source_physics(
    outcomes: Iterable[Outcome], benches: list[Bench], original: OriginalFile | None, time_limit: float
) -> Iterator[Outcome]:
    """Someone's Verilog-A may have no solution in a bench, or two. A result that is neither of them still fails."""
    by_name = {bench.name: bench for bench in benches}
    for each in excuse_vendor_physics(outcomes, benches, large_signal_only=True):
        cause, bench = "", by_name[each.bench]
        if each.verdict != "fail":
            pass
        elif each.simulator == "reference":
            if original and not original.has_solution(bench, time_limit):
                cause = "the original has no solution here in VACASK either"
        elif original and each.simulator == ORIGINAL.name and (excuse := original.excuse(bench, each, time_limit)):
            cause = excuse
        elif is_bistable(Reference.solve(bench), each):
            cause = "the model has two solutions, and the simulator's sweep stayed on the other"
        elif is_round_off(Reference.solve(bench), each):
            cause = ROUND_OFF
        yield replace(each, verdict="warning", note="; ".join(filter(None, (cause, each.note)))) if cause else each
