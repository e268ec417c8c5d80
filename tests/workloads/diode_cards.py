"""Judges D cards, in the reference solver, against ngspice's own diode held at a temperature."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError, SimulationError
from modelgen.formats.spice.diode_card import LEAST_IS, DiodeReader
from modelgen.formats.spice.library import Library, ModelStatement
from modelgen.models.catalog import find_model
from modelgen.simulation.circuits.analyses import AC, OperatingPoint
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.drivers import ngspice
from modelgen.simulation.solver.solve import solve

OPTIONS = "reltol=1e-7 abstol=1e-13 vntol=1e-9 gmin=1e-18 itl1=500"
FLOOR = 1e-12  # A
TRIALS = {"DC at 27 C": (27, 1e-3), "DC at 125 C": (125, 1e-3), "AC": (27, 1e-2)}
MATCH, UNSOLVED = "match", "ngspice does not solve it"
_NOT_FOR_NGSPICE = re.compile(r"(?i)[()]|\b(?:mfg|type)\s*=\s*[^\s)]+")  # it takes these words for expressions


@dataclass(frozen=True)
class Subject:
    card: Card
    text: str  # what follows the card's name, for ngspice to read
    line: str = ""  # the values on the D line

    @property
    def biases(self) -> list[tuple[float, float]]:
        """The source at the cathode, and its resistor: about 10 uA to 1 A forward, blocking, and breakdown."""
        bv = self.card.values["bv"]
        forward = [(-10, 1e6), (-10, 1e4), (-10, 100), (-10, 10)]
        return [*forward, (0.4 * bv or 5, 100), *([(2 * bv, 1e4 * bv), (2 * bv, 100 * bv)] if bv else [])]


def errors(subjects: Sequence[Subject], trial: str) -> list[float]:
    """Each one's largest relative error in a voltage or a current. NaN where ngspice solves nothing."""
    try:
        theirs = _in_ngspice(subjects, trial)
    except SimulationError:
        half = len(subjects) // 2
        return errors(subjects[:half], trial) + errors(subjects[half:], trial) if half else [np.nan]
    return [_error(subject, trial, theirs, n) for n, subject in enumerate(subjects)]


def _in_ngspice(subjects: Sequence[Subject], trial: str) -> dict[str, np.ndarray]:
    lines = ["diodes", f".options {OPTIONS}", f".temp {TRIALS[trial][0]}"]
    for n, subject in enumerate(subjects):
        lines.append(f".model card{n} {subject.text}")
        for at, (volts, ohms) in ((f"{n}_{m}", bias) for m, bias in enumerate(subject.biases)):
            lines += [f"v{at} s{at} 0 {volts} ac 1", f"r{at} s{at} k{at} {ohms}"]
            lines.append(f"d{at} 0 k{at} card{n} {subject.line}")
    lines += [".ac dec 1 1e4 1e8" if trial == "AC" else ".op", ".end", ""]
    with tempfile.TemporaryDirectory() as scratch:
        return ngspice.run_deck(Path(scratch), "\n".join(lines))[0]


def _error(subject: Subject, trial: str, theirs: dict[str, np.ndarray], n: int) -> float:
    (celsius, tolerance), worst = TRIALS[trial], 0.0
    circuit, places = Circuit(celsius + 273.15), [f"{n}_{m}" for m in range(len(subject.biases))]
    for at, (volts, ohms) in zip(places, subject.biases, strict=True):
        circuit.voltage(f"v{at}", f"s{at}", "0", volts, ac=1).resistor(f"r{at}", f"s{at}", f"k{at}", ohms)
        circuit.device(f"d{at}", subject.card, f"0 k{at} 0")
    try:
        ours = solve(circuit, AC(1e4, 4, 1) if trial == "AC" else OperatingPoint())
    except ConvergenceError:
        return np.inf
    for name in (name for at in places for name in (f"v(k{at})", f"i(v{at})")):
        scale = np.abs(theirs[name]) + FLOOR / tolerance
        worst = max(worst, float(np.max(np.abs(ours[name] - theirs[name]) / scale)))
    return worst


def judge(library: Library, statements: Sequence[ModelStatement]) -> list[tuple[str, dict[str, str]]]:
    """Each card's name, and its verdict in each trial. A miss is explained only if it goes when its cause does."""
    model, verdicts, subjects = find_model("diode"), [], []
    for found in statements:
        try:
            card = DiodeReader(model, library).card(found)
            text = "d " + _NOT_FOR_NGSPICE.sub(" ", found.statement.text[found.body :])
            subjects.append(Subject(card, card.as_written if found.base else text))
        except InputError as error:
            verdicts.append((found.name, dict.fromkeys(TRIALS, f"refused: {error.cause}")))
    columns = [_verdicts(subjects, trial) for trial in TRIALS]
    rows = zip(subjects, *columns, strict=True)
    return verdicts + [(each.card.name, dict(zip(TRIALS, row, strict=True))) for each, *row in rows]


def _verdicts(subjects: list[Subject], trial: str) -> list[str]:
    tolerance, found = TRIALS[trial][1], errors(subjects, trial)
    verdicts = [MATCH if e <= tolerance else UNSOLVED if np.isnan(e) else "" for e in found]
    missed = {n: subjects[n] for n, verdict in enumerate(verdicts) if not verdict}
    for cause, without in _CAUSES.items():
        changed = {n: other for n, each in missed.items() if (other := without(each, trial))}
        missed |= changed
        for n, error in zip(changed, errors(list(changed.values()), trial) if changed else (), strict=True):
            if error <= tolerance:
                verdicts[n] = cause
                del missed[n]
    return [verdict or f"unexplained, {error:.1e}" for verdict, error in zip(verdicts, found, strict=True)]


def _with_is_raised(each: Subject, trial: str) -> Subject | None:
    return Subject(each.card.set({"is": LEAST_IS}), each.text) if each.card.values["is"] < LEAST_IS else None


def _without_recombination(each: Subject, trial: str) -> Subject | None:
    return Subject(each.card.set(isr=0), f"{each.text} isr=0") if trial == "AC" and each.card.values["isr"] else None


_CAUSES = {
    "ngspice raises is to 1e-28": _with_is_raised,
    "ngspice's slope of the recombination current is not its derivative": _without_recombination,
}
