"""Gives an export the pins that were asked for, in their order."""

from collections.abc import Sequence

from modelgen.compiler.program import ExportOptions
from modelgen.core.errors import InputError
from modelgen.core.ir.collapse import with_pins
from modelgen.core.ir.device import Device
from modelgen.core.ir.equations import Equations

ABSOLUTE_PINS = ("tj", "tcase")


def choose_pins(device: Device, asked: str | Sequence[str], sink_pin: bool = False) -> tuple[tuple[str, ...], bool]:
    """The pins as the device spells them, and whether the sink pin is one. With `sink_pin` it is last unless listed."""
    words = asked.replace(",", " ").split() if isinstance(asked, str) else list(asked)
    sink = [device.thermal.sink_pin] if device.thermal and device.thermal.sink_pin else []
    known = {pin.lower(): pin for pin in (*device.pins, *sink)}
    absolute = [pin for pin in ABSOLUTE_PINS if sink and pin not in known]
    hint = f"list them in any order, from {','.join(known.values())}"
    if absolute and {str(word).lower() for word in words} & set(absolute):
        return _absolute_pins(device, words), True
    for word in words:
        if str(word).lower() not in known:
            raise InputError(f"{device.name} has no pin {str(word)[:40]!r}", hint)
    pins = [known[word.lower()] for word in words]
    if repeated := [pin for pin in pins if pins.count(pin) > 1]:
        raise InputError(f"--pins lists {repeated[0]} twice", hint)
    main = device.terminals
    needed = [pin for pin in device.pins if not main or pin in (main.output, main.input, main.common)]
    if missing := [pin for pin in needed if pin not in pins]:
        cause = f"--pins leaves out {', '.join(missing)}, which {device.name} cannot work without"
        raise InputError(cause, f"list at least {','.join(needed)}")
    if sink_pin:
        pins += [pin for pin in sink if pin not in pins]
    return tuple(pins), sink_pin or any(pin in pins for pin in sink)


def _absolute_pins(device: Device, words: list[str]) -> tuple[str, ...]:
    lowered = [str(word).lower() for word in words]
    if not set(ABSOLUTE_PINS) <= set(lowered):
        raise InputError("the pins tj and tcase go together", "list both, or else dt, which carries a rise")
    own, _ = choose_pins(device, own_pins(device, lowered))
    return tuple(word if word in ABSOLUTE_PINS else pin for word, pin in zip(lowered, own, strict=True))


def is_absolute(device: Device, pins: Sequence[str]) -> bool:
    """Whether the thermal pins carry °C, as those of vendors' models do."""
    return ABSOLUTE_PINS[0] in pins and ABSOLUTE_PINS[0] not in device.pins


def own_pins(device: Device, pins: Sequence[str]) -> tuple[str, ...]:
    """With the device's own names in place of tj and tcase."""
    port = device.thermal
    names = (
        dict(zip(ABSOLUTE_PINS, (port.pin, port.sink_pin), strict=True)) if port and is_absolute(device, pins) else {}
    )
    return tuple(names.get(pin, pin) for pin in pins)


def grounded_pins(device: Device, pins: Sequence[str]) -> list[str]:
    """A pin that is left out is grounded, apart from the device's own thermal pin, which becomes an inner node."""
    own = device.thermal.pin if device.thermal else None
    return [pin for pin in device.pins if pin not in own_pins(device, pins) and pin != own]


def exported_equations(device: Device, options: ExportOptions) -> Equations:
    equations = device.equations(options.sink_pin)
    return (
        with_pins(equations, own_pins(device, options.pins), grounded_pins(device, options.pins))
        if options.pins
        else equations
    )
