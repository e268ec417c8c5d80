"""A QA test on an export, in its simulator."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from modelgen.checks.qa.fixture import GMIN, Fixture
from modelgen.checks.subjects import Subjects
from modelgen.compiler.routes import Route
from modelgen.formats.qa.stored_results import Columns
from modelgen.formats.qa.suite import QaOutput
from modelgen.simulation.circuits.analyses import AC, Analysis, Noise, OperatingPoint, Sweep
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.drivers.sampling import Vectors

_COPIES_AT_ONCE = 16  # in an AC deck: starting a simulator costs more than solving them
_SENSE = 1e-6  # ohms: the reactance, at most, across which a noise current is read
_ROUND_OFF = 1e-13  # A


class NotExportedError(Exception):
    """The export cannot hold the model, or lacks what the test measures."""


@dataclass(frozen=True)
class Simulation:
    """`folder` is left with the last deck and its log."""

    fixture: Fixture
    route: Route
    files: Subjects
    folder: Path
    time_limit: float

    def columns(self) -> Columns:
        fixture = self.fixture
        probed = {output: fixture.empty() for output in fixture.test.outputs}
        fill = {"dc": self._dc, "ac": self._ac, "noise": self._noise}[fixture.test.analysis]
        for number, kelvin in enumerate(fixture.kelvins):
            fill(kelvin, {output: values[number] for output, values in probed.items()})
        return {output: fixture.value(output, values) for output, values in probed.items()}

    def _dc(self, kelvin: float, probed: Columns) -> None:
        fixture, test = self.fixture, self.fixture.test
        probes = list(map(fixture.probe, probed))
        for row, volts in enumerate(fixture.voltages[test.swept]):
            if len(volts) > 1 and test.swept not in {*test.relative_to.values()}:
                sweep = Sweep(fixture.node(test.swept), volts[0], volts[-1], len(volts))
                found = [self._run(fixture.circuit(kelvin, (row, 0)), sweep, probes)]
            else:  # a simulator sweeps only one source
                circuits = (fixture.circuit(kelvin, (row, column)) for column in range(len(volts)))
                found = [self._run(circuit, OperatingPoint(), probes) for circuit in circuits]
            for values, probe in zip(probed.values(), probes, strict=True):
                values[row, :, 0] = np.concatenate([each[probe] for each in found])

    def _ac(self, kelvin: float, probed: Columns) -> None:
        fixture = self.fixture
        cases = list(product(self._biases(), fixture.excited))
        for first in range(0, len(cases), _COPIES_AT_ONCE):
            circuit, wanted = Circuit(kelvin, GMIN), dict[tuple[QaOutput, tuple[int, int]], str]()
            for copy, (bias, excited) in enumerate(cases[first : first + _COPIES_AT_ONCE]):
                fixture.add_to(circuit, copy, bias, excited)
                wanted |= {(each, bias): fixture.probe(each, copy) for each in probed if each.pins[1] == excited}
            for part, span in _spans(fixture.frequencies):
                found = self._run(circuit, span, list(dict.fromkeys(wanted.values())))
                for (output, bias), probe in wanted.items():
                    probed[output][bias][part] = found[probe][: part.stop - part.start]

    def _noise(self, kelvin: float, probed: Columns) -> None:
        """Simulators give the noise of a voltage, so the current passes an inductor, which adds none."""
        fixture = self.fixture
        for output, bias, (part, span) in product(probed, self._biases(), _spans(fixture.frequencies)):
            circuit, node = fixture.circuit(kelvin, bias, output.pins[0]), fixture.node(output.pins[0])
            frequencies = fixture.frequencies[part]
            circuit.elements[node] = replace(circuit.source(node), nodes=("feed", "0"))
            circuit.inductor("sense", "feed", node, _SENSE / (2 * math.pi * frequencies[-1]))
            found = self._run(circuit, Noise(node, span.start, span.decades, span.per_decade), ["noise"])
            probed[output][bias][part] = (
                found["noise"][: len(frequencies)] / (_SENSE * frequencies / frequencies[-1]) ** 2
            )

    def _biases(self) -> Iterator[tuple[int, int]]:
        _, rows, columns = self.fixture.test.shape
        return product(range(rows), range(columns))

    def _run(self, circuit: Circuit, analysis: Analysis, probes: list[str]) -> Vectors:
        subject = self.files.subject(Bench("qa", circuit, analysis, probes))
        if isinstance(subject, str):
            raise NotExportedError(subject)
        options = re.sub(r"gmin=\S+", f"gmin={GMIN}", self.route.driver.tight_options(analysis, _ROUND_OFF))
        options = f"{options} {subject.options}".rstrip()
        return self.route.run(subject.bench, subject.names, subject.files, self.folder, self.time_limit, options)


def _spans(frequencies: np.ndarray) -> list[tuple[slice, AC]]:
    """Sweeps over whole decades, each of which starts with its slice of the frequencies."""
    count = len(frequencies)
    if count > 1 and (per_decade := round(1 / math.log10(frequencies[1] / frequencies[0]))) in range(1, 10_000):
        span = AC(frequencies[0], math.ceil((count - 1) / per_decade), per_decade)
        if np.allclose(span.axis[:count], frequencies, rtol=1e-9, atol=0):
            return [(slice(0, count), span)]
    return [(slice(n, n + 1), AC(frequency, 1, 1)) for n, frequency in enumerate(frequencies)]
