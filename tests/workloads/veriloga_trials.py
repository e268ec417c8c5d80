"""Reads, solves and exports a Verilog-A model, in a process of its own and with a time limit."""

import multiprocessing
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from pathlib import Path

from modelgen.checks.card_benches import benches_for
from modelgen.checks.cold_start import check_cold_starts
from modelgen.checks.compare import Reference
from modelgen.checks.excuses import is_bistable
from modelgen.checks.original import ORIGINAL, REWRITTEN, OriginalFile
from modelgen.checks.outcome import Outcome
from modelgen.checks.running import run_one
from modelgen.checks.subjects import Exports, Subjects
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE, VACASK, Route
from modelgen.core.card import Card
from modelgen.core.errors import InputError, ModelgenError
from modelgen.models.catalog import load
from modelgen.simulation.circuits.analyses import HarmonicBalance, Noise, Sweep, Transient
from modelgen.simulation.solver.solve import follow_sweep

MODEL_LIMIT, RUN_LIMIT = 240.0, 20.0  # seconds, for a model and for one run of a simulator
COLUMNS = ("Read", "Reference", "Verilog-A export", "Subcircuit", "Cold starts")


@dataclass(frozen=True)
class Public:
    """`card` is one of the repository's examples. `values` switch self-heating on, or replace unusable defaults."""

    file: str
    card: str | None = None
    values: Mapping[str, float] = field(default_factory=dict)

    def path(self, folder: Path) -> Path:
        family, name = self.file.split("/")
        return folder / "code" / family / "vacode" / name

    def load(self, folder: Path) -> Card:
        return load(str(self.path(folder)), self.card and f"{folder / 'examples'}/{self.card}").set(self.values)


def _run(route: Route, files: Subjects, reference: Reference) -> Outcome:
    subject = files.subject(reference.bench)
    if isinstance(subject, str):
        raise InputError(subject)
    return run_one(route, subject, reference, "public", RUN_LIMIT, keep_failure=False)


def _against_original(original: OriginalFile, reference: Reference) -> Outcome:
    """Where a model has two solutions, a sweep stays on one. So the reference then follows the sweep too."""
    outcome, bench = _run(ORIGINAL, original, reference), reference.bench
    if outcome.verdict == "pass" or not is_bistable(reference, outcome):
        return outcome
    assert isinstance(bench.analysis, Sweep)
    followed = follow_sweep(bench.circuit, bench.analysis)
    outcome = _run(ORIGINAL, original, replace(reference, values={probe: followed[probe] for probe in bench.probes}))
    return replace(outcome, note="two solutions")


def _worst(outcomes: list[Outcome], references: list[Reference]) -> str:
    """The largest error in DC and AC, and that in noise."""
    if failed := [each for each in outcomes if each.verdict != "pass"]:
        worst = max(failed, key=lambda each: each.share_of_limit)
        cause = f"{worst.error:.0e}" if worst.error else worst.note
        return f"**no**: {len(failed)} of {len(outcomes)} benches ({worst.bench}: {cause})"
    is_noise = [isinstance(reference.bench.analysis, Noise) for reference in references]
    groups = (
        [each.error or 0 for each, noise in zip(outcomes, is_noise, strict=True) if noise == kind] for kind in (0, 1)
    )
    return " / ".join(f"{max(errors):.0e}" for errors in groups if errors)


def cells(model: Public, folder: Path) -> Iterator[str]:
    """One for each of COLUMNS, until one stops the rest."""
    card = model.load(folder)
    yield "yes"
    assert card.device.original
    original = OriginalFile(card, card.device.original)
    benches = [bench for bench in benches_for(card) if not isinstance(bench.analysis, Transient | HarmonicBalance)]
    references = list(map(Reference.solve, benches))
    outcomes = [_against_original(original, reference) for reference in references]
    remarks = {"delay": "all-pass", "rewritten": REWRITTEN, "two solutions": "two solutions"}
    said = [remark for remark, sign in remarks.items() if any(sign in each.note for each in outcomes)]
    yield _worst(outcomes, references) + "".join(f" ({remark})" for remark in said)
    # The exports are held to the original's own numbers, except where it gave none or has a delay that they lack.
    standards = [
        replace(reference, values=outcome.curves.found)
        if outcome.curves and "all-pass" not in outcome.note
        else reference
        for reference, outcome in zip(references, outcomes, strict=True)
    ]
    for route in (VACASK, NGSPICE):
        files = Exports(card, route.target, ExportOptions())
        yield _worst([_run(route, files, standard) for standard in standards], references)
    verdicts = [each.verdict for each in check_cold_starts(card, "public", files, RUN_LIMIT, keep_failures=False)]
    yield f"{'' if set(verdicts) == {'pass'} else '**no**: '}{verdicts.count('pass')} of {len(verdicts)}"


def _send_cells(model: Public, folder: Path, pipe: Connection) -> None:
    try:
        for cell in cells(model, folder):
            pipe.send(cell)
    except ModelgenError as error:
        pipe.send("**no**: " + str(error).splitlines()[0].replace(f"{model.path(folder).parent}/", ""))


def row(model: Public, folder: Path) -> list[str]:
    ours, theirs = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.Process(target=_send_cells, args=(model, folder, theirs))
    process.start()
    theirs.close()
    found, deadline = list[str](), time.monotonic() + MODEL_LIMIT
    try:
        while ours.poll(max(deadline - time.monotonic(), 0)):
            found.append(ours.recv())
        found.append(f"**no**: stopped after {MODEL_LIMIT:g} s")
        process.kill()
    except EOFError:
        process.join()
        found += ["**no**: crashed"] * bool(process.exitcode)
    return (found + ["-"] * len(COLUMNS))[: len(COLUMNS)]
