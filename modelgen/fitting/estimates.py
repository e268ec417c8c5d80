"""What a fit finds: each value with its uncertainty, and the model's curves beside the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from modelgen.core.card import Card
from modelgen.core.curve import Curve, Reading


@dataclass(frozen=True)
class Estimate:
    """`uncertainty` is one standard deviation. Only a fitted value has one; the others are assumed."""

    name: str
    value: float
    uncertainty: float | None
    status: Literal["fitted", "undetermined", "on a bound", "assumed", "given"]
    note: str = ""


@dataclass(frozen=True)
class Correlation:
    first: str
    second: str
    coefficient: float


@dataclass(frozen=True)
class CurveComparison:
    """`model` has the keys and shapes of the curve's `measured`, and NaN where the solver found no solution.

    `used` tells, for each bias, whether the last step fitted that reading.
    """

    curve: Curve
    model: Mapping[Reading, np.ndarray]
    used: Mapping[Reading, np.ndarray]


@dataclass(frozen=True)
class Solution:
    """The card's entries are marked as fitted or assumed. `correlations` holds only the strong ones."""

    card: Card
    estimates: list[Estimate]
    correlations: list[Correlation]
    comparisons: list[CurveComparison]
    notes: list[str]
    warnings: list[str]
    cautioned: Sequence[str] = ()  # as in Extraction
