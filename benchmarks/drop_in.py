"""The subcircuit on the chain of 20, frozen, beside ngspice's own transistor: `python -m benchmarks.drop_in`."""

import re
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks.simulators import AGREEMENT, STEPS_PER_PERIOD
from benchmarks.timing import Run, run_once
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE, program_version
from modelgen.core.card import Card
from modelgen.simulation.drivers.ngspice import probe_values
from tests.workloads.cards import built_in_subcircuit, transistors
from tests.workloads.inverters import AMBIENT, SUPPLY, chain, stage_delay
from tests.workloads.netlists import ONE_THREAD, after_title, exported, prefer_ngspice, write_files

FROZEN = ExportOptions("dut", freeze=True)
LEAN = replace(FROZEN, fixed_ambient=AMBIENT, noise=False)
PERIODS, REPEATS, PEER = 3, 2, "built-in"
Files = Mapping[str, bytes]


@dataclass(frozen=True)
class Timed:
    run: Run
    waveform: np.ndarray


def _contenders(card: Card) -> dict[str, Files]:
    return {
        "Subcircuit": exported(card, NGSPICE, FROZEN),
        "Subcircuit, self-heated": exported(card.set(rth=300, cth=stage_delay(card) / 3), NGSPICE, FROZEN),
        "Subcircuit, fixed ambient, no noise": exported(card, NGSPICE, LEAN),
        "built-in": {"dut.lib": built_in_subcircuit(card, "dut").encode()},
    }


def _race(card: Card, contenders: Mapping[str, Files]) -> dict[str, Timed]:
    """The contenders take turns, and each one's quickest run counts."""
    bench = chain(card, 20, PERIODS)
    stop, (probe,) = bench.analysis.axis[-1], bench.probes
    deck = NGSPICE.deck(bench, {device.name: "dut" for device in bench.circuit.devices}, "acct")
    # Unlike in a check, ngspice chooses its own steps.
    deck = re.sub(r"\.tran .*", f".tran {stop / PERIODS / STEPS_PER_PERIOD} {stop}", deck)
    deck = after_title(deck, ONE_THREAD, f".save {probe}")
    best: dict[str, Timed] = {}
    for title, files in [*contenders.items()] * REPEATS:
        with tempfile.TemporaryDirectory() as scratch:
            write_files(Path(scratch), {**files, "deck.cir": deck.encode()})
            run = run_once(Path(scratch))
        if title not in best or run.processor_seconds < best[title].run.processor_seconds:
            best[title] = Timed(run, probe_values(run.vectors, bench.analysis, [probe])[probe])
    return best


def print_table() -> bool:
    """Returns whether every export ran to the end, and agreed with its peer. Speed decides nothing."""
    prefer_ngspice()
    races = [_race(card, _contenders(card)) for card in transistors().values()]
    print(f"ngspice {program_version('ngspice')}\n")
    print("| Export | Time ratio | Range over the cards | Seconds | Iterations, ours / built-in |\n" + "|---" * 5 + "|")
    worst = 0.0
    for title in (title for title in races[0] if title != PEER):
        pairs = [(race[title].run, race[PEER].run) for race in races]
        worst = max(worst, *(np.abs(race[title].waveform - race[PEER].waveform).mean() / SUPPLY for race in races))
        ratios = [ours.processor_seconds / theirs.processor_seconds for ours, theirs in pairs]
        seconds = geometric_mean(ours.processor_seconds for ours, _ in pairs)
        iterations = " / ".join(str(sum(pair[side].iterations for pair in pairs) // len(pairs)) for side in (0, 1))
        spread = f"{min(ratios):.0f} to {max(ratios):.0f}"
        print(f"| {title} | {geometric_mean(ratios):.0f} | {spread} | {seconds:.2f} | {iterations} |")
    print(f"\nLargest mean difference from the built-in's waveform: {worst:.2%}")
    return worst <= AGREEMENT


if __name__ == "__main__":
    sys.exit(not print_table())
