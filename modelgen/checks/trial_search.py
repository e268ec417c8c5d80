"""Values that switch on what a large model has at 0, found without solving a bench for each."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, NoiseSource, Short, merged_nodes
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import Expr, parameters_in
from modelgen.simulation.benches.compact import stage_of
from modelgen.simulation.benches.thermal import TEMPERATURES
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.solver.numeric_device import reader
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.solve import solve

_SIZES = 10.0 ** np.arange(-27, 9)
_AIM, _LEAST, _MOST = 1e-2, 1e-4, 0.1  # a change that a check would see, and that leaves the device working
_TIME = 1e-11  # s: turns a current into a charge of the same weight
_VOLTS = 0.1  # across an inductor
_NOISE = 3.2e-19  # C: and into its shot noise
_SOLVED_SIZES = (10.0, 1e3, 0.1)
_WARM = TEMPERATURES["125c"]  # so that temperature coefficients act


def accepted(card: Card, values: Mapping[str, float]) -> dict[str, float]:
    """As many of the values as the model works with. Its ranges and refusals may tie one to another."""

    def added(kept: dict[str, float], items: list[tuple[str, float]]) -> dict[str, float]:
        try:
            for kelvin in (_WARM, TEMPERATURES["27c"]):
                solve(stage_of(card).circuit(temperature=kelvin, values=kept | dict(items)))
        except (ConvergenceError, InputError):
            half = len(items) // 2
            return added(added(kept, items[:half]), items[half:]) if half else kept
        return kept | dict(items)

    return added({}, list(values.items())) if values else {}


@lru_cache(maxsize=4)
def trial_values(card: Card) -> dict[str, float]:
    """A parameter may act only when another is on, or when a switch is thrown."""
    free = {name: declared for name, declared in card.parameters.items() if not declared.fixed}
    off = [name for name, declared in free.items() if not declared.choices and not card.values[name]]
    flags = {name: 1.0 for name, declared in free.items() if 1 in declared.choices and not card.values[name]}
    found: dict[str, float] = {}
    for switches in ({}, {}, flags):
        try:
            more = _search(card.set(accepted(card, found | switches)), [name for name in off if name not in found])
            found = accepted(card, found | more)
        except ConvergenceError:
            continue
    return found


def _search(card: Card, names: list[str]) -> dict[str, float]:
    """Holds the nodes still, and tries every size of every parameter in one evaluation of the branches."""
    stage, equations = stage_of(card), card.device.equations().expand_resistors()
    trials = [(name, sign * size) for name in names for sign in _signs(card, name) for size in _SIZES]
    trials = [(name, value) for name, value in trials if card.parameters[name].allows(value)]
    if not trials:
        return {}
    bench = Bench(
        "trial",
        stage.circuit(temperature=_WARM),
        stage.sweep(stage.output, -stage.supply / 8, stage.supply, 3),
        stage.probes,
    )
    result = solve(bench.circuit, bench.analysis)
    voltage = reader(_potentials(card, result), _WARM)
    columns = {name: np.array([False, *(name == each for each, _ in trials)]) for name in names}
    tried = np.array([0.0, *(value for _, value in trials)])

    def read(leaf: Expr) -> Any:
        if leaf.op not in ("parameter", "given"):
            return voltage(leaf)
        if leaf.data not in columns:
            return card.read(leaf)
        return np.where(columns[leaf.data], 1.0 if leaf.op == "given" else tried, card.read(leaf))

    branches = [each for each in equations.branches if _carries_flow(equations, each) or not isinstance(each, Current)]
    values = evaluate([branch.value for branch in branches], read)
    current = np.max([np.abs(result[stage.current_of(pin)]) for pin in stage.resistances], axis=0)[:, None]
    floors = {Current: 0.1 * current, Charge: _TIME * current, NoiseSource: _NOISE * current, Short: 1e-9}
    change = np.zeros(len(tried))
    with np.errstate(all="ignore"):
        for branch in branches:
            value = np.broadcast_to(np.asarray(values[branch.value], float), (len(current), len(tried)))
            is_flux = isinstance(branch, Charge) and not _carries_flow(equations, branch)
            floor = _TIME * _VOLTS if is_flux else floors[type(branch)]
            share = np.abs(value - value[:, :1]) / (np.abs(value[:, :1]) + floor + 1e-40)
            change = np.maximum(change, np.where(np.isfinite(value[:, :1]), share, 0).max(axis=0))
        distance = np.where((change >= _LEAST) & (change <= _MOST), np.abs(np.log(change / _AIM)), np.inf)
        # A large value is for a parameter whose 0 stands for infinity. As an exponent, it would wreck the next bench.
        distance[(np.abs(tried) > 1) & (change > np.roll(change, 1))] += 20
        distance[(np.abs(tried) > 10) & (change > np.roll(change, 1))] = np.inf
        distance += 1e-3 * np.abs(np.log(np.abs(tried)))  # for a flag, any size does as well as 1

    found, structural = {}, parameters_in(short.value for short in equations.select(Short))
    for name, own in columns.items():
        if np.isfinite(distance[own]).any() and name not in structural:
            found[name] = float(f"{tried[own][distance[own].argmin()]:g}")
        elif (change[own] > _MOST).any():  # such as a resistor, which moves the nodes
            found |= _by_solving(card, name, bench, {probe: result[probe] for probe in bench.probes})
    return found


def _carries_flow(equations: Equations, branch: Branch) -> bool:
    """The others state a constraint, which is 0 at a solution and so gives no scale."""
    return equations.node_of(branch).role.is_physical


def _potentials(card: Card, result: Result) -> dict[str, np.ndarray]:
    """A column for each of the model's nodes, also those that the card collapses."""
    equations, pins = card.device.equations().expand_resistors(), stage_of(card).nodes
    closed = evaluate([short.value for short in equations.select(Short)], card.read)
    leaders = merged_nodes(equations.nodes, [short for short in equations.select(Short) if closed[short.value]])
    names = {node: f"v({pins.get(leader, f'x.{leader}')})" for node, leader in leaders.items()}
    return {node: result.get(name, 0 * result.axis)[:, None] for node, name in names.items()}


def _signs(card: Card, name: str) -> list[int]:
    return [1] if any(map(card.parameters[name].allows, _SIZES)) else [-1]


def _by_solving(card: Card, name: str, bench: Bench, before: Mapping[str, np.ndarray]) -> dict[str, float]:
    stage = stage_of(card)
    output = stage.current_of(stage.output)
    for value in _SOLVED_SIZES:
        try:
            circuit = stage.circuit(temperature=_WARM, values={name: value})
            after = solve(circuit, bench.analysis)
        except (ConvergenceError, InputError):
            continue
        if np.abs(after[output] - before[output]).max() < 0.5 * np.abs(before[output]).max():
            return {name: value}
    return {}
