"""The everyday curves of one device: Gummel plot, output curves, I-V, C-V and S-parameters."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from modelgen.core.card import Card
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.errors import ConvergenceError, InputError, suggest
from modelgen.core.ir.device import Span
from modelgen.models.behaviour import grounding_warnings
from modelgen.simulation.circuits.analyses import Sweep
from modelgen.simulation.circuits.wiring import terminals_of
from modelgen.simulation.solver.dc import operating_point
from modelgen.simulation.solver.matrices import chunks
from modelgen.simulation.solver.memory import require_memory
from modelgen.simulation.solver.ports import port_admittances
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.solve import sweep as solve_sweep
from modelgen.simulation.solver.system import System
from modelgen.studies.curves.biasing import DEVICE, Drive, biased, by_pin, node_of

KINDS = ("gummel", "output", "iv", "cv", "sparams")
REFERENCE_IMPEDANCE = 50.0
Bias = Mapping[str, float | str | Sequence[float | str]]


@dataclass(frozen=True)
class Curves:
    """Columns of equal length, the swept one first. `curve` numbers a family's members, and `labels` names them.

    `flags` marks the rows beyond each of the model's limits, such as "runaway", where the figures do not hold.
    """

    kind: str
    columns: dict[str, np.ndarray]
    plotted: list[str]
    curve: np.ndarray
    labels: list[str]
    warnings: list[str] = field(default_factory=list)
    flags: dict[str, np.ndarray] = field(default_factory=dict)


def sweep(
    card: Card,
    kind: str,
    *,
    bias: Bias | None = None,
    start: float | None = None,
    stop: float | None = None,
    points: int = 101,
    pin: str | None = None,
    frequency: float = 1e6,
    ambient: float = ROOM_TEMPERATURE,
    progress: Callable[[int, int], None] | None = None,
) -> Curves:
    """The everyday curves of one device.

    Args:
        card: The model with its values.
        kind: "gummel", "output", "iv", "cv" or "sparams".
        bias: Volts, or text such as "10uA", for each pin. A list makes a family of curves.
        start, stop, points: The sweep, in V, or in Hz for S-parameters.
        pin: The one to sweep.
        frequency: Of a C-V curve, in Hz.
        ambient: In K.
        progress: Hears the points done, and their total.

    Returns:
        `columns` in SI units, and as `flags` the rows that pass a limit of the model.

    Raises:
        ConvergenceError: If a point has no solution.
        InputError: If the kind or a pin does not suit the device.

    Example:
        print(mg.sweep(mg.load("diode", "rectifier_1a"), "iv", start=0, stop=0.9, points=10).columns)
    """
    if kind not in KINDS:
        raise InputError(f"there is no sweep {kind!r}", suggest(kind, KINDS, f"use {', '.join(KINDS)}"))
    ports = terminals_of(card).ports
    if kind in ("gummel", "output") and len(ports) < 2:
        raise InputError(f"the sweep {kind} needs a transistor", "use iv")
    levels = {
        name: [value] if isinstance(value, str | float | int) else list(value)
        for name, value in by_pin(card, bias or {}).items()
    }
    if kind == "output" and ports[0] not in levels:
        raise InputError(f"output curves need the drive on {ports[0]}", f"add --bias {ports[0]}=10uA,20uA")
    swept = card.device.pin_named(pin) if pin else ports[kind == "output"]
    if kind != "sparams" and swept in levels:
        raise InputError(f"{swept} is the swept pin, so it takes no bias", "set its range with --from and --to")
    low, high = _default_span(card, kind, swept)
    span = Sweep(swept, low if start is None else start, high if stop is None else stop, points)
    if not math.isfinite(span.stop - span.start):
        raise InputError("the sweep's range is too wide")
    axis = span.axis
    if kind == "sparams" and not 0 < axis[0] < axis[-1]:
        raise InputError("frequencies must be above 0 and rise")
    if not frequency > 0:
        raise InputError("the frequency must be above 0")

    total = points * math.prod(map(len, levels.values()))
    if not total:
        raise InputError("a pin's list of biases is empty")
    width = 2 * len(ports) ** 2 if kind == "sparams" else 2 * len(card.device.electrical_pins)
    require_memory(16.0 * total * (width + 2), f"{total:,} points", "ask for fewer points or curves")

    def advance(done: int) -> None:
        if progress:
            progress(len(labels) * points + done, total)

    members: list[dict[str, np.ndarray]] = []
    labels, warnings = list[str](), grounding_warnings(card, [*levels, swept])
    flags: dict[str, np.ndarray] = {}
    for chosen in product(*levels.values()):
        drives = {name: Drive.read(value) for name, value in zip(levels, chosen, strict=True)}
        if kind == "sparams":
            frequencies = np.geomspace(axis[0], axis[-1], points)
            member, result = _s_parameters(card, drives, frequencies, ambient, advance)
        else:
            tied = {ports[1]: swept} if kind == "gummel" and ports[1] not in drives and swept != ports[1] else {}
            system = System(biased(card, drives | {swept: Drive(0)}, ambient, tied))
            member, result = _static(card, system, swept, axis, tied, frequency if kind == "cv" else 0, advance)
        _refuse_undefined(member)
        for name, beyond in result.flags.items():
            flags.setdefault(name, np.zeros(total, dtype=bool))[len(members) * points :][:points] = beyond
        members.append(member)
        warnings += result.warnings
        advance(points)
        labels.append(", ".join(f"{name} = {value}" for name, value in zip(levels, chosen, strict=True)))
    columns = {name: np.concatenate([member[name] for member in members]) for name in members[0]}
    plotted = {
        "gummel": [f"i_{name}" for name in ports],
        "cv": ["capacitance"],
        "sparams": [n for n in columns if n[0] == "s"],
    }.get(kind, [f"i_{swept}"])
    return Curves(
        kind, columns, plotted, np.repeat(np.arange(len(members)), points), labels, list(dict.fromkeys(warnings)), flags
    )


def _refuse_undefined(columns: dict[str, np.ndarray]) -> None:
    swept, axis = next(iter(columns.items()))
    for name, values in columns.items():
        if not (finite := np.isfinite(values)).all():
            raise ConvergenceError(f"{name} is not a finite number at {swept} = {axis[~finite][0]:g}")


def _default_span(card: Card, kind: str, pin: str) -> Span:
    sign, own = card.polarity, card.device.recipes.sweep_spans
    spans = {"gummel": (0.3 * sign, 0.85 * sign), "output": (0, 3 * sign), "sparams": (1e7, 1e11)}
    return {**spans, **(own(card) if own else {})}.get(kind, card.device.bias_ranges.get(pin, (-0.5, 0.5)))


def _static(
    card: Card,
    system: System,
    swept: str,
    axis: np.ndarray,
    tied: dict[str, str],
    frequency: float,
    advance: Callable[[int], None],
) -> tuple[dict[str, np.ndarray], Result]:
    result = solve_sweep(system, node_of(swept), axis, lambda done: advance(min(done, len(axis) - 1)))
    columns = {f"v_{swept}": axis}
    for pin in card.device.electrical_pins:
        source = system.circuit.source(node_of(pin))
        columns.setdefault(f"v_{pin}", result[f"v({node_of(pin)})"])
        columns[f"i_{pin}"] = (
            -result[f"i({source.name})"] if source.kind == "voltage" else np.full(len(axis), source.dc)
        )
    for pin, feeder in tied.items():
        columns[f"i_{feeder}"] = columns[f"i_{feeder}"] - columns[f"i_{pin}"]
    if port := card.device.thermal:
        columns["temperature"] = result[f"{DEVICE}.{port.temperature}"]
    if frequency:
        states = np.column_stack([result[name] for name in system.names])
        admittance = port_admittances(system, states, np.full(len(axis), frequency), [node_of(swept)])
        columns["capacitance"] = admittance[:, 0, 0].imag / (2 * np.pi * frequency)
    return columns, result


def _s_parameters(
    card: Card,
    drives: dict[str, Drive],
    frequencies: np.ndarray,
    ambient: float,
    advance: Callable[[int], None],
) -> tuple[dict[str, np.ndarray], Result]:
    system, ports = System(biased(card, drives, ambient)), terminals_of(card).ports
    x = operating_point(system)
    s, unit = np.empty((len(frequencies), len(ports), len(ports)), dtype=complex), np.eye(len(ports))
    for part in chunks(len(s), system.layout.footprint):
        advance(part.start)
        y = REFERENCE_IMPEDANCE * port_admittances(system, x, frequencies[part], [node_of(pin) for pin in ports])
        s[part] = np.linalg.solve(unit + y, unit - y)
    columns = {f"s{i + 1}{j + 1}": s[:, i, j] for j in range(len(ports)) for i in range(len(ports))}
    return {"frequency": frequencies} | columns, Result(system, np.zeros(1), x[None])
