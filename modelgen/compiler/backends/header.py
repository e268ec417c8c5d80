"""The header that every export opens with."""

import re
import textwrap
from collections.abc import Iterable

from modelgen.compiler.pins import grounded_pins, is_absolute
from modelgen.compiler.program import ExportOptions, Program
from modelgen.core.card import Card
from modelgen.core.files import one_line
from modelgen.core.signature import SIGNATURE
from modelgen.core.version import __version__

LINE_WIDTH = 118


def wrap(line: str, continuation: str) -> list[str]:
    return textwrap.wrap(
        line, LINE_WIDTH, subsequent_indent=continuation, break_long_words=False, break_on_hyphens=False
    )


def origin_fields(card: Card, frozen: bool = False) -> dict[str, str]:
    changed = [f"{name}={card.values[name]:g}" for name, entry in card.entries.items() if entry.source == "set"]
    origin = [card.name or "the model's defaults", card.description, changed and f"with {' '.join(changed)}"]
    return {
        "Model": f"{card.device.name}: {card.device.description}",
        "Card": "; ".join(str(part) for part in origin if part) + (" (frozen)" if frozen else ""),
    }


def header(program: Program, usage: str) -> list[str]:
    card, model = program.card, program.card.device
    fields = origin_fields(card, program.options.freeze) | {
        "Pins": " ".join(program.options.pins or program.equations.pins),
        "Usage": usage,
        "Thermal": _thermal_note(program),
    }
    if pins := program.options.pins:
        grounded = [f"{pin} is tied to ground" for pin in grounded_pins(model, pins)]
        fields["Wiring"] = "; ".join([f"--pins {','.join(pins)}", *grounded])
    if (port := model.thermal) and port.network:
        fields["Network"] = f"--thermal {port.network} is the path for heat. " + (
            f"{port.resistance} and {port.capacitance} are the totals of its ladder, and setting one scales "
            "every layer."
            if port.resistance
            else "The source's own thermal parameters only switch it on."
        )
    if card.left_behind:
        fields["Caution"] = card.left_behind
    if (kelvin := program.options.fixed_ambient) is not None:
        fields["Ambient"] = f"--fixed-ambient {kelvin!r}K: a run at any other temperature fails"
    if not program.options.noise:
        fields["Noise"] = "--no-noise: the device adds nothing to a noise analysis"
    return header_lines(fields.items())


def header_lines(fields: Iterable[tuple[str, str]]) -> list[str]:
    lines = [f"{SIGNATURE} {__version__}. The next export replaces this file."]
    for label, text in fields:
        lines += wrap(f"{label + ':':9}{one_line(text, 1000)}", " " * 9)
    return lines


def read_restrictions(text: str) -> ExportOptions:
    """The options that narrow an exported file, from the flags in its header."""
    fixed = re.search(r"(?m)^\W+Ambient: --fixed-ambient ([\d.]+)K", text)
    quiet = re.search(r"(?m)^\W+Noise: +--no-noise", text)
    wiring = re.search(r"(?m)^\W+Wiring: +--pins\W+([\w,]+)", text)
    pins = tuple(wiring[1].split(",")) if wiring else ()
    return ExportOptions(fixed_ambient=float(fixed[1]) if fixed else None, noise=not quiet, pins=pins)


def has_thermal_network(text: str) -> bool:
    return bool(re.search(r"(?m)^\W+Network: --thermal", text))


def _thermal_note(program: Program) -> str:
    port, values = program.card.device.thermal, program.card.values
    if port is None:
        has_pins = len(program.equations.pins) > len(program.equations.electrical_pins)
        return "a thermal pin carries a temperature rise in K, and heat in W" if has_pins else "isothermal"
    if is_absolute(program.card.device, program.options.pins):
        return (
            f"tj and tcase carry the junction's and the case's temperature in C, with {values[port.resistance]:g} K/W "
            "between them. Hold tcase by a voltage source, through the heat sink's resistance if there is one. "
            f"tj may be left open. The temperature is limited to {port.low:g}..{port.high:g} K: "
            "a result beyond that is runaway."
        )
    inside = port.pin not in program.equations.pins
    if not port.resistance:
        heats = f"{program.card.thermal_resistance:.4g} K/W at 27 C" if program.card.self_heated else "off"
        node = f"the inner node {port.pin}" if inside else port.pin
        return f"the source's own self-heating ({heats}); {node} carries the temperature rise in K"
    if not program.card.self_heated:
        use = "is inside" if inside else "may be left open or grounded"
        return f"isothermal ({port.resistance} = 0); {port.pin} {use}"
    network = (
        f"{port.resistance} ends on {port.sink_pin}, which needs a path to 0"
        if program.options.sink_pin
        else f"{port.resistance} ends at the ambient"
        if inside
        else f"{port.pin} may be left open, and a network on it is in parallel with {port.resistance}"
    )
    return (
        f"self-heated ({port.resistance} = {values[port.resistance]:g} K/W); "
        f"{'the inner node ' if inside else ''}{port.pin} carries the temperature rise in K; {network}. "
        f"The device's temperature is limited to {port.low:g}..{port.high:g} K: a result beyond that is runaway."
        + (f" {note}." if (note := thermal_mass_note(program.card)) else "")
    )


def thermal_mass_note(card: Card) -> str:
    """A caution for a self-heated card that stores no heat; else empty."""
    port = card.device.thermal
    if not (port and port.capacitance and card.self_heated and card.values[port.capacitance] == 0):
        return ""
    name = port.capacitance
    return f"With {name} = 0 the temperature follows every edge, and a transient may ring or abort: set {name} for one"
