from collections.abc import Iterator

import click

from modelgen.cli.options import card_options, load_card, say_thermal_worth, table
from modelgen.core.ir.device import Device


@click.command("show")
@click.argument("model")
@card_options
def command(model: str, card: str | None, section: str | None, settings: tuple[str, ...]) -> None:
    """Show a model's pins and parameters, and which values a card sets."""
    loaded = load_card(model, card, section, settings)
    click.echo(f"{loaded.device.name}: {loaded.device.description}\nPins: {' '.join(loaded.device.pins)}")
    if loaded.device.is_foreign:
        click.echo("\n".join(_parts_of_pins(loaded.device)))
    if loaded.name:
        click.echo(f"Card: {loaded.name}  {loaded.description}")
    say_thermal_worth(loaded, click.echo)
    rows = [["parameter", "value", "unit", "from", "range", "description"]]
    for name, declared in loaded.parameters.items():
        entry = loaded.entries.get(name)
        origin = (
            "default" if entry is None else "--set" if entry.source == "set" else f"card: {entry.source}".rstrip(": ")
        )
        value = "not given" if loaded.definitions[name] is None else f"{loaded.values[name]:.10g}"
        written = f" (= {entry.text})" if entry and entry.text else ""
        rows.append([name, value, declared.unit, origin, declared.allowed, declared.description + written])
    click.echo("\n" + table(rows))


def _parts_of_pins(device: Device) -> Iterator[str]:
    """What was made of a module's pins, which its source does not say."""
    if terminals := device.terminals:
        parts = {terminals.output: "output", terminals.input: "input", terminals.common: "common"}
        parts |= dict.fromkeys(terminals.open, "open")
        yield "In studies: " + ", ".join(f"{pin} {parts.get(pin, 'grounded')}" for pin in device.electrical_pins)
    port = device.thermal
    yield f"Thermal node: {port.pin}{'' if port.pin in device.pins else ' (inside)'}" if port else "Thermal node: none"
