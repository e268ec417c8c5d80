"""The shipped cards' benches as ngspice decks: `python -m modelgen.checks.decks FOLDER`."""

import sys
from pathlib import Path

from modelgen.checks.card_benches import benches_for
from modelgen.compiler.export import generate
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE
from modelgen.core.files import write_file
from modelgen.models.catalog import BUILT_IN, load, shipped_cards


def decks() -> dict[str, bytes]:
    """Each file's content, by its path in the folder."""
    files = {}
    for card in (load(model, name) for model in BUILT_IN for name in shipped_cards(model)):
        for bench in benches_for(card):
            sink_pin = any(device.sink_pin for device in bench.circuit.devices)
            name = f"{card.name}_sink" if sink_pin else card.name
            if f"{card.name}/{name}.lib" not in files:
                (files[f"{card.name}/{name}.lib"],) = generate(
                    card, "ngspice", ExportOptions(name, sink_pin=sink_pin)
                ).values()
            deck = NGSPICE.deck(bench, {device.name: name for device in bench.circuit.devices})
            files[f"{card.name}/{bench.name}.cir"] = deck.encode()
    return files


if __name__ == "__main__":
    for path, content in decks().items():
        write_file(Path(sys.argv[1], path), content)
