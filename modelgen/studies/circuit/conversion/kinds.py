"""What is particular to each kind of device that a conversion can heat."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from modelgen.core.card import Card
from modelgen.formats.spice.diode_card import LEAST_IS
from modelgen.formats.spice.vdmos_card import BORROWED_DEFAULTS, ngspice_vj


def _models_own_advice(card: Card) -> Iterable[str]:
    return advise(card).warnings if (advise := card.device.recipes.thermal_advice) else ()


@dataclass(frozen=True)
class DeviceKind:
    model: str  # whose pins are the terminals, and then dt. Its recipe `instance_card` reads the card
    terminals: str  # a letter for each, in the order of the line; those left out are grounded
    least_nodes: int
    currents: Mapping[str, str]  # each probe that can be carried over, with the terminal into which it flows
    initial_voltages: Mapping[str, tuple[str, str]]  # the parts of IC=, in order, each with its two terminals
    line_values: tuple[str, ...] = ("area", "m", "dtemp")  # that pass to the X line under the same names
    spare_nodes: int = 0  # that may follow the terminals, and that ngspice leaves unconnected
    follows_area: tuple[str, ...] = ()  # parameters that take the area too, since ngspice applies it twice there
    as_in_ngspice: Callable[[Card], Mapping[str, float]] = lambda _: {}  # what it takes in place of a card's values
    unscaled_by_m: tuple[str, ...] = ()  # parameters that ngspice takes once for all the `m` devices
    card_type: str = ""  # of the cards that have the next
    defaults_to_ask: tuple[str, ...] = ()  # those that differ between versions of ngspice
    heat_advice: Callable[[Card], Iterable[str]] = _models_own_advice
    may_stay_native_in_part: bool = True  # if it cannot be converted; otherwise its part is refused


def _bipolar_advice(card: Card) -> Iterable[str]:
    if not (card.values["xtb"] or card.values["tbf1"]):
        yield "the card has no xtb, so beta does not follow temperature; about 1.5 suits silicon"


def _diode_as_in_ngspice(card: Card) -> Mapping[str, float]:
    return {"is": max(card.values["is"], LEAST_IS)}


# By the first letter of the device's line.
KINDS = {
    "q": DeviceKind(
        "gummel_poon",
        "cbes",
        3,
        {f"i{pin}": pin for pin in "cbes"},
        {"icvbe": ("b", "e"), "icvce": ("c", "e")},
        follows_area=("ir_factor",),
        heat_advice=_bipolar_advice,
        may_stay_native_in_part=False,
    ),
    "d": DeviceKind(
        "diode",
        "ak",
        2,
        dict.fromkeys(("id", "c", "i"), "a"),
        {"ic": ("a", "k")},
        line_values=("area", "pj", "m", "dtemp"),
        as_in_ngspice=_diode_as_in_ngspice,
        card_type="d",
        defaults_to_ask=("nr",),
    ),
    "m": DeviceKind(
        "vdmos",
        "dgs",
        3,
        {f"i{pin}": pin for pin in "dgs"},
        {"icvds": ("d", "s"), "icvgs": ("g", "s")},
        line_values=("m", "dtemp"),
        spare_nodes=1,
        as_in_ngspice=lambda card: {"vj": ngspice_vj(card.values)},
        unscaled_by_m=("cgs", "cgdmin", "cgdmax", "ibv"),
        card_type="vdmos",
        defaults_to_ask=BORROWED_DEFAULTS,
    ),
}
DIODE = "d"


def must_convert_in_part(name: str) -> bool:
    return name[0] in KINDS and not KINDS[name[0]].may_stay_native_in_part
