"""A circuit as equations: f(x) + dq(x)/dt + B u = 0, where u holds the sources' values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modelgen.core.errors import ConvergenceError, InputError
from modelgen.core.ir.equations import Charge, Current, Node, Role
from modelgen.core.ir.expr import GROUND
from modelgen.simulation.circuits.circuit import Circuit, DeviceInstance, Impedance, Passive, Source
from modelgen.simulation.solver.matrices import Layout, constant_matrix
from modelgen.simulation.solver.numeric_device import BoundDevice, bind

MAX_UNKNOWNS = 100_000
Stamps = list[tuple[int, int, float]]  # row, column and value
_GUARD_AT_REST = 1e-6  # in harmonic balance, one sample's 1 is spread over them all
_SIGNS = (1.0, -1.0)


@dataclass(frozen=True)
class Placed:
    """A device in the circuit, with the row of each of its nodes. Ground has the row after the last."""

    name: str
    bound: BoundDevice
    rows: dict[str, int]
    multiplicity: float


@dataclass
class State:
    """Everything at a batch of points: flows f, charges q, their Jacobians' entries, and the junctions' hints."""

    f: np.ndarray
    q: np.ndarray
    conductances: np.ndarray
    capacitances: np.ndarray
    hints: np.ndarray
    layout: Layout

    @property
    def df(self) -> np.ndarray:
        """As dense matrices, like `dq`, which only a small circuit can afford."""
        return self.layout.dense(self.conductances)

    @property
    def dq(self) -> np.ndarray:
        return self.layout.dense(self.capacitances)


class System:
    """The unknowns are named "v(node)", "v(device.node)" and, for branch currents, "i(element)".

    `varied` names the parameters whose sensitivities will be asked for.
    """

    def __init__(self, circuit: Circuit, varied: frozenset[str] = frozenset()) -> None:
        self.circuit, self.sources = circuit, circuit.sources
        bound = {device.name: bind(device.effective_card, device.sink_pin, varied) for device in circuit.devices}
        elements = circuit.elements.values()
        nodes = [node for element in elements for node in element.nodes if node != GROUND]
        nodes += [
            f"{name}.{n.name}" for name, device in bound.items() for n in device.structure.equations.nodes if not n.pin
        ]
        self.names = [f"v({node})" for node in dict.fromkeys(nodes)]
        self.node_count = len(self.names)
        self.names += [f"i({element.name})" for element in elements if _has_branch_current(element)]
        self.size = len(self.names)
        if not 0 < self.size <= MAX_UNKNOWNS:
            raise InputError(f"the circuit has {self.size} unknowns; the reference solver takes 1 to {MAX_UNKNOWNS:,}")
        self.index = {name: row for row, name in enumerate(self.names)} | {f"v({GROUND})": self.size}
        self.devices = [self._place(device, bound[device.name]) for device in circuit.devices]
        self.thermal, self.implicit = (
            self._rows_where(lambda role: role is Role.THERMAL),
            self._rows_where(lambda role: not role.is_physical),
        )
        self.integrals = self._rows_where(lambda role: role in (Role.INTEGRAL, Role.HELD_INTEGRAL))
        self.held, self.guards = self._nodes_of(Role.HELD_INTEGRAL), self._nodes_of(Role.GUARD)
        self._stamp_devices(self._stamp_linear())

    def _nodes_of(self, role: Role) -> dict[int, Node]:
        """By row."""
        return {d.rows[n.name]: n for d in self.devices for n in d.bound.structure.equations.nodes if n.role is role}

    def has_unended_loop(self, x: np.ndarray) -> np.ndarray:
        """For each solved point. Such a point is no solution of the model."""
        return (np.abs(x[:, list(self.guards)]) > _GUARD_AT_REST).any(axis=1)

    def require_ended_loops(self, x: np.ndarray) -> None:
        for row, node in self.guards.items():
            if (np.abs(x[:, row]) > _GUARD_AT_REST).any():
                hint = "keep to biases and temperatures at which it ends, or solve for the value on an inner node"
                raise ConvergenceError(f"{node.place}: at the solution, {node.description}\n  hint: {hint}")

    def require_periodic(self) -> None:
        for node in self.held.values():
            cause = "harmonic balance has no start in time, which idt with an initial condition needs"
            raise ConvergenceError(f"{node.place}: {cause}\n  hint: run a transient")

    def rows(self, nodes: tuple[str, ...]) -> list[int]:
        return [self.index[f"v({node})"] for node in nodes]

    def _rows_where(self, holds: Callable[[Role], bool]) -> np.ndarray:
        rows = [
            d.rows[node.name] for d in self.devices for node in d.bound.structure.equations.nodes if holds(node.role)
        ]
        return np.isin(np.arange(self.size), rows)

    def _place(self, device: DeviceInstance, bound: BoundDevice) -> Placed:
        rows = dict(zip(bound.structure.equations.pins, self.rows(device.nodes), strict=True)) | {GROUND: self.size}
        rows |= {n.name: self.index[f"v({device.name}.{n.name})"] for n in bound.structure.equations.nodes if not n.pin}
        return Placed(device.name, bound, rows, device.effective_card.multiplicity)

    def _stamp_linear(self) -> tuple[Stamps, Stamps]:
        """Returns the stamps of the conductances and of the capacitances."""
        n, source_columns = self.size, {source.name: column for column, source in enumerate(self.sources)}
        g, c, b = Stamps(), Stamps(), Stamps()
        self.impedances: list[tuple[int, Impedance]] = []
        for element in self.circuit.elements.values():
            if isinstance(element, DeviceInstance):
                continue
            ends = self.rows(element.nodes)
            across = list(zip(ends, _SIGNS, strict=True)) if ends[0] != ends[1] else []
            if _has_branch_current(element):
                row = self.index[f"i({element.name})"]
                g += [(end, row, sign) for end, sign in across]
                if isinstance(element, Source) and element.regulates:
                    g.append((row, self.index[f"i({element.regulates})"], 1))
                else:
                    g += [(row, end, sign) for end, sign in across]
                if isinstance(element, Source):
                    b.append((row, source_columns[element.name], -1))
                elif isinstance(element, Impedance):
                    self.impedances.append((row, element))
                    g.append((row, row, -complex(element.at(0.0)).real))
                else:
                    c.append((row, row, -element.value))
            elif isinstance(element, Source):
                b += [(end, source_columns[element.name], sign) for end, sign in across]
            elif isinstance(element, Passive):
                target, value = (g, 1 / element.value) if element.kind == "resistor" else (c, element.value)
                target += [(row, end, value * first * second) for row, first in across for end, second in across]
        self._conductance, self._capacitance = constant_matrix(g, (n, n)), constant_matrix(c, (n, n))
        self.incidence = constant_matrix(b, (n, len(self.sources)))
        self.dc = np.array([source.dc for source in self.sources])
        return g, c

    def _stamp_devices(self, linear: tuple[Stamps, Stamps]) -> None:
        """One sparse matrix takes every kernel output to its places in f, q and their Jacobians."""
        n = self.size
        self.groups: list[tuple[BoundDevice, np.ndarray]] = []
        stamps: list[tuple[int, int, bool, int, float, bool]] = []  # the column is -1 for a flow itself
        junctions, hint_outputs, output = Stamps(), list[tuple[int, int]](), 0
        alike: dict[BoundDevice, list[Placed]] = {}
        for device in self.devices:
            alike.setdefault(device.bound, []).append(device)
        for bound, members in alike.items():
            structure = bound.structure
            ends = [[[member.rows[name] for member in members] for name in leaf.data] for leaf in structure.voltages]
            self.groups.append((bound, np.array(ends, dtype=int).reshape(-1, 2, len(members))))
            unknowns = {node.name for node in structure.equations.nodes if not node.role.is_physical}
            outputs = (
                [(flow, None) for flow in structure.flows],
                [(structure.flows[i], leaf) for i, leaf, _ in structure.slopes],
            )
            for flow, leaf in (*outputs[0], *outputs[1]):
                stored, heating = isinstance(flow, Charge), isinstance(flow, Current) and flow.heating
                for member in members:
                    for end, sign in zip(flow.ends, _SIGNS, strict=True):
                        row, weight = member.rows[end], sign * (1 if end in unknowns else member.multiplicity)
                        if row >= n:
                            continue
                        if leaf is None:
                            stamps.append((row, -1, stored, output, weight, heating))
                            continue
                        for sensed, polarity in zip(leaf.data, _SIGNS, strict=True):
                            if member.rows[sensed] < n:
                                stamps.append((row, member.rows[sensed], stored, output, weight * polarity, heating))
                    output += 1
            for junction in structure.junctions:
                for member in members:
                    for name, sign in zip(junction.args[0].data, _SIGNS, strict=True):
                        junctions.append((len(hint_outputs), member.rows[name], sign * bound.number(junction.args[1])))
                    hint_outputs.append((output, output + len(members)))
                    output += 1
                output += len(members)
        self.junctions = constant_matrix(junctions, (len(hint_outputs), n))
        self._hint_outputs = np.array(hint_outputs, dtype=int).reshape(-1, 2).T
        constants = [(r, c, stored, v) for stored in (0, 1) for r, c, v in linear[stored] if r < n and c < n and v]
        self._lay_out(np.array(stamps, dtype=float).reshape(-1, 6), np.array(constants, dtype=float).reshape(-1, 4))

    def _lay_out(self, stamps: np.ndarray, constants: np.ndarray) -> None:
        """A point's numbers stand in one row: f, q, and then the entries of each Jacobian."""
        n, entries = self.size, np.concatenate([stamps[stamps[:, 1] >= 0, :2], constants[:, :2]])
        self.layout = layout = Layout(n, *entries.astype(int).T)

        def places(table: np.ndarray) -> np.ndarray:
            row, column, stored = table[:, :3].astype(int).T
            return np.where(column < 0, stored * n + row, 2 * n + stored * layout.count + layout.find(row, column))

        self._constant = np.zeros(2 * n + 2 * layout.count)
        np.add.at(self._constant, places(constants), constants[:, 3])
        self.linear_conductances = self._constant[2 * n : 2 * n + layout.count]
        stamps = stamps[np.argsort(places(stamps), kind="stable")]
        self._places, self._first_stamps = np.unique(places(stamps), return_index=True)
        self._stamped = stamps[:, 3].astype(int)
        self._weights = {heat: stamps[:, 4] * (heat | (stamps[:, 5] == 0)) for heat in (True, False)}

    def evaluate(self, x: np.ndarray, ambient: np.ndarray | float | None = None, heat: bool = True) -> State:
        """`x` has one row for each point. Without `heat`, the devices dissipate nothing."""
        points, n = x.shape
        potentials = np.zeros((n + 1, points))
        potentials[:n] = x.T
        blocks = [np.zeros((0, points))]
        for bound, ends in self.groups:
            inputs = np.empty((2 + len(ends), ends.shape[2], points))
            inputs[0], inputs[1] = self.circuit.temperature if ambient is None else ambient, self.circuit.gmin
            inputs[2:] = potentials[ends[:, 0]] - potentials[ends[:, 1]]
            blocks.append(bound.kernel(inputs.reshape(len(inputs), -1)).reshape(-1, points))
        outputs = np.concatenate(blocks)
        whole = self.assemble(outputs, heat) + self._constant
        f, q = whole[:, :n] + (self._conductance @ x.T).T, whole[:, n : 2 * n] + (self._capacitance @ x.T).T
        middle, hints = 2 * n + self.layout.count, outputs[self._hint_outputs].transpose(0, 2, 1)
        return State(f, q, whole[:, 2 * n : middle], whole[:, middle:], hints, self.layout)

    def evaluate_dc(self, x: np.ndarray, ambient: np.ndarray | float | None = None, heat: bool = True) -> State:
        """While time stands still, each held integral is 0."""
        state = self.evaluate(x, ambient, heat)
        for row in self.held:
            state.f[:, row] = x[:, row]
            state.conductances[:, self.layout.rows == row] = 0
            state.conductances[:, self.layout.diagonal[row]] = 1
        return state

    def assemble(self, outputs: np.ndarray, heat: bool = True) -> np.ndarray:
        """From a column of the kernels' outputs for each point, the devices' share of that point's row of numbers."""
        whole = np.zeros((outputs.shape[1], len(self._constant)))
        stamps = outputs[self._stamped] * self._weights[heat][:, None]
        whole[:, self._places] = np.add.reduceat(stamps, self._first_stamps).T
        return whole

    def reactive_part(self, frequencies: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """What each impedance adds to its row's diagonal at these frequencies, beyond its DC resistance."""
        return [(row, complex(z.at(0.0)).real - np.array([z.at(f) for f in frequencies])) for row, z in self.impedances]


def _has_branch_current(element: Passive | Source | Impedance | DeviceInstance) -> bool:
    return isinstance(element, Impedance) or getattr(element, "kind", "") in ("voltage", "inductor")
