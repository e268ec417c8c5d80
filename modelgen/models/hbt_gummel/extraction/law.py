"""One current's coefficients in scaled variables, and their conversion to those of the model."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import numpy as np
from numpy.polynomial import Polynomial

from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE
from modelgen.core.curve import Curve, Kind, Reading
from modelgen.frontends.symbolic.direct_recipe import Fitter

K_OVER_Q = BOLTZMANN / ELEMENTARY_CHARGE
_LEAST_SLOPE = 0.05  # of ln I, per volt
_MOST_LEVELLINGS = 200


@dataclass(frozen=True)
class Domain:
    """The fitted range, and the polynomials' orders in temperature."""

    vbe: tuple[float, float]
    kelvin: tuple[float, float]
    t0: float
    resistance_order: int
    shift_order: int

    def parameters(self) -> dict[str, float]:
        names = ("t0", "vbe_min", "vbe_max", "t_min", "t_max")
        return dict(zip(names, (self.t0, *self.vbe, *self.kelvin), strict=True))

    def centred(self, kelvin: np.ndarray) -> np.ndarray:
        return (2 * kelvin - sum(self.kelvin)) / (np.ptp(self.kelvin) or 1)

    def resistance_basis(self, vbe: np.ndarray, kelvin: np.ndarray) -> np.ndarray:
        """Bernstein polynomials: well conditioned, and positive over the whole range."""
        by_voltage = _bernstein((vbe - self.vbe[0]) / np.ptp(self.vbe), 2)
        by_temperature = _bernstein((self.centred(kelvin) + 1) / 2, self.resistance_order)
        return np.column_stack([v * t for v in by_voltage for t in by_temperature])

    def shift_basis(self, kelvin: np.ndarray) -> np.ndarray:
        return self.centred(kelvin)[:, None] ** np.arange(self.shift_order + 1) * (kelvin - self.t0)[:, None]

    def grid(self, voltages: int, temperatures: int) -> tuple[np.ndarray, np.ndarray]:
        """V_BE and the temperature, with a row for each temperature. A short last step shows the slope at the top."""
        shares = np.insert(np.linspace(0, 1, voltages), -1, 1 - 0.05 / voltages)
        vbe, kelvin = self.vbe[0] + np.ptp(self.vbe) * shares, np.unique(np.linspace(*self.kelvin, temperatures))
        return np.tile(vbe, (len(kelvin), 1)), np.tile(kelvin[:, None], len(vbe))

    @cached_property
    def resistance_powers(self) -> np.ndarray:
        """The matrix from Bernstein coefficients to the model's, which are in powers of volts and kelvin."""
        by_voltage = _bernstein(Polynomial([-self.vbe[0], 1]) / np.ptp(self.vbe), 2)
        by_temperature = _bernstein((self._centring + 1) / 2, self.resistance_order)
        return np.kron(_coefficients(by_voltage), _coefficients(by_temperature))

    @cached_property
    def shift_powers(self) -> np.ndarray:
        """The matrix from powers of the centred temperature to powers of kelvin."""
        return _coefficients([self._centring**n for n in range(self.shift_order + 1)])

    @property
    def _centring(self) -> Polynomial:
        return Polynomial([-sum(self.kelvin), 2]) / (np.ptp(self.kelvin) or 1)


def _coefficients(polynomials: list[Polynomial]) -> np.ndarray:
    return np.column_stack([np.pad(each.coef, (0, len(polynomials) - len(each.coef))) for each in polynomials])


def _bernstein(x: np.ndarray | Polynomial, order: int) -> list:
    return [comb(order, n) * x**n * (1 - x) ** (order - n) for n in range(order + 1)]


@dataclass(frozen=True)
class Diode:
    log_saturation: float
    ideality: float
    shift: np.ndarray  # δ, in powers of the centred temperature


class Bases:
    """Where a law is evaluated, with the bases computed once."""

    def __init__(self, domain: Domain, vbe: np.ndarray, kelvin: np.ndarray) -> None:
        self.vbe, self.kelvin, self.vt = vbe, kelvin, K_OVER_Q * kelvin
        self.resistances, self.shifts = domain.resistance_basis(vbe, kelvin), domain.shift_basis(kelvin)

    def log_current(self, diode: Diode) -> np.ndarray:
        """The straight line that the direct extraction draws."""
        return diode.log_saturation + (self.vbe + self.shifts @ diode.shift) / (diode.ideality * self.vt)


@dataclass(frozen=True)
class CurrentLaw:
    """`pin` is "b" or "c"."""

    domain: Domain
    ideal: Diode
    space_charge: Diode | None
    resistance: np.ndarray
    pin: str
    fitter: Fitter

    @property
    def reading(self) -> Reading:
        return Reading("current", self.pin)

    def values(self) -> dict[str, float]:
        """An isothermal NPN with this current. The other one has no effect on it."""
        return self.domain.parameters() | {"ibscr0": 0.0} | self.parameters(self.pin)

    def curve(self, vbe: np.ndarray, kelvin: np.ndarray, current: np.ndarray | None = None) -> Curve:
        """A Gummel plot at V_CB = 0, with each point at its own temperature."""
        base, collector, t0 = Reading("voltage", "b"), Reading("voltage", "c"), self.domain.t0
        forced = dict.fromkeys((base, collector), vbe.ravel())
        measured = {self.reading: np.full(vbe.size, np.nan) if current is None else current}
        return Curve("", Kind.FORWARD_GUMMEL, "", t0, base, forced, measured, warming=kelvin.ravel() - t0)

    def current(self, at: Bases) -> np.ndarray:
        """From the reference solver."""
        return self.fitter.predict(self.values(), self.curve(at.vbe, at.kelvin))[self.reading]

    def made_safe(self) -> "CurrentLaw":
        """With R above 0 and the current rising everywhere in the range, by as small a change as will do."""
        values = self.domain.resistance_basis(*map(np.ravel, self.domain.grid(201, 61))) @ self.resistance
        law = replace(self, resistance=self.resistance + max(1e-4 * np.abs(values).max() + 1e-6 - values.min(), 0))
        level = np.tile(np.maximum(law.resistance.reshape(3, -1)[-1], 1e-6), 3)
        for _ in range(_MOST_LEVELLINGS):
            if law._rises():
                break
            law = replace(law, resistance=0.95 * law.resistance + 0.05 * level)
        return law

    def _rises(self) -> bool:
        vbe, kelvin = self.domain.grid(31, 25)
        at = Bases(self.domain, vbe.ravel(), kelvin.ravel())
        # Only a resistance that grows with V_BE can turn the current down.
        if (np.diff((at.resistances @ self.resistance).reshape(vbe.shape)) <= 0).all():
            return True
        with np.errstate(all="ignore"):
            return not (np.diff(np.log(self.current(at).reshape(vbe.shape))) < _LEAST_SLOPE * np.diff(vbe)).any()

    def parameters(self, current: str) -> dict[str, float]:
        """The model's own coefficients: each diode's saturation current, ideality and shift, and then R."""
        found: dict[str, float] = {}
        for diode, name, saturation in ((self.ideal, current, f"i{current}0"), (self.space_charge, "scr", "ibscr0")):
            if diode:
                found |= {saturation: np.exp(diode.log_saturation), f"eta_{name}": diode.ideality}
                found |= {f"d{n}_{name}": value for n, value in enumerate(self.domain.shift_powers @ diode.shift)}
        for letter, row in zip("abc", (self.domain.resistance_powers @ self.resistance).reshape(3, -1), strict=True):
            found |= {f"{letter}{n}_{current}": value for n, value in enumerate(row)}
        return {name: float(value) for name, value in found.items()}
