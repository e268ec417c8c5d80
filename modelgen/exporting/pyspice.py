"""Places a card in a PySpice circuit."""

import hashlib
from collections.abc import Sequence
from typing import Any

from modelgen.cards.card import Card, Value
from modelgen.compiler.program import ExportOptions
from modelgen.errors import InputError
from modelgen.exporting.export import export_name, generate


def add_to_pyspice(circuit: Any, card: Card, name: str, nodes: Sequence[Any], **values: Value) -> Any:
    """Add the instance X<name> to a PySpice `Circuit`, and return it. `values` are set on this instance.

    The subcircuit goes into the netlist itself, so no file is written. One node more than the pins is the sink pin.
    """
    pins = card.model.equations().pins
    if len(nodes) - len(pins) not in (0, 1):
        raise InputError(f"X{name} got {len(nodes)} nodes for the pins {' '.join(pins)}", "give one node for each")
    changed = card.set(values)
    own = {key: changed.values[key] for key in map(card.resolve, values)}
    plain = export_name(card)
    (content,) = generate(
        card, "ngspice", ExportOptions(keep=tuple(sorted(own)), sink_pin=len(nodes) > len(pins))
    ).values()
    # Two cards may share a name, and ngspice would silently take one of them.
    unique = f"{plain}_{hashlib.sha256(content).hexdigest()[:8]}"
    text = (
        content.decode()
        .replace(f"\n.subckt {plain} ", f"\n.subckt {unique} ")
        .replace(f"\n.ends {plain}\n", "\n.ends\n")
    )
    if f".subckt {unique} " not in circuit.raw_spice:
        circuit.raw_spice += "\n" + text
    return circuit.X(name, unique, *nodes, **{key: repr(value) for key, value in own.items()})
