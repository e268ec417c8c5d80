"""How well the data determine each coordinate of a fit."""

import numpy as np

from modelgen.fitting.optimiser import Minimum, loss
from modelgen.fitting.residuals import Residuals

UNDETERMINED = 0.5  # a standard deviation in the coordinates: a factor of 1.65, or a quarter of the allowed range
_LEAST_ERROR = 1e-3  # no measurement is better, so that a perfect fit does not claim a perfect knowledge
_UNKNOWN = 1e3  # the standard deviation along a direction that the data say nothing of


class Uncertainty:
    """Huber's sandwich estimate, which holds for any weights and any size of noise."""

    def __init__(self, residuals: Residuals, minimum: Minimum) -> None:
        errors, jacobian = minimum.errors, minimum.jacobian
        share = loss(errors**2)[1]
        weights, pull = residuals.weights * share, errors * share
        # Beyond the quadratic part of the loss, a point pulls no harder as the fit moves away from it.
        stiffness = ((errors + 1e-6) * loss((errors + 1e-6) ** 2)[1] - pull) / 1e-6
        softening = max(residuals.weights @ stiffness / weights.sum(), 0.25)
        scatter = (residuals.weights * np.hypot(pull, _LEAST_ERROR)) ** 2 * residuals.redundancy(pull)
        scatter *= len(errors) / max(len(errors) - jacobian.shape[1], 1)
        self._curvature = softening * (jacobian.T * weights) @ jacobian
        self._scatter = (jacobian.T * scatter) @ jacobian

    def covariance(self, free: list[int]) -> np.ndarray:
        """Of these coordinates, with the others held."""
        curvature, scatter = self._curvature[np.ix_(free, free)], self._scatter[np.ix_(free, free)]
        ridge = np.diag(1e-13 * np.diag(curvature) + 1e-18)
        inverse = np.linalg.inv(curvature + ridge)
        return inverse @ (scatter + (_UNKNOWN * ridge) ** 2) @ inverse

    def shifts(self, free: list[int], held: list[int]) -> np.ndarray:
        """How far the free coordinates would move for a unit of each held one."""
        curvature = self._curvature[np.ix_(free, free)]
        ridge = np.diag(1e-13 * np.diag(curvature) + 1e-18)
        return -np.linalg.solve(curvature + ridge, self._curvature[np.ix_(free, held)])

    def stiffness(self, free: list[int], moved: int) -> float:
        """The cost of moving one coordinate by 1, with the free ones following."""
        return float(self._curvature[moved, moved] + self._curvature[moved, free] @ self.shifts(free, [moved])[:, 0])

    def undetermined(self, free: list[int]) -> list[int]:
        """The fewest to hold so that the rest are determined. Of those that trade off, the last ones go."""
        free, held = list(free), []
        while free:
            deviations = np.sqrt(np.abs(np.diag(self.covariance(free))))
            if deviations.max() < UNDETERMINED:
                break
            held.append(free.pop(np.flatnonzero(deviations >= max(deviations.max() / 3, UNDETERMINED))[-1]))
        return held
