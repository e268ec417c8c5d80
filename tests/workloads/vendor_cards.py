"""Judges a vendor's card against ngspice's own transistor."""

import tempfile
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from modelgen.compiler.export import generate
from modelgen.compiler.program import ExportOptions
from modelgen.core.card import Card
from modelgen.core.errors import InputError, SimulationError
from modelgen.formats.spice.bipolar_card import KINDS, BipolarReader
from modelgen.formats.spice.library import Library
from modelgen.models.catalog import find_model
from modelgen.simulation.circuits.analyses import AC, Analysis, OperatingPoint
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.drivers import ngspice

TOLERANCE, FLOOR = 1e-4, 1e-11  # relative, and in amperes
OPTIONS = "reltol=1e-8 abstol=1e-13 vntol=1e-10 gmin=1e-15 itl1=500 noacct"
# The source behind the base's 10 kOhm, and the collector's behind 100 Ohm: off, weak, active, saturated, reverse.
BIASES = ((-0.2, 5), (0.45, 3), (0.8, 3), (2, 8), (8, 2), (2, -1))
CELSIUS = (-40, 27, 125)


@dataclass(frozen=True)
class Source:
    file: Path
    name: str  # as `--card FILE:NAME` takes it
    text: str  # the card's own lines, after those of its base


@dataclass(frozen=True)
class Verdict:
    source: Source
    result: str
    detail: str = ""


@cache
def _library(file: Path) -> Library:
    return Library(file)


def distinct_cards(folder: Path) -> list[Source]:
    """The foundry's cards need their library's parameters, and have a test of their own."""
    found: dict[str, Source] = {}
    for file in sorted(path for kind in ("vendor", "ltspice") for path in (folder / kind).iterdir()):
        models, seen = _library(file).models, Counter[str]()
        by_name = {each.name.lower(): each for each in models}
        for each in models:
            seen[each.name.lower()] += 1
            if each.kind in KINDS or each.base:
                base = by_name.get(each.base.lower())
                bodies = [" ".join(m.statement.text[m.body :].split()) for m in (base, each) if m]
                text = f"{each.kind or (base.kind if base else '')} {' '.join(bodies)}".replace("(", " ").replace(
                    ")", " "
                )
                key = f"{each.name} {' '.join(text.split())}".lower()
                found.setdefault(key, Source(file, f"{each.name}@{seen[each.name.lower()]}", text))
    return list(found.values())


def _bench(card: Card, analysis: Analysis) -> Bench:
    sign, circuit, probes = card.values["type"], Circuit(), []
    cases = (
        [(b, t) for b in BIASES for t in CELSIUS]
        if isinstance(analysis, OperatingPoint)
        else [(b, 27) for b in BIASES[1:5]]
    )
    for n, ((base, collector), celsius) in enumerate(cases):
        circuit.voltage(f"b{n}", f"sb{n}", "0", sign * base, ac=1).resistor(f"rb{n}", f"sb{n}", f"b{n}", 1e4)
        circuit.voltage(f"c{n}", f"sc{n}", "0", sign * collector).resistor(f"rc{n}", f"sc{n}", f"c{n}", 100)
        circuit.device(f"q{n}", card, f"c{n} b{n} 0 0 0", dtemp=celsius - 27)
        probes += [f"i(b{n})", f"i(c{n})"]
    return Bench("corpus", circuit, analysis, probes)


def _run(bench: Bench, library: str, mode: str | None) -> np.ndarray:
    deck = ngspice.write_deck(
        bench, {device.name: "dut" for device in bench.circuit.devices}, ["dut.lib"], options=OPTIONS
    )
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "dut.lib").write_text(library)
        raw, _ = ngspice.run_deck(Path(scratch), deck, 30, mode)
    return np.array(list(ngspice.probe_values(raw, bench.analysis, bench.probes).values()))


def _built_in(text: str) -> str:
    return f".subckt dut c b e s dt dtemp=0\nQ1 c b e s vendor dtemp={{dtemp}}\n.ends\n.model vendor {text}\n"


def judge(source: Source) -> Verdict:
    """ngspice reads the vendor's text by itself. In AC both sides go without what ngspice only approximates."""
    model = find_model("gummel_poon")
    try:
        card, refusal = BipolarReader.library_card(model, _library(source.file), source.name).set(bvcbo=0), ""
    except InputError as error:
        card, refusal = Card(model).set(type=-1 if source.text.startswith("pnp") else 1), error.cause
    exact_ac = {"ptf": 0, "irb": 0, "rbm": card.values["rb"]}
    for name, analysis, changes in (("DC", OperatingPoint(), {}), ("AC", AC(1e4, 5, 1), exact_ac)):
        changed = card.set(changes)
        bench = _bench(changed, analysis)
        try:
            expected = _run(bench, _built_in(source.text + "".join(f" {k}={v}" for k, v in changes.items())), "ltpsa")
        except SimulationError as error:
            return Verdict(source, "ngspice does not solve it", str(error))
        if refusal:
            return Verdict(source, "refused", refusal)
        try:
            (library,) = generate(changed, "ngspice", ExportOptions("dut")).values()
            found = _run(bench, library.decode(), None)
        except (InputError, SimulationError) as error:
            return Verdict(source, "our export failed", str(error))
        errors = np.abs(found - expected) / (np.abs(expected) + FLOOR / TOLERANCE)
        if not errors.max() <= TOLERANCE:
            cause = "AC in quasi-saturation" if name == "AC" and card.values["rco"] else f"{name} mismatch"
            cause = "1k2 notation" if any("as LTspice does" in note for note in card.notes) else cause
            return Verdict(source, cause, f"{errors.max():.1e} in {bench.probes[errors.max(axis=1).argmax()]}")
    return Verdict(source, "match")
