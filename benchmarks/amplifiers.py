"""`python -m benchmarks.amplifiers` times power sweeps beside VACASK's harmonic balance, and load-pulls."""

import re
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import modelgen as mg
from benchmarks.timing import run_once
from modelgen.checks.subjects import Exports
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import VACASK
from modelgen.studies.amplifier.performance import HARMONICS, dbm

ROOT = Path(__file__).parent.parent
AGREEMENT = 0.01  # dB
CONVERGED = 40  # harmonics, at which neither solver's truncation shows


def stages() -> dict[str, mg.Amplifier]:
    """Each at the top of its sweep, which is some dB into compression."""
    return {
        "`gaas_hbt`": mg.Amplifier(mg.load("gummel_poon", "gaas_hbt"), 1.8e9, 10e-3, 3, 5e-4),
        "`algaas_3x30`": mg.Amplifier(mg.load("hbt_gummel", "algaas_3x30"), 1.8e9, 10e-3, 3, 1e-3),
        "`examples/fet.py`": mg.Amplifier(mg.load(ROOT / "examples/fet.py"), 2e9, 80e-3, 5, 1e-2),
        "GaN FET with a trap": mg.Amplifier(
            mg.load(f"{ROOT}/tests/frontends/symbolic/models/gan_fet.py:model"), 2e9, 0.1, 28, 0.2
        ),
    }


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def in_vacask(amplifier: mg.Amplifier, powers: np.ndarray, harmonics: int, options: str) -> tuple[np.ndarray, float]:
    """The output in dBm at each power, from one swept analysis, and its seconds. Compiling the model is not timed."""
    circuit = replace(amplifier, power=powers[0]).circuit(amplifier.input_bias(), [amplifier.frequency])
    bench = mg.Bench("sweep", circuit, mg.HarmonicBalance(amplifier.frequency, harmonics), ["v(c)"])
    subject = Exports(amplifier.card, VACASK.target, ExportOptions()).subject(bench)
    values = ", ".join(map(repr, amplifier.amplitude(powers).tolist()))
    sweep = f'sweep drive instance="e_lower" parameter="ampl" values=[{values}]\n  analysis result'
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        VACASK.run(subject.bench, subject.names, subject.files, folder, options=options)
        deck = folder / "deck.sim"
        deck.write_text(re.sub("analysis result", sweep, deck.read_text()))
        run = min(
            (run_once(folder) for _ in range(3 if harmonics == HARMONICS else 1)), key=lambda run: run.processor_seconds
        )
    volts = run.vectors["n_c"][np.isclose(run.vectors["frequency"].real, amplifier.frequency)]
    return dbm(np.abs(volts) ** 2 / (2 * amplifier.load)), run.processor_seconds


def compare(amplifier: mg.Amplifier, harmonics: int, options: str) -> tuple[float, float, float]:
    """Our seconds for 40 powers, VACASK's, and the most that the outputs differ in dB."""
    powers = amplifier.power * np.geomspace(1e-3, 1, 40)
    sweep = partial(mg.power_sweep, amplifier, powers, harmonics=harmonics)
    theirs, their_seconds = in_vacask(amplifier, powers, harmonics, options)
    apart = float(np.abs(sweep().output_dbm - theirs).max())
    return fastest(sweep, 3 if harmonics == HARMONICS else 1), their_seconds, apart


def print_table() -> bool:
    """Returns whether the sweeps agreed, given enough harmonics."""
    print("| Stage | Harmonics | 40 powers (s) | VACASK (s) | Ratio | Apart (dB) | 200 loads (s) |")
    print("|---" * 7 + "|")
    agreed = True
    for name, amplifier in stages().items():
        for harmonics, options in ((HARMONICS, ""), (CONVERGED, "reltol=1e-6")):
            ours, theirs, apart = compare(amplifier, harmonics, options)
            pull = f"{fastest(partial(mg.load_pull, amplifier), 1):.1f}" if harmonics == HARMONICS else ""
            cells = f"{ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} | {apart:.4f} | {pull}"
            print(f"| {name} | {harmonics} | {cells} |", flush=True)
        agreed &= apart < AGREEMENT
    return agreed


if __name__ == "__main__":
    sys.exit(not print_table())
