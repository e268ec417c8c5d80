"""NAME.mod: the .model line, under a header that says what it lacks."""

from modelgen.compiler.backends.header import header_lines, origin_fields
from modelgen.compiler.backends.plain_card.line_values import (
    held_part,
    isothermal,
    lacking,
    model_statement,
    native_device,
    plain_card,
    stated_values,
)
from modelgen.compiler.backends.plain_card.shifts import largest_shift
from modelgen.compiler.program import Program
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.simulation.benches.native import NativeDevice

_NEGLIGIBLE = 1e-5
_REMEDY = "use --to spice for a subcircuit"


def require_plain_form(card: Card, name: str) -> None:
    """Refuse a card that the line would misstate."""
    native = native_device(card)
    if (word := native.plain.fatal_in_name) and word in name.lower():
        raise InputError(f"ngspice cannot read a .model line whose name holds {word}", "give another --name")
    if native.plain.obstacle:
        raise InputError(f"no .model line can hold this card: {native.plain.obstacle}", _REMEDY)
    if (sizes := _sizes(card)) and largest_shift(native, held_part(card), plain_card(card)).share > _NEGLIGIBLE:
        cause = f"this card's currents change when {sizes} is folded into its values"
        raise InputError(cause, f"export it at a size of 1, or {_REMEDY}")


def write_model_file(program: Program) -> str:
    card, name = program.card, program.name
    require_plain_form(card, name)
    native, plain = native_device(card), plain_card(card)
    fields = [*origin_fields(card).items(), ("Usage", f".include {name}.mod, then {native.plain.element} {name}")]
    if sizes := _sizes(card):
        fields.append(("Size", f"{sizes} is folded into the values: do not repeat it on the element's line"))
    fields.append(("Lacks", _heat(card)))
    fields += [("Lacks", _loss(card, native, each, meaning)) for each, meaning in lacking(card).items()]
    if card.left_behind:
        fields.append(("Caution", card.left_behind))
    stated = stated_values(plain)
    if own := [each for each in stated if each not in native.plain.widely_read]:
        fields.append(("Caution", f"other simulators than ngspice may ignore or refuse {', '.join(own)}"))
    fields.append(("Tested", f"`modelgen check` runs it in ngspice alone. {native.plain.elsewhere}"))
    return "".join(f"* {line}\n" for line in header_lines(fields)) + "\n".join([*model_statement(plain, name), ""])


def _sizes(card: Card) -> str:
    folded = native_device(card).plain.at_unit_size
    sizes = (name for name in folded if card.parameters[name].instance and folded[name] == 1 != card.values[name])
    return " ".join(f"{name}={card.values[name]:g}" for name in sizes)


def _heat(card: Card) -> str:
    own = f" ({card.thermal_resistance:g} K/W on this card)" if card.self_heated else ""
    return f"self-heating{own} and the thermal pin. The device stays at the ambient."


def _loss(card: Card, native: NativeDevice, name: str, meaning: str) -> str:
    whole, text = isothermal(card), f"{name}={card.values[name]:g}, {meaning}. Leaving it out"
    try:
        shift = largest_shift(native, whole, whole.set({name: 0.0}))
    except ConvergenceError:
        return f"{text} may move the isothermal currents far: a test bias has no solution."
    biases = f"test biases of up to {shift.highest_voltage:.3g} V, fed through resistors"
    if shift.share < _NEGLIGIBLE:
        return f"{text} moves no isothermal DC current at {biases}."
    return (
        f"{text} moves the isothermal currents by up to {100 * shift.share:.3g} % at {biases}: "
        f"{shift.before:.4g} A becomes {shift.after:.4g} A at {shift.celsius:g} C."
    )
