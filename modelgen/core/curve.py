"""`Curve`: one measured sweep, as what was forced on the pins and what was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal, NamedTuple

import numpy as np


class Kind(Enum):
    FORWARD_GUMMEL = "forward Gummel plot"
    REVERSE_GUMMEL = "reverse Gummel plot"
    TRANSFER = "transfer curve"
    OUTPUT = "output curve"
    IV = "I-V curve"
    CV = "C-V curve"
    S_PARAMETERS = "S-parameters"


class Reading(NamedTuple):
    """A current into a pin, a pin's potential, the capacitance seen at a pin, the S matrix, or f_T."""

    quantity: Literal["current", "voltage", "capacitance", "s", "ft"]
    pin: str = ""

    def __str__(self) -> str:
        symbol = {"current": "I", "voltage": "V", "capacitance": "C", "s": "S", "ft": "f_T"}[self.quantity]
        return f"{symbol}({self.pin})" if self.pin else symbol


S_MATRIX, TRANSIT_FREQUENCY = Reading("s"), Reading("ft")
USUAL_CV_FREQUENCY = 1e6  # Hz: what C-V meters usually use, for a curve that does not say


@dataclass(frozen=True)
class Pinout:
    """The device's electrical pins, which a file's columns are matched to. A transistor has an input."""

    pins: tuple[str, ...]
    output: str
    common: str | None = None
    input: str | None = None


@dataclass(frozen=True, eq=False)
class Curve:
    """Each array has one row for each bias, in SI units and with the device's own signs.

    `forced` has a voltage or a current for each driven pin, and any other pin is grounded. `measured` is NaN where a
    point was left out. Its S matrix has the shape (biases, frequencies, ports, ports), and its f_T is
    `ft_frequency` over the imaginary part of Y11/Y21 there. A capacitance is the imaginary part, over 2 pi f, of the
    current that flows into its pin for each volt on that pin, or of the current out of `low_pin` if there is one.
    """

    file: str
    kind: Kind
    label: str  # what tells it from the file's other curves, as "V(c) = 1 V"
    ambient: float  # K
    swept: Reading  # one of `forced`
    forced: Mapping[Reading, np.ndarray]
    measured: Mapping[Reading, np.ndarray]
    noise_floors: Mapping[Reading, float] = field(default_factory=dict)
    frequencies: np.ndarray = field(default_factory=lambda: np.zeros(0))  # of S, or the one of a capacitance
    ports: tuple[str, ...] = ()  # each port's pin, against ground
    z0: float = 50.0
    ft_frequency: float = 0.0  # one of `frequencies`
    low_pin: str = ""
    steered: str = ""  # a pin that was adjusted until another had both its forced voltage and its forced current
    warming: np.ndarray | None = None  # K above `ambient` at each bias, where that is known and the card is isothermal
    logged_ambient: np.ndarray | None = None  # K at each bias, as the file has it; `ambient` is its nominal value

    def __len__(self) -> int:
        return len(self.forced[self.swept])

    @property
    def temperatures(self) -> np.ndarray:
        return self.ambient + (np.zeros(len(self)) if self.warming is None else self.warming)

    def is_fed(self, pin: str) -> bool:
        """Whether a current source drives the pin."""
        return Reading("current", pin) in self.forced and Reading("voltage", pin) not in self.forced

    def voltage(self, pin: str) -> np.ndarray:
        """Forced or measured. NaN if it is not known."""
        if pin == self.steered or self.is_fed(pin):
            return self.measured.get(Reading("voltage", pin), np.full(len(self), np.nan))
        return self.forced.get(Reading("voltage", pin), np.zeros(len(self)))

    def current(self, pin: str) -> np.ndarray:
        """Forced or measured. NaN if it is not known."""
        reading = Reading("current", pin)
        return self.forced.get(reading, self.measured.get(reading, np.full(len(self), np.nan)))


@dataclass(frozen=True)
class Needs:
    """What an extraction demands of every sweep, besides a stated temperature."""

    kind: Kind
    currents: tuple[str, ...]  # the pins whose current is known
    most_bare_amperes: float  # with no unit written, more is likelier to be in mA


@dataclass(frozen=True)
class DataSet:
    """`notes` say what each file was taken to be, and which points were left out and why.

    `polarity` is 1 if the Gummel plots have an NPN's signs, -1 for a PNP's, and 0 if there are none.
    """

    curves: list[Curve]
    notes: list[str]
    warnings: list[str]
    polarity: int = 0
