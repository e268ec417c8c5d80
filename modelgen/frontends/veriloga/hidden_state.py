"""Finds variables that carry a value from one evaluation of the module to the next."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from modelgen.core.errors import InputError
from modelgen.core.ir.algebra import substitute
from modelgen.core.ir.equations import Charge, Current, Equations, Short
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, GROUND, ZERO, Expr, Stage, walk
from modelgen.frontends.veriloga.variables import Slot

_POINTS = 2240
_AMBIENTS = (200.0, 500.0)  # K
_LEFT_OVER = 0.7310585  # any value that no model is likely to assign
HINT = "give it a value on every path before it is read; a model's only memory is ddt()"


class HiddenState:
    """A variable that is unset on some path is harmless if no bias takes that path, or if it is never set at all.

    Conditions that depend on one another are common, so this is decided for each card, by trying many biases.
    """

    def __init__(self, equations: Equations, finals: Mapping[Slot, Expr], set_up: Mapping[Slot, Expr]) -> None:
        def suspects(roots: Sequence[Expr]) -> list[Slot]:
            return [term.data for term in walk(roots) if term.op == "unset" and finals[term.data] is not term]

        anywhere = suspects(equations.branch_expressions())
        self._flows = _flows_that_reach_the_pins(equations) if anywhere else []
        self._finals = {slot: finals[slot] for slot in suspects(self._flows)}
        self._set_up = {slot: set_up.get(slot, ZERO) for slot in self._finals}
        self._thresholds = _thresholds([*self._flows, *self._finals.values()]) if self._finals else []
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
        edges = np.array([1.0])
        drawn[AMBIENT] = random.uniform(*_AMBIENTS, _POINTS)

        def draw(key: object) -> Any:
            """Half of the points lie at 0, or about a value that the source compares with."""
            if key not in drawn:
                near = random.choice(edges, _POINTS) * random.choice([1 - 1e-9, 1 + 1e-9, 2], _POINTS)
                near *= random.choice([-1, 0, 0, 1], _POINTS)
                drawn[key] = np.where(np.arange(_POINTS) % 2, near, sizes * random.uniform(-1, 1, _POINTS))
            return drawn[key]

        def at(roots: Sequence[Expr], stale: Mapping[Slot, Any]) -> np.ndarray:
            def read(leaf: Expr) -> Any:
                if leaf.op == "unset":
                    return stale.get(leaf.data, 0.0)
                if leaf.op in ("parameter", "given"):
                    return read_parameter(leaf)
                if leaf.op == "voltage":
                    return draw(leaf.data[0]) - draw(leaf.data[1])
                return draw(leaf) if leaf.stage is Stage.BIAS or leaf is AMBIENT else 0.0

            values = evaluate(roots, read)
            return np.array([np.broadcast_to(values[root], _POINTS) for root in roots], dtype=float)

        if self._thresholds:
            edges = np.nan_to_num(at(self._thresholds, {})[:, 0], posinf=0, neginf=0)
        first = dict(zip(self._set_up, at(list(self._set_up.values()), {}), strict=True))
        finals = at(list(self._finals.values()), dict.fromkeys(self._finals, _LEFT_OVER))
        # Each trial bias meets a value that the variable took at another.
        written = {
            slot: random.choice(taken, _POINTS)
            for slot, final in zip(self._finals, finals, strict=True)
            if len(taken := final[(final != _LEFT_OVER) & (final != first[slot]) & np.isfinite(final)])
        }
        if not written:
            return
        fresh = at(self._flows, first)

        def matters(stale: Mapping[Slot, Any]) -> bool:
            other = at(self._flows, {**first, **stale})
            return bool((np.isfinite(fresh) & np.isfinite(other) & (other != fresh)).any())

        if not matters(written):
            return
        for slot in written:
            if matters({slot: written[slot]}):
                cause = (
                    f"{slot.name} can be read before it is set, and then keeps an earlier value: this is hidden state"
                )
                raise InputError(cause, HINT, slot.place)


def _thresholds(roots: list[Expr]) -> list[Expr]:
    """The fixed sides of the comparisons that decide whether an earlier value stays."""
    stale: set[Expr] = set()
    tests: list[Expr] = []
    for term in walk(roots):
        if term.op == "unset" or (term.op == "where" and not stale.isdisjoint(term.args[1:])):
            stale.add(term)
            tests += term.args[:1]
    compared = walk(tests, lambda test: test.args if test.op in ("and", "or", "not") else ())
    sides = [side for test in compared if test.stage > Stage.AMBIENT for side in test.args]
    offsets = [each for side in sides if side.op in ("add", "sub") for each in side.args]
    return [each for each in dict.fromkeys([*sides, *offsets]) if each.stage <= Stage.AMBIENT]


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
