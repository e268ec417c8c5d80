"""Proves a conversion: with no thermal resistance, it must give the original's results."""

import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from modelgen.core.errors import SimulationError, TimeLimitError
from modelgen.core.units import engineering
from modelgen.simulation.drivers.sampling import Vectors
from modelgen.studies.circuit.conversion.deck_runs import DECK, write_files
from modelgen.studies.circuit.conversion.differences import (
    Difference,
    ac_difference,
    oscillation_difference,
    steady_difference,
    waveform_difference,
)
from modelgen.studies.circuit.conversion.planning import plan_conversion
from modelgen.studies.circuit.conversion.trials import (
    STEADY_OPTIONS,
    TRANSIENT_OPTIONS,
    Tran,
    Trials,
    circuit_vectors,
    kind_of,
    read_tran,
    save_lines,
)
from modelgen.studies.circuit.heat.request import HeatRequest

STEADY_LIMIT, TRANSIENT_LIMIT = 1e-3, 1e-2
MOST_STEPS = 5000  # of the deck's own; a longer transient is compared over its start
_MOST_REFINED_STEPS, _MOST_VALUES = 330_000, 3e7
_FIRST_STEPS = 50
_CONVERGED = TRANSIENT_LIMIT / 4
AGREES, EXPLAINED, DIFFERS, UNPROVED = "agrees", "explained", "differs", "unproved"
# With these, ngspice's AC analysis is not the derivative of its own equations.
_INEXACT_IN_AC = re.compile(rb"(?i)(?<![\w.])(rbm|ptf|rco|iss)\s*=\s*(?:\{[^}]*\}|'[^']*'|[^\s,)]+)")
_CARD = re.compile(rb"(?im)^[ \t]*\.model\b.*(?:\n[ \t]*(?:[+*].*|\r?$))*")
_SINE_SOURCE = re.compile(rb"(?im)^[ \t]*[vi]\S*[ \t].*\b(?:sine?|sffm|am)[ \t]*[( ]")

Measure = Callable[[Vectors, Vectors, Sequence[str]], Difference]


@dataclass(frozen=True)
class Agreement:
    """One analysis at rth=0 beside the original's. `difference` is the largest, and `where` names its vector."""

    analysis: str
    status: str
    difference: float | None = None
    limit: float | None = None
    where: str = ""
    remark: str = ""


class _ConvertedFails(SimulationError):
    """The original ran, and the converted deck did not."""


def prove(trials: Trials) -> list[Agreement]:
    analyses = dict.fromkeys(["op", *(" ".join(text.lower().split()) for _, text in trials.conversion.analyses)])
    return trials.conversion.proof or [_compare(trials, analysis) for analysis in analyses]


def prove_start(trials: Trials) -> Agreement:
    """At the operating point, or over the first steps of a transient if the original has none."""
    found = _compare(trials, "op")
    transients = [text.lower() for _, text in trials.conversion.analyses if kind_of(text) == "tran"]
    if found.status != UNPROVED or not transients:
        return found
    try:
        return _compare(trials, read_tran(transients[0], trials).cut_to(_FIRST_STEPS).line[1:])
    except SimulationError:
        return found


def _compare(trials: Trials, analysis: str) -> Agreement:
    kind = kind_of(analysis)
    if kind not in ("op", "dc", "ac", "tran"):
        return Agreement(analysis, UNPROVED, remark="only op, dc, ac and tran are compared")
    if "$" in analysis:
        return Agreement(analysis, UNPROVED, remark="it depends on the .control block's variables")
    try:
        if kind == "tran":
            return _transient(trials, analysis)
        result = _steady(trials, analysis, ac_difference if kind == "ac" else steady_difference)
        return _explained(trials, result) if kind == "ac" and result.status == DIFFERS else result
    except TimeLimitError as error:
        return Agreement(analysis, UNPROVED, remark=f"{error}; raise the time limit")
    except _ConvertedFails as error:
        return Agreement(analysis, DIFFERS, remark=f"the converted deck fails: {error}")
    except SimulationError as error:
        return Agreement(analysis, UNPROVED, remark=f"the original fails: {error}")


def _converted(trials: Trials, lines: list[str], ladder: Sequence[str], names: Sequence[str]) -> Vectors:
    try:
        vectors, _ = trials.tightest(lines, ladder)
    except TimeLimitError:
        raise
    except SimulationError as error:
        raise _ConvertedFails(str(error)) from None
    if missing := [name for name in names if name not in vectors]:
        raise _ConvertedFails(f"it has no {missing[0]}")
    return vectors


def _judged(analysis: str, found: Difference, limit: float, remark: str = "") -> Agreement:
    return Agreement(analysis, AGREES if found.size <= limit else DIFFERS, found.size, limit, found.where, remark)


def _steady(trials: Trials, analysis: str, measure: Measure) -> Agreement:
    theirs, options = trials.tightest([f".{analysis}"], STEADY_OPTIONS, original=True)
    names = circuit_vectors(theirs)
    ours = _converted(trials, [f".{analysis}"], STEADY_OPTIONS[STEADY_OPTIONS.index(options) :], names)
    try:
        return _judged(analysis, measure(ours, theirs, names), STEADY_LIMIT)
    except SimulationError as error:
        raise _ConvertedFails(str(error)) from None


def _explained(trials: Trials, result: Agreement) -> Agreement:
    """A known difference explains a miss only if the miss goes when its parameters leave both decks."""
    conversion, files = trials.conversion, trials.conversion.trial([], original=True)
    cards = [card for text in files.values() for card in _CARD.findall(text)]
    causes = sorted({name.decode().lower() for card in cards for name in _INEXACT_IN_AC.findall(card)})
    if not causes:
        return result
    with tempfile.TemporaryDirectory() as scratch:
        stripped = {
            name: _CARD.sub(lambda card: _INEXACT_IN_AC.sub(b"", card[0]), text) for name, text in files.items()
        }
        write_files(Path(scratch), stripped)
        request = HeatRequest([each.path for each in conversion.transistors], {"rth": 0}, (), ())
        plain = plan_conversion(Path(scratch, DECK), request, conversion.target)
        without = _steady(replace(trials, conversion=plain), result.analysis, ac_difference)
    if without.status != AGREES:
        return result
    remark = (
        f"ngspice's own AC is approximate with {' and '.join(causes)}; without, they differ by {without.difference:.1e}"
    )
    return replace(result, status=EXPLAINED, remark=remark)


def _is_driven(trials: Trials) -> bool:
    return any(_SINE_SOURCE.search(text) for text in trials.conversion.trial([], original=True).values())


def _transient(trials: Trials, analysis: str) -> Agreement:
    """Refines the step until the original no longer moves, and then while the converted deck still does."""
    whole = read_tran(analysis, trials)
    tran = whole.cut_to(MOST_STEPS)
    coarse, options = trials.tightest([tran.line], TRANSIENT_OPTIONS, original=True)
    ladder, names = TRANSIENT_OPTIONS[TRANSIENT_OPTIONS.index(options) :], circuit_vectors(coarse)
    saves, free_running = save_lines(names), not _is_driven(trials)
    most_steps = max(min(_MOST_REFINED_STEPS, _MOST_VALUES / len(names)), 4 * tran.steps)

    def apart(ours: Vectors, theirs: Vectors, enough: float) -> tuple[Difference, bool]:
        """An oscillator's phase is set by round-off at its start, so it is no part of the answer."""
        found = waveform_difference(ours, theirs, names)
        cycles = oscillation_difference(ours, theirs, names) if free_running and found.size > enough else None
        return (cycles, True) if cycles else (found, False)

    def remark(at: Tran, by_cycles: bool) -> str:
        span = f"the first {engineering(at.stop, 's')} only, " if at.stop < whole.stop else ""
        return f"{span}at a step of {engineering(at.longest, 's', 3)}{', as an oscillator' if by_cycles else ''}"

    earlier = None
    while tran.steps * 4 <= most_steps:
        tran = tran.refined(4)
        theirs, _ = trials.tightest([*saves, tran.line], ladder, original=True)
        if apart(coarse, theirs, _CONVERGED)[0].size <= _CONVERGED:
            ours = _converted(trials, [*saves, tran.line], ladder, names)
            found, by_cycles = apart(ours, theirs, TRANSIENT_LIMIT)
            result = _judged(analysis, found, TRANSIENT_LIMIT, remark(tran, by_cycles))
            settled = earlier is not None and apart(earlier, ours, _CONVERGED)[0].size <= _CONVERGED
            if result.status == AGREES or settled or tran.steps * 4 > most_steps:
                return result
            earlier = ours
        coarse = theirs
    found, by_cycles = apart(_converted(trials, [*saves, tran.line], ladder, names), coarse, TRANSIENT_LIMIT)
    result = _judged(
        analysis, found, TRANSIENT_LIMIT, f"{remark(tran, by_cycles)}, where the original has not converged"
    )
    return result if result.status == AGREES else replace(result, status=UNPROVED)
