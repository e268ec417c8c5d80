"""Benches that take each pair of a compact model's pins, both ways, out to where the current takes off."""

import contextlib
from collections.abc import Callable
from functools import lru_cache
from itertools import combinations

import numpy as np

from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError
from modelgen.core.ir.expr import GROUND
from modelgen.simulation.benches.compact import BiasedDevice, pin_label, stage_of
from modelgen.simulation.benches.thermal import RISE, rounded
from modelgen.simulation.circuits.analyses import Sweep
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.dc import solve_points
from modelgen.simulation.solver.newton import Batch
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.solve import solve
from modelgen.simulation.solver.system import System

_LADDER = np.geomspace(0.25, 1e4, 62)  # V
_SERIES = 100.0  # ohms
_STEEP = 3.0  # the power of the voltage by which a current grows once it takes off
_NOTICED, _TAKEN_OFF, _MOST = 1e-9, 1e-3, 1.0  # A
_BREAKDOWN = 2.0, 4e3  # V: the other benches cover less, and at more even a leakage heats a device into runaway
_POINTS, _RUNGS_AT_ONCE = 40, 12


class RangeBench(Bench):
    """It goes far past where the model was meant to work, and a simulator may find no solution there."""


@lru_cache(maxsize=16)
def breakdown_benches(card: Card) -> list[Bench]:
    """Those whose current takes off beyond the reach of the other benches."""
    return range_benches(card, only_breakdown=True)


def range_benches(card: Card, only_breakdown: bool = False) -> list[Bench]:
    """None for a model whose author has said where it works, nor for a pin whose range was given."""
    if not card.device.needs_working_point:
        return []
    stage = stage_of(card)
    pins = sorted((pin for pin in stage.nodes if pin not in stage.detached), key=lambda pin: pin == stage.common)
    pairs = list(combinations(pins, 2)) + ([] if stage.common else [(pin, GROUND) for pin in pins])
    pairs = [pair for pair in pairs if not stage.ranges.keys() & set(pair)]
    found = (_range(stage, *pair, sign, only_breakdown) for pair in pairs for sign in (1, -1))
    return [each for each in found if each]


def _circuit(stage: BiasedDevice, driven: str, grounded: str, ohms: float) -> Circuit:
    """The other pins are at 0 V, but for an input that has to keep the output off."""
    circuit = Circuit()
    for pin, node in stage.nodes.items():
        if pin in stage.coolers:
            circuit.resistor(f"r{node}", node, GROUND, stage.coolers[pin])
        elif pin != grounded and pin not in stage.detached:
            keeps_off = pin == stage.control and (driven, grounded) == (stage.output, stage.common)
            circuit.voltage(f"v{node}", f"in{node}", GROUND, stage.sign * stage.off if keeps_off else 0.0)
            circuit.resistor(f"r{node}", f"in{node}", node, ohms if pin == driven else _SERIES)
    return circuit.device("x", stage.card, [GROUND if pin == grounded else node for pin, node in stage.nodes.items()])


def _climb(system: System, source: str, ladder: np.ndarray, is_beyond: Callable[[Result], np.ndarray]) -> Result | None:
    """The solutions up to the first that is beyond, or the last that there is. None if there is none."""
    values = np.tile(system.dc, (len(ladder), 1))
    values[:, system.sources.index(system.circuit.source(source))] = ladder
    batch = Batch(values @ system.incidence.T, np.full(len(ladder), system.circuit.temperature))
    x = np.empty((0, system.size))
    while len(x) < len(ladder):
        more, solved = solve_points(system, batch[len(x) : len(x) + _RUNGS_AT_ONCE])
        x = np.r_[x, more[np.logical_and.accumulate(solved)]]
        if len(x) and (beyond := is_beyond(Result(system, ladder[: len(x)], x))).any():
            x = x[: beyond.argmax() + 1]
            break
        if not solved.all():
            break
    return Result(system, ladder[: len(x)], x) if len(x) else None


def _range(stage: BiasedDevice, driven: str, grounded: str, sign: int, only_breakdown: bool) -> Bench | None:
    node = stage.nodes[driven]

    def curve(result: Result) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        volts, amps = np.abs(result[f"v({node})"]), np.abs(result[f"i(v{node})"])
        with np.errstate(all="ignore"):
            steep = np.r_[False, amps[1:] / amps[:-1] > np.maximum(volts[1:] / volts[:-1], 1) ** _STEEP]
        return volts, amps, steep

    def is_beyond(result: Result) -> np.ndarray:
        _, amps, steep = curve(result)
        return (steep & (amps > _TAKEN_OFF)) | (amps > _MOST) | (stage.rise(result) > 3 * RISE)

    system = System(_circuit(stage, driven, grounded, _SERIES))
    climbed = _climb(system, f"v{node}", sign * _LADDER, is_beyond)
    if climbed is None:
        return None
    volts, amps, steep = curve(climbed)
    if only_breakdown and not (steep & (amps > _NOTICED) & (volts > _BREAKDOWN[0]) & (volts < _BREAKDOWN[1])).any():
        return None
    ohms, reach = _SERIES, abs(climbed.axis[-1])
    if steep[-1]:  # go a fifth further, through a resistor that lets about 20 mA more flow
        ohms = rounded(max(_SERIES, 10 * volts[-1]))
        reach = 1.2 * volts[-1] + ohms * min(amps[-1], 0.02)
    circuit = _circuit(stage, driven, grounded, ohms)
    name = f"range_{pin_label(driven)[:25]}_{pin_label(grounded)[:25]}_{'up' if sign > 0 else 'down'}"
    for share in (1, 0.9, 0.8, 0.5, 0.1):
        stop = rounded(sign * share * reach, 3)
        sweep = Sweep(f"v{node}", stop / _POINTS, stop, _POINTS)
        with contextlib.suppress(ConvergenceError):
            if not solve(circuit, sweep).warnings:
                probes = [*(f"i({source.name})" for source in circuit.sources), f"v({node})"]
                return RangeBench(name, circuit, sweep, probes)
    return None
