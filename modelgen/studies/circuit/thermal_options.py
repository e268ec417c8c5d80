"""The options that `temperatures` and `convert` share, as they are written."""

import os
from collections.abc import Sequence

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.files import PathLike
from modelgen.core.units import parse_value
from modelgen.models.catalog import load_structure

ALL = "all"


def listed(values: Sequence[PathLike] | PathLike) -> list[str]:
    return [os.fspath(each) for each in ([values] if isinstance(values, str | os.PathLike) else values)]


def listed_names(names: Sequence[str] | str) -> list[str]:
    return ",".join(listed(names)).replace(",", " ").split()


def read_network(file: str, most_devices: int) -> Card:
    network = load_structure(file)
    if not isinstance(network, Card):
        raise InputError("this structure is a transistor, and not a thermal network", "use foster or cauer", file)
    if len(network.device.pins) - 1 not in (1, most_devices):
        cause = f"this network couples {len(network.device.pins) - 1} devices, and is given {most_devices}"
        raise InputError(cause, "give it with --sink, and one device for each row of its matrix", file)
    return network


def split_sink(text: str, members: int) -> tuple[float, float, Card | None]:
    """A --sink's resistance and capacitance, or else its network."""
    names, _, path = text.partition("=")
    if not (names.strip() and members and path):
        hint = "write it as Q7,Q8=2:20 for 2 K/W and 20 J/K, or Q7,Q8=NETWORK.toml"
        raise InputError(f"cannot read --sink {text}", hint)
    if path.lower().endswith(".toml"):
        return 0.0, 0.0, read_network(path, members)
    written, _, stored = path.partition(":")
    resistance, capacitance = parse_value(written, "K/W"), parse_value(stored or "0", "J/K")
    if resistance <= 0 or capacitance < 0:
        raise InputError(f"--sink {text} needs a resistance above 0, and no negative capacitance")
    return resistance, capacitance, None
