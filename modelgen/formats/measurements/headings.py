"""The headings that may stand for each of a device's voltages, currents and capacitances."""

from collections.abc import Sequence
from itertools import permutations

from modelgen.core.curve import Pinout
from modelgen.formats.measurements.columns import FREQUENCY, TEMPERATURE_NAMES, Vocabulary, squeezed

SUBSTRATE = "substrate"  # stands for a terminal of the measurement that is no pin of the device
# The usual names of the input, the output and the common pin.
_BIPOLAR = (("b", "base"), ("c", "collector"), ("e", "emitter"))
_FET = (("g", "gate"), ("d", "drain"), ("s", "source"))
_DIODE = (("a", "anode", "p", "plus", "hi", "high"), ("c", "k", "cathode", "n", "minus", "lo", "low"))
_BULK = ("s", "b", "sub", "subs", "substrate", "bulk", "body")
_PLAIN = {
    "v": ("v", "u", "voltage", "volts", "bias", "vbias", "biasvoltage", "dcbias", "vdc"),
    "i": ("i", "current"),
    "c": ("c", "cp", "cap", "capacitance", "cj"),
}


def common_pin(pinout: Pinout) -> str:
    """Empty for a device that has none, and so works against ground."""
    others = [pin for pin in pinout.pins if pin not in (pinout.input, pinout.output)]
    return pinout.common or (others[0] if len(others) == 1 else "")


def is_bipolar(pinout: Pinout) -> bool | None:
    """None if the pins have neither a bipolar transistor's names nor a FET's."""
    given = squeezed(pinout.input or "")
    return True if given in _BIPOLAR[0] else False if given in _FET[0] or not given else None


def _nodes(pinout: Pinout) -> dict[str, str]:
    """A pin's own name comes before any usual one."""
    nodes, common = {squeezed(pin): pin for pin in pinout.pins}, common_pin(pinout)
    roles = (pinout.input, pinout.output, common) if pinout.input else (pinout.output, common)
    families: Sequence[Sequence[Sequence[str]]] = {True: [_BIPOLAR], False: [_FET], None: [_BIPOLAR, _FET]}[
        is_bipolar(pinout)
    ]
    if not pinout.input:
        families = [_DIODE]
    for family in families:
        for pin, usual in zip(roles, family, strict=True):
            # The anode is the anode, even if it is not the output.
            owner = next((nodes[name] for name in usual if name in nodes and not pinout.input), pin)
            nodes = {name: owner for name in usual if owner} | nodes
    bulk = next((pin for pin in pinout.pins if pin not in roles and squeezed(pin) in _BULK), SUBSTRATE)
    return dict.fromkeys(_BULK if pinout.input else _BULK[2:], bulk) | nodes


def device_names(pinout: Pinout) -> Vocabulary:
    nodes, common = _nodes(pinout), common_pin(pinout)
    quantities, pins = dict[str, str](), dict[str, tuple[str, ...]]()

    def add(kind: str, own: tuple[str, ...], *spellings: str) -> str:
        name = kind + ("".join(own) if all(len(pin) == 1 for pin in own) else f"({','.join(own)})")
        pins[name] = own
        for spelling in spellings:
            quantities.setdefault(spelling, name)
        return name

    # Own names first, so that they win wherever two spellings meet.
    terminals = sorted(nodes.items(), key=lambda item: item[0] != squeezed(item[1]))
    for word, pin in terminals:
        add("v", (pin,), f"v{word}", f"u{word}", f"{word}voltage")
        add("i", (pin,), f"i{word}", f"{word}current")
        if len(word) > 1:
            add("v", (pin,), f"{word}v")
            add("i", (pin,), f"{word}i")
    for (a, high), (b, low) in permutations(terminals, 2):
        if high != low:
            add("v", (high, low), f"v{a}{b}", f"u{a}{b}", f"{a}{b}voltage")
            add("c", (high, low), f"c{a}{b}", f"{a}{b}capacitance")
    if pinout.input:
        for word, pin in terminals:
            add("c", (pin,), f"c{word}{word}")
            if pin in (pinout.output, common):
                add("c", (pinout.input, pin), f"cj{word}")
            if pin == pinout.output:
                add("i", (pin,), *(f"i{word}{other}" for other, low in terminals if low == common))
        if not is_bipolar(pinout):  # a FET's data sheet
            add("c", (pinout.input,), "ciss")
            add("c", (pinout.output,), "coss")
            add("c", (pinout.input, pinout.output), "crss")
        add("v", (), *_PLAIN["v"])  # of whichever capacitance stands beside it, and the other way round
        add("c", (), *_PLAIN["c"])
        examples = [add("v", (pinout.input, common)), add("v", (pinout.output, common)), add("i", (pinout.output,))]
    else:
        across = (pinout.output, common) if common else (pinout.output,)
        add("v", across, *_PLAIN["v"], "vd", "vf")
        add("i", across[:1], *_PLAIN["i"], "id", "if")
        add("c", across, *_PLAIN["c"], "cd")
        quantities |= dict.fromkeys(_PLAIN["c"], add("c", across))  # "cap" is not from a to p
        if common:
            add("i", across[:1], f"i{squeezed(pinout.output)}{squeezed(common)}")
            add("v", across[::-1], "vr")
            add("i", (common,), "ir")
        examples = ["v", "i", "c"]
    quantities |= dict.fromkeys(("f", "freq", "frequency"), FREQUENCY) | TEMPERATURE_NAMES
    return Vocabulary(quantities, pins, f"columns such as {', '.join(examples)}, or freq and s11 re, are needed", nodes)
