"""The portable subcircuit on vendors' cards, and its time and size: `python -m benchmarks.portable CORPUS [COUNT]`."""

import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import modelgen as mg
from modelgen.checks.card_benches import benches_for
from modelgen.checks.excuses import reconsider
from modelgen.checks.running import run_benches
from modelgen.checks.subjects import Exports
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import LTSPICE_MODE, NGSPICE, PSPICE_MODE
from modelgen.formats.spice.library import Library
from tests.workloads.portable_subset import faults
from tests.workloads.vendor_cards import distinct_cards

TIME_LIMIT = 10  # seconds for one bench
HEATED = {"rth": 100, "cth": 1e-3}


def vendors_cards(corpus: Path, count: int) -> Iterator[tuple[str, str]]:
    """Three bipolar transistors for each diode and each MOSFET."""
    rng, few = random.Random(7), count // 5
    for source in rng.sample(distinct_cards(corpus / "cards"), count - 2 * few):
        yield "gummel_poon", f"{source.file}:{source.name}"
    for model, kind, file in (("diode", "d", "diodes/standard.dio"), ("vdmos", "vdmos", "mosfets/standard.mos")):
        names = [each.name for each in Library(corpus / file).models if each.kind == kind]
        yield from ((model, f"{corpus / file}:{name}@1") for name in rng.sample(names, few))


def code_lines(text: str) -> int:
    return sum(bool(line) and line[0] != "*" for line in text.splitlines())


def judge(card: mg.Card) -> tuple[str, int, list[str]]:
    """The card's verdict on `check`'s benches in both modes, its lines, and each bench that did not pass."""
    files, benches = Exports(card, "spice", ExportOptions()), {bench.name: bench for bench in benches_for(card)}
    routes, text = {route.name: route for route in (PSPICE_MODE, LTSPICE_MODE)}, files.declaration()[1]
    verdicts, notes = {"fail" if faults(text) else "pass"}, faults(text)
    for row in run_benches(list(benches.values()), "card", dict.fromkeys(routes.values(), files), TIME_LIMIT, False):
        if row.verdict == "fail" and row.simulator in routes:
            row = reconsider(row, benches[row.bench], routes[row.simulator], files, TIME_LIMIT)
        if row.verdict in ("fail", "warning"):
            verdicts.add(row.verdict if row.simulator in routes else "no reference")
            notes.append(f"{row.verdict} {row.bench} {row.simulator} {row.error} {row.note[:80]}")
    return (
        next(each for each in ("fail", "no reference", "warning", "pass") if each in verdicts),
        code_lines(text),
        notes,
    )


def time_ratio(card: mg.Card) -> float:
    """Of ngspice's runs of the benches that both forms take, the portable one over the ngspice subcircuit."""
    seconds = dict.fromkeys((PSPICE_MODE, NGSPICE), 0.0)
    files = {route: Exports(card, route.target, ExportOptions(freeze=True)) for route in seconds}
    for bench in benches_for(card):
        subjects = {route: each.subject(bench) for route, each in files.items()}
        if isinstance(bench.analysis, mg.HarmonicBalance) or str in map(type, subjects.values()):
            continue
        for route, subject in subjects.items():
            with tempfile.TemporaryDirectory() as folder:
                start = time.perf_counter()
                route.run(subject.bench, subject.names, subject.files, Path(folder))
                seconds[route] += time.perf_counter() - start
    return seconds[PSPICE_MODE] / seconds[NGSPICE]


def _trial(model: str, source: str) -> tuple[str, int, list[str]]:
    try:
        return judge(mg.load(model, source, HEATED))
    except mg.InputError as error:
        return "refused", 0, [error.cause]


def main(corpus: str, count: str = "50") -> None:
    tally, lines = Counter[tuple[str, str]](), dict[str, list[int]]()
    cards = list(vendors_cards(Path(corpus), int(count)))[::-1]
    with ProcessPoolExecutor(2) as pool:
        results = pool.map(_trial, *zip(*cards, strict=True))
        for (model, source), (verdict, size, notes) in zip(cards, results, strict=True):
            tally[model, verdict] += 1
            lines.setdefault(model, []).extend([size] if size else [])
            print(Path(source).name, verdict, f"{size} lines", *notes, sep="; ", flush=True)
    for (model, verdict), number in sorted(tally.items()):
        print(f"{model}: {number} {verdict}")
    print(*(f"{model}: {min(sizes)} to {max(sizes)} lines" for model, sizes in lines.items() if sizes), sep="\n")
    for model, name in (("gummel_poon", "gaas_hbt"), ("hbt_gummel", "algaas_3x30"), ("hbv", "uva_nrl_1174")):
        print(f"{name}: {time_ratio(mg.load(model, name)):.1f} times the ngspice subcircuit's time")


if __name__ == "__main__":
    main(*sys.argv[1:])
