"""One case of a user's deck, run in ngspice with its parts held at chosen temperatures."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.errors import InputError, SimulationError, TimeLimitError
from modelgen.formats.spice.assignments import read_number
from modelgen.studies.circuit.deck.cases import DeckCase
from modelgen.studies.circuit.deck.dissipators import PART, Dissipator, dissipators
from modelgen.studies.circuit.deck.session import converse, listing, refuse_complaints
from modelgen.studies.circuit.deck.staging import StagedDeck
from modelgen.studies.circuit.deck.stimuli import held_after
from modelgen.studies.circuit.heat.recording import RecordedPowers
from modelgen.studies.circuit.heat.sensors import Definitions, is_addressable, with_sensors

_RAW, _REFUSAL = "run.raw", "no such parameter"
# A sensor's current must converge too, which round-off beside a large capacitor can prevent at the usual 1 pA.
_EASINGS = ((), ("abstol=1e-9",), ("abstol=1e-6",), ("abstol=1e-6", "method=gear"))


@dataclass(frozen=True)
class Runner:
    folder: Path
    time_limit: float
    on_run: Callable[[], None]


class HeldCircuit:
    """Call `heat` once, with the parts that were chosen from `known`."""

    def __init__(self, deck: StagedDeck, case: DeckCase, runner: Runner) -> None:
        self.deck, self.case, self.runner = deck.extended(case.lines), case, runner
        self.flat = listing(self.deck.extended([case.analysis]), runner.folder, runner.time_limit)
        definitions = Definitions(self.deck)
        self.known = [definitions.with_copies(each) for each in dissipators(self.flat)]
        self.analysis = next(line for line in self.flat if line.split()[0] == f".{case.kind}").split()
        if case.kind == "tran" and self.analysis[2:] and (stop := read_number(self.analysis[2])):
            self.deck = self.deck.edited(partial(held_after, stop.value))
        self.seconds = 0.0  # that the last run took
        self._easing = 0

    def heat(self, parts: Sequence[Dissipator]) -> None:
        self.parts = parts
        self._sensed = with_sensors(self.deck, parts, self.flat)
        devices = [each for each in self.known if each.flat_name and is_addressable(each)]
        by_path = {each.path: each for each in devices}
        inside = [
            [d for d in devices if part.holds(d)] if part.letter == PART else [by_path[part.path]] for part in parts
        ]
        self.ambient, takes_temperature = self._ask({_kind(each): each for group in inside for each in group})
        self._held = [[each for each in group if takes_temperature[_kind(each)]] for group in inside]
        self.unheld = [each.path for group in inside for each in group if not takes_temperature[_kind(each)]]
        self.unheld += [part.path for part, group in zip(parts, inside, strict=True) if not group]
        self.surroundings = np.array([self._surroundings(part) for part in parts])
        paths = "|".join(re.escape(each.flat_name) for group in self._held for each in group)
        altered = re.compile(rf"(?i)alter\s+@?({paths})[\s\[]+d?temp\b")
        if command := next(filter(altered.match, self.case.commands), None):
            raise InputError(f"`{command}` sets the temperature of a heated part", "remove it", str(self.deck.path))

    def _surroundings(self, part: Dissipator) -> float:
        """In K: what it would be at with no power."""
        own = part.values.get("temp")
        return self.ambient + part.values.get("dtemp", 0.0) if own is None else own + ZERO_CELSIUS

    def _ask(self, samples: dict[tuple[str, str], Dissipator]) -> tuple[float, dict[tuple[str, str], bool]]:
        """The ambient that ngspice arrives at, and which kinds of device it lets be held at a temperature."""

        def said(*commands: str) -> str:
            return converse(self.deck, self.runner.folder, commands, self.runner.time_limit)

        trials = {kind: f"alter @{each.flat_name}[temp] = 27" for kind, each in samples.items()}
        log = said(*self.case.commands, *trials.values(), "stop after 1", "tran 1e-9 1e-8 uic")
        if not (found := re.search(r"at TEMP = (\S+)", log)):
            refuse_complaints(self.deck, log)
            raise SimulationError("ngspice did not start an analysis")
        takes = {kind: _REFUSAL not in log or _REFUSAL not in said(trial) for kind, trial in trials.items()}
        return float(found[1]) + ZERO_CELSIUS, takes

    def run(
        self, rises: np.ndarray, analysis: str, commands: Sequence[str] = (), also: Sequence[Dissipator] = ()
    ) -> RecordedPowers:
        """The recording has the heated parts, and then those of `also`."""
        deck, sensors = with_sensors(self.deck, [*self.parts, *also], self.flat) if also else self._sensed
        celsius = self.surroundings + rises - ZERO_CELSIUS
        holds = [
            f"alter @{each.flat_name}[temp] = {degrees:.12g}"
            for group, degrees in zip(self._held, celsius, strict=True)
            for each in group
        ]
        saves = [f"save {' '.join(sensor.vectors)}" for sensor in sensors]
        given, failures = [*self.case.commands, *holds, *commands], []
        for easing in range(self._easing, len(_EASINGS)):
            eased = [f"option {each}" for each in _EASINGS[easing]]
            try:
                self._run(deck, analysis, [*given, *eased, *saves])
            except TimeLimitError:
                raise
            except SimulationError as error:
                failures.append(error)
            else:
                self._easing = easing
                return RecordedPowers(self.runner.folder / _RAW, sensors)
        raise failures[0]

    def _run(self, deck: StagedDeck, analysis: str, commands: list[str]) -> None:
        self.runner.on_run()
        (self.runner.folder / _RAW).unlink(missing_ok=True)
        began = time.monotonic()
        log = converse(
            deck.extended([analysis]), self.runner.folder, [*commands, f"run {_RAW}"], self.runner.time_limit
        )
        self.seconds = time.monotonic() - began
        refuse_complaints(deck, log)


def _kind(device: Dissipator) -> tuple[str, str]:
    return device.flat_name[0], device.model
