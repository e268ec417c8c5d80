"""The simulator's own device of a model's type: how a card is written for it, and compared with it."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from modelgen.core.card import Card
from modelgen.simulation.circuits.analyses import AC
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.wiring import thermal_nodes, transistor_nodes

AMBIENTS = {"m40c": 233.15, "27c": 300.15, "125c": 398.15}
# The sources behind the base's 10 kOhm and the collector's 100 Ohm.
_BIPOLAR_BIASES = {
    "off": (-0.2, 5),
    "weak": (0.45, 3),
    "on": (0.8, 3),
    "active": (2, 8),
    "saturated": (8, 2),
    "reverse": (2, -1),
}
_COMMON_BIPOLAR = """tnom is bf br nf nr vaf var ikf ikr nkf ise ne isc nc iss ns rb rbm irb re rc rco vo gamma
qco quasimod vg cn d cje vje mje cjc vjc mjc cjs vjs mjs xcjc fc tf xtf vtf itf ptf tr kf af eg xti xtb
trb1 trb2 trc1 trc2 tre1 tre2 trm1 trm2"""
TNOM_IN_PSPICE = "PSpice calls tnom T_MEASURED."


@dataclass(frozen=True)
class PlainForm:
    """How a card is written as a .model line."""

    kind: str
    element: str  # a line that uses it, up to the card's name
    at_unit_size: Mapping[str, float]  # the values that give the same device with area and m at 1
    stated: Collection[str]  # even at their defaults, which differ among simulators and their versions
    widely_read: Collection[str]  # by other simulators than ngspice
    elsewhere: str  # what their users should know
    lacks: Mapping[str, str] = field(default_factory=dict)  # what it cannot hold: off at 0, and with its meaning
    idle: Mapping[str, float] = field(default_factory=dict)  # the defaults of what acts only through that
    spellings: Mapping[str, str] = field(default_factory=dict)
    flags: tuple[str, ...] = ()  # words before the values
    in_kind: Collection[str] = ("type",)  # the parameters that the kind and the flags stand for
    fatal_in_name: str = ""  # text that the card's name must not hold
    obstacle: str = ""  # why the simulator would misread this card, if it would


def scaled(values: Mapping[str, float], size: float, growing: str, falling: str) -> dict[str, float]:
    """For one device in place of `size` in parallel. Their m flicker noises add as powers."""
    found = {name: values[name] * size for name in growing.split()}
    found |= {name: values[name] / size for name in falling.split()}
    return found | {"m": 1, "kf": values["kf"] * values["m"] ** (1 - values["af"])}


@dataclass(frozen=True)
class NativeDevice:
    """What a model's recipe `native_device` gives for a card."""

    line: str  # its element, on the model's own pins, with a card named "card"
    card_type: str  # what follows that name on the .model line, before the card's values
    biased: Callable[[Card, Circuit], list[str]]  # adds devices at several biases, with AC sources; gives the probes
    plain_form: Callable[[], PlainForm]
    neutral: Mapping[str, float] = field(default_factory=dict)  # turns off, on both sides, what differs by design
    exact_in_ac: Mapping[str, float] = field(default_factory=dict)  # the same, for what only its AC approximates
    spellings: Mapping[str, str] = field(default_factory=dict)  # of parameters that its card names otherwise
    ac: AC = field(default_factory=lambda: AC(1e4, 5, 1))
    noun: str = "transistor"

    @property
    def plain(self) -> PlainForm:
        return self.plain_form()


def native_bipolar(card: Card) -> NativeDevice:
    c, b, e = (card.device.electrical_pins[transistor_nodes(card, "c", "b", "e").index(role)] for role in "cbe")
    values, lateral = card.values, " subs=-1" * (card.as_written.startswith("lpnp") and "subs=" not in card.as_written)
    constant_rb = {"rbm": values.get("rb", 0), "trm1": values.get("trb1", 0), "trm2": values.get("trb2", 0)}
    return NativeDevice(
        f"Q1 {c} {b} {e} 0 card",
        ("npn" if card.polarity > 0 else "pnp") + lateral,
        _biased_bipolar,
        lambda: _plain_bipolar(card.values),
        neutral={"td": 0, "bvcbo": 0, "ir_factor": 0},
        exact_in_ac={"ptf": 0, "irb": 0, "iss": 0, "rco": 0} | constant_rb,
    )


def _plain_bipolar(values: Mapping[str, float]) -> PlainForm:
    # Above 1e-4, a leakage current is a multiple of is.
    p = {**values, **{name: values[name] * values["is"] for name in ("ise", "isc") if values[name] > 1e-4}}
    growing = "is ibe ibc ise isc iss ikf ikr irb itf cje cjc cjs qco"
    by_phase = p["ptf"] * math.pi / 180 * p["tf"]
    delay = f"a delay: without it the transport current lags by {by_phase:.4g} s, not {by_phase + p['td']:.4g} s"
    stand_in = f" (ptf={math.degrees((by_phase + p['td']) / p['tf']):.4g} would stand in for it)" if p["tf"] else ""
    needs = {"cjs": "subs vjs mjs", "iss": "subs", "rco": "vo gamma"}
    return PlainForm(
        "npn" if p["type"] > 0 else "pnp",
        "Q1 c b e",
        scaled(p, p["area"] * p["m"], growing, "rb rbm re rc rco") | {"area": 1},
        ["tnom", "is", "bf", *(name for switch, names in needs.items() if p[switch] for name in names.split())],
        _COMMON_BIPOLAR.split(),
        TNOM_IN_PSPICE,
        lacks={
            "bvcbo": "avalanche: the plain card never breaks down",
            "td": delay + stand_in,
            "ir_factor": "a factor on the reverse saturation current",
        },
        idle={"nbvcbo": 4},
        spellings={"nkf": "nk"},
        obstacle="ngspice raises an rco below 0.01 Ohm" if 0 < p["rco"] / (p["area"] * p["m"]) < 0.01 else "",
    )


def _biased_bipolar(card: Card, circuit: Circuit) -> list[str]:
    probes, breakdown = [], card.values.get("bvcbo", 0)
    for bias, (base, collector) in (_BIPOLAR_BIASES | ({"high": (2, breakdown / 2)} if breakdown else {})).items():
        b, c = f"b_{bias}", f"c_{bias}"
        circuit.voltage(b, f"s{b}", "0", card.polarity * base, ac=1).resistor(f"r{b}", f"s{b}", b, 1e4)
        circuit.voltage(c, f"s{c}", "0", card.polarity * collector).resistor(f"r{c}", f"s{c}", c, 100)
        circuit.device(bias, card, [*transistor_nodes(card, c, b, "0"), *thermal_nodes(card, "0")])
        probes += [f"i({b})", f"i({c})"]
    return probes
