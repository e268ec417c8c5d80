"""The reference solver and the optimiser, as a model's direct extraction borrows them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from modelgen.core.card import Card
from modelgen.core.curve import Curve
from modelgen.fitting.optimiser import Problem, minimise, with_values
from modelgen.fitting.prediction import Readings, predict
from modelgen.fitting.residuals import Residuals
from modelgen.frontends.symbolic.direct_recipe import Coordinates, Penalty, Rising

_NO_OUTLIERS = 1e3  # the mean error is what is reported, so large errors count by their size


@dataclass(frozen=True)
class LentFitter:
    defaults: Card

    def predict(self, values: Mapping[str, float], curve: Curve) -> Readings:
        return predict(with_values(self.defaults, values), [curve])[0]

    def minimise(
        self, values: Mapping[str, float], curve: Curve, coordinates: Coordinates, penalty: Penalty, rising: Rising
    ) -> np.ndarray:
        card = with_values(self.defaults, values)
        return minimise(Problem(card, _RisingResiduals(curve, rising), coordinates, penalty, _NO_OUTLIERS)).x


class _RisingResiduals(Residuals):
    """Those of the data, and then how far the logarithm falls short of rising on the grid."""

    def __init__(self, curve: Curve, rising: Rising) -> None:
        super().__init__([curve])
        (self._reading,) = rising.grid.measured
        self._steps, self._least_slope = np.diff(rising.positions), rising.least_slope
        self.curves.append(rising.grid)
        self.weights = np.r_[self.weights, np.full(self._steps.size, 10 / len(curve))]

    def errors(self, model: list[Readings]) -> np.ndarray:
        return np.r_[super().errors(model), self._shortfall(model).ravel()]

    def jacobian(self, model: list[Readings], slopes: list[Readings]) -> np.ndarray:
        with np.errstate(all="ignore"):
            of_logs = slopes[-1][self._reading] / model[-1][self._reading][:, None]
            rows = np.diff(of_logs.reshape(len(self._steps), -1, of_logs.shape[1]), axis=1) / self._steps[..., None]
        rows = np.where((self._shortfall(model) < 0)[..., None], rows, 0)
        return np.concatenate([super().jacobian(model, slopes), *rows])

    def _shortfall(self, model: list[Readings]) -> np.ndarray:
        with np.errstate(all="ignore"):
            slope = np.diff(np.log(model[-1][self._reading]).reshape(len(self._steps), -1)) / self._steps
        return np.where(np.isfinite(slope), np.minimum(slope - self._least_slope, 0), 0)
