"""Finds variables that carry a value from one evaluation of the module to the next."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.errors import InputError
from modelgen.core.ir.algebra import substitute
from modelgen.core.ir.equations import Charge, Current, Equations, Short
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, GROUND, ZERO, Expr, Stage, walk
from modelgen.frontends.veriloga.variables import Slot

_POINTS = 560
_LEFT_OVER = 0.7310585  # any value that no model is likely to assign
HINT = "give it a value on every path before it is read; a model's only memory is ddt()"


class HiddenState:
    """A variable that is unset on some path is harmless if no bias takes that path, or if it is never set at all.

    Conditions that depend on one another are common, so this is decided for each card, by trying many biases.
    """

    def __init__(self, equations: Equations, finals: Mapping[Slot, Expr]) -> None:
        def suspects(roots: Sequence[Expr]) -> list[Slot]:
            return [term.data for term in walk(roots) if term.op == "unset" and finals[term.data] is not term]

        anywhere = suspects(equations.branch_expressions())
        self._flows = _flows_that_reach_the_pins(equations) if anywhere else []
        self._finals = {slot: finals[slot] for slot in suspects(self._flows)}
        self.in_noise_alone = [slot for slot in anywhere if slot not in self._finals]

    @property
    def suspects(self) -> list[Slot]:
        """Trial biases can find hidden state among these, but cannot prove that there is none."""
        return list(self._finals)

    def __bool__(self) -> bool:
        return bool(self._finals)

    def refuse(self, read_parameter: Callable[[Expr], float]) -> None:
        random, drawn = np.random.default_rng(0), dict[object, Any]({GROUND: 0.0})
        sizes = np.resize([0.1, 1.0, 1.0, 3.0, 3.0, 30.0, 1000.0], _POINTS)

        def draw(key: object) -> Any:
            return drawn[key] if key in drawn else drawn.setdefault(key, sizes * random.uniform(-1, 1, _POINTS))

        def at(roots: Sequence[Expr], stale: Mapping[Slot, Any]) -> np.ndarray:
            def read(leaf: Expr) -> Any:
                if leaf.op == "unset":
                    return stale.get(leaf.data, 0.0)
                if leaf.op in ("parameter", "given"):
                    return read_parameter(leaf)
                if leaf.op == "voltage":
                    return draw(leaf.data[0]) - draw(leaf.data[1])
                return draw(leaf) if leaf.stage is Stage.BIAS else ROOM_TEMPERATURE * (leaf is AMBIENT)

            values = evaluate(roots, read)
            return np.array([np.broadcast_to(values[root], _POINTS) for root in roots], dtype=float)

        finals = at(list(self._finals.values()), dict.fromkeys(self._finals, _LEFT_OVER))
        # Each trial bias meets a value that the variable took at another.
        written = {
            slot: random.choice(taken, _POINTS)
            for slot, final in zip(self._finals, finals, strict=True)
            if len(taken := final[(final != _LEFT_OVER) & (final != 0) & np.isfinite(final)])
        }
        if not written:
            return
        fresh = at(self._flows, {})

        def matters(stale: Mapping[Slot, Any]) -> bool:
            other = at(self._flows, stale)
            return bool((np.isfinite(fresh) & np.isfinite(other) & (other != fresh)).any())

        if not matters(written):
            return
        for slot in written:
            if matters({slot: written[slot]}):
                cause = (
                    f"{slot.name} can be read before it is set, and then keeps an earlier value: this is hidden state"
                )
                raise InputError(cause, HINT, slot.place)


def _flows_that_reach_the_pins(equations: Equations) -> list[Expr]:
    """At a solution, where a node that only noise drives is at 0 V."""
    flows = [branch for branch in equations.branches if isinstance(branch, Current | Charge)]
    joined = [short.ends for short in equations.select(Short)]
    quiet = {node.name for node in equations.nodes if not node.pin}

    def silenced(leaf: Expr) -> Expr:
        return ZERO if leaf.op == "voltage" and {*leaf.data} <= quiet | {GROUND} else leaf

    while True:
        values = substitute([flow.value for flow in flows], silenced)
        driven = {end for flow in flows if values[flow.value] is not ZERO for end in flow.ends}
        driven |= {end for ends in joined if not {*ends} <= quiet | {GROUND} for end in ends}
        if not quiet & driven:
            break
        quiet -= driven
    reached, count = set(equations.pins), 0
    while len(reached) > count:
        count, near = len(reached), [flow for flow in flows if reached & {*flow.ends}]
        sensed = [term.data for term in walk(values[flow.value] for flow in near) if term.op == "voltage"]
        groups = [*(flow.ends for flow in near), *sensed, *(ends for ends in joined if reached & {*ends})]
        reached |= {end for ends in groups for end in ends} - {GROUND}
    return [values[flow.value] for flow in flows if reached & {*flow.ends}]
