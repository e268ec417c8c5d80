"""The elements that a model is built from, as branches of its draft, and the laws that junctions share."""

import itertools
import math
from dataclasses import replace

from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.core.errors import InputError
from modelgen.core.ir import expr as ir
from modelgen.core.ir.algebra import add, apply, div, mul, sub, substitute, where
from modelgen.core.ir.equations import Charge, Current, NoiseSource, Quantity, Resistor, Role, Short
from modelgen.core.ir.expr import GROUND, ZERO, Expr, Stage
from modelgen.frontends.symbolic import functions
from modelgen.frontends.symbolic.draft import Draft, checked_name
from modelgen.frontends.symbolic.functions import NoiseLaw, Term, power, thermal_voltage
from modelgen.frontends.symbolic.self_heating import device_temperature

POTENTIAL_FLOOR = 0.01  # V


def add_junction(
    draft: Draft,
    name: str,
    anode: Term,
    cathode: Term,
    saturation_current: Term,
    ideality: Term,
    polarity: Term,
    starts_on: bool,
) -> Term:
    plus, minus = draft.ends(anode, cathode)
    slope_at_temperature = ideality * thermal_voltage(device_temperature(draft))
    hints = [draft.translate.number(x) for x in (slope_at_temperature, saturation_current)]
    unbiased = substitute(hints, lambda leaf: ZERO if leaf.op == "voltage" else leaf)
    slope, current = (unbiased[hint] for hint in hints)
    critical = mul(slope, apply("log", div(slope, mul(math.sqrt(2), current))))
    sign = draft.of_parameters(polarity, "a polarity")
    value = ir.build("junction", ir.voltage(plus, minus), sign, slope, critical, ir.const(bool(starts_on)))
    if draft.role(plus, minus) is Role.ELECTRICAL:
        add_leakage(draft, anode, cathode, True)
    return draft.add_quantity(Quantity(name, value, "V", "Junction voltage"), polarity * (anode - cathode))


def add_leakage(draft: Draft, a: Term, b: Term, when: Term) -> None:
    ends = draft.ends(a, b)
    draft.branches.append(Current(*ends, where(draft.switch(when), mul(ir.GMIN, ir.voltage(*ends)), 0)))


def add_current(draft: Draft, a: Term, b: Term, value: Term, dissipates: bool = True) -> None:
    plus, minus = draft.ends(a, b)
    flow = draft.translate.number(value)
    draft.branches.append(Current(plus, minus, flow))
    if dissipates and draft.role(plus, minus) is Role.ELECTRICAL:
        draft.dissipation.append(ir.build("mul", ir.voltage(plus, minus), flow))


def add_charge(draft: Draft, a: Term, b: Term, value: Term) -> None:
    draft.branches.append(Charge(*draft.ends(a, b), draft.translate.number(value)))


def add_noise(draft: Draft, a: Term, b: Term, law: NoiseLaw, name: str = "") -> None:
    plus, minus = draft.ends(a, b)
    if not isinstance(law, NoiseLaw) or draft.role(plus, minus) is not Role.ELECTRICAL:
        raise InputError("noise takes shot(), white() or flicker(), between electrical nodes")
    name = checked_name(name or f"{'flicker' if law.flicker else 'white'}_{plus}_{minus}")
    draft.branches.append(_noise(draft, plus, minus, law, name))


def add_noise_source(draft: Draft, name: str, law: NoiseLaw) -> Term:
    """The noise flows into 1 ohm, so that the node's potential is its value."""
    if not isinstance(law, NoiseLaw):
        raise InputError("noise_source takes a name, and then shot(), white() or flicker()")
    source = draft.add_node(name, Role.NOISE, description=f"The noise {name}, which several branches may share")
    draft.branches += [Current(name, GROUND, ir.voltage(name)), _noise(draft, name, GROUND, law, name)]
    return source


def _noise(draft: Draft, plus: str, minus: str, law: NoiseLaw, name: str) -> NoiseSource:
    exponent = draft.of_parameters(law.exponent, "a flicker exponent")
    return NoiseSource(plus, minus, draft.translate.number(law.power), name, law.flicker, exponent)


def add_voltage(draft: Draft, a: Term, b: Term, value: Term, flux: Term, current: Term, dissipates: bool) -> Term:
    """The current is an unknown of one device, so `m` scales it where it meets a and b, and nowhere else."""
    plus, minus = draft.ends(a, b)
    if draft.role(plus, minus) is not Role.ELECTRICAL:
        raise InputError("a voltage branch or an inductor joins electrical nodes")
    current = _new_current(draft, plus, minus) if current is None else current
    name = draft.node_name(current)
    node = draft.nodes.get(name)
    if not node or node.role is not Role.IMPLICIT or any(name in branch.ends for branch in draft.branches):
        raise InputError(f"{current} cannot be this branch's current", "pass an unknown() that has no equation yet")
    drop, through = draft.translate.number(value), ir.voltage(name)
    draft.branches += [Current(plus, minus, through), Current(name, GROUND, sub(drop, ir.voltage(plus, minus)))]
    if (linked := draft.translate.number(flux)) is not ZERO:
        draft.branches.append(Charge(name, GROUND, linked))
    draft.nodes[name] = replace(node, role=Role.BRANCH_CURRENT, description=f"The current from {plus} to {minus}")
    if dissipates:
        draft.dissipation.append(mul(drop, through))
    return current


def add_inductor(draft: Draft, a: Term, b: Term, inductance: Term) -> Term:
    draft.translate.number(inductance)  # refuses what is no number, before Python multiplies it
    current = _new_current(draft, *draft.ends(a, b))
    return add_voltage(draft, a, b, 0, inductance * current, current, dissipates=False)


def _new_current(draft: Draft, plus: str, minus: str) -> Term:
    names = (f"i_{plus}_{minus}" + (f"_{count}" if count > 1 else "") for count in itertools.count(1))
    return draft.add_node(next(name for name in names if name not in draft.declared), Role.IMPLICIT)


def add_resistor(draft: Draft, a: Term, b: Term, resistance: Term, shorted: Term) -> None:
    plus, minus = draft.ends(a, b)
    value = draft.translate.number(resistance)
    condition = _vanishes(value) if shorted is None else draft.switch(shorted)
    electrical = draft.role(plus, minus) is Role.ELECTRICAL
    temperature = draft.translate.number(device_temperature(draft)) if electrical else ZERO
    resistor = Resistor(plus, minus, value, condition, temperature, f"r_{plus}_{minus}")
    draft.branches.append(resistor)
    if electrical:
        draft.dissipation.append(ir.build("mul", ir.voltage(plus, minus), resistor.current()))


def add_constraint(draft: Draft, unknown: Term, residual: Term, stored: Term) -> None:
    if draft.role(*draft.ends(unknown, 0)) is not Role.IMPLICIT:
        raise InputError(f"{unknown} is not an unknown", "declare one with unknown()")
    add_current(draft, unknown, 0, residual)
    add_charge(draft, unknown, 0, stored)


def add_delay(draft: Draft, name: str, value: Term, seconds: Term) -> Term:
    none = apply("le", draft.of_parameters(seconds, "a delay"), 0)
    slow, fast = (
        draft.add_node(f"{name}_{speed}", Role.IMPLICIT, description=f"The {speed} state of the delay of {name}")
        for speed in ("slow", "fast")
    )
    add_constraint(draft, slow, slow - fast, seconds * slow)
    add_constraint(draft, fast, (7 * slow + 5 * fast) / 12 - value, seconds / 12 * fast)
    draft.branches += [Short(state.name, GROUND, none) for state in (slow, fast)]
    direct, lag = draft.translate.number(value), draft.translate.number(slow - fast)
    quantity = Quantity(name, ir.build("where", none, direct, add(direct, lag)))
    return draft.add_quantity(quantity, value + slow - fast, has_memory=True)


def _vanishes(value: Expr) -> Expr:
    """The condition on the parameters under which a resistance is 0 at every bias, as far as its factors show."""
    if value.stage <= Stage.PARAMETER:
        return apply("eq", value, 0)
    if value.op in ("mul", "add"):
        return apply("or" if value.op == "mul" else "and", *map(_vanishes, value.args))
    return _vanishes(value.args[0]) if value.op in ("div", "neg") else ZERO


def depletion_shape(x: Term, grading: Term, edge: Term) -> Term:
    """A depletion charge over cj*vj, at x = V/vj. Above x = edge the capacitance continues as a straight line."""
    at_edge = power(1 - edge, -grading)
    curved = (1 - power(1 - x, 1 - grading)) / (1 - grading)
    straight = (1 - (1 - edge) * at_edge) / (1 - grading) + at_edge * (x - edge) * (
        1 + grading / (2 - 2 * edge) * (x - edge)
    )
    return functions.where(x < edge, curved, straight)


def potential_shift(T: Term, log_over_room: Term) -> Term:
    """The part of a built-in potential that follows silicon's band gap and intrinsic density."""
    gap = 1.16 - 7.02e-4 * (T - 1108 + 1108**2 / (T + 1108))
    return gap - T * (1.1150877 / ROOM_TEMPERATURE + 3 * thermal_voltage(1) * log_over_room)


def above_floor(potential: Term) -> Term:
    """A built-in potential that bends away from 0, where SPICE's law turns to NaN."""
    bent = POTENTIAL_FLOOR**2 / (2 * POTENTIAL_FLOOR - potential)
    return functions.where(potential > POTENTIAL_FLOOR, potential, bent)
