"""What a model may declare about fitting it: first guesses from the data, and the steps that refine them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from modelgen.core.arguments import Bound, Span, checked
from modelgen.core.curve import Curve, Reading

Region = Callable[[Curve, Reading], np.ndarray | float]


@checked
@dataclass(frozen=True)
class Guess:
    """A parameter to fit. It stays from `low` to `high`, and within its own range.

    It is fitted by its logarithm if `low` is above 0. If the data cannot determine it, it is held at `default`, or
    at `start` if there is none. `spread` is how far from `start` real devices lie, as a share if it is fitted by its
    logarithm. It holds the value back as far as the model misfits the data, so that it does not mimic a missing effect.
    """

    start: float
    low: Bound = -math.inf
    high: Bound = math.inf
    default: float | None = None
    spread: Span = math.inf


@checked
@dataclass(frozen=True)
class Step:
    """Fits some parameters to a region of the data.

    `region` gives a curve's reading a weight: one number, or one for each bias. 0 or False leaves a point out.
    """

    name: str
    parameters: Sequence[str]
    region: Region | None = None


@checked
@dataclass(frozen=True)
class Extraction:
    """After the `steps`, every guessed parameter is fitted to `region`, which by default is all of the data.

    `left_out` says what that region leaves out, and why. `fixed` values are read off the data, as a polarity is, and
    `assumed` ones are not in the data. Neither is fitted. An assumed value may be an expression of other parameters.
    `tolerances` are the standard deviations of values that are not fitted, which count in the others' uncertainties.
    """

    guesses: Mapping[str, Guess]
    steps: Sequence[Step] = ()
    region: Region | None = None
    left_out: str = ""
    fixed: Mapping[str, float] = field(default_factory=dict)
    assumed: Mapping[str, float | str] = field(default_factory=dict)
    at_most: Mapping[str, str] = field(default_factory=dict)  # a parameter, and another that it may not exceed
    warnings: Sequence[str] = ()
    tolerances: Mapping[str, float] = field(default_factory=dict)
    cautioned: Sequence[str] = ()  # the parameters of which `warnings` say that they rest on assumed temperature laws
