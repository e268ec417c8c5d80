"""Both ngspice routes on the chain of 20, frozen: `python -m benchmarks.drop_in [osdi] [subcircuit]`."""

import re
import sys
import tempfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks.simulators import AGREEMENT, STEPS_PER_PERIOD
from benchmarks.timing import Run, run_once
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE, NGSPICE_OSDI, ngspice_loads_osdi, program_version
from modelgen.core.card import Card
from modelgen.core.errors import SimulationError
from modelgen.simulation.drivers.ngspice import probe_values
from tests.workloads.cards import built_in_subcircuit, transistors, vbic_subcircuit
from tests.workloads.inverters import AMBIENT, SUPPLY, chain, stage_delay
from tests.workloads.netlists import ONE_THREAD, ROUTES, after_title, exported, prefer_ngspice, write_files

FROZEN = ExportOptions("dut", freeze=True)
LEAN = replace(FROZEN, fixed_ambient=AMBIENT, noise=False)
# The compiled routes are so quick that a short run would time ngspice's start-up.
PERIODS = {"osdi": 15, "subcircuit": 3}
REPEATS = {"osdi": 3, "subcircuit": 2}
# Route, contender, peer, and the ratios that it must reach and aims at, if it has any.
ROWS = (
    ("osdi", "OSDI, self-heated", "built-in", 2.2, 1.5),
    ("osdi", "OSDI, self-heated", "VBIC, self-heated", 0.4, 0.25),
    ("subcircuit", "Subcircuit", "built-in", None, None),
    ("subcircuit", "Subcircuit, self-heated", "built-in", None, None),
    ("subcircuit", "Subcircuit, fixed ambient, no noise", "built-in", None, None),
)
Files = Mapping[str, bytes]


@dataclass(frozen=True)
class Timed:
    run: Run
    waveform: np.ndarray


def _heated(card: Card) -> Card:
    return card.set(rth=300, cth=stage_delay(card) / 3)


def _osdi_contenders(card: Card) -> dict[str, Files]:
    return {
        "OSDI, self-heated": exported(_heated(card), NGSPICE_OSDI, FROZEN),
        "built-in": {"dut.lib": built_in_subcircuit(card, "dut").encode()},
        "VBIC, self-heated": {"dut.lib": vbic_subcircuit(_heated(card), "dut").encode()},
    }


def _subcircuit_contenders(card: Card) -> dict[str, Files]:
    return {
        "Subcircuit": exported(card, NGSPICE, FROZEN),
        "Subcircuit, self-heated": exported(_heated(card), NGSPICE, FROZEN),
        "Subcircuit, fixed ambient, no noise": exported(card, NGSPICE, LEAN),
        "built-in": {"dut.lib": built_in_subcircuit(card, "dut").encode()},
    }


def _contenders(route: str, cards: Mapping[str, Card]) -> dict[str, dict[str, Files]]:
    """By card. It is empty, and says why, if the route cannot be timed here."""
    if route == "subcircuit":
        return {name: _subcircuit_contenders(card) for name, card in cards.items()}
    if ngspice_loads_osdi():
        return {name: _osdi_contenders(card) for name, card in cards.items()}
    print("Left out: OSDI, which this ngspice cannot load. Set MODELGEN_OSDI_NGSPICE to the folder of one that can")
    return {}


def _race(route: str, card: Card, contenders: Mapping[str, Files]) -> dict[str, Timed]:
    """The contenders take turns, and each one's quickest run counts. One that aborts is missing."""
    bench = chain(card, 20, PERIODS[route])
    stop, (probe,) = bench.analysis.axis[-1], bench.probes
    best: dict[str, Timed] = {}
    running = dict(contenders)
    for _ in range(REPEATS[route]):
        for title, files in list(running.items()):
            writer = NGSPICE_OSDI if "dut.osdi" in files else NGSPICE
            deck = writer.deck(bench, {device.name: "dut" for device in bench.circuit.devices}, "acct")
            # Unlike in a check, ngspice chooses its own steps.
            deck = re.sub(r"\.tran .*", f".tran {stop / PERIODS[route] / STEPS_PER_PERIOD} {stop}", deck)
            deck = after_title(deck, ONE_THREAD, f".save {probe}")
            with tempfile.TemporaryDirectory() as scratch:
                write_files(Path(scratch), {**files, "deck.cir": deck.encode()})
                try:
                    run = run_once(Path(scratch))
                    timed = Timed(run, probe_values(run.vectors, bench.analysis, [probe])[probe])
                except (RuntimeError, SimulationError):
                    del running[title]
                    continue
            if title not in best or run.processor_seconds < best[title].run.processor_seconds:
                best[title] = timed
    return best


def print_table(routes: Collection[str] = tuple(ROUTES)) -> bool:
    """Returns whether every export ran to the end, and agreed with its peer. Speed decides nothing."""
    prefer_ngspice()
    cards = transistors()
    races = {
        route: {name: _race(route, cards[name], each) for name, each in _contenders(route, cards).items()}
        for route in routes
    }
    print(f"ngspice {program_version('ngspice')}\n")
    print("| Export | Peer | Must | Aim | Time ratio | Range over the cards | Seconds | Iterations, ours / peer |")
    print("|---" * 8 + "|")
    notes, sound, worst = [], True, 0.0
    for route, title, peer, must, aim in ROWS:
        pairs = []
        for name, race in races.get(route, {}).items():
            if title not in race:
                notes.append(f"FAILED: {title} aborts on the {name} card")
                sound = False
            elif peer not in race:
                notes.append(f"{title}: the {name} card is left out of the ratio, since the peer ({peer}) aborts")
            else:
                pairs.append((race[title].run, race[peer].run))
                difference = float(np.abs(race[title].waveform - race[peer].waveform).mean() / SUPPLY)
                worst = max(worst, difference)
                if difference > AGREEMENT:
                    notes.append(f"FAILED: {title} is {difference:.1%} from its peer ({peer}) on the {name} card")
                    sound = False
        if pairs:
            ratios = [ours.processor_seconds / theirs.processor_seconds for ours, theirs in pairs]
            seconds = geometric_mean(ours.processor_seconds for ours, _ in pairs)
            iterations = " / ".join(str(sum(pair[side].iterations for pair in pairs) // len(pairs)) for side in (0, 1))
            print(
                f"| {title} | {peer} | {must or ''} | {aim or ''} | {geometric_mean(ratios):.2f} "
                f"| {min(ratios):.2f} to {max(ratios):.2f} | {seconds:.2f} | {iterations} |"
            )
    print("", *notes, f"Largest mean difference from a peer's waveform: {worst:.2%}", sep="\n")
    return sound


if __name__ == "__main__":
    if set(sys.argv[1:]) - set(ROUTES):
        sys.exit(__doc__)
    sys.exit(not print_table(sys.argv[1:] or ROUTES))
