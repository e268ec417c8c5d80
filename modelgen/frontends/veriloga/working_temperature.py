"""The temperature that a module really works at, which need not be the simulator's plus the rise.

Many add an offset such as `trise`, and some take a parameter in the simulator's place.
"""

from collections import defaultdict
from dataclasses import replace

from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.ir.device import Device, Objection
from modelgen.core.ir.equations import Equations, Role, expressions_of
from modelgen.core.ir.evaluate import evaluate
from modelgen.core.ir.expr import AMBIENT, ONE, Expr, Stage, voltage, walk

_IN_KELVIN = (200.0, 400.0)  # with the default values, a sum in °C or a difference from tnom lies far below


def with_own_temperature(device: Device) -> Device:
    """The device, reporting the source's own sum of the rise and the rest, if it has one."""
    port, equations = device.thermal, device.equations()
    if port is None:
        return device
    electrical = [branch for branch in equations.branches if equations.node_of(branch).role is not Role.THERMAL]
    terms = list(walk([term for branch in electrical for term in expressions_of(branch).values()]))
    sums = _sums_with(voltage(port.pin, stage=Stage.THERMAL), terms)
    in_kelvin = [each for each in sums if _IN_KELVIN[0] < _by_default(each, equations) < _IN_KELVIN[1]]
    if not in_kelvin:
        return device
    kelvin, objections = in_kelvin[-1], device.objections
    (usual,) = (each for each in equations.quantities if each.name == port.temperature)
    own = replace(usual, value=kelvin, description=f"The device's temperature, with the rise at {port.pin}")
    equations = replace(
        equations,
        quantities=tuple(own if each is usual else each for each in equations.quantities),
        limits=tuple(replace(each, value=kelvin) if each.value is usual.value else each for each in equations.limits),
    )
    if AMBIENT not in walk([kelvin]):
        names = " and ".join(dict.fromkeys(each.data for each in walk([kelvin]) if each.op == "parameter"))
        text = f"{device.name} takes its temperature from {names or 'a constant'}, and not from the ambient"
        objections += (Objection(ONE, "warning", text, ""),)
    return replace(device, without_sink=equations, objections=objections)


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
