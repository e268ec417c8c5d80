"""Runs the Verilog-A that a device was read from, so that a compiler which is not ours proves the reader."""

import copy
import math
import re
import tempfile
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from modelgen.checks.compare import CURRENT_FLOOR, Reference
from modelgen.checks.outcome import Outcome
from modelgen.checks.subjects import Subject
from modelgen.compiler.routes import VACASK, Route
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, SimulationError
from modelgen.core.ir.device import Original
from modelgen.core.ir.equations import Role
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.simulation.circuits.analyses import AC, Noise, Sweep
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import DeviceInstance
from modelgen.simulation.drivers import openvaf, vacask
from modelgen.simulation.drivers.sampling import Vectors
from modelgen.simulation.solver.numeric_device import bind

_LIBRARY = "original.osdi"
REWRITTEN = "agrees once the original is written round OpenVAF's faults with $limit and with charges on noise nodes"
_OUTPUTS = re.compile(r"\*\)\s*(?:real|integer)\s([^;]*);")  # these share the parameters' names in VACASK
_STEPS = (5e-4, 2e-3)  # V: for a sharp curve, and for a noisy one
_ROUND_OFF = 1e-12  # A
_SHORT_DELAY = 0.1  # rad: the all-pass is then within 2e-8 of a true delay


@dataclass(frozen=True)
class _OriginalRoute(Route):
    def deck(self, bench: Bench, names: Mapping[str, str], options: str | None = None) -> str:
        return vacask.write_deck(bench, names, [_LIBRARY], options)


ORIGINAL = _OriginalRoute("original", VACASK.target, VACASK.programs)


def has_node(card: Card, role: Role) -> bool:
    """Among those that the card's values leave."""
    return any(node.role is role for node in bind(card).structure.equations.nodes)


class OriginalFile:
    """Raises SimulationError if OpenVAF cannot compile it."""

    fixed_ambient: float | None = None

    def __init__(self, card: Card, original: Original) -> None:
        self._card, self._original = card, original
        source = card.device.files[0], original.defines, original.include_folders
        self._text = text = openvaf.expand(*source)
        own = {name: card.device.source_names.get(name, name) for name in card.parameters if name != MULTIPLICITY.name}
        # VACASK ignores letter case, and has modules of its own. Only a name that clashes is changed in the text.
        outputs = {word for listed in _OUTPUTS.findall(text) for word in re.findall(r"\w+", listed)}
        uses = Counter(name.lower() for name in {*own.values(), *outputs})
        clashing = [name for name in own.values() if uses[name.lower()] > 1]
        if original.module.lower() in vacask.OWN_MODULES:
            clashing.append(original.module)
        changed = {name: f"{name}__{number}" for number, name in enumerate(clashing)}
        self._module = changed.get(original.module, original.module)
        self._names = {name: changed.get(word, word) for name, word in own.items()} | {MULTIPLICITY.name: "$mfactor"}
        for name, declared in card.parameters.items():  # VACASK holds a default to its range, and the standard does not
            if (default := declared.implied) and default.op == "const" and not declared.allows(default.data):
                declaration = (
                    rf"(\bparameter\s+(?:\w+\s+)?{re.escape(own[name])}\s*=[^;,]*?)\b(?:from|exclude)\b[^;=]*;"
                )
                self._text = re.sub(declaration, r"\1;", self._text)
        for old, new in changed.items():
            self._text = re.sub(rf"(?<![\w$]){re.escape(old)}(?![\w$])", new, self._text)
        self._library = (
            openvaf.compile_expanded(self._text) if self._text != text else openvaf.compile_foreign(*source, text)
        )
        self._options = vacask.options_left_to_model(text)

    @cached_property
    def _rewritten_library(self) -> bytes:
        return openvaf.compile_expanded(openvaf.avoiding_faults(self._text))

    def offered(self) -> frozenset[str]:
        return frozenset(name for name, declared in self._card.parameters.items() if not declared.fixed)

    def subject(self, bench: Bench) -> Subject | str:
        if isinstance(bench.analysis, AC | Noise) and has_node(self._card, Role.HELD_INTEGRAL):
            return "VACASK keeps an idt at its initial condition in AC and noise"
        return self._subject(bench)

    def _subject(self, bench: Bench) -> Subject:
        circuit = copy.copy(bench.circuit)
        circuit.elements = circuit.elements | {device.name: self._instance(device) for device in circuit.devices}
        names = {device.name: self._module for device in circuit.devices}
        subject = Subject(replace(bench, circuit=circuit), names, {_LIBRARY: self._library}, self._options)
        delay = max(self._delay(device.effective_card, circuit.temperature) for device in bench.circuit.devices)
        if delay and isinstance(bench.analysis, AC | Noise):
            highest = _SHORT_DELAY / (2 * math.pi * delay)
            if highest < bench.analysis.axis[-1]:
                note = f"compared up to {highest:.3g} Hz: above that, our all-pass departs from the true delay"
                subject = replace(subject, highest_frequency=highest, note=note)

        def rewritten() -> Subject:
            note = "; ".join(filter(None, (subject.note, REWRITTEN)))
            return replace(subject, files={_LIBRARY: self._rewritten_library}, note=note)

        return replace(subject, second_try=rewritten)

    def has_solution(self, bench: Bench, time_limit: float) -> bool:
        try:
            self._run(bench, time_limit)
        except SimulationError as error:
            return not vacask.found_no_solution(str(error))
        return True

    def has_wrong_slopes(self, bench: Bench, failure: Outcome, time_limit: float) -> bool:
        error = failure.error
        return bool(error and any(self._has_wrong_slopes(bench, error, step, time_limit) for step in _STEPS))

    def _has_wrong_slopes(self, bench: Bench, error: float, step: float, time_limit: float) -> bool:
        """Whether a small-signal `error` is the compiler's: the original's DC curve then has our slope, not its own."""
        source = next((each for each in bench.circuit.sources if each.ac), None)
        if source is None or not isinstance(bench.analysis, AC | Noise):
            return False
        probes = [f"i({each.name})" for each in bench.circuit.sources if each.kind == "voltage"]
        slow = replace(bench, analysis=AC(1e-6, 1, 1), probes=probes)
        reach = 2 * step * source.ac
        try:
            curve = self._run(
                replace(slow, analysis=Sweep(source.name, source.dc - reach, source.dc + reach, 5)), time_limit
            )
            both = self._run(slow, time_limit), Reference.solve(slow).values
        except (ConvergenceError, SimulationError):
            return False
        slopes = {probe: curve[probe] @ [1, -8, 0, 8, -1] / (12 * step) for probe in probes}
        floor = 1e-6 * max(map(abs, slopes.values())) + CURRENT_FLOOR
        theirs, ours = (max(abs(ac[p][0] - slopes[p]) / (abs(slopes[p]) + floor) for p in probes) for ac in both)
        return bool(theirs > max(10 * ours, error / 100))

    def _run(self, bench: Bench, time_limit: float) -> Vectors:
        subject = self._subject(bench)
        options = f"{vacask.tight_options(bench.analysis, _ROUND_OFF)} {subject.options}"
        with tempfile.TemporaryDirectory(prefix="modelgen-") as folder:
            return ORIGINAL.run(subject.bench, subject.names, subject.files, Path(folder), time_limit, options)

    def _instance(self, device: DeviceInstance) -> DeviceInstance:
        """Only what the card gives is passed, so the file's own defaults and $param_given are tested too."""
        card = device.effective_card
        return replace(device, values={self._names[name]: card.values[name] for name in card.entries})

    def _delay(self, card: Card, kelvin: float) -> float:
        """The longest, in seconds."""
        delays = self._original.delays
        values = evaluate(delays, lambda leaf: kelvin if leaf is AMBIENT else card.read(leaf))
        return max((float(values[delay]) for delay in delays), default=0.0)
