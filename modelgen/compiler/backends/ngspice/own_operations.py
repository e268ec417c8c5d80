"""The leaves and operations that only a subcircuit holds. Each has the value that it takes at a solution."""

import numpy as np

from modelgen.core.ir.algebra import apply, mul
from modelgen.core.ir.expr import Expr, Stage, leaf
from modelgen.core.ir.operation import OPERATIONS, Operation, register

CELSIUS = leaf("celsius", None, Stage.AMBIENT)
# ngspice adds gmin * 1e-20 to every divisor, which is the only way for an expression to learn its gmin.
RECIPROCAL_OF_ZERO = leaf("reciprocal_of_zero", None, Stage.AMBIENT)
# Other than 0 once a transient or a sweep is under way. It may stay so in a later analysis, so no result rests on it.
TIME = leaf("time", None, Stage.THERMAL)
# Conditions from the subcircuit's clock, which is never stale.
IN_TRANSIENT, FIRST_STEP = (leaf(name, None, Stage.THERMAL) for name in ("in_transient", "first_step"))
# The first is 0 in a cold start's first iteration alone, and the other is 1 in its second alone.
STARTED, SECOND_ITERATION = (leaf(name, None, Stage.THERMAL) for name in ("started", "second_iteration"))
FLAGS = (IN_TRANSIENT, FIRST_STEP, STARTED, SECOND_ITERATION)
FAR = 1e100  # a bound that is none

register(
    # A temperature: `target` once it is released, and `held` until then.
    Operation("paced", lambda released, target, held: target),
    # A choice whose first arm is the one that a transient spends its time in.
    Operation("usually", lambda test, usual, rare: usual),
    # Values that need a node of their own: to be read an iteration later, and to be linearised once.
    Operation("last_iterate", np.positive),
    Operation("lagged", np.positive),
    Operation(
        "clamp",
        lambda x, low, high: np.minimum(np.maximum(x, low), high),
        bounds=OPERATIONS["min"].bounds,
        function="mg_clamp",
    ),
    # From `low` to `high` as x goes from `start` to `end`, and level beyond.
    Operation("ramp", lambda x, start, end, low, high: np.interp(x, [start, end], [low, high]), function="mg_ramp"),
    Operation("above", np.greater, condition=True, function="mg_above"),
    # |a - b|, where no slope is needed.
    Operation("distance", lambda a, b: np.abs(a - b)),
    # A term that joins the circuit only if an X line makes it `needed`.
    Operation("dormant", lambda needed, value: value),
    # The same value as a term of its own, which may get a helper node where the original may not.
    Operation("copy", np.positive),
    Operation("noise_gain", lambda power: np.floor(np.sqrt(np.abs(power)))),
    # limexp(x), and exp(x), each limited by its own `last` iterate. A cold start linearises it at `start` amperes.
    Operation("tracking_limexp", lambda x, start, last: OPERATIONS["limexp"].value(x)),
    Operation("tracking_exp", lambda x, start, last: np.exp(x)),
    # The same in amperes, before they get their helper nodes.
    Operation("junction_limexp", lambda x, start: OPERATIONS["limexp"].value(x), bounds=OPERATIONS["exp"].bounds),
    Operation("junction_exp", lambda x, start: np.exp(x), bounds=OPERATIONS["exp"].bounds),
)
# The exponentials whose steps are limited, and what each becomes on its helper node.
TRACKING = {"limexp": "tracking_limexp", "junction_limexp": "tracking_limexp", "junction_exp": "tracking_exp"}


def without_slope(value: Expr) -> Expr:
    """The same value. floor() has no derivative, and on so fine a grid changes nothing."""
    return mul(1e-30, apply("floor", mul(1e30, value)))
