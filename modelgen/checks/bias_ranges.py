"""`with_bias_ranges`: where the general benches of a model go."""

import math
from collections.abc import Mapping
from dataclasses import replace

from modelgen.core.card import Card
from modelgen.core.errors import InputError, clipped
from modelgen.core.spans import GivenSpan, parse_span
from modelgen.simulation.benches.compact import detached_pins


def with_bias_ranges(card: Card, ranges: Mapping[str, GivenSpan]) -> Card:
    """Say where `check` takes the pins of a Verilog-A model.

    Args:
        card: The model with its values.
        ranges: Of each pin's source, in V against ground and with the device's own signs.

    Returns:
        A copy of the card.

    Raises:
        InputError: If a range is empty or open, the benches do not drive the pin, or the model is not Verilog-A.

    Example:
        card = mg.with_bias_ranges(mg.load("examples/bjt.va"), {"c": (0, 5), "b": (0.4, 0.9)})
    """
    device, found = card.device, dict[str, tuple[float, float]]()
    if not (device.terminals and device.needs_working_point):
        hint = "leave it out; a Python model declares its ranges, or its own benches"
        raise InputError("--bias-range applies only to a Verilog-A model with electrical pins", hint)
    driven = [pin for pin in device.pins if pin not in (device.terminals.common, *detached_pins(card))]
    for name, span in ranges.items():
        pin = name if name in device.pins else next((each for each in driven if each.lower() == name.lower()), name)
        if pin not in driven:
            hint = f"give a range for {' or '.join(driven)}; --terminals says which pin is the common one"
            raise InputError(f"the benches have no source on a pin {clipped(name)!r}", hint)
        found[pin] = parse_span(span, "V")
        if not all(map(math.isfinite, found[pin])):
            raise InputError(f"the bias range of {pin} has an open end", "write it as PIN=LOW:HIGH")
    return replace(card, model=replace(device, bias_ranges={**device.bias_ranges, **found}))
