"""The intrinsic transistor as a hybrid-pi and as a tee, after Teeter and Curtice, IEEE MTT-S Digest 1997, p. 375."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class HybridPi:
    """Admittances between the inner terminals, and a source gm * V_BE from collector to emitter."""

    y_be: complex
    y_bc: complex
    y_ce: complex
    gm: complex

    @classmethod
    def from_y(cls, y: np.ndarray) -> "HybridPi":
        return cls(y[0, 0] + y[0, 1], -y[0, 1], y[1, 1] + y[0, 1], y[1, 0] - y[0, 1])

    def y_matrix(self) -> np.ndarray:
        return np.array([[self.y_be + self.y_bc, -self.y_bc], [self.gm - self.y_bc, self.y_ce + self.y_bc]])

    def to_tee(self) -> "Tee":
        emitter = self.y_be + self.gm
        return Tee(emitter, self.y_bc, self.y_ce, self.gm / emitter if emitter else 0j)


@dataclass(frozen=True)
class Tee:
    """An emitter arm y_e, and a collector arm y_c beside a source of alpha times the emitter arm's current."""

    y_e: complex
    y_c: complex
    y_ce: complex
    alpha: complex

    def y_matrix(self) -> np.ndarray:
        emitter_arm = np.array([self.y_e, 0])
        collector_arm = self.alpha * emitter_arm + np.array([-self.y_c, self.y_c])
        return np.array([emitter_arm - collector_arm, collector_arm + np.array([0, self.y_ce])])
