"""Tests whatever stays settable in a file at other values than the card's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from modelgen.checks.excuses import reconsider
from modelgen.checks.outcome import Outcome
from modelgen.checks.running import run_benches
from modelgen.checks.subjects import Subjects, at_ambient
from modelgen.checks.variations import variations, varied_benches
from modelgen.compiler.routes import Route
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.simulation.benches.ranges import breakdown_benches
from modelgen.simulation.circuits.bench import Bench


def check_other_values(
    card: Card, label: str, exports: Mapping[Route, Subjects], time_limit: float
) -> Iterator[Outcome]:
    """One row for each variation and route: its worst bench, or else each that did not pass."""
    offered = {route: (files.offered(), files.fixed_ambient) for route, files in exports.items()}
    for settable, ambient in dict.fromkeys(offered.values()):
        alike = {route: files for route, files in exports.items() if offered[route] == (settable, ambient)}
        found = variations(card, settable)
        if found.idle:
            note = f"no value of {', '.join(found.idle)} was found that changes a bench"
            yield from (Outcome(label, "other_values", route.name, "not applicable", note=note) for route in alike)
        if found.refused:
            note = f"the model did not work at the other values of {', '.join(found.refused)} that were tried"
            yield from (Outcome(label, "other_values", route.name, "not applicable", note=note) for route in alike)
        for number, values in enumerate(found.values, 1):
            name = f"other_values_{number}"
            try:
                far = breakdown_benches(card) if values is max(found.values, key=len) else []
                benches = at_ambient(list(varied_benches(card, values, name, far)), ambient)
            except (ConvergenceError, InputError) as error:
                note = f"the model does not work at these values: {error}"
                yield Outcome(label, name, "reference", "not run", note=note)
                continue
            yield from _check_variation(benches, values, name, label, alike, time_limit)


def _check_variation(
    benches: Sequence[Bench],
    values: dict[str, float],
    name: str,
    label: str,
    exports: Mapping[Route, Subjects],
    time_limit: float,
) -> Iterator[Outcome]:
    """These values are not the user's, so it is no failure if the model itself does not work at them."""
    by_name = {bench.name: bench for bench in benches}
    outcomes = list(run_benches(list(benches), label, exports, time_limit))
    yield from (replace(each, verdict="not run") for each in outcomes if each.simulator == "reference")
    listed = " ".join(f"{key}={value:g}" for key, value in list(values.items())[:8])
    changes = f"with {listed}{' and more, as in the deck' if len(values) > 8 else ''}"
    for route, files in exports.items():
        own = [each for each in outcomes if each.simulator == route.name]
        failures = [each for each in own if each.verdict == "fail"]
        for each in failures:
            judged = reconsider(each, by_name[each.bench], route, files, time_limit)
            yield replace(judged, note="; ".join(filter(None, (judged.note, changes))))
        if own and not failures:
            worst = max(own, key=lambda each: each.share_of_limit)
            yield replace(worst, bench=name, curves=None, note="" if worst.verdict == "pass" else worst.note)
