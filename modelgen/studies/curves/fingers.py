"""Current-gain collapse in a multi-finger transistor, driven by a constant base current."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.models.multi_finger import Fingers, no_own_cooling
from modelgen.models.thermal_networks import coupling
from modelgen.simulation.circuits.analyses import Sweep
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.wiring import transistor_nodes
from modelgen.simulation.solver.dc import solve_points
from modelgen.simulation.solver.newton import Batch, newton
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.stability import settle, weakest_mode
from modelgen.simulation.solver.system import System

HOGGING = 1.5  # fingers that are not alike drift apart with no sharp onset; this times its share counts as collapse
_START = 0.05  # V
_MAX_BALLAST = 1e5
_MAX_VCE = 1e3


@dataclass(frozen=True)
class Onset:
    vce: float
    power: float
    cause: str


@dataclass(frozen=True)
class Collapse:
    """The stable solution at each V_CE, with one column for each finger. Voltages and currents are magnitudes.

    `limit` is where the fingers pass a limit of their model, such as "runaway", before any collapse. Nothing is known
    of collapse beyond it. `flags` names the limits that the sweep passes, before a collapse or after it.
    """

    vce: np.ndarray
    currents: np.ndarray
    temperatures: np.ndarray
    onset: Onset | None
    warnings: list[str]
    limit: Onset | None = None
    flags: list[str] = field(default_factory=list)


class _Rig:
    def __init__(self, fingers: Fingers, base_current: float, ambient: float, network: Card) -> None:
        if not base_current > 0:
            raise InputError("the base current must be above 0", "give its magnitude, for a PNP too")
        self.count, self._sign = len(fingers.matrix), fingers.finger.polarity
        device = fingers.finger.device
        if not (device.thermal and device.readings.output_current):
            raise InputError(f"{device.name} does not say which quantity is its output current", "call readings()")
        self.current, self.temperature = device.readings.output_current, device.thermal.temperature
        self.copies = fingers.finger.multiplicity
        finger = fingers.finger.set(no_own_cooling(fingers.finger), m=1)
        circuit = (
            Circuit(ambient).current("ib", "0", "b", self._sign * base_current / self.copies).voltage("vce", "c", "0")
        )
        for n in range(self.count):
            if fingers.ballast:
                circuit.resistor(f"r{n}", f"e{n}", "0", fingers.ballast)
            nodes = transistor_nodes(finger, "c", "b", f"e{n}" if fingers.ballast else "0")
            circuit.device(f"f{n}", finger, [*nodes, f"t{n}"])
        self.system = System(circuit.device("network", network, [*(f"t{n}" for n in range(self.count)), "0"]))
        (self.first,), (converged,) = solve_points(self.system, self.batch(_START))
        if not converged:
            raise ConvergenceError("the reference solver found no operating point for the fingers")

    def batch(self, vce: float) -> Batch:
        sources = [self.system.dc[0], self._sign * vce]
        return Batch((self.system.incidence @ sources)[None], np.array([self.system.circuit.temperature]))

    def per_finger(self, states: np.ndarray, quantity: str) -> np.ndarray:
        result = Result(self.system, np.zeros(len(states)), states)
        return np.column_stack([result[f"f{n}.{quantity}"] for n in range(self.count)])

    def power(self, x: np.ndarray) -> float:
        names = self.system.index
        electrical = -x[names["v(c)"]] * x[names["i(vce)"]] + x[names["v(b)"]] * self.system.dc[0]
        return float(self.copies * electrical)

    def _limit(self, x: np.ndarray) -> str:
        return next(iter(Result(self.system, np.zeros(1), x[None]).flags), "")

    def _fault(self, x: np.ndarray) -> str:
        if weakest_mode(self.system, x)[0] <= 0:
            return "equal sharing turns unstable"
        currents = self.per_finger(x[None], self.current)[0]
        return f"one finger takes {HOGGING:g} times its share" if currents.max() > HOGGING * currents.mean() > 0 else ""

    def follow(self, vce_limit: float, power_limit: float = np.inf) -> tuple[Onset, bool]:
        """Follow the even solution up in V_CE, halving the step onto the first place where it fails.

        Gives where it ends, with no cause if nothing failed, and whether that is a collapse.
        """
        x, vce, step, cause, limit = self.first, _START, 0.1, "", ""
        while vce < vce_limit and self.power(x) < power_limit:
            trial_vce = min(vce + step, vce_limit)
            (trial,), (converged,) = newton(self.system, self.batch(trial_vce), x[None], 25)
            # Past a limit the model means nothing: above its range, heat no longer feeds back, and all looks stable.
            passed = self._limit(trial) if converged else limit
            fault = passed or (self._fault(trial) if converged else cause or "the even solution ends")
            if fault and step < 1e-5 * vce:
                return Onset(vce, self.power(x), fault), not passed
            if fault:
                step, cause, limit = step / 2, fault, passed
            else:
                x, vce, step = trial, trial_vce, step if cause else min(2 * step, 0.2 * trial_vce + 0.1)
        return Onset(vce, self.power(x), ""), False


def collapse(
    fingers: Fingers, base_current: float, vce: float, *, points: int = 61, ambient: float = ROOM_TEMPERATURE
) -> Collapse:
    """Sweep the V_CE of a multi-finger transistor, and find where one finger takes the others' current.

    Args:
        fingers: The device.
        base_current: Of all fingers, in A.
        vce: The highest, in V.
        points: Of the sweep.
        ambient: In K.

    Returns:
        `vce` in V, each finger's `currents` in A and `temperatures` in K, and the `onset` or None.

    Raises:
        ConvergenceError: If a point has no stable solution.

    Example:
        fingers = mg.Fingers(mg.load("gummel_poon", "gaas_hbt"), [[1000, 200], [200, 1000]], 1.0)
        print(mg.collapse(fingers, 2e-4, 4, points=5).onset)
    """
    if not vce > _START:
        raise InputError(f"V_CE must be above {_START} V", "give its magnitude, for a PNP too")
    rig = _Rig(fingers, base_current, ambient, Card(coupling(fingers.matrix)))
    axis, states = Sweep("vce", _START, vce, points).axis, [rig.first]
    for value in axis[1:]:
        states.append(settle(rig.system, rig.batch(value), states[-1]))
    solved = np.array(states)
    result = Result(rig.system, axis, solved)
    end, collapsed = rig.follow(vce)
    currents, temperatures = rig.per_finger(solved, rig.current), rig.per_finger(solved, rig.temperature)
    onset, limit = (end, None) if collapsed else (None, end if end.cause else None)
    return Collapse(axis, currents, temperatures, onset, result.warnings[:1], limit, list(result.flags))


def least_ballast(fingers: Fingers, base_current: float, power: float, *, ambient: float = ROOM_TEMPERATURE) -> float:
    """The least emitter ballast that holds off collapse.

    Args:
        fingers: The device. Its own ballast is not used.
        base_current: Of all fingers, in A.
        power: Of all fingers, in W.
        ambient: In K.

    Returns:
        The Ω for each finger, within 1 % and rounded up.

    Raises:
        ConvergenceError: If the fingers cannot reach that power within their model's limits.

    Example:
        fingers = mg.Fingers(mg.load("gummel_poon", "gaas_hbt"), [[1000, 200], [200, 1000]], 1.0)
        print(mg.least_ballast(fingers, 2e-4, 0.02))
    """
    if not 0 < power < np.inf:
        raise InputError("the power must be above 0")
    network = Card(coupling(fingers.matrix))

    @cache
    def followed(ballast: float) -> tuple[Onset, bool]:
        return _Rig(replace(fingers, ballast=ballast), base_current, ambient, network).follow(_MAX_VCE, power)

    def collapses(ballast: float) -> bool:
        return followed(ballast)[1]

    low, high = 0.0, float(collapses(0.0))
    while collapses(high):
        low, high = high, 4 * high
        if high > _MAX_BALLAST:
            raise ConvergenceError(f"no ballast up to {_MAX_BALLAST:g} ohms holds off collapse at {power:g} W")
    while high - low > 0.01 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if collapses(middle) else (low, middle)
    if (end := followed(high)[0]).power < power:
        stop = f"meet their model's limit ({end.cause}) at" if end.cause else "take only"
        raise ConvergenceError(
            f"no ballast can be given for {power:g} W: with {high:.3g} ohms, which holds off collapse, the fingers "
            f"{stop} {end.power:.3g} W and {end.vce:.4g} V; ask for less power"
        )
    return high
