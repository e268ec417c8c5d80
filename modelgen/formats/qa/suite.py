"""What a QA suite asks for."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

ANALYSES = {"I": "dc", "V": "dc", "OP": "dc", "G": "ac", "C": "ac", "Q": "ac", "N": "noise"}


class QaOutput(NamedTuple):
    letter: str  # a key of ANALYSES
    pins: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.letter}({','.join(self.pins)})"


class FrequencySweep(NamedTuple):
    spacing: str  # lin, oct or dec
    steps: int
    start: float  # Hz
    stop: float


@dataclass
class QaTest:
    """Its rows run through the temperatures, within each the list, within each the sweep, and then the frequencies."""

    name: str
    place: str
    pins: list[str] = field(default_factory=list)
    celsius: list[float] = field(default_factory=list)
    floating: set[str] = field(default_factory=set)
    symmetric: tuple[str, ...] = ()
    biases: dict[str, float] = field(default_factory=dict)  # V
    relative_to: dict[str, str] = field(default_factory=dict)  # of a bias that is not against ground
    swept: str = ""
    sweep: list[float] = field(default_factory=list)
    listed: str = ""
    bias_list: list[float] = field(default_factory=list)
    frequencies: FrequencySweep | None = None
    outputs: list[QaOutput] = field(default_factory=list)
    model_values: dict[str, float] = field(default_factory=dict)
    instance_values: dict[str, float] = field(default_factory=dict)
    source: str = ""  # a Verilog-A file of its own

    @property
    def analysis(self) -> str:
        return ANALYSES[self.outputs[0].letter]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.celsius), len(self.bias_list) or 1, len(self.sweep) or 1

    def voltages(self) -> dict[str, np.ndarray]:
        """Of each driven pin against ground, by the list and the sweep."""
        given: dict[str, float | np.ndarray] = dict(self.biases)
        given |= {self.listed: np.array(self.bias_list)[:, None]} if self.listed else {}
        given |= {self.swept: np.array(self.sweep)} if self.swept else {}
        given |= {pin: given[pin] + given[other] for pin, other in self.relative_to.items()}
        return {pin: np.broadcast_to(given[pin], self.shape[1:]) for pin in self.pins if pin not in self.floating}


@dataclass
class QaSuite:
    """`selections` has the words that choose the "n" and the "p" type, by the unmet condition that they stand under."""

    path: Path
    inputs: list[Path]
    tests: list[QaTest] = field(default_factory=list)
    switched_off: dict[str, str] = field(default_factory=dict)  # tests, each with its unmet condition
    selections: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    checks_polarity: bool = False
    scalings: list[str] = field(default_factory=list)  # of m, scale and shrink

    def stored_file(self, test: QaTest) -> Path:
        return self.path.parent / "reference" / f"{test.name}.standard"
