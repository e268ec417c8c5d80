"""`python -m benchmarks.compiled [VA-MODELS] [--instructions]` times our OSDI beside ngspice's devices and OpenVAF's.

VA-MODELS is a copy of github.com/dwarning/VA-Models. Counting instructions takes valgrind.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

import modelgen as mg
from benchmarks.public_models import MAIN
from benchmarks.simulators import AGREEMENT
from benchmarks.timing import Run, run_once
from modelgen.compiler.export import generate
from modelgen.compiler.program import ExportOptions
from modelgen.core.card import Card
from modelgen.simulation.drivers import openvaf
from modelgen.simulation.drivers.process import require
from tests.workloads.cards import built_in_subcircuit, vbic_subcircuit
from tests.workloads.netlists import ONE_THREAD, after_title, prefer_ngspice, with_exports, write_files

HEAT = {"rth": 300, "cth": 1e-9, "tnom": 27}
CHAIN_CARD = (
    ".model ref npn is=2e-17 bf=120 br=3 vaf=45 ikf=0.06 ikr=0.02 ise=3e-15 ne=1.8 rb=14 re=1.1 rc=7 cje=1.4e-13 "
    "cjc=6e-14 tf=9e-12 tr=2e-10 xtb=0.7"
)
# Each public circuit's transient, made long enough to time, and the node to compare.
PUBLIC = {"rca3040.cir": (".tran 0.1n 1u", "v(16)"), "fourbitadder.cir": (".tran 0.1n 100n", "v(9)")}
REPEATS = 5
Files = Mapping[str, bytes]


def chain(stages: int = 20) -> str:
    lines = ["Switching inverters", CHAIN_CARD, "Vcc p 0 3", "Vin n0 0 pulse(0 3 1n .2n .2n 4n 10n)"]
    lines += [f"Rb{n} n{n} b{n} 5k\nRc{n} p n{n + 1} 1k\nQ{n} n{n + 1} b{n} 0 0 ref" for n in range(stages)]
    return "\n".join([*lines, ".save v(n4)", ".tran 20p 300n", ""])


def decks() -> Iterator[tuple[str, str]]:
    yield "chain", chain()
    for name, (analysis, probe) in PUBLIC.items() if os.environ.get("MODELGEN_CORPUS") else ():
        text = Path(os.environ["MODELGEN_CORPUS"], "circuits", name).read_text()
        yield (
            name,
            re.sub(r"(?im)^\.(ac|dc|tran|print|plot|save|options|end)\b.*", "", text) + f".save {probe}\n{analysis}\n",
        )


def around(module: str, library: bytes, card: Card, name: str) -> Files:
    """A subcircuit for a module that OpenVAF compiled."""
    values = " ".join(f"{card.device.source_names.get(key, key)}={card.values[key]!r}" for key in card.entries)
    nodes = " ".join(card.device.pins)
    model = f".model built {module} {values}"
    lines = f".subckt {name} {nodes}", f"N1 {nodes} built", model, ".ends"
    return {f"{name}.osdi": library, f"{name}.lib": "\n".join(lines).encode() + b"\n"}


def ours(card: Card, name: str, freeze: bool) -> Files:
    files = generate(card, "osdi", ExportOptions(name, freeze))
    return {file: content for file, content in files.items() if not file.endswith(".c")}


def contenders(card: Card, name: str) -> dict[str, Files]:
    (module,) = generate(card, "veriloga", ExportOptions(name, freeze=True)).values()
    return {
        "frozen": ours(card, name, True),
        "general": ours(card, name, False),
        "OpenVAF": ours(card, name, True) | {f"{name}.osdi": openvaf.compile_as_written(module.decode())},
        "built-in": {f"{name}.lib": built_in_subcircuit(card, name).encode()},
        "VBIC": {f"{name}.lib": vbic_subcircuit(card, name).encode()},
    }


def instructions(folder: Path) -> int:
    command = [
        "valgrind",
        "--tool=cachegrind",
        "--cache-sim=no",
        "--trace-children=yes",
        require("ngspice"),
        "-n",
        "-b",
    ]
    said = subprocess.run(
        [*command, "-r", "counted.raw", "deck.cir"], cwd=folder, capture_output=True, text=True
    ).stderr
    return max(int(count.replace(",", "")) for count in re.findall(r"I +refs: +([\d,]+)", said))


def race(deck: str, model: str, entrants: Mapping[str, Files], scratch: Path, pins: int = 5) -> dict[str, Run]:
    """They take turns, and each one's quickest run counts."""
    for title, files in entrants.items():
        text = after_title(with_exports(deck, [model], files), ONE_THREAD, ".options acct") + ".end\n"
        text = text if pins == 5 else re.sub(r" heat_\S+", "", text)
        write_files(scratch / title, {**files, "deck.cir": text.encode()})
    rounds: dict[str, list[Run]] = {title: [] for title in entrants}
    for _ in range(REPEATS):
        for title, runs in list(rounds.items()):
            try:
                runs.append(run_once(scratch / title))
            except RuntimeError:
                print(f"{title} aborts")
                del rounds[title]
    return {title: min(runs, key=lambda run: run.processor_seconds) for title, runs in rounds.items()}


def report(work: str, pairs: list[tuple[str, str]], runs: Mapping[str, Run], scratch: Path) -> bool:
    """Returns whether the waveforms agree."""
    countable = runs.keys() - {"OpenVAF"}  # whose code may use instructions that valgrind lacks
    counts = {title: instructions(scratch / title) for title in countable} if "--instructions" in sys.argv else {}
    agreed = True
    for one, other in (pair for pair in pairs if set(pair) <= runs.keys()):
        (time, wave), (other_time, other_wave) = (runs[each].vectors.values() for each in (one, other))
        even = np.linspace(0, time[-1], 20_000)
        apart = (
            np.abs(np.interp(even, time, wave) - np.interp(even, other_time, other_wave)).mean() / np.abs(wave).max()
        )
        counted = f"{counts[one] / counts[other]:.2f}" if other in counts else ""
        ratio, iterations = (
            getattr(runs[one], n) / getattr(runs[other], n) for n in ("processor_seconds", "iterations")
        )
        print(f"| {work} | {one} over {other} | {ratio:.2f} | {counted} | {iterations:.2f} | {apart:.1e} |", flush=True)
        agreed &= bool(apart < AGREEMENT) or other == "VBIC"  # whose equations are not the same
    return agreed and all(one in runs for one, _ in pairs)


def export_seconds(flags: list[str], folder: Path) -> float:
    command = [
        sys.executable,
        "-m",
        "modelgen",
        "export",
        "gummel_poon",
        "--card",
        "gaas_hbt",
        *flags,
        "-o",
        folder,
    ]
    times = []
    for _ in range(3):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


def main(scratch: Path, public_models: list[str]) -> bool:
    print("| Work | Ratio | Time | Instructions | Iterations | Waveforms apart |\n" + "|---" * 6 + "|")
    pairs, sound = [("frozen", "built-in"), ("general", "built-in"), ("frozen", "OpenVAF"), ("frozen", "VBIC")], True
    for work, deck in decks():
        (scratch / work).mkdir()
        (scratch / work / "cards.lib").write_text(deck)
        model = re.findall(r"(?im)^\.model (\w+) npn", deck)[0].lower()
        card = mg.load("gummel_poon", f"{scratch / work}/cards.lib:{model}", HEAT)
        runs = race(deck, model, contenders(card, f"export_{model}"), scratch / work)
        sound &= report(work, pairs, runs, scratch / work)
    for folder, public in ((Path(folder), public) for folder in public_models for public in MAIN[:2]):
        card, source = public.load(folder), public.path(folder)
        built = scratch / "original.osdi"
        subprocess.run([require("openvaf-r"), source, "-o", built], check=True, capture_output=True)
        original = around(card.device.original.module, built.read_bytes(), card, "export_ref")
        runs = race(
            chain(),
            "ref",
            {"general": ours(card, "export_ref", False), "OpenVAF": original},
            scratch / source.stem,
            len(card.device.pins),
        )
        sound &= report(source.name, [("general", "OpenVAF")], runs, scratch / source.stem)
    own = export_seconds(["--to", "osdi"], scratch)
    for title, flags in (("the default export", []), ("the subcircuit alone", ["--to", "ngspice"])):
        print(f"An export with its compile takes {own / export_seconds(flags, scratch):.2f} times {title}.")
    return sound


if __name__ == "__main__":
    prefer_ngspice()
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not main(Path(temporary), [word for word in sys.argv[1:] if not word.startswith("--")]))
