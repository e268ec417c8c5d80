"""Judges VDMOS cards, in the reference solver, against ngspice's own device held at a temperature."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError, SimulationError
from modelgen.formats.spice.library import Library, ModelStatement
from modelgen.formats.spice.vdmos_card import VdmosReader
from modelgen.models.catalog import find_model
from modelgen.models.vdmos.spice_biases import biased
from modelgen.simulation.circuits.analyses import AC, Analysis, OperatingPoint
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.drivers import ngspice
from modelgen.simulation.solver.solve import solve

OPTIONS = "reltol=1e-7 abstol=1e-12 vntol=1e-9 gmin=1e-15 itl1=500 noacct"
FLOOR = 1e-10  # A: the rounding of ten volts across a milliohm reaches a tenth of this


@dataclass(frozen=True)
class Trial:
    name: str
    analysis: Analysis
    kelvin: float
    tolerance: float


TRIALS = (
    Trial("DC at 27 C", OperatingPoint(), 300.15, 1e-3),
    Trial("DC at 125 C", OperatingPoint(), 398.15, 1e-3),
    Trial("AC", AC(1e4, 4, 1), 300.15, 1e-2),
)


def text_of(found: ModelStatement) -> str:
    return f"{found.kind} {found.statement.text[found.body :].replace('(', ' ').replace(')', ' ')}"


def errors(cards: Sequence[Card], texts: Sequence[str], trial: Trial) -> list[float]:
    """Each card's largest relative error, against ngspice's reading of its text. NaN where ngspice solves nothing."""
    circuits = [Circuit(trial.kelvin) for _ in cards]
    probes = [biased(card, circuit) for card, circuit in zip(cards, circuits, strict=True)]
    try:
        expected = _in_ngspice(circuits, probes, texts, trial)
    except SimulationError:
        if len(cards) == 1:
            return [np.nan]
        half = len(cards) // 2
        return errors(cards[:half], texts[:half], trial) + errors(cards[half:], texts[half:], trial)
    worst = []
    for circuit, own, theirs in zip(circuits, probes, expected, strict=True):
        try:
            result = solve(circuit, trial.analysis)
        except ConvergenceError:
            worst.append(np.inf)
            continue
        found = np.array([result[probe] for probe in own])
        worst.append(float(np.max(np.abs(found - theirs) / (np.abs(theirs) + FLOOR / trial.tolerance))))
    return worst


def _in_ngspice(
    circuits: list[Circuit], probes: list[list[str]], texts: Sequence[str], trial: Trial
) -> list[np.ndarray]:
    """All in one run, with each circuit's names under a prefix."""
    whole, subcircuits, library = Circuit(trial.kelvin), {}, ""
    for n, (circuit, text) in enumerate(zip(circuits, texts, strict=True)):
        for element in circuit.elements.values():
            nodes = tuple(node if node == "0" else f"n{n}_{node}" for node in element.nodes)
            whole.elements[f"n{n}_{element.name}"] = replace(element, name=f"n{n}_{element.name}", nodes=nodes)
        subcircuits |= {f"n{n}_{device.name}": f"dut{n}" for device in circuit.devices}
        library += f".subckt dut{n} d g s dt\nM1 d g s card{n}\n.ends\n.model card{n} {text}\n"
    named = [[probe.replace("(", f"(n{n}_") for probe in own] for n, own in enumerate(probes)]
    bench = Bench("corpus", whole, trial.analysis, [probe for own in named for probe in own])
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "dut.lib").write_text(library, encoding="utf-8")
        raw, _ = ngspice.run_deck(Path(scratch), ngspice.write_deck(bench, subcircuits, ["dut.lib"], options=OPTIONS))
    values = ngspice.probe_values(raw, bench.analysis, bench.probes)
    return [np.array([values[probe] for probe in own]) for own in named]


def judge(library: Library, statements: Sequence[ModelStatement]) -> list[tuple[str, str]]:
    """Each card's name and verdict. A miss is explained only if it goes when its cause does."""
    model, verdicts, read = find_model("vdmos"), [], []
    for found in statements:
        try:
            read.append((found.name, VdmosReader(model, library).card(found), text_of(found)))
        except InputError as error:
            verdicts.append((found.name, f"refused: {error.cause}"))
    names, cards, texts = zip(*read, strict=True)
    table = np.array([errors(cards, texts, trial) for trial in TRIALS]).T
    for name, card, text, row in zip(names, cards, texts, table, strict=True):
        missed = [trial for trial, error in zip(TRIALS, row, strict=True) if error > trial.tolerance]
        if np.isnan(row).any():
            verdicts.append((name, "ngspice does not solve it"))
        else:
            verdicts.append((name, f"{missed[0].name}: {_cause(card, text, missed[0])}" if missed else "match"))
    return verdicts


def _cause(card: Card, text: str, trial: Trial) -> str:
    causes, p = [], card.values
    if p["fc"] * p["vj"] > 2.5:
        causes.append("ngspice lowers vj")
        card = card.set(vj=2.5 / p["n"])
    if 0 < p["rd"] < 1e-4 and trial.name.startswith("DC"):
        causes.append("ngspice's rounding across a tiny rd hides the leakage")
        card, text = card.set(rd=1e-3), f"{text} rd=1m"
    (error,) = errors([card], [text], trial)
    return " and ".join(causes) if causes and error <= trial.tolerance else f"unexplained, {error:.1e}"
