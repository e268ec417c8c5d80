"""A model's terminals and readings: as its author declares them, or else by the language's conventions."""

from dataclasses import asdict

from modelgen.core.errors import InputError
from modelgen.core.ir.device import Readings, Terminals
from modelgen.core.ir.equations import Role
from modelgen.core.ir.expr import ONE, const, parameter
from modelgen.frontends.symbolic.draft import Draft
from modelgen.frontends.symbolic.functions import Term

_CONVENTIONAL_POLARITY = "type"
_CONVENTIONAL_READINGS = Readings(output_current="ic", series_resistance="rs", barrier_voltage="v_barrier")


def declare_terminals(draft: Draft, output: Term, common: Term, input: Term, polarity: Term) -> None:
    names = [draft.node_name(pin) for pin in (output, common, *([] if input is None else [input]))]
    if len(set(names)) < len(names) or not set(names) <= set(_electrical_pins(draft)):
        raise InputError("terminals takes different electrical pins", "pass symbols from pins()")
    control = None if input is None else names[2]
    draft.terminals = Terminals(names[0], names[1], control, draft.of_parameters(polarity, "a polarity"))


def declare_readings(draft: Draft, quantities: dict[str, Term]) -> None:
    names = {part: str(quantity) for part, quantity in quantities.items() if quantity is not None}
    if (name := min(set(names.values()) - draft.quantities.keys(), default=None)) is not None:
        raise InputError(f"{name} is not a named quantity", "pass a symbol from define()")
    draft.readings = Readings(**names)


def terminals_of(draft: Draft) -> Terminals | None:
    """By convention the pins come in SPICE's order, and a parameter `type` of 1 or -1 is the polarity."""
    pins = _electrical_pins(draft)
    if draft.terminals or not pins:
        return draft.terminals
    sign = draft.parameters.get(_CONVENTIONAL_POLARITY)
    is_sign = sign and sign.default in (ONE, const(-1)) and set(sign.choices) <= {1, -1}
    polarity = parameter(_CONVENTIONAL_POLARITY) if is_sign else ONE
    if len(pins) > 2:
        return Terminals(pins[0], pins[2], pins[1], polarity)
    return Terminals(pins[0], pins[1] if pins[1:] else None, None, polarity)


def readings_of(draft: Draft) -> Readings:
    conventional = {part: name for part, name in asdict(_CONVENTIONAL_READINGS).items() if name in draft.quantities}
    return draft.readings or Readings(**conventional)


def _electrical_pins(draft: Draft) -> list[str]:
    return [node.name for node in draft.nodes.values() if node.pin and node.role is Role.ELECTRICAL]
