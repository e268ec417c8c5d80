"""The temperature that a module really works at, which need not be the simulator's plus the rise.

Many add an offset such as `trise`, and some take a parameter in the simulator's place.
"""

import math
from collections import defaultdict
from dataclasses import replace

from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE, ROOM_TEMPERATURE
from modelgen.core.ir.algebra import substitute
from modelgen.core.ir.device import Device, HeldAmbient, Objection
from modelgen.core.ir.equations import Equations, NoiseSource, Role, expressions_of
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, ONE, ZERO, Expr, Stage, parameters_in, voltage, walk
from modelgen.frontends.veriloga.thermal_port import is_ice_point

_IN_KELVIN = (200.0, 400.0)  # with the default values, a sum in °C or a difference from tnom lies far below


def with_own_temperature(device: Device) -> Device:
    """The device, reporting the source's own sum of the rise and the rest, if it has one."""
    port, equations = device.thermal, device.equations()
    electrical = [branch for branch in equations.branches if equations.node_of(branch).role is not Role.THERMAL]
    terms = list(walk([term for branch in electrical for term in expressions_of(branch).values()]))
    sums = _sums_with(voltage(port.pin, stage=Stage.THERMAL), terms) if port else []
    in_kelvin = [each for each in sums if _IN_KELVIN[0] < _by_default(each, equations) < _IN_KELVIN[1]]
    values = [branch.value for branch in electrical if not isinstance(branch, NoiseSource)]
    flows = walk(values, lambda term: term.args[:2] if term.op == "junction" else term.args)  # not a limiter's hints
    if AMBIENT not in flows:
        heated_first = sorted(_absolute_temperatures(flows), key=lambda each: -each.stage)
        device = _held(device, [*in_kelvin[-1:], *heated_first])
    if not (port and in_kelvin):
        return device
    kelvin = in_kelvin[-1]
    (usual,) = (each for each in equations.quantities if each.name == port.temperature)
    own = replace(usual, value=kelvin, description=f"The device's temperature, with the rise at {port.pin}")
    equations = replace(
        equations,
        quantities=tuple(own if each is usual else each for each in equations.quantities),
        limits=tuple(replace(each, value=kelvin) if each.value is usual.value else each for each in equations.limits),
    )
    return replace(device, without_sink=equations)


def _absolute_temperatures(terms: list[Expr]) -> list[Expr]:
    """What the source multiplies by k or k/q, and then what it turns from °C into K."""

    def is_boltzmann(term: Expr) -> bool:
        sizes = BOLTZMANN, BOLTZMANN / ELEMENTARY_CHARGE
        return term.op == "const" and any(math.isclose(term.data, size, rel_tol=0.01) for size in sizes)

    products = [term for term in terms if term.op == "mul" and any(map(is_boltzmann, term.args))]
    found = [each for term in products for each in term.args if not is_boltzmann(each)]
    return found + [term for term in terms if term.op == "add" and any(map(is_ice_point, term.args))]


def _held(device: Device, temperatures: list[Expr]) -> Device:
    """A device whose currents never read the ambient, at the first of these that is a temperature of its own."""
    equations = device.equations()
    at_rest = substitute(temperatures, lambda leaf: leaf if leaf.stage <= Stage.PARAMETER else ZERO)
    found = [at_rest[each] for each in temperatures if _IN_KELVIN[0] < _by_default(each, equations) < _IN_KELVIN[1]]
    if not found:
        return device
    names = parameters_in(found[:1])
    text = f"{device.name} takes its temperature from {' and '.join(names) or 'a constant'}"
    hint = f"leave out --ambient, and give it with --set {names[0]}=VALUE" if names else "use $temperature there"
    place = next((each.place for each in equations.parameters if each.name in names), device.files[0])
    warning = Objection(ONE, "warning", f"{text}, and not from the ambient", "")
    return replace(
        device, held_ambient=HeldAmbient(found[0], text, hint, place), objections=(*device.objections, warning)
    )


def _sums_with(rise: Expr, terms: list[Expr]) -> list[Expr]:
    """The ever longer sums through which all of the rise's effect passes, and then the last one plus a constant."""
    users = defaultdict(list)
    for term in terms:
        for operand in dict.fromkeys(term.args):
            users[operand].append(term)

    def shifts(term: Expr, inner: Expr) -> bool:
        others = [each for each in term.args if each is not inner]
        is_sum = term.op == "add" or (term.op == "sub" and term.args[0] is inner)
        return term.op == "abs" or (is_sum and len(others) == 1 and others[0].stage < Stage.THERMAL)

    chain = [rise]
    while len(users[chain[-1]]) == 1 and shifts(users[chain[-1]][0], chain[-1]):
        chain += users[chain[-1]]
    last = [each for each in users[chain[-1]] if shifts(each, chain[-1]) and any(a.op == "const" for a in each.args)]
    return last + chain  # the last in kelvin is taken, so a constant is added only to a sum that is not


def _by_default(term: Expr, equations: Equations) -> float:
    defaults = {each.name: each.default for each in equations.parameters}

    def read(leaf: Expr) -> float:
        if leaf.op == "given":
            return defaults[leaf.data] is not None
        if leaf.op == "parameter" and (default := defaults[leaf.data]):
            return float(evaluate([default], read)[default])
        return ROOM_TEMPERATURE if leaf is AMBIENT else 0.0

    return float(evaluate([term], read)[term])
