"""`Result`: a solution's arrays, by name."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from modelgen.core.errors import suggest
from modelgen.core.ir.expr import Expr
from modelgen.simulation.solver.matrices import chunks
from modelgen.simulation.solver.numeric_device import reader, value_at
from modelgen.simulation.solver.system import Placed, System

_TERMS = 50  # a low guess at an expression's terms, each of which is held for all the points of a chunk


class Result(Mapping[str, np.ndarray]):
    """NumPy arrays along `axis`: "v(node)", "i(source)", and each device's quantities, as in "x1.t_dev".

    `flags` marks the points beyond a model's limits, such as "runaway", and `warnings` says so in words.
    """

    def __init__(
        self,
        system: System,
        axis: np.ndarray,
        unknowns: np.ndarray,
        states: np.ndarray | None = None,
        ambient: np.ndarray | None = None,
        convert: Callable[[np.ndarray], np.ndarray] = lambda values: values,
    ) -> None:
        """Quantities are computed at `states`, if those are not the unknowns themselves, and passed to `convert`."""
        self.axis, self._system, self._convert = axis, system, convert
        self._arrays = dict(zip(system.names, unknowns.T, strict=True))
        self._states = unknowns if states is None else states
        system.require_ended_loops(self._states)
        self._ambient = system.circuit.temperature if ambient is None else ambient
        self._quantities = {
            f"{device.name}.{quantity.name}": (device, quantity.value)
            for device in system.devices
            for quantity in device.bound.equations.quantities
        }
        self.flags: dict[str, np.ndarray] = {}
        self.limit_warnings: dict[str, str] = {}  # by the limit's name, after its device's
        self.limit_usage: dict[str, float] = {}  # the largest share of each bound that is reached
        for device in system.devices:
            for limit in device.bound.equations.limits:
                value, bound = self._compute(device, limit.value), self._compute(device, limit.bound)
                beyond = (value > bound) & (bound != 0)
                if bound.all():
                    self.limit_usage[f"{device.name}.{limit.name}"] = float((value / bound).max())
                if beyond.any():
                    worst = np.argmax(np.where(beyond, value - bound, 0))
                    self.flags[limit.name] = self.flags.get(limit.name, False) | beyond
                    self.limit_warnings[f"{device.name}.{limit.name}"] = (
                        f"{limit.name} in {device.name}: {value[worst]:.4g} is above "
                        f"{bound[worst]:.4g} {limit.unit}".rstrip()
                    )
        self.warnings = list(self.limit_warnings.values())

    def _compute(self, device: Placed, expr: Expr) -> np.ndarray:
        inside = {name: row for name, row in device.rows.items() if row < self._system.size}
        values = np.empty(len(self._states))
        for part in chunks(len(values), _TERMS):
            potentials = dict.fromkeys(device.rows, 0.0) | {n: self._states[part, row] for n, row in inside.items()}
            values[part] = value_at(expr, reader(potentials, self._ambient_at(part), self._system.circuit.gmin)) + 0.0
        return values

    def _ambient_at(self, part: slice) -> np.ndarray | float:
        return self._ambient[part] if isinstance(self._ambient, np.ndarray) else self._ambient

    def samples(self, name: str) -> np.ndarray:
        """A device's quantity at each solved state: over one period, in harmonic balance."""
        return self._compute(*self._quantities[name])

    def stiffness(self) -> np.ndarray:
        """At each solved state, the largest conductance times the largest voltage, which sets round-off."""
        system = self._system
        nodes = np.flatnonzero([name[0] == "v" for name in system.names] & ~system.thermal & ~system.implicit)
        diagonal, largest = system.layout.diagonal[nodes], np.empty(len(self._states))
        for part in chunks(len(largest), system.layout.footprint):
            entries = system.evaluate(self._states[part], self._ambient_at(part)).conductances
            largest[part] = np.abs(entries[:, diagonal]).max(axis=1, initial=0)
        return largest * np.abs(self._states[:, nodes]).max(axis=1, initial=1)

    def add(self, name: str, values: np.ndarray) -> None:
        self._arrays[name] = values

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self._arrays:
            return self._arrays[name]
        if name in self._quantities:
            return self._convert(self.samples(name))
        raise KeyError(f"the result has no {name!r}; {suggest(name, self, 'list(result) gives its names')}")

    def __contains__(self, name: object) -> bool:
        return name in self._arrays or name in self._quantities

    def __iter__(self) -> Iterator[str]:
        return iter([*self._arrays, *self._quantities])

    def __len__(self) -> int:
        return len(self._arrays) + len(self._quantities)
