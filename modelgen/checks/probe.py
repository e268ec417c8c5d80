"""Probes a model far outside its working range, for faults that the solver and both simulators would share."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelgen.checks.outcome import Outcome
from modelgen.checks.probe_space import REACH, ProbeSpace
from modelgen.core.card import Card
from modelgen.core.ir.algebra import apply
from modelgen.core.ir.derivative import selection
from modelgen.core.ir.equations import Charge, NoiseSource, Quantity
from modelgen.core.ir.expr import Expr, Stage, walk
from modelgen.simulation.benches.generic import DEFAULT_RANGE
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.solver.dc import solve_points
from modelgen.simulation.solver.newton import Batch
from modelgen.simulation.solver.result import Result
from modelgen.simulation.solver.system import System

OVERFLOW = 1e150  # a simulator squares such numbers
VALUE_JUMP, SLOPE_JUMP = 1e-4, 1e-2  # of the sizes nearby
_NEARBY = 1e-3  # V or K
_NO_NOISE = 1e-40  # A²/Hz: round-off
_FLIPS_PER_SWITCH = 6
_REMEDIES = {
    "exp": "use limited_exp",
    "expm1": "use junction or limited_exp",
    "cosh": "write it with tanh, logcosh or limited_exp",
    "sinh": "write it with tanh or limited_exp",
    "atanh": "keep its argument strictly between -1 and 1",
}
_REMEDIES_IN_LOGARITHM = {
    "cosh": "use logcosh(x) for log(cosh(x))",
    "exp": "use softplus(x) for log(1 + exp(x)), or else limited_exp",
}


class _Fault(NamedTuple):
    what: str
    where: str
    remedy: str = ""  # for a model in Python


def probe(card: Card, label: str) -> Iterator[Outcome]:
    """A fault that a vendor's values or equations bring is a warning: the export is true to them."""
    for name, faults in _faults(card).items():
        found = list({each.what: each for each in reversed(list(faults))}.values())[::-1][:5]
        explain = card.device.recipes.source_of_power
        reason = explain(card) if explain and name == "heat" else ""
        is_the_cards = bool(found and (reason or (card.as_written and not any(_faults(Card(card.device))[name]))))
        for what, where, remedy in found:
            if card.device.is_foreign:
                yield Outcome(label, name, "probe", "warning", where=where, note=f"in the source, {what}")
                continue
            origin = (reason or "this comes from the values of the card") if is_the_cards else ""
            note = "; ".join(filter(None, (what, remedy, origin)))
            yield Outcome(label, name, "probe", "warning" if is_the_cards else "fail", where=where, note=note)
        if not found:
            yield Outcome(label, name, "probe", "pass")


def _faults(card: Card) -> dict[str, Iterator[_Fault]]:
    space = ProbeSpace(card)
    faults = {"finite": _undefined(space), "continuous": _jumps(space, card)}
    if (port := card.device.thermal) and port.power:
        faults["heat"] = _negative_heat(card)
    if card.device.equations().expand_resistors().select(NoiseSource):
        faults["noise_power"] = _negative_noise(card)
    return faults


def _undefined(space: ProbeSpace) -> Iterator[_Fault]:
    points = space.lines.reshape(-1, space.lines.shape[-1])
    points = points[np.argsort(np.abs(points - space.origin).sum(axis=1), kind="stable")]
    values = space.evaluate(points)

    def is_bad(expr: Expr) -> np.ndarray:
        return ~(np.abs(values[expr]) < OVERFLOW) + np.zeros(len(points), dtype=bool)

    def has_bad_slope(expr: Expr) -> np.ndarray:
        return np.any([np.zeros(len(points)), *map(is_bad, space.gradients.get(expr, {}).values())], axis=0)

    for branch in [*space.device.flows, *space.device.equations.select(NoiseSource)]:
        for test, what in ((is_bad, "{}"), (has_bad_slope, "the slope of {}")):
            if (test is is_bad or not isinstance(branch, NoiseSource)) and (bad := test(branch.value)).any():
                index, term, name = int(bad.argmax()), branch.value, space.branch_name(branch)
                in_logarithm = False
                while True:  # follow the fault down the branches in use, to the quantity where it starts
                    name = space.name_of(term) or name
                    taken = (
                        [term.args[1 if np.broadcast_to(values[term.args[0]], len(points))[index] else 2]]
                        if term.op == "where"
                        else term.args
                    )
                    if not (source := next((arg for arg in taken if test(arg)[index]), None)):
                        break
                    in_logarithm |= term.op in ("log", "log1p")
                    term = source
                is_nan = test is is_bad and np.isnan(np.broadcast_to(values[term], len(points))[index])
                kind = "is NaN" if is_nan else "overflows" if test is is_bad else "is infinite or NaN"
                remedy = (in_logarithm and _REMEDIES_IN_LOGARITHM.get(term.op)) or _REMEDIES.get(term.op)
                where = space.describe(points[index], branch.value)
                yield _Fault(f"{what.format(name)} {kind}, in {term.op}", where, remedy or "")
                break


def _jumps(space: ProbeSpace, card: Card) -> Iterator[_Fault]:
    """A jump needs a switch, so bisect to each place where one flips, and compare the two sides."""
    switches = {
        term: selection(term)[0] if term.op != "abs" else apply("lt", term.args[0], 0)
        for term in walk(flow.value for flow in space.device.flows)
        if term.op in ("where", "min", "max", "abs") and term.stage >= Stage.AMBIENT
    }
    conditions = list(dict.fromkeys(switches.values()))
    before, after = space.flips(conditions, _FLIPS_PER_SWITCH)
    if not len(before):
        return
    direction = (after - before) / np.abs(after - before).max(axis=1, keepdims=True)
    sides = [
        space.evaluate(points, conditions)
        for points in (before, after, before - _NEARBY * direction, after + _NEARBY * direction)
    ]
    flipped = {c: np.not_equal(sides[0][c], sides[1][c]) + np.zeros(len(before), dtype=bool) for c in conditions}
    owners = space.owners()

    def jumps(expr: Expr, share: float, floor: float) -> np.ndarray:
        near = np.abs(np.broadcast_arrays(*(side[expr] for side in sides), before[:, 0])[:4])
        with np.errstate(invalid="ignore"):
            return np.abs(sides[0][expr] - sides[1][expr]) > share * near.max(axis=0) + floor

    for flow in space.device.flows:
        floor = 1e-21 if isinstance(flow, Charge) else 1e-15
        in_value = jumps(flow.value, VALUE_JUMP, floor)
        in_slope = np.any(
            [in_value, *(jumps(s, SLOPE_JUMP, floor) for s in space.gradients[flow.value].values())], axis=0
        )
        own = [term for term in walk([flow.value]) if term in switches]
        for index in np.flatnonzero(in_slope):
            names = [name for term in own if flipped[switches[term]][index] for name in owners[term] or [""]]
            if names and not card.device.accepted_jumps.intersection(names):
                name = space.located(names[0]) if names[0] else space.branch_name(flow)
                kind = "value" if in_value[index] else "slope"
                where = space.describe(after[index], flow.value)
                yield _Fault(f"{name} jumps in {kind}", where, "smooth it, or pass it to accept_jumps()")


def _at_random_biases(card: Card, scales: list[float]) -> tuple[Result, list[str]] | None:
    """Solutions behind resistors, and the pins that are driven. `scales` multiply the pins' ranges."""
    equations = card.device.equations()
    if not (pins := equations.electrical_pins[:-1] or equations.electrical_pins):
        return None
    circuit = Circuit(gmin=1e-12)
    for index in range(len(pins)):
        circuit.voltage(f"v{index}", f"in{index}", "0").resistor(f"r{index}", f"in{index}", f"p{index}", 100)
    nodes = [f"p{pins.index(pin)}" if pin in pins else "0" for pin in equations.pins]
    system, random = System(circuit.device("x", card, nodes)), np.random.default_rng(0)
    reach = np.array([max(map(abs, card.device.bias_ranges.get(pin, DEFAULT_RANGE))) for pin in pins])
    biases = reach * random.uniform(-1, 1, (240, len(pins))) * random.choice(scales, (240, 1))
    ambient = random.choice([220.0, 300.0, 450.0], len(biases))
    x, solved = solve_points(system, Batch(biases @ system.incidence.T, ambient))
    return (Result(system, ambient[solved], x[solved], ambient=ambient[solved]), pins) if solved.any() else None


def _bias_at(result: Result, pins: list[str], at: int) -> str:
    point = ", ".join(f"V({pin}) = {result[f'v(p{index})'][at]:.4g}" for index, pin in enumerate(pins))
    return f"{point}, ambient {result.axis[at]:g} K"


def _negative_heat(card: Card) -> Iterator[_Fault]:
    """Heat has a meaning only at a solution."""
    port = card.device.thermal
    if not (port and (solutions := _at_random_biases(card, [0.3, 1, 3]))):
        return
    result, pins = solutions
    heat = result[f"x.{port.power}"]
    handled = sum(np.abs(result[f"v(p{index})"] * result[f"i(v{index})"]) for index in range(len(pins)))
    if (negative := heat < -(1e-6 * handled + 1e-12)).any():
        at = int(np.argmin(np.where(negative, heat, 0)))
        what = f"{port.power} is negative ({heat[at]:.3g} W): a branch delivers power"
        yield _Fault(what, _bias_at(result, pins, at))


def _negative_noise(card: Card) -> Iterator[_Fault]:
    """Each source that is negative at a solution, with the smallest such bias."""
    equations = card.device.equations()
    sources = equations.expand_resistors().select(NoiseSource)
    powers = [Quantity(f"noise#{number}", source.value, output=True) for number, source in enumerate(sources)]
    watched = replace(equations, quantities=(*equations.quantities, *powers))
    watching = replace(card, model=replace(card.device, without_sink=watched, latest=None))
    if not (solutions := _at_random_biases(watching, [0.3, 1, 3, 10, REACH])):
        return
    result, pins = solutions
    size = np.max([np.abs(result[f"v(p{index})"]) for index in range(len(pins))], axis=0)
    for source, quantity in zip(sources, powers, strict=True):
        power = result[f"x.{quantity.name}"]
        if (negative := power < -_NO_NOISE).any():
            at = int(np.argmin(np.where(negative, size, np.inf)))
            what = f"the noise {source.name} from {source.plus} to {source.minus} is negative ({power[at]:.3g} A^2/Hz)"
            yield _Fault(what, _bias_at(result, pins, at), "a power cannot be: take the magnitude of its current")
