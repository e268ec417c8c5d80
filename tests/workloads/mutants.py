"""Damages an exported file at random, and judges whether `check` catches it."""

import random
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modelgen.checks.card_benches import benches_for
from modelgen.checks.compare import Reference
from modelgen.checks.running import run_one
from modelgen.checks.subjects import Exports
from modelgen.checks.variations import variations, varied_benches
from modelgen.compiler.export import export
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import VACASK, Route
from modelgen.core.card import Card
from modelgen.core.errors import InputError, SimulationError
from modelgen.simulation.circuits.analyses import AC, Noise, Sweep
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.drivers.openvaf import compile_as_written

CAUGHT, MISSED, HARMLESS, BROKEN = "caught", "missed", "changes no result", "does not compile"
CHANGE = 1e-4  # of a result
_CIRCUITS, _TIME_LIMIT = 40, 10
_DAMAGE: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r" \+ ", " - "),
    (r" - ", " + "),
    (r" \* ", " / "),
    (r" / ", " * "),
    (r"(?<![\w.`/] )(?<![\w.`])[a-z_]\w* \* ", ""),
    (r" [<>]=? ", lambda found: " < " if ">" in found[0] else " > "),
    (r"(?<![\w.])\d+\.\d+(?:e[-+]?\d+)?", lambda found: repr(1.1 * float(found[0]) or 0.1)),
    (r"(?<=<\+ )[^;]*(?=;)", "0.0"),
)


@dataclass(frozen=True)
class Mutant:
    text: str
    change: str


def mutants(text: str, seed: int) -> Iterator[Mutant]:
    """Each has one change outside the comments, at a place drawn evenly from all that there are."""
    code = re.sub(r"//.*|^\*.*|\(\*.*?\*\)", lambda found: "#" * len(found[0]), text, flags=re.MULTILINE)
    places = [(found, new) for pattern, new in _DAMAGE for found in re.finditer(pattern, code)]
    random.Random(seed).shuffle(places)
    for found, new in places:
        put = new if isinstance(new, str) else new(found)
        before = text[text.rfind("\n", 0, found.start()) + 1 : found.start()].lstrip()[-70:]
        after = text[found.end() :].partition("\n")[0][:30]
        yield Mutant(text[: found.start()] + put + text[found.end() :], f"{before}[{found[0]}=>{put}]{after}")


class Trial:
    """One card's file for one route. The references are solved once, for all its mutants."""

    def __init__(self, card: Card, route: Route, folder: Path) -> None:
        self._card, self._route, self._folder = card, route, folder
        (self._path,) = export(card, folder, to=[route.target])
        self.text = self._path.read_text(encoding="utf-8")
        settable = self._exports().settable
        benches = benches_for(card)
        for number, values in enumerate(variations(card, settable).values):
            benches += varied_benches(card, values, f"other_values_{number}")
        benches.sort(key=lambda bench: not isinstance(bench.analysis, Sweep | AC | Noise))
        self._references = [Reference.solve(bench) for bench in benches]
        self._circuits = list(_random_benches(card, settable, random.Random(1)))
        self._sound = list(self._results())
        if self._is_caught():
            raise SimulationError("the check fails on the sound file")

    def judge(self, text: str) -> str:
        self._path.write_text(text, encoding="utf-8")
        if self._route is VACASK:
            try:
                compile_as_written(text)
            except SimulationError:
                return BROKEN
        if self._is_caught():
            return CAUGHT
        for sound, found in zip(self._sound, self._results(), strict=True):
            if sound is not None and (found is None or _differ(sound, found)):
                return MISSED
        return HARMLESS

    def _exports(self) -> Exports:
        return Exports(self._card, self._route.target, ExportOptions(), self._folder)

    def _is_caught(self) -> bool:
        exports = self._exports()
        subjects = ((exports.subject(reference.bench), reference) for reference in self._references)
        return any(
            run_one(self._route, subject, reference, "mutant", _TIME_LIMIT, keep_failure=False).verdict == "fail"
            for subject, reference in subjects
            if not isinstance(subject, str)
        )

    def _results(self) -> Iterator[dict[str, np.ndarray] | None]:
        files = {self._path.name: self._path.read_bytes()}
        for bench in self._circuits:
            with tempfile.TemporaryDirectory() as scratch:
                try:
                    yield self._route.run(bench, {"x": self._path.stem}, files, Path(scratch), _TIME_LIMIT)
                except SimulationError:
                    yield None


def _differ(sound: dict[str, np.ndarray], found: dict[str, np.ndarray]) -> bool:
    floors = {"i": 1e-12, "v": 1e-7, "n": 1e-30}
    return not all(np.allclose(found[probe], sound[probe], CHANGE, floors[probe[0]]) for probe in sound)


def _random_benches(card: Card, settable: set[str], rng: random.Random) -> Iterator[Bench]:
    """Nothing here is one of the check's benches: the values, bias, loads and ambient are all drawn afresh."""
    pins, recipes = card.device.electrical_pins, card.device.recipes
    on = recipes.trial_values(card) if recipes.trial_values else {}
    for number in range(_CIRCUITS):
        values = {}
        for name in sorted(settable):
            if rng.random() < 0.5:
                choices, size = card.parameters[name].choices, card.values[name] or on.get(name, 0)
                values[name] = rng.choice(choices) if choices else size * rng.uniform(0.85, 1.15)
        values = {name: value for name, value in values.items() if card.parameters[name].allows(value)}
        if recipes.trial_corrections:
            values |= recipes.trial_corrections(card.values | values)
        circuit, nodes = Circuit(rng.uniform(230, 420)), [f"p{index}" for index in range(len(pins))]
        for index, node in enumerate(nodes):
            circuit.voltage(f"v{index}", f"s{index}", "0", rng.uniform(-3, 3), ac=index == number % len(pins))
            circuit.resistor(f"r{index}", f"s{index}", node, 10 ** rng.uniform(2, 3.5))
        try:
            circuit.device("x", card, [*nodes, "dt"], **values)
        except InputError:
            continue
        currents = [f"i(v{index})" for index in range(len(pins))]
        yield Bench("dc", circuit, Sweep(f"v{number % len(pins)}", -5, 5, 20), [*currents, "v(dt)"])
        yield Bench("ac", circuit, AC(1e4, 7, 1), currents)
        yield Bench("noise", circuit, Noise("p0", 10, 9, 1), ["noise"])
