"""What several tests need: the real simulators, and the command line."""

import copy
import re
import shlex
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner

import modelgen as mg
from modelgen.checks.card_benches import benches_for
from modelgen.checks.compare import Reference
from modelgen.checks.subjects import Exports
from modelgen.cli import main
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE, VACASK
from modelgen.simulation.drivers import ngspice

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
in_both_simulators = pytest.mark.parametrize("route", [NGSPICE, VACASK], ids=lambda route: route.name)


def simulate(route, circuit, analysis, probes, options=None, mode=None, **export_options):
    """Export the circuit's first card, and run it in a real simulator."""
    bench = mg.Bench("test", circuit, analysis or mg.OperatingPoint(), probes)
    subject = Exports(circuit.devices[0].card, route.target, ExportOptions(**export_options)).subject(bench)
    with tempfile.TemporaryDirectory() as scratch:
        if mode is None:
            return route.run(subject.bench, subject.names, subject.files, Path(scratch), options=options)
        for name, content in subject.files.items():
            Path(scratch, name).write_bytes(content)
        raw, _ = ngspice.run_deck(Path(scratch), route.deck(subject.bench, subject.names, options), mode=mode)
        return ngspice.probe_values(raw, bench.analysis, probes)


def with_library(library, circuit, analysis, probes):
    """Run a circuit in ngspice with every device replaced by the library's subcircuit `dut`."""
    bench = mg.Bench("test", circuit, analysis or mg.OperatingPoint(), probes)
    with tempfile.TemporaryDirectory() as scratch:
        return NGSPICE.run(
            bench, {d.name: "dut" for d in circuit.devices}, {"dut.lib": library.encode()}, Path(scratch)
        )


def cli(command_line, exit_code=0):
    result = CliRunner().invoke(main, shlex.split(command_line), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def write(name, text, encoding="utf-8"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text.encode(encoding))
    return name


def interface(path):
    """The name, pins and settable parameters of an exported module or subcircuit."""
    text = Path(path).read_text()
    if Path(path).suffix == ".va":
        name, pins = re.search(r"^module (\w+)\s*\((.*?)\);", text, re.MULTILINE | re.DOTALL).groups()
        return {
            "name": name,
            "pins": " ".join(pins.replace(",", " ").split()),
            "parameters": re.findall(r"\bparameter +(?:real|integer) +(\w+)", text),
            "aliases": dict(re.findall(r"\baliasparam +(\w+) *= *(\w+)", text)),
        }
    # The parameters that cannot be set follow a comment, which ends this match.
    name, pins, settable = re.search(r"^\.subckt (\w+) (.*)\n((?:\+.*\n)*)", text, re.MULTILINE).groups()
    return {"name": name, "pins": pins, "parameters": re.findall(r"(\w+)=", settable)}


def read_back(card, **options):
    """The card's Verilog-A export, as the Verilog-A reader takes it."""
    (file,) = mg.export(card, "read_back", to="veriloga", force=True, **options)
    return mg.load(file)


def with_card(circuit, card):
    other = copy.copy(circuit)
    other.elements = circuit.elements | {each.name: replace(each, card=card) for each in circuit.devices}
    return other


def assert_reads_back(card, **options):
    """On each bench in DC, AC and noise."""
    exported, compared = read_back(card, keep=["rth", "cth"], **options), 0
    for bench in benches_for(card):
        if isinstance(bench.analysis, mg.Sweep | mg.AC | mg.Noise) and not bench.circuit.devices[0].sink_pin:
            result = mg.solve(with_card(bench.circuit, exported), bench.analysis)
            outcome = Reference.solve(bench).compare({probe: result[probe] for probe in bench.probes}, "", "")
            assert outcome.error < 1e-8, (bench.name, outcome.where)
            compared += 1
    assert compared > 5
