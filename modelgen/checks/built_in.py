"""Compares a SPICE card with ngspice's own transistor, which reads the card's text for itself."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from modelgen.checks.compare import Reference
from modelgen.checks.outcome import Outcome
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, SimulationError
from modelgen.simulation.circuits.analyses import AC, Analysis, OperatingPoint
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.wiring import thermal_nodes, transistor_nodes
from modelgen.simulation.drivers import ngspice

PARTY = "built-in"
TOLERANCE = 1e-3
_FLOOR = 1e-11  # A: above what ngspice's gmin leaks
_OPTIONS = "reltol=1e-8 abstol=1e-13 vntol=1e-10 gmin=1e-15 itl1=500 noacct"
# The sources behind the base's 10 kOhm and the collector's 100 Ohm.
_BIASES = {
    "off": (-0.2, 5),
    "weak": (0.45, 3),
    "on": (0.8, 3),
    "active": (2, 8),
    "saturated": (8, 2),
    "reverse": (2, -1),
}
_AMBIENTS = {"m40c": 233.15, "27c": 300.15, "125c": 398.15}
# The documented differences. Both sides go without what ngspice lacks, scales in its own way, or approximates in AC.
_NEUTRAL = {"td": 0, "bvcbo": 0, "area": 1, "m": 1, "ir_factor": 0, "dtemp": 0, "rth": 0, "cth": 0, "alpha_th": 0}
_APPROXIMATED_IN_AC = {"ptf": 0, "irb": 0, "iss": 0, "rco": 0}


def compare_with_built_in(card: Card, label: str, time_limit: float) -> Iterator[Outcome]:
    """A difference is a warning: the export may well be true to the card, and ngspice not."""
    changed = {name: card.values[name] for name, entry in card.entries.items() if entry.source == "set"}
    plain = card.set({name: value for name, value in _NEUTRAL.items() if name in card.parameters})
    written = dict(word.split("=") for word in card.as_written.split()[1:])
    written = {key: text for key, text in written.items() if _parameter(card, key) not in {*changed, *_NEUTRAL}}
    written |= {name: repr(value) for name, value in changed.items() if name not in {*_NEUTRAL, "type"}}
    for name, kelvin in _AMBIENTS.items():
        yield _compare(_bench(f"spice_dc_{name}", plain, OperatingPoint(), kelvin), written, label, time_limit)

    constant_rb = {"rbm": card.values.get("rb", 0), "trm1": card.values.get("trb1"), "trm2": card.values.get("trb2")}
    exact = {name: value for name, value in (_APPROXIMATED_IN_AC | constant_rb).items() if name in card.parameters}
    written = {key: text for key, text in written.items() if _parameter(card, key) not in exact}
    written |= {name: repr(value) for name, value in exact.items() if value}
    bench = _bench("spice_ac", plain.set(exact), AC(1e4, 5, 1), _AMBIENTS["27c"])  # type: ignore[arg-type]
    yield _compare(bench, written, label, time_limit)


def _parameter(card: Card, spelling: str) -> str:
    return card.spellings.get(spelling, spelling)


def _bench(name: str, card: Card, analysis: Analysis, kelvin: float) -> Bench:
    circuit, probes = Circuit(kelvin), []
    for bias, (base, collector) in _BIASES.items():
        b, c = f"b_{bias}", f"c_{bias}"
        circuit.voltage(b, f"s{b}", "0", card.polarity * base, ac=1).resistor(f"r{b}", f"s{b}", b, 1e4)
        circuit.voltage(c, f"s{c}", "0", card.polarity * collector).resistor(f"r{c}", f"s{c}", c, 100)
        circuit.device(bias, card, [*transistor_nodes(card, c, b, "0"), *thermal_nodes(card, "0")])
        probes += [f"i({b})", f"i({c})"]
    return Bench(name, circuit, analysis, probes)


def _library(card: Card, written: dict[str, str]) -> str:
    pins = " ".join([*transistor_nodes(card, "c", "b", "e"), *thermal_nodes(card, "0")]).split()
    pins = [f"unused{index}" if pin == "0" else pin for index, pin in enumerate(pins)]
    if card.as_written.startswith("lpnp"):
        written = {"subs": "-1"} | written
    values = "".join(f"\n+ {key}={text}" for key, text in written.items())
    kind = "npn" if card.polarity > 0 else "pnp"
    return f".subckt built_in {' '.join(pins)}\nQ1 c b e 0 card\n.ends\n.model card {kind}{values}\n"


def _compare(bench: Bench, written: dict[str, str], label: str, time_limit: float) -> Outcome:
    devices = bench.circuit.devices
    deck = ngspice.write_deck(bench, {device.name: "built_in" for device in devices}, ["card.lib"], options=_OPTIONS)
    try:
        reference = Reference.solve(bench)
        with tempfile.TemporaryDirectory(prefix="modelgen-") as folder:
            Path(folder, "card.lib").write_text(_library(devices[0].card, written), encoding="utf-8")
            raw, _ = ngspice.run_deck(Path(folder), deck, time_limit)
        found = ngspice.probe_values(raw, bench.analysis, bench.probes)
    except (ConvergenceError, SimulationError) as error:
        return Outcome(label, bench.name, PARTY, "not run", note=f"not compared with ngspice's own transistor: {error}")
    floors = {probe: floor + _FLOOR for probe, floor in reference.floors.items()}
    outcome = replace(reference, floors=floors).compare(found, label, PARTY, TOLERANCE)
    if outcome.verdict == "pass":
        return outcome
    note = "ngspice's own transistor gives another result for this card; look at the card's warnings"
    return replace(outcome, verdict="warning", note=note)
