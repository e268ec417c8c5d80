"""One bias point of a device, with its figures of merit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.errors import InputError
from modelgen.models.behaviour import grounding_warnings
from modelgen.simulation.circuits.wiring import terminals_of
from modelgen.simulation.solver import dc
from modelgen.simulation.solver.ports import port_admittances
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.system import System
from modelgen.studies.curves.biasing import DEVICE, Drive, biased, by_pin, node_of
from modelgen.studies.curves.equivalent_circuits import HybridPi, Tee

_SEARCHED = np.geomspace(1e2, 1e13, 221)
_SLOPE_TOLERANCE = 5.0  # dB a decade


@dataclass(frozen=True)
class BiasPoint:
    """Currents flow into the pins. `ft` and `fmax` are None where the device has no gain, or nothing that limits it.

    `flags` names the model's limits that the point passes, such as "runaway". If there is one, the figures do not hold.
    """

    voltages: dict[str, float]
    currents: dict[str, float]
    temperature: float
    outputs: dict[str, float]
    ft: float | None
    fmax: float | None
    pi: HybridPi | None
    tee: Tee | None
    warnings: list[str]
    flags: list[str]


def operating_point(
    card: Card, bias: Mapping[str, float | str], *, frequency: float = 1e9, ambient: float = ROOM_TEMPERATURE
) -> BiasPoint:
    """One bias point of a device, with its figures of merit.

    Args:
        card: The model with its values.
        bias: Volts, or text such as "10uA", for each pin. Other pins are at 0 V.
        frequency: At which the equivalent circuits hold, in Hz.
        ambient: In K.

    Returns:
        `voltages` in V, `currents` in A, `temperature` in K, `outputs`, `ft` and `fmax` in Hz, the circuits `pi` and
            `tee`, and as `flags` the model's limits that are passed.

    Raises:
        ConvergenceError: If there is no solution.
        InputError: If the device has no such pin.

    Example:
        print(mg.operating_point(mg.load("gummel_poon", "gaas_hbt"), {"b": "100uA", "c": 3}).ft)
    """
    if not frequency > 0:
        raise InputError("the frequency must be above 0")
    drives, equations = {pin: Drive.read(value) for pin, value in by_pin(card, bias).items()}, card.device.equations()
    ports, system = terminals_of(card).ports, System(biased(card, drives, ambient))
    x = dc.operating_point(system)
    result = Result(system, np.zeros(1), x[None])
    point = {name: float(result[name][0]) for name in system.names}
    outputs = {q.name: float(result[f"{DEVICE}.{q.name}"][0]) for q in equations.quantities if q.output}
    device = card.device
    offset = card.values[device.temperature_offset] if device.temperature_offset else 0.0
    temperature = float(result[f"{DEVICE}.{device.thermal.temperature}"][0]) if device.thermal else ambient + offset
    ft = fmax = pi = None
    if len(ports) == 2:
        ft, fmax = _cutoffs(port_admittances(system, x, _SEARCHED, [node_of(pin) for pin in ports]))
    if device.recipes.intrinsic:
        inner = device.recipes.intrinsic(card, lambda name: float(result[f"{DEVICE}.{name}"][0]))
        pi = HybridPi.from_y(_y_matrix(*inner, temperature, frequency))

    def volts(pin: str) -> float:
        source = system.circuit.source(node_of(pin))
        return source.dc if source.kind == "voltage" else point[f"v({node_of(pin)})"]

    return BiasPoint(
        {pin: volts(pin) for pin in equations.electrical_pins},
        {
            pin: -point[key] + 0.0 if (key := f"i({node_of(pin)})") in point else drives.get(pin, Drive(0)).value
            for pin in equations.electrical_pins
        },
        temperature,
        outputs,
        ft,
        fmax,
        pi,
        pi.to_tee() if pi else None,
        result.warnings + grounding_warnings(card, drives),
        list(result.flags),
    )


def _y_matrix(card: Card, input_volts: float, output_volts: float, temperature: float, frequency: float) -> np.ndarray:
    control, output = terminals_of(card).ports
    system = System(biased(card, {control: Drive(input_volts), output: Drive(output_volts)}, temperature))
    ports = [node_of(control), node_of(output)]
    return port_admittances(system, dc.operating_point(system), np.array([frequency]), ports)[0]


def _cutoffs(y: np.ndarray) -> tuple[float | None, float | None]:
    """Extrapolated at 20 dB a decade, as a measurement is, from where the current gain is well into its fall."""
    (y11, y12), (y21, y22) = y.transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        gain = np.abs(y21 / y11)
        unilateral = np.abs(y21 - y12) ** 2 / (4 * (y11.real * y22.real - y12.real * y21.real))
    fallen = np.flatnonzero((gain < min(np.sqrt(gain.max()), 10)) & (np.arange(len(gain)) > gain.argmax()))
    if not (gain.max() > 1 and fallen.size):
        return None, None
    at = fallen[0]
    return float(_SEARCHED[at] / abs((y11[at] / y21[at]).imag)), _fmax(unilateral, at)


def _fmax(unilateral: np.ndarray, at: int) -> float | None:
    """A delay can make Mason's gain negative, or resonate. With no slope to extend, find where it falls through 1."""
    with np.errstate(all="ignore"):
        decibels, decades = 10 * np.log10(unilateral), np.log10(_SEARCHED)
        slopes = np.diff(decibels) / np.diff(decades)
    usable = 0 < unilateral[at] < 1e12
    crossings = np.flatnonzero((decibels[:-1] >= 0) & (decibels[1:] < 0) & np.isfinite(slopes))
    crossings = crossings[crossings >= at]
    if crossings.size and not (usable and abs(slopes[at - 1] + 20) < _SLOPE_TOLERANCE):
        return float(10 ** (decades[crossings[0]] - decibels[crossings[0]] / slopes[crossings[0]]))
    return float(_SEARCHED[at] * np.sqrt(unilateral[at])) if usable else None
