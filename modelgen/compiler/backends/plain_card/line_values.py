"""What a .model line holds of a card."""

from modelgen.compiler.backends.header import wrap
from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.ir.evaluate import evaluate
from modelgen.simulation.benches.native import NativeDevice


def native_device(card: Card) -> NativeDevice:
    if not (declare := card.device.recipes.native_device):
        cause = f"SPICE has no device with the equations of {card.device.name}, so no .model line can hold it"
        raise InputError(cause, "use --to spice for a subcircuit, or fit a built-in model that SPICE has")
    native: NativeDevice = declare(card)
    return native


def lacking(card: Card) -> dict[str, str]:
    """Each parameter that is in use and has no place on the line, with what it stands for."""
    offset = card.device.temperature_offset
    meanings = {offset: "an offset from the ambient, which belongs on the element's line"} if offset else {}
    meanings |= native_device(card).plain.lacks
    return {name: meaning for name, meaning in meanings.items() if card.values[name]}


def isothermal(card: Card) -> Card:
    """Every value is a number, so that one which follows rth does not change with it."""
    port = card.device.thermal
    heat = (port.resistance, port.capacitance, port.exponent) if port else ()
    numbers = {name: card.values[name] for name, entry in card.entries.items() if entry.value.op != "const"}
    return card.set(numbers | dict.fromkeys(heat, 0.0))


def held_part(card: Card) -> Card:
    """The card less all that the line lacks, still at its own size."""
    return isothermal(card).set({**dict.fromkeys(lacking(card), 0.0), **native_device(card).plain.idle})


def plain_card(card: Card) -> Card:
    """The same device at a size of 1, since simulators differ in what area and m scale."""
    return held_part(card).set(native_device(card).plain.at_unit_size)


def stated_values(plain: Card) -> dict[str, float]:
    """Those off their defaults, and those that simulators default differently. SPICE takes a stated 0 at its word."""
    form = native_device(plain).plain
    defaults = {name: declared.default for name, declared in plain.parameters.items()}
    usual = evaluate([default for default in defaults.values() if default], plain.read)
    always = {*form.stated} - {plain.unstated_tnom}
    return {
        name: plain.values[name]
        for name, default in defaults.items()
        if name not in form.in_kind
        and (name in always or (plain.values[name] != usual[default] if default else name in plain.entries))
    }


def model_statement(plain: Card, name: str) -> list[str]:
    form = native_device(plain).plain
    values = " ".join(f"{form.spellings.get(key, key)}={value:.12g}" for key, value in stated_values(plain).items())
    return wrap(f".model {name} {form.kind} ({' '.join([*form.flags, values])})", "+ ")
