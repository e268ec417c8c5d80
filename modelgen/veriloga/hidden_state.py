"""Finds variables that carry a value from one evaluation of the module to the next."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from modelgen.constants import ROOM_TEMPERATURE
from modelgen.errors import InputError
from modelgen.ir.evaluate import evaluate
from modelgen.ir.expr import AMBIENT, GROUND, Expr, Stage, walk
from modelgen.veriloga.variables import Slot

_POINTS = 400
_LEFT_OVER = 0.7310585  # any value that no model is likely to assign
HINT = "give it a value on every path before it is read; a model's only memory is ddt()"


class HiddenState:
    """A variable that is unset on some path is harmless if no bias takes that path, or if it is never set at all.

    Conditions that depend on one another are common, so this is decided for each card, by trying many biases.
    """

    def __init__(self, flows: Sequence[Expr], finals: Mapping[Slot, Expr]) -> None:
        self._flows = flows
        read = {term.data for term in walk(flows) if term.op == "unset"}
        self._finals = {slot: final for slot, final in finals.items() if slot in read and final is not slot.unset}

    def __bool__(self) -> bool:
        return bool(self._finals)

    def refuse(self, read_parameter: Callable[[Expr], float]) -> None:
        random, drawn = np.random.default_rng(0), dict[object, Any]({GROUND: 0.0})
        sizes = np.resize([0.1, 1.0, 1.0, 3.0, 30.0], _POINTS)

        def draw(key: object) -> Any:
            return drawn[key] if key in drawn else drawn.setdefault(key, sizes * random.uniform(-1, 1, _POINTS))

        def at(roots: Sequence[Expr], stale: Sequence[Slot]) -> np.ndarray:
            def read(leaf: Expr) -> Any:
                if leaf.op == "unset":
                    return _LEFT_OVER * (leaf.data in stale)
                if leaf.op in ("parameter", "given"):
                    return read_parameter(leaf)
                if leaf.op == "voltage":
                    return draw(leaf.data[0]) - draw(leaf.data[1])
                return draw(leaf) if leaf.stage is Stage.BIAS else ROOM_TEMPERATURE * (leaf is AMBIENT)

            values = evaluate(roots, read)
            return np.array([np.broadcast_to(values[root], _POINTS) for root in roots], dtype=float)

        slots = list(self._finals)
        finals = at(list(self._finals.values()), slots)
        written = [
            slot for slot, final in zip(slots, finals, strict=True) if ((final != _LEFT_OVER) & (final != 0)).any()
        ]
        if not written:
            return
        fresh = at(self._flows, [])

        def matters(stale: list[Slot]) -> bool:
            other = at(self._flows, stale)
            return bool((np.isfinite(fresh) & np.isfinite(other) & (other != fresh)).any())

        for slot in written if matters(written) else ():
            if matters([slot]):
                cause = (
                    f"{slot.name} can be read before it is set, and then keeps an earlier value: this is hidden state"
                )
                raise InputError(cause, HINT, slot.place)
