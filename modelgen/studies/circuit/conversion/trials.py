"""Runs of a converted deck or its original, and the deck's own analyses in a form that can be run again."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modelgen.core.errors import SimulationError, TimeLimitError
from modelgen.formats.spice.assignments import read_number
from modelgen.simulation.drivers.sampling import Vectors
from modelgen.studies.circuit.conversion.deck_runs import run_trial
from modelgen.studies.circuit.conversion.netlist import Conversion

# Tightest first. Round-off keeps some circuits from meeting the first, and the last is the deck's own.
STEADY_OPTIONS = (
    ".options reltol=1e-7 vntol=1e-9 abstol=1e-12 itl1=500 itl2=200",
    ".options reltol=1e-5 vntol=1e-7 abstol=1e-10 itl1=500 itl2=200",
    "* the deck's own tolerances",
)
TRANSIENT_OPTIONS = (
    ".options reltol=1e-5 itl1=500 itl4=50",
    ".options reltol=1e-4 itl1=500 itl4=100",
    STEADY_OPTIONS[-1],
)
_WORD = re.compile(r"\{[^}]*\}|'[^']*'|[^\s,]+")


@dataclass(frozen=True)
class Trials:
    conversion: Conversion
    time_limit: float

    def run(self, lines: Sequence[str], *, original: bool = False) -> Vectors:
        """The converted deck is run with no thermal resistance."""
        return run_trial(self.conversion.trial(lines, original=original, isothermal=True), self.time_limit)[0]

    def tightest(self, lines: Sequence[str], ladder: Sequence[str], *, original: bool = False) -> tuple[Vectors, str]:
        """The run at the first options of `ladder` that ngspice can meet, and those options."""
        for options in ladder[:-1]:
            try:
                return self.run([options, *lines], original=original), options
            except TimeLimitError:
                raise
            except SimulationError:
                continue
        return self.run([ladder[-1], *lines], original=original), ladder[-1]


@dataclass(frozen=True)
class Tran:
    """Only `longest` is ever refined, since sources take their default edges from `step`."""

    step: float
    stop: float
    start: float
    longest: float
    uic: bool

    @property
    def line(self) -> str:
        return (
            f".tran {self.step:.12g} {self.stop:.12g} {self.start:.12g} {self.longest:.12g}{' uic' if self.uic else ''}"
        )

    @property
    def steps(self) -> float:
        return self.stop / self.longest

    def cut_to(self, steps: int) -> "Tran":
        if self.steps <= steps * 1.001:
            return self
        stop = steps * self.longest
        return replace(self, stop=stop, start=self.start if self.start <= stop / 2 else 0.0)

    def refined(self, factor: float) -> "Tran":
        return replace(self, longest=self.longest / factor)


def kind_of(analysis: str) -> str:
    return analysis.split()[0].lower()


def read_tran(analysis: str, trials: Trials) -> Tran:
    words = _WORD.findall(analysis)[1:]
    times = [_value(word, trials) for word in words if word.lower() != "uic"]
    step, stop, start, longest = [*times, 0.0, 0.0, 0.0, 0.0][:4]
    if not (step > 0 and 0 <= start < stop and longest >= 0):
        raise SimulationError("its times are not a step, an end, and a start before that end")
    return Tran(step, stop, start, longest or min(step, (stop - start) / 50), len(times) < len(words))


def _value(word: str, trials: Trials) -> float:
    if number := read_number(word.lower()):
        return number.value
    # Only ngspice knows what it makes of the deck's parameters.
    vectors = trials.run([f"vmodelgen_value modelgen_value 0 dc {word}", ".op"], original=True)
    return float(voltage(vectors, "modelgen_value")[0])


def axis_of(vectors: Vectors) -> np.ndarray:
    return next(iter(vectors.values())).real


def vector(vectors: Vectors, name: str) -> np.ndarray:
    if name not in vectors:
        raise SimulationError(f"ngspice's results lack {name}")
    return vectors[name]


def voltage(vectors: Vectors, node: str) -> np.ndarray:
    return np.zeros_like(axis_of(vectors)) if node.lower() in ("0", "gnd") else vector(vectors, f"v({node.lower()})")


def circuit_vectors(vectors: Vectors) -> list[str]:
    """The node voltages and branch currents, without the axis, and without what is inside a device or code model."""
    return [name for name in vectors if name[:2] in ("v(", "i(") and not re.search(r"[#@]|-sweep\)|^i\(a", name)]


def save_lines(names: Iterable[str]) -> list[str]:
    """Keeps a long transient's results to these vectors."""
    return [f".save {name[2:-1]}{'#branch' if name.startswith('i') else ''}" for name in dict.fromkeys(names)]


def time_mean(time: np.ndarray, values: np.ndarray) -> float:
    return float(np.diff(time) @ (values[1:] + values[:-1]) / 2 / (time[-1] - time[0]))
