"""Checks NAME.mod: its values as they read back, and its results in ngspice's own device."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from modelgen.checks.built_in import compare_in_ngspice, native_bench
from modelgen.checks.outcome import Outcome
from modelgen.compiler.backends.plain_card import PLAIN_CARD
from modelgen.compiler.backends.plain_card.line_values import held_part, model_statement, native_device, plain_card
from modelgen.compiler.backends.plain_card.mod_file import require_plain_form
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.core.files import read_text
from modelgen.models.catalog import load
from modelgen.simulation.benches.native import AMBIENTS
from modelgen.simulation.circuits.analyses import Analysis, OperatingPoint

PARTY = PLAIN_CARD.name
_ROUNDING = 1e-10


def check_plain_card(
    card: Card, label: str, stored: Path | None, in_ngspice: bool, time_limit: float
) -> Iterator[Outcome]:
    """With no `stored` file, nobody relies on the line yet, so a difference in ngspice's device is a warning."""
    try:
        require_plain_form(card, label)
        native, held, plain = native_device(card), held_part(card), plain_card(card)
    except (InputError, ConvergenceError) as error:
        yield Outcome(label, "all", PARTY, "fail" if stored else "not applicable", note=str(error))
        return
    text = read_text(stored) if stored else _statement(plain, label)
    yield (values := _read_back(plain, label, stored, text))
    if not in_ngspice:
        yield Outcome(label, "all", PARTY, "not run", note="it takes ngspice")
    if not in_ngspice or values.verdict == "fail":
        return

    runs: list[tuple[str, Card, Analysis, float, str]] = [
        (f"card_dc_{name}", held, OperatingPoint(), kelvin, text) for name, kelvin in AMBIENTS.items()
    ]
    exact = held.set(native.exact_in_ac)
    in_ac = text if exact.values == held.values else _statement(plain_card(exact), label)
    runs.append(("card_ac", exact, native.ac, AMBIENTS["27c"], in_ac))
    for name, reference, analysis, kelvin, statement in runs:
        bench = native_bench(name, native, reference, analysis, kelvin)
        outcome = replace(compare_in_ngspice(bench, native, statement, label, label, time_limit), simulator=PARTY)
        if outcome.verdict == "fail":
            note = f"ngspice's own {native.noun} gives another result for the .model line of --to card"
            outcome = replace(outcome, verdict="fail" if stored else "warning", note=note)
        yield replace(outcome, verdict="fail") if stored and outcome.verdict == "not run" else outcome


def _statement(plain: Card, name: str) -> str:
    return "\n".join([*model_statement(plain, name), ""])


def _read_back(plain: Card, label: str, stored: Path | None, text: str) -> Outcome:
    """This also covers the values that no bench shows, such as those of noise."""
    row = Outcome(label, "card_values", PARTY, "fail")
    if (count := sum(line.strip()[:1] not in ("", "*", "+") for line in text.splitlines())) != 1:
        return replace(row, note=f"the file has {count} statements, not one .model line")
    with tempfile.TemporaryDirectory(prefix="modelgen-") as folder:
        written = Path(folder, "card.mod")
        written.write_text(text, encoding="utf-8")
        try:
            found = load(plain.device, f"{stored or written}:{label}")
        except InputError as error:
            return replace(row, note=str(error))
    wrong = [
        f"{name} is {found.values[name]:.12g}, not {value:.12g}"
        for name, value in plain.values.items()
        if not math.isclose(found.values[name], value, rel_tol=_ROUNDING)
        or (found.definitions[name] is None) != (plain.definitions[name] is None)
    ]
    return replace(row, note="; ".join(wrong)) if wrong else replace(row, verdict="pass")
