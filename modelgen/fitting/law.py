"""One current's law in closed form, in scaled variables, and its conversion to the model's coefficients."""

from dataclasses import dataclass, replace
from math import comb

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import wrightomega

from modelgen.constants import BOLTZMANN, ELEMENTARY_CHARGE

K_OVER_Q = BOLTZMANN / ELEMENTARY_CHARGE
_STEEPEST_RISE = 0.98  # of I * dR/dV; at 1 the current stops rising with V_BE


@dataclass(frozen=True)
class Domain:
    """The fitted range, and the polynomials' orders in temperature."""

    vbe: tuple[float, float]
    kelvin: tuple[float, float]
    t0: float
    resistance_order: int
    shift_order: int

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
        vbe, kelvin = np.meshgrid(np.linspace(*self.vbe, voltages), np.unique(np.linspace(*self.kelvin, temperatures)))
        return vbe.ravel(), kelvin.ravel()


def _bernstein(x: np.ndarray | Polynomial, order: int) -> list:
    return [comb(order, n) * x**n * (1 - x) ** (order - n) for n in range(order + 1)]


@dataclass(frozen=True)
class Diode:
    log_saturation: float
    ideality: float
    shift: np.ndarray  # δ, in powers of the centred temperature


class Points:
    """Where a law is evaluated, with the bases computed once."""

    def __init__(self, domain: Domain, vbe: np.ndarray, kelvin: np.ndarray) -> None:
        self.vbe, self.vt = vbe, K_OVER_Q * kelvin
        self.resistances, self.shifts = domain.resistance_basis(vbe, kelvin), domain.shift_basis(kelvin)
        self.resistance_slopes = (
            domain.resistance_basis(vbe + 1e-3, kelvin) - domain.resistance_basis(vbe - 1e-3, kelvin)
        ) / 2e-3

    def log_current(self, diode: Diode) -> np.ndarray:
        return diode.log_saturation + (self.vbe + self.shifts @ diode.shift) / (diode.ideality * self.vt)


@dataclass(frozen=True)
class Law:
    domain: Domain
    ideal: Diode
    space_charge: Diode | None
    resistance: np.ndarray

    def current(self, at: Points) -> np.ndarray:
        """The implicit equation, solved by the Wright omega function."""
        extra = np.exp(np.minimum(at.log_current(self.space_charge), 30)) if self.space_charge else 0.0
        per_ampere = np.maximum(at.resistances @ self.resistance, 1e-12) / (self.ideal.ideality * at.vt)
        exponent = at.log_current(self.ideal) - per_ampere * extra
        return np.exp(np.minimum(exponent - wrightomega(exponent + np.log(per_ampere)).real, 30)) + extra + 1e-300

    def rise(self, at: Points) -> np.ndarray:
        """The share of a rise in V_BE that the resistance takes up, net of the space-charge current."""
        taken = self.current(at) * (at.resistance_slopes @ self.resistance)
        if self.space_charge:
            extra = np.exp(np.minimum(at.log_current(self.space_charge), 30))
            ideal = np.maximum(self.current(at) - extra, 1e-200)
            taken = taken - extra / ideal * self.ideal.ideality / self.space_charge.ideality
        return np.maximum(taken, -10)

    def made_safe(self) -> "Law":
        """With R above 0 and the current rising everywhere in the range, by as small a change as will do."""
        dense = Points(self.domain, *self.domain.grid(201, 61))
        values = dense.resistances @ self.resistance
        law = replace(self, resistance=self.resistance + max(1e-4 * np.abs(values).max() + 1e-6 - values.min(), 0))
        level = np.tile(np.maximum(law.resistance.reshape(3, -1)[-1], 1e-6), 3)
        while law.rise(dense).max() > _STEEPEST_RISE:
            law = replace(law, resistance=0.95 * law.resistance + 0.05 * level)
        return law

    def parameters(self, current: str) -> dict[str, float]:
        """The model's own coefficients, in powers of kelvin and volts."""
        domain, x = self.domain, Polynomial([0, 1])
        centred = (2 * x - sum(domain.kelvin)) / (np.ptp(domain.kelvin) or 1)
        by_voltage = np.array([p.coef for p in _bernstein((x - domain.vbe[0]) / np.ptp(domain.vbe), 2)])
        by_temperature = np.array([p.coef for p in _bernstein((centred + 1) / 2, domain.resistance_order)])
        powers = by_voltage.T @ self.resistance.reshape(3, -1) @ by_temperature
        found = {
            f"{letter}{n}_{current}": value
            for letter, row in zip("abc", powers, strict=True)
            for n, value in enumerate(row)
        }
        for diode, name, saturation in ((self.ideal, current, f"i{current}0"), (self.space_charge, "scr", "ibscr0")):
            if diode:
                found |= {saturation: np.exp(diode.log_saturation), f"eta_{name}": diode.ideality}
                found |= {f"d{n}_{name}": value for n, value in enumerate(Polynomial(diode.shift)(centred).coef)}
        return {name: float(value) for name, value in found.items()}
