"""What is particular to each kind of device that a conversion can heat."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from modelgen.core.card import Card
from modelgen.core.ir.device import Device
from modelgen.formats.spice.bipolar_card import BipolarReader
from modelgen.formats.spice.library import Library, ModelStatement
from modelgen.formats.spice.scope import Scope


@dataclass(frozen=True)
class DeviceKind:
    model: str  # whose pins are the terminals, and then dt
    terminals: str  # a letter for each, in the order of the line; those left out are grounded
    least_nodes: int
    read_card: Callable[[Device, Library, ModelStatement, Mapping[Scope, Scope]], Card]
    initial_voltages: Mapping[
        str, tuple[str, str]
    ]  # the parts of IC=, in order: each one's name, and its two terminals
    follows_area: tuple[str, ...] = ()  # parameters that take the area too, since ngspice applies it twice there


# By the first letter of the device's line.
KINDS = {
    "q": DeviceKind(
        "gummel_poon",
        "cbes",
        3,
        BipolarReader.instance_card,
        {"icvbe": ("b", "e"), "icvce": ("c", "e")},
        ("ir_factor",),
    )
}
