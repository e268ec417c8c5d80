"""What a model declares if it reads its parameters straight off the data, and what the fitter lends it for that."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from modelgen.core.card import Card
from modelgen.core.curve import Curve, DataSet, Needs, Reading

Penalty = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # more errors at a point, and their Jacobian


class Coordinates(Protocol):
    """The optimiser's vector. A step of 1 in it should be a large change, but not an absurd one."""

    names: list[str]  # of the parameters that it moves
    start: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def values(self, x: np.ndarray) -> np.ndarray: ...

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """A row for each parameter, and a column for each coordinate."""


@dataclass(frozen=True)
class Rising:
    """The logarithm of the one reading of `grid` must rise by `least_slope` along each row of `positions`."""

    grid: Curve
    positions: np.ndarray  # one for each of the grid's biases
    least_slope: float


class Fitter(Protocol):
    """The common fitter. Parameters that `values` do not name are at the model's defaults."""

    def predict(self, values: Mapping[str, float], curve: Curve) -> Mapping[Reading, np.ndarray]: ...

    def minimise(
        self, values: Mapping[str, float], curve: Curve, coordinates: Coordinates, penalty: Penalty, rising: Rising
    ) -> np.ndarray:
        """The coordinates at which the mean relative error is least."""


@dataclass(frozen=True)
class Series:
    """Series with the same `colour` belong together."""

    x: np.ndarray
    y: np.ndarray
    colour: int
    label: str = ""
    dots: bool = False
    line: bool = True


@dataclass(frozen=True)
class Panel:
    x_label: str
    y_label: str
    series: list[Series] = field(default_factory=list)
    logarithmic: bool = False


@dataclass(frozen=True)
class DirectSolution:
    """`values` and `unrefined` describe `curves`, whose `warming` is known, with no self-heating of their own.

    `used` tells, for each curve and reading, which biases were fitted. `fixed` values are read off the data or given,
    and replace the others in the card. `assumed` names the values that are not in the data.
    """

    values: Mapping[str, float]
    unrefined: Mapping[str, float]
    fixed: Mapping[str, float]
    assumed: Collection[str]
    curves: Sequence[Curve]
    used: Sequence[Mapping[Reading, np.ndarray]]
    notes: list[str]
    warnings: list[str]
    panels: Callable[[], list[list[Panel]]]  # the rows of its plot


@dataclass(frozen=True)
class DirectExtraction:
    """`extract` takes the card with what was set, the data, the fitter, and whether to refine by least squares."""

    needs: Needs
    settable: tuple[str, ...]
    polarity: str  # the parameter that is 1 or -1
    extract: Callable[[Card, DataSet, Fitter, bool], DirectSolution]
