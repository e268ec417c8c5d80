"""Compares a SPICE card with ngspice's own device, which reads the card's text for itself."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from modelgen.checks.compare import Reference
from modelgen.checks.outcome import Outcome
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, SimulationError
from modelgen.simulation.benches.native import AMBIENTS, NativeDevice, native_bipolar
from modelgen.simulation.circuits.analyses import Analysis, OperatingPoint
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.drivers import ngspice

PARTY = "built-in"
TOLERANCE = 1e-3
_FLOOR = 1e-11  # A: above what ngspice's gmin leaks
_OPTIONS = "reltol=1e-8 abstol=1e-13 vntol=1e-10 gmin=1e-15 itl1=500 noacct"
# Both sides go without what ngspice lacks, or scales in its own way.
_NEUTRAL = {"area": 1, "m": 1, "dtemp": 0, "rth": 0, "cth": 0, "alpha_th": 0}


def compare_with_built_in(card: Card, label: str, time_limit: float) -> Iterator[Outcome]:
    """A difference is a warning: the export may well be true to the card, and ngspice not."""
    native: NativeDevice = (card.device.recipes.native_device or native_bipolar)(card)
    neutral = {name: value for name, value in {**_NEUTRAL, **native.neutral}.items() if name in card.parameters}
    changed = {name: card.values[name] for name, entry in card.entries.items() if entry.source == "set"}
    plain = card.set(neutral)
    written = dict(word.split("=") for word in card.as_written.split()[1:])
    written = {key: text for key, text in written.items() if _parameter(card, key) not in {*changed, *neutral}}
    written |= {name: repr(value) for name, value in changed.items() if name not in {*neutral, "type"}}
    for name, kelvin in AMBIENTS.items():
        bench = native_bench(f"spice_dc_{name}", native, plain, OperatingPoint(), kelvin)
        yield _compare(bench, native, written, label, time_limit)

    exact = {name: value for name, value in native.exact_in_ac.items() if name in card.parameters}
    written = {key: text for key, text in written.items() if _parameter(card, key) not in exact}
    written |= {name: repr(value) for name, value in exact.items() if value}
    bench = native_bench("spice_ac", native, plain.set(exact), native.ac, AMBIENTS["27c"])
    yield _compare(bench, native, written, label, time_limit)


def _parameter(card: Card, spelling: str) -> str:
    return card.spellings.get(spelling, spelling)


def native_bench(name: str, native: NativeDevice, card: Card, analysis: Analysis, kelvin: float) -> Bench:
    circuit = Circuit(kelvin)
    probes = native.biased(card, circuit)
    return Bench(name, circuit, analysis, probes)


def _compare(bench: Bench, native: NativeDevice, written: dict[str, str], label: str, time_limit: float) -> Outcome:
    values = "".join(f"\n+ {native.spellings.get(key, key)}={text}" for key, text in written.items())
    outcome = compare_in_ngspice(bench, native, f".model card {native.card_type}{values}\n", "card", label, time_limit)
    if outcome.verdict != "fail":
        return outcome
    note = f"ngspice's own {native.noun} gives another result for this card; look at the card's warnings"
    return replace(outcome, verdict="warning", note=note)


def compare_in_ngspice(
    bench: Bench, native: NativeDevice, statement: str, name: str, label: str, time_limit: float
) -> Outcome:
    """`statement` defines the card `name`, for ngspice's own device."""
    devices = bench.circuit.devices
    element = f"{native.line.removesuffix('card')}{name}"
    library = f".subckt built_in {' '.join(devices[0].card.device.pins)}\n{element}\n.ends\n{statement}"
    deck = ngspice.write_deck(bench, {device.name: "built_in" for device in devices}, ["card.lib"], options=_OPTIONS)
    try:
        reference = Reference.solve(bench)
        with tempfile.TemporaryDirectory(prefix="modelgen-") as folder:
            Path(folder, "card.lib").write_text(library, encoding="utf-8")
            raw, _ = ngspice.run_deck(Path(folder), deck, time_limit)
        found = ngspice.probe_values(raw, bench.analysis, bench.probes)
    except (ConvergenceError, SimulationError) as error:
        return Outcome(
            label, bench.name, PARTY, "not run", note=f"not compared with ngspice's own {native.noun}: {error}"
        )
    floors = {probe: floor + _FLOOR for probe, floor in reference.floors.items()}
    return replace(reference, floors=floors).compare(found, label, PARTY, TOLERANCE)
